"""The route index beside routingkit-cch and pyroutingkit, all on one thread."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
import pyroutingkit
import routingkit_cch
from scipy.sparse import csgraph

import dgl

from benchmark.bench import Bench
from benchmark.timing import agree, bound, in_turns, row, timed, within

PAIRS, SIDE = 10_000, 1000
# The peers have only integers. Our float costs are theirs divided by this, so no float is whole.
DIVISOR = 7.3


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

        def by_cch() -> Any:
            order = routingkit_cch.compute_order_inertial(bench.n, *lists[:4])
            self.structure = routingkit_cch.CCH(order, *lists[:2], False)
            return routingkit_cch.CCHMetric(self.structure, lists[4])

        def by_kit() -> Any:
            kit = pyroutingkit.CCH()
            kit.build_topology(tails, heads, y, x, node_count=bench.n)
            kit.customize_weights(self.costs)
            return kit

        self.seconds = {}
        self.seconds["routingkit-cch"], self.cch = timed(by_cch, 1)
        self.seconds["pyroutingkit"], self.kit = timed(by_kit, 1)


def as_distances(found: Any) -> np.ndarray:
    """The peers mark "no route" by None, or by a number near the top of 31 or 32 bits."""
    values = np.array(found, float)
    return np.where(values < 2**31 - 1000, values, np.inf)


class Contest:
    """Our index with one kind of costs, beside the peers. A target is for the best peer."""

    def __init__(self, bench: Bench, peers: Peers, kind: str) -> None:
        self.bench, self.peers, self.kind = bench, peers, kind
        self.scale = DIVISOR if kind == "floats" else 1
        self.costs = bench.costs / DIVISOR if kind == "floats" else bench.costs
        self.plain = bench.graph.with_costs(self.costs)
        self.build_seconds, indexed = timed(lambda: dgl.build_index(self.plain), 3)
        self.path = bench.saved(indexed, f"{kind}.dgl")
        self.graph = dgl.open(self.path)
        self.ends = np.random.default_rng(4).integers(0, bench.n, (PAIRS, 2))

    def rows(self) -> Iterator[str]:
        yield from self.ranked("Build", self.build_seconds, self.peers.seconds, 10, "s")
        yield from self.single_routes()
        yield from self.matrices()
        yield from self.one_to_all()
        yield from self.reopening()
        yield from self.changes()
        plain_size = self.bench.saved(self.plain, "plain.dgl").stat().st_size
        ratio = self.path.stat().st_size / plain_size - 1
        if self.kind == "integers":
            yield bound("Index size over the graph's, integers", ratio, 2.5, "x")
        else:
            yield f"| Index size over the graph's, floats | {ratio:.3g}x | | | | |"
        self.check(self.graph, self.plain, 1000)

    def check(self, indexed: dgl.FlatGraph, plain: dgl.FlatGraph, count: int) -> None:
        sources, targets = self.ends[: count // 100, 0].repeat(100) + 1, self.ends[:count, 1] + 1
        agree(
            "The plain search",
            *(dgl.pair_distances(each, sources, targets) for each in (plain, indexed)),
        )

    def ranked(
        self, work: str, ours: float, peers: dict[str, float], target: float, unit: str
    ) -> Iterator[str]:
        best = min(peers, key=peers.get)
        yield row(f"{work}, {self.kind}", ours, best, peers[best], target, unit)

    def race(
        self,
        work: str,
        ours: Callable[[], Any],
        peers: dict[str, Callable[[], Any]],
        target: float,
        count: int = 1,
        unit: str = "ms",
    ) -> Iterator[str]:
        (seconds, expected), *others = in_turns(ours, *peers.values())
        for name, (_, found) in zip(peers, others, strict=True):
            agree(name, as_distances(found), np.multiply(expected, self.scale))
        medians = {name: each / count for name, (each, _) in zip(peers, others, strict=True)}
        yield from self.ranked(work, seconds / count, medians, target, unit)

    def single_routes(self) -> Iterator[str]:
        graph, theirs, ours = self.graph, self.ends.tolist(), (self.ends + 1).tolist()
        query, kit = routingkit_cch.CCHQuery(self.peers.cch), self.peers.kit
        sources, targets = (self.ends + 1).T

        def our_path(a: int, b: int) -> float:
            path = dgl.shortest_path(graph, a, b)
            return path.cost if path and path.nodes else math.inf

        def cch_path(a: int, b: int) -> float | None:
            result = query.run(a, b)
            return result.distance if result.node_path else None

        distances = {"routingkit-cch": lambda: [query.run(a, b).distance for a, b in theirs]}
        paths = {
            "routingkit-cch": lambda: [cch_path(a, b) for a, b in theirs],
            "pyroutingkit": lambda: [kit.query(a, b)[0] for a, b in theirs],
        }
        for work, run, rivals, target in (
            (
                "One distance",
                lambda: [dgl.shortest_distance(graph, a, b) for a, b in ours],
                distances,
                3,
            ),
            (
                "A distance in a batch",
                lambda: dgl.pair_distances(graph, sources, targets, workers=1),
                distances,
                4,
            ),
            ("One path, nodes listed", lambda: [our_path(a, b) for a, b in ours], paths, 3),
        ):
            yield from self.race(work, run, rivals, target, PAIRS, "µs")

    def matrices(self) -> Iterator[str]:
        sources, targets = self.ends[:SIDE].T.astype(np.uint32, order="C")
        values = np.random.default_rng(5).uniform(1, 2, len(self.costs)) * self.costs

        def ours(**options: Any) -> Any:
            return dgl.distance_matrix(self.graph, sources + 1, targets + 1, workers=1, **options)

        def by_cch() -> Any:
            pinned = routingkit_cch.CCHOneToMany(self.peers.cch, targets.tolist())
            return [pinned.distances_from(source) for source in sources.tolist()]

        def by_kit() -> Any:
            return np.reshape(self.peers.kit.distances_many_to_many(sources, targets), (SIDE, SIDE))

        yield from self.race(
            f"{SIDE} x {SIDE} matrix", ours, {"routingkit-cch": by_cch, "pyroutingkit": by_kit}, 20
        )
        first, _ = timed(lambda: ours(total=values), 1)
        (with_total, totals), (without, _) = in_turns(lambda: ours(total=values), ours)
        paths = (dgl.shortest_path(self.graph, a + 1, b + 1) for a, b in self.ends[:20].tolist())
        along_paths = [
            values[np.array(path.edges, int) - 1].sum() if path else math.inf for path in paths
        ]
        agree("The paths", along_paths, totals.diagonal()[:20])
        yield within(f"The matrix with `total=`, {self.kind}", with_total, "without", without, 3)
        yield within(f"Its first call in a process, {self.kind}", first, "without", without, 3)

    def one_to_all(self) -> Iterator[str]:
        matrix, starts = self.bench.matrix(self.bench.costs), self.ends[:5, 0].tolist()
        by_scipy = {"SciPy": lambda: [csgraph.dijkstra(matrix, indices=s) for s in starts]}
        yield from self.race(
            "One to all",
            lambda: [dgl.distances(self.graph, s + 1) for s in starts],
            by_scipy,
            15,
            5,
        )

    def reopening(self) -> Iterator[str]:
        folder, (a, b) = str(self.bench.folder), self.ends[0].tolist()
        self.peers.kit.save_topology(folder)

        def by_kit() -> float:
            kit = pyroutingkit.CCH()
            kit.load_topology(folder)
            kit.customize_weights(self.peers.costs)
            return kit.query(a, b)[0]

        def ours() -> float:
            route = dgl.shortest_path(dgl.open(self.path), a + 1, b + 1)
            return route.cost if route else math.inf

        yield from self.race("Reopen and answer one route", ours, {"pyroutingkit": by_kit}, 150)

    def changes(self) -> Iterator[str]:
        random = np.random.default_rng(6)
        factors = random.integers(2, 5, len(self.costs))
        costs, weights = (
            self.costs * factors,
            self.bench.cheapest(self.bench.costs * factors)[2].astype(int).tolist(),
        )

        def ten_changes() -> dict[int, float]:
            rows = random.integers(0, len(costs), 10).tolist()
            return {row + 1: costs.item(row) for row in rows}

        self.graph.with_costs(costs)  # the first call makes the plan that all later ones share
        (ours, changed), (theirs, metric), (ten, _) = in_turns(
            lambda: self.graph.with_costs(costs),
            lambda: routingkit_cch.CCHMetric(self.peers.structure, weights),
            lambda: self.graph.with_costs(ten_changes()),
            repeats=15,
        )
        query, pairs = routingkit_cch.CCHQuery(metric), self.ends[:100]
        found = as_distances([query.run(a, b).distance for a, b in pairs.tolist()])
        agree("routingkit-cch", found, dgl.pair_distances(changed, *(pairs + 1).T) * self.scale)
        yield within(f"All costs changed, {self.kind}", ours, "routingkit-cch", theirs, 2.5)
        yield row(f"Ten edges changed, {self.kind}", ten, "all", ours, 4)
        self.check(changed, self.plain.with_costs(costs), 500)
        indexed, plain = self.graph, self.plain
        for _ in range(5):
            changes = ten_changes() | {int(random.integers(1, len(costs))): math.inf}
            indexed, plain = indexed.with_costs(changes), plain.with_costs(changes)
        self.check(indexed, plain, 500)


def route_index(bench: Bench) -> Iterator[str]:
    peers = Peers(bench)
    for kind in ("integers", "floats"):
        yield from Contest(bench, peers, kind).rows()


JOBS = {"index": route_index}
