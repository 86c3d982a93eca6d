"""Minimum spanning: a forest of an undirected graph, or an arborescence from a root."""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Hashable

import numpy as np

from dgl.algorithms._arborescence import arborescence
from dgl.algorithms.spanning import reached, tree_arcs
from dgl.errors import CostError, CostOverflowError, InputError
from dgl.flat import inputs
from dgl.flat.contents import Contents
from dgl.flat.traversal._disjoint_sets import unite
from dgl.flat.traversal.arcs import ArcList, arcs_of, is_symmetric
from dgl.flat.words import WORD, widened
from dgl.graph import GraphLike
from dgl.records import handle_of, turned
from dgl.routing.metric import Clip, EdgeCosts, Metric
from dgl.routing.node_costs import NodeCosts
from dgl.values import INT_MAX, Array, Cost
from dgl.views import AnyGraph, ArrayView, Snapshot, SubgraphBuilder, array_view_of


def minimum_spanning(
    graph: GraphLike,
    root: Hashable = None,
    *,
    clip: Clip | None = None,
    costs: EdgeCosts | None = None,
    node_costs: NodeCosts | None = None,
) -> AnyGraph:
    """The cheapest set of edges that joins what can be joined, as a graph. O(m log m).

    With a `root`, it holds all that the root reaches, each node by exactly one route: a minimum
    arborescence. Without one, all edges must be two-way, and it is a minimum forest over all nodes.

    >>> import dgl
    >>> graph = dgl.FlatGraph.from_arrays([1, 1, 3], [2, 3, 2], [2, 3, 1])
    >>> minimum_spanning(graph, 1).total_cost, minimum_spanning(dgl.to_undirected(graph)).total_cost
    (4, 3)
    """
    view = array_view_of(graph, costs, node_costs)
    metric = Metric.freeze(view, clip, costs, node_costs)
    builder = SubgraphBuilder(view, metric.edge_costs)
    if root is not None:
        return view.same_kind_as_given(_arborescence(view, metric, builder, root))
    sources, targets, one_way = builder.ends
    is_two_way = view.topology.allows_two_way and one_way is None
    # A graph that is no store has no two-way edges, so there pairs of opposite ones count.
    if not (
        is_two_way or (isinstance(view, Snapshot) and is_symmetric(sources, targets, builder.costs))
    ):
        raise InputError(
            "a graph with one-way edges has a minimum spanning tree only from a root; "
            "give one, or make the graph undirected first"
        )
    return view.same_kind_as_given(_forest(view, metric, builder))


def two_way_costs(view: ArrayView, metric: Metric, builder: SubgraphBuilder) -> Array:
    """By row. A clip is asked about both directions of each edge, and the higher cost counts."""
    if metric.clip is None:
        return builder.costs
    zero = metric.zero
    asked = [
        max(metric.edge_cost(edge, None, zero), metric.edge_cost(turned(edge), None, zero))
        for edge in map(view.reader().edge, range(view.topology.edges.count))
    ]
    return inputs.as_costs(asked, "costs", len(asked), view.row_name)


def _forest(view: ArrayView, metric: Metric, builder: SubgraphBuilder) -> Contents:
    """Kruskal's algorithm."""
    node_count, costs = view.topology.nodes.count, two_way_costs(view, metric, builder)
    arcs = arcs_of(builder.ends, both_ways=False).where(costs != np.inf)
    weights, closed = costs[arcs.rows], np.zeros(node_count, bool)
    if metric.node_costs is not None:
        # A node of degree d in the forest is passed d - 1 times. Charging it d times, once on each
        # of its edges, adds the same to every forest, and so changes no choice.
        node_costs, closed = metric.node_costs.by_position()
        weights = _checked_sum(weights, node_costs[arcs.sources])
        weights = _checked_sum(weights, node_costs[arcs.targets])
    sources, targets, rows = arcs.where(np.argsort(weights, kind="stable"))
    both_open = ~(closed[sources] | closed[targets])
    joined, _ = unite(node_count, sources[both_open], targets[both_open])
    # A closed node is a leaf, on its cheapest edge to an open one.
    one_closed = closed[sources] != closed[targets]
    closed_ends = np.where(closed[sources], sources, targets)[one_closed]
    _, cheapest = np.unique(closed_ends, return_index=True)
    chosen = np.sort(np.concatenate([rows[both_open][joined], rows[one_closed][cheapest]]))
    return builder.build(np.arange(node_count), chosen, costs[chosen])


def _arborescence(
    view: ArrayView, metric: Metric, builder: SubgraphBuilder, root: Hashable
) -> Contents:
    node_count, start = view.topology.nodes.count, view.position(root)
    if metric.clip is None:
        arcs = arcs_of(builder.ends, view.topology.allows_two_way)
        costs = builder.costs[arcs.rows]
    else:
        arcs, costs = _clipped_arcs(view, metric, view.key(root))
    usable = (costs != np.inf) & (arcs.targets != start) & (arcs.targets != arcs.sources)
    node_costs = None
    if metric.node_costs is not None:
        node_costs, closed = metric.node_costs.by_position()
        node_costs[start], closed[start] = 0, False
        usable &= ~closed[arcs.sources]
    arcs, costs = arcs.where(usable), costs[usable]
    any_tree = arcs.where(tree_arcs(arcs, node_count, start, depth_first=False))
    positions = reached(any_tree, node_count, start)
    is_reached = np.zeros(node_count, bool)
    is_reached[positions] = True
    arcs, costs = arcs.where(is_reached[arcs.sources]), costs[is_reached[arcs.sources]]
    if len(costs) and costs.min() == -np.inf:
        name = view.row_name(int(arcs.rows[costs.argmin()]))
        raise CostError(f"{name} has the cost -inf, beside which no tree is cheapest")
    weights = costs if node_costs is None else _checked_sum(costs, node_costs[arcs.sources])
    weights = widened(weights).copy()
    if weights.dtype.kind == "i":
        weights = (weights - weights.min(initial=0)).view(np.uint64)
    chosen = arborescence(node_count, arcs.sources, arcs.targets, weights)
    return builder.build(positions, arcs.rows[chosen], costs[chosen])


def _clipped_arcs(view: ArrayView, metric: Metric, root: Hashable) -> tuple[ArcList, Array]:
    """The open arcs out of all that the root reaches, in row order, and their costs."""
    found: list[tuple[int, int, int, Cost]] = []
    seen, pending, zero = {root}, deque([root]), metric.zero
    while pending:
        node = pending.popleft()
        for edge in view.edges(node):
            cost = metric.edge_cost(edge, None, zero)
            if cost == math.inf:
                continue
            tail, head = view.storage.node_handle(node), view.storage.node_handle(edge.target)
            found.append((handle_of(edge), tail, head, cost))
            if edge.target not in seen and metric.node_cost(edge.target) != math.inf:
                seen.add(edge.target)
                pending.append(edge.target)
    found.sort()
    rows, sources, targets = (np.array([arc[i] for arc in found], WORD) for i in range(3))
    costs = inputs.as_costs(
        [arc[3] for arc in found], "costs", len(found), lambda i: view.row_name(int(rows[i]))
    )
    return ArcList(sources, targets, rows), costs


def _checked_sum(edge_costs: Array, node_costs: Array) -> Array:
    with np.errstate(over="ignore"):
        total: Array = widened(edge_costs) + node_costs
    wrapped = total == np.inf if total.dtype.kind == "f" else edge_costs > INT_MAX - node_costs
    if wrapped.any():
        raise CostOverflowError("an edge's cost and its node's cost do not fit in 64 bits together")
    return total
