"""Reading DGLib's files. docs/dglib.md describes the layout."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from dgl.errors import FormatError, InputError
from dgl.flat import arrays
from dgl.flat.contents import Contents
from dgl.flat.words import concatenated_ranges
from dgl.formats.dglib.header import Header, check_word_size, parse_header
from dgl.formats.io.parsing import Parser
from dgl.metadata import Metadata
from dgl.records import Status
from dgl.values import Array

DATA = "data"  # the column that stands for DGLib's attribute bytes


def parse(
    buffer: bytearray, alone: bool, *, word_size: int | None = None, chunked: bool | None = None
) -> Parser:
    if word_size is not None:
        check_word_size(word_size)
    header = yield from parse_header(buffer, alone, word_size, chunked)
    layout = header.layout
    yield layout.fields.size + header.node_buffer_size + header.edge_buffer_size
    body = np.frombuffer(buffer, np.uint8)[layout.fields.size :].copy()  # now aligned
    words = body.view(f"{layout.byte_order}i{layout.word_size}")
    try:
        return _contents(header, *np.split(words, [header.node_buffer_size // layout.word_size]))
    except InputError as error:
        raise _damaged(str(error)) from None


def _damaged(what: str) -> FormatError:
    return FormatError(f"the DGLib file is damaged: {what}")


def _contents(header: Header, node_words: Array, edge_words: Array) -> Contents:
    word, count = header.layout.word_size, header.edge_count
    nodes = node_words.reshape(header.node_count, 3 + header.node_data_size // word)
    fixed = 4 if header.version == 1 else 5
    width = fixed + header.edge_data_size // word
    if header.version == 1:
        edge_words = _without_counts(nodes, edge_words, word, width, count)
    edges = edge_words[: count * width].reshape(count, width)
    positions, remainders = np.divmod(edges[:, :2].astype(np.int64), nodes.shape[1] * word)
    astray = ((remainders != 0) | (positions < 0) | (positions >= len(nodes))).any(axis=1)
    if astray.any():
        raise _damaged(f"an end of edge {edges[astray.argmax(), fixed - 1]} is not a node")
    contents = arrays.build(
        nodes[positions[:, 0], 0],
        nodes[positions[:, 1], 0],
        edges[:, fixed - 2],
        version=header.version,
        ids=edges[:, fixed - 1],
        nodes=nodes[:, 0],
        directed=edges[:, 2] & 1 != 0 if header.version == 3 else None,
        node_attrs=_data(nodes[:, 3:]),
        edge_attrs=_data(edges[:, fixed:]),
    )
    return replace(contents, metadata=Metadata(header.opaque, header.family))


def _without_counts(nodes: Array, words: Array, word: int, width: int, edge_count: int) -> Array:
    """Version 1 keeps its edges inside the edgesets, each of which starts with a count."""
    starts, remainders = np.divmod(nodes[nodes[:, 1] & int(Status.ALONE) == 0, 2], word)
    starts = starts.astype(np.int64)
    if remainders.any() or ((starts < 0) | (starts >= len(words))).any():
        raise _damaged("an edgeset lies outside the edge buffer")
    counts = words[starts].astype(np.int64)
    if ((counts < 0) | (counts > edge_count)).any() or counts.sum() != edge_count:
        raise _damaged("the edgesets do not hold as many edges as the header says")
    if not np.array_equal(np.r_[0, starts + 1 + counts * width], np.r_[starts, len(words)]):
        raise _damaged("the edgesets do not fill the edge buffer")
    return words[concatenated_ranges(starts + 1, counts * width)]


def _data(words: Array) -> dict[str, Array]:
    if not words.shape[1]:
        return {}
    size = words.shape[1] * words.itemsize
    return {DATA: np.ascontiguousarray(words).view(f"V{size}").reshape(len(words))}
