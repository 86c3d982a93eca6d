"""The way of a query: one search from seeds to seeds, a shared cache, and paths that last."""

import gc
import pickle
import weakref

import numpy as np
import pytest

import dgl
from dgl import Place
from dgl.flat.file import container
from dgl.routing import turn_graph
from dgl.routing.dijkstra.clipped import ClippedDijkstra
from dgl.routing.dijkstra.kernel import KernelSearch

from exercise import resealed
from support import FILES, from_bytes, helsinki, is_mapped, to_bytes, tree_of

STREETS = "a-v:10 v-b:10 v-c:20 c-b:20"  # as pairs of edges: 1 and 2, 3 and 4, and so on
START, END = Place(1, 0.5, opposite=2), Place(3, 0.5, opposite=4)
PREPARE = pytest.mark.parametrize("prepare", [lambda graph: graph, dgl.build_index])


def streets():
    return tree_of(STREETS).flatten().with_turns([(1, 3, 2), (6, 3)])


def counted(monkeypatch, owner, name):
    calls, original = [], getattr(owner, name)
    monkeypatch.setattr(owner, name, lambda *a, **k: calls.append(a) or original(*a, **k))
    return calls


@pytest.mark.parametrize(
    ("metric", "kernel", "clipped"),
    [({}, 2, 0), ({"node_costs": {"v": 0}}, 1, 0), ({"clip": lambda step: False}, 0, 1)],
    ids=["from both ends", "from one end", "with a clip"],
)
def test_a_route_between_two_way_places_is_one_search(monkeypatch, metric, kernel, clipped):
    kernels = counted(monkeypatch, KernelSearch, "__init__")
    with_clip = counted(monkeypatch, ClippedDijkstra, "search")
    assert dgl.shortest_path(streets(), START, END, **metric).cost == 12
    assert (len(kernels), len(with_clip)) == (kernel, clipped)


def test_an_unreachable_split_node_does_not_make_a_search_read_everything():
    nodes = np.arange(10_000)
    graph, asked = dgl.FlatGraph.from_arrays(nodes, nodes + 1).with_turns([(1, 2, 1)]), []
    assert dgl.shortest_distance(graph, 0, 1, clip=asked.append) == 1 and len(asked) == 1
    search = dgl.Search(graph, 0)
    assert search.distance_to(1) == 1
    assert search._state._search.workspace.tentative_distance(100) is None


def test_both_states_and_every_call_share_one_turn_graph(monkeypatch):
    built, flat = counted(monkeypatch, turn_graph, "turn_graph_topology"), streets()
    tree = flat.unflatten()
    for graph in (tree, tree, flat, tree.flatten()):
        tree.edge(1).attrs["name"] = "edits of attributes leave the structure alone"
        assert dgl.shortest_distance(graph, "a", "b") == 22
        assert dgl.shortest_path(graph, "a", "b", costs=[1] * 8).cost == 3
    assert len(built) == 1
    tree.set_cost(1, 11)
    assert [dgl.shortest_distance(graph, "a", "b") for graph in (tree, tree, flat)] == [23, 23, 22]
    assert len(built) == 2


@PREPARE
def test_other_costs_or_turns_never_see_the_old_cache(prepare):
    graph = prepare(streets())
    assert dgl.shortest_distance(graph, "a", "b") == 22
    assert dgl.shortest_distance(graph.with_costs([1] * 8), "a", "b") == 3
    assert dgl.shortest_distance(graph.with_turns([(1, 3)]), "a", "b") == 50
    assert dgl.shortest_distance(dgl.build_index(graph.with_turns([])), "a", "b") == 20


@PREPARE
@pytest.mark.parametrize(
    "options",
    [{}, {"via": ["c"]}, {"costs": "cost"}, {"node_costs": {"v": 1}}, {"clip": lambda s: False}],
)
@pytest.mark.parametrize("ends", [("a", "b"), (START, END), (START, Place(1, 0.75))])
def test_a_path_outlives_its_graph(prepare, options, ends, tmp_path):
    graph = streets()
    graph.edge_attrs["name"] = list("abcdefgh")
    dgl.save(prepare(graph), tmp_path / "g.dgl")
    expected = dgl.shortest_path(graph, *ends, **options)
    with dgl.open(tmp_path / "g.dgl") as mapped:
        paths = [dgl.shortest_path(mapped, *ends, **options) for _ in range(2)]
        if "via" not in options:
            paths.append(dgl.Search(mapped, ends[0], **options).path_to(ends[1]))
    paths[0] = pickle.loads(pickle.dumps(paths[0]))
    for path in paths:
        assert path == expected and path.steps() == expected.steps()


def test_a_path_outlives_the_edits_of_its_tree():
    tree = streets().unflatten()
    path = dgl.shortest_path(tree, START, "b")
    tree.remove_node("v")
    assert (path.edges, [step.cost for step in path.steps()]) == ([1, 3], [5, 12])


