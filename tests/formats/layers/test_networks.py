"""A layer's own ids, directions, costs and coordinate system are used, and come back."""

import json
import math
import re
import shutil
import sqlite3
import struct
import zipfile
from contextlib import closing

import geopandas as gpd
import networkx as nx
import numpy as np
import osmium
import osmnx
import pyarrow as pa
import pyogrio
import pytest
import shapely

import dgl

from support import CASES, arcs, dump, from_bytes, geojson, helsinki, run, shared, warned

CORNER = [(0, 0), (300, 0)], [(300, 0), (300, 400)]


def check(read, expected, warning=""):
    with warned() as said:
        graph = read()
    assert arcs(graph) == expected
    assert len(said) == bool(warning) and (not warning or re.search(warning, said[0])), said
    return graph


def frame(lines=CORNER, **columns):
    return gpd.GeoDataFrame(
        columns, geometry=[line and shapely.LineString(line) for line in lines], crs=32633
    )


def own():
    return dgl.load(CASES / "tables/own.csv", nodes=CASES / "tables/own_nodes.csv")


@pytest.mark.parametrize(
    ("name", "options", "expected", "warning"),
    [
        ("ids", {}, "1-2:400 3-1:300", ""),
        ("ids", {"source": False}, "1-2:300 2-3:400", ""),
        ("levels", {}, "1-2:300 3-4:400", ""),
        ("levels", {"tolerance": 1}, "1-2:300 2-3:400", "'u' and 'v' were not.*source=False"),
        ("oneway", {}, "1>2:300 2-3:400 3-1:500", ""),
        ("oneway", {"directed": False}, "1-2:300 2-3:400 3-1:500", ""),
        ("pg", {}, "1>2:7", ""),
        ("pg", {"cost": "geometry"}, "1>2:300", ""),
        ("length", {}, "1-2:300", 'column \'length\'.*cost="length".*cost="geometry"'),
        ("length", {"cost": "length"}, "1-2:950", ""),
        ("length", {"cost": "geometry"}, "1-2:300", ""),
        ("mercator", {}, "1-2:2000", '1.99 times.*cost="geodesic"'),
        ("mercator", {"cost": "geodesic"}, "1-2:1002.52", ""),
        ("overture", {}, "1-2:300 3-4:50", '^1 line ends.*split="vertices"'),
        ("overture", {"split": False}, "1-2:300 3-4:50", ""),
        ("repeat", {"split": "crossings"}, "1-2:8", ""),
    ],
)
def test_layers_that_other_tools_wrote(name, options, expected, warning):
    check(lambda: dgl.load(CASES / f"layers/{name}.geojson", **options), expected, warning)


@pytest.mark.parametrize(
    ("columns", "expected", "warning"),
    [
        ({"u": [5, 6], "v": [6, 7], "cost": [1, 2]}, "5>6:1 6>7:2", ""),
        ({"u": [5, 6], "v": [6, 7], "length": [1, 2]}, "5-6:1 6-7:2", "two-way.*directed=True"),
        ({"FromNode": [5, 6], "ToNode": [6, 7]}, "5-6:300 6-7:400", "two-way.*directed=True"),
        ({"u": [5, None], "v": [6, 7]}, "1-2:300 2-3:400", "row 1 lacks one"),
        ({"source": [None, None], "target": [None, None]}, "1-2:300 2-3:400", ""),
        ({"source": ["survey", "survey"]}, "1-2:300 2-3:400", ""),
        ({"from": [1, 101], "to": [99, 199]}, "1-2:300 2-3:400", "different ids"),
        ({"from": ["Quay", "Mill"], "to": ["Mill", "Pier"]}, "Mill-Pier:400 Quay-Mill:300", ""),
        ({"HYRIV_ID": [8, 9], "NEXT_DOWN": [9, 0]}, "8>9:300 9>-9:400", ""),
        ({"length": [0.3, 0.4]}, "1-2:300 2-3:400", ""),
        ({"weight": [3.5, 7.5]}, "1-2:300 2-3:400", "'weight'"),
        ({"fclass": ["a", "a"], "oneway": ["F", "T"]}, "1>2:300 3>2:400", ""),
        ({"FT_Minutes": [1, -1], "TF_Minutes": [2, 3]}, "1>2:1 2>1:2 3>2:3", ""),
    ],
)
def test_a_layers_columns(columns, expected, warning):
    check(lambda: dgl.from_geopandas(frame(**columns)), expected, warning)


