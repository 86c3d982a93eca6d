"""`build_index`."""

from __future__ import annotations

from collections.abc import Iterable
from contextlib import suppress
from dataclasses import replace

from dgl.errors import GraphError, InputError, warn
from dgl.flat.building.inputs import is_scalar
from dgl.flat.costs import Costs
from dgl.flat.graph import FlatGraph
from dgl.flat.index.route_index import RouteIndex
from dgl.flat.spatial.index import SpatialIndex
from dgl.flat.storage import FlatStorage
from dgl.graph import GraphLike
from dgl.objects.copying import flatten
from dgl.progress import Progress, reporting
from dgl.routing.metric import Metric
from dgl.spatial.locating import has_coordinates, locate
from dgl.storage import storage_of
from dgl.values import Array, show
from dgl.views import ArrayView


def build_index(
    graph: GraphLike, *, costs: str | Iterable[str] = (), progress: Progress = None
) -> FlatGraph:
    """The graph with a route index, which makes its searches far faster and is saved with it.

    A graph that has coordinates gets a spatial index too, for snapping points.
    The edge columns that `costs` names are indexed too, beside those that already are. Time and
    memory are about O(n + m). A graph without small separators gets an empty index and a warning.

    >>> import dgl
    >>> indexed = build_index(dgl.FlatGraph.from_arrays([1, 2], [2, 3], [4, 5]))
    >>> indexed.has_index, dgl.shortest_distance(indexed, 1, 3)
    (True, 9)
    """
    names = [] if costs is None else [costs] if is_scalar(costs) else list(costs)
    if not all(isinstance(name, str) for name in names):
        raise InputError(f"costs names edge columns, unlike {show(costs)}; with_costs takes arrays")
    flat = flatten(graph)
    view, contents = ArrayView(flat), storage_of(flat).contents()
    with reporting(progress, "Indexing") as report:
        contents.verify_checksums()
        Metric(view).refuse_negative_costs()
        index = contents.costs.index
        columns = {}
        for name in index.columns if index else ():
            with suppress(GraphError):  # it has since been removed, or no longer holds costs
                columns[name] = _by_slot(view, name)
        columns |= {str(name): _by_slot(view, str(name)) for name in names}
        if index is None:
            total = flat.node_count
            index = RouteIndex.build(
                contents.topology,
                contents.costs.values,
                columns,
                lambda done: report(min(done, total - 1), total),
            )
            if index.structure.hierarchy is None:
                warn(
                    "the graph has no small separators, so an index would take too much time and "
                    "memory; it got an empty one, and is searched by Dijkstra's algorithm as before"
                )
        else:
            index = index.with_columns(columns)
        spatial_index = _spatial_index(storage_of(flat))
        report(flat.node_count, flat.node_count)
    costs_with_index = replace(contents.costs, stored_index=index)
    return FlatGraph(replace(contents, costs=costs_with_index, spatial_index=spatial_index))


def _spatial_index(storage: FlatStorage) -> SpatialIndex | None:
    """None unless points can be snapped to the graph. Why they cannot is said when one is."""
    if storage.has_in_edges and has_coordinates(storage):
        with suppress(InputError):
            return locate(storage).snapper().index
    return None


def _by_slot(view: ArrayView, column: str) -> Array:
    metric = Metric.freeze(view, None, column, None)
    metric.refuse_negative_costs()
    assert metric.edge_costs is not None
    return Costs.pack(metric.edge_costs, view.topology).values
