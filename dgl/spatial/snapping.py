"""From points to places on the network."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from dgl.errors import InputError
from dgl.flat.building.inputs import as_sequence, is_scalar
from dgl.flat.spatial.rtree import hilbert_order
from dgl.graph import GraphLike
from dgl.objects.copying import flatten
from dgl.spatial import points, systems
from dgl.spatial.far_points import likely_cause, report_offsets
from dgl.spatial.locating import Located, Snapper, locate
from dgl.spatial.points import Points, Snapping
from dgl.storage import require_version_2, storage_of
from dgl.values import Array, show

_LONLAT_RANGE, _PLANAR_RANGE = (360, 90), (1e150, 1e150)
_FEW_POINTS = 64  # up to so many, sorting the points costs more than it saves
_NUMBERS = float, int, np.floating, np.integer


def snap(
    graph: GraphLike,
    x: Any,
    y: ArrayLike | None = None,
    *,
    crs: Any = None,
    limit: float | None = None,
    main: bool = False,
    either_way: bool = True,
    anywhere: bool = False,
    lonlat: bool | None = None,
    costs: str | ArrayLike | None = None,
) -> Any:
    """The nearest place on an open edge, or None beyond `limit`. For many points, a list of those.

    The points are x and y, or without `y` a shapely Point, several, a GeoSeries or a GeoDataFrame.
    They are reprojected from their own coordinate system, or from `crs`. With `main`, only the main
    network counts. With `either_way`, a place on a street that is two opposite edges lies on both.
    With `anywhere`, edges count whose column `snappable` is false, such as tunnels and motorways.
    O(log m) a point; the first call builds the spatial index, unless `build_index` has.

    >>> import dgl
    >>> road = dgl.FlatGraph.from_arrays([1], [2], node_attrs={"x": [0, 1000], "y": [0, 0]})
    >>> snap(road, 500, 4)
    Place(edge_id=1, fraction=0.5, offset=4)
    """
    storage = storage_of(flatten(graph))
    require_version_2(storage.version, "edges by id, which a place needs")
    if not (limit is None or (isinstance(limit, _NUMBERS) and limit >= 0)):
        raise InputError(f"limit must be a number, zero or more, not {show(limit)}")
    located = locate(storage, None if lonlat is None else bool(lonlat))
    snapper = located.snapper(None if costs is None else storage.edge_costs(costs))
    is_pair = isinstance(x, _NUMBERS) and isinstance(y, _NUMBERS)
    pair = (x, y) if is_pair else points.coordinates_of_point(x) if y is None else None
    if crs is None and pair and (place := near_place(snapper, pair, main, either_way, anywhere)):
        return place if limit is None or place.offset <= limit else None
    given, is_one = _as_points(x, y)
    if crs is not None:
        given = _with_crs(given, systems.crs_text(crs))
    how = Snapping(
        bool(main),
        bool(either_way),
        bool(anywhere),
        limit,
        refuses_absurd=False,
        crs_remedy='say crs="{}"',
    )
    places = snap_points(located, snapper, given, how)
    within = places if limit is None else [p if p.offset <= limit else None for p in places]
    return within[0] if is_one else within


def near_place(snapper: Snapper, pair: Any, main: bool, either_way: bool, anywhere: bool) -> Any:
    """The quick way for one ordinary point. None for any that `snap_points` must look into."""
    x, y = pair
    x_range, y_range = _LONLAT_RANGE if snapper.index.shapes.lonlat else _PLANAR_RANGE
    if not (abs(float(x)) <= x_range and abs(float(y)) <= y_range):
        return None
    place: Any = snapper.finder.place(x, y, main, either_way, anywhere)
    return place if place.offset <= snapper.bounds.astray else None


def _as_points(x: Any, y: ArrayLike | None) -> tuple[Points, bool]:
    """The arguments of `snap`, and whether they are one point and not a list."""
    if y is not None:
        return points.from_numbers(x, y), not np.ndim(x)
    if points.is_layer(x):
        return points.from_layer(x), False
    if points.is_shape(x):
        return points.from_shapes([x]), True
    shapes = None if is_scalar(x) else as_sequence(x, "the points", flat=False)
    if not (isinstance(shapes, list) and (not shapes or any(map(points.is_shape, shapes)))):
        raise InputError(f"give x and y, or shapely's points, and not just {show(x)}")
    return points.from_shapes(shapes), False


def _with_crs(given: Points, crs: str) -> Points:
    if given.crs not in (None, crs):
        own, named = systems.system_named(given.crs), systems.system_named(crs)
        if not own.equals(named, ignore_axis_order=True):
            raise InputError(f"the points say that they are in {show(own.name)}, and not in {crs}")
    return given._replace(crs=crs)


def snap_points(located: Located, snapper: Snapper, given: Points, how: Snapping) -> list[Any]:
    """A place for each point. Points that lie suspiciously far away get a warning or an error."""
    coordinates = np.ascontiguousarray(_in_graphs_system(located, snapper, given, how), float)
    count = len(coordinates)
    order = hilbert_order(coordinates) if count > _FEW_POINTS else np.arange(count)
    places: list[Any] = snapper.finder.places(
        coordinates, order.astype(np.int64, copy=False), how.main, how.either_way, how.anywhere
    )
    if given.names is not None:
        for place, name in zip(places, given.names, strict=True):
            place.name = name
    if how.limit is None:
        astray = snapper.bounds.astray
        if doubtful := [index for index, place in enumerate(places) if place.offset > astray]:
            offsets = {index: places[index].offset for index in doubtful}
            report_offsets(located, snapper, given, how, coordinates, offsets)
    return places


def _in_graphs_system(located: Located, snapper: Snapper, given: Points, how: Snapping) -> Array:
    coordinates = given.coordinates
    for index in np.flatnonzero(~np.isfinite(coordinates).all(axis=1))[:1].tolist():
        raise InputError(f"{given.spelt(index)} is not finite")
    if given.crs is not None and located.crs is not None:
        coordinates = points.reprojected(coordinates, given.crs, located.crs)
    elif given.crs is not None and systems.is_geographic(given.crs):
        corners = snapper.index.tree.boxes[-1:].reshape(-1, 2)
        if (np.abs(corners) > _LONLAT_RANGE).any():
            raise InputError(
                "the points are longitudes and latitudes, and the graph has no coordinate system "
                "to put them in; name it in the graph's metadata 'crs'"
            )
    is_lonlat = located.shapes.lonlat
    in_range = (np.abs(coordinates) <= (_LONLAT_RANGE if is_lonlat else _PLANAR_RANGE)).all(axis=1)
    for index in np.flatnonzero(~in_range)[:1].tolist():
        if given.crs is not None and given.crs != located.crs:
            problem = f"is out of range for {show(given.crs)}, or for the graph's system"
        else:
            problem = "is not a longitude and a latitude" if is_lonlat else "is too large"
        cause = likely_cause(located, snapper, given, how, index)
        if not cause and given.crs is None:
            cause = "; if it is in another system, " + how.crs_remedy.format("EPSG:...")
        raise InputError(f"{given.spelt(index)} {problem}{cause}")
    return coordinates
