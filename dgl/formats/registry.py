"""The one table of formats, which `load`, `save`, the command's help and the docs all follow."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from typing import Any, NamedTuple

from dgl.errors import InputError, warn
from dgl.flat.contents import Contents
from dgl.flat.file import codec
from dgl.formats import (
    csv_writer,
    delimited,
    dimacs,
    dot,
    matrix_market,
    native,
    parquet,
    tabular,
    tntp,
)
from dgl.formats.dglib import header as dglib_header
from dgl.formats.dglib import reader as dglib_reader
from dgl.formats.dglib import writer as dglib_writer
from dgl.formats.edges.options import EdgeOptions
from dgl.formats.graphbase import reader as graphbase_reader
from dgl.formats.graphbase import writer as graphbase_writer
from dgl.formats.graphml import reader as graphml_reader
from dgl.formats.graphml import writer as graphml_writer
from dgl.formats.interop import networkx_files, pajek
from dgl.formats.io import advice, files, foreign
from dgl.formats.io.parsing import BinaryParser
from dgl.formats.layers import features, gdal
from dgl.formats.layers import writer as layer_writer
from dgl.formats.osm import reader as osm_reader
from dgl.formats.tables import parquet_files, sheets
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
    has_shared_suffix: bool = False  # with other formats, or with tables that are misnamed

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
        tabular.layer_reader(driver),
        layer_writer.writer(driver),
        "geo",
        **recognisers,
    )


def _networkx_format(name: str, suffixes: str, title: str, parse: Any, recognise: Any) -> Format:
    read = networkx_files.reader(title, parse)
    return Format(name, suffixes, title, read, None, "networkx", recognise, has_shared_suffix=True)


DGL = Format("dgl", ".dgl", "Our own store", None, codec.encode, parse=native.parse)
DGLIB = Format("dglib", ".dglib", "DGLib", None, dglib_writer.encode, parse=dglib_reader.parse)
CSV = Format("csv", ".csv", "CSV edge list", delimited.read, csv_writer.writer(","))
_ALL = (
    DGL,
    DGLIB,
    CSV,
    Format("tsv", ".tsv", "TSV edge list", delimited.read, csv_writer.writer("\t")),
    Format(
        "edgelist",
        ".edges .edgelist",
        "Edge list between spaces",
        delimited.read,
        csv_writer.encode_spaced,
    ),
    Format(
        "parquet",
        ".parquet",
        "Parquet edge table",
        parquet.read,
        parquet.encode,
        "tables",
        recognise_bytes=_starts_with(parquet_files.MAGIC),
    ),
    Format(
        "geoparquet",
        ".geoparquet",
        "GeoParquet lines",
        parquet.read,
        parquet.encode_geoparquet,
        "geo",
        has_shared_suffix=True,
    ),
    Format(
        "sheet",
        ".xlsx .xlsm .xls .ods",
        "Excel or OpenDocument sheet",
        delimited.read_workbook,
        None,
        "sheets",
        recognise_bytes=sheets.is_old_excel,
        has_shared_suffix=True,
    ),
    Format("matrix", "", "Adjacency matrix", delimited.read_matrix, None),
    Format(
        "tntp",
        ".tntp",
        "TNTP network",
        tntp.read,
        None,
        recognise_text=tntp.recognise,
        has_shared_suffix=True,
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
    _networkx_format("gml", ".gml", "GML", networkx_files.parse_gml, networkx_files.is_gml),
    _networkx_format("gexf", ".gexf", "GEXF", networkx_files.parse_gexf, networkx_files.is_gexf),
    _networkx_format("pajek", ".net .paj", "Pajek", pajek.parse, pajek.recognise),
    _networkx_format(
        "nodelink",
        ".json",
        "Node-link JSON",
        networkx_files.parse_node_link,
        networkx_files.is_node_link,
    ),
    Format("dot", ".dot .gv", "Graphviz", None, dot.encode, recognise_text=dot.recognise),
    _layer_format(
        "geojson",
        ".geojson",
        "GeoJSON lines",
        gdal.GEOJSON,
        recognise_text=features.is_geojson,
    ),
    _layer_format(
        "gpkg",
        ".gpkg",
        "GeoPackage lines",
        gdal.GEOPACKAGE,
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
    found = by_suffix(files.suffix_of(file))
    return DGL if found is None or (found.has_shared_suffix and not found.encode) else found


def warn_if_misnamed(file: object) -> None:
    """For a file that gets our own format, since we cannot write the one of its suffix."""
    suffix = files.suffix_of(file)
    if (
        (by_suffix(suffix) or DGL) is not DGL
        or foreign.by_suffix(suffix)
        or suffix in (".txt", ".zip")
    ):
        warn(
            f"dgl does not write {suffix} files, so {show(files.file_name(file))} is in its own "
            "format; name it .csv, .parquet, .gpkg or .graphml for other programs"
            + advice.remedy(", or say {} if this is meant", "format", "dgl")
        )


def by_start(start: bytes) -> Format | None:
    """Our format or DGLib's, from two bytes, so that no more are taken from a stream."""
    if native.recognise(start):
        return DGL
    return DGLIB if dglib_header.recognise(start) else None


def options_of(function: Callable[..., object]) -> list[str]:
    """The options of a reader or an encoder: its public keyword-only parameters.

    A reader that takes any further keywords hands them to `EdgeOptions`.
    """
    own = [name for name in function.__kwdefaults__ or () if not name.startswith("_")]
    reads_table = "table_options" in function.__annotations__
    return [*EdgeOptions._fields, *own] if reads_table else own


def check_options(
    format: Format, function: Callable[..., object], options: Mapping[str, Any]
) -> None:
    """Refuse any option that this reader or encoder of the format does not take."""
    known = options_of(function)
    for name, value in options.items():
        if name not in known:
            listed = [each.rstrip("=") for each in map(advice.spelt, known) if each]
            has = f"its options are {', '.join(listed)}" if listed else "it has none"
            flag = advice.spelt(name, value if isinstance(value, bool) else None) or ""
            given = f"{name!r} ({flag})" if flag.startswith("--") else repr(name)
            raise InputError(f"the {format.name} format has no option {given} here; {has}")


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
