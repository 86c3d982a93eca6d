"""Map layers and OpenStreetMap."""

import json
import math
import sys
import warnings

import networkx as nx
import numpy as np
import pyogrio
import pyproj
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st

import dgl

from support import from_bytes, geojson, helsinki, shared

GEOD = pyproj.Geod(ellps="WGS84")


def planar(*lines, **options):
    return from_bytes(
        geojson(*lines), crs="EPSG:3067", **{"split": False, "directed": False} | options
    )


def component_count(graph):
    return dgl.components(graph).max() + 1


def test_lines_that_cross_are_apart_unless_asked():
    cross = [(0, 0), (4, 4)], [(0, 4), (4, 0)]
    assert component_count(planar(*cross)) == component_count(planar(*cross, split="vertices")) == 2
    graph = planar(*cross, split=True)
    assert (graph.node_count, graph.edge_count, component_count(graph)) == (5, 4, 1)
    assert graph.total_cost == pytest.approx(2 * math.hypot(4, 4))
    tee = [(0, 0), (2, 0), (4, 0)], [(2, 0), (2, 2)]
    assert [component_count(planar(*tee, split=way)) for way in (False, "vertices")] == [2, 1]


def test_the_tolerance():
    near = [(0, 0), (4, 0)], [(4.0002, 0), (8, 0)]
    assert [component_count(from_bytes(geojson(*near), tolerance=t)) for t in (0, 0.001)] == [2, 1]
    short = [(0, 0), (4, 0)], [(2, 0.1), (2, 2)]
    assert [component_count(planar(*short, split=True, tolerance=t)) for t in (0, 0.2)] == [2, 1]
    with pytest.raises(dgl.InputError, match="degrees"):
        planar(*([(i, 0), (i, 1)] for i in range(2000)), tolerance=1e6)


POINT = st.tuples(st.integers(0, 6), st.integers(0, 6))


@given(st.lists(st.lists(POINT, min_size=2, max_size=4), min_size=1, max_size=5))
def test_splitting_joins_just_what_touches(lines):
    graph, shapes = planar(*lines, split=True), [shapely.LineString(line) for line in lines]
    assert graph.total_cost == pytest.approx(sum(shape.length for shape in shapes))
    shapes = [shape if shape.length else shapely.Point(shape.coords[0]) for shape in shapes]
    pairs = [(i, j) for i, a in enumerate(shapes) for j, b in enumerate(shapes) if a.intersects(b)]
    if all(shape.length for shape in shapes):
        assert component_count(graph) == nx.number_connected_components(nx.Graph(pairs))
    for edge in graph.edges():
        ends = np.array(shapely.from_wkb(edge.attrs["geometry"]).coords)[[0, -1]].tolist()
        assert ends == [list(graph.node(node).attrs.values()) for node in edge[1:3]]


def test_costs_and_directions():
    lines = ([(0, 0), (1, 0), (4, 0)], {"t": 8, "r": -1}), ([(1, 0), (1, 1)], {"t": 2, "r": 3})
    graph = planar(*lines, cost="t", back_cost="r", split=True)
    assert [edge[:4] for edge in graph.edges()] == [
        (-3, 4, 2, 3),
        (1, 1, 2, 2),
        (2, 2, 3, 6),
        (3, 2, 4, 2),
    ]
    assert shapely.from_wkb(graph.edge(-3).attrs["geometry"]).wkt == "LINESTRING (1 1, 1 0)"
    assert [planar(*lines, **o).edge_count for o in ({"directed": True}, {"version": 2})] == [2, 4]
    with pytest.raises(dgl.FormatError, match="the columns are 't', 'r'"):
        planar(*lines, cost="time")


