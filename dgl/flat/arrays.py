"""Building a graph from an edge list that is given as arrays."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from dgl import kinds
from dgl.errors import InputError, VersionError
from dgl.flat import inputs
from dgl.flat._permute import inverse, mark
from dgl.flat._radix_sort import ascending_order
from dgl.flat.contents import AttributeTable, Contents
from dgl.flat.ids import Ids
from dgl.flat.strings import Strings
from dgl.flat.topology import Ends
from dgl.flat.words import WORD, gather
from dgl.values import Array, as_cost, as_direction, as_version, each, show

_DENSE = 4  # ids that span no more than this many times their number are ranked by a table


def build(
    sources: Any,
    targets: Any,
    costs: Any = 1,
    *,
    version: int = 2,
    ids: Any = None,
    nodes: Any = None,
    directed: Any = None,
    node_attrs: Mapping[str, Any] | None = None,
    edge_attrs: Mapping[str, Any] | None = None,
    ends_index_nodes: bool = False,
) -> Contents:
    """See `FlatGraph.from_arrays`. With `ends_index_nodes`, the ends are indices into `nodes`."""
    version = as_version(version)
    if ends_index_nodes:
        count, listed = len(sources), _node_ids(nodes, "nodes")
        node_ids, (places,) = _rank_nodes([listed])
        starts, ends = gather(places, sources), gather(places, targets)
    else:
        sources = _node_ids(sources, "sources")
        count = len(sources)
        targets = _node_ids(targets, "targets", count)
        listed = _node_ids(() if nodes is None else nodes, "nodes")
        node_ids, (starts, ends, places) = _rank_nodes([sources, targets, listed])
    _refuse_repeats("node", listed, places, "nodes")
    if inputs.is_scalar(costs):
        costs = np.full(count, as_cost(costs))
    costs = inputs.as_costs(costs, "costs", count, inputs.row_of("costs"))
    one_way = _one_way(directed, count, version)
    edge_sheet = _sheet("edge", edge_attrs, count)
    edge_ids, rows = _order_edges(ids, count, version)
    if rows is not None:
        starts, ends, costs, one_way = (gather(a, rows) for a in (starts, ends, costs, one_way))
        edge_sheet = edge_sheet.take(rows)
    if nodes is None:
        node_sheet = _sheet("node", node_attrs, node_ids.count)
    else:
        node_sheet = _scattered(_sheet("node", node_attrs, len(places)), places, node_ids.count)
    contents = Contents.build(version, node_ids, edge_ids, Ends(starts, ends, one_way), costs)
    return contents.with_attributes(node_sheet, edge_sheet)


def _node_ids(values: Any, what: str, count: int | None = None) -> Any:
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
    if high - low < min(_DENSE * sum(map(len, groups)), 2**32):
        return _rank_dense(groups, low, high - low + 1)
    distinct, positions = np.unique(np.concatenate(groups), return_inverse=True)
    cuts = np.cumsum([len(group) for group in groups[:-1]])
    return Ids.pack(distinct), np.split(positions.astype(WORD), cuts)


def _rank_strings(groups: list[Any]) -> tuple[Ids, list[Array]]:
    numbers: dict[bytes, int] = {}
    codes = [group.numbered(numbers) if len(group) else np.zeros(0, WORD) for group in groups]
    names = sorted(numbers)  # UTF-8 sorts as its text does
    position = inverse(np.fromiter(map(numbers.get, names), WORD, len(names)))
    packed = replace(Strings.pack(names, is_text=False), is_text=True)
    return Ids(packed), [gather(position, part) for part in codes]


def _rank_dense(groups: list[Array], low: int, span: int) -> tuple[Ids, list[Array]]:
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
    ascending = np.sort(keys)
    repeats = ascending[1:][ascending[1:] == ascending[:-1]]
    if len(repeats):
        first, second = np.flatnonzero(keys == repeats[0])[:2]
        raise InputError(
            f"the {what} id {show(ids[first])} is in both row {first} and row {second} "
            f"of {argument}{remedy}"
        )


def _order_edges(ids: Any, count: int, version: int) -> tuple[Ids, Array | None]:
    """The edge ids, and the order that sorts the edge list, if it needs sorting."""
    if ids is None:
        return Ids(range(1, count + 1)), None
    ids = inputs.as_edge_ids(ids, count)
    if (ids[1:] > ids[:-1]).all():
        return Ids.pack(ids), None
    if version > 1:
        _refuse_repeats("edge", ids, ids, "ids", "; only version 1 lets edge ids repeat")
    rows = ascending_order(ids)
    return Ids.pack(gather(ids, rows)), rows


def _one_way(directed: Any, count: int, version: int) -> Array:
    if inputs.is_scalar(directed):
        return np.full(count, as_direction(directed, version))
    flags = inputs.as_sequence(directed, "directed", count)
    if isinstance(flags, list) or flags.dtype != bool:
        default = version < 3
        place = inputs.row_of("directed")
        flags = np.array(each(lambda f: default if f is None else as_direction(f, 3), flags, place))
    if version < 3 and not flags.all():
        raise VersionError(
            f"row {flags.argmin()} of directed: version {version} has no two-way edges; "
            "version 3 has"
        )
    return flags.astype(bool)


def _sheet(what: str, attrs: Mapping[str, Any] | None, count: int) -> AttributeTable:
    if attrs is None:
        return AttributeTable()
    if not hasattr(attrs, "items"):
        raise InputError(f"{what}_attrs must map names to arrays, not be {show(attrs)}")
    named = ((kinds.as_name(name), values) for name, values in attrs.items())
    return AttributeTable(
        {name: inputs.as_column(what, name, values, count) for name, values in named}
    )


def _scattered(sheet: AttributeTable, places: Array, count: int) -> AttributeTable:
    """The sheet's values moved to these places, and missing everywhere else."""
    if not sheet.columns:
        return sheet
    origin = np.full(count, len(places))
    origin[places] = np.arange(len(places))
    padded = {name: c.joined(c.from_fitted(c.kind, [None])) for name, c in sheet.columns.items()}
    return AttributeTable(padded).take(origin)
