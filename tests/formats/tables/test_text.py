"""CSV and DIMACS, as people really save them."""

import bz2
import gzip
import io
import lzma
import math
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

import dgl

from support import dump, from_bytes, shared

STREETS = "source,target,cost,name\n1,2,1.5,Pitkäsilta\n2,3,2,\n"
ROADS = "c Väylä\np sp 4 2\na 1 2 5\nc more\na 2 3 7\n"


def load(text, **options):
    return from_bytes(text.encode(), **options)


@pytest.mark.parametrize("text", [STREETS, ROADS])
@pytest.mark.parametrize(
    "save",
    [
        lambda text: text.encode("utf-8-sig"),
        lambda text: text.encode("utf-16"),
        lambda text: text.encode("utf-16-be"),
        lambda text: text.encode("utf-32"),
        lambda text: text.replace("\n", "\r\n").encode(),
        lambda text: text.replace("\n", "\r").encode(),
        lambda text: ("\n" + text.replace("\n", " \n\n")).encode(),
        lambda text: text.rstrip("\n").encode(),
        lambda text: gzip.compress(text.encode()),
        lambda text: bz2.compress(text.encode()),
        lambda text: lzma.compress(text.encode()),
    ],
)
def test_however_it_was_saved(text, save):
    assert dump(from_bytes(save(text))) == dump(load(text))


@pytest.mark.parametrize(
    "text",
    [
        STREETS.replace(",", ";"),
        STREETS.replace(",", "\t"),
        STREETS.replace(",", " , "),
        "sep=;\n" + STREETS.replace(",", ";"),
        "Streets of Helsinki,,,\n,,,\n" + STREETS + ",,,\n",
        STREETS.replace("\n", ",,\n"),
        STREETS.replace("source,target,cost", '"FROM","To",Cost'),
        STREETS.replace(",", ";").replace(".", ","),
        STREETS.replace("1,2,", "1.0,2.0,"),
    ],
)
def test_a_table_as_spreadsheets_write_it(text):
    expected = [(1, 1, 2, 1.5, True, {"name": "Pitkäsilta"}), (2, 2, 3, 2, True, {})]
    assert list(load(text).edges()) == expected


def test_a_code_page_is_not_guessed_silently():
    with pytest.warns(dgl.LossWarning, match=r"line 2 .* encoding="):
        assert dump(from_bytes(STREETS.encode("cp1252"))) == dump(load(STREETS))
    assert dump(from_bytes(STREETS.encode("cp1252"), encoding="cp1252")) == dump(load(STREETS))
    assert dump(from_bytes(ROADS.encode("cp1252"))) == dump(load(ROADS))  # only in a comment
    with pytest.raises(dgl.FormatError, match="line 4 is not utf-8"):
        from_bytes(STREETS.encode() + "3,4,1,ä\n".encode("cp1252"))


@pytest.mark.parametrize(
    "text",
    [
        "1,2,0.5\n2,3,4\n",
        "# a, b, c\n1 2 0.5\n% more\n\n  2   3\t4\n",
        "# FromNodeId\tToNodeId\n1\t2\t0.5\n2\t3\t4\n",
        "1;2;0,5\n2;3;4\n",
        "My roads\n1,2,0.5\n2,3,4\n",
        "# exported, from, to\nu,v,cost\n1,2,0.5\n# a, b, c\n2,3,4\n",
        "#,u,v,cost\n#1,1,2,0.5\n2,2,3,4\n",
        "1 2 0,5\n2 3 4\n",
        "Origin Destination cost\n1 2 .5\n2 3 4\n",
        "# made today\n" * 50 + "src,dst,cost\n1,2,5e-1\n# a note\n2,3,+4\n",
    ],
)
def test_without_a_header_or_between_spaces(text):
    assert [edge[1:4] for edge in load(text).edges()] == [(1, 2, 0.5), (2, 3, 4)]


