"""Data frames and Parquet as pandas, Polars and Spark leave them."""

from decimal import Decimal

import networkx as nx
import numpy as np
import pandas as pd
import polars as pl
import pytest

import dgl

from support import arcs, dump


def both_ways(frame, tmp_path, **options):
    """The graph of a frame, which its Parquet file must also give."""
    frame.to_parquet(tmp_path / "g.parquet")
    graph = dgl.from_table(frame, **options)
    assert dump(dgl.load(tmp_path / "g.parquet", **options)) == dump(graph)
    return graph


def test_a_later_edit_of_the_frame_does_not_reach_the_graph():
    columns = {"id": [2**40, 2**41], "u": [1, 2], "v": [2, 3], "cost": [0.5, 2], "time": [3, 4]}
    arrays = {name: np.array(values) for name, values in columns.items()}
    frame, nodes = pd.DataFrame(columns), pd.DataFrame({"id": [1, 2, 3], "height": [1.0, 2, 3]})
    graphs = dgl.from_table(frame, nodes), dgl.from_table(arrays)
    before = list(map(dump, graphs))
    for name in columns:
        frame.loc[0, name] = arrays[name][0] = 100
    nodes.loc[0, "height"] = 100
    assert list(map(dump, graphs)) == before


@pytest.mark.parametrize("ids", [[0, 1, 2], [10, 20, 30], [9, 4, 7]])
def test_a_named_index_is_a_column(ids, tmp_path):
    frame = pd.DataFrame({"id": ids, "u": [1, 2, 3], "v": [2, 3, 4]}).set_index("id")
    assert [both_ways(frame, tmp_path).edge(each).source for each in ids] == [1, 2, 3]


def test_ids_of_other_types(tmp_path):
    assert (
        arcs(both_ways(pd.DataFrame({"u": ["1", "2"], "v": [2.0, 3.0]}), tmp_path)) == "1>2:1 2>3:1"
    )
    for base in (10**17, 10**25):
        frame = pd.DataFrame({"u": [Decimal(base + 1)], "v": [Decimal(base + 2)]})
        assert arcs(both_ways(frame, tmp_path, text_ids=True)) == f"{base + 1}>{base + 2}:1"
    with pytest.raises(dgl.FormatError, match="lost digits"):
        dgl.from_table({"u": [1e17], "v": [2.0]}, text_ids=True)


def test_columns_of_other_types():
    frame = pd.DataFrame({"u": [1, 2], "v": [2, 3], "directed": [1.0, 0.0]})
    frame["band"] = pd.cut([1, 7], [0, 5, 10])
    graph = dgl.from_table(frame)
    assert arcs(graph) == "1>2:1 2-3:1" and graph.edge(2).attrs["band"] == "(5, 10]"
    frame["osmid"] = [[4, 5], 6]
    with pytest.warns(dgl.LossWarning, match="'osmid' has no one type"):
        assert dgl.from_table(frame).edge_attrs["osmid"].tolist() == ["[4, 5]", "6"]
    columns = {"u": ["a"], "v": pl.Series(["b"], dtype=pl.Categorical), "names": [["x", "y"]]}
    with pytest.warns(dgl.LossWarning, match="'names'"):
        assert dgl.from_table(pl.DataFrame(columns)).edge(1)[1:] == (
            "a",
            "b",
            1,
            True,
            {"names": '["x", "y"]'},
        )


def test_two_columns_of_one_name():
    with pytest.raises(dgl.InputError, match="two columns are named 'a'"):
        dgl.from_table(pd.DataFrame([[1, 2, 3, 4]], columns=["u", "v", "a", "a"]))


def test_a_folder_of_parts(tmp_path):
    frame = pd.DataFrame({"u": [1, 2], "v": [2, 3], "cost": [4, 5], "kind": ["road", "rail"]})
    frame.to_parquet(tmp_path / "edges", partition_cols=["kind"])
    (tmp_path / "edges" / "_SUCCESS").touch()
    graph = dgl.load(tmp_path / "edges")
    assert sorted((edge.cost, edge.attrs["kind"]) for edge in graph.edges()) == [
        (4, "road"),
        (5, "rail"),
    ]
    (tmp_path / "empty").mkdir()
    with pytest.raises(IsADirectoryError, match="Parquet parts"):
        dgl.load(tmp_path / "empty")


def test_an_adjacency_frame():
    peer = nx.DiGraph(
        [("a", "b", {"weight": 2}), ("b", "c", {"weight": 3}), ("c", "a", {"weight": 4})]
    )
    assert arcs(dgl.from_table(nx.to_pandas_adjacency(peer))) == "a>b:2 b>c:3 c>a:4"
    numbered = nx.to_pandas_adjacency(nx.path_graph(4))
    assert arcs(dgl.from_table(numbered)) == "0-1:1 1-2:1 2-3:1"
