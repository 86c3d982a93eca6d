"""`distance_matrix` and `pair_distances`: many searches, on threads or on an executor."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Generator, Hashable, Iterable, Iterator
from contextlib import closing
from functools import partial
from itertools import pairwise
from typing import TYPE_CHECKING, Any

import numpy as np

from dgl.errors import InputError
from dgl.flat import inputs
from dgl.flat.strings import as_objects
from dgl.graph import Graph, GraphLike
from dgl.places import Place
from dgl.progress import Progress, Report, reporting
from dgl.routing import doors, tasks
from dgl.routing.dijkstra import KernelSearch
from dgl.routing.index.engine import router_of
from dgl.routing.metric import Clip, EdgeCosts, NodeCosts, Terms
from dgl.routing.python_dijkstra import LazySearch
from dgl.routing.query_graph import Ways, are_needed
from dgl.values import Array
from dgl.views.convert import as_flat, positions_of

if TYPE_CHECKING:
    from concurrent.futures import Executor

_REMOTE_PIECES = 64  # at most, since the graph travels with each
_MANY = 64  # sources, from which on it may pay to search back from the targets instead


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
    job = Matrix(graph, sources, targets, clip=clip, costs=costs, node_costs=node_costs)
    return job.solve(slice(None), workers, executor, progress)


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
    job = _Pairs(graph, sources, targets, clip=clip, costs=costs, node_costs=node_costs)
    return job.solve(slice(None), workers, executor, progress)


class _Job(ABC):
    """A batch whose arguments are checked. Its nodes are positions, ids or else stops."""

    def __init__(self, graph: Any, sources: Any, targets: Any, **options: Any) -> None:
        self._options = options
        if isinstance(graph, Graph) and options["clip"] is None:
            graph = as_flat(graph)
        terms = self._terms = Terms(graph, **options)
        self._graph = graph
        self._router = router_of(graph) if terms.are_plain else None
        if isinstance(sources, Place) or isinstance(targets, Place):
            raise InputError("sources and targets must be sequences; put a lone Place in a list")
        ends = inputs.as_sequence(sources, "sources"), inputs.as_sequence(targets, "targets")
        listed = (stop for each in ends if isinstance(each, list) for stop in each)
        self._ways = Ways(graph, **options) if are_needed(graph, *listed) else None
        self.sources, self.targets = map(self._find, ends)
        terms.refuse_negative()

    def _find(self, listed: Any) -> Array:
        terms, ways = self._terms, self._ways
        if ways is None and terms.names is None and not terms.needs_python:
            return positions_of(terms.graph, listed)
        items = listed.tolist() if isinstance(listed, np.ndarray) else listed
        found = list(map(ways.stop if ways else terms.node, items))
        return as_objects(found) if ways or terms.needs_python else positions_of(terms.graph, found)

    def _ids(self, nodes: Array) -> Array:
        if self._ways is not None:
            return as_objects([stop.given for stop in nodes])
        return nodes if self._terms.needs_python else self._terms.graph._topology.nodes.take(nodes)

    def _own_ids(self, nodes: Array) -> Array | list[Any]:
        ids, terms = self._ids(nodes), self._terms
        is_own = self._ways is not None or terms.names is None or not terms.is_store
        return ids if is_own else list(map(terms.outward, ids))

    def _from_one(self, source: Array, targets: Array, reverse: bool = False) -> Any:
        """The distances that one plain search finds."""
        terms, start = self._terms, self._ids(source).tolist()
        terms.check()
        if terms.needs_python:
            return list(map(LazySearch(terms, start).distance, targets))
        with KernelSearch(terms, start, reverse=reverse) as search:
            if len(targets) == 1 and not reverse:
                return search.distance(self._ids(targets).item())
            return search.distances_to(targets)

    def solve(self, part: slice, workers: Any, executor: Any, progress: Progress) -> Array:
        """The result for these of the sources."""
        count = tasks.worker_count(workers)
        rows = np.arange(len(self.sources))[part]
        out = self._blank(len(rows))
        with reporting(progress, "Searching") as report:
            if not out.size:
                return out
            if self._ways is not None and executor is None:
                return self._by_doors(self._ways, rows, count, report)
            if executor is not None:
                steps = self._farm_out(rows, out, 1 if workers is None else count, executor)
            else:  # a clip, or a user's own graph, is only ever called on the caller's thread
                work = self._work(rows, out, count)
                steps = tasks.on_threads(work, 1 if self._terms.needs_python else count)
            with closing(steps):
                done = 0.0
                for step in steps:
                    done += step
                    report(round(done), len(rows))
        return out

    def _by_doors(self, ways: Ways, rows: Array, workers: int, report: Report) -> Array:
        def inner(*states: Array) -> Array:
            job = type(self)(ways.graph, *states, **ways.options)
            return job.solve(
                slice(None), workers, None, lambda a, b: report(a * len(rows) // b, len(rows))
            )

        starts, ends = (stops.tolist() for stops in self._piece(rows))
        return (doors.matrix if isinstance(self, Matrix) else doors.pairs)(
            ways, starts, ends, inner
        )

    def _farm_out(self, rows: Array, out: Array, workers: int, executor: Any) -> Generator[float]:
        size = max(-(-len(rows) // _REMOTE_PIECES), self._least_piece())
        parts = [slice(start, start + size) for start in range(0, len(rows), size)]
        call = partial(_solve, type(self), self._graph, self._options, workers)
        work = (partial(call, *map(self._own_ids, self._piece(rows[part]))) for part in parts)
        for index, found in tasks.on_executor(work, executor, _REMOTE_PIECES):
            out[parts[index]] = found
            yield len(found)

    @abstractmethod
    def _blank(self, count: int) -> Array: ...

    @abstractmethod
    def _least_piece(self) -> int:
        """The fewest rows that are worth sending to an executor."""

    @abstractmethod
    def _piece(self, rows: Array) -> tuple[Array, Array]:
        """The sources and targets of a job for these rows alone."""

    @abstractmethod
    def _work(self, rows: Array, out: Array, workers: int) -> Iterator[Callable[[], float]]:
        """Tasks that each fill a part of `out`, and return how many rows that is worth."""


def _solve(kind: type[_Job], graph: Any, options: Any, workers: int, *nodes: Array) -> Array:
    return kind(graph, *nodes, **options).solve(slice(None), workers, None, None)


class Matrix(_Job):
    _slope: tuple[Array, ...] | None = None

    def _blank(self, count: int) -> Array:
        return np.empty((count, len(self.targets)))

    def _least_piece(self) -> int:
        return 1 if self._router is None else 64

    def _piece(self, rows: Array) -> tuple[Array, Array]:
        return self.sources[rows], self.targets

    def _work(self, rows: Array, out: Array, workers: int) -> Iterator[Callable[[], float]]:
        sources, targets, router = self.sources[rows], self.targets, self._router

        def by_index(part: slice) -> float:
            assert router is not None and self._slope is not None
            router.to_many(sources[part], self._slope, out[part])
            return len(out[part])

        def by_row(row: int) -> float:
            out[row] = self._from_one(sources[row : row + 1], targets)
            return 1

        def by_column(column: int) -> float:
            out[:, column] = self._from_one(targets[column : column + 1], sources, reverse=True)
            return len(sources) / len(targets)

        if router is not None and router.can_sweep:
            self._slope = self._slope or router.slope(targets)
            return (
                partial(by_index, part) for part in router.pieces(len(rows), workers, len(targets))
            )
        backward = not self._terms.needs_python and self._terms.graph.version > 1
        if backward and len(sources) >= max(_MANY, 2 * len(targets)):
            return (partial(by_column, column) for column in range(len(targets)))
        return (partial(by_row, row) for row in range(len(sources)))


class _Pairs(_Job):
    def __init__(self, graph: Any, sources: Any, targets: Any, **options: Any) -> None:
        super().__init__(graph, sources, targets, **options)
        if len(self.sources) != len(self.targets):
            raise InputError(
                f"there are {len(self.sources):,} sources and {len(self.targets):,} targets; "
                "pairs need as many of each, and distance_matrix takes any numbers"
            )

    def _blank(self, count: int) -> Array:
        return np.empty(count)

    def _least_piece(self) -> int:
        return 1 if self._router is None else 1024

    def _piece(self, rows: Array) -> tuple[Array, Array]:
        return self.sources[rows], self.targets[rows]

    def _work(self, rows: Array, out: Array, workers: int) -> Iterator[Callable[[], float]]:
        (sources, targets), router = self._piece(rows), self._router

        def by_index(part: slice) -> float:
            assert router is not None
            router.pairs(sources[part], targets[part], out[part])
            return len(out[part])

        def by_source(pairs: Array) -> float:
            out[pairs] = self._from_one(sources[pairs[:1]], targets[pairs])
            return len(pairs)

        if router is not None:
            return (partial(by_index, part) for part in router.pieces(len(rows), workers, 1))
        return (partial(by_source, pairs) for pairs in _same_source(sources))


def _same_source(sources: Array) -> Iterator[Array]:
    """The indices of the pairs, in groups that one search answers."""
    if sources.dtype == object:  # users' nodes may not sort
        numbers: dict[Any, int] = {}
        sources = np.array([numbers.setdefault(node, len(numbers)) for node in sources])
    order = np.argsort(sources, kind="stable")
    cuts = np.flatnonzero(np.diff(sources[order])) + 1
    return (order[start:end] for start, end in pairwise([0, *cuts.tolist(), len(order)]))
