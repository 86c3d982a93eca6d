"""Map layers of lines, in GeoJSON, GeoPackage and Shapefile, through pyogrio and shapely."""

from __future__ import annotations

import io
import math
import os
import re
import tempfile
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

import numpy as np

from dgl import kinds
from dgl.errors import FormatError, InputError, warn_of_loss
from dgl.extras import need
from dgl.flat.columns import Column
from dgl.flat.contents import Contents
from dgl.formats.io import files, text
from dgl.formats.io.source import Source
from dgl.formats.tables import arrow
from dgl.formats.tables.edge_table import Edges, announce
from dgl.formats.tables.export import Export, plain
from dgl.formats.tables.table import BACK_COSTS, Table, matches
from dgl.metadata import NO_METADATA
from dgl.spatial import geometry, noding
from dgl.spatial.geometry import CRS, GEOMETRY, Lines
from dgl.values import Array, show

GEOJSON, GEOPACKAGE, SHAPEFILE = "GeoJSON", "GPKG", "ESRI Shapefile"
STARTS = {GEOPACKAGE: b"SQLite format 3\0", SHAPEFILE: b"\0\0\x27\x0a"}
_SUFFIXES = {GEOJSON: ".geojson", GEOPACKAGE: ".gpkg", SHAPEFILE: ".shp"}
_OPTIONS: dict[str, dict[str, Any]] = {
    GEOJSON: {"SIGNIFICANT_FIGURES": 17, "AUTODETECT_JSON_STRINGS": "NO"},
    GEOPACKAGE: {"FID": "dgl_fid"},
    SHAPEFILE: {},
}
_LINKED_CRS = re.compile(r'"crs"\s*:\s*\{[^}]{0,2000}"(href|url)"', re.IGNORECASE)
_LINE_TYPES = (1, 2, 5)  # shapely's numbers for LineString, LinearRing and MultiLineString


def is_geojson(preview: list[str]) -> bool:
    start = "".join(preview)
    return start.startswith("{") and bool(re.search('"(Feature|features"|coordinates")', start))


def reader(driver: str) -> Callable[..., Contents]:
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
        shapes, table, stated = _features(source, driver, layer, encoding)
        lines, features = _lines(shapes)
        system = _system(crs or stated, lines, is_default=driver == GEOJSON and crs is None)
        if split:
            lines, whole = noding.split(lines, split != "vertices", tolerance)
            features = features[whole]
        sources, targets, points = noding.join_ends(lines, tolerance)
        edges = Edges(sources + 1, targets + 1, noding.line_lengths(lines, system))
        rows = _describe(edges, table, features, cost, back_cost, directed)
        if version in (1, 2) and edges.one_way is not None and not edges.one_way.all():
            rows = edges.both_ways(edges.costs, np.ones(len(rows), bool), ~edges.one_way)
        assert edges.attrs is not None
        edges.attrs[GEOMETRY] = lines.take(rows, None if edges.ids is None else edges.ids < 0).wkb()
        placed = {"x": points[:, 0], "y": points[:, 1]}
        contents = edges.build(version, np.arange(1, len(points) + 1), placed)
        return replace(
            contents, metadata=NO_METADATA.with_texts({CRS: system.srs} if system else {})
        )

    return read


@contextmanager
def _gdal(losses: list[str]) -> Iterator[Any]:
    """pyogrio, with its errors as ours, and its warnings as losses."""
    pyogrio = need("pyogrio", "geo")
    need("pyarrow", "geo")
    try:
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", RuntimeWarning)
            warnings.simplefilter("ignore", UserWarning)
            yield pyogrio
    except FormatError:
        raise
    except (RuntimeError, ValueError, OSError) as error:
        raise FormatError(f"GDAL says: {error}") from None
    losses += dict.fromkeys(str(each.message) for each in caught if each.category is RuntimeWarning)


def _features(
    source: Source, driver: str, layer: str | None, encoding: str | None
) -> tuple[Array, Table, str | None]:
    """GDAL goes by content, so the content is checked first: some of its formats open others."""
    losses: list[str] = []
    options: dict[str, Any] = {"encoding": encoding} if driver == SHAPEFILE else {}
    if driver == GEOJSON:
        content = "".join(text.chunks(source, encoding)).lstrip()
        if not content.startswith("{") or _LINKED_CRS.search(content):
            raise FormatError(
                "not GeoJSON, or its coordinate system is a link, which is not fetched"
            )
        source, options = (
            Source(io.BytesIO(content.encode()), True),
            {"DATE_AS_STRING": "YES"},
        )
    elif source.look_ahead(len(STARTS[driver])) != STARTS[driver]:
        raise FormatError(f"not a {_SUFFIXES[driver]} file")
    elif driver == SHAPEFILE and source.path is None:
        raise FormatError("a Shapefile is several files, so it is read from its .shp file's path")
    with source.as_file(_SUFFIXES[driver]) as path, _gdal(losses) as pyogrio:
        name = f"GeoJSON:{path}" if driver == GEOJSON else path
        if layer is None and driver == GEOPACKAGE:
            layer = _only_layer(pyogrio.list_layers(name).tolist())
        about, table = pyogrio.read_arrow(name, layer=layer, **options)
        table.validate(full=True)
    column = about["geometry_name"] or "wkb_geometry"
    if column not in table.column_names:
        raise FormatError("the layer has no geometry")
    warn_of_loss(losses)
    with np.errstate(invalid="ignore"):
        shapes = need("shapely", "geo").from_wkb(table[column].to_numpy(), on_invalid="ignore")
    return shapes, arrow.as_table(table.drop_columns([column]), "feature"), about["crs"]


