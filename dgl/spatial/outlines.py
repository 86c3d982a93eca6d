"""Nested polygons around some lines of a network, which keep clear of its other lines.

An outline is the overlap of two areas, which one Delaunay triangulation of points along the lines
gives. The *near side* is what lies nearer to its own lines than to the others. The *body* is what
its lines enclose or come close to, and bounds it where the network ends. The points are only a
sample, so at last a hairline is cut out along any other line that is still inside, and one is added
along any of its own that is not.

All lengths follow from the *spacing* of the lines, which in a grid is the side of a block.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from dgl.extras import need
from dgl.flat.spatial._shapes import scale_at
from dgl.spatial.geometry import Lines
from dgl.values import Array

# In spacings:
_MARGIN = 0.35  # around the lines, where no others are near
_WIDEST_GAP = 3  # that the body bridges
_SAMPLE_STEP = 0.3
_NUDGE = 0.01  # from the end of a line, to its first sample
_HAIRLINE = 0.001


def nested_outlines(
    lines: Lines, bands: Array, band_count: int, lonlat: bool, least_extent: float
) -> list[Any]:
    """For each band, a valid polygon or several that cover the lines of it and of all before it.

    Lines in no band have `band_count`. Some line must be in band 0, though it may have no length.
    `least_extent` is the size to go by if none has any.
    """
    shapely = need("shapely", "geo")
    owners = lines.line_of_points()
    origin = lines.points[bands[owners].argmin(), :2]
    scale = np.array(scale_at(float(np.clip(origin[1], -89, 89))) if lonlat else (1.0, 1.0))
    shapes = shapely.linestrings((lines.points[:, :2] - origin) * scale, indices=owners)
    # Finer detail than this would be rounded away on the way back.
    least_spacing = float(np.abs(origin * scale).max()) * 1e-10
    spacing = max(
        _spacing(shapes[bands < band_count]) or least_extent * scale[1] / 20, least_spacing
    )
    outliner = _Outliner(shapes, bands, band_count, spacing)
    outlines: list[Any] = []
    for band in range(band_count):
        outline = outliner.around(band)
        if outlines:  # a little wider than the last, so that no rounding undoes the nesting
            outline = outline.union(outlines[-1].buffer(_HAIRLINE * spacing / 8, quad_segs=1))
        outlines.append(outline)
    moved = shapely.transform(outlines, lambda points: points / scale + origin)
    return [each if each.is_valid else each.buffer(0) for each in moved]


def _spacing(shapes: Array) -> float:
    shapely = need("shapely", "geo")
    left, bottom, right, top = shapely.total_bounds(shapes)
    extent, length = np.hypot(right - left, top - bottom), shapely.length(shapes).sum()
    if not length:
        return 0
    area = shapely.multilinestrings(shapes).convex_hull.area
    return float(np.clip(2 * area / length, extent / (12 + 3 * len(shapes) ** 0.5), extent / 8))


class _Outliner:
    """The triangulated sample of some lines, in a plane in which lengths are true."""

    def __init__(self, shapes: Array, bands: Array, band_count: int, spacing: float) -> None:
        self._shapely = shapely = need("shapely", "geo")
        self._spacing = spacing
        bounds = shapely.total_bounds(shapes[bands < band_count])
        window = bounds + np.array([-2, -2, 2, 2]) * spacing
        is_other = bands == band_count
        others = shapely.get_parts(shapely.clip_by_rect(shapes[is_other], *window))
        others = others[shapely.length(others) > 0]
        self._lines = np.r_[shapes[~is_other], others]
        self._bands = np.r_[bands[~is_other], np.full(len(others), band_count)]
        self._tree = shapely.STRtree(self._lines)

        # The corners of a frame are in no band, so that every outline closes within it.
        frame = shapely.get_coordinates(shapely.box(*(bounds + (bounds - np.roll(bounds, 2)) * 4)))
        frame = frame[:4] + np.array([[1, -1], [1, 1], [-1, 1], [-1, -1]]) * 40 * spacing
        points, self._sampled_lines = self._samples()
        keys, numbers = np.unique(self._on_grid(np.r_[points, frame]), return_inverse=True)
        self._points = np.column_stack([keys.real, keys.imag]) * (_NUDGE * spacing / 4)
        self._sampled_points = numbers[: len(points)]
        self._point_bands = np.full(len(keys), band_count)
        np.minimum.at(self._point_bands, self._sampled_points, self._bands[self._sampled_lines])
        on_grid = shapely.linestrings(np.column_stack([keys.real, keys.imag]))
        corners = shapely.get_coordinates(shapely.delaunay_triangles(on_grid)).reshape(-1, 4, 2)
        self._triangles = np.searchsorted(keys, corners[:, :3, 0] + 1j * corners[:, :3, 1])

    def _samples(self) -> tuple[Array, Array]:
        """Points, and the line of each.

        Where a line begins at the end of one in an earlier band, it gets a point just beside that.
        The near side then ends there, and not half a step on.
        """
        shapely, spacing, lines = self._shapely, self._spacing, self._lines
        has_length = shapely.length(lines) > 0
        sampled = lines.copy()
        simple = shapely.simplify(lines[has_length], spacing / 50)
        sampled[has_length] = shapely.segmentize(simple, _SAMPLE_STEP * spacing)
        points, owners = shapely.get_coordinates(sampled, return_index=True)
        ends = np.searchsorted(owners, np.arange(len(lines) + 1))
        ends = np.r_[ends[:-1], ends[1:] - 1]
        joints = np.unique(self._on_grid(points[ends]), return_inverse=True)[1]
        earliest = np.full(len(ends), self._bands.max())
        np.minimum.at(earliest, joints, self._bands[owners[ends]])
        later = np.flatnonzero(earliest[joints] < self._bands[owners[ends]])
        nudged = owners[ends[later]]
        distances = np.where(later < len(lines), 1, -1) * _NUDGE * spacing
        beside = shapely.get_coordinates(shapely.line_interpolate_point(lines[nudged], distances))
        return np.r_[points, beside], np.r_[owners, nudged]

    def _on_grid(self, points: Array) -> Array:
        """As complex whole numbers. A triangulation can fail on points that nearly coincide."""
        whole = np.rint(points / (_NUDGE * self._spacing / 4))
        keys: Array = whole[:, 0] + 1j * whole[:, 1]
        return keys

    def around(self, band: int) -> Any:
        shapely, hairline = self._shapely, _HAIRLINE * self._spacing
        area = self._polygons(self._body(band).intersection(self._near_side(band)))
        crossing = self._tree.query(area, "intersects")
        if len(crossing := crossing[self._bands[crossing] > band]):
            strips = shapely.buffer(self._lines[crossing], hairline, quad_segs=1, cap_style="flat")
            area = self._polygons(area.difference(shapely.union_all(strips)))
        own = self._lines[self._bands <= band]
        shapely.prepare(area)
        rim = shapely.boundary(area)
        shapely.prepare(rim)
        # A line that ends on the rim may be rounded out of the area on the way back.
        is_at_risk = ~shapely.contains_properly(area, own) | shapely.dwithin(rim, own, hairline / 2)
        strips = shapely.buffer(own[is_at_risk], hairline, quad_segs=1)
        parts = shapely.get_parts(area.union(shapely.union_all(strips)))
        touching, lines = self._tree.query(parts, "intersects")
        return shapely.union_all(parts[np.unique(touching[self._bands[lines] <= band])])

    def _polygons(self, shape: Any) -> Any:
        """Without the lines and points that an overlay leaves where areas only touch."""
        parts = self._shapely.get_parts(shape)
        return self._shapely.multipolygons(parts[self._shapely.area(parts) > 0])

    def _near_side(self, band: int) -> Any:
        """Its boundary joins the middles of the triangles' sides that have only one end in it."""
        is_inside = self._point_bands[self._triangles] <= band
        is_crossed = is_inside != np.roll(is_inside, 1, axis=1)
        ends = self._triangles[is_crossed], np.roll(self._triangles, 1, axis=1)[is_crossed]
        middles = (self._points[ends[0]] + self._points[ends[1]]) / 2
        segments = self._shapely.linestrings(middles.reshape(-1, 2, 2))
        area = self._shapely.build_area(self._shapely.multilinestrings(segments))
        return area if area.is_valid else area.buffer(0)

    def _body(self, band: int) -> Any:
        """The small triangles between its lines, the lines that stick out, and a margin."""
        shapely, count = self._shapely, len(self._points)
        triangles = self._triangles[(self._point_bands[self._triangles] <= band).all(axis=1)]
        others = np.roll(triangles, 1, axis=1)
        lengths = np.linalg.norm(self._points[triangles] - self._points[others], axis=2)
        is_small = lengths.max(axis=1, initial=0) <= _WIDEST_GAP * self._spacing
        sides = (np.minimum(triangles, others) * count + np.maximum(triangles, others))[is_small]
        sides, uses = np.unique(sides, return_counts=True)
        rim = np.column_stack(np.divmod(sides[uses == 1], count))
        is_covered = np.zeros(count, bool)
        is_covered[triangles[is_small]] = True
        exposed = np.unique(self._sampled_lines[~is_covered[self._sampled_points]])
        rings = shapely.line_merge(shapely.multilinestrings(shapely.linestrings(self._points[rim])))
        lines = np.r_[shapely.get_parts(rings), self._lines[exposed[self._bands[exposed] <= band]]]
        widened = shapely.union_all(shapely.buffer(lines, _MARGIN * self._spacing, quad_segs=4))
        filled = shapely.polygons(shapely.get_exterior_ring(shapely.get_parts(widened)))
        return shapely.union_all(filled)
