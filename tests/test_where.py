"""`where=` on `nodes` and `edges`, against reading every item."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import dgl
from dgl.flat import matching

from support import ids, tree_of

COLUMNS = {
    "n": [-1, 0, 1, 2**53 + 1],
    "x": [0, 1, 0.5, -0.0, math.nan, math.inf],
    "name": ["", "a", "ab", "ä", "a" * 40],
    "raw": [b"", b"a", b"a\0"],
    "open": [True, False],
    "small": [np.int8(1), np.int8(-1), 300],
}
ATTRS = st.fixed_dictionaries(
    {}, optional={name: st.sampled_from([None, *values]) for name, values in COLUMNS.items()}
)
COSTS = [0, 1, 2, 0.5, 2**40]
SOUGHT = [None, 1.0, 2.0**53, 2**70, "\ud800", *COSTS, *(v for c in COLUMNS.values() for v in c)]
NAMES = st.sampled_from([*COLUMNS, "cost"])
EDITS = st.lists(
    st.tuples(st.sampled_from("aaarsc"), st.integers(0, 5), st.sampled_from(COSTS), ATTRS),
    max_size=8,
)


def edit(tree, edits):
    for action, number, cost, attrs in edits:
        edges = list(tree.edges())
        if action == "a" or not edges:
            tree.add_edge(number, 0, cost, attrs, id=number if tree.version == 1 else None)
            tree.add_node(number, attrs)
        elif action == "r":
            tree.remove_edge(edges[number % len(edges)])
        elif action == "s":
            edges[number % len(edges)].attrs.update(attrs)
        else:
            tree.set_cost(edges[number % len(edges)], cost)


def is_equal(found, value):
    found, value = (v.item() if isinstance(v, np.generic) else v for v in (found, value))
    return found == value or (found != found and value != value)


@given(st.integers(1, 3), EDITS, EDITS, st.sets(NAMES), st.data())
def test_it_finds_what_reading_everything_finds(version, base, later, prioritized, data):
    tree = dgl.TreeGraph(version)
    for name in prioritized:
        tree.prioritize_edges(name)
        tree.prioritize_nodes(name)
    edit(tree, [("a", 9, 1, {name: values[0] for name, values in COLUMNS.items()}), *base])
    tree = tree.flatten().unflatten()
    edit(tree, later)
    for graph in (tree, tree.flatten()):
        for what, find in (("node", graph.nodes), ("edge", graph.edges)):
            items = [(item, {**item._asdict(), **item.attrs}) for item in find()]
            names = [*COLUMNS, "cost"] if what == "edge" else list(COLUMNS)
            wheres = [{name: data.draw(st.sampled_from(SOUGHT))} for name in names[-3:]]
            for _, values in items[:3]:
                chosen = data.draw(st.lists(st.sampled_from(names), min_size=1, max_size=3))
                wheres.append({name: values.get(name) for name in chosen})
            for where in wheres:
                assert list(find(where=where)) == [
                    item
                    for item, values in items
                    if all(is_equal(values.get(name), value) for name, value in where.items())
                ]


PAIR = np.dtype([("a", "i1"), ("b", "f4")])


@pytest.mark.parametrize("prioritized", [False, True])
@pytest.mark.parametrize(
    ("values", "equal", "unequal"),
    [
        (np.float32([0.1, 2]), [0.1, np.float32(0.1)], [np.float64(0.1), 1e300, "0.1"]),
        (np.uint64([2**63 + 1, 2]), [2**63 + 1], [2.0**63, -1, math.inf, math.nan]),
        (
            np.array([1, 2]),
            [1.0, True, np.complex64(1), np.array(1)],
            [1.5, np.complex64(1j), b"1"],
        ),
        (np.complex64([1, 2j]), [1, np.complex128(1)], [2, 2**2000]),
        (np.array([True, False]), [1, 1.0], [2, "True"]),
        (
            np.array(["2020-01-02", "NaT"], "M8[D]"),
            [np.datetime64("2020-01-02T00")],
            [np.datetime64("2020-01-02T01"), 18263, np.timedelta64(18263, "D")],
        ),
        (np.array(["NaT", 1], "m8[s]"), [np.timedelta64("NaT", "s")], [np.timedelta64(1, "M")]),
        (np.int16([[1, 2], [1, 3]]), [np.array([1.0, 2.0])], [1, np.array([1, 2, 3])]),
        (np.array([(1, math.nan), (1, 2)], PAIR), [np.array((1, math.nan), PAIR)[()]], [1]),
    ],
)
def test_numpy_types(in_state, values, equal, unequal, prioritized):
    tree = dgl.TreeGraph()
    for node, value in enumerate(values):
        tree.add_node(node, {"v": value})
    if prioritized and values.ndim == 1 and values.dtype.kind not in "cV":
        tree.prioritize_nodes("v")
    graph = in_state(tree)
    assert [ids(graph.nodes(where={"v": value})) for value in equal] == [[0]] * len(equal)
    assert [ids(graph.nodes(where={"v": value})) for value in unequal] == [[]] * len(unequal)


@pytest.fixture
def streets():
    tree = tree_of("a>b:5 b>c:4 c>d:3 d>a:2")
    for edge, name in zip(tree.edges(), ["Quay", "Pier", "Quay", "Quay"], strict=True):
        edge.attrs.update(name=name, lanes=edge.id % 2)
    return tree


def test_the_result_is_a_traverser(in_state, streets):
    graph = in_state(streets)
    found = graph.edges(where={"name": "Quay"})
    assert repr(found) == "<Traverser over edges where {'name': 'Quay'}, 3 in all>"
    assert (found.last().id, found.previous().id, found.find(1).id) == (4, 3, 1)
    assert [found.find(each) for each in (2, 9, "1", None)] == [None] * 4
    assert ids(found) == [3, 4] and ids(reversed(found)) == [4, 3, 1]
    assert ids(graph.edges("cost", where={"name": "Quay"})) == [4, 3, 1]
    assert ids(graph.edges("lanes", where={"name": "Quay"})) == [4, 1, 3]
    assert ids(graph.edges(where={})) == [1, 2, 3, 4]


def test_mistakes_are_named(in_state, streets):
    for where, message in [
        ({"nmae": "Quay"}, "no edge column 'nmae'; the edge columns are 'name', 'lanes'"),
        ({"name": ["Quay"]}, r"where 'name': \['Quay'\] is not a"),
        ("name", "where must map"),
    ]:
        with pytest.raises(dgl.GraphError, match=message):
            in_state(streets).edges(where=where)


def test_it_is_never_stale(streets):
    streets.prioritize_edges("lanes")
    for graph in (streets.flatten(), streets):
        for edge in graph.edges(where={"lanes": 1}):
            edge.attrs["lanes"] = 2
        assert ids(graph.edges(where={"lanes": 2})) == [1, 3]
    graph = streets.flatten()
    graph.edge_attrs["lanes"][1] = 2
    graph.edge_attrs["cost"] = [4, 0, 0, 0]
    assert ids(graph.edges(where={"lanes": 2})) == [1, 2, 3]
    assert ids(graph.edges(where={"cost": 4})) == [1]
    found = streets.edges(where={"lanes": 2})
    streets.remove_edge(1)
    with pytest.raises(dgl.ChangedError):
        next(found)


def test_a_prioritizer_spares_the_scan(in_state, monkeypatch):
    def scan(column, key, rows):
        scanned.append(len(column) if rows is None else len(rows))
        return real(column, key, rows)

    tree, scanned, real = dgl.TreeGraph(), [], matching._scan
    for number in range(300):
        tree.add_edge(1, 2, attrs={"group": number // 3, "odd": number % 2})
    tree.prioritize_edges("group")
    monkeypatch.setattr(matching, "_scan", scan)
    assert ids(in_state(tree).edges(where={"odd": 1, "group": 7})) == [22, 24]
    assert max(scanned, default=0) <= 3