def _only_layer(layers: list[list[str]]) -> str | None:
    names = [name for name, kind in layers if "Line" in str(kind)] or [name for name, _ in layers]
    if len(names) > 1:
        raise FormatError(f"choose one of the layers {show(names)} with layer= (--layer)")
    return next(iter(names), None)


def _lines(shapes: Array) -> tuple[Lines, Array]:
    """Each part of each feature that is lines, and the feature that it belongs to."""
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


def _system(name: str | None, lines: Lines, is_default: bool) -> Any:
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


def _describe(
    edges: Edges, table: Table, features: Array, cost: Any, back_cost: Any, directed: Any
) -> Array:
    """Give the edges, whose costs are their lengths, their costs, directions and attributes.

    The pieces of a feature share its cost by length. Return the line of each edge.
    """
    lengths, row = edges.costs, table.row
    table = Table(
        {n: c.take(features) for n, c in table.columns.items()}, lambda i: row(features[i])
    )
    totals, counts = np.bincount(features, lengths)[features], np.bincount(features)[features]
    shares = np.divide(lengths, totals, out=1 / counts, where=totals > 0)

    def shared(option: str, name: Any) -> Array:
        if name is None or (name == "length" and not matches(table.columns, [name])):
            return lengths
        costs = table.costs(table.require(option, name, ()))
        is_amount = (costs > 0) & (costs < np.inf)
        return (
            costs
            if (counts == 1).all()
            else np.where(is_amount, np.where(is_amount, costs, 0) * shares, costs)
        )

    edges.costs = shared("cost", cost)
    flags = None if isinstance(directed, bool) else table.find("directed", directed, [["directed"]])
    edges.one_way = (
        np.full(len(lengths), bool(directed)) if flags is None else table.flags(flags) > 0
    )
    if back_cost is None and cost is not None:
        back_cost = table.find("back_cost", None, BACK_COSTS)
    back_costs = shared("back_cost", back_cost) if back_cost else None
    announce(cost=cost or "length", back_cost=back_cost or None, directed=flags)
    edges.attrs = table.attributes(without=[flags, *matches([back_cost or ""], BACK_COSTS[0])])
    if GEOMETRY in edges.attrs:
        warn_of_loss([f"the property {GEOMETRY!r} became '{GEOMETRY}2'"])
        edges.attrs[GEOMETRY + "2"] = edges.attrs.pop(GEOMETRY)
    if not matches(edges.attrs, ["length"]):
        edges.attrs["length"] = Column.from_array(lengths)
    if back_costs is not None:
        return edges.priced_back(back_costs, table.row)
    if (edges.costs < 0).any():  # which closes the way that the line is drawn in, and so both
        return edges.priced_back(np.where(edges.one_way, -1, edges.costs), table.row)
    return np.arange(len(lengths))


def writer(driver: str) -> Callable[..., Iterator[memoryview]]:
    def encode(contents: Contents, *, _path: str | None = None) -> Iterator[memoryview]:
        export = Export(contents)
        columns = export.attributes("edge")
        columns.pop(GEOMETRY, None)
        own = export.edge_columns() | {"directed": Column.from_array(export.one_way)}
        for name, column in own.items():  # a user's column keeps its name
            name = "edge_id" if name == "id" else name
            while name in map(str.lower, columns):
                name += "2"
            columns[name] = column
        export.without_nodes(but=geometry.point_columns(contents) or ())
        export.without_notes(but=[CRS])
        lines, crs = geometry.edge_lines(contents), contents.metadata.texts().get(CRS)
        yield write_layer(driver, _path, lines, columns, crs, export.losses)

    return encode


def write_layer(
    driver: str,
    path: str | None,
    lines: Lines,
    columns: dict[str, Column],
    crs: str | None,
    losses: list[str],
) -> memoryview:
    """The layer's file, to be written at `path`. A Shapefile's other files are put beside that."""
    if driver == SHAPEFILE and not (path or "").lower().endswith(".shp"):
        raise InputError("a Shapefile is several files, so it is saved at a path that ends in .shp")
    placed = np.logical_and.reduceat(np.isfinite(lines.points[:, :2]).all(axis=1), lines.first[:-1])
    losses += [f"{np.count_nonzero(~placed):,} features have no geometry"] * (not placed.all())
    held = {name: _held(driver, column) for name, column in columns.items()}
    columns = {n: c if held[n] else plain("edge", {n: c}, losses)[n] for n, c in columns.items()}
    shape = replace(lines.wkb(), missing=~placed)
    table = arrow.to_arrow("edge", {**columns, GEOMETRY: shape}, losses)
    kind = "LineString Z" if lines.points.shape[1] == 3 else "LineString"
    with tempfile.TemporaryDirectory() as folder:
        main = os.path.join(folder, "edges" + _SUFFIXES[driver])
        with _gdal(losses) as pyogrio:
            shapes = {"geometry_name": GEOMETRY, "geometry_type": kind, "crs": crs}
            pyogrio.write_arrow(
                table, main, driver=driver, layer_options=_OPTIONS[driver], **shapes
            )
        warn_of_loss(losses)
        for suffix in (".dbf", ".shx", ".cpg", ".prj", ".qix") if driver == SHAPEFILE else ():
            made, beside = main[:-4] + suffix, str(path)[:-4] + suffix
            if os.path.exists(made):
                files.write(beside, [_bytes_of(made)])
            elif os.path.exists(beside):  # it describes the layer that is being replaced
                os.unlink(beside)
        return _bytes_of(main)


def _held(driver: str, column: Column) -> bool:
    kind = column.kind
    if kind == kinds.BYTES:
        return driver == GEOPACKAGE
    return kind == kinds.TEXT or kind.str[1:] in ("b1", "i2", "i4", "i8", "f4", "f8", "M8[D]")


def _bytes_of(path: str) -> memoryview:
    with open(path, "rb") as stream:
        return memoryview(stream.read())
