"""The engine that answers from the route index."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial
from weakref import WeakKeyDictionary

import numpy as np

from dgl.flat.contents import Derived
from dgl.flat.index.customization import Customization, Totals, totals_of
from dgl.flat.index.route_index import Structure
from dgl.flat.words import WORD
from dgl.routing._seeds import Seed, SeedTable
from dgl.routing.dijkstra.kernel import KernelDijkstra
from dgl.routing.engine import Engine, MatrixTasks, Route, Task
from dgl.routing.index import _routes, _sweep
from dgl.routing.index._query import HierarchyQuery
from dgl.routing.query_graph import ArrayGraph
from dgl.routing.totals import TotalColumn
from dgl.values import Array, Cost

# A task is at most so many sources by so many targets. It then takes some milliseconds, so that
# Ctrl-C need not wait, and the targets' distances fit in the processor's cache.
_TILE = 1024
_LEAST_PART = 128  # of the sources, for one thread; each part climbs from the targets again
# Roughly what a climb takes, and a cell of a matrix, in the time that a sweep takes for an arc.
_CLIMB_WORK, _CELL_WORK = 2000, 10


class _LatestTotals(WeakKeyDictionary[Customization, list[tuple[Array, Totals]]]):
    """For each customization, the two columns that were last summed along it, and the results."""

    def __init__(self, derived: Derived) -> None:
        super().__init__()


class IndexEngine(Engine):
    """It knows the costs of one customization."""

    least_rows, least_pairs = 64, 1024

    def __init__(
        self, graph: ArrayGraph, structure: Structure, customization: Customization
    ) -> None:
        assert structure.hierarchy is not None
        self._graph, self._structure, self._customization = graph, structure, customization
        self._hierarchy = structure.hierarchy
        self._make_query = partial(
            HierarchyQuery, self._hierarchy, customization, isinstance(graph.zero, float)
        )
        self._query = self._make_query()

    def distance(self, sources: list[Seed], targets: list[Seed]) -> Cost:
        return self._query.distance(sources, targets)

    def route(self, sources: list[Seed], targets: list[Seed]) -> Route | None:
        try:
            found = _routes.route(self._query, sources, targets)
        except _routes.UnpackLimitExceeded:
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
        return self._sweep(SeedTable.of([seeds]), 0, reverse)

    def matrix(self, targets: SeedTable, total: TotalColumn | None = None) -> MatrixTasks:
        query = self._query_for(total)

        def fill_row(seeds: list[Seed], cells: Array) -> float:
            cells[:] = [self._by_route(total, seeds, targets[each]) for each in range(len(targets))]
            return 1

        def tasks(sources: SeedTable, out: Array, workers: int) -> Iterator[Task]:
            if query is None:
                return (partial(fill_row, sources[row], out[row]) for row in range(len(sources)))
            if total is None and self._are_sweeps_quicker(len(sources), len(targets)):
                return self._sweep_tasks(sources, targets, out)
            return _tile_tasks(query, sources, targets, np.atleast_3d(out), workers)

        return tasks

    def pairs(
        self,
        sources: SeedTable,
        targets: SeedTable,
        out: Array,
        workers: int,
        total: TotalColumn | None = None,
    ) -> Iterator[Task]:
        query = self._query_for(total)

        def fill(part: range) -> float:
            cells = out[part.start : part.stop].reshape(len(part), -1)
            if query is not None:
                query.pair_distances(sources.part(part), targets.part(part), cells)
            else:
                cells[:] = [self._by_route(total, sources[pair], targets[pair]) for pair in part]
            return len(part)

        return (partial(fill, part) for part in _parts(len(sources), 4 * _TILE, workers))

    def _by_route(
        self, total: TotalColumn | None, sources: list[Seed], targets: list[Seed]
    ) -> tuple[float, float]:
        assert total is not None
        return total.along(self.route(sources, targets), sources, targets)

    def _query_for(self, total: TotalColumn | None) -> HierarchyQuery | None:
        """None where a total must be summed route by route.

        A best route may loop over free edges. A path leaves such a loop out, and so must a total.
        """
        if total is None:
            return self._query
        customization = self._customization
        if not customization.fits_floats:
            return None
        if customization.has_free_edges and total.by_row[self._graph.edge_costs() == 0].any():
            return None
        latest = self._graph.view.storage.derived().get(_LatestTotals)
        kept = latest.get(customization, [])
        for by_row, totals in kept:
            if np.array_equal(by_row, total.by_row):
                return self._make_query(totals)
        totals = totals_of(customization, self._structure.plan, total.by_searched_row)
        latest[customization] = [*kept[-1:], (total.by_row, totals)]
        return self._make_query(totals)

    def _sweep(self, waypoints: SeedTable, waypoint: int, reverse: bool) -> Array:
        out = np.empty(len(self._hierarchy.rank))
        _sweep.to_all(self._query, waypoints, waypoint, reverse, out)
        return out

    def _are_sweeps_quicker(self, source_count: int, target_count: int) -> bool:
        few, many = sorted((source_count, target_count))
        sweep_work = len(self._hierarchy.arc_depth) + 4 * len(self._hierarchy.rank) + _CLIMB_WORK
        return many > _TILE and few * sweep_work < many * _CLIMB_WORK + few * many * _CELL_WORK

    def _sweep_tasks(self, sources: SeedTable, targets: SeedTable, out: Array) -> Iterator[Task]:
        """A sweep from each source, or if they are fewer, back from each target."""
        reverse = len(targets) < len(sources)
        few, many, lines = (targets, sources, out.T) if reverse else (sources, targets, out)

        def fill(line: int) -> float:
            _sweep.least_of_seeds(self._sweep(few, line, reverse), many, lines[line])
            return len(sources) / len(few)

        return (partial(fill, line) for line in range(len(few)))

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
        cost = self._graph.zero + min(seed.offset for seed in sources if seed.node == nodes[0])
        for row in rows.tolist():
            arc, turn_cost = self._graph.turn_graph.original_arc(row, backward=False)
            cost += self._graph.arc_cost(arc) + turn_cost
        cost += min(seed.offset for seed in targets if seed.node == nodes[-1])
        return Route(cost, kept_nodes, rows)


def _parts(count: int, most: int, workers: int) -> list[range]:
    size = min(most, max(-(-count // workers), _LEAST_PART))
    return [range(start, min(start + size, count)) for start in range(0, count, size)]


def _tile_tasks(
    query: HierarchyQuery, sources: SeedTable, targets: SeedTable, out: Array, workers: int
) -> Iterator[Task]:
    def fill(rows: range, columns: range) -> float:
        tile = out[rows.start : rows.stop, columns.start : columns.stop]
        _sweep.to_many(query, sources.part(rows), targets.part(columns), tile)
        return len(rows) * len(columns) / len(targets)

    column_parts = _parts(len(targets), _TILE, 1)
    row_parts = _parts(len(sources), _TILE, -(-workers // len(column_parts)))
    return (partial(fill, rows, columns) for rows in row_parts for columns in column_parts)
