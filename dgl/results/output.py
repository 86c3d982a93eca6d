"""A result as JSON, as CSV or as a map layer."""

from __future__ import annotations

import json
import math
from collections.abc import Iterator

import numpy as np

from dgl.errors import InputError
from dgl.flat.building.inputs import as_column
from dgl.flat.columns import Column
from dgl.formats.io import files
from dgl.formats.layers import gdal
from dgl.formats.layers.writer import write_layer
from dgl.formats.tables import csv_writer
from dgl.formats.tables.export import batches, encoded
from dgl.graph import GraphLike
from dgl.results.features import Features, GraphGeometry, Result, features_of
from dgl.spatial.geometry import LONLAT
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
        files.write(file, _json_array("[", map(_to_json, _records(columns)), "]"))
    elif chosen == "geojson":
        files.write(file, _geojson(features, columns))
    else:
        geometry = GraphGeometry(features.graph)
        driver = gdal.GEOPACKAGE if chosen == "gpkg" else gdal.SHAPEFILE
        lines = geometry.edge_parts(features.rows, features.start, features.end)
        path = files.as_path(file)
        files.write(file, [write_layer(driver, path, lines, columns, geometry.crs, [])])


def _records(columns: dict[str, Column]) -> Iterator[dict[str, object]]:
    """Each row as a JSON object. JSON has no infinity, so that becomes null."""
    for batch in batches(*columns.values()):
        for row in zip(*batch, strict=True):
            yield {
                name: None if value == math.inf else value
                for name, value in zip(columns, row, strict=True)
            }


def _to_json(value: object) -> str:
    return json.dumps(value, allow_nan=False)


def _json_array(opening: str, items: Iterator[str], closing: str) -> Iterator[memoryview]:
    """A JSON array, an item a line, streamed between its opening and closing text."""
    yield encoded(opening)
    for index, item in enumerate(items):
        separator = ",\n" if index else "\n"
        yield encoded(separator + item)
    yield encoded(f"\n{closing}\n")


def _geojson(features: Features, columns: dict[str, Column]) -> Iterator[memoryview]:
    """A FeatureCollection. It names its coordinate system unless that is GeoJSON's default."""
    geometry = GraphGeometry(features.graph)
    lines = geometry.edge_parts(features.rows, features.start, features.end)

    def feature(index: int, row: dict[str, object]) -> str:
        points = lines.points[lines.first[index] : lines.first[index + 1]]
        line = {"type": "LineString", "coordinates": points.tolist()}
        shape = line if np.isfinite(points).all() else None
        return _to_json({"type": "Feature", "properties": row, "geometry": shape})

    system = _to_json({"type": "name", "properties": {"name": geometry.crs}})
    crs_member = "" if (geometry.crs or LONLAT).upper() == LONLAT else f'"crs": {system}, '
    items = (feature(index, row) for index, row in enumerate(_records(columns)))
    return _json_array(f'{{"type": "FeatureCollection", {crs_member}"features": [', items, "]}")
