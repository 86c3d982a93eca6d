"""The route index gives the plain search's answers, and is never stale."""

import contextlib
import gc
import math
import pickle
import signal
import time
from concurrent.futures import ThreadPoolExecutor
from itertools import pairwise

import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.sparse import csgraph, csr_array

import dgl
from dgl.flat.file import container
from dgl.routing.dijkstra.kernel import KernelSearch
from dgl.storage import storage_of

from exercise import resealed
from road_files import read_roads
from support import (
    FILES,
    from_bytes,
    helsinki,
    is_mapped,
    shared,
    to_bytes,
    tree_of,
    trees,
    warned,
    with_labels_from,
)


def hierarchy(graph):
    return storage_of(graph).costs.index.structure.hierarchy


def same(found, expected, exact):
    np.testing.assert_allclose(found, expected, rtol=0 if exact else 1e-12)


def check_path(graph, path, source, target, cost):
    if cost == math.inf:
        assert path is None
        return
    assert (path.nodes[0], path.nodes[-1]) == (source, target)
    assert len(set(path.nodes)) == len(path.nodes)
    assert type(path.cost) is type(cost) and math.isclose(path.cost, cost, rel_tol=1e-12)
    steps = path.steps()
    assert [(s.source, s.target) for s in steps] == list(pairwise(path.nodes))
    assert [s.edge.id for s in steps] == path.edges
    assert path.cost == (steps[-1].distance if steps else 0)
    for step in steps:
        assert step.edge in list(graph.out_edges(step.source))


def check_against_plain(flat, indexed, nodes):
    exact = isinstance(flat.total_cost, int)
    places = np.searchsorted(flat.node_ids, nodes)
    rows = np.array([dgl.distances(flat, node) for node in nodes])
    same([dgl.distances(indexed, node) for node in nodes], rows, exact)
    same(dgl.distances(indexed, nodes[:3]), rows[:3].min(axis=0), exact)
    if flat.version > 1:
        back = [dgl.distances(each, nodes[:2], reverse=True) for each in (indexed, flat)]
        same(*back, exact)
    same(dgl.distance_matrix(indexed, nodes, nodes), rows[:, places], exact)
    same(dgl.distance_matrix(indexed, nodes[:1], nodes[-1:]), rows[:1, places[-1:]], exact)
    sources, targets = np.repeat(nodes, len(nodes)), np.tile(nodes, len(nodes))
    same(dgl.pair_distances(indexed, sources, targets), rows[:, places].ravel(), exact)
    for source, target in zip(sources.tolist(), targets.tolist(), strict=True):
        cost = dgl.shortest_distance(flat, source, target)
        found = dgl.shortest_distance(indexed, source, target)
        assert found == cost if exact else math.isclose(found, cost, rel_tol=1e-12)
        check_path(flat, dgl.shortest_path(indexed, source, target), source, target, cost)


@given(trees(most_nodes=12), st.sampled_from([1, 3, 99]))
def test_answers_are_the_plain_searchs(tree, least_labelled_size):
    flat = tree.flatten()
    indexed = from_bytes(to_bytes(with_labels_from(least_labelled_size, flat)))
    assert indexed.has_index and not flat.has_index
    check_against_plain(flat, indexed, flat.node_ids.tolist())


PRICES = {
    "integers": lambda random, count: random.integers(1, 100, count),
    "ties": lambda random, count: random.integers(0, 2, count),
    "wide": lambda random, count: random.integers(0, 2**48, count),
    "floats": lambda random, count: random.random(count) ** 8,
    "closed": lambda random, count: random.choice([0, -0.0, 0.5, 2, math.inf], count),
}
SHAPES = {
    "grid": lambda: nx.convert_node_labels_to_integers(nx.grid_2d_graph(20, 20)),
    "scattered": lambda: nx.gnm_random_graph(400, 450, seed=1),
    "scale-free": lambda: nx.barabasi_albert_graph(300, 3, seed=1),
    # A clique, with streets around it.
    "core": lambda: nx.compose(nx.complete_graph(140), nx.random_labeled_tree(400, seed=1)),
}


def shaped(shape, prices, version):
    random = np.random.default_rng(version)
    a, b = np.array(SHAPES[shape]().edges).T
    if version < 3:
        back = random.random(len(a)) < 0.95
        a, b = np.r_[a, b[back]], np.r_[b, a[back]]
    directed = random.random(len(a)) < 0.05 if version == 3 else None
    return dgl.FlatGraph.from_arrays(
        a, b, PRICES[prices](random, len(a)), version, directed=directed
    )


@pytest.mark.parametrize("prices", PRICES)
@pytest.mark.parametrize("shape", SHAPES)
def test_larger_graphs(shape, prices, version):
    flat = shaped(shape, prices, version)
    indexed = from_bytes(to_bytes(dgl.build_index(flat)))
    nodes = np.random.default_rng(0).choice(flat.node_ids, 7).tolist()
    check_against_plain(flat, indexed, nodes)


