"""Opening, searching, building and editing. Every job checks that the peers' answers are ours."""

from __future__ import annotations

import gc
import math
import pickle
import statistics
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import networkit
import networkx
import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

import dgl

from benchmark.bench import Bench
from benchmark.timing import agree, apart, memory, row, timed
from real_dglib import RealGraph

SLOW_SHARE = 5  # the slow peers route one in this many of the pairs, and so do we beside them


def opening(bench: Bench) -> Iterator[str]:
    def open_time(path: Path) -> float:
        return timed(lambda: [dgl.open(path).close() for _ in range(10)], 21)[0] / 10

    work, ours, folder = "`dgl.open`", open_time(bench.path), bench.folder
    sparse.save_npz(folder / "graph.npz", bench.matrix(bench.costs), compressed=False)
    theirs, _ = timed(lambda: [sparse.load_npz(folder / "graph.npz").nnz for _ in range(10)])
    yield row(work, ours, "SciPy `load_npz`", theirs / 10, 30)
    if bench.has_dglib:
        path = bench.dglib_file(2)
        theirs, graph = timed(lambda: RealGraph.read(path))
        agree("DGLib", graph.get("dglGet_EdgeCount"), bench.graph.edge_count)
        yield row(work, ours, "DGLib `dglRead`", theirs)
    kind = networkit.Format.NetworkitBinary
    networkit.writeGraph(bench.networkit, str(folder / "graph.nk"), kind)
    theirs, graph = timed(lambda: networkit.readGraph(str(folder / "graph.nk"), kind), 3)
    agree("NetworKit", graph.numberOfNodes(), bench.n)
    yield row(work, ours, "NetworKit binary", theirs)
    (folder / "graph.pickle").write_bytes(pickle.dumps(bench.networkx))
    theirs, _ = timed(lambda: pickle.loads((folder / "graph.pickle").read_bytes()), 1)
    yield row(work, ours, "NetworkX pickle", theirs)
    shifts = np.repeat(np.arange(10) * bench.n, len(bench.costs))
    sources, targets, costs = (np.tile(a, 10) for a in (bench.sources, bench.targets, bench.costs))
    large = bench.saved(dgl.FlatGraph.from_arrays(sources + shifts, targets + shifts, costs), "10")
    ours, theirs = np.median([(open_time(large), open_time(bench.path)) for _ in range(3)], axis=0)
    yield row("`dgl.open`, ten times the graph", ours, "dgl, the graph once", theirs)


def one_to_all(bench: Bench) -> Iterator[str]:
    starts = [source for source, _ in bench.pairs[:5]]

    def each(search: Callable[[int], Any], repeats: int) -> tuple[float, np.ndarray]:
        seconds, found = timed(lambda: [search(start) for start in starts], repeats)
        return seconds / len(starts), np.array(found, float)

    def by_networkit(start: int) -> np.ndarray:
        search = networkit.distance.Dijkstra(bench.networkit, start - 1, storePaths=False)
        search.run()
        return np.array(search.getDistances(asarray=True))

    def against_scipy(work: str, path: Path, costs: np.ndarray, target: float) -> Any:
        graph, matrix = dgl.open(path), bench.matrix(costs)
        ours, expected = each(lambda start: dgl.distances(graph, start), 5)
        theirs, found = each(lambda start: csgraph.dijkstra(matrix, indices=start - 1), 5)
        agree("SciPy", found, expected)
        yield row(work, ours, "SciPy", theirs, target)
        return ours, expected

    ours, expected = yield from against_scipy("One to all", bench.path, bench.costs, 2.5)
    graph = bench.igraph
    peers = {
        "NetworKit": by_networkit,
        "igraph": lambda s: graph.distances(s - 1, weights="weight")[0],
    }
    for name, search in peers.items():
        theirs, found = each(search, 3)
        agree(name, np.where(found > 1e300, np.inf, found), expected)
        yield row("One to all", ours, name, theirs)
    graph = bench.networkx
    theirs, found = timed(
        lambda: networkx.single_source_dijkstra_path_length(graph, starts[0] - 1), 1
    )
    agree("NetworkX", [found.get(node, math.inf) for node in range(bench.n)], expected[0])
    yield row("One to all", ours, "NetworkX", theirs)
    floats = bench.costs * np.random.default_rng(2).uniform(0.9, 1.1, len(bench.costs))
    path = bench.saved(bench.graph.with_costs(floats), "floats.dgl")
    yield from against_scipy("One to all, float costs", path, floats, 2)


