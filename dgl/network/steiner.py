"""Steiner trees."""

from __future__ import annotations

from collections.abc import Hashable, Iterable
from typing import Any

import numpy as np

from dgl.algorithms.minimum import two_way_costs
from dgl.errors import CostOverflowError, InputError
from dgl.flat.traversal._disjoint_sets import unite
from dgl.flat.traversal.arcs import ArcList, arcs_of
from dgl.graph import GraphLike
from dgl.network._steiner import Steiner
from dgl.network.stops import Deadline, as_seed, listed, named
from dgl.places import Place
from dgl.routing._clips import negative_cost
from dgl.routing.clips import Clip
from dgl.routing.metric import EdgeCosts, Metric
from dgl.routing.node_costs import NodeCosts
from dgl.values import Array
from dgl.views import AnyGraph, ArrayView, SubgraphBuilder, array_view_of

_STAGES, _WORK, _HEAT = 50, 60_000_000, 0.5


def steiner_tree(
    graph: GraphLike,
    terminals: Iterable[Hashable],
    *,
    seed: int = 0,
    time_limit: float | None = 10,
    clip: Clip | None = None,
    costs: EdgeCosts | None = None,
    node_costs: NodeCosts | None = None,
) -> AnyGraph:
    """A cheap tree that joins the terminals, whichever way its edges run, as a graph.

    A local search does a fixed amount of work, unless `time_limit` seconds end it first. Until
    then, the same seed gives the same tree.

    >>> import dgl
    >>> star = dgl.FlatGraph.from_arrays([0, 0, 0, 1, 2], [1, 2, 3, 2, 3], [2, 2, 2, 4, 4])
    >>> steiner_tree(star, [1, 2, 3]).edge_ids
    array([1, 2, 3])
    """
    seed, deadline = as_seed(seed), Deadline(time_limit)
    view = array_view_of(graph, costs, node_costs)
    metric = Metric.freeze(view, clip, costs, node_costs)
    builder = SubgraphBuilder(view, metric.edge_costs)
    prices = two_way_costs(view, metric, builder)
    for row in np.flatnonzero(prices < 0)[:1].tolist():
        raise negative_cost(view.row_name(row), prices[row])
    names, rows = _terminals(view, builder, listed(terminals, "terminals"), prices)
    is_terminal = np.zeros(view.topology.nodes.count, bool)
    is_terminal[list(names)] = True
    weights, closed = _weights(metric, builder, prices, is_terminal)
    weights[rows] = 0
    arcs = arcs_of(builder.ends._replace(one_way=None), both_ways=True)
    arcs = arcs.where((weights[arcs.rows] < np.inf) & (arcs.sources != arcs.targets))
    arcs, leaves = _without_closed(arcs, closed, names)
    if len(names) > 1:
        rows += _search(arcs, leaves, weights, is_terminal, seed, deadline.start()).tolist()
    chosen = _acyclic(builder, rows)
    ends = builder.ends.sources[chosen], builder.ends.targets[chosen]
    positions = np.unique(np.concatenate([*ends, list(names)]).astype(int))
    return view.same_kind_as_given(builder.build(positions, chosen, prices[chosen]))


def _terminals(
    view: ArrayView, builder: SubgraphBuilder, given: list[Any], prices: Array
) -> tuple[dict[int, Any], list[int]]:
    """What the caller calls each terminal, by position, and the rows that places bring in whole."""
    names, rows = {}, []
    for terminal in given:
        if not isinstance(terminal, Place):
            names[view.position(terminal)] = terminal
            continue
        row, inside = view.storage.edge_handle(terminal.edge_id), 0 < terminal.fraction < 1
        if inside and prices[row] == np.inf:
            raise InputError(f"the terminal at {named(terminal)} lies on a closed edge")
        for end in (0, 1) if inside else (int(terminal.fraction),):
            names[builder.ends[end].item(row)] = terminal  # type: ignore[union-attr]
        rows += [row] * inside
    return names, rows


