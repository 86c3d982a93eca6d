"""Clips, traversers and spanning, beside NetworkX and SciPy."""

from __future__ import annotations

import math
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor

import networkx
import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

import dgl

from benchmark.bench import Bench
from benchmark.timing import agree, in_turns, row, within
from real_dglib import RealGraph


def like_for_like(bench: Bench) -> tuple[dgl.FlatGraph, networkx.DiGraph]:
    """The graph without parallel edges, so that NetworkX's faster class holds the same, from 0."""
    sources, targets, costs = bench.cheapest(bench.costs)
    costs, speeds = (
        costs.astype(bench.costs.dtype),
        np.random.default_rng(8).uniform(8, 30, len(costs)),
    )
    flat = dgl.FlatGraph.from_arrays(
        sources, targets, costs, nodes=range(bench.n), edge_attrs={"speed": speeds}
    )
    peer = networkx.DiGraph()
    peer.add_nodes_from(range(bench.n))
    columns = zip(*(each.tolist() for each in (sources, targets, costs, speeds)), strict=True)
    peer.add_edges_from((a, b, {"weight": cost, "speed": speed}) for a, b, cost, speed in columns)
    return dgl.open(bench.saved(flat, "speeds.dgl")), peer


def clips_and_traversers(bench: Bench) -> Iterator[str]:
    graph, peer = like_for_like(bench)
    start, longest = int(bench.main_nodes[0]) - 1, float(np.quantile(bench.costs, 0.9999))

    def by_speed(step: dgl.ClipStep) -> None:
        step.cost = step.cost / step.edge.attrs["speed"]

    for work, clip, weight, target in (
        (
            "One to all, a clip that reads `step.cost`",
            lambda step: step.cost > longest,
            lambda a, b, data: None if data["weight"] > longest else data["weight"],
            3,
        ),
        (
            "One to all, a clip that reads an attribute and sets the cost",
            by_speed,
            lambda a, b, data: data["weight"] / data["speed"],
            1.5,
        ),
    ):
        (ours, expected), (theirs, found) = in_turns(
            lambda clip=clip: dgl.distances(graph, start, clip=clip),
            lambda w=weight: networkx.single_source_dijkstra_path_length(peer, start, weight=w),
        )
        agree("NetworkX", [found.get(node, math.inf) for node in range(bench.n)], expected)
        yield row(work, ours, "NetworkX, a weight function", theirs, target)

    nodes = range(bench.n)
    for work, by_dgl, name, by_networkx in (
        (
            "Summing the costs over `edges()`",
            lambda: sum(edge.cost for edge in graph.edges()),
            "NetworkX `edges(data=True)`",
            lambda: sum(data["weight"] for _, _, data in peer.edges(data=True)),
        ),
        (
            "The same over `out_edges(n)` of every node",
            lambda: sum(edge.cost for node in nodes for edge in graph.out_edges(node)),
            "NetworkX `out_edges(n, data=True)`",
            lambda: sum(d["weight"] for n in nodes for _, _, d in peer.out_edges(n, data=True)),
        ),
    ):
        (ours, expected), (theirs, found) = in_turns(by_dgl, by_networkx)
        agree("NetworkX", found, expected)
        yield row(work, ours, name, theirs, 2)


def spanning(bench: Bench) -> Iterator[str]:
    graph, matrix = dgl.open(bench.path), bench.matrix(bench.costs)
    two_way = dgl.open(bench.saved(dgl.to_undirected(graph), "two-way.dgl"))
    # Each street once, at the lesser of its costs, which is SciPy's fastest form.
    a, b, costs = two_way.to_arrays()
    low, high = np.minimum(a, b) - 1, np.maximum(a, b) - 1
    order = np.lexsort((costs, high, low))
    order = order[np.unique(low[order] * bench.n + high[order], return_index=True)[1]]
    ends = low[order].astype(np.int32), high[order].astype(np.int32)
    triangle = sparse.csr_array((costs[order].astype(float), ends), matrix.shape)
    (ours, forest), (theirs, found) = in_turns(
        lambda: dgl.minimum_spanning(two_way),
        lambda: csgraph.minimum_spanning_tree(triangle),
        repeats=9,
    )
    agree("SciPy", found.sum(), forest.total_cost)
    yield row("`minimum_spanning`, undirected", ours, "SciPy", theirs, 2)

    (ours, labels), (theirs, (count, found)) = in_turns(
        lambda: dgl.components(graph, strong=True),
        lambda: csgraph.connected_components(matrix, connection="strong"),
        repeats=9,
    )
    agree(
        "SciPy", [count, len(np.unique(found * np.int64(count) + labels))], [labels.max() + 1] * 2
    )
    yield row("`components(strong=True)`", ours, "SciPy", theirs, 1.2)

    root = int(bench.main_nodes[0])
    for span, by_scipy in (
        (dgl.depth_spanning, csgraph.depth_first_tree),
        (dgl.breadth_spanning, csgraph.breadth_first_tree),
    ):
        (ours, tree), (theirs, found) = in_turns(
            lambda span=span: span(graph, root),
            lambda by_scipy=by_scipy: by_scipy(matrix, root - 1),
            repeats=9,
        )
        agree("SciPy", np.sort(found.indices) + 1, np.sort(tree.to_arrays()[1]))
        yield row(f"`{span.__name__}`", ours, f"SciPy `{by_scipy.__name__}`", theirs, 1)


def dglib_files(bench: Bench) -> Iterator[str]:
    for version in (1, 2) if bench.has_dglib else ():
        path = bench.dglib_file(version)
        (ours, graph), (theirs, real) = in_turns(
            lambda path=path: dgl.load(path), lambda path=path: RealGraph.read(path), repeats=9
        )
        agree("DGLib", real.get("dglGet_EdgeCount"), graph.edge_count)
        agree("The benchmark's graph", bench.graph.total_cost, graph.total_cost)
        yield within(f"Loading a DGLib file, version {version}", ours, "`dglRead`", theirs, 3)


def other_costs_and_threads(bench: Bench) -> Iterator[str]:
    graph = dgl.open(bench.path)
    starts = np.random.default_rng(9).choice(bench.main_nodes, 40).tolist()
    (ours, found), (theirs, expected) = in_turns(
        lambda: [dgl.distances(graph, start, costs=bench.costs) for start in starts[:5]],
        lambda: [dgl.distances(graph, start) for start in starts[:5]],
        repeats=9,
    )
    agree("The stored costs", expected, found)
    yield within("One to all with `costs=`", ours / 5, "the stored costs", theirs / 5, 1.3)

    def search(start: int) -> float:
        return dgl.distances(graph, start)[starts[0] - 1]

    with ThreadPoolExecutor(1) as one, ThreadPoolExecutor(2) as two:
        (ours, found), (theirs, expected) = in_turns(
            lambda: list(two.map(search, starts)), lambda: list(one.map(search, starts)), repeats=7
        )
    agree("One thread", expected, found)
    yield row(f"{len(starts)} searches to all, on two threads", ours, "one thread", theirs, 1.7)


JOBS = {
    "clips": clips_and_traversers,
    "spanning": spanning,
    "dglib": dglib_files,
    "costs": other_costs_and_threads,
}
