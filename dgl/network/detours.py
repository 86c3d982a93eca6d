"""Alternative routes: a few that really differ from the best, and from each other.

A candidate is the cheapest route by way of one arc, which two search trees give for all arcs at
once. Its *plateau* is the stretch around that arc which lies in both trees. The longer that is, the
less the route looks like a pointless detour. Candidates are ranked as in Abraham, Delling, Goldberg
and Werneck, "Alternative routes in road networks", 2013: by twice their cost, plus what they share
with the routes that were chosen, less their plateau.
"""

from __future__ import annotations

from collections.abc import Hashable, Iterator

import numpy as np

from dgl.errors import InputError
from dgl.graph import GraphLike
from dgl.progress import Progress, reporting
from dgl.routing.clips import Clip
from dgl.routing.expanded.routes import NO_ARC, Routes, SearchTree
from dgl.routing.expanded.yen import cheapest_first
from dgl.routing.metric import EdgeCosts
from dgl.routing.node_costs import NodeCosts
from dgl.routing.paths.path import Path
from dgl.routing.query import Query
from dgl.values import Array, as_count, is_integer, show

_MOST_LOOPS = 2000  # candidates that may turn out to loop, before the search for one more ends
_ROUNDING = 1 + 1e-12


def alternatives(
    graph: GraphLike,
    source: Hashable,
    target: Hashable,
    count: int = 3,
    *,
    max_detour: float = 1.4,
    max_overlap: float = 0.6,
    clip: Clip | None = None,
    costs: EdgeCosts | None = None,
    node_costs: NodeCosts | None = None,
    progress: Progress = None,
) -> list[Path]:
    """A cheapest route and up to `count - 1` others, by cost. It is empty if there is no route.

    None costs more than `max_detour` times the cheapest. The edges that any two share cost at most
    `max_overlap` times the cheapest. They honour turns, and loop only where those demand it. Each
    is the cheapest route by way of some edge, so others that keep the bounds may exist. Three
    searches.

    >>> import dgl
    >>> graph = dgl.FlatGraph.from_arrays([1, 2, 1, 1], [2, 3, 3, 3], [4, 5, 10, 20])
    >>> [path.cost for path in alternatives(graph, 1, 3)]
    [9, 10]
    """
    wanted = as_count(count, "count")
    detour = _as_factor(max_detour, "max_detour", 1, np.inf, "1 or more, such as 1.4")
    overlap = _as_factor(max_overlap, "max_overlap", 0, 1, "from 0 to 1")
    query = Query(graph, clip, costs, node_costs, needs_arrays=True)
    routes, paths = Routes(query, [source, target], "alternatives"), list[Path]()
    with reporting(progress, "Searching") as report:
        for route in _chosen_routes(routes, detour, overlap):
            paths.append(routes.path(route))
            if len(paths) == wanted:
                break
            report(len(paths), wanted)
        report(wanted, wanted)
    return paths[:1] + sorted(paths[1:], key=lambda path: path.cost)


def _as_factor(value: object, name: str, least: float, most: float, expected: str) -> float:
    if not (
        (is_integer(value) or isinstance(value, float | np.floating)) and least <= value <= most
    ):
        raise InputError(
            f"{name} is a multiple of the cheapest cost, {expected}, not {show(value)}"
        )
    return float(value)


def _chosen_routes(routes: Routes, detour: float, overlap: float) -> Iterator[Array]:
    graph = routes.graph
    route = next(cheapest_first(routes), None)
    if route is None:
        return
    yield route
    if routes.is_one_stop:
        return
    best = float(graph.costs[route].sum(dtype=float))
    limit = np.inf if detour == np.inf else best * detour * _ROUNDING
    outward = _Tree(routes.tree(False, limit), graph.tails)
    inward = _Tree(routes.tree(True, limit), graph.heads)
    costs, tails, heads = graph.costs.astype(float), graph.tails, graph.heads
    totals = outward.distances[tails] + costs + inward.distances[heads]

    # A plateau's arcs all give one route, which the arc before it gives too.
    is_outward = outward.arcs[heads] == np.arange(len(costs))
    is_inward = inward.arcs[tails] == np.arange(len(costs))
    vias = np.flatnonzero((totals <= limit) & (totals < np.inf) & ~is_inward)
    passed = graph.positions
    before, after = passed[outward.parents[tails[vias]]], passed[inward.parents[heads[vias]]]
    is_whole = vias < len(graph.arcs)
    turns_round = is_whole & ((before == passed[heads[vias]]) | (after == passed[tails[vias]]))
    vias = vias[~turns_round]
    plateaus = inward.sums(costs, is_outward)[heads[vias]] + costs[vias] * is_outward[vias]
    scores = 2 * totals[vias] - plateaus

    ways = routes.edges_under_arcs()
    chosen = {route.tobytes()}
    while True:
        shared_costs = np.where(np.isin(ways, ways[route]), costs, 0)
        shared = shared_costs[vias] + outward.sums(shared_costs)[tails[vias]]
        shared += inward.sums(shared_costs)[heads[vias]]
        differs = shared <= overlap * best * _ROUNDING
        vias, scores = vias[differs], (scores + shared)[differs]
        order = np.argsort(scores, kind="stable")
        for tried, via in enumerate(vias[order[:_MOST_LOOPS]].tolist(), 1):
            there, onward = outward.arcs_from(tails.item(via)), inward.arcs_from(heads.item(via))
            route = np.array([*there[::-1], via, *onward], np.int64)
            if route.tobytes() not in chosen and routes.end_of_needless_loop(route) is None:
                vias, scores = vias[order[tried:]], scores[order[tried:]]
                break
        else:
            return
        chosen.add(route.tobytes())
        yield route


class _Tree:
    """A search tree, in which each node's parent is nearer to the root. Others are their own."""

    def __init__(self, tree: SearchTree, near_ends: Array) -> None:
        self.arcs, self._members = tree.arcs, np.flatnonzero(tree.arcs != NO_ARC)
        self.distances = np.where(tree.is_reached, tree.distances, np.inf)
        self.parents = np.arange(len(tree.arcs))
        self.parents[self._members] = near_ends[tree.arcs[self._members]]

    def arcs_from(self, node: int) -> list[int]:
        """On the way to the root."""
        arcs = []
        while (arc := self.arcs.item(node)) != NO_ARC:
            arcs.append(arc)
            node = self.parents.item(node)
        return arcs

    def sums(self, by_arc: Array, may_pass: Array | None = None) -> Array:
        """By node, the sum on the way to the root, or to the first arc that it may not pass."""
        nodes = self._members
        nodes = nodes if may_pass is None else nodes[may_pass[self.arcs[nodes]]]
        sums, ahead = np.zeros(len(self.arcs)), np.arange(len(self.arcs))
        sums[nodes], ahead[nodes] = by_arc[self.arcs[nodes]], self.parents[nodes]
        while len(nodes):  # each round doubles the stretch that a node's sum is of
            above = ahead[nodes]
            sums[nodes] += sums[above]
            ahead[nodes] = further = ahead[above]
            nodes = nodes[further != above]
        return sums