def test_a_line_for_each_direction():
    lines = [*CORNER, CORNER[0][::-1]]
    check(
        lambda: dgl.from_geopandas(frame(lines, u=[1, 2, 2], v=[2, 3, 1])),
        "1>2:300 2>1:300 2>3:400",
    )
    check(lambda: dgl.from_geopandas(frame(lines)), "1-2:300 2-1:300 2-3:400", "2 of 3 are drawn")


def test_lines_are_turned_to_run_from_their_sources():
    lines = [CORNER[0][::-1], CORNER[1], [(300, 0), (600, 0)]]
    graph = dgl.from_geopandas(frame(lines, u=[1, 2, 2], v=[2, 3, 4]))
    assert [tuple(node.attrs.values()) for node in graph.nodes()] == [
        (0, 0),
        (300, 0),
        (300, 400),
        (600, 0),
    ]
    assert shapely.from_wkb(graph.edge(1).attrs["geometry"]).coords[0] == (0, 0)


def test_a_feature_with_ids_is_one_edge_whatever_its_parts():
    layer = frame(CORNER[:1], u=[1], v=[2]).set_geometry(
        [shapely.MultiLineString(CORNER[::-1])], crs=32633
    )
    graph = check(lambda: dgl.from_table(layer), "1-2:700")
    assert tuple(graph.node(2).attrs.values()) == (300, 400)


def test_nodes_as_points():
    points = shapely.points([(300, 400), (300, 0), (0, 0), (9, 9)])
    nodes = gpd.GeoDataFrame({"id": list("cbaz")}, geometry=points, crs=32633).to_crs(4326)
    graph = check(lambda: dgl.from_geopandas(frame(), nodes), "a-b:300 b-c:400")
    assert dict(graph.node("z").attrs) == pytest.approx({"x": 9, "y": 9})
    with pytest.raises(dgl.FormatError, match="row 1 has an end at which no node lies"):
        dgl.from_geopandas(frame(), nodes[1:])


def test_wkt_in_a_table():
    text = b'WKT,name\n"MULTILINESTRING ((0 0,3 4))",a\n"LINESTRING (3 4,3 9)",b\n'
    check(lambda: from_bytes(text), "1-2:5 2-3:5")
    text = b'u,v,geometry\n7,8,"LINESTRING (20 60,20 61)"\n'
    check(lambda: from_bytes(text), "7>8:1", 'cost="geometry"')
    check(lambda: from_bytes(text, cost="geometry", crs=4326), "7>8:111421")


def test_a_features_own_id_is_kept(tmp_path):
    layer = json.loads(geojson(*CORNER))
    for feature, key in zip(layer["features"], (40, 0), strict=True):
        feature["id"] = key
    graph = from_bytes(json.dumps(layer).encode(), crs=32633)
    assert [(edge.id, edge.cost, edge.attrs["id"]) for edge in graph.edges()] == [
        (0, 400, 0),
        (40, 300, 40),
    ]
    frame(link=[70, 90]).to_file(tmp_path / "a.gpkg", FID="link")
    graph = dgl.load(tmp_path / "a.gpkg")
    assert graph.edge_ids.tolist() == graph.edge_attrs["link"].tolist() == [70, 90]
    assert dgl.load(tmp_path / "a.gpkg", id=False).edge_ids.tolist() == [1, 2]


@pytest.mark.parametrize("suffix", ["geojson", "gpkg", "shp", "geoparquet"])
@pytest.mark.parametrize(
    "crs", [None, "EPSG:3067", "+proj=tmerc +lon_0=7.25 +ellps=GRS80 +type=crs"]
)
def test_a_planar_system_comes_back(suffix, crs, tmp_path):
    points = {"x": [0.0, 30.0], "y": [0.0, 0.0]}
    graph = dgl.FlatGraph.from_arrays(["b"], ["a"], 2.5, ids=[9], node_attrs=points)
    graph.metadata = {"crs": crs} if crs else {}
    with warned() as said:
        dgl.save(graph, tmp_path / f"g.{suffix}")
    assert not said or (suffix == "shp" and "coordinate system" in said[0])
    again = dgl.load(tmp_path / f"g.{suffix}")
    assert next(again.edges())[:5] == (9, "b", "a", 2.5, True)
    assert bool(again.metadata) == bool(crs)
    assert dgl.load(tmp_path / f"g.{suffix}", cost="geometry").total_cost == 30
    if suffix == "geoparquet":
        assert gpd.read_parquet(tmp_path / "g.geoparquet").crs == crs


