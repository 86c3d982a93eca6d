"""What reading and writing map layers share: GDAL's drivers, and calling it through pyogrio."""

from __future__ import annotations

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from dgl.errors import FormatError
from dgl.extras import need

GEOJSON, GEOPACKAGE, SHAPEFILE = "GeoJSON", "GPKG", "ESRI Shapefile"
MAGIC_BYTES = {GEOPACKAGE: b"SQLite format 3\0", SHAPEFILE: b"\0\0\x27\x0a"}
SUFFIXES = {GEOJSON: ".geojson", GEOPACKAGE: ".gpkg", SHAPEFILE: ".shp"}
SHAPEFILE_SIDECARS = (".dbf", ".shx", ".cpg", ".prj", ".qix", ".sbn", ".sbx")
OWN_KEY = "dgl_fid"  # the primary key in the GeoPackages that we write


def is_geopackage(start: bytes, suffix: str) -> bool:
    """Whether it is an SQLite file that says so, by its application id or by its suffix."""
    is_sqlite = start.startswith(MAGIC_BYTES[GEOPACKAGE])
    return is_sqlite and (start[68:70] == b"GP" or suffix == SUFFIXES[GEOPACKAGE])


@contextmanager
def calling_gdal(losses: list[str]) -> Iterator[Any]:
    """Yield pyogrio. Its errors become a `FormatError`, and its warnings go into `losses`."""
    pyogrio = need("pyogrio", "geo")
    need("pyarrow", "geo")
    try:
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", RuntimeWarning)
            warnings.simplefilter("ignore", UserWarning)
            yield pyogrio
    except FormatError:
        raise
    except (RuntimeError, ValueError, OSError) as error:
        raise FormatError(f"GDAL says: {error}") from None
    losses += dict.fromkeys(str(each.message) for each in caught if each.category is RuntimeWarning)
