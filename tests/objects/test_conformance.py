"""One suite for the three kinds of object graph."""

import copy
import math
import pickle
import subprocess
import sys

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import dgl
from dgl.objects import Edge, ListGraph, MatrixGraph, Node, PersistentGraph

pytestmark = pytest.mark.parametrize("kind", [ListGraph, MatrixGraph, PersistentGraph])


class Hostile:
    def __eq__(self, other):
        raise AssertionError("a label was compared")

    __lt__ = __gt__ = __hash__ = __bool__ = __eq__


def edited(graph, method, *arguments):
    result = getattr(graph, method)(*arguments)
    return result if isinstance(graph, PersistentGraph) else graph


@pytest.fixture
def abc():
    return [Node(name, Hostile()) for name in "abc"]


def test_reading(kind, abc):
    a, b, c = abc
    ab, ac, cc = Edge(a, 0, b, Hostile()), Edge(a, 2.5, c, np.arange(3)), Edge(c, 1, c, len)
    graph = kind([c, b, a], [cc, ac, ab])
    assert (graph.nodes(), graph.edges()) == ([a, b, c], [ab, ac, cc])
    assert (graph.node_count, graph.edge_count, graph.total_cost) == (3, 3, 3.5)
    assert graph.node_ids.tolist() == ["a", "b", "c"]
    assert graph.edge_ids.tolist() == [ab.id, ac.id, cc.id]
    assert graph.node("a") is a and graph.edge(ab.id) is ab
    assert (graph.out_edges(a), graph.in_edges("c"), graph.neighbors(a)) == (
        [ab, ac],
        [ac, cc],
        [b, c],
    )
    assert graph.adjacent(a, b) and not graph.adjacent(b, a)
    assert graph.has_edge(a, b, 0) and graph.has_edge("a", "c") and not graph.has_edge(a, c, 0)
    assert graph.edge_between(a, c) is ac and graph.edge_between(c, a) is None
    assert a in graph and "a" in graph and ab in graph
    assert Node("a") not in graph and Edge(a, 0, b) not in graph and [] not in graph
    assert str(graph).splitlines()[1:] == [
        "  'a' -> 'b' (0), 'c' (2.5)",
        "  'b'",
        "  'c' -> 'c' (1)",
    ]


def test_graphs_share_objects_and_stay_apart(kind, abc):
    a, b, _ = abc
    first = kind(abc, [(a, 1, b)])
    second = edited(copy.copy(first), "remove_node", a)
    b.data = "new"
    assert first.node("b").data == second.node("b").data == "new"
    assert (first.edge_count, second.edge_count, second.in_edges(b)) == (1, 0, [])


def test_equality(kind, abc):
    a, b, _ = abc
    graph = kind(abc, [(a, 1, b, Hostile())])
    assert graph == graph.copy() == ListGraph(abc, [(a, 1, b, Hostile())])
    for other in (kind(abc), kind(abc, [(a, 2, b)]), kind("abc", [("a", 1, "b")]), None):
        assert graph != other


def test_refused_calls_change_nothing(kind, abc):
    a, b, c = abc
    ab, stranger = Edge(a, 1, b), Node("b")
    graph = kind([a, b], [ab])
    for error, method, *arguments in [
        (dgl.NotFoundError, "adjacent", a, c),
        (dgl.NotFoundError, "adjacent", stranger, a),
        (dgl.NotFoundError, "out_edges", "z"),
        (dgl.NotFoundError, "edge", -1),
        (dgl.NotFoundError, "add_edge", a, 1, c),
        (dgl.NotFoundError, "add_edge", Edge(stranger, 1, a)),
        (dgl.NotFoundError, "add_edges", [(b, 1, a), ab, (a, 1, c)]),
        (dgl.NotFoundError, "remove_node", stranger),
        (dgl.NotFoundError, "remove_edge", b, a),
        (dgl.NotFoundError, "remove_edge", Edge(a, 1, b, id=ab.id)),
        (dgl.InputError, "add_node", stranger),
        (dgl.InputError, "add_node", []),
        (dgl.InputError, "add_nodes", [c, a, stranger]),
        (dgl.InputError, "add_edge", Edge(b, 1, a, id=ab.id)),
        (dgl.InputError, "add_edges", [(b, a)]),
        (dgl.CostError, "add_edge", b, math.nan, a),
        (dgl.CostError, "add_edge", b, "1", a),
    ]:
        with pytest.raises(error):
            getattr(graph, method)(*arguments)
        assert (graph.nodes(), graph.edges(), graph.out_edges(b)) == ([a, b], [ab], [])


