"""A layer's coordinate system, and its lines' lengths in it."""

from __future__ import annotations

from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from dgl.errors import FormatError, InputError, warn
from dgl.extras import need
from dgl.formats.edges.options import GEODESIC_LENGTH, PLANAR_LENGTH
from dgl.formats.io import advice
from dgl.spatial import noding, systems
from dgl.spatial.geometry import Lines
from dgl.spatial.systems import system_named
from dgl.values import Array, show

_MAX_DISTORTION = 0.02  # of lengths by a projection, beyond which the user is told
_SAMPLE_SIZE = 500


class Lengths(NamedTuple):
    """Of a layer's lines."""

    values: Array
    unit: str
    doubt: str = ""  # why they may not be true lengths


def system_of(name: Any, lines: Lines, is_assumed: bool) -> Any:
    """The system of this name, or None for planar coordinates in no known system.

    `is_assumed` says that the name may be only GeoJSON's default. Then coordinates beyond the range
    of degrees give a warning rather than an error.
    """
    system = None if name is None else system_named(name)
    is_geographic = system is not None and system.is_geographic
    if not (is_geographic and (np.abs(lines.points[:, :2]) > (360, 90)).any()):
        return system
    problem = "the coordinates are not longitudes and latitudes"
    remedy = advice.remedy("; name their system with {}", "crs")
    if not is_assumed:
        raise FormatError(problem + remedy)
    warn(f"{problem}, and were taken as planar{remedy}")
    return None


def measure(lines: Lines, system: Any, cost: object) -> Lengths:
    """Metres on the ellipsoid in lon/lat, or where `cost` asks for them, and else in the plane."""
    if system is not None and system.is_geographic:
        return Lengths(noding.line_lengths(lines, system), "metres")
    is_projected = system is not None and system.is_projected
    if cost == GEODESIC_LENGTH:
        if not is_projected:
            raise InputError(
                "geodesic lengths need a coordinate system"
                + advice.remedy("; name it with {}", "crs")
            )
        return Lengths(_geodesic_lengths(lines, system), "metres")
    lengths = noding.line_lengths(lines, None)
    unit = system.axis_info[0].unit_name if is_projected else "the coordinates' unit"
    doubt = _distortion(lines, lengths, system) if is_projected else ""
    if system is None and systems.looks_like_lonlat(lines.points):
        doubt = (
            "the file names no coordinate system, so the costs are lengths in the plane, though "
            "the coordinates look like degrees"
            + advice.remedy("; if they are, say {}", "crs", "EPSG:4326")
        )
    unit = {"metre": "metres", "foot": "feet", "US survey foot": "US survey feet"}.get(unit, unit)
    return Lengths(lengths, unit, "" if cost == PLANAR_LENGTH else doubt)


def _geodesic_lengths(lines: Lines, system: Any) -> Array:
    degrees, transformer = _to_degrees(system)
    points = np.column_stack(transformer.transform(lines.points[:, 0], lines.points[:, 1]))
    return noding.line_lengths(Lines(points, lines.first), degrees)


@lru_cache(8)  # pyproj takes a tenth of a second to find the way
def _to_degrees(system: Any) -> tuple[Any, Any]:
    """Lon/lat on the system's own datum, and the transformer to that."""
    pyproj = need("pyproj", "geo")
    # Not all geodetic systems count in degrees.
    degrees = pyproj.crs.GeographicCRS(datum=system.geodetic_crs.datum)
    return degrees, pyproj.Transformer.from_crs(system, degrees, always_xy=True)


def _distortion(lines: Lines, lengths: Array, system: Any) -> str:
    """Words for how far the projection stretches a sample of the lines, if that is far."""
    rows = np.flatnonzero(lengths > 0)[:: len(lengths) // _SAMPLE_SIZE + 1]
    if not len(rows):
        return ""
    metres = lengths[rows] * system.axis_info[0].unit_conversion_factor
    with np.errstate(all="ignore"):
        scales = metres / _geodesic_lengths(lines.take(rows), system)
    scales = scales[np.isfinite(scales)]
    if not len(scales) or np.median(np.abs(scales - 1)) <= _MAX_DISTORTION:
        return ""
    return (
        f"the costs are lengths in the projection {show(system.name)}, which makes these lines "
        f"{np.median(scales):.2f} times as long as they are on the ground"
        + advice.remedy("; say {} for true metres", "cost", GEODESIC_LENGTH)
        + advice.remedy(", or {} for these lengths", "cost", PLANAR_LENGTH)
    )
