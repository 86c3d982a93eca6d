"""One table gives one graph in every format, and whatever we write comes back or is warned of."""

import math
import tempfile
from pathlib import Path

import geopandas as gpd
import pandas as pd
import polars as pl
import pytest
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st

import dgl
from dgl.formats.registry import FORMATS

from support import trees, warned

ENDS = st.sampled_from(
    [("source", "target"), ("u", "v"), ("FROM_NODE", "TO_NODE"), ("a_node", "b_node")]
)
DIRECTIONS = [
    ("directed", [True, False]),
    ("oneway", ["yes", "no", "-1"]),
    ("oneway", ["FT", "TF", "B"]),
    ("Type", ["Directed", "Undirected"]),
    ("reverse_cost", [-1, 4, 9]),
    None,
]


@st.composite
def tables(draw):
    count = draw(st.integers(1, 6))

    def column(values, **options):
        return draw(st.lists(values, min_size=count, max_size=count, **options))

    node = st.integers(1, 5).map(draw(st.sampled_from([int, "n{}".format, lambda i: i + 2**40])))
    pairs = column(st.tuples(node, node), unique_by=frozenset)
    columns = dict(zip(draw(ENDS), zip(*pairs, strict=True), strict=True))
    direction = draw(st.sampled_from(DIRECTIONS))
    cost = (
        "cost"
        if direction in DIRECTIONS[-2:]
        else draw(st.sampled_from(["weight", "length", "minutes"]))
    )
    columns[cost] = column(
        draw(st.sampled_from([st.integers(0, 99), st.sampled_from([0.25, 1.5])]))
    )
    if direction:
        columns[direction[0]] = column(st.sampled_from(direction[1]))
    if draw(st.booleans()):
        columns["id"] = column(st.integers(1, 99), unique=True)
    return pd.DataFrame(columns | {"name": column(st.sampled_from(["Quay", "Töölö, 2"]))})


def structure(graph):
    return (
        graph.version,
        graph.node_ids.tolist(),
        [(*edge[:5], edge.attrs["name"]) for edge in graph.edges()],
    )


@settings(max_examples=25)
@given(tables())
def test_one_table_in_every_format(table):
    def point(node):
        number = int(str(node).lstrip("n")) % 2**40
        return 500_000 + 10 * number, number**2

    lines = [shapely.LineString(map(point, ends)) for ends in table.iloc[:, :2].to_numpy()]
    layer = gpd.GeoDataFrame(table, geometry=lines, crs=32633)
    expected = structure(dgl.from_table(table))
    assert structure(dgl.from_table(pl.from_pandas(table))) == expected
    assert structure(dgl.from_geopandas(layer)) == structure(dgl.from_table(layer)) == expected
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        table.to_csv(folder / "g.csv", index=False)
        table.to_excel(folder / "g.xlsx", index=False)
        table.to_excel(folder / "g.ods", index=False)
        table.to_parquet(folder / "g.parquet")
        layer.to_parquet(folder / "geo.parquet")
        layer.to_file(folder / "g.gpkg")
        layer.to_file(folder / "g.geojson")
        for path in folder.iterdir():
            assert structure(dgl.load(path)) == expected, path.name


# Columns that a reader might take for something else.
TRAPS = {
    "oneway": st.sampled_from([False, True]),
    "type": st.just("Undirected"),
    "flow": st.just("two-way"),
    "weight": st.integers(2, 9),
    "cost": st.integers(2, 9),
    "time": st.integers(2, 9),
    "reverse_time": st.integers(-1, 9),
    "cost_back": st.integers(-1, 9),
    "from": st.integers(1, 3),
    "to": st.integers(1, 3),
    "ID": st.integers(1, 99),
    "next_down": st.integers(0, 3),
}
# For each part of a graph, the words of which a warning must have one if that part differs.
EXCUSES = {
    "nodes": ("renumbered", "no edge were left out", "node ids", "vertex", "vertices"),
    "ids": ("edge ids", "two one-way", "renumbered"),
    "ways": ("'cost' was changed", "renumbered", "node ids"),
}


def parts(graph):
    ways = [edge[1:4] for edge in graph.edges()]
    ways += [(edge.target, edge.source, edge.cost) for edge in graph.edges() if not edge.directed]
    return {
        "nodes": graph.node_ids.tolist(),
        "ids": [edge[:1] + edge[4:5] for edge in graph.edges()],
        "ways": sorted(ways),
    }


@pytest.mark.parametrize(
    "name", [name for name, each in FORMATS.items() if each.abilities == "read, write"]
)
@settings(max_examples=30)
@given(st.data())
def test_what_we_write_comes_back_with_no_options(name, data):
    is_whole = name in ("dglib", "graphbase")  # which refuse other graphs outright
    tree = data.draw(
        trees(st.integers(-5, 99) if is_whole else None, most_nodes=5).filter(
            lambda each: each.edge_count
        )
    )
    if name == "dglib" and isinstance(tree.node_ids[0], str):
        return
    if FORMATS[name].extra == "geo":
        for index, node in enumerate(tree.nodes()):
            node.attrs.update(x=float(index), y=float(index**2))
    traps = (
        []
        if is_whole
        else data.draw(st.lists(st.sampled_from(list(TRAPS)), max_size=4, unique=True))
    )
    for edge in list(tree.edges()):
        edge.attrs.update({trap: data.draw(TRAPS[trap]) for trap in traps})
    with tempfile.TemporaryDirectory() as folder, warned() as said:
        path = Path(folder) / ("g" + FORMATS[name].suffixes.split()[0])
        dgl.save(tree, path)
        with warned() as guessed:
            again = dgl.load(path)
    assert not guessed
    for part, value in parts(tree).items():
        assert parts(again)[part] == value or any(
            word in " ".join(said) for word in EXCUSES[part]
        ), part
    for trap in traps:
        is_kept = (
            trap in again.edge_attrs
            and again.edge_attrs[trap].tolist() == dgl.flatten(tree).edge_attrs[trap].tolist()
        )
        assert is_kept or repr(trap) in " ".join(said)


@pytest.mark.parametrize("suffix", ["csv", "graphml", "gpkg"])
def test_repeated_edge_ids_are_warned_of(suffix, tmp_path):
    points = {"x": [0, 1], "y": [0, 0]}
    graph = dgl.FlatGraph.from_arrays(
        [1, 2], [2, 1], [1, math.inf], 1, ids=[5, 5], node_attrs=points
    )
    with pytest.warns(dgl.LossWarning, match="edge ids repeat"):
        dgl.save(graph, tmp_path / f"g.{suffix}")
    assert dgl.load(tmp_path / f"g.{suffix}", version=1).edge_ids.tolist() == [5, 5]
