"""Costs that change under an index, further indexed columns, and totals along routes."""

import math
import pickle
from concurrent.futures import ThreadPoolExecutor

import networkx as nx
import numpy as np
import pandas as pd
import pyarrow.parquet as pq
import pytest
from hypothesis import given
from hypothesis import strategies as st

import dgl
from dgl import Place
from dgl.objects import ListGraph
from dgl.routing.dijkstra.kernel import KernelSearch

from support import COSTS, from_bytes, helsinki, run, to_bytes, tree_of, trees, with_labels_from

LABELLED_SIZES = st.sampled_from([1, 3, 99])


def all_pairs(graph, **options):
    return dgl.distance_matrix(graph, graph.node_ids, graph.node_ids, **options)


def with_some_turns(flat, data):
    if flat.version == 1:
        return flat
    pairs = [(a.id, b.id) for a in flat.edges() for b in flat.out_edges(a.target)]
    chosen = data.draw(st.lists(st.sampled_from(pairs), max_size=3)) if pairs else []
    return flat.with_turns(
        [(*pair, data.draw(st.sampled_from([math.inf, 2, 0.5]))) for pair in chosen]
    )


@pytest.fixture
def no_plain_search(monkeypatch):
    return lambda: monkeypatch.setattr(KernelSearch, "__init__", None)


@given(trees(most_nodes=12).filter(lambda tree: tree.edge_count), LABELLED_SIZES, st.data())
def test_changes_of_cost_keep_the_index_right(tree, size, data):
    flat = with_some_turns(tree.flatten(), data)
    indexed = with_labels_from(size, flat)
    for _ in range(3):
        ids, costs = st.sampled_from(flat.edge_ids.tolist()), data.draw(st.sampled_from(COSTS))
        changes = data.draw(st.dictionaries(ids, costs, max_size=4))
        old, before = indexed, to_bytes(indexed)
        flat = flat.with_costs([changes.get(edge.id, edge.cost) for edge in flat.edges()])
        indexed = indexed.with_costs(changes)
        assert indexed.has_index and not flat.has_index and to_bytes(old) == before
        assert indexed.to_arrays()[2].tolist() == flat.to_arrays()[2].tolist()
        indexed.verify()  # which compares it with a customization from scratch
        np.testing.assert_allclose(all_pairs(indexed), all_pairs(flat), rtol=1e-12)


def test_many_closures_and_reopenings_in_a_city(no_plain_search):
    flat, random = helsinki(), np.random.default_rng(0)
    indexed, stops = dgl.build_index(flat), random.choice(flat.node_ids, 30)
    expected, found = [], []
    for _ in range(15):
        changes = {
            edge: random.choice([math.inf, 0, 1, 500]) for edge in random.choice(flat.edge_ids, 10)
        }
        flat, indexed = flat.with_costs(changes), indexed.with_costs(changes)
        expected.append(dgl.distance_matrix(flat, stops, stops))
        found.append(from_bytes(to_bytes(indexed)))
    no_plain_search()
    np.testing.assert_allclose(
        [dgl.distance_matrix(each, stops, stops) for each in found], expected, rtol=1e-12
    )


def test_routes_that_outgrow_32_bits():
    path = dgl.build_index(dgl.FlatGraph.from_arrays(range(40), range(1, 41), 1))
    for cost in (2**25, 2**29, 2**31, 2**55):
        longer = path.with_costs(dict.fromkeys(range(1, 11), cost)).with_costs([cost] * 40)
        longer.verify()
        assert (
            dgl.shortest_distance(longer, 0, 40)
            == dgl.shortest_path(longer, 0, 40).cost
            == 40 * cost
        )
    with pytest.raises(OverflowError):
        dgl.shortest_distance(path.with_costs([2**62] * 40), 0, 40)
    assert dgl.shortest_distance(path.with_costs([2**62] * 40).with_costs([2] * 40), 0, 40) == 80


def test_what_with_costs_takes():
    graph = dgl.build_index(tree_of("a>b:1 b>c:1 a>c:5"))
    for changes in ({2: math.inf}, pd.Series({2: 9}), [1, 9, 5]):
        assert dgl.shortest_path(graph.with_costs(changes), "a", "c").edges == [3]
    assert graph.with_costs({}).has_index and not graph.with_costs({1: -1}).has_index
    with pytest.raises(dgl.NotFoundError, match="edge 4"):
        graph.with_costs({4: 1})
    for bad in (math.nan, "far", None):
        with pytest.raises(dgl.CostError, match=r"edge 2 \('b' -> 'c'\)"):
            graph.with_costs({2: bad})
    repeated = dgl.FlatGraph.from_arrays([1, 2, 3], [2, 1, 1], 1, version=1, ids=[5, 5, 6])
    assert repeated.with_costs({5: 4}).to_arrays()[2].tolist() == [4, 4, 1]


def triangle():
    graph = tree_of("a>b:1 b>c:1 a>c:5").flatten()
    graph.edge_attrs["length"] = [30, 40, 50]
    return dgl.build_index(graph, costs=["length"])


