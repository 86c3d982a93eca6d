"""Turns, places and via points, in every call that routes."""

import math
import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import dgl
from dgl import Place
from dgl.flat.file import container
from dgl.routing import turn_graph

from route_model import model_distance, networks
from support import FILES, from_bytes, shared, to_bytes, tree_of

FORMS = pytest.mark.parametrize(
    "form",
    [lambda g: g, dgl.FlatGraph.unflatten, lambda g: from_bytes(to_bytes(dgl.build_index(g)))],
)


def with_turns(text, *turns, version=2):
    return tree_of(text, version).flatten().with_turns(turns)


@FORMS
def test_the_hard_cases(form):
    graph = form(with_turns("a>b:10 b>a:30"))
    path = dgl.shortest_path(graph, Place(1, 0.7), Place(1, 0.2))
    assert (path.cost, path.nodes, path.edges) == (35, ["b", "a"], [1, 2, 1])
    assert [step.cost for step in path.steps()] == [3, 30, 2]
    assert dgl.shortest_path(graph, Place(1, 0.2), Place(1, 0.7)).nodes == []
    assert dgl.shortest_distance(graph, Place(1, 0.75, 2), Place(1, 0.25, opposite=2)) == 15
    graph = form(with_turns("s>a:2 a>b:3 a>b:40"))
    for edge in (2, 3):
        assert [dgl.shortest_distance(graph, "s", Place(edge, share)) for share in (1, 0)] == [5, 2]
    graph = form(with_turns("a>v:1 v>b:1 v>c:2 c>b:2", (1, 2)))
    assert (
        dgl.shortest_distance(graph, "a", "b", via=["v"])
        == dgl.shortest_distance(graph, "a", "b")
        == 5
    )
    path = dgl.shortest_path(form(with_turns("a>v:1 v>b:1", (1, 2, 7))), "a", "b")
    assert repr((path.cost, [step.cost for step in path.steps()])) == "(9, [1, 8])"


def test_a_route_may_pass_a_node_twice():
    graph = with_turns("a>v:1 v>b:1 v>c:2 c>v:2", (1, 2))
    assert dgl.shortest_path(graph, "a", "b").nodes == ["a", "v", "c", "v", "b"]


@FORMS
@given(networks(), st.sampled_from(["plain", "clip", "costs"]))
def test_against_the_model(form, network, how):
    flat, (a, b, via), fees = network
    graph, terms = form(flat), {"node_costs": fees}
    terms |= {"clip": {"clip": lambda step: False}, "costs": {"costs": "cost"}}.get(how, {})
    nodes = flat.node_ids.tolist()
    for stops in ([a, b], [a, via, b]):
        cost = model_distance(flat, stops, fees)
        assert dgl.shortest_distance(graph, a, b, via=stops[1:-1], **terms) == cost
        path = dgl.shortest_path(graph, a, b, via=stops[1:-1], **terms)
        assert (path.cost if path else math.inf) == cost
        if path:
            steps = pickle.loads(pickle.dumps(path)).steps()
            assert sum(step.cost for step in steps) == cost
            assert [step.edge.id for step in steps] == path.edges
            passed = [*[step.source for step in steps[:1]], *(step.target for step in steps)]
            assert not steps or [n for n in passed if not isinstance(n, Place)] == path.nodes
    row = [model_distance(flat, [a, node], fees) for node in nodes]
    assert dgl.distances(graph, a, **terms).tolist() == row
    assert dgl.distances(graph, a, 4, **terms).tolist() == [d if d <= 4 else math.inf for d in row]
    back = [min(model_distance(flat, [node, stop], fees) for stop in (a, b)) for node in nodes]
    assert dgl.distances(graph, [a, b], reverse=True, **terms).tolist() == back
    search = dgl.Search(graph, a, **terms)
    assert dict(search) == {node: d for node, d in zip(nodes, row, strict=True) if d < math.inf}
    matrix = [[model_distance(flat, [x, y], fees) for y in (a, b, via)] for x in (a, b)]
    assert [search.distance_to(stop) for stop in (a, b, via)] == matrix[0]
    assert dgl.distance_matrix(graph, [a, b], [a, b, via], **terms).tolist() == matrix
    assert dgl.pair_distances(graph, [a, b], [b, via], **terms).tolist() == [
        matrix[0][1],
        matrix[1][2],
    ]


