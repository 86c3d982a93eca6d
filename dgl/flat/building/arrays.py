"""Building a graph from an edge list that is given as arrays."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from dgl import kinds
from dgl.errors import InputError, VersionError
from dgl.flat._permute import inverse, mark
from dgl.flat._radix_sort import ascending_order
from dgl.flat.building import inputs
from dgl.flat.contents import AttributeTable, Contents
from dgl.flat.ids import Ids
from dgl.flat.strings import Strings
from dgl.flat.topology import Ends
from dgl.flat.words import WORD, gather
from dgl.values import Array, as_cost, as_direction, as_version, each, show

# Integer ids are ranked by a lookup table, without a sort, if they span no more than this many
# times their number.
_MAX_DENSE_SPREAD = 4

NodeIdColumn: TypeAlias = ArrayLike | Strings  # file readers give text ids already packed


def build(
    sources: NodeIdColumn,
    targets: NodeIdColumn,
    costs: ArrayLike = 1,
    *,
    version: int = 2,
    ids: ArrayLike | None = None,
    nodes: NodeIdColumn | None = None,
    directed: ArrayLike | None = None,
    node_attrs: Mapping[str, Any] | None = None,
    edge_attrs: Mapping[str, Any] | None = None,
    ends_index_nodes: bool = False,
) -> Contents:
    """See `FlatGraph.from_arrays`. With `ends_index_nodes`, the ends are indices into `nodes`."""
    version = as_version(version)
    if ends_index_nodes:
        listed = _node_ids(() if nodes is None else nodes, "nodes")
        node_ids, (listed_positions,) = _rank_nodes([listed])
        starts, ends = (gather(listed_positions, np.asarray(each)) for each in (sources, targets))
    else:
        source_ids = _node_ids(sources, "sources")
        target_ids = _node_ids(targets, "targets", len(source_ids))
        listed = _node_ids(() if nodes is None else nodes, "nodes")
        node_ids, (starts, ends, listed_positions) = _rank_nodes([source_ids, target_ids, listed])
    edge_count = len(starts)
    if node_ids.count < len(listed) or not ends_index_nodes:
        _refuse_repeats("node", listed, listed_positions, "nodes")
    if inputs.is_scalar(costs):
        costs = np.full(edge_count, as_cost(costs))
    costs = inputs.as_costs(costs, "costs", edge_count, inputs.row_of("costs"))
    one_way = _one_way(directed, edge_count, version)
    edge_table = _attribute_table("edge", edge_attrs, edge_count)
    edge_ids, rows = _order_edges(ids, edge_count, version)
    if rows is not None:
        starts, ends, costs, one_way = (gather(a, rows) for a in (starts, ends, costs, one_way))
        edge_table = edge_table.take(rows)
    if nodes is None:
        node_table = _attribute_table("node", node_attrs, node_ids.count)
    else:
        listed_table = _attribute_table("node", node_attrs, len(listed_positions))
        node_table = _scattered(listed_table, listed_positions, node_ids.count)
    contents = Contents.build(version, node_ids, edge_ids, Ends(starts, ends, one_way), costs)
    return contents.with_attributes(node_table, edge_table)


def _node_ids(values: NodeIdColumn, what: str, count: int | None = None) -> Any:
    """An array of integers, or packed text."""
    ids = values if isinstance(values, Strings) else inputs.as_node_ids(values, what, count)
    is_objects = isinstance(ids, np.ndarray) and ids.dtype == object
    return Strings.pack(ids.tolist(), is_text=True) if is_objects else ids


def _rank_nodes(groups: list[Any]) -> tuple[Ids, list[Array]]:
    """All the distinct ids, and each group as positions among them."""
    filled = [group for group in groups if len(group)]
    if not filled:
        return Ids(range(0)), [np.zeros(0, WORD)] * len(groups)
    for group in filled:
        if type(group) is not type(filled[0]):
            raise InputError(inputs.mixed_ids(filled[0][0], group[0]))
    if isinstance(filled[0], Strings):
        return _rank_strings(groups)
    groups = [group if len(group) else np.zeros(0, np.int64) for group in groups]
    low, high = min(int(g.min()) for g in filled), max(int(g.max()) for g in filled)
    if high - low < min(_MAX_DENSE_SPREAD * sum(map(len, groups)), 2**32):
        return _rank_dense(groups, low, high - low + 1)
    distinct, positions = np.unique(np.concatenate(groups), return_inverse=True)
    cuts = np.cumsum([len(group) for group in groups[:-1]])
    return Ids.pack(distinct), np.split(positions.astype(WORD), cuts)


def _rank_strings(groups: list[Any]) -> tuple[Ids, list[Array]]:
    """`_rank_nodes` for text: number the distinct ids by hashing, and sort only those."""
    numbers: dict[bytes, int] = {}
    codes = [group.numbered(numbers) if len(group) else np.zeros(0, WORD) for group in groups]
    names = sorted(numbers)  # UTF-8 sorts as its text does
    position = inverse(np.fromiter(map(numbers.get, names), WORD, len(names)))
    packed = replace(Strings.pack(names, is_text=False), is_text=True)
    return Ids(packed), [gather(position, part) for part in codes]


def _rank_dense(groups: list[Array], low: int, span: int) -> tuple[Ids, list[Array]]:
    """`_rank_nodes` for integers in `range(low, low + span)`, by a table of those present."""
    offsets = [group.astype(WORD) for group in groups]
    present = np.zeros(span, bool)
    for part in offsets:
        part -= low % 2**32  # the span fits a word, so the low words tell the ids apart
        mark(present.view(np.uint8), part)
    if present.all():
        return Ids(range(low, low + span)), offsets
    position = np.cumsum(present, dtype=WORD) - 1
    return Ids.pack(np.flatnonzero(present) + low), [gather(position, part) for part in offsets]


def _refuse_repeats(what: str, ids: Array, keys: Array, argument: str, remedy: str = "") -> None:
    """Raise if two of `keys` are equal. The message quotes the id that `ids` has in that row."""
    ascending = np.sort(keys)
    repeats = ascending[1:][ascending[1:] == ascending[:-1]]
    if len(repeats):
        first, second = np.flatnonzero(keys == repeats[0])[:2]
        raise InputError(
            f"the {what} id {show(ids[first])} is in both row {first} and row {second} "
            f"of {argument}{remedy}"
        )


def _order_edges(ids: ArrayLike | None, count: int, version: int) -> tuple[Ids, Array | None]:
    """The edge ids, and the order that sorts the edge list, if it needs sorting."""
    if ids is None:
        return Ids(range(1, count + 1)), None
    ids = inputs.as_edge_ids(ids, count)
    if (ids[1:] > ids[:-1]).all():
        return Ids.pack(ids), None
    rows = ascending_order(ids)
    ascending = gather(ids, rows)
    if version > 1 and (ascending[1:] == ascending[:-1]).any():
        _refuse_repeats("edge", ids, ids, "ids", "; only version 1 lets edge ids repeat")
    return Ids.pack(ascending), rows


def _one_way(directed: ArrayLike | None, count: int, version: int) -> Array:
    """For each edge, in the order given, whether it is one-way."""
    if inputs.is_scalar(directed):
        return np.full(count, as_direction(directed, version))
    flags = inputs.as_sequence(directed, "directed", count)
    if isinstance(flags, list) or flags.dtype != bool:
        default = version < 3
        name_of = inputs.row_of("directed")
        # Read as version 3, so that the check below refuses a two-way edge with its row.
        checked = each(lambda f: default if f is None else as_direction(f, 3), flags, name_of)
        flags = np.array(checked)
    if version < 3 and not flags.all():
        raise VersionError(
            f"row {flags.argmin()} of directed: version {version} has no two-way edges; "
            "version 3 has"
        )
    return flags.astype(bool)


def _attribute_table(what: str, attrs: Mapping[str, Any] | None, count: int) -> AttributeTable:
    if attrs is None:
        return AttributeTable()
    if not hasattr(attrs, "items"):
        raise InputError(f"{what}_attrs must map names to arrays, not be {show(attrs)}")
    named = ((kinds.as_name(name), values) for name, values in attrs.items())
    return AttributeTable(
        {name: inputs.as_column(what, name, values, count) for name, values in named}
    )


def _scattered(table: AttributeTable, positions: Array, count: int) -> AttributeTable:
    """A table of `count` items, with the given values at these positions and the rest missing."""
    if not table.columns:
        return table
    # Each column gets one missing value at its end, which all other positions then take.
    origin = np.full(count, len(positions))
    origin[positions] = np.arange(len(positions))
    padded = {
        name: column.joined(column.from_fitted(column.kind, [None]))
        for name, column in table.columns.items()
    }
    return AttributeTable(padded).take(origin)
