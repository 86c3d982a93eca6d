"""Layers drawn over a network, with a legend and a scale bar, and saved."""

from __future__ import annotations

import io
import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from dgl.errors import InputError
from dgl.extras import need
from dgl.flat.storage import FlatStorage
from dgl.formats.io import files
from dgl.results.maps.arrows import ArrowPlacer
from dgl.results.maps.layers import (
    NETWORK,
    NETWORK_ON_AREAS,
    Areas,
    Arrows,
    Dots,
    Layer,
    Marks,
    Strokes,
)
from dgl.results.maps.viewport import Viewport
from dgl.spatial.geometry import Lines, crosses_date_line, edge_lines, past_date_line
from dgl.spatial.locating import Located, locate
from dgl.spatial.units import metres_per_unit, spelt_number
from dgl.values import Array, show

FORMATS = ("png", "svg", "pdf")
_SETTINGS = {"text.parse_math": False, "svg.hashsalt": "dgl", "agg.path.chunksize": 20_000}
# Without a date in it, the same map is always the same file.
_NO_DATE = {"svg": {"Date": None}, "pdf": {"CreationDate": None}}
# Matplotlib's z-orders. A layer's own level moves it by up to 1 from `_RESULT`.
_AREAS, _NETWORK, _RESULT, _ARROWS, _MARKS = 1, 1.5, 3, 4.5, 5
_ARROWHEAD = np.array([1, -0.8 + 0.75j, -0.4, -0.8 - 0.75j, 1])
_MAX_LARGE_MARKS = 40


def picture_format(file: files.PathLike) -> str:
    suffix = files.suffix_of(file)[1:]
    if suffix not in FORMATS:
        raise InputError(f"a map is saved as {', '.join(FORMATS)}, and not as {show(file)}")
    return suffix


def draw(
    storage: FlatStorage,
    layers: Sequence[Layer],
    file: files.PathLike | None = None,
    axes: Any = None,
    title: str | None = None,
) -> Any:
    """Draw on these axes or on a new figure, and return the figure. `title` heads the legend."""
    located, network = locate(storage), edge_lines(storage.contents())
    if located.shapes.lonlat and crosses_date_line(network):
        network = network._replace(points=past_date_line(network.points))
        layers = list(map(_past_date_line, layers))
    with need("matplotlib", "plot").rc_context(_SETTINGS):
        legend_place: dict[str, Any] = {"loc": "best", "fontsize": "small"}
        if axes is None:
            figures = need("matplotlib.figure", "plot")
            axes = figures.Figure(figsize=(9, 7), dpi=130, layout="constrained").subplots()
            legend_place = {"loc": "upper left", "bbox_to_anchor": (1.02, 1), "frameon": False}
        room = axes.get_position(original=True).size * axes.figure.bbox.size * 72 / axes.figure.dpi
        focus = np.concatenate([np.zeros((0, 2)), *map(_focus_of, layers)])
        viewport = Viewport.around(focus, network, located.shapes.lonlat, room)
        color = NETWORK_ON_AREAS if any(isinstance(each, Areas) for each in layers) else NETWORK
        canvas = _Canvas(axes, viewport, viewport.visible(network), color)
        for layer in layers:
            canvas.add(layer)
        _set_up_axes(axes, viewport, located.shapes.lonlat)
        _add_scale_bar(axes, viewport, located)
        _add_legend(axes, title, legend_place)
        figure = axes.figure.figure  # the whole one, if the axes are on a subfigure
        if file is not None:
            suffix, picture = picture_format(file), io.BytesIO()
            metadata = _NO_DATE.get(suffix)
            figure.savefig(picture, format=suffix, bbox_inches="tight", metadata=metadata)
            files.write(file, [picture.getbuffer()])
    return figure


def _past_date_line(layer: Layer) -> Layer:
    if isinstance(layer, Areas):
        return layer  # isochrones run on past 180 degrees by themselves
    if isinstance(layer, Dots | Marks):
        return layer._replace(points=past_date_line(layer.points))
    return layer._replace(lines=layer.lines._replace(points=past_date_line(layer.lines.points)))


def _focus_of(layer: Layer) -> Array:
    """The points of a layer that the map must show."""
    if isinstance(layer, Areas):
        return np.reshape([shape.bounds for shape in layer.shapes], (-1, 2))
    if isinstance(layer, Arrows) or not layer.is_focus:
        return np.zeros((0, 2))
    return layer.lines.points[:, :2] if isinstance(layer, Strokes) else layer.points


