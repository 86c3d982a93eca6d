"""One search from many stops, or to them: how far each state is, and which stop is nearest."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from dgl.routing import plain
from dgl.routing.dijkstra import KernelSearch
from dgl.routing.python_dijkstra import LazySearch
from dgl.routing.query_graph import Door, Stop, Ways
from dgl.values import Array, Cost


class Reach(NamedTuple):
    """By state."""

    distances: Array
    onward: Array  # the same with the node's cost, for a route that goes through
    owners: Array | None  # the index of the nearest stop, or -1


def reach(
    ways: Ways, stops: list[Stop], reverse: bool, limit: Cost = math.inf, owners: bool = False
) -> Reach:
    if reverse:
        ways.flat._require_version_2("in-edges, which a reverse search needs")
    seeds: dict[int, tuple[Door, int]] = {}
    for index, stop in enumerate(stops):
        for door in stop.entries if reverse else stop.exits:
            if door.state not in seeds or door[1:3] < seeds[door.state][0][1:3]:
                seeds[door.state] = door, index
    terms, states, found = ways.inner_terms(), list(seeds), None
    starts = {state: door.cost for state, (door, _) in seeds.items() if door.passes}
    if not owners and not starts:
        distances = plain.distances(terms, states, limit, reverse)
    else:
        engine = LazySearch(terms, states, reverse, starts) if terms.needs_python else None
        with engine or KernelSearch(
            terms, states, reverse=reverse, paths=owners, starts=starts
        ) as search:
            distances = search.distances(limit)
            if owners:
                index_of = np.full(len(distances) + 1, -1)
                index_of[states] = [index for _, index in seeds.values()]
                found = index_of[search.roots()]
    onward = distances if ways.fees is None else distances + ways.fees
    onward[[state for state in states if state not in starts]] = 0
    return Reach(distances, onward, found)
