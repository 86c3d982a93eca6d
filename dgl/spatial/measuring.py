"""Lengths along lines, in the plane or in lon/lat, without the `geo` extra."""

from __future__ import annotations

import re
from typing import NamedTuple

import numpy as np

from dgl.errors import InputError
from dgl.extras import need
from dgl.flat.contents import Contents
from dgl.spatial.geometry import CRS, LONLAT, LONLAT_COLUMNS, Lines, point_columns
from dgl.values import Array, show

_GEOGRAPHIC = re.compile(r"^GEOGC|\+proj=longlat|CRS84$|EPSG:+(4326|4258|4269)$", re.IGNORECASE)
_PROJECTED = re.compile(r"^PROJC|\+proj=utm|EPSG:+(3857|3067|32[67]\d\d|258\d\d)$", re.IGNORECASE)
_EQUATORIAL_RADIUS = 6378137.0  # of the WGS 84 ellipsoid, in metres
_SQUARED_ECCENTRICITY = 0.00669437999014
_SAMPLE_SIZE = 10_000


class MetresPerDegree(NamedTuple):
    """The local scale of lon/lat coordinates."""

    east: Array
    north: Array


def plain_crs(text: str) -> str:
    """A coordinate system as pyproj takes it. Early OSMnx wrote `{'init': 'epsg:4326'}`."""
    if found := re.fullmatch(r"""\W*init\W+(\w+:\w+)\W*(?:no_defs\W*(?:true)?\W*)?""", text, re.I):
        return found[1]
    if text.startswith("{'") and (terms := re.findall(r"'(\w+)': '?([^,'}]+)", text)):
        return " ".join(f"+{key}" if value == "True" else f"+{key}={value}" for key, value in terms)
    return text


def crs_text(given: object) -> str:
    """The option `crs`, as the metadata holds it: a name, an EPSG number or a pyproj CRS."""
    if isinstance(given, int) and not isinstance(given, bool):
        return f"EPSG:{given}"
    text = getattr(given, "srs", given)
    if not isinstance(text, str):
        raise InputError(f"unknown coordinate system {show(given)}")
    return f"EPSG:{text}" if text.isdigit() else plain_crs(text)


def crs_of(contents: Contents) -> str | None:
    """What the metadata says, or else lon/lat if the nodes' columns are called so."""
    crs, names = contents.metadata.texts().get(CRS), point_columns(contents)
    if crs is not None:
        return plain_crs(crs)
    is_named_lonlat = names is not None and (names[0].lower(), names[1].lower()) in LONLAT_COLUMNS
    return LONLAT if is_named_lonlat else None


def is_lonlat(contents: Contents, points: Array) -> bool:
    """Whether the coordinates are degrees: by the CRS, else the columns' names, else the points."""
    crs = crs_of(contents)
    if crs is not None:
        if _GEOGRAPHIC.search(crs) or _PROJECTED.search(crs):
            return not _PROJECTED.search(crs)
        pyproj = need("pyproj", "geo")
        try:
            return bool(pyproj.CRS(crs).is_geographic)
        except pyproj.exceptions.CRSError:
            raise InputError(f"unknown coordinate system {show(crs)}") from None
    return looks_like_lonlat(points)


def looks_like_lonlat(points: Array) -> bool:
    """Whether the points are within the range of degrees, and all keep away from (0, 0).

    Synthetic planar networks lie around the origin, where the globe has only sea.
    """
    stride = (len(points) // _SAMPLE_SIZE) | 1  # odd, so as to meet both ends of straight edges
    sample = points[::stride, :2]
    sample = sample[np.isfinite(sample).all(axis=1)]
    if not len(sample) or (np.abs(sample) > (180, 90)).any():
        return False
    extent = np.ptp(sample, axis=0).max()
    distance_from_origin = np.abs(sample).max(axis=1).min()
    return bool(distance_from_origin > max(extent / 2, 1))


def metres_per_degree(latitudes: Array) -> MetresPerDegree:
    """At these latitudes on the WGS 84 ellipsoid, from its two radii of curvature."""
    angles = np.radians(latitudes)
    curvature_term = 1 - _SQUARED_ECCENTRICITY * np.sin(angles) ** 2
    prime_vertical = np.radians(_EQUATORIAL_RADIUS) / np.sqrt(curvature_term)
    return MetresPerDegree(
        east=prime_vertical * np.cos(angles),
        north=prime_vertical * (1 - _SQUARED_ECCENTRICITY) / curvature_term,
    )


def local_distances(a: Array, b: Array, lonlat: bool) -> Array:
    """From each `a[i]` to `b[i]`. In lon/lat it is metres, and accurate only for nearby points."""
    east, north = (b - a).T[:2]
    if lonlat:
        scale = metres_per_degree((a[:, 1] + b[:, 1]) / 2)
        east = ((east + 180) % 360 - 180) * scale.east  # the short way round the globe
        north = north * scale.north
    distances: Array = np.hypot(east, north)
    return distances


def vertex_fractions(lines: Lines, lonlat: bool) -> Array:
    """For each point, the fraction of its line's length that lies before it."""
    starts = lines.segment_starts()
    ends = starts + 1
    steps = np.zeros(len(lines.points))  # by point: the length of the segment that ends there
    steps[ends] = np.nan_to_num(local_distances(lines.points[starts], lines.points[ends], lonlat))
    has_no_length = np.repeat(lines.sum_by_line(steps[ends]) == 0, lines.counts)
    steps[ends] += has_no_length[starts]  # such a line still goes from 0 to 1, in equal steps
    # All lines share one running sum. Scale each to 1 first, or long ones would drown short ones.
    steps /= np.repeat(lines.sum_by_line(steps[ends]), lines.counts)
    running_sum = np.cumsum(steps)
    fractions: Array = running_sum - np.repeat(running_sum[lines.first[:-1]], lines.counts)
    fractions[lines.first[1:] - 1] = 1
    return fractions.clip(0, 1)


def substrings(lines: Lines, starts: Array, ends: Array, lonlat: bool) -> Lines:
    """Of each line, the part from one fraction to another; reversed if the second is lower."""
    line_count = len(starts)
    low, high = np.minimum(starts, ends), np.maximum(starts, ends)
    fractions, line_of = vertex_fractions(lines, lonlat), lines.line_of_points()

    def interpolate(at: Array) -> Array:
        """On each line, the point at this fraction."""
        points_passed = np.bincount(line_of[fractions <= at[line_of]], minlength=line_count)
        segment = lines.first[:-1] + np.minimum(points_passed, lines.counts - 1) - 1
        width = np.maximum(fractions[segment + 1] - fractions[segment], 1e-300)
        share = ((at - fractions[segment]) / width)[:, None]
        before, after = lines.points[segment], lines.points[segment + 1]
        points: Array = np.where(share >= 1, after, before + share * (after - before))
        return points

    # A part is its two interpolated ends, and the line's own points between them.
    is_between = (low[line_of] < fractions) & (fractions < high[line_of])
    counts = np.bincount(line_of[is_between], minlength=line_count) + 2
    parts = Lines.of(np.empty((counts.sum(), lines.points.shape[1])), counts)
    firsts, lasts = parts.first[:-1], parts.first[1:] - 1
    is_inner = np.ones(len(parts.points), bool)
    is_inner[firsts] = is_inner[lasts] = False
    parts.points[firsts] = interpolate(low)
    parts.points[lasts] = interpolate(high)
    parts.points[is_inner] = lines.points[is_between]
    return parts.take(np.arange(line_count), backward=ends < starts)
