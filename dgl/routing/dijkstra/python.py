"""Dijkstra's algorithm in Python, reading edges only as it comes to them.

It serves users' own kinds of graph and short searches on a TREE that has been edited, and it is the
reference for the kernels. On our graphs it takes nodes in order of (distance, id), as they do in
strict order, and so they give the very same paths.
"""

from __future__ import annotations

import math
from heapq import heappop, heappush
from typing import Any, NamedTuple

import numpy as np

from dgl.flat.words import WORD
from dgl.routing._seeds import Seed
from dgl.routing.dijkstra.base import DijkstraEngine, Reached, ResumableSearch
from dgl.routing.engine import Route
from dgl.routing.query_graph import ArrayGraph, PricedArc, QueryGraph
from dgl.values import Array, Cost


class PythonDijkstra(DijkstraEngine):
    """The slowest engine, and the only one that takes any graph and any metric."""

    runs_on_threads = False

    def __init__(self, graph: QueryGraph) -> None:
        self.graph = graph

    def search(
        self,
        seeds: list[Seed],
        *,
        reverse: bool = False,
        paths: bool = False,
        strict: bool = False,
        to_all: bool = False,
    ) -> PythonSearch:
        return PythonSearch(self.graph, seeds, reverse, clip_sees_offsets=to_all)


class _Label(NamedTuple):
    """The best way to a node so far."""

    distance: Cost
    clip_distance: Cost  # what the clip is told
    previous: int  # the node that it was reached from
    arc: PricedArc | None  # None at a seed


class PythonSearch(ResumableSearch):
    """An error from a clip or a graph leaves the search as it was before that node.

    The distance that a clip is told starts afresh on leaving a seed, unless `clip_sees_offsets`.
    """

    def __init__(
        self, graph: QueryGraph, seeds: list[Seed], reverse: bool, clip_sees_offsets: bool
    ) -> None:
        self._graph, self._reverse, self._clip_sees_offsets = graph, reverse, clip_sees_offsets
        self._labels: dict[int, _Label] = {}
        self._heap: list[tuple[Cost, Any, int]] = []
        self._settled: set[int] = set()
        self._order: list[int] = []
        self._start_nodes = {seed.node for seed in seeds if not seed.passes}
        # A clip may skip or reprice the negative edges. Only seeing them all shows that it does.
        self._must_finish = graph.metric.has_negative_costs
        for seed in seeds:
            distance = graph.zero + seed.offset
            if seed.node not in self._labels or distance < self._labels[seed.node].distance:
                told = distance if clip_sees_offsets else graph.zero
                self._offer(seed.node, _Label(distance, told, -1, None))

    def distance(self, targets: list[Seed]) -> Cost:
        return self._best_target(targets)[0]

    def route(self, targets: list[Seed]) -> Route | None:
        cost, target = self._best_target(targets)
        if target is None:
            return None
        nodes, arcs = [target], []
        while (label := self._labels[nodes[-1]]).arc is not None:
            nodes.append(label.previous)
            arcs.append(label.arc)
        return Route(cost, np.array(nodes[::-1], WORD), None, arcs[::-1])

    @property
    def settled_count(self) -> int:
        return len(self._order)

    def settled_node(self, rank: int, limit: Cost = math.inf) -> tuple[int, Cost] | None:
        while len(self._order) <= rank and (low := self._lower_bound()) is not None:
            if low > limit:
                break
            self._scan()
        if rank >= len(self._order):
            return None
        node = self._order[rank]
        distance = self._labels[node].distance
        return (node, self._graph.checked_distance(distance, node)) if distance <= limit else None

    def to_all(self, limit: Cost) -> Array:
        assert isinstance(self._graph, ArrayGraph)
        return self.within(limit).by_node(self._graph.turn_graph.node_count)

    def within(self, limit: Cost) -> Reached:
        origins: dict[int, int] = {}
        while found := self.settled_node(len(origins), limit):
            node, label = found[0], self._labels[found[0]]
            origins[node] = node if label.arc is None else origins[label.previous]
        distances = np.array([self._labels[node].distance for node in origins], float)
        return Reached(np.array([*origins], WORD), distances, np.array([*origins.values()], WORD))

    def _best_target(self, targets: list[Seed]) -> tuple[Cost, int | None]:
        """The distance to a waypoint, and the node of the seed that gives it."""
        while True:
            low = self._lower_bound()
            cost, node = self._best_so_far(targets)
            if low is None or not targets or (node is not None and cost <= low):
                break
            self._scan()
        if targets and (node is None or self._labels[node].arc is None):
            self._graph.metric.view.confirm(self._graph.key(targets[0].node))
        return (cost, None) if node is None else (self._graph.checked_distance(cost, node), node)

    def _best_so_far(self, targets: list[Seed]) -> tuple[Cost, int | None]:
        best, best_node = math.inf, None
        for seed in targets:
            if seed.node in self._labels:
                node_cost = self._node_cost(seed.node) if seed.passes else 0
                cost = self._labels[seed.node].distance + node_cost + seed.offset
                if node_cost != math.inf and (best_node is None or cost < best):
                    best, best_node = cost, seed.node
        return best, best_node

    def _node_cost(self, node: int) -> Cost:
        return 0 if node in self._start_nodes else self._graph.node_cost(node)

    def _lower_bound(self) -> Cost | None:
        """The distance of the next node to scan, or None when there is none."""
        while self._heap:
            if self._heap[0][2] in self._settled:
                heappop(self._heap)
            elif self._must_finish:
                self._scan()
            else:
                return self._heap[0][0]
        return None

    def _scan(self) -> None:
        node = self._heap[0][2]
        distance, told, _, came_by = self._labels[node]
        node_cost = self._node_cost(node)
        if node_cost != math.inf:
            distance += node_cost
            if came_by is not None or self._clip_sees_offsets:
                told += node_cost
            previous_edge = None if came_by is None else came_by.edge
            # All that can fail happens in this call, before anything changes.
            for arc in self._graph.priced_arcs(node, self._reverse, previous_edge, told):
                cost, old = arc.cost + arc.turn_cost, self._labels.get(arc.leads_to)
                if old is None or distance + cost < old.distance:
                    self._offer(arc.leads_to, _Label(distance + cost, told + cost, node, arc))
        self._settled.add(node)
        self._order.append(node)

    def _offer(self, node: int, label: _Label) -> None:
        heappush(self._heap, (label.distance, self._graph.tie_breaker(node), node))
        self._labels[node] = label
