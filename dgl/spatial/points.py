"""Users' points, from shapely, from GeoPandas or as numbers, in a graph's coordinate system."""

from __future__ import annotations

import sys
from collections.abc import Callable, Sequence
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from dgl.errors import InputError
from dgl.extras import need
from dgl.spatial import systems
from dgl.values import Array, ItemNamer, show

_POINT, _POLYGON, _MULTIPOINT, _MULTIPOLYGON = 0, 3, 4, 6  # as shapely numbers the types
NAME_COLUMNS = ("id", "name")  # of a table of points, the first that it has names each


def _by_number(index: int) -> str:
    return f"point {index}"


class Points(NamedTuple):
    """Points that are yet to be snapped."""

    coordinates: Array  # x and y for each
    crs: str | None = None  # None for the graph's own
    names: Sequence[Any] | None = None  # what their owner knows them by
    describe: ItemNamer = _by_number  # for a message

    def spelt(self, index: int) -> str:
        x, y = self.coordinates[index].tolist()
        return f"{self.describe(index)}, ({x:.10g}, {y:.10g}),"


class Snapping(NamedTuple):
    """How points are to be snapped. The defaults are for the stops of a search."""

    main: bool = True
    either_way: bool = True
    anywhere: bool = False
    limit: float | None = None  # if there is one, the caller has said how far is too far
    refuses_absurd: bool = True  # otherwise an absurd offset gets only a warning
    # How the caller would name the points' coordinate system, and allow a greater offset.
    crs_remedy: str = "give it in a GeoSeries that has the crs {}"
    limit_remedy: str = "to use it all the same, pass its place from network.snap with a limit"


def is_layer(given: object) -> bool:
    """Whether it is a GeoSeries, a GeoDataFrame, or the array of one's geometries."""
    return hasattr(type(given), "to_crs")


def is_shape(given: object) -> bool:
    """Whether it is a geometry of shapely's."""
    return hasattr(type(given), "wkb_hex")


def coordinates_of_point(given: Any) -> tuple[float, float] | None:
    """The x and y of a shapely Point, far sooner than by its attributes. None for anything else."""
    shapely = sys.modules.get("shapely")
    if shapely is None or type(given) is not shapely.Point:
        return None
    rows = shapely.get_coordinates(given).tolist()
    return (rows[0][0], rows[0][1]) if rows else None


def from_numbers(x: ArrayLike, y: ArrayLike) -> Points:
    try:
        if np.shape(x) != np.shape(y) or np.ndim(x) > 1:
            raise ValueError
        return Points(np.column_stack([np.asarray(x, float).ravel(), np.asarray(y, float).ravel()]))
    except (ValueError, TypeError):
        raise InputError("x and y must be two numbers, or two arrays of one length") from None


def from_layer(layer: Any) -> Points:
    """Each is named by the column `id` or `name`, or else by the index."""
    try:
        crs = layer.crs
        shapes = np.asarray(getattr(layer, "geometry", layer), object)
    except AttributeError:
        raise InputError("the GeoDataFrame has no geometry; call its set_geometry") from None
    labels = layer.index.tolist() if hasattr(layer, "index") else range(len(shapes))
    columns = {str(name).lower(): name for name in getattr(layer, "columns", ())}
    column = next((columns[name] for name in NAME_COLUMNS if name in columns), None)
    names = labels if column is None else np.asarray(layer[column], object).tolist()
    points = from_shapes(shapes, lambda index: f"row {show(labels[index])}")
    return points._replace(crs=None if crs is None else systems.crs_text(crs), names=names)


def from_shapes(shapes: Array | list[Any], describe: ItemNamer = _by_number) -> Points:
    """A polygon stands for a point inside it."""
    shapely = need("shapely", "geo")
    shapes = np.asarray(shapes, object)
    try:
        types, coordinates = shapely.get_type_id(shapes), shapely.get_coordinates(shapes)
    except TypeError:
        index = int(shapely.is_valid_input(shapes).argmin())
        raise InputError(f"{describe(index)} is no geometry, but {show(shapes[index])}") from None
    if len(coordinates) != len(shapes) or types.any():
        is_lone = (types == _MULTIPOINT) & (shapely.get_num_geometries(shapes) == 1)
        is_empty = shapely.is_empty(shapes) | shapely.is_missing(shapes)
        is_fit = (np.isin(types, (_POINT, _POLYGON, _MULTIPOLYGON)) | is_lone) & ~is_empty
        for index in np.flatnonzero(~is_fit)[:1].tolist():
            if is_empty[index]:
                raise InputError(f"{describe(index)} has no geometry")
            kind = shapes[index].geom_type
            raise InputError(f"{describe(index)} is a {kind}, and a stop is a point or a polygon")
        coordinates = shapely.get_coordinates(shapely.point_on_surface(shapes))
    return Points(coordinates, describe=describe)


def reprojected(coordinates: Array, source: str, target: str) -> Array:
    """inf where a point has no place in the target system."""
    transform = None if source == target else _transformation(source, target)
    if transform is None:
        return coordinates
    if len(coordinates) == 1:  # pyproj takes an array of one number for that number, and warns
        return np.array([transform(*coordinates[0].tolist())])
    return np.column_stack(transform(coordinates[:, 0], coordinates[:, 1]))


@lru_cache(16)
def _transformation(source: str, target: str) -> Callable[[Any, Any], Any] | None:
    """None if the two name one system. Longitude comes first, whatever a system's own order."""
    pyproj = need("pyproj", "geo")
    ends = systems.system_named(source), systems.system_named(target)
    if ends[0].equals(ends[1], ignore_axis_order=True):
        return None
    try:
        transform: Callable[[Any, Any], Any] = pyproj.Transformer.from_crs(
            *ends, always_xy=True
        ).transform
    except pyproj.exceptions.ProjError:
        raise InputError(f"points in {show(source)} cannot be put in {show(target)}") from None
    return transform