@pytest.mark.parametrize("suffix", ["geojson", "gpkg", "shp", "geoparquet"])
def test_our_layer_comes_back(suffix, tmp_path):
    dgl.save(own(), tmp_path / f"g.{suffix}")
    again = check(lambda: dgl.load(tmp_path / f"g.{suffix}"), "1>2:7 3>1:5")
    assert again.metadata["crs"] == "EPSG:4326" and again.node(2).attrs == {"x": 20.01, "y": 50.02}


@pytest.mark.parametrize("suffix", ["geojson", "gpkg", "shp"])
def test_odd_columns_are_kept_or_warned_of(suffix, tmp_path):
    graph = own().with_costs([0.1 + 0.2, math.inf])
    columns = {
        "Name": ["a", "b"],
        "name": ["c", "d"],
        "geom": [1, 2],
        "fid": [5, 5],
        "oneway": [False, False],
    }
    columns |= {"source": ["x", "y"], "reverse_cost": [1, 1], "sum": [0.1 + 0.2, 1e-30]}
    for name, values in columns.items():
        graph.edge_attrs[name] = values
    with warned() as said:
        dgl.save(graph, tmp_path / f"g.{suffix}")
    again = dgl.load(tmp_path / f"g.{suffix}")
    assert [edge[:5] for edge in again.edges()] == [edge[:5] for edge in graph.edges()]
    for name, values in columns.items():
        is_kept = name in again.edge_attrs and again.edge_attrs[name].tolist() == values
        assert is_kept != (repr(name) in " ".join(said)), name
    assert "'sum'" not in said[0] or suffix == "shp"


def test_geoparquet_from_geopandas(tmp_path):
    layer = frame(oneway=[True, False], name=["a", "b"])
    layer.to_parquet(tmp_path / "g.parquet")
    graph = check(lambda: dgl.load(tmp_path / "g.parquet"), "1>2:300 2-3:400")
    assert dump(graph) == dump(dgl.from_geopandas(layer)) and graph.metadata["crs"] == "EPSG:32633"
    dgl.save(graph, tmp_path / "h.parquet")
    assert gpd.read_parquet(tmp_path / "h.parquet").geometry.equals(layer.geometry)
    assert dump(dgl.load(tmp_path / "h.parquet")) == dump(graph)


def test_a_geopackage_of_several_layers(tmp_path):
    path = tmp_path / "g.gpkg"
    frame().to_file(path, layer="roads", geometry_type="Unknown")
    frame(CORNER[:1]).to_file(path, layer="rail")
    with pytest.raises(dgl.FormatError, match=r"'roads', 'rail'.*layer="):
        dgl.load(path)
    for name in ("edges", "rail", "edges"):
        dgl.save(own(), path, layer=name)
    assert sorted(pyogrio.list_layers(path)[:, 0]) == ["edges", "rail", "roads"]
    assert arcs(dgl.load(path, layer="roads")) == "1-2:300 2-3:400"
    assert arcs(dgl.load(path, layer="rail")) == arcs(dgl.load(path, layer="edges")) == arcs(own())


def test_a_geopackage_that_is_open_elsewhere_is_not_replaced(tmp_path):
    path = tmp_path / "g.gpkg"
    dgl.save(own(), path)
    with closing(sqlite3.connect(path)) as other:
        other.executescript("pragma journal_mode=wal; create table notes (a text);")
        with pytest.raises(dgl.StateError, match="-wal"):
            dgl.save(own().with_costs([1, 1]), path)
    assert arcs(dgl.load(path)) == arcs(own())


def test_a_curve(tmp_path):
    arc = struct.pack("<BII6d", 1, 8, 3, 0, 0, 100, 100, 200, 0)
    table = pa.table({"geometry": [arc], "name": ["bend"]})
    pyogrio.write_arrow(
        table,
        tmp_path / "g.gpkg",
        geometry_name="geometry",
        geometry_type="Unknown",
        crs="EPSG:32633",
    )
    assert dgl.load(tmp_path / "g.gpkg").total_cost == pytest.approx(100 * math.pi, rel=1e-3)


