"""Commits and checkpoints that fail, or are killed, at every point."""

import errno
import fcntl
import io
import itertools
import os
import random
import resource
import signal
import stat
import time
from contextlib import ExitStack

import pytest

import dgl
from dgl.formats.io import files, temporary
from dgl.formats.transactions import writer

from stores import (
    commit,
    format_version,
    killed,
    pairs,
    seen_by_all,
    snapshot_of,
    succeeded,
    without_folded,
)
from support import forked, run, to_bytes, tree_of

FULL = OSError(errno.ENOSPC, "No space left")


@pytest.fixture
def path(tmp_path):
    dgl.save(tree_of("1>2:3"), tmp_path / "g.dgl")
    return tmp_path / "g.dgl"


def watch(monkeypatch, before):
    """Call `before(step)` ahead of each write, cut, sync and rename. Each write is a short one."""

    class Raw(io.FileIO):
        def write(self, data):
            before("write")
            return super().write(data[:200])

    def hook(name, step, limit=lambda *given: given):
        real = getattr(os, name)
        monkeypatch.setattr(
            os, name, lambda *given: (before(step(*given)), real(*limit(*given)))[1]
        )

    def sync(descriptor):
        return "sync folder" if stat.S_ISDIR(os.fstat(descriptor).st_mode) else "sync"

    monkeypatch.setattr(files, "open", lambda *a, **k: io.BufferedWriter(Raw(*a, **k)), False)
    hook("pwrite", lambda *a: "write" if a[2] else "version", lambda *a: (a[0], a[1][:30], a[2]))
    hook("fsync", sync)
    hook("fdatasync", sync)
    hook("ftruncate", lambda *_: "cut")
    hook("replace", lambda *_: "rename")


def steps_of(monkeypatch, work):
    steps = []
    with monkeypatch.context() as patch:
        watch(patch, steps.append)
        work()
    return [step for step, _ in itertools.groupby(steps)]


def tear(path):
    with path.open("ab") as file:
        file.write(b"\x8cLOG" + bytes(200))


def test_the_order_of_the_syncs(path, monkeypatch):
    store = dgl.connect(path)

    def steps():
        return steps_of(monkeypatch, lambda: commit(store, (1, 2)))

    assert steps() == ["version", "sync", "sync folder", "write", "sync"]
    assert steps() == ["write", "sync"]
    commit(dgl.connect(path), (1, 2))  # which may have been killed before its sync
    assert steps() == ["sync", "write", "sync"]
    tear(path)
    assert steps() == ["cut", "sync", "write", "sync"]
    assert steps_of(monkeypatch, store.checkpoint) == ["write", "sync", "rename", "sync folder"]


def failures(monkeypatch, error, work, lasting=False):
    """Let each step of the work fail in turn, and with `lasting` all after it. Yield each error."""
    for failing in itertools.count():
        numbers = itertools.count()

        def step(name):
            number = next(numbers)  # noqa: B023
            if number == failing or (lasting and number > failing):  # noqa: B023
                raise error

        with monkeypatch.context() as patch:
            watch(patch, step)
            try:
                work()
                return
            except (type(error), dgl.StateError) as raised:
                caught = raised
        yield caught


@pytest.mark.parametrize("error", [FULL, KeyboardInterrupt()])
@pytest.mark.parametrize("log", ["none", "whole", "torn"])
def test_each_step_of_a_commit_fails_in_turn(path, monkeypatch, error, log):
    store = dgl.connect(path)
    if log != "none":
        commit(store, (2, 3))
    data, expected, count = path.read_bytes(), pairs(store.snapshot()), 0
    if log == "torn":
        tear(path)
    for raised in failures(monkeypatch, error, lambda: commit(store, (7, 8), (8, 9))):
        assert path.read_bytes() == data and pairs(store.snapshot()) == expected
        assert isinstance(raised, KeyboardInterrupt) or raised.filename == str(path)
        count += 1
        if log == "torn":
            tear(path)
    assert count >= 4 and pairs(dgl.load(path)) == [*expected, (7, 8), (8, 9)]


