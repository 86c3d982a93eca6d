"""The reading interface and its traversers, in every state."""

import pickle
from itertools import pairwise

import numpy as np
import pytest

import dgl
from dgl import Status

from support import dump, ids, tree_of

SMALL = "10>20:5 20>30:7 10>30:20 30>30:1 20>30:6 4>10:0 30>50:2 15"


def test_counts_and_statuses(in_state, version):
    graph = in_state(tree_of(SMALL, version))
    assert (graph.node_count, graph.edge_count, graph.total_cost) == (6, 7, 41)
    assert (graph.head_count, graph.tail_count, graph.alone_count) == (4, 4, 1)
    statuses = [graph.node(n).status for n in (4, 10, 15, 50)]
    assert statuses == [Status.HEAD, Status.HEAD | Status.TAIL, Status.ALONE, Status.TAIL]
    assert graph.state == ("FLAT" if isinstance(graph, dgl.FlatGraph) else "TREE")


def test_degrees(in_state):
    second, third = (in_state(tree_of(SMALL, version)) for version in (2, 3))
    assert (second.out_degree(30), second.in_degree(30), second.degree(30)) == (2, 4, 6)
    assert (third.out_degree(30), third.in_degree(30), third.degree(30)) == (6, 6, 6)


@pytest.mark.parametrize("stranger", ["10", 10.0, 11, True, None, 2**80, (10,), [10]])
def test_only_a_real_id_is_in_the_graph(in_state, stranger):
    graph = in_state(tree_of(SMALL + " 1"))
    assert stranger not in graph
    assert np.int16(10) in graph
    with pytest.raises(KeyError, match="is not in the graph"):
        graph.node(stranger)


def test_version_1_names_the_version_that_has_more(in_state):
    graph = in_state(tree_of(SMALL, 1))
    calls = [graph.edge, graph.in_edges, graph.in_degree, graph.degree, graph.edges().find]
    for call in [*calls, lambda node: dgl.distances(graph, node, reverse=True)]:
        with pytest.raises(dgl.VersionError, match="version 2"):
            call(10)


def test_a_two_way_edge_faces_away_from_the_node_asked(in_state):
    graph = in_state(tree_of("a-b:1 c>b:2 b-b:3", 3))
    assert [edge[:3] for edge in graph.out_edges("b")] == [(1, "b", "a"), (3, "b", "b")]
    assert [edge[:3] for edge in graph.in_edges("a")] == [(1, "b", "a")]
    assert ids(graph.edges_between("b", "c")) == []
    assert graph.edge(1)[:3] == (1, "a", "b")


@pytest.mark.parametrize(
    ("make", "row"),
    [
        (lambda g: g.nodes(), [4, 10, 15, 20, 30, 50]),
        (lambda g: g.edges(), [1, 2, 3, 4, 5, 6, 7]),
        (lambda g: g.edges(by="cost"), [6, 4, 7, 1, 5, 2, 3]),
        (lambda g: g.in_edges(30), [2, 3, 4, 5]),
        (lambda g: g.in_edges(30, by="cost"), [4, 5, 2, 3]),
    ],
)
def test_a_traverser_is_a_cursor(in_state, make, row):
    graph = in_state(tree_of(SMALL))
    cursor = make(graph)
    assert iter(cursor) is cursor
    assert len(cursor) == len(row)
    moves = [cursor.next(), cursor.next(), cursor.previous(), cursor.last(), cursor.previous()]
    assert ids(moves) == [row[0], row[1], row[0], row[-1], row[-2]]
    assert cursor.find(999) is None
    assert cursor.next().id == row[-1]
    assert [cursor.next(), cursor.next(), list(cursor)] == [None, None, []]
    assert cursor.previous().id == row[-1]
    assert cursor.find(row[1]).id == row[1]
    assert ids(cursor) == row[2:]
    assert cursor.first().id == row[0]
    assert cursor.previous() is None
    assert ids(cursor) == row
    assert make(graph).previous().id == row[-1]


def test_an_empty_traverser(in_state):
    cursor = in_state(tree_of("1")).out_edges(1)
    assert [cursor.first(), cursor.last(), cursor.next(), cursor.previous()] == [None] * 4


