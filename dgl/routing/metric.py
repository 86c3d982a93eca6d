"""The terms of one search or spanning call: its clip, its costs and its node costs."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from dgl.errors import CostError, InputError, damaged
from dgl.flat.costs import Costs
from dgl.flat.graph import FlatGraph
from dgl.flat.inputs import exact_floats
from dgl.flat.reader import Reader
from dgl.graph import Graph, unknown_node
from dgl.objects import ObjectGraph
from dgl.places import Place
from dgl.records import Edge, handle_of, name_edge
from dgl.routing.node_costs import Fees
from dgl.routing.path import Path, negative_edge
from dgl.tree.graph import TreeGraph
from dgl.values import Array, Cost, NodeId, as_cost, lookup_id, show
from dgl.views.adapter import Adapter, Snapshot
from dgl.views.convert import as_flat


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
        # Raises once the graph has been closed, or its structure has changed.
        self.check = graph._guard() if isinstance(graph, Graph | ObjectGraph) else lambda: None
        if clip is not None and not callable(clip):
            raise InputError(f"clip must be a function of one step, not {show(clip)}")
        if costs is not None or not (node_costs is None or isinstance(node_costs, Mapping)):
            graph = as_flat(graph, costs, node_costs)  # these are checked as a whole
        self.is_store = isinstance(graph, Graph)
        self.graph: Any = graph if self.is_store else Adapter(graph)
        # What translates between the caller's nodes and edges and those that are searched.
        self.names = self.graph if isinstance(self.graph, Adapter | Snapshot) else None
        self.clip = clip
        self.prices: Array | None = None if costs is None else graph._prices(costs)
        if isinstance(node_costs, Mapping):
            node_costs = {self.node(node): cost for node, cost in node_costs.items()}
        self.fees = None if node_costs is None else Fees(graph, node_costs, self.outward)
        self._budget = math.inf
        self._kernel_costs: Costs | None = None

    def node(self, node: Any) -> Any:
        """The node's id as the graph has it. An unknown node is an error."""
        if self.names is not None:
            return self.names.inward(node)
        if node not in self.graph:
            raise unknown_node(node)
        return lookup_id(node)

    def outward(self, node: Any) -> Any:
        """The node's id as the caller knows it."""
        return node if self.names is None else self.names.outward(node)

    def own_path(self, path: Path | None) -> Path | None:
        """The path over the caller's own ids and edges."""
        if path is None or self.names is None:
            return path
        legs, nodes = path._read_legs(), list(map(self.outward, path.nodes))
        arcs = [self.names.arc(leg.edge) for leg in legs]
        own = [
            leg._replace(edge=arc.given, ends=self._own_ends(*leg.ends or leg.edge[1:3]))
            for arc, leg in zip(arcs, legs, strict=True)
        ]
        return Path(path.cost, nodes, [arc.id for arc in arcs], own)

    def _own_ends(self, *ends: Any) -> tuple[Any, Any]:
        a, b = (end if isinstance(end, Place) else self.outward(end) for end in ends)
        return a, b

    def name(self, edge: Any) -> str:
        return name_edge(*edge[:3]) if self.names is None else self.names.arc(edge).name

    def refuse_negative(self) -> None:
        """Raise for a negative cost that no clip can take away."""
        if not self.is_store:
            if self.clip is None and (arc := self.graph.negative_arc()):
                raise negative_edge(arc.name, arc.cost)
        elif self.clip is None:
            self.kernel_costs  # noqa: B018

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
            _refuse_negative(costs, reader, self.name)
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
            floats |= self.graph._cost_statistics.float_count > 0
        return 0.0 if floats else 0

    @property
    def has_negative(self) -> bool:
        """Whether a cost is known to be negative. A user's own kind of graph cannot say."""
        if self.prices is not None:
            return bool((self.prices < 0).any())
        if isinstance(self.graph, FlatGraph):
            return self.graph._parts.base.costs.negative_count > 0
        if isinstance(self.graph, TreeGraph):
            return self.graph._cost_statistics.negative_count > 0
        return self.graph.negative_arc() is not None

    def ration(self, least: int) -> None:
        """Let `edges` raise OverBudget after about the work that flattening would take."""
        if not self.needs_python:
            self._budget = least + self.graph.edge_count // 128

    def edges(self, node: Any, reverse: bool = False) -> Iterable[Any]:
        """The edges to leave the node by; in reverse, those to arrive by."""
        if not self.is_store:
            edges: Iterable[Any] = self.graph.arcs(node)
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
            if self.names is not None:
                step.source, step.target = self.outward(edge.source), self.outward(edge.target)
                step.edge = self.names.arc(edge).given
                step.previous_edge = previous_edge and self.names.arc(previous_edge).given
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
            raise CostError(f"{self.name(edge)}: {error}") from None


def _refuse_negative(costs: Costs, reader: Reader, name: Callable[[Edge], str]) -> None:
    if costs.negative_count:
        slots = np.flatnonzero(costs.values < 0)
        if not len(slots):
            raise damaged("the count of negative costs is wrong")
        slot = int(slots[reader.topology.out_row[slots].argmin()])
        raise negative_edge(name(reader.edge_in(slot)), costs.values.item(slot))
