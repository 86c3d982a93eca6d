import itertools
import math
import os
import signal
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from types import SimpleNamespace

import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import sparse
from scipy.sparse import csgraph

import dgl
from dgl.storage import storage_of

from support import helsinki, shared, to_networkx, tree_of, trees


def keep_all(step):
    return False


def every_distance(graph, source, target, **terms):
    """Each way of asking for one distance."""
    position = graph.node_ids.tolist().index(target)
    return [
        lambda: dgl.shortest_distance(graph, source, target, **terms),
        lambda: getattr(dgl.shortest_path(graph, source, target, **terms), "cost", math.inf),
        lambda: dgl.Search(graph, source, **terms).distance_to(target),
        lambda: dict(dgl.Search(graph, source, **terms)).get(target, math.inf),
        lambda: dgl.distances(graph, source, **terms)[position],
    ]


@pytest.mark.parametrize("clip", [None, keep_all])
@pytest.mark.parametrize(
    ("text", "source", "target", "cost", "nodes"),
    [
        ("p>p:8 p>q:2", "p", "p", 0, "p"),
        ("a>b:0 b>c:0 a>c:1", "a", "c", 0, "abc"),
        ("a-b:2 b-d:2 a-c:2 c-x:0 x-d:2", "a", "d", 4, None),
        ("a-b:2 b-d:2 a-c:2 c-x:0 x-d:2", "d", "a", 4, None),
        ("a>b:1 b>c:inf", "a", "c", math.inf, None),
        ("a>b:1 c>d:1", "a", "d", math.inf, None),
        ("a>b:-0.0 b>c:0.0009", "a", "c", 0.0009, "abc"),
    ],
)
def test_hard_cases(in_state, version, clip, text, source, target, cost, nodes):
    graph = in_state(tree_of(text, version))
    assert [ask() for ask in every_distance(graph, source, target, clip=clip)] == [cost] * 5
    if nodes:
        assert dgl.shortest_path(graph, source, target, clip=clip).nodes == list(nodes)


@pytest.mark.parametrize("costs", list(itertools.permutations([9, 4, 6])))
def test_the_cheapest_parallel_edge_is_taken(in_state, version, costs):
    graph = in_state(tree_of(" ".join(f"p>q:{cost}" for cost in costs), version))
    path = dgl.shortest_path(graph, "p", "q")
    assert (path.cost, path.edges) == (4, [costs.index(4) + 1])


@pytest.mark.parametrize("clip", [None, keep_all])
@pytest.mark.parametrize("cost", [-4, -0.5, -math.inf])
def test_a_negative_cost_is_an_error_that_names_the_edge(in_state, version, clip, cost):
    graph = in_state(tree_of(f"a>b:2 a>c:5 c>b:{cost}", version))
    for ask in every_distance(graph, "a", "b", clip=clip):
        with pytest.raises(dgl.CostError, match=r"edge 3 \('c' -> 'b'\)"):
            ask()
    assert dgl.shortest_distance(graph, "a", "b", costs=[2, 5, 4]) == 2
    assert dgl.shortest_distance(graph, "a", "b", clip=lambda step: step.cost < 0) == 2


def test_removing_the_negative_edge_clears_the_error():
    tree = tree_of("a>b:2 a>c:5 c>b:-4").flatten().unflatten()
    tree.remove_edge(3)
    assert dgl.shortest_distance(tree, "a", "b") == 2


def test_an_unknown_node_is_an_error_even_to_itself(in_state, version):
    graph = in_state(tree_of("a>b:1", version))
    for ask in (
        lambda: dgl.shortest_path(graph, "z", "z"),
        lambda: dgl.shortest_distance(graph, "a", "z"),
        lambda: dgl.distances(graph, ["a", "z"]),
        lambda: dgl.Search(graph, "z"),
        lambda: dgl.Search(graph, "a").path_to("z"),
        lambda: dgl.shortest_path(graph, "a", "b", node_costs={"z": 1}),
    ):
        with pytest.raises(dgl.NotFoundError, match="'z'"):
            ask()


