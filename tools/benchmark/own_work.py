"""dgl's side of the benchmark's rows, through public names alone, so that any release can run it.

It prints the names of its works. For each name that it is then sent, it prints the seconds for one
call and a number that stands for the answer.
"""

from __future__ import annotations

import sys
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.sparse import csgraph

import dgl
from dgl import network

from benchmark.timing import timed
from road_files import read_roads


def works(file: str) -> dict[str, tuple[Callable[[], Any], int]]:
    """Each work returns its answers, and comes with the number of calls that it makes."""
    flat = read_roads(file)[0]
    random, arrays = np.random.default_rng(7), flat.to_arrays()
    labels = dgl.components(flat, strong=True)
    main = flat.node_ids[labels == np.bincount(labels).argmax()]
    sources, targets = random.choice(main, (2, 10_000))
    pairs = list(zip(sources.tolist(), targets.tolist(), strict=True))
    floats = flat.with_costs(arrays[2] * random.uniform(0.9, 1.1, flat.edge_count))
    dgl.save(flat, "graph.dgl")
    dgl.save(flat, "graph.csv")
    dgl.save(dgl.build_index(flat), "indexed.dgl")
    graph, indexed = dgl.open("graph.dgl"), dgl.open("indexed.dgl")
    edges = list(zip(*(array[:100_000].tolist() for array in arrays), strict=True))

    def to_all(graph: dgl.FlatGraph) -> list[float]:
        return [dgl.distances(graph, a)[b - 1] for a, b in pairs[:5]]

    def add_edges() -> int:
        tree = dgl.TreeGraph()
        for source, target, cost in edges:
            tree.add_edge(source, target, cost=cost)
        return tree.out_degree(source)

    def edit() -> float:
        tree = dgl.open("graph.dgl").unflatten()
        for edge_id, (source, target) in enumerate(pairs[:500], 1):
            tree.remove_edge(edge_id)
            tree.add_edge(source, target, 100)
        return tree.flatten().total_cost

    def reopen() -> list[float]:
        return [dgl.shortest_path(dgl.open("indexed.dgl"), a, b).cost for a, b in pairs[:50]]

    # SciPy picks the ends, since two releases may take different routes where those tie.
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # of parallel edges, which no cheapest route needs
        matrix_of_costs, routes = dgl.to_scipy(flat), []
    for a, b in pairs[:100]:
        way, before = [a - 1], csgraph.dijkstra(matrix_of_costs, True, b - 1, True)[1]
        while len(way) <= 300 and before[way[-1]] >= 0:
            way.append(before[way[-1]])
        if len(way) > 300:
            routes.append(dgl.shortest_path(graph, int(way[-1]) + 1, a))

    def steps() -> list[float]:
        return [route.steps()[-1].distance for route in routes[:50]]

    def matrix() -> np.ndarray:
        return dgl.distance_matrix(indexed, sources[:1000], targets[:1000], workers=1)[0]

    return {
        "`dgl.open`": (lambda: [dgl.open("graph.dgl").close() or 0 for _ in range(200)], 200),
        "One to all": (lambda: to_all(graph), 5),
        "One to all, float costs": (lambda: to_all(floats), 5),
        "Random pair": (lambda: [dgl.shortest_distance(graph, a, b) for a, b in pairs[:40]], 40),
        "`from_arrays`": (lambda: dgl.FlatGraph.from_arrays(*arrays).edge_count, 1),
        "`add_edge`": (add_edges, len(edges)),
        "Open, `unflatten`, 1,000 edits, `flatten`": (edit, 1),
        "CSV": (lambda: dgl.load("graph.csv").edge_count, 1),
        "`path.steps()` of a route of 300 edges": (steps, len(routes[:50])),
        "Index: build": (lambda: dgl.build_index(flat).node_count, 1),
        "Index: one distance": (
            lambda: [dgl.shortest_distance(indexed, a, b) for a, b in pairs],
            len(pairs),
        ),
        "Index: one path": (
            lambda: [dgl.shortest_path(indexed, a, b).nodes[-1] for a, b in pairs],
            len(pairs),
        ),
        "Index: 10,000 pairs": (
            lambda: dgl.pair_distances(indexed, sources, targets, workers=1),
            1,
        ),
        "Index: 1000 x 1000 matrix": (matrix, 1),
        "Index: reopen and answer one route": (reopen, 50),
        "Index: one to all": (lambda: to_all(indexed), 5),
        "`allocate`": (lambda: network.allocate(indexed, sources[:50]).cost, 1),
        "`cost_bands`": (lambda: network.cost_bands(indexed, sources[:50], [500, 5000]).cost, 1),
        "`round_trip`, 200 stops": (lambda: network.round_trip(indexed, sources[:200]).cost, 1),
        "`steiner_tree`": (lambda: network.steiner_tree(graph, sources[:50]).total_cost, 1),
    }


def main() -> None:
    found = works(sys.argv[1])
    print(*found, sep="\t", flush=True)
    for line in sys.stdin:
        work, count = found[line.rstrip("\n")]
        seconds, answers = timed(work, 1)
        print(seconds / count, float(np.sum(answers)), flush=True)


if __name__ == "__main__":
    main()
