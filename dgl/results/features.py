"""Any result as a table of parts of edges, which is what files and maps are made from."""

from __future__ import annotations

import os
from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace
from typing import TypeAlias

import numpy as np

from dgl.algorithms.flow import Flow, cut_rows
from dgl.errors import InputError, NotFoundError
from dgl.flat.graph import FlatGraph
from dgl.flat.strings import as_objects
from dgl.graph import Graph, GraphLike
from dgl.network.areas import Pieces, rows_of
from dgl.network.tours import RoundTrip
from dgl.objects.copying import flatten
from dgl.places import Place
from dgl.records import Edge, handle_of, is_read_from, name_edge
from dgl.results.tables import ResultTable
from dgl.routing.paths.path import Path, segments_of
from dgl.spatial.geometry import Lines
from dgl.spatial.locating import has_coordinates, locate
from dgl.storage import storage_of, unknown_edge
from dgl.values import Array, show

# A graph is a part of the network, such as a Steiner tree. Isochrones are a GeoDataFrame.
Result: TypeAlias = Path | Sequence[Path] | RoundTrip | Pieces | Flow | GraphLike


@dataclass
class Features:
    """A result as parts of the edges of `graph`: one feature for each, in the GIS sense."""

    graph: FlatGraph
    rows: Array
    start: Array  # fractions of each edge; the start is the greater where it is travelled back
    end: Array
    columns: dict[str, Array]  # the further attributes, which depend on the kind of result
    stops: Sequence[Hashable] = ()  # the nodes and places that a map marks

    def lines(self) -> Lines:
        return locate(storage_of(self.graph)).edge_parts(self.rows, self.start, self.end)

    @classmethod
    def whole_edges(
        cls, graph: FlatGraph, columns: dict[str, Array], rows: Array | None = None
    ) -> Features:
        """Of these rows, or of all."""
        rows = np.arange(graph.edge_count) if rows is None else rows
        return cls(graph, rows, np.zeros(len(rows)), np.ones(len(rows)), columns)

    def table(self) -> ResultTable:
        """As it is written to a file."""
        storage = storage_of(self.graph)
        ids = storage.topology.edges.take(self.rows)
        lines = (lambda: (self.lines(), locate(storage).crs)) if has_coordinates(storage) else None
        columns = {"edge_id": ids, "start": self.start, "end": self.end, **self.columns}
        return ResultTable({}, lines).with_columns(columns)


def features_of(graph: GraphLike, result: Result) -> Features:
    """Of any result but isochrones."""
    flat = flatten(graph)
    if isinstance(result, Path):
        return _path_features(flat, [result], _ends(result))
    if isinstance(result, str | os.PathLike):
        raise InputError(f"{show(result)} is no result; name a file with file=")
    if isinstance(result, Sequence | np.ndarray):
        if isinstance(result, np.ndarray) or not all(isinstance(item, Path) for item in result):
            raise InputError(
                f"{show(result)} is no result that lies on edges; `plot` takes a value for each "
                "node as nodes=, and some ids as nodes=dict.fromkeys(ids, True)"
            )
        return _route_features(flat, list(result))
    if isinstance(result, RoundTrip):
        return _tour_features(flat, result)
    if isinstance(result, Flow):
        return _flow_features(graph, flat, result)
    if isinstance(result, Pieces):
        label_name = "center" if result.breaks is None else "band"
        columns = {label_name: result.label, "cost": result.cost}
        if result.breaks is None and (names := _names(result.centers)) is not None:
            columns["center_name"] = np.r_[names, [None]][result.label]
        # Only in version 1 may ids repeat, so that the rows cannot be found from them.
        rows = rows_of(result) if flat.version == 1 else _rows_by_id(flat, result.edge_id)
        return Features(flat, rows, result.start, result.end, columns, result.centers)
    subgraph = flatten(result)
    sources, targets, costs = subgraph.to_arrays()
    rows = _rows_by_id(flat, subgraph.edge_ids)
    for index in np.flatnonzero(_id_repeats(flat, rows)).tolist():
        rows[index] = _row_among_repeats(flat, storage_of(subgraph).read_edge(index))
    columns = {"source": sources, "target": targets, "cost": costs}
    return Features.whole_edges(flat, columns, rows)


def _flow_features(graph: GraphLike, flat: FlatGraph, flow: Flow) -> Features:
    if not isinstance(graph, Graph) or len(flow.flows) != flat.edge_count:
        raise InputError("a flow goes with the TREE or FLAT graph that it was found on")
    is_in_cut = np.zeros(flat.edge_count, bool)
    is_in_cut[cut_rows(flow)] = True
    return Features.whole_edges(flat, {"flow": flow.flows, "in_cut": is_in_cut})