def test_a_clip_sees_the_graphs_own_edges():
    graph, seen = with_turns("a>v:1 v>b:1", (1, 2, 7)), []

    def clip(step):
        before = step.previous_edge and step.previous_edge.id
        seen.append((step.source, step.edge.id, before, step.distance, step.cost))

    assert dgl.shortest_distance(graph, "a", "b", clip=clip) == 9
    assert seen == [("a", 1, None, 0, 1), ("v", 2, 1, 8, 1)]
    assert dgl.shortest_path(graph, Place(1, 0.5), "b", clip=lambda s: s.edge.id == 1) is None


def test_an_index_needs_no_copy_of_the_graph(monkeypatch):
    graph = from_bytes(to_bytes(dgl.build_index(with_turns("a>v:1 v>b:1", (1, 2, 7)))))
    monkeypatch.setattr(turn_graph, "turn_graph_topology", lambda *_: pytest.fail("it was built"))
    assert dgl.shortest_path(graph, Place(1, 0.5), "b").edges == [1, 2]
    assert not graph.with_turns([]).has_index


def test_turns_follow_their_edges():
    graph = with_turns("a>v:1 v>b:1 v>c:1 b>d:1", (1, 2, 7), (1, 3), (2, 4, 0.5))
    first, second, third = graph.turns()
    assert second == dgl.Turn(1, 3, math.inf, "v")
    tree = graph.unflatten()
    tree.add_edge("A", "a", id=-1)
    tree.set_cost(2, 5)
    tree.remove_edge(3)
    tree.add_edge("v", "d", 99, id=3)
    assert tree.flatten().turns() == [first, third] and dgl.shortest_distance(tree, "A", "b") == 14
    assert dgl.subgraph(graph, ["v", "b", "d"]).turns() == [third]
    assert (
        graph.with_costs([2] * 4).turns()
        == next(dgl.component_graphs(graph)).turns()
        == graph.turns()
    )
    for format in ("graphml", "parquet"):
        with pytest.warns(dgl.LossWarning, match="turns were left out"):
            to_bytes(graph, format)


def test_a_saved_file_with_turns_opens_for_ever():
    graph = dgl.load(FILES / "format1-turns.dgl")
    assert graph.turns() == [(1, 2, math.inf, "v"), (1, 3, 7, "v")] and graph.metadata == {"a": "b"}
    assert graph.has_index and dgl.shortest_distance(graph, "a", "b") == 12
    assert (
        container.read_directory(to_bytes(graph)).sections["turn.into"].flags == container.REQUIRED
    )


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda g: g.with_turns([(2, 1)]), "edge 2 to edge 1 cannot be taken"),
        (lambda g: g.with_turns([(1, 2, 1, "a")]), "at node 'a'"),
        (lambda g: g.with_turns([(1, 9)]), "edge 1 to edge 9 names an edge"),
        (lambda g: g.with_turns([(1, 2, -1)]), "negative"),
        (lambda g: g.with_turns([(1, 2, math.nan)]), "edge 1 to edge 2: the cost is NaN"),
        (lambda g: g.with_turns([1, 2]), "a turn is"),
        (lambda g: with_turns("a>b:1", version=1), "version 2"),
        (lambda g: dgl.distance_matrix(g, Place(1, 0.5), ["a"]), "in a list"),
        (lambda g: Place(1, 1.5), "from 0 to 1"),
        (lambda g: Place(1, math.nan), "from 0 to 1"),
        (lambda g: dgl.shortest_path(g, Place(9, 0.5), "a"), "edge 9"),
        (lambda g: dgl.shortest_path(g, Place(1, 0.5, 2), "a"), "not the opposite"),
        (lambda g: dgl.shortest_path(g, "a", "b", via=["z"]), "'z'"),
        (
            lambda g: dgl.shortest_path(g.with_costs([1, -1]).with_turns([(1, 2)]), "a", "b"),
            "edge 2",
        ),
    ],
)
def test_mistakes(call, message):
    with pytest.raises(dgl.GraphError, match=message):
        call(with_turns("a>v:1 v>b:1"))


def test_helsinki_routes_take_no_forbidden_turn():
    with pytest.warns(dgl.LossWarning):
        graph = dgl.load(shared("helsinki/helsinki.osm.pbf"))
    banned, free = {turn[:2] for turn in graph.turns()}, graph.with_turns([])
    indexed, detours = dgl.build_index(graph), 0
    for a, b in np.random.default_rng(0).choice(graph.node_ids, (300, 2)).tolist():
        if path := dgl.shortest_path(indexed, a, b):
            assert not banned & set(zip(path.edges, path.edges[1:], strict=False))
            assert path.cost == pytest.approx(dgl.shortest_distance(graph, a, b))
            detours += path.cost > dgl.shortest_distance(free, a, b) + 1e-6
    assert len(banned) > 30 and detours > 10
