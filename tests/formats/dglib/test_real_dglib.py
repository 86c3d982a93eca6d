"""Against the real DGLib: it reads what we write, we read what it writes, and distances agree."""

import os

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import dgl

from real_dglib import WORD_SIZE, RealGraph, library
from support import dump, from_bytes, to_bytes

# Where the library is promised, its absence must fail the tests rather than skip them.
pytestmark = pytest.mark.skipif(
    library() is None and "DGLIB_REQUIRED" not in os.environ, reason="DGLib is not installed"
)

NODE = st.integers(-4, 8)
EDGES = st.lists(st.tuples(NODE, NODE, st.integers(0, 1000), st.binary(min_size=8, max_size=8)))
OPAQUE = st.just([0] * 16) | st.lists(st.integers(-99, 99), min_size=8, max_size=8).map(
    lambda first: first + [0] * 8
)


def both(version, edges, alone, opaque, random):
    """The same graph, built by each library."""
    tree, real = dgl.TreeGraph(version, opaque=opaque), RealGraph(version, 0, 8, opaque)
    edge_ids = random.sample(range(-len(edges), 2 * len(edges)), len(edges))
    for node in alone:
        tree.add_node(node)
        real.call("dglAddNode", node, None, 0)
    for edge_id, (source, target, cost, data) in zip(edge_ids, edges, strict=True):
        tree.add_edge(source, target, cost, {"data": np.void(data)}, id=edge_id)
        real.add_edge(source, target, cost, edge_id, data)
    return tree, real


graphs = st.builds(
    both, st.integers(1, 3), EDGES, st.sets(st.integers(5, 12)), OPAQUE, st.randoms()
)


@given(graphs, st.booleans())
def test_we_read_what_it_writes(tmp_path, pair, chunked):
    tree, real = pair
    real.call("dglFlatten")
    real.write(tmp_path / "real")
    data = real.write_chunked() if chunked else (tmp_path / "real").read_bytes()
    assert dump(from_bytes(data)) == dump(tree)


@given(graphs, st.booleans())
def test_it_reads_what_we_write_and_distances_agree(tmp_path, pair, chunked):
    tree = pair[0]
    dgl.save(tree, tmp_path / "ours.dglib", word_size=WORD_SIZE, chunked=chunked)
    if chunked:
        real = RealGraph.read_chunked((tmp_path / "ours.dglib").read_bytes())
    else:
        real = RealGraph.read(tmp_path / "ours.dglib")
    names = ("NodeCount", "EdgeCount", "HeadNodeCount", "TailNodeCount", "AloneNodeCount", "Cost")
    counts = tree.node_count, tree.edge_count, tree.head_count, tree.tail_count, tree.alone_count
    assert [real.get(f"dglGet_{name}") for name in names] == [*counts, tree.total_cost]
    assert real.statuses() == {node.id: node.status for node in tree.nodes()}
    linked = [node.id for node in tree.nodes() if node.status != dgl.Status.ALONE]
    for node in linked:
        assert real.edgeset(node, "Out") == [e[:4] for e in tree.edges() if e.source == node]
        if tree.version > 1:
            assert real.edgeset(node, "In") == [e[:4] for e in tree.edges() if e.target == node]
        for other in set(linked) - {node}:
            assert real.distance(node, other) == dgl.shortest_distance(tree, node, other)


@given(graphs)
def test_it_can_edit_what_we_write(tmp_path, pair):
    tree = pair[0]
    tree.add_edge(1, 2, 3, {"data": np.void(b"12345678")}, id=10**5)
    dgl.save(tree, tmp_path / "ours.dglib", word_size=WORD_SIZE)
    real = RealGraph.read(tmp_path / "ours.dglib")
    real.call("dglUnflatten")
    real.add_edge(2, 99, 4, 10**6, b"abcdefgh")
    tree.add_edge(2, 99, 4, {"data": b"abcdefgh"}, id=10**6)
    if tree.version > 1:
        real.call("dglDelEdge", 10**5)
        tree.remove_edge(10**5)
        real.call("dglDelNode", 99)
        tree.remove_node(99)
    real.call("dglFlatten")
    real.write(tmp_path / "theirs")
    assert list(dgl.load(tmp_path / "theirs").edges()) == list(tree.edges())


def test_it_respects_our_one_way_edges(tmp_path):
    graph = dgl.FlatGraph.from_arrays([1, 2], [2, 3], [5, 4], 3, directed=[True, False])
    dgl.save(graph, tmp_path / "ours.dglib", word_size=WORD_SIZE)
    real = RealGraph.read(tmp_path / "ours.dglib")
    assert [real.distance(*pair) for pair in ((1, 3), (3, 2), (3, 1))] == [9, 4, np.inf]


def test_family_flags_travel_in_the_chunked_header():
    real = RealGraph()
    real.add_edge(1, 2, 3, 1)
    real.get("dglSet_Family", dgl.Family.PATH)
    real.call("dglFlatten")
    graph = from_bytes(real.write_chunked())
    assert graph.family == dgl.Family.PATH
    back = RealGraph.read_chunked(to_bytes(graph, "dglib", word_size=WORD_SIZE, chunked=True))
    assert back.get("dglGet_Family") == dgl.Family.PATH
