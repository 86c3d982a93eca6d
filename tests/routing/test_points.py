"""Points wherever a place serves, and the lines of paths."""

import math
import pickle
from concurrent.futures import ThreadPoolExecutor

import geopandas
import numpy as np
import pyproj
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st
from shapely import Point

import dgl
from dgl import Place, network
from dgl.objects import Edge, ListGraph, Node

from located import as_lonlat, drawn_networks, in_utm, street
from support import from_bytes, geojson, helsinki, tree_of, warned

A, B = Point(134, 3), Point(1002, 250)


def test_a_point_serves_wherever_a_place_does(in_state):
    graph = in_state(street().unflatten())
    assert dgl.shortest_distance(graph, A, 1) == dgl.shortest_path(graph, 1, A).cost == 134
    assert (
        dgl.shortest_distance(graph, 1, 1, via=B) == dgl.shortest_path(graph, 1, 1, via=[A, B]).cost
    )
    assert dgl.distances(graph, A).tolist() == [134, 866, 1866]
    assert dgl.distances(graph, [A, B, 3]).tolist() == [134, 250, 0]
    assert dgl.Search(graph, A).distance_to(B) == dgl.Search(graph, B).path_to(A).cost == 1116
    assert dgl.Search(graph, 1).distance_to(A) == 134
    assert dgl.distance_matrix(graph, [A, 3], np.array([B, A])).tolist() == [[1116, 0], [750, 1866]]
    assert network.round_trip(graph, [A, B]).cost == 2232
    assert network.allocate(graph, A).centers == network.cost_bands(graph, [A], 5).centers
    assert network.steiner_tree(graph, [A, B]).edge_count == 2
    assert network.plot(graph, stops=A).axes[0].lines[-1].get_xydata().tolist() == [[134, 0]]


def test_layers_are_reprojected_and_carry_their_names():
    graph = in_utm()
    shapes = [Point(as_lonlat(134, 3)), Point(as_lonlat(1002, 250)).buffer(1e-5)]
    homes = geopandas.GeoDataFrame({"Name": ["Ann", "Bo"]}, geometry=shapes, crs=4326, index=[7, 9])
    expected = np.array([[0, 1116], [1116, 0]])
    for each in (homes, homes.geometry, homes.to_crs(3857), homes.to_crs(25832).geometry.array):
        assert dgl.distance_matrix(graph, each, homes) == pytest.approx(expected, abs=0.2)
    with ThreadPoolExecutor(1) as pool:
        assert dgl.pair_distances(graph, homes, [1, 3], executor=pool) == pytest.approx(
            [134, 750], 1e-3
        )
    assert dgl.shortest_distance(graph, homes[:1], 1, via=homes) == pytest.approx(2366, abs=0.4)
    assert dgl.distances(graph, homes) == pytest.approx([134, 250, 750], abs=0.2)
    assert [place.name for place in network.round_trip(graph, homes).stops] == ["Ann", "Bo"]
    assert [place.name for place in network.snap(graph, homes.geometry)] == [7, 9]
    areas = network.to_geopandas(graph, network.allocate(graph, homes))
    assert set(zip(areas.center, areas.center_name, strict=True)) == {(0, "Ann"), (1, "Bo")}
    assert network.snap(graph, *as_lonlat(134, 3), crs=4326).offset == pytest.approx(3)
    assert dgl.distance_matrix(graph, homes[:0], homes).shape == (0, 2)


def test_a_polygon_uses_a_point_inside_it():
    horseshoe = shapely.box(0, -100, 900, 300) - shapely.box(100, -50, 800, 300)
    place = network.snap(street(), horseshoe)
    assert horseshoe.contains(horseshoe.point_on_surface()) and not horseshoe.contains(
        horseshoe.centroid
    )
    assert place.x == horseshoe.point_on_surface().x


def test_points_go_to_the_main_network():
    graph = helsinki()
    stray = graph.node(graph.node_ids[dgl.components(graph) == 3][0]).attrs
    assert dgl.shortest_distance(graph, Point(stray["x"], stray["y"]), 3721859905) < math.inf


