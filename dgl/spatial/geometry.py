"""Where a graph lies: its nodes' points, its edges' lines, and its coordinate system.

A node's point is in the columns `x` and `y`, or `lon` and `lat`. An edge's line is in the column
`geometry`, as WKB or WKT, and is otherwise straight. The metadata `crs` names the system.
"""

from __future__ import annotations

import re
import struct
from collections.abc import Callable, Iterable, Mapping
from typing import NamedTuple

import numpy as np

from dgl import kinds
from dgl.errors import InputError
from dgl.flat.columns import Column
from dgl.flat.contents import Contents
from dgl.flat.strings import Strings
from dgl.flat.words import concatenated_ranges
from dgl.values import Array, show

GEOMETRY, CRS, LONLAT = "geometry", "crs", "EPSG:4326"
SNAPPABLE = "snappable"  # a column of bools, false for the edges that points do not snap to
LONLAT_COLUMNS = (("lon", "lat"), ("longitude", "latitude"), ("lng", "lat"), ("long", "lat"))
POINT_COLUMNS = (
    ("x", "y"),
    *LONLAT_COLUMNS,
    *[("x_coord", "y_coord"), ("xcoord", "ycoord"), ("coord_x", "coord_y"), ("point_x", "point_y")],
    ("easting", "northing"),
)
_WKT = re.compile(  # GIS programs write a line as a multi-line of one part
    r"\s*(?:SRID=\d+;)?(?:MULTI)?LINESTRING\s*(?:Z\s*)?(?:\(\s*)?\(([^()]*)\)\s*(?:\)\s*)?", re.I
)
_WKB_HEADER = np.dtype([("order", "u1"), ("type", "<u4"), ("count", "<u4")])
_LITTLE_ENDIAN = 1  # WKB's code for that byte order
_LINE, _LINE_Z, _POSTGIS_LINE_Z = 2, 1002, 0x80000002  # and its codes for types of geometry
_DIMENSIONS = {_LINE: 2, _LINE_Z: 3, _POSTGIS_LINE_Z: 3}
_HAS_SRID = 0x20000000  # PostGIS's flag in the type, for four more bytes in the header


class Lines(NamedTuple):
    """Line i is `points[first[i]:first[i + 1]]`, and has two points or more."""

    points: Array  # x and y, and perhaps z
    first: Array

    @property
    def counts(self) -> Array:
        return np.diff(self.first)

    @classmethod
    def of(cls, points: Array, counts: Array) -> Lines:
        """From all points in a row, and the number of them in each line."""
        return cls(points, np.concatenate([[0], np.cumsum(counts, dtype=np.int64)]))

    def take(self, rows: Array, backward: Array | None = None) -> Lines:
        """These lines, each reversed where `backward` is true."""
        counts, starts = self.counts[rows], self.first[rows]
        indices = concatenated_ranges(starts, counts)
        if backward is not None:
            lasts = starts + counts - 1
            reversed_indices = np.repeat(starts + lasts, counts) - indices
            indices = np.where(np.repeat(backward, counts), reversed_indices, indices)
        return Lines.of(self.points[indices], counts)

    def end_points(self) -> tuple[Array, Array]:
        """The x and y of each line's first point, and of its last."""
        return self.points[self.first[:-1], :2], self.points[self.first[1:] - 1, :2]

    def segment_starts(self) -> Array:
        """The index of each segment's first point."""
        return np.delete(np.arange(len(self.points)), self.first[1:] - 1)

    def line_of_points(self) -> Array:
        """For each point, the index of its line."""
        return np.repeat(np.arange(len(self.first) - 1), self.counts)

    def sum_by_line(self, by_segment: Array) -> Array:
        """For each line, the sum of its segments' values."""
        # Each earlier line has one segment fewer than it has points.
        first_segments = self.first[:-1] - np.arange(len(self.first) - 1)
        return np.add.reduceat(by_segment, first_segments) if len(first_segments) else by_segment

    def wkb(self) -> Column:
        """A column of each line as little-endian WKB. One with a NaN for x or y is missing."""
        is_nowhere = np.zeros(len(self.first) - 1, bool)
        is_nowhere[self.line_of_points()[~np.isfinite(self.points[:, :2]).all(axis=1)]] = True
        if is_nowhere.any():
            located = self.take(np.flatnonzero(~is_nowhere)).wkb()
            padded = located.joined(Column.from_fitted(kinds.BYTES, [None]))
            return padded.take(np.where(is_nowhere, len(located), np.cumsum(~is_nowhere) - 1))
        return Column(kinds.BYTES, self.packed())

    def packed(self) -> Strings:
        """Each line as little-endian WKB."""
        dimensions = self.points.shape[1]
        headers = np.zeros(len(self.first) - 1, _WKB_HEADER)
        headers["order"] = _LITTLE_ENDIAN
        headers["type"] = _LINE if dimensions == 2 else _LINE_Z
        headers["count"] = self.counts
        offsets = self.first * 8 * dimensions + _WKB_HEADER.itemsize * np.arange(len(self.first))
        data = np.empty(offsets[-1], np.uint8)
        is_header = _header_mask(offsets, len(data))
        data[is_header] = headers.view(np.uint8)
        data[~is_header] = np.ascontiguousarray(self.points, "<f8").ravel().view(np.uint8)
        return Strings(offsets, data, is_text=False).compact()


