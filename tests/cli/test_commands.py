import json
import subprocess
import sys

import pytest

import dgl
from dgl.cli import command, main

import support
from support import FILES, HELSINKI, to_bytes, tree_of

ENDS = "3401767829 3721859905"


@pytest.fixture
def run(tmp_path, monkeypatch):
    def run(line, status=0):
        code, out, err = support.run(line)
        assert (code, len(err.splitlines())) == (status, int(status != 0)), err
        return err if status else json.loads(out) if "--json" in line else out

    monkeypatch.chdir(tmp_path)
    (tmp_path / "sample").symlink_to(HELSINKI)
    (tmp_path / "small").symlink_to(FILES / "dglib" / "small-v2-w4.dglib")
    converted = run("convert sample/streets.csv city.dgl --cost length --nodes sample/nodes.csv")
    assert converted.startswith("city.dgl: 2156 nodes, 3387 edges\n") and "hint" not in converted
    return run


def test_route(run):
    assert run(f"route city.dgl {ENDS}") == "cost 2280.05\n"
    assert run(f"route city.dgl {ENDS} --by name").splitlines()[1].split() == [
        "465.47",
        "Bulevardi",
    ]
    found = run(f"route city.dgl {ENDS} --by name --steps --json")
    assert found["steps"][-1]["distance"] == found["cost"] == pytest.approx(2280.05)
    assert sum(each["cost"] for each in found["stretches"]) == pytest.approx(found["cost"])
    assert run("route small -4 50 --json") == {
        "cost": 13,
        "nodes": [-4, 10, 20, 30, 50],
        "edges": [6, 1, 5, 9],
    }
    assert run("route small 10 20 --steps").splitlines()[1].strip() == "5  10 -> 20 by edge 1"


def test_users_text_stays_text(run):
    tree = dgl.TreeGraph()
    tree.add_edge("007", "1", attrs={"name": "a\x1b[2J\nb"})
    dgl.save(tree, "odd.dgl")
    assert run("route odd.dgl 007 1 --by name").splitlines()[1].endswith(r"a\x1b[2J\nb")


def test_info_and_check(run):
    facts = run("info city.dgl --json")
    assert (facts["node_count"], facts["node_attrs"]) == (2156, {"x": "float", "y": "float"})
    assert "360000, 1, 2" in run("info small")
    assert run("check city.dgl") == "city.dgl: ok\n"
    assert run("check small --json")["ok"]
    with open("city.dgl", "r+b") as file:
        file.seek(-100, 2)
        file.write(b"!")
    for line in ("check city.dgl", "convert city.dgl copy.dgl"):
        assert run(line, 1).startswith("dgl: city.dgl: the edge column")


def test_check_says_when_an_edit_was_not_closed(run):
    dgl.open("city.dgl", "r+").node_attrs["x"][0] = 0
    assert "no checksum" in run("check city.dgl")


def test_convert_says_what_it_understood(run, tmp_path):
    (tmp_path / "legs.csv").write_text("from,to,oneway\n1,2,no\n2,3,yes\n")
    assert run("convert legs.csv legs.dgl --crs 3067").splitlines()[1:] == [
        "columns: source 'from', target 'to', directed 'oneway'",
        "costs: 1 for every edge",
        "two-way: 1 of 2 edges",
        "coordinate system: EPSG:3067",
        "largest component: 100% of the nodes, and 67% following the directions",
    ]
    assert run("convert legs.csv legs.dgl --json")["two_way_count"] == 1


def test_convert_to_dglib(run):
    assert run("convert small ours.dgl --json")["edge_count"] == 7
    run("convert ours.dgl back --to dglib --word-size 4")
    with open("back", "rb") as back, open("small", "rb") as original:
        assert back.read() == original.read()


def test_span(run):
    assert run("span small --root -4") == "5 nodes, 4 edges, cost 13\n"
    assert run("span small --undirected --json")["node_count"] == 6
    assert run("span small tree.dgl --root 10 --method breadth --json")["edges"] == [1, 3, 9]
    assert dgl.open("tree.dgl").total_cost == 27


def test_components(run):
    assert run("components city.dgl").startswith("8 weak components\nsizes 2")
    found = run("components city.dgl --strong --largest main.dgl --json")
    assert (found["count"], found["sizes"][0]) == (126, dgl.open("main.dgl").node_count)
    assert run("components small --labels --json")["labels"] == [0, 0, 1, 0, 0, 0]


@pytest.mark.parametrize(
    ("line", "status", "message"),
    [
        ("info absent.dgl", 1, "absent.dgl: No such file"),
        ("info sample", 1, "Is a directory"),
        ("info sample/nodes.csv", 1, "no column 'source'"),
        ("convert small nowhere/out.dgl", 1, "nowhere/out.dgl: No such file"),
        ("convert city.dgl out.dglib", 1, "costs are integers"),
        ("convert small out.dgl --cost length", 1, "no option 'cost'"),
        ("route small 10 abc", 1, "node 'abc' is not in the graph"),
        ("route small 50 10", 1, "no route from 50 to 10"),
        (f"route city.dgl {ENDS} --costs mins", 1, "'length', 'name'"),
        (f"route city.dgl {ENDS} --by street", 1, "'length', 'name'"),
        ("route small 10", 2, "TARGET"),
        ("route small 10 20 --fast", 2, "--fast"),
        ("span small", 2, "--root or --undirected"),
        ("span small --method depth", 2, "needs --root"),
        ("span small --method best", 2, "--method"),
        ("frobnicate", 2, "No such command"),
    ],
)
def test_a_mistake_is_one_line(run, line, status, message):
    assert message in run(line, status)


@pytest.mark.parametrize("name", ["", *command.commands])
def test_help_has_examples(run, name):
    assert f"  dgl {name}" in run(f"{name} --help").split("Examples:")[1]


def test_no_route_as_json(run, capsys):
    with pytest.raises(SystemExit, match="1"):
        main(["route", "small", "50", "10", "--json"])
    assert json.loads(capsys.readouterr().out) == {"cost": None, "nodes": [], "edges": []}


def test_standard_streams():
    line = [sys.executable, "-m", "dgl", "convert", "-", "-"]
    result = subprocess.run(line, input=b"p sp 2 1\na 1 2 3\n", capture_output=True, check=True)
    assert result.stdout == to_bytes(tree_of("1>2:3"))