def test_no_row_is_taken_for_a_title_because_of_a_later_one():
    assert load("a,b,1\nu,v,2\n").edge_count == load("a b\nu v\n").edge_count == 2
    with pytest.raises(dgl.FormatError):
        load("5\n1,2\n", format="csv")


def test_a_first_row_of_words_is_asked_about():
    with pytest.raises(dgl.FormatError, match="header=False"):
        load("a,b\nb,c\n")
    assert load("a,b\nb,c\n", header=False).edge_count == load("a b\nb c\n").edge_count == 2
    assert load("a,b\nb,c\n", header=True).edge(1)[1:3] == ("b", "c")


def test_a_second_cost_prices_the_way_back():
    text = "id,u,v,cost,rev,name\n5,a,b,1,2,x\n6,b,c,3,-1,y\n7,c,d,-1,4,z\n8,d,e,-1,-1,\n"
    with pytest.warns(dgl.LossWarning, match="closed both ways .* line 5"):
        graph = load(text, back_cost="rev")
    assert [(*edge[:4], edge.attrs["name"]) for edge in graph.edges()] == [
        (-7, "d", "c", 4, "z"),
        (-5, "b", "a", 2, "x"),
        (5, "a", "b", 1, "x"),
        (6, "b", "c", 3, "y"),
    ]


def test_pgroutings_columns():
    text = "id,source,target,cost,reverse_cost,length\n7,1,2,3,4,5\n"
    assert [(*edge[:4], dict(edge.attrs)) for edge in load(text).edges()] == [
        (-7, 2, 1, 4, {"length": 5}),
        (7, 1, 2, 3, {"length": 5}),
    ]
    assert load(text, back_cost=False).edge_count == 1


def test_lines_are_counted_across_blocks(monkeypatch):
    monkeypatch.setattr("dgl.formats.io.text.BLOCK", 3)
    text = 'u,v,x\r\n1,2,"ä\r\nb"\r\n\r\n2,3,€\r\n'
    assert load(text).edge_attrs["x"].tolist() == ["ä\r\nb", "€"]
    with pytest.raises(dgl.FormatError, match="line 6 has 1 fields"):
        load(text + "4\r\n")


def test_dimacs_coordinates():
    points = b"c x\np aux sp co 4\nv 2 -73530767 41085396\nv 1 0 1\nv 3 0 3\nv 4 0 4\n"
    assert load(ROADS, nodes=io.BytesIO(points)).node(2).attrs == {"x": -73530767, "y": 41085396}
    for old, new, message in ((b"co 4", b"co 5", "line 2"), (b"v 3", b"v 4", "each of 4 nodes")):
        with pytest.raises(dgl.FormatError, match=message):
            load(ROADS, nodes=io.BytesIO(points.replace(old, new)))


@pytest.mark.parametrize(("name", "version", "root"), [("directed", 2, 1), ("undirected", 3, 2)])
def test_graphalytics(name, version, root):
    path = str(shared(f"graphalytics/example-{name}.e"))
    graph = dgl.load(path, nodes=path[:-1] + "v", version=version)
    expected = [
        float(line.split()[1]) for line in Path(path[:-2] + "-SSSP").read_text().splitlines()
    ]
    assert dgl.distances(graph, root) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("cells", "values"),
    [
        (["1", "", "-12345678901"], [1, None, -12345678901]),
        (["1", "NA", "2.5e0"], [1.0, None, 2.5]),
        (["TRUE", "false", ""], [True, False, None]),
        (["00100", "5", "NA"], ["00100", "5", "NA"]),
        (["9" * 5000, "1", "2"], ["9" * 5000, "1", "2"]),
        (['"1,2"', "3", ""], ["1,2", "3", None]),
        (["+358401", "1_0", ""], ["+358401", "1_0", None]),
        ([str(2**64), "1", "2"], [str(2**64), "1", "2"]),
        ([str(2**53 + 1), "0.5", "2"], [str(2**53 + 1), "0.5", "2"]),
        (['"a,""b""\nc"', "=1+1", "٣"], ['a,"b"\nc', "=1+1", "٣"]),
    ],
)
def test_a_columns_type_changes_no_value(cells, values):
    graph = load("source,target,x\n" + "".join(f"1,2,{cell}\n" for cell in cells))
    assert repr([edge.attrs.get("x") for edge in graph.edges()]) == repr(values)


