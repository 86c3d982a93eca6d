"""Writers of every kind, in threads and processes, never lose one another's work in silence."""

import copy
import math
import os
import random
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

import pytest

import dgl
from dgl.flat.file import disk, locking
from dgl.formats.transactions import writer

from model import Model
from stores import READERS, commit, format_version, pairs, seen_by_all, succeeded, without_folded
from support import forked, run, tree_of

PATIENT = 60  # seconds, so that a loaded machine fails no test


@pytest.fixture
def path(tmp_path):
    graph = tree_of("1>2:3").flatten()
    graph.edge_attrs["lanes"] = [1]
    dgl.save(graph, tmp_path / "g.dgl")
    return tmp_path / "g.dgl"


@contextmanager
def held_by_another_process(manager):
    """Within this block, a child is within the block of `manager()`."""
    (entered, has_entered), (leave, may_leave) = os.pipe(), os.pipe()

    def hold():
        with manager():
            os.write(has_entered, b".")
            os.read(leave, 1)

    child = forked(hold)
    os.close(has_entered)
    try:
        assert os.read(entered, 1)
        yield
    finally:
        os.write(may_leave, b".")
        for descriptor in (entered, leave, may_leave):
            os.close(descriptor)
        assert succeeded(child)


@contextmanager
def adding_an_edge(path):
    with dgl.connect(path).transaction() as tree:
        tree.add_edge(2, 3, attrs={"lanes": 1})
        yield


@contextmanager
def editing_in_place(path):
    with dgl.open(path, "r+") as graph:
        yield
        graph.edge_attrs["lanes"][0] = 7


@pytest.mark.parametrize("holder", [adding_an_edge, editing_in_place])
def test_one_writer_keeps_out_all_others_and_no_reader(path, monkeypatch, holder):
    monkeypatch.setattr(locking, "DEFAULT_TIMEOUT", 0.01)
    store = dgl.connect(path, timeout=0.02)
    with held_by_another_process(lambda: holder(path)):
        start = time.monotonic()
        with pytest.raises(dgl.StateError, match=r"g\.dgl is locked by another writer.* 0\.02 s"):
            commit(store, (8, 9))
        assert time.monotonic() - start >= 0.02
        for call in (store.checkpoint, lambda: dgl.save(tree_of("9"), path)):
            with pytest.raises(TimeoutError, match="locked by another writer"):
                call()
        with pytest.raises(dgl.StateError, match="another process"):
            dgl.open(path, "r+")
        for command in ("index", "checkpoint"):
            status, _, error = run(f"{command} {path} --timeout 0")
            assert status == 1 and "locked by another writer" in error
        assert [read(path).edge_count for read in READERS] == [1] * 3
    with store.transaction() as tree:
        found = [edge.attrs["lanes"] for edge in tree.edges()]
    assert found == ([1, 1] if holder is adding_an_edge else [7])
    assert os.listdir(path.parent) == ["g.dgl"]


@pytest.mark.parametrize("shared", [True, False])
def test_the_next_writer_waits_and_begins_from_all_before_it(path, shared):
    store = dgl.connect(path, timeout=math.inf)
    with ThreadPoolExecutor() as pool:
        with store.transaction() as tree:
            tree.add_edge(2, 3)
            waiting = pool.submit(commit, store if shared else dgl.connect(path, PATIENT), (3, 4))
            assert pool.submit(store.snapshot).result().edge_count == 1
            time.sleep(0.02)
            assert not waiting.done()
        assert waiting.result() == [3]


def test_two_processes_add_50_edges_each(tmp_path):
    def work(source):
        for target in range(50):
            with dgl.connect(path, PATIENT) as store:
                commit(store, (source, target))

    path = tmp_path / "new.dgl"
    assert all(map(succeeded, [forked(lambda k=k: work(k)) for k in (100, 200)]))
    assert sorted(pairs(dgl.load(path))) == [(k, n) for k in (100, 200) for n in range(50)]