def test_a_large_graph_is_halved_before_it_is_dissected(monkeypatch):
    monkeypatch.setattr("dgl.flat.index.order._LARGEST_PIECE", 100)
    flat, reports = shaped("grid", "integers", 2), []
    indexed = dgl.build_index(flat, progress=lambda done, _: reports.append(done))
    assert len(set(reports)) > 10 and reports == sorted(reports)
    check_against_plain(flat, from_bytes(to_bytes(indexed)), [0, 210, 399])
    monkeypatch.setattr("dgl.flat.index.hierarchy._MOST_ARCS", (50, 0))
    with pytest.warns(dgl.LossWarning, match="no small separators"):
        check_against_plain(flat, dgl.build_index(flat), [0, 210, 399])


@pytest.mark.parametrize("climb_work", [0, 10**9], ids=["tiles", "sweeps"])
def test_a_large_matrix(climb_work, monkeypatch):
    monkeypatch.setattr("dgl.routing.index.engine._TILE", 150)
    monkeypatch.setattr("dgl.routing.index.engine._CLIMB_WORK", climb_work)
    flat = shaped("scattered", "integers", 2)
    indexed, nodes = dgl.build_index(flat), flat.node_ids
    for sources, targets in ((nodes, nodes[::-1]), (nodes[:1], nodes), (nodes, nodes[:2])):
        same(
            dgl.distance_matrix(indexed, sources, targets),
            dgl.distance_matrix(flat, sources, targets),
            exact=True,
        )


def test_the_index_answers_and_the_plain_search_does_not(monkeypatch):
    indexed = dgl.build_index(helsinki())
    monkeypatch.setattr(KernelSearch, "__init__", None)
    ends = 3401767829, 3721859905
    for graph in (indexed, indexed.unflatten()):
        assert dgl.shortest_path(graph, *ends).cost == pytest.approx(2280.05)
        assert dgl.shortest_distance(graph, *ends[::-1]) == pytest.approx(2501.62)
        assert dgl.distance_matrix(graph, ends, ends)[0, 1] == pytest.approx(2280.05)
        assert dgl.pair_distances(graph, ends, ends[::-1]) == pytest.approx([2280.05, 2501.62])
        assert dgl.distances(graph, ends[0])[graph.node_ids == ends[1]] == pytest.approx(2280.05)


def test_other_terms_search_plainly():
    indexed = dgl.build_index(tree_of("a>b:1 b>c:1 a>c:5"))
    for terms in (
        {"costs": [9, 9, 5]},
        {"node_costs": {"b": 9}},
        {"clip": lambda step: step.target == "b"},
    ):
        assert dgl.shortest_path(indexed, "a", "c", **terms).edges == [3]
        assert dgl.shortest_distance(indexed, "a", "c", **terms) == 5
        assert dgl.distances(indexed, "a", **terms)[2] == 5
        assert dgl.distance_matrix(indexed, ["a"], ["c"], **terms) == 5
        assert dgl.pair_distances(indexed, ["a"], ["c"], **terms) == 5
    assert dgl.distances(indexed, "a", limit=1).tolist() == [0, 1, math.inf]


def test_an_index_is_never_stale():
    indexed = dgl.build_index(tree_of("a>b:1 b>c:1 a>c:5 d"))
    others = [
        dgl.subgraph(indexed, ["a", "c"]),
        dgl.breadth_spanning(indexed, "a"),
        dgl.to_undirected(indexed.with_costs([9, 9, 5])),
    ]
    for edit in (
        lambda t: t.set_cost(1, 9),
        lambda t: t.remove_edge(2),
        lambda t: t.remove_node("b"),
    ):
        tree = indexed.unflatten()
        assert dgl.shortest_distance(tree, "a", "c") == 2
        edit(tree)
        assert dgl.shortest_distance(tree, "a", "c") == 5
        others.append(tree.flatten())
    for other in others:
        assert not other.has_index and not from_bytes(to_bytes(other)).has_index
        assert dgl.shortest_distance(other, "a", "c") == 5
    assert dgl.shortest_distance(indexed, "a", "c") == 2


def test_attributes_may_change_under_an_index():
    indexed = dgl.build_index(tree_of("a>b:1 b>c:1"))
    indexed.edge_attrs["name"] = ["x", "y"]
    tree = indexed.unflatten()
    tree.edge(1).attrs["name"] = "z"
    assert dgl.shortest_path(tree, "a", "c").steps()[0].edge.attrs == {"name": "z"}
    again = pickle.loads(pickle.dumps(tree.flatten()))
    assert again.has_index and again.edge(1).attrs == {"name": "z"}


