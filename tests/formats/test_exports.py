"""What we write comes back, other tools read it, and what is lost is said."""

import contextlib
import csv
import io
import math
import re
import shutil
import subprocess
import warnings

import networkx as nx
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pydot
import pytest
import scipy.io
from hypothesis import example, given
from hypothesis import strategies as st
from scipy.sparse import coo_array, csgraph

import dgl
from dgl.formats.registry import FORMATS

from support import (
    HELSINKI,
    ROOT,
    dump,
    from_bytes,
    helsinki,
    run,
    shared,
    to_bytes,
    to_networkx,
    tree_of,
    trees,
)

ENDS = 3401767829, 3721859905


@contextlib.contextmanager
def losses():
    found = []
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", dgl.LossWarning)
        yield found
    found += [part for each in caught for part in str(each.message).split("; ")]


def round_trip(graph, format):
    if format == "graphml":
        return from_bytes(to_bytes(graph, format), version=graph.version)
    nodes = io.BytesIO()
    edges = to_bytes(graph, format, nodes=nodes)
    return from_bytes(edges, format, nodes=io.BytesIO(nodes.getvalue()), version=graph.version)


WHOLE = pytest.mark.parametrize("format", ["csv", "tsv", "parquet", "graphml"])
TEXT = st.text(
    st.sampled_from("'=+-@ \t\r\n\",;#<&017.eENA")
    | st.characters(min_codepoint=32, max_codepoint=999),
    max_size=5,
)
TEXT |= st.sampled_from(["7", "007", "NA", "true", "1.5", "1,5", "3E+9", "-2", "'2'", "", "# a"])


@WHOLE
@given(trees())
def test_any_structure_comes_back(format, tree):
    assert dump(round_trip(tree, format)) == dump(tree)


@WHOLE
@given(st.lists(st.tuples(TEXT, TEXT, TEXT | st.none()), min_size=1, max_size=3), TEXT)
@example([("7", "8", "2")], "=x")
def test_any_text_comes_back_and_none_is_a_formula(format, rows, name):
    sources, targets, values = zip(*rows, strict=True)
    graph = dgl.FlatGraph.from_arrays(sources, targets, edge_attrs={name + "!": values})
    assert dump(round_trip(graph, format)) == dump(graph)
    if format == "csv":
        cells = csv.reader(io.StringIO(to_bytes(graph, format).decode(), newline=""))
        assert not any(re.match(r"[\s=+@-]", cell) for row in cells for cell in row)


@WHOLE
def test_hard_ids_and_attributes(format):
    nodes = [7, 2**32 + 7, 2**53, 2**53 + 1, -7]
    attrs = {"a": [12345678901, None], "b": [0.1 + 0.2, None], "c": [False, None], "d": ["2", None]}
    attrs |= {"weight": [5, 6], "u": [1, 2]}
    graph = dgl.FlatGraph.from_arrays(
        nodes[:2], nodes[2:4], [2.0, math.inf], nodes=nodes, edge_attrs=attrs
    )
    assert repr(dump(round_trip(graph, format))) == repr(dump(graph))


@pytest.mark.parametrize("format", [name for name, each in FORMATS.items() if each.encode][2:])
def test_an_export_says_what_it_left_out(format, tmp_path):
    tree = tree_of("a>b:1 lone")
    tree.opaque = range(16)
    for node in tree.nodes():
        node.attrs.update(x=1.0, y=2.0)
    tree.edge(1).attrs["pair"] = np.array([1j, 2])
    tree.metadata = {"crs": "EPSG:4326"}
    path = tmp_path / ("g" + FORMATS[format].suffixes.split()[0])
    with losses() as lost:
        dgl.save(tree, path)
    said = " ".join(lost)
    assert "'pair'" in said and ("opaque" in said or dgl.load(path).opaque == tree.opaque)
    if FORMATS[format].read:
        assert (dgl.load(path).node_count == 3) != ("no edge were left out (1)" in said)


