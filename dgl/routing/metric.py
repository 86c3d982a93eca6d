"""The metric of one call: its edge costs, its node costs and its clip, checked once and frozen."""

from __future__ import annotations

import math
from collections.abc import Callable, Hashable, Mapping
from dataclasses import dataclass
from typing import TypeAlias

from numpy.typing import ArrayLike

from dgl.errors import CostError, CostOverflowError, InputError
from dgl.graph import GraphLike
from dgl.records import Edge, handle_of
from dgl.routing.node_costs import NodeCosts, NodeCostTable
from dgl.values import INT_MAX, Array, Cost, NodeId, as_cost, show
from dgl.views import ArrayView, GraphView, array_view_of, view_of
from dgl.views.base import ViewEdge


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


def view_for(graph: GraphLike, costs: EdgeCosts | None, node_costs: NodeCosts | None) -> GraphView:
    """The cheapest view that these costs allow. An array or a column needs the whole graph."""
    if costs is None and (node_costs is None or isinstance(node_costs, Mapping)):
        return view_of(graph)
    return array_view_of(graph, costs, node_costs)


@dataclass(frozen=True, eq=False)
class Metric:
    """It holds copies, so nothing that the caller edits afterwards changes an answer."""

    view: GraphView
    clip: Clip | None = None
    edge_costs: Array | None = None  # by row; None for the graph's own
    node_costs: NodeCostTable | None = None

    @classmethod
    def freeze(
        cls,
        view: GraphView,
        clip: Clip | None,
        costs: EdgeCosts | None,
        node_costs: NodeCosts | None,
    ) -> Metric:
        if clip is not None and not callable(clip):
            raise InputError(f"clip must be a function of one step, not {show(clip)}")
        edge_costs = None
        if costs is not None:
            assert isinstance(view, ArrayView)
            edge_costs = view.edge_costs(costs)
        table = None if node_costs is None else NodeCostTable(view, node_costs)
        return cls(view, clip, edge_costs, table)

    @property
    def is_graphs_own(self) -> bool:
        """Whether the graph's own costs are all that count, so that its index applies."""
        return self.clip is None and self.edge_costs is None and self.node_costs is None

    @property
    def is_float(self) -> bool:
        """Whether distances are floats. Otherwise they are exact integers."""
        if self.node_costs is not None and self.node_costs.is_float:
            return True
        if self.edge_costs is not None:
            return self.edge_costs.dtype.kind == "f"
        return self.view.has_float_costs

    @property
    def zero(self) -> Cost:
        """No distance at all, in the type that distances have."""
        return 0.0 if self.is_float else 0

    @property
    def has_negative_costs(self) -> bool:
        if self.edge_costs is not None:
            return bool((self.edge_costs < 0).any())
        return self.view.has_negative_costs

    def refuse_negative_costs(self) -> None:
        """Raise for a negative cost that no clip can take away."""
        if self.clip is not None or not self.has_negative_costs:
            return
        view = self.view
        if self.edge_costs is None:
            edge = view.negative_edge()
            assert edge is not None
            raise negative_cost(view.edge_name(edge), edge.cost)
        assert isinstance(view, ArrayView)
        row = int((self.edge_costs < 0).argmax())
        raise negative_cost(view.row_name(row), self.edge_costs.item(row))

    def node_cost(self, key: Hashable) -> Cost:
        return 0 if self.node_costs is None else self.node_costs.of(key)

    def edge_cost(self, edge: ViewEdge, previous_edge: ViewEdge | None, distance: Cost) -> Cost:
        """What the edge costs, once the clip has been asked; inf if it is closed or skipped."""
        view = self.view
        cost: Cost = edge.cost
        if self.edge_costs is not None:
            assert isinstance(edge, Edge)
            cost = self.edge_costs.item(handle_of(edge))
        is_checked = view.is_stored
        if self.clip is not None:
            step = ClipStep(
                view.node_id(edge.source),
                view.node_id(edge.target),
                view.own_edge(edge),
                None if previous_edge is None else view.own_edge(previous_edge),
                distance,
                cost,
            )
            is_skipped = self.clip(step)
            view.check()
            if is_skipped:
                return math.inf
            cost, is_checked = step.cost, is_checked and step.cost is cost
        try:
            return cost if is_checked else as_cost(cost)
        except CostError as error:
            raise CostError(f"{view.edge_name(edge)}: {error}") from None

    def route_cost(self, edge: ViewEdge, previous_edge: ViewEdge | None, distance: Cost) -> Cost:
        """As `edge_cost`, for a shortest path, which allows no negative one."""
        cost = self.edge_cost(edge, previous_edge, distance)
        if cost < 0:
            raise negative_cost(self.view.edge_name(edge), cost)
        return cost


def negative_cost(edge_name: str, cost: Cost) -> CostError:
    return CostError(f"{edge_name} has the negative cost {cost}, which shortest paths do not allow")


def overflow(node: object) -> CostOverflowError:
    return CostOverflowError(f"the cost of the route to node {show(node)} does not fit in 64 bits")


def has_overflowed(distance: Cost) -> bool:
    """Of the distance to a node that was reached."""
    return distance == math.inf or (isinstance(distance, int) and distance > INT_MAX)
