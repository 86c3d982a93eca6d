"""`distance_matrix` and `pair_distances`, with and without an index."""

import math
import multiprocessing
import signal
import threading
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import dgl

from support import helsinki, to_networkx, tree_of, trees

CALLS = pytest.mark.parametrize("call", [dgl.distance_matrix, dgl.pair_distances])


@given(trees(), st.data())
def test_against_networkx(tree, data):
    node = st.sampled_from(tree.node_ids.tolist())
    sources, targets = (data.draw(st.lists(node, min_size=4, max_size=4)) for _ in range(2))
    lengths = dict(nx.all_pairs_dijkstra_path_length(to_networkx(tree)))
    expected = np.array([[lengths[a].get(b, math.inf) for b in targets] for a in sources], float)
    for terms in ({"workers": 1}, {"workers": 3}, {"clip": lambda step: False}):
        assert (dgl.distance_matrix(tree, sources, targets, **terms) == expected).all()
        assert (dgl.pair_distances(tree, sources, targets, **terms) == expected.diagonal()).all()


def test_unreachable_is_inf_in_every_state(in_state, version):
    graph = in_state(tree_of("a>b:1 c>d:1", version))
    assert dgl.distance_matrix(graph, ["a"], ["b", "d"]).tolist() == [[1, math.inf]]
    assert dgl.pair_distances(graph, ["a", "a"], ["b", "d"]).tolist() == [1, math.inf]


@pytest.mark.parametrize("fees", [False, True])
def test_many_sources_are_searched_from_the_few_targets(fees):
    graph = helsinki()
    graph = graph.with_costs(np.rint(graph.to_arrays()[2]).astype(int))
    terms = {"node_costs": np.arange(graph.node_count) % 7} if fees else {}
    sources, targets = graph.node_ids[::10], graph.node_ids[[0, 500]]
    expected = [dgl.distances(graph, source, **terms)[[0, 500]] for source in sources]
    assert (dgl.distance_matrix(graph, sources, targets, **terms) == expected).all()


@CALLS
@pytest.mark.parametrize("prepare", [dgl.TreeGraph.flatten, dgl.build_index])
def test_bad_arguments(call, prepare):
    graph = prepare(tree_of("1>2:1"))
    for unknown in (3, 2**32 + 1, -(2**63), 2**70, "1", 1.5, None, True):
        with pytest.raises(dgl.NotFoundError, match=f"node {unknown!r} "):
            call(graph, [1, 1], [2, unknown])
    with pytest.raises(dgl.InputError, match="sources must be an array"):
        call(graph, 1, [2])
    for option in ({"workers": 0}, {"workers": 1.5}, {"executor": "dask"}, {"progress": "yes"}):
        with pytest.raises(dgl.InputError, match=next(iter(option))):
            call(graph, [1], [2], **option)
    assert call(graph, [], []).size == 0
    assert call(graph, iter([1]), np.array([2], np.uint8)) == 1


def test_sparse_ids_are_not_cut_to_a_word():
    graph = tree_of("1>5:1 5>9:1")
    with pytest.raises(dgl.NotFoundError):
        dgl.pair_distances(graph, [1], np.array([2**32 + 5]))


def test_pairs_must_pair_up():
    with pytest.raises(dgl.InputError, match="2 sources and 1 targets"):
        dgl.pair_distances(tree_of("a>b:1"), ["a", "a"], ["b"])


@CALLS
def test_a_negative_cost_is_named(call):
    with pytest.raises(dgl.CostError, match="edge 3"):
        call(tree_of("a>b:2 a>c:5 c>b:-4"), ["a"], ["b"])


@CALLS
def test_a_clip_stays_on_the_callers_thread(call):
    threads = set()
    clip = lambda step: threads.add(threading.current_thread())  # noqa: E731
    call(tree_of("a>b:1 b>a:1"), ["a", "b"], ["b", "a"], clip=clip, workers=4)
    assert threads == {threading.current_thread()}


@pytest.fixture(scope="module")
def processes():
    with ProcessPoolExecutor(2, multiprocessing.get_context("spawn")) as pool:
        yield pool


@CALLS
@pytest.mark.parametrize("prepare", [lambda graph: graph, dgl.build_index])
def test_executors_and_progress(call, prepare, processes, tmp_path):
    dgl.save(prepare(helsinki()), tmp_path / "city.dgl")
    graph = dgl.open(tmp_path / "city.dgl")
    sources, targets = np.random.default_rng(0).choice(graph.node_ids, (2, 150))
    expected = call(graph, sources, targets, workers=1)
    with ThreadPoolExecutor(2) as threads:
        for executor in (None, threads, processes):
            seen = []
            report = lambda *counts: seen.append(counts)  # noqa: B023, E731
            found = call(graph, sources, targets, executor=executor, progress=report)
            assert (found == expected).all()
            assert seen == sorted(seen) and seen[-1] == (150, 150)


@CALLS
def test_ctrl_c_stops_the_threads(call):
    graph, before = helsinki(), threading.active_count()
    with pytest.raises(KeyboardInterrupt):
        interrupt = lambda *_: signal.raise_signal(signal.SIGINT)  # noqa: E731
        call(graph, graph.node_ids, graph.node_ids, workers=2, progress=interrupt)
    assert threading.active_count() == before
    assert call(graph, [3401767829], [3721859905]) == pytest.approx(2280.05)
