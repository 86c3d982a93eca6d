"""Round trips and Steiner trees, beside brute force and the published optima."""

import math
from itertools import combinations, pairwise, permutations

import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import dgl
from dgl import Place, network
from dgl.network import _tours
from dgl.objects import ListGraph

from instances import optima, read_stp, read_tsp
from route_model import model_distance, networks
from support import helsinki, shared, tree_of, trees


def test_two_stops_and_one(in_state, version):
    graph = in_state(tree_of("a>b:2 b>a:5", version))
    trip = network.round_trip(graph, ["b", "a", "b"])
    assert (trip.cost, trip.stops, [leg.nodes for leg in trip.legs]) == (
        7,
        ["b", "a"],
        [["b", "a"], ["a", "b"]],
    )
    assert network.round_trip(graph, ["a"]).cost == 0


@pytest.mark.parametrize("call", [network.round_trip, network.steiner_tree])
@pytest.mark.parametrize("stops", [["a", "b", "far"], ["far", "a", "b"], ["a", "far"]])
def test_what_cannot_be_reached_is_named(call, stops):
    with pytest.raises(dgl.InputError, match=r"at node 'far' (cannot be reached|has no route)"):
        call(tree_of("a-b:1 far"), stops)


@given(networks(stop_count=4))
def test_few_stops_are_exact(found):
    graph, stops, fees = found
    costs = [[model_distance(graph, [a, b], fees) for b in stops] for a in stops]
    try:
        trip = network.round_trip(graph, stops, node_costs=fees)
    except dgl.InputError:
        trip = None
    kept = range(len(stops)) if trip is None else list(map(stops.index, trip.stops))
    assert (math.inf if trip is None else trip.cost) == min(
        sum(costs[a][b] for a, b in pairwise([0, *o, 0])) for o in permutations(kept[1:])
    )


@pytest.mark.parametrize("symmetric", [False, True])
@pytest.mark.parametrize("seed", range(6))
def test_the_local_search_finds_what_the_exact_method_does(seed, symmetric):
    costs = np.random.default_rng(seed).integers(0, 50, (15, 15)) / 7
    costs = costs + costs.T * symmetric
    graph = dgl.FlatGraph.from_arrays(*np.indices((15, 15)).reshape(2, -1), costs.ravel())
    matrix = dgl.distance_matrix(graph, range(15), range(15))
    best = _tours.held_karp(matrix)
    trip = network.round_trip(graph, range(15), seed=seed)
    assert sorted(trip.stops) == list(range(15))
    assert trip.cost == pytest.approx(matrix[best, np.roll(best, -1)].sum())


def test_a_seed_repeats_and_a_time_limit_ends_the_search():
    graph = helsinki()
    labels = dgl.components(graph, strong=True)
    stops = graph.node_ids[labels == np.bincount(labels).argmax()][::15]
    for call, cost in ((network.round_trip, "cost"), (network.steiner_tree, "total_cost")):
        full, again, cut = (
            getattr(call(graph, stops, seed=3, time_limit=t), cost) for t in (None, None, 0)
        )
        assert full == again < cut


def test_tsplib():
    excess = []
    for path, optimum in optima(shared("tsplib")).items():
        graph = read_tsp(path)
        excess.append(network.round_trip(graph, graph.node_ids, time_limit=None).cost / optimum - 1)
    assert np.mean(excess) < 0.01 and max(excess) < 0.03


def check_tree(tree, terminals):
    peer = nx.MultiGraph([edge[1:3] for edge in tree.edges()])
    peer.add_nodes_from(tree.node_ids.tolist())
    assert nx.is_tree(peer) and set(terminals) <= set(peer)
    assert {node for node, degree in peer.degree if degree < 2} <= set(terminals)
    return peer


def test_steinlib():
    excess = []
    for path, optimum in optima(shared("steinlib")).items():
        graph, terminals = read_stp(path)
        tree = network.steiner_tree(graph, terminals, time_limit=None)
        check_tree(tree, terminals)
        excess.append(tree.total_cost / optimum - 1)
    assert 0 <= min(excess) <= np.mean(excess) < 0.005 and max(excess) < 0.03


