"""From points to places on the network."""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from dgl.errors import InputError
from dgl.flat.graph import FlatGraph
from dgl.flat.topology import Topology
from dgl.flat.traversal._strong_components import strong_components
from dgl.flat.traversal.arcs import ArcList, arcs_of
from dgl.graph import GraphLike
from dgl.objects.copying import flatten
from dgl.places import Place
from dgl.spatial import geometry, measuring
from dgl.spatial._nearest import nearest_segments
from dgl.spatial.geometry import Lines
from dgl.storage import require_version_2, storage_of
from dgl.values import Array, show

_FEW_POINTS = 64  # up to so many, sorting the segments costs more than it saves


class _Projections(NamedTuple):
    """For each point, the nearest point on the network."""

    segment_starts: Array  # the index, among all lines' points, of its segment's first point
    segment_fractions: Array  # how far along that segment it is
    points: Array


def snap(
    graph: GraphLike,
    x: ArrayLike,
    y: ArrayLike,
    *,
    limit: float | None = None,
    main: bool = False,
    either_way: bool = False,
    lonlat: bool | None = None,
    costs: str | ArrayLike | None = None,
) -> Any:
    """The nearest place on an open edge, or None beyond `limit`. For arrays, a list of those.

    With `main`, only edges of the largest strong component count. With `either_way`, a place on a
    street that is two opposite edges lies on both. Each call takes O(n + m), and then O(log m) a
    point, so snap many points in one call.

    >>> import dgl
    >>> road = dgl.FlatGraph.from_arrays([1], [2], node_attrs={"x": [0, 1000], "y": [0, 0]})
    >>> place = snap(road, 500, 4)
    >>> place, place.offset
    (Place(edge_id=1, fraction=0.5), 4.0)
    """
    flat = flatten(graph)
    storage = storage_of(flat)
    require_version_2(flat.version, "edges by id, which a place needs")
    if not (limit is None or (isinstance(limit, int | float | np.number) and limit >= 0)):
        raise InputError(f"limit must be a number, zero or more, not {show(limit)}")
    contents = storage.contents()
    lines = geometry.edge_lines(contents)
    lonlat = measuring.is_lonlat(contents, lines.points) if lonlat is None else lonlat
    points = _as_points(x, y, lonlat)
    edge_costs = (
        contents.costs.by_row(storage.topology) if costs is None else storage.edge_costs(costs)
    )
    is_open = edge_costs != np.inf
    on_main = _main_edges(storage.topology, is_open)

    projections = _project(points, lines, on_main if main else is_open, lonlat)
    rows = np.searchsorted(lines.first, projections.segment_starts, "right") - 1
    fractions = _edge_fractions(projections, lines, rows, lonlat)
    offsets = measuring.local_distances(points, projections.points, lonlat)
    max_offset = math.inf if limit is None else limit
    places: list[Place | None] = []
    for row, fraction, offset, point in zip(
        rows.tolist(), fractions, offsets.tolist(), projections.points.tolist(), strict=True
    ):
        opposite = _opposite_edge_id(flat, lines, row) if either_way else None
        place = Place(storage.topology.edges.at(row), fraction, opposite)
        place.x, place.y = point
        place.offset = offset
        place.on_main = bool(on_main[row])
        places.append(place if offset <= max_offset else None)
    return places if np.ndim(x) else places[0]


def _as_points(x: ArrayLike, y: ArrayLike, lonlat: bool) -> Array:
    """The caller's coordinates, checked, as a row for each point."""
    try:
        if np.shape(x) != np.shape(y) or np.ndim(x) > 1:
            raise ValueError
        points = np.column_stack([np.asarray(x, float).ravel(), np.asarray(y, float).ravel()])
    except (ValueError, TypeError):
        raise InputError("x and y must be two numbers, or two arrays of one length") from None
    in_range = (np.abs(points) <= ((360, 90) if lonlat else 1e150)).all(axis=1)
    for index in np.flatnonzero(~in_range)[:1].tolist():
        what = "a longitude and a latitude" if lonlat else "finite"
        raise InputError(f"point {index}, {tuple(points[index].tolist())}, is not {what}")
    return points


