import subprocess
import sys

import pytest

import dgl
from dgl.objects import MatrixGraph, mutable

VERSIONS = """
import random, re
from dgl.objects import PersistentGraph
random.seed(0)
def edge():
    return random.randrange(50_000), 1, random.randrange(50_000)
versions = [PersistentGraph(range(50_000), [edge() for _ in range(100_000)])]
for _ in range(100_000):
    versions.append(versions[-1].add_edge(*edge()))
peak = re.search(r"VmHWM:\\s*(\\d+)", open("/proc/self/status").read())[1]
print(versions[0].edge_count, versions[-1].edge_count, peak)
"""


def test_100_000_versions_of_100_000_edges_fit_in_a_gigabyte():
    first, last, kilobytes = map(
        int, subprocess.check_output([sys.executable, "-c", VERSIONS]).split()
    )
    assert (first, last) == (100_000, 200_000) and kilobytes * 1024 < 1e9


def test_a_matrix_reuses_slots_and_has_a_limit(monkeypatch):
    monkeypatch.setattr(mutable, "MOST_MATRIX_NODES", 10)
    graph = MatrixGraph(range(10))
    for node in range(10, 100):
        graph.remove_node(node - 10)
        graph.add_node(node)
    with pytest.raises(dgl.InputError, match="at most 10 nodes"):
        graph.add_node(100)
