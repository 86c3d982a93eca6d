"""What turns and places add to a query, beside the same query without them."""

from __future__ import annotations

from collections.abc import Iterator
from pathlib import Path

import numpy as np

import dgl

from benchmark.bench import Bench
from benchmark.timing import agree, in_turns, row, within

BANNED_SHARE, PAIRS, SIDE = 0.02, 10_000, 1000


def with_bans(graph: dgl.FlatGraph, random: np.random.Generator) -> dgl.FlatGraph:
    """One banned turn, never a U-turn, at each of some random junctions."""
    bans: list[tuple[int, int]] = []
    for node in random.permutation(graph.node_ids).tolist():
        if len(bans) >= BANNED_SHARE * graph.node_count:
            break
        if graph.out_degree(node) > 2:
            turns = [
                (arriving.id, leaving.id)
                for arriving in graph.in_edges(node)
                for leaving in graph.out_edges(node)
                if leaving.target != arriving.source
            ]
            bans += [turns[random.integers(len(turns))]] if turns else []
    return graph.with_turns(bans)


def two_way_places(
    graph: dgl.FlatGraph, nodes: np.ndarray, random: np.random.Generator
) -> list[dgl.Place]:
    """For each node, a place on a street that leaves it, and on that street's way back."""
    places = []
    for node in nodes.tolist():
        edge = graph.out_edges(node).first()
        back = [each.id for each in graph.edges_between(edge.target, node) if each.id != edge.id]
        places.append(dgl.Place(edge.id, random.uniform(0.1, 0.9), back[0] if back else None))
    return places


def turns_and_places(bench: Bench) -> Iterator[str]:
    random = np.random.default_rng(6)
    banned = with_bans(bench.graph, random)
    graph = dgl.open(bench.saved(banned, "turns.dgl"))
    with_turns = bench.saved(dgl.build_index(banned), "indexed-turns.dgl")
    without = bench.saved(dgl.build_index(bench.graph), "indexed.dgl")
    indexed, indexed_without = dgl.open(with_turns), dgl.open(without)
    sources, targets = random.choice(bench.main_nodes, (2, PAIRS))
    starts, ends = (two_way_places(graph, nodes[:SIDE], random) for nodes in (sources, targets))
    nodes = list(zip(sources.tolist(), targets.tolist(), strict=True))
    places, count = list(zip(starts, ends, strict=True)), len(bench.pairs)

    def routes(pairs: list) -> list[float]:
        paths = (dgl.shortest_path(graph, a, b) for a, b in pairs[:count])
        return [path.cost if path else np.inf for path in paths]

    (ours, costs), (theirs, _) = in_turns(lambda: routes(places), lambda: routes(nodes))
    work = "No index: a route between two-way places"
    yield within(work, ours / count, "between nodes", theirs / count, 1.5)

    (ours, found), (theirs, _) = in_turns(
        lambda: [dgl.shortest_distance(indexed, a, b) for a, b in nodes],
        lambda: [dgl.shortest_distance(indexed_without, a, b) for a, b in nodes],
        repeats=9,
    )
    agree("Dijkstra's search", routes(nodes), found[:count])
    work = "Indexed: a distance with turns"
    yield within(work, ours / PAIRS, "without", theirs / PAIRS, 1.3, "µs")

    (ours, matrix), (theirs, _) = in_turns(
        lambda: dgl.distance_matrix(indexed, starts, ends, workers=1),
        lambda: dgl.distance_matrix(indexed, sources[:SIDE], targets[:SIDE], workers=1),
        repeats=9,
    )
    agree("Dijkstra's search", costs[:SIDE], matrix.diagonal()[:count])
    yield within(f"Indexed: {SIDE} x {SIDE} between places", ours, "between nodes", theirs, 2.5)

    def open_and_route(path: Path) -> list[dgl.Path | None]:
        return [dgl.shortest_path(dgl.open(path), a, b) for a, b in nodes[:20]]

    (ours, _), (theirs, _) = in_turns(
        lambda: open_and_route(with_turns), lambda: open_and_route(without), repeats=9
    )
    work = "Indexed: open and answer one route with turns"
    yield within(work, ours / 20, "without", theirs / 20, 3)

    tree, edge = graph.unflatten(), graph.edges().first()
    tree_without = dgl.open(bench.path).unflatten()
    (ours, _), (theirs, _) = in_turns(
        lambda: [dgl.shortest_path(tree, edge.source, edge.target) for _ in range(100)],
        lambda: [dgl.shortest_path(tree_without, edge.source, edge.target) for _ in range(100)],
    )
    work = "An unedited TREE with turns: adjacent nodes"
    yield row(work, ours / 100, "without", theirs / 100, unit="µs")


JOBS = {"turns": turns_and_places}
