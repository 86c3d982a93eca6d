"""The one table of formats, which `load`, `save`, the command's help and the docs all follow."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from typing import Any, NamedTuple

from dgl.errors import InputError
from dgl.flat.contents import Contents
from dgl.flat.file import codec
from dgl.formats import dimacs, dot, matrix_market, native
from dgl.formats.dglib import header as dglib_header
from dgl.formats.dglib import reader as dglib_reader
from dgl.formats.dglib import writer as dglib_writer
from dgl.formats.graphbase import reader as graphbase_reader
from dgl.formats.graphbase import writer as graphbase_writer
from dgl.formats.graphml import reader as graphml_reader
from dgl.formats.graphml import writer as graphml_writer
from dgl.formats.io import files, text
from dgl.formats.io.parsing import BinaryParser
from dgl.formats.io.source import Source
from dgl.formats.layers import gdal
from dgl.formats.layers import reader as layer_reader
from dgl.formats.layers import writer as layer_writer
from dgl.formats.osm import reader as osm_reader
from dgl.formats.tables import arrow, csv_reader, csv_writer
from dgl.graph import GraphLike
from dgl.objects.copying import contents_of
from dgl.values import show


class Format(NamedTuple):
    """A file format, and the functions that recognise, read and write it.

    The keyword-only parameters of `read` or `parse`, and of `encode`, are the format's options.
    """

    name: str
    suffixes: str  # separated by spaces
    title: str
    read: Callable[..., Contents] | None
    encode: Callable[..., Iterable[memoryview]] | None
    extra: str = ""  # the package extra that it needs, as in dgl-store[geo]
    recognise_text: Callable[[list[str]], bool] | None = None  # given the first lines
    recognise_bytes: Callable[[bytes], bool] | None = None  # given the first bytes
    parse: Callable[..., BinaryParser] | None = None  # incremental; replaces `read`

    @property
    def abilities(self) -> str:
        """For the command's help: "read", "write" or "read, write"."""
        supported = {"read": self.read or self.parse, "write": self.encode}
        return ", ".join(ability for ability, function in supported.items() if function)


def _starts_with(magic: bytes) -> Callable[[bytes], bool]:
    return lambda start: start.startswith(magic)


def _layer_format(name: str, suffixes: str, title: str, driver: str, **recognisers: Any) -> Format:
    return Format(
        name,
        suffixes,
        title,
        layer_reader.reader(driver),
        layer_writer.writer(driver),
        "geo",
        **recognisers,
    )


DGL = Format("dgl", ".dgl", "Our own store", None, codec.encode, parse=native.parse)
DGLIB = Format("dglib", ".dglib", "DGLib", None, dglib_writer.encode, parse=dglib_reader.parse)
CSV = Format("csv", ".csv", "CSV edge list", csv_reader.read, csv_writer.writer(","))
_ALL = (
    DGL,
    DGLIB,
    CSV,
    Format("tsv", ".tsv", "TSV edge list", csv_reader.read, csv_writer.writer("\t")),
    Format(
        "edgelist",
        ".edges .edgelist",
        "Edge list between spaces",
        csv_reader.read,
        csv_writer.encode_spaced,
    ),
    Format(
        "parquet",
        ".parquet",
        "Parquet edge table",
        arrow.read,
        arrow.encode,
        "tables",
        recognise_bytes=_starts_with(b"PAR1\x15"),
    ),
    Format(
        "graphml",
        ".graphml",
        "GraphML",
        graphml_reader.read,
        graphml_writer.encode,
        recognise_text=graphml_reader.recognise,
    ),
    Format("dimacs", ".gr", "DIMACS", dimacs.read, dimacs.encode, recognise_text=dimacs.recognise),
    Format(
        "mtx",
        ".mtx",
        "Matrix Market",
        matrix_market.read,
        matrix_market.encode,
        recognise_text=matrix_market.recognise,
    ),
    Format(
        "graphbase",
        ".gb",
        "Stanford GraphBase",
        graphbase_reader.read,
        graphbase_writer.encode,
        recognise_text=graphbase_reader.recognise,
    ),
    Format("dot", ".dot .gv", "Graphviz", None, dot.encode),
    _layer_format(
        "geojson",
        ".geojson",
        "GeoJSON lines",
        gdal.GEOJSON,
        recognise_text=layer_reader.is_geojson,
    ),
    _layer_format(
        "gpkg",
        ".gpkg",
        "GeoPackage lines",
        gdal.GEOPACKAGE,
        recognise_bytes=_starts_with(gdal.MAGIC_BYTES[gdal.GEOPACKAGE]),
    ),
    _layer_format(
        "shapefile",
        ".shp",
        "Shapefile lines",
        gdal.SHAPEFILE,
        recognise_bytes=_starts_with(gdal.MAGIC_BYTES[gdal.SHAPEFILE]),
    ),
    Format(
        "osm",
        ".osm .pbf",
        "OpenStreetMap",
        osm_reader.read,
        None,
        "geo",
        recognise_text=osm_reader.recognise,
        recognise_bytes=osm_reader.is_pbf,
    ),
)
FORMATS = {each.name: each for each in _ALL}


