"""Formats that we can recognise but do not read, so that a refusal can name them."""

from __future__ import annotations

import re
from typing import NamedTuple

from dgl.errors import FormatError
from dgl.formats.io import text
from dgl.formats.io.source import Source


class Foreign(NamedTuple):
    """A format, what gives it away, and what to do with such a file."""

    title: str  # with its article
    suffixes: str = ""
    magic: bytes = b""  # a pattern for its first bytes
    opening: str = ""  # a pattern for its first lines, each stripped
    remedy: str = ""

    def refusal(self) -> FormatError:
        remedy = f"; {self.remedy}" if self.remedy else ""
        return FormatError(f"this is {self.title}, which dgl does not read{remedy}")


_TO_LAYER = "convert it to a GeoPackage, as with QGIS or ogr2ogr"
_TO_TABLE = "export its edges as CSV or Parquet"
_UNPACK = "unpack it first"


def _xml(root: str) -> str:
    """A pattern for XML whose first element is this one, in any namespace."""
    return rf"(?:<[?!][^>]*>\s*)*<(?:\w+:)?(?:{root})[\s>]"


def _json(member: str) -> str:
    """A pattern for JSON that has this member, and is no GeoJSON."""
    return rf'[{{\[](?!(?s:.*?)"type"\s*:\s*"Feature)(?s:.*?){member}'


def _namespace(name: str) -> str:
    """A pattern for XML that uses this namespace, and is none of the kinds that we read."""
    return rf"(?=<)(?!(?s:.*?)<(?:graphml|gexf|osm)\b)(?s:.*?){name}"


