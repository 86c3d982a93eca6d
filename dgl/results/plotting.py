"""A result drawn over its network, by matplotlib."""

from __future__ import annotations

import io
from collections.abc import Iterator
from typing import Any

import numpy as np

from dgl.errors import InputError
from dgl.extras import need
from dgl.formats.io import files
from dgl.graph import GraphLike
from dgl.network.areas import Pieces
from dgl.network.arguments import as_locations
from dgl.network.tours import RoundTrip
from dgl.places import Place
from dgl.results.features import Features, Map, features
from dgl.routing.path import Path
from dgl.spatial import measuring
from dgl.spatial.geometry import Lines
from dgl.values import Array, show

FORMATS = ("png", "svg", "pdf")
_GREY, _RED, _MOST_NAMED = "#c8c8c8", "#d62728", 12


def plot(
    graph: GraphLike, result: Any = None, file: files.PathLike | None = None, *, stops: Any = None
) -> Any:
    """Draw a path, a round trip, pieces or a tree over the network, and return the Figure.

    It is saved if a .png, .svg or .pdf is named. `stops` are marked in place of the result's own.
    """
    suffix = files.suffix_of(file)[1:]
    if file is not None and suffix not in FORMATS:
        raise InputError(f"a map is saved as {', '.join(FORMATS)}, and not as {show(file)}")
    matplotlib = need("matplotlib", "plot")
    found = features(graph, Path(0, [], [], []) if result is None else result)
    drawn = Map(found.graph)
    settings = {"text.parse_math": False, "svg.hashsalt": "dgl", "agg.path.chunksize": 20_000}
    with matplotlib.rc_context(settings):
        figure = need("matplotlib.figure", "plot").Figure((9, 7), 130, layout="constrained")
        axes = figure.subplots()
        axes.plot(*_broken(drawn.lines), color=_GREY, linewidth=0.6, label="network")
        layers = _layers(result, found, matplotlib.colormaps)
        for rank, (name, color, chosen) in enumerate(layers):  # a nearer band covers a farther
            parts = drawn.parts(found.rows[chosen], found.start[chosen], found.end[chosen])
            axes.plot(
                *_broken(parts),
                color=color,
                linewidth=1.8,
                zorder=3 + 1 / (1 + rank),
                label=name,
                solid_capstyle="round",
            )
        _mark(axes, result, drawn.points(found.stops if stops is None else as_locations(stops, "stops")))
        _frame(axes, drawn)
        axes.legend(loc="upper left", bbox_to_anchor=(1.02, 1), frameon=False)
        if file is not None:
            picture = io.BytesIO()
            dated = {"svg": {"Date": None}, "pdf": {"CreationDate": None}}.get(suffix)
            figure.savefig(picture, format=suffix, bbox_inches="tight", metadata=dated)
            files.write(file, [picture.getbuffer()])
    return figure


def _broken(lines: Lines) -> Array:
    """All as one line with gaps, which draws far faster than many."""
    points: Array = np.insert(lines.points[:, :2], lines.first[1:-1], np.nan, axis=0).T
    return points


def _layers(result: Any, found: Features, palettes: Any) -> Iterator[tuple[str, Any, Any]]:
    if not isinstance(result, Pieces):
        if result is not None:
            kind = {Path: "route", RoundTrip: "round trip"}.get(type(result), "tree")
            yield f"{kind}, cost {found.columns['cost'].sum():,.6g}", _RED, slice(None)
        return
    if result.breaks is None:
        for label in range(min(len(result.centers), 20)):
            chosen = (result.label % 20 == label) & (result.label >= 0)
            color = palettes["tab20"](2 * label % 20 + label // 10)
            is_named = len(result.centers) <= _MOST_NAMED  # a name that starts with _ is not listed
            name = f"{label}: {_name(result.centers[label])}" if is_named else "_" * label + "areas"
            yield name, color, chosen
    else:
        names = [f"up to {limit:g}" for limit in result.breaks]
        for band, name in enumerate([*names, "beyond"]):
            yield name, palettes["viridis"](0.9 * band / max(len(names), 1)), result.label == band
    if (result.label < 0).any():
        yield "not reached", "#999999", result.label < 0


def _name(stop: Any) -> str:
    if isinstance(stop, Place):
        return f"on edge {stop.edge_id}"
    return "node " + "".join(c if c.isprintable() else "?" for c in str(stop)[:40])


def _mark(axes: Any, result: Any, points: Array) -> None:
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
    if isinstance(result, RoundTrip | Pieces) and 1 < len(points) <= 30:
        for number, point in enumerate(points):
            axes.annotate(
                str(number), point, (6, 5), textcoords="offset points", weight="bold", zorder=5
            )


def _frame(axes: Any, drawn: Map) -> None:
    """A metre is as long across as up."""
    across, along = (
        measuring.scales(np.mean(axes.get_ylim()).clip(-89, 89)) if drawn.lonlat else (1, 1)
    )
    axes.set_aspect(along / across)
    axes.set(
        xlabel="longitude" if drawn.lonlat else "x", ylabel="latitude" if drawn.lonlat else "y"
    )
    axes.ticklabel_format(useOffset=False, style="plain")
    axes.locator_params(axis="x", nbins=5)
