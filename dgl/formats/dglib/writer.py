"""Writing DGLib's files. What they cannot hold is refused, never rounded or dropped unasked."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from dgl import kinds
from dgl.errors import InputError, warn_of_loss
from dgl.flat.contents import AttributeTable, Contents
from dgl.flat.file.codec import column_bytes
from dgl.flat.file.container import as_bytes
from dgl.flat.strings import Strings
from dgl.flat.topology import Topology
from dgl.flat.words import concatenated_ranges, gather
from dgl.formats.dglib.header import MAX_DATA_SIZE, Header, Layout, check_word_size, is_mistakable
from dgl.formats.dglib.reader import DATA
from dgl.formats.tables.export import turns_left_out
from dgl.records import STATUSES
from dgl.values import INT_MAX, INT_MIN, Array, show

_OURS = "save in dgl's own format"


def encode(
    contents: Contents, *, word_size: int = 8, chunked: bool = False, drop_attrs: bool = False
) -> list[memoryview]:
    check_word_size(word_size)
    contents.verify_checksums()
    topology, layout = contents.topology, Layout(word_size, bool(chunked))
    topology.check()
    if topology.nodes.is_text:
        raise InputError(
            f"DGLib's node ids are integers, and {show(topology.nodes.at(0))} is not; "
            f"number the nodes, or {_OURS}"
        )
    costs = _whole_costs(contents)
    node_ids, edge_ids = topology.nodes.array, topology.edges.array
    _check_width(node_ids, word_size, lambda i: f"the node id {node_ids[i]}")
    _check_width(edge_ids, word_size, lambda i: f"the edge id {edge_ids[i]}")
    _check_width(costs, word_size, lambda i: f"the cost {costs[i]} of edge {edge_ids[i]}")
    node_data = _data("node", contents.nodes, len(node_ids), word_size, drop_attrs)
    edge_data = _data("edge", contents.edges, len(edge_ids), word_size, drop_attrs)
    nodes, edge_words = _buffers(topology, costs, node_data, edge_data)
    header = Header(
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
    mistakable = "these opaque values pass for another header; load with word_size= and chunked="
    warn_of_loss(turns_left_out(contents) + [mistakable] * is_mistakable(header))
    return [memoryview(header.pack()), as_bytes(nodes).data, as_bytes(edge_words).data]


def _whole_costs(contents: Contents) -> Array:
    costs = contents.costs.by_row(contents.topology)
    if contents.costs.is_float:
        unfit = (costs != np.floor(costs)) | (costs < -(2.0**63)) | (costs >= 2.0**63)
        if unfit.any():
            row = int(unfit.argmax())
            raise InputError(
                f"DGLib's costs are integers, and edge {contents.topology.edges.at(row)} costs "
                f"{costs.item(row)}; scale and round the costs yourself with with_costs(), "
                f"remove closed edges, or {_OURS}"
            )
    return costs.astype(np.int64)


def _check_width(values: Array, word_size: int, name: Callable[[int], str]) -> None:
    wide = (values < -(2**31)) | (values >= 2**31)
    if word_size == 4 and wide.any():
        raise InputError(f"{name(int(wide.argmax()))} does not fit a 4-byte word; use word_size=8")


def _check_header(header: Header) -> None:
    layout, opaque = header.layout, header.opaque
    _check_width(np.array(opaque), layout.word_size, lambda i: f"the opaque value {opaque[i]}")
    if not INT_MIN <= header.total_cost <= INT_MAX:
        raise InputError(
            f"the total cost does not fit DGLib's 64 bits; scale the costs, or {_OURS}"
        )
    if any(opaque[layout.opaque_count :]):
        raise InputError(
            "with 8-byte words, DGLib's chunked header holds only the first 8 opaque values; "
            "set the others to 0, or use chunked=False"
        )
    if header.family and not layout.chunked:
        raise InputError(
            "DGLib's plain header has no family flags; use chunked=True, or set family to 0"
        )
    if (layout.chunked or layout.word_size == 4) and max(header[-2:]) >= 2**31:
        raise InputError(
            "this header cannot count a buffer of 2 GiB; use word_size=8, chunked=False"
        )


def _data(what: str, sheet: AttributeTable, count: int, word_size: int, drop_attrs: bool) -> Array:
    """The attribute bytes as rows of words, padded with zeros. A missing value is all zeros."""
    others = [name for name in sheet.columns if name != DATA]
    if others and not drop_attrs:
        raise InputError(
            f"DGLib has no named attributes, so the {what} columns {others} would be lost; pack "
            f"them into one fixed-size column {DATA!r}, leave them out with drop_attrs=True, "
            f"or {_OURS}"
        )
    raw = np.zeros((count, 0), np.uint8)
    if DATA in sheet.columns:
        column = sheet.columns[DATA]
        values, size = column.values, column.kind.itemsize
        if isinstance(values, Strings):
            sizes = np.unique(np.diff(values.offsets)[~column.gaps()])
            if column.kind == kinds.TEXT or len(sizes) > 1:
                raise InputError(
                    f"DGLib's attributes are bytes of one size, and the {what} column {DATA!r} "
                    f"is not; pad its values, or {_OURS}"
                )
            values.check()
            size = int(sizes.sum())
            values = values.take(np.flatnonzero(~column.gaps())).data
        else:
            values = column_bytes(values[~column.gaps()])
        if size > MAX_DATA_SIZE:
            raise InputError(f"a {what}'s {DATA!r} may have {MAX_DATA_SIZE:,} bytes; {_OURS}")
        raw = np.zeros((count, size + -size % word_size), np.uint8)
        raw[~column.gaps(), :size] = values.reshape(int((~column.gaps()).sum()), size)
    return raw.reshape(-1).view(f"<i{word_size}").reshape(count, raw.shape[1] // word_size)


def _buffers(
    topology: Topology, costs: Array, node_data: Array, edge_data: Array
) -> tuple[Array, Array]:
    """The node buffer and the edge buffer."""
    dtype, word = node_data.dtype, node_data.itemsize
    sources, targets, one_way = topology.ends()
    node_size = (3 + node_data.shape[1]) * word
    fields = [sources.astype(np.int64) * node_size, targets.astype(np.int64) * node_size]
    if topology.version > 1:
        fields.append(np.zeros(len(costs), bool) if one_way is None else one_way)
    edges = np.column_stack([*fields, costs, topology.edges.array, edge_data]).astype(dtype)
    out_degree, in_degree = (
        np.bincount(end, minlength=topology.nodes.count) for end in (sources, targets)
    )
    linked = (out_degree + in_degree) > 0
    if topology.version == 1:
        before = edges[:0]
        lists = [(out_degree[linked], edges[topology.out_row])]
    else:
        before, edge_size = edges, edges.shape[1] * word
        in_row = gather(topology.out_row, topology.reverse_adjacency.in_slot)
        lists = [
            (degree[linked], rows.astype(np.int64)[:, None] * edge_size)
            for degree, rows in ((out_degree, topology.out_row), (in_degree, in_row))
        ]
    starts, edgesets = _edgesets(lists, dtype)
    offsets = np.zeros(len(linked), np.int64)
    offsets[linked] = (before.size + starts) * word
    statuses = np.array(STATUSES)[(out_degree > 0) + 2 * (in_degree > 0)]
    nodes = np.column_stack([topology.nodes.array, statuses, offsets, node_data]).astype(dtype)
    return nodes, np.concatenate([before.reshape(-1), edgesets])


def _edgesets(lists: list[tuple[Array, Array]], dtype: kinds.Kind) -> tuple[Array, Array]:
    """Lay out, for each node in turn, each list's count and then its items, which are rows."""
    sizes = np.sum([1 + counts * items.shape[1] for counts, items in lists], axis=0)
    starts = np.cumsum(sizes) - sizes
    words, at = np.zeros(int(sizes.sum()), dtype), starts
    for counts, items in lists:
        words[at] = counts
        words[concatenated_ranges(at + 1, counts * items.shape[1])] = items.reshape(-1)
        at = at + 1 + counts * items.shape[1]
    return starts, words
