"""A result is drawn on the edges that it really has, also where version 1 lets ids repeat."""

import json
import pickle

import pytest

import dgl
from dgl import network


@pytest.fixture
def graph():
    """Three edges with one id. Two of them are parallel, and differ in their lines."""
    lines = ["LINESTRING (0 0, 0 9)", "LINESTRING (0 0, 5 -5, 9 0)", "LINESTRING (0 0, 5 5, 9 0)"]
    return dgl.FlatGraph.from_arrays(
        ["a", "a", "a"],
        ["b", "c", "c"],
        [1, 5, 2],
        version=1,
        ids=[7, 7, 7],
        node_attrs={"x": [0, 0, 9], "y": [0, 9, 0]},
        edge_attrs={"geometry": lines},
    )


def drawn(graph, result, path):
    network.save(graph, result, path / "result.geojson")
    features = json.loads((path / "result.geojson").read_text())["features"]
    return [feature["geometry"]["coordinates"][1] for feature in features]


def test_a_tree(graph, tmp_path):
    assert drawn(graph, dgl.minimum_spanning(graph, "a"), tmp_path) == [[0, 9], [5, 5]]
    assert drawn(graph, dgl.subgraph(graph, ["a", "c"]), tmp_path) == [[5, -5], [5, 5]]
    cheaper = dgl.minimum_spanning(graph, "a", costs=[1, 2, 5])
    assert drawn(graph, cheaper, tmp_path) == [[0, 9], [5, -5]]


def test_a_path(graph, tmp_path):
    path, tree = dgl.shortest_path(graph, "a", "c"), graph.unflatten()
    assert drawn(graph, path, tmp_path) == [[5, 5]]
    assert drawn(graph, pickle.loads(pickle.dumps(path)), tmp_path) == [[5, 5]]
    assert drawn(tree, dgl.shortest_path(tree, "a", "c"), tmp_path) == [[5, 5]]


def test_an_edge_of_another_graph_is_named(graph, tmp_path):
    other = dgl.FlatGraph.from_arrays(["b"], ["c"], ids=[7])
    with pytest.raises(dgl.NotFoundError, match=r"edge 7 \('b' -> 'c'\)"):
        drawn(graph, other, tmp_path)
