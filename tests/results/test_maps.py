"""What a map shows, read back from matplotlib's objects."""

import math

import numpy as np
import pandas as pd
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st
from matplotlib.colors import rgb_to_hsv, to_rgb
from matplotlib.figure import Figure

import dgl
from dgl import network
from dgl.results.maps.classes import Scale, point_value_layers

from support import helsinki

CENTRE = 3401767829


def street(count=11, version=3, cost=100, crs="EPSG:3857"):
    """Nodes from 0, every 100 m to the east."""
    ids = np.arange(count)
    points = {"x": 100 * ids, "y": 0 * ids}
    graph = dgl.FlatGraph.from_arrays(ids[:-1], ids[1:], cost, version, node_attrs=points)
    graph.metadata = {"crs": crs} if crs else {}
    return graph


def legend(figure):
    return [text.get_text() for text in figure.axes[0].get_legend().get_texts()]


def drawn(figure):
    return {line.get_label(): line for line in figure.axes[0].lines}


def arrow_directions(figure):
    tips = [path.vertices[0] for each in figure.axes[0].collections for path in each.get_paths()]
    return {tuple(np.round(tip).astype(int).tolist()) for tip in tips}


def scale_bar(figure):
    """Its text, and its length in the map's coordinates."""
    bar = figure.axes[0].artists[-1]
    return bar.txt_label.get_text(), bar.size_bar.get_children()[0].get_width()


def test_it_zooms_to_the_result():
    graph = street(101)
    left, right = network.plot(graph, dgl.shortest_path(graph, 20, 30)).axes[0].get_xlim()
    assert 1900 < left < 2000 and 3000 < right < 3100
    left, right = network.plot(graph, network.cost_bands(graph, 50, [500])).axes[0].get_xlim()
    assert 4400 < left < 4500 and 5500 < right < 5600


def test_grey_is_only_for_what_is_not_reached_and_beyond_is_palest():
    city = helsinki()
    for result in (
        network.allocate(city, city.node_ids[::110]),
        network.cost_bands(city, CENTRE, [99, 500]),
    ):
        lines = network.plot(city, result).axes[0].lines[:-1]
        greys = [
            line.get_label() for line in lines if rgb_to_hsv(to_rgb(line.get_color()))[1] < 0.05
        ]
        assert greys == ["not reached"]
    assert max(lines, key=lambda line: sum(to_rgb(line.get_color()))).get_label() == "beyond"


