"""One search from many waypoints, or to them: how far each node is, and which is the nearest."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from dgl.routing._seeds import Seed, Waypoint
from dgl.routing.engines import choose_engine
from dgl.routing.query_graph import ArrayGraph
from dgl.storage import require_version_2
from dgl.values import Array, Cost


class NearestWaypoints(NamedTuple):
    """By node of the turn graph."""

    onward: Array  # the distance for a route that goes on from the node, and so pays its cost
    owners: Array | None  # the index of the nearest waypoint, or -1


def distances_by_node(
    graph: ArrayGraph, waypoints: list[Waypoint], reverse: bool, limit: Cost = math.inf
) -> Array:
    """By node of the turn graph. Within a limit, only what lies within it is read."""
    seeds = [seed for seed, _ in _seeds(graph, waypoints, reverse)]
    engine = choose_engine(graph, "sweep" if limit == math.inf else "search")
    return engine.to_all(seeds, limit, reverse)


def nearest_waypoints(
    graph: ArrayGraph, waypoints: list[Waypoint], reverse: bool, with_owners: bool
) -> NearestWaypoints:
    owned_seeds, owners = _seeds(graph, waypoints, reverse), None
    seeds = [seed for seed, _ in owned_seeds]
    if with_owners:
        engine = choose_engine(graph, "search")
        with engine.search(seeds, reverse=reverse, paths=True, to_all=True) as search:
            onward = search.to_all(math.inf)
            owner_of_seed = np.full(len(onward) + 1, -1)  # the last is for the origin -1
            owner_of_seed[[seed.node for seed in seeds]] = [owner for _, owner in owned_seeds]
            owners = owner_of_seed[search.origins()]
    else:
        onward = distances_by_node(graph, waypoints, reverse)
    if graph.metric.node_costs is not None:
        onward += graph.turn_graph.with_split_nodes(graph.metric.node_costs.as_array())
        onward[[seed.node for seed in seeds if not seed.passes]] = 0
    return NearestWaypoints(onward, owners)


def _seeds(graph: ArrayGraph, waypoints: list[Waypoint], reverse: bool) -> list[tuple[Seed, int]]:
    """The best seed at each node that has any, and the index of its waypoint."""
    if reverse:
        require_version_2(graph.reader.topology.version, "in-edges, which a reverse search needs")
    best: dict[int, tuple[Seed, int]] = {}
    for index, waypoint in enumerate(waypoints):
        for seed in waypoint.arrivals if reverse else waypoint.departures:
            rival = best[seed.node][0] if seed.node in best else None
            if rival is None or (seed.offset, seed.passes) < (rival.offset, rival.passes):
                best[seed.node] = seed, index
    return list(best.values())