def test_integer_sums_are_exact_and_never_wrap(in_state, version):
    graph = in_state(tree_of(f"1>2:{2**62} 2>3:{2**62 - 1} 3>4:1 4>5:{2**63 - 1} 5>6:5", version))
    for ask in every_distance(graph, 1, 3)[:3]:
        assert (ask(), type(ask())) == (2**63 - 1, int)
    assert dgl.distances(graph, 1, limit=2**62).tolist() == [0, 2**62, *[math.inf] * 4]
    for target in (4, 6):
        for ask in every_distance(graph, 1, target):
            with pytest.raises(OverflowError, match="64 bits"):
                ask()


def test_float_sums_that_overflow_are_not_taken_for_closed_edges(in_state):
    for ask in every_distance(in_state(tree_of("1>2:1e308 2>3:1e308")), 1, 3):
        with pytest.raises(OverflowError, match="node 3"):
            ask()


def check_path(graph, path, source, target):
    assert (path.nodes[0], path.nodes[-1]) == (source, target)
    assert len(set(path.nodes)) == len(path.nodes)
    steps = path.steps()
    assert [step.edge.id for step in steps] == path.edges
    assert [step[:2] for step in steps] == list(itertools.pairwise(path.nodes))
    assert all(step.edge in graph.edges_between(step.source, step.target) for step in steps)
    assert [0, *(step.distance for step in steps)][-1] == path.cost


@given(trees())
def test_every_engine_agrees_with_networkx_to_the_bit(tree):
    peer = to_networkx(tree.flatten())
    nodes = list(peer)
    fresh = tree.flatten().unflatten()
    fresh.add_node(nodes[0] + nodes[-1] * 2 + (1 if isinstance(nodes[0], int) else "!"))
    for source in nodes[:3]:
        expected = nx.single_source_dijkstra_path_length(peer, source)
        for graph, clip in ((tree.flatten(), None), (tree.flatten(), keep_all), (fresh, None)):
            search = dgl.Search(graph, source, clip=clip)
            for target in nodes:
                cost = expected.get(target, math.inf)
                assert dgl.shortest_distance(graph, source, target, clip=clip) == cost
                for path in (
                    dgl.shortest_path(graph, source, target, clip=clip),
                    search.path_to(target),
                ):
                    assert (path is None) == (cost == math.inf)
                    if path is not None:
                        assert path.cost == cost
                        check_path(graph, path, source, target)
            assert dict(search) == expected
            assert [d for _, d in search] == sorted(expected.values())


@given(trees(costs=st.integers(0, 2)))
def test_a_trees_path_does_not_depend_on_the_engine(tree):
    nodes = [node.id for node in tree.nodes()]

    def answers():
        return [dgl.shortest_path(tree, nodes[0], n) for n in nodes], list(
            dgl.Search(tree, nodes[0])
        )

    lazily = answers()
    assert not storage_of(tree).is_merged
    tree.flatten()
    assert answers() == lazily


@given(trees(), st.data())
def test_several_sources_reverse_and_limit(tree, data):
    nodes = tree.node_ids.tolist()
    sources = data.draw(st.lists(st.sampled_from(nodes), min_size=1, max_size=3))
    reverse = tree.version > 1 and data.draw(st.booleans())
    peer = to_networkx(tree)
    found = nx.multi_source_dijkstra_path_length(peer.reverse() if reverse else peer, sources)
    limit = data.draw(st.sampled_from([None, math.inf, 0, 2.5, *found.values()]))
    within = {n: d for n, d in found.items() if limit is None or d <= limit}
    for clip in (None, keep_all):
        result = dgl.distances(tree, np.array(sources), limit=limit, reverse=reverse, clip=clip)
        assert result.dtype == np.float64
        assert result.tolist() == [within.get(node, math.inf) for node in nodes]


