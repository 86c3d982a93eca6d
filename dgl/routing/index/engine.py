"""The engine that answers from the route index."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial

import numpy as np

from dgl.flat.hierarchy import Hierarchy
from dgl.flat.words import WORD
from dgl.routing._seeds import Seed, SeedTable
from dgl.routing.dijkstra.kernel import KernelDijkstra
from dgl.routing.engine import Engine, MatrixTasks, Route, Task
from dgl.routing.index import _sweep
from dgl.routing.index._query import HierarchyQuery, UnpackLimitExceeded
from dgl.routing.index.restricted import restrict
from dgl.routing.query_graph import ArrayGraph
from dgl.values import Array, Cost

_TASK_WORK = 1 << 22  # in arcs, roughly


class IndexEngine(Engine):
    """It knows the graph's own costs and no others."""

    least_rows, least_pairs = 64, 1024

    def __init__(self, graph: ArrayGraph, hierarchy: Hierarchy) -> None:
        self._graph, self._hierarchy = graph, hierarchy
        self._query = HierarchyQuery(hierarchy, graph.reader.costs.typical)

    def distance(self, sources: list[Seed], targets: list[Seed]) -> Cost:
        return self._query.distance(sources, targets)

    def route(self, sources: list[Seed], targets: list[Seed]) -> Route | None:
        try:
            found = self._query.route(sources, targets)
        except UnpackLimitExceeded:
            return KernelDijkstra(self._graph).route(sources, targets)
        if found is None:
            return None
        cost, packed, has_loop = found
        words = memoryview(packed).cast("I")
        node_count = len(words) // 2 + 1
        route = Route(cost, words[:node_count], words[node_count:])
        return self._without_loops(route, sources, targets) if has_loop else route

    def to_all(self, seeds: list[Seed], limit: Cost, reverse: bool) -> Array:
        assert limit == np.inf
        return _sweep.to_all(self._query, seeds, reverse)

    def matrix(self, targets: SeedTable) -> MatrixTasks:
        restricted = restrict(self._hierarchy, *_sweep.ranks_above(self._query, targets))

        def tasks(sources: SeedTable, out: Array, workers: int) -> Iterator[Task]:
            def fill(start: int, stop: int) -> float:
                some = sources.part(range(start, stop))
                _sweep.to_many(self._query, some, targets, restricted, out[start:stop])
                return stop - start

            parts = self._parts(len(sources), workers, len(targets))
            return (partial(fill, *part) for part in parts)

        return tasks

    def pairs(
        self, sources: SeedTable, targets: SeedTable, out: Array, workers: int
    ) -> Iterator[Task]:
        def fill(start: int, stop: int) -> float:
            some = range(start, stop)
            self._query.pair_distances(sources.part(some), targets.part(some), out[start:stop])
            return stop - start

        return (partial(fill, *part) for part in self._parts(len(sources), workers, 1))

    def _parts(self, count: int, workers: int, target_count: int) -> Iterator[tuple[int, int]]:
        """Cut `count` searches into tasks of some milliseconds, so that Ctrl-C need not wait."""
        hierarchy = self._hierarchy
        core_arcs = hierarchy.first.item(-1) - hierarchy.first.item(-1 - hierarchy.core_count)
        work_a_search = 1000 + 10 * target_count + min(max(core_arcs, 0), len(hierarchy.node))
        most, least = _TASK_WORK // work_a_search, _TASK_WORK // 16 // work_a_search
        size = min(most, max(-(-count // workers), least))
        size = max(size, 1) if core_arcs else (size // _sweep.LANES + 1) * _sweep.LANES
        return ((start, min(start + size, count)) for start in range(0, count, size))

    def _without_loops(self, route: Route, sources: list[Seed], targets: list[Seed]) -> Route:
        """The route that leaves each node only for the last time, with its cost summed again."""
        nodes = route.nodes.tolist()
        last_visit = {node: index for index, node in enumerate(nodes)}
        kept, index = [], last_visit[nodes[0]]
        while index + 1 < len(nodes):
            kept.append(index)
            index = last_visit[nodes[index + 1]]
        rows = np.asarray(route.rows)[kept]
        kept_nodes = np.array([nodes[0], *(nodes[index + 1] for index in kept)], WORD)
        reader = self._graph.reader
        cost = self._graph.zero + min(seed.offset for seed in sources if seed.node == nodes[0])
        for row in rows.tolist():
            arc, turn_cost = self._graph.turn_graph.original_arc(row, backward=False)
            cost += reader.costs.at(reader.topology, arc // 2) + turn_cost
        cost += min(seed.offset for seed in targets if seed.node == nodes[-1])
        return Route(cost, kept_nodes, rows)
