"""Each of these works or raises. None crashes or hangs."""

import os
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import dgl
from dgl import network
from dgl.objects import Node

from exercise import exercise, specimen
from support import forked, helsinki

ENDS = 3401767829, 3721859905


@pytest.fixture(params=["plain", "indexed", "turns"])
def path(request, tmp_path):
    graph = helsinki()
    if request.param == "turns":
        graph = graph.with_turns(
            [(1, edge.id, 1) for edge in graph.out_edges(graph.edge(1).target)]
        )
    dgl.save(graph if request.param == "plain" else dgl.build_index(graph), tmp_path / "g.dgl")
    return tmp_path / "g.dgl"


def test_closing_under_a_view_a_traverser_and_a_search(path):
    graph = dgl.open(path)
    view, edges, search = graph.edge_attrs["length"], graph.edges(), dgl.Search(graph, ENDS[0])
    route, nearest = dgl.shortest_path(graph, *ENDS), iter(search)
    next(edges), next(nearest)
    graph.close()
    path.unlink()
    assert view[0] == 9.39 and len(route.edges) == len(route.nodes) - 1
    for use in (edges.__next__, nearest.__next__, lambda: search.distance_to(ENDS[1])):
        with pytest.raises(dgl.StateError):
            use()
    assert route.steps()[-1].distance == pytest.approx(2280.05)


def test_closing_under_running_searches(path):
    graph, begun = dgl.open(path), threading.Barrier(5)
    nodes = graph.node_ids[::9]

    def search(call):
        begun.wait()
        with pytest.raises(dgl.StateError):
            while True:
                call()

    calls = [
        lambda: dgl.distances(graph, ENDS[0]),
        lambda: dgl.shortest_path(graph, *ENDS),
        lambda: dgl.distance_matrix(graph, nodes, nodes),
        lambda: network.allocate(graph, ENDS),
    ]
    with ThreadPoolExecutor(4) as pool:
        results = pool.map(search, calls)
        begun.wait()
        threading.Timer(0.05, graph.close).run()
        assert list(results) == [None] * 4


def test_a_clip_that_uses_its_own_graph(path):
    graph = dgl.open(path, "c")

    def searching(step):
        step.edge.attrs["length"] = 0
        return dgl.shortest_distance(graph, step.source, step.target) > step.cost + 1

    assert dgl.shortest_distance(graph, *ENDS, clip=searching) == pytest.approx(2280.05)
    search = dgl.Search(graph, ENDS[0], clip=lambda step: search.distance_to(ENDS[1]))
    with pytest.raises(dgl.StateError, match="its own Search"):
        search.distance_to(ENDS[1])
    tree = graph.unflatten()
    with pytest.raises(dgl.ChangedError):
        dgl.shortest_path(tree, *ENDS, clip=lambda step: tree.remove_edge(step.edge.id))
    with pytest.raises(dgl.StateError):
        dgl.shortest_path(graph, *ENDS, clip=lambda step: graph.close())


def test_fork_after_threads_and_among_them(path):
    graph, stop = dgl.open(path), threading.Event()
    expected = dgl.distance_matrix(graph, ENDS, ENDS, workers=2)

    def busy():
        while not stop.is_set():
            dgl.distances(dgl.open(path), dgl.open(path).node_ids[0]), Node()

    def in_child():
        for each in (graph, dgl.open(path)):
            assert (dgl.distance_matrix(each, ENDS, ENDS, workers=2) == expected).all()
            assert len(each.node_ids) == 2156 and Node().id

    with ThreadPoolExecutor(2) as pool:
        running = [pool.submit(busy) for _ in range(2)]
        try:
            assert {os.waitpid(forked(in_child), 0)[1] for _ in range(20)} == {0}
        finally:
            stop.set()
    assert [each.result() for each in running] == [None, None]


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize(("version", "turns"), [(1, False), (2, False), (3, True)])
def test_eight_threads_on_one_graph(version, turns, tmp_path):
    dgl.save(specimen(version, turns), tmp_path / "g.dgl")
    expected, interval = exercise(dgl.open(tmp_path / "g.dgl")), sys.getswitchinterval()
    sys.setswitchinterval(1e-5)
    try:
        with ThreadPoolExecutor(8) as pool:
            for _ in range(3):  # a fresh graph each time, so that they race to fill its caches
                assert set(pool.map(exercise, [dgl.open(tmp_path / "g.dgl")] * 8)) == {expected}
    finally:
        sys.setswitchinterval(interval)


def test_eight_threads_get_the_same_routes(path):
    graph = dgl.open(path)
    starts = np.random.default_rng(0).choice(graph.node_ids, 64).tolist()

    def ask(start):
        return dgl.shortest_path(graph, start, ENDS[1]), dgl.distances(graph, start).tolist()

    with ThreadPoolExecutor(8) as pool:
        assert list(pool.map(ask, starts)) == list(map(ask, starts))


PAST_A_LIMIT = {
    "dgl.FlatGraph.from_arrays(*[np.broadcast_to(1, 2**31)] * 2)": "at most 2,147,483,647",
    "dgl.FlatGraph.from_arrays([], [], nodes=range(10**30))": "at most 2,147,483,647",
    "dgl.from_scipy(__import__('scipy.sparse').sparse.coo_array((2**31, 2**31)))": "at most",
    "load(b'p sp 3000000000 1')": "at most",
    "load(b'p sp 2000000000 1')": "would have no edge",
    "load(b'%%MatrixMarket matrix coordinate real general\\n2000000000 2000000000 0')": "no edge",
    "load(b'* GraphBase graph (util_types ZZZZZZZZZZZZZZ,4000000000V,0A)\\n')": "line 2",
    "load(b'<graphml>' + b'<a>' * 10**6)": "nested",
    "dgl.from_networkx(__import__('networkx').Graph((k, -k, {k: 1}) for k in range(9999)))": "gaps",
    "dgl.load('/dev/zero', 'csv')": "longer than",
    "dgl.network.round_trip(star, range(10_001))": "at most 10,000",
    "dgl.distances(star.with_turns([(k, k) for k in range(1, 10**4)]), 0)": "too many edges",
}
CAPPED = """
import io, resource, sys
resource.setrlimit(resource.RLIMIT_AS, (2**30, 2**30))
resource.setrlimit(resource.RLIMIT_CPU, (10, 10))
import dgl, numpy as np
load = lambda data: dgl.load(io.BytesIO(data))
star = dgl.FlatGraph.from_arrays(np.arange(1, 20_000), np.zeros(19_999, int), version=3)
try:
    eval(sys.argv[1])
except dgl.GraphError as error:
    print(error)
"""


@pytest.mark.parametrize("call", PAST_A_LIMIT)
def test_input_past_a_limit_is_refused_under_a_cap_on_memory_and_time(call):
    settings = {**os.environ, "OPENBLAS_NUM_THREADS": "1"}
    said = subprocess.check_output([sys.executable, "-c", CAPPED, call], text=True, env=settings)
    assert PAST_A_LIMIT[call] in said
