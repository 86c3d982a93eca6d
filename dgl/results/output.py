"""A result as JSON, as CSV or as a map layer."""

from __future__ import annotations

import json
import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from dgl.errors import InputError
from dgl.flat.inputs import as_column
from dgl.formats.io import files
from dgl.formats.layers import gdal
from dgl.formats.layers.writer import write_layer
from dgl.formats.tables import csv_writer
from dgl.formats.tables.export import batches, encoded
from dgl.graph import GraphLike
from dgl.results.features import Features, Map, features
from dgl.spatial.geometry import LONLAT
from dgl.values import show

FORMATS = ("json", "csv", "geojson", "gpkg", "shp")


def save(graph: GraphLike, result: Any, file: files.File, format: str | None = None) -> None:
    """Write a path, a round trip, pieces or a tree of this graph: a row for each edge or piece.

    The format is json, csv, geojson, or with the `geo` extra gpkg or shp, by default by suffix.
    """
    chosen = files.suffix_of(file)[1:] if format is None else format
    if chosen not in FORMATS:
        raise InputError(f"a result is saved as one of {', '.join(FORMATS)}, not {show(chosen)}")
    found = features(graph, result)
    columns = {n: as_column("edge", n, v, len(found.rows)) for n, v in found.table().items()}
    if chosen == "csv":
        files.write(file, csv_writer.table_lines(columns, ",", {}))
    elif chosen == "json":
        files.write(file, _listed("[", map(_dumped, _rows(columns)), "]"))
    elif chosen == "geojson":
        files.write(file, _geojson(found, columns))
    else:
        drawn = Map(found.graph)
        driver = gdal.GEOPACKAGE if chosen == "gpkg" else gdal.SHAPEFILE
        lines = drawn.parts(found.rows, found.start, found.end)
        path = files.as_path(file)
        files.write(file, [write_layer(driver, path, lines, columns, drawn.crs, [])])


def _rows(columns: dict[str, Any]) -> Iterator[dict[str, Any]]:
    for batch in batches(*columns.values()):
        for row in zip(*batch, strict=True):
            yield {n: None if v == math.inf else v for n, v in zip(columns, row, strict=True)}


def _dumped(value: object) -> str:
    return json.dumps(value, allow_nan=False)


def _listed(opening: str, items: Iterator[str], closing: str) -> Iterator[memoryview]:
    yield encoded(opening)
    for index, item in enumerate(items):
        yield encoded(f"{',' * bool(index)}\n{item}")
    yield encoded(f"\n{closing}\n")


def _geojson(found: Features, columns: dict[str, Any]) -> Iterator[memoryview]:
    drawn = Map(found.graph)
    lines = drawn.parts(found.rows, found.start, found.end)

    def feature(index: int, row: dict[str, Any]) -> str:
        points = lines.points[lines.first[index] : lines.first[index + 1]]
        line = {"type": "LineString", "coordinates": points.tolist()}
        shape = line if np.isfinite(points).all() else None
        return _dumped({"type": "Feature", "properties": row, "geometry": shape})

    system = _dumped({"type": "name", "properties": {"name": drawn.crs}})
    stated = "" if (drawn.crs or LONLAT).upper() == LONLAT else f'"crs": {system}, '
    items = (feature(*each) for each in enumerate(_rows(columns)))
    return _listed(f'{{"type": "FeatureCollection", {stated}"features": [', items, "]}")
