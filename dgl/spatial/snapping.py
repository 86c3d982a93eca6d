"""From points to places on the network."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from dgl.errors import InputError
from dgl.flat.graph import FlatGraph
from dgl.flat.topology import Topology
from dgl.flat.traversal._strong_components import strong_components
from dgl.flat.traversal.arcs import arcs_of
from dgl.graph import GraphLike
from dgl.objects.copying import flatten
from dgl.places import Place
from dgl.spatial import geometry, measuring
from dgl.spatial._nearest import nearest
from dgl.spatial.geometry import Lines
from dgl.storage import require_version_2, storage_of
from dgl.values import Array, show

_FEW = 64  # points, for which sorting the segments would not pay


def snap(
    graph: GraphLike,
    x: Any,
    y: Any,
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
    points = _points(x, y, lonlat)
    is_open = (
        contents.costs.by_row(storage.topology) if costs is None else storage.edge_costs(costs)
    ) != np.inf
    on_main = _main_edges(storage.topology, is_open)
    starts, shares, spots = _nearest(lines, on_main if main else is_open, points, lonlat)
    rows = np.searchsorted(lines.first, starts, "right") - 1
    chosen = lines.take(rows)
    walked, at = measuring.walked(chosen, lonlat), chosen.first[:-1] + starts - lines.first[rows]
    fractions = np.where(
        shares == 1, walked[at + 1], walked[at] + shares * (walked[at + 1] - walked[at])
    )
    offsets, places = measuring.spans(points, spots, lonlat), list[Place | None]()
    for row, fraction, offset, spot in zip(
        rows.tolist(), fractions, offsets.tolist(), spots.tolist(), strict=True
    ):
        opposite = _opposite(flat, lines, row) if either_way else None
        place = Place(storage.topology.edges.at(row), fraction, opposite)
        (place.x, place.y), place.offset, place.on_main = spot, offset, bool(on_main[row])
        places.append(place if offset <= (math.inf if limit is None else limit) else None)
    return places if np.ndim(x) else places[0]


def _points(x: Any, y: Any, lonlat: bool) -> Array:
    try:
        if np.shape(x) != np.shape(y) or np.ndim(x) > 1:
            raise ValueError
        points = np.column_stack([np.asarray(x, float).ravel(), np.asarray(y, float).ravel()])
    except (ValueError, TypeError):
        raise InputError("x and y must be two numbers, or two arrays of one length") from None
    sound = (np.abs(points) <= ((360, 90) if lonlat else 1e150)).all(axis=1)
    for index in np.flatnonzero(~sound)[:1].tolist():
        what = "a longitude and a latitude" if lonlat else "finite"
        raise InputError(f"point {index}, {tuple(points[index].tolist())}, is not {what}")
    return points


def _main_edges(topology: Topology, is_open: Array) -> Array:
    """By row: whether the edge is in the strong component that has the most open edges.

    Where no route comes back, as on a river, it is the weak one.
    """
    ends = topology.ends()
    for both_ways, view in ((topology.allows_two_way, ends), (True, ends._replace(one_way=None))):
        arcs = arcs_of(view, both_ways)
        first, targets, _ = arcs.where(is_open[arcs.rows]).by_source(topology.nodes.count)
        components = strong_components(first, targets)
        labels = components[ends.sources]
        within = is_open & (labels == components[ends.targets])
        sizes = np.bincount(labels[within], minlength=1)
        if 4 * np.count_nonzero(within) > np.count_nonzero(is_open):
            break
    found: Array = within & (labels == sizes.argmax())
    return found


def _nearest(
    lines: Lines, usable: Array, points: Array, lonlat: bool
) -> tuple[Array, Array, Array]:
    """For each point: the first point of the nearest segment, how far along it, and where."""
    xy = np.ascontiguousarray(lines.points[:, :2])
    is_start = np.repeat(usable, lines.counts)
    is_start[lines.first[1:] - 1] = False
    known = np.isfinite(xy[:, 0]) & np.isfinite(xy[:, 1])
    starts = np.flatnonzero(is_start[:-1] & known[:-1] & known[1:])
    if not len(starts):
        raise InputError("the graph has no open edge with coordinates to snap to")
    if len(points) > _FEW:
        starts = starts[_local_order(xy[starts])]
    segments = xy.take(np.column_stack([starts, starts + 1]), axis=0).reshape(-1, 4)
    weights = np.ones((len(points), 2))
    if lonlat:
        weights = np.column_stack(measuring.scales(points[:, 1]))
        _unwrap(segments[:, 0], segments[:, 2])
    found, shares = nearest(segments, starts, np.hstack([points, weights]), lonlat)
    if (found < 0).any():
        raise InputError("the coordinates are too large to measure distances between")
    a, b = xy[found], xy[found + 1]
    if lonlat:
        _unwrap(a[:, 0], b[:, 0])
    return found, shares, a + shares[:, None] * (b - a)


def _unwrap(starts: Array, ends: Array) -> None:
    """Let a segment that crosses the date line go the short way round."""
    crossing = np.flatnonzero(np.abs(ends - starts) > 180)
    ends[crossing] -= 360 * np.sign(ends[crossing] - starts[crossing])


def _local_order(points: Array) -> Array:
    """Along a Z curve."""
    keys = np.zeros(len(points), np.uint64)
    for axis in (0, 1):
        values = points[:, axis] - points[:, axis].min()
        bits = (values / max(values.max(), 1e-300) * (2**32 - 1)).astype(np.uint64)
        for shift in (16, 8, 4, 2, 1):  # spread the bits apart
            bits = (bits | bits << np.uint64(shift)) & np.uint64((2**64 - 1) // (2**shift + 1))
        keys |= bits << np.uint64(axis)
    return np.argsort(keys)


def _opposite(flat: FlatGraph, lines: Lines, row: int) -> int | None:
    def drawn(row: int) -> Array:
        return lines.points[lines.first[row] : lines.first[row + 1]]

    edge = storage_of(flat).read_edge(row)
    for other in flat.edges_between(edge.target, edge.source) if edge.directed else ():
        is_new = other.directed and other.id != edge.id
        if is_new and np.array_equal(
            drawn(storage_of(flat).edge_handle(other.id))[::-1], drawn(row)
        ):
            return other.id
    return None
