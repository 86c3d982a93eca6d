"""`simplify` keeps every distance, and leaves no chain."""

import math
from itertools import pairwise

import numpy as np
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st

import dgl
from dgl import network

from located import street
from route_model import with_any_turns
from support import arcs, helsinki, shared, tree_of


@st.composite
def subdivided(draw):
    """Streets of several segments between a few junctions, and turns anywhere."""
    tree, inner = dgl.TreeGraph(draw(st.sampled_from([2, 3]))), iter(range(10, 99))
    junction, cost = st.integers(0, 3), st.sampled_from([0, 1, 2, 5, 9, math.inf])
    for _ in range(draw(st.integers(1, 6))):
        nodes = [
            draw(junction),
            *(next(inner) for _ in range(draw(st.integers(0, 4)))),
            draw(junction),
        ]
        usual = draw(st.sampled_from(["one-way", "pair", "two-way"]))
        for a, b in pairwise(nodes):
            kind = draw(st.sampled_from([usual] * 7 + ["one-way", "pair", "doubled"]))
            if kind == "two-way" and tree.version == 3:
                tree.add_edge(*draw(st.permutations([a, b])), draw(cost))
                continue
            others = {"one-way": [], "doubled": [(a, b)]}.get(kind, [(b, a)])
            for ends in [(a, b), *others]:
                tree.add_edge(*ends, draw(cost), directed=True)
    graph = draw(with_any_turns(tree.flatten()))
    graph.node_attrs["x"], graph.node_attrs["y"] = graph.node_ids**2 % 17, graph.node_ids
    lines = network.to_geopandas(graph).geometry
    graph.edge_attrs["length"] = lines.length.to_numpy()
    return graph


@given(subdivided())
def test_distances_turns_and_lines_stay(graph):
    simple = network.simplify(graph)
    simple.verify()
    nodes = simple.node_ids
    assert (
        dgl.distance_matrix(simple, nodes, nodes) == dgl.distance_matrix(graph, nodes, nodes)
    ).all()
    assert {turn.node for turn in simple.turns()} == {t.node for t in graph.turns()} & {*nodes}
    assert network.simplify(simple).node_count == simple.node_count
    edges = network.to_geopandas(simple)
    assert shapely.length(edges.geometry.array) == pytest.approx(edges["length"].to_numpy())
    assert edges["length"].sum() == pytest.approx(graph.edge_attrs["length"].sum())
    for edge in simple.edges():
        line = shapely.from_wkb(edge.attrs["geometry"])
        assert [line.coords[0][1], line.coords[-1][1]] == [edge.source, edge.target]


@pytest.mark.parametrize(
    ("given", "expected"),
    [
        ("1>2:1 2>3:2 3>4:4", "1>4:7"),
        ("1>2:1 2>1:2 2>3:4 3>2:8", "1>3:5 3>1:10"),
        ("2-1:1 2-3:2 4-3:4", "1-4:7"),
        ("1>2:1 2>3:2 3>1:4", "1>1:7"),
        ("1-2:1 2-3:2 3-1:4", "1-1:7"),
        ("1>2:1 2>3:2 3>4:inf", "1>3:3 3>4:inf"),
        ("1>2:1 3>2:2", "1>2:1 3>2:2"),
        ("1-2:1 2>3:2", "1-2:1 2>3:2"),
        ("1>2:1 2>1:2 9", "1>2:1 2>1:2"),
        ("", ""),
    ],
)
def test_small_graphs(given, expected):
    assert arcs(network.simplify(tree_of(given, 3))) == expected


def test_a_route_may_still_turn_round_to_dodge_a_ban():
    graph = tree_of("a>v:1 v>b:1 v-1x:1 1x-2x:1 2x-3x:1 3x-end:50").flatten().with_turns([(1, 2)])
    simple = network.simplify(graph)
    assert dgl.shortest_distance(simple, "a", "b") == 4 and "2x" not in simple


def test_attributes():
    columns = {
        "name": ["Quay", "Quay", "Hill", "Hill"],
        "maxspeed": [50, 50, 50, 30],
        "TravelTime": [1.5, 2, 3, 4],
        "potholes": [1, 1, 1, None],
    }
    graph = street(edge_attrs=columns)
    there, back = (dict(edge.attrs) for edge in network.simplify(graph, sums="potholes").edges())
    assert shapely.from_wkb(there.pop("geometry")).wkt == "LINESTRING (0 0, 1000 0, 1000 1000)"
    assert there == {"name": "Quay;Hill", "maxspeed": 50, "TravelTime": 4.5, "potholes": 2}
    assert (back["name"], back.get("maxspeed"), back.get("potholes")) == ("Hill;Quay", None, None)
    assert network.simplify(graph, keep=2).edge_count == 4
    for mistake in ({"sums": "name"}, {"sums": ["x"]}, {"keep": [9]}):
        with pytest.raises(dgl.GraphError):
            network.simplify(graph, **mistake)
    with pytest.raises(dgl.CostError, match="64 bits"):
        network.simplify(dgl.FlatGraph.from_arrays([1, 2], [2, 3], 2**62))


def test_helsinki_beside_osmnx():
    import osmnx

    graph = helsinki(cost="length")
    theirs = osmnx.simplify_graph(dgl.to_networkx(graph, osmnx=True), remove_rings=False)
    assert network.simplify(graph).node_ids.tolist() == sorted(theirs)


@pytest.mark.filterwarnings("ignore::dgl.LossWarning")
def test_a_real_map_with_bans():
    graph = dgl.load(shared("osm/monaco.osm.pbf"), cost="time")
    simple = network.simplify(graph)
    nodes = np.random.default_rng(0).choice(simple.node_ids, 40)
    assert simple.edge_count < graph.edge_count / 4 and len(simple.turns()) > 20
    for costs in (None, "length"):
        expected = dgl.distance_matrix(graph, nodes, nodes, costs=costs)
        assert dgl.distance_matrix(simple, nodes, nodes, costs=costs) == pytest.approx(expected)
