"""The layers that show each kind of result."""

from __future__ import annotations

from collections.abc import Hashable, Iterator, Sequence
from functools import partial
from typing import Any

import numpy as np

from dgl.algorithms.flow import Flow, sources_and_sinks
from dgl.errors import InputError
from dgl.extras import need
from dgl.flat.storage import FlatStorage
from dgl.flat.words import distinct
from dgl.network.areas import Pieces, band_names, traced_direction
from dgl.network.tours import RoundTrip
from dgl.places import Place
from dgl.results.features import Features, Result
from dgl.results.maps.classes import Scale, edge_value_layers
from dgl.results.maps.layers import (
    BEYOND,
    BLUE,
    DISTINCT,
    GREEN,
    NOT_REACHED,
    RED,
    UNLISTED,
    Areas,
    Arrows,
    Color,
    Dots,
    Layer,
    Marks,
    Strokes,
    ramp,
)
from dgl.routing.paths.lines import stop_point
from dgl.routing.paths.path import Path
from dgl.spatial.geometry import Lines, drawn_points, edge_lines
from dgl.spatial.units import cost_unit, spelt_amount
from dgl.storage import storage_of
from dgl.values import Array

_MAX_NAMED = 12  # centres or routes in the legend
_MAX_NUMBERED_STOPS = 30
_ROUTE_WIDTH = 2.3
_MAX_FORK_SHARE = 0.15  # of the nodes of a graph that is taken for rivers


def stop_points(storage: FlatStorage, stops: Sequence[Hashable]) -> Array:
    return np.reshape([stop_point(storage, stop) for stop in stops], (-1, 2))


def flow_arrows(storage: FlatStorage, lines: Lines, color: Color) -> list[Layer]:
    """Arrows on all edges, if they are like rivers: all run one way, and few nodes fork."""
    topology = storage.topology
    sources, _, one_way = topology.ends()
    is_one_way = not topology.allows_two_way or (one_way is not None and one_way.all())
    forks = np.count_nonzero(np.bincount(sources) > 1)
    is_river = is_one_way and forks <= _MAX_FORK_SHARE * topology.nodes.count
    return [Arrows(lines, color)] if is_river else []


def outage_layers(
    storage: FlatStorage, supplies: Sequence[Hashable], closed: Array, lost: Array
) -> list[Layer]:
    """`closed` are the rows of edges, and `lost` the positions of the nodes without supply."""
    lines, (sources, targets, _) = edge_lines(storage.contents()), storage.topology.ends()
    dry = lines.take(np.flatnonzero(np.isin(sources, lost) & np.isin(targets, lost)))
    points = drawn_points(storage.contents())[lost]
    fed_from = stop_points(storage, supplies)
    # A supply that is far away would shrink the outage to a dot.
    is_far = (
        len(lost)
        and np.ptp(np.r_[points, fed_from], axis=0).max() > 3 * np.ptp(points, axis=0).max()
    )
    return [
        Strokes(dry, UNLISTED, RED),
        Dots(points, "without supply", RED, len(lost)),
        Strokes(lines.take(closed), UNLISTED, "black", min_width=3, level=1),
        Marks(np.add(*lines.take(closed).end_points()) / 2, "closed", "X", "black"),
        Marks(fed_from, "supplies", "^", GREEN, is_focus=not is_far),
    ]


def isochrone_layers(frame: Any, unit: str | None) -> Iterator[Layer]:
    if "cost" not in getattr(frame, "columns", ()):
        raise InputError("a frame is a result only if it holds isochrones, with their `cost`")
    costs, unit = sorted(set(frame["cost"].tolist())), _true_unit(frame.attrs.get("unit"), unit)
    for cost, color in zip(costs, ramp(len(costs)), strict=True):
        shapes = list(frame.geometry[frame["cost"] == cost])
        yield Areas(shapes, f"up to {spelt_amount(cost, unit)}", color)


