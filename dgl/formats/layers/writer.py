"""Writing lines and their columns as a GeoJSON, GeoPackage or Shapefile layer."""

from __future__ import annotations

import os
import tempfile
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from dgl import kinds
from dgl.errors import InputError, warn_of_loss
from dgl.flat.columns import Column
from dgl.flat.contents import Contents
from dgl.formats.io import files
from dgl.formats.layers.gdal import GEOJSON, GEOPACKAGE, SHAPEFILE, SUFFIXES, calling_gdal
from dgl.formats.tables import arrow_columns
from dgl.formats.tables.export import Export, with_basic_types
from dgl.spatial import geometry
from dgl.spatial.geometry import CRS, GEOMETRY, Lines

_LAYER_OPTIONS: dict[str, dict[str, Any]] = {
    GEOJSON: {"SIGNIFICANT_FIGURES": 17, "AUTODETECT_JSON_STRINGS": "NO"},
    GEOPACKAGE: {"FID": "dgl_fid"},
    SHAPEFILE: {},
}


_SHAPEFILE_SIDECARS = (".dbf", ".shx", ".cpg", ".prj", ".qix")
_FIELD_TYPES = ("b1", "i2", "i4", "i8", "f4", "f8", "M8[D]")  # NumPy's, without the byte order


def writer(driver: str) -> Callable[..., Iterator[memoryview]]:
    """The `encode` function for this GDAL driver. It writes a feature for each edge."""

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
        export.without_metadata(but=[CRS])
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
    has_geometry = np.logical_and.reduceat(
        np.isfinite(lines.points[:, :2]).all(axis=1), lines.first[:-1]
    )
    if not has_geometry.all():
        losses.append(f"{np.count_nonzero(~has_geometry):,} features have no geometry")
    unfit = {name: column for name, column in columns.items() if not _driver_holds(driver, column)}
    columns = columns | with_basic_types("edge", unfit, losses)
    shapes = replace(lines.wkb(), missing=~has_geometry)
    table = arrow_columns.to_arrow("edge", {**columns, GEOMETRY: shapes}, losses)
    geometry_type = "LineString Z" if lines.points.shape[1] == 3 else "LineString"
    with tempfile.TemporaryDirectory() as folder:
        main_file = os.path.join(folder, "edges" + SUFFIXES[driver])
        with calling_gdal(losses) as pyogrio:
            geometry_options = {
                "geometry_name": GEOMETRY,
                "geometry_type": geometry_type,
                "crs": crs,
            }
            pyogrio.write_arrow(
                table,
                main_file,
                driver=driver,
                layer_options=_LAYER_OPTIONS[driver],
                **geometry_options,
            )
        warn_of_loss(losses)
        if driver == SHAPEFILE:
            _copy_sidecars(main_file, str(path))
        return _bytes_of(main_file)


def _copy_sidecars(written_shp: str, final_shp: str) -> None:
    """Copy the files that go with a .shp file to its final path's side."""
    for suffix in _SHAPEFILE_SIDECARS:
        written, final = (path[: -len(".shp")] + suffix for path in (written_shp, final_shp))
        if os.path.exists(written):
            files.write(final, [_bytes_of(written)])
        elif os.path.exists(final):  # it describes the layer that is being replaced
            os.unlink(final)


def _driver_holds(driver: str, column: Column) -> bool:
    """Whether the driver has a field type for this column."""
    kind = column.kind
    if kind == kinds.BYTES:
        return driver == GEOPACKAGE
    return kind == kinds.TEXT or kind.str[1:] in _FIELD_TYPES


def _bytes_of(path: str) -> memoryview:
    with open(path, "rb") as stream:
        return memoryview(stream.read())
