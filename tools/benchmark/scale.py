"""Building, saving, mapping and routing on grids of 1, 10 and 100 million edges."""

from __future__ import annotations

import math
import multiprocessing
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numpy as np

import dgl
from dgl.storage import storage_of

from benchmark.timing import agree, apart, bound, memory

SIZES = (1, 10, 100)  # millions of edges


def _measured(work: Callable[[], Any]) -> tuple[Any, float, float]:
    """The result, the seconds, and the most megabytes that it added."""
    Path("/proc/self/clear_refs").write_text("5")
    before, start = memory(), time.perf_counter()
    return work(), time.perf_counter() - start, memory("VmHWM") - before


def _build_and_save(path: Path, side: int) -> dict[str, tuple[float, float]]:
    cells = np.arange(side * side, dtype=np.int32).reshape(side, side)
    a = np.concatenate([cells[1:].ravel(), cells[:, 1:].ravel()])
    b = np.concatenate([cells[:-1].ravel(), cells[:, :-1].ravel()])
    sources, targets = np.concatenate([a, b]), np.concatenate([b, a])
    costs = np.random.default_rng(0).uniform(1, 2, len(sources))
    x, y = np.divmod(cells.ravel().astype(float), side)
    columns = {
        "node_attrs": {"x": x, "y": y},
        "edge_attrs": {"time": costs / 14, "way": sources // 8},
    }
    graph, *built = _measured(lambda: dgl.FlatGraph.from_arrays(sources, targets, costs, **columns))
    return {"`from_arrays`": built, "`save`": _measured(lambda: dgl.save(graph, path))[1:]}


def _use(path: Path, side: int) -> dict[str, tuple[float, float]]:
    def short() -> Any:
        graph, middle = dgl.open(path), side * (side // 2) + side // 2
        return graph, dgl.shortest_path(graph, middle, middle + 20 * side + 20)

    (graph, route), *opened = _measured(short)
    found, *everywhere = _measured(lambda: dgl.distances(graph, route.nodes[0]))
    agree("The short route", route.cost, found[route.nodes[-1]])
    figures = {"`open` and a route of 40 edges": opened, "One to all": everywhere}
    return figures | {"`verify`": _measured(graph.verify)[1:]}


def _share(path: Path, together: Any, results: Any) -> None:
    """Read the whole file, and report this process's share of its resident pages."""
    graph = dgl.open(path)
    storage_of(graph).base.verify_checksums()
    together.wait()
    entry = Path("/proc/self/smaps").read_text().partition(str(path))[2]
    results.put(int(entry.partition("\nPss:")[2].split()[0]) * 1024)
    together.wait()


def _copies(path: Path) -> float:
    context = multiprocessing.get_context("spawn")
    together, results = context.Barrier(4), context.Queue()
    processes = [context.Process(target=_share, args=(path, together, results)) for _ in range(4)]
    for process in processes:
        process.start()
    shares = [results.get() for _ in processes]
    for process in processes:
        process.join()
    return sum(shares) / path.stat().st_size


def scale(bench: Any) -> Iterator[str]:
    path = bench.folder / "grid.dgl"
    for millions in SIZES:
        side = math.isqrt(millions * 250_000) + 1
        figures = apart(_build_and_save, path, side) | apart(_use, path, side)
        what = f"{millions} million edges, {path.stat().st_size / 2**30:.3g} GiB"
        for work, (seconds, added) in figures.items():
            yield f"| {what}: {work} | {seconds:.3g} s, {added:,.0f} MB | | | | |"
    yield bound(
        "Memory for `open` and that route", figures["`open` and a route of 40 edges"][1], 50, " MB"
    )
    yield bound("Copies of the file in four processes", _copies(path), 1.01, "")
    path.unlink()


def _joined_copies(graph: dgl.FlatGraph, side: int) -> dgl.FlatGraph:
    """A square of copies of a road network, each joined to its neighbours by 30 two-way roads."""
    sources, targets, costs = graph.to_arrays()
    cells = np.arange(side * side).reshape(side, side) * graph.node_count
    labels = dgl.components(graph)
    gates = np.random.default_rng(0).choice(
        graph.node_ids[labels == np.bincount(labels).argmax()], (4, 30)
    )
    here = np.concatenate(
        [cells[1:].reshape(-1, 1) + gates[0], cells[:, 1:].reshape(-1, 1) + gates[1]]
    ).ravel()
    there = np.concatenate(
        [cells[:-1].reshape(-1, 1) + gates[2], cells[:, :-1].reshape(-1, 1) + gates[3]]
    ).ravel()
    a, b = ((cells.reshape(-1, 1) + ends).ravel() for ends in (sources, targets))
    all_costs = np.r_[np.tile(costs, side * side), np.full(2 * len(here), costs.max())]
    return dgl.FlatGraph.from_arrays(np.r_[a, here, there], np.r_[b, there, here], all_costs)


def _index(path: Path) -> tuple[int, float, float]:
    import pymetis  # noqa: F401 (so that loading it is not counted)

    graph = dgl.load(path)
    indexed, seconds, added = _measured(lambda: dgl.build_index(graph))
    random = np.random.default_rng(0)
    ends = random.choice(graph.node_ids, 3), random.choice(graph.node_ids, 100)
    changes = dict.fromkeys(random.choice(graph.edge_ids, 100).tolist(), 99)
    for pair in ((graph, indexed), (graph.with_costs(changes), indexed.with_costs(changes))):
        agree("The plain search", *(dgl.distance_matrix(each, *ends) for each in pair))
    return graph.edge_count, seconds, added


def index_scale(bench: Any) -> Iterator[str]:
    """The graph itself, and if it is smaller, copies of it that have ten million edges."""
    side = math.ceil(math.sqrt(10**7 / bench.graph.edge_count))
    paths = [bench.path]
    if side > 2:
        paths.append(bench.saved(_joined_copies(bench.graph, side), "copies.dgl"))
    for path in paths:
        edges, seconds, added = apart(_index, path)
        each = f"{seconds / edges * 1e6:.2f} µs and {added / edges * 1e6:.0f} bytes an edge"
        yield f"| Index of {edges:,} edges | {seconds:.3g} s, {added:,.0f} MB | {each} | | | |"


JOBS = {"scale": scale, "index-scale": index_scale}
