"""The features of a GeoJSON file, a GeoPackage or a Shapefile, as GDAL reads them."""

from __future__ import annotations

import io
import json
import os
import re
from typing import Any, NamedTuple

import numpy as np

from dgl.errors import FormatError, warn, warn_of_loss
from dgl.extras import need
from dgl.flat.columns import Column
from dgl.formats.io import advice, text
from dgl.formats.io.source import Source
from dgl.formats.layers.gdal import (
    GEOJSON,
    GEOPACKAGE,
    MAGIC_BYTES,
    OWN_KEY,
    SHAPEFILE,
    SHAPEFILE_SIDECARS,
    SUFFIXES,
    calling_gdal,
)
from dgl.formats.tables import arrow_columns
from dgl.formats.tables.table import InputTable
from dgl.values import Array, show

_LINKED_CRS = re.compile(r'"crs"\s*:\s*\{[^}]{0,2000}"(href|url)"', re.IGNORECASE)
_NO_CRS = re.compile(r'"crs"\s*:\s*null\s*,\s*"features"')
_FIRST_FEATURE = re.compile(r'"features"\s*:\s*\[\s*(?=\{)')
_KEY_COLUMN = "OGC_FID"  # what GDAL calls the ids of features, where the file has no name for them
_CURVE_TYPES = range(8, 13)  # WKB's codes, from CircularString to MultiSurface
_GENERIC_TYPES = ("Unknown", "Geometry")
_SAMPLE_SIZE = 1000  # features that show what a layer of generic type holds
# shapely's numbers for the types of geometry, by what GDAL's names for them contain.
TYPE_IDS = {"Line": (1, 2, 5), "Point": (0, 4)}


class Features(NamedTuple):
    """A layer."""

    shapes: Array  # shapely's geometries, or None
    table: InputTable
    crs: Any  # as pyproj takes it, or None
    is_crs_assumed: bool = False  # it is only the format's default
    is_table: bool = False  # from a format of tables, whose rows are one-way by default


def is_geojson(preview: list[str]) -> bool:
    start = "".join(preview)
    return start.startswith("{") and bool(re.search('"(Feature|features"|coordinates")', start))


def driver_of(source: Source) -> str | None:
    """The GDAL driver for this content, if it is a layer."""
    for driver, magic in MAGIC_BYTES.items():
        if source.look_ahead(len(magic)) == magic:
            return driver
    return GEOJSON if is_geojson(text.preview(source)) else None


def read_features(
    source: Source, driver: str, kind: str, layer: str | None = None, encoding: str | None = None
) -> Features:
    """The layer that is named, or else the only one of this kind, "Line" or "Point".

    GDAL picks a driver by content, and some of its formats open other files or URLs. So the content
    is checked to be of the expected format before GDAL sees it.
    """
    losses: list[str] = []
    options: dict[str, Any] = {"encoding": encoding} if driver == SHAPEFILE else {}
    content, has_keys = "", driver == GEOPACKAGE
    if driver == GEOJSON:
        content = _geojson_text(source, encoding)
        source = Source(io.BytesIO(content.encode()), single_graph=True)
        options, has_keys = {"DATE_AS_STRING": "YES"}, _has_integer_ids(content)
    elif source.look_ahead(len(MAGIC_BYTES[driver])) != MAGIC_BYTES[driver]:
        raise FormatError(f"not a {SUFFIXES[driver]} file")
    sidecars = _sidecars(source, driver)
    with source.as_file(SUFFIXES[driver], sidecars) as path, calling_gdal(losses) as pyogrio:
        dataset = f"GeoJSON:{path}" if driver == GEOJSON else path
        if driver == GEOPACKAGE:
            layer = _choose_layer(pyogrio, dataset, kind, layer)
        about, table = pyogrio.read_arrow(dataset, layer=layer, return_fids=has_keys, **options)
        table.validate(full=True)
        column = about["geometry_name"] or "wkb_geometry"
        if column not in table.column_names:
            raise FormatError("the layer has no geometry")
        encoded = table[column].to_numpy()
        if _has_curves(encoded):  # only this call of pyogrio's turns them into short segments
            encoded = pyogrio.raw.read(dataset, layer=layer, columns=[], **options)[2]
    warn_of_loss(losses)
    table = table.drop_columns([column])
    has_keys = has_keys and table.column_names[:1] == [about.get("fid_column") or _KEY_COLUMN]
    properties = arrow_columns.from_arrow(table.remove_column(0) if has_keys else table, "feature")
    if has_keys:
        _keep_keys(properties, table.column_names[0], table.column(0).to_numpy())
    crs = None if _NO_CRS.search(content) else about["crs"]
    return Features(from_wkb(encoded), properties, crs, driver == GEOJSON)