@pytest.mark.parametrize(
    ("graph", "point", "message"),
    [
        (helsinki, Point(60.17, 24.94), r"point 0, \(60.17, 24.94\), is 4,\d+ km .* swapped\?"),
        (helsinki, Point(0, 0), "km from the network; to use it all the same"),
        (helsinki, Point(385_000, 6_672_000), "not a longitude and a latitude"),
        (in_utm, Point(as_lonlat(0, 0)), "seems to be lon/lat, in EPSG:4326"),
        (in_utm, Point(5_933_000, 565_000), r"are x and y swapped\?"),
        (in_utm, geopandas.GeoSeries([Point(as_lonlat(0, 0)[::-1])], crs=4326), "row 0.* swapped"),
        (in_utm, geopandas.GeoSeries([Point(565_000, 5_933_000)], crs=4326), "graph's own system"),
        (street, geopandas.GeoSeries([Point(9, 53)], crs=4326), "no coordinate system"),
        (street, Point(9e6, 0), "from the network"),
        (street, Point(), "point 0 has no geometry"),
        (street, Point(math.inf, 0), "not finite"),
        (street, shapely.LineString([A, B]), "is a LineString"),
        (street, geopandas.GeoSeries([None], index=["x"]), "row 'x' has no geometry"),
        (street, geopandas.GeoSeries([A, B]), "one stop is needed"),
        (lambda: tree_of("1>2:1"), A, "no coordinates"),
        (lambda: street(1), A, "version 2"),
    ],
)
def test_a_bad_point_is_never_routed(graph, point, message):
    graph = graph()
    for call in (dgl.shortest_path, dgl.shortest_distance):
        with pytest.raises(dgl.GraphError, match=message):
            call(graph, point, graph.node_ids[0])


def test_a_far_point_is_warned_of():
    with pytest.warns(dgl.LossWarning, match=r"swapped\? The longitude comes first"):
        assert network.snap(helsinki(), 60.17, 24.94).offset > 4e6
    with pytest.warns(dgl.LossWarning, match='say crs="EPSG:4326"'):
        network.snap(in_utm(), *as_lonlat(0, 0))
    with pytest.warns(dgl.LossWarning, match=r"point 2.* 2\d km .*2 of the 3 points"):
        dgl.distance_matrix(
            helsinki(), shapely.points([24.94, 24.94, 24.94], [60.17, 60.3, 60.4]), []
        )
    place = network.snap(helsinki(), 0, 0, limit=math.inf, main=True)
    assert dgl.shortest_distance(helsinki(), place, 3721859905) < math.inf


def test_a_point_on_an_island_is_warned_of():
    lines = [[(x, 0), (x + 50, 0)] for x in (0, 50, 100, 3000)]
    graph = from_bytes(geojson(*lines), crs="EPSG:3067")
    with warned() as said:
        assert dgl.shortest_distance(graph, Point(3010, 5), 1) == 150
    assert said == [
        "point 0, (3010, 5), is 2,860 from the main network, near a part that is cut off from it"
    ]


def test_graphs_of_objects():
    nodes = [Node(name, {"x": x, "y": 0}) for name, x in (("a", 0), ("b", 1000))]
    graph = ListGraph(
        nodes, [Edge(nodes[0], 10, nodes[1], id=1), Edge(nodes[1], 10, nodes[0], id=2)]
    )
    for clip in (None, lambda step: False):
        path = dgl.shortest_path(graph, Point(300, 5), "a", via=["b"], clip=clip)
        assert (path.cost, path.coordinates.tolist()) == (17, [[300, 0], [1000, 0], [0, 0]])
    assert dgl.shortest_path(graph, "b", "a").coordinates.tolist() == [[1000, 0], [0, 0]]


@pytest.mark.parametrize("members", [{}, {"nodes": lambda self: [A, B]}])
def test_a_users_own_graph_may_have_points_as_its_nodes(members):
    graph = type("Own", (), {"out_edges": lambda self, node: [(B, 4)], **members})()
    path = dgl.shortest_path(graph, A, B)
    assert path.nodes == [A, B] and dgl.distance_matrix(graph, [A], [B]) == 4
    assert pickle.loads(pickle.dumps(path)) == path
    with pytest.raises(dgl.InputError, match="no coordinates"):
        _ = path.coordinates


@given(
    drawn_networks(),
    st.sampled_from(["flat", "indexed", "tree", "edited", "clipped"]),
    st.booleans(),
)
def test_a_line_follows_the_edges_and_is_as_long_as_they(found, form, has_via):
    graph, (start, via, end), lines = found

    def point_of(stop):
        if isinstance(stop, Place):
            return lines[stop.edge_id].interpolate(stop.fraction, normalized=True).coords[0]
        return graph.node(stop).attrs["x"], graph.node(stop).attrs["y"]

    searched = {"indexed": dgl.build_index, "tree": dgl.FlatGraph.unflatten}.get(form, dgl.flatten)(
        graph
    )
    if form == "edited":
        searched = graph.with_turns([]).unflatten()
        searched.remove_edge(searched.add_edge(*graph.node_ids[[0, 0]].tolist()))
    clip = (lambda step: False) if form == "clipped" else None
    path = dgl.shortest_path(searched, start, end, via=[via] if has_via else None, clip=clip)
    if path is None:
        return
    line = path.geometry
    assert line.length == pytest.approx(path.cost, abs=1e-9)
    assert path.coordinates[[0, -1]] == pytest.approx(np.array([point_of(start), point_of(end)]))
    assert (np.array(line.coords) == pickle.loads(pickle.dumps(path)).coordinates).all()
    parts = network.to_geopandas(searched, path)
    assert parts.length.to_numpy() == pytest.approx(parts["cost"].to_numpy(), abs=1e-9)
    travelled = 0
    for edge_id, part in zip(parts.edge_id, parts.geometry, strict=True):
        for share in (0, 0.3, 1):
            here = part.interpolate(share * part.length)
            assert here.distance(lines[edge_id]) < 1e-9
            assert here.distance(line.interpolate(travelled + share * part.length)) < 1e-9
        travelled += part.length


