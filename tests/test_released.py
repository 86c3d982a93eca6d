"""What was written against a release, or stored by one, still works."""

import importlib
import json
import pickle
import subprocess
import sys

import pytest

import dgl
from dgl import network

from public_surface import specimens, surface
from support import FILES, dump

RELEASE = FILES / "release-1"
RECORD = json.loads((RELEASE / "surface.json").read_text())
TODAY = surface()
# The one default that gave wrong answers, and that docs/upgrading.md lists as corrected.
for parameter in RECORD["names"]["dgl.network.snap"]["parameters"]:
    if parameter[0] == "either_way":
        parameter[2] = "True"
BY_POSITION = "POSITIONAL_ONLY", "POSITIONAL_OR_KEYWORD"


def check_accepts(old, new):
    """Every call that fitted the old parameters fits the new ones, and means the same."""
    needed = {name for name, _, default in old if default is None}  # which may have got a default
    new = [[name, kind, None if name in needed else default] for name, kind, default in new]
    by_position = [each for each in old if each[1] in BY_POSITION]
    assert new[: len(by_position)] == by_position
    assert [each for each in old if each not in new] == []
    added = [each for each in new if each not in old and not each[1].startswith("VAR_")]
    assert [name for name, _, default in added if default is None] == []


@pytest.mark.parametrize("name", RECORD["names"])
def test_a_public_name_keeps_its_signature(name):
    old, new = RECORD["names"][name], TODAY["names"][name]
    check_accepts(old.get("parameters", []), new.get("parameters", []))
    assert set(old.get("bases", ())) <= set(new.get("bases", ()))
    for member, parameters in old.get("members", {}).items():
        assert member in new["members"]
        if parameters is not None and member not in ("__iter__", "__next__"):  # which take none
            check_accepts(parameters, new["members"][member])


@pytest.mark.parametrize(
    "new",
    [
        [["b", "POSITIONAL_OR_KEYWORD", "1"]],
        [["a", "POSITIONAL_OR_KEYWORD", "2"]],
        [["a", "KEYWORD_ONLY", "1"]],
        [["a", "POSITIONAL_OR_KEYWORD", "1"], ["b", "KEYWORD_ONLY", None]],
    ],
)
def test_a_changed_signature_would_be_caught(new):
    with pytest.raises(AssertionError):
        check_accepts([["a", "POSITIONAL_OR_KEYWORD", "1"]], new)


@pytest.mark.parametrize("name", RECORD["names"])
def test_a_public_name_is_still_in_the_module_that_defined_it(name):
    package, _, short = name.rpartition(".")
    module, value = RECORD["names"][name]["module"], getattr(sys.modules[package], short)
    assert getattr(importlib.import_module(module), short) is value
    assert eval(f"{module}.{short}") is value


def test_an_old_module_may_be_a_programs_first_import():
    code = "from dgl.algorithms.paths import Search; import dgl.network.output as o; o.save"
    subprocess.run([sys.executable, "-W", "error", "-c", code], check=True)


@pytest.mark.parametrize("command", RECORD["commands"])
def test_a_command_keeps_its_flags(command):
    old, new = RECORD["commands"][command], TODAY["commands"][command]
    for flag, facts in old.items():
        assert set(facts["choices"]) <= set(new[flag]["choices"])
        assert {**facts, "choices": None} == {**new[flag], "choices": None}, flag
    assert [flag for flag in new if flag not in old and new[flag]["required"]] == []


@pytest.fixture(params=[2, 5])
def stored(request):
    return pickle.loads((RELEASE / f"protocol-{request.param}.pickle").read_bytes())


def test_pickled_graphs(stored):
    fresh = specimens()
    for name in ("flat", "indexed with turns", "tree"):
        assert dump(stored[name]) == dump(fresh[name])
    indexed = stored["indexed with turns"]
    assert indexed.has_index and indexed.turns() == fresh["indexed with turns"].turns()
    assert dgl.shortest_distance(indexed, dgl.Place(1, 0.5), "c") == 11
    assert stored["tree"].add_edge("a", "d") == 41
    for graph, kind in zip(stored["object graphs"], fresh["object graphs"], strict=True):
        assert type(graph) is type(kind) and graph.node("a").data == {"n": 1}
        assert dgl.shortest_path(graph, "a", "b").edges == [7]


def test_pickled_paths(stored, tmp_path):
    fresh = specimens()
    for name in ("path", "path from a place"):
        assert stored[name] == fresh[name] and stored[name].steps() == fresh[name].steps()
    assert [step.cost for step in stored["path from a place"].steps()] == [7.5, 7]
    assert stored["path over objects"].steps()[0].edge.label == "label"
    assert stored["round trip"] == fresh["round trip"]
    for name in ("path from a place", "round trip", "pieces"):
        network.save(fresh["flat"], stored[name], tmp_path / "stored.geojson")
        network.save(fresh["flat"], fresh[name], tmp_path / "fresh.geojson")
        assert (tmp_path / "stored.geojson").read_text() == (tmp_path / "fresh.geojson").read_text()


def test_pickled_records(stored):
    fresh = specimens()
    names = "step", "clip step", "place", "turn", "node", "edge", "flags", "piece", "functions"
    for name in names:
        assert stored[name] == fresh[name] and type(stored[name]) is type(fresh[name])
    place = stored["place"]
    assert (place.opposite, place.x, place.offset, place.on_main) == (2, 250, 3, True)
    assert list(stored["pieces"]) == list(fresh["pieces"])
    assert type(stored["error"]) is dgl.NotFoundError


def test_a_pickled_reference_to_a_mapped_file():
    """The release pickled a mapped graph as this call, which names the file and its identity."""
    path = FILES / "format1-turns.dgl"
    arguments = pickle.dumps((str(path), "r", path.stat().st_ino, path.read_bytes()[32:40]), 0)
    graph = pickle.loads(b"cdgl.flat.graph\n_from_reference\n" + arguments[:-1] + b"R.")
    assert dgl.shortest_distance(graph, "a", "b") == 12