def test_a_shapefile_in_an_odd_folder_or_zipped(tmp_path):
    frame(oneway=["F", "B"]).to_file(tmp_path / "roads.shp")
    gpd.GeoSeries(shapely.points([(0, 0)]), crs=32633).to_file(tmp_path / "stops.shp")
    parts, odd = list(tmp_path.iterdir()), tmp_path / "a #1?!"
    odd.mkdir()
    with zipfile.ZipFile(tmp_path / "g.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        for part in parts:
            shutil.copy(part, odd)
            archive.write(part, f"../data/{part.name.upper()}")
            archive.writestr(f"__MACOSX/._{part.name}", "x")
    for path in (odd / "roads.shp", tmp_path / "g.zip"):
        assert (
            check(lambda path=path: dgl.load(path), "1>2:300 2-3:400").metadata["crs"]
            == "EPSG:32633"
        )
    assert from_bytes((tmp_path / "g.zip").read_bytes(), layer="ROADS").edge_count == 2
    (odd / "roads.dbf").unlink()
    check(lambda: dgl.load(odd / "roads.shp"), "1-2:300 2-3:400", r"\.dbf file is missing")


@pytest.mark.filterwarnings("ignore")
def test_what_osmnx_saves_routes_as_in_osmnx(tmp_path):
    with osmium.BackReferenceWriter(
        tmp_path / "roads.osm", shared("helsinki/helsinki.osm.pbf")
    ) as writer:
        located = osmium.FileProcessor(shared("helsinki/helsinki.osm.pbf")).with_locations()
        for way in located.with_filter(osmium.filter.KeyFilter("highway")):
            is_road = way.is_way() and way.tags["highway"] in (
                "residential",
                "primary",
                "secondary",
                "service",
                "unclassified",
                "tertiary",
            )
            if is_road and all(node.location.valid() for node in way.nodes):
                writer.add(way)
    peer = osmnx.graph_from_xml(tmp_path / "roads.osm")
    osmnx.save_graph_geopackage(peer, tmp_path / "g.gpkg")
    osmnx.save_graph_geopackage(peer, tmp_path / "directed.gpkg", directed=True)
    nodes, edges = osmnx.graph_to_gdfs(peer)
    edges.to_csv(tmp_path / "g.csv")
    with warned() as said:
        graphs = [dgl.load(tmp_path / name) for name in ("g.gpkg", "directed.gpkg", "g.csv")]
    assert not said
    graphs.append(dgl.from_geopandas(edges, nodes))
    assert [graph.edge_count for graph in graphs[1:]] == [peer.size()] * 3
    for source in list(peer)[::15]:
        expected = nx.single_source_dijkstra_path_length(peer, source, weight="length")
        for graph in graphs:
            assert dict(dgl.Search(graph, source)) == pytest.approx(expected)


def test_the_way_back_to_osmnx(tmp_path):
    graph = helsinki(directed=False)
    peer = dgl.to_networkx(graph, osmnx=True)
    nodes, edges = osmnx.graph_to_gdfs(peer)
    assert (len(nodes), len(edges), edges.crs) == (2156, 2 * 3387, "EPSG:4326")
    starts = shapely.get_point(edges.geometry.array, 0)
    assert shapely.equals(starts, nodes.geometry[edges.index.get_level_values("u")].array).all()
    osmnx.save_graphml(peer, tmp_path / "g.graphml")
    ends = 3401767829, 3721859905
    length = nx.shortest_path_length(osmnx.load_graphml(tmp_path / "g.graphml"), *ends, "length")
    assert length == pytest.approx(dgl.shortest_distance(graph, *ends))


@pytest.mark.filterwarnings("ignore:the column 'FDATE'")
def test_flowlines_run_downstream():
    graph = dgl.load(shared("rivers/walker.gpkg"))
    assert graph.version == 2 and 10016163 in graph
    assert np.array_equal(graph.to_arrays()[2], graph.edge_attrs["LENGTHKM"])


def test_convert_hints_at_a_broken_network(tmp_path):
    _, out, err = run(f"convert {CASES}/layers/overture.geojson {tmp_path}/g.dgl")
    assert "1 line ends" in err and "--split vertices" in err and "split=" not in err
    assert out.splitlines()[1:5] == [
        "costs: the lines' lengths, in metres",
        "two-way: 2 of 2 edges",
        "coordinate system: EPSG:32633",
        "largest component: 50% of the nodes",
    ]
    assert "--tolerance" in out.splitlines()[5]
