"""Reading DGLib's files. docs/dglib.md describes the layout."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from dgl.errors import FormatError, InputError
from dgl.flat import arrays
from dgl.flat.contents import Contents
from dgl.flat.words import concatenated_ranges
from dgl.formats.dglib.header import DGLibHeader, check_word_size, parse_header
from dgl.formats.io.parsing import BinaryParser
from dgl.metadata import Metadata
from dgl.records import Status
from dgl.values import Array

DATA = "data"  # the column that stands for DGLib's attribute bytes

# The words of a node record, and of an edge record. An edge's ends are byte offsets of node
# records. Version 1 has no status in an edge. An edge's cost, id and attribute bytes come next.
_NODE_ID, _NODE_STATUS, _NODE_EDGESET, _NODE_DATA = range(4)
_EDGE_SOURCE, _EDGE_TARGET, _EDGE_STATUS = range(3)


def parse(
    buffer: bytearray,
    single_graph: bool,
    *,
    word_size: int | None = None,
    chunked: bool | None = None,
) -> BinaryParser:
    """Ask for the header, and then for the node buffer and the edge buffer that follow it."""
    if word_size is not None:
        check_word_size(word_size)
    header = yield from parse_header(buffer, single_graph, word_size, chunked)
    layout = header.layout
    yield layout.fields.size + header.node_buffer_size + header.edge_buffer_size
    body = np.frombuffer(buffer, np.uint8)[layout.fields.size :].copy()  # now aligned
    words = body.view(f"{layout.byte_order}i{layout.word_size}")
    node_words, edge_words = np.split(words, [header.node_buffer_size // layout.word_size])
    try:
        return _contents(header, node_words, edge_words)
    except InputError as error:
        raise _damaged(str(error)) from None


def _damaged(what: str) -> FormatError:
    return FormatError(f"the DGLib file is damaged: {what}")


def _contents(header: DGLibHeader, node_words: Array, edge_words: Array) -> Contents:
    """The graph that the two buffers hold."""
    word_size, edge_count = header.layout.word_size, header.edge_count
    nodes = node_words.reshape(header.node_count, _NODE_DATA + header.node_data_size // word_size)
    cost_word, id_word, data_word = (2, 3, 4) if header.version == 1 else (3, 4, 5)
    width = data_word + header.edge_data_size // word_size
    if header.version == 1:
        edge_words = _version_1_edges(nodes, edge_words, word_size, width, edge_count)
    edges = edge_words[: edge_count * width].reshape(edge_count, width)
    end_offsets = edges[:, : _EDGE_TARGET + 1].astype(np.int64)
    positions, remainders = np.divmod(end_offsets, nodes.shape[1] * word_size)
    dangling = ((remainders != 0) | (positions < 0) | (positions >= len(nodes))).any(axis=1)
    if dangling.any():
        raise _damaged(f"an end of edge {edges[dangling.argmax(), id_word]} is not a node")
    contents = arrays.build(
        nodes[positions[:, _EDGE_SOURCE], _NODE_ID],
        nodes[positions[:, _EDGE_TARGET], _NODE_ID],
        edges[:, cost_word],
        version=header.version,
        ids=edges[:, id_word],
        nodes=nodes[:, _NODE_ID],
        directed=edges[:, _EDGE_STATUS] & 1 != 0 if header.version == 3 else None,
        node_attrs=_data_column(nodes[:, _NODE_DATA:]),
        edge_attrs=_data_column(edges[:, data_word:]),
    )
    return replace(contents, metadata=Metadata(header.opaque, header.family))


def _version_1_edges(
    nodes: Array, words: Array, word_size: int, width: int, edge_count: int
) -> Array:
    """Just the edge records. Version 1 keeps them in edgesets, each after a count."""
    has_edges = nodes[:, _NODE_STATUS] & int(Status.ALONE) == 0
    starts, remainders = np.divmod(nodes[has_edges, _NODE_EDGESET], word_size)
    starts = starts.astype(np.int64)
    if remainders.any() or ((starts < 0) | (starts >= len(words))).any():
        raise _damaged("an edgeset lies outside the edge buffer")
    counts = words[starts].astype(np.int64)
    if ((counts < 0) | (counts > edge_count)).any() or counts.sum() != edge_count:
        raise _damaged("the edgesets do not hold as many edges as the header says")
    if not np.array_equal(np.r_[0, starts + 1 + counts * width], np.r_[starts, len(words)]):
        raise _damaged("the edgesets do not fill the edge buffer")
    return words[concatenated_ranges(starts + 1, counts * width)]


def _data_column(words: Array) -> dict[str, Array]:
    """The records' attribute words as one column of fixed-size bytes, if there are any."""
    if not words.shape[1]:
        return {}
    size = words.shape[1] * words.itemsize
    return {DATA: np.ascontiguousarray(words).view(f"V{size}").reshape(len(words))}
