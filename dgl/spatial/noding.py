"""Lines as a network: where they are cut, which ends are one node, and how long they are."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np

from dgl import progress
from dgl.errors import InputError
from dgl.extras import need
from dgl.flat.traversal._disjoint_sets import unite
from dgl.flat.words import WORD
from dgl.spatial.geometry import Lines
from dgl.values import Array

_MOST_PAIRS = 100  # of things within reach of each other, for each thing
_STEP = 256


def lengths(a: Array, b: Array, crs: Any) -> Array:
    """From each point to the next: geodesic metres in lon/lat, else in the coordinates' unit."""
    if crs is None or not crs.is_geographic:
        found: Array = np.hypot(*(b - a).T[:2])
    else:
        ends = np.pad([*a.T[:2], *b.T[:2]], [(0, 0), (0, 2)])  # pyproj takes one row for a scalar
        found = np.asarray(crs.get_geod().inv(*ends)[2])[:-2]
    return found


def line_lengths(lines: Lines, crs: Any) -> Array:
    starts = lines.segments()
    return lines.summed(lengths(lines.points[starts], lines.points[starts + 1], crs))


def _near(things: Array, others: Array, reach: float) -> Iterator[Array]:
    """Pairs of indices of geometries that are within reach, some at a time."""
    tree, total = need("shapely", "geo").STRtree(others), 0
    test = {"predicate": "dwithin", "distance": reach} if reach else {"predicate": "intersects"}
    for start in range(0, len(things), _STEP):
        pairs = tree.query(things[start : start + _STEP], **test)
        total += pairs.shape[1]
        if total > _MOST_PAIRS * (start + _STEP) + 10**6:
            raise InputError(
                f"each line meets more than {_MOST_PAIRS} others; the tolerance is in the "
                "coordinates' unit, which in lon/lat is degrees"
            )
        pairs[0] += start
        progress.advance(start, len(things))
        yield pairs


def _pairs(things: Array, others: Array, reach: float) -> Array:
    return np.hstack([np.zeros((2, 0), int), *_near(things, others, reach)])


def _distinct(points: Array) -> tuple[Array, Array]:
    """Each point's number, counting distinct ones as they come, and where each first comes."""
    _, first, which = np.unique(
        points[:, 0] + 1j * points[:, 1], return_index=True, return_inverse=True
    )
    order = np.argsort(first)
    return np.argsort(order)[which], first[order]


def join_ends(lines: Lines, tolerance: float) -> tuple[Array, Array, Array]:
    """Each line's first and last node, from 0, and each node's point: the first of its ends."""
    ends = lines.points[np.column_stack([lines.first[:-1], lines.first[1:] - 1]).ravel(), :2]
    nodes, first = _distinct(ends)
    if tolerance:
        points = need("shapely", "geo").points(ends[first])
        a, b = _pairs(points, points, tolerance).astype(WORD, order="C")
        leaders, merged = np.unique(unite(len(first), a, b)[1], return_inverse=True)
        nodes, first = merged[nodes], first[leaders]
    return nodes[::2], nodes[1::2], ends[first]


def split(lines: Lines, crossings: bool, tolerance: float) -> tuple[Lines, Array]:
    """The lines cut at the vertices that they share, and perhaps wherever they cross or touch.

    Return the pieces, and the line that each came from.
    """
    owner = np.repeat(np.arange(len(lines.counts)), lines.counts)
    points, forced = lines.points, np.zeros(len(owner), bool)
    if crossings:
        points, owner, forced = _with_crossings(lines, owner, tolerance)
    keep = np.r_[True, (points[1:, :2] != points[:-1, :2]).any(axis=1) | (owner[1:] != owner[:-1])]
    forced = np.logical_or.reduceat(forced, np.flatnonzero(keep))
    points, owner = points[keep], owner[keep]
    which = _distinct(points)[0]
    opens, closes = np.diff(owner, prepend=-1) != 0, np.diff(owner, append=-1) != 0
    cut = (forced | (np.bincount(which)[which] > 1)) & ~opens & ~closes
    copies = 1 + (cut | (opens & closes))  # a line that is one point still has two ends
    starts = (np.cumsum(copies) - copies + cut)[opens | cut]
    pieces = Lines(np.repeat(points, copies, axis=0), np.r_[starts, copies.sum()])
    return pieces, owner[opens | cut]


def _with_crossings(lines: Lines, owner: Array, tolerance: float) -> tuple[Array, Array, Array]:
    """The points with one added wherever a segment meets another, and which are to be cuts."""
    shapely, points, starts = need("shapely", "geo"), lines.points, lines.segments()
    segments = shapely.linestrings(np.stack([points[starts, :2], points[starts + 1, :2]], axis=1))
    a, b = _pairs(segments, segments, 0)
    apart = (starts[a] + 1 < starts[b]) & (
        shapely.length(segments[a]) * shapely.length(segments[b]) > 0
    )
    a, b = a[apart], b[apart]
    met, which = shapely.get_coordinates(
        shapely.intersection(segments[a], segments[b]), return_index=True
    )
    cut, spots = np.r_[a[which], b[which]], np.r_[met, met]
    if tolerance:  # an end that stops just short of a line
        tips = np.r_[lines.first[:-1], lines.first[1:] - 1]
        tip, near = _pairs(shapely.points(points[tips, :2]), segments, tolerance)
        gaps = shapely.shortest_line(shapely.points(points[tips[tip], :2]), segments[near])
        order = np.lexsort((shapely.length(gaps), owner[starts[near]], tip))
        keys = np.column_stack([tip, owner[starts[near]]])[order]
        best = order[
            np.diff(keys, axis=0, prepend=-1).any(axis=1) & (owner[tips[keys[:, 0]]] != keys[:, 1])
        ]
        cut, spots = np.r_[cut, near[best]], np.r_[spots, shapely.get_coordinates(gaps[best])[1::2]]
    before, after = points[starts[cut]], points[starts[cut] + 1]
    share = lengths(before, spots if points.shape[1] == 2 else np.c_[spots, spots[:, 0]], None)
    share /= np.maximum(lengths(before, after, None), 1e-300)
    added = before + (after - before) * share[:, None]
    added[:, :2] = spots
    order = np.lexsort(
        (np.r_[np.full(len(points), -1), share], np.r_[np.arange(len(points)), starts[cut]])
    )
    merged = np.r_[points, added][order], np.r_[owner, owner[starts[cut]]][order]
    return *merged, order >= len(points)
