"""How far a point may lie from the network before the user is told, and the likely cause."""

from __future__ import annotations

import math
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from dgl.errors import GraphError
from dgl.flat.spatial._shapes import local_distances
from dgl.flat.spatial.index import SpatialIndex
from dgl.spatial._nearest import PlaceFinder
from dgl.spatial.geometry import LONLAT
from dgl.spatial.points import reprojected
from dgl.spatial.systems import is_geographic
from dgl.values import Array

_FAR_METRES = 5_000, 25_000  # for a small network, and for one of twice the second across or more
_FAR_EDGES = 10  # times the mean edge: points lie far from a sparse network, such as sea lanes
_ABSURD = 10  # times as far as is far
_ASTRAY = 1 / 5  # of what is far


class OffsetBounds(NamedTuple):
    """In the unit of offsets. A projected system's unit is taken to be near a metre."""

    astray: float  # from here on, a point that is much nearer to a cut-off part gets a warning
    far: float  # any point does
    absurd: float  # it is not routed

    @classmethod
    def of(cls, index: SpatialIndex) -> OffsetBounds:
        root, shapes = index.tree.boxes[-1:], index.shapes
        across = local_distances(root[:, :2], root[:, 2:], shapes.lonlat).sum()
        if shapes.lonlat and len(root) and root[0, 2] - root[0, 0] > 180:
            across = math.inf
        if shapes.lonlat or shapes.crs is not None:
            by_size = min(max(across / 2, _FAR_METRES[0]), _FAR_METRES[1])
        else:
            by_size = 2 * across or math.inf
        far = float(max(by_size, _FAR_EDGES * index.tree.mean_length))
        return cls(_ASTRAY * far, far, _ABSURD * far)


class Reading(NamedTuple):
    """A way to read a pair of numbers."""

    is_swapped: bool
    crs: str | None  # None for the graph's own


def least_offset(finder: PlaceFinder, point: Array) -> float:
    """From any open edge."""
    offset = finder.place(point[0], point[1], main=False, either_way=False).offset
    assert offset is not None
    return offset


def likely_reading(
    point: Array, crs: str | None, finder: PlaceFinder, own_crs: str | None, far: float
) -> Reading | None:
    """Another reading of a far point, in the system `crs`, that would put it near the network."""
    readings = [Reading(True, crs), Reading(False, LONLAT), Reading(True, LONLAT)]
    for reading in [*readings, Reading(False, None)]:
        coordinates = point[None, ::-1] if reading.is_swapped else point[None]
        with suppress(GraphError):
            read_as = reading.crs or own_crs
            if read_as and is_geographic(read_as) and (np.abs(coordinates) > (180, 90)).any():
                continue
            if reading.crs is not None and own_crs is not None:
                coordinates = reprojected(coordinates, reading.crs, own_crs)
            if np.isfinite(coordinates).all() and least_offset(finder, coordinates[0]) <= far:
                return reading
    return None


def spelt_length(length: float, index: SpatialIndex) -> str:
    if not index.shapes.lonlat:
        return f"{length:,.0f}" if length >= 100 else f"{length:.3g}"
    return f"{length / 1000:,.0f} km" if length >= 10_000 else f"{length:,.0f} m"
