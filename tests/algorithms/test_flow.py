"""Maximum flows, which their cuts prove, beside NetworkX and SciPy; and topological orders."""

import math
import re
from collections import Counter
from itertools import pairwise

import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import sparse

import dgl

from located import street
from support import to_networkx, tree_of, trees

CAPACITIES = [
    st.integers(0, 5),
    st.integers(2**61, 2**63 - 1) | st.integers(0, 5),
    st.sampled_from([0.0, 0.1, 0.3, 2.5, math.inf]),
]


@given(st.sampled_from(CAPACITIES).flatmap(trees).filter(lambda t: t.node_count > 1), st.data())
def test_the_flow_is_feasible_and_its_cut_is_as_small(graph, data):
    nodes = data.draw(st.permutations(graph.node_ids.tolist()))
    split = data.draw(st.integers(1, len(nodes) - 1))
    sources, sinks = nodes[:split][:2], nodes[split:][:2]
    flow, gain = dgl.max_flow(graph, sources, sinks), Counter()
    same = (lambda value: value) if flow.flows.dtype.kind == "i" else pytest.approx
    for edge, amount in zip(graph.edges(), flow.flows.tolist(), strict=True):
        capacity = 0 if edge.cost == math.inf else edge.cost
        assert (0 if edge.directed else -capacity) <= amount <= capacity
        gain[edge.source] -= amount
        gain[edge.target] += amount
    assert all(gain[node] == same(0) for node in nodes if node not in sources + sinks)
    assert sum(gain[node] for node in sinks) == same(flow.value)
    by_id = {edge.id: edge for edge in graph.edges()}
    assert sum(by_id[edge_id].cost for edge_id in flow.cut) == same(flow.value)

    peer = nx.DiGraph([("in", node) for node in sources] + [(node, "out") for node in sinks])
    for a, b, cost in to_networkx(graph).edges(data="weight"):
        peer.add_edge(a, b, capacity=cost + peer.get_edge_data(a, b, {}).get("capacity", 0))
    assert flow.value == same(nx.maximum_flow_value(peer, "in", "out"))
    for edge_id in flow.cut:
        graph.remove_edge(by_id[edge_id])
    assert not any(nx.has_path(to_networkx(graph), a, b) for a in sources for b in sinks)


@pytest.mark.parametrize("seed", range(4))
def test_larger_graphs_beside_scipy(seed):
    random = np.random.default_rng(seed)
    tails = random.integers(0, 2000, 16_000)
    heads = (tails + random.integers(-30, 30, len(tails))).clip(0, 1999)
    capacities = random.integers(1, 1000, len(tails))
    matrix = sparse.csr_array((capacities.astype(np.int32), (tails, heads)))
    flow = dgl.max_flow(dgl.FlatGraph.from_arrays(tails, heads, capacities), 0, 1999)
    assert flow.value == sparse.csgraph.maximum_flow(matrix, 0, 1999).flow_value > 0


def test_capacities_apart_from_costs():
    graph = tree_of("a>b:1 b>c:1 a>c:1").flatten()
    graph.edge_attrs["bore"] = [np.inf, 7, 2]
    assert dgl.max_flow(graph, "a", "c", "bore").value == 9
    assert dgl.max_flow(graph, "a", "c", "bore", costs=[1, 1, math.inf]).cut == [2]
    assert dgl.max_flow(graph, "a", "c", "bore", node_costs={"b": math.inf}).value == 2
    assert dgl.max_flow(graph, "a", "c", "bore", clip=lambda step: step.edge.id == 2).value == 2
    with pytest.raises(dgl.InputError, match="unlimited"):
        dgl.max_flow(graph, "a", "b", "bore")
    with pytest.raises(dgl.CostError, match=r"edge 2 .*negative capacity"):
        dgl.max_flow(graph, "a", "c", [1, -1, 1])
    with pytest.raises(dgl.InputError, match="'a' is both"):
        dgl.max_flow(graph, "a", ["c", "a"])
    assert dgl.max_flow(street(), dgl.Place(1, 0.2), dgl.Place(3, 0.9)).flows.sum() == 2000


@given(trees(st.sampled_from([0, 1, math.inf, math.inf]), versions=(1, 2), most_nodes=6))
def test_an_order_or_else_a_cycle(graph):
    peer = to_networkx(graph)
    if nx.is_directed_acyclic_graph(peer):
        order = dgl.topological_order(graph)
        assert sorted(order) == sorted(peer)
        assert all(order.index(a) < order.index(b) for a, b in peer.edges())
        return
    with pytest.raises(dgl.InputError, match="cycle") as error:
        dgl.topological_order(graph)
    by_name = {repr(node): node for node in peer}
    cycle = [by_name[n] for n in re.search("cycle (.*), and", str(error.value))[1].split(" -> ")]
    assert cycle[0] == cycle[-1] and all(peer.has_edge(*pair) for pair in pairwise(cycle))


def test_a_two_way_edge_and_a_long_cycle_are_named():
    with pytest.raises(dgl.InputError, match=r"edge 2 .*two-way.*--one-way"):
        dgl.topological_order(tree_of("a>b:1 b-c:1", 3))
    ring = np.arange(1000)
    with pytest.raises(dgl.InputError, match=r"0 -> 1 -> .* \(800 more\) -> 0"):
        dgl.topological_order(dgl.FlatGraph.from_arrays(ring, np.roll(ring, -1)))
