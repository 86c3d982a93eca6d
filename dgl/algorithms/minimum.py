"""Minimum spanning: a forest of an undirected graph, or an arborescence from a root."""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Hashable

import numpy as np

from dgl.algorithms._arborescence import arborescence
from dgl.algorithms._arc_filters import AllClippedArcs
from dgl.algorithms.spanning import reached, stored_search_tree
from dgl.errors import CostError, CostOverflowError, InputError
from dgl.flat._permute import mark
from dgl.flat._radix_sort import ascending_order
from dgl.flat.building import inputs
from dgl.flat.contents import Contents
from dgl.flat.traversal._disjoint_sets import unite
from dgl.flat.traversal._search_trees import search_tree
from dgl.flat.traversal.arcs import ArcList, arcs_of, is_symmetric
from dgl.flat.words import WORD, gather, widened
from dgl.graph import GraphLike
from dgl.records import handle_of
from dgl.routing.clips import Clip
from dgl.routing.metric import EdgeCosts, Metric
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
    arcs = np.arange(2 * view.topology.edges.count)
    asked = metric.arc_costs(arcs, [metric.zero] * len(arcs), for_routes=False)
    higher = list(map(max, asked[::2], asked[1::2]))
    return inputs.as_costs(higher, "costs", len(higher), view.row_name)


def _forest(view: ArrayView, metric: Metric, builder: SubgraphBuilder) -> Contents:
    """Kruskal's algorithm."""
    node_count, costs = view.topology.nodes.count, two_way_costs(view, metric, builder)
    sources, targets, _ = builder.ends
    weights = costs
    if metric.node_costs is not None:
        # A node of degree d in the forest is passed d - 1 times. Charging it d times, once on each
        # of its edges, adds the same to every forest, and so changes no choice.
        node_costs, closed = metric.node_costs.by_position()
        is_open = costs != np.inf
        sums = _checked_sum(costs[is_open], node_costs[sources[is_open]])
        sums = _checked_sum(sums, node_costs[targets[is_open]])
        weights = costs.astype(sums.dtype)
        weights[is_open] = sums
    rows = ascending_order(weights)
    if costs.dtype.kind == "f":  # the closed edges come last
        rows = rows[: np.count_nonzero(costs != np.inf)]
    arcs = ArcList(gather(sources, rows), gather(targets, rows), rows)
    is_chosen = np.zeros(len(costs), bool)
    if metric.node_costs is not None:
        # A closed node is a leaf, on its cheapest edge to an open one.
        leaf_arcs = arcs.where(closed[arcs.sources] != closed[arcs.targets])
        leaves = np.where(closed[leaf_arcs.sources], leaf_arcs.sources, leaf_arcs.targets)
        is_chosen[leaf_arcs.rows[np.unique(leaves, return_index=True)[1]]] = True
        arcs = arcs.where(~(closed[arcs.sources] | closed[arcs.targets]))
    joined, _ = unite(node_count, arcs.sources, arcs.targets)
    mark(is_chosen.view(np.uint8), arcs.rows[joined])
    chosen = np.flatnonzero(is_chosen).astype(WORD)
    return builder.build(np.arange(node_count, dtype=WORD), chosen, gather(costs, chosen))


def _arborescence(
    view: ArrayView, metric: Metric, builder: SubgraphBuilder, root: Hashable
) -> Contents:
    node_count, start = view.topology.nodes.count, view.position(root)
    if metric.clip is None:
        arcs = arcs_of(builder.ends, view.topology.allows_two_way)
        costs = builder.costs[arcs.rows]
    else:
        arcs, costs = _clipped_arcs(view, metric, start)
    usable = (costs != np.inf) & (arcs.targets != start) & (arcs.targets != arcs.sources)
    node_costs = None
    if metric.node_costs is not None:
        node_costs, closed = metric.node_costs.by_position()
        node_costs[start], closed[start] = 0, False
        usable &= ~closed[arcs.sources]
    arcs, costs = arcs.where(usable), costs[usable]
    first, heads, _ = arcs.by_source(node_count)
    positions = reached(search_tree(first, heads, start, depth_first=False)[2], node_count, start)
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


def _clipped_arcs(view: ArrayView, metric: Metric, start: int) -> tuple[ArcList, Array]:
    """The open arcs out of all that the root reaches, in row order, and their costs."""
    if metric.has_compiled_clip:
        closed = None if metric.node_costs is None else metric.node_costs.by_position()[1]
        asked = AllClippedArcs(metric.clip_caller(), closed, metric.zero)
        stored_search_tree(view.topology, start, False, asked)
        columns = asked.rows, asked.tails, asked.heads, asked.edge_costs
    else:
        columns = _clipped_arcs_in_python(view, metric, start)
    rows, tails, heads = (np.array(column, WORD) for column in columns[:3])
    costs = inputs.as_costs(columns[3], "costs", len(rows), lambda i: view.row_name(int(rows[i])))
    order = np.lexsort((tails, rows))
    return ArcList(tails, heads, rows).where(order), costs[order]


def _clipped_arcs_in_python(
    view: ArrayView, metric: Metric, start: int
) -> tuple[list[int], list[int], list[int], list[Cost]]:
    """Their rows, tails, heads and costs."""
    rows, tails, heads, costs = [], [], [], []
    seen, pending, zero = {start}, deque([start]), metric.zero
    while pending:
        tail = pending.popleft()
        for edge in view.reader().incident_edges(tail, False):
            cost = metric.edge_cost(edge, None, zero)
            if cost == math.inf:
                continue
            head = view.storage.node_handle(edge.target)
            rows.append(handle_of(edge))
            tails.append(tail)
            heads.append(head)
            costs.append(cost)
            if head not in seen and metric.node_cost(edge.target) != math.inf:
                seen.add(head)
                pending.append(head)
    return rows, tails, heads, costs


def _checked_sum(edge_costs: Array, node_costs: Array) -> Array:
    with np.errstate(over="ignore"):
        total: Array = widened(edge_costs) + node_costs
    wrapped = total == np.inf if total.dtype.kind == "f" else edge_costs > INT_MAX - node_costs
    if wrapped.any():
        raise CostOverflowError("an edge's cost and its node's cost do not fit in 64 bits together")
    return total