@pytest.mark.parametrize("limit", [-1, math.nan, "5"])
def test_a_bad_limit(limit):
    with pytest.raises(dgl.InputError, match="limit"):
        dgl.distances(tree_of("1"), 1, limit=limit)


SPREADS = {
    "even": lambda rng, m: rng.integers(1, 1000, m),
    "mostly zero": lambda rng, m: rng.integers(0, 5, m) // 4,
    "wild integers": lambda rng, m: 2 ** rng.integers(0, 45, m),
    "tiny among huge": lambda rng, m: np.where(
        rng.random(m) < 0.7, rng.integers(1, 999, m), 10**12
    ),
    "singles": lambda rng, m: rng.random(m, np.float32),
    "wild floats": lambda rng, m: 10 ** rng.uniform(-200, 200, m),
}


@pytest.mark.parametrize("spread", SPREADS)
def test_large_graphs_against_scipy(version, spread):
    rng, n = np.random.default_rng(version), 20_000
    sources = rng.integers(0, n, 4 * n)
    targets = np.where(rng.random(4 * n) < 0.9, sources + rng.integers(-50, 50, 4 * n), sources * 7)
    sources, targets = np.divmod(np.unique(sources * n + targets % n), n)
    costs = SPREADS[spread](rng, len(sources))
    graph = dgl.FlatGraph.from_arrays(sources, targets, costs, version, nodes=range(n))
    matrix = sparse.csr_array((costs.astype(float), (sources, targets)), (n, n))
    for source in sources[[0, 999]]:
        expected = csgraph.dijkstra(matrix, version < 3, source)
        assert np.array_equal(dgl.distances(graph, source), expected)
        assert [dgl.shortest_distance(graph, source, t) for t in range(30)] == list(expected[:30])


def test_costs_that_defeat_the_buckets_fall_back_to_the_heap():
    """One bucket holds it all, and each round would lower a chain's every distance by little."""
    n = 300_000
    chain = np.arange(1, n)
    sources = np.r_[np.zeros(n - 1, int), chain[1:], np.full(n, n)]
    targets = np.r_[chain, chain[:-1], np.full(n, n)]
    costs = np.r_[2 * (n - chain), np.ones(n - 2, int), np.full(n, 10**15)]
    found = dgl.distances(dgl.FlatGraph.from_arrays(sources, targets, costs), 0)
    assert np.array_equal(found[1:n], n + 1 - chain)  # without the guard: n * n / 2 steps


def test_a_long_search_on_an_edited_tree_goes_over_to_the_kernel():
    nodes = np.arange(50_000)
    tree = dgl.FlatGraph.from_arrays(nodes, nodes + 1).unflatten()
    tree.add_edge(0, 10, 1)
    search = dgl.Search(tree, 0)
    nearest = iter(search)
    assert [next(nearest) for _ in range(3)] == [(0, 0), (1, 1), (10, 1)]
    assert not storage_of(tree).is_merged
    assert search.distance_to(50_000) == 49_991
    assert storage_of(tree).is_merged
    assert next(nearest) == (2, 2)
    tree.add_edge(0, 20, 1)
    assert dgl.shortest_path(tree, 0, 50_000).cost == 49_981
    with pytest.raises(dgl.ChangedError):
        search.distance_to(1)


def test_an_endless_graph_of_a_users_own():
    class Grid:
        def out_edges(self, node):
            for step in (1, 1j, -1, -1j):  # complex numbers do not sort
                yield SimpleNamespace(id=(node, step), source=node, target=node + step, cost=2)

    assert dgl.shortest_path(Grid(), 0, 3 + 4j).cost == 14
    assert [d for _, d in itertools.islice(dgl.Search(Grid(), 0), 6)] == [0, 2, 2, 2, 2, 4]
    with pytest.raises(dgl.InputError, match=r"no nodes\(\)"):
        dgl.distances(Grid(), 0)
    with pytest.raises(dgl.InputError, match="out_edges"):
        dgl.shortest_path("roads.dgl", 1, 2)


