"""Connections, transactions, snapshots and checkpoints, as one process uses them."""

import asyncio
import gzip
import json
import math
import os
import pickle
import shutil
import warnings
from contextlib import suppress

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra import numpy as arrays

import dgl
from dgl.formats.transactions import writer
from dgl.tree.links import Links

from stores import READERS, commit, format_version, pairs, seen_by_all, snapshot_of, without_folded
from support import COSTS, FILES, dump, from_bytes, is_mapped, run, to_bytes, tree_of, warned


@pytest.fixture
def path(tmp_path):
    graph = tree_of("1>2:3 2>3:4").flatten()
    graph.edge_attrs["length"] = [30, 40]
    dgl.save(graph, tmp_path / "g.dgl")
    return tmp_path / "g.dgl"


@pytest.fixture
def store(path):
    with dgl.connect(path) as store:
        yield store


def test_connecting_makes_a_file_where_there_is_none(tmp_path, version):
    (tmp_path / "empty").touch()
    for path in (tmp_path / "new.dgl", tmp_path / "empty"):
        with dgl.connect(path, version=version) as store:
            assert path.read_bytes() == to_bytes(dgl.TreeGraph(version))
            commit(store, ("a", "b"))
        assert pairs(dgl.load(path)) == [("a", "b")]
    assert sorted(os.listdir(tmp_path)) == ["empty", "new.dgl"]
    assert snapshot_of(tmp_path / "default.dgl").version == 2


def test_mistakes_are_named(path, tmp_path):
    (tmp_path / "g.csv").write_text("source,target\n1,2\n")
    for arguments, options, message in [
        ((5,), {}, "takes a path"),
        ((path, -1), {}, "timeout must be"),
        ((path, math.nan), {}, "timeout must be"),
        ((path, "5"), {}, "timeout must be"),
        ((path,), {"version": 3}, "version 2, not 3"),
        ((tmp_path / "new.dgl",), {"version": 4}, "1, 2 or 3"),
        ((tmp_path / "g.csv",), {}, r"g\.csv: .*dgl convert"),
        ((tmp_path,), {}, "regular file"),
    ]:
        with pytest.raises(dgl.GraphError, match=message):
            dgl.connect(*arguments, **options)
    assert sorted(os.listdir(tmp_path)) == ["g.csv", "g.dgl"]
    with pytest.raises(FileNotFoundError, match="nowhere"):
        dgl.connect(tmp_path / "nowhere" / "g.dgl")


def test_a_closed_store_says_so_and_its_snapshots_go_on(store, path):
    commit(store, (3, 4))
    snapshot = store.snapshot()
    store.close()
    store.close()
    for call in (store.snapshot, store.transaction, store.checkpoint, store.__enter__):
        with pytest.raises(dgl.StateError, match="closed"):
            call()
    assert dgl.shortest_distance(snapshot, 1, 4) == 8
    del snapshot
    assert not is_mapped(path)


def test_a_commit_appends_to_the_same_file(store, path):
    commit(store, (3, 4))
    before, inode = path.read_bytes(), path.stat().st_ino
    commit(store, (4, 5))
    assert path.read_bytes().startswith(before) and path.stat().st_ino == inode
    assert path.stat().st_size - len(before) < 64
    assert os.listdir(path.parent) == ["g.dgl"]


def test_a_transaction_without_edits_writes_nothing(store, path):
    before = path.read_bytes()
    with store.transaction() as tree:
        assert isinstance(tree, dgl.TreeGraph) and tree.edge_count == 2
        with pytest.raises(dgl.InputError):
            tree.add_edge(1, "a")
    store.checkpoint()
    assert path.read_bytes() == before


@pytest.mark.parametrize("error", [ZeroDivisionError, KeyboardInterrupt])
def test_an_exception_leaves_the_store_as_it_was(store, path, error):
    commit(store, (3, 4))
    before, graph = path.read_bytes(), seen_by_all(path)
    with pytest.raises(error), store.transaction() as tree:
        tree.remove_node(2)
        tree.add_edge(8, 9, 0.5, {"new": "column"})
        tree.metadata = {"a": "b"}
        raise error
    assert path.read_bytes() == before and to_bytes(tree) == graph
    with store.transaction() as tree:
        assert to_bytes(tree) == graph and tree.add_edge(4, 5) == 4


def test_an_edit_that_was_interrupted_half_way_is_never_committed(store, path, monkeypatch):
    def interrupt(*_):
        raise KeyboardInterrupt

    before = path.read_bytes()
    with pytest.raises(dgl.StateError, match="interrupted"), store.transaction() as tree:
        with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
            patch.setattr(Links, "unlink", interrupt)
            tree.remove_edge(1)
        tree.add_edge(3, 4)
    assert path.read_bytes() == before and commit(store, (3, 4)) == [3]


