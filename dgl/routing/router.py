"""From waypoints to the best route through them, with one engine."""

from __future__ import annotations

import math
from collections import defaultdict
from dataclasses import dataclass
from itertools import pairwise
from typing import Protocol

from dgl.routing._seeds import Seed, Waypoint, index_of_best, resum
from dgl.routing.engine import Route
from dgl.routing.metric import has_overflowed, overflow
from dgl.routing.query_graph import QueryGraph
from dgl.values import Cost


class RouteFinder(Protocol):
    """The two queries of an engine that a router needs."""

    def distance(self, sources: list[Seed], targets: list[Seed]) -> Cost: ...
    def route(self, sources: list[Seed], targets: list[Seed]) -> Route | None: ...


@dataclass(slots=True)
class Leg:
    """The way from one waypoint to the next, by a seed of each.

    Without a route, both are places on one arc, and it runs along that arc.
    """

    start: Waypoint
    end: Waypoint
    departure: Seed
    arrival: Seed
    route: Route | None


@dataclass(slots=True)
class ViaRoute:
    """A route through two waypoints or more. It has no legs if only its cost is wanted."""

    cost: Cost
    legs: tuple[Leg, ...] = ()


class Router:
    """It never changes, so threads share it."""

    def __init__(self, graph: QueryGraph, engine: RouteFinder) -> None:
        self.graph, self.waypoint, self._engine = graph, graph.waypoint, engine

    def distance(self, start: Waypoint, end: Waypoint) -> Cost:
        if start.node is not None and end.node is not None:
            return self._engine.distance(start.departures, end.arrivals)
        route = self._single_leg(start, end, paths=False)
        return math.inf if route is None else route.cost

    def route(self, start: Waypoint, end: Waypoint) -> ViaRoute | None:
        if start.node is None or end.node is None:
            return self._single_leg(start, end, paths=True)
        route = self._engine.route(start.departures, end.arrivals)
        if route is None:
            return None
        return ViaRoute(route.cost, (Leg(start, end, _AT_NODE, _AT_NODE, route),))

    def _single_leg(self, start: Waypoint, end: Waypoint, paths: bool) -> ViaRoute | None:
        """As `via_route` for two waypoints, and sooner."""
        nothing, seeds = ViaRoute(self.graph.zero), start.departures
        if start.is_at(end):
            return nothing
        departures = [(seed, nothing) for seed in seeds]
        return self._best_leg(departures, seeds, nothing.cost, start, end, end.arrivals, paths)

    def via_route(self, waypoints: list[Waypoint], paths: bool) -> ViaRoute | None:
        """The best route through the waypoints in order, or None.

        The turn cost at a via node depends on the arriving edge, so keep the best route to each of
        its split nodes and continue from all of them.
        """
        waypoints = _without_repeats(waypoints)
        nothing = ViaRoute(self.graph.zero)
        if len(waypoints) == 1:
            return nothing
        departures = [(seed, nothing) for seed in waypoints[0].departures]
        for start, end in pairwise(waypoints[:-1]):
            found = [
                (onward, self._extend(departures, start, end, targets, paths))
                for targets, onward in self._ways_through(end)
            ]
            departures = [(seed, route) for seeds, route in found if route for seed in seeds]
        return self._extend(departures, waypoints[-2], waypoints[-1], waypoints[-1].arrivals, paths)

    def _ways_through(self, via: Waypoint) -> list[tuple[list[Seed], list[Seed]]]:
        """The arrivals in groups, each with the seeds by which a route goes on after those."""
        if via.node is not None:
            after_stop = self.graph.after_stop
            return [([seed], [Seed(after_stop(seed.node), passes=True)]) for seed in via.arrivals]
        # Part way through a longer turn, the arc leads to another split node than from a start.
        usual = {seed.arc: seed.node for seed in via.departures}
        groups: dict[tuple[int, int] | None, list[Seed]] = defaultdict(list)
        for seed in via.arrivals:
            groups[None if seed.onward == usual[seed.arc] else (seed.arc, seed.onward)].append(seed)

        def redirected(seed: Seed, arc: int, node: int) -> Seed:
            if seed.arc != arc:
                return seed
            return Seed(node, seed.offset, True, arc, seed.share, seed.arc_cost)

        return [
            (targets, [redirected(seed, *key) if key else seed for seed in via.departures])
            for key, targets in groups.items()
        ]

    def _extend(
        self,
        departures: list[tuple[Seed, ViaRoute]],
        start: Waypoint,
        end: Waypoint,
        targets: list[Seed],
        paths: bool,
    ) -> ViaRoute | None:
        """The best way on to `targets`. Each departure comes with the route that leads up to it."""
        # Only the differences count as offsets, so that no engine's sums can overflow.
        least = min((route.cost for _, route in departures), default=0)
        sources = [
            Seed(seed.node, seed.offset + (route.cost - least), seed.passes)
            for seed, route in departures
        ]
        return self._best_leg(departures, sources, least, start, end, targets, paths)

    def _best_leg(
        self,
        departures: list[tuple[Seed, ViaRoute]],
        sources: list[Seed],
        least: Cost,
        start: Waypoint,
        end: Waypoint,
        targets: list[Seed],
        paths: bool,
    ) -> ViaRoute | None:
        """`sources` are the departures' seeds, with what their routes cost beyond `least` added."""
        if not sources:
            return None
        route = self._engine.route(sources, targets) if paths else None
        if paths:
            cost = math.inf if route is None else route.cost
        else:
            cost = self._engine.distance(sources, targets)
        if isinstance(cost, float) and self.graph.has_integer_costs:
            cost = resum(cost, sources, targets)

        along_arc = None if end.node is not None else _best_along_arc(departures, least, targets)
        if along_arc is not None and along_arc[0] <= cost:
            cost, departure, before, arrival = along_arc
            legs = (*before.legs, Leg(start, end, departure, arrival, None))
        elif cost == math.inf:
            return None
        elif route is None:
            legs = ()
        else:
            departure, before = departures[index_of_best(sources, route.nodes[0])]
            arrival = targets[index_of_best(targets, route.nodes[-1])]
            legs = (*before.legs, Leg(start, end, departure, arrival, route))
        if has_overflowed(least + cost):
            raise overflow(end.given)
        return ViaRoute(least + cost, legs)


_AT_NODE = Seed(0)  # stands for the seed of a waypoint that is a node: it lies on no arc


def _best_along_arc(
    departures: list[tuple[Seed, ViaRoute]], least: Cost, targets: list[Seed]
) -> tuple[Cost, Seed, ViaRoute, Seed] | None:
    """The cheapest way between two places that passes no node, with its cost beyond `least`."""
    best = None
    for seed, route in departures:
        if found := seed.along_arc(targets):
            cost = found[0] + (route.cost - least)
            best = (cost, seed, route, found[1]) if best is None or cost < best[0] else best
    return best


def _without_repeats(waypoints: list[Waypoint]) -> list[Waypoint]:
    """Drop each that is at the one before, unless the route may go on from it by another edge."""
    last = len(waypoints) - 1
    return [waypoints[0]] + [
        b
        for index, (a, b) in enumerate(pairwise(waypoints), 1)
        if not a.is_at(b) or (index < last and a.identity() != b.identity())
    ]