def point_columns(contents: Contents) -> tuple[str, str] | None:
    """The names of the numeric node columns that hold x and y, in whatever case they are."""
    return numeric_point_names({name: each.kind for name, each in contents.nodes.columns.items()})


def numeric_point_names(column_kinds: Mapping[str, kinds.Kind]) -> tuple[str, str] | None:
    return point_names(name for name, kind in column_kinds.items() if kind.kind in "iuf")


def point_names(columns: Iterable[str]) -> tuple[str, str] | None:
    """The first pair among these names that is a usual one for x and y."""
    found = {name.lower(): name for name in columns}
    return next(((found[x], found[y]) for x, y in POINT_COLUMNS if x in found and y in found), None)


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


def drawn_points(contents: Contents) -> Array:
    """As `node_points`, but a node without a point lies at the end of one of its edges' lines."""
    points = node_points(contents)
    if np.isnan(points).any():
        ends = contents.topology.ends()
        for nodes, at in zip(ends[:2], edge_lines(contents).end_points(), strict=True):
            is_needed = np.isnan(points[nodes]).any(axis=1) & np.isfinite(at).all(axis=1)
            points[nodes[is_needed]] = at[is_needed]
    return points


def line_values(contents: Contents) -> Strings | None:
    """The geometry column's values, if it has text or bytes. Without any coordinates, an error."""
    column = contents.edges.columns.get(GEOMETRY)
    if column is not None and isinstance(column.values, Strings):
        return column.values
    if point_columns(contents) is None and contents.topology.edges.count:
        raise no_coordinates()
    return None


def snappable(contents: Contents) -> Column | None:
    column = contents.edges.columns.get(SNAPPABLE)
    return column if column is not None and column.kind.kind == "b" else None


def crosses_date_line(lines: Lines) -> bool:
    """Whether lines in lon/lat lie on both sides of 180 degrees, and are not worldwide."""
    x = lines.points[np.isfinite(lines.points[:, 0]), 0]
    return bool(len(x) and np.ptp(x) > 180 > np.ptp(x % 360))


def past_date_line(points: Array) -> Array:
    """With longitudes from 0 to 360, so that they run on across the date line."""
    return np.column_stack([points[:, 0] % 360, points[:, 1:]])


def no_coordinates() -> InputError:
    return InputError(
        "the graph has no coordinates: it needs the node columns 'x' and 'y', or the edge column "
        "'geometry'"
    )


def edge_lines(contents: Contents) -> Lines:
    """By row, each from its edge's source to its target; NaN where it has no coordinates."""
    values = line_values(contents)
    if values is None:
        return _straight_lines(contents)
    lines, chosen, is_backward = _as_drawn(contents, *_stored_lines(contents, values))
    return lines.take(chosen, is_backward)


def usual_lines(contents: Contents) -> tuple[Strings | None, Array | None, int]:
    """The fields `lines`, `drawn_backward` and `dimensions` of `Shapes`."""
    values = line_values(contents)
    if values is None:
        return None, None, 2
    rows, stored = _stored_lines(contents, values)
    is_backward = _as_drawn(contents, rows, stored)[2]
    if _usual_dimensions(values, rows) is None:
        packed = stored.packed()
        sizes = np.zeros(len(values) + 1, np.int64)
        sizes[rows + 1] = np.diff(packed.offsets)
        values = Strings(np.cumsum(sizes), packed.data, is_text=False).compact()
    return values, is_backward.view(np.uint8), stored.points.shape[1]


def _straight_lines(contents: Contents) -> Lines:
    sources, targets, _ = contents.topology.ends()
    ends = node_points(contents).take(np.column_stack([sources, targets]).ravel(), axis=0)
    return Lines(ends, np.arange(0, len(ends) + 1, 2))


def _stored_lines(contents: Contents, values: Strings) -> tuple[Array, Lines]:
    """The rows of the edges that have a line of their own, and those lines."""
    rows = np.flatnonzero(np.diff(values.offsets) > 0)
    edge_ids = contents.topology.edges
    return rows, _parse_lines(values.take(rows), lambda index: edge_ids.at(int(rows[index])))


