"""The spatial index: against brute force, in the file, and never stale."""

import math
import pickle

import networkx as nx
import numpy as np
import pyproj
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st

import dgl
from dgl import Place, network
from dgl.flat.file import container
from dgl.flat.spatial.rtree import RTree

from exercise import resealed
from located import drawn_networks, street
from route_model import model_distance
from support import CASES, FILES, ROOT, from_bytes, helsinki, shared, to_bytes


@pytest.fixture
def builds(monkeypatch):
    """A list that grows by one for each R-tree that is built."""
    built, build = [], RTree.build
    monkeypatch.setattr(RTree, "build", lambda *given: built.append(1) or build(*given))
    return built


@given(drawn_networks(stop_count=0), st.booleans(), st.booleans())
def test_against_brute_force(found, main, is_stored):
    graph, _, lines = found
    graph = from_bytes(to_bytes(dgl.build_index(graph))) if is_stored else graph
    usable = [edge.id for edge in graph.edges() if edge.cost < math.inf]
    if not usable:
        with pytest.raises(dgl.InputError, match="no open edge"):
            network.snap(graph, 0, 0)
        return
    x, y = np.random.default_rng(0).uniform(-12, 12, (2, 70))
    places = network.snap(graph, x, y, main=main)
    for place, point in zip(places, shapely.points(x, y), strict=True):
        line = lines[place.edge_id]
        assert place.edge_id in usable and (place.on_main or not main)
        at = line.interpolate(place.fraction * line.length)
        assert at.coords[0] == pytest.approx((place.x, place.y), abs=1e-9)
        assert place.offset == pytest.approx(at.distance(point))
        rivals = {each.edge_id for each in places} if main else usable
        assert place.offset == pytest.approx(min(lines[id].distance(point) for id in rivals))
        if place.opposite is not None:
            back = lines[place.opposite]
            assert back.interpolate((1 - place.fraction) * back.length).distance(at) < 0.01


@given(drawn_networks(stop_count=0))
def test_the_main_network_is_joined_by_routes(found):
    graph, _, lines = found
    middles = [
        lines[e.id].interpolate(0.37, normalized=True) for e in graph.edges() if e.cost < math.inf
    ]
    places = network.snap(graph, middles, main=True, either_way=False) if middles else []
    on_cycles = [
        edge.id
        for edge in graph.edges()
        if model_distance(graph, [Place(edge.id, 0.6), Place(edge.id, 0.4)]) < math.inf
    ]
    if 4 * len(on_cycles) > len(middles):  # otherwise it counts as a river
        assert (dgl.distance_matrix(graph, places, places) < math.inf).all()


def test_the_main_network_is_the_strong_component_with_most_edges():
    graph = helsinki()
    peer = nx.MultiDiGraph([(edge.source, edge.target) for edge in graph.edges()])
    main = max(nx.strongly_connected_components(peer), key=lambda c: peer.subgraph(c).size())
    places = network.snap(graph, graph.node_attrs["x"] + 1e-5, graph.node_attrs["y"])
    ends = [{*graph.edge(place.edge_id)[1:3]} for place in places]
    assert [place.on_main for place in places] == [each <= main for each in ends]


def test_the_main_network_counts_turn_bans():
    graph = dgl.load(CASES / "osm" / "main_ignores_turns.osm")
    assert not network.snap(graph, 10.0018, 50).on_main
    place = network.snap(graph, 10.0018, 50, main=True)
    assert dgl.shortest_distance(graph, 1, place) < math.inf
    assert network.snap(graph.with_turns([]), 10.0018, 50, main=True).offset < 0.01


def test_in_lonlat_against_geodesics():
    graph = dgl.load(shared("formats/piedmont_osmnx14.graphml"))
    lines = network.to_geopandas(graph).geometry
    x, y = np.random.default_rng(1).uniform(*lines.total_bounds.reshape(2, 2), (300, 2)).T
    local = f"+proj=aeqd +lon_0={x.mean()} +lat_0={y.mean()}"
    points = shapely.points(*pyproj.Transformer.from_crs(4326, local, True).transform(x, y))
    lines = dict(zip(graph.edge_ids.tolist(), lines.to_crs(local), strict=True))
    nearest = shapely.distance(points[:, None], list(lines.values())).min(axis=1)
    places = network.snap(from_bytes(to_bytes(dgl.build_index(graph))), x, y)
    assert [place.offset for place in places] == pytest.approx(nearest, abs=0.01)
    along = [lines[p.edge_id].interpolate(p.fraction, normalized=True) for p in places]
    assert shapely.distance(along, points) == pytest.approx(nearest, abs=0.01)


