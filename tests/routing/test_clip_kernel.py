"""The kernels that call a clip, beside the Python search, and the step that they give it."""

import copy
import dataclasses
import gc
import math
import pickle
import signal
import zlib
from contextlib import contextmanager
from unittest import mock

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import dgl
from dgl import Place, network
from dgl.routing.dijkstra.python import PythonSearch
from dgl.routing.metric import Metric
from dgl.storage import storage_of

from route_model import networks
from support import dump, helsinki, tree_of, trees

ANSWERS = [
    ["keep"],
    ["keep", "keep", "skip"],
    ["keep", 0, 1, 2, "skip"],
    ["keep", 0, 0.5, 3, 0.1, math.inf],
    ["keep", 1, 2, 2**53, 2**53 + 1, 10**18, 2.0**60],
    ["keep", "keep", "keep", "keep", -1, math.nan, "1", 2**63, np.float32(2), np.int8(1), 1e308],
]
clips = st.tuples(st.sampled_from(ANSWERS), st.integers(0, 1000))


@contextmanager
def in_python():
    with mock.patch.object(Metric, "has_compiled_clip", False):
        yield


def observed(call, answers, salt):
    """The call's result or its error, and all that its clip was asked, with the types."""
    asked = []

    def clip(step):
        before = step.previous_edge and step.previous_edge[:5]
        fields = step.source, step.target, step.edge[:5], before, step.distance, step.cost
        asked.append(repr(fields))
        answer = answers[zlib.crc32(f"{asked[-1]}{salt}".encode()) % len(answers)]
        if answer not in ("keep", "skip"):
            step.cost = answer
        return answer == "skip"

    try:
        result = call(clip)
    except dgl.CostError as error:
        return type(error), asked
    if isinstance(result, dgl.Path):
        result = result.cost, result.nodes, result.edges, result.steps()
    elif isinstance(result, dgl.Graph):
        result = dump(result)
    return repr(result), asked


def check_both(calls, answers, salt):
    for call in calls:
        with in_python():
            expected = observed(call, answers, salt)
        assert observed(call, answers, salt) == expected


@given(trees(), clips, st.data())
def test_searches_and_trees(tree, clip, data):
    graph, node = tree.flatten(), st.sampled_from(tree.node_ids.tolist())
    a, b = data.draw(node), data.draw(node)
    costs = st.lists(st.integers(-1, 9), min_size=graph.edge_count, max_size=graph.edge_count)
    metric = {
        "costs": data.draw(st.none() | costs),
        "node_costs": data.draw(
            st.none() | st.dictionaries(node, st.sampled_from([2, 0.5, math.inf]))
        ),
    }
    reverse = graph.version > 1
    calls = [
        lambda f: dgl.shortest_path(graph, a, b, clip=f, **metric),
        lambda f: dgl.distances(graph, [a, b], clip=f, **metric).tolist(),
        lambda f: dgl.distances(graph, a, 3, reverse=reverse, clip=f, **metric).tolist(),
        lambda f: list(dgl.Search(graph, a, clip=f, **metric)),
        lambda f: dgl.depth_spanning(graph, a, clip=f, **metric),
        lambda f: dgl.breadth_spanning(graph, a, clip=f, **metric),
        lambda f: dgl.minimum_spanning(graph, a, clip=f, **metric),
        lambda f: dgl.minimum_spanning(dgl.to_undirected(graph), clip=f),
    ]
    check_both(calls, *clip)


@given(networks(), clips)
def test_turns_and_places(drawn, clip):
    graph, (a, b, via), node_costs = drawn
    metric = {"node_costs": node_costs}
    calls = [
        lambda f: dgl.shortest_path(graph, a, b, via=[via], clip=f, **metric),
        lambda f: dgl.distance_matrix(graph, [a, b], [b, via], clip=f, **metric).tolist(),
        lambda f: dgl.distances(graph, [a, b], reverse=True, clip=f, **metric).tolist(),
        lambda f: list(dgl.Search(graph, a, clip=f, **metric)),
    ]
    if clip[0] is not ANSWERS[-1]:
        calls.append(lambda f: list(network.allocate(graph, [a, b], clip=f, **metric)))
    check_both(calls, *clip)


def test_the_kernel_answers_and_python_does_not(in_state, monkeypatch):
    graph = in_state(helsinki().unflatten())
    graph.node_ids  # noqa: B018 (which merges a TREE's edits)
    monkeypatch.setattr(Metric, "edge_cost", None)
    monkeypatch.setattr(PythonSearch, "__init__", None)
    ends, clip = (3401767829, 3721859905), lambda step: False
    assert dgl.shortest_path(graph, *ends, clip=clip).cost == pytest.approx(2280.05)
    for span in (dgl.depth_spanning, dgl.breadth_spanning, dgl.minimum_spanning):
        assert dump(span(graph, ends[0], clip=clip)) == dump(span(graph, ends[0]))