@pytest.mark.parametrize("text", ["", "a b", "a>a:1"])
def test_graphs_without_routes(text, version, tmp_path):
    dgl.save(dgl.build_index(tree_of(text, version)), tmp_path / "g.dgl")
    with dgl.open(tmp_path / "g.dgl") as graph:
        graph.verify()
        found = dgl.distance_matrix(graph, graph.node_ids, graph.node_ids)
        assert (found == np.where(np.eye(graph.node_count), 0, np.inf)).all()
        for call in (dgl.shortest_path, dgl.shortest_distance):
            with pytest.raises(dgl.NotFoundError, match="'z'"):
                call(graph, "z", "z")


def test_negative_costs_are_refused():
    with pytest.raises(dgl.CostError, match=r"edge 3 \('c' -> 'b'\)"):
        dgl.build_index(tree_of("a>b:2 a>c:5 c>b:-4"))


@pytest.mark.parametrize("cost", [2**62, 1e308])
def test_overflow_is_still_an_error(cost):
    indexed = from_bytes(to_bytes(dgl.build_index(tree_of(f"a>b:{cost} b>c:{cost}"))))
    assert dgl.shortest_distance(indexed, "a", "b") == cost
    for call in (dgl.distance_matrix, dgl.pair_distances):
        with pytest.raises(OverflowError, match="'c'"):
            call(indexed, ["a"], ["c"])


def test_large_integers_stay_exact():
    indexed = dgl.build_index(tree_of(f"a>b:{2**53} b>c:1 c>d:1 d>e:1 e>f:1"))
    assert dgl.shortest_distance(indexed, "a", "d") == 2**53 + 2
    assert dgl.distances(indexed, "a")[5] == dgl.distance_matrix(indexed, ["a"], ["f"]) == 2**53 + 4


def test_the_same_graph_gives_the_same_file():
    assert to_bytes(dgl.build_index(helsinki())) == to_bytes(dgl.build_index(helsinki()))


@pytest.mark.parametrize("name", ["format1-indexed.dgl", "format1-customizable.dgl"])
def test_a_saved_index_opens_for_ever(name, monkeypatch):
    graph = dgl.load(FILES / name)
    assert graph.has_index
    sources, targets, costs = graph.to_arrays()
    directed = [edge.directed for edge in graph.edges()]
    plain = dgl.FlatGraph.from_arrays(
        sources,
        targets,
        costs,
        graph.version,
        ids=graph.edge_ids,
        directed=directed,
        edge_attrs=graph.edge_attrs,
    )
    for each in (graph, dgl.open(FILES / name), from_bytes(to_bytes(graph))):
        check_against_plain(plain, each, plain.node_ids.tolist()[::4])
    monkeypatch.setattr(KernelSearch, "__init__", None)
    assert dgl.distances(dgl.open(FILES / name), sources[0]).min() == 0


def test_a_reader_may_skip_the_index():
    data = to_bytes(dgl.build_index(tree_of("a>b:1")))
    sections = container.read_directory(data).sections
    assert {s.flags for name, s in sections.items() if name.startswith("index.")} == {0}
    assert not any(name.startswith("route.") for name in sections)  # which 0.1.0 would read
    later = bytearray(data)
    later[sections["index.facts"].offset] = 2  # a layout of some later release
    graph = from_bytes(resealed(later))
    assert not graph.has_index and dgl.shortest_distance(graph, "a", "b") == 1


def test_closing_releases_the_map(tmp_path):
    dgl.save(dgl.build_index(tree_of("a>b:1")), tmp_path / "g.dgl")
    gc.disable()
    try:
        with dgl.open(tmp_path / "g.dgl") as graph:
            assert dgl.shortest_distance(graph, "a", "b") == 1
        assert not is_mapped(tmp_path / "g.dgl")
    finally:
        gc.enable()
    with pytest.raises(dgl.StateError):
        dgl.shortest_distance(graph, "a", "b")


