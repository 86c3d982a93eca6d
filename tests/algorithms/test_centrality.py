"""Betweenness and closeness, beside NetworkX and beside a list of every route."""

import math
from collections import Counter
from fractions import Fraction
from itertools import permutations

import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import dgl

from route_model import networks, simple_routes
from support import helsinki, to_networkx, tree_of, trees

POSITIVE = st.integers(1, 3)
EXACT = st.integers(0, 2) | st.sampled_from([0.5, math.inf])


def as_peer(graph):
    """A MultiGraph if all edges are two-way. The keys are the edges' ids."""
    is_two_way = graph.version == 3 and not any(edge.directed for edge in graph.edges())
    peer = nx.MultiGraph() if is_two_way else nx.MultiDiGraph()
    peer.add_nodes_from(graph.node_ids.tolist())
    for edge in graph.edges():
        peer.add_edge(edge.source, edge.target, edge.id, weight=edge.cost)
        if not edge.directed:
            peer.add_edge(edge.target, edge.source, edge.id, weight=edge.cost)
    return peer


@given(trees(POSITIVE, two_way=True) | trees(POSITIVE), st.booleans())
def test_betweenness_is_networkxs(graph, normalized):
    peer, options = as_peer(graph), {"weight": "weight", "normalized": normalized}
    by_node = nx.betweenness_centrality(peer, **options)
    assert dgl.betweenness(graph, normalized=normalized) == pytest.approx(
        [by_node[node] for node in graph.node_ids.tolist()]
    )
    by_edge = Counter()
    for (*_, edge_id), value in nx.edge_betweenness_centrality(peer, **options).items():
        by_edge[edge_id] += value
    assert dgl.betweenness(graph, edges=True, normalized=normalized) == pytest.approx(
        [by_edge[edge_id] for edge_id in graph.edge_ids.tolist()]
    )


@given(trees(EXACT))
def test_closeness_is_networkxs(graph):
    expected = nx.closeness_centrality(to_networkx(graph), distance="weight")
    assert dgl.closeness(graph) == pytest.approx([expected[n] for n in graph.node_ids.tolist()])


@given(trees(EXACT, most_nodes=5), st.sampled_from([None, 0, 1, 2.5]), st.data())
def test_zero_costs_limits_and_node_costs_by_listing_the_routes(graph, limit, data):
    nodes = graph.node_ids.tolist()
    fees = data.draw(st.dictionaries(st.sampled_from(nodes), EXACT, max_size=2))
    loads = dict.fromkeys(nodes, 0)
    for source, target in permutations(nodes, 2):
        routes = simple_routes(graph, source, target, fees)
        if routes and (limit is None or routes[0].cost <= limit):
            best = {route.nodes for route in routes if route.cost == routes[0].cost}
            for node in (node for passed in best for node in passed[1:-1]):
                loads[node] += Fraction(1, len(best))
    halves = 1 + (not as_peer(graph).is_directed())
    found = dgl.betweenness(graph, limit=limit, node_costs=fees)
    assert found * halves == pytest.approx([float(load) for load in loads.values()])


@given(networks(POSITIVE, stop_count=0))
def test_with_turns_the_loads_add_up_to_the_distances(found):
    graph = found[0].with_turns(turn for turn in found[0].turns() if turn.cost == math.inf)
    matrix = dgl.distance_matrix(graph, graph.node_ids, graph.node_ids)
    halves = 1 + (not as_peer(graph).is_directed())
    loads = dgl.betweenness(graph, edges=True) * halves
    assert loads @ graph.to_arrays()[2] == pytest.approx(matrix[matrix < np.inf].sum())
    others, total = (matrix < np.inf).sum(0) - 1, np.where(matrix < np.inf, matrix, 0).sum(0)
    expected = others**2 / np.maximum(total, 1) / max(graph.node_count - 1, 1)
    assert dgl.closeness(graph) == pytest.approx(expected)


def test_a_turn_ban_moves_the_load():
    graph = tree_of("a>b:1 b>d:1 a>c:2 c>d:2").flatten()
    assert dgl.betweenness(graph).tolist() == [0, 1, 0, 0]
    assert dgl.betweenness(graph.with_turns([(1, 2)])).tolist() == [0, 0, 1, 0]


def test_more_routes_than_a_float_can_count():
    """A row of 1,100 diamonds has 2**1100 cheapest routes from end to end."""
    joints = 3 * np.arange(1100)
    tails = np.r_[joints, joints, joints + 1, joints + 2]
    heads = np.r_[joints + 1, joints + 2, joints + 3, joints + 3]
    loads = dgl.betweenness(dgl.FlatGraph.from_arrays(tails, heads))
    assert loads[joints] == pytest.approx(joints * (3300 - joints))
    assert loads[joints + 1] == pytest.approx((joints + 1) * (3298 - joints) / 2)


def test_too_many_free_cycles_are_admitted():
    tails, heads = np.triu_indices(14, 1)
    with pytest.warns(dgl.LossWarning, match="fewest edges"):
        assert not dgl.betweenness(dgl.FlatGraph.from_arrays(tails, heads, 0, 3)).any()


@pytest.mark.parametrize("measure", [dgl.betweenness, dgl.closeness])
def test_a_sample_is_seeded_and_close_and_threads_change_nothing(measure):
    city = helsinki()
    whole, sample = measure(city, workers=2), measure(city, sample=400, seed=1, workers=2)
    assert (sample == measure(city, sample=400, seed=1, workers=1)).all()
    assert (sample != measure(city, sample=400, seed=2)).any()
    assert sample.sum() == pytest.approx(whole.sum(), rel=0.1)
    assert np.corrcoef(sample, whole)[0, 1] > 0.95
    for wrong in ({"sample": 0}, {"sample": 0.5}, {"seed": "x"}, {"limit": -1}, {"workers": 0}):
        with pytest.raises(dgl.InputError, match=next(iter(wrong))):
            measure(city, **wrong)


def test_closeness_within_a_limit():
    row = tree_of("1-2:2 2-3:2 3-4:5", 3)
    assert dgl.closeness(row, limit=4) == pytest.approx([2 / 9, 1 / 3, 2 / 9, 0])
