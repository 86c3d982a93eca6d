"""A call's stops. Each is a node, a place, or a point, which is snapped to a place."""

from __future__ import annotations

from collections.abc import Hashable
from contextlib import suppress
from typing import Any, TypeAlias

import numpy as np

from dgl.errors import GraphError, InputError, NotFoundError
from dgl.flat.building import inputs
from dgl.graph import Graph, GraphLike
from dgl.places import Place
from dgl.spatial import points
from dgl.spatial.locating import Located, locate
from dgl.spatial.points import Points, Snapping, is_layer, is_shape
from dgl.spatial.snapping import near_place, snap_points
from dgl.storage import require_version_2
from dgl.values import Array, show
from dgl.views import GraphView, Snapshot, StoredView

# An item of the list may be `Points`, which stands for all the rows of a GeoDataFrame.
Stops: TypeAlias = Array | list[Any]

# The usual types of a stop that is no point. Asking this set is far quicker than `is_shape`.
NO_POINTS = frozenset({int, str, Place, np.int32, np.int64, np.str_})
_FEW_STOPS = 4  # up to so many points, arrays cost more than they save


def as_stops(given: Any, what: str) -> Stops:
    """Several stops. `what` names the argument in an error."""
    if is_layer(given):
        return [points.from_layer(given)]
    if isinstance(given, Place) or is_shape(given):
        raise InputError(f"{what} must be a sequence; put a lone {type(given).__name__} in a list")
    if hasattr(given, "columns") and len(given.columns) > 1:
        raise InputError(
            f"{what} is a table without geometries; pass its column of node ids, or make it a "
            "GeoDataFrame with geopandas.points_from_xy"
        )
    return inputs.as_sequence(given, what)


def one_or_several(given: Any, what: str, view: GraphView) -> Stops:
    """As `as_stops`, for an argument that may also be a lone stop."""
    given = given[()] if isinstance(given, np.ndarray) else given
    return [given] if not is_layer(given) and is_one_stop(given, view) else as_stops(given, what)


def is_one_stop(given: Any, view: GraphView) -> bool:
    """Whether it is one stop and not several. In a graph of the user's, a tuple may be either."""
    if isinstance(given, Place):
        return True
    if isinstance(view, Snapshot) and isinstance(given, tuple | frozenset):
        with suppress(GraphError):
            view.position(given)
            return True
    return inputs.is_scalar(given)


def as_locations(
    given: object, what: str, view: StoredView, edge_costs: Array | None, main: bool = True
) -> list[Hashable]:
    """One stop or several, as a list of nodes and places. `what` names the argument in an error."""
    items = snapped(view, edge_costs, one_or_several(given, what, view), main)
    if not len(items):
        raise InputError(f"{what} is empty")
    locations: list[Hashable] = items.tolist() if isinstance(items, np.ndarray) else items
    return locations


def has_places(stops: Stops) -> bool:
    kinds = set(map(type, stops)) if isinstance(stops, list) else ()
    return any(issubclass(kind, Place) for kind in kinds)


def stops_need_arrays(graph: GraphLike, stops: Stops) -> bool:
    """Whether any stop is a place or may be a point. A user's graph may have Points as nodes."""
    examples = {type(stop): stop for stop in stops} if isinstance(stops, list) else {}
    for kind, stop in examples.items():
        if issubclass(kind, Place | Points):
            return True
        if kind not in NO_POINTS and (is_layer(stop) or _may_be_point(graph, stop)):
            return True
    return False


def _may_be_point(graph: Any, stop: object) -> bool:
    if not is_shape(stop) or not hasattr(graph, "nodes"):
        return False
    return isinstance(graph, Graph) or not (hasattr(graph, "__contains__") and stop in graph)


def snapped(view: StoredView, edge_costs: Array | None, stops: Stops, main: bool = True) -> Stops:
    """The stops with a place for each point, either way, on an edge that these costs leave open."""
    if not isinstance(stops, list) or NO_POINTS.issuperset(map(type, stops)):
        return stops
    if len(stops) <= _FEW_STOPS and view.has_own_ids:
        pairs = list(map(points.coordinates_of_point, stops))
        if None not in pairs:
            snapper = _located(view).snapper(edge_costs)
            near = [
                near_place(snapper, pair, main, either_way=True, anywhere=False)
                for pair in pairs
                if pair
            ]
            if None not in near:
                return near
    shapes = {
        index: stop
        for index, stop in enumerate(stops)
        if is_shape(stop) and not (isinstance(view, Snapshot) and view.has_node(stop))
    }
    layers = {
        index: stop if isinstance(stop, Points) else _lone_point(stop)
        for index, stop in enumerate(stops)
        if index not in shapes and (isinstance(stop, Points) or is_layer(stop))
    }
    for stop in stops if view.has_own_ids else ():
        is_row = hasattr(type(stop), "iloc") and not is_layer(stop)
        if is_row or stop is None or type(stop) in (tuple, list):
            raise NotFoundError(
                f"node {show(stop)} is not in the graph; a point is a shapely Point, or a "
                "GeoDataFrame of one row"
            )
    if not shapes and not layers:
        return stops
    located = _located(view)
    snapper, numbers = located.snapper(edge_costs), list(shapes)
    given = points.from_shapes(list(shapes.values()), lambda index: f"point {numbers[index]}")
    found = snap_points(located, snapper, given, Snapping(main))
    places = {index: [place] for index, place in zip(numbers, found, strict=True)}
    for index, layer in layers.items():
        places[index] = snap_points(located, snapper, layer, Snapping(main))
    return [each for index, stop in enumerate(stops) for each in places.get(index, (stop,))]


def _located(view: StoredView) -> Located:
    storage = view.attributed_storage()
    require_version_2(storage.version, "edges by id, which a place needs")
    return locate(storage)


def _lone_point(layer: Any) -> Points:
    if len(layer) != 1:
        raise InputError(f"one stop is needed, and this {type(layer).__name__} has {len(layer):,}")
    return points.from_layer(layer)