@pytest.mark.parametrize("prices", ["integers", "floats"])
@pytest.mark.parametrize("shape", ["grid", "core"])
def test_damage_to_the_index_raises_or_answers(shape, prices, tmp_path):
    data = to_bytes(dgl.build_index(shaped(shape, prices, 3)))
    sections = [s for name, s in container.read_directory(data).sections.items() if "index" in name]
    sections = [section for section in sections if section.length]
    random, nodes, caught = np.random.default_rng(0), list(range(0, 400, 50)), 0
    for trial in range(120):
        section, broken = sections[trial % len(sections)], bytearray(data)
        for place in random.integers(0, section.length, 1 + section.length // 300):
            broken[section.offset + place] ^= int(random.integers(1, 256))
        (tmp_path / f"{trial}.dgl").write_bytes(resealed(broken))
        for call in (
            lambda g: [(p := dgl.shortest_path(g, a, 399 - a)) and p.steps() for a in nodes],
            lambda g: dgl.distances(g, 0, reverse=True),
            lambda g: dgl.distance_matrix(g, nodes, nodes),
            lambda g: dgl.pair_distances(g, nodes, nodes[::-1]),
            lambda g: dgl.distance_matrix(g, nodes, nodes, total=np.ones(g.edge_count)),
            lambda g: dgl.distances(g.with_costs({1: 7}), 0),
        ):
            with contextlib.suppress(dgl.GraphError):
                call(dgl.open(tmp_path / f"{trial}.dgl"))
        try:
            dgl.load(tmp_path / f"{trial}.dgl")
        except dgl.FormatError:
            caught += 1
    assert caught > 80


def test_threads_share_an_index():
    flat = helsinki()
    indexed, pairs = dgl.build_index(flat), np.random.default_rng(0).choice(flat.node_ids, (400, 2))
    with ThreadPoolExecutor(8) as pool:
        found = list(pool.map(lambda pair: dgl.shortest_distance(indexed, *pair), pairs))
    same(found, dgl.pair_distances(flat, *pairs.T), exact=False)


def test_progress_and_ctrl_c():
    a, b = np.random.default_rng(0).integers(0, 50_000, (2, 200_000))
    graph, reports = dgl.FlatGraph.from_arrays(a, b), []

    def interrupt(done, total):
        reports.append((done, total))
        signal.raise_signal(signal.SIGINT)

    with pytest.raises(KeyboardInterrupt):
        dgl.build_index(graph, progress=interrupt)
    assert len(reports) == 1 and reports[0][0] < reports[0][1] == graph.node_count
    dgl.build_index(helsinki(), progress=lambda *counts: reports.append(counts))
    assert reports[-1] == (2156, 2156)


@pytest.mark.parametrize(
    "make",
    [
        lambda: np.array(nx.barabasi_albert_graph(20_000, 4, seed=1).edges).T,
        lambda: np.indices((400, 400)).reshape(2, -1),
        lambda: np.array(nx.convert_node_labels_to_integers(nx.grid_graph((30, 30, 30))).edges).T,
        lambda: (np.arange(150_000) % 3, np.arange(150_000) // 3 + 3),
    ],
    ids=["scale-free", "dense", "three dimensions", "three hubs"],
)
def test_the_build_never_runs_away(make):
    a, b = make()
    flat = dgl.FlatGraph.from_arrays(a, b, np.random.default_rng(0).integers(1, 99, len(a)), 3)
    start = time.process_time()
    with warned() as said:
        indexed = from_bytes(to_bytes(dgl.build_index(flat)))
    assert time.process_time() - start < 60  # unbounded, it would take hours
    assert indexed.has_index and len(to_bytes(indexed)) < 50 * len(to_bytes(flat))
    assert (hierarchy(indexed) is None) == ("no small separators" in "".join(said))
    assert indexed.with_costs({1: 0}).has_index
    same(dgl.distances(indexed, 7), dgl.distances(flat, 7), exact=True)


@pytest.mark.parametrize(
    "name", ["rome-roads.gr.bin", "moscow-roads.gr.bin", "USA-road-d.BAY.gr.gz", "rome99.gr"]
)
def test_ten_thousand_pairs_on_real_roads(name):
    flat = read_roads(str(shared(f"roads/{name}")))[0]
    indexed, random = dgl.build_index(flat), np.random.default_rng(0)
    assert len(to_bytes(indexed)) <= 3.5 * len(to_bytes(flat))
    sources, targets = random.choice(flat.node_ids, 100), random.choice(flat.node_ids, (100, 100))
    expected = dgl.pair_distances(flat, sources.repeat(100), targets.ravel())
    pairs = zip(sources.repeat(100).tolist(), targets.ravel().tolist(), strict=True)
    starts, ends, costs = flat.to_arrays()
    for (source, target), cost in zip(pairs, expected, strict=True):
        assert dgl.shortest_distance(indexed, source, target) == cost
        path = dgl.shortest_path(indexed, source, target)
        assert (path.cost if path else math.inf) == cost
        if path and target % 10 == 0:
            rows = np.array(path.edges, int) - 1
            assert (starts[rows] == path.nodes[:-1]).all() and (ends[rows] == path.nodes[1:]).all()
            assert costs[rows].sum() == cost
    order = np.lexsort((costs, ends, starts))
    order = order[np.unique(starts[order] << 32 | ends[order], return_index=True)[1]]
    matrix = csr_array((costs[order].astype(float), (starts[order] - 1, ends[order] - 1)))
    by_scipy = csgraph.dijkstra(matrix, indices=sources[:4] - 1)
    same(dgl.distance_matrix(indexed, sources[:4], flat.node_ids), by_scipy, exact=True)