@pytest.mark.parametrize("format", ["edgelist", "dimacs", "mtx"])
@given(trees())
def test_bare_formats_keep_the_routes(format, tree):
    with losses():
        graph = from_bytes(to_bytes(tree, format), format) if tree.edge_count else tree
    numbers = dict(zip(tree.node_ids.tolist(), range(1, 99), strict=False))
    name = (lambda node: node) if format == "edgelist" or graph is tree else numbers.get
    arcs = {(name(a), name(b), w) for a, b, w in to_networkx(tree, True).edges(data="weight")}
    assert set(to_networkx(graph, True).edges(data="weight")) == arcs


def test_other_tools_read_helsinki(tmp_path):
    graph = helsinki()
    with losses():
        for suffix in ("csv", "parquet", "graphml", "edges", "mtx"):
            dgl.save(graph, tmp_path / f"g.{suffix}")
    peers = [
        nx.from_pandas_edgelist(table, edge_attr="cost", create_using=nx.MultiDiGraph)
        for table in (pd.read_csv(tmp_path / "g.csv"), pd.read_parquet(tmp_path / "g.parquet"))
    ]
    peers.append(nx.read_graphml(tmp_path / "g.graphml", node_type=int))
    peers.append(
        nx.read_edgelist(tmp_path / "g.edges", "#", None, nx.MultiDiGraph, int, [("cost", float)])
    )
    for peer in peers:
        assert nx.shortest_path_length(peer, *ENDS, "cost") == pytest.approx(2280.05)
    assert peers[2].nodes[25291537] == {"x": 24.9370245, "y": 60.1643249}
    assert scipy.io.mmread(tmp_path / "g.mtx", spmatrix=False).sum() == pytest.approx(
        graph.total_cost
    )


@pytest.mark.filterwarnings("ignore::DeprecationWarning")  # pydot's own
def test_dot_keeps_text_as_text():
    odd = 'a"] ; x [image="/etc/passwd\\'
    tree = dgl.TreeGraph(3)
    tree.add_edge(odd, "<b>&amp;", 2, {"label": "\\N\n", "URL": "x" * 20_000})
    tree.add_edge(odd, "c", 1.5, directed=True)
    data = to_bytes(tree, "dot")
    (drawing,) = pydot.graph_from_dot_data(data.decode())
    assert [(e.get("label"), e.get("dir")) for e in drawing.get_edges()] == [
        ('"2.0"', "none"),
        ('"1.5"', None),
    ]
    assert len(drawing.get_nodes()) == 3
    if shutil.which("dot"):
        picture = subprocess.run(["dot", "-Tsvg"], input=data, capture_output=True, check=True)
        assert b">&lt;b&gt;&amp;amp;</text>" in picture.stdout and not picture.stderr


# Tables in memory


@pytest.mark.parametrize("read", [pd.read_csv, pl.read_csv, lambda p: pa.table(pd.read_csv(p))])
def test_data_frames(read):
    graph = dgl.from_table(read(HELSINKI / "streets.csv"), read(HELSINKI / "nodes.csv"))
    assert dump(graph) == dump(helsinki())
    edges, nodes = dgl.to_tables(graph)
    assert dump(dgl.from_table(pl.from_arrow(edges), nodes.to_pandas())) == dump(graph)


def test_typed_columns_keep_their_types():
    day = np.datetime64("2020-01-02")
    frame = pd.DataFrame({"From": ["7", "8"], "TO": pd.Categorical(["007", "7"])}, index=[5, 9])
    frame["n"], frame["raw"] = pd.array([1, None], "Int16"), [b"\0", None]
    frame["day"], frame["list"] = [day.item(), None], [[1, 2], None]
    with pytest.warns(dgl.LossWarning, match="'list', of list.* became text"):
        graph = dgl.from_table(frame)
    graph.edge_attrs["pair"] = np.float32([[1, 2], [3, 4]])
    for each in (graph, round_trip(graph, "parquet")):
        assert each.node_ids.tolist() == ["007", "7", "8"]
        expected = {"n": 1, "raw": b"\0", "day": day, "list": "[1, 2]", "pair": np.array([1, 2])}
        assert each.edge(1).attrs == expected and list(each.edge(2).attrs) == ["pair"]
        assert each.edge_attrs["n"].dtype == np.int16


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        ({"u": [1, None], "v": [1, 2]}, "row 1, column 'u': the id is empty"),
        ({"u": ["a", None], "v": ["a", "b"]}, "row 1, column 'u': the id is empty"),
        ({"u": [1.0, 2.0**60], "v": [1, 2]}, "row 1, column 'u'"),
        ({"u": [1.5], "v": [1]}, "row 0, column 'u'"),
        ({"u": [1], "v": [2], "cost": [math.nan]}, "row 0, column 'cost': the cost is NaN"),
        ({"u": [1, 1], "v": [2, 2], "cost": [1, None]}, "row 1, column 'cost' has no value"),
        ({"a": [1], "b": [2]}, "the columns are 'a', 'b'"),
        ({"u": [1, "x"], "v": [1, 2]}, "Arrow cannot take"),
    ],
)
def test_a_bad_table(columns, message):
    with pytest.raises(dgl.GraphError, match=message):
        dgl.from_table(columns)