_ALL = (
    Foreign("a FlatGeobuf file", ".fgb", b"fgb\x03", remedy=_TO_LAYER),
    Foreign("an Esri file geodatabase", ".gdb", remedy=_TO_LAYER),
    Foreign("a MapInfo file", ".mif", opening=r"!table\n|Version \d+\nCharset", remedy=_TO_LAYER),
    Foreign("an AutoCAD DWG drawing", ".dwg", rb"AC10\d\d\0", remedy=_TO_LAYER),
    Foreign("a DXF drawing", ".dxf", opening=r"(999\n.*\n)*0\nSECTION\n", remedy=_TO_LAYER),
    Foreign("a KML file", ".kml .kmz", opening=_xml("kml"), remedy=_TO_LAYER),
    Foreign("a GPX file", ".gpx", opening=_xml("gpx"), remedy=_TO_LAYER),
    Foreign("Geography Markup Language", opening=_namespace(r"opengis\.net/gml"), remedy=_TO_LAYER),
    Foreign("TopoJSON", ".topojson", opening=_json(r'"type"\s*:\s*"Topology"'), remedy=_TO_LAYER),
    Foreign("Esri JSON", opening=_json('"esriGeometry'), remedy=_TO_LAYER),
    Foreign(
        "a sequence of GeoJSON features",
        ".geojsonl .geojsons",
        b"\x1e{",
        r'\{(?=.*"Feature").*\}\n\{.*"Feature"',
        _TO_LAYER,
    ),
    Foreign(
        "a dBASE table",
        ".dbf",
        rb"[\x03\x30\x83].[\x01-\x0c][\x01-\x1f].{8}\0\0",
        remedy="of a Shapefile, name the .shp file",
    ),
    Foreign(
        "an OpenStreetMap change file",
        ".osc",
        opening=_xml("osmChange"),
        remedy="apply it to its map with osmium",
    ),
    Foreign("an o5m file", ".o5m", b"\xff\xe0\x04o5[mc]", remedy="convert it to .pbf with osmium"),
    Foreign("a SUMO network", opening=_xml("net"), remedy=_TO_TABLE),
    Foreign("a MATSim network", opening=_xml("network"), remedy=_TO_TABLE),
    Foreign("an OpenDRIVE file", ".xodr", opening=_xml("OpenDRIVE")),
    Foreign("a Visum network", opening=r"\$VISION", remedy=_TO_TABLE),
    Foreign(
        "an EPANET or SWMM input file",
        ".inp",
        opening=r"(;.*\n)*\[(TITLE|JUNCTIONS|OPTIONS|PIPES)\]",
        remedy="export its pipes as a table",
    ),
    Foreign("a TSPLIB file", ".tsp .atsp .vrp", opening=r"NAME ?:(?s:.*?)\nDIMENSION ?:"),
    Foreign("a SteinLib file", ".stp", opening=r"(?i:33D32945|SECTION (Comment|Graph)\n)"),
    Foreign("a LEDA graph", ".gw .lgr", opening=r"(#.*\n)*LEDA\.GRAPH"),
    Foreign("a Tulip graph", ".tlp", opening=r"\(tlp "),
    Foreign("a UCINET DL file", ".dl", opening=r"(?i:dl[\s,]+n[rcm]?\s*=)"),
    Foreign(
        "a GUESS GDF file", ".gdf", opening=r"(?i:nodedef>)", remedy="save it as GEXF in Gephi"
    ),
    Foreign("a graph6 or sparse6 file", ".g6 .s6", opening=r">>(graph6|sparse6|digraph6)<<"),
    Foreign("a METIS graph", ".metis .graph"),
    Foreign("a Trivial Graph Format file", ".tgf"),
    Foreign(
        "an adjacency list", ".adjlist .lgl", remedy="NetworkX or igraph can save it as GraphML"
    ),
    Foreign("an XGMML file", ".xgmml", opening=_namespace("/XGMML"), remedy="export it as GraphML"),
    Foreign(
        "Cytoscape JSON",
        ".cyjs",
        opening=_json(r'"elements"\s*:\s*(\{\s*"(nodes|edges)"|\[\s*\{\s*"(data|group)")'),
        remedy="export it as GraphML",
    ),
    Foreign("NetworkX's adjacency JSON", opening=_json(r'"adjacency"\s*:\s*\[')),
    Foreign("RDF", ".ttl .rdf .nt", opening=r"@prefix |" + _xml("RDF")),
    Foreign(
        "an Arrow or Feather file", ".arrow .feather", b"ARROW1\0|FEA1.{0,8}\0", remedy=_TO_TABLE
    ),
    Foreign("an Avro file", ".avro", b"Obj\x01", remedy=_TO_TABLE),
    Foreign("an ORC file", ".orc", remedy=_TO_TABLE),
    Foreign("a DuckDB database", ".duckdb", b".{8}DUCK[^A-z ,;\t\r\n0-9]", remedy=_TO_TABLE),
    Foreign("an Access database", ".mdb .accdb", b"\0\1\0\0Standard ", remedy=_TO_TABLE),
    Foreign("an SQLite database", ".sqlite .sqlite3", b"SQLite format 3\0", remedy=_TO_TABLE),
    Foreign("an HDF5 or netCDF file", ".h5 .hdf5 .nc .omx", b"\x89HDF|CDF[\1\2]", remedy=_TO_TABLE),
    Foreign("a NumPy file", ".npy .npz", b"\x93NUMPY", remedy=_TO_TABLE),
    Foreign("a MATLAB file", ".mat", rb"MATLAB \d\.\d MAT-file", remedy=_TO_TABLE),
    Foreign("an R data file", ".rds .rdata .rda", b"RD[XA][23]\n|X\n\0\0\0", remedy=_TO_TABLE),
    Foreign("a Stata or SPSS file", ".dta .sav", rb"<stata_dta>|\$FL2@", remedy=_TO_TABLE),
    Foreign("a Python pickle", ".pkl .pickle .gpickle", b"\x80[\2-\5][\x95c}(\\]]"),
    Foreign("a binary Excel workbook", ".xlsb", remedy="save it as .xlsx"),
    Foreign("an Excel 2003 XML workbook", opening=_xml("Workbook"), remedy="save it as .xlsx"),
    Foreign("a Word or PowerPoint file", ".docx .pptx"),
    Foreign("a PDF document", ".pdf", rb"%PDF-\d"),
    Foreign(
        "an image",
        ".png .jpg .jpeg .tif .tiff .gif .svg",
        b"\x89PNG|\xff\xd8\xff|II\\*\0|MM\0\\*|GIF8[79]a",
        _xml("svg"),
    ),
    Foreign(
        "a web page",
        ".html .htm",
        opening=r"(?i:<!doctype html|<html)",
        remedy="a download may have failed",
    ),
    Foreign(
        "a Git LFS pointer",
        opening=r"version https://git-lfs",
        remedy="fetch the file with git lfs pull",
    ),
    Foreign("a 7-Zip archive", ".7z", b"7z\xbc\xaf", remedy=_UNPACK),
    Foreign("a RAR archive", ".rar", b"Rar!\x1a", remedy=_UNPACK),
    Foreign("a Zstandard or LZ4 file", ".zst .lz4", b'\\(\xb5/\xfd|\x04"M\x18', remedy=_UNPACK),
    Foreign("a tar archive", ".tar .tgz", b".{257}ustar[\0 ]", remedy=_UNPACK),
    Foreign("YAML", ".yaml .yml"),
    Foreign("XML of an unknown kind", ".xml", opening=r"<\?xml\s"),
    Foreign(
        "JSON that is neither GeoJSON nor a node-link graph",
        ".json .jsonl .ndjson",
        opening=r'\[\s*[{\[]|\{\s*("[^"\n]*"\s*:|\}$)',
        remedy=_TO_TABLE,
    ),
)
_CATCH_ALLS = 2  # the last of them, which would also match XML and JSON that we do read


def by_content(source: Source, specific: bool = False) -> Foreign | None:
    """With `specific`, only a format that is none of ours, whatever else the file looks like."""
    start, opening = source.look_ahead(512), "\n".join(text.preview(source))
    for each in _ALL[: -_CATCH_ALLS if specific else None]:
        if each.magic and re.match(each.magic, start, re.DOTALL):
            return each
        if each.opening and re.match(each.opening, opening):
            return each
    return None


def by_suffix(suffix: str) -> Foreign | None:
    return next((each for each in _ALL if suffix in each.suffixes.split()), None)
