"""Traversers as cursors, and the records that compiled code makes for them."""

import copy
import pickle
import sys
from collections.abc import MutableMapping
from concurrent.futures import ThreadPoolExecutor
from itertools import chain

import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import dgl

from support import to_networkx, tree_of, trees

MOVES = st.lists(st.sampled_from(["next", "previous", "first", "last", 1, 2, 3, 99]), max_size=12)


@given(trees(versions=(2, 3)), MOVES)
def test_a_flat_graphs_cursors_move_as_those_of_an_edited_tree(tree, moves):
    node = tree.nodes().first().id

    def visited(traverser):
        found = [
            traverser.find(m) if isinstance(m, int) else getattr(traverser, m)() for m in moves
        ]
        return found, list(copy.copy(traverser)), list(traverser), list(reversed(traverser))

    for make in (
        lambda graph: graph.nodes(),
        lambda graph: graph.edges(),
        lambda graph: graph.edges(by="cost"),
        lambda graph: graph.out_edges(node),
        lambda graph: graph.in_edges(node, by="cost"),
    ):
        expected = visited(make(tree))
        assert expected[1] == expected[2]
        assert (
            visited(make(tree.flatten())) == visited(make(tree.flatten().unflatten())) == expected
        )


def test_edges_in_any_order_of_ids_have_their_own_ends(version):
    sources, targets = np.random.default_rng(0).integers(0, 3000, (2, 2000)) ** 2
    graph = dgl.FlatGraph.from_arrays(sources, targets, version=version, nodes=range(0, 9000, 7))
    expected = list(zip(sources.tolist(), targets.tolist(), strict=True))
    assert [edge[1:3] for edge in graph.edges()] == expected
    assert [edge[1:3] for edge in reversed(graph.edges())] == expected[::-1]


def test_a_record_is_an_ordinary_named_tuple(in_state):
    tree = tree_of("a>b:2")
    tree.edge(1).attrs["name"] = "Quay"
    graph = in_state(tree)
    edge, node = next(graph.edges()), next(graph.nodes())
    assert type(edge) is dgl.Edge and edge == (1, "a", "b", 2, True, {"name": "Quay"})
    assert type(node) is dgl.Node and node == ("a", dgl.Status.HEAD, {})
    assert edge._replace(cost=3).cost == 3 and pickle.loads(pickle.dumps(edge)) == edge
    assert isinstance(edge.attrs, MutableMapping) and edge.attrs.get("none", default=4) == 4
    step = dgl.shortest_path(graph, "a", "b").steps()[0]
    assert type(step) is dgl.Step and hash(step) == hash(tuple(step))


def test_a_value_that_was_read_follows_every_kind_of_edit():
    graph = dgl.FlatGraph.from_arrays([1], [2], edge_attrs={"n": [1], "s": ["x"]})
    tree = graph.unflatten()
    for attrs in (graph.edge(1).attrs, tree.edge(1).attrs):
        assert (attrs["n"], attrs["s"]) == (1, "x")
        attrs["n"], attrs["s"] = 2, "y"
        assert (attrs["n"], attrs["s"]) == (2, "y")
        del attrs["n"]
        assert attrs.get("n") is None
    attrs = graph.edge(1).attrs
    graph.edge_attrs["n"][0] = 3
    assert attrs["n"] == 3
    graph.edge_attrs["n"] = [0.5]
    assert attrs["n"] == 0.5


def test_a_traverser_says_what_it_is(in_state):
    graph = in_state(tree_of("a>b:1 a>c:1 a>c:1"))
    assert [
        repr(each)
        for each in (
            graph.nodes(),
            graph.edges(by="cost"),
            graph.out_edges("a"),
            graph.in_edges("b", by="cost"),
            graph.edges_between("a", "c"),
        )
    ] == [
        "<Traverser over nodes, 3 in all>",
        "<Traverser over edges by 'cost', 3 in all>",
        "<Traverser over the edges out of node 'a', 3 in all>",
        "<Traverser over the edges into node 'b' by 'cost', 1 in all>",
        "<Traverser over the edges from node 'a' to node 'c', 2 in all>",
    ]
    edges = graph.edges()
    graph.close() if graph.state == "FLAT" else graph.add_node("z")
    assert repr(edges) == "<Traverser over edges, of a graph that has been closed or changed>"


@given(trees())
def test_neighbors_and_has_edge_against_networkx(tree):
    peer = to_networkx(tree, closed_too=True)
    for graph in (tree, tree.flatten(), tree.flatten().unflatten()):
        for node in peer:
            assert graph.neighbors(node) == list(nx.neighbors(peer, node))
            assert [graph.has_edge(node, each) for each in peer] == [
                peer.has_edge(node, each) for each in peer
            ]


def test_an_unknown_node_has_no_edge_and_no_neighbors(in_state, version):
    graph = in_state(tree_of("a>b:1", version))
    assert not (graph.has_edge("a", "z") or graph.has_edge("z", "a") or graph.has_edge([], 1))
    with pytest.raises(dgl.NotFoundError, match="'z'"):
        graph.neighbors("z")


def test_a_deep_copy_is_another_cursor_at_the_same_place(in_state):
    edges = in_state(tree_of("1>2:1 2>3:1 3>4:1")).edges()
    next(edges)
    assert [edge.id for edge in copy.deepcopy(edges)] == [edge.id for edge in edges] == [2, 3]


@pytest.mark.parametrize("by", [None, "cost"])
def test_threads_that_share_a_trees_traverser_get_each_edge_once(by):
    tree = dgl.FlatGraph.from_arrays(range(3000), range(1, 3001)).unflatten()
    tree.prioritize_edges("cost")
    tree.add_edge(0, 2)
    edges, interval = tree.edges(by), sys.getswitchinterval()
    sys.setswitchinterval(1e-6)
    try:
        with ThreadPoolExecutor(3) as pool:
            parts = list(pool.map(lambda _: [edge.id for edge in edges], range(3)))
    finally:
        sys.setswitchinterval(interval)
    assert sorted(chain(*parts)) == list(range(1, 3002))
