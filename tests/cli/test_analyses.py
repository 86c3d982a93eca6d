"""`dgl nearest`, `access`, `isochrones`, `centrality`, `flow` and `trace`."""

import json
import os
from pathlib import Path

import geopandas
import networkx as nx
import numpy as np
import pandas as pd
import pytest
import shapely

import dgl
from dgl import network
from dgl.cli import command, reading

from support import ROOT, helsinki, run, to_networkx, tree_of

COMMANDS = [
    "nearest row.dgl --from homes.csv --to shops.csv -k 2",
    "nearest row.dgl --to shops.csv",
    "access row.dgl --from homes.csv --to shops.csv --limit 150",
    "isochrones row.dgl 1 150,5 --breaks 50,120",
    "centrality row.dgl",
    "centrality row.dgl --edges",
    "flow row.dgl 1 4",
    "trace river.dgl 4 --order",
    "trace river.dgl --accumulate area",
    "trace row.dgl 1 --close 2",
]


@pytest.fixture(autouse=True)
def here(tmp_path, monkeypatch):
    """A street from 1 to 4 with a node every 100 m, and a river with an island."""
    monkeypatch.chdir(tmp_path)
    points = {"x": [0, 100, 200, 300], "y": [0, 0, 0, 0]}
    row = dgl.FlatGraph.from_arrays(
        [1, 2, 3], [2, 3, 4], 100, 3, node_attrs=points, edge_attrs={"lanes": [3, 1, 2]}
    )
    row.metadata = {"crs": "EPSG:3857"}
    dgl.save(row, "row.dgl")
    points = {"x": [0, 0, 9, 19, 29], "y": [0, 9, 5, 5, 5]}
    areas = {"area": [1, 10, 100, 1000, 10_000]}
    ends = [1, 2, 3, 3, 4], [3, 3, 4, 4, 5]
    dgl.save(dgl.FlatGraph.from_arrays(*ends, node_attrs=points, edge_attrs=areas), "river.dgl")
    Path("homes.csv").write_text("name,x,y,zip,cost\nAda,25,3,00120,7\n=Bo,275,-2,00130,8\n")
    Path("shops.csv").write_text("name,x,y,staff\nwest,0,1,10\neast,200,1,5\n")


def test_nearest_keeps_the_origins_own_columns():
    status, out, _ = run("nearest row.dgl --from homes.csv --to shops.csv -k 2 --limit 200")
    header, ada, bo = out.splitlines()
    assert status == 0 and header == "name,x,y,zip,cost,nearest_1,cost_1,nearest_2,cost_2"
    assert ada == "Ada,25,3,00120,7,west,25.0,east,175.0"
    assert bo == "'=Bo,275,-2,00130,8,east,75.0,,inf"
    assert run("nearest row.dgl --from homes.csv --to shops.csv")[1].startswith(
        "name,x,y,zip,cost,nearest,cost2\n"
    )


def test_nearest_of_every_node_and_its_direction():
    dgl.save(tree_of("a>b:5 b>c:7"), "g.dgl")
    Path("at.csv").write_text("id\nb\n")
    assert json.loads(run("nearest g.dgl --to at.csv --json")[1]) == {
        "origins": ["a", "b", "c"],
        "nearest": ["b", "b", None],
        "cost": [5, 0, None],
    }
    assert json.loads(run("nearest g.dgl --to at.csv --reverse --json")[1])["cost"] == [None, 0, 7]


def test_a_layer_of_origins_keeps_its_geometries_and_system():
    blocks = geopandas.GeoSeries([shapely.box(20, 1, 30, 9)], crs=3857).to_crs(4326)
    geopandas.GeoDataFrame({"people": [12]}, geometry=blocks).to_file("blocks.gpkg")
    assert run("nearest row.dgl --from blocks.gpkg --to shops.csv -o out.gpkg")[0] == 0
    found = geopandas.read_file("out.gpkg")
    assert found.crs == 4326 and found.geometry[0].equals(blocks[0])
    assert found.iloc[0].tolist()[:3] == [12, "west", pytest.approx(25)]


