"""Writing geometries and their columns as a GeoJSON, GeoPackage or Shapefile layer."""

from __future__ import annotations

import os
import shutil
import tempfile
from collections.abc import Callable, Iterable, Iterator
from typing import Any

import numpy as np

from dgl import kinds
from dgl.errors import InputError, StateError, warn_of_loss
from dgl.flat.columns import Column
from dgl.flat.contents import Contents
from dgl.flat.strings import Strings
from dgl.formats.io import files
from dgl.formats.io.source import BLOCK
from dgl.formats.layers import geojson_writer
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
from dgl.formats.layers.geometries import Geometries, as_wkb
from dgl.formats.tables import arrow_columns, names
from dgl.formats.tables.export import Export, with_basic_types
from dgl.spatial import geometry, systems
from dgl.spatial.geometry import CRS, GEOMETRY, LONLAT
from dgl.spatial.systems import system_named
from dgl.values import show

DEFAULT_LAYER = "edges"
_FIELD_TYPES = ("b1", "i2", "i4", "i8", "f4", "f8", "M8[D]")  # NumPy's, without the byte order


def writer(driver: str) -> Callable[..., Iterable[memoryview]]:
    """The `encode` function for this GDAL driver. It writes a feature for each edge."""

    def encode(contents: Contents, *, _path: str | None = None) -> Iterable[memoryview]:
        return encode_layer(contents, _path=_path)

    def encode_layer(
        contents: Contents, *, layer: str = DEFAULT_LAYER, _path: str | None = None
    ) -> Iterable[memoryview]:
        export = Export(contents)
        columns = _columns(export, driver)
        export.without_nodes(but=geometry.point_columns(contents) or ())
        export.without_metadata(but=[CRS])
        export.without_repeated_ids()
        lines, crs = geometry.edge_lines(contents), systems.crs_of(contents)
        if not len(export.costs):
            export.losses.append("a layer without features cannot be loaded again")
        if driver == GEOJSON and crs is None and systems.looks_like_lonlat(lines.points):
            crs = LONLAT
        return write_layer(driver, _path, lines, columns, crs, export.losses, layer)

    return encode_layer if driver == GEOPACKAGE else encode


def _columns(export: Export, driver: str) -> dict[str, Column]:
    """The attributes, and then our own columns, which give way to an attribute of their name."""
    columns, lowered = {}, {GEOMETRY, OWN_KEY, "wkb_geometry"}
    for name, column in export.attributes("edge").items():
        if name == GEOMETRY and isinstance(column.values, Strings):
            continue
        new_name = name
        while new_name.lower() in lowered:  # GDAL tells no case apart
            new_name += "2"
        if new_name != name:
            export.losses.append(f"the edge column {show(name)} became {show(new_name)}")
        lowered.add(new_name.lower())
        columns[new_name] = column
    own = export.edge_columns() | {"directed": Column.from_array(export.one_way)}
    if driver != GEOPACKAGE and not np.isfinite(export.costs).all():  # which has no number there
        own["cost"] = Column.from_fitted(kinds.TEXT, list(map(repr, export.costs.tolist())))
    for name, column in zip(names.OWN_LAYER_COLUMNS, own.values(), strict=True):
        while name in lowered:
            name += "2"
        columns[name] = column
    return columns