def test_a_busy_writer_stands_back_after_its_turn(path, monkeypatch):
    pauses, now = [], [0.0]
    monkeypatch.setattr(time, "monotonic", lambda: now[0])
    monkeypatch.setattr(time, "sleep", pauses.append)
    store = dgl.connect(path)
    for _ in range(30):
        with store.transaction():
            now[0] += 0.02
    assert len(pauses) == 9 and min(pauses) > locking._RETRY_INTERVAL


def step(number, tree=None, model=None):
    """The edits of the commit that has this number, made on a TREE or on the model."""
    chance = random.Random(number)
    source, target, gone = (chance.randrange(6) for _ in range(3))
    attrs = {"name": f"n{number}"}
    if tree is not None:
        if gone in tree and number % 3 == 0:
            tree.remove_node(gone)
        tree.add_edge(source, target, number, attrs, id=number)
        tree.add_node(-1, {"number": number})
        return
    if gone in model.nodes and number % 3 == 0:
        model.remove_node(gone)
    model.add_edge(number, source, target, number, True, attrs)
    model.nodes[-1] = {"number": number}


@pytest.mark.parametrize("among", ["processes", "threads"])
def test_four_writers_and_four_readers_against_the_model(tmp_path, monkeypatch, among):
    monkeypatch.setattr(writer, "LEAST_LOG_SIZE", 1500)
    path, each, models = tmp_path / "g.dgl", 20, [Model(2)]
    for number in range(1, 4 * each + 1):
        models.append(models[-1].copy())
        step(number, model=models[-1])
    store = dgl.connect(path, PATIENT)

    def number_of(graph):
        return graph.node(-1).attrs["number"] if -1 in graph else 0

    def write(index):
        own = store if index % 2 else dgl.connect(path, PATIENT)
        for turn in range(each):
            with own.transaction() as tree:
                step(number := number_of(tree) + 1, tree)
            assert number_of(own.snapshot()) >= number
            if turn % 9 == index:
                own.checkpoint()
            with pytest.raises(ZeroDivisionError), own.transaction() as tree:
                tree.add_edge(0, 99)
                raise ZeroDivisionError

    def read(index):
        reader, seen = (*READERS, lambda _: store.snapshot())[index], {}
        deadline = time.monotonic() + PATIENT
        while 4 * each not in seen and time.monotonic() < deadline:
            graph = reader(path)
            assert number_of(graph) >= max(seen, default=0)
            seen[number_of(graph)] = graph
            time.sleep(0.002)
        for number, graph in seen.items():  # long after it was taken
            models[number].check(graph)

    jobs = [lambda job=job, k=k: job(k) for job in (read, write) for k in range(4)]
    if among == "processes":
        assert all([succeeded(child) for child in list(map(forked, jobs))])  # noqa: C419
    else:
        with ThreadPoolExecutor(8) as pool:
            list(pool.map(lambda job: job(), jobs))
    models[-1].check(dgl.load(path))
    assert os.listdir(tmp_path) == ["g.dgl"]


def test_a_forked_child_neither_holds_nor_commits_its_parents_transaction(path):
    def child():
        with pytest.raises(dgl.StateError, match="forked process"):
            transaction.__exit__(None, None, None)
        assert commit(store, (8, 9)) == [3]

    store = dgl.connect(path, PATIENT)
    transaction = store.transaction()
    tree = transaction.__enter__()
    tree.add_edge(2, 3)
    tree.remove_edge(tree.add_edge(2, 3, id=-1))
    waiting = forked(child)
    tree.node(3).attrs["late"] = True
    transaction.__exit__(None, None, None)
    assert succeeded(waiting) and pairs(store.snapshot()) == [(1, 2), (2, 3), (8, 9)]


