"""Access, centrality, flow, other routes and rivers, beside the usual libraries for them."""

from __future__ import annotations

import contextlib
import os
from collections.abc import Iterator
from functools import partial

import networkit
import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

import dgl
from dgl import network

from benchmark.bench import Bench
from benchmark.timing import agree, figure, in_turns, row, timed
from road_files import braided_river

MAX_EXACT_NODES = 20_000  # for betweenness, which takes a search from each


@contextlib.contextmanager
def _silently() -> Iterator[None]:
    """pandana prints from C++."""
    saved = os.dup(1)
    with open(os.devnull, "w") as nowhere:
        os.dup2(nowhere.fileno(), 1)
        try:
            yield
        finally:
            os.dup2(saved, 1)
            os.close(saved)


def access(bench: Bench) -> Iterator[str]:
    import pandana
    import pandas

    if bench.points is None:
        return
    graph, random = bench.graph, np.random.default_rng(1)
    x, y = (pandas.Series(axis.astype(float)) for axis in bench.points.T)
    sources, targets, costs = map(pandas.Series, bench.cheapest(bench.costs))
    with _silently():
        preparing, peer = timed(
            lambda: pandana.Network(x, y, sources, targets, costs.to_frame(), twoway=False), 1
        )
    yield f"| pandana's preparing, which no row counts | | pandana | {figure(preparing, 's')} | | |"

    shops = random.choice(bench.n, 500, replace=False)
    peer.set_pois("shops", 3000, 3, x[shops], y[shops])
    at = peer.get_node_ids(x[shops], y[shops]).to_numpy() + 1  # two nodes may share a point
    (ours, (found, _)), (theirs, expected) = in_turns(
        lambda: network.nearest(graph, None, at, 3, 3000, workers=1),
        lambda: peer.nearest_pois(3000, "shops", 3),
    )
    agree("pandana", expected.to_numpy(), found.clip(max=3000))
    yield row("Every node: the nearest 3 of 500 within 3,000", ours, "pandana", theirs, 5)

    firms, jobs = random.integers(0, bench.n, 20_000), random.integers(1, 50, 20_000)
    peer.set(pandas.Series(firms), pandas.Series(jobs.astype(float)), "jobs")
    (ours, found), (theirs, expected) = in_turns(
        lambda: network.accessibility(graph, None, firms + 1, 1000, jobs, workers=1),
        lambda: peer.aggregate(1000, "sum", "flat", name="jobs"),
        repeats=3,
    )
    agree("pandana", expected.to_numpy(), found)
    yield row("Every node: 20,000 jobs within 1,000", ours, "pandana", theirs, 10)
    preparing, _ = timed(lambda: peer.precompute(1000), 1)
    theirs, expected = timed(lambda: peer.aggregate(1000, "sum", "flat", name="jobs"), 3)
    agree("pandana", expected.to_numpy(), found)
    yield row("The same", ours, f"pandana, after {figure(preparing, 's')} of `precompute`", theirs)


def betweenness(bench: Bench) -> Iterator[str]:
    if bench.n > MAX_EXACT_NODES:
        return
    sources, targets, costs = bench.cheapest(bench.costs)
    graph = dgl.FlatGraph.from_arrays(sources, targets, costs.astype(bench.costs.dtype))
    by_igraph, by_networkit = bench.igraph, bench.networkit
    (ours, found), (shared, found_by_two), *peers = in_turns(
        lambda: dgl.betweenness(graph, workers=1),
        lambda: dgl.betweenness(graph, workers=2),
        lambda: by_igraph.betweenness(weights="weight"),
        lambda: networkit.centrality.Betweenness(by_networkit).run().scores(),
        repeats=7,
    )
    agree("dgl on two threads", found_by_two, found)
    for name, (theirs, expected) in zip(("igraph", "NetworKit"), peers, strict=True):
        agree(name, expected, found)
        yield row("Betweenness", ours, name, theirs, 1.5)
    yield row("Betweenness on two threads", shared, "dgl on one", ours, 1.7)


def flow(bench: Bench) -> Iterator[str]:
    """The mean over random pairs. The costs are the capacities, and parallel edges add up."""
    ends = (bench.sources - 1).astype(np.int32), (bench.targets - 1).astype(np.int32)
    matrix = sparse.csr_array((bench.costs.astype(np.int32), ends), (bench.n, bench.n))
    pairs = np.random.default_rng(1).choice(bench.main_nodes, (10, 2), replace=False).tolist()
    (ours, found), (theirs, expected) = in_turns(
        lambda: [dgl.max_flow(bench.graph, a, b).value for a, b in pairs],
        lambda: [csgraph.maximum_flow(matrix, a - 1, b - 1).flow_value for a, b in pairs],
        repeats=3,
    )
    agree("SciPy", expected, found)
    yield row("A maximum flow", ours / len(pairs), "SciPy", theirs / len(pairs), 1.5)


def paths(bench: Bench) -> Iterator[str]:
    """The mean over random pairs, without parallel edges, which SciPy cannot hold."""
    sources, targets, costs = bench.cheapest(bench.costs)
    graph = dgl.FlatGraph.from_arrays(sources, targets, costs.astype(bench.costs.dtype))
    matrix = bench.matrix(bench.costs)
    pairs = (np.random.default_rng(1).choice(bench.main_nodes, (3, 2), replace=False) - 1).tolist()
    ours, found = timed(lambda: [dgl.shortest_paths(graph, a, b, 5) for a, b in pairs])
    theirs, expected = timed(lambda: [csgraph.yen(matrix, a, b, 5) for a, b in pairs], 1)
    agree("SciPy", np.concatenate(expected), [path.cost for each in found for path in each])
    yield row("The 5 cheapest paths", ours / len(pairs), "SciPy `yen`", theirs / len(pairs), 20)


def rivers(bench: Bench) -> Iterator[str]:
    """Made-up rivers, in which 3% of the nodes fork."""
    small, large = braided_river(100_000), braided_river(1_000_000)
    for name, work in (
        ("accumulate", lambda river: network.accumulate(river, np.ones(river.edge_count))),
        ("stream_order", network.stream_order),
        ("topological_order", dgl.topological_order),
    ):
        (ours, _), (once, _) = in_turns(partial(work, large), partial(work, small))
        yield row(f"`{name}` of a million reaches", ours, "ten times that of 100,000", 10 * once)


JOBS = {
    "access": access,
    "betweenness": betweenness,
    "flow": flow,
    "paths": paths,
    "rivers": rivers,
}
