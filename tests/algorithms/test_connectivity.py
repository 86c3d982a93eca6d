import math

import networkx as nx
import pytest
from hypothesis import given
from hypothesis import strategies as st

import dgl

from support import FILES, dump, helsinki, ids, to_networkx, tree_of, trees


@given(trees(most_nodes=14), st.booleans())
def test_components_against_networkx(tree, strong):
    find = nx.strongly_connected_components if strong else nx.weakly_connected_components
    expected = sorted(map(sorted, find(to_networkx(tree, closed_too=True))))
    labels = dgl.components(tree, strong=strong)
    assert [tree.node_ids[labels == i].tolist() for i in range(labels.max() + 1)] == expected
    parts = [dump(part) for part in dgl.component_graphs(tree, strong)]
    assert parts == [dump(dgl.subgraph(tree, nodes)) for nodes in expected]


@given(trees(most_nodes=14), st.integers(0, 20))
def test_bridges_and_articulation_points_against_networkx(tree, thinning):
    for edge in list(tree.edges())[:thinning]:
        tree.remove_edge(edge)
    peer = nx.MultiGraph([edge[1:3] for edge in tree.edges()])
    expected = set(map(frozenset, nx.bridges(peer)))
    assert dgl.bridges(tree) == [e.id for e in tree.edges() if frozenset(e[1:3]) in expected]
    assert dgl.articulation_points(tree) == sorted(nx.articulation_points(peer))


def test_helsinki(in_state):
    graph = in_state(helsinki().unflatten())
    assert [dgl.components(graph, strong).max() + 1 for strong in (False, True)] == [8, 126]
    parts = list(dgl.component_graphs(graph))
    assert {type(part) for part in parts} == {type(graph)}
    assert sorted((e for part in parts for e in part.edges()), key=lambda e: e.id) == list(
        graph.edges()
    )


def test_subgraph(in_state, version):
    tree = tree_of("a>b:1 b>c:2 c>a:3 a>a:4 d", version)
    tree.node("c").attrs["x"] = 1.5
    graph = in_state(tree)
    part = dgl.subgraph(graph, iter("cadc"))
    assert type(part) is type(graph)
    assert (ids(part.nodes()), ids(part.edges())) == (["a", "c", "d"], [3, 4])
    assert part.node("c").attrs == {"x": 1.5}
    assert dgl.subgraph(graph, []).node_count == 0
    with pytest.raises(KeyError, match="'z'"):
        dgl.subgraph(graph, ["a", "z"])


def test_to_undirected_pairs_opposite_edges(in_state, version):
    tree = tree_of("b>a:7 a>b:5 a>b:9 b>c:1 c>c:2 z", version)
    tree.edges().first().attrs["name"] = "Quay"
    graph = in_state(tree)
    both = dgl.to_undirected(graph)
    assert (type(both), both.version, both.node_count) == (type(graph), 3, 4)
    assert list(both.edges()) == [
        (1, "b", "a", 5, False, {"name": "Quay"}),
        (3, "a", "b", 9, False, {}),
        (4, "b", "c", 1, False, {}),
        (5, "c", "c", 2, False, {}),
    ]
    assert dgl.to_undirected(graph, combine=lambda a, b: a / b).edge(1).cost == 7 / 5
    with pytest.raises(dgl.CostError, match=r"edge 1 .* NaN"):
        dgl.to_undirected(graph, combine=lambda a, b: math.nan)


def test_to_undirected_draws_ids_for_those_that_repeat():
    both = dgl.to_undirected(
        dgl.FlatGraph.from_arrays([1, 2, 3], [2, 3, 4], version=1, ids=[5, 5, 6])
    )
    assert [edge[:3] for edge in both.edges()] == [(5, 1, 2), (6, 3, 4), (7, 2, 3)]
    assert ids(dgl.to_undirected(dgl.load(FILES / "dglib/lines-v1-w4.dglib")).edges()) == [
        -2,
        -1,
        2,
    ]


@given(trees())
def test_to_undirected_against_networkx(tree):
    peer, source = to_networkx(tree), tree.node_ids[0]
    peer.add_edges_from(list(peer.reverse().edges(data=True)))
    expected = nx.single_source_dijkstra_path_length(peer, source)
    assert dict(dgl.Search(dgl.to_undirected(tree), source)) == expected