def test_a_transaction_begins_from_what_other_kinds_of_writer_left(path):
    store = dgl.connect(path)
    commit(store, (2, 3))
    with dgl.open(path, "r+") as graph:
        assert graph.edge_count == 2 and format_version(path) == 1
    commit(store)
    with dgl.open(path, "r+") as graph:
        graph.opaque, graph.edge_attrs["lanes"][0] = range(16), 5
    with store.transaction() as tree:
        assert (tree.opaque[1], tree.edge(1).attrs["lanes"]) == (1, 5)
        tree.family = dgl.Family.PATH
    assert dgl.load(path).opaque == store.snapshot().opaque == tuple(range(16))
    dgl.save(tree_of("a>b:1"), path)
    commit(store, ("b", "c"))
    assert pairs(store.snapshot()) == [("a", "b"), ("b", "c")]


def from_open_file(path):
    with open(path, "rb") as file:
        return dgl.load(file)


def from_closed_editor(path):
    with dgl.open(path, "r+") as graph:
        graph.edge_attrs["lanes"][0] += 1
        return graph.unflatten()


@pytest.mark.parametrize("is_folded", [False, True])
@pytest.mark.parametrize(
    "read", [*READERS, lambda path: dgl.open(path, "c"), from_open_file, from_closed_editor]
)
@pytest.mark.parametrize(
    "make", [dgl.flatten, dgl.build_index, lambda g: dgl.subgraph(g, [1]), copy.copy, copy.deepcopy]
)
def test_a_graph_cannot_be_saved_over_commits_that_it_lacks(path, read, make, is_folded):
    store = dgl.connect(path)
    commit(store, (2, 3))
    stale = make(read(path))
    commit(store, (3, 4))
    if is_folded:
        store.checkpoint()
    with pytest.raises(dgl.StateError, match="has had commits since"):
        dgl.save(stale, path)
    dgl.save(stale, path.with_name("elsewhere.dgl"))
    assert dgl.load(path).edge_count == 3 and len(os.listdir(path.parent)) == 2
    current = make(read(path))
    store.checkpoint()  # which adds nothing that the graph lacks
    for _ in range(2):
        dgl.save(current, path)


def test_a_graph_in_mode_r_plus_cannot_be_saved_over_commits_to_its_successor(path):
    with dgl.open(path, "r+") as graph:
        dgl.save(graph, path)
        commit(dgl.connect(path), (2, 3))
        with pytest.raises(dgl.StateError, match="has had commits since"):
            dgl.save(graph, path)
    assert dgl.load(path).edge_count == 2


@pytest.mark.parametrize("read", [dgl.load, dgl.open])
@pytest.mark.parametrize("other", ["save", "r+", "r+ after a checkpoint"])
def test_saving_over_anothers_other_work_is_warned_of(path, read, other):
    if other == "r+ after a checkpoint":
        with dgl.connect(path).transaction() as first:
            first.add_node(9)
    tree = read(path).unflatten()
    tree.add_edge(5, 6)
    if other == "save":
        dgl.save(tree_of("7"), path)
    else:
        with editing_in_place(path):
            pass
    with pytest.warns(dgl.LossWarning, match="has been written since") as warnings:
        dgl.save(tree, path)
        dgl.save(tree, path)
    assert [each.filename for each in warnings] == [__file__]
    assert pairs(dgl.load(path)) == [(1, 2), (5, 6)]


@pytest.mark.parametrize("edit", ["column", "opaque"])
@pytest.mark.parametrize("saves", ["before", "after", "by another program"])
def test_edits_in_place_of_a_replaced_file_are_an_error(path, edit, saves):
    def make_edit(value):
        if edit == "column":
            graph.edge_attrs["lanes"][0] = value
        else:
            graph.opaque = [value] * 16

    graph = dgl.open(path, "r+")
    make_edit(5)
    if saves == "by another program":
        dgl.save(tree_of("7"), path.with_name("other.dgl"))
        os.replace(path.with_name("other.dgl"), path)
    else:
        dgl.save(graph, path)
        make_edit(6)
    if saves == "after":
        dgl.save(graph, path)
        graph.close()
        saved = dgl.load(path)
        assert 6 in (saved.opaque[0], saved.edge(1).attrs["lanes"])
    else:
        with pytest.raises(dgl.StateError, match="lacks edits that were made in place"):
            graph.close()
    commit(dgl.connect(path, timeout=0), (1, 2))


