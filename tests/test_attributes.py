"""Typed columns with missing values, and prioritizers over them, in every state."""

import math
import random

import numpy as np
import pytest
from hypothesis import assume, example, given
from hypothesis.extra import numpy as any_numpy

import dgl
from dgl.storage import storage_of

from support import from_bytes, ids, to_bytes, tree_of

RECORD = np.dtype([("a", "<i2"), ("b", "<f8", (2,))], align=True)
VALUES = {
    "big": 12345678901,
    "sum": 0.1 + 0.2,
    "flag": False,
    "digit": "2",
    "empty": "",
    "nul": "a\0",
    "raw": b"\0\xff\0",
    "minus zero": -0.0,
    "single": np.float32(0.1),
    "small": np.uint8(200),
    "huge": np.uint64(2**64 - 1),
    "day": np.datetime64("2024-02-29"),
    "span": np.timedelta64(5, "ms"),
    "complex": np.complex64(1 + 2j),
    "void": np.void(b"abc"),
    "vector": np.array([[1, 2], [3, 4]], np.int16),
    "record": np.array([(7, [0.5, 1.5])], RECORD)[0],
}


def test_each_value_keeps_its_type_and_bits(in_state, version):
    tree = dgl.TreeGraph(version)
    tree.add_node(1, VALUES)
    tree.add_edge(1, 2, attrs=VALUES)
    tree.add_edge(2, 1, attrs={"big": None})
    graph = in_state(tree)
    for attrs in (graph.node(1).attrs, graph.edges().first().attrs):
        assert list(attrs) == list(VALUES)
        for name, value in VALUES.items():
            assert (type(attrs[name]), repr(attrs[name])) == (type(value), repr(value))
    assert graph.node(2).attrs == graph.edges().last().attrs == {}
    with pytest.raises(KeyError, match="big"):
        graph.node(2).attrs["big"]


@given(any_numpy.arrays(any_numpy.nested_dtypes(max_itemsize=200, max_leaves=4), 2))
@example(np.ones(2, [("a", ">i4", (2,))]))
def test_any_fixed_size_type_that_is_saved_loads_again(values):
    assume(values.dtype.itemsize and values.dtype.kind != "U")
    try:
        flat = dgl.FlatGraph.from_arrays([1], [2], node_attrs={"x": values})
    except dgl.InputError as error:
        assume("no fixed, portable size" not in str(error))  # a field of no bytes
        raise
    back = from_bytes(to_bytes(flat)).node_attrs["x"]
    assert back.dtype == values.dtype.newbyteorder("=")
    assert repr(back.tolist()) == repr(values.astype(back.dtype).tolist())


def test_the_padding_of_a_record_is_not_saved():
    def saved(fill):
        records = np.frombuffer(bytearray(fill * RECORD.itemsize), RECORD)
        records["a"], records["b"] = 1, 2
        return to_bytes(dgl.FlatGraph.from_arrays([1], [1], node_attrs={"x": records}))

    assert saved(b"\0") == saved(b"\xff")


def test_columns_as_arrays():
    tree = dgl.TreeGraph()
    tree.add_edge(5, 6, id=2, attrs={"all": 20, "some": 1.5, "name": "b", **VALUES})
    tree.add_edge(6, 5, id=1, attrs={"all": 10})
    columns = from_bytes(to_bytes(tree)).edge_attrs
    assert type(columns["all"]) is np.ndarray
    assert columns["all"].tolist() == [10, 20]
    assert columns["some"].tolist() == [None, 1.5]
    assert columns["name"].tolist() == [None, "b"]
    assert columns["vector"].shape == (2, 2, 2)
    again = dgl.FlatGraph.from_arrays([6, 5], [5, 6], edge_attrs=columns)
    assert list(again.edges()) == list(tree.edges())
    with pytest.raises(KeyError, match="'all', 'some'"):
        columns["other"]


def test_integers_and_floats_share_a_float_column():
    tree = dgl.TreeGraph()
    tree.add_node(1, {"x": 24})
    tree = tree.flatten().unflatten()
    tree.add_node(2, {"x": 24.9})
    tree.add_node(3, {"x": 3})
    assert tree.flatten().node_attrs["x"].tolist() == [24, 24.9, 3]


