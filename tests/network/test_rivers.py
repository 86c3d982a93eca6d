"""Rivers and outages, beside NetworkX's ancestors and the published columns of a real basin."""

import math

import geopandas
import networkx as nx
import numpy as np
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st

import dgl
from dgl import Place, network

from located import street
from road_files import braided_river
from support import shared, to_networkx, tree_of, trees

SOME_CLOSED = st.sampled_from([0, 1, 1, 2, math.inf])


@st.composite
def rivers(draw, most_arms=3):
    """Each node flows to a few later ones."""
    count = draw(st.integers(2, 14))
    reaches = [
        (node, below)
        for node in range(count - 1)
        for below in draw(st.lists(st.integers(node + 1, count - 1), max_size=most_arms))
    ]
    names = np.array(draw(st.permutations(range(count))))
    return dgl.FlatGraph.from_arrays(*names[np.array(reaches or [(0, 1)]).T])


def sums_by_ancestors(graph, values):
    peer, edges, sums = to_networkx(graph), list(graph.edges()), []
    for edge in edges:
        above = {edge.source, *nx.ancestors(peer, edge.source)} if edge.cost < math.inf else ()
        counts = [e is edge or (e.target in above and e.cost < math.inf) for e in edges]
        sums.append(sum(value for value, is_in in zip(values, counts, strict=True) if is_in))
    return sums


@given(rivers() | trees(SOME_CLOSED, versions=(1, 2)))
def test_each_edge_upstream_counts_once(graph):
    values = [1 << index for index in range(graph.edge_count)]
    assert network.accumulate(graph, values).tolist() == sums_by_ancestors(graph, values)


@pytest.mark.parametrize("reach", [3, 200])
def test_more_forks_than_one_batch_holds(reach):
    random, tails = np.random.default_rng(reach), np.arange(600) // 2
    graph = dgl.FlatGraph.from_arrays(tails, tails + random.integers(1, reach, 600))
    values = random.integers(-1000, 1000, 600)
    expected = sums_by_ancestors(graph, values.tolist())
    assert network.accumulate(graph, values).tolist() == expected
    assert network.accumulate(graph, values / 8).tolist() == [each / 8 for each in expected]


@given(rivers(most_arms=1), st.data())
def test_strahlers_order_and_that_islands_change_none(graph, data):
    def order(edge):
        above = sorted(map(order, graph.in_edges(edge.source)), reverse=True)
        return max(above[0], above[1] + 1) if above[1:] else max(above, default=1)

    expected = list(map(order, graph.edges()))
    assert network.stream_order(graph).tolist() == expected
    tree = graph.unflatten()
    for edge in graph.edges():  # a second arm, which returns at once, below any spring
        if len(list(graph.in_edges(edge.source))) and data.draw(st.booleans()):
            tree.add_edge(edge.source, 100 + edge.id)
            tree.add_edge(100 + edge.id, edge.target)
    assert network.stream_order(tree).tolist()[: len(expected)] == expected


@pytest.mark.parametrize(
    ("text", "orders"),
    [
        ("a>b:1 a>c:1 b>d:1 c>d:1 d>e:1", "11111"),  # the arms of one spring
        ("a>b:1 b>c:1 b>d:1 x>c:1 c>d:1 d>e:1", "111122"),  # a tributary joins one arm
        ("a>b:1 b>c:1 b>d:1 x>c:1 y>d:1 c>e:1 d>e:1 e>f:1", "11111222"),  # and one each
        # A ditch from one stream's spring to another stream lowers no order.
        ("a>l:1 b>l:1 c>r:1 d>r:1 l>m:1 r>m:1 m>z:1 a>r:1", "11112231"),
        ("c>r:1 d>r:1 a>l:1 b>l:1 l>m:1 r>m:1 m>z:1 c>l:1", "11112231"),
        ("a>b:1 b>b:1 b>c:1", "111"),
    ],
)
def test_braids(text, orders):
    assert "".join(map(str, network.stream_order(tree_of(text)))) == orders


def test_the_walker_basin_as_published():
    path = shared("rivers/walker.gpkg")
    with pytest.warns(dgl.LossWarning, match="FDATE"):
        river = dgl.load(path, source="FromNode", target="ToNode", directed=True)
    columns = river.edge_attrs
    assert network.stream_order(river).tolist() == columns["StreamOrde"].tolist()
    sums = network.accumulate(river, "LENGTHKM")
    assert sums == pytest.approx(columns["ArbolateSu"], abs=0.02)
    above = network.upstream(river, dgl.topological_order(river)[-1], costs="LENGTHKM")
    assert len(above) == 62 and above.cost.sum() == pytest.approx(sums.max())


