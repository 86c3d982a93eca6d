"""Lines as a network: where they are cut, which ends are one node, and how long they are."""

from __future__ import annotations

from typing import NamedTuple, Protocol

import numpy as np

from dgl import progress
from dgl.errors import InputError
from dgl.extras import need
from dgl.flat.traversal._disjoint_sets import unite
from dgl.flat.words import WORD
from dgl.spatial.geometry import Lines
from dgl.values import Array

_MAX_PAIRS_EACH = 100  # on average, of geometries within the tolerance of each one
_BATCH_SIZE = 256  # geometries in one query, after which that limit is checked


class Geodesic(Protocol):
    """What is used of a `pyproj.Geod`."""

    def inv(self, lon1: Array, lat1: Array, lon2: Array, lat2: Array, /) -> tuple[Array, ...]: ...


class CoordinateSystem(Protocol):
    """What is used of a `pyproj.CRS`, which is an optional dependency."""

    @property
    def is_geographic(self) -> bool: ...
    def get_geod(self) -> Geodesic: ...


class LineNodes(NamedTuple):
    """The nodes at which lines end, numbered from 0."""

    sources: Array  # by line
    targets: Array
    points: Array  # by node: the first of the line ends that it joins


class _Vertices(NamedTuple):
    """The points of all lines in a row, while they are being split."""

    points: Array
    line_of: Array
    is_crossing: Array  # whether the line is to be cut there, even if no other has that point


class _SegmentPoints(NamedTuple):
    """Points that are to be inserted into segments."""

    segments: Array  # indices, counting through all lines
    points: Array  # x and y


def lengths(a: Array, b: Array, crs: CoordinateSystem | None) -> Array:
    """From each `a[i]` to `b[i]`: geodesic metres in lon/lat, else in the coordinates' unit."""
    if crs is None or not crs.is_geographic:
        found: Array = np.hypot(*(b - a).T[:2])
    else:
        # pyproj would take an array of one value for a scalar, so add two values and drop them.
        ends = np.pad([*a.T[:2], *b.T[:2]], [(0, 0), (0, 2)])
        found = np.asarray(crs.get_geod().inv(*ends)[2])[:-2]
    return found


def line_lengths(lines: Lines, crs: CoordinateSystem | None) -> Array:
    starts = lines.segment_starts()
    return lines.sum_by_line(lengths(lines.points[starts], lines.points[starts + 1], crs))


def join_ends(lines: Lines, tolerance: float) -> LineNodes:
    """Make one node of line ends that coincide, or are linked by steps within the tolerance."""
    end_indices = np.column_stack([lines.first[:-1], lines.first[1:] - 1]).ravel()
    ends = lines.points[end_indices, :2]
    node_of_end, first_end = _number_distinct(ends)
    if tolerance:
        points = need("shapely", "geo").points(ends[first_end])
        a, b = _pairs_within(points, points, tolerance).astype(WORD, order="C")
        _, representative_of = unite(len(first_end), a, b)
        representatives, merged_node = np.unique(representative_of, return_inverse=True)
        node_of_end, first_end = merged_node[node_of_end], first_end[representatives]
    return LineNodes(node_of_end[::2], node_of_end[1::2], ends[first_end])


def split(lines: Lines, crossings: bool, tolerance: float) -> tuple[Lines, Array]:
    """The lines cut at the vertices that they share, and with `crossings` wherever they meet.

    Return the parts, and the line that each came from.
    """
    vertices = _Vertices(lines.points, lines.line_of_points(), np.zeros(len(lines.points), bool))
    if crossings:
        # At a repeated point a line would seem to touch itself, since a segment lies in between.
        points, line_of, _ = _without_repeats(vertices)
        copies = 1 + (np.bincount(line_of)[line_of] == 1)  # a line keeps two points
        line_of = np.repeat(line_of, copies)
        distinct = Lines.of(np.repeat(points, copies, axis=0), np.bincount(line_of))
        vertices = _with_crossings(distinct, line_of, tolerance)
    points, line_of, is_crossing = _without_repeats(vertices)
    point_numbers, _ = _number_distinct(points)
    is_shared = np.bincount(point_numbers)[point_numbers] > 1
    is_first = np.diff(line_of, prepend=-1) != 0
    is_last = np.diff(line_of, append=-1) != 0
    is_cut = (is_crossing | is_shared) & ~is_first & ~is_last

    # A cut point is doubled, to end one part and begin the next. So is a line's only point.
    copies = 1 + (is_cut | (is_first & is_last))
    first_copy = np.cumsum(copies) - copies
    begins_part = is_first | is_cut
    part_starts = (first_copy + is_cut)[begins_part]
    parts = Lines(np.repeat(points, copies, axis=0), np.r_[part_starts, copies.sum()])
    return parts, line_of[begins_part]


def count_ends_on_vertices(lines: Lines, nodes: LineNodes) -> int:
    """How many line ends lie on an inner vertex of a line that does not end there itself."""
    is_inner = np.ones(len(lines.points), bool)
    is_inner[lines.first[:-1]] = is_inner[lines.first[1:] - 1] = False
    inner = np.flatnonzero(is_inner)
    node_keys = nodes.points[:, 0] + 1j * nodes.points[:, 1]
    order = np.argsort(node_keys)
    keys = lines.points[inner, 0] + 1j * lines.points[inner, 1]
    node = order[np.searchsorted(node_keys[order], keys) % len(order)]
    line = lines.line_of_points()[inner]
    is_passed = (
        (node_keys[node] == keys) & (nodes.sources[line] != node) & (nodes.targets[line] != node)
    )
    return int(np.isin(np.r_[nodes.sources, nodes.targets], node[is_passed]).sum())


