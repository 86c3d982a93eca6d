"""The part of the world that a map shows, and how dense the network looks in it."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from dgl.flat.spatial._shapes import scale_at
from dgl.flat.words import concatenated_ranges
from dgl.spatial.geometry import Lines
from dgl.values import Array

_MARGIN = 0.06  # of the longer side, all round
_DENSITY_CELLS = 40  # across and up


class Viewport(NamedTuple):
    """A box in the graph's coordinates."""

    low: Array
    high: Array
    aspect: float  # the length of a unit of y, over that of a unit of x
    scale: float  # printer's points for a unit of x

    @classmethod
    def around(cls, focus: Array, network: Lines, lonlat: bool, room: Array) -> Viewport:
        """Of the points in `focus`, or else of the network. `room` is in printer's points."""
        candidates = (focus, network.points[:, :2], np.zeros((1, 2)))
        located = (points[np.isfinite(points).all(axis=1)] for points in candidates)
        points = next(points for points in located if len(points))
        low, high = points.min(axis=0), points.max(axis=0)
        centre = low / 2 + high / 2
        east, north = scale_at(np.clip(centre[1], -89, 89)) if lonlat else (1, 1)
        stretch = np.array([1, north / east])
        sides = (high - low) * stretch
        # A tiny result is shown with some of the streets around it.
        longer = max(sides.max(), 3 * _usual_length(network)) or 1e-3
        sides = np.maximum(sides, longer / 2 if sides.max() == longer else longer)
        sides += 2 * _MARGIN * longer
        half = sides / stretch / 2
        return cls(centre - half, centre + half, north / east, float((room / sides).min()))

    def on_paper(self, points: Array) -> Array:
        """In printer's points from the lower left corner."""
        placed: Array = (points[:, :2] - self.low) * (self.scale, self.scale * self.aspect)
        return placed

    def holds(self, points: Array) -> Array:
        return np.asarray(((points[:, :2] >= self.low) & (points[:, :2] <= self.high)).all(axis=1))

    def visible(self, lines: Lines) -> Lines:
        """Those that have coordinates and may cross it."""
        points, starts = lines.points[:, :2], lines.first[:-1]
        if not len(starts):
            return lines
        low, high = np.minimum.reduceat(points, starts), np.maximum.reduceat(points, starts)
        return lines.take(np.flatnonzero(((high >= self.low) & (low <= self.high)).all(axis=1)))

    def spacing(self, lines: Lines) -> float:
        """How many printer's points lie between one line and the next, where most lines are."""
        points, starts = self.on_paper(lines.points), lines.segment_starts()
        size, steps = self.on_paper(self.high[None])[0], points[starts + 1] - points[starts]
        # A long segment is cut into parts, so that each cell that it crosses gets its share.
        lengths = np.hypot(*steps.T)
        counts = np.ceil(lengths / size.min() * _DENSITY_CELLS).clip(1, _DENSITY_CELLS).astype(int)
        shares = (concatenated_ranges(0 * counts, counts) + 0.5) / counts.repeat(counts)
        middles = points[starts].repeat(counts, 0) + shares[:, None] * steps.repeat(counts, 0)
        lengths = (lengths / counts).repeat(counts)
        box = [(0, size[0]), (0, size[1])]
        by_cell = np.histogram2d(
            middles[:, 0], middles[:, 1], _DENSITY_CELLS, box, weights=lengths
        )[0]
        ascending = np.sort(by_cell, axis=None)
        usual = ascending[np.searchsorted(ascending.cumsum(), ascending.sum() / 2)]
        return float(size.prod() / by_cell.size / usual) if usual else np.inf


def _usual_length(lines: Lines) -> float:
    lengths = np.hypot(*np.subtract(*lines.end_points()).T)
    return float(np.median(lengths[lengths > 0])) if (lengths > 0).any() else 0.0
