"""The road networks that the benchmark and the tests read."""

from __future__ import annotations

import numpy as np

import dgl


def read_roads(file: str) -> tuple[dgl.FlatGraph, np.ndarray | None]:
    """A DIMACS graph, or the two-way segments of a .gr.bin file with its .co.bin file's points."""
    if not file.endswith(".gr.bin"):
        return dgl.load(file, "dimacs", version=2), None
    points = np.fromfile(file.replace(".gr.bin", ".co.bin"), "<i4").reshape(-1, 2).astype(float)
    a, b = np.fromfile(file, "<i4").reshape(-1, 2).T
    costs = np.maximum(np.rint(np.hypot(*(points[a - 1] - points[b - 1]).T)), 1).astype(int)
    edges = np.r_[a, b], np.r_[b, a], np.r_[costs, costs]
    return dgl.FlatGraph.from_arrays(*edges, nodes=np.arange(1, len(points) + 1)), points


def braided_river(reach_count: int, fork_share: float = 0.03) -> dgl.FlatGraph:
    """A random basin that drains to node 0. A fork's second arm may join any other stream."""
    random = np.random.default_rng(0)
    nodes = np.arange(1, round(reach_count / (1 + fork_share)) + 1)
    tails = np.r_[nodes, random.choice(nodes, reach_count - len(nodes), replace=False)]
    heads = (tails - random.integers(1, 300, reach_count)).clip(0)
    names = np.r_[0, random.permutation(nodes)]
    return dgl.FlatGraph.from_arrays(
        names[tails], names[heads], random.integers(1, 999, len(tails))
    )
