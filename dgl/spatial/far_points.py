"""Telling the user of points that lie far from the network, and of the likely cause."""

from __future__ import annotations

from contextlib import suppress
from typing import NamedTuple

import numpy as np

from dgl.errors import GraphError, InputError, warn
from dgl.flat.spatial.index import SpatialIndex
from dgl.spatial._nearest import PlaceFinder
from dgl.spatial.geometry import LONLAT
from dgl.spatial.locating import Located, Snapper
from dgl.spatial.points import Points, Snapping, reprojected
from dgl.spatial.systems import is_geographic
from dgl.values import Array, show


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


def report_offsets(
    located: Located,
    snapper: Snapper,
    given: Points,
    how: Snapping,
    coordinates: Array,
    offsets: dict[int, float],
) -> None:
    """`offsets` are those beyond the least bound, by the index of their points."""
    astray = {
        index
        for index, offset in offsets.items()
        if how.main and 10 * least_offset(snapper.finder, coordinates[index]) < offset
    }
    reported = [i for i, offset in offsets.items() if offset > snapper.bounds.far or i in astray]
    if not reported:
        return
    worst = max(reported, key=offsets.__getitem__)
    message = f"{given.spelt(worst)} is {spelt_length(offsets[worst], snapper.index)} from the "
    message += "main network, near a part that is cut off from it" if worst in astray else "network"
    if len(reported) > 1:
        message += f" ({len(reported):,} of the {len(coordinates):,} points are far from it)"
    cause = "" if worst in astray else likely_cause(located, snapper, given, how, worst)
    if how.refuses_absurd and offsets[worst] > snapper.bounds.absurd:
        raise InputError(message + (cause or f"; {how.limit_remedy}"))
    warn(message + cause)


def likely_cause(
    located: Located, snapper: Snapper, given: Points, how: Snapping, index: int
) -> str:
    """The end of a message about a far point, or nothing."""
    reading = likely_reading(
        given.coordinates[index], given.crs, snapper.finder, located.crs, snapper.bounds.far
    )
    if reading is None:
        is_unknown = located.crs is None and (np.abs(given.coordinates[index]) <= 180).all()
        return "; the graph names no coordinate system in its metadata 'crs'" if is_unknown else ""
    is_as_given = reading.crs == given.crs or (not given.crs and located.shapes.lonlat)
    if reading.is_swapped and is_as_given:
        if located.shapes.lonlat or given.crs == LONLAT:
            return "; are longitude and latitude swapped? The longitude comes first"
        return "; are x and y swapped? x comes first"
    if reading.crs is None or (located.shapes.lonlat and not reading.is_swapped):
        return f"; it seems to be in the graph's own system, and not in {show(given.crs)}"
    what = "a latitude and a longitude, swapped" if reading.is_swapped else "lon/lat"
    return f"; it seems to be {what}, in {LONLAT}: {how.crs_remedy.format(LONLAT)}"