def test_access_sums_weights():
    line = "access row.dgl --from homes.csv --to shops.csv --limit 175 --json"
    assert json.loads(run(line)[1])["access"] == [2, 1]
    found = json.loads(run(f"{line} --weights staff --decay linear")[1])["access"]
    assert found == pytest.approx([10 * 150 / 175, 5 * 100 / 175])
    Path("shops.csv").write_text("name,x,y,staff\nwest,0,1,10\neast,200,1,\n")
    assert run(f"{line} --weights staff")[2].startswith("dgl: shops.csv: line 3")


def test_isochrones_are_those_of_the_library():
    dgl.save(city := helsinki(), "city.dgl")
    line = "isochrones city.dgl 3401767829 --breaks 200,400"
    status, out, _ = run(f"{line} -o reach.gpkg")
    found = geopandas.read_file("reach.gpkg")
    assert status == 0 and found["cost"].tolist() == [200, 400] and "km2" in out
    assert found.geom_equals(network.isochrones(city, 3401767829, [200, 400])).all()
    areas = [row["area"] for row in json.loads(run(f"{line} --json")[1])["isochrones"]]
    assert areas == pytest.approx(found.to_crs(3067).area.tolist(), rel=0.01)


def test_centrality_is_networkxs():
    dgl.save(graph := tree_of("1>2:1 2>3:1 1>3:2 3>4:5 4>1:1"), "g.dgl")
    peer = to_networkx(graph)
    for flags, name, expected in (
        ("", "betweenness", nx.betweenness_centrality(peer, weight="weight", normalized=False)),
        ("--normalized", "betweenness", nx.betweenness_centrality(peer, weight="weight")),
        ("--closeness", "closeness", nx.closeness_centrality(peer, distance="weight")),
    ):
        assert run(f"centrality g.dgl {flags} -o c.csv")[0] == 0
        assert pd.read_csv("c.csv", index_col="node_id")[name].to_dict() == pytest.approx(expected)
    assert run("centrality row.dgl --edges")[1].split()[:4] == ["betweenness", "4", "edge", "2"]


def test_flow_prints_its_cut():
    assert run("flow row.dgl 1 4 --capacity lanes")[1] == "flow 1\ncut of 1 edge: 2\n"
    Path("ends.csv").write_text("id\n1\n4\n")
    found = json.loads(run("flow row.dgl --from 110,0 --sinks ends.csv --capacity lanes --json")[1])
    assert found == {"value": 4, "cut": [1, 2], "edges": [1, 2, 3], "flows": [-3, 1, 1]}


def test_tracing():
    assert run("trace river.dgl 4")[1] == "4 edges upstream, cost 4\n"
    assert run("trace river.dgl 1 --downstream --limit 1.5")[1] == "3 edges downstream, cost 2\n"
    assert json.loads(run("trace river.dgl --order --accumulate area --json")[1]) == {
        "edges": [1, 2, 3, 4, 5],
        "stream_order": [1, 1, 2, 2, 2],
        "accumulated": [1, 10, 111, 1011, 11_111],
    }
    pieces = json.loads(run("trace river.dgl 3 --downstream --accumulate area --json")[1])["pieces"]
    assert [piece["accumulated"] for piece in pieces] == [111, 1011, 11_111]
    dry = "2 nodes without supply\n3\n4\n"
    assert run("trace row.dgl 1 --close 2")[1] == dry
    assert run("trace row.dgl 1 --close 150,3")[1] == f"closed edge 2, at an offset of 3\n{dry}"


