"""What all the analyses have in common: any graph, the cost keywords, progress and Ctrl-C."""

import gc
import math
import signal
import threading
import time

import numpy as np
import pytest
import shapely

import dgl
from dgl import network, objects

from support import helsinki, tree_of


def costs_of(paths):
    return [path.cost for path in paths]


# Each gives plain values for a river from node 1 to node 5.
ANALYSES = {
    "nearest": lambda g, **o: network.nearest(g, None, [4, 5], 2, **o)[0].tolist(),
    "accessibility": lambda g, **o: network.accessibility(g, None, None, 5, **o).tolist(),
    "shortest_paths": lambda g, **o: costs_of(dgl.shortest_paths(g, 1, 5, 3, **o)),
    "alternatives": lambda g, **o: costs_of(network.alternatives(g, 1, 5, max_detour=3, **o)),
    "betweenness": lambda g, **o: dgl.betweenness(g, **o).tolist(),
    "closeness": lambda g, **o: dgl.closeness(g, **o).tolist(),
    "max_flow": lambda g, **o: dgl.max_flow(g, 1, 4, **o).value,
    "outage": lambda g, **o: network.outage(g, 1, 3, **o),
    "topological_order": lambda g, **o: dgl.topological_order(g, **o),
    "upstream": lambda g, **o: network.upstream(g, 5, **o).cost.tolist(),
    "downstream": lambda g, **o: network.downstream(g, 1, **o).cost.tolist(),
    "accumulate": lambda g, **o: network.accumulate(g, [1, 2, 4, 8, 16, 32], **o).tolist(),
    "stream_order": lambda g, **o: network.stream_order(g, **o).tolist(),
}
EACH = pytest.mark.parametrize("analyse", ANALYSES.values(), ids=ANALYSES)
RIVER = "1>2:1 2>4:2 1>3:3 3>4:4 4>5:1 6>2:1"


@EACH
def test_every_state_and_version(analyse, in_state):
    expected = analyse(tree_of(RIVER))
    assert all(analyse(in_state(tree_of(RIVER, version))) == expected for version in (1, 2, 3))


@EACH
def test_other_kinds_of_graph(analyse):
    graph = tree_of(RIVER).flatten()
    nodes = {node: objects.Node(node) for node in range(1, 7)}
    edges = [objects.Edge(nodes[e.source], e.cost, nodes[e.target], id=e.id) for e in graph.edges()]
    assert analyse(dgl.build_index(graph)) == analyse(graph)
    assert analyse(objects.ListGraph(nodes.values(), edges)) == analyse(graph)


@EACH
def test_the_ways_to_close_an_edge_agree(analyse):
    graph = tree_of(RIVER).flatten()
    closed = analyse(graph.with_costs({1: math.inf}))
    assert analyse(graph, costs=[math.inf, 2, 3, 4, 1, 1]) == closed
    assert analyse(graph, clip=lambda step: step.edge.id == 1) == closed


@EACH
def test_progress_ends_at_its_total(analyse):
    seen = []
    analyse(tree_of(RIVER), progress=lambda *counts: seen.append(counts))
    assert seen[-1][0] == seen[-1][1] > 0


@pytest.mark.parametrize("name", ["betweenness", "closeness", "topological_order", "stream_order"])
def test_an_empty_graph(name):
    assert ANALYSES[name](dgl.TreeGraph()) == []


def test_a_clip_that_reads_the_route_gets_a_warning():
    with pytest.warns(dgl.LossWarning, match="betweenness asks it only once"):
        dgl.betweenness(tree_of(RIVER), clip=lambda step: step.distance > 3)


def test_negative_costs_are_refused():
    for name in ("nearest", "accessibility", "shortest_paths", "betweenness", "closeness"):
        with pytest.raises(dgl.CostError, match="negative"):
            ANALYSES[name](tree_of(RIVER.replace(":3", ":-3")))


@pytest.fixture(scope="module")
def grid():
    nodes = np.arange(300 * 300).reshape(300, 300)
    tails, heads = np.r_[nodes[:-1], nodes.T[:-1]].ravel(), np.r_[nodes[1:], nodes.T[1:]].ravel()
    costs = np.random.default_rng(0).integers(1, 99, len(tails))
    return dgl.FlatGraph.from_arrays(tails, heads, costs, 3)


