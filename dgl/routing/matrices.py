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
from dgl.flat.building import inputs
from dgl.graph import Graph, GraphLike
from dgl.places import Place
from dgl.progress import Progress, reporting
from dgl.routing._seeds import SeedTable, Waypoint, resum_matrix, resum_pairs
from dgl.routing.clips import Clip
from dgl.routing.engine import Engine, MatrixTasks, Task
from dgl.routing.engines import choose_engine
from dgl.routing.metric import EdgeCosts
from dgl.routing.node_costs import NodeCosts
from dgl.routing.query import Query
from dgl.routing.query_graph import ArrayGraph
from dgl.values import Array, Cost
from dgl.views import StoredView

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
    workers: int | None = None,
    executor: Executor | None = None,
    progress: Progress = None,
) -> Array:
    """The distance from each source, by row, to each target; inf where there is no route.

    It runs on `workers` threads, by default one for each core, or else on `executor`. `progress`
    counts rows.

    >>> import dgl
    >>> distance_matrix(dgl.FlatGraph.from_arrays([1, 2], [2, 3], [4, 5]), [1, 3], [2, 3])
    array([[ 4.,  9.],
           [inf,  0.]])
    """
    batch = Matrix.of(graph, sources, targets, clip=clip, costs=costs, node_costs=node_costs)
    return batch.solve(workers=workers, executor=executor, progress=progress)


def pair_distances(
    graph: GraphLike,
    sources: Iterable[Hashable],
    targets: Iterable[Hashable],
    *,
    clip: Clip | None = None,
    costs: EdgeCosts | None = None,
    node_costs: NodeCosts | None = None,
    workers: int | None = None,
    executor: Executor | None = None,
    progress: Progress = None,
) -> Array:
    """The distance from each source to the target beside it. The rest is as in `distance_matrix`.

    >>> import dgl
    >>> pair_distances(dgl.FlatGraph.from_arrays([1, 2], [2, 3], [4, 5]), [1, 3], [3, 1])
    array([ 9., inf])
    """
    batch = Pairs.of(graph, sources, targets, clip=clip, costs=costs, node_costs=node_costs)
    return batch.solve(workers=workers, executor=executor, progress=progress)


class _Stops:
    """The sources of a batch, or its targets: as they were given, and as seeds."""

    def __init__(self, query: Query, given: Array | list[Any], arrivals: bool) -> None:
        self.given = given
        self.places: dict[int, Waypoint] = {}  # those within edges, by index
        graph = query.graph
        if isinstance(graph, ArrayGraph) and not _has_places(given):
            assert isinstance(query.view, StoredView)
            self.seeds = graph.node_seeds(query.view.positions(given), arrivals)
            return
        listed = given.tolist() if isinstance(given, np.ndarray) else given
        waypoints = list(map(graph.waypoint, listed))
        self.seeds = SeedTable.of([w.arrivals if arrivals else w.departures for w in waypoints])
        self.places = {index: each for index, each in enumerate(waypoints) if each.node is None}

    def __len__(self) -> int:
        return len(self.given)


def _has_places(stops: Array | list[Any]) -> bool:
    kinds = set(map(type, stops)) if isinstance(stops, list) else ()
    return any(issubclass(kind, Place) for kind in kinds)


class Batch(ABC):
    """Many searches under one metric. All arguments are checked when it is made."""

    engine: Engine

    def __init__(
        self, query: Query, sources: Array | list[Hashable], targets: Array | list[Hashable]
    ) -> None:
        self.query = query
        self.sources = _Stops(query, sources, arrivals=False)
        self.targets = _Stops(query, targets, arrivals=True)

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
    ) -> AnyBatch:
        """From the arguments of `distance_matrix`."""
        if isinstance(sources, Place) or isinstance(targets, Place):
            raise InputError("sources and targets must be sequences; put a lone Place in a list")
        starts, ends = (
            inputs.as_sequence(sources, "sources"),
            inputs.as_sequence(targets, "targets"),
        )
        needs_arrays = isinstance(graph, Graph) or _has_places(starts) or _has_places(ends)
        return cls(Query(graph, clip, costs, node_costs, needs_arrays), starts, ends)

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
        out = self._blank(len(rows))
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
        solve = partial(_solve, type(self), *self.query.as_arguments(), thread_count)
        work = (partial(solve, *self._stops_for(_as_slice(rows[part]))) for part in parts)
        for index, found in tasks.on_executor(work, executor, _MOST_REMOTE_TASKS):
            out[parts[index]] = found
            yield len(found)

    @abstractmethod
    def _blank(self, row_count: int) -> Array: ...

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


