"""Workbooks, zip files, formats that we refuse by name, and what the commands say of them."""

import io
import pickle
import re
import sqlite3
import subprocess
import sys
import zipfile
from contextlib import closing

import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import dgl

from support import CASES, arcs, from_bytes, geojson, run, warned

EDGES = [["From", "To", "Length"], [1, 2, 2.5], [2, 3, 4]]


def workbook(**sheets):
    book, stream = openpyxl.Workbook(), io.BytesIO()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(stream)
    return stream.getvalue()


def zipped(**members):
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, data in members.items():
            archive.writestr(name.replace("_", "."), data)
    return stream.getvalue()


@pytest.fixture
def here(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return tmp_path


def test_a_sheet_as_people_lay_it_out():
    rows = [[], [None, "Our roads"], [], *([None, *row] for row in EDGES), [], [None, 3, 4, "far"]]
    with pytest.raises(dgl.FormatError, match="sheet 'Roads', row 8, column 'Length'"):
        from_bytes(workbook(Notes=[["by Ann"]], Roads=rows))
    data = workbook(Notes=[["by Ann"]], Roads=rows[:-1], Towns=[["id", "name"], [1, "a\nb"]])
    graph = from_bytes(data, nodes=io.BytesIO(data))
    assert arcs(graph) == "1>2:2.5 2>3:4" and graph.node(1).attrs == {"name": "a\nb"}


def test_several_sheets_of_edges_are_asked_about():
    data = workbook(A=EDGES, B=EDGES[:2])
    with pytest.raises(dgl.FormatError, match=r"'A', 'B'.*sheet="):
        from_bytes(data)
    assert arcs(from_bytes(data, sheet="B")) == "1>2:2.5"
    with pytest.raises(dgl.InputError, match="no sheet 'C'"):
        from_bytes(data, sheet="C")


def test_a_sheet_with_a_matrix_or_a_rounded_id():
    assert (
        arcs(from_bytes(workbook(A=[[None, "a", "b"], ["a", 0, 3], ["b", 4, 0]]))) == "a>b:3 b>a:4"
    )
    with pytest.raises(dgl.FormatError, match="lost digits"):
        from_bytes(workbook(A=[["u", "v"], [1234567890123456789, 2]]))


def test_a_spoilt_cell_in_a_sheet_is_no_empty_one():
    for cell, said in (("#REF!", "row 2.*'#REF!'"), ("=A9", "1 formulas have no saved value")):
        with pytest.warns(dgl.LossWarning, match=said):
            from_bytes(workbook(A=[["u", "v", "oneway"], [1, 2, cell]]))


def test_a_sheet_serves_wherever_a_table_does(here):
    (here / "g.xlsx").write_bytes(workbook(A=EDGES))
    (here / "stops.xlsx").write_bytes(workbook(A=[["id"], [1], [3]]))
    pd.DataFrame({"edge_in": [1], "edge_out": [2], "cost": [10]}).to_excel("turns.ods", index=False)
    assert run("convert g.xlsx g.dgl --turns turns.ods --two-way")[::2] == (0, "")
    assert run("matrix g.dgl --from stops.xlsx --to stops.xlsx")[1].split()[2:4] == [
        "1,3,16.5",
        "3,1,6.5",
    ]
    assert run("tour g.dgl --stops stops.xlsx")[1].startswith("cost 23")


def test_a_stray_cell_far_away_does_not_exhaust_the_memory():
    book, stream = openpyxl.Workbook(), io.BytesIO()
    book.active["A1"] = book.active["XFD1048576"] = "x"
    book.save(stream)
    cell = '<table:table-cell office:value-type="float" office:value="1" '
    cell += 'table:number-columns-repeated="9999"/>'
    row = f'<table:table-row table:number-rows-repeated="999999">{cell}</table:table-row>'
    content = f"<a><table:table>{row}</table:table></a>"
    for data in (stream.getvalue(), zipped(content_xml=content)):
        with pytest.raises(dgl.FormatError, match="stray cells"):
            from_bytes(data)


def test_a_zip_file_of_one_graph():
    assert arcs(from_bytes(zipped(a_csv="u,v\n1,2\n", readme_txt="x"))) == "1>2:1"
    with pytest.raises(dgl.FormatError, match=r"'a.csv', 'b.csv'"):
        from_bytes(zipped(a_csv="u,v\n", b_csv="u,v\n"))


@pytest.mark.parametrize("member", ["a_csv", "a_shp", "content_xml"])
def test_a_zip_file_may_expand_only_so_far(member, monkeypatch):
    monkeypatch.setattr("dgl.formats.io.archives.FREE_BYTES", 1000)
    with pytest.raises(dgl.FormatError, match="would expand"):
        from_bytes(zipped(**{member: bytes(5_000_000)}))


@pytest.mark.parametrize(
    "data", [workbook(A=EDGES), zipped(a_csv="u,v\n1,2\n")], ids=["xlsx", "zip"]
)
@given(st.floats(0, 1), st.binary(min_size=1, max_size=4))
def test_a_garbled_zip_file_loads_or_gives_our_error(data, where, replacement):
    start = int(where * len(data))
    with warned():
        try:
            graph = from_bytes(data[:start] + replacement + data[start + len(replacement) :])
        except dgl.GraphError:
            return
    graph.verify()


def saved(write):
    stream = io.BytesIO()
    write(stream)
    return stream.getvalue()


@pytest.mark.parametrize(
    ("data", "name"),
    [
        (b'<?xml version="1.0"?>\n<kml xmlns="x"><a>1,2,0 3,4,0</a></kml>', "KML"),
        (b'<?xml version="1.0"?><gpx version="1.1"></gpx>', "GPX"),
        (b'<?xml version="1.0"?>\n<!-- a, b -->\n<net version="1.9">', "SUMO"),
        (b'<?xml version="1.0"?>\n<roads><a b="1, 2"/></roads>', "XML"),
        (b'{"type": "Topology", "objects": {}, "arcs": [], "coordinates": []}', "TopoJSON"),
        (b'{"version": 0.6, "osm3s": {}, "elements": [{"nodes": [1, 2]}]}', "Overpass"),
        (b'{"elements": {"nodes": [], "edges": []}}', "Cytoscape"),
        (b'[{"source": 1, "target": 2}]', "JSON"),
        (b"[TITLE]\nNet 1, a\n[JUNCTIONS]\n10 710 0\n", "EPANET"),
        (b"NAME : a280\nTYPE : TSP\nDIMENSION: 280\n", "TSPLIB"),
        (b"33D32945 STP File, STP Format Version 1.0\n", "SteinLib"),
        (b"nodedef>name VARCHAR,label VARCHAR\na,b\n", "GDF"),
        (b"digraph G {\n a -> b;\n}", "Graphviz"),
        (b"<!DOCTYPE html>\n<html>Not found, sorry</html>", "web page"),
        (b"%PDF-1.7\n1 0 obj\n", "PDF"),
        (pickle.dumps({"a": 1}), "pickle"),
        (saved(lambda file: np.save(file, np.eye(2))), "NumPy"),
        (saved(lambda file: np.savez(file, np.eye(2))), "NumPy"),
        (saved(pd.DataFrame({"u": [1]}).to_feather), "Feather"),
        (zipped(doc_kml="<kml/>"), "KML"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_another_format_is_refused_by_its_name(data, name):
    with pytest.raises(dgl.GraphError, match=name):
        from_bytes(data)


def test_a_property_does_not_make_a_layer_another_format():
    line = [(20, 50), (21, 50)], {"elements": "", "osm3s": "esriGeometry"}
    assert from_bytes(geojson(line)).edge_count == from_bytes(b"ARROW1,b,1\n").edge_count == 1


def test_a_suffix_explains_a_failure_but_forbids_no_table(here):
    with closing(sqlite3.connect("a.db")) as database:
        database.execute("create table a (b)")
    assert "SQLite" in run("info a.db")[2]
    for name in ("a.graph", "a.net", "a.json", "a.xls"):
        (here / name).write_text("u,v\n1,2\n")
        assert dgl.load(name).edge_count == 1
    (here / "a.lgl").write_text("# a\nb 1\nc 2\n")
    assert "adjacency list" in run("info a.lgl")[2]
    (here / "a.graph").write_text("3 2\n2\n1 3\n2\n")
    assert "METIS" in run("info a.graph")[2]


@pytest.mark.parametrize("content", ["", "\n\n"])
@pytest.mark.parametrize(
    "line",
    [
        "info e.csv",
        "check e.csv",
        "convert e.csv g.dgl --cost a",
        "route e.csv 1 2",
        "index e.csv",
        "tour g.csv --stops e.csv",
    ],
)
def test_an_empty_file(line, content, here):
    (here / "e.csv").write_text(content)
    (here / "g.csv").write_text("u,v\n1,2\n")
    status, _, said = run(line)
    assert status == 1 and "e.csv" in said and "is empty" in said


def test_a_suffix_that_we_do_not_write(here):
    (here / "a.csv").write_text("u,v\n1,2\n")
    status, _, said = run("convert a.csv out.xlsx")
    assert status == 0 and "its own format" in said and "--to dgl" in said
    assert (
        run("convert a.csv out.xlsx --to dgl")[::2] == (0, "")
        and dgl.open("out.xlsx").edge_count == 1
    )


def test_standard_output_by_its_path_is_appended_to(here):
    (here / "a.csv").write_text("u,v\n1,2\n")
    (here / "log").write_text("before\n")
    with open("log", "ab") as log:
        line = [sys.executable, "-m", "dgl", "convert", "a.csv", "/dev/stdout", "--to", "csv"]
        subprocess.run(line, stdout=log, check=True)
    assert (here / "log").read_text() == "before\nid,source,target,cost\n1,1,2,1\n"


@pytest.mark.parametrize("path", sorted(CASES.glob("*/*")), ids=lambda path: path.name)
def test_advice_names_only_what_the_caller_has(path, here):
    def flags(text):
        return set(re.findall(r"(?<![\w-])--[a-z][a-z-]+", text))

    with warned() as said:
        try:
            dgl.load(path)
        except dgl.GraphError as error:
            said.append(str(error))
    assert not flags(" ".join(said))
    converting, routing = run(f"convert {path} g.dgl")[2], run(f"route {path} 1 1")[2]
    assert bool(converting) == bool(said) and not re.search(r"\w=", converting + routing)
    assert flags(converting + routing) - {"--costs"} <= flags(run("convert --help")[1])
    assert flags(re.sub("`dgl convert .*?`", "", routing)) <= flags(run("route --help")[1])


def test_a_missed_cost_is_named_by_every_command(here):
    (here / "a.csv").write_text("from,to,my fare\n1,2,12\n")
    assert "--cost 'my fare'" in run("convert a.csv g.dgl")[2]
    assert "--costs 'my fare'" in run("route a.csv 1 2")[2]
    assert "`dgl convert --cost 'my fare'`" in run("info a.csv")[2]
    (here / "a.csv").write_text("from,to,weight,length\n1,2,3,12\n")
    assert run("route a.csv 1 2 --costs length")[::2] == (0, "")


def test_two_way(here):
    (here / "a.csv").write_text("u,v\n1,2\n2,3\n3,4\n")
    assert "say --two-way" in run("convert a.csv g.dgl")[1]
    for suffix in ("csv", "gr", "mtx", "graphml"):
        run(f"convert a.csv b.{suffix}")
        assert "two-way: 3 of 3 edges" in run(f"convert b.{suffix} g.dgl --two-way")[1]
        assert dgl.shortest_distance(dgl.open("g.dgl"), 4, 1) == 3
    assert run("convert a.csv g.dgl --one-way --two-way")[0] == 2
