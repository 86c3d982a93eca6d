"""Clips, and the same as data, on every search and spanning call."""

import math

import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import dgl

from support import to_networkx, tree_of, trees

CALLS = {
    "shortest_path": lambda g, **terms: dgl.shortest_path(g, "a", "c", **terms).edges,
    "shortest_distance": lambda g, **terms: dgl.shortest_distance(g, "a", "c", **terms),
    "distances": lambda g, **terms: dgl.distances(g, "a", **terms).tolist(),
    "Search": lambda g, **terms: list(dgl.Search(g, "a", **terms)),
    "depth": lambda g, **terms: list(dgl.depth_spanning(g, "a", **terms).edges()),
    "breadth": lambda g, **terms: list(dgl.breadth_spanning(g, "a", **terms).edges()),
    "minimum": lambda g, **terms: list(dgl.minimum_spanning(g, "a", **terms).edges()),
}
TWO_WAYS = "a>b:1 b>c:1 a>x:5 x>c:5"


@pytest.fixture(params=CALLS)
def call(request):
    return CALLS[request.param]


def test_skipping_and_repricing_equal_the_same_as_data(in_state, version, call):
    def doubled_and_closed(step):
        step.cost *= 2
        return step.source == "b"

    graph = in_state(tree_of(TWO_WAYS, version))
    expected = call(tree_of("a>b:2 b>c:inf a>x:10 x>c:10", version))
    assert expected != call(graph)
    assert call(graph, clip=doubled_and_closed) == expected
    assert call(graph, costs=[2, math.inf, 10, 10]) == expected
    assert call(graph, costs=[2, 2, 10, 10], node_costs={"b": math.inf}) == expected
    assert call(graph, costs=[2, 2, 10, 10], node_costs=np.array([0, np.inf, 0, 0])) == expected


def test_columns_give_costs_by_name(in_state, call):
    tree = tree_of(TWO_WAYS)
    for edge in tree.edges():
        edge.attrs["min"] = 6 - edge.cost
    tree.node("x").attrs["toll"] = math.inf
    graph = in_state(tree)
    assert call(graph, costs="min") == call(graph, costs=[5, 5, 1, 1])
    assert call(graph, costs="min", node_costs="toll") == call(graph, costs=[5, 5, 1, math.inf])
    with pytest.raises(dgl.NotFoundError, match="'mins'; the edge columns are 'min'"):
        call(graph, costs="mins")
    with pytest.raises(dgl.NotFoundError, match="'toll'"):
        call(graph, node_costs="tolls")


@pytest.mark.parametrize(
    ("terms", "message"),
    [
        ({"clip": lambda step: setattr(step, "cost", math.nan)}, r"edge 1 .* NaN"),
        ({"clip": lambda step: setattr(step, "cost", "1")}, "edge 1"),
        ({"clip": 5}, "function"),
        ({"costs": [1, 2]}, "2 values where 4"),
        ({"node_costs": {"b": -1}}, "node 'b' has the negative cost"),
        ({"node_costs": [0, math.nan, 0, 0]}, "node 'b': the cost is NaN"),
    ],
)
def test_bad_terms(call, terms, message):
    with pytest.raises(dgl.InputError, match=message):
        call(tree_of(TWO_WAYS), **terms)


@pytest.mark.parametrize("error", [ZeroDivisionError, KeyError, StopIteration, dgl.CostError])
def test_what_a_clip_raises_reaches_the_caller(in_state, call, error):
    def fail(step):
        raise error("mine")

    # A generator, as Search's iterator is, turns StopIteration into the cause of a RuntimeError.
    with pytest.raises((error, RuntimeError) if call is CALLS["Search"] else error) as caught:
        call(in_state(tree_of(TWO_WAYS)), clip=fail)
    assert (caught.value.__cause__ or caught.value).args == ("mine",)


@pytest.mark.parametrize("name", ["distances", "depth", "breadth"])
def test_what_a_clip_sees(in_state, name):
    seen = []

    def look(step):
        previous = step.previous_edge and step.previous_edge.id
        seen.append((step.source, step.target, step.edge.id, previous, step.distance, step.cost))

    CALLS[name](in_state(tree_of("a>b:2 b>c:3")), clip=look, node_costs={"a": 100, "b": 10})
    assert seen == [("a", "b", 1, None, 0, 2), ("b", "c", 2, 1, 12, 3)]


def test_float_node_costs_never_round_an_integer_cost(in_state):
    graph = in_state(tree_of(f"a>b:{2**53 + 1} b>c:1"))
    with pytest.raises(dgl.CostError, match="rounded"):
        dgl.distances(graph, "a", node_costs={"b": 0.5})
    assert dgl.shortest_distance(graph, "a", "c", node_costs={"b": 2.0}) == 2**53 + 4


def test_a_clip_may_not_change_the_structure():
    tree = tree_of(TWO_WAYS)
    with pytest.raises(dgl.ChangedError):
        dgl.shortest_path(tree, "a", "c", clip=lambda step: tree.remove_node("c"))


def test_a_search_resumes_after_its_clip_fails_and_asks_once():
    asked = []

    def fail_once(step):
        asked.append(step.edge.id)
        if len(asked) == 3:
            raise TimeoutError

    search = dgl.Search(tree_of(TWO_WAYS), "a", clip=fail_once)
    assert search.distance_to("b") == 1
    with pytest.raises(TimeoutError):
        search.distance_to("c")
    assert [search.distance_to(node) for node in "cxbc"] == [2, 5, 1, 2]
    assert asked == [1, 3, 2, 2]


@pytest.mark.parametrize("clip", [None, lambda step: False])
def test_a_node_is_paid_for_only_on_passing_through(in_state, version, clip):
    graph = in_state(tree_of("a>v:1 v>b:1", version))
    fees = {"a": math.inf, "v": 7, "b": math.inf}
    path = dgl.shortest_path(graph, "a", "b", node_costs=fees, clip=clip)
    assert (path.cost, type(path.cost)) == (9, int)
    assert [(step.cost, step.distance) for step in path.steps()] == [(1, 1), (8, 9)]
    assert dgl.shortest_distance(graph, "a", "b", node_costs={"v": 0.5}, clip=clip) == 2.5


@given(trees(costs=st.integers(0, 9)), st.data())
def test_node_costs_against_networkx(tree, data):
    nodes = tree.node_ids.tolist()
    fee = st.sampled_from([0, 1, 4, 0.5, math.inf])
    fees = data.draw(st.dictionaries(st.sampled_from(nodes), fee))
    reverse = tree.version > 1 and data.draw(st.booleans())

    def weight(source, target, edges):
        paid = 0 if source == nodes[0] else fees.get(source, 0)
        return None if paid == math.inf else paid + min(e["weight"] for e in edges.values())

    peer = to_networkx(tree).reverse() if reverse else to_networkx(tree)
    found = nx.single_source_dijkstra_path_length(peer, nodes[0], weight=weight)
    expected = [found.get(node, math.inf) for node in nodes]
    for clip in (None, lambda step: False):
        for given_fees in (fees, [fees.get(node, 0) for node in nodes]):
            terms = {"node_costs": given_fees, "clip": clip}
            assert dgl.distances(tree, nodes[0], reverse=reverse, **terms).tolist() == expected
            if not reverse:
                assert dgl.shortest_distance(tree, nodes[0], nodes[-1], **terms) == expected[-1]
