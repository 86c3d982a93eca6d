"""The one table of formats, which `load`, `save`, the command's help and the docs all follow."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from typing import Any, NamedTuple

from dgl.errors import InputError
from dgl.flat.contents import Contents
from dgl.flat.file import codec
from dgl.formats import dimacs, dot, graphml, matrix_market, native
from dgl.formats.dglib import header as dglib_header
from dgl.formats.dglib import reader as dglib_reader
from dgl.formats.dglib import writer as dglib_writer
from dgl.formats.graphbase import reader as graphbase_reader
from dgl.formats.graphbase import writer as graphbase_writer
from dgl.formats.io import files, text
from dgl.formats.io.parsing import Parser
from dgl.formats.layers import layer_files
from dgl.formats.osm import reader as osm_reader
from dgl.formats.tables import arrow, csv
from dgl.graph import GraphLike
from dgl.objects.copying import flatten
from dgl.values import show


class Format(NamedTuple):
    """The keywords of `read` or `parse`, and of `encode`, are the format's options."""

    name: str
    suffixes: str
    title: str
    read: Callable[..., Contents] | None
    encode: Callable[..., Iterable[memoryview]] | None
    extra: str = ""
    by_text: Callable[[list[str]], bool] | None = None  # tells it by its first lines
    by_bytes: Callable[[bytes], bool] | None = None  # or by its first bytes
    parse: Callable[..., Parser] | None = None  # in place of `read`: takes a stream in any chunks

    @property
    def abilities(self) -> str:
        return ", ".join(["read"] * bool(self.read or self.parse) + ["write"] * bool(self.encode))


def _starts(magic: bytes) -> Callable[[bytes], bool]:
    return lambda start: start.startswith(magic)


def _layer(name: str, suffixes: str, title: str, driver: str, **telling: Any) -> Format:
    return Format(
        name,
        suffixes,
        title,
        layer_files.reader(driver),
        layer_files.writer(driver),
        "geo",
        **telling,
    )


DGL = Format("dgl", ".dgl", "Our own store", None, codec.encode, parse=native.parse)
DGLIB = Format("dglib", ".dglib", "DGLib", None, dglib_writer.encode, parse=dglib_reader.parse)
CSV = Format("csv", ".csv", "CSV edge list", csv.read, csv.writer(","))
_ALL = (
    DGL,
    DGLIB,
    CSV,
    Format("tsv", ".tsv", "TSV edge list", csv.read, csv.writer("\t")),
    Format("edgelist", ".edges .edgelist", "Edge list between spaces", csv.read, csv.encode_spaced),
    Format(
        "parquet",
        ".parquet",
        "Parquet edge table",
        arrow.read,
        arrow.encode,
        "tables",
        by_bytes=_starts(b"PAR1\x15"),
    ),
    Format(
        "graphml", ".graphml", "GraphML", graphml.read, graphml.encode, by_text=graphml.recognise
    ),
    Format("dimacs", ".gr", "DIMACS", dimacs.read, dimacs.encode, by_text=dimacs.recognise),
    Format(
        "mtx",
        ".mtx",
        "Matrix Market",
        matrix_market.read,
        matrix_market.encode,
        by_text=matrix_market.recognise,
    ),
    Format(
        "graphbase",
        ".gb",
        "Stanford GraphBase",
        graphbase_reader.read,
        graphbase_writer.encode,
        by_text=graphbase_reader.recognise,
    ),
    Format("dot", ".dot .gv", "Graphviz", None, dot.encode),
    _layer(
        "geojson", ".geojson", "GeoJSON lines", layer_files.GEOJSON, by_text=layer_files.is_geojson
    ),
    _layer(
        "gpkg",
        ".gpkg",
        "GeoPackage lines",
        layer_files.GEOPACKAGE,
        by_bytes=_starts(layer_files.STARTS[layer_files.GEOPACKAGE]),
    ),
    _layer(
        "shapefile",
        ".shp",
        "Shapefile lines",
        layer_files.SHAPEFILE,
        by_bytes=_starts(layer_files.STARTS[layer_files.SHAPEFILE]),
    ),
    Format(
        "osm",
        ".osm .pbf",
        "OpenStreetMap",
        osm_reader.read,
        None,
        "geo",
        osm_reader.recognise,
        osm_reader.is_pbf,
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
    return by_suffix(files.suffix_of(file)) or DGL if name is None else by_name(name)


def by_start(start: bytes) -> Format | None:
    """Our format or DGLib's, from two bytes, so that no more are taken from a stream."""
    if native.recognise(start):
        return DGL
    return DGLIB if dglib_header.recognise(start) else None


def detect(source: files.Source, file: object) -> Format | None:
    """The format by content, then by suffix. Text that could be a table is the last resort."""
    if not source.look(2):
        return DGL  # whose reader says that there is nothing to read
    if binary := by_start(source.look(2)):
        return binary
    start, preview = source.look(16), text.preview(source)
    for each in _ALL:
        if (each.by_bytes and each.by_bytes(start)) or (each.by_text and each.by_text(preview)):
            return each
    return by_suffix(files.suffix_of(file)) or (CSV if csv.recognise(preview) else None)


def options_of(function: Any) -> list[str]:
    return [name for name in function.__kwdefaults__ or () if not name.startswith("_")]


def check_options(format: Format, function: Any, options: Mapping[str, Any]) -> None:
    known = options_of(function)
    for name in options:
        if name not in known:
            has = f"its options are {', '.join(known)}" if known else "it has none"
            raise InputError(f"the {format.name} format has no option {name!r} here; {has}")


def encoded(
    graph: GraphLike, format: Format, options: Mapping[str, Any], path: str | None = None
) -> Iterable[memoryview]:
    """An encoder with the keyword `_path` is told where its bytes will go."""
    if format.encode is None:
        raise InputError(f"the {format.name} format can only be read")
    check_options(format, format.encode, options)
    if "_path" in (getattr(format.encode, "__kwdefaults__", None) or ()):
        options = {**options, "_path": path}
    return format.encode(flatten(graph)._contents(), **options)