EDITS = [
    lambda tree: tree.add_node(9),
    lambda tree: tree.add_edge(1, 2),
    lambda tree: tree.add_edge_pair(1, 2),
    lambda tree: tree.set_cost(1, 7),
    lambda tree: tree.remove_edge(1),
    lambda tree: tree.remove_node(1),
    lambda tree: tree.edge(1).attrs.update(length=1),
    lambda tree: tree.node(1).attrs.update(x=1),
    lambda tree: tree.prioritize_edges("cost"),
    lambda tree: setattr(tree, "metadata", {"a": "b"}),
    lambda tree: setattr(tree, "opaque", range(16)),
]


def test_no_edit_outside_a_transaction_is_lost_in_silence(store, path):
    with store.transaction() as ended:
        edge = ended.edge(ended.add_edge(3, 4))
    expected = seen_by_all(path)
    for graph in (ended, store.snapshot()):
        for edit in EDITS:
            with pytest.raises(dgl.StateError, match="read-only"):
                edit(graph)
        assert to_bytes(graph) == expected
    with pytest.raises(dgl.StateError, match="read-only"):
        edge.attrs["length"] = 1
    copy = store.snapshot().flatten().unflatten()
    copy.remove_node(1)
    assert seen_by_all(path) == expected


def test_snapshots_stay_as_they_were(store):
    taken = [(store.snapshot(), 2)]
    for count in range(3, 9):
        with store.transaction() as tree:
            tree.add_edge(count, count + 1)
            tree.edge(1).attrs["length"] = count
            assert store.snapshot().edge_count == count - 1
        taken += [(store.snapshot(), count), (tree, count)]
        if count % 2:
            store.checkpoint()
    for graph, count in taken:
        assert graph.edge_count == count == len(dgl.shortest_path(graph, 1, count + 1).edges)
        assert graph.edge(1).attrs["length"] == (30 if count == 2 else count)


def test_two_connections_take_turns(store, path):
    with dgl.connect(path) as other:
        for turn in range(9):
            assert commit((store, other)[turn % 2], (turn, 20)) == [turn + 3]
            assert store.snapshot().edge_count == other.snapshot().edge_count == turn + 3
            if turn % 4 == 3:
                other.checkpoint()


def test_a_transaction_cannot_be_nested(store):
    with store.transaction() as tree:
        tree.add_edge(3, 4)
        for call in (store.transaction().__enter__, store.checkpoint):
            with pytest.raises(dgl.StateError, match="already in a transaction"):
                call()
    assert store.snapshot().edge_count == 3


RECORD = np.dtype([("a", "i1"), ("b", ">f4", (2,)), ("c", "S2")], align=True)
VALUES = st.one_of(
    st.booleans(),
    st.integers(-(2**63), 2**63 - 1),
    st.floats(),
    st.text(max_size=4),
    st.binary(max_size=4),
    st.just(np.array((1, [0.5, 2], b"x"), RECORD)[()]),
    st.just(np.void(b"\0a")),
    arrays.arrays(
        arrays.scalar_dtypes() | st.sampled_from(["S3", "U2"]).map(np.dtype),
        st.sampled_from([(), (), (2,), (1, 2)]),
    ),
)


@given(st.lists(st.tuples(st.sampled_from("ab"), st.none() | VALUES), max_size=4), st.booleans())
def test_attributes_of_any_type_come_back(tmp_path_factory, values, on_edge):
    def edit(tree, node, name, value):
        if on_edge:
            tree.add_edge(node, 0, attrs={name: value})
        else:
            tree.add_node(node, {name: value})
        tree.node(node).attrs[name + "2"] = value

    path, expected = tmp_path_factory.mktemp("values") / "g.dgl", dgl.TreeGraph()
    with dgl.connect(path) as store, store.transaction() as tree:
        for node, (name, value) in enumerate(values):
            for graph in (tree, expected):
                with suppress(dgl.InputError):  # a value that its column cannot hold
                    edit(graph, node, name, value)
    assert to_bytes(dgl.load(path)) == to_bytes(expected)


