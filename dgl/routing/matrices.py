"""`distance_matrix` and `pair_distances`: many searches, on threads or on an executor."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections import defaultdict
from collections.abc import Generator, Hashable, Iterable, Iterator
from contextlib import closing
from functools import partial
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np

from dgl import tasks
from dgl.caching import cached
from dgl.errors import InputError
from dgl.graph import Graph, GraphLike
from dgl.places import Place
from dgl.progress import Progress, reporting
from dgl.routing._seeds import SeedTable, Waypoint, resum_matrix, resum_pairs
from dgl.routing.clips import Clip
from dgl.routing.engine import MatrixTasks, Task
from dgl.routing.engines import Job, choose_engine
from dgl.routing.metric import EdgeCosts
from dgl.routing.node_costs import NodeCosts
from dgl.routing.query import Query
from dgl.routing.query_graph import ArrayGraph
from dgl.routing.stops import as_stops, has_places, stops_need_arrays
from dgl.routing.totals import TotalColumn
from dgl.values import Array
from dgl.views import ArrayView, StoredView

if TYPE_CHECKING:
    from concurrent.futures import Executor

AnyBatch = TypeVar("AnyBatch", bound="Batch")

_ALL = slice(None)
_MOST_REMOTE_TASKS = 64  # since the graph travels with each


def distance_matrix(
    graph: GraphLike,
    sources: Iterable[Hashable],
    targets: Iterable[Hashable],
    *,
    clip: Clip | None = None,
    costs: EdgeCosts | None = None,
    node_costs: NodeCosts | None = None,
    total: EdgeCosts | None = None,
    workers: int | None = None,
    executor: Executor | None = None,
    progress: Progress = None,
) -> Array:
    """The distance from each source, by row, to each target; inf where there is no route.

    With `total`, a column or an array by edge, it is that summed along each cheapest route instead.
    It runs on `workers` threads, by default one for each core, or else on `executor`. `progress`
    counts rows.

    >>> import dgl
    >>> distance_matrix(dgl.FlatGraph.from_arrays([1, 2], [2, 3], [4, 5]), [1, 3], [2, 3])
    array([[ 4.,  9.],
           [inf,  0.]])
    """
    batch = Matrix.of(
        graph, sources, targets, clip=clip, costs=costs, node_costs=node_costs, total=total
    )
    found = batch.solve(workers=workers, executor=executor, progress=progress)
    return found if total is None else found[..., 1].copy()


def pair_distances(
    graph: GraphLike,
    sources: Iterable[Hashable],
    targets: Iterable[Hashable],
    *,
    clip: Clip | None = None,
    costs: EdgeCosts | None = None,
    node_costs: NodeCosts | None = None,
    total: EdgeCosts | None = None,
    workers: int | None = None,
    executor: Executor | None = None,
    progress: Progress = None,
) -> Array:
    """The distance from each source to the target beside it. The rest is as in `distance_matrix`.

    >>> import dgl
    >>> pair_distances(dgl.FlatGraph.from_arrays([1, 2], [2, 3], [4, 5]), [1, 3], [3, 1])
    array([ 9., inf])
    """
    batch = Pairs.of(
        graph, sources, targets, clip=clip, costs=costs, node_costs=node_costs, total=total
    )
    found = batch.solve(workers=workers, executor=executor, progress=progress)
    return found if total is None else found[..., 1].copy()


class _Stops:
    """The sources of a batch, or its targets: as they were given, and as seeds."""

    def __init__(
        self,
        query: Query,
        given: Array | list[Any],
        arrivals: bool,
        total: TotalColumn | None,
        other: _Stops | None = None,
    ) -> None:
        """If `other` has the very same stops, its waypoints are used."""
        self.given = given
        self._waypoints: list[Waypoint] = []
        self.places: dict[int, Waypoint] = {}  # those within edges, by index
        graph = query.graph
        if isinstance(graph, ArrayGraph) and not has_places(given):
            assert isinstance(query.view, StoredView)
            self.seeds = graph.node_seeds(query.view.positions(given), arrivals)
            return
        if other is not None and other.given is given:
            waypoints = other._waypoints
        else:
            listed = given.tolist() if isinstance(given, np.ndarray) else given
            waypoints = self._waypoints = list(map(graph.waypoint, listed))
        self.seeds = SeedTable.of(
            [w.arrivals if arrivals else w.departures for w in waypoints],
            None if total is None else total.by_row,
            arrivals,
        )
        self.places = {index: each for index, each in enumerate(waypoints) if each.node is None}

    def __len__(self) -> int:
        return len(self.given)


class Batch(ABC):
    """Many searches under one metric. All arguments are checked when it is made.

    With a total, its result has a last axis of two, for the cost and the total.
    """

    job: Job

    def __init__(
        self,
        query: Query,
        sources: Array | list[Hashable],
        targets: Array | list[Hashable],
        total: EdgeCosts | None = None,
    ) -> None:
        self.query, self.total = query, None
        if total is not None:
            assert isinstance(query.view, ArrayView) and isinstance(query.graph, ArrayGraph)
            self.total = TotalColumn(query.view, query.graph, total)
        self.sources = _Stops(query, sources, False, self.total)
        self.targets = _Stops(query, targets, True, self.total, self.sources)
        self.engine = choose_engine(query.graph, self.job)

    @classmethod
    def of(
        cls: type[AnyBatch],
        graph: GraphLike,
        sources: Iterable[Hashable],
        targets: Iterable[Hashable],
        *,
        clip: Clip | None = None,
        costs: EdgeCosts | None = None,
        node_costs: NodeCosts | None = None,
        total: EdgeCosts | None = None,
    ) -> AnyBatch:
        """From the arguments of `distance_matrix`."""
        starts, ends = as_stops(sources, "sources"), as_stops(targets, "targets")
        needs_arrays = isinstance(graph, Graph) or any(
            stops_need_arrays(graph, stops) for stops in (starts, ends)
        )
        query = Query(graph, clip, costs, node_costs, needs_arrays, total)
        starts = query.snapped(starts)
        ends = starts if targets is sources and len(ends) else query.snapped(ends)
        return cls(query, starts, ends, total)

    def solve(
        self,
        part: slice = _ALL,
        workers: int | None = None,
        executor: Executor | None = None,
        progress: Progress = None,
    ) -> Array:
        """The result for these of the sources."""
        thread_count = tasks.worker_count(workers)
        rows = range(len(self.sources))[part]
        out = np.empty(self._shape(len(rows)) + (() if self.total is None else (2,)))
        with reporting(progress, "Searching") as report:
            if not out.size:
                return out
            if executor is None:
                steps = self._run_here(rows, out, thread_count)
            else:
                steps = self._run_on(executor, rows, out, 1 if workers is None else thread_count)
            with closing(steps):
                done = 0.0
                for step in steps:
                    done += step
                    report(round(done), len(rows))
        return out

    def _run_here(self, rows: range, out: Array, thread_count: int) -> Generator[float]:
        def checked(task: Task) -> float:
            self.query.view.check()
            return task()

        work = (partial(checked, task) for task in self._tasks(rows, out, thread_count))
        yield from tasks.on_threads(work, thread_count if self.engine.runs_on_threads else 1)
        if self.sources.places or self.targets.places:
            self._finish_places(rows, out)

    def _run_on(
        self, executor: Executor, rows: range, out: Array, thread_count: int
    ) -> Generator[float]:
        size = max(-(-len(rows) // _MOST_REMOTE_TASKS), self._least_remote_size())
        parts = [slice(start, start + size) for start in range(0, len(rows), size)]
        graph, metric = self.query.as_arguments()
        metric["total"] = self.total and self.total.given
        solve = partial(_solve, type(self), graph, metric, thread_count)
        work = (partial(solve, *self._stops_for(_as_slice(rows[part]))) for part in parts)
        for index, found in tasks.on_executor(work, executor, _MOST_REMOTE_TASKS):
            out[parts[index]] = found
            yield len(found)

    def _costs_in(self, out: Array) -> Array:
        return out if self.total is None else out[..., 0]

    def _try_along_arc(self, out: Array, cell: tuple[int, ...], source: int, target: int) -> None:
        """Between two places, the way that passes no node may be the best."""
        start, end = self.sources.places[source], self.targets.places[target]
        cost = 0 if start.is_at(end) else (start.along_arc(end) or [np.inf])[0]
        if cost <= self._costs_in(out)[cell] and cost < np.inf:
            out[cell] = cost if self.total is None else (cost, self.total.along_arc(start, end))

    @abstractmethod
    def _shape(self, row_count: int) -> tuple[int, ...]: ...

    @abstractmethod
    def _least_remote_size(self) -> int: ...

    @abstractmethod
    def _stops_for(self, rows: slice) -> tuple[Iterable[Hashable], Iterable[Hashable]]:
        """The sources and targets of a batch for these rows alone."""

    @abstractmethod
    def _tasks(self, rows: range, out: Array, thread_count: int) -> Iterator[Task]: ...

    @abstractmethod
    def _finish_places(self, rows: range, out: Array) -> None:
        """Do what `Router` does for one route: round alike, and try the way along one edge."""


def _solve(
    kind: type[Batch],
    graph: GraphLike,
    metric: dict[str, Any],
    workers: int,
    sources: Iterable[Hashable],
    targets: Iterable[Hashable],
) -> Array:
    return kind.of(graph, sources, targets, **metric).solve(workers=workers)


def _as_slice(rows: range) -> slice:
    return slice(rows.start, rows.stop)


class Matrix(Batch):
    """From each source to each target."""

    job = "sweep"

    @cached
    def _matrix_tasks(self) -> MatrixTasks:
        return self.engine.matrix(self.targets.seeds, self.total)

    @cached
    def _columns_on_edge(self) -> dict[int, list[int]]:
        columns = defaultdict(list)
        for column, end in self.targets.places.items():
            for edge_id in _edges_under(end):
                columns[edge_id].append(column)
        return columns

    def _shape(self, row_count: int) -> tuple[int, ...]:
        return row_count, len(self.targets)

    def _least_remote_size(self) -> int:
        return self.engine.least_rows

    def _stops_for(self, rows: slice) -> tuple[Iterable[Hashable], Iterable[Hashable]]:
        return self.sources.given[rows], self.targets.given

    def _tasks(self, rows: range, out: Array, thread_count: int) -> Iterator[Task]:
        return self._matrix_tasks(self.sources.seeds.part(rows), out, thread_count)

    def _finish_places(self, rows: range, out: Array) -> None:
        if self.query.graph.has_integer_costs:
            resum_matrix(self._costs_in(out), self.sources.seeds.part(rows), self.targets.seeds)
        for index, row in enumerate(rows):
            start = self.sources.places.get(row)
            for edge_id in () if start is None else _edges_under(start):
                for column in self._columns_on_edge.get(edge_id, ()):
                    self._try_along_arc(out, (index, column), row, column)


def _edges_under(waypoint: Waypoint) -> list[int]:
    place = waypoint.given
    assert isinstance(place, Place)
    return [place.edge_id] if place.opposite is None else [place.edge_id, place.opposite]


class Pairs(Batch):
    """From each source to the target beside it."""

    job = "route"

    def __init__(
        self,
        query: Query,
        sources: Array | list[Hashable],
        targets: Array | list[Hashable],
        total: EdgeCosts | None = None,
    ) -> None:
        super().__init__(query, sources, targets, total)
        if len(sources) != len(targets):
            raise InputError(
                f"there are {len(sources):,} sources and {len(targets):,} targets; "
                "pairs need as many of each, and distance_matrix takes any numbers"
            )

    def _shape(self, row_count: int) -> tuple[int, ...]:
        return (row_count,)

    def _least_remote_size(self) -> int:
        return self.engine.least_pairs

    def _stops_for(self, rows: slice) -> tuple[Iterable[Hashable], Iterable[Hashable]]:
        return self.sources.given[rows], self.targets.given[rows]

    def _tasks(self, rows: range, out: Array, thread_count: int) -> Iterator[Task]:
        sources, targets = self.sources.seeds.part(rows), self.targets.seeds.part(rows)
        return self.engine.pairs(sources, targets, out, thread_count, self.total)

    def _finish_places(self, rows: range, out: Array) -> None:
        if self.query.graph.has_integer_costs:
            resum_pairs(
                self._costs_in(out), self.sources.seeds.part(rows), self.targets.seeds.part(rows)
            )
        for index, row in enumerate(rows):
            if row in self.sources.places and row in self.targets.places:
                self._try_along_arc(out, (index,), row, row)
