"""What the fuzzer feeds each parser that we wrote. Only our own errors may come of it."""

from __future__ import annotations

import contextlib
import functools
import io
import json
import re
import struct
import tempfile
import warnings
import zlib
from collections.abc import Callable
from pathlib import Path

import numpy as np

import dgl
from dgl import network
from dgl.formats.stops import StopOptions, read_stops
from dgl.formats.tables import turns

from exercise import exercise, resealed, specimen

_SPLIT = b"\n--\n"  # between a file and the file of its nodes


def _store(data: bytes) -> None:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "g.dgl"
        path.write_bytes(resealed(data))
        exercise(dgl.open(path))
        dgl.load(path)


def with_log(base: bytes, bodies: list[bytes]) -> bytes:
    """A file with these records, under sound checksums, written from the file's specification."""
    stamp = base[32:40]
    data = base[:8] + struct.pack("<II", 2, zlib.crc32(base[16:256]) ^ 0xFFFFFFFF) + base[16:]
    checksum = zlib.crc32(stamp)
    for body in bodies:
        checksum = zlib.crc32(body, checksum)
        fields = struct.pack("<4sQI", b"\x8cLOG", len(body), checksum)
        data += fields + struct.pack("<I", zlib.crc32(stamp + fields)) + body
    return data


@functools.cache
def _base(version: int) -> bytes:
    return _saved(version, "dgl")


def _log(data: bytes) -> None:
    """The first byte picks a graph. Each line after it is a record's body, but the last is raw."""
    *bodies, tail = data[1:].split(b"\n")
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "g.dgl"
        path.write_bytes(with_log(_base(sum(data[:1]) % 3 + 1), bodies) + tail)
        store = dgl.connect(path)
        snapshot = store.snapshot()
        try:  # what was accepted is a sound graph, which can be read and folded
            list(snapshot.edges(where={"name": "Quay"})), list(snapshot.edges(by="cost"))
            counts = snapshot.edge_count, snapshot.head_count, snapshot.alone_count
            loaded = dgl.load(path)
            loaded.verify()
            store.checkpoint()
            folded = dgl.load(path)
        except dgl.GraphError as error:
            raise AssertionError(error) from error
        for graph in (loaded, folded):
            assert (graph.edge_count, graph.head_count, graph.alone_count) == counts


def _log_seed(version: int) -> bytes:
    a, b = {1: (1, 9), 2: (7, 8), 3: ("a", "new")}[version]
    attrs = {"name": "x", "raw": ["bytes", "AA=="], "pair": [{"base": "<i2", "shape": [1]}, "AQA="]}
    flags = {"type": "|b1", "data": "AQEBAQEBAQE="}
    commits = [
        [["add_edge", 20, a, b, 3, True, attrs], ["add_edge", 21, b, a, 0.5, True, None]],
        [["add_edges", [*range(22, 30)], [a] * 8, [b] * 8, [1] * 8, flags, None]],
        [["add_node", b, {"x": 300}], ["set_attrs", "edge", 2, {"toll": 1.5, "name": None}]],
        [["remove", "edge", 1], ["set_prioritizers", "edge", ["cost", "toll"]]],
        [["remove", "node", a], ["set_metadata", [0] * 16, 1, {"k": "v"}]],
    ]
    lines = [json.dumps(edits).encode() for edits in commits]
    return bytes([version - 1]) + b"\n".join([*lines, b"\x8cLOG\2\0\0"])


def _dglib(data: bytes) -> None:
    decoder = dgl.Decoder("dglib")
    for start in range(0, len(data), 97):
        if not decoder.done:
            decoder.feed(data[start : start + 97])
    _survives_saving(decoder.finish(), "dglib", word_size=8, chunked=False)


def _survives_saving(graph: dgl.FlatGraph, format: str, **options: object) -> None:
    """What was read is sound, and what we write of it can be read."""
    file = io.BytesIO()
    dgl.save(graph, file, format)
    try:
        graph.verify()
        again = dgl.load(io.BytesIO(file.getvalue()), format, **options)
    except dgl.GraphError as error:
        raise AssertionError(error) from error
    assert again.edge_count >= graph.edge_count


def _text(format: str, data: bytes) -> None:
    data, _, nodes = data.partition(_SPLIT)
    options = {"nodes": io.BytesIO(nodes)} if nodes else {}
    _survives_saving(dgl.load(io.BytesIO(data), format, **options), format)


def _numbered(data: bytes) -> None:
    if not re.search(rb"(?<![0-9])[0-9]{6,8}(?![0-9])", data[:200]):  # sound, but slow to build
        _text("mtx" if data.startswith(b"%") else "dimacs", data)


def _tables(data: bytes) -> None:
    for read in (
        lambda file: read_stops(file, _NODES, StopOptions()),
        turns.read_turns,
    ):
        with contextlib.suppress(dgl.GraphError):
            read(io.BytesIO(data))
    _text("csv", data)


def _geometry(data: bytes) -> None:
    value = data if data[:1] in b"\0\1" else data.decode(errors="replace")
    graph = dgl.FlatGraph.from_arrays([1], [2], edge_attrs={"geometry": [value]})
    with np.errstate(all="ignore"):
        route = dgl.shortest_path(graph, network.snap(graph, 1, 1), 2)
        network.save(graph, route, io.BytesIO(), "geojson")


