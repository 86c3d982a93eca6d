"""The nearest facilities and accessibility, beside the model of routes and the matrix of costs."""

import math
import tracemalloc

import geopandas
import numpy as np
import pandas
import pytest
from hypothesis import given
from hypothesis import strategies as st

import dgl
from dgl import network

from located import as_lonlat, in_utm
from route_model import model_distance, networks, with_any_turns
from support import helsinki, tree_of, trees


def nearest_in(matrix, k, limit):
    matrix = np.where(matrix <= (np.inf if limit is None else limit), matrix, np.inf)
    matrix = np.pad(matrix, ((0, 0), (0, k)), constant_values=np.inf)
    which = np.argsort(matrix, axis=1, kind="stable")[:, :k]
    costs = np.take_along_axis(matrix, which, 1)
    return costs.tolist(), np.where(costs < np.inf, which, -1).tolist()


LIMITS = st.sampled_from([None, 0, 3, 7.75])


@given(networks(stop_count=4), st.integers(1, 3), st.integers(1, 3), LIMITS)
def test_nearest_against_the_model(found, split, k, limit):
    graph, stops, fees = found
    origins, facilities = stops[:split], stops[split:]
    matrix = np.array([[model_distance(graph, [a, b], fees) for b in facilities] for a in origins])
    costs, which = network.nearest(graph, origins, facilities, k, limit, node_costs=fees)
    assert (costs.tolist(), which.tolist()) == nearest_in(matrix, k, limit)


@given(networks(stop_count=13), st.sampled_from([1, 5, 8, 12]), LIMITS, st.booleans(), st.data())
def test_each_way_of_searching_against_the_matrix(found, split, limit, reverse, data):
    graph, stops, fees = found
    graph, origins, facilities = data.draw(with_any_turns(graph)), stops[:split], stops[split:]
    sides = (facilities, origins) if reverse else (origins, facilities)
    matrix = dgl.distance_matrix(graph, *sides, node_costs=fees)
    matrix, options = matrix.T if reverse else matrix, {"reverse": reverse, "node_costs": fees}
    for k in (1, 2, 7):
        costs, which = network.nearest(graph, origins, facilities, k, limit, **options)
        assert (costs.tolist(), which.tolist()) == nearest_in(matrix, k, limit)
    weights = 2.0 ** np.arange(len(facilities))
    sums = network.accessibility(graph, origins, facilities, limit, weights, **options)
    assert sums.tolist() == ((matrix <= (1e9 if limit is None else limit)) @ weights).tolist()


@given(trees())
def test_every_node_with_any_costs(graph):
    nodes = graph.node_ids
    costs, _ = network.nearest(graph, None, nodes[:5], 2)
    expected, _ = nearest_in(dgl.distance_matrix(graph, nodes, nodes[:5]), 2, None)
    assert costs == pytest.approx(np.array(expected), rel=1e-12)


def test_a_city_in_one_search_and_in_many():
    city = helsinki()
    shops = np.random.default_rng(0).choice(city.node_ids, 60)
    matrix = dgl.distance_matrix(city, city.node_ids, shops)
    for k in (3, 40):
        costs, which = network.nearest(city, None, shops, k, 700, workers=2)
        assert costs == pytest.approx(np.array(nearest_in(matrix, k, 700)[0]))
        assert np.take_along_axis(matrix, which, 1)[which >= 0] == pytest.approx(costs[which >= 0])


@pytest.mark.parametrize(
    ("decay", "factor"),
    [
        (None, lambda cost: 1),
        ("flat", lambda cost: 1),
        ("linear", lambda cost: 1 - cost / 10),
        ("exponential", lambda cost: math.exp(-cost / 10)),
        *[(each, each) for each in (lambda c: 1 / (1 + c), math.cos, lambda c: 2 if c < 5 else 1)],
    ],
)
def test_decay_and_the_limit_is_included(decay, factor):
    row = tree_of("1-2:4 2-3:6 3-4:1", 3)
    found = network.accessibility(row, [1], None, 10, [1, 10, 100, 1000], decay)
    assert found == pytest.approx([factor(0) + 10 * factor(4) + 100 * factor(10)])


def test_a_cost_that_only_rounds_past_the_limit_is_within_it():
    row = tree_of("1>2:0.1 2>3:0.2")
    assert network.accessibility(row, [1], [3], 0.3).tolist() == [1]
    assert network.nearest(row, [1], [3], limit=0.3)[0].tolist() == [[0.3]]


def test_frames_of_points_and_their_weights():
    x, y = zip(as_lonlat(250, 5), as_lonlat(1005, 500), as_lonlat(900, -5), strict=True)
    shapes = geopandas.points_from_xy(x, y, crs=4326)
    shops = geopandas.GeoDataFrame({"jobs": [1, 10, 100]}, [7, 8, 9], geometry=shapes)
    costs, which = network.nearest(in_utm(), shops.iloc[:1], shops, 3)
    assert costs == pytest.approx(np.array([[0, 650, 1250]])) and which.tolist() == [[0, 2, 1]]
    for weights in ("jobs", shops.jobs, shops.jobs[::-1], [1, 10, 100]):
        assert network.accessibility(in_utm(), None, shops, 550, weights).tolist() == [1, 110, 10]
    by_node = pandas.Series({3: 100, 1: 1, 2: 10})
    assert network.accessibility(in_utm(), None, None, 0, by_node).tolist() == [1, 10, 100]
    assert network.accessibility(in_utm(), None, [1, 2, 3], 0, by_node).tolist() == [1, 10, 100]


def test_a_clip_that_reads_the_route_is_obeyed():
    row = tree_of("1>2:4 2>3:6 3>4:1")
    found = network.accessibility(row, None, None, 99, clip=lambda step: step.distance > 3)
    assert found.tolist() == [2, 2, 2, 1]


def test_memory_follows_the_answer():
    """The matrix would take 3.2 GB."""
    nodes = np.arange(20_000)
    row = dgl.FlatGraph.from_arrays(nodes[:-1], nodes[1:], version=3)
    tracemalloc.start()
    try:
        assert network.accessibility(row, None, None, 200)[200:-200].tolist() == [401] * 19_600
        assert network.nearest(row, None, None, 3)[0][1:-1].tolist() == [[0, 1, 1]] * 19_998
        assert tracemalloc.get_traced_memory()[1] < 40e6
    finally:
        tracemalloc.stop()


def test_no_origins_and_no_facilities():
    graph = tree_of("1>2:4")
    assert network.nearest(graph, [], [1], 2)[0].shape == (0, 2)
    assert network.nearest(graph, [1], [], 2)[1].tolist() == [[-1, -1]]
    assert network.accessibility(graph, None, [], 5).tolist() == [0, 0]
    assert network.accessibility(graph, [], [1], 5).tolist() == []


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"weights": [1]}, "weights"),
        ({"weights": [1, math.nan]}, "row 1.* nan"),
        ({"weights": [1, None]}, "row 1.* no number"),
        ({"weights": "jobs"}, "jobs"),
        ({"decay": "gauss"}, "'linear'"),
        ({"decay": lambda cost: None}, "must return a number"),
        ({"decay": lambda cost: cost * math.nan}, "gives nan"),
        ({"decay": "linear", "limit": None}, "needs one"),
        ({"limit": -1}, "limit"),
    ],
)
def test_wrong_arguments(options, message):
    with pytest.raises(dgl.GraphError, match=message):
        network.accessibility(tree_of("1>2:4"), None, [1, 2], **{"limit": 5, **options})
