"""The route index beside pandana, routingkit-cch and pyroutingkit, all on one thread."""

from __future__ import annotations

import math
import os
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
import pandana
import pandas
import pyroutingkit
import routingkit_cch
from scipy.sparse import csgraph

import dgl

from benchmark.bench import Bench
from benchmark.timing import agree, bound, in_turns, row, timed

PAIRS, SIDE = 10_000, 1000


@contextmanager
def silenced() -> Iterator[None]:
    """pandana prints from C++."""
    sys.stdout.flush()
    kept, null = os.dup(1), os.open(os.devnull, os.O_WRONLY)
    os.dup2(null, 1)
    try:
        yield
    finally:
        os.dup2(kept, 1)
        os.close(kept)
        os.close(null)


def drawn_points(bench: Bench) -> np.ndarray:
    """For the peers that need coordinates: a map drawn from the distances to 24 far-flung nodes."""
    graph = dgl.to_undirected(bench.graph)
    labels = dgl.components(graph)
    main = labels == np.bincount(labels).argmax()
    rows, nearest = [], np.where(main, np.inf, -1)
    for _ in range(24):
        rows.append(np.where(main, dgl.distances(graph, graph.node_ids[nearest.argmax()]), 0))
        nearest = np.minimum(nearest, rows[-1])
    squares = np.array(rows).T ** 2
    squares += squares.mean() - squares.mean(axis=0) - squares.mean(axis=1, keepdims=True)
    return np.linalg.svd(squares, full_matrices=False)[0][:, :2]


class Peers:
    """Each peer's index, and how long it took to build from arrays that were ready."""

    def __init__(self, bench: Bench) -> None:
        points = drawn_points(bench) if bench.points is None else bench.points
        points = (points - points.min(axis=0)) / np.ptp(points, axis=0).max()
        x, y = points.T.astype(np.float32, order="C")  # pyroutingkit ignores an array's strides
        tails, heads, self.costs = (a.astype(np.uint32) for a in bench.cheapest(bench.costs))
        lists = [array.tolist() for array in (tails, heads, y, x, self.costs)]
        # pandana holds costs in thousandths, in 32 bits.
        frame = pandas.DataFrame({"cost": (self.costs + 0.25) / 1000})
        columns = [pandas.Series(a) for a in (x, y, tails.astype(int), heads.astype(int))]

        def by_pandana() -> Any:
            with silenced():
                return pandana.Network(*columns, frame, twoway=False)

        def by_cch() -> Any:
            order = routingkit_cch.compute_order_inertial(bench.n, *lists[:4])
            return routingkit_cch.CCHMetric(routingkit_cch.CCH(order, *lists[:2], False), lists[4])

        def by_kit() -> Any:
            kit = pyroutingkit.CCH()
            kit.build_topology(tails, heads, y, x, node_count=bench.n)
            kit.customize_weights(self.costs)
            return kit

        self.seconds = {}
        self.seconds["pandana"], self.pandana = timed(by_pandana, 1)
        self.seconds["routingkit-cch"], self.cch = timed(by_cch, 1)
        self.seconds["pyroutingkit"], self.kit = timed(by_kit, 1)


def as_distances(found: Any) -> np.ndarray:
    """The peers mark "no route" by None, or by a number near the top of 31 or 32 bits."""
    values = np.array(found, float)
    return np.where(values < 2**31 - 1000, values, np.inf)


def contest(
    work: str,
    ours: Callable[[], Any],
    peers: dict[str, Callable[[], Any]],
    target: float,
    count: int = 1,
    unit: str = "ms",
) -> Iterator[str]:
    """The target is for the best peer."""
    (seconds, expected), *others = in_turns(ours, *peers.values())
    for name, (_, found) in zip(peers, others, strict=True):
        agree(name, as_distances(found), as_distances(expected))
    medians = {name: each / count for name, (each, _) in zip(peers, others, strict=True)}
    yield from ranked(work, seconds / count, medians, target, unit)


def ranked(
    work: str, ours: float, peers: dict[str, float], target: float, unit: str
) -> Iterator[str]:
    for place, name in enumerate(sorted(peers, key=peers.get)):
        yield row(work, ours, name, peers[name], 0 if place else target, unit)


