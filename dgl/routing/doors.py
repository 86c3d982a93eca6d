"""Many stops' doors as arrays, so that a batch on the inner graph answers for the stops."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable

import numpy as np

from dgl.flat.words import concatenated_ranges
from dgl.routing.query_graph import Door, Stop, Ways, is_same, straight
from dgl.values import Array

Solve = Callable[[Array, Array], Array]


class _Doors:
    def __init__(self, ways: Ways, groups: list[list[Door]]) -> None:
        doors = [door for group in groups for door in group or [Door(0, np.inf, False)]]
        self.counts = np.array([len(group) or 1 for group in groups])
        self.first = np.cumsum(self.counts) - self.counts
        self.states = np.array([door.state for door in doors])
        self.costs = np.array([door.cost for door in doors], float)
        self.tolls = np.zeros(len(doors))
        if ways.fees is not None:
            self.tolls = np.where([door.passes for door in doors], ways.fees[self.states], 0.0)


def _through(exits: _Doors, a: Array, entries: _Doors, b: Array, between: Array) -> Array:
    """See `Ways.toll`."""
    tolls = exits.tolls[a], entries.tolls[b]
    if tolls[0].any() or tolls[1].any():
        between += np.where(
            exits.states[a] == entries.states[b], np.minimum(*tolls), np.add(*tolls)
        )
    between += exits.costs[a]
    between += entries.costs[b]
    return between


def _direct(start: Stop, end: Stop) -> float:
    return 0 if is_same(start, end) else (straight(start, end) or [np.inf])[0]


def matrix(ways: Ways, starts: list[Stop], ends: list[Stop], solve: Solve) -> Array:
    exits, entries = (
        _Doors(ways, [s.exits for s in starts]),
        _Doors(ways, [e.entries for e in ends]),
    )
    a, b = np.arange(len(exits.states))[:, None], np.arange(len(entries.states))
    costs = _through(exits, a, entries, b, solve(exits.states, entries.states))
    costs = np.minimum.reduceat(np.minimum.reduceat(costs, exits.first), entries.first, axis=1)
    on_edge = defaultdict(list)
    for column, end in enumerate(ends):
        for edge in _edges(end):
            on_edge[edge].append(column)
    for row, start in enumerate(starts):
        for column in {column for edge in _edges(start) for column in on_edge[edge]}:
            costs[row, column] = min(costs[row, column], _direct(start, ends[column]))
    return costs


def _edges(stop: Stop) -> set[int]:
    return (
        set() if stop.position is not None else {stop.given.edge_id, stop.given.opposite} - {None}
    )


def pairs(ways: Ways, starts: list[Stop], ends: list[Stop], solve: Solve) -> Array:
    exits, entries = (
        _Doors(ways, [s.exits for s in starts]),
        _Doors(ways, [e.entries for e in ends]),
    )
    counts = exits.counts * entries.counts
    a, b = np.divmod(
        concatenated_ranges(np.zeros_like(counts), counts), entries.counts.repeat(counts)
    )
    a, b = a + exits.first.repeat(counts), b + entries.first.repeat(counts)
    costs = _through(exits, a, entries, b, solve(exits.states[a], entries.states[b]))
    least: Array = np.minimum.reduceat(costs, np.cumsum(counts) - counts)
    return np.minimum(least, list(map(_direct, starts, ends)))
