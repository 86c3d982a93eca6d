"""Routes with turns, places and via points: the best choice of doors, and the path through them."""

from __future__ import annotations

import heapq
import math
from collections.abc import Iterator
from functools import partial
from itertools import pairwise
from typing import Any, NamedTuple

from dgl.routing import plain
from dgl.routing.index.engine import router_of
from dgl.routing.path import Leg, Path, checked_distance
from dgl.routing.query_graph import Door, Spot, Stop, Ways, is_same, straight
from dgl.values import Cost


class _Hop(NamedTuple):
    """From one stop to the next: by two doors, or along one arc between two spots."""

    start: Stop
    end: Stop
    exit: Any
    entry: Any


class _Trip(NamedTuple):
    cost: Cost
    hops: tuple[_Hop, ...]
    exits: list[Door]  # by which it may go on


class Trips:
    def __init__(self, ways: Ways, keeps_searches: bool = False) -> None:
        self._ways, self._terms = ways, ways.inner_terms()
        self._router = router_of(ways.graph) if self._terms.are_plain else None
        self._searches: dict[int, plain.Resumable] = {}
        self._keeps = keeps_searches

    def distance(self, stops: list[Stop]) -> Cost:
        trip = self._best(stops)
        return math.inf if trip is None else trip.cost

    def path(self, stops: list[Stop]) -> Path | None:
        trip = self._best(stops)
        if trip is None:
            return None
        ways, parts = self._ways, [self._inner_path(hop) for hop in trip.hops]
        states: list[Any] = [] if stops[0].position is None else [stops[0].position]
        rows: list[int] = []
        for hop, part in zip(trip.hops, parts, strict=True):
            if part is None:
                rows.append(hop.exit.arc // 2)
                continue
            states += part.nodes[hop.exit.spot is None :]
            ends = ([door.spot.arc // 2] if door.spot else [] for door in (hop.exit, hop.entry))
            rows += [*next(ends), *part.edges, *next(ends)]
        topology = ways.flat._topology
        nodes = topology.nodes.take(ways.inner.positions(states)).tolist()
        edges = topology.edges.take(ways.inner.rows(rows)).tolist()
        path = Path(trip.cost, nodes, edges, partial(self._legs, trip.hops, parts))
        return ways.terms.own_path(path)

    def nearest_first(self, start: Stop) -> Iterator[tuple[Any, Cost]]:
        def through(exit: Door) -> Iterator[tuple[Cost, int]]:
            for state, distance in self._search(exit.state):
                yield exit.cost + self._ways.toll(exit, Door(state, 0, False)) + distance, state

        seen = set()
        for distance, state in heapq.merge(*map(through, start.exits)):
            node = self._ways.node(state)
            if distance < math.inf and node not in seen:
                seen.add(node)
                yield node, distance

    def _best(self, stops: list[Stop]) -> _Trip | None:
        """A via node is passed, so each state that it can be reached in goes on by itself."""
        stops = [stops[0], *(b for a, b in pairwise(stops) if not is_same(a, b))]
        trips = [_Trip(0 if self._router else self._terms.zero, (), stops[0].exits)]
        for start, end in pairwise(stops):
            if not self._keeps:
                self._searches = {}
            arrivals: dict[int | None, _Trip] = {}
            for trip in trips:
                for cost, exit, entry in self._hops(start, end, trip.exits):
                    key = None if end.position is None else entry.state
                    if cost < math.inf and (
                        key not in arrivals or trip.cost + cost < arrivals[key].cost
                    ):
                        exits = end.exits if key is None else [Door(key, 0, True)]
                        hops = (*trip.hops, _Hop(start, end, exit, entry))
                        arrivals[key] = _Trip(
                            checked_distance(trip.cost + cost, end.given), hops, exits
                        )
            trips = list(arrivals.values())
        return min(trips, key=lambda trip: trip.cost, default=None)

    def _hops(self, start: Stop, end: Stop, exits: list[Door]) -> Iterator[tuple[Cost, Any, Any]]:
        if direct := straight(start, end):
            yield direct
        for exit in exits:
            for entry in end.entries:
                between = self._between(exit.state, entry.state, len(end.entries) > 1)
                yield exit.cost + between + self._ways.toll(exit, entry) + entry.cost, exit, entry

    def _between(self, a: int, b: int, more_follow: bool) -> Cost:
        if self._router is not None:
            return self._router.distance(a, b)
        if more_follow or self._keeps or self._terms.needs_python:
            return self._search(a).distance_to(b)
        return plain.distance(self._terms, a, b)

    def _search(self, state: int) -> plain.Resumable:
        if state not in self._searches:
            self._searches[state] = plain.Resumable(self._terms, state)
        return self._searches[state]

    def _inner_path(self, hop: _Hop) -> Path | None:
        if isinstance(hop.exit, Spot):
            return None
        a, b = hop.exit.state, hop.entry.state
        return self._search(a).path_to(b) if a in self._searches else plain.path(self._terms, a, b)

    def _legs(self, hops: tuple[_Hop, ...], parts: list[Path | None]) -> list[Leg]:
        ways, legs = self._ways, list[Leg]()

        def add(arc: int, turn: Cost, price: Cost, start: Any = None, end: Any = None) -> None:
            """`start` and `end` are a place and its share of the arc, or None at a node."""
            edge = ways.edge(arc)
            fee = ways.terms.fee(edge.source) if legs and start is None else 0
            (a, before), (b, after) = start or (edge.source, 0), end or (edge.target, 1)
            span = (1 - before, 1 - after) if arc % 2 else (before, after)
            legs.append(Leg(edge, fee + turn, price, (a, b), span))

        for (start, end, exit, entry), part in zip(hops, parts, strict=True):
            if part is None:
                price = exit.price * entry.share - exit.price * exit.share
                add(exit.arc, 0, price, (start.given, exit.share), (end.given, entry.share))
                continue
            if exit.spot:
                add(exit.spot.arc, 0, exit.cost, start=(start.given, exit.spot.share))
            for leg in part._read_legs():
                turn = ways.inner.extra(leg.edge.id)
                add(ways.arc_of(leg.edge), turn, leg.price - turn)
            if entry.spot:
                add(
                    entry.spot.arc,
                    entry.turn,
                    entry.cost - entry.turn,
                    end=(end.given, entry.spot.share),
                )
        return legs
