"""A call's costs are frozen when it is made, and a Series goes by its index."""

import math
import warnings

import numpy as np
import pandas as pd
import pytest

import dgl
from dgl import Place, network
from dgl.objects import Edge, ListGraph, Node

from support import tree_of


def test_a_search_keeps_the_costs_that_it_was_given(in_state):
    costs, node_costs = np.array([10, 20]), np.array([0, 5, 0])
    graph = in_state(tree_of("a>b:1 b>c:1"))
    search = dgl.Search(graph, "a", costs=costs)
    passing = dgl.Search(graph, "a", node_costs=node_costs)
    costs *= 100
    node_costs *= 100
    assert search.distance_to("c") == search.distance_to(Place(2, 1)) == 30
    assert [step.cost for step in search.path_to(Place(2, 0.5)).steps()] == [10, 10]
    assert passing.distance_to(Place(2, 1)) == passing.distance_to("c") == 7


def test_a_search_keeps_a_mapping_and_a_column_too(in_state):
    node_costs = {"b": 5}
    search = dgl.Search(in_state(tree_of("a>b:1 b>c:1")), "a", node_costs=node_costs)
    node_costs["b"] = 500
    assert search.distance_to(Place(2, 1)) == search.distance_to("c") == 7
    graph = dgl.FlatGraph.from_arrays([1, 2], [2, 3], edge_attrs={"time": [10, 20]})
    search = dgl.Search(graph, 1, costs="time")
    graph.edge_attrs["time"] *= 100
    assert search.distance_to(Place(2, 1)) == search.distance_to(3) == 30


def test_a_path_keeps_the_costs_that_it_paid():
    costs, node_costs = np.array([10, 20]), np.array([0, 5, 0])
    path = dgl.shortest_path(tree_of("a>b:1 b>c:1"), "a", "c", costs=costs, node_costs=node_costs)
    costs *= 100
    node_costs *= 100
    assert [step.cost for step in path.steps()] == [10, 25]


def test_a_series_indexed_by_our_ids_is_aligned(in_state):
    graph, costs = in_state(tree_of("1>2:1 2>3:1")), pd.Series({2: 50, 1: 5})
    assert dgl.shortest_distance(graph, 1, 2, costs=costs) == 5
    assert dgl.distances(graph, 1, costs=costs).tolist() == [0, 5, 55]
    assert dgl.distance_matrix(graph, [1], [2], costs=costs) == 5
    assert dgl.depth_spanning(graph, 1, costs=costs).edge(1).cost == 5
    assert network.allocate(graph, [1], costs=costs).cost.tolist() == [5, 50]
    assert dgl.shortest_distance(graph, 1, 2, costs=pd.Series({9: 0, 2: 50, 1: 5})) == 5
    for node_costs in ({2: 7, 3: 0, 1: 100}, {2: 7}):
        assert dgl.shortest_distance(graph, 1, 3, node_costs=pd.Series(node_costs)) == 9


def test_so_it_is_for_with_costs_and_for_columns():
    graph = tree_of("a>b:1 b>c:1").flatten()
    assert graph.with_costs(pd.Series({2: 50, 1: 5})).to_arrays()[2].tolist() == [5, 50]
    graph.edge_attrs["time"] = pd.Series({2: 50, 1: 5})
    graph.node_attrs["name"] = pd.Series({"c": "C", "a": "A", "b": "B"})
    assert (graph.edge(1).attrs["time"], graph.node("c").attrs["name"]) == (5, "C")


def test_so_it_is_where_ids_repeat_and_on_object_graphs():
    graph = dgl.FlatGraph.from_arrays([1, 2, 3], [2, 3, 4], version=1, ids=[7, 7, 3])
    found = graph.with_costs(pd.Series([10, 20, 30], [7, 7, 3]))
    assert dgl.distances(found, 1).tolist() == [0, 10, 30, 60]
    a, b, c = Node((0, 1)), Node((0, 2)), Node((0, 3))
    objects = ListGraph([a, b, c], [Edge(a, 1, b, id=4), Edge(b, 1, c, id=8)])
    metric = {"costs": pd.Series({8: 50, 4: 5}), "node_costs": pd.Series({(0, 2): 100})}
    assert dgl.distances(objects, a, **metric).tolist() == [0, 5, 155]


@pytest.mark.parametrize("index", [[1, 0], ["x", "y"], [1, 1]])
def test_any_other_series_goes_by_position_with_a_warning(index):
    graph = tree_of("1>2:1 2>3:1")
    with pytest.warns(dgl.LossWarning, match="not the edge ids.*order of edge_ids") as caught:
        assert dgl.shortest_distance(graph, 1, 2, costs=pd.Series([50, 5], index)) == 50
    assert [warning.filename for warning in caught] == [__file__]


def test_the_default_index_needs_no_warning():
    graph = tree_of("1>2:1 2>3:1")
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        assert dgl.shortest_distance(graph, 1, 2, costs=pd.Series([50, 5])) == 50
        for short in (pd.Series([5]), pd.Series({2: 5}), pd.Series([1, 2, 3])):
            with pytest.raises(dgl.InputError, match="where 2 are needed"):
                dgl.shortest_distance(graph, 1, 2, costs=short)
    with pytest.raises(dgl.CostError, match=r"edge 2 .* NaN"):
        dgl.shortest_distance(graph, 1, 2, costs=pd.Series({2: math.nan, 1: 5}))


def test_a_sorted_tables_column_is_not_reordered_in_silence():
    table = pd.DataFrame({"id": [2, 0, 1], "delay": [20, 0, 10]}).sort_values("id")
    graph = dgl.FlatGraph.from_arrays([0, 1], [1, 2])
    with pytest.warns(dgl.LossWarning, match="unnamed index is taken for the node ids"):
        dgl.shortest_distance(graph, 0, 2, node_costs=table.delay)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        for meant in (table.delay.to_numpy(), table.set_index("id").delay[::-1]):
            assert dgl.shortest_distance(graph, 0, 2, node_costs=meant) == 12


def test_a_partial_series_names_its_unknown_node():
    with pytest.raises(dgl.InputError, match="holds 'z', which is no node"):
        dgl.distances(tree_of("a>b:1 b>c:1"), "a", node_costs=pd.Series({"b": 1, "z": 2}))


def test_a_missing_node_cost_is_free_in_every_form():
    graph = tree_of("1>2:1 2>3:1 3>4:1").flatten()
    graph.node_attrs["delay"] = values = [1, None, 5, 1]
    for node_costs in ("delay", values, graph.node_attrs["delay"], {2: None, 3: 5}):
        assert dgl.shortest_distance(graph, 1, 4, node_costs=node_costs) == 8