def test_lines_are_thinner_where_they_are_dense():
    def width(side):
        ids = np.arange(side**2).reshape(side, side)
        ends = (
            np.r_[ids[:-1].ravel(), ids.T[:-1].ravel()],
            np.r_[ids[1:].ravel(), ids.T[1:].ravel()],
        )
        points = {"x": ids.ravel() % side, "y": ids.ravel() // side}
        grid = dgl.FlatGraph.from_arrays(*ends, 1, 3, nodes=ids.ravel(), node_attrs=points)
        return drawn(network.plot(grid, network.allocate(grid, [0])))["0: node 0"].get_linewidth()

    assert width(300) < width(8) / 3


def test_arrows_point_the_way():
    graph, river = street(), street(version=2)
    assert arrow_directions(network.plot(graph, dgl.shortest_path(graph, 9, 1))) == {(-1, 0)}
    assert arrow_directions(network.plot(graph, dgl.max_flow(graph, 9, 1))) == {(-1, 0)}
    assert arrow_directions(network.plot(river, network.upstream(river, 7))) == {(1, 0)}
    assert arrow_directions(network.plot(river, edges=network.stream_order(river))) == {(1, 0)}
    assert not arrow_directions(network.plot(graph))


def test_a_tour_shows_its_start_and_order():
    graph = street()
    trip = network.round_trip(graph, [4, 9, 0, 6])
    figure = network.plot(graph, trip)
    assert drawn(figure)["start"].get_xydata().tolist() == [[400, 0]]
    numbers = {text.get_text(): text.xy[0] / 100 for text in figure.axes[0].texts}
    assert numbers == {str(number): stop for number, stop in enumerate(trip.stops) if number}
    assert "round trip, 1,800 m" in legend(figure) and arrow_directions(figure)


@pytest.mark.parametrize(
    ("settings", "unit", "label"),
    [
        ({}, None, "route, 500 m"),
        ({"cost": 0.1}, None, "route, 0.5 km"),
        ({"cost": 7}, None, "route, cost 35"),
        ({"crs": None}, None, "route, cost 500"),
        ({"cost": 24}, "s", "route, 2 min"),
        ({}, "km", "route, 500 m"),
        ({}, "", "route, cost 500"),
        ({"cost": 7}, "€", "route, 35 €"),
    ],
)
def test_a_unit_is_given_only_where_it_is_known(settings, unit, label):
    graph = street(**settings)
    assert legend(network.plot(graph, dgl.shortest_path(graph, 0, 5), unit=unit))[1] == label


def test_times_of_openstreetmap_are_minutes(tmp_path):
    (tmp_path / "map.osm").write_text(
        '<osm version="0.6"><node id="1" lat="0" lon="0"/><node id="2" lat="0" lon="0.1"/>'
        '<way id="1"><nd ref="1"/><nd ref="2"/><tag k="highway" v="primary"/></way></osm>'
    )
    graph = dgl.load(tmp_path / "map.osm", cost="time")
    reach = network.isochrones(graph, 1, [30, 300])
    assert legend(network.plot(graph, reach)) == ["network", "up to 30 s", "up to 5 min", "centres"]


def test_the_scale_bar_is_true():
    text, degrees = scale_bar(network.plot(helsinki()))
    assert text == "200 m" and degrees * 111_600 * math.cos(math.radians(60.17)) == pytest.approx(
        200, 0.01
    )
    assert scale_bar(network.plot(street(crs=None))) == ("200 map units", 200)
    assert scale_bar(network.plot(street(crs="EPSG:2263"))) == ("50 m", pytest.approx(164, 0.01))


def test_it_draws_on_given_axes():
    figure, graph = Figure(), street()
    left, right = figure.subplots(1, 2)
    assert network.plot(graph, dgl.shortest_path(graph, 0, 5), ax=right) is figure
    assert right.lines and not left.lines and len(figure.axes) == 2


def test_a_hole_in_an_isochrone_stays_open():
    graph = street()
    frame = network.isochrones(graph, 0, 900)
    frame.geometry = [shapely.box(0, -90, 900, 90) - shapely.box(400, -50, 500, 50)]
    (patch,) = network.plot(graph, frame).axes[0].patches
    outer, inner = map(shapely.LinearRing, patch.get_path().to_polygons())
    assert outer.is_ccw != inner.is_ccw


def test_values_by_column_array_series_or_mapping():
    graph = street(3)
    for values in (
        "x",
        [0, 100, 200],
        np.c_[[0, 100, 200]],
        {2: 200, 0: 0, 1: 100},
        pd.Series([200, 0, 100], index=pd.Index([2, 0, 1], name="id")),
    ):
        lines = drawn(network.plot(graph, nodes=values))
        assert [lines[name].get_xdata().tolist() for name in ("0", "100", "200")] == [
            [0],
            [100],
            [200],
        ]
    assert legend(network.plot(graph, edges=[np.inf, np.nan])) == ["network", "not reached"]


@given(st.lists(st.floats(-1e15, 1e15) | st.integers(0, 20), max_size=60))
def test_each_value_has_one_class_and_classes_ascend(values):
    points = np.c_[values, values].astype(float)
    classes = [each.points[:, 0] for each in point_value_layers(points, points[:, 0], Scale())]
    assert [value for each in classes for value in sorted(each)] == sorted(values)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"nodes": [1, 2]}, "each of the 11 nodes"),
        ({"edges": {77: 1}}, "77, which is no edge"),
        ({"edges": ["a"] * 10}, "takes numbers"),
        ({"nodes": "height"}, "height"),
        ({"ax": 3}, "Axes"),
        ({"file": "map.jpg"}, "png, svg, pdf"),
    ],
)
def test_mistakes_are_named(settings, message):
    with pytest.raises(dgl.GraphError, match=message):
        network.plot(street(), **settings)


def test_results_without_extent_are_drawn(tmp_path):
    graph = street(version=2)
    for result in (
        [],
        dgl.shortest_path(graph, 3, 3),
        network.upstream(graph, 0),
        dgl.max_flow(graph, 5, 1),
    ):
        left, right = network.plot(graph, result, tmp_path / "map.svg").axes[0].get_xlim()
        assert 100 < right - left < 2000


def test_breaks_and_highlights_are_named():
    figure = network.plot(street(), nodes="x", breaks=[300, 600], unit="m")
    assert legend(figure) == ["network", "up to 300 m", "up to 600 m", "more"]
    assert drawn(figure)["more"].get_xdata().tolist() == [700, 800, 900, 1000]
    assert legend(network.plot(street(), nodes={3: True}, label="dry")) == ["network", "dry"]
    assert legend(network.plot(street(), edges="cost")) == ["network", "100"]


def test_isochrones_keep_their_centres_and_may_be_dissolved(tmp_path):
    graph = street()
    reach = network.isochrones(graph, [1, 9], [150])
    assert drawn(network.plot(graph, reach.iloc[1:]))["centres"].get_xdata().tolist() == [900]
    assert "up to 150" in legend(network.plot(graph, reach.dissolve("cost")))[1]
    network.save(graph, reach.dissolve("cost"), tmp_path / "reach.csv")
    assert pd.read_csv(tmp_path / "reach.csv")["cost"].tolist() == [150]


def test_what_is_no_result_of_this_graph_is_refused():
    other = dgl.FlatGraph.from_arrays([7], [9])
    for result, message in (
        (dgl.shortest_path(other, 7, 9), "not of this graph"),
        (dgl.distances(street(), 0), "nodes="),
        ("map.png", "file="),
    ):
        with pytest.raises(dgl.InputError, match=message):
            network.plot(street(), result)
