"""One call's graph and metric, made ready for searching."""

from __future__ import annotations

import math
from collections.abc import Hashable, Mapping
from typing import Any

from dgl.graph import GraphLike
from dgl.routing.clips import Clip, remembering
from dgl.routing.engines import Job, choose_engine
from dgl.routing.metric import EdgeCosts, Metric, view_for
from dgl.routing.node_costs import NodeCosts
from dgl.routing.paths.builder import build_path
from dgl.routing.paths.path import Path
from dgl.routing.query_graph import ArrayGraph, LazyGraph, QueryGraph
from dgl.routing.router import Router
from dgl.routing.shared import column_router, shared_router
from dgl.routing.stops import Stops, snapped
from dgl.routing.turn_graph import TurnGraph
from dgl.tree.graph import TreeGraph
from dgl.values import Cost
from dgl.views import (
    Adapter,
    ArrayView,
    GraphView,
    Snapshot,
    StoredView,
    WorkLimitExceeded,
    view_of,
)

_SHORT_SEARCH = 2000  # edges that a search on a TREE may always read before its edits are merged


class Query:
    """A user's own graph, or an edited TREE, is read lazily unless `needs_arrays`."""

    view: GraphView
    graph: QueryGraph
    _router: Router | None = None

    def __init__(
        self,
        graph: GraphLike,
        clip: Clip | None,
        costs: EdgeCosts | None,
        node_costs: NodeCosts | None,
        needs_arrays: bool = False,
        total: EdgeCosts | None = None,
    ) -> None:
        self._given = graph
        # A lazy query may go over to arrays later, and must then have the same node costs.
        if node_costs is not None and isinstance(node_costs, Mapping):
            node_costs = dict(node_costs)
        self._clip, self._costs, self._node_costs = clip, costs, node_costs
        self._prepare(view_for(graph, costs, node_costs, total), needs_arrays)

    def _prepare(self, view: GraphView, needs_arrays: bool) -> None:
        clip, costs, node_costs = self._clip, self._costs, self._node_costs
        if needs_arrays and isinstance(view, Adapter):
            view = Snapshot(view, (), None)
        graph: QueryGraph
        if not isinstance(view, StoredView):
            graph = LazyGraph(Metric.freeze(view, clip, costs, node_costs))
        elif not (needs_arrays or view.storage.is_merged or view.storage.has_turns):
            view.limit_work(_SHORT_SEARCH)
            if callable(clip):
                clip, self._clip = remembering(clip)
            graph = LazyGraph(Metric.freeze(view, clip, costs, node_costs))
        elif clip is None and costs is None and node_costs is None and view.has_own_ids:
            self._router = view.storage.derived().get(shared_router)
            graph = self._router.graph
        elif (router := self._column_router(view)) is not None:
            self._router, graph = router, router.graph
        else:
            metric = Metric.freeze(view, clip, costs, node_costs)
            graph = ArrayGraph(metric, view.storage.derived().get(TurnGraph))
        self.view, self.graph = view, graph

    def _column_router(self, view: StoredView) -> Router | None:
        is_column = isinstance(self._costs, str) and self._clip is None and self._node_costs is None
        if is_column and isinstance(view, ArrayView) and view.has_own_ids:
            return column_router(view, str(self._costs))
        return None

    def use_arrays(self) -> ArrayGraph:
        """Go over to arrays, if the graph has been read lazily so far."""
        if not isinstance(self.graph, ArrayGraph):
            self.view.check()
            self._prepare(view_of(self._given), needs_arrays=True)
        assert isinstance(self.graph, ArrayGraph)
        return self.graph

    def snapped(self, stops: Stops) -> Stops:
        """The stops with a place for each point. The query must have arrays if there are any."""
        if not isinstance(self.graph, ArrayGraph):
            return stops
        assert isinstance(self.view, StoredView)
        return snapped(self.view, self.graph.metric.edge_costs, stops)

    def as_arguments(self) -> tuple[GraphLike, dict[str, Any]]:
        """The graph and the keywords that give the same query in another process."""
        graph = self._given
        if isinstance(graph, TreeGraph) and self._clip is None:
            graph = graph.flatten()
        metric = self.graph.metric
        costs = self._costs if isinstance(self._costs, str) else metric.edge_costs
        node_costs = self._node_costs
        if metric.node_costs is not None and not isinstance(node_costs, str | dict):
            node_costs = metric.node_costs.as_array()
        return graph, {"clip": self._clip, "costs": costs, "node_costs": node_costs}

    def distance(self, stops: list[Hashable]) -> Cost:
        """From the first stop to the last, through all between."""
        router = self._router_for("route")
        waypoints = list(map(router.waypoint, self.snapped(stops)))
        try:
            if len(waypoints) == 2:
                return router.distance(*waypoints)
            route = router.via_route(waypoints, paths=False)
        except WorkLimitExceeded:
            self.use_arrays()
            return self.distance(stops)
        return math.inf if route is None else route.cost

    def path(self, stops: list[Hashable]) -> Path | None:
        # Which of several equal routes a TREE gives must not depend on whether it was read lazily.
        router = self._router_for("stable route" if isinstance(self._given, TreeGraph) else "route")
        waypoints = list(map(router.waypoint, self.snapped(stops)))
        try:
            if len(waypoints) == 2:
                route = router.route(*waypoints)
            else:
                route = router.via_route(waypoints, paths=True)
        except WorkLimitExceeded:
            self.use_arrays()
            return self.path(stops)
        return None if route is None else build_path(self.view, self.graph, waypoints[0], route)

    def _router_for(self, job: Job) -> Router:
        if job == "route" and self._router is not None:
            return self._router
        return Router(self.graph, choose_engine(self.graph, job))
