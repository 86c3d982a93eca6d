"""Minimum spanning: a forest of an undirected graph, or an arborescence from a root."""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Hashable
from typing import Any

import numpy as np

from dgl.algorithms.spanning import reached, tree_arcs
from dgl.errors import CostError, CostOverflowError, InputError
from dgl.flat import inputs
from dgl.flat.contents import Contents
from dgl.flat.graph import FlatGraph
from dgl.flat.traversal import _forests
from dgl.flat.traversal.arcs import ArcList, arcs_of, is_symmetric
from dgl.flat.words import WORD, widened
from dgl.graph import GraphLike
from dgl.records import handle_of, turned
from dgl.routing.metric import Clip, EdgeCosts, NodeCosts, Terms
from dgl.values import INT_MAX, Array, Cost
from dgl.views.adapter import Snapshot
from dgl.views.convert import AnyGraph, SubgraphBuilder, as_flat, like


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
    flat = as_flat(graph, costs, node_costs)
    terms = Terms(flat, clip, costs, node_costs)
    picker = SubgraphBuilder(flat, terms.prices)
    if root is not None:
        return like(graph, flat, _arborescence(terms, picker, terms.node(root)))
    two_way = flat.version == 3 and picker.ends.one_way is None
    if not (
        two_way or (isinstance(flat, Snapshot) and is_symmetric(*picker.ends[:2], picker.costs))
    ):
        raise InputError(
            "a graph with one-way edges has a minimum spanning tree only from a root; "
            "give one, or make the graph undirected first"
        )
    return like(graph, flat, _forest(terms, picker))


def two_way_prices(terms: Terms, picker: SubgraphBuilder) -> Array:
    """By row. A clip is asked about both directions of each edge, and the higher price counts."""
    if terms.clip is None:
        return picker.costs
    flat, zero = terms.graph, terms.zero
    asked = [
        max(terms.price(edge, None, zero), terms.price(turned(edge), None, zero))
        for edge in flat.edges()
    ]
    return inputs.as_costs(asked, "costs", len(asked), flat._parts.reader.name)


def _forest(terms: Terms, picker: SubgraphBuilder) -> Contents:
    flat: FlatGraph = terms.graph
    arcs = arcs_of(picker.ends, both_ways=False)
    prices = two_way_prices(terms, picker)
    arcs = arcs.where(prices != np.inf)
    weights, closed = prices[arcs.rows], np.zeros(flat.node_count, bool)
    if terms.fees is not None:
        # Every node pays for each of its edges but one, so charging for all changes no choice.
        fees, closed = terms.fees.arrays(flat, [])
        weights = _plus(_plus(weights, fees[arcs.sources]), fees[arcs.targets])
    sources, targets, rows = arcs.where(np.argsort(weights, kind="stable"))
    inner = ~(closed[sources] | closed[targets])
    joined, _ = _forests.join(flat.node_count, sources[inner], targets[inner])
    # A closed node is a leaf, on its cheapest edge to an open one.
    outer = closed[sources] != closed[targets]
    _, cheapest = np.unique(np.where(closed[sources], sources, targets)[outer], return_index=True)
    chosen = np.sort(np.concatenate([rows[inner][joined], rows[outer][cheapest]]))
    return picker.pick(np.arange(flat.node_count), chosen, prices[chosen])


def _arborescence(terms: Terms, picker: SubgraphBuilder, root: Any) -> Contents:
    flat: FlatGraph = terms.graph
    count, start = flat.node_count, flat._node_handle(root)
    if terms.clip is None:
        arcs = arcs_of(picker.ends, flat.version == 3)
        prices = picker.costs[arcs.rows]
    else:
        arcs, prices = _clipped_arcs(terms, root)
    usable = (prices != np.inf) & (arcs.targets != start) & (arcs.targets != arcs.sources)
    fees = None
    if terms.fees is not None:
        fees, closed = terms.fees.arrays(flat, [start])
        usable &= ~closed[arcs.sources]
    arcs, prices = arcs.where(usable), prices[usable]
    positions = reached(arcs.where(tree_arcs(arcs, count, start, deep=False)), count, start)
    within = np.zeros(count, bool)
    within[positions] = True
    arcs, prices = arcs.where(within[arcs.sources]), prices[within[arcs.sources]]
    if len(prices) and prices.min() == -np.inf:
        name = flat._parts.reader.name(int(arcs.rows[prices.argmin()]))
        raise CostError(f"{name} has the cost -inf, beside which no tree is cheapest")
    weights = widened(prices if fees is None else _plus(prices, fees[arcs.sources])).copy()
    if weights.dtype.kind == "i":
        weights = (weights - weights.min(initial=0)).view(np.uint64)
    chosen = _forests.arborescence(count, arcs.sources, arcs.targets, weights)
    return picker.pick(positions, arcs.rows[chosen], prices[chosen])


def _clipped_arcs(terms: Terms, root: Any) -> tuple[ArcList, Array]:
    """The open arcs out of all that the root reaches, in row order, and their prices."""
    flat: FlatGraph = terms.graph
    found: list[tuple[int, int, int, Cost]] = []
    seen, pending, zero = {root}, deque([root]), terms.zero
    while pending:
        node = pending.popleft()
        for edge in terms.edges(node):
            price = terms.price(edge, None, zero)
            if price == math.inf:
                continue
            ends = flat._node_handle(node), flat._node_handle(edge.target)
            found.append((handle_of(edge), *ends, price))
            if edge.target not in seen and terms.fee(edge.target) != math.inf:
                seen.add(edge.target)
                pending.append(edge.target)
    found.sort()
    rows, sources, targets = (np.array([arc[i] for arc in found], WORD) for i in range(3))
    name = flat._parts.reader.name
    prices = inputs.as_costs(
        [a[3] for a in found], "costs", len(found), lambda i: name(found[i][0])
    )
    return ArcList(sources, targets, rows), prices


def _plus(weights: Array, fees: Array) -> Array:
    with np.errstate(over="ignore"):
        total: Array = widened(weights) + fees
    wrapped = total == np.inf if total.dtype.kind == "f" else weights > INT_MAX - fees
    if wrapped.any():
        raise CostOverflowError("an edge's cost and its node's cost do not fit in 64 bits together")
    return total
