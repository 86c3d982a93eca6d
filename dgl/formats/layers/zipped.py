"""A Shapefile in a zip file."""

from __future__ import annotations

import io
import os
import posixpath

from dgl.errors import FormatError
from dgl.formats.io import archives
from dgl.formats.io.source import Source
from dgl.formats.layers.features import Features, only_layer, read_features
from dgl.formats.layers.gdal import SHAPEFILE, SHAPEFILE_SIDECARS
from dgl.values import show

_SHAPE_TYPES = {"Line": (3, 13, 23), "Point": (1, 11, 21, 8, 18, 28)}  # as a header numbers them
_SHAPE_TYPE_OFFSET = 32


def shapefiles_in(archive: archives.Archive) -> dict[str, str]:
    """Each one's path in the archive without its suffix, by the name of its layer."""
    stems = [name[: -len(".shp")] for name in archive.names if name.lower().endswith(".shp")]
    short = {posixpath.basename(stem): stem for stem in stems}
    return short if len(short) == len(stems) else {stem: stem for stem in stems}


def read_zipped(source: Source, kind: str, layer: str | None, encoding: str | None) -> Features:
    """The Shapefile that is named, or else the only one of this kind."""
    import tempfile

    with archives.opened(source) as archive, tempfile.TemporaryDirectory() as folder:
        stems, members = shapefiles_in(archive), {name.lower(): name for name in archive.names}
        if layer is None:
            fitting = [
                name
                for name, stem in stems.items()
                if _shape_type(archive, members.get(stem.lower() + ".shx")) in _SHAPE_TYPES[kind]
            ]
            layer = only_layer(fitting or list(stems), kind)
        if layer not in stems:
            raise FormatError(f"no layer {show(layer)}; the zip file has {show(list(stems))}")
        for suffix in (".shp", *SHAPEFILE_SIDECARS):
            if member := members.get(stems[layer].lower() + suffix):
                with open(os.path.join(folder, "layer" + suffix), "wb") as copy:
                    archive.copy(member, copy)
        path = os.path.join(folder, "layer.shp")
        with open(path, "rb") as stream:
            return read_features(Source(stream, True, path), SHAPEFILE, kind, None, encoding)


def _shape_type(archive: archives.Archive, index_file: str | None) -> int | None:
    """From the small .shx file, which has the same header as the .shp file."""
    if index_file is None:
        return None
    data = io.BytesIO()
    archive.copy(index_file, data)
    return int.from_bytes(data.getbuffer()[_SHAPE_TYPE_OFFSET:][:4], "little")