def from_wkb(encoded: Array) -> Array:
    try:
        with np.errstate(invalid="ignore"):
            shapes: Array = need("shapely", "geo").from_wkb(encoded, on_invalid="ignore")
    except NotImplementedError:
        raise FormatError("a geometry is a curve, which only a GeoPackage may hold") from None
    return shapes


def _geojson_text(source: Source, encoding: str | None) -> str:
    content = "".join(text.chunks(source, encoding)).lstrip()
    if not content.startswith("{") or _LINKED_CRS.search(content):
        raise FormatError("not GeoJSON, or its coordinate system is a link, which is not fetched")
    return content


def _has_integer_ids(content: str) -> bool:
    """Whether the first feature has one. GDAL numbers the features in any case."""
    found = _FIRST_FEATURE.search(content)
    try:
        feature = {} if found is None else json.JSONDecoder().raw_decode(content, found.end())[0]
    except (ValueError, RecursionError):
        return False
    return type(feature.get("id")) is int


def _keep_keys(table: InputTable, name: str, keys: Array) -> None:
    """Make the features' own ids a column, and the default for the edge ids."""
    if name == OWN_KEY or (
        name in ("fid", _KEY_COLUMN) and np.array_equal(keys, np.arange(1, len(keys) + 1))
    ):
        return  # they only count the features, as the edge ids will
    if name == _KEY_COLUMN:
        name = "fid" if "id" in table.columns else "id"
    table.columns.setdefault(name, Column.from_array(keys))
    table.defaults["id"] = name


def _sidecars(source: Source, driver: str) -> dict[str, str]:
    """The files beside this one that are part of it, by suffix."""
    if driver == SHAPEFILE and source.path is None:
        raise FormatError(
            "a Shapefile is several files, so it is read from its .shp file's path, or zipped"
        )
    if source.path is None:
        return {}
    if driver == GEOPACKAGE:  # edits that SQLite has not yet moved into the file
        log = source.path + "-wal"
        return {".gpkg-wal": log} if os.path.exists(log) else {}
    stem = os.path.splitext(source.path)[0]
    spellings = (
        (suffix, stem + each) for suffix in SHAPEFILE_SIDECARS for each in (suffix.upper(), suffix)
    )
    found = {suffix: path for suffix, path in spellings if os.path.isfile(path)}
    if ".shx" not in found:
        raise FormatError("the Shapefile's .shx file is missing")
    if ".dbf" not in found:
        warn("the Shapefile's .dbf file is missing, and with it any ids, costs and directions")
    return found


def _has_curves(encoded: Array) -> bool:
    """Whether a geometry in WKB is of such a type, whatever its dimensions."""
    headers = {each[:5] for each in encoded if each is not None}
    codes = (int.from_bytes(each[1:], "little" if each[:1] == b"\1" else "big") for each in headers)
    return any((code & 0xFFFF) % 1000 in _CURVE_TYPES for code in codes)


def _choose_layer(pyogrio: Any, dataset: str, kind: str, given: str | None) -> str | None:
    """The name of the one layer of this kind, or else of the one layer. Several are an error."""
    layers = dict(pyogrio.list_layers(dataset).tolist())
    if given is not None:
        if isinstance(given, str) and given.lower() not in map(str.lower, layers):
            raise FormatError(f"no layer {show(given)}; the layers are {show(list(layers))}")
        return given

    def holds_kind(name: str, geometry_type: object) -> bool:
        if not str(geometry_type).startswith(_GENERIC_TYPES):
            return kind in str(geometry_type)
        encoded = pyogrio.raw.read(dataset, layer=name, columns=[], max_features=_SAMPLE_SIZE)[2]
        type_ids = need("shapely", "geo").get_type_id(from_wkb(encoded))
        return bool(np.isin(type_ids, TYPE_IDS[kind]).any())

    return only_layer(
        [name for name, each in layers.items() if holds_kind(name, each)] or [*layers], kind
    )


def only_layer(names: list[str], kind: str) -> str | None:
    if len(names) > 1:
        remedy = advice.remedy("; choose one with {}", "layer" if kind == "Line" else "point_layer")
        raise FormatError(f"the layers {', '.join(map(show, names))} may each be meant{remedy}")
    return next(iter(names), None)
