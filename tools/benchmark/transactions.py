"""Commits beside SQLite's, on the same disk, and reading a store that has a log."""

from __future__ import annotations

import sqlite3
import statistics
import time
from collections.abc import Callable, Iterator
from contextlib import closing
from pathlib import Path
from typing import Any

import numpy as np

import dgl
from dgl.flat.file import disk

from benchmark.bench import Bench
from benchmark.timing import agree, figure, in_turns, row, timed, within

LARGE = 10_000_000  # edges
ROUNDS, COMMITS_A_ROUND = 20, 100
BATCH = 10_000  # edges in one commit
LOGGED_COMMITS = 1000


def copies(bench: Bench, count: int) -> dgl.FlatGraph:
    """So many copies of the graph, side by side."""
    shifts = np.repeat(np.arange(count) * bench.n, len(bench.costs))
    sources, targets, costs = (
        np.tile(each, count) for each in (bench.sources, bench.targets, bench.costs)
    )
    nodes = np.arange(1, count * bench.n + 1)
    return dgl.FlatGraph.from_arrays(sources + shifts, targets + shifts, costs, nodes=nodes)


def random_edges(graph: dgl.Graph, count: int) -> list[list[int]]:
    """Each is a source, a target and a cost, which is too high for a short route to take it."""
    ends = np.random.default_rng(4).integers(1, graph.node_count + 1, (count, 2)).tolist()
    return [[*pair, 10**8] for pair in ends]


def as_database(graph: dgl.FlatGraph, path: Path) -> sqlite3.Connection:
    """An edge table with an index on each end, in WAL mode with synchronous=FULL."""
    database = sqlite3.connect(path, isolation_level=None)
    database.execute("PRAGMA journal_mode=OFF")  # only while it is filled
    database.execute("CREATE TABLE edges (id INTEGER PRIMARY KEY, source, target, cost)")
    database.execute("BEGIN")
    arrays = graph.to_arrays()
    for start in range(0, graph.edge_count, 1 << 20):
        rows = zip(*(each[start : start + (1 << 20)].tolist() for each in arrays), strict=True)
        database.executemany("INSERT INTO edges VALUES (NULL, ?, ?, ?)", rows)
    database.execute("CREATE INDEX by_source ON edges (source)")
    database.execute("CREATE INDEX by_target ON edges (target)")
    database.execute("COMMIT")
    assert database.execute("PRAGMA journal_mode=WAL").fetchone() == ("wal",)
    database.execute("PRAGMA synchronous=FULL")
    return database


def _beside_sqlite(bench: Bench, graph: dgl.FlatGraph) -> Iterator[str]:
    path, peer_path = bench.saved(graph, "commits.dgl"), bench.folder / "commits.sqlite"
    # The first rounds are not timed: SQLite's log then has its full size, and is written over,
    # which is quicker than making it longer.
    warm_up = 5
    edges = random_edges(graph, (warm_up + ROUNDS) * COMMITS_A_ROUND)
    with (
        dgl.connect(path) as store,
        closing(as_database(graph, peer_path)) as database,
        open(bench.folder / "appended", "wb", buffering=0) as scratch,
    ):

        def ours(edge: list[int]) -> None:
            with store.transaction() as tree:
                tree.add_edge(*edge)

        def theirs(edge: list[int]) -> None:  # one statement, which is a transaction by itself
            database.execute("INSERT INTO edges VALUES (NULL, ?, ?, ?)", edge)

        def bare(edge: list[int]) -> None:  # what the disk takes to make a file longer
            scratch.write(bytes(64))
            disk.sync(scratch.fileno(), data_only=True)

        times: dict[Callable[[Any], None], list[float]] = {ours: [], theirs: [], bare: []}
        for start in range(0, len(edges), COMMITS_A_ROUND):
            for commit, taken in times.items():
                for edge in edges[start : start + COMMITS_A_ROUND]:
                    began = time.perf_counter()
                    commit(edge)
                    taken.append(time.perf_counter() - began)
        snapshot = store.snapshot()
        totals = database.execute("SELECT count(*), sum(cost) FROM edges").fetchone()
        agree("SQLite", totals, (snapshot.edge_count, snapshot.total_cost))
        last = database.execute("SELECT * FROM edges ORDER BY id DESC LIMIT 1").fetchone()
        agree("SQLite", last, snapshot.edges().last()[:4])
    peer_path.unlink()
    for name, average in (("median", statistics.median), ("mean", statistics.mean)):
        a, b, _ = (average(taken[warm_up * COMMITS_A_ROUND :]) for taken in times.values())
        work = f"Commit one edge to {graph.edge_count:,}, {name}"
        yield within(work, a, "SQLite", b, 1.3, "µs")
    floor = statistics.median(times[bare])
    yield f"| A bare append and sync in those runs, median | {figure(floor, 'µs')} | | | | |"


