"""Saves and edits in place that fail, or are killed, at every point."""

import errno
import io
import itertools
import os
import pickle
import random
import resource
import signal
import stat
import subprocess
import sys
import time

import numpy as np
import pytest

import dgl
from dgl.formats.io import files

from support import dump, forked, run, to_bytes


def chain(count, cost):
    nodes = np.arange(count)
    columns = {f"c{k}": np.full(count, k) for k in range(3)}
    return dgl.FlatGraph.from_arrays(nodes, nodes + 1, cost, edge_attrs=columns)


OLD, NEW = chain(3000, 1), chain(4000, 2)
WHOLE = to_bytes(OLD), to_bytes(NEW)


@pytest.fixture
def path(tmp_path):
    dgl.save(OLD, tmp_path / "g.dgl")
    return tmp_path / "g.dgl"


def watched(monkeypatch, before):
    """Call `before(step)` ahead of each write, sync, change of mode and rename of a save."""

    class Raw(io.FileIO):
        def write(self, data):
            before("write")
            return super().write(data)

    def hook(name, step):
        real = getattr(os, name)
        monkeypatch.setattr(os, name, lambda *given: (before(step(*given)), real(*given))[1])

    monkeypatch.setattr(files, "open", lambda *a, **k: io.BufferedWriter(Raw(*a, **k)), False)
    hook("fsync", lambda fd: "sync " + ("folder" if stat.S_ISDIR(os.fstat(fd).st_mode) else "file"))
    hook("replace", lambda *_: "rename")
    hook("chmod", lambda *_: "chmod")


def test_the_order_of_the_syncs(path, monkeypatch):
    steps = []
    watched(monkeypatch, steps.append)
    dgl.save(NEW, path)
    order = [step for step, _ in itertools.groupby(steps)]
    assert order == ["chmod", "write", "sync file", "rename", "sync folder"]


@pytest.mark.parametrize("error", [OSError(errno.ENOSPC, "No space left"), KeyboardInterrupt()])
def test_each_step_fails_in_turn(path, monkeypatch, error):
    reader, steps = dgl.open(path), []
    for failing in itertools.count():
        steps.clear()

        def step(name):
            steps.append(name)
            if len(steps) > failing:  # noqa: B023
                raise error

        with monkeypatch.context() as patch:
            watched(patch, step)
            try:
                dgl.save(NEW, path)
                break
            except type(error):
                assert path.read_bytes() == WHOLE[steps[-1] == "sync folder"]
                assert os.listdir(path.parent) == ["g.dgl"]
    assert failing > 10 and path.read_bytes() == WHOLE[1]
    assert dgl.shortest_distance(reader, 0, 3000) == 3000


def test_a_write_that_the_system_cuts_short(path):
    def save():
        signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
        resource.setrlimit(resource.RLIMIT_FSIZE, (100_000, 100_000))
        with pytest.raises(OSError, match=r"g\.dgl"):
            dgl.save(NEW, path)

    assert os.waitpid(forked(save), 0)[1] == 0
    assert path.read_bytes() == WHOLE[0] and os.listdir(path.parent) == ["g.dgl"]


def test_a_full_disk(tmp_path):
    if subprocess.run(
        ["mount", "-t", "tmpfs", "-o", "size=300k", "none", tmp_path], stderr=subprocess.DEVNULL
    ).returncode:
        pytest.skip("this user cannot mount a small disk")
    try:
        dgl.save(OLD, tmp_path / "g.dgl")
        with pytest.raises(OSError, match=r"No space left.*g\.dgl"):
            dgl.save(NEW, tmp_path / "g.dgl")
        assert [each.read_bytes() for each in tmp_path.iterdir()] == [WHOLE[0]]
    finally:
        subprocess.run(["umount", tmp_path], check=True)


def killed_at_random(work, chance, longest):
    """Run `work` over and over in a child, and kill that some time after it has begun."""
    ready, begun = os.pipe()

    def endlessly():
        os.write(begun, b".")
        for turn in itertools.count():
            work(turn)

    child = forked(endlessly)
    os.read(ready, 1)
    time.sleep(chance.uniform(0, longest))
    os.kill(child, signal.SIGKILL)
    assert os.waitpid(child, 0)[1] == signal.SIGKILL
    os.close(ready)
    os.close(begun)