@pytest.mark.parametrize("form", ["wkb", "wkt", "wkb_hex"])
@pytest.mark.parametrize("has_heights", [False, True])
def test_long_lines_in_any_form(form, has_heights, tmp_path, builds):
    steps = np.random.default_rng(2).normal(size=(2, 500, 2 + has_heights))
    lines = shapely.linestrings(steps.cumsum(axis=1).round(3))
    geometry = [getattr(line, form) for line in lines]
    graph = dgl.FlatGraph.from_arrays([1, 3], [2, 4], edge_attrs={"geometry": geometry})
    dgl.save(dgl.build_index(graph), tmp_path / "g.dgl")
    points = shapely.points(np.random.default_rng(3).uniform(-20, 20, (100, 2)))
    for place, point in zip(
        network.snap(dgl.open(tmp_path / "g.dgl"), points), points, strict=True
    ):
        line = lines[place.edge_id - 1]
        assert place.offset == pytest.approx(shapely.distance(lines, point).min())
        assert place.fraction == pytest.approx(line.project(point, normalized=True))
    assert len(builds) == 1
    dgl.open(tmp_path / "g.dgl").verify()


def test_rounding_does_not_pick_the_direction():
    graph = dgl.FlatGraph.from_arrays(
        [1, 2], [2, 1], 1000, node_attrs={"x": [0.1, 600.1], "y": [0.3, 800.3]}
    )
    shares = 0.134 + 1e-6 * np.arange(-200, 200)
    places = network.snap(graph, 0.1 + 600 * shares + 4, 0.3 + 800 * shares - 3)
    assert {(place.edge_id, place.opposite) for place in places} == {(1, 2)}
    assert dgl.distance_matrix(graph, places, [1]).ravel() == pytest.approx(1000 * shares)
    assert {network.snap(graph, 300 + k, 400, either_way=False).edge_id for k in range(99)} == {1}


def test_no_kernel_fuses_multiplication_and_addition():
    """ARM's compilers would otherwise do so, and round otherwise than the plain sums below."""
    assert "-ffp-contract=off" in (ROOT / "setup.py").read_text()
    graph = dgl.FlatGraph.from_arrays([1], [2], node_attrs={"x": [0.1, 7.7], "y": [0.3, 5.9]})
    x, y = np.random.default_rng(4).uniform(2, 5, (2, 2000))
    dx, dy = 7.7 - 0.1, 5.9 - 0.3
    expected = ((x - 0.1) * dx + (y - 0.3) * dy) / (dx * dx + dy * dy)
    assert [place.fraction for place in network.snap(graph, x, y, lonlat=False)] == list(expected)


def test_it_is_built_once_and_stored(builds, tmp_path):
    graph = street()
    assert network.snap(graph, 500, 4) == network.snap(graph, 500, -4) == (1, 0.5)
    dgl.save(dgl.build_index(graph), tmp_path / "g.dgl")
    for mode in ("r", "c"):
        stored = dgl.open(tmp_path / "g.dgl", mode)
        assert stored.node_attrs["x"].sum() == 2000
        for each in (stored, stored.unflatten(), stored.with_costs({3: math.inf})):
            assert network.snap(each, 500, 4) == (1, 0.5)
        assert network.snap(stored.with_turns([(1, 3)]), 500, 4) == (1, 0.5)
    assert len(builds) == 1


def moved_by_array(graph):
    held = graph.node_attrs["y"]
    network.snap(graph, 0, 0)
    held[1] = 8


def moved_by_record(graph):
    graph.node(2).attrs["y"] = 8


def moved_by_column(graph):
    graph.node_attrs["y"] = [0.0, 8, 1000]


@pytest.mark.parametrize("move", [moved_by_array, moved_by_record, moved_by_column])
@pytest.mark.parametrize("mode", [None, "c", "r+"])
def test_edited_coordinates(move, mode, tmp_path):
    path = tmp_path / "g.dgl"
    dgl.save(dgl.build_index(street()), path)
    watcher = dgl.open(path)
    derived = watcher.with_costs({1: 5})
    graph = dgl.open(path, mode) if mode else dgl.build_index(street())
    assert [network.snap(each, 500, 4).offset for each in (graph, watcher, derived)] == [4] * 3
    move(graph)
    others = [from_bytes(to_bytes(graph)), graph.unflatten(), dgl.build_index(graph)]
    if mode == "r+":
        others += [watcher, derived, dgl.open(path)]
    assert [network.snap(each, 500, 4).offset for each in (graph, *others)] == pytest.approx(
        [0] * (1 + len(others)), abs=1e-9
    )
    graph.close()
    assert (network.snap(dgl.load(path), 500, 4).offset < 1) == (mode == "r+")


