"""What the engines without an index share: all their queries come down to one kind of search."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterator
from functools import partial
from types import TracebackType
from typing import NamedTuple

import numpy as np

from dgl.routing._seeds import Seed, SeedTable
from dgl.routing.engine import Engine, MatrixTasks, Route, Task
from dgl.routing.query_graph import QueryGraph
from dgl.routing.totals import TotalColumn, first_arrival
from dgl.values import Array, Cost

_MANY_SOURCES = 64  # from which on it may pay to search back from the targets instead


class Reached(NamedTuple):
    """The nodes that lie within a limit, in any order."""

    nodes: Array
    distances: Array
    origins: Array  # the seed's node that each was reached from

    def by_node(self, node_count: int) -> Array:
        """The distances, with inf for all other nodes."""
        distances = np.full(node_count, np.inf)
        distances[self.nodes] = self.distances
        return distances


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

    def distances_to(self, targets: SeedTable) -> Array:
        return np.array([self.distance(targets[index]) for index in range(len(targets))], float)

    @property
    @abstractmethod
    def settled_count(self) -> int:
        """How many nodes it has taken so far."""

    @abstractmethod
    def settled_node(self, rank: int) -> tuple[int, Cost] | None:
        """The node that is taken after `rank` others, and its distance."""

    @abstractmethod
    def to_all(self, limit: Cost) -> Array:
        """No other question may follow this one."""

    @abstractmethod
    def within(self, limit: Cost) -> Reached:
        """As `to_all`, in a time that follows what lies within the limit. It needs `paths`."""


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
        """`paths` allows `route` and `within`, and `strict` allows `settled_node`.

        `to_all` says that this is the question that will be asked.
        """

    def distance(self, sources: list[Seed], targets: list[Seed]) -> Cost:
        with self.search(sources) as search:
            return search.distance(targets)

    def route(self, sources: list[Seed], targets: list[Seed]) -> Route | None:
        with self.search(sources, paths=True) as search:
            return search.route(targets)

    def to_all(self, seeds: list[Seed], limit: Cost, reverse: bool) -> Array:
        with self.search(seeds, reverse=reverse, to_all=True) as search:
            return search.to_all(limit)

    def matrix(self, targets: SeedTable, total: TotalColumn | None = None) -> MatrixTasks:
        def tasks(sources: SeedTable, out: Array, workers: int) -> Iterator[Task]:
            def fill_row(row: int) -> float:
                out[row] = self._from_one(sources[row], targets, total)
                return 1

            def fill_column(column: int) -> float:
                out[:, column] = self._one_to_many(targets[column], sources, reverse=True)
                return len(sources) / len(targets)

            if (
                total is None
                and self.can_search_backward
                and len(sources) >= max(_MANY_SOURCES, 2 * len(targets))
            ):
                return (partial(fill_column, column) for column in range(len(targets)))
            return (partial(fill_row, row) for row in range(len(sources)))

        return tasks

    def pairs(
        self,
        sources: SeedTable,
        targets: SeedTable,
        out: Array,
        workers: int,
        total: TotalColumn | None = None,
    ) -> Iterator[Task]:
        def fill_pairs(pairs: list[int]) -> float:
            out[pairs] = self._from_one(sources[pairs[0]], targets.take(np.array(pairs)), total)
            return len(pairs)

        return (partial(fill_pairs, pairs) for pairs in sources.same_waypoints())

    def _from_one(
        self, seeds: list[Seed], targets: SeedTable, total: TotalColumn | None
    ) -> Array | Cost:
        if total is None:
            return self._one_to_many(seeds, targets)
        with self.search(seeds, paths=True) as search:
            found = [
                total.along(first_arrival(search.route, each), seeds, each)
                for each in map(targets.__getitem__, range(len(targets)))
            ]
        return np.array(found)

    def _one_to_many(
        self, seeds: list[Seed], others: SeedTable, reverse: bool = False
    ) -> Array | Cost:
        if len(others) == 1 and not reverse:
            return self.distance(seeds, others[0])
        with self.search(seeds, reverse=reverse) as search:
            return search.distances_to(others)
