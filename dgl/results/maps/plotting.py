"""`network.plot`."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Mapping
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from dgl.algorithms.flow import Flow
from dgl.errors import InputError
from dgl.flat.building.series import in_id_order
from dgl.flat.storage import FlatStorage
from dgl.formats.io import files
from dgl.graph import Graph, GraphLike
from dgl.network.areas import as_breaks
from dgl.objects.copying import flatten
from dgl.results.features import Result, features_of
from dgl.results.maps import canvas, classes, drawings
from dgl.results.maps.layers import BLUE, Arrows, Layer, Marks
from dgl.results.tables import with_named_index
from dgl.routing.stops import as_locations
from dgl.spatial.geometry import drawn_points, edge_lines
from dgl.spatial.locating import locate
from dgl.spatial.points import is_layer
from dgl.storage import storage_of, unknown_column
from dgl.values import Array, show
from dgl.views import StoredView

Values: TypeAlias = str | ArrayLike | Mapping[Any, float]


def plot(
    graph: GraphLike,
    result: Result | None = None,
    file: files.PathLike | None = None,
    *,
    stops: Hashable | Iterable[Hashable] | None = None,
    nodes: Values | None = None,
    edges: Values | None = None,
    breaks: Iterable[float] | None = None,
    label: str | None = None,
    unit: str | None = None,
    ax: Any = None,
) -> Any:
    """Draw a result over the network, zoomed to it, and return matplotlib's Figure.

    A result is any that `save` takes. `stops` are marked in place of its own. `nodes` and `edges`
    colour each by a number: a column, an array, or a mapping or Series by id, in classes up to the
    `breaks` if those are given. `label` heads the legend. `unit` is that which the numbers are in,
    where the graph does not show it. It draws on `ax` if that is given, and is saved if a .png,
    .svg or .pdf is named.
    """
    if file is not None:
        canvas.picture_format(file)
    if ax is not None and not hasattr(ax, "add_artist"):
        raise InputError(f"ax must be one of matplotlib's Axes, not {show(ax)}")
    features = None if result is None or is_layer(result) else features_of(graph, result)
    flat = flatten(graph) if features is None else features.graph
    storage = storage_of(flat)
    marked = None if stops is None else as_locations(stops, "stops", StoredView(flat), None)

    titles = label, edges, nodes, "flow" if isinstance(result, Flow) else None
    title = next((drawings.legend_text(each) for each in titles if isinstance(each, str)), None)
    scale = classes.Scale(unit, None if breaks is None else as_breaks(breaks), title or "chosen")
    layers: list[Layer] = []
    if edges is not None:
        values, lines = _numbers(graph, storage, edges, "edge"), edge_lines(storage.contents())
        layers += classes.edge_value_layers(lines, values, scale)
    if nodes is not None:
        values, points = _numbers(graph, storage, nodes, "node"), drawn_points(storage.contents())
        layers += classes.point_value_layers(points, values, scale)
    if label is None and isinstance(edges, str) and isinstance(nodes, str):
        title = f"lines: {drawings.legend_text(edges)}\ndots: {drawings.legend_text(nodes)}"
    elif [layer.label for layer in layers if not isinstance(layer, Arrows)] == [title]:
        title = None
    if features is not None and result is not None:
        layers += drawings.Drawing(features, marked, unit).layers(result)
    elif result is not None:
        frame = _in_system_of(storage, with_named_index(result))
        centers = (
            drawings.stop_points(storage, marked) if marked else drawings.isochrone_centers(frame)
        )
        layers += [*drawings.isochrone_layers(frame, unit), Marks(centers, "centres")]
    else:
        layers += drawings.flow_arrows(storage, edge_lines(storage.contents()), BLUE)
        layers.append(Marks(drawings.stop_points(storage, marked or ()), "stops", is_focus=False))
    return canvas.draw(storage, layers, file, ax, title)


def _in_system_of(storage: FlatStorage, frame: Any) -> Any:
    crs = locate(storage).crs
    return frame.to_crs(crs) if crs and frame.crs else frame


def _numbers(graph: GraphLike, storage: FlatStorage, given: Any, what: str) -> Array:
    """By position or row, with NaN where there is none. `what` is "node" or "edge"."""
    ids = storage.topology.nodes if what == "node" else storage.topology.edges
    if isinstance(given, str):
        contents = storage.contents()
        columns = (contents.nodes if what == "node" else contents.edges).columns
        if what == "edge" and given == "cost" and given not in columns:
            return storage.edge_costs(given)
        if given not in columns:
            raise unknown_column(what, given, columns)
        if columns[given].kind.kind not in "biuf":
            raise InputError(f"the {what} column {show(given)} holds no numbers")
        values, gaps = np.asarray(columns[given].values), columns[given].gaps()
        return values & ~gaps if values.dtype == bool else np.where(gaps, np.nan, values)
    if isinstance(given, Mapping):
        places, listed = ids.find_all(list(given)), _as_numbers(list(given.values()), what)
        for index in np.flatnonzero(places < 0)[:1].tolist():
            raise InputError(f"{what}s has the key {show(list(given)[index])}, which is no {what}")
        values = np.full(ids.count, False if listed.dtype == bool else np.nan)
        values[places] = listed
        return values
    if not isinstance(graph, Graph):
        raise InputError(f"an array of values goes with a TREE or FLAT graph; give {what}s a dict")
    all_ids = ids.take(np.arange(ids.count))
    values = _as_numbers(in_id_order(given, f"{what}s", what, lambda: all_ids, np.nan), what)
    if values.shape not in ((ids.count,), (ids.count, 1)):
        raise InputError(
            f"{what}s takes a number for each of the {ids.count:,} {what}s, "
            f"not an array of the shape {values.shape}"
        )
    return values.ravel()


def _as_numbers(given: Any, what: str) -> Array:
    try:
        values = np.asarray(given)
        return values if values.dtype == bool else values.astype(float)
    except (TypeError, ValueError, OverflowError):
        raise InputError(f"{what}s takes numbers, not {show(given)}") from None
