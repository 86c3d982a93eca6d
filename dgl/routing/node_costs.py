"""`node_costs=`: what passing through each node costs."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from dgl.errors import CostError
from dgl.flat import inputs
from dgl.flat.graph import FlatGraph
from dgl.flat.words import widened
from dgl.values import Array, Cost, ItemNamer, show
from dgl.views.convert import positions_of


class Fees:
    """Node costs, for the nodes that a mapping names or for all by position.

    Whole numbers count as integers even in a float array, so that closing a node with inf leaves
    integer sums exact.
    """

    def __init__(self, graph: Any, node_costs: Any, outward: Callable[[Any], Any]) -> None:
        self._index: dict[Any, int] | None = None
        if isinstance(node_costs, Mapping):
            nodes = list(node_costs)
            self._index = {node: index for index, node in enumerate(nodes)}
            place = _node_at(lambda index: outward(nodes[index]))
            values = inputs.as_costs(list(node_costs.values()), "node_costs", len(nodes), place)
        else:
            self._ids = graph._topology.nodes
            place = _node_at(lambda index: outward(self._ids.at(index)))
            values = _by_position(graph, node_costs, place)
        if (values < 0).any():
            index = int((values < 0).argmax())
            raise CostError(f"{place(index)} has the negative cost {values[index]}")
        self._closed = np.isinf(values)
        values = np.where(self._closed, 0, widened(values))
        self.is_float = values.dtype.kind == "f" and bool(((values % 1) + (values >= 2**63)).any())
        self._values = values if self.is_float else values.astype(np.int64)

    def of(self, node: Any) -> Cost:
        index = self._ids.find(node) if self._index is None else self._index.get(node)
        if index is None:
            return 0
        return math.inf if self._closed[index] else self._values.item(index)

    def arrays(self, flat: FlatGraph, exempt: list[int]) -> tuple[Array, Array]:
        """The finite costs and which nodes are closed, by position. The exempt are free."""
        values, closed = self._spread(flat, self._values), self._spread(flat, self._closed)
        values[exempt], closed[exempt] = 0, False
        return values, closed

    def keys(self, flat: FlatGraph, exempt: list[int], floats: bool) -> Array:
        """The same as the search kernel reads it: the bits of each cost, all ones if closed."""
        bits = self._values.astype(np.float64 if floats else np.int64).view(np.int64)
        keys = self._spread(flat, np.where(self._closed, -1, bits))
        keys[exempt] = 0
        return keys

    def _spread(self, flat: FlatGraph, values: Array) -> Array:
        if self._index is None:
            return values.copy()
        spread = np.zeros(flat.node_count, values.dtype)
        spread[positions_of(flat, self._index)] = values
        return spread


def _node_at(id_at: Any) -> ItemNamer:
    return lambda index: f"node {show(id_at(index))}"


def _by_position(flat: FlatGraph, node_costs: Any, place: ItemNamer) -> Array:
    if not isinstance(node_costs, str):
        return inputs.as_costs(node_costs, "node_costs", flat.node_count, place)
    column = flat._parts.nodes.column(node_costs)
    return inputs.column_costs(node_costs, column, place, missing_is_free=True)