def test_a_commit_that_cannot_be_taken_back_says_so(path, monkeypatch):
    store, outcomes = dgl.connect(path), set()

    def work():
        commit(store, (7, 8), (8, 9))

    before = 1
    for raised in failures(monkeypatch, FULL, work, lasting=True):
        added = dgl.load(path).edge_count - before
        assert store.snapshot().edge_count == before + added
        outcomes.add((added, "has all of it or none" in str(raised)))
        commit(store, (1, 2))
        store.checkpoint()
        before += added + 1
    assert outcomes == {(0, False), (0, True), (2, True)}


def test_a_reader_drops_a_commit_that_was_taken_back(path, monkeypatch):
    store, reader, seen = dgl.connect(path), dgl.connect(path), []
    commit(store, (2, 3))

    def fail(descriptor):
        if not seen:
            seen.append(reader.snapshot().edge_count)
        raise FULL

    with monkeypatch.context() as patch, pytest.raises(OSError):
        patch.setattr(os, "fdatasync", fail)
        commit(store, (7, 8))
    commit(store, (8, 9))  # as long as the other, and in its place
    assert seen == [3] and pairs(reader.snapshot()) == [(1, 2), (2, 3), (8, 9)]


@pytest.mark.parametrize("error", [FULL, KeyboardInterrupt()])
@pytest.mark.parametrize("lasting", [False, True])
def test_each_step_of_a_checkpoint_fails_in_turn(path, monkeypatch, error, lasting):
    store, versions = dgl.connect(path), []
    commit(store, (2, 3))
    for _ in failures(monkeypatch, error, store.checkpoint, lasting):
        assert dgl.load(path).edge_count == 2 + len(versions)
        assert os.listdir(path.parent) == ["g.dgl"]
        versions.append(format_version(path))
        commit(store, (2, 3))
    assert len(versions) > 5 and set(versions[:-1]) == {2} and 1 in versions
    assert without_folded(path) == seen_by_all(path)


def test_a_commit_stands_if_the_checkpoint_after_it_fails(path, monkeypatch):
    def fail(*_):
        raise FULL

    monkeypatch.setattr(writer, "LEAST_LOG_SIZE", 0)
    store = dgl.connect(path)
    with monkeypatch.context() as patch:
        patch.setattr(os, "replace", fail)
        warning = pytest.warns(RuntimeWarning, match="commit is stored.*No space")
        with warning, store.transaction() as tree:
            tree.add_node(1, {"text": "x" * 500})
        commit(store, (2, 3))  # which does not try again
    assert tree.edge_count == 1 and dgl.load(path).node(1).attrs["text"] == "x" * 500
    commit(store, *[(2, 3)] * 40)
    assert format_version(path) == 1 and dgl.load(path).edge_count == 42


def test_a_write_that_the_system_cuts_short(path):
    def work():
        signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
        resource.setrlimit(resource.RLIMIT_FSIZE, (len(data) + 100,) * 2)
        with pytest.raises(OSError, match=r"g\.dgl"):
            commit(dgl.connect(path), *[(2, 3)] * 50)

    data = path.read_bytes()
    assert succeeded(forked(work)) and path.read_bytes() == data


def test_a_committer_is_killed_at_200_moments(path):
    """Each commit moves the graph from one number to the next, by several edits."""

    def work(report):
        store = dgl.connect(path)
        while True:
            with store.transaction() as tree:
                number = tree.opaque[0] + 1
                tree.opaque = [number] * 16
                tree.add_edge(0, number + 2, attrs={"fill": b"x" * (number % 7 * 900)})
                if number > 1:
                    tree.remove_node(number + 1)
                tree.node(1).attrs["number"] = number
            report(number)
            if number % 4 == 0:
                store.checkpoint()

    start = time.perf_counter()
    dgl.save(dgl.load(path), path)
    chance, longest = random.Random(0), min(0.01 + 2 * (time.perf_counter() - start), 0.1)
    versions = set()
    for _ in range(200):
        reported = killed(work, chance, longest)
        graph = dgl.load(path)
        number = graph.opaque[0]
        assert number - reported[-1] in (0, 1)
        assert pairs(graph) == [(1, 2), (0, number + 2)] and graph.node(1).attrs["number"] == number
        assert graph.edges().last().attrs["fill"] == b"x" * (number % 7 * 900)
        assert len(os.listdir(path.parent)) <= 2
        versions.add(format_version(path))
    assert 2 in versions


