"""The units of a graph's coordinates and of its costs, where the graph itself shows them."""

from __future__ import annotations

from importlib.util import find_spec
from typing import Any

import numpy as np

from dgl.errors import InputError
from dgl.flat.spatial._shapes import local_distances, scale_at
from dgl.flat.storage import FlatStorage
from dgl.spatial.geometry import LONLAT
from dgl.spatial.locating import Located, locate
from dgl.spatial.points import reprojected
from dgl.values import Array

SECONDS = "s"
_METRES_IN = {"m": 1.0, "km": 1000.0, "mi": 1609.344, "ft": 0.3048}
_OSM_COLUMNS = {"length", "time", "osmid"}  # a graph with these has `time` in seconds
_SAMPLE_SIZE = 2000


def metres_per_unit(located: Located, point: Array) -> float | None:
    """The length on the ground of one unit of x, near this point. None if that is unknown."""
    if located.shapes.lonlat:
        return scale_at(float(np.clip(point[1], -89, 89)))[0]
    if located.crs is None or find_spec("pyproj") is None:
        return None
    try:
        ends = reprojected(point + np.array([[0.0, 0.0], [1.0, 0.0]]), located.crs, LONLAT)
    except InputError:
        return None
    length = local_distances(ends[:1], ends[1:], True).item() if np.isfinite(ends).all() else 0
    return length or None


def square_metres(located: Located, polygon: Any) -> float | None:
    """The area of a shapely polygon on the ground, by the scale at its middle."""
    middle = np.reshape(polygon.bounds, (2, 2)).mean(axis=0)
    across = metres_per_unit(located, middle)
    up = scale_at(middle[1])[1] if located.shapes.lonlat else across
    return None if across is None else polygon.area * across * up


def cost_unit(
    storage: FlatStorage, rows: Array, start: Array, end: Array, costs: Array
) -> str | None:
    """The unit of these costs of parts of edges, if they are plainly lengths or times."""
    known = np.flatnonzero((costs > 0) & (costs < np.inf) & (start != end))
    known = known[:: len(known) // _SAMPLE_SIZE + 1]
    if not len(known):
        return None
    rows, start, end, costs = rows[known], start[known], end[known], costs[known]
    kinds = storage.column_kinds("edge")
    if kinds.keys() >= _OSM_COLUMNS and kinds["time"].kind == "f":
        times = np.asarray(storage.edge_attributes.column("time").values)[rows]
        if _mostly_agree(costs, times * np.abs(end - start), slack=0):
            return SECONDS
    metres = _lengths_in_metres(locate(storage), rows, start, end)
    for unit, size in _METRES_IN.items():
        if metres is not None and _mostly_agree(costs * size, metres, slack=1):
            return unit
    return None


def edge_cost_unit(storage: FlatStorage, column: str | None) -> str | None:
    """That of the graph's own costs, or of this column."""
    costs = storage.costs.by_row(storage.topology) if column is None else storage.edge_costs(column)
    count = len(costs)
    return cost_unit(storage, np.arange(count), np.zeros(count), np.ones(count), costs)


def _lengths_in_metres(located: Located, rows: Array, start: Array, end: Array) -> Array | None:
    lines, lonlat = located.edge_parts(rows, start, end), located.shapes.lonlat
    points, starts = lines.points[:, :2], lines.segment_starts()
    scale = 1.0 if lonlat else metres_per_unit(located, points[0])
    lengths = lines.sum_by_line(local_distances(points[starts], points[starts + 1], lonlat))
    return None if scale is None else lengths * scale


def _mostly_agree(a: Array, b: Array, slack: float) -> bool:
    """Nine in ten are within 3%, give or take the slack for rounding, and so is the median."""
    with np.errstate(all="ignore"):
        is_centred = abs(np.median(a / b) - 1) <= 0.03
    return bool(is_centred and np.isclose(a, b, rtol=0.03, atol=slack).mean() >= 0.9)


def spelt_number(value: float) -> str:
    """For a legend: whole from 1,000 up, and with four digits below that."""
    return f"{value:,.0f}" if 1000 <= abs(value) < 1e12 else f"{value + 0.0:.4g}"


def spelt_amount(value: float, unit: str | None) -> str:
    """As in "1,250 m". From a minute up, seconds are given as minutes."""
    if unit == SECONDS and value >= 60:
        return f"{spelt_number(round(value / 60, 1))} min"
    return spelt_number(value) + (f" {unit}" if unit else "")
