"""Routes with turns, places and node costs, the slow and obvious way, on NetworkX.

An edge is travelled whole, or from the stop before, or up to the next stop.
"""

import math
from itertools import pairwise, product
from typing import NamedTuple

import networkx as nx
from hypothesis import strategies as st

import dgl

from support import ids, trees

FRACTIONS = st.sampled_from([0, 0.25, 0.5, 0.75, 1])


def point(graph, stop):
    if not isinstance(stop, dgl.Place):
        return stop
    edge = graph.edge(stop.edge_id)
    return {0: edge.source, 1: edge.target}.get(stop.fraction, stop)


def model_distance(graph, stops, fees=None):
    """From the first stop, through the others in order.

    A state is a node, the edge that it was reached by and the number of stops that are done, or it
    is a place and that number.
    """
    stops = [point(graph, stop) for stop in stops]
    stops = [stops[0], *(b for a, b in pairwise(stops) if a != b)]
    turns = {(t.edge_in, t.edge_out, t.node): t.cost for t in graph.turns()}
    states = nx.MultiDiGraph()
    start = stops[0], None, 1
    states.add_node(start)
    for done in range(1, len(stops)):
        for a, b, edge_id, cost in arcs_between(graph, stops[done - 1], stops[done]):
            arriving = [] if isinstance(a, dgl.Place) else ids(graph.in_edges(a))
            for came in [None, *arriving]:
                extra = 0
                if came is not None:
                    extra = turns.get((came, edge_id, a), 0) + (fees or {}).get(a, 0)
                if cost + extra < math.inf:
                    came_by = None if isinstance(b, dgl.Place) else edge_id
                    after = b, came_by, done + (b == stops[done])
                    states.add_edge((a, came, done), after, weight=cost + extra)
    lengths = nx.single_source_dijkstra_path_length(states, start)
    return min(
        (cost for state, cost in lengths.items() if state[2] == len(stops)), default=math.inf
    )


def arcs_between(graph, start, end):
    """Each open edge in each of its directions: whole, from `start`, up to `end`, and between."""
    for edge in graph.edges():
        if edge.cost == math.inf:
            continue
        for tail, head in [(0, 1), (1, 0)][: 2 - edge.directed]:
            nodes = edge.source, edge.target
            tails = [(nodes[tail], tail), *((start, share) for share in shares(start, edge))]
            heads = [(nodes[head], head), *((end, share) for share in shares(end, edge))]
            for (a, here), (b, there) in product(tails, heads):
                if (there - here) * (head - tail) >= 0:
                    yield a, b, edge.id, edge.cost * abs(there - here)


def shares(stop, edge):
    """The fraction of the edge at which the stop lies, if it does."""
    if not isinstance(stop, dgl.Place):
        return []
    return {stop.edge_id: [stop.fraction], stop.opposite: [1 - stop.fraction]}.get(edge.id, [])


# Sums of all these are exact in any order.
INTEGERS = st.integers(0, 8)
FLOATS = st.sampled_from([0.0, 0.5, 1.25, 3.0, 7.75, math.inf])


@st.composite
def networks(draw, costs=None, stop_count=3):
    """A small graph with turns, some stops on it, and node costs."""
    costs = draw(st.sampled_from([INTEGERS, FLOATS])) if costs is None else costs
    tree = draw(trees(costs=costs, versions=(2, 3), most_nodes=5).filter(lambda t: t.edge_count))
    for edge in draw(st.lists(st.sampled_from(list(tree.edges())), max_size=2)):
        tree.add_edge(edge.target, edge.source, draw(costs), directed=True)
    nodes, price = st.sampled_from(tree.node_ids.tolist()), st.sampled_from([1, 2.5, 6, math.inf])
    meeting = [
        (a.id, b.id, node.id)
        for node in tree.nodes()
        for a in tree.in_edges(node.id)
        for b in tree.out_edges(node.id)
    ]
    chosen = draw(st.lists(st.sampled_from(meeting), max_size=6)) if meeting else []
    graph = tree.flatten().with_turns([(a, b, draw(price), node) for a, b, node in chosen])
    edges = [(edge.id, None) for edge in tree.edges()]
    edges += [
        (edge.id, other.id)
        for edge, other in product(list(tree.edges()), repeat=2)
        if edge.id != other.id and (edge.source, edge.target) == (other.target, other.source)
    ]
    place = st.builds(lambda e, at: dgl.Place(e[0], at, e[1]), st.sampled_from(edges), FRACTIONS)
    fees = draw(st.none() | st.dictionaries(nodes, price, max_size=2))
    return graph, [draw(nodes | place) for _ in range(stop_count)], fees


@st.composite
def with_any_turns(draw, graph):
    """The graph with turns of two edges and of more, which overlap, and some no-through edges."""
    steps = [(node, edge) for node in graph.node_ids.tolist() for edge in graph.out_edges(node)]
    turns = []
    for _ in range(draw(st.integers(0, 3))):
        walk = [draw(st.sampled_from(steps))[1]]
        for _ in range(draw(st.integers(1, 5))):
            walk += (
                [draw(st.sampled_from(onward))]
                if (onward := list(graph.out_edges(walk[-1].target)))
                else []
            )
        ranges = [(i, j) for i in range(len(walk)) for j in range(i + 2, len(walk) + 1)]
        for start, end in draw(st.lists(st.sampled_from(ranges), max_size=3)) if ranges else ():
            *before, last = walk[start:end]
            edge_in = tuple(ids(before)) if len(before) > 1 else before[0].id
            turns.append(
                (edge_in, last.id, draw(st.sampled_from([3, math.inf, math.inf])), last.source)
            )
    no_through = draw(st.lists(st.sampled_from(graph.edge_ids.tolist()), max_size=4))
    return graph.with_turns(turns, no_through=no_through)


class SimpleRoute(NamedTuple):
    cost: float
    nodes: tuple
    edges: tuple


def simple_routes(graph, source, target, fees=None):
    """Every open route that passes no node twice, cheapest first. The graph has no turns."""
    found, unfinished = [], [SimpleRoute(0, (source,), ())]
    while unfinished:
        cost, nodes, edges = route = unfinished.pop()
        if nodes[-1] == target:
            found.append(route)
            continue
        cost += (fees or {}).get(nodes[-1], 0) if edges else 0
        unfinished += [
            SimpleRoute(cost + edge.cost, (*nodes, edge.target), (*edges, edge.id))
            for edge in graph.out_edges(nodes[-1])
            if edge.target not in nodes and cost + edge.cost < math.inf
        ]
    return sorted(found)