@PREPARE
def test_the_cache_lets_go_of_a_file_without_the_collector(prepare, tmp_path):
    dgl.save(prepare(streets()), tmp_path / "g.dgl")
    gc.disable()
    try:
        graph = dgl.open(tmp_path / "g.dgl")
        assert dgl.shortest_path(graph, START, END).steps()
        assert (
            dgl.distance_matrix(graph, [START], [END]) == 12 == dgl.distances(graph, START)[3] + 7
        )
        dropped = weakref.ref(graph)
        del graph
        assert dropped() is None and not is_mapped(tmp_path / "g.dgl")
    finally:
        gc.enable()


@PREPARE
@pytest.mark.parametrize(
    ("text", "turn_cost", "zero"), [("a>v:1.5 v>b:1", 1, 0.0), ("a>v:1 v>b:1", 1.5, 0.0),
                                    ("a>v:1 v>b:1", 1, 0)]
)  # fmt: skip
def test_no_distance_at_all_has_the_type_of_the_others(prepare, text, turn_cost, zero):
    graph = prepare(tree_of(text).flatten().with_turns([(1, 2, turn_cost)]))
    for stop in ("a", "v", Place(1, 0.5)):
        found = (
            dgl.shortest_distance(graph, stop, stop),
            dgl.shortest_distance(graph, stop, stop, via=[stop]),
            dgl.shortest_path(graph, stop, stop).cost,
            dgl.Search(graph, stop).distance_to(stop),
        )
        assert list(map(repr, found)) == [repr(zero)] * 4


def test_over_integer_costs_all_engines_agree_on_places_to_the_last_bit():
    flat, random = helsinki(), np.random.default_rng(0)
    flat = flat.with_costs(np.rint(flat.to_arrays()[2] * 100).astype(int))
    x, y = random.uniform(24.936, 24.953, 25), random.uniform(60.165, 60.178, 25)
    places = dgl.network.snap(flat, x, y, main=True, either_way=True)
    expected = [[dgl.shortest_distance(flat, a, b) for b in places] for a in places]
    for graph in (flat, dgl.build_index(flat)):
        assert dgl.distance_matrix(graph, places, places).tolist() == expected
        assert dgl.pair_distances(graph, places, places[:1] * 25).tolist() == [
            r[0] for r in expected
        ]
        search = dgl.Search(graph, places[0])
        for target, cost in zip(places, expected[0], strict=True):
            assert search.distance_to(target) == cost
            assert dgl.shortest_distance(graph, places[0], target) == cost
            assert dgl.shortest_path(graph, places[0], target).cost == cost


def test_many_via_points_cannot_wrap_a_sum():
    graph = dgl.build_index(tree_of(f"a-b:{2**59}"))
    assert dgl.shortest_distance(graph, "a", "b", via=["b", "a"] * 7) == 15 * 2**59
    with pytest.raises(OverflowError, match="64 bits"):
        dgl.shortest_distance(graph, "a", "b", via=["b", "a"] * 8)


def test_a_clips_distance_starts_afresh_after_a_stop_except_towards_all_nodes():
    graph, told = tree_of("a>b:4 b>c:4 c>d:4 d>e:4").flatten(), {}

    def clip(step):
        told[step.edge.id] = step.distance, step.previous_edge and step.previous_edge.id

    dgl.shortest_path(graph, Place(1, 0.5), "e", via=["d"], clip=clip)
    assert told == {1: (0, None), 2: (0, None), 3: (4, 2), 4: (0, None)}
    dgl.distances(graph, Place(1, 0.5), clip=clip)
    assert told == {1: (0, None), 2: (2, None), 3: (6, 2), 4: (10, 3)}


def test_an_index_stores_its_split_nodes(monkeypatch):
    data = to_bytes(dgl.build_index(streets()))
    sections = container.read_directory(data).sections
    assert {s.flags for name, s in sections.items() if name.startswith("index.split.")} == {0}
    graph = from_bytes(data)
    monkeypatch.setattr(turn_graph, "split_nodes", None)
    assert [step.cost for step in dgl.shortest_path(graph, START, END).steps()] == [5, 7]


def test_split_nodes_that_disagree_with_the_turns_are_damage():
    data = to_bytes(dgl.build_index(streets()))
    for name, section in container.read_directory(data).sections.items():
        if name.startswith("index.split."):
            changed = bytearray(data)
            changed[section.offset] ^= 1
            with pytest.raises(dgl.FormatError, match="route index"):
                from_bytes(resealed(changed))


def test_a_former_index_with_turns_is_migrated():
    old = dgl.open(FILES / "format1-turns.dgl")
    assert "index.split.into" in container.read_directory(to_bytes(old)).sections
    for graph in (old, dgl.open(FILES / "format1-splits.dgl"), from_bytes(to_bytes(old))):
        graph.verify()
        assert dgl.shortest_distance(graph, "a", "b") == 12
