"""The terms of one search or spanning call: its clip, its costs and its node costs."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from dgl.algorithms.convert import as_flat, check_graph
from dgl.algorithms.fees import Fees
from dgl.algorithms.path import negative_edge
from dgl.errors import CostError, InputError, damaged
from dgl.flat.costs import Costs
from dgl.flat.graph import FlatGraph
from dgl.flat.inputs import exact_floats
from dgl.flat.reader import Reader
from dgl.graph import Graph, unknown_node
from dgl.records import Edge, handle_of, name_edge
from dgl.tree.graph import TreeGraph
from dgl.values import Array, Cost, NodeId, as_cost, lookup_id, show


@dataclass(slots=True)
class ClipStep:
    """What a clip is asked about. Setting `cost` changes the edge's price for this call.

    `distance` is the cost of the way so far, before this edge, and `previous_edge` is the last
    edge of that way, or None at its start.
    """

    source: NodeId
    target: NodeId
    edge: Edge
    previous_edge: Edge | None
    distance: Cost
    cost: Cost


Clip: TypeAlias = Callable[[ClipStep], object]
EdgeCosts: TypeAlias = str | ArrayLike
NodeCosts: TypeAlias = str | ArrayLike | Mapping[Any, Cost]


class OverBudget(Exception):
    """A lazy walk has read so many edges that flattening, and a kernel, is the cheaper way."""


class Terms:
    def __init__(self, graph: Any, clip: Clip | None, costs: Any, node_costs: Any) -> None:
        check_graph(graph)
        # Raises once the graph has been closed, or its structure has changed.
        self.check = graph._guard() if isinstance(graph, Graph) else lambda: None
        if clip is not None and not callable(clip):
            raise InputError(f"clip must be a function of one step, not {show(clip)}")
        if costs is not None or not (node_costs is None or isinstance(node_costs, Mapping)):
            graph = as_flat(graph)  # these cover the whole graph, and are checked as a whole
        self.graph = graph
        self.clip = clip
        self.prices: Array | None = None if costs is None else graph._prices(costs)
        if isinstance(node_costs, Mapping):
            for node in node_costs:
                self.node(node)
        self.fees = None if node_costs is None else Fees(graph, node_costs)
        self.is_store = isinstance(graph, Graph)
        self._budget = math.inf
        self._kernel_costs: Costs | None = None

    def node(self, node: Any) -> Any:
        """The node's id as the graph has it. An unknown node is an error."""
        if hasattr(self.graph, "__contains__") and node not in self.graph:
            raise unknown_node(node)
        return lookup_id(node) if isinstance(self.graph, Graph) else node

    @property
    def needs_python(self) -> bool:
        return self.clip is not None or not self.is_store

    @property
    def are_plain(self) -> bool:
        """Whether the graph's own costs are all that count, so that its index applies."""
        return self.clip is None and self.prices is None and self.fees is None

    @property
    def kernel_costs(self) -> Costs:
        """The costs for the search kernel: none negative, and floats if the node costs are."""
        if self._kernel_costs is None:
            reader = as_flat(self.graph)._parts.reader
            costs = (
                reader.costs if self.prices is None else Costs.pack(self.prices, reader.topology)
            )
            refuse_negative(costs, reader)
            if self.fees is not None and self.fees.is_float and not costs.is_float:
                costs = replace(costs, values=exact_floats(costs.values))
            self._kernel_costs = costs
        return self._kernel_costs

    @property
    def zero(self) -> Cost:
        """No distance at all, in the type that distances have."""
        floats = self.fees is not None and self.fees.is_float
        if self.prices is not None:
            floats |= self.prices.dtype.kind == "f"
        elif isinstance(self.graph, FlatGraph):
            floats |= self.graph._parts.base.costs.is_float
        elif isinstance(self.graph, TreeGraph):
            floats |= self.graph._ledger.float_count > 0
        return 0.0 if floats else 0

    @property
    def has_negative(self) -> bool:
        """Whether a cost is known to be negative. A user's own kind of graph cannot say."""
        if self.prices is not None:
            return bool((self.prices < 0).any())
        if isinstance(self.graph, FlatGraph):
            return self.graph._parts.base.costs.negative_count > 0
        return isinstance(self.graph, TreeGraph) and self.graph._ledger.negative_count > 0

    def ration(self, least: int) -> None:
        """Let `edges` raise OverBudget after about the work that flattening would take."""
        if not self.needs_python:
            self._budget = least + self.graph.edge_count // 128

    def edges(self, node: Any, reverse: bool = False) -> Iterable[Any]:
        """The edges to leave the node by; in reverse, those to arrive by."""
        if not self.is_store:
            edges: Iterable[Any] = self.graph.out_edges(node)
            return edges
        if self._budget < math.inf:
            handle, count = self.graph._node_handle(node), self.graph._count_edges
            self._budget -= count(handle, reverse)
            if self.graph.version == 3:
                self._budget -= count(handle, not reverse)
            if self._budget < 0:
                raise OverBudget
        passable: list[Edge] = self.graph._passable(node, reverse)
        return passable

    def fee(self, node: Any) -> Cost:
        return 0 if self.fees is None else self.fees.of(node)

    def price(self, edge: Any, previous_edge: Any, distance: Cost) -> Cost:
        """What the edge costs under these terms; inf if it is closed or clipped."""
        cost: Cost = edge.cost if self.prices is None else self.prices.item(handle_of(edge))
        if self.clip is not None:
            step = ClipStep(edge.source, edge.target, edge, previous_edge, distance, cost)
            skipped = self.clip(step)
            self.check()
            if skipped:
                return math.inf
            if step.cost is cost and self.is_store:
                return cost
            cost = step.cost
        elif self.is_store:
            return cost
        try:
            return as_cost(cost)
        except CostError as error:
            raise CostError(f"{name_edge(edge.id, edge.source, edge.target)}: {error}") from None


def refuse_negative(costs: Costs, reader: Reader) -> None:
    if costs.negative_count:
        slots = np.flatnonzero(costs.values < 0)
        if not len(slots):
            raise damaged("the count of negative costs is wrong")
        slot = int(slots[reader.topology.out_row[slots].argmin()])
        raise negative_edge(reader.edge_in(slot), costs.values.item(slot))
