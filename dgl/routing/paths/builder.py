"""The one builder of paths: from an engine's numbers to the caller's ids and edges.

Listing a path's nodes and edges takes longer than finding it on the index, so that waits until
they are wanted. What it will need by then is held here: frozen arrays that all paths share, and
the costs that this path paid. So a path outlives its graph's `close()`, and a TREE's later edits.
"""

from __future__ import annotations

from collections.abc import Callable, Hashable
from typing import Any, NamedTuple

import numpy as np

from dgl.flat.storage import FlatStorage
from dgl.flat.words import WORD, Words, gather
from dgl.routing._seeds import Seed, Waypoint
from dgl.routing.engine import Route
from dgl.routing.metric import edge_of_arc
from dgl.routing.paths import lines
from dgl.routing.paths._segments import route_segments
from dgl.routing.paths.path import Path, Segment
from dgl.routing.query_graph import ArrayGraph, QueryGraph
from dgl.routing.router import Leg, ViaRoute
from dgl.routing.turn_graph import TurnGraph
from dgl.values import Array, Cost
from dgl.views import Adapter, GraphView, StoredView
from dgl.views.base import ViewEdge


class _PaidCosts(NamedTuple):
    """What a leg's route paid under the call's metric, which may be too large to hold on to."""

    edges: list[Cost] | None = None  # None for the graph's own costs
    nodes: list[Cost] | None = None  # None for none


_NOTHING_EXTRA = _PaidCosts()


def build_path(view: GraphView, graph: QueryGraph, start: Waypoint, via_route: ViaRoute) -> Path:
    """`view` is the caller's graph, whose attributes a shared query graph does not have."""
    legs = via_route.legs
    details = _PathDetails(view, graph, start, legs)
    nodes: list[Any] | Callable[[], list[Any]]
    if not legs:
        nodes = [] if start.node is None else [graph.node_id(start.node)]
    elif isinstance(graph, ArrayGraph):
        nodes = details.node_ids
    else:  # only the query graph knows its nodes' numbers, and it may be too large to hold on to
        nodes = _joined_nodes(legs, graph.node_ids)
    return Path(via_route.cost, nodes, details.edge_ids, details.segments, details.coordinates)


def _joined_nodes(legs: tuple[Leg, ...], ids_of: Callable[[Words], list[Any]]) -> list[Any]:
    nodes: list[Any] = []
    for leg in legs:
        if leg.route is not None:
            ids = ids_of(leg.route.nodes)
            # A via node ends one leg and starts the next.
            nodes = nodes + ids[leg.start.node is not None :] if nodes else ids
    return nodes