def test_parallel_edges(kind, abc):
    a, b, _ = abc
    edges = [Edge(a, 2, b, "x"), Edge(a, 2, b, "x"), Edge(a, 1, b)]
    if kind is MatrixGraph:
        with pytest.raises(dgl.InputError, match="one edge for each ordered pair"):
            kind(abc, edges)
        return
    graph = edited(kind(abc, edges), "remove_edge", edges[1])
    assert graph.edges_between(a, b) == edges[::2] and graph.edge_between(a, b) is edges[2]
    assert edited(graph, "remove_edge", a, b).edge_count == 0


STEPS = st.lists(st.tuples(st.integers(0, 4), st.integers(0, 5), st.integers(0, 5)), max_size=50)


@given(steps=STEPS)
def test_against_a_model(kind, steps):
    pool = [Node(i, Hostile()) for i in range(6)]
    graph, nodes, edges, history = kind(), set(), [], []
    for step, i, j in steps:
        a, b = pool[i], pool[j]
        old = [edge for edge in edges if (edge.source, edge.target) == (a, b)]
        if a not in nodes or b not in nodes:
            graph, nodes = edited(graph, "add_nodes", [a, b]), nodes | {a, b}
        elif step == 0:
            graph, nodes = edited(graph, "remove_node", a), nodes - {a}
            edges = [edge for edge in edges if a not in (edge.source, edge.target)]
        elif old and (step == 1 or kind is MatrixGraph):
            graph, edges = (
                edited(graph, "remove_edge", old[0]),
                [e for e in edges if e is not old[0]],
            )
        else:
            edges = [*edges, Edge(a, step, b, Hostile())]
            graph = edited(graph, "add_edge", edges[-1])
        history.append((graph if kind is PersistentGraph else graph.copy(), nodes, edges))
    for graph, nodes, edges in history:
        assert (graph.nodes(), graph.edges()) == (sorted(nodes), edges)
        for node in nodes:
            assert graph.out_edges(node) == [edge for edge in edges if edge.source is node]
            assert graph.in_edges(node) == [edge for edge in edges if edge.target is node]


def test_pickle_keeps_sharing(kind):
    a, b = Node((0, 1)), Node(data=5)
    graphs = [kind([a, b], [(a, 2, b, "x")]), kind([a])]
    a.data = graphs[0]
    first, second = pickle.loads(pickle.dumps(graphs))
    assert first.node((0, 1)) is second.node((0, 1)) and second.node((0, 1)).data is first
    assert (first.edges()[0].label, first.node(b.id).data) == ("x", 5)


def test_items_have_identity_and_order(kind):
    a, b = Node(data=Hostile()), Node(data=Hostile())
    one, two = Edge(b, 1, a, Hostile()), Edge(b, 1, a, Hostile())
    assert len({a, b, one, two}) == 4 and a < b and sorted([two, one]) == [one, two]
    assert kind([b, a]).nodes() == [a, b]
    for item, field in ((a, "id"), (one, "cost"), (one, "source")):
        with pytest.raises(AttributeError):
            setattr(item, field, 1)


def test_python_o_drops_only_these_checks(kind):
    code = f"""
import dgl
from dgl.objects import *
graph, a = {kind.__name__}(), Node()
assert False
graph.add_edge(a, 1, a), graph.adjacent(a, Node())
try:
    dgl.TreeGraph().add_edge(1, 2, float("nan"))
except dgl.CostError:
    print("checked")
"""
    assert subprocess.check_output([sys.executable, "-O", "-c", code], text=True) == "checked\n"