def by_name(name: object) -> Format:
    """A format's suffix will do for its name."""
    found = isinstance(name, str) and (FORMATS.get(name.lower()) or by_suffix("." + name.lower()))
    if not found:
        raise InputError(f"unknown format {show(name)}; the formats are {', '.join(FORMATS)}")
    return found


def by_suffix(suffix: str) -> Format | None:
    return next((each for each in _ALL if suffix in each.suffixes.split()), None)


def for_saving(file: object, name: str | None) -> Format:
    """The format that is named, else the one of the file's suffix, else our own."""
    if name is not None:
        return by_name(name)
    return by_suffix(files.suffix_of(file)) or DGL


def by_start(start: bytes) -> Format | None:
    """Our format or DGLib's, from two bytes, so that no more are taken from a stream."""
    if native.recognise(start):
        return DGL
    return DGLIB if dglib_header.recognise(start) else None


def detect(source: Source, file: object) -> Format | None:
    """The format by content, then by suffix. Text that could be a table is the last resort."""
    if not source.look_ahead(2):
        return DGL  # whose reader says that there is nothing to read
    if binary := by_start(source.look_ahead(2)):
        return binary
    start, preview = source.look_ahead(16), text.preview(source)
    for each in _ALL:
        if each.recognise_bytes and each.recognise_bytes(start):
            return each
        if each.recognise_text and each.recognise_text(preview):
            return each
    return by_suffix(files.suffix_of(file)) or (CSV if csv_reader.recognise(preview) else None)


def options_of(function: Callable[..., object]) -> list[str]:
    """The options of a reader or an encoder: its public keyword-only parameters."""
    return [name for name in function.__kwdefaults__ or () if not name.startswith("_")]


def check_options(
    format: Format, function: Callable[..., object], options: Mapping[str, Any]
) -> None:
    """Refuse any option that this reader or encoder of the format does not take."""
    known = options_of(function)
    for name in options:
        if name not in known:
            has = f"its options are {', '.join(known)}" if known else "it has none"
            raise InputError(f"the {format.name} format has no option {name!r} here; {has}")


def encode_graph(
    graph: GraphLike, format: Format, options: Mapping[str, Any], path: str | None = None
) -> Iterable[memoryview]:
    """The graph's bytes. An encoder that has the keyword `_path` is told where they will go."""
    if format.encode is None:
        raise InputError(f"the {format.name} format can only be read")
    check_options(format, format.encode, options)
    if "_path" in (getattr(format.encode, "__kwdefaults__", None) or ()):
        options = {**options, "_path": path}
    return format.encode(contents_of(graph), **options)