def write_layer(
    driver: str,
    path: str | None,
    geometries: Geometries,
    columns: dict[str, Column],
    crs: str | None,
    losses: list[str],
    layer: str = DEFAULT_LAYER,
) -> Iterator[memoryview]:
    """The layer's file, to be written at `path`. A Shapefile's other files are put beside that."""
    if driver == SHAPEFILE and not (path or "").lower().endswith(".shp"):
        raise InputError("a Shapefile is several files, so it is saved at a path that ends in .shp")
    if not isinstance(layer, str) or not layer:
        raise InputError(f"a layer's name must be a string, not {show(layer)}")
    shapes, geometry_type = as_wkb(geometries)
    if shapes.missing is not None:
        losses.append(f"{np.count_nonzero(shapes.missing):,} features have no geometry")
    unfit = {name: column for name, column in columns.items() if not _driver_holds(driver, column)}
    columns = columns | with_basic_types("edge", unfit, losses)
    if driver == GEOJSON:
        warn_of_loss([*losses, *_json_losses(columns)])
        yield from geojson_writer.feature_collection(geometries, columns, crs)
        return
    table = arrow_columns.to_arrow("edge", {**columns, GEOMETRY: shapes}, losses)
    settings: dict[str, Any] = {
        "driver": driver,
        "geometry_name": GEOMETRY,
        "geometry_type": geometry_type,
        "crs": crs,
    }
    with tempfile.TemporaryDirectory() as folder:
        main_file = os.path.join(folder, DEFAULT_LAYER + SUFFIXES[driver])
        if driver == GEOPACKAGE:
            _copy_other_layers(path, main_file)
            geometry_name = GEOMETRY if "geom" in map(str.lower, columns) else "geom"
            options = {"FID": OWN_KEY, "GEOMETRY_NAME": geometry_name}
            settings |= {"layer": layer, "layer_options": options}
        with calling_gdal(losses) as pyogrio:
            pyogrio.write_arrow(table, main_file, **settings)
            about, written = pyogrio.read_arrow(
                main_file, settings.get("layer"), read_geometry=False
            )
        losses += _changes(columns, written)
        if crs and not (
            about["crs"]
            and system_named(about["crs"]).equals(system_named(crs), ignore_axis_order=True)
        ):
            losses.append(f"the coordinate system {show(crs)} became {show(about['crs'])}")
        warn_of_loss(losses)
        if driver == SHAPEFILE:
            _copy_sidecars(main_file, str(path))
        with open(main_file, "rb") as stream:
            while block := stream.read(BLOCK):
                yield memoryview(block)


def _json_losses(columns: dict[str, Column]) -> Iterator[str]:
    for name, column in columns.items():
        if column.kind.kind == "f" and not np.isfinite(np.asarray(column.values)).all():
            yield f"in the column {show(name)}, numbers that are not finite became null"


def _changes(columns: dict[str, Column], written: Any) -> Iterator[str]:
    """Words for each column whose values came back from the file as others."""
    found = arrow_columns.from_arrow(written).columns.values()
    for (name, column), copy in zip(columns.items(), found, strict=True):
        before, after = column.array(False).tolist(), copy.array(False).tolist()
        pairs = () if before == after else zip(before, after, strict=True)
        for old, new in pairs:
            if old != new and (old == old or new == new):  # NaN differs from itself
                yield f"the column {show(name)} was changed, as from {show(old)} to {show(new)}"
                break


def _copy_other_layers(path: str | None, copy: str) -> None:
    """Begin with the GeoPackage that is at the path, if one is, so that its other layers stay."""
    if path is None:
        return
    for suffix in ("-wal", "-journal"):
        if os.path.exists(os.path.realpath(path) + suffix):
            raise StateError(
                f"{path} has a {suffix} file beside it, so another program has it open or did not "
                "close it; close it there, or save under another name"
            )
    magic = MAGIC_BYTES[GEOPACKAGE]
    if files.own_descriptor(path) is None and files.first_bytes(path, len(magic)) == magic:
        shutil.copyfile(path, copy)


def _copy_sidecars(written_shp: str, final_shp: str) -> None:
    """Copy the files that go with a .shp file to its final path's side."""
    for suffix in SHAPEFILE_SIDECARS:
        written, final = (path[: -len(".shp")] + suffix for path in (written_shp, final_shp))
        if os.path.exists(written):
            with open(written, "rb") as stream:
                files.write(final, [memoryview(stream.read())])
        elif os.path.exists(final):  # it describes the layer that is being replaced
            os.unlink(final)


def _driver_holds(driver: str, column: Column) -> bool:
    """Whether the driver has a field type for this column."""
    kind = column.kind
    if kind == kinds.BYTES:
        return driver == GEOPACKAGE
    is_date = kind.kind == "M"
    return kind == kinds.TEXT or (
        kind.str[1:] in _FIELD_TYPES and not (is_date and driver == GEOJSON)
    )