@given(trees(costs=st.integers(0, 9) | st.just(math.inf), most_nodes=7), st.data())
def test_small_trees_are_optimal(tree, data):
    nodes = tree.node_ids.tolist()
    terminals = data.draw(st.lists(st.sampled_from(nodes), min_size=1, max_size=4))
    closed = data.draw(st.sets(st.sampled_from(nodes), max_size=1))
    whole = nx.MultiGraph(
        [(*e[1:3], {"weight": e.cost}) for e in tree.edges() if e.cost < math.inf]
    )
    whole.add_nodes_from(nodes)
    leaves, best = closed & set(terminals) if len(set(terminals)) > 1 else set(), math.inf
    others = set(nodes) - set(terminals) - closed
    for extra in (each for size in range(8) for each in combinations(others, size)):
        part = whole.subgraph({*terminals, *extra} - leaves)
        if nx.is_connected(part):
            hanging = (
                [w for _, b, w in whole.edges(leaves, data="weight") if b in part]
                if leaves
                else [0]
            )
            best = min(
                best, nx.minimum_spanning_tree(part).size("weight") + min(hanging, default=math.inf)
            )
    fees = dict.fromkeys(closed, math.inf)
    if best == math.inf:
        with pytest.raises(dgl.InputError, match="cannot be reached"):
            network.steiner_tree(tree, terminals, node_costs=fees)
        return
    found = network.steiner_tree(tree, terminals, node_costs=fees)
    peer = check_tree(found, terminals)
    assert (found.state, found.total_cost) == ("TREE", best)
    assert all(peer.degree[node] <= 1 for node in closed if node in peer)


def test_steiner_terms():
    graph = tree_of("a-m:1 m-b:1 a-b:3 b-c:4", 3)
    for terms, edges in (
        ({}, [1, 2]),
        ({"node_costs": {"m": 2, "a": 9}}, [3]),
        ({"costs": [5, 5, 1, 1]}, [3]),
        ({"clip": lambda step: step.target == "m"}, [3]),
    ):
        assert network.steiner_tree(graph, ["a", "b"], **terms).edge_ids.tolist() == edges
    assert network.steiner_tree(graph, ["a", Place(4, 0.5)]).edge_ids.tolist() == [1, 2, 4]


def test_object_graphs():
    graph = ListGraph([(0,), (1,)], [((0,), 2, (1,)), ((1,), 5, (0,))])
    ends = [(0,), (1,)]
    assert network.round_trip(graph, ends).legs[1].nodes == ends[::-1]
    assert network.steiner_tree(graph, ends).edges() == graph.edges()[:1]
    assert network.allocate(graph, ends).label.tolist() == [0, 1]
    assert dgl.shortest_distance(graph, (0,), (0,), via=[(1,)]) == 7


@pytest.mark.parametrize("count", [3, 30])
def test_a_tour_needs_no_route_between_stops_that_it_does_not_join(count):
    stops = list(range(count))
    ring = dgl.FlatGraph.from_arrays(stops, np.roll(stops, -1))
    assert network.round_trip(ring, stops, node_costs={1: math.inf}).cost == count
    assert network.round_trip(ring.with_turns([(1, 2)]), stops).stops == stops


def test_stops_that_reach_one_another_may_still_have_no_tour():
    star = dgl.FlatGraph.from_arrays([0, 0], [1, 2], version=3)
    with pytest.raises(dgl.InputError, match="node 2 cannot be reached from node 1"):
        network.round_trip(star, [0, 1, 2], node_costs={0: math.inf})


def test_places_that_differ_in_their_opposite_edge_each_count():
    street = dgl.FlatGraph.from_arrays(["a", "b"], ["b", "a"], 10)
    either_side, one_side = Place(1, 0.5, opposite=2), Place(1, 0.5)
    assert dgl.shortest_distance(street, one_side, "a") == 15
    assert dgl.shortest_distance(street, one_side, "a", via=[either_side]) == 5
    assert dgl.shortest_path(street, one_side, "a", via=[either_side]).cost == 5
    for places in permutations([either_side, one_side]):
        trip = network.round_trip(street, ["a", *places])
        assert (trip.cost, len(trip.stops)) == (10, 3)