def test_a_commit_to_a_file_that_was_moved_over_is_an_error(path):
    store = dgl.connect(path)
    dgl.save(tree_of("7"), path.with_name("other.dgl"))
    with (
        pytest.raises(dgl.StateError, match="the commit is not in it"),
        store.transaction() as tree,
    ):
        tree.add_edge(2, 3)
        os.replace(path.with_name("other.dgl"), path)
    assert commit(store, (7, 8)) == [1]


def test_an_index_that_is_up_to_date_is_not_written_again(path):
    path.chmod(0o444)
    assert run(f"index {path}")[0] == 0
    with path.open("rb") as indexed:
        assert run(f"index {path}")[0] == 0
        assert os.path.samestat(os.fstat(indexed.fileno()), path.stat())


def test_a_link_shares_the_lock_and_stays_a_link(path):
    link = path.with_name("link.dgl")
    link.symlink_to(path)
    store = dgl.connect(link, timeout=0)
    with adding_an_edge(path), pytest.raises(TimeoutError):
        commit(store, (3, 4))
    commit(store, (3, 4))
    store.checkpoint()
    assert link.is_symlink() and without_folded(path) == seen_by_all(link)


@pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")
@pytest.mark.parametrize("how", ["index", "index with a log", "checkpoint", "commit", "r+"])
def test_no_file_is_replaced_while_we_have_it_mapped(path, monkeypatch, how):
    """Windows would refuse."""
    store, mapped, replace = dgl.connect(path), [], os.replace
    run(f"index {path}" if how != "index" else "--help")
    if how != "index":
        commit(store, (2, 3))
        store.snapshot()
    if how not in ("checkpoint", "commit"):
        store.close()
    monkeypatch.setattr(
        os, "replace", lambda *a: (mapped.append(f"{path}\n" in maps()), replace(*a))
    )
    monkeypatch.setattr(writer, "LEAST_LOG_SIZE", 0)
    {
        "checkpoint": store.checkpoint,
        "commit": lambda: commit(store, *[(2, 3)] * 99),
        "r+": lambda: dgl.open(path, "r+").close(),
    }.get(how, lambda: run(f"index {path}"))()
    assert mapped == [False] and dgl.open(path).has_index


def maps():
    with open("/proc/self/maps") as file:
        return file.read()


def test_every_file_is_opened_as_binary(path, monkeypatch):
    """Windows would otherwise cut a last byte of 0x1A from a file that is opened for writing."""
    binary, seen, real = 1 << 30, [], os.open

    def checked(name, flags, *rest):
        if not os.path.isdir(name):
            seen.append(bool(flags & binary))
        return real(name, flags & ~binary, *rest)

    monkeypatch.setattr(disk, "OPEN_FLAGS", disk.OPEN_FLAGS | binary)
    monkeypatch.setattr(os, "open", checked)
    for name in ("pread", "pwrite", "fdatasync"):  # which it lacks
        monkeypatch.delattr(os, name)
    with adding_an_edge(path):
        pass
    with editing_in_place(path):
        pass
    dgl.save(dgl.connect(path).snapshot(), path)
    assert len(seen) > 8 and all(seen)
    assert dgl.load(path).edge_attrs["lanes"].tolist() == [7, 1]


def test_only_later_edits_in_place_than_its_own_are_warned_of(path):
    dgl.save(from_closed_editor(path), path)
    tree = from_closed_editor(path)
    from_closed_editor(path)
    with pytest.warns(dgl.LossWarning, match="has been written since"):
        dgl.save(tree, path)