def test_a_networkx_graph_is_not_taken_for_a_users_own():
    with pytest.raises(dgl.InputError, match="from_networkx"):
        dgl.shortest_path(nx.DiGraph([(1, 2)]), 1, 2)


def test_an_edge_list_keeps_ids_that_look_like_comments():
    graph = dgl.FlatGraph.from_arrays(["#1", "a b"], ["%", "7"])
    assert dump(from_bytes(to_bytes(graph, "edgelist"), "edgelist")) == dump(graph)


def test_load_names_the_call_for_a_library_s_object():
    for thing, call in ((pd.DataFrame(), "from_table"), (nx.Graph(), "from_networkx")):
        with pytest.raises(dgl.InputError, match=call):
            dgl.load(thing)


# NetworkX and SciPy


@pytest.mark.parametrize("kind", [nx.Graph, nx.DiGraph, nx.MultiGraph, nx.MultiDiGraph])
def test_networkx_both_ways(kind):
    peer = kind(title="t")
    peer.add_node("lone", x=0.5)
    peer.add_weighted_edges_from(
        [("a", "b", 4), ("a", "b", 0), ("b", "c", 2), ("c", "c", 1)], on=True
    )
    graph = dgl.from_networkx(peer)
    assert (graph.version, graph.edge_count) == (2 + (not peer.is_directed()), peer.size())
    back = dgl.to_networkx(graph, kind)
    assert (dict(back.nodes(data=True)), back.graph) == (dict(peer.nodes(data=True)), peer.graph)
    for name in ("weight", "on"):
        assert sorted(back.edges(data=name)) == sorted(peer.edges(data=name))
    for node in peer:
        expected = nx.single_source_dijkstra_path_length(peer, node)
        assert dict(dgl.Search(graph, node)) == expected


@given(trees())
def test_routes_in_networkx_and_scipy(tree):
    with losses():
        peers = dgl.to_networkx(tree), dgl.to_networkx(tree, nx.DiGraph)
        matrix = dgl.to_scipy(tree)
    nodes = tree.node_ids.tolist()
    expected = dgl.distance_matrix(tree, nodes, nodes)
    assert (csgraph.dijkstra(matrix) == expected).all()
    for again in (dgl.from_scipy(matrix, nodes=nodes), *map(dgl.from_networkx, peers)):
        assert (dgl.distance_matrix(again, nodes, nodes) == expected).all()


def test_what_networkx_has_and_a_store_has_not():
    peer = nx.grid_2d_graph(1, 3)
    with pytest.raises(dgl.InputError, match="node_id=str"):
        dgl.from_networkx(peer)
    peer.edges[(0, 0), (0, 1)].update(weight=2, tags=["a"])
    with losses() as lost:
        assert dgl.from_networkx(peer, node_id=str).total_cost == 3
    assert lost == [
        "1 edges have no 'weight', and cost 1",
        "the edge column 'tags' has no one type, and became text",
    ]