def random_pairs(bench: Bench) -> Iterator[str]:
    graph, few = dgl.open(bench.path), bench.pairs[: max(len(bench.pairs) // SLOW_SHARE, 1)]

    def by_networkit(source: int, target: int) -> float:
        search.setSource(source - 1)
        search.setTarget(target - 1)
        search.run()
        return search.getDistance() if search.getDistance() < 1e300 else math.inf

    def by_networkx(source: int, target: int) -> float:
        try:
            return networkx.bidirectional_dijkstra(plain, source - 1, target - 1)[0]
        except networkx.NetworkXNoPath:
            return math.inf

    def by_igraph(source: int, target: int) -> float:
        return fast.distances(source - 1, target - 1, weights="weight")[0][0]

    def by_dglib(source: int, target: int) -> float:
        known = real.get("dglGetNode", source) and real.get("dglGetNode", target)
        return real.distance(source, target) if known else math.inf

    # With storePred=False, NetworKit 11 crashes.
    search = networkit.distance.BidirectionalDijkstra(bench.networkit, 0, 1, storePred=True)
    plain, fast = bench.networkx, bench.igraph
    peers = [("NetworKit bidirectional", by_networkit, bench.pairs, 4)]
    if bench.has_dglib:
        real = RealGraph.read(bench.dglib_file(1))
        peers.append(("DGLib version 1", by_dglib, bench.pairs, 30))
    peers += [("igraph", by_igraph, few, 0), ("NetworkX bidirectional", by_networkx, few, 0)]
    for name, route, pairs, target in peers:
        ours, expected = timed(lambda p=pairs: [dgl.shortest_distance(graph, *e) for e in p], 3)
        theirs, found = timed(lambda p=pairs, route=route: [route(*e) for e in p], 1)
        agree(name, found, expected)
        yield row("Random pair", ours / len(pairs), name, theirs / len(pairs), target)


def from_arrays(bench: Bench) -> Iterator[str]:
    arrays = bench.sources, bench.targets, bench.costs
    ours, graph = timed(lambda: dgl.FlatGraph.from_arrays(*arrays))
    ready = bench.sources - 1, bench.targets - 1, bench.costs.astype(float)
    theirs, peer = timed(lambda: bench.networkit_from(*ready), 3)
    agree("NetworKit", peer.totalEdgeWeight(), graph.total_cost)
    yield row("`from_arrays`", ours, "NetworKit `GraphFromCoo`", theirs, 10)


def _add_edges(library: str, path: Path) -> tuple[float, float, int]:
    """In a fresh process: the time, the megabytes gained and the edges that the graph has."""
    edges = list(zip(*(array.tolist() for array in dgl.open(path).to_arrays()), strict=True))
    gc.collect()
    before, start = memory(), time.perf_counter()
    if library == "dgl":
        graph = dgl.TreeGraph()
        for source, target, cost in edges:
            graph.add_edge(source, target, cost=cost)
        graph.out_degree(source)  # we link the edges to their nodes on the first read
    else:
        graph = networkx.MultiDiGraph()
        for source, target, cost in edges:
            graph.add_edge(source, target, weight=cost)
    seconds, gained = time.perf_counter() - start, memory() - before
    return seconds, gained, graph.edge_count if library == "dgl" else graph.number_of_edges()


def add_edge(bench: Bench) -> Iterator[str]:
    runs = {"dgl": [], "NetworkX": []}
    for library in [*runs] * 3:
        runs[library].append(apart(_add_edges, library, bench.path))
    ours, theirs = (np.median(each, axis=0) for each in runs.values())
    agree("NetworkX", theirs[2], ours[2])
    work, peer = f"{len(bench.edges):,} `add_edge` calls", "NetworkX MultiDiGraph"
    yield row(work, ours[0], peer, theirs[0], 1)
    yield row("Their memory", max(ours[1], 1e-3), peer, theirs[1], 1, "MB")


def editing(bench: Bench) -> Iterator[str]:
    generator = np.random.default_rng(3)
    removed = generator.permutation(bench.graph.edge_ids)[:500].tolist()
    added = generator.integers(1, bench.n + 100, (500, 2)).tolist()  # a few make new nodes

    def edit() -> dgl.FlatGraph:
        tree = dgl.open(bench.path).unflatten()
        for edge_id in removed:
            tree.remove_edge(edge_id)
        for source, target in added:
            tree.add_edge(source, target, 100)
        return tree.flatten()

    ours, graph = timed(edit)
    change = 100 * len(added) - bench.costs[np.array(removed) - 1].sum()
    agree("Arithmetic", bench.graph.total_cost + change, graph.total_cost)
    if bench.has_dglib:
        trees = (bench.dglib_tree(2) for _ in range(3))
        theirs = statistics.median(timed(lambda t=t: t.call("dglFlatten"), 1)[0] for t in trees)
        yield row("Open, `unflatten`, 1,000 edits, `flatten`", ours, "DGLib's flatten", theirs, 5)
    else:
        yield f"| Open, `unflatten`, 1,000 edits, `flatten` | {ours * 1000:.3g} ms | | | | |"


def file_size(bench: Bench) -> Iterator[str]:
    for version, most in ((1, 16), (2, 29)):
        arrays = bench.sources, bench.targets, bench.costs
        graph = dgl.FlatGraph.from_arrays(*arrays, version, nodes=bench.graph.node_ids)
        ours = bench.saved(graph, "sized.dgl").stat().st_size / graph.edge_count
        peer = " | | "
        if bench.has_dglib:
            theirs = bench.dglib_file(version).stat().st_size / graph.edge_count
            peer = f"DGLib | {theirs:.1f} | {theirs / ours:.1f}x"
        verdict = f"at most {most}: {'met' if ours <= most else 'MISSED'}"
        yield f"| Bytes an edge, version {version} | {ours:.1f} | {peer} | {verdict} |"


JOBS = {
    "open": opening,
    "one-to-all": one_to_all,
    "pair": random_pairs,
    "from-arrays": from_arrays,
    "add-edge": add_edge,
    "edit": editing,
    "size": file_size,
}
