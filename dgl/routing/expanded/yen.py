"""The k cheapest loopless paths.

The method is that of Jin Yen, "Finding the k shortest loopless paths in a network", 1971. Each path
that is found divides the paths that are left into *branches*, by the arc at which they first leave
it. Two things spare nearly all of its searches. Costs are reduced by one tree of routes to the
target, so that a search follows the target's direction, as A* does. And a branch waits under a
lower bound of its cost, and is searched only once that is the least of all.
"""

from __future__ import annotations

from collections.abc import Hashable, Iterator
from heapq import heappop, heappush
from itertools import count, islice
from typing import NamedTuple

import numpy as np

from dgl.flat.costs import Costs
from dgl.flat.words import concatenated_ranges, narrowed
from dgl.graph import GraphLike
from dgl.progress import Progress, reporting
from dgl.routing._seeds import Seed
from dgl.routing.clips import Clip
from dgl.routing.expanded._searches import search_to
from dgl.routing.expanded.routes import Routes
from dgl.routing.metric import EdgeCosts
from dgl.routing.node_costs import NodeCosts
from dgl.routing.paths.path import Path
from dgl.routing.query import Query
from dgl.values import INT_MAX, Array, Cost, as_count

_CLOSED = -1  # all bits, which is how Dijkstra's kernel knows a closed node
_NO_SLOTS = np.zeros(0, np.int64)


def shortest_paths(
    graph: GraphLike,
    source: Hashable,
    target: Hashable,
    k: int,
    *,
    clip: Clip | None = None,
    costs: EdgeCosts | None = None,
    node_costs: NodeCosts | None = None,
    progress: Progress = None,
) -> list[Path]:
    """The k cheapest routes that pass no node twice, cheapest first, or all if there are fewer.

    Routes over parallel edges differ. With turns, a route may pass a node twice where it would be
    forbidden or dearer without that loop. O(n + m), and as a rule a few short searches a route.

    >>> import dgl
    >>> graph = dgl.FlatGraph.from_arrays([1, 2, 1], [2, 3, 3], [4, 5, 10])
    >>> [(path.cost, path.nodes) for path in shortest_paths(graph, 1, 3, 5)]
    [(9, [1, 2, 3]), (10, [1, 3])]
    """
    wanted, paths = as_count(k, "k"), list[Path]()
    query = Query(graph, clip, costs, node_costs, needs_arrays=True)
    routes = Routes(query, [source, target], "shortest_paths")
    with reporting(progress, "Searching") as report:
        for route in islice(cheapest_first(routes), wanted):
            paths.append(routes.path(route))
            report(len(paths), wanted)
            query.view.check()
        if len(paths) < wanted:
            report(wanted, wanted)
    return sorted(paths, key=lambda path: path.cost)  # reduced floats round otherwise


def cheapest_first(routes: Routes) -> Iterator[Array]:
    """All routes that have no needless loop."""
    return iter([_NO_SLOTS]) if routes.is_one_stop else _Yen(routes).cheapest_first()


class _Branch(NamedTuple):
    """The paths that begin with these slots, and then take none of the banned ones."""

    prefix: Array
    prefix_excess: Cost  # its reduced cost
    banned: Array


class _Entry(NamedTuple):
    """A branch in the queue, under the reduced cost of its best path, or a lower bound of that."""

    excess: Cost
    is_bound: bool
    number: int  # which keeps ties in order
    branch: _Branch
    best: Array | None  # its slots, once it has been searched
    siblings: Iterator[tuple[Cost, _Branch]] | None  # dearer ones, which are not yet queued


