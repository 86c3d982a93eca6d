"""The cost column, and what a search must know of it without reading it."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from dgl.caching import cached
from dgl.errors import damaged
from dgl.flat.building.inputs import exact_floats
from dgl.flat.index.route_index import FormerIndex, RouteIndex
from dgl.flat.topology import Topology
from dgl.flat.words import WORD, gather, narrowed, widened
from dgl.values import Array, Cost

_SAMPLE_SIZE = 4096
_SUM_BLOCK_SIZE = 1 << 16


@dataclass(eq=False)
class Costs:
    """The edges' costs, in the narrowest type that holds them all, and what depends on them."""

    values: Array  # by slot: int32, int64, float32 or float64
    negative_count: int
    typical: float  # a hint for the search queue; any value gives right answers
    known_order: Array | None = None  # the result of `order`, if it was stored or worked out
    # The route index lives here, so that no graph with other costs or other edges can inherit it.
    stored_index: RouteIndex | FormerIndex | None = None

    @classmethod
    def pack(cls, by_row: Array, topology: Topology) -> Costs:
        """From costs by row."""
        if not len(by_row):
            by_row = np.zeros(0, int)  # a graph without edges counts as having integer costs
        return cls.of(gather(narrowed(by_row), topology.out_row))

    @classmethod
    def of(cls, by_slot: Array) -> Costs:
        """From costs that are narrowed already."""
        return cls(by_slot, int(np.count_nonzero(by_slot < 0)), _typical_cost(by_slot))

    def updated(self, slots: Array, costs: Array) -> Costs:
        """With other costs in these slots. One float makes all of them floats."""
        values, costs = self.values, narrowed(costs)
        if values.dtype.kind != costs.dtype.kind:
            values, costs = (
                each if each.dtype.kind == "f" else _as_floats(each) for each in (values, costs)
            )
        values = values.astype(np.result_type(values, costs), copy=values is self.values)
        values[slots] = costs
        return Costs.of(values if values.itemsize == 4 else narrowed(values))

    @property
    def index(self) -> RouteIndex | None:
        stored = self.stored_index
        return stored.migrated if isinstance(stored, FormerIndex) else stored

    @property
    def is_float(self) -> bool:
        return self.values.dtype.kind == "f"

    @cached
    def total(self) -> Cost:
        if not self.is_float:
            # Summed in 32-bit halves, so that neither sum overflows.
            high, low = np.divmod(self.values.astype(np.int64, copy=False), 2**32)
            return int(high.sum()) * 2**32 + int(low.sum())
        try:
            return math.fsum(self._floats())
        except (OverflowError, ValueError):  # the sum passes the largest float, or is inf - inf
            return sum(self._floats())

    def _floats(self) -> Iterator[float]:
        for start in range(0, len(self.values), _SUM_BLOCK_SIZE):
            yield from self.values[start : start + _SUM_BLOCK_SIZE].tolist()

    def at(self, topology: Topology, row: int) -> Cost:
        cost: Cost = self.values.item(topology.slot(row))
        return cost

    def by_row(self, topology: Topology) -> Array:
        return gather(self.values, topology.row_slot)

    def order(self, topology: Topology) -> Array:
        """The rows, cheapest first, ties by row."""
        if self.known_order is None:
            self.known_order = self._sorted_rows(topology)
        return self.known_order

    def _sorted_rows(self, topology: Topology) -> Array:
        return np.argsort(self.by_row(topology), kind="stable").astype(WORD)

    def check(self, topology: Topology) -> None:
        if self.is_float and np.isnan(self.values).any():
            raise damaged("a cost is NaN")
        if self.negative_count != np.count_nonzero(self.values < 0):
            raise damaged("the count of negative costs is wrong")
        order = self.known_order
        if order is not None and not np.array_equal(order, self._sorted_rows(topology)):
            raise damaged("the prioritizer's order does not agree with the costs")


def _as_floats(integers: Array) -> Array:
    """In one word each if they are small enough. One that a float would round is refused."""
    is_small = max(-int(integers.min(initial=0)), integers.max(initial=0)) <= 2**24
    return integers.astype(np.float32) if is_small else exact_floats(integers)


def _typical_cost(values: Array) -> float:
    """The mean of a sample of the positive, finite costs, without the highest 5% as outliers."""
    stride = len(values) // _SAMPLE_SIZE | 1  # odd, and so never 0
    sample = widened(values[::stride])
    usable = np.sort(sample[(sample > 0) & (sample < 1e300)])
    kept = usable[: len(usable) - len(usable) // 20].tolist()
    return math.fsum(kept) / len(kept) if kept else 1.0
