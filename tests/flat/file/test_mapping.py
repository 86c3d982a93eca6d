import gc
import multiprocessing
import os
import pickle
import subprocess
import sys
from concurrent.futures import ProcessPoolExecutor

import numpy as np
import pytest

import dgl

from support import dump, helsinki, is_mapped, route_in_worker, to_bytes, tree_of

on_linux = pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")


@pytest.fixture
def path(tmp_path):
    columns = {"n": [1, 2], "gap": [None, 0.5], "name": ["a", "b"]}
    dgl.save(dgl.FlatGraph.from_arrays([1, 2], [2, 3], edge_attrs=columns), tmp_path / "g.dgl")
    return tmp_path / "g.dgl"


def test_mode_r_refuses_every_edit(path):
    graph = dgl.open(path)
    for edit in (
        lambda: graph.edge(1).attrs.update(n=5),
        lambda: graph.edge_attrs.update(other=[1, 2]),
        lambda: graph.edge_attrs.pop("n"),
        lambda: setattr(graph, "opaque", range(16)),
        graph.prioritize_edges,
    ):
        with pytest.raises(dgl.StateError, match="read-only"):
            edit()
    for name in graph.edge_attrs:
        with pytest.raises(ValueError, match="read-only"):
            graph.edge_attrs[name][1] = graph.edge_attrs[name][1]


def test_mode_c_edits_in_memory(path):
    before = path.read_bytes()
    with dgl.open(path, "c") as graph:
        graph.edge_attrs["n"][0] = 9
        graph.edge(1).attrs["name"] = "longer"
        assert pickle.loads(pickle.dumps(graph)).edge(1).attrs == {"n": 9, "name": "longer"}
        assert path.read_bytes() == before
        dgl.save(graph, path)
    assert dgl.load(path).edge(1).attrs == {"n": 9, "name": "longer"}


def test_mode_r_plus_edits_the_file(path):
    with dgl.open(path, "r+") as graph:
        tree, numbers = graph.unflatten(), graph.edge_attrs["n"]
        graph.edge_attrs["n"] = [7, 8]
        graph.edge_attrs["n"] += 1
        graph.edge(1).attrs["gap"] = 3
        graph.edge_attrs["gap"][1] = np.ma.masked
        graph.opaque = range(16)
        graph.verify()
    loaded = dgl.load(path)
    assert [dict(e.attrs) for e in loaded.edges()] == [
        {"n": 8, "gap": 3, "name": "a"},
        {"n": 9, "name": "b"},
    ]
    assert loaded.opaque == tuple(range(16))
    assert tree.edge(1).attrs == {"n": 1, "name": "a"}
    with pytest.raises(ValueError, match="read-only"):
        numbers[0] = 0
    path.write_bytes(path.read_bytes().replace(np.int64([8, 9]).tobytes(), bytes(16)))
    with pytest.raises(dgl.FormatError, match="checksum"):  # so it was sealed again
        dgl.load(path)


def test_mode_r_plus_refuses_what_needs_room(path):
    before = path.read_bytes()
    with dgl.open(path, "r+") as graph:
        for edit in (
            lambda: graph.edge(1).attrs.update(name="z"),
            lambda: graph.edge(1).attrs.update(other=1),
            lambda: graph.edge(1).attrs.pop("n"),
            lambda: graph.edge_attrs.update(n=[0.5, 1.5]),
            graph.prioritize_edges,
        ):
            with pytest.raises(dgl.StateError, match='mode="c"'):
                edit()
    assert path.read_bytes() == before


def test_a_writer_that_dies_leaves_a_file_that_loads(path):
    code = "import dgl, os, sys; dgl.open(sys.argv[1], 'r+').edge_attrs['n'][0] = 9; os._exit(0)"
    subprocess.run([sys.executable, "-c", code, path], check=True)
    assert dgl.load(path).edge(1).attrs["n"] == 9