@pytest.mark.parametrize("line", COMMANDS)
def test_each_writes_every_format_and_a_map(line):
    assert run(f"{line} -o out.csv --plot map.svg")[::2] == (0, "")
    expected = pd.read_csv("out.csv").drop(columns="geometry", errors="ignore")
    assert len(expected) and "<svg" in Path("map.svg").read_text()
    for suffix in ("gpkg", "geojson", "parquet", "json"):
        assert run(f"{line} -o out.{suffix}")[0] == 0
    assert len(json.loads(Path("out.json").read_text())) == len(expected)
    for layer in (
        *map(geopandas.read_file, ("out.gpkg", "out.geojson")),
        geopandas.read_parquet("out.parquet"),
    ):
        assert list(layer.columns) == [*expected.columns, "geometry"]
        assert len(layer) == len(expected) and layer.is_valid.all()
        last = expected.columns[-1]
        assert layer[last].tolist() == pytest.approx(expected[last].tolist())


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("nearest row.dgl --to shops.csv -o out.txt", "--output ends in"),
        ("nearest row.dgl --to shops.csv --limit nan", "limit"),
        ("nearest row.dgl --to shops.csv --scheduler x -o out.csv", "a folder of Parquet parts"),
        ("nearest row.dgl --to shops.csv --scheduler x -o out --costs no", "'no'"),
        ("access row.dgl --to shops.csv --limit 9 --weights name", "'west' is not a number"),
        ("centrality row.dgl --closeness --edges", "for betweenness"),
        ("flow row.dgl --from 1", "sinks with --to"),
        ("flow row.dgl 1 1", "both a source and a sink"),
        ("trace river.dgl", "Give nodes or points"),
        ("trace river.dgl 1 --close 1 --order", "a question of its own"),
        ("trace river.dgl 1 --close valve", "an edge's id or a point"),
        ("trace row.dgl --order", "two-way"),
        ("trace row.dgl 1 --close 1,2", "may be edges or a point"),
    ],
)
def test_mistakes_end_in_one_line(line, message):
    status, out, err = run(line)
    assert status and not out and message in err and err.count("\n") == 1


@pytest.mark.parametrize("cluster", [1], indirect=True)
def test_a_cluster_writes_the_same_rows_and_resumes(cluster):
    x = np.random.default_rng(0).uniform(0, 300, 600).round(2)
    notes = ["far" if row > 550 else None for row in range(600)]
    pd.DataFrame({"x": x, "y": 1.5, "note": notes}).to_csv("homes.csv", index=False)
    for name, options in (("nearest", "-k 2 --limit 90"), ("access", "--limit 90 --weights staff")):
        line = f"{name} row.dgl --from homes.csv --to shops.csv {options}"
        remote = f"{line} -o {name} --scheduler {cluster[0]}"
        assert run(remote)[:2] == (0, f"{name}: 600 origins\n")
        os.unlink(f"{name}/part-00000001.parquet")
        assert "2 parts kept" in run(remote)[1] and run(f"{line} -o here.parquet")[0] == 0
        assert pd.read_parquet(name).equals(pd.read_parquet("here.parquet"))
    Path("homes.csv").write_text(Path("homes.csv").read_text().replace("far", "near"))
    assert "another job's parts" in run(remote)[2]


def test_the_help_is_whole_and_grouped():
    text = run("--help")[1]
    listing = text[text.index("Make and keep") :]
    assert "..." not in listing and all(f"\n  {name} " in listing for name in command.commands)
    converting = command.commands["convert"]
    flags = {"/".join(p.opts + p.secondary_opts) for p in converting.params}
    assert flags >= {*reading.READING_FLAGS, *reading.WRITING_FLAGS, *reading.SWITCHES}
    assert "\nOpenStreetMap:\n  --profile" in run("convert --help")[1]


def test_results_share_a_geopackage_and_never_replace_the_network():
    run("convert row.dgl net.gpkg")
    assert "would replace the network" in run("nearest net.gpkg --to shops.csv -o net.gpkg")[2]
    for line in COMMANDS[1:4]:
        run(f"{line} -o all.gpkg")
    assert set(geopandas.list_layers("all.gpkg").name) == {"nearest", "access", "isochrones"}


def test_names_stay_apart_or_get_a_warning():
    Path("codes.csv").write_text("id,x,y\n1.10,5,1\n1.1,295,1\n")
    assert run("nearest row.dgl --from codes.csv --to codes.csv -o out.parquet")[::2] == (0, "")
    found = pd.read_parquet("out.parquet")
    assert found["id"].tolist() == found["nearest"].tolist() == ["1.10", "1.1"]
    Path("shops.csv").write_text("name,x,y\nK,0,1\nK,200,1\n")
    assert "2 facilities are called 'K'" in run("nearest row.dgl --to shops.csv")[2]


def test_converting_says_what_a_river_needs():
    river = ROOT / "examples" / "river" / "reaches.csv"
    assert "hint" not in run(f"convert {river} r.dgl --one-way")[1]
    assert "joins the two ends of 12" in run(f"convert {river} r.dgl --tolerance 9000")[2]
