"""From coordinates to a line or a table, beside OSRM and shapely. All of it is by car."""

from __future__ import annotations

import sys
import time
import warnings
from collections.abc import Callable, Iterator
from contextlib import closing
from pathlib import Path
from typing import Any

import geopandas
import numpy as np
import shapely

import dgl
from dgl import network
from dgl.flat.spatial._shapes import scale_at

from benchmark import osm_maps
from benchmark.osrm_peer import Osrm
from benchmark.timing import apart, bound, in_turns, memory, row, run_apart, timed, within

_ROUTES, _SNAPS, _SIDE, _MANY, _REPEATS = 300, 2000, 200, 100_000, 7
_SCATTER = 30  # metres from a node of the main network, at which the points lie


def maps(bench: Any) -> Iterator[str]:
    """On each file of --maps."""
    for path in map(Path, bench.arguments.maps):
        yield from _beside_peers(bench, path, route_target=2)


def city(bench: Any) -> Iterator[str]:
    """On the benchmark's own roads, written as an OpenStreetMap file."""
    if bench.points is None:
        return
    path = bench.folder / Path(bench.arguments.file).name.replace(".gr.bin", ".osm.pbf")
    segments = np.fromfile(bench.arguments.file, "<i4").reshape(-1, 2)
    osm_maps.write_roads(path, segments, bench.points)
    yield from _beside_peers(bench, path, route_target=5)
    store = bench.folder / "points.dgl"
    ends = _points_near(store, 2)
    route = ["route", store, "--main", *("{},{}".format(*point) for point in ends)]
    (ours, _), (start, _) = in_turns(_command(route), _command(["--version"]), repeats=15)
    yield within("`dgl route` between points", ours, "`dgl --version`", start, 1.3)
    larger = bench.folder / "ten.dgl"
    apart(_write_ten_copies, store, larger)
    small, large = np.median(
        [[apart(_open_and_route, each, ends) for each in (store, larger)] for _ in range(9)], axis=0
    )
    work = "Open, snap and route on ten times the graph"
    yield within(work, large[0], "the graph itself", small[0], 1.5)
    yield bound(f"{work}: more resident", large[1] - small[1], 50, " MB")


def _beside_peers(bench: Any, path: Path, route_target: float) -> Iterator[str]:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", dgl.LossWarning)
        store = bench.saved(dgl.build_index(dgl.load(path, cost="time")), "points.dgl")
    graph, name = dgl.open(store), path.name.partition(".")[0]
    points = _points_near(store, _MANY)
    with closing(Osrm(path)) as osrm:
        pairs = points[: 2 * _ROUTES].reshape(-1, 2, 2).tolist()

        def route(a: list[float], b: list[float]) -> dgl.Path:
            found = dgl.shortest_path(graph, shapely.Point(a), shapely.Point(b))
            assert found.coordinates.shape[1] == 2
            return found

        times, (paths, theirs) = _race(
            lambda: [route(*pair) for pair in pairs], osrm, "route", pairs
        )
        lengths = [each.total("length") for each in paths]
        _check_near(
            f"{name}: routes' lengths",
            lengths,
            [each[0] if each else np.nan for each in theirs],
            0.05,
        )
        yield _row(
            f"{name}: two points to a route with its coordinates", times / _ROUTES, route_target
        )

        few = points[:_SNAPS].tolist()
        times, (places, offsets) = _race(
            lambda: [network.snap(graph, x, y) for x, y in few], osrm, "snap", few
        )
        _check_near(f"{name}: offsets", [place.offset for place in places], offsets, 0.02)
        yield _row(f"{name}: one snap", times / _SNAPS, 2)

        def table() -> np.ndarray:
            stops = geopandas.GeoSeries.from_xy(*points[:_SIDE].T, crs="EPSG:4326")
            return dgl.distance_matrix(graph, stops, stops, workers=1)

        times, (seconds, (theirs,)) = _race(table, osrm, "table", [points[:_SIDE].tolist()])
        # The two assume other speeds, so their times agree only roughly.
        _check_near(f"{name}: tables' times", seconds, np.array(theirs, float), 0.25, 0.85)
        yield row(f"{name}: {_SIDE} x {_SIDE} between points", times[0], "OSRM", times[1], 3)
    yield _beside_shapely(name, graph, points)