def test_a_saver_is_killed_at_200_moments(path):
    chance, seen = random.Random(0), set()
    start = time.perf_counter()
    dgl.save(OLD, path)
    longest = min(0.03 + 4 * (time.perf_counter() - start), 0.3)
    for _ in range(200):
        killed_at_random(lambda turn: dgl.save((NEW, OLD)[turn % 2], path), chance, longest)
        seen.add(WHOLE.index(path.read_bytes()))
    strays = set(os.listdir(path.parent)) - {"g.dgl"}
    assert seen == {0, 1} and len(strays) <= 1 and all(map(files.is_temporary, strays))


def test_two_savers_leave_one_whole_file(path):
    children = [
        forked(lambda g=graph: [dgl.save(g, path) for _ in range(40)]) for graph in (OLD, NEW)
    ]
    for _ in range(200):
        assert path.read_bytes() in WHOLE
    assert [os.waitpid(child, 0)[1] for child in children] == [0, 0]
    assert os.listdir(path.parent) == ["g.dgl"] and path.read_bytes() in WHOLE


@pytest.mark.parametrize("mode", ["r", "c", "r+"])
def test_saving_over_ones_own_mapped_file(path, mode):
    with dgl.open(path, mode) as graph:
        dgl.save(graph.with_costs("c2"), path)
        assert dgl.shortest_distance(graph, 0, 3000) == 3000
    assert dgl.shortest_distance(dgl.load(path), 0, 3000) == 6000


def test_an_editor_is_killed(tmp_path):
    """The table of sections is longer than a page, so no one write could replace it whole."""
    graph, path, chance, named = chain(50, 1), tmp_path / "g.dgl", random.Random(0), set()
    graph.edge_attrs.update({f"d{k}": np.arange(50) for k in range(70)})
    graph.prioritize_edges("d69")
    dgl.save(graph, path)

    def edit(turn):
        with dgl.open(path, "r+") as mapped:
            mapped.edge_attrs["d69"][:] = -turn * np.arange(50)
            mapped.opaque = [turn] * 16

    def without(found):
        del found.edge_attrs["d69"]
        return dump(found)[2:]

    expected = without(graph)
    for _ in range(100):
        killed_at_random(edit, chance, 0.04)
        found = dgl.load(path)
        assert len(set(found.opaque)) == 1 and without(found) == expected
        named.add(run(f"check {path}")[1].removeprefix(f"{path}: "))
    assert (
        "ok, but there is no checksum for the edge column 'd69': an edit in place was not closed\n"
        in named
    )
    assert len(named) <= 2
    edit(1)
    assert run(f"check {path}")[1].endswith(": ok\n")


def test_check_names_a_damaged_column(path):
    path.write_bytes(WHOLE[0][:-100] + b"x" + WHOLE[0][-99:])
    assert "the edge column 'c2' is damaged" in run(f"check {path}")[2]


def test_one_process_at_a_time_edits(path):
    def other():
        code = "import dgl, sys; dgl.open(sys.argv[1]); dgl.open(sys.argv[1], 'r+')"
        return subprocess.run([sys.executable, "-c", code, path], capture_output=True, text=True)

    def in_child():
        for attempt in (lambda: dgl.open(path, "r+"), lambda: first.edge(1).attrs.update(c0=7)):
            with pytest.raises(dgl.StateError, match=r'"r\+"'):
                attempt()
        with pytest.raises(dgl.StateError):
            pickle.loads(sent).edge(1).attrs["c0"] = 7
        first.close()

    with dgl.open(path, "r+") as first:
        first.edge_attrs["c0"][0], sent = 5, pickle.dumps(first)
        dgl.open(path, "r+").close()
        assert os.waitpid(forked(in_child), 0)[1] == 0
        assert "StateError: another process has" in other().stderr
        first.edge_attrs["c0"][0] = 6
    assert other().returncode == 0 and dgl.load(path).edge(1).attrs["c0"] == 6


def test_a_private_file_is_never_open_to_others(path, monkeypatch):
    path.chmod(0o600)
    modes = []
    watched(
        monkeypatch, lambda _: modes.extend(p.stat().st_mode & 0o77 for p in path.parent.iterdir())
    )
    dgl.save(NEW, path)
    assert set(modes) == {0}
