"""What every engine offers: a few queries from seeds to seeds, each answered in one search."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING, TypeAlias

import numpy as np

from dgl.flat.words import WORD, Words, gather
from dgl.routing._seeds import Seed, SeedTable
from dgl.routing.query_graph import ArrayGraph, PricedArc
from dgl.values import Array, Cost

if TYPE_CHECKING:
    from dgl.routing.totals import TotalColumn

# Fills a part of a batch's result, and returns how many of its rows that is worth.
Task: TypeAlias = Callable[[], float]
# The tasks that fill a matrix for these sources, given the number of threads.
MatrixTasks: TypeAlias = Callable[[SeedTable, Array, int], Iterator[Task]]


@dataclass(slots=True)
class Route:
    """A best route from a source seed to a target seed, in the query graph."""

    cost: Cost  # with both seeds' offsets
    nodes: Words  # the seeds' nodes and all between them
    rows: Words | None  # of the turn graph, from a kernel
    arcs: list[PricedArc] | None = None  # from the Python search, which has read the edges anyway
    edge_costs: list[Cost] | None = None  # from a kernel that asked a clip

    @classmethod
    def by_slots(cls, graph: ArrayGraph, cost: Cost, nodes: list[int], slots: list[int]) -> Route:
        rows = gather(graph.turn_graph.topology.out_row, np.array(slots, WORD))
        return cls(cost, np.array(nodes, WORD), rows)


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
    def matrix(self, targets: SeedTable, total: TotalColumn | None = None) -> MatrixTasks:
        """With `total`, here and in `pairs`, each cell of the result is a cost and a total."""

    @abstractmethod
    def pairs(
        self,
        sources: SeedTable,
        targets: SeedTable,
        out: Array,
        workers: int,
        total: TotalColumn | None = None,
    ) -> Iterator[Task]: ...
