"""Turns over several edges, and edges without through traffic, beside a brute-force search."""

import heapq
import itertools
import math
import pickle

import pytest
from hypothesis import given
from hypothesis import strategies as st

import dgl
from dgl import Place, Turn, network

from route_model import INTEGERS, arcs_between, point, with_any_turns
from support import FILES, from_bytes, to_bytes, tree_of, trees


def brute_force(graph, stops):
    """Dijkstra's search over all that a rule could ask: a route's last edges, and its stage."""
    stops = [point(graph, stop) for stop in stops]
    stops = [stops[0], *(b for a, b in itertools.pairwise(stops) if a != b)]
    rules = [
        ((*t.edge_in, t.edge_out) if isinstance(t.edge_in, tuple) else t[:2], t.node, t.cost)
        for t in graph.turns()
    ]
    memory, closed = (
        max((len(edges) for edges, *_ in rules), default=1),
        {*graph.no_through_edges()},
    )
    order, seen = itertools.count(), set()
    pending = [(0, 0, stops[0], (), "leaving", 1)]
    while pending:
        cost, _, *state = heapq.heappop(pending)
        here, behind, stage, done = state
        if done == len(stops):
            return cost
        if tuple(state) in seen:
            continue
        seen.add(tuple(state))
        for a, b, edge, length in arcs_between(graph, stops[done - 1], stops[done]):
            if a != here or (stage == "arriving" and edge not in closed):
                continue
            edges = (*behind, edge)[-memory:]
            if isinstance(a, Place):  # the edge was entered before, unless the route turns round
                goes_on = behind[-1:] == (edge,) and graph.edge(edge).directed
                edges, paid = behind if goes_on else (edge,), 0
            else:
                paid = sum(
                    c for rule, node, c in rules if edges[-len(rule) :] == rule and node == a
                )
            after = "through" if edge not in closed else stage.replace("through", "arriving")
            if b == stops[done]:
                after = after.replace("arriving", "leaving")
            if cost + length + paid < math.inf:
                entry = (
                    cost + length + paid,
                    next(order),
                    b,
                    edges,
                    after,
                    done + (b == stops[done]),
                )
                heapq.heappush(pending, entry)
    return math.inf


@st.composite
def cases(draw):
    tree = draw(trees(costs=INTEGERS, versions=(2,), most_nodes=5).filter(lambda t: t.edge_count))
    graph = draw(with_any_turns(tree.flatten()))
    place = st.builds(
        Place, st.sampled_from(graph.edge_ids.tolist()), st.sampled_from([0.25, 0.75])
    )
    return graph, draw(
        st.lists(st.sampled_from(graph.node_ids.tolist()) | place, min_size=4, max_size=4)
    )


@given(cases(), st.sampled_from([dgl.flatten, dgl.build_index]), st.booleans())
def test_against_brute_force(case, prepare, is_clipped):
    graph, stops = case
    searched = from_bytes(to_bytes(prepare(graph)))
    assert graph.with_turns(searched.turns()).turns() == graph.turns()
    clip = (lambda step: False) if is_clipped else None
    expected = [[brute_force(graph, [a, b]) for b in stops] for a in stops]
    assert dgl.distance_matrix(searched, stops, stops, clip=clip).tolist() == expected
    for via in (stops[1:2], stops[1:3]):
        path = dgl.shortest_path(searched, stops[0], stops[3], via=via, clip=clip)
        cost = brute_force(graph, [stops[0], *via, stops[3]])
        assert (sum(step.cost for step in path.steps()) if path else math.inf) == cost
        assert dgl.shortest_distance(searched, stops[0], stops[3], via=via) == cost


@given(cases(), st.booleans())
def test_service_areas_against_brute_force(case, reverse):
    graph, (center, *_) = case
    for piece in network.cost_bands(graph, center, [3.1], reverse=reverse):
        here = Place(piece.edge_id, 0.49 * piece.start + 0.51 * piece.end)
        cost = brute_force(graph, [center, here][:: -1 if reverse else 1])
        assert piece.label == (-1 if cost == math.inf else int(cost > 3.1))


def ladder(version=2):
    return tree_of("a>b:1 b>c:1 c>d:1 b>x:5 x>c:5 s>b:1", version).flatten()


def test_a_sequence_binds_only_those_who_came_that_way():
    graph = ladder().with_turns([((1, 2), 3)])
    assert graph.turns() == [Turn((1, 2), 3, math.inf, "c")]
    assert [dgl.shortest_distance(graph, start, "d") for start in "as"] == [12, 3]
    assert dgl.shortest_distance(graph, "a", "d", via=[Place(2, 0.5)]) == math.inf


def test_on_two_way_edges():
    graph = tree_of("b-a:1 b-c:1 d-c:1", 3).flatten().with_turns([((1, 2), 3, 10)])
    assert (dgl.shortest_distance(graph, "a", "d"), dgl.shortest_distance(graph, "d", "a")) == (
        5,
        3,
    )


def test_they_stay_through_edits_parts_and_pickles():
    graph = ladder().with_turns([((1, 2), 3)], no_through=[4])
    tree = graph.unflatten()
    tree.add_edge("0", "a")
    tree.remove_edge(6)
    for each in (
        tree.flatten(),
        dgl.subgraph(graph, list("abcdx")),
        pickle.loads(pickle.dumps(graph)),
    ):
        assert (each.turns(), each.no_through_edges().tolist()) == (graph.turns(), [4])
    assert graph.with_turns([]).no_through_edges().tolist() == [4]
    assert not len(graph.with_turns([], no_through=[]).no_through_edges())
    tree.remove_edge(2)
    assert tree.flatten().turns() == []


@pytest.mark.parametrize(
    ("turns", "no_through", "message"),
    [
        ([((6, 4), 3)], None, "do not meet"),
        ([((4, 2), 3)], None, "edge 4 does not lead on"),
        ([((99, 2), 3)], None, "not in the graph"),
        ([((), 3)], None, "not in the graph"),
        ([], [99], "99"),
    ],
)
def test_mistakes(turns, no_through, message):
    with pytest.raises(dgl.GraphError, match=message):
        ladder().with_turns(turns, no_through=no_through)


def test_the_golden_file():
    graph = dgl.load(FILES / "format1-sequences.dgl")
    assert graph.has_index and graph.no_through_edges().tolist() == [4]
    assert [dgl.shortest_distance(graph, "a", end) for end in "xd"] == [6, math.inf]
