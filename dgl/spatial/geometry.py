"""Where a graph lies: its nodes' points, its edges' lines, and its coordinate system.

A node's point is in the columns `x` and `y`, or `lon` and `lat`. An edge's line is in the column
`geometry`, as WKB or WKT, and is otherwise straight. The metadata `crs` names the system.
"""

from __future__ import annotations

import re
import struct
from typing import Any, NamedTuple

import numpy as np

from dgl import kinds
from dgl.errors import InputError
from dgl.flat.columns import Column
from dgl.flat.contents import Contents
from dgl.flat.strings import Strings
from dgl.flat.words import concatenated_ranges
from dgl.values import Array, show

GEOMETRY, CRS, LONLAT = "geometry", "crs", "EPSG:4326"
POINT_COLUMNS = (("x", "y"), ("lon", "lat"), ("longitude", "latitude"), ("lng", "lat"))
_WKT = re.compile(r"\s*LINESTRING\s*(?:Z\s*)?\(([^()]*)\)\s*", re.IGNORECASE)
_HEAD = np.dtype([("order", "u1"), ("type", "<u4"), ("count", "<u4")])
_WIDTHS = {2: 2, 1002: 3, 0x80000002: 3}  # by WKB's code for a line


class Lines(NamedTuple):
    """Line i is `points[first[i]:first[i + 1]]`, and has two points or more."""

    points: Array  # x and y, and perhaps z
    first: Array

    @property
    def counts(self) -> Array:
        return np.diff(self.first)

    @classmethod
    def of(cls, points: Array, counts: Array) -> Lines:
        return cls(points, np.concatenate([[0], np.cumsum(counts, dtype=np.int64)]))

    def take(self, rows: Array, backward: Array | None = None) -> Lines:
        counts, starts = self.counts[rows], self.first[rows]
        places = concatenated_ranges(starts, counts)
        if backward is not None:
            mirrored = np.repeat(2 * starts + counts - 1, counts) - places
            places = np.where(np.repeat(backward, counts), mirrored, places)
        return Lines.of(self.points[places], counts)

    def segments(self) -> Array:
        """The index of each segment's first point."""
        return np.delete(np.arange(len(self.points)), self.first[1:] - 1)

    def summed(self, by_segment: Array) -> Array:
        starts = self.first[:-1] - np.arange(len(self.first) - 1)
        return np.add.reduceat(by_segment, starts) if len(starts) else by_segment

    def wkb(self) -> Column:
        width, counts = self.points.shape[1], self.counts
        heads = np.zeros(len(counts), _HEAD)
        heads["order"], heads["type"], heads["count"] = 1, 2 if width == 2 else 1002, counts
        offsets = self.first * 8 * width + _HEAD.itemsize * np.arange(len(self.first))
        data, is_head = np.empty(offsets[-1], np.uint8), np.zeros(offsets[-1], bool)
        is_head[offsets[:-1, None] + np.arange(_HEAD.itemsize)] = True
        data[is_head] = heads.view(np.uint8)
        data[~is_head] = np.ascontiguousarray(self.points, "<f8").ravel().view(np.uint8)
        return Column(kinds.BYTES, Strings(offsets, data, is_text=False).compact())


def point_columns(contents: Contents) -> tuple[str, str] | None:
    numeric = {n.lower(): n for n, c in contents.nodes.columns.items() if c.kind.kind in "iuf"}
    pairs = (pair for pair in POINT_COLUMNS if numeric.keys() >= set(pair))
    return next(((numeric[x], numeric[y]) for x, y in pairs), None)


def node_points(contents: Contents) -> Array:
    """By position; NaN where a node has none."""
    names = point_columns(contents)
    points = np.full((contents.topology.nodes.count, 2), np.nan)
    for axis, name in enumerate(names or ()):
        column = contents.nodes.columns[name]
        points[:, axis] = column.values
        if column.missing is not None:
            points[column.missing, axis] = np.nan
    return points


def edge_lines(contents: Contents) -> Lines:
    """By row, each from its edge's source to its target; of NaN where it has no place."""
    sources, targets, _ = contents.topology.ends()
    ends = node_points(contents).take(np.column_stack([sources, targets]).ravel(), axis=0)
    straight = Lines(ends, np.arange(0, len(ends) + 1, 2))
    column = contents.edges.columns.get(GEOMETRY)
    if column is None or not isinstance(column.values, Strings):
        if point_columns(contents) is None and len(sources):
            raise InputError(
                "the graph has no coordinates: it needs the node columns 'x' and 'y', or the edge "
                "column 'geometry'"
            )
        return straight
    rows = np.flatnonzero(np.diff(column.values.offsets) > 0)
    drawn = _parsed(column.values.take(rows), lambda i: contents.topology.edges.at(int(rows[i])))
    origin = np.arange(len(sources))
    origin[rows] = len(sources) + np.arange(len(rows))
    padded = np.pad(ends, [(0, 0), (0, drawn.points.shape[1] - 2)])
    both = Lines.of(np.concatenate([padded, drawn.points]), np.r_[straight.counts, drawn.counts])
    # Some sources give both directions of a street one line, drawn one way.
    a, b = both.points[both.first[origin], :2], both.points[both.first[origin + 1] - 1, :2]
    along, against = (_gap(p, ends[::2]) + _gap(q, ends[1::2]) for p, q in ((a, b), (b, a)))
    return both.take(origin, against < along)


def _gap(a: Array, b: Array) -> Array:
    gaps: Array = np.abs(a - b).sum(axis=1)
    return gaps


def _parsed(texts: Strings, edge_id: Any) -> Lines:
    sizes = np.diff(texts.offsets).astype(np.int64)
    if not texts.is_text and (sizes >= _HEAD.itemsize + 32).all():  # the usual form, all at once
        is_head = np.zeros(len(texts.data), bool)
        is_head[texts.offsets[:-1, None] + np.arange(_HEAD.itemsize)] = True
        heads = texts.data[is_head].view(_HEAD)
        fits = sizes == _HEAD.itemsize + 16 * heads["count"].astype(np.int64)
        if (fits & (heads["order"] == 1) & (heads["type"] == 2)).all():
            return Lines.of(texts.data[~is_head].view("<f8").reshape(-1, 2), heads["count"])
    lines = []
    for index, value in enumerate(texts.tolist()):
        try:
            lines.append(_line(value))
        except (ValueError, LookupError, struct.error):
            raise InputError(
                f"the geometry of edge {edge_id(index)} is no line: {show(value)}"
            ) from None
    width = min((line.shape[1] for line in lines), default=2)
    points = np.concatenate([np.zeros((0, width)), *(line[:, :width] for line in lines)])
    return Lines.of(points, np.array(list(map(len, lines)), int))


def _line(value: str | bytes) -> Array:
    if isinstance(value, str) and (found := _WKT.fullmatch(value)):
        points = np.array([point.split()[:3] for point in found[1].split(",")], float)
    else:
        data = bytes.fromhex(value) if isinstance(value, str) else value
        order = "<" if data[0] else ">"
        code, count = struct.unpack_from(order + "II", data, 1)
        start = _HEAD.itemsize + 4 * bool(code & 0x20000000)  # PostGIS adds the system's number
        points = np.frombuffer(data, order + "f8", offset=start).astype(float)
        points = points.reshape(count, _WIDTHS[code & ~0x20000000])
    if len(points) < 2 or points.shape[1] < 2:
        raise ValueError
    return points