def _weights(
    metric: Metric, builder: SubgraphBuilder, prices: Array, is_terminal: Array
) -> tuple[Array, Array]:
    """By row, with the node costs in them, and which nodes are closed.

    A terminal pays for each of its edges but one, so charging for all changes no choice. Another
    node has at least two, and pays half for each.
    """
    weights, closed = np.abs(prices.astype(float)), np.zeros(len(is_terminal), bool)
    with np.errstate(over="ignore"):
        if metric.node_costs is not None:
            fees, closed = metric.node_costs.by_position()
            shares = np.where(is_terminal, fees, fees / 2)
            weights += shares[builder.ends.sources] + shares[builder.ends.targets]
        if weights[prices < np.inf].sum() > 1e290:
            raise CostOverflowError("the cost of the tree may not fit in 64 bits")
    return weights, closed


def _without_closed(arcs: ArcList, closed: Array, names: dict[int, Any]) -> tuple[ArcList, Array]:
    """The arcs of the one open part that joins all terminals, and the closed ones, its leaves."""
    count, terminals = len(closed), np.array(list(names))
    inner = arcs.where(~closed[arcs.sources] & ~closed[arcs.targets])
    parts = unite(count, inner.sources, inner.targets)[1].astype(np.int64)
    is_leaf = np.zeros(count, bool)
    is_leaf[terminals] = closed[terminals]
    hanging = arcs.where(is_leaf[arcs.sources] & ~closed[arcs.targets])
    touching = np.r_[terminals, hanging.sources] * count + parts[np.r_[terminals, hanging.targets]]
    who, part = np.divmod(np.unique(touching), count)
    votes = np.bincount(part, minlength=count)
    best = part[np.lexsort((who != terminals[0], -votes[part]))[0]]
    joined = set(who[part == best].tolist())
    between = arcs.where(is_leaf[arcs.sources] & is_leaf[arcs.targets])
    if len(names) == 2 and len(between.rows) and len(joined) < 2:
        return between, is_leaf
    for lost in (position for position in names if position not in joined):
        other = next(names[position] for position in names if position in joined)
        raise InputError(
            f"the terminal at {named(names[lost])} cannot be reached from {named(other)}"
        )
    usable = (parts == best) | is_leaf
    keep = usable[arcs.sources] & usable[arcs.targets]
    return arcs.where(
        keep & ((len(names) == 2) | ~(is_leaf[arcs.sources] & is_leaf[arcs.targets]))
    ), is_leaf


def _search(
    arcs: ArcList, leaves: Array, weights: Array, is_terminal: Array, seed: int, deadline: Deadline
) -> Array:
    """The rows of the tree. A leaf's edges cost more than any tree, so that it takes just one."""
    first, heads, order = arcs.by_source(len(is_terminal))
    rows, count = arcs.rows[order], int(np.count_nonzero(is_terminal))
    costs = weights[rows]
    if leaves.any():
        costs = costs + (costs.sum() + 1) * (
            leaves[heads].astype(int) + leaves[arcs.sources[order]]
        )
    search = Steiner(first, heads, costs, is_terminal.view(np.uint8), seed)
    for done in range(_STAGES if count > 2 else 0):
        if deadline.has_passed() or search.work > _WORK:
            break
        heat = 0 if leaves.any() else _HEAT / count * (1 - (done + 1) / _STAGES)
        search.improve(60 + 4 * count, _WORK // _STAGES, heat)
    found: Array = rows[search.result()]
    return found


def _acyclic(builder: SubgraphBuilder, rows: list[int]) -> Array:
    """The rows, ascending, less any that would close a circle with those before it."""
    listed_rows, count = np.array(rows, int), builder.topology.nodes.count
    joined, _ = unite(count, builder.ends.sources[listed_rows], builder.ends.targets[listed_rows])
    return np.sort(listed_rows[joined])