@pytest.mark.parametrize("flatten_first", [False, True])
@pytest.mark.parametrize(
    ("old", "new"),
    [(1, "1"), (1, True), ("a", b"a"), (2**53 + 1, 0.5), (0.5, 2**53 + 1), (1, 2**64), (1, [1])],
)
def test_a_value_that_would_change_is_refused(old, new, flatten_first):
    tree = dgl.TreeGraph()
    tree.add_node(1, {"x": old})
    tree = tree.flatten().unflatten() if flatten_first else tree
    before = to_bytes(tree)
    with pytest.raises(dgl.InputError, match=r"edge \(2 -> 3\): attribute 'x'"):
        tree.add_edge(2, 3, attrs={"fine": 1, "x": {new} if new != [1] else new})
    with pytest.raises(dgl.InputError, match="node 2: attribute 'x'"):
        tree.add_node(2, {"fine": 1, "x": new})
    assert to_bytes(tree) == before
    with pytest.raises(dgl.InputError, match=r"row \d of the node column 'x'"):
        dgl.FlatGraph.from_arrays([1], [2], node_attrs={"x": [old, new]})


def test_flat_edits_attributes_by_record_and_by_array():
    flat = dgl.FlatGraph.from_arrays(
        [1, 2], [2, 3], edge_attrs={"n": [1, 2], "gap": [None, 0.5], "name": ["a", None]}
    )
    before = flat.unflatten()
    flat.edge_attrs["n"] += 10
    flat.edge_attrs["gap"][0] = 7
    flat.edge_attrs["gap"][1] = np.ma.masked
    flat.edge_attrs["name"][1] = "longer"
    del flat.edge(1).attrs["n"]
    flat.edge(2).attrs["new"] = True
    flat.node_attrs["z"] = np.arange(3.0)
    after = from_bytes(to_bytes(flat))
    assert after.edge(1).attrs == {"gap": 7, "name": "a"}
    assert after.edge(2).attrs == {"n": 12, "name": "longer", "new": True}
    assert after.node(3).attrs == {"z": 2}
    assert flat.edge_attrs["n"].tolist() == [None, 12]
    assert before.edge(1).attrs == {"n": 1, "name": "a"}
    del flat.node_attrs["z"]
    assert not flat.node_attrs


@pytest.mark.parametrize("name", ["vector", "record", "void"])
def test_the_array_of_a_compound_column_follows_edits_by_record(name):
    flat = dgl.FlatGraph.from_arrays([1], [2], node_attrs={name: [VALUES[name], None]})

    def masks():
        return [flat.node_attrs[name].mask[i : i + 1].tobytes() for i in range(2)]

    before = masks()
    flat.node(2).attrs[name] = flat.node(1).attrs.pop(name)
    assert masks() == before[::-1] != before


def test_flat_refuses_what_a_column_cannot_hold():
    flat = dgl.FlatGraph.from_arrays([1], [2], edge_attrs={"n": np.int8([1]), "name": ["a"]})
    for value in (300, 0.5, "1"):
        with pytest.raises(dgl.InputError, match="attribute 'n' of edge 1"):
            flat.edge(1).attrs["n"] = value
    flat.edge_attrs["name"][0] = 5
    with pytest.raises(dgl.InputError, match="attribute 'name' of edge 1"):
        to_bytes(flat)


def test_a_stored_array_is_not_the_callers():
    tree, vector = dgl.TreeGraph(), np.zeros(2)
    tree.add_node(1, {"v": vector})
    flat = dgl.FlatGraph.from_arrays([1], [2], node_attrs={"v": vector})
    vector[:] = 9
    assert tree.node(1).attrs["v"].tolist() == flat.node_attrs["v"].tolist() == [0, 0]


@pytest.mark.parametrize(
    ("values", "order"),
    [
        ([2.0, None, math.nan, -math.inf, 2.0], [4, 1, 5, 3, 2]),
        (["é", "z", None, "", "Z"], [4, 5, 2, 1, 3]),
        ([np.void(b"\xff\0"), np.void(b"\1\2"), None, np.void(b"\1\0")], [4, 2, 1, 3]),
        ([np.datetime64("NaT", "D"), np.datetime64("2020-01-01"), None], [2, 1, 3]),
    ],
)
def test_order_by_attribute(in_state, version, values, order):
    tree = dgl.TreeGraph(version)
    tree.prioritize_nodes("x")
    for node, value in enumerate(values, 1):
        tree.add_node(node, {"x": value})
        tree.add_edge(node, 1, attrs={"x": value})
    graph = in_state(tree)
    assert (graph.node_prioritizers, graph.edge_prioritizers) == (("x",), ())
    assert ids(graph.nodes(by="x")) == ids(graph.edges(by="x")) == order
    assert ids(graph.in_edges(1, by="x") if version > 1 else graph.edges(by="x")) == order
    for ordered in (graph.nodes, graph.edges, lambda by: graph.out_edges(1, by)):
        with pytest.raises(KeyError, match="'x'"):
            ordered(by="y")


