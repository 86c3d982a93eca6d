"""The network commands, their files and their maps."""

import csv
import json
import math
from itertools import pairwise
from xml.etree import ElementTree

import pyogrio
import pyproj
import pytest

import dgl
from dgl import network

from support import helsinki, run, tree_of

POINTS = "24.94,60.17 24.95,60.175 24.945,60.166"
LINES = {
    "route": "--from 24.94,60.17 --via 24.945,60.166 --to 24.95,60.175",
    "tour": POINTS,
    "steiner": POINTS,
    "allocate": POINTS + " --reverse",
    "bands": POINTS + " --breaks 200,500",
}


@pytest.fixture(autouse=True)
def city(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    dgl.save(helsinki(), "city.dgl")


@pytest.mark.parametrize("command", LINES)
def test_every_output(command, tmp_path):
    line = f"{command} city.dgl {LINES[command]} --main"
    for name in ("o.csv", "o.json", "o.geojson", "o.gpkg"):
        assert run(f"{line} -o {name}")[::2] == (0, "")
    facts = json.loads(run(f"{line} --json --plot o.svg")[1])
    rows = json.loads((tmp_path / "o.json").read_text())
    total = sum(row["cost"] for row in rows)
    assert total == pytest.approx(facts.get("cost", helsinki().total_cost))
    table = list(csv.DictReader(run(f"{line} -o -")[1].splitlines()))
    assert [{key: float(value) for key, value in row.items()} for row in table] == rows
    features = json.loads((tmp_path / "o.geojson").read_text())["features"]
    lines, geod = [f["geometry"]["coordinates"] for f in features], pyproj.Geod(ellps="WGS84")
    assert sum(geod.line_length(*zip(*line, strict=True)) for line in lines) == pytest.approx(
        total, 0.005
    )
    if command in ("route", "tour"):
        assert all(a[-1] == pytest.approx(b[0], abs=1e-9) for a, b in pairwise(lines))
    assert {pyogrio.read_info(name)["features"] for name in ("o.gpkg", "o.geojson")} == {len(rows)}
    assert ElementTree.parse("o.svg").getroot().tag.endswith("svg")


def test_stops_from_a_table(tmp_path):
    (tmp_path / "points.csv").write_text("Lon,Lat\n" + "".join(f"{p}\n" for p in POINTS.split()))
    assert run("tour city.dgl --stops points.csv --main") == run(f"tour city.dgl {POINTS} --main")
    (tmp_path / "nodes.csv").write_text("3401767829\n3721859905\n")
    assert run("tour city.dgl --stops nodes.csv")[1] == "cost 4781.67\n3401767829\n3721859905\n"


def test_a_cut_off_point_is_warned_of():
    graph = helsinki()
    node = graph.node(graph.node_ids[dgl.components(graph) == 3][0])
    status, _, error = run("route city.dgl {x},{y} 3721859905".format_map(node.attrs))
    assert status == 1 and "cut-off edge; see --main" in error and "no route" in error


@pytest.mark.parametrize(
    "line",
    [
        "route city.dgl 1",
        "tour city.dgl",
        "tour city.dgl 1 --sede",
        "tour city.dgl 1 -o x.doc",
        "bands city.dgl 1 --breaks x",
    ],
)
def test_mistakes(line):
    assert run(line)[0] == 2


def test_turns_from_a_table(tmp_path):
    dgl.save(tree_of("a>v:1 v>b:1 v>c:1"), "g.dgl")
    (tmp_path / "turns.csv").write_text("edge_in,edge_out,cost\n1,2,7\n1,3,-1\n")
    (tmp_path / "nodes.csv").write_text("id\na\nb\n")
    run("convert g.dgl t.dgl --turns turns.csv --index")
    assert [run(f"route t.dgl a {end}")[:2] for end in "bc"] == [(0, "cost 9\n"), (1, "")]
    assert "a,b,9\n" in run("matrix t.dgl --from nodes.csv --to nodes.csv")[1]


def test_a_map_has_a_legend_and_a_true_aspect():
    graph = helsinki()
    (axes,) = network.plot(graph, network.cost_bands(graph, 3401767829, [500]), "map.png").axes
    names = [text.get_text() for text in axes.get_legend().get_texts()]
    assert names == ["network", "up to 500 m", "beyond", "not reached", "centres"]
    assert axes.get_aspect() == pytest.approx(1 / math.cos(math.radians(60.17)), 0.01)
    odd = dgl.FlatGraph.from_arrays(["$\\bad$"], ["b"], node_attrs={"x": [0, 9], "y": [0, 9]})
    assert network.plot(odd, network.allocate(odd, "$\\bad$"), "odd.svg").axes[0].get_aspect() == 1