def _beside_shapely(name: str, graph: dgl.FlatGraph, points: np.ndarray) -> str:
    """The tree has each snappable street once, in local metres. Its points are made beforehand."""
    scale = np.array(scale_at(points[:, 1].mean()))
    nodes = np.column_stack([graph.node_attrs["x"], graph.node_attrs["y"]]) * scale
    ends = np.sort(np.searchsorted(graph.node_ids, graph.to_arrays()[:2]), axis=0)
    if "snappable" in graph.edge_attrs:
        ends = ends[:, graph.edge_attrs["snappable"]]
    tree = shapely.STRtree(shapely.linestrings(nodes[np.unique(ends, axis=1).T]))
    shapes = shapely.points(points * scale)
    (ours, places), (theirs, nearest) = in_turns(
        lambda: network.snap(graph, points[:, 0], points[:, 1]),
        lambda: tree.nearest(shapes),
        repeats=3,
    )
    offsets = shapely.distance(shapes, tree.geometries[nearest])
    if not np.allclose([place.offset for place in places], offsets, rtol=0.01, atol=0.01):
        raise SystemExit(f"{name}: shapely and dgl disagree")
    return row(f"{name}: {_MANY:,} snaps", ours, "shapely's STRtree", theirs, 3)


def _race(
    work: Callable[[], Any], osrm: Osrm, job: str, items: list[Any]
) -> tuple[np.ndarray, Any]:
    """The median seconds of the two, which take turns, and their last answers."""
    runs = [(timed(work, 1), osrm.run(job, items)) for _ in range(_REPEATS)]
    seconds = np.median([(ours[0], theirs[0]) for ours, theirs in runs], axis=0)
    return seconds, (runs[-1][0][1], runs[-1][1][1])


def _row(work: str, seconds: np.ndarray, target: float) -> str:
    return row(work, seconds[0], "OSRM", seconds[1], target, "µs")


def _check_near(what: str, ours: Any, theirs: Any, tolerance: float, least: float = 0.5) -> None:
    """The two have their own rules for which roads are open, so most answers agree, and not all."""
    share = np.isclose(ours, theirs, tolerance, 0.2).mean()
    print(f"{what}: {share:.0%} are within {tolerance:.0%} of OSRM's", file=sys.stderr)
    if share < least:
        raise SystemExit(f"{what}: OSRM and dgl disagree")


def _points_near(store: Path, count: int) -> np.ndarray:
    graph, random = dgl.open(store), np.random.default_rng(3)
    labels = dgl.components(graph, strong=True)
    chosen = random.choice(np.flatnonzero(labels == np.bincount(labels).argmax()), count)
    points = np.column_stack([graph.node_attrs["x"], graph.node_attrs["y"]])[chosen]
    return points + random.normal(0, _SCATTER, points.shape) / scale_at(points[:, 1].mean())


def _command(arguments: list[Any]) -> Callable[[], Any]:
    line = [sys.executable, "-m", "dgl", *arguments]
    return lambda: run_apart(line)


def _write_ten_copies(store: Path, larger: Path) -> None:
    """Side by side, with their turns, and each joined to the next by one street."""
    graph = dgl.open(store)
    sources, targets, costs = graph.to_arrays()
    x, y, step, count = graph.node_attrs["x"], graph.node_attrs["y"], graph.node_ids[-1], len(costs)
    labels = dgl.components(graph, strong=True)
    gates = graph.node_ids[labels == np.bincount(labels).argmax()][0] + step * np.arange(10)
    ends = [
        np.concatenate([*(each + copy * step for copy in range(10)), there, back])
        for each, there, back in (
            (sources, gates[:-1], gates[1:]),
            (targets, gates[1:], gates[:-1]),
        )
    ]
    ten = dgl.FlatGraph.from_arrays(
        *ends,
        np.r_[np.tile(costs, 10), np.full(18, 3600.0)],
        node_attrs={
            "x": np.concatenate([x + copy * np.ptp(x) for copy in range(10)]),
            "y": np.tile(y, 10),
        },
    )
    ten.metadata = graph.metadata
    turns = [(a + k * count, b + k * count) for a, b, *_ in graph.turns() for k in range(10)]
    dgl.save(dgl.build_index(ten.with_turns(turns)), larger)


def _open_and_route(store: Path, ends: np.ndarray) -> tuple[float, float]:
    """The seconds, and the resident megabytes that it added."""
    stops, before, start = shapely.points(ends), memory(), time.perf_counter()
    graph = dgl.open(store)
    assert len(dgl.shortest_path(graph, *stops).coordinates) > 2
    return time.perf_counter() - start, memory() - before


JOBS = {"maps": maps, "points": city}
