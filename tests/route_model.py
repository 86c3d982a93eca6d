"""Routes with turns, places and node costs, the slow and obvious way, on NetworkX.

Each edge is cut at the places on it. A state is a point and the way it was reached.
"""

import math
from itertools import pairwise

import networkx as nx
from hypothesis import strategies as st

import dgl

from support import trees

FRACTIONS = st.sampled_from([0, 0.25, 0.5, 0.75, 1])


def point(graph, stop):
    if not isinstance(stop, dgl.Place):
        return stop
    edge = graph.edge(stop.edge_id)
    return {0: edge.source, 1: edge.target}.get(stop.fraction, stop)


def model_distance(graph, stops, fees=None):
    """From the first stop, through the others in order."""
    stops = [point(graph, stop) for stop in stops]
    stops = [stops[0], *(b for a, b in pairwise(stops) if a != b)]
    turns = {(t.edge_in, t.edge_out, t.node): t.cost for t in graph.turns()}
    arcs = []
    for edge in graph.edges():
        cuts = sorted({s.fraction for s in stops if isinstance(s, dgl.Place) and s[0] == edge.id})
        for a, b in pairwise([0, *cuts, 1]):
            ends = [point(graph, dgl.Place(edge.id, share)) for share in (a, b)]
            arcs += [
                (*way, edge.id, edge.cost * (b - a))
                for way in (ends, ends[::-1])[: 2 - edge.directed]
            ]
    states = nx.MultiDiGraph()
    states.add_node((stops[0], None, 1))
    for done in range(1, len(stops)):
        for a, b, edge_id, cost in arcs:
            for came in [None, *{arc[2] for arc in arcs if arc[1] == a}]:
                extra = (
                    0 if came is None else turns.get((came, edge_id, a), 0) + (fees or {}).get(a, 0)
                )
                if cost + extra < math.inf:
                    after = b, edge_id, done + (b == stops[done])
                    states.add_edge((a, came, done), after, weight=cost + extra)
    lengths = nx.single_source_dijkstra_path_length(states, (stops[0], None, 1))
    return min(
        (cost for state, cost in lengths.items() if state[2] == len(stops)), default=math.inf
    )


@st.composite
def networks(draw, costs=st.integers(0, 8), stop_count=3):  # noqa: B008
    """A small graph with turns, some stops on it, and node costs."""
    tree = draw(trees(costs=costs, versions=(2, 3), most_nodes=5).filter(lambda t: t.edge_count))
    nodes, price = st.sampled_from(tree.node_ids.tolist()), st.sampled_from([1, 2.5, 6, math.inf])
    meeting = [
        (a.id, b.id, node.id)
        for node in tree.nodes()
        for a in tree.in_edges(node.id)
        for b in tree.out_edges(node.id)
    ]
    chosen = draw(st.lists(st.sampled_from(meeting), max_size=6)) if meeting else []
    graph = tree.flatten().with_turns([(a, b, draw(price), node) for a, b, node in chosen])
    stop = nodes | st.builds(dgl.Place, st.sampled_from(tree.edge_ids.tolist()), FRACTIONS)
    fees = draw(st.none() | st.dictionaries(nodes, price, max_size=2))
    return graph, [draw(stop) for _ in range(stop_count)], fees