@pytest.mark.parametrize(
    "edit",
    [
        lambda t: t.add_node(99),
        lambda t: t.add_edge(4, 4),
        lambda t: t.remove_edge(1),
        lambda t: t.remove_node(15),
        lambda t: t.set_cost(1, 3),
    ],
)
@pytest.mark.parametrize("move", ["next", "previous", "first", "last", "__next__", "__len__"])
def test_changing_the_structure_under_a_traverser_raises(edit, move):
    tree = tree_of(SMALL)
    cursors = [tree.nodes(), tree.edges(), tree.edges(by="cost"), tree.out_edges(10)]
    edit(tree)
    for cursor in cursors:
        with pytest.raises(RuntimeError, match="changed under"):
            getattr(cursor, move)()


def test_attributes_and_refused_edits_leave_a_traverser_valid():
    tree = tree_of(SMALL)
    for edge in tree.edges(by="cost"):
        edge.attrs["cost"] = edge.attrs["seen"] = True
        with pytest.raises(dgl.CostError):
            tree.add_edge(1, 2, float("nan"))
    assert all(edge.attrs["seen"] for edge in tree.edges())


def test_records_are_values(in_state):
    tree = dgl.TreeGraph()
    tree.add_edge(1, 2, attrs={"shape": np.arange(3), "x": float("nan")})
    graph = in_state(tree)
    assert len({graph.edge(1), graph.edge(1), graph.node(1), graph.node(1)}) == 2
    assert type(pickle.loads(pickle.dumps(graph.edge(1))).attrs) is dict
    with pytest.raises(AttributeError):
        graph.edge(1).cost = 5
    with pytest.raises(TypeError, match="nodes"):
        list(graph)


def test_opaque_values_and_family_flags(in_state):
    tree = dgl.TreeGraph(opaque=range(-8, 8))
    tree.family = dgl.Family.PATH | dgl.Family.BIPARTITE
    graph = in_state(tree)
    assert (graph.opaque, graph.family) == (tuple(range(-8, 8)), 34)
    for bad in ([1, 2], [0.5] * 16, [2**63] * 16, 7):
        with pytest.raises(dgl.InputError, match="opaque"):
            tree.opaque = bad


@pytest.mark.parametrize("text", ["", "a b"])
def test_graphs_without_edges(in_state, version, text):
    graph = in_state(tree_of(text, version))
    assert graph.node_ids.tolist() == text.split()
    assert (graph.edge_count, graph.total_cost, graph.alone_count) == (0, 0, len(text.split()))
    assert dump(graph) == dump(tree_of(text, version))
    assert dgl.distances(graph, text.split()[:1]).tolist() == [0, np.inf][: graph.node_count]
    assert dgl.components(graph, strong=True).tolist() == [0, 1][: graph.node_count]
    assert dgl.components(graph).tolist() == [0, 1][: graph.node_count]
    assert len(list(dgl.component_graphs(graph))) == graph.node_count
    assert dgl.bridges(graph) == dgl.articulation_points(graph) == []
    assert dgl.minimum_spanning(dgl.to_undirected(graph)).node_count == graph.node_count


def test_awkward_ids_stay_apart(in_state, version):
    nodes = [-(2**63), -7, 7, 2**32 + 7, 2**53, 2**53 + 1, 2**63 - 1]
    tree = dgl.TreeGraph(version)
    for source, target in pairwise(nodes):
        tree.add_edge(source, target, id=target)
    graph = in_state(tree)
    assert graph.node_ids.tolist() == nodes
    path = dgl.shortest_path(graph, nodes[0], nodes[-1])
    assert (path.nodes, path.edges) == (nodes, nodes[1:])


@pytest.mark.parametrize("nodes", [[2**63 - 2, 2**63 - 1], [-(2**63), 1 - 2**63]])
def test_consecutive_ids_at_the_limits(in_state, nodes):
    flat = dgl.FlatGraph.from_arrays(nodes, nodes[::-1], ids=nodes)
    tree = flat.unflatten()
    tree.add_edge(*nodes, id=0)
    graph = in_state(tree)
    assert graph.node_ids.tolist() == flat.edge_ids.tolist() == nodes
    assert dgl.shortest_path(graph, *nodes[::-1]).edges == nodes[1:]