def _main_edges(topology: Topology, is_open: Array) -> Array:
    """By row: whether the edge is in the strong component that has the most open edges.

    If no more than a quarter of the open edges lie within strong components, as in a river network,
    weak components are used instead.
    """
    ends = topology.ends()

    def open_components(arcs: ArcList) -> tuple[Array, Array]:
        """By row: the strong component of the source, and whether the edge is open and in it."""
        first_arc, heads, _ = arcs.where(is_open[arcs.rows]).by_source(topology.nodes.count)
        components = strong_components(first_arc, heads)
        of_source = components[ends.sources]
        return of_source, is_open & (of_source == components[ends.targets])

    component, is_within = open_components(arcs_of(ends, topology.allows_two_way))
    if 4 * np.count_nonzero(is_within) <= np.count_nonzero(is_open):
        component, is_within = open_components(arcs_of(ends._replace(one_way=None), both_ways=True))
    largest = np.bincount(component[is_within], minlength=1).argmax()
    on_main: Array = is_within & (component == largest)
    return on_main


def _project(points: Array, lines: Lines, is_usable: Array, lonlat: bool) -> _Projections:
    """Project each point onto the nearest of the usable lines."""
    xy = np.ascontiguousarray(lines.points[:, :2])
    begins_segment = np.repeat(is_usable, lines.counts)
    begins_segment[lines.first[1:] - 1] = False
    is_finite = np.isfinite(xy[:, 0]) & np.isfinite(xy[:, 1])
    starts = np.flatnonzero(begins_segment[:-1] & is_finite[:-1] & is_finite[1:])
    if not len(starts):
        raise InputError("the graph has no open edge with coordinates to snap to")
    if len(points) > _FEW_POINTS:
        starts = starts[_morton_order(xy[starts])]
    segments = xy.take(np.column_stack([starts, starts + 1]), axis=0).reshape(-1, 4)
    scales = np.ones((len(points), 2))
    if lonlat:
        scales = np.column_stack(measuring.metres_per_degree(points[:, 1]))
        _unwrap_longitudes(segments[:, 0], segments[:, 2])

    nearest, fractions = nearest_segments(segments, starts, np.hstack([points, scales]), lonlat)
    if (nearest < 0).any():
        raise InputError("the coordinates are too large to measure distances between")
    before, after = xy[nearest], xy[nearest + 1]
    if lonlat:
        _unwrap_longitudes(before[:, 0], after[:, 0])
    return _Projections(nearest, fractions, before + fractions[:, None] * (after - before))


def _edge_fractions(projections: _Projections, lines: Lines, rows: Array, lonlat: bool) -> Array:
    """How far along its whole edge each projection is. Only the lines in `rows` are measured."""
    measured = lines.take(rows)
    vertex_fractions = measuring.vertex_fractions(measured, lonlat)
    starts = measured.first[:-1] + (projections.segment_starts - lines.first[rows])
    before, after = vertex_fractions[starts], vertex_fractions[starts + 1]
    share = projections.segment_fractions
    fractions: Array = np.where(share == 1, after, before + share * (after - before))
    return fractions


def _unwrap_longitudes(starts: Array, ends: Array) -> None:
    """Shift `ends` in place, so that a segment across the date line goes the short way round."""
    crossing = np.flatnonzero(np.abs(ends - starts) > 180)
    ends[crossing] -= 360 * np.sign(ends[crossing] - starts[crossing])


def _morton_order(points: Array) -> Array:
    """The order of the points along a Z curve, which keeps most neighbours close together."""
    keys = np.zeros(len(points), np.uint64)
    for axis in (0, 1):
        values = points[:, axis] - points[:, axis].min()
        bits = (values / max(values.max(), 1e-300) * (2**32 - 1)).astype(np.uint64)
        for shift in (16, 8, 4, 2, 1):  # move bit i to bit 2i
            mask = (2**64 - 1) // (2**shift + 1)  # 0x0000FFFF0000FFFF, and so on to 0x5555...
            bits = (bits | bits << np.uint64(shift)) & np.uint64(mask)
        keys |= bits << np.uint64(axis)
    return np.argsort(keys)


def _opposite_edge_id(flat: FlatGraph, lines: Lines, row: int) -> int | None:
    """Another directed edge that runs back along exactly the line of this directed one."""

    def points_of(row: int) -> Array:
        return lines.points[lines.first[row] : lines.first[row + 1]]

    storage = storage_of(flat)
    edge = storage.read_edge(row)
    if not edge.directed:
        return None
    for other in flat.edges_between(edge.target, edge.source):
        if other.directed and other.id != edge.id:
            other_points = points_of(storage.edge_handle(other.id))
            if np.array_equal(other_points[::-1], points_of(row)):
                return other.id
    return None