@given(
    st.sampled_from([int, lambda k: k << 60, "n{}".format, "ä{}".format]),
    st.sampled_from([*COSTS, st.integers(-3, 3), st.sampled_from([1, 0.5])]),
    st.booleans(),
    st.data(),
)
@settings(max_examples=40)
def test_many_edges_in_a_row_come_back(tmp_path_factory, name, costs, is_one_commit, data):
    """They are written and read by another way than a few."""
    node = st.integers(0, 7).map(name)
    edge = st.tuples(node, node, costs, st.sampled_from([None, {}, {"a": 1}]), st.booleans())
    edges = data.draw(st.lists(edge, min_size=8, max_size=12))
    path, expected = tmp_path_factory.mktemp("edges") / "g.dgl", dgl.TreeGraph(3)
    expected.add_edge(name(0), name(1))
    expected.add_edge(name(1), name(2))
    dgl.save(expected, path)
    expected.remove_node(name(2))
    with dgl.connect(path) as store:
        with store.transaction() as tree:
            tree.remove_node(name(2))
        for batch in [edges] if is_one_commit else [[each] for each in edges]:
            with store.transaction() as tree:
                for *arguments, directed in batch:
                    tree.add_edge(*arguments, directed=directed)
                    expected.add_edge(*arguments, directed=directed)
        found = store.snapshot()
    for node in expected.node_ids.tolist():  # at first, without chaining the edges
        for read in ("degree", "neighbors"):
            assert getattr(found, read)(node) == getattr(expected, read)(node)
    assert dump(found) == dump(expected) and to_bytes(found) == to_bytes(expected)
    for count in ("head_count", "tail_count", "alone_count", "total_cost"):
        assert getattr(found, count) == getattr(expected, count)
    with dgl.connect(path).transaction() as tree:
        for graph in (tree, expected):
            assert graph.add_edge(name(0), name(0)) == len(edges) + 3
            graph.remove_node(name(1))
    assert dump(tree) == dump(expected) and tree.alone_count == expected.alone_count


def test_a_value_is_committed_as_it_was_given(store, path):
    given, attrs = np.int16([1, 2]), {"name": "Quay"}
    with store.transaction() as tree:
        tree.add_node(1, {"pair": given})
        tree.add_edge(3, 4, attrs=attrs)
        tree.edge(3).attrs["name"] = "Pier"
        tree.add_edge(3, 4, attrs=attrs)
        tree.add_node(2, {"5": 1})
        tree.add_node(2, {5: None, (): None})
        given[0], attrs["name"] = 9, "changed"
    graph = dgl.load(path)
    assert graph.node(1).attrs["pair"].tolist() == [1, 2] and graph.node(2).attrs == {"5": 1}
    assert graph.edge_attrs["name"].tolist() == [None, None, "Pier", "Quay"]


def test_version_1_tells_apart_edges_that_share_an_id(tmp_path):
    path = tmp_path / "g.dgl"
    dgl.save(dgl.FlatGraph.from_arrays([1, 1], [2, 2], [1, 2], 1, ids=[7, 7]), path)
    with dgl.connect(path) as store:
        with store.transaction() as tree:
            tree.add_edge(1, 2, 3, id=7)
            tree.add_edge(1, 2, 4, id=7)
        with store.transaction() as tree:
            first, second, third, fourth = tree.edges()
            tree.remove_edge(second)
            tree.remove_edge(third)
            fourth.attrs["last"] = True
            tree.set_cost(first, 5)
    found = [(edge.cost, dict(edge.attrs)) for edge in from_bytes(seen_by_all(path)).edges()]
    assert found == [(4, {"last": True}), (5, {})]


def test_an_emptied_store_may_take_ids_of_the_other_type(store, path):
    with store.transaction() as tree:
        for node in (1, 2, 3):
            tree.remove_node(node)
        tree.add_edge("a", "b", attrs={"length": 1})
        tree.edge(3).attrs["length"] = 2
    assert list(from_bytes(seen_by_all(path)).edges()) == [(3, "a", "b", 1, True, {"length": 2})]


def test_turns_are_kept(tmp_path):
    path = tmp_path / "g.dgl"
    dgl.save(tree_of("1>2:1 2>3:1").flatten().with_turns([(1, 2, 7)]), path)
    with dgl.connect(path) as store:
        commit(store, (3, 4))
        assert [dgl.shortest_distance(read(path), 1, 4) for read in READERS] == [10] * 3
        store.checkpoint()
    assert dgl.open(path).turns() == [(1, 2, 7, 2)]