@pytest.mark.parametrize(
    "call",
    [
        lambda graph, clip: dgl.shortest_path(graph, 0, 9000, clip=clip),
        lambda graph, clip: list(dgl.Search(graph, 0, clip=clip)),
        lambda graph, clip: dgl.depth_spanning(graph, 0, clip=clip),
    ],
)
def test_going_over_to_the_kernel_asks_nothing_twice(call):
    nodes = np.arange(9000)
    tree = dgl.FlatGraph.from_arrays(np.r_[nodes, nodes], np.r_[nodes + 1, nodes // 2]).unflatten()
    tree.add_edge(0, 2, 5)
    first = observed(lambda clip: call(tree, clip), ["keep", 2], 0)
    assert storage_of(tree).is_merged
    assert first == observed(lambda clip: call(tree.flatten(), clip), ["keep", 2], 0)


def test_a_short_clipped_search_leaves_an_edited_tree_unmerged():
    nodes = np.arange(9000)
    tree = dgl.FlatGraph.from_arrays(nodes, nodes + 1).unflatten()
    tree.add_edge(0, 2, 5)
    assert dgl.shortest_distance(tree, 0, 5, clip=lambda step: False) == 5
    assert dgl.breadth_spanning(tree, 0, clip=lambda step: step.distance > 6).node_count == 5
    assert not storage_of(tree).is_merged


def test_a_clip_edits_the_attributes_of_its_own_tree():
    tree = tree_of("b>c:1").flatten().unflatten()
    tree.add_edge("a", "b", id=-5, attrs={"seen": 0})
    dgl.distances(tree, "a", clip=lambda step: step.edge.attrs.update(seen=step.distance + 7))
    assert [(edge.id, edge.attrs["seen"]) for edge in tree.edges()] == [(-5, 7), (1, 8)]


def test_a_step_that_is_kept_stays_valid(tmp_path):
    graph = tree_of("a>b:2 b-c:3 d-c:4", 3).flatten()
    graph.edge_attrs["name"] = ["x", "y", "z"]
    dgl.save(graph, tmp_path / "g.dgl")
    kept = []
    with dgl.open(tmp_path / "g.dgl") as mapped:
        dgl.distances(mapped, "a", clip=lambda step: kept.append(step) if step.cost != 3 else None)
    seen = [(s.source, s.target, s.edge.attrs["name"], s.distance, s.cost) for s in kept]
    assert seen == [("a", "b", "x", 0, 2), ("c", "d", "z", 5, 4), ("d", "c", "z", 9, 4)]
    assert [s.previous_edge and s.previous_edge[:3] for s in kept] == [
        None,
        (2, "b", "c"),
        (3, "c", "d"),
    ]


def test_a_step_is_the_dataclass_that_it_was():
    graph, kept = tree_of("a>b:2").flatten(), []
    dgl.distances(graph, "a", clip=kept.append)
    step, same = kept[0], dgl.ClipStep("a", "b", graph.edge(1), None, 0, cost=2)
    assert step == same == copy.copy(step) == pickle.loads(pickle.dumps(step))
    assert repr(step) == repr(same) and repr(step).startswith("ClipStep(source='a', target='b'")
    assert dataclasses.replace(step, cost=5).cost == 5 and dataclasses.astuple(step)[:2] == (
        "a",
        "b",
    )
    with pytest.raises(AttributeError):
        step.price = 1


def test_what_a_clip_does_to_a_step_reaches_no_other():
    seen = []

    def clip(step):
        seen.append((step.source, step.edge.id, step.previous_edge and step.previous_edge.id))
        step.source = step.target = step.edge = step.previous_edge = step.distance = "spoilt"

    assert dgl.distances(tree_of("a>b:1 b>c:1").flatten(), "a", clip=clip).tolist() == [0, 1, 2]
    assert seen == [("a", 1, None), ("b", 2, 1)]


@pytest.mark.parametrize("call", [dgl.distances, dgl.depth_spanning, dgl.minimum_spanning])
def test_ctrl_c_is_heard_under_a_clip_that_runs_no_python(call):
    nodes, kept = np.arange(1_000_000), []
    graph = dgl.FlatGraph.from_arrays(nodes, nodes + 1)

    def interrupt(*_):
        if kept:
            raise KeyboardInterrupt

    gc.disable()  # or a callback of the collector's might be what is interrupted
    old = signal.signal(signal.SIGVTALRM, interrupt)
    signal.setitimer(signal.ITIMER_VIRTUAL, 0.002, 0.002)
    try:
        with pytest.raises(KeyboardInterrupt):
            try:
                call(graph, 0, clip=kept.append)
            finally:
                signal.setitimer(signal.ITIMER_VIRTUAL, 0)
    finally:
        signal.signal(signal.SIGVTALRM, old)
        gc.enable()
    assert 0 < len(kept) < len(nodes)


def test_a_search_says_what_it_is():
    graph = tree_of("a>b:1 b>c:1")
    for search in (dgl.Search(graph, "a"), dgl.Search(graph.flatten(), "a", clip=bool)):
        assert repr(search) == "<Search from node 'a', 0 settled so far>"
    search = dgl.Search(graph.flatten(), Place(1, 0.5))
    list(search)
    assert repr(search) == "<Search from Place(edge_id=1, fraction=0.5), 2 settled so far>"


@pytest.mark.parametrize(
    "call",
    [
        lambda tree, clip: dgl.minimum_spanning(tree, 1, clip=clip),
        lambda tree, clip: dgl.minimum_spanning(tree, clip=clip),
        lambda tree, clip: dgl.distances(tree, 1, clip=clip, costs="seen"),
        lambda tree, clip: dgl.shortest_path(
            tree, Place(1, 0.2), Place(1, 0.4), clip=clip, costs=[3]
        ),
        lambda tree, clip: network.steiner_tree(tree, [1, 2], clip=clip),
    ],
)
def test_a_clip_edits_the_tree_and_not_its_flattened_copy(call):
    def clip(step):
        step.edge.attrs["seen"] = 1

    tree = dgl.TreeGraph(3)
    tree.add_edge(1, 2, attrs={"seen": 0})
    call(tree, clip)
    assert tree.edge(1).attrs == {"seen": 1}


def test_a_search_of_a_closed_graph_says_so():
    graph = dgl.FlatGraph.from_arrays([1], [2])
    search = dgl.Search(graph, 1)
    graph.close()
    assert repr(search) == "<Search from node 1, of a graph that has been closed or changed>"
