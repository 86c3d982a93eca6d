"""OpenStreetMap: its import, and routes that are audited by the raw tags and set beside OSRM's."""

from __future__ import annotations

import sys
import time
import warnings
from collections.abc import Iterator
from contextlib import closing
from pathlib import Path
from typing import Any

import numpy as np

import dgl
from dgl import network

from benchmark import osm_maps, osrm_peer
from benchmark.timing import apart, bound, memory, row, within
from osm_audit import Audit, audited

_ROUTES = 1000
_MODES = ("car", "bicycle", "foot")


def legality(bench: Any) -> Iterator[str]:
    """On each file of --maps."""
    for path in map(Path, bench.arguments.maps):
        for mode in _MODES:
            name = f"{path.name.partition('.')[0]}, {mode}"
            graph, routes, lengths, times = compare(path, mode)
            faults = audited(graph, Audit(path, mode), routes)
            print(f"{name}: {faults or 'no faults'}", file=sys.stderr)
            yield bound(
                f"{name}: routes of {len(routes):,} that break a rule", sum(faults.values()), 0, ""
            )
            share = np.mean(np.abs(lengths - 1) <= 0.05)
            yield f"| {name}: routes within 5% of OSRM's length | {share:.0%} | | | | |"
            if mode == "car":
                lead = 100 * (np.nanmedian(times) - 1)
                yield bound(f"{name}: median time, {lead:+.1f}% of OSRM's", abs(lead), 15, "%")


def compare(path: Path, mode: str) -> tuple[dgl.FlatGraph, list[dgl.Path], np.ndarray, np.ndarray]:
    """The graph, routes between random points, and their lengths and times over OSRM's."""
    graph = dgl.build_index(_load(path, profile=mode, cost="time"))
    nodes = np.random.default_rng(8).integers(0, graph.node_count, 8 * _ROUTES)
    x, y = (graph.node_attrs[axis][nodes] for axis in "xy")
    places = [each for each in network.snap(graph, x, y, main=True, limit=0) if each is not None]
    pairs = [pair for pair in zip(places[::2], places[1::2], strict=False) if pair[0] != pair[1]]
    pairs = pairs[:_ROUTES]
    routes = [dgl.shortest_path(graph, *pair) for pair in pairs]
    if None in routes:
        raise SystemExit(
            f"{path.name}, {mode}: there is no route between two points of the main network"
        )
    with closing(osrm_peer.Osrm(path, mode)) as osrm:
        _, answers = osrm.run("route", [[(each.x, each.y) for each in pair] for pair in pairs])
    theirs = np.array([each or (np.nan, np.nan) for each in answers])
    ours = np.array([(each.total("length"), each.cost) for each in routes])
    with np.errstate(invalid="ignore", divide="ignore"):
        return graph, routes, *(ours / theirs).T


def importing(bench: Any) -> Iterator[str]:
    """The benchmark's own roads, written as an OpenStreetMap file, and ten copies of them."""
    if bench.points is None:
        return
    segments, points = np.fromfile(bench.arguments.file, "<i4").reshape(-1, 2), bench.points
    one, ten = bench.folder / "one.osm.pbf", bench.folder / "ten.osm.pbf"
    osm_maps.write_roads(one, segments, points)
    apart(osm_maps.write_roads, ten, segments, points, 10)
    runs = [(apart(_import, one)[0], osrm_peer.extract_seconds(one)) for _ in range(3)]
    ours, theirs = np.median(runs, axis=0)
    yield row("Importing the map", ours, "`osrm extract`", theirs, 4, "s")
    seconds, peak, size = apart(_import, ten)
    yield within("Importing ten copies of it", seconds, "one", ours, 11, "s")
    yield bound(f"Their peak memory, {peak:,.0f} MB, over the store's size", peak / size, 2.5, "x")
    store = bench.saved(dgl.build_index(_load(one, cost="time", simplify=True)), "simple.dgl")
    folder = osrm_peer.prepared(one, "car").parent
    theirs = sum(each.stat().st_size for each in folder.glob("map.osrm*")) / 1e6
    yield row(
        "A simplified, indexed store", store.stat().st_size / 1e6, "OSRM's files", theirs, 2, "MB"
    )


def _load(path: Path, **options: Any) -> dgl.FlatGraph:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", dgl.LossWarning)
        return dgl.load(path, **options)


def _import(path: Path) -> tuple[float, float, float]:
    """The seconds to load and save it, the process's peak megabytes, and those of the store."""
    start, store = time.perf_counter(), path.with_suffix(".dgl")
    dgl.save(_load(path, cost="time"), store)
    return time.perf_counter() - start, memory("VmHWM"), store.stat().st_size / 1e6


JOBS = {"legality": legality, "import": importing}
