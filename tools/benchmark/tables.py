"""From a file of edges to a FLAT graph, and the same at ten times the size."""

from __future__ import annotations

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow
import pyarrow.csv
import pyarrow.parquet

import dgl
from dgl.flat.file import codec
from dgl.storage import storage_of

from benchmark.timing import agree, apart, bound, memory, row, timed


def _load(path: Path) -> tuple[float, float, float]:
    """In a fresh process: the seconds, the peak megabytes, and the store's."""
    pyarrow.set_cpu_count(1)
    seconds, graph = timed(lambda: dgl.load(path), 3)
    return seconds, memory("VmHWM"), codec.sizes(storage_of(graph).contents())["total"] / 1e6


def _write(bench: Any, times: int) -> dict[str, Path]:
    shifts = np.repeat(np.arange(times) * bench.n, len(bench.costs))
    a, b, costs = (np.tile(each, times) for each in (bench.sources, bench.targets, bench.costs))
    table = pyarrow.table({"source": a + shifts, "target": b + shifts, "cost": costs})
    paths = {name: bench.folder / f"{times}.{name.lower()}" for name in ("CSV", "Parquet")}
    pyarrow.csv.write_csv(table, paths["CSV"])
    pyarrow.parquet.write_table(table, paths["Parquet"])
    return paths


def tables(bench: Any) -> Iterator[str]:
    import networkx

    pyarrow.set_cpu_count(1)
    paths, total = _write(bench, 1), bench.graph.total_cost

    def by_networkx() -> Any:
        with paths["CSV"].open("rb") as file:
            file.readline()
            return networkx.read_edgelist(file, None, ",", networkx.DiGraph, int, [("cost", int)])

    def by_hand() -> dgl.FlatGraph:
        table = pyarrow.parquet.read_table(paths["Parquet"])
        return dgl.FlatGraph.from_arrays(*(column.to_numpy() for column in table.columns))

    ours, graph = timed(lambda: dgl.load(paths["CSV"]))
    theirs, peer = timed(by_networkx, 3)
    agree("NetworkX", [len(peer), total], [graph.node_count, graph.total_cost])
    del peer
    yield row("CSV", ours, "NetworkX `read_edgelist`", theirs, 3)
    dgl.save(bench.graph, bench.folder / "graph.gr")
    ours, graph = timed(lambda: dgl.load(bench.folder / "graph.gr"))
    agree("The graph", total, graph.total_cost)
    yield bound("DIMACS", ours, 1, " s")
    (ours, graph), (theirs, _) = timed(lambda: dgl.load(paths["Parquet"]), 9), timed(by_hand, 9)
    agree("The graph", total, graph.total_cost)
    yield row("Parquet", ours, "pyarrow and `from_arrays`", theirs, 0.5)
    for name, large in _write(bench, 10).items():
        (once, _, _), (seconds, peak, size) = apart(_load, paths[name]), apart(_load, large)
        yield f"| {name}, ten times the edges | {seconds / once:.1f}x the time | | | | about 10x |"
        yield bound("Its peak memory, over the store's size", peak / size, 5, "x")


JOBS = {"tables": tables}
