import itertools
import math
from types import SimpleNamespace

import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import dgl

from support import dump, ids, shared, to_bytes, to_networkx, tree_of, trees

SPANNINGS = [dgl.depth_spanning, dgl.breadth_spanning, dgl.minimum_spanning]
SIGNED = st.integers(-5, 20) | st.sampled_from([math.inf, 0.25])


def keep_all(step):
    return False


def pairs(graph):
    return {frozenset(edge[1:3]) for edge in graph.edges()}


@given(trees(costs=SIGNED))
def test_walks_against_networkx(tree):
    root, peer = tree.node_ids[0], to_networkx(tree)
    for span, walk in ((dgl.depth_spanning, nx.dfs_edges), (dgl.breadth_spanning, nx.bfs_edges)):
        found = span(tree, root)
        assert pairs(found) == set(map(frozenset, walk(peer, root)))
        assert set(found.node_ids) == {root} | nx.descendants(peer, root)
        assert found.edge_count == found.node_count - 1
        assert dump(span(tree.flatten(), root, clip=keep_all)) == dump(found)


def least_total(peer, root):
    """The cheapest arborescence of what the root reaches, by NetworkX."""
    reached = nx.DiGraph()
    reached.add_node(root)
    arcs = peer.subgraph({root} | nx.descendants(peer, root)).edges(data="weight")
    for source, target, weight in sorted(arcs, key=lambda arc: -arc[2]):
        if target not in (root, source):
            reached.add_edge(source, target, weight=weight)
    # Made heaviest, and each arc worth more than any saving, the best branching spans it all.
    for _, _, data in reached.edges(data=True):
        data["gain"] = 10**6 - data["weight"]
    return len(reached), sum(
        10**6 - g for *_, g in nx.maximum_branching(reached, "gain").edges(data="gain")
    )


@given(trees(costs=SIGNED, most_nodes=12), st.sampled_from([None, keep_all]))
def test_arborescence_against_networkx(tree, clip):
    root = tree.node_ids[0]
    found = dgl.minimum_spanning(tree, root, clip=clip)
    assert (found.node_count, found.total_cost) == least_total(to_networkx(tree), root)
    assert found.edge_count == found.node_count - 1
    assert len(nx.descendants(to_networkx(found), root)) == found.edge_count
    assert all(edge in list(tree.edges()) for edge in found.edges())


@pytest.mark.parametrize("seed", range(5))
def test_larger_arborescences_against_networkx(seed):
    rng = np.random.default_rng(seed)
    sources = rng.integers(0, 80, 500)
    targets = (sources + rng.integers(-4, 5, 500)) % 80
    graph = dgl.FlatGraph.from_arrays(sources, targets, rng.integers(0, 100, 500))
    found = dgl.minimum_spanning(graph, 0)
    assert (found.node_count, found.total_cost) == least_total(to_networkx(graph), 0)


@given(trees(costs=SIGNED, versions=[3], two_way=True), st.sampled_from([None, keep_all]))
def test_forest_against_networkx(tree, clip):
    expected = nx.minimum_spanning_tree(to_networkx(tree).to_undirected(as_view=False))
    peer = nx.MultiGraph()
    peer.add_weighted_edges_from(e[1:4] for e in tree.edges() if e.cost != math.inf)
    found = dgl.minimum_spanning(tree, clip=clip)
    assert found.total_cost == nx.minimum_spanning_tree(peer).size("weight")
    assert (found.node_count, found.edge_count) == (len(expected), expected.size())


@given(trees(costs=st.integers(0, 9), versions=[3], two_way=True, most_nodes=5), st.data())
def test_forest_with_node_costs_against_all_forests(tree, data):
    fees = {node.id: data.draw(st.integers(0, 9)) for node in tree.nodes()}

    def price(edges):
        ends = [end for edge in edges for end in edge[1:3]]
        passes = sum(fee * max(ends.count(node) - 1, 0) for node, fee in fees.items())
        return sum(edge.cost for edge in edges) + passes

    def is_forest(edges):
        return not edges or nx.is_forest(nx.MultiGraph([edge[1:3] for edge in edges]))

    found = list(dgl.minimum_spanning(tree, node_costs=fees).edges())
    forests = filter(is_forest, itertools.combinations(tree.edges(), len(found)))
    assert price(found) == min(map(price, forests))


def test_a_closed_node_is_a_leaf_of_the_forest():
    tree = tree_of("a-x:1 x-b:2 a-b:9", 3)
    assert ids(dgl.minimum_spanning(tree, node_costs={"x": math.inf}).edges()) == [1, 3]


def test_node_costs_count_in_an_arborescence():
    tree = tree_of("a>b:1 b>c:1 a>c:5")
    assert ids(dgl.minimum_spanning(tree, "a", node_costs={"a": 99, "b": 3}).edges()) == [1, 2]
    assert ids(dgl.minimum_spanning(tree, "a", node_costs={"a": 99, "b": 5}).edges()) == [1, 3]


