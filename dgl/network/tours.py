"""Round trips: a cost matrix of the stops, a travelling salesman tour of it, and its legs."""

from __future__ import annotations

from collections.abc import Hashable, Iterable
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np

from dgl.errors import CostOverflowError, InputError
from dgl.graph import GraphLike
from dgl.network import _tours
from dgl.network.arguments import Deadline, locations_for, name_location
from dgl.routing.clips import Clip
from dgl.routing.matrices import Matrix
from dgl.routing.metric import EdgeCosts
from dgl.routing.node_costs import NodeCosts
from dgl.routing.paths.path import Path
from dgl.routing.query import Query
from dgl.values import Array, Cost, as_random_seed

MAX_STOPS = 10_000
_MAX_EXACT_STOPS = 12
_NEIGHBOR_COUNT = 8  # of each stop, among which the local search looks for moves
_STAGES = 100  # between two of them the temperature falls, and the deadline is checked
_START_TEMPERATURE = 1.0  # as a share of a mean leg's cost


@dataclass(frozen=True)
class RoundTrip:
    """`legs[i]` is the path from `stops[i]` to the next. The last leads back to the first."""

    cost: Cost
    stops: list[Any]
    legs: list[Path]

    def __repr__(self) -> str:
        return f"<RoundTrip of {len(self.stops)} stops, cost {self.cost}>"


def round_trip(
    graph: GraphLike,
    stops: Iterable[Hashable],
    *,
    seed: int = 0,
    time_limit: float | None = 10,
    clip: Clip | None = None,
    costs: EdgeCosts | None = None,
    node_costs: NodeCosts | None = None,
) -> RoundTrip:
    """A cheap closed tour through the stops, from the first. Up to 12 stops, it is the cheapest.

    Beyond that a local search does a fixed amount of work, unless `time_limit` seconds end it
    first. Until then, the same seed gives the same tour.

    >>> import dgl
    >>> round_trip(dgl.FlatGraph.from_arrays(["a", "b"], ["b", "a"], [2, 5]), ["a", "b"])
    <RoundTrip of 2 stops, cost 7>
    """
    seed, deadline = as_random_seed(seed), Deadline(time_limit)
    query = Query(graph, clip, costs, node_costs, needs_arrays=True)
    given = locations_for(query, stops, "stops")
    if len(given) > MAX_STOPS:
        raise InputError(f"a round trip has at most {MAX_STOPS:,} stops, not {len(given):,}")
    distinct: dict[Hashable, Hashable] = {}  # each node or place, as it was first given
    for waypoint in map(query.graph.waypoint, given):
        distinct.setdefault(waypoint.identity(), waypoint.given)
    given = list(distinct.values())
    matrix = Matrix(query, given, given).solve()
    no_route = matrix == np.inf
    if not (_reaches_all(no_route) and _reaches_all(no_route.T)):
        raise _unreachable(no_route, given)
    dearest = matrix.max(where=~no_route, initial=0)
    if dearest > 1e300 / len(matrix):
        raise CostOverflowError("the cost of the round trip may not fit in 64 bits")
    # A banned turn or a closed node at a stop can bar a leg that no tour needs.
    matrix[no_route] = (dearest + 1) * len(matrix)
    order = _visiting_order(matrix, seed, deadline.start())
    if no_route[order, np.roll(order, -1)].any():
        raise _unreachable(no_route, given)
    paths = (query.path([given[a], given[b]]) for a, b in pairwise([*order, 0]))
    legs = [path for path in paths if path is not None]
    if len(legs) < len(order):
        raise InputError("the clip closed a way that it had left open; it must answer alike twice")
    return RoundTrip(sum(leg.cost for leg in legs), [given[index] for index in order], legs)


def _reaches_all(no_route: Array) -> bool:
    """Whether legs lead from the first stop to every other."""
    is_unreached = np.arange(len(no_route)) > 0
    pending = [0]
    while pending and is_unreached.any():
        found = np.flatnonzero(is_unreached & ~no_route[pending.pop()])
        is_unreached[found] = False
        pending += found.tolist()
    return not is_unreached.any()


def _unreachable(no_route: Array, stops: list[Hashable]) -> InputError:
    """Blame the last stop of those that lack most routes."""
    missing_routes = no_route.sum(axis=0) + no_route.sum(axis=1)
    worst = len(stops) - 1 - int(missing_routes[::-1].argmax())
    if no_route[:, worst].any():
        source = stops[int(no_route[:, worst].argmax())]
        problem = f"cannot be reached from {name_location(source)}"
    else:
        target = stops[int(no_route[worst].argmax())]
        problem = f"has no route to {name_location(target)}"
    return InputError(f"the stop at {name_location(stops[worst])} {problem}")


def _visiting_order(matrix: Array, seed: int, deadline: Deadline) -> list[int]:
    """The stops' indices in the order of a cheap tour from stop 0. It may change the matrix."""
    count = len(matrix)
    if count <= _MAX_EXACT_STOPS:
        return _tours.held_karp(matrix) if count > 1 else [0]
    symmetric = all(np.allclose(matrix[i], matrix[:, i], rtol=1e-9, atol=0) for i in range(count))
    neighbors = np.empty((count, _NEIGHBOR_COUNT), np.int32)
    for stop in range(count):
        if symmetric:  # make it exactly so, or a move and its undoing might both seem to gain
            matrix[stop, :stop] = matrix[:stop, stop]
        costs_to_stop = np.where(np.arange(count) == stop, np.inf, matrix[:, stop])
        neighbors[stop] = np.argsort(costs_to_stop, kind="stable")[:_NEIGHBOR_COUNT]
    search = _tours.TourSearch(matrix, neighbors, _nearest_neighbor_tour(matrix), symmetric, seed)
    kicks = min(100 + 2 * count, 1000)
    for stage in range(1, _STAGES + 1):
        if deadline.has_passed():
            break
        search.improve(kicks, _START_TEMPERATURE * (1 - stage / _STAGES))
    return search.best_tour()


def _nearest_neighbor_tour(matrix: Array) -> list[int]:
    """From stop 0, always on to the cheapest stop that has not been visited."""
    order = [0]
    penalty = np.zeros(len(matrix))  # inf for the visited stops
    for _ in range(len(matrix) - 1):
        current = order[-1]
        penalty[current] = np.inf
        order.append(int((matrix[current] + penalty).argmin()))
    return order