def test_a_copy_is_a_whole_store_however_it_is_read(store, path, tmp_path):
    commit(store, (3, 4))
    commit(store, (4, 5))
    data, expected = path.read_bytes(), to_bytes(store.snapshot())
    assert seen_by_all(shutil.copy(path, tmp_path / "copy.dgl")) == expected
    (tmp_path / "g.dgl.gz").write_bytes(gzip.compress(data))
    decoder = dgl.Decoder()
    for start in range(0, len(data), 7):
        decoder.feed(data[start : start + 7])

    async def received():
        reader = asyncio.StreamReader()
        reader.feed_data(data)
        reader.feed_eof()
        return await dgl.load_async(reader)

    graphs = from_bytes(data), dgl.load(tmp_path / "g.dgl.gz"), decoder.finish()
    assert {to_bytes(graph) for graph in (*graphs, asyncio.run(received()))} == {expected}
    with pytest.raises(dgl.FormatError, match="several graphs"):
        from_bytes(data + expected)


def test_the_commands_see_the_log(store, path):
    assert json.loads(run(f"info {path} --json")[1])["log"] is None
    base_size = path.stat().st_size
    commit(store, (3, 4, 5))
    size = path.stat().st_size - base_size
    assert run(f"route {path} 1 4")[1].startswith("cost 12\n")
    assert f"log               1 commit in {size} bytes\n" in run(f"info {path}")[1]
    with path.open("ab") as file:
        file.write(b"\x8cLO")
    assert run(f"check {path}")[:2] == (
        0,
        f"{path}: ok; the log has 1 commit in {size} bytes, then 3 bytes of an unfinished one, "
        "which are ignored\n",
    )
    for command in ("info", "check"):
        log = json.loads(run(f"{command} {path} --json")[1])["log"]
        assert log == {"commit_count": 1, "bytes": size, "torn_bytes": 3, "index_waits": False}
    assert run(f"checkpoint {path}")[:2] == (0, f"{path}: folded 1 commit\n")
    assert json.loads(run(f"checkpoint {path} --json")[1])["commit_count"] == 0
    assert run(f"check {path}")[1] == f"{path}: ok\n" and dgl.open(path).edge_count == 3
    assert "No such file" in run(f"checkpoint {path}x")[2] and not os.path.exists(f"{path}x")
    assert "dgl convert" in run(f"checkpoint {FILES}/dglib/small-v2-w4.dglib")[2]


def test_a_mapped_graph_pickles_without_later_commits(store, path):
    graphs = [dgl.open(path)]
    for node in (4, 5):
        commit(store, (3, node))
        graphs.append(dgl.open(path))
    for count, graph in enumerate(graphs, 2):
        pickled = pickle.dumps(graph)
        assert len(pickled) < 400 and pickle.loads(pickled).edge_count == count
    assert pickle.loads(pickle.dumps(store)).snapshot().edge_count == 4
    snapshot = store.snapshot()
    store.checkpoint()
    assert pickle.loads(pickle.dumps(snapshot)).edge_count == 4
    with pytest.raises(dgl.StateError, match="replaced"):
        pickle.loads(pickled)


def test_a_checkpoint_writes_what_a_save_would(store, path):
    path.chmod(0o640)
    for edit in EDITS[:4] + EDITS[6:]:
        with store.transaction() as tree:
            edit(tree)
    expected = seen_by_all(path)
    assert format_version(path) == 2
    store.checkpoint()
    assert without_folded(path) == expected and format_version(path) == 1
    assert path.stat().st_mode & 0o777 == 0o640


def test_the_store_makes_a_checkpoint_once_the_log_passes_its_share(tmp_path, monkeypatch):
    monkeypatch.setattr(writer, "LEAST_LOG_SIZE", 0)
    path, shares = tmp_path / "g.dgl", []
    dgl.save(dgl.FlatGraph.from_arrays(range(100), range(1, 101)), path)
    with dgl.connect(path) as store:
        for node in range(100, 130):
            with store.transaction() as tree:
                tree.add_edge(node, node + 1)
            assert tree.edge_count == dgl.load(path).edge_count == node + 1
            base_size = int.from_bytes(path.read_bytes()[24:32], "little")
            shares.append(1 - base_size / path.stat().st_size)
    assert 0.08 < max(shares) <= 0.1 and 2 <= shares.count(0) <= 4


def test_a_large_commit_is_folded_at_once(store, path):
    with store.transaction() as tree:
        tree.add_node(1, {"picture": bytes(writer.LEAST_LOG_SIZE)})
    assert format_version(path) == 1 and to_bytes(tree) == without_folded(path)


