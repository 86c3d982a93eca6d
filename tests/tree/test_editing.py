import math
import signal
import tracemalloc
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import dgl

from support import ids, to_bytes, tree_of


@pytest.mark.parametrize(
    ("arguments", "options", "message"),
    [
        ((8, 9, math.nan), {}, r"edge \(8 -> 9\): the cost is NaN"),
        ((8, 9, "3"), {}, "integer or a float"),
        ((8, 9, True), {}, "integer or a float"),
        ((8, 9, 2**63), {}, "64 bits"),
        ((8, "9"), {}, "all integers or all strings"),
        ((8, 9.0), {}, "integer or a string"),
        ((8, 2**63), {}, "64 bits"),
        ((8, 9), {"id": 1}, r"edge 1 \(8 -> 9\): the id is in use"),
        ((8, 9), {"id": "x"}, "must be an integer"),
        ((8, 9), {"directed": False}, "version 3"),
        ((8, 9), {"directed": "no"}, "True or False"),
        ((8, 9), {"attrs": {1: 2}}, "must be a string"),
        ((8, 9), {"attrs": {"a": "\ud800"}}, "not valid Unicode"),
        ((8, 9), {"attrs": [1]}, "must map names"),
    ],
)
def test_a_refused_edge_changes_nothing(arguments, options, message):
    tree = tree_of("1>2:5")
    with pytest.raises(ValueError, match=message) as caught:
        tree.add_edge(*arguments, **options)
    assert isinstance(caught.value, dgl.GraphError)
    assert to_bytes(tree) == to_bytes(tree_of("1>2:5"))
    assert tree.add_edge(2, 1) == 2


def test_an_emptied_graph_takes_ids_of_the_other_type():
    tree = tree_of("1>2:5").flatten().unflatten()
    tree.remove_node(1)
    tree.remove_node(2)
    with pytest.raises(dgl.InputError, match="all integers or all strings"):
        tree.add_edge("a", 1)
    assert tree.add_edge("b", "a") == 2
    assert ids(tree.nodes()) == tree.flatten().node_ids.tolist() == ["a", "b"]


@pytest.mark.parametrize("flatten_first", [False, True])
def test_costs_are_never_rounded_to_share_a_column(flatten_first):
    def start(text):
        return tree_of(text).flatten().unflatten() if flatten_first else tree_of(text)

    with pytest.raises(dgl.CostError, match="round"):
        start("1>2:0.5").add_edge(1, 2, 2**53 + 1)
    tree = start(f"1>2:{2**53 + 1}")
    with pytest.raises(dgl.CostError, match="round"):
        tree.add_edge(1, 2, 0.5)
    tree.set_cost(1, 0.5)
    tree.set_cost(1, 2**53 + 1)
    assert tree.flatten().edge(1).cost == tree.total_cost == 2**53 + 1


def test_a_pair_of_edges_goes_in_whole_or_not_at_all(version):
    tree = dgl.TreeGraph(version)
    for cost, back in ((1, math.nan), (0.5, 2**53 + 1), (2**53 + 1, 0.5)):
        with pytest.raises(dgl.CostError):
            tree.add_edge_pair(1, 2, cost, back_cost=back)
    assert tree.node_count == 0
    assert tree.add_edge_pair(1, 2, 3, {"name": "Quay"}, back_cost=4) == (1, 2)
    tree.edges().first().attrs["name"] = "Pier"
    assert list(tree.edges()) == [
        (1, 1, 2, 3, True, {"name": "Pier"}),
        (2, 2, 1, 4, True, {"name": "Quay"}),
    ]


def test_edge_ids_repeat_in_version_1_only():
    tree = dgl.TreeGraph(1)
    assert [tree.add_edge(1, 2, cost, id=7) for cost in (3, 4)] == [7, 7]
    with pytest.raises(dgl.VersionError, match="version 2"):
        tree.remove_edge(7)
    first = tree.edges().first()
    tree.remove_edge(first)
    with pytest.raises(KeyError, match="removed"):
        tree.remove_edge(first)
    assert [edge.cost for edge in tree.edges()] == [4]


def test_drawn_ids_run_out_rather_than_wrap():
    tree = dgl.TreeGraph()
    tree.add_edge(1, 2, id=2**63 - 1)
    with pytest.raises(dgl.InputError, match="no edge id is left"):
        tree.add_edge(1, 2)


def test_totals_are_exact(in_state):
    assert in_state(tree_of(f"1>2:{2**63 - 1} 2>3:{2**63 - 1} 3>4:-3")).total_cost == 2**64 - 5
    assert in_state(tree_of("1>2:1e100 2>3:1.0 3>4:-1e100")).total_cost == 1
    assert in_state(tree_of("1>2:1e308 2>3:1e308")).total_cost == math.inf


def test_an_edit_and_a_short_search_do_not_pay_for_the_base(version, tmp_path):
    nodes = np.arange(1_000_000)
    flat = dgl.FlatGraph.from_arrays(nodes, nodes + 1, 5, version, edge_attrs={"x": nodes})
    dgl.save(flat, tmp_path / "long.dgl")
    tracemalloc.start()
    tree = dgl.open(tmp_path / "long.dgl").unflatten()
    tree.add_edge(10, 20, 7, {"x": 1})
    assert dgl.shortest_path(tree, 9, 21).cost == 17
    assert (tree.head_count, tree.node(20).status) == (1_000_000, 3)
    assert dgl.breadth_spanning(tree, 9, node_costs={8: math.inf, 20: math.inf}).node_count < 15
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 500_000


def test_threads_that_all_read_first_see_every_edge():
    tree = dgl.TreeGraph()
    for index in range(200_000):
        tree.add_edge(index % 8, index)
    with ThreadPoolExecutor(8) as pool:
        assert list(pool.map(tree.out_degree, range(8))) == [25_000] * 8
    assert (tree.head_count, tree.tail_count) == (8, 200_000)


def test_a_first_read_that_is_interrupted_loses_nothing():
    def interrupt(*arguments):
        raise KeyboardInterrupt

    tree = dgl.TreeGraph()
    for index in range(300_000):
        tree.add_edge(0, index)
    old = signal.signal(signal.SIGVTALRM, interrupt)
    try:
        for _ in range(2):
            with pytest.raises(KeyboardInterrupt):
                signal.setitimer(signal.ITIMER_VIRTUAL, 0.005)
                while True:
                    tree.degree(0)
    finally:
        signal.signal(signal.SIGVTALRM, old)
    assert tree.out_degree(0) == len(tree.out_edges(0)) == tree.tail_count == 300_000


def test_a_long_chain_of_edges_at_one_node_is_freed_without_recursion():
    tree = dgl.TreeGraph()
    for _ in range(100_000):
        tree.add_edge(0, 1)
    tree.remove_node(1)
    assert (tree.edge_count, tree.alone_count) == (0, 1)