def route_index(bench: Bench) -> Iterator[str]:
    seconds, indexed = timed(lambda: dgl.build_index(bench.graph), 3)
    path = bench.saved(indexed, "indexed.dgl")
    graph, peers = dgl.open(path), Peers(bench)
    yield from ranked("Build", seconds, peers.seconds, 2, "s")
    ends = np.random.default_rng(4).integers(0, bench.n, (PAIRS, 2))
    yield from single_routes(graph, peers, ends)
    yield from matrices(graph, peers, *ends[:SIDE].T.astype(np.uint32, order="C"))
    yield from reopening(bench, path, peers, *ends[0].tolist())
    matrix, starts = bench.matrix(bench.costs), ends[:5, 0].tolist()
    by_scipy = {"SciPy": lambda: [csgraph.dijkstra(matrix, indices=s) for s in starts]}
    yield from contest(
        "One to all", lambda: [dgl.distances(graph, s + 1) for s in starts], by_scipy, 10, 5
    )
    ratio = path.stat().st_size / bench.path.stat().st_size - 1
    yield bound("Index size, over the graph's", ratio, 1.5, "x")
    ours = dgl.pair_distances(graph, *(ends + 1).T)
    agree("The plain search", dgl.pair_distances(bench.graph, *(ends + 1).T), ours)
    yield f"| {PAIRS:,} random pairs | as the plain search | | | | |"


def single_routes(graph: dgl.FlatGraph, peers: Peers, ends: np.ndarray) -> Iterator[str]:
    theirs, ours = ends.tolist(), (ends + 1).tolist()
    query, kit, net = routingkit_cch.CCHQuery(peers.cch), peers.kit, peers.pandana.net

    def our_path(a: int, b: int) -> float:
        path = dgl.shortest_path(graph, a, b)
        return path.cost if path and path.nodes else math.inf

    def cch_path(a: int, b: int) -> float | None:
        result = query.run(a, b)
        return result.distance if result.node_path else None

    distances = {
        "routingkit-cch": lambda: [query.run(a, b).distance for a, b in theirs],
        "pandana": lambda: [round(1000 * net.shortest_path_distance(a, b, 0)) for a, b in theirs],
    }
    paths = {
        "routingkit-cch": lambda: [cch_path(a, b) for a, b in theirs],
        "pyroutingkit": lambda: [kit.query(a, b)[0] for a, b in theirs],
    }
    for work, run, rivals in (
        ("One distance", lambda: [dgl.shortest_distance(graph, a, b) for a, b in ours], distances),
        ("One path, nodes listed", lambda: [our_path(a, b) for a, b in ours], paths),
    ):
        yield from contest(work, run, rivals, 2, PAIRS, "µs")


def matrices(
    graph: dgl.FlatGraph, peers: Peers, sources: np.ndarray, targets: np.ndarray
) -> Iterator[str]:
    def by_cch() -> Any:
        pinned = routingkit_cch.CCHOneToMany(peers.cch, targets.tolist())
        return [pinned.distances_from(source) for source in sources.tolist()]

    def by_kit() -> Any:
        return np.reshape(peers.kit.distances_many_to_many(sources, targets), (SIDE, SIDE))

    yield from contest(
        f"{SIDE} x {SIDE} matrix",
        lambda: dgl.distance_matrix(graph, sources + 1, targets + 1, workers=1),
        {"routingkit-cch": by_cch, "pyroutingkit": by_kit},
        10,
    )


def reopening(bench: Bench, path: Any, peers: Peers, a: int, b: int) -> Iterator[str]:
    peers.kit.save_topology(str(bench.folder))

    def by_kit() -> float:
        kit = pyroutingkit.CCH()
        kit.load_topology(str(bench.folder))
        kit.customize_weights(peers.costs)
        return kit.query(a, b)[0]

    def ours() -> float:
        route = dgl.shortest_path(dgl.open(path), a + 1, b + 1)
        return route.cost if route else math.inf

    yield from contest("Reopen and answer one route", ours, {"pyroutingkit": by_kit}, 100)


JOBS = {"index": route_index}