def one_edge(bench: Bench) -> Iterator[str]:
    yield from _beside_sqlite(bench, bench.graph)


def one_edge_of_many(bench: Bench) -> Iterator[str]:
    yield from _beside_sqlite(bench, copies(bench, -(-LARGE // bench.graph.edge_count)))


def many_edges(bench: Bench) -> Iterator[str]:
    edges, repeats = random_edges(bench.graph, BATCH), 15
    paths = [bench.saved(bench.graph, f"batch{k}.dgl") for k in range(2 * repeats)]
    for label, attrs in (("", None), (", with attributes", {"name": "Quay", "lanes": 2})):

        def on_tree(attrs: Any = attrs) -> Any:
            tree = dgl.open(bench.path).unflatten()
            for source, target, cost in edges:
                tree.add_edge(source, target, cost, attrs)
            return tree

        def committed(attrs: Any = attrs) -> Any:
            store = dgl.connect(paths.pop())
            with store.transaction() as tree:
                for source, target, cost in edges:
                    tree.add_edge(source, target, cost, attrs)
            return store

        (ours, store), (theirs, tree) = in_turns(committed, on_tree, repeats=repeats)
        agree("The TREE", tree.flatten().to_arrays(), store.snapshot().flatten().to_arrays())
        work = f"Commit {BATCH:,} edges at once{label}"
        yield within(work, ours, "The same edits on a TREE", theirs, 1.3)


def _with_log(bench: Bench, graph: dgl.FlatGraph, name: str) -> Path:
    path = bench.saved(graph, name)
    with dgl.connect(path) as store:
        for edge in random_edges(graph, LOGGED_COMMITS):
            with store.transaction() as tree:
                tree.add_edge(*edge)
    return path


def reading(bench: Bench) -> Iterator[str]:
    source = int(bench.main_nodes[len(bench.main_nodes) // 2])
    search = iter(dgl.Search(bench.graph, source))
    target = [next(search) for _ in range(50)][-1][0]  # the fiftieth nearest node
    path = _with_log(bench, bench.graph, "logged.dgl")
    large = _with_log(bench, copies(bench, 10), "logged10.dgl")

    def route(path: Path) -> float:
        with dgl.connect(path) as store:
            return dgl.shortest_path(store.snapshot(), source, target).cost

    (ours, cost), (on_large, large_cost) = in_turns(
        lambda: route(path), lambda: route(large), repeats=41
    )
    (loading, loaded), (plain, _), (opening, _) = in_turns(
        lambda: dgl.load(path), lambda: dgl.load(bench.path), lambda: dgl.open(path), repeats=9
    )
    agree("`load`", [dgl.shortest_distance(loaded, source, target)] * 2, [cost, large_cost])
    agree("`load`", loaded.edge_count, bench.graph.edge_count + LOGGED_COMMITS)
    work = f"Connect, snapshot and a short route, with {LOGGED_COMMITS:,} commits in the log"
    yield row(work, ours, "`load` of that file", loading, 10)
    yield row(work, ours, "`load` of the file without its log", plain)
    # The two differ by less than the timer's noise, for which a twentieth is allowed.
    yield within("The same on ten times the graph", on_large, "The graph once", ours, 1.05)
    yield f"| `dgl.open` of that file | {figure(opening, 'ms')} | | | | |"
    with dgl.connect(path) as store:
        yield f"| Its checkpoint | {figure(timed(store.checkpoint, 1)[0], 'ms')} | | | | |"


def finding(bench: Bench) -> Iterator[str]:
    graph = bench.graph.with_costs("cost")
    names = np.array([f"Street {k}" for k in range(10_000)], object)
    picks = np.random.default_rng(5).integers(0, len(names), graph.edge_count)
    graph.edge_attrs.update(name=names[picks], number=picks)
    scanned = dgl.open(bench.saved(graph, "scanned.dgl"))
    graph.prioritize_edges("name")
    ordered = dgl.open(bench.saved(graph, "ordered.dgl"))
    texts = names[picks].astype(str)
    for work, found_in, where, compare in (
        ("an integer, by a scan", scanned, {"number": 77}, lambda: picks == 77),
        ("a text, by a scan", scanned, {"name": "Street 77"}, lambda: texts == "Street 77"),
        ("a text, by a prioritizer", ordered, {"name": "Street 77"}, lambda: texts == "Street 77"),
    ):
        (ours, found), (theirs, rows) = in_turns(
            lambda g=found_in, where=where: [edge.id for edge in g.edges(where=where)],
            lambda compare=compare: np.flatnonzero(compare()),
            repeats=15,
        )
        agree("NumPy", graph.edge_ids[rows], found)
        yield row(f"`where=` of {work}", ours, "NumPy's `==` on the column", theirs)


JOBS = {
    "commit": one_edge,
    "commit-large": one_edge_of_many,
    "commit-batch": many_edges,
    "snapshot": reading,
    "where": finding,
}
