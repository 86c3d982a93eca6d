"""Reading DGLib's files. docs/dglib.md describes the layout."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from dgl.errors import FormatError, InputError
from dgl.flat import arrays
from dgl.flat.contents import Contents
from dgl.formats.dglib._edge_records import read_edge_records
from dgl.formats.dglib.header import DGLibHeader, check_word_size, parse_header
from dgl.formats.io.parsing import BinaryParser
from dgl.metadata import Metadata
from dgl.records import Status
from dgl.values import Array

DATA = "data"  # the column that stands for DGLib's attribute bytes

_NODE_ID, _NODE_STATUS, _NODE_EDGESET, _NODE_DATA = range(4)  # the words of a node record
_VERSION_1_EDGE_WORDS = 4  # before the attribute bytes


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
    body = np.frombuffer(buffer, np.uint8)[layout.fields.size :]
    try:
        return _contents(header, *np.split(body, [header.node_buffer_size]))
    except InputError as error:
        raise _damaged(str(error)) from None


def _damaged(what: str) -> FormatError:
    return FormatError(f"the DGLib file is damaged: {what}")


def _contents(header: DGLibHeader, node_buffer: Array, edge_buffer: Array) -> Contents:
    """The graph that the two buffers hold."""
    word_size = header.layout.word_size
    word = np.dtype(f"{header.layout.byte_order}i{word_size}")
    node_size = _NODE_DATA * word_size + header.node_data_size
    node_records = node_buffer.copy().reshape(header.node_count, node_size)  # now aligned
    nodes = node_records.view(word)
    if header.version == 1:
        starts, counts = _edgesets(header, nodes, edge_buffer.view(word))
    else:  # all edge records come first
        starts, counts = np.zeros(1, np.int64), np.array([header.edge_count], np.int64)
    sources, targets, costs, ids, one_way, edge_data, dangling = read_edge_records(
        edge_buffer, starts, counts, header, node_size
    )
    if dangling is not None:
        raise _damaged(f"an end of edge {ids[dangling]} is not a node")
    contents = arrays.build(
        sources,
        targets,
        costs,
        version=header.version,
        ids=ids,
        nodes=nodes[:, _NODE_ID],
        directed=one_way if header.version == 3 else None,
        node_attrs=_data_column(node_records[:, _NODE_DATA * word_size :], header.node_data_size),
        edge_attrs=_data_column(edge_data, header.edge_data_size),
        ends_index_nodes=True,
    )
    return replace(contents, metadata=Metadata(header.opaque, header.family))


def _edgesets(header: DGLibHeader, nodes: Array, words: Array) -> tuple[Array, Array]:
    """Version 1 keeps each node's edge records after a count. Their byte offsets and counts."""
    word_size, edge_count = header.layout.word_size, header.edge_count
    width = _VERSION_1_EDGE_WORDS + header.edge_data_size // word_size
    has_edges = nodes[:, _NODE_STATUS] & int(Status.ALONE) == 0
    offsets = nodes[:, _NODE_EDGESET][has_edges].astype(np.int64)
    starts = offsets // word_size
    if ((starts * word_size != offsets) | (starts < 0) | (starts >= len(words))).any():
        raise _damaged("an edgeset lies outside the edge buffer")
    counts = words[starts].astype(np.int64)
    if ((counts < 0) | (counts > edge_count)).any() or counts.sum() != edge_count:
        raise _damaged("the edgesets do not hold as many edges as the header says")
    if not np.array_equal(np.r_[0, starts + 1 + counts * width], np.r_[starts, len(words)]):
        raise _damaged("the edgesets do not fill the edge buffer")
    return offsets + word_size, counts


def _data_column(data: Array, size: int) -> dict[str, Array]:
    """The records' attribute bytes as one column of that size, if there are any."""
    return {DATA: np.ascontiguousarray(data).reshape(-1).view(f"V{size}")} if size else {}