class _Canvas:
    """Axes that have the network on them. Widths follow the space between its lines."""

    def __init__(self, axes: Any, viewport: Viewport, network: Lines, color: str) -> None:
        self._axes, self._viewport, self._arrows = axes, viewport, ArrowPlacer(viewport)
        spacing = viewport.spacing(network)
        self._thin, self._usual = np.clip([0.2 * spacing, 0.5 * spacing], (0.2, 0.45), (0.9, 2.2))
        self._area_count = 0
        style = {"color": color, "linewidth": self._thin, "zorder": _NETWORK}
        axes.plot(*_as_one_line(network), label="network", **style)

    def add(self, layer: Layer) -> None:
        if isinstance(layer, Strokes):
            self._add_strokes(layer)
        elif isinstance(layer, Arrows):
            self._add_arrows(layer)
        elif isinstance(layer, Dots):
            self._add_dots(layer)
        elif isinstance(layer, Areas):
            self._add_areas(layer)
        else:
            self._add_marks(layer)

    def _add_strokes(self, layer: Strokes) -> None:
        self._axes.plot(
            *_as_one_line(self._viewport.visible(layer.lines)),
            color=layer.color,
            linewidth=max(layer.weight * self._usual, layer.min_width, 1.2 * self._thin),
            zorder=_RESULT + layer.level,
            label=layer.label,
            solid_capstyle="round",
        )

    def _add_arrows(self, layer: Arrows) -> None:
        points, angles = self._arrows.place(layer.lines)
        if not len(points):
            return
        style = {"edgecolors": "white", "linewidths": 0.5, "zorder": _ARROWS}
        heads = self._axes.scatter(*points.T, s=65, color=[layer.color], **style)
        outlines = (_ARROWHEAD * np.exp(1j * angle) for angle in angles)
        path = need("matplotlib.path", "plot").Path
        heads.set_paths([path(np.c_[each.real, each.imag], closed=True) for each in outlines])

    def _add_dots(self, layer: Dots) -> None:
        points = layer.points[self._viewport.holds(layer.points)]
        self._axes.plot(
            *points.T,
            linestyle="",
            marker="o",
            markersize=max(1.7 * self._usual, min(6, 60 / math.sqrt(layer.among or 1))),
            markeredgewidth=0,
            color=layer.color,
            zorder=_RESULT + layer.level,
            label=layer.label,
            rasterized=len(points) > 20_000,
        )

    def _add_areas(self, layer: Areas) -> None:
        shapely, path = need("shapely", "geo"), need("matplotlib.path", "plot").Path
        # Matplotlib leaves a hole open only if its ring runs against the outer one.
        rings = shapely.get_rings(shapely.get_parts(shapely.normalize(list(layer.shapes))))
        outlines = [path(shapely.get_coordinates(ring), closed=True) for ring in rings]
        self._area_count += 1
        tint = 0.55 + 0.45 * np.array(need("matplotlib.colors", "plot").to_rgb(layer.color))
        patch = need("matplotlib.patches", "plot").PathPatch(
            path.make_compound_path(*outlines),
            facecolor=tint,
            edgecolor=layer.color,
            linewidth=0.6,
            zorder=_AREAS + 0.4 / self._area_count,
            label=layer.label,
        )
        self._axes.add_artist(patch)  # `add_patch` would walk its every point, for the limits

    def _add_marks(self, layer: Marks) -> None:
        if not len(layer.points):
            return
        is_large = len(layer.points) <= _MAX_LARGE_MARKS
        self._axes.plot(
            *layer.points.T,
            linestyle="",
            marker=layer.marker,
            markersize=(14 if layer.marker == "*" else 7) if is_large else 3,
            markeredgewidth=1 if is_large else 0.5,
            markeredgecolor="black",
            color=layer.color,
            zorder=_MARKS,
            label=layer.label,
        )
        halo = need("matplotlib.patheffects", "plot").withStroke(linewidth=2.5, foreground="white")
        style = {"weight": "bold", "zorder": _MARKS, "path_effects": [halo]}
        for text, point in zip(layer.texts, layer.points, strict=False):
            self._axes.annotate(text, point, (6, 5), textcoords="offset points", **style)


def _as_one_line(lines: Lines) -> Array:
    """The x and y of all lines as one, with NaN between them. One draws far faster than many."""
    points: Array = np.insert(lines.points[:, :2], lines.first[1:-1], np.nan, axis=0).T
    return points


def _set_up_axes(axes: Any, viewport: Viewport, lonlat: bool) -> None:
    """Zoom and label the axes, and scale them so that a metre is as long across as up."""
    (left, bottom), (right, top) = viewport.low, viewport.high
    axes.set(xlim=(left, right), ylim=(bottom, top), aspect=viewport.aspect)
    axes.set(xlabel="longitude" if lonlat else "x", ylabel="latitude" if lonlat else "y")
    axes.ticklabel_format(useOffset=False, style="plain")
    axes.locator_params(axis="x", nbins=4)


def _add_scale_bar(axes: Any, viewport: Viewport, located: Located) -> None:
    """Of a round length, up to a quarter of the map's width."""
    metres = metres_per_unit(located, viewport.low / 2 + viewport.high / 2)
    most = (viewport.high[0] - viewport.low[0]) * (metres or 1) / 4
    power = 10.0 ** math.floor(math.log10(most))
    length = max(each * power for each in (1, 2, 5) if each == 1 or each * power <= most)
    unit, size = (
        ("map units", 1) if metres is None else ("km", 1000) if length >= 1000 else ("m", 1)
    )
    bar = need("mpl_toolkits.axes_grid1.anchored_artists", "plot").AnchoredSizeBar(
        axes.transData,
        length / (metres or 1),
        f"{spelt_number(length / size)} {unit}",
        "lower left",
        pad=0.4,
        sep=3,
        size_vertical=2 / viewport.scale / viewport.aspect,
        label_top=True,
    )
    bar.patch.set(alpha=0.8, linewidth=0)
    bar.set_zorder(_ARROWS)  # beneath the stops
    axes.add_artist(bar)


def _add_legend(axes: Any, title: str | None, place: dict[str, Any]) -> None:
    """Its samples are large enough to show their colours, however fine the map's lines are."""
    legend = axes.legend(title=title, alignment="left", **place)
    legend.set_zorder(_MARKS + 1)
    for sample in legend.get_lines():
        sample.set_linewidth(max(sample.get_linewidth(), 2))
        sample.set_markersize(max(sample.get_markersize(), 6))