def ranked():
    tree = dgl.TreeGraph()
    tree.prioritize_nodes("rank")
    for node in (1, 2, 3):
        tree.add_node(node, {"rank": node})
    return tree


def test_a_prioritizer_follows_writes_into_an_array():
    flat = from_bytes(to_bytes(ranked()))
    ranks, cursor = flat.node_attrs["rank"], flat.nodes(by="rank")
    assert cursor.next().id == 1
    ranks[0] = 9
    assert cursor.first().id == 2
    for graph in (flat, flat.unflatten(), from_bytes(to_bytes(flat))):
        assert ids(graph.nodes(by="rank")) == [2, 3, 1]


def test_a_prioritizer_follows_edits_of_its_file(tmp_path):
    path = tmp_path / "ranked.dgl"
    dgl.save(ranked(), path)
    early = dgl.open(path)
    assert ids(early.nodes(by="rank")) == [1, 2, 3]
    with dgl.open(path, "r+") as writer:
        writer.node_attrs["rank"][0] = 9
        for graph in (writer, early, dgl.open(path), dgl.load(path)):
            assert ids(graph.nodes(by="rank")) == [2, 3, 1]
    for graph in (early, dgl.open(path), dgl.load(path)):
        assert ids(graph.nodes(by="rank")) == [2, 3, 1]


def test_changing_the_ordering_attribute_under_a_tree_traverser_raises():
    with pytest.raises(dgl.ChangedError, match="'rank'"):
        for node in ranked().nodes(by="rank"):
            node.attrs["rank"] += 10


def test_values_without_an_order_cannot_be_prioritized():
    tree = ranked()
    tree.add_node(1, {"v": np.zeros(2)})
    for graph in (tree, tree.flatten()):
        with pytest.raises(dgl.InputError, match="no order"):
            graph.prioritize_nodes("v")
        assert graph.node_prioritizers == ("rank",)


def test_a_greedy_loop_does_logarithmic_work_a_step(version, monkeypatch):
    count, generator = 4096, random.Random(1)
    costs = [generator.randrange(1000) for _ in range(count)]
    tree = dgl.FlatGraph.from_arrays([0] * count, range(count), costs, version).unflatten()
    tree.prioritize_edges("cost")
    for cost in costs[:500]:
        tree.add_edge(0, 1, cost)
    members, looks = type(storage_of(tree).edges), []
    mark = members.mark
    monkeypatch.setattr(members, "mark", lambda *a, **k: looks.append(1) or mark(*a, **k))
    taken = []
    while edge := tree.edges(by="cost").first():
        taken.append(edge.cost)
        tree.remove_edge(edge)
    assert taken == sorted(costs + costs[:500])
    assert len(looks) < len(taken) * (math.log2(count) + 6)


def test_a_removed_items_attributes_can_be_read_but_not_written():
    tree = tree_of("1>2:1")
    edge = tree.edge(1)
    edge.attrs["name"] = "old"
    tree.remove_edge(1)
    tree.add_edge(1, 2, id=1)
    assert edge.attrs == {"name": "old"}
    with pytest.raises(KeyError, match="removed"):
        edge.attrs["name"] = "new"


def test_metadata_travels_with_the_graph_and_its_parts(tmp_path):
    tree = dgl.TreeGraph()
    tree.add_edge(1, 2)
    tree.metadata = texts = {"crs": "EPSG:4326", "title": "Töölö"}
    dgl.save(tree, tmp_path / "g.dgl")
    graph = dgl.open(tmp_path / "g.dgl")
    for each in (graph, graph.unflatten(), dgl.subgraph(graph, [1]), dgl.depth_spanning(graph, 2)):
        assert each.metadata == texts
    for bad in ({"a": 1}, ["a"], {"a": "\ud800"}):
        with pytest.raises(dgl.InputError):
            tree.metadata = bad
    for mode in ("r", "r+"):
        with pytest.raises(dgl.StateError):
            dgl.open(tmp_path / "g.dgl", mode).metadata = {}
