"""`to_geopandas`."""

import pytest
import shapely

import dgl
from dgl import network

from located import in_utm, street
from support import arcs, helsinki


def test_the_edges_and_the_way_back():
    graph = in_utm()
    graph.edge_attrs["osmid"] = [2**53 + 1, None, 1, 2]
    frame = network.to_geopandas(graph)
    assert list(frame) == [
        "edge_id",
        "source",
        "target",
        "cost",
        "directed",
        "name",
        "osmid",
        "geometry",
    ]
    assert frame.crs.to_epsg() == 25832 and frame.osmid[0] == 2**53 + 1
    assert frame.geometry[1].wkt == "LINESTRING (566000 5933000, 565000 5933000)"
    assert arcs(dgl.from_geopandas(frame)) == arcs(graph)
    frame.loc[0, "cost"], frame.loc[0, "name"] = 5, "Other"
    assert graph.edge(1).attrs["name"] == "Quay"


def test_each_kind_of_result():
    graph = helsinki(cost="length")
    stops = shapely.points([(24.94, 60.17), (24.95, 60.175), (24.945, 60.168)])
    path, trip = dgl.shortest_path(graph, *stops[:2]), network.round_trip(graph, stops)
    bands, tree = (
        network.cost_bands(graph, stops, [100], limit=200),
        network.steiner_tree(graph, stops),
    )
    for result, cost in (
        (path, path.cost),
        (trip, trip.cost),
        (bands, bands.cost.sum()),
        (tree, tree.total_cost),
    ):
        frame = network.to_geopandas(graph, result)
        assert frame.crs.to_epsg() == 4326 and frame["cost"].sum() == pytest.approx(cost)
        assert frame.to_crs(3067).length.sum() == pytest.approx(cost, rel=0.005)
        assert frame["name"].fillna("").tolist() == [
            graph.edge(id).attrs.get("name", "") for id in frame.edge_id
        ]
    assert len(network.to_geopandas(graph, dgl.shortest_path(graph, stops[0], stops[0]))) == 0


def test_an_attribute_keeps_its_name():
    frame = network.to_geopandas(street(edge_attrs={"source": ["survey"] * 4}))
    assert (frame.source[0], frame.source2[0], frame.crs) == ("survey", 1, None)
