"""Tables with a column of geometries: GeoParquet, and CSV with WKT."""

from __future__ import annotations

import json
from typing import Any

import numpy as np

from dgl import kinds
from dgl.errors import FormatError
from dgl.extras import need
from dgl.flat.columns import Column
from dgl.flat.strings import Strings
from dgl.formats.layers.features import TYPE_IDS, Features, from_wkb
from dgl.formats.tables import names
from dgl.formats.tables.table import InputTable
from dgl.spatial.geometry import GEOMETRY, LONLAT
from dgl.spatial.systems import system_named
from dgl.values import show

_GEO_KEY = b"geo"  # in a GeoParquet file's metadata
_WKT_POINTS = ("POINT", "0101", "SRID=")  # how a point begins as text, and as bytes
_WKB_POINTS = (b"\1\1", b"\1\xe9\3", b"\0\0\0\0\1")


def geoparquet_column(arrow_table: Any) -> tuple[str, str | None] | None:
    """The name of the column of geometries and its coordinate system, if this is GeoParquet."""
    described = (arrow_table.schema.metadata or {}).get(_GEO_KEY)
    if described is None:
        return None
    try:
        geo = json.loads(described)
        name = geo["primary_column"]
        about = geo["columns"][name]
        crs, encoding = about.get("crs", LONLAT), about.get("encoding", "WKB")
    except (ValueError, TypeError, KeyError, AttributeError, RecursionError):
        raise FormatError("the table's metadata 'geo' is damaged") from None
    if name not in arrow_table.column_names:
        return None
    if encoding != "WKB":
        raise FormatError(f"the geometries are GeoArrow's {show(encoding)}; write them as WKB")
    if isinstance(crs, dict):
        code = crs.get("id")
        if isinstance(code, dict) and {"authority", "code"} <= code.keys():
            return name, f"{code['authority']}:{code['code']}"
        return name, json.dumps(crs)
    return name, crs


def geoparquet_metadata(crs: str | None) -> dict[bytes, str]:
    """For a table whose column `geometry` has WKB."""
    about: dict[str, Any] = {"encoding": "WKB", "geometry_types": []}
    if crs is None or crs.upper() not in (LONLAT, "OGC:CRS84"):  # which is the default
        about["crs"] = None if crs is None else system_named(crs).to_json_dict()
    geo = {"version": "1.0.0", "primary_column": GEOMETRY, "columns": {GEOMETRY: about}}
    return {_GEO_KEY: json.dumps(geo)}


def geometry_column(table: InputTable) -> str | None:
    """The column of WKT or WKB, by its usual names."""
    found = names.matching_columns(
        table.columns, [n for rank in names.GEOMETRY_NAMES for n in rank]
    )
    return next((name for name in found if isinstance(table.columns[name].values, Strings)), None)


def as_features(table: InputTable, name: str, crs: Any, is_table: bool = False) -> Features:
    """The table as a layer, of which this column has the geometries."""
    is_blank, column = table.blanks(name), table.columns.pop(name)
    if not isinstance(column.values, Strings):
        raise FormatError(f"the column {show(name)} holds no geometries")
    values = np.array([value or None for value in column.values.tolist()], object)
    first: Any = next(filter(None, values), b"")
    is_hexadecimal = isinstance(first, str) and first.startswith("0")
    if isinstance(first, bytes) or is_hexadecimal:
        shapes = from_wkb(values)
    else:
        texts = [value and value.rpartition(";")[2] for value in values]  # after PostGIS's SRID=
        try:
            shapes = need("shapely", "geo").from_wkt(np.array(texts, object), on_invalid="ignore")
        except NotImplementedError:
            raise FormatError("a geometry is a curve, which only a GeoPackage may hold") from None
    is_lost = need("shapely", "geo").is_missing(shapes) & ~is_blank
    for row in np.flatnonzero(is_lost)[:1].tolist():
        raise FormatError(f"{table.cell_namer(name)(row)}: {show(values[row])} is no geometry")
    return Features(shapes, table, crs, is_table=is_table)


def has_wkb_lines(column: Column) -> bool:
    """Whether each value that is not missing begins as a line in little-endian WKB does."""
    values = column.values
    if not isinstance(values, Strings) or values.is_text or column.gaps().all():
        return False
    starts, sizes = values.offsets[:-1][~column.gaps()], np.diff(values.offsets)[~column.gaps()]
    if (sizes < 3).any():
        return False
    headers = values.data[starts[:, None] + np.arange(3)]
    return bool(((headers == (1, 2, 0)) | (headers == (1, 0xEA, 3))).all())


def has_points(table: InputTable, name: str) -> bool:
    """Whether the column's first geometry is a point."""
    first: Any = next(filter(None, map(table.columns[name].get, range(table.row_count))), "")
    return bool(first.startswith(_WKT_POINTS if isinstance(first, str) else _WKB_POINTS))


def with_points(features: Features, crs: Any) -> InputTable:
    """The layer's table, with the columns x and y of its points in this coordinate system."""
    shapely, table = need("shapely", "geo"), features.table
    is_point = np.isin(shapely.get_type_id(features.shapes), TYPE_IDS["Point"])
    is_point &= ~shapely.is_empty(features.shapes)
    if not is_point.any():
        return table
    points = np.full((len(is_point), 2), np.nan)
    points[is_point] = shapely.get_coordinates(shapely.centroid(features.shapes[is_point]))
    if crs is not None and features.crs is not None:
        own, wanted = system_named(features.crs), system_named(crs)
        is_degrees = not (np.abs(points) > (360, 90)).any()
        if own != wanted and (is_degrees or not features.is_crs_assumed):
            transformer = need("pyproj", "geo").Transformer.from_crs(own, wanted, always_xy=True)
            points = np.transpose(transformer.transform(*points.T.tolist()))
    for axis, values in zip("xy", points.T, strict=True):
        table.columns[axis] = Column.of(kinds.FLOAT, values.copy(), ~is_point)
    return table
