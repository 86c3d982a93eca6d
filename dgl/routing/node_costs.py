"""`node_costs=`: what passing through each node costs."""

from __future__ import annotations

import math
from collections.abc import Callable, Hashable, Mapping
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from dgl.errors import CostError
from dgl.flat.building import inputs
from dgl.flat.building.series import in_id_order
from dgl.flat.words import widened
from dgl.values import Array, Cost, ItemNamer, show
from dgl.views import ArrayView, GraphView, StoredView

NodeCosts: TypeAlias = str | ArrayLike | Mapping[Any, Cost]


class NodeCostTable:
    """A checked copy of the node costs: for the nodes that a mapping names, or for all of them.

    Whole numbers count as integers even in a float array, so that closing a node with inf leaves
    integer sums exact.
    """

    def __init__(self, view: GraphView, node_costs: NodeCosts) -> None:
        self._view = view
        self._index_of_key: dict[Hashable, int] | None = None
        if isinstance(node_costs, Mapping):
            by_key = {view.key(node): cost for node, cost in node_costs.items()}
            self._index_of_key = {key: index for index, key in enumerate(by_key)}
            name_of = _namer(view, list(by_key).__getitem__)
            values = _missing_is_free(list(by_key.values()), len(by_key), name_of)
        else:
            assert isinstance(view, ArrayView)
            self._find_position = view.topology.nodes.find
            name_of = _namer(view, view.topology.nodes.at)
            values = _by_position(view, node_costs, name_of)
        if (values < 0).any():
            index = int((values < 0).argmax())
            raise CostError(f"{name_of(index)} has the negative cost {values[index]}")
        self._closed = np.isinf(values)
        values = np.where(self._closed, 0, np.abs(widened(values)))  # the kernel cannot take -0.0
        self.is_float = values.dtype.kind == "f" and bool(((values % 1) + (values >= 2**63)).any())
        self._values = values if self.is_float else values.astype(np.int64)

    def of(self, key: Hashable) -> Cost:
        by_key = self._index_of_key
        index = self._find_position(key) if by_key is None else by_key.get(key)
        if index is None:
            return 0
        return math.inf if self._closed[index] else self._values.item(index)

    def by_position(self) -> tuple[Array, Array]:
        """New arrays of the finite costs, and of which nodes are closed."""
        return self._for_all_nodes(self._values), self._for_all_nodes(self._closed)

    def as_array(self) -> Array:
        """By position, with inf for a closed node."""
        costs, closed = self.by_position()
        return np.where(closed, np.inf, costs) if closed.any() else costs

    def kernel_keys(self, floats: bool) -> Array:
        """A new array as Dijkstra's kernel reads it: the bits of each cost, all ones if closed."""
        bits = self._values.astype(np.float64 if floats else np.int64).view(np.int64)
        return self._for_all_nodes(np.where(self._closed, -1, bits))

    def _for_all_nodes(self, values: Array) -> Array:
        if self._index_of_key is None:
            return values.copy()
        view = self._view
        assert isinstance(view, StoredView)
        by_position = np.zeros(view.reader().topology.nodes.count, values.dtype)
        by_position[view.positions_of_keys(self._index_of_key)] = values
        return by_position


def _namer(view: GraphView, key_at: Callable[[int], Hashable]) -> ItemNamer:
    return lambda index: f"node {show(view.node_id(key_at(index)))}"


def _by_position(view: ArrayView, node_costs: str | ArrayLike, name_of: ItemNamer) -> Array:
    if isinstance(node_costs, str):
        column = view.storage.node_attributes.column(node_costs)
        return inputs.column_costs(node_costs, column, name_of, missing_is_free=True)
    ordered = in_id_order(node_costs, "node_costs", "node", view.all_node_ids, missing=0)
    return _missing_is_free(ordered, view.topology.nodes.count, name_of)


def _missing_is_free(values: object, count: int, name_of: ItemNamer) -> Array:
    items = inputs.as_sequence(values, "node_costs", count)
    if isinstance(items, list):
        items = [0 if item is None else item for item in items]
    return inputs.as_costs(items, "node_costs", count, name_of)