def isochrone_centers(frame: Any) -> Array:
    """The points of those that the frame still has polygons of."""
    points, shapely = np.reshape(frame.attrs.get("centers", ()), (-1, 2)), need("shapely", "geo")
    covered = shapely.STRtree(frame.geometry).query(shapely.points(points), "intersects")[0]
    marked: Array = points[distinct(covered)]
    return marked


def _true_unit(known: str | None, given: str | None) -> str | None:
    """Costs that are known to be seconds are not called minutes. "" asks for no unit."""
    return known if given is None or (given and known) else given


class Drawing:
    """One result that lies on edges. `stops` are marked in place of its own, if they are given."""

    def __init__(
        self, features: Features, stops: Sequence[Hashable] | None, unit: str | None
    ) -> None:
        self._features, self._storage = features, storage_of(features.graph)
        self._lines, self._has_own_stops = features.lines(), stops is None
        self._points = stop_points(self._storage, features.stops if stops is None else stops)
        costs = features.columns.get("cost")
        parts = features.rows, features.start, features.end
        self._unit = _true_unit(
            None if costs is None else cost_unit(self._storage, *parts, costs), unit
        )

    def layers(self, result: Result) -> Iterator[Layer]:
        if isinstance(result, Path):
            return self._routes([result], np.zeros(len(self._features.rows), int))
        if isinstance(result, Sequence):
            return self._routes(result, self._features.columns["route"])
        if isinstance(result, RoundTrip):
            return self._tour(result)
        if isinstance(result, Flow):
            return self._flow(result)
        if isinstance(result, Pieces):
            return self._pieces(result)
        return self._tree()

    def _where(self, is_chosen: Array) -> Lines:
        return self._lines.take(np.flatnonzero(is_chosen))

    def _with_cost(self, name: str, cost: float) -> str:
        return f"{name}, {'' if self._unit else 'cost '}{spelt_amount(cost, self._unit)}"

    def _numbers(self, first: int) -> list[str]:
        count = len(self._points)
        return [str(first + each) for each in range(count) if 1 < count <= _MAX_NUMBERED_STOPS]

    def _routes(self, routes: Sequence[Path], numbers: Array) -> Iterator[Layer]:
        """Each lies over the later ones, which are wider, so that all show where they share."""
        colors = [RED, *(color for color in DISTINCT if color != RED)]
        for number, route in enumerate(routes[:_MAX_NAMED]):
            lines, color = self._where(numbers == number), colors[number]
            name = self._with_cost("route" if len(routes) == 1 else f"route {number}", route.cost)
            width = _ROUTE_WIDTH + 1.3 * min(number, 3)
            yield Strokes(lines, name, color, min_width=width, level=1 / (1 + number))
            yield Arrows(lines, color)
        if len(routes) > _MAX_NAMED:
            others = self._where(numbers >= _MAX_NAMED)
            yield Strokes(others, "other routes", BLUE, min_width=_ROUTE_WIDTH)
        points = self._points
        if len(routes) > 1 and len(points) > 2 and self._has_own_stops:
            yield Marks(points, "ends")
        elif len(points) > 1:
            yield Marks(points[:1], "start", "o")
            yield Marks(points[-1:], "end", "s")
            yield Marks(points[1:-1], "via")
        else:
            yield Marks(points, "stop")

    def _tour(self, tour: RoundTrip) -> Iterator[Layer]:
        """The legs run from dark to light."""
        colors = ramp(min(len(tour.legs), _MAX_NUMBERED_STOPS))
        shades = self._features.columns["leg"] * len(colors) // max(len(tour.legs), 1)
        for shade, color in enumerate(colors):
            lines = self._where(shades == shade)
            last = "its last leg" if shade == len(colors) - 1 else UNLISTED
            label = last if shade else self._with_cost("round trip", tour.cost)
            yield Strokes(lines, label, color, min_width=_ROUTE_WIDTH)
            yield Arrows(lines, color)
        if not self._has_own_stops:
            yield Marks(self._points, "stops")
            return
        yield Marks(self._points[1:], "stops, in order", texts=self._numbers(1))
        yield Marks(self._points[:1], "start", "*", RED)

    def _tree(self) -> Iterator[Layer]:
        label = self._with_cost("tree", self._features.columns["cost"].sum())
        is_sparse = len(self._features.rows) < self._storage.topology.edges.count / 4
        yield Strokes(self._lines, label, RED, min_width=1.8 * is_sparse)
        yield Marks(self._points, "terminals")

    def _flow(self, flow: Flow) -> Iterator[Layer]:
        used = np.flatnonzero(flow.flows)
        lines = self._lines.take(used, flow.flows[used] < 0)
        for layer in edge_value_layers(lines, np.abs(flow.flows[used]), Scale(self._unit)):
            yield layer._replace(min_width=layer.min_width + 1, level=layer.level / 2)
        yield Arrows(lines, BLUE)
        cut = self._where(self._features.columns["in_cut"])
        label = f"minimum cut, {spelt_amount(flow.value, self._unit)}"
        yield Strokes(cut, label, RED, min_width=5, level=1)
        yield Marks(np.add(*cut.end_points()) / 2, UNLISTED, "X", RED)  # an edge may be a mere dot
        if not self._has_own_stops:
            yield Marks(self._points, "stops")
            return
        sources, sinks = map(partial(stop_points, self._storage), sources_and_sinks(flow))
        yield Marks(sources, "sources", "^", GREEN)
        yield Marks(sinks, "sinks", "v")

    def _pieces(self, pieces: Pieces) -> Iterator[Layer]:
        direction = traced_direction(pieces)
        if direction is not None and len(pieces.centers) == 1:
            label = self._with_cost(direction, pieces.cost.sum())
            yield Strokes(self._lines, label, BLUE, min_width=1)
        else:
            yield from self._allocation(pieces) if pieces.breaks is None else self._bands(pieces)
        if direction is not None:
            yield Arrows(self._where(self._is_one_way()), BLUE)
        if (pieces.label < 0).any():
            unreached = self._where(pieces.label < 0)
            yield Strokes(unreached, "not reached", NOT_REACHED, 0.5, level=-1, is_focus=False)
        is_numbered = pieces.breaks is None and len(pieces.centers) <= _MAX_NAMED
        texts = self._numbers(0) if is_numbered and self._has_own_stops else ()
        yield Marks(self._points, "centres" if direction is None else "traced from", texts=texts)

    def _is_one_way(self) -> Array:
        topology, rows = self._storage.topology, self._features.rows
        one_way = topology.ends().one_way
        return np.full(len(rows), not topology.allows_two_way) if one_way is None else one_way[rows]

    def _bands(self, pieces: Pieces) -> Iterator[Layer]:
        names = band_names(pieces, partial(spelt_amount, unit=self._unit))
        colors = ramp(len(names) - names.count("beyond"))
        for band, name in enumerate(names):
            lines = self._where(pieces.label == band)
            if band < len(colors):
                yield Strokes(lines, name, colors[band], level=1 / (1 + band))
            else:
                yield Strokes(lines, name, BEYOND, weight=0, level=-0.5, is_focus=not colors)

    def _allocation(self, pieces: Pieces) -> Iterator[Layer]:
        for index, color in enumerate(DISTINCT[: len(pieces.centers)]):
            if len(pieces.centers) <= _MAX_NAMED:
                label = f"{index}: {_legend_name(pieces.centers[index])}"
            else:
                label = UNLISTED if index else "areas"
            is_own = (pieces.label % len(DISTINCT) == index) & (pieces.label >= 0)
            yield Strokes(self._where(is_own), label, color)


def _legend_name(stop: Hashable) -> str:
    if isinstance(stop, Place) and stop.name is None:
        return f"on edge {stop.edge_id}"
    return legend_text(stop.name if isinstance(stop, Place) else f"node {stop}")


def legend_text(text: object) -> str:
    return "".join(char if char.isprintable() else "?" for char in str(text)[:45])
