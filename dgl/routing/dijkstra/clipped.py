"""The engine whose kernel calls a clip, on a stored graph in arrays."""

from __future__ import annotations

import math

from dgl.routing._seeds import Seed
from dgl.routing.dijkstra._clipped import ClippedSearch
from dgl.routing.dijkstra.base import DijkstraEngine, Reached, ResumableSearch
from dgl.routing.engine import Route
from dgl.routing.query_graph import ArrayGraph
from dgl.values import Array, Cost


class ClippedDijkstra(DijkstraEngine):
    """It gives the Python search's answers, and asks the clip the same questions."""

    graph: ArrayGraph
    runs_on_threads = False

    def __init__(self, graph: ArrayGraph) -> None:
        self.graph = graph

    def search(
        self,
        seeds: list[Seed],
        *,
        reverse: bool = False,
        paths: bool = False,
        strict: bool = False,
        to_all: bool = False,
    ) -> ResumableSearch:
        return _Search(self.graph, seeds, reverse, clip_sees_offsets=to_all)


class _Search(ResumableSearch):
    """The Python front of one `ClippedSearch`."""

    def __init__(
        self, graph: ArrayGraph, seeds: list[Seed], reverse: bool, clip_sees_offsets: bool
    ) -> None:
        metric = graph.metric
        floats = metric.node_costs is not None and metric.node_costs.is_float
        self._graph = graph
        self._kernel = ClippedSearch(
            metric.clip_caller(),
            graph.turn_graph,
            seeds,
            graph.zero,
            node_costs=graph.node_cost_keys(seeds, floats),
            float_node_costs=floats,
            reverse=reverse,
            must_finish=metric.has_negative_costs,
            clip_sees_offsets=clip_sees_offsets,
        )

    def distance(self, targets: list[Seed]) -> Cost:
        found = self._kernel.best_target(targets)
        return math.inf if found is None else self._graph.checked_distance(*found)

    def route(self, targets: list[Seed]) -> Route | None:
        found = self._kernel.best_target(targets)
        if found is None:
            return None
        nodes, slots, costs = self._kernel.trace(found[1])
        cost = self._graph.checked_distance(*found)
        route = Route.by_slots(self._graph, cost, nodes[::-1], slots[::-1])
        route.edge_costs = costs[::-1]
        return route

    @property
    def settled_count(self) -> int:
        return self._kernel.settled_count

    def settled_node(self, rank: int) -> tuple[int, Cost] | None:
        found = self._kernel.settled_node(rank)
        return found and (found[0], self._graph.checked_distance(found[1], found[0]))

    def to_all(self, limit: Cost) -> Array:
        return self.within(limit).by_node(self._graph.turn_graph.node_count)

    def within(self, limit: Cost) -> Reached:
        reached = Reached._make(self._kernel.within(limit))
        if len(reached.nodes):
            self.settled_node(len(reached.nodes) - 1)  # which raises if the farthest overflowed
        return reached
