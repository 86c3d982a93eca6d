"""Coordinate systems: their names, and which are in degrees."""

from __future__ import annotations

import re
from collections.abc import Callable
from typing import Any

import numpy as np

from dgl.errors import InputError
from dgl.extras import need
from dgl.flat.contents import Contents
from dgl.spatial.geometry import CRS, LONLAT, LONLAT_COLUMNS, point_columns
from dgl.values import Array, show

_GEOGRAPHIC = re.compile(r"^GEOGC|\+proj=longlat|CRS84$|EPSG:+(4326|4258|4269)$", re.IGNORECASE)
_PROJECTED = re.compile(r"^PROJC|\+proj=utm|EPSG:+(3857|3067|32[67]\d\d|258\d\d)$", re.IGNORECASE)
SAMPLE_SIZE = 10_000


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


def system_named(name: Any) -> Any:
    """A `pyproj.CRS`."""
    pyproj = need("pyproj", "geo")
    try:
        return pyproj.CRS(crs_text(name))
    except pyproj.exceptions.CRSError:
        raise InputError(f"unknown coordinate system {show(name)}") from None


def is_geographic(crs: str) -> bool:
    """Whether its coordinates are degrees. The usual systems are known without the `geo` extra."""
    if _GEOGRAPHIC.search(crs) or _PROJECTED.search(crs):
        return not _PROJECTED.search(crs)
    return bool(system_named(crs).is_geographic)


def is_lonlat(crs: str | None, sample: Callable[[], Array]) -> bool:
    """Whether a graph's coordinates are degrees: by its system, else by a sample of its points."""
    return looks_like_lonlat(sample()) if crs is None else is_geographic(crs)


def looks_like_lonlat(points: Array) -> bool:
    """Whether the points are within the range of degrees, and all keep away from (0, 0).

    Synthetic planar networks lie around the origin, where the globe has only sea.
    """
    stride = (len(points) // SAMPLE_SIZE) | 1  # odd, so as to meet both ends of straight edges
    sample = points[::stride, :2]
    sample = sample[np.isfinite(sample).all(axis=1)]
    if not len(sample) or (np.abs(sample) > (180, 90)).any():
        return False
    extent = np.ptp(sample, axis=0).max()
    distance_from_origin = np.abs(sample).max(axis=1).min()
    return bool(distance_from_origin > max(extent / 2, 1))
