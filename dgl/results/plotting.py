"""A result drawn over its network, by matplotlib."""

from __future__ import annotations

import io
from collections.abc import Hashable, Iterable, Iterator
from typing import Any, NamedTuple

import numpy as np

from dgl.errors import InputError
from dgl.extras import need
from dgl.flat.spatial._shapes import scale_at
from dgl.formats.io import files
from dgl.graph import GraphLike
from dgl.network.areas import Pieces, band_names
from dgl.network.tours import RoundTrip
from dgl.places import Place
from dgl.results.features import Features, Result, features_of
from dgl.routing.paths.lines import stop_point
from dgl.routing.paths.path import Path
from dgl.routing.stops import as_locations
from dgl.spatial.geometry import Lines, edge_lines
from dgl.spatial.locating import locate
from dgl.storage import storage_of
from dgl.values import Array, show
from dgl.views import StoredView

FORMATS = ("png", "svg", "pdf")
_LIGHT_GREY, _DARK_GREY, _RED = "#c8c8c8", "#999999", "#d62728"
_AREA_COLORS = 20  # in the palette "tab20"; further centres share them
_MAX_NAMED_CENTERS = 12  # in the legend
_MAX_NUMBERED_STOPS = 30
# Without a date in it, the same map is always the same file.
_NO_DATE = {"svg": {"Date": None}, "pdf": {"CreationDate": None}}


class _MapLayer(NamedTuple):
    """Features that are drawn in one colour, under one entry of the legend."""

    label: str
    color: str | tuple[float, ...]
    selection: Array | slice  # of the features


def plot(
    graph: GraphLike,
    result: Result | None = None,
    file: files.PathLike | None = None,
    *,
    stops: Hashable | Iterable[Hashable] | None = None,
) -> Any:
    """Draw a path, a round trip, pieces or a tree over the network, and return the Figure.

    It is saved if a .png, .svg or .pdf is named. `stops` are marked in place of the result's own.
    """
    suffix = files.suffix_of(file)[1:]
    if file is not None and suffix not in FORMATS:
        raise InputError(f"a map is saved as {', '.join(FORMATS)}, and not as {show(file)}")
    matplotlib = need("matplotlib", "plot")
    features = features_of(graph, Path(0, [], [], []) if result is None else result)
    storage = storage_of(features.graph)
    located, all_lines = locate(storage), edge_lines(storage.contents())
    settings = {"text.parse_math": False, "svg.hashsalt": "dgl", "agg.path.chunksize": 20_000}
    with matplotlib.rc_context(settings):
        figure = need("matplotlib.figure", "plot").Figure(
            figsize=(9, 7), dpi=130, layout="constrained"
        )
        axes = figure.subplots()
        axes.plot(*_as_one_line(all_lines), color=_LIGHT_GREY, linewidth=0.6, label="network")
        for rank, layer in enumerate(_layers(result, features, matplotlib.colormaps)):
            chosen = layer.selection
            parts = located.edge_parts(
                features.rows[chosen], features.start[chosen], features.end[chosen]
            )
            axes.plot(
                *_as_one_line(parts),
                color=layer.color,
                linewidth=1.8,
                zorder=3 + 1 / (1 + rank),  # a nearer band covers a farther one
                label=layer.label,
                solid_capstyle="round",
            )
        marked = (
            features.stops
            if stops is None
            else as_locations(stops, "stops", StoredView(features.graph), None)
        )
        points = np.reshape([stop_point(storage, stop) for stop in marked], (-1, 2))
        _mark_stops(axes, result, points)
        _set_up_axes(axes, located.shapes.lonlat)
        axes.legend(loc="upper left", bbox_to_anchor=(1.02, 1), frameon=False)
        if file is not None:
            picture = io.BytesIO()
            figure.savefig(
                picture, format=suffix, bbox_inches="tight", metadata=_NO_DATE.get(suffix)
            )
            files.write(file, [picture.getbuffer()])
    return figure


def _as_one_line(lines: Lines) -> Array:
    """The x and y of all lines as one, with NaN between them. One draws far faster than many."""
    points: Array = np.insert(lines.points[:, :2], lines.first[1:-1], np.nan, axis=0).T
    return points


def _layers(result: Result | None, features: Features, colormaps: Any) -> Iterator[_MapLayer]:
    """A layer for each centre or band of pieces, and a single one for any other result."""
    if result is None:
        return
    if not isinstance(result, Pieces):
        kind = {Path: "route", RoundTrip: "round trip"}.get(type(result), "tree")
        yield _MapLayer(f"{kind}, cost {features.columns['cost'].sum():,.6g}", _RED, slice(None))
        return
    if result.breaks is None:
        yield from _allocation_layers(result, colormaps["tab20"])
    else:
        labels = band_names(result, "{:g}".format)
        for band, label in enumerate(labels):
            color = colormaps["viridis"](0.9 * band / max(len(labels) - 1, 1))
            yield _MapLayer(label, color, result.label == band)
    if (result.label < 0).any():
        yield _MapLayer("not reached", _DARK_GREY, result.label < 0)


def _allocation_layers(pieces: Pieces, tab20: Any) -> Iterator[_MapLayer]:
    for index in range(min(len(pieces.centers), _AREA_COLORS)):
        if len(pieces.centers) <= _MAX_NAMED_CENTERS:
            label = f"{index}: {_legend_name(pieces.centers[index])}"
        else:  # one entry for all: the legend leaves out a label that starts with "_"
            label = "_" * index + "areas"
        # The palette alternates dark and light shades. Use the ten dark ones first.
        color = tab20(2 * index % _AREA_COLORS + index // 10)
        yield _MapLayer(label, color, (pieces.label % _AREA_COLORS == index) & (pieces.label >= 0))


def _legend_name(stop: Hashable) -> str:
    if isinstance(stop, Place) and stop.name is None:
        return f"on edge {stop.edge_id}"
    text = str(stop.name) if isinstance(stop, Place) else f"node {stop}"
    return "".join(c if c.isprintable() else "?" for c in text[:45])


def _mark_stops(axes: Any, result: Result | None, points: Array) -> None:
    """Mark the points, named in the legend by what they are to this kind of result."""
    style = {
        "linestyle": "",
        "color": "white",
        "markeredgecolor": "black",
        "markersize": 7,
        "zorder": 5,
    }
    if isinstance(result, Path) and len(points) > 1:
        axes.plot(*points[0], marker="o", label="start", **style)
        axes.plot(*points[-1], marker="s", label="end", **style)
        points = points[1:-1]
    if len(points):
        name = {Path: "via", RoundTrip: "stops", Pieces: "centres"}.get(type(result), "terminals")
        axes.plot(*points.T, marker="D", label=name, **style)
    if isinstance(result, RoundTrip | Pieces) and 1 < len(points) <= _MAX_NUMBERED_STOPS:
        for number, point in enumerate(points):
            axes.annotate(
                str(number), point, (6, 5), textcoords="offset points", weight="bold", zorder=5
            )


def _set_up_axes(axes: Any, lonlat: bool) -> None:
    """Label the axes, and scale them so that a metre is as long across as up."""
    if lonlat:
        east, north = scale_at(np.mean(axes.get_ylim()).clip(-89, 89))
        axes.set_aspect(north / east)
        axes.set(xlabel="longitude", ylabel="latitude")
    else:
        axes.set_aspect(1.0)
        axes.set(xlabel="x", ylabel="y")
    axes.ticklabel_format(useOffset=False, style="plain")
    axes.locator_params(axis="x", nbins=5)
