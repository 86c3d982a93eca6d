"""Reading DGLib's files. docs/dglib.md describes the layout."""

from __future__ import annotations

from collections.abc import Generator
from dataclasses import replace

import numpy as np

from dgl.errors import FormatError, InputError
from dgl.flat.building import arrays
from dgl.formats.dglib._edge_records import read_edge_records
from dgl.formats.dglib.header import DGLibHeader, check_word_size, parse_header
from dgl.formats.io.parsing import BinaryParser, InBlocks
from dgl.metadata import Metadata
from dgl.records import Status
from dgl.values import Array

DATA = "data"  # the column that stands for DGLib's attribute bytes

_NODE_ID, _NODE_STATUS, _NODE_EDGESET, _NODE_DATA = range(4)  # the words of a node record
_VERSION_1_EDGE_WORDS, _EDGE_WORDS = 4, 5  # before the attribute bytes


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
    header_size, word_size = header.layout.fields.size, header.layout.word_size
    nodes_end = header_size + header.node_buffer_size
    file_size = InBlocks(nodes_end + header.edge_buffer_size)
    while len(buffer) < nodes_end:
        yield file_size
    node_records = np.frombuffer(buffer[header_size:nodes_end], np.uint8)
    node_records = node_records.reshape(header.node_count, _node_record_size(header))
    del buffer[:nodes_end]
    nodes = node_records.view(_word(header))
    edges = yield from _parse_edges(buffer, header, nodes, file_size)
    sources, targets, costs, ids, one_way, edge_data = edges
    node_data = node_records[:, _NODE_DATA * word_size :]
    try:
        contents = arrays.build(
            sources,
            targets,
            costs,
            version=header.version,
            ids=ids,
            nodes=nodes[:, _NODE_ID],
            directed=one_way if header.version == 3 else None,
            node_attrs=_data_column(node_data, header.node_data_size),
            edge_attrs=_data_column(edge_data, header.edge_data_size),
            ends_index_nodes=True,
        )
    except InputError as error:
        raise _damaged(str(error)) from None
    return replace(contents, metadata=Metadata(header.opaque, header.family))


def _damaged(what: str) -> FormatError:
    return FormatError(f"the DGLib file is damaged: {what}")


def _word(header: DGLibHeader) -> np.dtype[np.signedinteger]:
    return np.dtype(f"{header.layout.byte_order}i{header.layout.word_size}")


def _node_record_size(header: DGLibHeader) -> int:
    return _NODE_DATA * header.layout.word_size + header.node_data_size


def _edge_record_size(header: DGLibHeader) -> int:
    words = _VERSION_1_EDGE_WORDS if header.version == 1 else _EDGE_WORDS
    return words * header.layout.word_size + header.edge_data_size


def _parse_edges(
    buffer: bytearray, header: DGLibHeader, nodes: Array, file_size: InBlocks
) -> Generator[int, int | None, list[Array]]:
    """The columns of `read_edge_records`. The edge buffer passes through in blocks."""
    record_size = _edge_record_size(header)
    if header.version == 1:
        starts, counts = _edgesets(header, nodes)
        ends = starts + counts * record_size
    blocks = []
    deleted = done = 0  # bytes of the edge buffer; edgesets in version 1, and otherwise records
    while True:
        received = deleted + len(buffer)
        if header.version == 1:
            whole = int(ends.searchsorted(received, "right"))
            runs = starts[done:whole] - deleted, counts[done:whole]
            used = int(ends[whole - 1]) if whole else 0
        else:  # all records come first, and the edgesets after them are not needed
            whole = min(received // record_size, header.edge_count)
            runs = np.zeros(1, np.int64), np.array([whole - done], np.int64)
            used = whole * record_size if whole < header.edge_count else received
        blocks.append(_read_runs(buffer, header, *runs))
        del buffer[: used - deleted]
        deleted, done = used, whole
        if received == header.edge_buffer_size:
            return [np.concatenate(column) for column in zip(*blocks, strict=True)]
        yield file_size


def _read_runs(buffer: bytearray, header: DGLibHeader, starts: Array, counts: Array) -> list[Array]:
    """The columns of the edge records that lie in runs from these byte offsets."""
    if header.version == 1:
        word = _word(header)
        words = np.frombuffer(buffer, word, len(buffer) // word.itemsize)
        if not np.array_equal(words[starts // word.itemsize - 1], counts):
            raise _damaged("the edgesets do not hold as many edges as their offsets say")
    sources, targets, costs, ids, one_way, data, dangling = read_edge_records(
        np.frombuffer(buffer, np.uint8), starts, counts, header, _node_record_size(header)
    )
    if dangling is not None:
        raise _damaged(f"an end of edge {ids[dangling]} is not a node")
    return [sources, targets, costs, ids, one_way, data]


def _edgesets(header: DGLibHeader, nodes: Array) -> tuple[Array, Array]:
    """Version 1 keeps each node's edge records after a count. Their byte offsets and counts."""
    word_size, record_size = header.layout.word_size, _edge_record_size(header)
    has_edges = nodes[:, _NODE_STATUS] & int(Status.ALONE) == 0
    offsets = np.append(nodes[:, _NODE_EDGESET][has_edges], np.int64(header.edge_buffer_size))
    if offsets.min() < 0 or (offsets[:-1] >= header.edge_buffer_size).any():
        raise _damaged("an edgeset lies outside the edge buffer")
    sizes = np.diff(offsets) - word_size
    counts = sizes // record_size
    if offsets[0] != 0 or (counts < 0).any() or (counts * record_size != sizes).any():
        raise _damaged("the edgesets do not fill the edge buffer")
    if counts.sum() != header.edge_count:
        raise _damaged("the edgesets do not hold as many edges as the header says")
    return offsets[:-1] + word_size, counts


def _data_column(data: Array, size: int) -> dict[str, Array]:
    """The records' attribute bytes as one column of that size, if there are any."""
    return {DATA: np.ascontiguousarray(data).reshape(-1).view(f"V{size}")} if size else {}