class _PathDetails:
    """Lists the nodes and edges of one path, and draws its line, on demand."""

    __slots__ = ("_legs", "_paid", "_reader", "_start", "_turn_graph", "_view", "_zero")

    def __init__(
        self, view: GraphView, graph: QueryGraph, start: Waypoint, legs: tuple[Leg, ...]
    ) -> None:
        self._view, self._start, self._legs, self._zero = view, start, legs, graph.zero
        self._paid = None if graph.has_own_costs else [_paid_costs(graph, leg) for leg in legs]
        if isinstance(graph, ArrayGraph):
            assert isinstance(view, StoredView)
            self._turn_graph: TurnGraph = graph.turn_graph
            self._reader = view.reader()

    def node_ids(self) -> list[Any]:
        return _joined_nodes(self._legs, self._ids_of_nodes)

    def _ids_of_nodes(self, nodes: Words) -> list[Any]:
        assert isinstance(self._view, StoredView)
        return self._view.node_ids(self._turn_graph.positions(nodes))

    def edge_ids(self) -> list[Any]:
        view, ids = self._view, []
        for leg in self._legs:
            route = leg.route
            if leg.start.node is None:
                ids.append(view.edge_id(self._edge_under(leg.departure)))
            if route is None:
                continue
            if route.rows is not None:
                assert isinstance(view, StoredView)
                ids += view.edge_ids(self._turn_graph.original_rows(route.rows))
            ids += [view.edge_id(arc.edge) for arc in route.arcs or ()]
            if leg.end.node is None:
                ids.append(view.edge_id(self._edge_under(leg.arrival)))
        return ids

    def segments(self) -> list[Segment]:
        segments: list[Segment] = []
        for index, leg in enumerate(self._legs):
            paid = _NOTHING_EXTRA if self._paid is None else self._paid[index]
            segments += self._leg_segments(leg, paid)
        return segments

    def coordinates(self) -> Array:
        view, start, legs = self._view, self._start, self._legs
        if isinstance(view, Adapter):
            return lines.line_of_segments(view.graph, self.segments(), start.given)
        assert isinstance(view, StoredView)
        if not isinstance(view.storage, FlatStorage):  # a TREE, whose arrays may be gone by now
            return lines.line_of_segments(view.graph, self.segments(), start.given)
        return lines.line_in_arrays(view.attributed_storage(), self._turn_graph, start, legs)

    def _leg_segments(self, leg: Leg, paid: _PaidCosts) -> list[Segment]:
        start, end, route = leg.start, leg.end, leg.route
        departure, arrival = leg.departure, leg.arrival
        if route is None:
            cost = max(arrival.arc_cost * arrival.share - arrival.arc_cost * departure.share, 0.0)
            return [self._part(departure, 0, cost, (start.given, departure), (end.given, arrival))]
        segments = self._route_segments(route, paid)
        if start.node is None:
            first = self._part(departure, 0, departure.offset, (start.given, departure), None)
            segments.insert(0, first)
        if end.node is None:
            entry_cost = (0 if paid.nodes is None else paid.nodes[-1]) + arrival.turn_cost
            cost = arrival.arc_cost * arrival.share
            segments.append(self._part(arrival, entry_cost, cost, None, (end.given, arrival)))
        return segments

    def _route_segments(self, route: Route, paid: _PaidCosts) -> list[Segment]:
        view = self._view
        if route.rows is None:
            arcs, segments = route.arcs or [], []
            for arc, node_cost in zip(arcs, paid.nodes or [0] * len(arcs), strict=False):
                span = None if arc.is_backward is None else (1, 0) if arc.is_backward else (0, 1)
                segments.append(self._whole(arc.edge, node_cost + arc.turn_cost, arc.cost, span))
            return segments
        segments = route_segments(
            Segment,
            self._reader,
            self._turn_graph.splits,
            self._turn_graph.positions(route.nodes),
            route.rows,
            route.edge_costs or paid.edges,
            paid.nodes,
            floats=isinstance(self._zero, float) and not route.edge_costs,
        )
        if isinstance(view, StoredView) and view.has_own_ids:
            return segments
        return [self._whole(each.edge, each.entry_cost, each.cost, each.span) for each in segments]

    def _whole(
        self, edge: ViewEdge, entry_cost: Cost, cost: Cost, span: tuple[float, float] | None
    ) -> Segment:
        """An edge of the view as a segment over the caller's own edge."""
        ends = self._view.node_id(edge.source), self._view.node_id(edge.target)
        return Segment(self._view.own_edge(edge), entry_cost, cost, ends, span)

    def _part(
        self,
        seed: Seed,
        entry_cost: Cost,
        cost: Cost,
        start: tuple[Hashable, Seed] | None,
        end: tuple[Hashable, Seed] | None,
    ) -> Segment:
        """A part of a seed's arc. Each end is a place and its seed, or None for the arc's own."""
        view, edge = self._view, self._edge_under(seed)
        source, before = (start[0], start[1].share) if start else (view.node_id(edge.source), 0)
        target, after = (end[0], end[1].share) if end else (view.node_id(edge.target), 1)
        span = (1 - before, 1 - after) if seed.arc % 2 else (before, after)
        return Segment(view.own_edge(edge), entry_cost, cost, (source, target), span)

    def _edge_under(self, seed: Seed) -> ViewEdge:
        return edge_of_arc(self._reader, seed.arc)


def _paid_costs(graph: QueryGraph, leg: Leg) -> _PaidCosts:
    metric, route = graph.metric, leg.route
    edges = nodes = None
    if route is not None and route.rows is not None and metric.edge_costs is not None:
        assert isinstance(graph, ArrayGraph)
        rows = np.asarray(graph.turn_graph.original_rows(route.rows), WORD)
        edges = gather(metric.edge_costs, rows).tolist()
    if route is not None and metric.node_costs is not None:
        nodes = list(map(graph.node_cost, route.nodes.tolist()))
        if not leg.departure.passes:  # the path starts at this node
            nodes[0] = 0
    return _PaidCosts(edges, nodes)