def test_many_threads_search_one_graph_and_one_search(in_state):
    graph = in_state(helsinki().unflatten())
    nodes = graph.node_ids.tolist()[::9]
    search = dgl.Search(graph, nodes[0])

    def ask(node):
        return dgl.shortest_path(graph, node, nodes[0]), search.path_to(node)

    with ThreadPoolExecutor(8) as pool:
        together = list(pool.map(ask, nodes))
    search = dgl.Search(graph, nodes[0])
    assert together == list(map(ask, nodes))


@pytest.fixture(scope="module")
def slow_graph():
    rng, n = np.random.default_rng(0), 2_000_000
    ends = rng.integers(0, n, (2, 5 * n), np.int32)
    return dgl.FlatGraph.from_arrays(*ends, rng.random(5 * n), 1, nodes=[-1])


def test_ctrl_c_twice_stops_the_kernel_and_the_search_goes_on(slow_graph):
    search, interval = dgl.Search(slow_graph, 0), sys.getswitchinterval()
    workspace, go = search._state._search.workspace, threading.Semaphore(0)

    def interrupt():
        for _ in range(2):
            go.acquire()
            time.sleep(0.02)
            os.kill(os.getpid(), signal.SIGINT)

    old = signal.signal(signal.SIGINT, signal.default_int_handler)
    thread = threading.Thread(target=interrupt)
    thread.start()
    sys.setswitchinterval(100)  # the thread can now run only if the kernel lets go of the GIL
    try:
        for _ in range(2):
            go.release()
            with pytest.raises(KeyboardInterrupt):
                search.distance_to(-1)
    finally:
        sys.setswitchinterval(interval)
        thread.join()
        signal.signal(signal.SIGINT, old)
    expected = dgl.distances(slow_graph, 0)
    farthest = int(np.where(expected < np.inf, expected, 0).argmax())
    assert workspace.tentative_distance(farthest) != expected[farthest]  # it did stop early
    assert search.distance_to(slow_graph.node_ids[farthest]) == expected[farthest]


def test_helsinki(in_state):
    graph = in_state(helsinki().unflatten())
    assert (graph.node_count, graph.edge_count) == (2156, 3387)
    assert dgl.shortest_distance(graph, 3401767829, 3721859905) == pytest.approx(2280.05)
    assert dgl.shortest_distance(graph, 3721859905, 3401767829) == pytest.approx(2501.62)


def test_the_bay_area():
    graph = dgl.load(shared("roads/USA-road-d.BAY.gr.gz"))
    assert (graph.node_count, graph.edge_count) == (321_270, 800_172)
    assert dgl.shortest_path(graph, 1, 321270).cost == 1_853_714
    assert dgl.distances(graph, 1).sum() == 295_629_435_062


def test_rome():
    graph = dgl.load(shared("roads/rome99.gr"))
    assert [dgl.shortest_distance(graph, *pair) for pair in ((1, 3353), (3353, 1))] == [
        30305,
        31145,
    ]


@pytest.mark.parametrize(("kind", "start", "version"), [("directed", 1, 2), ("undirected", 2, 3)])
def test_graphalytics(in_state, kind, start, version):
    def table(suffix):
        return np.loadtxt(shared(f"graphalytics/example-{kind}{suffix}"))

    edges = table(".e")
    ends, nodes = edges[:, :2].astype(int).T, table(".v").astype(int)
    flat = dgl.FlatGraph.from_arrays(*ends, edges[:, 2], version, nodes=nodes)
    graph = in_state(flat.unflatten())
    assert dgl.distances(graph, start) == pytest.approx(table("-SSSP")[:, 1], rel=1e-14)
    depths = {node: depth for node, depth in table("-BFS") if depth < 2**62}
    tree = dgl.breadth_spanning(graph, start, costs=np.ones(len(edges), int))
    assert dict(dgl.Search(tree, start)) == depths
    expected = np.unique(table("-WCC")[:, 1], return_inverse=True)[1]
    assert np.array_equal(dgl.components(graph), expected)
