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


JOBS = {"scale": scale}