@on_linux
def test_the_last_view_releases_the_map(path):
    gc.disable()
    try:
        with dgl.open(path) as graph:
            view = graph.edge_attrs["n"]
            assert dgl.shortest_distance(graph, 1, 3) == 2
        assert view.tolist() == [1, 2]
        assert is_mapped(path)
        del view
        assert not is_mapped(path)
    finally:
        gc.enable()


def test_a_closed_graph_says_so(path):
    graph = dgl.open(path)
    cursor, search, tree = graph.nodes(), dgl.Search(graph, 1), graph.unflatten()
    route = dgl.shortest_path(graph, 1, 3)
    graph.close()
    graph.close()
    for call in (cursor.next, graph.verify, lambda: search.path_to(2), lambda: 1 in graph):
        with pytest.raises(dgl.StateError, match="closed"):
            call()
    assert dgl.shortest_path(tree, 1, 3).steps() == route.steps()


@on_linux
def test_a_mapped_graph_goes_to_workers_as_a_reference(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    dgl.save(helsinki(), "city.dgl")
    graph = dgl.open("city.dgl")
    monkeypatch.chdir("/")
    assert len(pickle.dumps(graph)) < 400
    with ProcessPoolExecutor(4, multiprocessing.get_context("spawn")) as pool:
        results = list(pool.map(route_in_worker, [graph] * 4))
    assert results == [route_in_worker(graph)] * 4
    assert results[0][0].steps()[0].edge.attrs["name"] == "Bulevardi"
    assert results[0][1]


@pytest.mark.parametrize(
    "replace",
    [
        lambda path: dgl.save(tree_of("1>2:3"), path),
        lambda path: path.write_bytes(to_bytes(tree_of("1>2:3"))),
        lambda path: path.write_text("something else"),
        os.unlink,
    ],
)
def test_a_pickle_says_that_its_file_was_replaced(path, replace):
    graph = dgl.open(path)
    pickled = pickle.dumps(graph)
    assert dump(pickle.loads(pickled)) == dump(graph)
    replace(path)
    for call in (lambda: pickle.loads(pickled), lambda: pickle.dumps(graph)):
        with pytest.raises(dgl.StateError, match="replaced"):
            call()


@on_linux
@pytest.mark.parametrize("cost", [1, 0.1])
def test_a_short_search_on_a_huge_graph_touches_little(tmp_path, version, cost):
    nodes = np.arange(4_000_000) * 3
    dgl.save(dgl.FlatGraph.from_arrays(nodes, nodes + 3, cost, version), tmp_path / "huge.dgl")
    code = """
import dgl, sys
def private():
    return sum(int(line.split()[1]) for line in open("/proc/self/status") if "RssAnon" in line)
def shared():
    return int(open("/proc/self/smaps").read().split(sys.argv[1])[1].split("Rss:")[1].split()[0])
before = private()
graph = dgl.open(sys.argv[1])
assert len(dgl.shortest_path(graph, 6_000_000, 6_000_030).steps()) == 10
assert len(graph.out_edges(6_000_000)) == graph.node(6_000_000).status - 2 + (graph.version == 3)
print(private() - before, shared())
"""
    result = subprocess.run(
        [sys.executable, "-c", code, tmp_path / "huge.dgl"], capture_output=True
    )
    assert result.returncode == 0, result.stderr
    private, shared = map(int, result.stdout.split())
    assert private < 12_000  # kB; the distances alone would take 32,000
    assert shared < (tmp_path / "huge.dgl").stat().st_size / 1024 / 2


def test_only_a_regular_file_is_mapped(tmp_path):
    os.mkfifo(tmp_path / "pipe")
    for path in (tmp_path, tmp_path / "pipe"):
        with pytest.raises(dgl.FormatError, match="regular file"):
            dgl.open(path)
    with pytest.raises(FileNotFoundError):
        dgl.open(tmp_path / "absent")
    with pytest.raises(dgl.InputError, match="mode must be"):
        dgl.open(tmp_path, "w")
