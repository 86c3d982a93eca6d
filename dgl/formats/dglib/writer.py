"""Writing DGLib's files. What they cannot hold is refused, never rounded or dropped unasked."""

from __future__ import annotations

import numpy as np

from dgl import kinds
from dgl.errors import InputError, warn_of_loss
from dgl.flat.contents import AttributeTable, Contents
from dgl.flat.file.column_codec import column_bytes
from dgl.flat.file.container import as_bytes
from dgl.flat.strings import Strings
from dgl.flat.topology import Topology
from dgl.flat.words import concatenated_ranges, gather
from dgl.formats.dglib.header import (
    MAX_DATA_SIZE,
    DGLibHeader,
    Layout,
    check_word_size,
    is_mistakable,
)
from dgl.formats.dglib.reader import DATA
from dgl.formats.io import advice
from dgl.formats.tables.export import turns_left_out
from dgl.records import STATUSES
from dgl.values import INT_MAX, INT_MIN, Array, ItemNamer, show

_USE_OUR_FORMAT = "save in dgl's own format"


def encode(
    contents: Contents, *, word_size: int = 8, chunked: bool = False, drop_attrs: bool = False
) -> list[memoryview]:
    """The header, the node buffer and the edge buffer."""
    check_word_size(word_size)
    contents.verify_checksums()
    topology, layout = contents.topology, Layout(word_size, bool(chunked))
    topology.check()
    if topology.nodes.is_text:
        raise InputError(
            f"DGLib's node ids are integers, and {show(topology.nodes.at(0))} is not; "
            f"number the nodes, or {_USE_OUR_FORMAT}"
        )
    costs = _integer_costs(contents)
    node_ids, edge_ids = topology.nodes.array, topology.edges.array
    _check_width(node_ids, word_size, lambda i: f"the node id {node_ids[i]}")
    _check_width(edge_ids, word_size, lambda i: f"the edge id {edge_ids[i]}")
    _check_width(costs, word_size, lambda i: f"the cost {costs[i]} of edge {edge_ids[i]}")
    node_data = _data_words("node", contents.nodes, len(node_ids), word_size, drop_attrs)
    edge_data = _data_words("edge", contents.edges, len(edge_ids), word_size, drop_attrs)
    nodes, edge_words = _buffers(topology, costs, node_data, edge_data)
    header = DGLibHeader(
        layout,
        topology.version,
        node_data.shape[1] * word_size,
        edge_data.shape[1] * word_size,
        contents.metadata.opaque,
        contents.metadata.family,
        sum(costs.tolist()),
        len(node_ids),
        *topology.status_counts,
        len(edge_ids),
        nodes.nbytes,
        edge_words.nbytes,
    )
    _check_header(header)
    losses = turns_left_out(contents)
    if is_mistakable(header):
        losses.append(
            "these opaque values pass for another header; load with "
            "dgl.load(file, word_size=..., chunked=...)"
        )
    warn_of_loss(losses)
    return [memoryview(header.pack()), as_bytes(nodes).data, as_bytes(edge_words).data]


def _integer_costs(contents: Contents) -> Array:
    """The costs by row. Floats must be whole numbers that fit 64 bits."""
    costs = contents.costs.by_row(contents.topology)
    if contents.costs.is_float:
        unfit = (costs != np.floor(costs)) | (costs < -(2.0**63)) | (costs >= 2.0**63)
        if unfit.any():
            row = int(unfit.argmax())
            raise InputError(
                f"DGLib's costs are integers, and edge {contents.topology.edges.at(row)} costs "
                f"{costs.item(row)}; scale and round the costs yourself with with_costs(), "
                f"remove closed edges, or {_USE_OUR_FORMAT}"
            )
    return costs.astype(np.int64)


def _check_width(values: Array, word_size: int, name_of: ItemNamer) -> None:
    """Refuse values that do not fit a word."""
    too_wide = (values < -(2**31)) | (values >= 2**31)
    if word_size == 4 and too_wide.any():
        raise InputError(
            f"{name_of(int(too_wide.argmax()))} does not fit a 4-byte word; use word_size=8"
        )


def _check_header(header: DGLibHeader) -> None:
    """Refuse a header whose values its layout cannot hold."""
    layout, opaque = header.layout, header.opaque
    _check_width(np.array(opaque), layout.word_size, lambda i: f"the opaque value {opaque[i]}")
    if not INT_MIN <= header.total_cost <= INT_MAX:
        raise InputError(
            f"the total cost does not fit DGLib's 64 bits; scale the costs, or {_USE_OUR_FORMAT}"
        )
    if any(opaque[layout.opaque_count :]):
        raise InputError(
            "with 8-byte words, DGLib's chunked header holds only the first 8 opaque values; "
            "set the others to 0" + advice.remedy(", or use {}", "chunked", False)
        )
    if header.family and not layout.chunked:
        raise InputError(
            "DGLib's plain header has no family flags; set family to 0"
            + advice.remedy(", or use {}", "chunked", True)
        )
    largest_buffer = max(header.node_buffer_size, header.edge_buffer_size)
    if (layout.chunked or layout.word_size == 4) and largest_buffer >= 2**31:
        raise InputError(
            "this header cannot count a buffer of 2 GiB; only the plain one with 8-byte words can"
        )