def test_an_indexed_column_answers_from_its_index(no_plain_search):
    graphs = [
        triangle(),
        from_bytes(to_bytes(triangle())),
        triangle().with_costs({1: 2}),
        triangle().unflatten(),
    ]
    graphs += [pickle.loads(pickle.dumps(triangle())), dgl.build_index(triangle())]
    no_plain_search()
    for graph in graphs:
        path = dgl.shortest_path(graph, "a", "c", costs="length")
        assert (path.cost, path.total("cost"), path.steps()[0][3:]) == (50, 5, (50, 50))
        assert dgl.distances(graph, "a", costs="length").tolist() == [0, 30, 50]
        assert all_pairs(graph, costs="length", total="cost")[0].tolist() == [
            0,
            graph.edge(1).cost,
            5,
        ]


def test_an_edited_column_never_gives_a_stale_answer(tmp_path):
    def length(graph):
        return dgl.shortest_distance(graph, "a", "c", costs="length")

    graph = triangle()
    values = graph.edge_attrs["length"]
    for value in (45, 99, 7):
        values[2] = value
        assert length(graph) == length(from_bytes(to_bytes(graph))) == min(value, 70)
    tree = graph.unflatten()
    tree.edge(3).attrs["length"] = 8
    graph.edge_attrs["length"] = [0.5, 0.25, 9]
    assert (length(tree), length(graph), graph.with_costs("length").total_cost) == (8, 0.75, 9.75)
    graph.edge(1).attrs["length"] = -1
    with pytest.raises(dgl.CostError, match="negative"):
        length(graph)
    assert dgl.build_index(graph).has_index
    del graph.edge_attrs["length"]
    with pytest.raises(dgl.NotFoundError, match="'length'"):
        length(graph)

    dgl.save(triangle(), tmp_path / "g.dgl")
    reader = dgl.open(tmp_path / "g.dgl")
    assert length(reader) == 50
    with dgl.open(tmp_path / "g.dgl", "r+") as writer:
        for value in (60, 20):
            writer.edge(3).attrs["length"] = value
            assert length(reader) == length(writer) == value
    assert length(dgl.load(tmp_path / "g.dgl")) == length(dgl.open(tmp_path / "g.dgl")) == 20


@pytest.mark.parametrize(
    "derive", [lambda graph: graph.with_costs({1: 2}), dgl.build_index, dgl.FlatGraph.unflatten]
)
def test_a_graph_made_from_a_mapped_one_follows_edits_of_the_file(derive, tmp_path):
    graph = dgl.FlatGraph.from_arrays([1, 2, 1], [2, 3, 3], edge_attrs={"length": [1, 1, 5]})
    dgl.save(dgl.build_index(graph, costs=["length"]), tmp_path / "g.dgl")
    derived = derive(dgl.open(tmp_path / "g.dgl"))
    assert dgl.shortest_distance(derived, 1, 3, costs="length") == 2
    with dgl.open(tmp_path / "g.dgl", "r+") as writer:
        for value in (0, 1, 9):
            writer.edge(3).attrs["length"] = value
            expected = min(2, derived.edge(3).attrs["length"])
            assert dgl.shortest_distance(derived, 1, 3, costs="length") == expected


def test_edits_of_one_value_and_then_through_the_array():
    graph = dgl.FlatGraph.from_arrays([1, 2, 1], [2, 3, 3], edge_attrs={"length": [9, 9, 5]})
    graph = dgl.build_index(graph, costs=["length"])
    for value in (4, 3):
        graph.edge(3).attrs["length"] = value
        assert dgl.shortest_distance(graph, 1, 3, costs="length") == value
    lengths = graph.edge_attrs["length"]
    for value in (2, 1):
        lengths[2] = value
        assert dgl.shortest_distance(graph, 1, 3, costs="length") == value


def test_a_total_does_not_pass_its_target_over_a_free_edge():
    graph = dgl.FlatGraph.from_arrays([1], [0], [0], version=3, edge_attrs={"t": [1]})
    stops, at = [0, 1, dgl.Place(1, 0.25), dgl.Place(1, 0.5)], np.array([1, 0, 0.25, 0.5])
    assert (dgl.distance_matrix(graph, stops, stops, total="t") == abs(at - at[:, None])).all()


def test_totals_in_turns():
    graph = dgl.build_index(dgl.FlatGraph.from_arrays([1, 2], [2, 3]))
    for value in (1, 2, 1, 2, 3, 1, 3):
        assert dgl.pair_distances(graph, [1], [3], total=[value, 10]) == value + 10


def test_totals_of_booleans_and_of_bad_values():
    graph = dgl.FlatGraph.from_arrays([1, 2], [2, 3])
    assert dgl.pair_distances(graph, [1], [3], total=np.array([True, False])) == 1
    for values in ([1], [1, np.nan], [1e308, 1e308]):
        with pytest.raises(dgl.GraphError, match="total="):
            dgl.pair_distances(graph, [1], [3], total=values)


