"""Reading a GeoJSON, GeoPackage or Shapefile layer of lines, which are joined at their ends."""

from __future__ import annotations

import io
import math
import re
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from dgl.errors import FormatError, InputError, warn_of_loss
from dgl.extras import need
from dgl.flat.columns import Column
from dgl.flat.contents import Contents
from dgl.formats.io import text
from dgl.formats.io.source import Source
from dgl.formats.layers.gdal import (
    GEOJSON,
    GEOPACKAGE,
    MAGIC_BYTES,
    SHAPEFILE,
    SUFFIXES,
    calling_gdal,
)
from dgl.formats.tables import arrow_columns
from dgl.formats.tables.edge_table import EdgeList, log_columns_used
from dgl.formats.tables.table import BACK_COST_NAMES, InputTable, matching_columns
from dgl.metadata import NO_METADATA
from dgl.spatial import noding
from dgl.spatial.geometry import CRS, GEOMETRY, Lines
from dgl.values import Array, show

_LINKED_CRS = re.compile(r'"crs"\s*:\s*\{[^}]{0,2000}"(href|url)"', re.IGNORECASE)
_LINE_TYPES = (1, 2, 5)  # shapely's numbers for LineString, LinearRing and MultiLineString


def is_geojson(preview: list[str]) -> bool:
    start = "".join(preview)
    return start.startswith("{") and bool(re.search('"(Feature|features"|coordinates")', start))


def reader(driver: str) -> Callable[..., Contents]:
    """The `read` function for this GDAL driver."""

    def read(
        source: Source,
        *,
        cost: str | None = None,
        back_cost: str | bool | None = None,
        directed: str | bool | None = None,
        tolerance: float = 0,
        split: bool | str = False,
        layer: str | None = None,
        crs: str | None = None,
        version: int | None = None,
        encoding: str | None = None,
    ) -> Contents:
        """docs/maps.md gives the meaning of each option."""
        if not (isinstance(tolerance, int | float) and 0 <= tolerance < math.inf):
            raise InputError(f"tolerance must be a number, zero or more, not {show(tolerance)}")
        if split not in (False, True, "vertices", "crossings"):
            raise InputError(f'split must be True, "crossings" or "vertices", not {show(split)}')
        shapes, table, stated_crs = _read_features(source, driver, layer, encoding)
        lines, features = _line_parts(shapes)
        system = _coordinate_system(
            crs or stated_crs, lines, is_default=driver == GEOJSON and crs is None
        )
        if split:
            lines, parent_lines = noding.split(lines, split != "vertices", tolerance)
            features = features[parent_lines]
        sources, targets, points = noding.join_ends(lines, tolerance)
        edges = EdgeList(sources + 1, targets + 1, noding.line_lengths(lines, system))
        rows = _apply_properties(edges, table, features, cost, back_cost, directed)
        if version in (1, 2) and edges.one_way is not None and not edges.one_way.all():
            rows = edges.split_directions(edges.costs, np.ones(len(rows), bool), ~edges.one_way)
        assert edges.attrs is not None
        is_backward = None if edges.ids is None else edges.ids < 0
        edges.attrs[GEOMETRY] = lines.take(rows, is_backward).wkb()
        coordinates = {"x": points[:, 0], "y": points[:, 1]}
        contents = edges.build(version, np.arange(1, len(points) + 1), coordinates)
        return replace(
            contents, metadata=NO_METADATA.with_texts({CRS: system.srs} if system else {})
        )

    return read


def _read_features(
    source: Source, driver: str, layer: str | None, encoding: str | None
) -> tuple[Array, InputTable, str | None]:
    """The layer's shapely geometries, its properties and its coordinate system.

    GDAL picks a driver by content, and some of its formats open other files or URLs. So the content
    is checked to be of the expected format before GDAL sees it.
    """
    losses: list[str] = []
    options: dict[str, Any] = {"encoding": encoding} if driver == SHAPEFILE else {}
    if driver == GEOJSON:
        content = "".join(text.chunks(source, encoding)).lstrip()
        if not content.startswith("{") or _LINKED_CRS.search(content):
            raise FormatError(
                "not GeoJSON, or its coordinate system is a link, which is not fetched"
            )
        source = Source(io.BytesIO(content.encode()), single_graph=True)
        options = {"DATE_AS_STRING": "YES"}
    elif source.look_ahead(len(MAGIC_BYTES[driver])) != MAGIC_BYTES[driver]:
        raise FormatError(f"not a {SUFFIXES[driver]} file")
    elif driver == SHAPEFILE and source.path is None:
        raise FormatError("a Shapefile is several files, so it is read from its .shp file's path")
    with source.as_file(SUFFIXES[driver]) as path, calling_gdal(losses) as pyogrio:
        dataset = f"GeoJSON:{path}" if driver == GEOJSON else path
        if layer is None and driver == GEOPACKAGE:
            layer = _only_layer(pyogrio.list_layers(dataset).tolist())
        layer_info, table = pyogrio.read_arrow(dataset, layer=layer, **options)
        table.validate(full=True)
    column = layer_info["geometry_name"] or "wkb_geometry"
    if column not in table.column_names:
        raise FormatError("the layer has no geometry")
    warn_of_loss(losses)
    with np.errstate(invalid="ignore"):
        shapes = need("shapely", "geo").from_wkb(table[column].to_numpy(), on_invalid="ignore")
    return (
        shapes,
        arrow_columns.from_arrow(table.drop_columns([column]), "feature"),
        layer_info["crs"],
    )