@pytest.mark.parametrize(
    "long_job",
    [
        lambda graph: dgl.betweenness(graph, workers=2),
        lambda graph: dgl.closeness(graph, workers=1),
        lambda graph: network.accessibility(graph, None, None, None, workers=2),
        lambda graph: dgl.shortest_paths(graph, 0, 89_999, 10**7),
    ],
)
def test_ctrl_c_ends_a_job_of_many_minutes(long_job, grid, request):
    gc.disable()  # Hypothesis hooks into the collector, where Python drops a KeyboardInterrupt
    request.addfinalizer(gc.enable)
    before, start = threading.active_count(), time.monotonic()
    timer = threading.Timer(0.3, signal.raise_signal, [signal.SIGINT])
    with pytest.raises(KeyboardInterrupt):
        timer.start()
        long_job(grid)
    timer.join()
    assert threading.active_count() == before and time.monotonic() - start < 60


@pytest.fixture
def two_basins():
    """Edges 1 to 3 are one river, and edge 4 is another, 600 m to the east."""
    points = {"x": [0, 0, 0, 0, 600, 600], "y": [900, 600, 300, 0, 900, 0]}
    graph = dgl.FlatGraph.from_arrays([1, 2, 3, 5], [2, 3, 4, 6], [1, 1, 1, 50], node_attrs=points)
    graph.metadata = {"crs": "EPSG:3067"}
    return graph


def test_a_point_stays_in_its_own_small_basin(two_basins):
    top, middle, bottom = (shapely.Point(600, y) for y in (900, 450, 0))
    assert network.upstream(two_basins, middle).edge_id.tolist() == [4]
    assert network.downstream(two_basins, middle).edge_id.tolist() == [4]
    assert network.outage(two_basins, [1, top], middle) == [6]
    assert dgl.max_flow(two_basins, top, bottom).value == 50
    with pytest.warns(dgl.LossWarning, match="near a part that is cut off"):
        network.nearest(two_basins, [middle], [4])


def test_the_ways_to_name_a_closing_edge(two_basins):
    edge = two_basins.edge(3)
    assert network.outage(two_basins, 1, edge) == network.outage(two_basins, 1, [edge]) == [4]
    with pytest.warns(dgl.LossWarning, match="a supply lies on edge 3"):
        assert network.outage(two_basins, dgl.Place(3, 0.5), 3) == [4]
    two_basins.edge_attrs["id"] = [4, 3, 2, 1]
    with pytest.warns(dgl.LossWarning, match="differ from the column 'id'"):
        network.outage(two_basins, 1, 3)


def test_a_sample_puts_no_outlying_node_on_top():
    city = helsinki()
    exact = dgl.closeness(city)
    for seed in range(10):
        assert exact[dgl.closeness(city, sample=100, seed=seed).argmax()] > 0.9 * exact.max()


def test_isochrones_and_maps_across_the_date_line():
    points = {"lon": [179.997, 179.999, -179.999, -179.997], "lat": [-17.0] * 4}
    graph = dgl.FlatGraph.from_arrays([1, 2, 3], [2, 3, 4], version=3, node_attrs=points)
    reach = network.isochrones(graph, 4, [0.5, 3])
    assert reach.total_bounds == pytest.approx([179.997, -17, 180.003, -17], abs=0.003)
    for result in (reach, dgl.shortest_path(graph, 1, 4)):
        assert network.plot(graph, result).axes[0].get_xlim() == pytest.approx((180, 180), abs=0.01)


def test_isochrones_take_any_state_the_cost_keywords_and_progress(in_state):
    tree = tree_of("1>2:1 2>3:1 3>4:1")
    for node in range(1, 5):
        tree.add_node(node, attrs={"x": 1000.0 * node, "y": 0.0})
    graph, seen = in_state(tree), []

    def reached(**options):
        (area,) = network.isochrones(graph, 1, 2.5, **options).geometry
        return [x for x in (1500, 2500, 3250, 3750) if area.covers(shapely.Point(x, 0))]

    assert reached(progress=lambda *counts: seen.append(counts)) == [1500, 2500, 3250]
    assert seen[-1] == (1, 1)
    assert reached(costs=[1, math.inf, 1]) == reached(node_costs={2: math.inf}) == [1500]
    assert reached(clip=lambda step: step.edge.id == 2) == [1500]