class _Yen:
    """It works in the slots of the graph's forward rows."""

    def __init__(self, routes: Routes) -> None:
        self._routes, graph = routes, routes.graph
        tree, rows = routes.tree(backward=True), graph.forward
        self._closed = np.where(tree.is_reached, 0, _CLOSED)
        routes.checked_cost(tree.distances.item(routes.source))
        ahead, here = tree.distances[rows.node], tree.distances[graph.tails[rows.index]]
        most = np.finfo(float).max if graph.is_float else INT_MAX
        with np.errstate(over="ignore", invalid="ignore"):
            by_arc = rows.costs.values.astype(ahead.dtype) + ahead
            reduced = np.where(by_arc > here, np.minimum(by_arc - here, most), 0)
        self._reduced = reduced.astype(graph.costs.dtype)
        costs = Costs(narrowed(self._reduced), 0, rows.costs.typical)
        self._rows = rows._replace(costs=costs)
        self._queue: list[_Entry] = []
        self._numbers = count()

    def cheapest_first(self) -> Iterator[Array]:
        """Routes, as `Routes` takes them."""
        self._queue_next(iter([(0, _Branch(_NO_SLOTS, 0, _NO_SLOTS))]))
        while self._queue:
            entry = heappop(self._queue)
            if entry.siblings is not None:
                self._queue_next(entry.siblings)
            if entry.best is None:
                self._search(entry.branch, entry.excess)
                continue
            route = self._rows.index[entry.best].astype(np.int64)
            loop_end = self._routes.end_of_needless_loop(route)
            if loop_end is None:
                yield route
            # All paths that begin with a needless loop are passed over together.
            self._queue_next(self._branches(entry.branch, entry.best[:loop_end]))

    def _queue_next(self, branches: Iterator[tuple[Cost, _Branch]]) -> None:
        for excess, branch in islice(branches, 1):
            heappush(self._queue, _Entry(excess, True, next(self._numbers), branch, None, branches))

    def _nodes(self, slots: Array) -> Array:
        """The source, and the head of each."""
        nodes: Array = np.r_[self._routes.source, self._rows.node[slots].astype(np.int64)]
        return nodes

    def _branches(self, parent: _Branch, path: Array) -> Iterator[tuple[Cost, _Branch]]:
        """What is left of a branch without this path, by the cheapest arc that leaves the path."""
        rows, nodes, least = self._rows, self._nodes(path), len(parent.prefix)
        starts = rows.first[nodes[least:-1]].astype(np.int64)
        counts = rows.first[nodes[least:-1] + 1] - starts
        slots = concatenated_ranges(starts, counts)
        depths = np.arange(least, len(path)).repeat(counts)

        heads, order = rows.node[slots], np.argsort(nodes)
        depth_of_head = order[np.searchsorted(nodes[order], heads) % len(nodes)]
        turns_back = (nodes[depth_of_head] == heads) & (depth_of_head <= depths)
        is_taken = (slots == path[depths]) | np.isin(slots, parent.banned)
        is_open = ~(turns_back | is_taken) & (self._closed[heads] != _CLOSED)
        slots, depths = slots[is_open], depths[is_open]

        # As objects, integers cannot overflow.
        so_far = np.r_[0, np.cumsum(self._reduced[path].astype(object))]
        bounds = so_far[depths] + self._reduced[slots].astype(object)
        order = np.argsort(bounds, kind="stable")
        cheapest = order[np.sort(np.unique(depths[order], return_index=True)[1])]
        return _in_turn(parent, path, so_far, depths[cheapest], bounds[cheapest])

    def _search(self, branch: _Branch, excess: Cost) -> None:
        """Queue it again with its best path, or if that lies far ahead, with a greater bound."""
        rows, nodes = self._rows, self._nodes(branch.prefix)
        slots = np.setdiff1d(np.arange(*rows.first[nodes[-1] :][:2].tolist()), branch.banned)
        slots = slots[np.argsort(self._reduced[slots], kind="stable")]
        seeds = list(map(Seed, rows.node[slots].tolist(), self._reduced[slots].tolist()))
        limit = None
        if self._queue:
            limit = 2 * max(excess, self._queue[0].excess) - branch.prefix_excess
        before, best = self._closed[nodes], None
        self._closed[nodes] = _CLOSED
        with rows.search(seeds, paths=True, closed=self._closed) as workspace:
            found = search_to(workspace, self._routes.target, limit)
            if found is not None and found[1]:
                passed, later = workspace.trace(self._routes.target)
                leaving = slots[(rows.node[slots] == passed[-1]).argmax()]
                best = np.r_[branch.prefix, leaving, np.array(later[::-1], np.int64)]
        self._closed[nodes] = before
        if found is not None:
            excess, number = branch.prefix_excess + found[0], next(self._numbers)
            heappush(self._queue, _Entry(excess, best is None, number, branch, best, None))


def _in_turn(
    parent: _Branch, path: Array, so_far: Array, depths: Array, bounds: Array
) -> Iterator[tuple[Cost, _Branch]]:
    """The branches that leave a path at these depths. Each is made only when its turn comes."""
    for depth, bound in zip(depths, bounds, strict=True):
        inherited = parent.banned if depth == len(parent.prefix) else _NO_SLOTS
        yield bound, _Branch(path[:depth], so_far[depth], np.r_[inherited, path[depth]])
