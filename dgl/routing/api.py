"""Shortest paths and distances, on any graph, between nodes, places or points."""

from __future__ import annotations

import math
from collections.abc import Hashable, Iterable
from typing import Any

import numpy as np

from dgl.errors import CostError, InputError
from dgl.flat.graph import FlatGraph
from dgl.graph import GraphLike
from dgl.places import Place
from dgl.routing.clips import Clip
from dgl.routing.metric import EdgeCosts
from dgl.routing.multi_source import distances_by_node
from dgl.routing.node_costs import NodeCosts
from dgl.routing.paths.builder import build_path
from dgl.routing.paths.path import Path
from dgl.routing.query import Query
from dgl.routing.shared import shared_router
from dgl.routing.stops import NO_POINTS, as_stops, is_one_stop, snapped, stops_need_arrays
from dgl.spatial.points import is_layer, is_shape
from dgl.storage import storage_of
from dgl.values import Array, Cost, as_cost, show
from dgl.views import StoredView


def shortest_path(
    graph: GraphLike,
    source: Hashable,
    target: Hashable,
    *,
    via: Iterable[Hashable] | None = None,
    clip: Clip | None = None,
    costs: EdgeCosts | None = None,
    node_costs: NodeCosts | None = None,
) -> Path | None:
    """A cheapest route, through the stops in `via` if any, or None if there is none.

    A stop is a node, a `Place`, or a shapely Point, which is snapped to the main network.
    Time and memory grow with the part of the graph that is nearer than the target, at worst as
    O(m log m). `costs=`, and `node_costs=` other than a mapping, are first checked in full.

    >>> import dgl
    >>> graph = dgl.FlatGraph.from_arrays([1, 2, 1], [2, 3, 3], [4, 5, 10])
    >>> path = shortest_path(graph, 1, 3)
    >>> path.cost, path.nodes, path.edges
    (9, [1, 2, 3], [1, 2])
    """
    is_simple = via is None and clip is None and costs is None and node_costs is None
    if is_simple and type(graph) is FlatGraph:
        view = StoredView(graph)
        if type(source) not in NO_POINTS or type(target) not in NO_POINTS:
            source, target = snapped(view, None, [source, target])
        router = view.storage.derived().get(shared_router)  # as in `shortest_distance`
        start = router.waypoint(source)
        route = router.route(start, router.waypoint(target))
        return None if route is None else build_path(view, router.graph, start, route)
    stops, needs_arrays = _stops(graph, source, via, target)
    return Query(graph, clip, costs, node_costs, needs_arrays).path(stops)


def shortest_distance(
    graph: GraphLike,
    source: Hashable,
    target: Hashable,
    *,
    via: Iterable[Hashable] | None = None,
    clip: Clip | None = None,
    costs: EdgeCosts | None = None,
    node_costs: NodeCosts | None = None,
) -> Cost:
    """The cost of `shortest_path`, or `math.inf`. An exact integer where the costs are integers."""
    is_simple = via is None and clip is None and costs is None and node_costs is None
    if is_simple and type(graph) is FlatGraph:
        if type(source) not in NO_POINTS or type(target) not in NO_POINTS:
            source, target = snapped(StoredView(graph), None, [source, target])
        # A `Query` would find this same router, and add a quarter to an indexed call's time.
        router = storage_of(graph).base.derived.get(shared_router)
        return router.distance(router.waypoint(source), router.waypoint(target))
    stops, needs_arrays = _stops(graph, source, via, target)
    return Query(graph, clip, costs, node_costs, needs_arrays).distance(stops)


def _stops(
    graph: GraphLike, source: Hashable, via: Iterable[Hashable] | None, target: Hashable
) -> tuple[list[Hashable], bool]:
    """All stops in order, and whether they need the graph in arrays.

    Places and points do. So do via points, since no call may read a user's graph twice.
    """
    if via is None:
        return [source, target], stops_need_arrays(graph, [source, target])
    between = [via] if isinstance(via, Place) or is_shape(via) else as_stops(via, "via")
    return [source, *between, target], True


def distances(
    graph: GraphLike,
    source: Hashable | Iterable[Hashable],
    limit: Cost | None = None,
    *,
    reverse: bool = False,
    clip: Clip | None = None,
    costs: EdgeCosts | None = None,
    node_costs: NodeCosts | None = None,
) -> Array:
    """Every node's distance from `source`, or from the nearest of several, in `node_ids` order.

    With `reverse`, its distance to them. A node that is unreached, or beyond `limit`, gets inf.
    O(n + m) on ordinary costs, at worst O(m log m).

    >>> import dgl
    >>> distances(dgl.FlatGraph.from_arrays([1, 2], [2, 3], [4, 5]), 1, limit=4)
    array([ 0.,  4., inf])
    """
    bound = as_limit(limit)
    query = Query(graph, clip, costs, node_costs, needs_arrays=True)
    searched = query.use_arrays()
    given: Any = source[()] if isinstance(source, np.ndarray) else source
    if is_layer(given):
        stops = as_stops(given, "source")
    else:
        stops = [given] if is_one_stop(given, query.view) else list(given)
    waypoints = list(map(searched.waypoint, query.snapped(stops)))
    found, turn_graph = distances_by_node(searched, waypoints, reverse, bound), searched.turn_graph
    if reverse and turn_graph.has_turns:  # a route from a node starts at it, not at a split node
        return found[: turn_graph.original.nodes.count].copy()
    return turn_graph.least_by_position(found)


def as_limit(limit: object) -> Cost:
    try:
        bound = math.inf if limit is None else as_cost(limit)
    except CostError:
        bound = -1
    if bound < 0:
        raise InputError(f"limit must be a 64-bit number, zero or more, not {show(limit)}")
    return bound
