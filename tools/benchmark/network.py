"""The network jobs on the benchmark's graph, and their quality on published instances."""

from __future__ import annotations

import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

import dgl
from dgl import network

from benchmark.index import drawn_points
from benchmark.timing import agree, bound, run_apart, timed
from instances import optima, read_stp, read_tsp


def networks(bench: Any) -> Iterator[str]:
    random, main = np.random.default_rng(5), bench.main_nodes
    stops, graph = random.choice(main, 1000, replace=False), dgl.build_index(bench.graph)
    points = drawn_points(bench) if bench.points is None else bench.points
    x, y = ((points - points.min(axis=0)) / np.ptp(points, axis=0).max() * 0.5 + (37, 55)).T
    graph.node_attrs.update(x=x, y=y)
    graph.metadata = {"crs": "EPSG:4326"}
    ends = [f"{x[node - 1] + 1e-5},{y[node - 1]}" for node in stops[:2]]
    path = bench.saved(graph, "placed.dgl")
    line = [
        sys.executable,
        "-m",
        "dgl",
        "route",
        path,
        "--main",
        "--from",
        ends[0],
        "--to",
        ends[1],
    ]
    seconds, _ = timed(lambda: run_apart(line))
    yield bound("`dgl route` between points, process start included", seconds, 1, " s")
    many = random.integers(0, bench.n, 100_000)
    for work, call in (
        ("`snap`, 100,000 points", lambda: network.snap(graph, x[many] + 1e-4, y[many])),
        ("`allocate`, 50 centres", lambda: network.allocate(graph, stops[:50])),
        ("`cost_bands`, 50 centres", lambda: network.cost_bands(graph, stops[:50], [500, 5000])),
    ):
        yield f"| {work} | {timed(call, 3)[0]:.3g} s | | | | |"
    seconds, _ = timed(lambda: network.round_trip(graph, stops), 1)
    yield bound("`round_trip`, 1,000 stops, with the index", seconds, 10, " s")
    seconds, tree = timed(lambda: network.steiner_tree(bench.graph, stops[:50]), 3)
    agree("A tree", tree.node_count - 1, tree.edge_count)
    yield bound("`steiner_tree`, 50 terminals", seconds, 5, " s")


def quality(bench: Any) -> Iterator[str]:
    for folder in map(Path, bench.arguments.instances):
        excess, seconds = [], []
        for path, optimum in optima(folder).items():
            took, cost = _solve(path)
            print(f"{path.name}: {cost} of {optimum}, {took:.2f} s", file=sys.stderr)
            excess.append(100 * (cost / optimum - 1))
            seconds.append(took)
        mean, slowest = (0.5, 2) if path.suffix == ".stp" else (1, 10)
        what = f"{folder.name}, {len(excess)} instances"
        yield bound(f"{what}: mean over the optimum", np.mean(excess), mean, "%")
        yield bound(f"{what}: the worst", max(excess), 3, "%")
        yield bound(f"{what}: the slowest", max(seconds), slowest, " s")


def _solve(path: Path) -> tuple[float, int]:
    if path.suffix == ".stp":
        graph, terminals = read_stp(path)
        return timed(lambda: network.steiner_tree(graph, terminals).total_cost, 1)
    graph = read_tsp(path)
    return timed(lambda: network.round_trip(graph, graph.node_ids).cost, 1)


JOBS = {"network": networks, "quality": quality}