def test_a_line_in_lonlat_is_as_long_as_its_edges():
    graph, geod = helsinki(cost="length"), pyproj.Geod(ellps="WGS84")
    points = shapely.points(
        np.random.default_rng(0).uniform((24.94, 60.165), (24.95, 60.175), (20, 2, 2))
    )
    for a, b in points:
        path = dgl.shortest_path(graph, a, b)
        assert geod.line_length(*path.coordinates.T) == pytest.approx(path.cost, rel=0.005)


def test_a_line_across_the_date_line():
    graph = from_bytes(geojson([(179.9, -17), (-179.9, -17)]))
    path = dgl.shortest_path(graph, Point(179.95, -17), Point(-179.95, -17))
    assert path.coordinates == pytest.approx(np.array([[179.95, -17], [-179.95, -17]]))


def test_a_line_outlives_its_graph_and_later_edits(tmp_path):
    dgl.save(street(), tmp_path / "g.dgl")
    with dgl.open(tmp_path / "g.dgl") as graph:
        tree = graph.unflatten()
        paths = [dgl.shortest_path(each, A, B) for each in (graph, tree, tree)]
    tree.remove_edge(1)
    for path in paths[:2]:
        assert path.coordinates.tolist() == [[134, 0], [1000, 0], [1000, 250]] and path.nodes == [2]
    tree.remove_node(2)
    with pytest.raises(dgl.ChangedError, match="node 2"):
        _ = paths[2].coordinates


def test_lines_without_nodes_points():
    graph = dgl.FlatGraph.from_arrays(
        [1, 3],
        [2, 2],
        1,
        3,
        edge_attrs={"geometry": ["LINESTRING (0 0, 5 0)", "LINESTRING (5 9, 5 0)"]},
    )
    for each in (graph, graph.unflatten()):
        assert dgl.shortest_path(each, 3, 1).coordinates.tolist() == [[5, 9], [5, 0], [0, 0]]
        assert dgl.shortest_path(each, 2, 1).coordinates.tolist() == [[5, 0], [0, 0]]
        assert dgl.shortest_path(each, 2, 2).coordinates.tolist() == [[5, 0], [5, 0]]


def test_a_node_without_coordinates_is_no_silent_gap():
    graph = street()
    graph.node(2).attrs["x"] = None
    with pytest.raises(dgl.InputError, match="no coordinates"):
        _ = dgl.shortest_path(graph, 1, 3).coordinates


def test_a_place_prints_its_offset():
    assert (
        repr(network.snap(street(), A)) == "Place(edge_id=1, fraction=0.134, opposite=2, offset=3)"
    )


def test_a_point_is_no_drive_away_from_itself_in_another_system():
    graph = dgl.build_index(helsinki(cost="length"))
    x, y = np.random.default_rng(0).uniform((24.94, 60.165), (24.95, 60.175), (300, 2)).T
    x, y = np.r_[x, graph.node_attrs["x"]], np.r_[y, graph.node_attrs["y"]]
    points = geopandas.GeoSeries.from_xy(x, y, crs=4326)
    for other in (points.to_crs(3067), points.to_crs(3857)):
        assert dgl.pair_distances(graph, points, other).max() < 1e-4
        assert dgl.pair_distances(graph, other, points).max() < 1e-4
    paths = (dgl.shortest_path(graph, other[i : i + 1], points[i]) for i in range(30))
    assert max(sum(step.cost for step in path.steps()) for path in paths) < 1e-4


@pytest.mark.parametrize("stop", [(134, 3), None, geopandas.GeoDataFrame(geometry=[A]).iloc[0]])
def test_what_is_almost_a_point(stop):
    with pytest.raises(dgl.NotFoundError, match="a point is a shapely Point"):
        dgl.shortest_path(street(), stop, 1)
