"""Lengths along lines, in the plane or in lon/lat, without the `geo` extra."""

from __future__ import annotations

import re
from typing import Any

import numpy as np

from dgl.errors import InputError
from dgl.extras import need
from dgl.flat.contents import Contents
from dgl.spatial.geometry import CRS, Lines, point_columns
from dgl.values import Array, show

_GEOGRAPHIC = re.compile(r"^GEOGC|\+proj=longlat|CRS84$|EPSG:+(4326|4258|4269)$", re.IGNORECASE)
_PROJECTED = re.compile(r"^PROJC|\+proj=utm|EPSG:+(3857|3067|32[67]\d\d|258\d\d)$", re.IGNORECASE)
_RADIUS, _ECCENTRICITY = 6378137.0, 0.00669437999014  # the second is squared


def is_lonlat(contents: Contents, points: Array) -> bool:
    """By the coordinate system, else by the columns' names, else by a look at these points.

    Made-up planar networks lie about the origin, where there is only sea.
    """
    crs = contents.metadata.texts().get(CRS)
    if crs is not None:
        if _GEOGRAPHIC.search(crs) or _PROJECTED.search(crs):
            return not _PROJECTED.search(crs)
        pyproj = need("pyproj", "geo")
        try:
            return bool(pyproj.CRS(crs).is_geographic)
        except pyproj.exceptions.CRSError:
            raise InputError(f"unknown coordinate system {show(crs)}") from None
    if (point_columns(contents) or "x")[0].lower() != "x":
        return True
    sample = points[:: len(points) // 10_000 | 1, :2]
    sample = sample[np.isfinite(sample).all(axis=1)]
    if not len(sample) or (np.abs(sample) > (180, 90)).any():
        return False
    extent = np.ptp(sample, axis=0).max()
    return bool(np.abs(sample).max(axis=1).min() > max(extent / 2, 1))


def scales(latitudes: Any) -> tuple[Array, Array]:
    """The metres in a degree east, and in a degree north, on the WGS 84 ellipsoid."""
    angles = np.radians(latitudes)
    squashed = 1 - _ECCENTRICITY * np.sin(angles) ** 2
    across = np.radians(_RADIUS) / np.sqrt(squashed)
    return across * np.cos(angles), across * (1 - _ECCENTRICITY) / squashed


def spans(a: Array, b: Array, lonlat: bool) -> Array:
    """From each point to the one beside it. In lon/lat, in metres, for points that are near."""
    east, north = (b - a).T[:2]
    if lonlat:
        across, along = scales((a[:, 1] + b[:, 1]) / 2)
        east, north = ((east + 180) % 360 - 180) * across, north * along
    found: Array = np.hypot(east, north)
    return found


def walked(lines: Lines, lonlat: bool) -> Array:
    """For each point, the fraction of its line that lies before it."""
    steps = np.zeros(len(lines.points))
    starts = lines.segments()
    steps[starts + 1] = np.nan_to_num(spans(lines.points[starts], lines.points[starts + 1], lonlat))
    flat = np.repeat(lines.summed(steps[starts + 1]) == 0, lines.counts)
    steps[starts + 1] += flat[starts]  # a line without length still goes from 0 to 1
    steps /= np.repeat(lines.summed(steps[starts + 1]), lines.counts)  # so that the sum stays exact
    total = np.cumsum(steps)
    shares: Array = total - np.repeat(total[lines.first[:-1]], lines.counts)
    shares[lines.first[1:] - 1] = 1
    return shares.clip(0, 1)


def cut(lines: Lines, starts: Array, ends: Array, lonlat: bool) -> Lines:
    """Of each line, the part from one fraction to another, which may be a lower one."""
    low, high = np.minimum(starts, ends), np.maximum(starts, ends)
    shares, owner = walked(lines, lonlat), np.repeat(np.arange(len(low)), lines.counts)
    inside = (low[owner] < shares) & (shares < high[owner])
    parts = Lines.of(np.empty(0), np.bincount(owner[inside], minlength=len(low)) + 2)
    points = np.empty((parts.first[-1], lines.points.shape[1]))
    is_end = np.zeros(len(points), bool)
    for at, places in ((low, parts.first[:-1]), (high, parts.first[1:] - 1)):
        passed = np.bincount(owner[shares <= at[owner]], minlength=len(low))
        before = lines.first[:-1] + np.minimum(passed, lines.counts - 1) - 1
        a, b = lines.points[before], lines.points[before + 1]
        part = ((at - shares[before]) / np.maximum(shares[before + 1] - shares[before], 1e-300))[
            :, None
        ]
        points[places], is_end[places] = np.where(part >= 1, b, a + part * (b - a)), True
    points[~is_end] = lines.points[inside]
    return Lines(points, parts.first).take(np.arange(len(low)), ends < starts)
