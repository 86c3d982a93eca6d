"""Isochrones: for each centre, polygons around what it reaches within given costs."""

from __future__ import annotations

from collections.abc import Hashable, Iterable
from typing import Any

import numpy as np

from dgl.errors import InputError, warn
from dgl.extras import need
from dgl.flat.storage import FlatStorage
from dgl.flat.words import concatenated_ranges, distinct
from dgl.graph import GraphLike
from dgl.network.areas import Pieces, as_breaks, banding, rows_of
from dgl.network.arguments import locations_for, name_location, stop_label
from dgl.places import Place
from dgl.progress import Progress, reporting
from dgl.routing.clips import Clip
from dgl.routing.metric import EdgeCosts
from dgl.routing.node_costs import NodeCosts
from dgl.routing.paths.lines import stop_point
from dgl.routing.query import Query
from dgl.spatial.geometry import Lines, crosses_date_line, past_date_line
from dgl.spatial.locating import locate
from dgl.spatial.outlines import nested_outlines
from dgl.spatial.systems import system_named
from dgl.spatial.units import cost_unit
from dgl.values import Array
from dgl.views import StoredView

_FRACTION_DIGITS = 12  # beyond which a fraction differs from 1 less that of the opposite edge
_MAX_MARKED = 200
_MIXERS = np.array([0x9E3779B97F4A7C15, 0xC2B2AE3D27D4EB4F], np.uint64)  # any odd, irregular bits


def isochrones(
    graph: GraphLike,
    centers: Hashable | Iterable[Hashable],
    breaks: float | Iterable[float],
    *,
    reverse: bool = False,
    clip: Clip | None = None,
    costs: EdgeCosts | None = None,
    node_costs: NodeCosts | None = None,
    progress: Progress = None,
) -> Any:
    """A GeoDataFrame with a row for each centre and break: its `center`, `cost` and `geometry`.

    The polygon covers all parts of edges within that cost of the centre, or with `reverse` to it,
    and the polygons of lower costs. It covers no other part, but for where lines cross. `center` is
    a node's id, a point's name, or else its index. It honours turns, and needs the `geo` extra.
    """
    ascending = as_breaks(breaks)
    if not len(ascending):
        raise InputError("breaks is empty")
    geopandas = need("geopandas", "geo")
    query = Query(graph, clip, costs, node_costs, needs_arrays=True)
    searched, stops = query.use_arrays(), locations_for(query, centers, "centers")
    for stop in stops:
        searched.waypoint(stop)  # so that a wrong one is refused before any work is done
    assert isinstance(query.view, StoredView)
    streets, shapes, unit = _Streets(query.view), [], None
    with reporting(progress, "Outlining") as report:
        for done, stop in enumerate(stops, 1):
            query.view.check()
            pieces = banding(searched, [stop], ascending, ascending.item(-1), reverse)
            shapes += streets.outlines(stop, pieces, len(ascending))
            unit = unit or streets.unit_of(pieces)
            report(done, len(stops))
    if streets.has_left_out:
        warn("some edges that are reached have no coordinates, so the polygons may not cover them")
    names = [stop_label(stop, index) for index, stop in enumerate(stops) for _ in ascending]
    columns = {"center": names, "cost": np.tile(ascending, len(stops))}
    crs = streets.located.crs
    frame = geopandas.GeoDataFrame(columns, geometry=shapes, crs=crs and system_named(crs))
    # For a map. Pandas copies these at every step, so many centres are left out.
    marked = [streets.point_of(stop)[0].tolist() for stop in stops if len(stops) <= _MAX_MARKED]
    frame.attrs.update(unit=unit, centers=marked)
    return frame