def test_columns_that_cannot_be_indexed():
    graph = triangle()
    graph.edge_attrs.update(name=["a", "b", "c"], rise=[1, -1, 0])
    for costs, message in (
        ("name", "numbers"),
        ("rise", "negative"),
        ("far", "'far'"),
        ([[1, 2, 3]], "names"),
    ):
        with pytest.raises(dgl.GraphError, match=message):
            dgl.build_index(graph, costs=costs)


@given(
    trees(st.integers(0, 3), versions=(2, 3)).filter(lambda tree: tree.edge_count),
    LABELLED_SIZES,
    st.booleans(),
    st.data(),
)
def test_totals_are_those_of_the_paths(tree, size, has_ties, data):
    flat = with_some_turns(tree.flatten(), data)
    if not has_ties:  # then the cheapest route, and so its total, is the same for every engine
        flat = flat.with_costs(
            4 ** np.array(data.draw(st.permutations(range(flat.edge_count)))) % 1_000_003
        )
    flat.edge_attrs["rise"] = data.draw(
        st.lists(st.integers(-9, 99), min_size=flat.edge_count, max_size=flat.edge_count)
    )
    places = st.builds(
        Place, st.sampled_from(flat.edge_ids.tolist()), st.sampled_from([0.125, 0.75])
    )
    stops = flat.node_ids.tolist()[:4] + (
        [] if has_ties else data.draw(st.lists(places, max_size=3))
    )
    sources, targets = [a for a in stops for _ in stops], stops * len(stops)
    for graph in [with_labels_from(size, flat)] + [flat] * (not has_ties):
        paths = map(dgl.shortest_path, [graph] * len(sources), sources, targets)
        expected = [path.total("rise") if path else math.inf for path in paths]
        assert dgl.distance_matrix(graph, stops, stops, total="rise").ravel().tolist() == expected
        assert dgl.pair_distances(graph, sources, targets, total="rise").tolist() == expected


def test_totals_beside_networkx():
    graph, random = helsinki(), np.random.default_rng(0)
    graph = graph.with_costs(graph.edge_attrs["length"] / random.uniform(5, 15, graph.edge_count))
    peer, stops = dgl.to_networkx(graph), random.choice(graph.node_ids, 25).tolist()

    def length(nodes):
        steps = (
            min(peer[a][b].values(), key=lambda data: data["weight"])
            for a, b in nx.utils.pairwise(nodes)
        )
        return sum(data["length"] for data in steps)

    routes = [nx.single_source_dijkstra_path(peer, stop) for stop in stops]
    expected = [
        [length(found[stop]) if stop in found else math.inf for stop in stops] for found in routes
    ]
    indexed = dgl.build_index(graph)
    with ThreadPoolExecutor(2) as pool:
        for each, options in (
            (graph, {}),
            (indexed, {}),
            (indexed, {"executor": pool}),
            (indexed, {"clip": lambda step: False}),
        ):
            np.testing.assert_allclose(
                dgl.distance_matrix(each, stops, stops, total="length", **options), expected
            )
    indexed.edge_attrs["length"] *= 2
    np.testing.assert_allclose(
        dgl.distance_matrix(indexed, stops, stops, total="length") / 2, expected
    )


def test_a_total_on_parts_of_edges_and_on_other_graphs():
    graph = triangle()
    start, end = Place(1, 0.5), Place(2, 0.25)
    assert dgl.shortest_path(graph, start, end).total("length") == 15 + 10
    assert dgl.pair_distances(
        graph, [start, start], [end, Place(1, 0.75)], total=[8, 4, 0]
    ).tolist() == [5, 2]
    with pytest.raises(dgl.CostError, match=r"edge 1 .* 'width'"):
        dgl.shortest_path(graph, "a", "c").total("width")
    own = ListGraph()
    own.add_node("a")
    own.add_node("b")
    own.add_edge("a", 1, "b", label={"length": 3})
    assert dgl.shortest_path(own, "a", "b").total("length") == 3
    for options in ({}, {"clip": lambda step: False}):
        assert dgl.distance_matrix(own, ["a"], ["b"], total="length", **options) == 3


def test_the_commands(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    dgl.save(triangle().with_turns([]), "g.dgl")
    (tmp_path / "a.csv").write_text("id\na\nc\n")
    assert run("index g.dgl --costs length")[1] == "g.dgl: indexed, with the columns 'length'\n"
    assert "indexed columns   length" in run("info g.dgl")[1]
    line = "matrix g.dgl --from a.csv --to a.csv --total length"
    assert run(line)[1].split() == [
        "source,target,cost,length",
        "a,a,0,0",
        "a,c,2,70",
        "c,a,inf,inf",
        "c,c,0,0",
    ]
    run(line + " -o m.parquet")
    assert pq.read_table("m.parquet").to_pylist()[1] == {
        "source": "a",
        "target": "c",
        "cost": 2,
        "length": 70,
    }