def test_costs_at_the_ends_of_64_bits():
    low, high = -(2**63), 2**63 - 1
    tree = tree_of(f"1>2:{high} 1>3:{high - 1} 2>3:{low} 3>2:{low}")
    assert ids(dgl.minimum_spanning(tree, 1).edges()) == [2, 4]
    with pytest.raises(OverflowError):
        dgl.minimum_spanning(tree_of(f"1>2:1 2>3:{high}"), 1, node_costs={2: 1})
    with pytest.raises(dgl.CostError, match=r"edge 1 .* -inf"):
        dgl.minimum_spanning(tree_of("1>2:-inf"), 1)


def test_one_way_edges_need_a_root(version):
    with pytest.raises(dgl.InputError, match="root"):
        dgl.minimum_spanning(tree_of("1>2:1 2-3:1", version))


@pytest.mark.parametrize("clip", [None, keep_all])
@pytest.mark.parametrize("span", SPANNINGS)
def test_the_result_is_of_the_kind_given_with_ids_and_attributes(in_state, version, span, clip):
    tree = dgl.TreeGraph(version, opaque=range(16))
    tree.prioritize_edges("name")
    tree.add_node("b", {"x": np.float32(2)})
    tree.add_edge("a", "b", 2, {"name": "Quay"}, id=70)
    tree.add_edge("b", "c", 3, id=70 if version == 1 else -4)
    expected = to_bytes(tree)
    tree.add_edge("z", "a", math.inf)
    tree.remove_edge(tree.edges().last())
    tree.add_edge("z", "z", 1)
    graph = in_state(tree)
    found = span(graph, "a", clip=clip)
    assert type(found) is type(graph)
    assert to_bytes(found) == expected
    with pytest.raises(KeyError, match="'q'"):
        span(graph, "q")


@pytest.mark.parametrize("span", SPANNINGS)
def test_a_users_own_graph_gives_a_tree(span):
    class Ring:
        def nodes(self):
            return range(4)

        def out_edges(self, node):
            return [SimpleNamespace(id=node, source=node, target=(node + 1) % 4, cost=2)]

    found = span(Ring(), 1)
    assert (found.state, ids(found.edges()), found.total_cost) == ("TREE", [1, 2, 3], 6)


# Where DGLib is wrong. The rows about editing are in tests/formats/test_dglib.py.


def test_directed_minimum_spanning_is_not_prims(in_state):
    assert dgl.minimum_spanning(in_state(tree_of("1>2:2 1>3:3 3>2:1")), 1).total_cost == 4


@pytest.mark.parametrize("root", [None, 1])
def test_two_way_edges_span_against_their_direction(in_state, root):
    assert dgl.minimum_spanning(in_state(tree_of("1-2:1 3-2:1 1-3:10", 3)), root).total_cost == 2
    graph = in_state(tree_of("2-1:1 3-2:1", 3))
    assert dgl.minimum_spanning(graph, root).total_cost == 2
    assert dgl.depth_spanning(graph, 1).node_count == 3


@pytest.mark.parametrize("root", [None, 1])
def test_minimum_spanning_calls_its_clip(in_state, root):
    graph = in_state(tree_of("1-2:1 3-2:1 1-3:10", 3))
    assert dgl.minimum_spanning(graph, root, clip=lambda step: step.edge.id == 2).total_cost == 11


@pytest.mark.parametrize("root", [None, 1])
def test_the_minimum_spanning_of_rome(root):
    for version in (2, 3):
        graph = dgl.to_undirected(dgl.load(shared("roads/rome99.gr"), version=version))
        assert dgl.minimum_spanning(graph, root).total_cost == 1_186_386


def test_a_path_of_ten_million_nodes_overflows_no_stack():
    count = 10_000_000
    nodes = np.arange(count, dtype=np.int32)
    graph = dgl.FlatGraph.from_arrays(nodes[:-1], nodes[1:], version=3)
    for span in SPANNINGS:
        assert span(graph, 0).node_count == count
    assert dgl.minimum_spanning(graph).edge_count == count - 1
    assert dgl.depth_spanning(graph.unflatten(), count - 1).node_count == count
    assert dgl.components(graph).max() == dgl.components(graph, strong=True).max() == 0
    assert len(dgl.bridges(graph)) == count - 1


def test_cycles_nested_a_million_deep():
    nodes = np.arange(1_000_000)
    graph = dgl.FlatGraph.from_arrays(
        np.r_[nodes, nodes + 1], np.r_[nodes + 1, nodes], np.repeat([5, 1], len(nodes))
    )
    assert dgl.minimum_spanning(graph, 0).total_cost == 5 * len(nodes)