def _names(stops: Sequence[Hashable]) -> Array | None:
    """What each stop is called, if any place among them has a name. They become text if mixed."""
    if not any(isinstance(stop, Place) and stop.name is not None for stop in stops):
        return None
    names = [stop.name if isinstance(stop, Place) else stop for stop in stops]
    if {type(name) for name in names if name is not None} != {int}:
        names = [None if name is None else str(name) for name in names]
    return as_objects(names)


def _rows_by_id(flat: FlatGraph, edge_ids: Array | list[int]) -> Array:
    """The first row that has each id."""
    rows = storage_of(flat).topology.edges.find_all(edge_ids)
    for index in np.flatnonzero(rows < 0)[:1].tolist():
        raise unknown_edge(edge_ids[index])
    return rows


def _id_repeats(flat: FlatGraph, rows: Array) -> Array:
    """Whether the next row has the same id, as it may in version 1."""
    ids = storage_of(flat).topology.edges
    repeats: Array = rows + 1 < ids.count
    repeats[repeats] = ids.take(rows[repeats]) == ids.take(rows[repeats] + 1)
    return repeats


def _row_among_repeats(flat: FlatGraph, edge: Edge) -> int:
    """Of the graph's edges that share this one's id, the one that it is a copy of."""
    storage = storage_of(flat)
    if is_read_from(edge, storage.edge_attributes):
        return int(handle_of(edge))
    source, target = storage.find_node(edge.source), edge.target
    leaving = [] if source is None else storage.stored_edges(source, inward=False)
    candidates = [each for each in leaving if each.id == edge.id and each.target == target]
    if not candidates:
        raise NotFoundError(f"{name_edge(edge.id, edge.source, target)} is not in the graph")
    # A result may carry other costs than the graph's, so the attributes count first.
    best = max(candidates, key=lambda each: (each.attrs == edge.attrs, each.cost == edge.cost))
    return int(handle_of(best))


def _ends(path: Path) -> Sequence[Hashable]:
    steps = path.steps()
    return [steps[0].source, steps[-1].target] if steps else path.nodes


def _path_numbers(paths: list[Path]) -> Array:
    """For each segment of these paths, the index of its own."""
    return np.repeat(np.arange(len(paths)), [len(path.edges) for path in paths])


def _route_features(flat: FlatGraph, routes: list[Path]) -> Features:
    """Of separate paths. The distance starts afresh in each."""
    ends = list(dict.fromkeys(stop for route in routes for stop in _ends(route)))
    features = _path_features(flat, routes, ends)
    distances = np.array([step.distance for route in routes for step in route.steps()])
    columns = {"route": _path_numbers(routes), **features.columns, "distance": distances}
    return replace(features, columns=columns)


def _tour_features(flat: FlatGraph, tour: RoundTrip) -> Features:
    features, legs = _path_features(flat, tour.legs, tour.stops), _path_numbers(tour.legs)
    columns = {"leg": legs}
    if (names := _names(tour.stops)) is not None:
        columns |= {"from_name": names[legs], "to_name": np.roll(names, -1)[legs]}
    return replace(features, columns=columns | features.columns)


def _path_features(flat: FlatGraph, paths: list[Path], stops: Sequence[Hashable]) -> Features:
    """A feature for each segment of these paths, in the order and direction of travel."""
    segments = [segment for path in paths for segment in segments_of(path)]
    steps = [step for path in paths for step in path.steps()]
    rows = _rows_by_id(flat, [edge_id for path in paths for edge_id in path.edges])
    for index in np.flatnonzero(_id_repeats(flat, rows)).tolist():
        rows[index] = _row_among_repeats(flat, segments[index].edge)
    spans = []
    for row, segment, step in zip(rows.tolist(), segments, steps, strict=True):
        edge = storage_of(flat).read_edge(row)
        for end in (step.source, step.target):
            if not isinstance(end, Place) and end not in (edge.source, edge.target):
                raise InputError(f"the path is not of this graph: edge {edge.id} has other ends")
        forward = edge.source == step.source
        spans.append(segment.span or ((0, 1) if forward else (1, 0)))
    costs = [step.cost for step in steps]
    columns = {"cost": np.array(costs), "distance": np.cumsum(costs)}
    start, end = np.array(spans, float).reshape(-1, 2).T
    return Features(flat, rows, start, end, columns, stops)