def test_scipy_zeros_and_parallel_edges():
    graph = dgl.from_scipy(coo_array(([0, 5, 3], ([0, 1, 1], [1, 2, 2])), (4, 4)))
    assert (graph.node_count, graph.to_arrays()[2].tolist()) == (4, [0, 5, 3])
    with pytest.warns(dgl.LossWarning, match="cheapest was kept, and 1 left out"):
        assert dgl.to_scipy(graph).data.tolist() == [0, 3]
    assert dgl.from_scipy(dgl.to_scipy(tree_of("a-b:1", 3)), version=3).edge_count == 1
    for bad in (np.eye(2), coo_array((2, 3))):
        with pytest.raises(dgl.InputError):
            dgl.from_scipy(bad)


# GraphML and Matrix Market


def test_osmnx_graphml_routes_on_length(tmp_path):
    path = shared("formats/piedmont_osmnx14.graphml")
    graph, peer = dgl.load(path), nx.read_graphml(path, node_type=int)
    assert (graph.node_count, graph.edge_count) == (len(peer), peer.size())
    assert graph.metadata["crs"] == "epsg:4326" and graph.node(53017091).attrs["y"] == 37.8262501
    for *_, data in peer.edges(data=True):
        data["length"] = float(data["length"])
    for source in list(peer)[::40]:
        expected = nx.single_source_dijkstra_path_length(peer, source, weight="length")
        assert (
            dict(dgl.Search(graph, source))
            == dict(dgl.Search(graph, source, costs="length"))
            == expected
        )


GRAPHML = """<?xml version="1.0" encoding="ISO-8859-1"?>
<graphml xmlns="http://graphml.graphdrawing.org/xmlns">
<key id="w" for="edge" attr.name="weight" attr.type="double"><default>2</default></key>
<key id="n" for="node" attr.name="code" attr.type="string"/>
<graph edgedefault="undirected">
<node id="ä"><data key="n">12</data></node><node id="b"/>
<edge id="e0" source="ä" target="b"/>
<edge source="b" target="c" directed="true"><data key="w"> 0.5 </data></edge>
</graph></graphml>"""


def test_graphml_by_the_book():
    graph = from_bytes(GRAPHML.encode("latin-1"))
    assert [edge[1:5] for edge in graph.edges()] == [("ä", "b", 2, False), ("b", "c", 0.5, True)]
    assert graph.node("ä").attrs == {"code": "12"} and graph.edge(1).attrs["id"] == "e0"
    assert dump(from_bytes(GRAPHML.encode("utf-16"))) == dump(graph)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("<graphml ", '<!DOCTYPE g [<!ENTITY a "aa">]><graphml ', "line 2: .* entity 'a'"),
        ("<graphml ", '<!DOCTYPE g [<!ENTITY a SYSTEM "a.txt">]><graphml ', "line 2: .* entity"),
        ('"ISO-8859-1"?>', '"utf-7"?><!-- +2AA- -->', "not utf-7 text"),
        (" 0.5 ", "&a;", "line 8: not sound XML"),
        (" 0.5 ", "fast", "line 8: 'weight' is declared double"),
        (" 0.5 ", "NaN", "line 8, column 'weight': the cost is NaN"),
        ('key="w"', 'key="x"', "line 8: the key 'x' is not declared"),
        ('<node id="b"/>', '<node id="ä"/>', "line 6, .* also on line 6"),
        (' target="b"', "", "line 7: the attribute target is missing"),
        ("</graph>", "</graph><graph/>", "line 9: .* second graph"),
        ("</graph>", "<hyperedge/></graph>", "hyperedge"),
        ("</graphml>", "", "not sound XML"),
    ],
)
def test_bad_graphml(old, new, message):
    with pytest.raises(dgl.FormatError, match=message):
        from_bytes(GRAPHML.replace(old, new).encode("latin-1"))


@pytest.mark.parametrize("name", ["chesapeake", "netscience"])
def test_matrix_market(name):
    path = shared(f"formats/{name}.mtx")
    graph, matrix = dgl.load(path), scipy.io.mmread(path, spmatrix=False)
    peer = nx.from_scipy_sparse_array(matrix)
    for source in (0, 33):
        expected = nx.single_source_dijkstra_path_length(peer, source)
        assert {node - 1: cost for node, cost in dgl.Search(graph, source + 1)} == expected
    assert not (scipy.io.mmread(io.BytesIO(to_bytes(graph, "mtx")), spmatrix=False) != matrix).nnz


