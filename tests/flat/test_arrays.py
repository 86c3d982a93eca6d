import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import dgl

from support import to_bytes, trees

from_arrays = dgl.FlatGraph.from_arrays


@given(trees(), st.randoms())
def test_arrays_in_any_order_give_the_bytes_that_edits_give(tree, random):
    edges, nodes = list(tree.edges()), tree.node_ids.tolist()
    random.shuffle(edges)
    random.shuffle(nodes)
    for item in (*edges, *tree.nodes()):
        item.attrs["label"] = str(item.id)
    edge_ids, sources, targets, costs, directed = ([e[i] for e in edges] for i in range(5))
    flat = from_arrays(
        sources,
        targets,
        costs,
        tree.version,
        ids=edge_ids,
        nodes=nodes,
        directed=directed,
        node_attrs={"label": map(str, nodes)},
        edge_attrs={"label": map(str, edge_ids)} if edges else None,
    )
    assert to_bytes(flat) == to_bytes(tree)
    assert list(zip(*flat.to_arrays(), strict=True)) == [edge[1:4] for edge in tree.edges()]


@pytest.mark.parametrize("dtype", ["i1", "u1", ">i2", "i4", "u4", ">i8", "u8", "f2", ">f4", "O"])
def test_any_layout_of_array(dtype):
    def odd(values, dtype):
        return np.repeat(np.array(values[::-1], dtype), 2)[::-2]

    id_type = "i4" if "f" in dtype else dtype
    flat = from_arrays(odd([1, 127], id_type), odd([127, 5], id_type), odd([3, 4], dtype))
    assert [edge[:4] for edge in flat.edges()] == [(1, 1, 127, 3), (2, 127, 5, 4)]


def test_unaligned_arrays():
    numbers = np.frombuffer(b"\0" + np.int32([1, 2]).tobytes(), np.int32, offset=1)
    flat = from_arrays(numbers, numbers + 1, numbers)
    assert dgl.shortest_distance(flat, 1, 3, costs=numbers) == 3


def test_the_callers_arrays_are_not_kept():
    numbers = np.int32([1, 5, 9])
    flat = from_arrays(numbers, numbers, numbers, ids=numbers, nodes=numbers)
    priced = flat.with_costs(numbers)
    numbers[:] = 0
    assert flat.edge(5)[:4] == priced.edge(5)[:4] == (5, 5, 5, 5)


def test_nodes_that_are_not_listed_have_missing_attributes():
    flat = from_arrays([1], [2], nodes=[9, 2], node_attrs={"x": np.array([0.9, 0.2])})
    assert flat.node_attrs["x"].tolist() == [None, 0.2, 0.9]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"costs": [1, math.nan]}, "row 1 of costs: the cost is NaN"),
        ({"costs": np.array([1, math.nan])}, "row 1 of costs: the cost is NaN"),
        ({"costs": np.ma.array([1, 2], mask=[0, 1])}, "row 1 of costs"),
        ({"costs": [0.5, 2**53 + 1]}, "row 1 of costs: .* rounded"),
        ({"costs": np.uint64([1, 2**63])}, "row 1 of costs: .* 64 bits"),
        ({"costs": [1]}, "costs has 1 values where 2"),
        ({"costs": np.ones((2, 1))}, "one dimension"),
        ({"targets": [2, "3"]}, "row 1 of targets: node ids are all"),
        ({"targets": ["2", "3"]}, "all integers or all strings"),
        ({"targets": np.array([2.0, 3.0])}, "row 0 of targets"),
        ({"targets": [2, 2**63]}, "row 1 of targets"),
        ({"targets": "ab"}, "array or a sequence"),
        ({"ids": [4, 4]}, "edge id 4 is in both row 0 and row 1"),
        ({"nodes": [7, 1, 7]}, "node id 7 is in both row 0 and row 2"),
        ({"directed": [True, False]}, "row 1 of directed: .* version 3"),
        ({"version": 4}, "1, 2 or 3"),
        ({"edge_attrs": {"x": [1]}}, "'x' has 1 values"),
        ({"edge_attrs": {"x": np.zeros(2, [("a", "O")])}}, "no fixed, portable size"),
    ],
)
def test_bad_arrays_are_refused_by_name_and_row(options, message):
    with pytest.raises(dgl.GraphError, match=message):
        from_arrays(**{"sources": [1, 2], "targets": [2, 3], **options})


def test_a_column_takes_one_word_where_all_values_fit():
    nodes = np.arange(1600)

    def size(costs=1, spacing=2):
        return len(to_bytes(from_arrays(nodes * spacing, nodes * spacing, costs)))

    assert size(2**31 - 1) == size(-(2**31)) == size(0.5) == size(math.inf) == size()
    assert size(2**31) == size(0.1) == size(spacing=2**31) == size() + 4 * len(nodes)
    assert size(spacing=1) < size() - 4 * len(nodes)


def test_with_costs():
    flat = from_arrays(
        [2, 1], [3, 2], edge_attrs={"min": [5, 0.5], "gap": [1, None], "s": ["a", "b"]}
    )
    assert [edge.cost for edge in flat.with_costs("min").edges()] == [5, 0.5]
    assert [edge.cost for edge in flat.with_costs([7, 8]).edges()] == [7, 8]
    assert flat.total_cost == flat.with_costs("cost").total_cost == 2
    for costs, message in [
        ("mins", "'min', 'gap', 's'"),
        ("gap", r"edge 2 \(1 -> 2\) has no value"),
        ("s", "does not hold numbers"),
        ([1, math.nan], r"edge 2 \(1 -> 2\): the cost is NaN"),
    ]:
        with pytest.raises(dgl.GraphError, match=message):
            flat.with_costs(costs)
