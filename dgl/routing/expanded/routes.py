"""All routes between two stops, as paths in an expanded graph from one node to another."""

from __future__ import annotations

from collections.abc import Hashable
from typing import NamedTuple

import numpy as np

from dgl.flat.words import WORD
from dgl.routing._seeds import Seed
from dgl.routing.engine import Route
from dgl.routing.expanded import _searches
from dgl.routing.expanded.graph import SparseRows
from dgl.routing.expanded.links import arrival_links, departure_links
from dgl.routing.expanded.open_arcs import warn_of_clip
from dgl.routing.metric import has_overflowed, overflow
from dgl.routing.paths.builder import build_path
from dgl.routing.paths.path import Path
from dgl.routing.query import Query
from dgl.routing.router import Leg, ViaRoute
from dgl.values import Array, Cost

NO_ARC = -1


class SearchTree(NamedTuple):
    """The cheapest routes from the source, or to the target, by node."""

    is_reached: Array
    distances: Array  # floats, or unsigned integers that stop at 2**63; 0 if it is not reached
    arcs: Array  # that lead to it, or on from it; `NO_ARC` at the root too


class Routes:
    """A route is an array of the indices of its arcs, of which the first and the last are links.

    None runs over one of the two stops on its way.
    """

    def __init__(self, query: Query, stops: list[Hashable], job: str) -> None:
        self._searched, self._view = query.use_arrays(), query.view
        self._start, self._end = start, end = tuple(
            map(self._searched.waypoint, query.snapped(stops))
        )
        graph = self._searched.expanded
        if graph.clip_follows_routes:
            warn_of_clip(job)
        if under_stops := [
            seed.arc for seed in (*start.departures, *end.arrivals) if seed.arc >= 0
        ]:
            graph = graph.with_arcs(np.flatnonzero(~np.isin(graph.arcs, under_stops)))
        self.source, self.target = source, target = graph.node_count, graph.node_count + 1

        self._along_arc = along_arc = start.along_arc(end)
        direct = {seed.arc for seed in start.departures if seed.along_arc(end.arrivals)}
        leaving = [link for link in departure_links(graph, start) if link.seed.arc not in direct]
        arriving = [link for link in arrival_links(graph, end) if link.seed.arc not in direct]
        links = [(source, link.node, link.cost) for link in leaving]
        links += [(link.node, target, link.cost) for link in arriving]
        links += [(source, target, along_arc[0])] if along_arc else []
        self._seeds = [link.seed for link in (*leaving, *arriving)]  # by link
        tails, heads, costs = (np.array([link[field] for link in links]) for field in range(3))
        self.graph = graph.with_links(target + 1, tails, heads, costs if links else graph.costs[:0])

    @property
    def is_one_stop(self) -> bool:
        return self._start.is_at(self._end)

    def tree(self, backward: bool, limit: Cost = np.inf) -> SearchTree:
        rows = self.graph.backward if backward else self.graph.forward
        root = Seed(self.target if backward else self.source)
        with rows.search([root], paths=True) as workspace:
            keys, slots = _searches.search_tree(workspace, self.graph.bound_for(limit))
        is_reached, has_arc = keys != np.iinfo(keys.dtype).max, slots != np.iinfo(slots.dtype).max
        keys[~is_reached] = 0
        arcs = np.full(len(keys), NO_ARC)
        arcs[has_arc] = rows.index[slots[has_arc]]
        return SearchTree(is_reached, keys.view(float) if self.graph.is_float else keys, arcs)

    def checked_cost(self, cost: Cost) -> Cost:
        if has_overflowed(cost):
            raise overflow(self._end.given)
        return cost

    def end_of_needless_loop(self, route: Array) -> int | None:
        """How many of its first arcs show that it passes a node twice to no purpose, if it does.

        A loop has a purpose if the turns forbid the route without it, or make that cost more.
        """
        passed = self.graph.positions[self.graph.heads[route]]
        if len(np.unique(passed)) == len(passed):
            return None
        visits: dict[int, list[int]] = {}
        for after, position in enumerate(passed.tolist(), 1):
            for before in visits.setdefault(position, []):
                if end := self._end_of_short_cut(route, before, after):
                    return end
            visits[position].append(after)
        return None

    def _end_of_short_cut(self, route: Array, before: int, after: int) -> int | None:
        """Leave out `route[before:after]`, and see where that comes to the same node no dearer."""
        graph = self.graph
        node, saving = (
            graph.tails.item(route[before]),
            sum(graph.costs[route[before:after]].tolist()),
        )
        for end, arc in enumerate(route[after:].tolist(), after + 1):
            way = self._way_of(arc)
            other = next((i for i in _arcs_at(graph.forward, node) if self._way_of(i) == way), None)
            if other is None:
                return None
            node = graph.heads.item(other)
            saving += graph.costs.item(arc) - graph.costs.item(other)
            if node == graph.heads[arc] and saving >= 0:
                return end
        return None

    def _way_of(self, arc: int) -> tuple[int, bool]:
        """The graph's own arc that this one runs along, and whether it is a link."""
        link = arc - len(self.graph.arcs)
        return (self.graph.arcs.item(arc), False) if link < 0 else (self._seeds[link].arc, True)

    def edges_under_arcs(self) -> Array:
        """By arc, the row of the edge that it runs along, or -1 for a link to a node."""
        seeds = [*self._seeds, *(self._along_arc or ())[1:2]]
        rows: Array = np.r_[self.graph.arcs, np.array([seed.arc for seed in seeds], np.int64)] // 2
        return rows

    def path(self, route: Array) -> Path:
        """An empty route is that from a stop to itself."""
        graph, start, end = self.graph, self._start, self._end
        cost = self._searched.zero
        for each in graph.costs[route].tolist():  # in the order in which a search adds them
            cost += each
        legs: tuple[Leg, ...] = ()
        if len(route) == 1:
            assert self._along_arc is not None
            legs = (Leg(start, end, *self._along_arc[1:], None),)
        elif len(route):
            departure, arrival = (self._seeds[link - len(graph.arcs)] for link in route[[0, -1]])
            nodes, arcs = graph.positions[graph.tails[route[1:]]].astype(WORD), route[1:-1]
            priced = None if graph.edge_costs is None else graph.edge_costs[arcs].tolist()
            whole_edges = Route(cost, nodes, graph.rows[arcs], edge_costs=priced)
            legs = (Leg(start, end, departure, arrival, whole_edges),)
        return build_path(
            self._view, self._searched, start, ViaRoute(self.checked_cost(cost), legs)
        )


def _arcs_at(rows: SparseRows, node: int) -> list[int]:
    arcs: list[int] = rows.index[rows.first[node] : rows.first[node + 1]].tolist()
    return arcs