def test_other_edits():
    graph = dgl.build_index(street())
    tree = graph.unflatten()
    assert network.snap(tree, 500, 480).edge_id == network.snap(graph, 500, 480).edge_id == 1
    tree.add_edge(1, 3, 7)
    assert network.snap(tree, 500, 480).edge_id == 5
    tree.node(3).attrs["y"] = -1000
    assert network.snap(tree, 500, 480).edge_id == 1
    graph.edge(3).attrs["geometry"] = "LINESTRING (1000 0, 500 470, 1000 1000)"
    assert network.snap(graph, 500, 480).edge_id == 3
    graph.edge_attrs["geometry"][2] = None
    assert network.snap(graph, 500, 480).edge_id == 1
    graph.node_attrs["lon"], graph.node_attrs["lat"] = [10, 10.01, 10.01], [50, 50, 50.01]
    del graph.node_attrs["x"]
    assert network.snap(graph, 10.005, 50.001).offset == pytest.approx(111.2, abs=0.1)
    graph.metadata = {"crs": "EPSG:3067"}
    assert network.snap(graph, 10.005, 50.001).offset == pytest.approx(0.001)


def test_closed_edges():
    graph = dgl.build_index(street(edge_attrs={"time": [math.inf, math.inf, 1, 1]}), costs="time")
    half = graph.with_costs({1: math.inf})
    for each in (half, from_bytes(to_bytes(half))):
        place = network.snap(each, 400, 4)
        assert (place, place.on_main) == ((2, 0.6), False)
        assert network.snap(each, 400, 4, main=True).x == 1000
    assert network.snap(graph, 400, 4, costs="time").x == 1000
    assert network.snap(graph, 400, 4).x == 400
    assert dgl.shortest_distance(graph, shapely.Point(400, 0), 3, costs="time") == 1
    graph.edge_attrs["time"][:2] = 10
    assert dgl.shortest_distance(graph, shapely.Point(400, 0), 3, costs="time") == 7


@pytest.mark.parametrize("name", ["entries", "boxes", "next_twin", "states"])
def test_a_wrong_index_under_a_sound_checksum_is_refused(name):
    data = bytearray(to_bytes(dgl.build_index(street())))
    data[container.read_directory(data).sections["spatial." + name].offset] ^= 1
    with pytest.raises(dgl.FormatError, match="spatial index"):
        from_bytes(resealed(data))


def test_the_golden_file(builds):
    graph = dgl.open(FILES / "format1-spatial.dgl")
    place = network.snap(graph, 10, 3)
    assert (place.edge_id, place.opposite, place.x, place.y) == (1, 2, 10, 0) and not builds
    assert pickle.loads(pickle.dumps(place)).offset == 3
    graph.verify()


def test_of_parallel_edges_the_cheapest_counts():
    x, y = [0, 100], [0, 0]
    graph = dgl.FlatGraph.from_arrays(
        [1, 2, 1, 2], [2, 1, 2, 1], [1000, 1000, 100, 100], node_attrs={"x": x, "y": y}
    )
    a, b = shapely.Point(10, 1), shapely.Point(90, 1)
    assert dgl.distance_matrix(graph, [a, b], [b, a]).ravel() == pytest.approx([80, 0, 0, 80])
    assert dgl.shortest_distance(graph, a, b, costs=[10, 10, 100, 100]) == pytest.approx(8)
    mixed = dgl.FlatGraph.from_arrays(
        [1, 1], [2, 2], 100, 3, directed=[True, False], node_attrs={"x": x, "y": y}
    )
    assert dgl.shortest_distance(mixed, b, a) == pytest.approx(80)


@pytest.mark.parametrize("back", [None, "LINESTRING (100 0, 70 0.000001, 0 0)"])
def test_two_drawings_of_one_street_are_opposite(back):
    lines = ["LINESTRING (0 0, 50 0, 100 0)", back]
    graph = dgl.FlatGraph.from_arrays(
        [1, 2], [2, 1], 100, node_attrs={"x": [0, 100], "y": [0, 0]}, edge_attrs={"geometry": lines}
    )
    points = shapely.points([(40, 1), (25, -1)])
    assert dgl.pair_distances(graph, points, points[::-1]) == pytest.approx([15, 15])
    graph.edge(2).attrs["geometry"] = "LINESTRING (100 0, 50 -30, 0 0)"
    assert network.snap(graph, 40, 1).opposite is None