def _only_layer(layers: list[list[str]]) -> str | None:
    """The name of the one layer of lines, or else of the one layer. Several are an error."""
    names = [name for name, kind in layers if "Line" in str(kind)] or [name for name, _ in layers]
    if len(names) > 1:
        raise FormatError(f"choose one of the layers {show(names)} with layer= (--layer)")
    return next(iter(names), None)


def _line_parts(shapes: Array) -> tuple[Lines, Array]:
    """The single lines in the geometries, and the index of the feature that each is part of."""
    shapely = need("shapely", "geo")
    usable = np.flatnonzero(np.isin(shapely.get_type_id(shapes), _LINE_TYPES))
    parts, owners = shapely.get_parts(shapes[usable], return_index=True)
    counts = shapely.get_num_coordinates(parts)
    parts, features = parts[counts > 1], usable[owners[counts > 1]]
    if not len(parts):
        raise FormatError(f"the layer has no lines among its {len(shapes):,} features")
    if skipped := len(shapes) - len(np.unique(features)):
        warn_of_loss([f"{skipped:,} features are no lines, and were left out"])
    points = shapely.get_coordinates(parts, include_z=bool(shapely.has_z(parts).any()))
    lines = Lines.of(points, counts[counts > 1])
    wrong = np.flatnonzero(~np.isfinite(points[:, :2]).all(axis=1))
    if len(wrong):
        feature = features[np.searchsorted(lines.first, wrong[0], "right") - 1]
        raise FormatError(f"feature {feature} has a coordinate that is not finite")
    return lines, features


def _coordinate_system(name: str | None, lines: Lines, is_default: bool) -> Any:
    """The pyproj CRS of this name, or None for planar coordinates in no known system.

    `is_default` says that the name may be only GeoJSON's default. Then coordinates beyond the range
    of degrees give a warning rather than an error.
    """
    pyproj = need("pyproj", "geo")
    try:
        system = None if name is None else pyproj.CRS(name)
    except pyproj.exceptions.CRSError:
        raise InputError(f"unknown coordinate system {show(name)}") from None
    if (
        system is not None
        and system.is_geographic
        and (np.abs(lines.points[:, :2]) > (360, 90)).any()
    ):
        problem = "the coordinates are not longitudes and latitudes"
        if not is_default:
            raise FormatError(f"{problem}; name their system with crs= (--crs)")
        warn_of_loss([f"{problem}, and were taken as planar; crs= (--crs) names their system"])
        return None
    return system


def _apply_properties(
    edges: EdgeList,
    properties: InputTable,
    features: Array,
    cost: str | None,
    back_cost: str | bool | None,
    directed: str | bool | None,
) -> Array:
    """Set the edges' costs, directions and attributes from their features' properties.

    On entry there is an edge for each line, whose cost is its length, and `features` has each
    line's feature. The lines of one feature share its cost in proportion to their lengths. Back
    costs may add or remove edges, so the line of each edge is returned.
    """
    lengths = edges.costs
    table = InputTable(
        {name: column.take(features) for name, column in properties.columns.items()},
        lambda row: properties.name_of_row(features[row]),
    )
    feature_lengths = np.bincount(features, lengths)[features]
    line_counts = np.bincount(features)[features]
    shares = np.divide(lengths, feature_lengths, out=1 / line_counts, where=feature_lengths > 0)

    def line_costs(option: str, name: object) -> Array:
        if name is None or (name == "length" and not matching_columns(table.columns, ["length"])):
            return lengths
        costs = table.costs(table.require(option, name, ()))
        if (line_counts == 1).all():
            return costs
        # A negative or an infinite cost closes the whole feature, and is not shared out.
        is_amount = (costs > 0) & (costs < np.inf)
        return np.where(is_amount, np.where(is_amount, costs, 0) * shares, costs)

    edges.costs = line_costs("cost", cost)
    directed_column = None
    if not isinstance(directed, bool):
        directed_column = table.find("directed", directed, [["directed"]])
    if directed_column is None:
        edges.one_way = np.full(len(lengths), bool(directed))
    else:
        edges.one_way = table.flags(directed_column) > 0
    if back_cost is None and cost is not None:
        back_cost = table.find("back_cost", None, BACK_COST_NAMES)
    back_costs = line_costs("back_cost", back_cost) if back_cost else None
    back_column = back_cost if back_cost and isinstance(back_cost, str) else None
    log_columns_used(cost=cost or "length", back_cost=back_column, directed=directed_column)
    cost_only_columns = matching_columns([back_column or ""], BACK_COST_NAMES[0])
    edges.attrs = table.attributes(without=[directed_column, *cost_only_columns])
    if GEOMETRY in edges.attrs:
        warn_of_loss([f"the property {GEOMETRY!r} became '{GEOMETRY}2'"])
        edges.attrs[GEOMETRY + "2"] = edges.attrs.pop(GEOMETRY)
    if not matching_columns(edges.attrs, ["length"]):
        edges.attrs["length"] = Column.from_array(lengths)
    if back_costs is not None:
        return edges.apply_back_costs(back_costs, table.name_of_row)
    if (edges.costs < 0).any():  # without back costs, a negative cost closes both directions
        return edges.apply_back_costs(np.where(edges.one_way, -1, edges.costs), table.name_of_row)
    return np.arange(len(lengths))
