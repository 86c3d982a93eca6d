"""Writing GeoJSON, with every digit of each number."""

from __future__ import annotations

import json
import math
from collections.abc import Iterator

from dgl.flat.columns import Column
from dgl.formats.layers.geometries import Geometries, as_geojson
from dgl.formats.tables.export import batches, encoded
from dgl.spatial.geometry import LONLAT


def records(columns: dict[str, Column]) -> Iterator[dict[str, object]]:
    """Each row as a JSON object. JSON has no infinity and no NaN, so these become null."""
    for batch in batches(*columns.values()):
        for row in zip(*batch, strict=True):
            yield {
                name: None if isinstance(value, float) and not math.isfinite(value) else value
                for name, value in zip(columns, row, strict=True)
            }


def json_array(opening: str, items: Iterator[object], closing: str) -> Iterator[memoryview]:
    """A JSON array, an item a line, streamed between its opening and closing text."""
    yield encoded(opening)
    for index, item in enumerate(items):
        yield encoded((",\n" if index else "\n") + json.dumps(item, allow_nan=False))
    yield encoded(f"\n{closing}\n")


def feature_collection(
    geometries: Geometries, columns: dict[str, Column], crs: str | None
) -> Iterator[memoryview]:
    """It names its coordinate system unless that is GeoJSON's default. null is none at all."""
    system = json.dumps(crs and {"type": "name", "properties": {"name": crs}})
    crs_member = "" if (crs or "").upper() == LONLAT else f'"crs": {system}, '
    items = (
        {"type": "Feature", "properties": row, "geometry": shape}
        for row, shape in zip(records(columns), as_geojson(geometries), strict=True)
    )
    return json_array(f'{{"type": "FeatureCollection", {crs_member}"features": [', items, "]}")
