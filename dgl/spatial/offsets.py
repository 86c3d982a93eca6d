"""How far a point may lie from the network before the user is told."""

from __future__ import annotations

import math
from typing import NamedTuple

from dgl.flat.spatial._shapes import local_distances
from dgl.flat.spatial.index import SpatialIndex

_FAR_METRES = 5_000, 25_000  # for a small network, and for one of twice the second across or more
_FAR_EDGES = 10  # times the mean edge: points lie far from a sparse network, such as sea lanes
_ABSURD = 10  # times as far as is far
_ASTRAY = 1 / 5  # of what is far
_ASTRAY_METRES = 500  # at most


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
        if is_in_metres := shapes.lonlat or shapes.crs is not None:
            by_size = min(max(across / 2, _FAR_METRES[0]), _FAR_METRES[1])
        else:
            by_size = 2 * across or math.inf
        far = float(max(by_size, _FAR_EDGES * index.tree.mean_length))
        astray = min(_ASTRAY * far, _ASTRAY_METRES if is_in_metres else math.inf)
        return cls(astray, far, _ABSURD * far)