def test_what_is_no_line_or_no_lon_lat_is_reported():
    layer = json.loads(geojson([(0, 0), (1000, 0)]))
    layer["features"].append(
        {"type": "Feature", "geometry": {"type": "Point", "coordinates": [0, 0]}}
    )
    with pytest.warns(dgl.LossWarning) as caught:
        graph = from_bytes(json.dumps(layer).encode("utf-16"))
    assert "planar" in str(caught[0].message) and "not lines" in str(caught[1].message)
    assert (graph.total_cost, dict(graph.metadata)) == (1000, {})
    layer["crs"] = {"type": "link", "properties": {"href": "crs.txt"}}
    for data in (
        json.dumps(layer).encode(),
        b"<OGRVRTDataSource/>",
        b'{"type": "Feature',
        geojson(),
    ):
        with pytest.raises(dgl.FormatError):
            from_bytes(data, "geojson")


@pytest.mark.parametrize("suffix", ["geojson", "gpkg", "shp"])
def test_a_layer_is_written_back(suffix, tmp_path):
    line = [(385000.125, 6672000.1, 5), (385010, 6672020, 6), (385030, 6672000, 7)]
    properties = {"id": 7, "name": "Töölö", "width": 0.5}
    graph = planar((line, properties), ([line[-1], (385000, 6671000, 1)], {"id": 8}))
    path = tmp_path / f"g.{suffix}"
    dgl.save(graph, path)
    about, table = pyogrio.read_arrow(path)
    assert about["crs"] == "EPSG:3067" and table.to_pylist()[0].items() >= properties.items()
    assert list(shapely.from_wkb(table.columns[-1][0].as_py()).coords) == line
    again = dgl.load(path)
    assert again.metadata == graph.metadata
    assert [edge[:5] for edge in again.edges()] == [edge[:5] for edge in graph.edges()]
    assert again.edge(2).attrs["geometry"] == graph.edge(2).attrs["geometry"]


def test_nodes_with_points_make_a_layer(tmp_path):
    graph = helsinki()
    graph.metadata = {"crs": "EPSG:4326"}
    dgl.save(graph, tmp_path / "g.gpkg")
    again = dgl.load(tmp_path / "g.gpkg", cost="cost")
    assert again.total_cost == graph.total_cost and dgl.components(again, True).max() + 1 == 126
    assert dgl.load(tmp_path / "g.gpkg").total_cost == pytest.approx(graph.total_cost, rel=0.005)
    with pytest.raises(dgl.InputError, match="no coordinates"):
        dgl.save(dgl.FlatGraph.from_arrays([1], [2]), tmp_path / "g.geojson")


@pytest.mark.parametrize("name", ["path_finder_network", "ne_50m_rivers_lake_centerlines"])
def test_real_layers_route_as_in_networkx(name):
    path, peer = shared(f"formats/{name}.geojson"), nx.MultiGraph()
    features = json.loads(path.read_bytes())["features"]
    for shape in (feature["geometry"] for feature in features):
        for line in (
            [shape["coordinates"]] if shape["type"] == "LineString" else shape["coordinates"]
        ):
            length = GEOD.line_length(*np.array(line).T)
            peer.add_edge(tuple(line[0]), tuple(line[-1]), weight=length)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "1 features are not lines")
        graph = dgl.load(path, split=False)
    point = {node.id: (node.attrs["x"], node.attrs["y"]) for node in graph.nodes()}
    assert (graph.node_count, graph.edge_count) == (len(peer), peer.size())
    for source in list(point)[::7]:
        found = {point[node]: cost for node, cost in dgl.Search(graph, source)}
        assert found == pytest.approx(nx.single_source_dijkstra_path_length(peer, point[source]))
    given = {key: value for key, value in features[0]["properties"].items() if value is not None}
    assert dict(graph.edge(1).attrs).items() >= given.items()


def test_a_missing_extra_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "pyogrio", None)
    with pytest.raises(ImportError, match=r"dgl-store\[geo\]") as caught:
        planar([(0, 0), (1, 1)])
    assert isinstance(caught.value, dgl.GraphError)