def _as_drawn(contents: Contents, rows: Array, stored: Lines) -> tuple[Lines, Array, Array]:
    """Lines; and by row, which of them is the edge's, and whether that runs from its target."""
    straight = _straight_lines(contents)
    ends, edge_count = straight.points, contents.topology.edges.count

    # Put the stored lines after the straight ones, and choose one for each edge.
    padded_ends = np.pad(ends, [(0, 0), (0, stored.points.shape[1] - 2)])
    all_points = np.concatenate([padded_ends, stored.points])
    all_lines = Lines.of(all_points, np.r_[straight.counts, stored.counts])
    chosen = np.arange(edge_count)
    chosen[rows] = edge_count + np.arange(len(rows))

    # Some data give both directions of a street the same line. Reverse it where that fits better.
    first_points = all_points[all_lines.first[chosen], :2]
    last_points = all_points[all_lines.first[chosen + 1] - 1, :2]
    if point_columns(contents) is None:
        sources, targets, _ = contents.topology.ends()
        return all_lines, chosen, drawn_backward(first_points, last_points, sources, targets)
    at_source, at_target = ends[::2], ends[1::2]
    forward_gap = _manhattan(first_points, at_source) + _manhattan(last_points, at_target)
    backward_gap = _manhattan(last_points, at_source) + _manhattan(first_points, at_target)
    return all_lines, chosen, backward_gap < forward_gap


def drawn_backward(
    first_points: Array, last_points: Array, sources: Array, targets: Array
) -> Array:
    """Which lines run from their target to their source, to judge by the other lines' ends.

    A node lies where most of its lines have an end. Sources and targets are numbers from 0.
    """
    nodes, points = np.r_[sources, targets].astype(np.int64), np.r_[first_points, last_points]
    as_drawn = np.empty((nodes.max(initial=-1) + 1, 2))
    as_drawn[nodes] = points
    if np.array_equal(as_drawn[nodes], points):
        return np.zeros(len(sources), bool)
    point_numbers = np.unique(points[:, 0] + 1j * points[:, 1], return_inverse=True)[1]
    # Each line votes for both of its ends as the place of each of its nodes.
    candidates = np.r_[
        nodes << 32 | point_numbers, nodes << 32 | np.roll(point_numbers, len(sources))
    ]
    _, candidate, votes = np.unique(candidates, return_inverse=True, return_counts=True)
    forward, backward = votes[candidate].reshape(2, 2, -1).sum(axis=1)
    is_backward: Array = backward > forward
    return is_backward


def _manhattan(a: Array, b: Array) -> Array:
    distances: Array = np.abs(a - b).sum(axis=1)
    return distances


def _header_mask(offsets: Array, byte_count: int) -> Array:
    """Which bytes are headers, in WKB values that lie one after another at these offsets."""
    is_header = np.zeros(byte_count, bool)
    is_header[offsets[:-1, None] + np.arange(_WKB_HEADER.itemsize)] = True
    return is_header


def _usual_dimensions(values: Strings, rows: Array) -> int | None:
    """2 or 3, if these values are all lines in little-endian WKB that have so many dimensions."""
    starts = values.offsets[rows].astype(np.int64)
    sizes = values.offsets[1:][rows] - starts - _WKB_HEADER.itemsize
    if values.is_text or (sizes < 0).any():
        return None
    headers = values.data[starts[:, None] + np.arange(_WKB_HEADER.itemsize)].view(_WKB_HEADER)[:, 0]
    counts = headers["count"].astype(np.int64)
    for code, dimensions in ((_LINE, 2), (_LINE_Z, 3)):
        fits = (headers["type"] == code) & (counts >= 2) & (sizes == 8 * dimensions * counts)
        if (fits & (headers["order"] == _LITTLE_ENDIAN)).all():
            return dimensions
    return None


def _parse_lines(values: Strings, edge_id: Callable[[int], object]) -> Lines:
    """The lines, with z only if all have it. `edge_id` names a value's edge in an error."""
    if usual := _usual_dimensions(values, np.arange(len(values))):  # then all are read at once
        points = values.data[~_header_mask(values.offsets, len(values.data))].view("<f8")
        sizes = np.diff(values.offsets) - _WKB_HEADER.itemsize
        return Lines.of(points.reshape(-1, usual), sizes // (8 * usual))
    lines = []
    for index, value in enumerate(values.tolist()):
        try:
            lines.append(_parse_line(value))
        except (ValueError, LookupError, struct.error):
            raise InputError(
                f"the geometry of edge {edge_id(index)} is no line: {show(value)}"
            ) from None
    dimensions = min((line.shape[1] for line in lines), default=2)
    points = np.concatenate([np.zeros((0, dimensions)), *(line[:, :dimensions] for line in lines)])
    return Lines.of(points, np.array(list(map(len, lines)), int))


def _parse_line(value: str | bytes) -> Array:
    """The points of a line in WKT, in WKB, or in WKB as hexadecimal text."""
    if isinstance(value, str) and (found := _WKT.fullmatch(value)):
        points = np.array([point.split()[:3] for point in found[1].split(",")], float)
    else:
        data = bytes.fromhex(value) if isinstance(value, str) else value
        order = "<" if data[0] else ">"
        code, count = struct.unpack_from(order + "II", data, 1)
        start = _WKB_HEADER.itemsize + (4 if code & _HAS_SRID else 0)
        points = np.frombuffer(data, order + "f8", offset=start).astype(float)
        points = points.reshape(count, _DIMENSIONS[code & ~_HAS_SRID])
    if len(points) < 2 or points.shape[1] < 2:
        raise ValueError
    return points
