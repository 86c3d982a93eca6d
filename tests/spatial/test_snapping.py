import math

import numpy as np
import pyproj
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st

import dgl
from dgl import network

from support import from_bytes, geojson, helsinki, shared

GEOD = pyproj.Geod(ellps="WGS84")


def planar(*lines, **options):
    return from_bytes(
        geojson(*lines), crs="EPSG:3067", **{"split": False, "directed": False} | options
    )


def test_the_nearest_line_and_not_the_nearest_node():
    graph = planar([(0, 0), (1000, 0)], [(500, 30), (500, 90)])
    place = network.snap(graph, 500, 4)
    assert (place, place.offset, place.x, place.y) == ((1, 0.5), 4, 500, 0)
    assert network.snap(graph, [500, 500], [4, -5], limit=4) == [(1, 0.5), None]
    assert network.snap(graph, 500, 4, costs=[math.inf, 1]) == (2, 0)
    assert network.snap(graph, [], []) == []


@pytest.mark.parametrize("directed", [False, True])
def test_a_cut_off_stub(directed):
    graph = planar([(0, 0), (10, 0)], [(10, 0), (20, 0)], [(5, 3), (5, 9)], directed=directed)
    stub, main = (network.snap(graph, 5, 4, main=main) for main in (False, True))
    assert (stub.edge_id, stub.on_main, main, main.on_main) == (3, False, (1, 0.5), True)


POINT = st.tuples(st.integers(-50, 50), st.integers(-50, 50))


@given(
    st.lists(st.lists(POINT, min_size=2, max_size=5), min_size=1, max_size=40),
    st.sampled_from([3, 90]),
)
def test_against_shapely(lines, count):
    shapes = np.array([shapely.LineString(line) for line in lines])
    x, y = np.random.default_rng(count).uniform(-70, 70, (2, count))
    for place, point in zip(network.snap(planar(*lines), x, y), shapely.points(x, y), strict=True):
        assert place.offset == pytest.approx(shapely.distance(shapes, point).min())
        shape = shapes[place.edge_id - 1]
        assert shape.interpolate(place.fraction * shape.length).coords[0] == pytest.approx(
            (place.x, place.y), abs=1e-9
        )


@pytest.mark.parametrize("crs", [True, False])
def test_high_latitudes(crs):
    # The first line is four times as far in degrees, and nearer in metres.
    x, y = [10.04, 10.04, 9.9, 10.02], [79.9, 80.005, 80.01, 80.01]
    graph = dgl.FlatGraph.from_arrays([1, 3], [2, 4], node_attrs={"x": x, "y": y})
    graph.metadata = {"crs": "EPSG:4326"} if crs else {}
    place = network.snap(graph, 10, 80)
    assert place.edge_id == 1 and place.offset == pytest.approx(
        GEOD.inv(10, 80, 10.04, 80)[2], 1e-5
    )
    assert network.snap(graph, 10, 80, lonlat=False).edge_id == 2


def test_the_date_line():
    graph = from_bytes(geojson([(179.9, -17), (-179.9, -17)], [(0, -17.001), (1, -17.001)]))
    assert network.snap(graph, -179.95, -17.001) == pytest.approx((1, 0.75))


def test_osmnx_geometry():
    graph = dgl.load(shared("formats/piedmont_osmnx14.graphml"))
    place = network.snap(graph, -122.2479316, 37.8254659)  # a bend in Rose Avenue
    assert graph.edge(place.edge_id).attrs["name"] == "Rose Avenue" and place.offset < 1e-6


def test_either_way_spares_a_detour():
    graph = helsinki()
    x, y = np.random.default_rng(0).uniform((24.94, 60.165), (24.95, 60.175), (30, 2)).T
    one, both = (network.snap(graph, x, y, main=True, either_way=way) for way in (False, True))
    strict, free = (dgl.distance_matrix(graph, places, places) for places in (one, both))
    assert one == both and (free <= strict + 1e-9).all() and (free < strict - 1).any()
    assert strict.max() < math.inf


@pytest.mark.parametrize(
    ("graph", "point", "message"),
    [
        (dgl.FlatGraph.from_arrays([1], [2]), (0, 0), "no coordinates"),
        (helsinki(), (24.9, 600), "not a longitude and a latitude"),
        (helsinki(), (math.nan, 60), "point 0"),
        (helsinki(), ([1, 2], [1]), "one length"),
        (helsinki(version=1), (24.9, 60), "version 2"),
        (
            dgl.FlatGraph.from_arrays([1], [2], edge_attrs={"geometry": [b"x"]}),
            (0, 0),
            "edge 1 is no line",
        ),
    ],
)
def test_mistakes(graph, point, message):
    with pytest.raises(dgl.GraphError, match=message):
        network.snap(graph, *point)