def test_a_million_reaches_with_forks():
    river = braided_river(1_000_000)
    sums, orders = (
        network.accumulate(river, np.ones(river.edge_count, int)),
        network.stream_order(river),
    )
    sources = river.to_arrays()[0]
    for row in (
        int(sums.argmax()),
        *np.random.default_rng(0).choice(np.flatnonzero(sums > 1000), 12),
    ):
        assert sums[row] == len(network.upstream(river, sources[row])) + 1
    assert 5 < orders.max() < 20


@given(trees(SOME_CLOSED, versions=(1, 2)))
def test_tracing_from_a_node(graph):
    peer, node = to_networkx(graph), graph.node_ids.tolist()[0]
    edges = [edge for edge in graph.edges() if edge.cost < math.inf]
    above, below = {node, *nx.ancestors(peer, node)}, {node, *nx.descendants(peer, node)}
    for trace, expected in (
        (network.upstream, [edge for edge in edges if edge.target in above]),
        (network.downstream, [edge for edge in edges if edge.source in below]),
    ):
        assert [piece[:3] for piece in trace(graph, node)] == [(e.id, 0, 1) for e in expected]


def test_tracing_from_a_place_and_up_to_a_limit():
    river = tree_of("a>c:4 b>c:4 c>d:8 d>e:2 d>f:2")
    assert [p[:3] for p in network.downstream(river, Place(3, 0.75))] == [
        (3, 0.75, 1),
        (4, 0, 1),
        (5, 0, 1),
    ]
    above = network.upstream(river, Place(3, 0.25), limit=3)
    assert [piece[:3] for piece in above] == [(1, 0.75, 1), (2, 0.75, 1), (3, 0, 0.25)]
    with pytest.warns(dgl.LossWarning, match="every edge is two-way"):
        network.upstream(tree_of("a-b:1", 3), "a")


def test_what_is_no_river():
    with pytest.raises(dgl.InputError, match="cycle 'b' -> 'c' -> 'b'"):
        network.stream_order(tree_of("a>b:1 b>c:1 c>b:1 z>a:1"), node_costs={"z": math.inf})
    with pytest.raises(dgl.InputError, match="two-way"):
        network.accumulate(tree_of("a-b:1", 3), "cost")
    with pytest.raises(OverflowError):
        network.accumulate(tree_of("a>b:1 b>c:1"), [2**62, 2**62])
    with pytest.raises(dgl.CostError, match="edge 2"):
        network.accumulate(tree_of("a>b:1 b>c:1"), [1, math.nan])


def test_a_dam_stops_the_sum():
    river, dam = tree_of("a>b:1 b>c:10 c>d:100"), {"b": math.inf}
    assert network.accumulate(river, "cost", node_costs=dam).tolist() == [1, 10, 110]


@given(trees(SOME_CLOSED).filter(lambda tree: tree.edge_count), st.data())
def test_an_outage_is_what_is_no_longer_reached(graph, data):
    supplies = data.draw(st.lists(st.sampled_from(graph.node_ids.tolist()), min_size=1, max_size=2))
    closing = data.draw(st.sets(st.sampled_from(list(graph.edges())), max_size=3))
    found = network.outage(graph, supplies, [edge.id for edge in closing])

    def supplied():
        return set(nx.multi_source_dijkstra_path_length(to_networkx(graph), supplies))

    before = supplied()
    for edge in closing:
        graph.remove_edge(edge)
    assert found == sorted(before - supplied())


def test_an_outage_at_points():
    burst = shapely.Point(1001, 500)
    for edges in (burst, [burst], geopandas.GeoSeries([burst, burst]), Place(4, 0.5, 3), 3):
        assert network.outage(street(), shapely.Point(500, 1), edges) == [3]
    with pytest.warns(dgl.LossWarning, match="feeds neither end"):
        assert network.outage(street(), Place(1, 0.5, 2), [1, 2]) == [1, 2, 3]
    assert network.outage(street(), 1, []) == []
    with pytest.raises(dgl.NotFoundError, match="edge 9"):
        network.outage(street(), 1, [1, 9])
