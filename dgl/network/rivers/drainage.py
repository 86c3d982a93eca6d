"""What each reach of a river gathers from those above it: a sum, and a stream order."""

from __future__ import annotations

import numpy as np

from dgl.algorithms._topological import kahn_order
from dgl.algorithms.conduits import Conduits
from dgl.algorithms.ordering import cycle_error, refuse_two_way_edges
from dgl.errors import CostError, CostOverflowError
from dgl.flat._permute import inverse
from dgl.flat.traversal._strong_components import strong_components
from dgl.flat.traversal.arcs import ArcList
from dgl.flat.words import WORD, gather
from dgl.graph import GraphLike
from dgl.network.rivers._drainage import strahler_orders, upstream_sums
from dgl.progress import Progress, reporting
from dgl.routing.clips import Clip
from dgl.routing.metric import EdgeCosts
from dgl.routing.node_costs import NodeCosts
from dgl.values import INT_MAX, Array


def accumulate(
    graph: GraphLike,
    values: EdgeCosts,
    *,
    clip: Clip | None = None,
    costs: EdgeCosts | None = None,
    node_costs: NodeCosts | None = None,
    progress: Progress = None,
) -> Array:
    """For each edge, its own value and that of each edge upstream of it, once.

    `values` is a column or an array by edge. Both arms of a fork get all that lies above it, and
    where they meet again, that counts once. Nothing passes a closed edge or node, and turns are
    ignored. It is exact for integers, and takes about O(n + m).

    >>> import dgl
    >>> braid = dgl.FlatGraph.from_arrays([1, 2, 2, 3], [2, 3, 3, 4])
    >>> accumulate(braid, [1000, 100, 10, 1])
    array([1000, 1100, 1010, 1111])
    """
    conduits = Conduits("accumulate", graph, clip, costs, node_costs, values)
    by_row = conduits.edge_values(values, "values")
    _check_sums(conduits, by_row)
    reaches, count = _reaches(conduits)
    with reporting(progress, "Summing") as report:
        first, heads, _ = _without_loops(reaches).by_source(count)
        order = kahn_order(first, heads, report)
        if len(order) < count:  # on a cycle, each edge is upstream of all, as if in a lake
            lakes = strong_components(first, heads).astype(WORD)
            reaches = _renumbered(reaches, lakes)
            order = kahn_order(*_without_loops(reaches).by_source(count)[:2], report)
        reaches = _renumbered(reaches, inverse(order))
        inflows = np.zeros(count, by_row.dtype)
        np.add.at(inflows, reaches.targets, by_row[reaches.rows])
        sums = upstream_sums(*_without_loops(reaches).by_source(count)[:2], inflows, report)
        report(count, count)
    totals = by_row.copy()
    own = np.where(reaches.sources == reaches.targets, 0, by_row[reaches.rows])
    totals[reaches.rows] = sums[reaches.sources] + own
    return totals


def stream_order(
    graph: GraphLike,
    *,
    clip: Clip | None = None,
    costs: EdgeCosts | None = None,
    node_costs: NodeCosts | None = None,
    progress: Progress = None,
) -> Array:
    """Each edge's Strahler order: 1 at a spring, and one more below two streams of one order.

    Arms of one stream do not raise it where they meet again. Nothing passes a closed edge or node,
    and turns are ignored. A cycle, other than a loop, is an error that lists it. O(n + m).

    >>> import dgl
    >>> stream_order(dgl.FlatGraph.from_arrays([1, 2, 3, 3, 4], [3, 3, 4, 4, 5]))
    array([1, 1, 2, 2, 2])
    """
    conduits = Conduits("stream_order", graph, clip, costs, node_costs)
    reaches, count = _reaches(conduits)
    flowing = _without_loops(reaches)
    with reporting(progress, "Ordering") as report:
        order = kahn_order(*flowing.by_source(count)[:2], report)
        if len(order) < count:
            raise cycle_error(conduits, flowing, order, "a stream order")
        ranks = inverse(order)
        tails, heads, rows = _renumbered(flowing, ranks)
        by_rank = strahler_orders(*ArcList(heads, tails, rows).by_source(count)[:2], report)
        report(count, count)
    orders = np.ones(conduits.edge_count, np.int64)
    orders[reaches.rows] = by_rank[ranks[reaches.sources]]
    return orders


def _reaches(conduits: Conduits) -> tuple[ArcList, int]:
    """An arc for each open edge, and the number of nodes. Arcs leave a closed node from a copy."""
    refuse_two_way_edges(conduits)
    arcs, closed = conduits.arcs, np.flatnonzero(conduits.is_closed)
    arcs = arcs.where(np.diff(arcs.rows.astype(np.int64), prepend=-1) != 0)  # a two-way loop once
    springs = np.arange(conduits.node_count, dtype=WORD)
    springs[closed] = conduits.node_count + np.arange(len(closed))
    return arcs._replace(sources=gather(springs, arcs.sources)), conduits.node_count + len(closed)


def _without_loops(arcs: ArcList) -> ArcList:
    return arcs.where(arcs.sources != arcs.targets)


def _renumbered(arcs: ArcList, numbers: Array) -> ArcList:
    return ArcList(gather(numbers, arcs.sources), gather(numbers, arcs.targets), arcs.rows)


def _check_sums(conduits: Conduits, by_row: Array) -> None:
    for row in np.flatnonzero(~np.isfinite(by_row))[:1].tolist():
        raise CostError(f"{conduits.view.row_name(row)} has {by_row[row]}, which cannot be summed")
    with np.errstate(over="ignore"):
        rough = np.abs(by_row, dtype=float).sum()
    if by_row.dtype.kind == "f":
        fits = rough < np.inf
    else:
        fits = rough < INT_MAX / 2 or sum(map(abs, by_row.tolist())) <= INT_MAX
    if not fits:
        raise CostOverflowError("the values add up to more than 64 bits hold")
