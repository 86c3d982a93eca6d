"""A result as JSON, as CSV or as a map layer."""

from __future__ import annotations

from dgl.errors import InputError
from dgl.flat.building.inputs import as_column
from dgl.formats import csv_writer
from dgl.formats.io import files
from dgl.formats.layers import gdal, geojson_writer
from dgl.formats.layers.writer import write_layer
from dgl.graph import GraphLike
from dgl.results.features import Result, features_of
from dgl.spatial.locating import locate
from dgl.storage import storage_of
from dgl.values import show

FORMATS = ("json", "csv", "geojson", "gpkg", "shp")


def save(graph: GraphLike, result: Result, file: files.File, format: str | None = None) -> None:
    """Write a path, a round trip, pieces or a tree of this graph: a row for each edge or piece.

    The format is json, csv, geojson, or with the `geo` extra gpkg or shp, by default by suffix.
    """
    chosen = files.suffix_of(file)[1:] if format is None else format
    if chosen not in FORMATS:
        raise InputError(f"a result is saved as one of {', '.join(FORMATS)}, not {show(chosen)}")
    features = features_of(graph, result)
    columns = {
        name: as_column("edge", name, values, len(features.rows))
        for name, values in features.table().items()
    }
    if chosen == "csv":
        files.write(file, csv_writer.table_lines(columns, ",", {}))
    elif chosen == "json":
        files.write(file, geojson_writer.json_array("[", geojson_writer.records(columns), "]"))
    else:
        lines, crs = features.lines(), locate(storage_of(features.graph)).crs
        if chosen == "geojson":
            files.write(file, geojson_writer.feature_collection(lines, columns, crs))
        else:
            driver = gdal.GEOPACKAGE if chosen == "gpkg" else gdal.SHAPEFILE
            files.write(file, write_layer(driver, files.as_path(file), lines, columns, crs, []))