class _Streets:
    """The graph's lines. All edges along one line, whichever way they run, are one street."""

    def __init__(self, view: StoredView) -> None:
        self._view, self.has_left_out = view, False
        self._storage: FlatStorage = view.attributed_storage()
        self.located, count = locate(self._storage), self._storage.topology.edges.count
        whole = self.located.edge_parts(np.arange(count), np.zeros(count), np.ones(count))
        self._is_wrapped = self.located.shapes.lonlat and crosses_date_line(whole)
        self._lines = whole._replace(points=self._unwrapped(whole.points))
        points, starts = self._lines.points[:, :2], self._lines.first[:-1]
        self._low = np.minimum.reduceat(points, starts) if count else points
        self._high = np.maximum.reduceat(points, starts) if count else points
        self._is_drawn = np.isfinite(self._low + self._high).all(axis=1)
        sizes = (self._high - self._low)[self._is_drawn].max(axis=1, initial=0)
        self._usual_size = float(np.median(sizes[sizes > 0])) if sizes.any() else 1e-4

    def _unwrapped(self, points: Array) -> Array:
        return past_date_line(points) if self._is_wrapped else points

    def point_of(self, center: Hashable) -> Array:
        at = center if isinstance(center, Place) else self._view.key(center)
        return self._unwrapped(stop_point(self._storage, at).reshape(1, 2))

    def unit_of(self, pieces: Pieces) -> str | None:
        return cost_unit(self._storage, rows_of(pieces), pieces.start, pieces.end, pieces.cost)

    def outlines(self, center: Hashable, pieces: Pieces, band_count: int) -> list[Any]:
        point = self.point_of(center)
        if not np.isfinite(point).all():
            raise InputError(f"{name_location(center)} has no coordinates")
        is_drawn = self._is_drawn[rows_of(pieces)]
        self.has_left_out |= not is_drawn.all()
        rows, start, end, labels = (
            column[is_drawn] for column in (rows_of(pieces), pieces.start, pieces.end, pieces.label)
        )
        reached = self._unwrapped(
            np.r_[point, self.located.edge_parts(rows, start, end).points[:, :2]]
        )
        low, high = reached.min(axis=0), reached.max(axis=0)
        margin = (high - low).max() or self._usual_size
        is_near = ((self._high >= low - margin) & (self._low <= high + margin)).all(axis=1)
        near = np.flatnonzero(is_near & self._is_drawn)

        streets, is_flipped = self._streets_of(near)
        own = np.searchsorted(near, rows)
        start, end = np.where(is_flipped[own], (1 - end, 1 - start), (start, end))
        street, start, end, bands = _earliest_bands(
            streets, streets[own], start, end, labels, band_count
        )
        flips = is_flipped[street]
        parts = self.located.edge_parts(
            near[street], *np.where(flips, (1 - start, 1 - end), (start, end))
        )
        lines = Lines.of(
            self._unwrapped(np.r_[point, point, parts.points[:, :2]]), np.r_[2, parts.counts]
        )
        lonlat = self.located.shapes.lonlat
        return nested_outlines(lines, np.r_[0, bands], band_count, lonlat, self._usual_size)

    def _streets_of(self, rows: Array) -> tuple[Array, Array]:
        """For each, the index of the first along its line, and whether it runs against that line.

        A line is known by a hash of its points that their order does not change, and is taken to
        run from its lesser end.
        """
        lines = self._lines.take(rows)
        points = np.ascontiguousarray(lines.points[:, :2]) + 0.0
        x, y = (points.view(np.uint64) * _MIXERS).T
        mixed = (x ^ x >> 29) * (y ^ y >> 31 | 1) + y
        keys = np.add.reduceat(mixed ^ mixed >> 32, lines.first[:-1]) if len(rows) else mixed
        _, firsts, numbers = np.unique(keys, return_index=True, return_inverse=True)
        ordered, starts, lasts = points.view(complex)[:, 0], lines.first[:-1], lines.first[1:] - 1
        is_loop = ordered[starts] == ordered[lasts]
        return firsts[numbers], ordered[starts + is_loop] > ordered[lasts - is_loop]


def _earliest_bands(
    streets: Array, reached: Array, start: Array, end: Array, bands: Array, band_count: int
) -> tuple[Array, Array, Array, Array]:
    """The streets, cut wherever a piece on them ends: each part's street, start, end and band."""
    # Complex numbers sort by their real parts first.
    starts, ends = (reached + 1j * each.round(_FRACTION_DIGITS) for each in (start, end))
    cuts = distinct(np.r_[starts, ends, streets + 0j, streets + 1j])
    first, after = np.searchsorted(cuts, starts), np.searchsorted(cuts, ends)
    earliest = np.full(len(cuts), band_count)
    np.minimum.at(earliest, concatenated_ranges(first, after - first), bands.repeat(after - first))
    parts = np.flatnonzero(cuts.imag < 1)
    return (
        cuts.real[parts].astype(np.int64),
        cuts.imag[parts],
        cuts.imag[parts + 1],
        earliest[parts],
    )