def test_ids_are_integers_only_if_all_are():
    assert load(f"u,v\n{2**53 + 1},-7\n").node_ids.tolist() == [-7, 2**53 + 1]
    assert load("u,v\nNA,ZA\n").node_ids.tolist() == ["NA", "ZA"]
    assert load("u,v\n", nodes=io.BytesIO(b"id\n7\n")).node_ids.tolist() == [7]
    assert load("u,v\n007,7\nNA,7\n").node_ids.tolist() == ["007", "7", "NA"]
    graph = load("u,v\n1,2\n", nodes=io.BytesIO(b"id,x\n1,0.5\ndepot,\n"), text_ids=True)
    assert [(n.id, dict(n.attrs)) for n in graph.nodes()] == [
        ("1", {"x": 0.5}),
        ("2", {}),
        ("depot", {}),
    ]


def test_named_columns():
    text = "key,a,b,m,oneway,id\n7,1,2,inf,yes,x\n5,2,3,4,0,y\n"
    graph = load(text, source="a", target="b", cost="m", id="key", directed="oneway", version=3)
    assert list(graph.edges()) == [
        (5, 2, 3, 4, False, {"m": 4, "id": "y"}),
        (7, 1, 2, math.inf, True, {"m": math.inf, "id": "x"}),
    ]


def test_a_column_called_id_gives_the_ids_if_it_can():
    assert load("id,u,v\n8,1,2\n9,2,3\n").edge_ids.tolist() == [8, 9]
    assert load("id,u,v\n8,1,2\n8,2,3\n").edge_attrs["id"].tolist() == [8, 8]
    assert load("u,v\n").edge_count == 0


def test_the_undirected_kinds_of_dimacs():
    for text in ("p tw 3 1\n1 2\n", "p edge 3 1\ne 1 2\n"):
        assert list(load(text).edges()) == [(1, 1, 2, 1, False, {})]
        assert [edge[1:3] for edge in load(text, version=2).edges()] == [(1, 2), (2, 1)]


def test_dimacs_keeps_lone_nodes_and_any_cost():
    graph = load("p sp 4 3\na 1 2 -5\na 2 3 0.5\na 2 3 7\n", version=1)
    assert (graph.version, graph.alone_count, graph.to_arrays()[2].tolist()) == (1, 1, [-5, 0.5, 7])


