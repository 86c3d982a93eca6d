"""Helpers for the tests of transactions."""

import os
import random
import signal
import time

import numpy as np

import dgl
from dgl.flat.file import container

from support import forked, to_bytes


def commit(store, *edges):
    """One transaction that adds these edges, each (source, target) or (source, target, cost)."""
    with store.transaction() as tree:
        return [tree.add_edge(*edge) for edge in edges]


def pairs(graph):
    return [(edge.source, edge.target) for edge in graph.edges()]


def snapshot_of(path):
    with dgl.connect(path) as store:
        return store.snapshot()


READERS = (snapshot_of, dgl.load, dgl.open)


def seen_by_all(path):
    """The graph's bytes, on which every way of reading the file must agree."""
    (found,) = {to_bytes(read(path)) for read in READERS}
    return found


def without_folded(path):
    """A checkpoint's file without the one section that a save would not have written."""
    data = path.read_bytes()
    directory = container.read_directory(data)
    assert len(data) == directory.length and directory.sections.pop("folded")
    sections = [
        (
            name,
            np.frombuffer(data[each.offset :][: each.length], each.type.decode()),
            each.flags,
        )
        for name, each in directory.sections.items()
    ]
    return b"".join(container.frame(directory.header, sections))


def format_version(path):
    return path.read_bytes()[8]


def succeeded(child):
    return os.waitpid(child, 0)[1] == 0


def killed(work, chance: random.Random, longest):
    """Kill a child some time after its first report, and return all that it reported.

    `work` is given the function by which to report a number.
    """
    reports, reporter = os.pipe()
    child = forked(lambda: work(lambda number: os.write(reporter, b"%d " % number)))
    os.close(reporter)
    with open(reports, "rb", buffering=0) as stream:
        first = stream.read(1)
        time.sleep(chance.uniform(0, longest))
        os.kill(child, signal.SIGKILL)
        assert os.waitpid(child, 0)[1] == signal.SIGKILL
        return list(map(int, (first + stream.read()).split()))