def _data_words(
    what: str, attributes: AttributeTable, count: int, word_size: int, drop_attrs: bool
) -> Array:
    """The attribute bytes as rows of words, padded with zeros. A missing value is all zeros."""
    others = [name for name in attributes.columns if name != DATA]
    if others and not drop_attrs:
        raise InputError(
            f"DGLib has no named attributes, so the {what} columns {others} would be lost; pack "
            f"them into one fixed-size column {DATA!r}, "
            + advice.remedy("leave them out with {}, ", "drop_attrs", True)
            + f"or {_USE_OUR_FORMAT}"
        )
    raw = np.zeros((count, 0), np.uint8)
    if DATA in attributes.columns:
        column = attributes.columns[DATA]
        values, size = column.values, column.kind.itemsize
        present = ~column.gaps()
        if isinstance(values, Strings):
            sizes = np.unique(np.diff(values.offsets)[present])
            if column.kind == kinds.TEXT or len(sizes) > 1:
                raise InputError(
                    f"DGLib's attributes are bytes of one size, and the {what} column {DATA!r} "
                    f"is not; pad its values, or {_USE_OUR_FORMAT}"
                )
            values.check()
            size = int(sizes.sum())
            values = values.take(np.flatnonzero(present)).data
        else:
            values = column_bytes(values[present])
        if size > MAX_DATA_SIZE:
            raise InputError(
                f"a {what}'s {DATA!r} may have {MAX_DATA_SIZE:,} bytes; {_USE_OUR_FORMAT}"
            )
        padding = -size % word_size
        raw = np.zeros((count, size + padding), np.uint8)
        raw[present, :size] = values.reshape(int(present.sum()), size)
    return raw.reshape(-1).view(f"<i{word_size}").reshape(count, raw.shape[1] // word_size)


def _buffers(
    topology: Topology, costs: Array, node_data: Array, edge_data: Array
) -> tuple[Array, Array]:
    """The node buffer and the edge buffer.

    Each node that has an edge has an *edgeset* in the edge buffer. In version 1, that is a count
    and the records of its out-edges. In later versions all edge records come first, and an edgeset
    lists the byte offsets of the node's out-edges and then of its in-edges, each after a count.
    """
    dtype, word_size = node_data.dtype, node_data.itemsize
    sources, targets, one_way = topology.ends()
    node_size = (3 + node_data.shape[1]) * word_size
    fields = [sources.astype(np.int64) * node_size, targets.astype(np.int64) * node_size]
    if topology.version > 1:
        fields.append(np.zeros(len(costs), bool) if one_way is None else one_way)
    edges = np.column_stack([*fields, costs, topology.edges.array, edge_data]).astype(dtype)
    out_degree, in_degree = (
        np.bincount(end, minlength=topology.nodes.count) for end in (sources, targets)
    )
    has_edges = (out_degree + in_degree) > 0
    if topology.version == 1:
        edge_records = edges[:0]
        adjacency_lists = [(out_degree[has_edges], edges[topology.out_row])]
    else:
        edge_records, edge_size = edges, edges.shape[1] * word_size
        in_row = gather(topology.out_row, topology.reverse_adjacency.in_slot)
        adjacency_lists = [
            (degree[has_edges], rows.astype(np.int64)[:, None] * edge_size)
            for degree, rows in ((out_degree, topology.out_row), (in_degree, in_row))
        ]
    starts, edgesets = _edgesets(adjacency_lists, dtype)
    offsets = np.zeros(len(has_edges), np.int64)
    offsets[has_edges] = (edge_records.size + starts) * word_size
    statuses = np.array(STATUSES)[(out_degree > 0) + 2 * (in_degree > 0)]
    nodes = np.column_stack([topology.nodes.array, statuses, offsets, node_data]).astype(dtype)
    return nodes, np.concatenate([edge_records.reshape(-1), edgesets])


def _edgesets(adjacency_lists: list[tuple[Array, Array]], dtype: kinds.Kind) -> tuple[Array, Array]:
    """Where each node's edgeset starts, and the words of all of them.

    Each adjacency list is a count for each node, and the items of all nodes as rows of words. An
    edgeset holds, for each list in turn, the node's count and then its items.
    """
    sizes = np.sum([1 + counts * items.shape[1] for counts, items in adjacency_lists], axis=0)
    starts = np.cumsum(sizes) - sizes
    words, cursor = np.zeros(int(sizes.sum()), dtype), starts
    for counts, items in adjacency_lists:
        words[cursor] = counts
        words[concatenated_ranges(cursor + 1, counts * items.shape[1])] = items.reshape(-1)
        cursor = cursor + 1 + counts * items.shape[1]
    return starts, words