def die_before_renaming(work):
    def child():
        os.replace = lambda *_: os._exit(0)
        work()
        raise AssertionError("nothing was renamed")

    assert succeeded(forked(child))


@pytest.mark.parametrize("killed_one", ["save", "checkpoint"])
@pytest.mark.parametrize("next_one", ["save", "commit", "checkpoint", "r+", "index"])
def test_the_next_writer_clears_away_the_file_of_a_killed_one(path, killed_one, next_one):
    store = dgl.connect(path)
    commit(store, (2, 3))
    writers = {
        "save": lambda: dgl.save(tree_of("1>2:3 2>3:1"), path),
        "commit": lambda: commit(store),
        "checkpoint": store.checkpoint,
        "r+": lambda: dgl.open(path, "r+").close(),
        "index": lambda: run(f"index {path}"),
    }
    die_before_renaming(writers[killed_one])
    assert len(os.listdir(path.parent)) == 2
    writers[next_one]()
    assert os.listdir(path.parent) == ["g.dgl"] and snapshot_of(path).edge_count == 2


def test_the_files_of_savers_that_live_are_left_alone(path):
    count = len(temporary.temporary_paths(str(path))) + 2
    with ExitStack() as stack:
        for cost in range(count):
            stack.enter_context(files.writing(path)).write(to_bytes(tree_of(f"1>2:{cost}")))
        commit(dgl.connect(path), (2, 3))
        assert len(os.listdir(path.parent)) == count + 1
    assert os.listdir(path.parent) == ["g.dgl"] and dgl.load(path).total_cost == 0


@pytest.mark.parametrize("refused", ["folder", "chmod", "flock"])
def test_saving_works_on_a_mount_that_lacks_a_call(path, monkeypatch, refused):
    def refuse(number):
        def call(*_):
            calls.append(number)
            raise OSError(number, os.strerror(number))

        return call

    def fsync(descriptor, real=os.fsync):
        is_folder = stat.S_ISDIR(os.fstat(descriptor).st_mode)
        return refuse(errno.EINVAL)() if is_folder else real(descriptor)

    calls = []
    monkeypatch.setattr(
        *{
            "folder": (os, "fsync", fsync),
            "chmod": (os, "chmod", refuse(errno.EPERM)),
            "flock": (fcntl, "flock", refuse(errno.ENOLCK)),
        }[refused]
    )
    dgl.save(tree_of("5>6:7"), path)
    assert calls and pairs(dgl.load(path)) == [(5, 6)] and os.listdir(path.parent) == ["g.dgl"]
    assert run(f"index {path}")[0] == 0 and dgl.open(path).has_index
    if refused == "flock":  # without which no commit is safe
        with pytest.raises(OSError, match="No locks"):
            commit(dgl.connect(path), (6, 7))
        return
    commit(store := dgl.connect(path), (6, 7))
    store.checkpoint()
    assert pairs(dgl.load(path)) == [(5, 6), (6, 7)]


@pytest.mark.parametrize("has_full_sync", [True, False])
def test_macos_is_asked_to_flush_the_drive(path, monkeypatch, has_full_sync):
    def control(descriptor, command):
        commands.append(command)
        if not has_full_sync:
            raise OSError(errno.ENOTSUP, "Not supported")

    def edit_in_place():
        with dgl.open(path, "r+") as graph:
            graph.opaque = range(16)

    monkeypatch.setattr(fcntl, "F_FULLFSYNC", 51, raising=False)
    monkeypatch.setattr(fcntl, "fcntl", control)
    store = dgl.connect(path)
    for work in (
        lambda: commit(store, (2, 3)),
        store.checkpoint,
        edit_in_place,
        lambda: dgl.save(tree_of("1"), path),
    ):
        commands = []
        assert ("sync" in steps_of(monkeypatch, work)) != has_full_sync and set(commands) == {51}