def _direct_cost(start: Waypoint, end: Waypoint) -> Cost:
    """Between two places, without passing a node."""
    return 0 if start.is_at(end) else (start.along_arc(end) or [np.inf])[0]


class Matrix(Batch):
    """From each source to each target."""

    def __init__(
        self, query: Query, sources: Array | list[Hashable], targets: Array | list[Hashable]
    ) -> None:
        super().__init__(query, sources, targets)
        self.engine = choose_engine(query.graph, "sweep")

    @cached
    def _matrix_tasks(self) -> MatrixTasks:
        return self.engine.matrix(self.targets.seeds)

    @cached
    def _columns_on_edge(self) -> dict[int, list[int]]:
        columns = defaultdict(list)
        for column, end in self.targets.places.items():
            for edge_id in _edges_under(end):
                columns[edge_id].append(column)
        return columns

    def _blank(self, row_count: int) -> Array:
        return np.empty((row_count, len(self.targets)))

    def _least_remote_size(self) -> int:
        return self.engine.least_rows

    def _stops_for(self, rows: slice) -> tuple[Iterable[Hashable], Iterable[Hashable]]:
        return self.sources.given[rows], self.targets.given

    def _tasks(self, rows: range, out: Array, thread_count: int) -> Iterator[Task]:
        return self._matrix_tasks(self.sources.seeds.part(rows), out, thread_count)

    def _finish_places(self, rows: range, out: Array) -> None:
        if self.query.graph.has_integer_costs:
            resum_matrix(out, self.sources.seeds.part(rows), self.targets.seeds)
        for index, row in enumerate(rows):
            start = self.sources.places.get(row)
            for edge_id in () if start is None else _edges_under(start):
                for column in self._columns_on_edge.get(edge_id, ()):
                    direct = _direct_cost(self.sources.places[row], self.targets.places[column])
                    out[index, column] = min(out[index, column], direct)


def _edges_under(waypoint: Waypoint) -> list[int]:
    place = waypoint.given
    assert isinstance(place, Place)
    return [place.edge_id] if place.opposite is None else [place.edge_id, place.opposite]


class Pairs(Batch):
    """From each source to the target beside it."""

    def __init__(
        self, query: Query, sources: Array | list[Hashable], targets: Array | list[Hashable]
    ) -> None:
        super().__init__(query, sources, targets)
        if len(sources) != len(targets):
            raise InputError(
                f"there are {len(sources):,} sources and {len(targets):,} targets; "
                "pairs need as many of each, and distance_matrix takes any numbers"
            )
        self.engine = choose_engine(query.graph, "route")

    def _blank(self, row_count: int) -> Array:
        return np.empty(row_count)

    def _least_remote_size(self) -> int:
        return self.engine.least_pairs

    def _stops_for(self, rows: slice) -> tuple[Iterable[Hashable], Iterable[Hashable]]:
        return self.sources.given[rows], self.targets.given[rows]

    def _tasks(self, rows: range, out: Array, thread_count: int) -> Iterator[Task]:
        sources, targets = self.sources.seeds.part(rows), self.targets.seeds.part(rows)
        return self.engine.pairs(sources, targets, out, thread_count)

    def _finish_places(self, rows: range, out: Array) -> None:
        if self.query.graph.has_integer_costs:
            resum_pairs(out, self.sources.seeds.part(rows), self.targets.seeds.part(rows))
        for index, row in enumerate(rows):
            if row in self.sources.places and row in self.targets.places:
                direct = _direct_cost(self.sources.places[row], self.targets.places[row])
                out[index] = min(out[index], direct)