def _without_repeats(vertices: _Vertices) -> _Vertices:
    """One point for each run of equal points in a line, which is a crossing if any of them is."""
    points, line_of, is_crossing = vertices
    has_moved = (points[1:, :2] != points[:-1, :2]).any(axis=1)
    kept = np.flatnonzero(np.r_[True, has_moved | (line_of[1:] != line_of[:-1])])
    is_crossing = np.logical_or.reduceat(is_crossing, kept)
    return _Vertices(points[kept], line_of[kept], is_crossing)


def _with_crossings(lines: Lines, line_of: Array, tolerance: float) -> _Vertices:
    """The lines' points, with one inserted wherever a segment meets another."""
    points, starts = lines.points, lines.segment_starts()
    segment_ends = np.stack([points[starts, :2], points[starts + 1, :2]], axis=1)
    segments = need("shapely", "geo").linestrings(segment_ends)
    new = _intersections(segments, starts)
    if tolerance:
        undershoots = _undershoots(lines, segments, line_of[starts], tolerance)
        new = _SegmentPoints(
            np.r_[new.segments, undershoots.segments], np.r_[new.points, undershoots.points]
        )

    new_starts = starts[new.segments]
    before, after = points[new_starts], points[new_starts + 1]
    fractions = lengths(before[:, :2], new.points, None)
    fractions /= np.maximum(lengths(before, after, None), 1e-300)
    inserted = before + (after - before) * fractions[:, None]  # this interpolates z
    inserted[:, :2] = new.points

    # Each new point follows its segment's first point, in order along the segment.
    follows = np.r_[np.arange(len(points)), new_starts]
    order = np.lexsort((np.r_[np.full(len(points), -1), fractions], follows))
    return _Vertices(np.r_[points, inserted][order], line_of[follows[order]], order >= len(points))


def _intersections(segments: Array, starts: Array) -> _SegmentPoints:
    """Where two segments meet, once for each. `starts` indexes each one's first point."""
    shapely = need("shapely", "geo")
    a, b = _pairs_within(segments, segments, 0)
    is_later = starts[a] + 1 < starts[b]  # each pair once, and not a segment with its successor
    have_length = shapely.length(segments[a]) * shapely.length(segments[b]) > 0
    a, b = a[is_later & have_length], b[is_later & have_length]
    shared = shapely.intersection(segments[a], segments[b])
    points, pair = shapely.get_coordinates(shared, return_index=True)
    return _SegmentPoints(np.r_[a[pair], b[pair]], np.r_[points, points])


def _undershoots(
    lines: Lines, segments: Array, line_of_segment: Array, tolerance: float
) -> _SegmentPoints:
    """For each line end within the tolerance of another line, the nearest point on it."""
    shapely = need("shapely", "geo")
    end_points = shapely.points(lines.points[np.r_[lines.first[:-1], lines.first[1:] - 1], :2])
    line_of_end = np.tile(np.arange(len(lines.counts)), 2)
    end, segment = _pairs_within(end_points, segments, tolerance)
    gaps = shapely.shortest_line(end_points[end], segments[segment])

    order = np.lexsort((shapely.length(gaps), line_of_segment[segment], end))
    end, line = end[order], line_of_segment[segment[order]]
    is_shortest = (np.diff(end, prepend=-1) != 0) | (np.diff(line, prepend=-1) != 0)
    chosen = order[is_shortest & (line_of_end[end] != line)]
    far_ends = shapely.get_coordinates(gaps[chosen])[1::2]
    return _SegmentPoints(segment[chosen], far_ends)


def _pairs_within(geometries: Array, others: Array, distance: float) -> Array:
    """Two rows of indices: the pairs of a geometry and another that are within this distance."""
    tree = need("shapely", "geo").STRtree(others)
    test = (
        {"predicate": "dwithin", "distance": distance} if distance else {"predicate": "intersects"}
    )
    batches, pair_count = [np.zeros((2, 0), int)], 0
    for start in range(0, len(geometries), _BATCH_SIZE):
        pairs = tree.query(geometries[start : start + _BATCH_SIZE], **test)
        pair_count += pairs.shape[1]
        if pair_count > _MAX_PAIRS_EACH * (start + _BATCH_SIZE) + 10**6:
            raise InputError(
                f"each line meets more than {_MAX_PAIRS_EACH} others; the tolerance is in the "
                "coordinates' unit, which in lon/lat is degrees"
            )
        pairs[0] += start
        progress.advance(start, len(geometries))
        batches.append(pairs)
    return np.hstack(batches)


def _number_distinct(points: Array) -> tuple[Array, Array]:
    """Number the distinct points in order of appearance.

    Return each point's number, and for each number the index at which it first appears.
    """
    keys = points[:, 0] + 1j * points[:, 1]  # one value for x and y, which np.unique can sort
    _, first_index, sorted_number = np.unique(keys, return_index=True, return_inverse=True)
    order = np.argsort(first_index)
    return np.argsort(order)[sorted_number], first_index[order]
