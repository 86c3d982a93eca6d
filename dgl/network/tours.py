"""Round trips."""

from __future__ import annotations

from collections.abc import Hashable, Iterable
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np

from dgl.errors import CostOverflowError, InputError
from dgl.graph import GraphLike
from dgl.network import _tours
from dgl.network.stops import Deadline, as_seed, listed, named
from dgl.routing.clips import Clip
from dgl.routing.matrices import Matrix
from dgl.routing.metric import EdgeCosts
from dgl.routing.node_costs import NodeCosts
from dgl.routing.paths.path import Path
from dgl.routing.query import Query
from dgl.values import Array, Cost

MOST_EXACT, MOST_STOPS = 12, 10_000
_NEAR, _ROUNDS, _HEAT = 8, 100, 1.0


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
    seed, deadline = as_seed(seed), Deadline(time_limit)
    query = Query(graph, clip, costs, node_costs, needs_arrays=True)
    given = listed(stops, "stops")
    if len(given) > MOST_STOPS:
        raise InputError(f"a round trip has at most {MOST_STOPS:,} stops, not {len(given):,}")
    distinct: dict[Hashable, Hashable] = {}  # each node or place, as it was first given
    for waypoint in map(query.graph.waypoint, given):
        distinct.setdefault(
            waypoint.given if waypoint.node is None else waypoint.node, waypoint.given
        )
    given = list(distinct.values())
    matrix = Matrix(query, given, given).solve()
    _refuse_unreachable(matrix, given)
    order = _order(matrix, seed, deadline.start())
    paths = (query.path([given[a], given[b]]) for a, b in pairwise([*order, 0]))
    legs = [path for path in paths if path is not None]
    if len(legs) < len(order):
        raise InputError("the clip closed a way that it had left open; it must answer alike twice")
    return RoundTrip(sum(leg.cost for leg in legs), [given[index] for index in order], legs)


def _refuse_unreachable(matrix: Array, stops: list[Any]) -> None:
    """The stop that is named is one that has the fewest routes to and from the others."""
    cut = matrix == np.inf
    if cut.any():
        lost = len(stops) - 1 - int((cut.sum(axis=0) + cut.sum(axis=1))[::-1].argmax())
        if cut[:, lost].any():
            problem = f"cannot be reached from {named(stops[int(cut[:, lost].argmax())])}"
        else:
            problem = f"has no route to {named(stops[int(cut[lost].argmax())])}"
        raise InputError(f"the stop at {named(stops[lost])} {problem}")
    if matrix.max() > 1e300 / len(matrix):
        raise CostOverflowError("the cost of the round trip may not fit in 64 bits")


def _order(matrix: Array, seed: int, deadline: Deadline) -> list[int]:
    count = len(matrix)
    if count <= MOST_EXACT:
        return _tours.exact(matrix) if count > 1 else [0]
    symmetric = all(np.allclose(matrix[i], matrix[:, i], 1e-9, 0) for i in range(count))
    near = np.empty((count, _NEAR), np.int32)
    for stop in range(count):
        if symmetric:  # to the last bit, or a move and its undoing might both seem to gain
            matrix[stop, :stop] = matrix[:stop, stop]
        column = np.where(np.arange(count) == stop, np.inf, matrix[:, stop])
        near[stop] = np.argsort(column, kind="stable")[:_NEAR]
    tour = _tours.Tour(matrix, near, _nearest_next(matrix), symmetric, seed)
    for done in range(_ROUNDS):
        if deadline.has_passed():
            break
        tour.improve(min(100 + 2 * count, 1000), _HEAT * (1 - (done + 1) / _ROUNDS))
    return tour.result()


def _nearest_next(matrix: Array) -> list[int]:
    order, closed = [0], np.zeros(len(matrix))
    for _ in range(len(matrix) - 1):
        closed[order[-1]] = np.inf
        order.append(int((matrix[order[-1]] + closed).argmin()))
    return order
