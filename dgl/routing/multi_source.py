"""One search from many waypoints, or to them: how far each node is, and which is the nearest."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from dgl.flat.words import WORD
from dgl.routing._seeds import Seed, Waypoint
from dgl.routing.engines import choose_engine
from dgl.routing.query_graph import ArrayGraph
from dgl.storage import require_version_2
from dgl.values import Array, Cost


class NearestWaypoints(NamedTuple):
    """For the nodes of the turn graph, each at the index that `index_of` gives."""

    onward: Array  # the distance for a route that goes on from the node, and so pays its cost
    owners: Array | None  # the index of the nearest waypoint, or -1
    nodes: Array | None = None  # those that were reached, from index 1; None if all have their own
    indices: Array | None = None  # by node; 0 for one that was not reached

    def index_of(self, nodes: Array) -> Array:
        return nodes if self.indices is None else self.indices[nodes]


def distances_by_node(
    graph: ArrayGraph, waypoints: list[Waypoint], reverse: bool, limit: Cost = math.inf
) -> Array:
    """By node of the turn graph. Within a limit, only what lies within it is read."""
    seeds = [seed for seed, _ in _seeds(graph, waypoints, reverse)]
    engine = choose_engine(graph, "sweep" if limit == math.inf else "search")
    return engine.to_all(seeds, limit, reverse)


def nearest_waypoints(
    graph: ArrayGraph, waypoints: list[Waypoint], reverse: bool, with_owners: bool, limit: Cost
) -> NearestWaypoints:
    """Within a limit, only what lies within it is read."""
    owned_seeds = _seeds(graph, waypoints, reverse)
    seeds, node_costs = [seed for seed, _ in owned_seeds], graph.metric.node_costs
    seed_nodes = np.array([seed.node for seed in seeds], np.int64)
    if with_owners or limit < math.inf:
        engine = choose_engine(graph, "search")
        with engine.search(seeds, reverse=reverse, paths=True, to_all=True) as search:
            nodes, distances, origins = search.within(limit)
        indices = np.zeros(graph.turn_graph.node_count, WORD)  # whose pages cost only once used
        indices[seed_nodes] = [owner for _, owner in owned_seeds]
        owners = np.r_[-1, indices[origins].astype(np.int64)]
        indices[seed_nodes] = 0
        indices[nodes] = np.arange(1, len(nodes) + 1)
        nearest = NearestWaypoints(np.r_[np.inf, distances], owners, nodes, indices)
    else:
        nearest = NearestWaypoints(distances_by_node(graph, waypoints, reverse), None)
    if node_costs is not None:
        paid = graph.turn_graph.with_split_nodes(node_costs.as_array())
        paid[[seed.node for seed in seeds if not seed.passes]] = 0
        nearest.onward[:] += paid if nearest.nodes is None else np.r_[0, paid[nearest.nodes]]
    return nearest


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
