"""The geometries of a layer that is to be written: lines, points, or any of shapely's."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any, TypeAlias

import numpy as np

from dgl import kinds
from dgl.extras import need
from dgl.flat.columns import Column
from dgl.flat.strings import Strings
from dgl.spatial.geometry import Lines
from dgl.values import Array

# An array holds shapely's geometries, or else a row of x and y for each point. Only the first kind
# needs an extra.
Geometries: TypeAlias = Lines | Array

_WKB_POINT = np.dtype([("order", "u1"), ("type", "<u4"), ("point", "<f8", 2)])


def take_geometries(geometries: Geometries, rows: Array) -> Geometries:
    return geometries.take(rows) if isinstance(geometries, Lines) else geometries[rows]


def as_wkb(geometries: Geometries) -> tuple[Column, str]:
    """A column of WKB, and GDAL's name for the type that all have."""
    if isinstance(geometries, Lines):
        return geometries.wkb(), "LineString Z" if geometries.points.shape[1] == 3 else "LineString"
    if geometries.dtype != object:
        return _points_as_wkb(geometries), "Point"
    shapely = need("shapely", "geo")
    shapes, names = geometries.copy(), {each.geom_type for each in geometries if each is not None}
    if names == {"Polygon", "MultiPolygon"}:  # a layer has one type
        is_single = shapely.get_type_id(shapes) == shapely.GeometryType.POLYGON
        shapes[is_single] = shapely.multipolygons(shapes[is_single, None])
        names.remove("Polygon")
    name = names.pop() + " Z" * int(shapely.has_z(shapes).any()) if len(names) == 1 else "Unknown"
    return Column.from_fitted(kinds.BYTES, shapely.to_wkb(shapes, flavor="iso").tolist()), name


def _points_as_wkb(points: Array) -> Column:
    is_located = np.asarray(np.isfinite(points).all(axis=1))
    records = np.ones(np.count_nonzero(is_located), _WKB_POINT)  # 1 is little-endian, and a point
    records["point"] = points[is_located]
    offsets = np.r_[0, np.cumsum(is_located)] * _WKB_POINT.itemsize
    values = Strings(offsets, records.view(np.uint8), is_text=False).compact()
    return Column.of(kinds.BYTES, values, ~is_located)


def as_geojson(geometries: Geometries) -> Iterator[dict[str, Any] | None]:
    """Each as GeoJSON has it. One without coordinates is None."""
    if isinstance(geometries, Lines):
        is_finite = np.isfinite(geometries.points)
        for span in map(slice, geometries.first[:-1], geometries.first[1:]):
            points = geometries.points[span, : None if is_finite[span].all() else 2]
            yield _geometry("LineString", points)
    elif geometries.dtype != object:
        yield from (_geometry("Point", point) for point in geometries)
    else:
        for shape in need("shapely", "geo").orient_polygons(geometries):  # as RFC 7946 has them
            yield None if shape is None else shape.__geo_interface__


def _geometry(type_name: str, coordinates: Array) -> dict[str, Any] | None:
    is_located = np.isfinite(coordinates).all()
    return {"type": type_name, "coordinates": coordinates.tolist()} if is_located else None
