"""What every engine offers: a few queries from seeds to seeds, each answered in one search."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from types import TracebackType
from typing import TypeAlias

import numpy as np

from dgl.flat.words import Words
from dgl.routing._seeds import Seed, SeedTable
from dgl.routing.query_graph import PricedArc, QueryGraph
from dgl.values import Array, Cost

# Fills a part of a batch's result, and returns how many of its rows that is worth.
Task: TypeAlias = Callable[[], float]
# The tasks that fill a matrix for these sources, given the number of threads.
MatrixTasks: TypeAlias = Callable[[SeedTable, Array, int], Iterator[Task]]

_MANY_SOURCES = 64  # from which on it may pay to search back from the targets instead


@dataclass(slots=True)
class Route:
    """A best route from a source seed to a target seed, in the query graph."""

    cost: Cost  # with both seeds' offsets
    nodes: Words  # the seeds' nodes and all between them
    rows: Words | None  # of the turn graph, from a kernel
    arcs: list[PricedArc] | None = None  # from the Python search, which has read the edges anyway


class Engine(ABC):
    """A waypoint has several seeds, and the one that gives the cheapest route counts."""

    # A clip, or a user's own graph, is only ever called on the caller's thread.
    runs_on_threads = True
    # The fewest sources of a matrix, and the fewest pairs, that are worth sending to an executor.
    least_rows = least_pairs = 1

    @abstractmethod
    def distance(self, sources: list[Seed], targets: list[Seed]) -> Cost:
        """inf if there is no route."""

    @abstractmethod
    def route(self, sources: list[Seed], targets: list[Seed]) -> Route | None: ...

    @abstractmethod
    def to_all(self, seeds: list[Seed], limit: Cost, reverse: bool) -> Array:
        """Each node's distance from the nearest seed, or in reverse to it; inf beyond `limit`."""

    @abstractmethod
    def matrix(self, targets: SeedTable) -> MatrixTasks:
        """What depends on the targets alone is done once, here."""

    @abstractmethod
    def pairs(
        self, sources: SeedTable, targets: SeedTable, out: Array, workers: int
    ) -> Iterator[Task]: ...


class ResumableSearch(ABC):
    """Dijkstra's search from some seeds, which goes only as far as each question needs."""

    def __enter__(self) -> ResumableSearch:
        return self

    def __exit__(  # noqa: B027 (most have nothing to release)
        self, kind: type | None, error: BaseException | None, traceback: TracebackType | None
    ) -> None: ...

    @abstractmethod
    def distance(self, targets: list[Seed]) -> Cost: ...

    @abstractmethod
    def route(self, targets: list[Seed]) -> Route | None: ...

    @abstractmethod
    def distances_to(self, targets: SeedTable) -> Array: ...

    @abstractmethod
    def settled_node(self, rank: int) -> tuple[int, Cost] | None:
        """The node that is taken after `rank` others, and its distance."""

    @abstractmethod
    def to_all(self, limit: Cost) -> Array:
        """No other question but `origins` may follow this one."""

    @abstractmethod
    def origins(self) -> Array:
        """For each node, the seed's node that it was reached from, or -1."""


class DijkstraEngine(Engine):
    """An engine without an index: its batches are one search for each source."""

    graph: QueryGraph
    can_search_backward = False

    @abstractmethod
    def search(
        self,
        seeds: list[Seed],
        *,
        reverse: bool = False,
        paths: bool = False,
        strict: bool = False,
        to_all: bool = False,
    ) -> ResumableSearch:
        """`paths` allows `route` and `origins`, and `strict` allows `settled_node`.

        `to_all` says that this is the question that will be asked.
        """

    def to_all(self, seeds: list[Seed], limit: Cost, reverse: bool) -> Array:
        with self.search(seeds, reverse=reverse, to_all=True) as search:
            return search.to_all(limit)

    def matrix(self, targets: SeedTable) -> MatrixTasks:
        def tasks(sources: SeedTable, out: Array, workers: int) -> Iterator[Task]:
            def fill_row(row: int) -> float:
                out[row] = self._one_to_many(sources[row], targets)
                return 1

            def fill_column(column: int) -> float:
                out[:, column] = self._one_to_many(targets[column], sources, reverse=True)
                return len(sources) / len(targets)

            if self.can_search_backward and len(sources) >= max(_MANY_SOURCES, 2 * len(targets)):
                return (partial(fill_column, column) for column in range(len(targets)))
            return (partial(fill_row, row) for row in range(len(sources)))

        return tasks

    def pairs(
        self, sources: SeedTable, targets: SeedTable, out: Array, workers: int
    ) -> Iterator[Task]:
        def fill_pairs(pairs: list[int]) -> float:
            out[pairs] = self._one_to_many(sources[pairs[0]], targets.take(np.array(pairs)))
            return len(pairs)

        return (partial(fill_pairs, pairs) for pairs in sources.same_waypoints())

    def _one_to_many(
        self, seeds: list[Seed], others: SeedTable, reverse: bool = False
    ) -> Array | Cost:
        if len(others) == 1 and not reverse:
            return self.distance(seeds, others[0])
        with self.search(seeds, reverse=reverse) as search:
            return search.distances_to(others)