def test_matrix_market_kinds():
    skew = b"%%MatrixMarket matrix coordinate integer skew-symmetric\n% c\n2 2 1\n2 1 3\n"
    assert [edge[1:4] for edge in from_bytes(skew).edges()] == [(1, 2, -3), (2, 1, 3)]
    for old, new in (
        (b"integer", b"complex"),
        (b"coordinate", b"array"),
        (b"2 2", b"2 3"),
        (b"% c\n2 2 1\n2 1 3", b"2 2 1\n2 1 %d" % -(2**63)),
        (b"2 1\n", b"2 2\n"),
    ):
        with pytest.raises(dgl.FormatError, match=r"line [13]"):
            from_bytes(skew.replace(old, new))


@pytest.mark.parametrize("format", ["parquet", "graphml", "mtx", "edgelist", "tsv"])
@given(st.floats(0, 1), st.binary(max_size=4), st.integers(0, 4))
def test_a_garbled_file_loads_or_gives_our_error(format, where, inserted, removed):
    with losses():
        data = to_bytes(tree_of("1>2:3 2-3:0.5", 3), format)
        start = int(where * len(data))
        try:
            graph = from_bytes(data[:start] + inserted + data[start + removed :], format)
        except dgl.GraphError:
            return
    graph.verify()


# The table of formats, and the command


def test_the_help_and_the_docs_follow_the_table():
    listing, page = run("convert --help")[1], (ROOT / "docs" / "formats.md").read_text("utf-8")
    for each in FORMATS.values():
        assert re.search(rf"{each.name} +{each.suffixes} *{each.title} \({each.abilities}", listing)
        suffixes = ", ".join(f"`{suffix}`" for suffix in each.suffixes.split())
        assert f"| `{each.name}` | {suffixes} | {each.abilities} | {each.extra or 'none'} |" in page


def test_convert_says_which_columns_it_used(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "e.csv").write_text("FROM;To;Weight;reverse_cost\na;b;1,5;2\n")
    assert run("convert e.csv g.dgl")[1].splitlines()[1:] == [
        "columns: source 'FROM', target 'To', cost 'Weight', back_cost 'reverse_cost'",
        "two-way: 0 of 2 edges, since each open direction is an edge of its own",
        "coordinate system: none, and no coordinates",
        "largest component: 100% of the nodes",
    ]
    assert run("convert e.csv - --to edges")[1] == "b a 2.0\na b 1.5\n"
    assert run("convert g.dgl g.csv.gz --save-nodes n.csv")[::2] == (0, "")
    assert (tmp_path / "n.csv").read_text() == "id\na\nb\n"


def test_an_attribute_is_not_read_back_as_a_cost_or_a_direction():
    graph = dgl.FlatGraph.from_arrays(
        [1], [2], edge_attrs={"Reverse cost": [5], "Directed": [False]}
    )
    with pytest.warns(dgl.LossWarning, match="'Reverse cost' became 'Reverse cost2'"):
        assert [edge[:5] for edge in round_trip(graph, "csv").edges()] == [graph.edge(1)[:5]]


def test_progress_is_reported():
    seen = []
    dgl.load(HELSINKI / "streets.csv", progress=lambda *counts: seen.append(counts))
    assert seen[-1] == (157230, 157230)
    with losses():
        dgl.save(helsinki(), io.BytesIO(), "csv", progress=lambda *counts: seen.append(counts))
    assert seen[-1] == (3387, 3387)


def test_a_graph_at_a_glance(tmp_path):
    graph = helsinki()
    graph.edge_attrs["<script>"] = graph.edge_ids
    dgl.save(graph, tmp_path / "g.dgl")
    shown, page = run(f"info {tmp_path}/g.dgl")[1], graph._repr_html_()
    size = (tmp_path / "g.dgl").stat().st_size
    for fact in ("8, the largest of", "126, the largest of", "name (text)", f"total {size:,}"):
        assert fact in shown and fact in page
    assert "&lt;script&gt;" in page and "<script>" not in page
