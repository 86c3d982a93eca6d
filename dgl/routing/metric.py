"""The metric of one call: its edge costs, its node costs and its clip, checked once and frozen."""

from __future__ import annotations

import math
from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from dgl.errors import CostError, CostOverflowError, InputError
from dgl.flat._reader import Reader
from dgl.flat.index.route_index import IndexedCosts
from dgl.graph import GraphLike
from dgl.records import Edge, handle_of, turned
from dgl.routing._clips import ClipCaller, negative_cost
from dgl.routing.clips import Clip, ClipStep
from dgl.routing.node_costs import NodeCosts, NodeCostTable
from dgl.values import INT_MAX, Array, Cost, as_cost, show
from dgl.views import ArrayView, GraphView, StoredView, array_view_of, view_of
from dgl.views.base import ViewEdge

EdgeCosts: TypeAlias = str | ArrayLike


def view_for(
    graph: GraphLike,
    costs: EdgeCosts | None,
    node_costs: NodeCosts | None,
    total: EdgeCosts | None = None,
) -> GraphView:
    """The cheapest view that these costs allow. An array or a column needs the whole graph."""
    if costs is None and total is None and (node_costs is None or isinstance(node_costs, Mapping)):
        return view_of(graph)
    return array_view_of(graph, costs, node_costs, total)


@dataclass(frozen=True, eq=False)
class Metric:
    """It holds copies, so nothing that the caller edits afterwards changes an answer."""

    view: GraphView
    clip: Clip | None = None
    edge_costs: Array | None = None  # by row; None for the graph's own
    node_costs: NodeCostTable | None = None
    indexed_costs: IndexedCosts | None = None  # where `edge_costs` are an indexed column's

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
        """Whether the graph's own costs are all that count."""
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

    @property
    def has_compiled_clip(self) -> bool:
        """Whether it has a clip that a kernel can call. A user's own edges only Python can give."""
        return self.clip is not None and isinstance(self.view, StoredView) and self.view.has_own_ids

    def clip_caller(self) -> ClipCaller:
        """`edge_cost` for a kernel. Each serves one search."""
        view = self.view
        assert self.clip is not None and isinstance(view, StoredView) and view.has_own_ids
        return ClipCaller(view.live_reader(), self.clip, view.check, ClipStep, self.edge_costs)

    def arc_costs(self, arcs: Array, distances: list[Cost], for_routes: bool) -> list[Cost]:
        """As `edge_cost`, or `route_cost`, for each arc at its distance and after no edge."""
        if self.has_compiled_clip:
            return self.clip_caller().arc_costs(arcs.astype(np.int64), distances, for_routes)
        assert isinstance(self.view, StoredView)
        reader, cost = self.view.reader(), self.route_cost if for_routes else self.edge_cost
        pairs = zip(arcs.tolist(), distances, strict=True)
        return [cost(edge_of_arc(reader, arc), None, distance) for arc, distance in pairs]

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


def edge_of_arc(reader: Reader, arc: int) -> Edge:
    """The edge, facing the way that the arc runs."""
    edge = reader.edge(arc // 2)
    return turned(edge) if arc % 2 else edge


def overflow(node: object) -> CostOverflowError:
    return CostOverflowError(f"the cost of the route to node {show(node)} does not fit in 64 bits")


def has_overflowed(distance: Cost) -> bool:
    """Of the distance to a node that was reached."""
    return distance == math.inf or (isinstance(distance, int) and distance > INT_MAX)
