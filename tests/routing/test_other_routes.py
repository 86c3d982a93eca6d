"""The k cheapest paths and alternative routes, beside a list of all routes, NetworkX and SciPy."""

import math
from itertools import combinations, islice, pairwise

import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import dgl
from dgl import Place, network

from located import street
from route_model import FLOATS, INTEGERS, networks, simple_routes, with_any_turns
from support import helsinki, to_networkx, tree_of, trees


@given(trees(INTEGERS, most_nodes=6) | trees(FLOATS, most_nodes=6), st.data())
def test_all_loopless_paths_in_order(graph, data):
    node = st.sampled_from(graph.node_ids.tolist())
    source, target = data.draw(node), data.draw(node)
    fees = data.draw(st.dictionaries(node, st.sampled_from([1, math.inf]), max_size=2))
    expected = simple_routes(graph, source, target, fees)
    paths = dgl.shortest_paths(graph, source, target, 40, node_costs=fees)
    assert [path.cost for path in paths] == [route.cost for route in expected[:40]]
    found = {(path.cost, tuple(path.nodes), tuple(path.edges)) for path in paths}
    assert len(found) == len(paths) and found <= set(expected)


def cost_with_turns(graph, route):
    prices = {(turn.edge_in, turn.edge_out, turn.node): turn.cost for turn in graph.turns()}
    turns = zip(pairwise(route.edges), route.nodes[1:], strict=False)
    return route.cost + sum(prices.get((*edges, node), 0) for edges, node in turns)


@given(networks(stop_count=0), st.data())
def test_with_turns_no_loopless_path_is_missed(found, data):
    graph, _, fees = found
    source, target = (data.draw(st.sampled_from(graph.node_ids.tolist())) for _ in range(2))
    paths = dgl.shortest_paths(graph, source, target, 30, node_costs=fees)
    routes = simple_routes(graph.with_turns([]), source, target, fees)
    costs = {route.edges: cost_with_turns(graph, route) for route in routes}
    listed = {tuple(path.edges): path.cost for path in paths}
    last = paths[-1].cost if len(paths) == 30 else math.inf
    assert all(listed.get(edges) == cost for edges, cost in costs.items() if cost < last)


@given(networks(stop_count=2), st.data())
def test_with_places_and_any_turns_the_first_is_the_cheapest(found, data):
    graph, stops, fees = found
    graph = data.draw(with_any_turns(graph))
    best = dgl.shortest_path(graph, *stops, node_costs=fees)
    for search in (dgl.shortest_paths, network.alternatives):
        paths = search(graph, *stops, 4, node_costs=fees)
        assert [path.cost for path in paths[:1]] == ([] if best is None else [best.cost])
        assert [path.cost for path in paths] == sorted(path.cost for path in paths)
        assert all(path.cost == sum(step.cost for step in path.steps()) for path in paths)


def test_a_loop_that_a_ban_demands_and_none_that_it_does_not():
    graph = tree_of("a>b:1 b>c:1 b>x:1 x>y:1 y>b:1").flatten()
    assert [path.cost for path in dgl.shortest_paths(graph, "a", "c", 9)] == [2]
    banned = graph.with_turns([(1, 2)])
    assert [path.nodes for path in dgl.shortest_paths(banned, "a", "c", 9)] == [list("abxybc")]
    paths = dgl.shortest_paths(street(), Place(1, 0.25, 2), Place(1, 0.75, 2), 9)
    assert [path.cost for path in paths] == [500]


def test_a_city_beside_networkx():
    city, ends = helsinki(), (3401767829, 3721859905)
    peer = nx.DiGraph(to_networkx(city))
    routes = islice(nx.shortest_simple_paths(peer, *ends, "weight"), 6)
    expected = [nx.path_weight(peer, route, "weight") for route in routes]
    assert [path.cost for path in dgl.shortest_paths(city, *ends, 6)] == pytest.approx(expected)


def check_bounds(graph, paths, detour, overlap):
    for path in paths:
        assert path.cost <= detour * paths[0].cost + 1e-9
        assert len(set(path.nodes)) == len(path.nodes)
    for a, b in combinations(paths, 2):
        shared = sum(graph.edge(edge_id).cost for edge_id in {*a.edges} & {*b.edges})
        assert a.edges != b.edges and shared <= overlap * paths[0].cost + 1e-9


@given(trees(INTEGERS, (2, 3)), st.sampled_from([1, 1.4, 9]), st.sampled_from([0, 0.6, 1]))
def test_alternatives_keep_their_bounds(graph, detour, overlap):
    ends = graph.node_ids[[0, -1]].tolist()
    paths = network.alternatives(graph, *ends, 4, max_detour=detour, max_overlap=overlap)
    check_bounds(graph, paths, detour, overlap)


def test_a_city_has_alternatives():
    city = helsinki()
    labels = dgl.components(city, strong=True)
    main, counts = city.node_ids[labels == np.bincount(labels).argmax()], []
    for ends in np.random.default_rng(0).choice(main, (30, 2)).tolist():
        paths = network.alternatives(city, *ends)
        check_bounds(city, paths, 1.4, 0.6)
        counts.append(len(paths))
    assert max(counts) == 3 and np.mean(counts) > 1.4


def test_wrong_arguments():
    for wrong in (0, -1, 2.5, None):
        with pytest.raises(dgl.InputError, match="k "):
            dgl.shortest_paths(street(), 1, 3, wrong)
    for wrong in ({"max_detour": 0.4}, {"max_overlap": 60}, {"max_overlap": math.nan}):
        with pytest.raises(dgl.InputError, match=next(iter(wrong))):
            network.alternatives(street(), 1, 3, **wrong)
    with pytest.raises(OverflowError):
        dgl.shortest_paths(dgl.FlatGraph.from_arrays([1, 1, 2], [3, 2, 3], 2**62), 1, 3, 2)