def test_the_north_east():
    graph = dgl.load(shared("roads/NE-unweighted.gr.xz"))
    assert (graph.version, graph.node_count, graph.edge_count) == (3, 1_524_453, 1_934_010)


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("a,b\n1,2\n", {}, "no column 'source' .* the columns are 'a', 'b'"),
        (STREETS, {"cost": "mins"}, "no column 'mins'.*'name'"),
        (STREETS + "3,4,NaN,x\n", {}, "line 4, column 'cost': the cost is NaN"),
        (STREETS + "3,4,,x\n", {}, "line 4, column 'cost': the cost is empty"),
        (STREETS + "3,4,1e999,x\n", {}, "line 4, .* does not fit"),
        (STREETS + f"3,4,{2**53 + 1},x\n", {}, "line 4, .* rounded"),
        (STREETS + ",4,1,x\n", {}, "line 4, column 'source': the id is empty"),
        (STREETS + "3.40177E+09,4,1,x\n", {}, "line 4, .* spreadsheet"),
        (STREETS + "3,4\n", {}, "line 4 has 2 fields"),
        (STREETS + "3,4,1,x,y\n", {}, "line 4 has 5 fields"),
        (STREETS + '3,4,1,"open\n5,6,1,x\n', {}, "line 4 is not sound CSV"),
        (STREETS + STREETS, {}, "line 4 repeats the header"),
        ("u,v,weight,Length\n1,2,3,4\n", {}, "either 'weight' or 'Length' .* cost="),
        ("from,source,to\n1,2,3\n", {}, "either 'source' or 'from' .* source="),
        ("1 2 {'weight': 3}\n", {"format": "edgelist"}, "from_networkx"),
        ("1 2 3\n2 3\n", {"format": "edgelist"}, "line 2 has 2 fields"),
        ("u;v;x;y\n1;2;0.5;1,5\n", {}, "line 2, column 'y': .* decimal="),
        (f"u,v,cost,back_cost\n1,2,{2**53 + 1},0.5\n", {}, "rounded"),
        ("u,v,x,x\n", {}, "two columns are named 'x'"),
        ("k,u,v\n8,1,2\n8,2,3\n", {"id": "k"}, "line 3, .* also on line 2"),
        ("k,u,v\nx,1,2\n", {"id": "k"}, "line 2, .* integer"),
        ("u,v,directed\n1,2,no\n", {"version": 2}, "line 2, .* version 3"),
        (STREETS, {"nodes": io.BytesIO(b"id\n1\n1.0\n")}, "line 3, .* also on line 2"),
        (STREETS, {"nodes": io.BytesIO(b"id,x\n1,2\nTotal,2\n")}, "line 3, .* text_ids=True"),
        (STREETS + "NULL,4,1,x\n", {}, "line 4, .* 'NULL' stands among integers"),
        ("u;v;x\n1;2;3\n1;2;24,900\n", {}, "line 3, column 'x': .* decimal="),
        (STREETS, {"encoding": "klingon"}, "unknown text encoding"),
        ("p sp 2 2\na 1 2 3\n", {}, "promises 2 edges, and 1 follow"),
        ("p sp 2 1\na 0 2 3\n", {}, "line 2: the nodes are 1 to 2"),
        ("p sp 2 1\n\na 1 2\n", {}, "line 3: expected 'a SOURCE TARGET COST'"),
        ("p sp 2 1\na 1 2 nan\n", {}, "line 2: the cost is NaN"),
        (f"p sp 2 2\na 1 2 {2**53 + 1}\na 1 2 0.5\n", {}, "line 2: .* rounded"),
        ("p sp 2000000000 0\n", {}, "line 1: more than .* no edge"),
        ("p sp 9999999999 9999999999\n", {}, "line 1: a graph holds at most"),
        ("p sp 2000000000 2000000000\n", {}, "promises"),
        ("p max 2 1\n", {}, "line 1: expected 'p sp"),
        ("c only\n", {"format": "dimacs"}, "no 'p sp"),
    ],
)
def test_mistakes_are_named_by_line(text, options, message):
    with pytest.raises(dgl.GraphError, match=message):
        load(text, **options)


def test_an_error_names_the_file_that_it_is_in(tmp_path):
    (tmp_path / "edges.csv").write_text("u,v\n1,2\n")
    (tmp_path / "nodes.csv").write_text("id,x\n1\n")
    with pytest.raises(dgl.FormatError) as caught:
        dgl.load(tmp_path / "edges.csv", nodes=tmp_path / "nodes.csv")
    assert str(caught.value).startswith(f"{tmp_path / 'nodes.csv'}: line 2")


def test_an_endless_line_is_refused():
    with pytest.raises(dgl.FormatError, match="line 1 is longer"):
        dgl.load("/dev/zero", "csv")


@given(
    st.sampled_from([STREETS, ROADS]), st.integers(0, 60), st.binary(max_size=6), st.integers(0, 4)
)
def test_garbled_text_loads_or_gives_our_error(text, start, inserted, removed):
    data = text.encode()
    try:
        graph = from_bytes(data[:start] + inserted + data[start + removed :])
    except (dgl.FormatError, dgl.LossWarning):
        return
    graph.verify()


def test_a_table_whose_only_row_is_commented_out_has_no_edges():
    assert dgl.load(io.BytesIO(b"#,1,2"), "csv").edge_count == 0
