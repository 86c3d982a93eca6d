"""GraphBase files: Knuth's own, and any graph as one."""

import json
import math
import re
import warnings

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import dgl
from dgl.formats.graphbase.syntax import ALPHABET

from support import dump, from_bytes, run, shared, to_bytes, tree_of, trees

FERRY = b"""* GraphBase graph (util_types IZZZZZZZZZZZZZ,2V,2A)
"ferry",2,2
* Vertices
"Quay",A0,120
"Isle",A1,8
* Arcs
V1,0,35
V0,0,40
* Checksum 997667799
"""
# A spare vertex with data, a tip beyond n, a spare chain, the constant 1, and a wrong m.
ODD = b"""* a comment
* GraphBase graph (util_types VSZZZZAZZZZZZA,4V,4A)
"odd",2,7,A1
* Vertices
"a",A0,V2,"x"
"a",0,1,""
"spare",A3,V0,"kept"
"far",A1,0,""
* Arcs
V3,A2,5,A3
1,A3,0,0
V1,0,-4,0
V0,0,9,A0
* Checksum -1
"""
NAMES = "board econ games jean miles100 miles128 plane_miles random_multi risc roget words"


def written(graph):
    """The file, and the bits of its warning, which the file must repeat."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        data = to_bytes(graph, "graphbase")
    assert len(caught) == (b"\n> " in data.partition(b"\n* Checksum")[2])
    assert max(map(len, data.splitlines())) <= 79
    return data, sum(each.message.bits for each in caught)


def through_checksum(data):
    return re.match(rb"(?s).*\n\* Checksum \d+\n", data)[0]


def test_the_example():
    graph = from_bytes(FERRY)
    assert [dict(node.attrs) for node in graph.nodes()] == [
        {"name": "Quay", "u": 120},
        {"name": "Isle", "u": 8},
    ]
    assert [edge[:4] for edge in graph.edges()] == [(0, 0, 1, 35), (1, 1, 0, 40)]
    assert written(graph) == (FERRY, 0)
    for same in (
        FERRY.replace(b"\n", b"  \r\n"),
        b"\xef\xbb\xbf" + FERRY[:-1],
        FERRY + b"\xff" * 99,
    ):
        assert dump(from_bytes(same)) == dump(graph)


def test_spare_records_and_references():
    graph = from_bytes(ODD)
    assert graph.node_ids.tolist() == [0, 1, 3] and graph.edge_ids.tolist() == [0, 2]
    assert graph.node_attrs["u"].tolist() == [2, -1, None]
    data, bits = written(from_bytes(to_bytes(graph.unflatten())))
    assert bits == 0 and data.startswith(ODD.removesuffix(b"-1\n"))


def test_an_edited_graph_is_renumbered_with_its_references():
    tree = from_bytes(ODD).unflatten()
    tree.remove_node(0)
    tree.add_edge(3, 1, 8, {"a": 3}, id=9)
    data, bits = written(tree)
    assert bits == 4 + 8 + 64
    assert b'"odd",2,6,A0\n' in data and b'"spare",A1,0,"kept"\n' in data
    assert [(*edge[1:4], edge.attrs["a"]) for edge in from_bytes(data).edges()] == [(1, 0, 8, 1)]


@pytest.mark.parametrize("name", NAMES.split())
def test_knuths_files_come_back_byte_for_byte(name, tmp_path):
    path = shared(f"graphbase/{name}.gb")
    for line in (f"{path} {tmp_path}/a.dgl", f"{tmp_path}/a.dgl {tmp_path}/a.gb"):
        assert run(f"convert {line}")[::2] == (0, "")
    assert (tmp_path / "a.gb").read_bytes() == through_checksum(path.read_bytes())


def test_published_answers():
    def load(name):
        return dgl.load(shared(f"graphbase/{name}.gb"))

    for name, length in (("miles128", 16598), ("miles100", 14467)):
        assert dgl.minimum_spanning(dgl.to_undirected(load(name))).total_cost == length
        assert dgl.minimum_spanning(load(name), 0).total_cost == length
    assert dgl.components(load("roget"), strong=True).max() + 1 == 77
    assert dgl.components(load("words")).max() + 1 == 853


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (b"120", b"121", "line 9: the checksum is 997667799"),
        (b"IZZ", b"IXZ", "line 1: expected 14 type letters"),
        (b'y",2', b'y",3', "line 2: the graph has 3 vertices"),
        (b"2V", b"2000000000V", "line 6: expected a string"),
        (b"2A", b"1A", "line 5: A1 is out of range"),
        (b"A0,120", b"V0,120", "line 4: expected an arc reference"),
        (b"A0,120", b"1,120", "line 4: expected an arc reference"),
        (b"A0,120", b"A0", "line 4: the record should have 3 fields"),
        (b"A0,120", b"A0,120,", "line 4: the record should have 3 fields"),
        (b"120", b"1.5", "line 4: expected an integer"),
        (b"120", b"9" * 19, "line 4: .* 64 bits"),
        (b'"Quay"', b'"Quay', "line 4: a quotation mark"),
        (b"Quay", b"Q" * 80, "line 4: the line has 89 characters"),
        (b"Quay", (b"Q" * 70 + b"\\\n") * 70, "line 62: a string is longer"),
        (b"* Arcs", b"* Edges", r"line 6: expected '\* Arcs'"),
        (b"* Checksum 997667799\n", b"", "line 9: the file ends"),
    ],
)
def test_a_malformed_line_is_named(old, new, message):
    with pytest.raises(dgl.FormatError, match=message):
        from_bytes(FERRY.replace(old, new))


@pytest.mark.parametrize(
    ("new", "message"),
    [(b"V1,A0,35", "line 7: A0 is in"), (b"V1,A1,35", "line 5: A1 is in"), (b"0,0,35", "line 7")],
)
def test_a_bad_chain_is_named(new, message):
    with pytest.raises(dgl.FormatError, match=message):
        from_bytes(FERRY.replace(b"V1,0,35", new).replace(b"997667799", b"-1"))


def test_every_cut_is_refused():
    for length in range(len(FERRY) - 1):
        with pytest.raises(dgl.FormatError):
            from_bytes(FERRY[:length], "graphbase")


def test_a_long_string_breaks_at_column_78():
    graph = dgl.FlatGraph.from_arrays(
        [], [], nodes=[0], node_attrs={"name": ["n"], "u": ["x" * 160]}
    )
    lines = written(graph)[0].splitlines()[3:6]
    assert lines == [b'"n",0,"' + b"x" * 71 + b"\\", b"x" * 78 + b"\\", b"x" * 11 + b'"']


PLAIN = re.sub(r'["\\\n]', "", ALPHABET)
TEXTS = st.one_of(
    st.text(PLAIN, max_size=8),
    st.builds(str.__mul__, st.sampled_from(["*", " ", ",", "x"]), st.integers(60, 240)),
    st.builds(str.__mul__, st.text(min_size=1, max_size=3), st.sampled_from([1, 40, 4095, 4096])),
)


@given(trees(costs=st.integers(-(2**63), 2**63 - 1), most_nodes=4), st.data())
def test_any_graph_round_trips(tree, data):
    nodes = list(tree.nodes())
    for node in nodes:
        node.attrs.update({name: data.draw(TEXTS) for name in ("name", "y", "z")})
    file, bits = written(tree)
    graph = from_bytes(file)
    texts = [text for node in nodes for text in node.attrs.values()]
    assert bool(bits & 2) == any(len(text) > 4095 for text in texts)
    assert bool(bits & 16) == any(set(text[:4095]) - set(PLAIN) for text in texts)
    for number, node in enumerate(nodes):
        found = graph.node(number).attrs
        assert found.get("u", number) == node.id
        for name, text in node.attrs.items():
            assert found[name] == "".join(c if c in PLAIN else "?" for c in text[:4095])
        ways = [(nodes[e.target].id, e.cost) for e in graph.out_edges(number) if e.target != number]
        expected = [(e.target, e.cost) for e in tree.out_edges(node.id) if e.target != node.id]
        assert ways == expected
    assert written(graph) == (through_checksum(file), 0)


def test_columns_take_free_fields_and_the_rest_is_reported():
    columns = {"lanes": [2], "width": [0.1], "raw": [b"x"], "more": [1]}
    graph = dgl.FlatGraph.from_arrays(["p"], ["q"], [2.0], edge_attrs=columns)
    with pytest.warns(dgl.LossWarning, match="'raw' was left out; .*'more' was left out") as caught:
        found = from_bytes(to_bytes(graph, "graphbase"))
    assert caught[0].filename.endswith("support.py")
    assert found.edge(0).attrs == {"order": 0, "a": 2, "b": "0.1"}
    assert found.node_attrs["name"].tolist() == ["p", "q"]


@pytest.mark.parametrize("cost", [0.5, math.inf])
def test_a_fractional_cost_is_refused_with_the_remedy(cost, tmp_path):
    with pytest.raises(dgl.CostError, match=r"edge 1 \('a' -> 'b'\).*with_costs"):
        dgl.save(tree_of(f"a>b:{cost}"), tmp_path / "g.gb")
    assert not list(tmp_path.iterdir())


JSON = st.recursive(
    st.none() | st.integers(-2, 5) | st.text("ISVAZX*", max_size=15), st.lists, max_leaves=8
)


@given(st.data())
def test_changed_metadata_gives_a_valid_file_or_an_error(data):
    graph = from_bytes(ODD)
    rest = json.loads(graph.metadata["graphbase"])
    rest[data.draw(st.sampled_from(sorted(rest)))] = data.draw(JSON)
    graph.metadata = {"graphbase": json.dumps(rest)}
    try:
        file = written(graph)[0]
    except dgl.FormatError as error:
        assert "metadata" in str(error)
    else:
        assert np.array_equal(from_bytes(file).to_arrays()[2], [5, -4])


def test_the_command_prints_the_warning(tmp_path):
    dgl.save(tree_of("a>b:1"), tmp_path / "g.dgl")
    status, _, error = run(f"convert {tmp_path}/g.dgl {tmp_path}/g.gb")
    assert status == 0 and error.startswith("dgl: warning: the nodes were renumbered")