@pytest.mark.parametrize("how", ["store", "command", "index", "r+"])
@pytest.mark.parametrize(
    ("edit", "distances"),
    [
        (lambda tree: tree.add_edge(1, 3, 2, {"length": 5}), (2, 5)),
        (lambda tree: tree.set_cost(1, 10), (14, 70)),
        (lambda tree: tree.edge(1).attrs.update(length=1), (7, 41)),
    ],
)
def test_a_store_that_had_an_index_has_one_afterwards(store, path, how, edit, distances):
    def found(graph):
        return tuple(dgl.shortest_distance(graph, 1, 3, costs=each) for each in (None, "length"))

    assert run(f"index {path} --costs length")[0] == 0
    with store.transaction() as tree:
        edit(tree)
    assert [found(read(path)) for read in READERS] == [distances] * 3
    waits = "after the next checkpoint" in run(f"info {path}")[1]
    assert waits != dgl.open(path).has_index
    {
        "store": store.checkpoint,
        "command": lambda: run(f"checkpoint {path}"),
        "index": lambda: run(f"index {path}"),
        "r+": lambda: dgl.open(path, "r+").close(),
    }[how]()
    graph = dgl.load(path)
    assert graph.has_index and found(graph) == distances and format_version(path) == 1
    assert json.loads(run(f"info {path} --json")[1])["indexed_columns"] == ["length"]


def test_a_checkpoint_says_what_it_can_no_longer_index(store, path):
    run(f"index {path} --costs length")
    for cost, message, has_index in ((1, "'length'.*no longer", True), (-1, "negative", False)):
        commit(store, (3, 4, cost))
        with pytest.warns(dgl.LossWarning, match=message):
            store.checkpoint()
        assert dgl.load(path).has_index == has_index


def test_the_first_releases_index_is_renewed_too(tmp_path):
    path = shutil.copy(FILES / "format1-indexed.dgl", tmp_path / "g.dgl")
    with dgl.connect(path) as store, warned() as warnings:
        node = store.snapshot().nodes().first().id
        commit(store, (node, node))
        store.checkpoint()
    assert dgl.load(path).has_index and not warnings


@pytest.mark.parametrize("between", ["nothing", "commit", "checkpoint"])
def test_turns_come_back_with_an_edge_only_within_one_commit(tmp_path, between):
    graph = dgl.FlatGraph.from_arrays(list("avcv"), list("vcbb"), [1, 2, 2, 1])
    dgl.save(graph.with_turns([(1, 4), (2, 3, 10)], no_through=[4]), path := tmp_path / "g.dgl")
    store = dgl.connect(path)
    with store.transaction() as tree:
        tree.remove_edge(4)
        tree.set_cost(3, 3)
        if between == "nothing":
            tree.add_edge("v", "b", 1, id=4)
    if between == "checkpoint":
        store.checkpoint()
    with store.transaction() as tree:
        if between != "nothing":
            tree.add_edge("v", "b", 1, id=4)
        within = tree.flatten()
    for each in (within, store.snapshot().flatten(), dgl.load(path)):
        found = (
            dgl.shortest_distance(each, "a", "b"),
            len(each.turns()),
            len(each.no_through_edges()),
        )
        assert found == ((16, 2, 1) if between == "nothing" else (2, 1, 0))


def test_a_block_whose_commit_stands_does_not_raise_a_warning(tmp_path):
    graph = dgl.FlatGraph.from_arrays([1], [2], edge_attrs={"toll": [1]})
    dgl.save(dgl.build_index(graph, costs=["toll"]), path := tmp_path / "g.dgl")
    with warnings.catch_warnings(record=True) as shown:
        warnings.simplefilter("error")
        with dgl.connect(path).transaction() as tree:
            tree.add_edge(2, 3, 1, {"photo": bytes(300_000)})
    assert "the commit is stored" in str(shown[0].message) and dgl.load(path).edge_count == 2


def test_an_old_snapshots_edge_does_not_name_another_that_has_its_id(tmp_path):
    store = dgl.connect(tmp_path / "g.dgl")
    commit(store, (1, 2), (2, 3))
    kept, gone = store.snapshot().edges()
    with store.transaction() as tree:
        tree.remove_edge(gone)
    store.checkpoint()
    with store.transaction() as tree:
        assert tree.add_edge(7, 8) == gone.id
        tree.set_cost(kept, 5)
        with pytest.raises(dgl.NotFoundError, match="another edge has its id"):
            tree.remove_edge(gone)


def test_a_new_store_is_not_named_as_something_else(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name, cause in ((":memory:", "is a file"), ("g.dgl.GZ", "cannot be compressed")):
        with pytest.raises(dgl.InputError, match=cause):
            dgl.connect(name)
    assert not list(tmp_path.iterdir())
    with pytest.warns(dgl.LossWarning, match="in dgl's own format"):
        dgl.connect("g.csv")