def _overpass(data: bytes) -> None:
    for profile in ("car", "bicycle", "foot"):
        _survives_saving(dgl.load(io.BytesIO(data), "osm", profile=profile), "dgl")


def _overpass_seed() -> bytes:
    nodes = [{"type": "node", "id": k, "lat": 60 + k / 1e3, "lon": 24 + k % 2} for k in range(1, 5)]
    nodes[3]["tags"] = {"barrier": "gate", "access": "private"}
    tags = {"highway": "primary", "maxspeed": "30 mph", "oneway": "no", "duration": "1:30"}
    ways = [{"type": "way", "id": k, "nodes": [k, k + 1], "tags": tags} for k in range(1, 4)]
    roles = enumerate(("from", "via", "to"), 1)
    members = [{"type": "way", "ref": way, "role": role} for way, role in roles]
    ban = {"type": "restriction", "restriction": "only_straight_on"}
    relation = {"type": "relation", "id": 1, "version": 2, "members": members, "tags": ban}
    return json.dumps({"osm3s": {}, "elements": [*nodes, *ways, relation]}).encode()


_NODES = dgl.FlatGraph.from_arrays([1], [2], node_attrs={"x": [0, 1], "y": [0, 1]})
TARGETS: dict[str, Callable[[bytes], None]] = {
    "dgl": _store,
    "log": _log,
    "dglib": _dglib,
    "tables": _tables,
    "numbered": _numbered,
    "graphbase": lambda data: _text("graphbase", data),
    "graphml": lambda data: _text("graphml", data),
    "geometry": _geometry,
    "overpass": _overpass,
}


def survive(name: str, data: bytes) -> None:
    with warnings.catch_warnings(), contextlib.suppress(dgl.GraphError):
        warnings.simplefilter("ignore")
        TARGETS[name](data)


def _saved(version: int, format: str, **options: object) -> bytes:
    graph, file = specimen(version, format == "dgl" and version == 3), io.BytesIO()
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        whole = format in ("dglib", "graphbase")
        if format == "dglib":
            graph = dgl.FlatGraph.from_arrays([1, 2], [2, 3], 5, version, nodes=[9])
        dgl.save(
            graph.with_costs([7] * graph.edge_count) if whole else graph, file, format, **options
        )
    return file.getvalue()


def seeds(name: str) -> list[bytes]:
    formats = {"tables": ["csv", "tsv", "edgelist"], "numbered": ["dimacs", "mtx"], "geometry": []}
    formats |= {"log": [], "overpass": []}
    found = [_saved(version, each) for each in formats.get(name, [name]) for version in (1, 2, 3)]
    if name == "graphbase":  # a negative checksum is not checked
        found = [re.sub(rb"Checksum \d+", b"Checksum -1", each) for each in found]
    return found + _MORE.get(name, list)()


_MORE: dict[str, Callable[[], list[bytes]]] = {
    "log": lambda: [_log_seed(version) for version in (1, 2, 3)],
    "overpass": lambda: [_overpass_seed()],
    "dglib": lambda: [
        _saved(2, "dglib", word_size=4, chunked=chunked) for chunked in (False, True)
    ],
    "tables": lambda: [
        "Title\nFrom;To;Weight;x\n007;'=a;1,5;TRUE\n".encode("utf-16"),
        b'# c\nu,v,id,directed\n1,2,7,no\n"1",3.0,8,\n--\nid,x,y\n1,NA,2e3\n',
        b"edge_in,edge_out,cost,lon,lat\n1,2,-1,3,4\n",
    ],
    "numbered": lambda: [
        b"c x\np sp 2 1\na 1 2 3\n--\np aux sp co 2\nv 1 0 0\nv 2 1 1\n",
        b"p edge 2 1\ne 1 2\n",
        b"%%MatrixMarket matrix coordinate real skew-symmetric\n2 2 1\n2 1 .5\n",
    ],
    "graphbase": lambda: [
        b'* GraphBase graph (util_types VSZZZZAZZZZZZA,2V,2A)\n"a",1,7,A1\n* Vertices\n'
        b'"a\\\nb",A0,1,\n"x"\n"",A1,V0,""\n* ArcList\nV1,0,5,A1\n1,A0,0,0\n* Checksum -1\n'
    ],
    "graphml": lambda: [
        b'<?xml version="1.0" encoding="latin-1"?><graphml><key id="w" for="all" '
        b'attr.name="weight" attr.type="int"><default>2</default></key><key id="crs"/><graph>'
        b'<data key="crs">x</data><node id="1"><graph/></node><edge source="1" target="2"/>'
        b"</graph></graphml>"
    ],
    "geometry": lambda: [
        b"LINESTRING (0 0, 2.5 1, 3 3)",
        b"LINESTRING Z (20 60 1, 21 61 2)",
        b"\1\2\0\0\0\2\0\0\0" + np.arange(4.0).tobytes(),
        (b"\0\xa0\0\0\2\0\0\0\0\0\0\0\2" + np.arange(6.0).byteswap().tobytes()).hex().encode(),
    ],
}
