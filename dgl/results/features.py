"""Any result as a table of parts of edges, which is what files and maps are made from."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from dgl.errors import NotFoundError
from dgl.flat.graph import FlatGraph
from dgl.graph import GraphLike
from dgl.network.areas import Pieces, rows_of
from dgl.network.tours import RoundTrip
from dgl.objects.copying import flatten
from dgl.places import Place
from dgl.records import Edge, handle_of, is_read_from, name_edge
from dgl.routing.paths.path import Path, segments_of
from dgl.spatial import geometry, measuring
from dgl.spatial.geometry import Lines
from dgl.storage import storage_of, unknown_edge
from dgl.values import Array
from dgl.views import StoredView


@dataclass
class Features:
    graph: FlatGraph
    rows: Array
    start: Array  # fractions of each edge; the start is the greater where it is travelled back
    end: Array
    columns: dict[str, Any]
    stops: list[Any] = field(default_factory=list)

    def table(self) -> dict[str, Any]:
        ids = storage_of(self.graph).topology.edges.take(self.rows)
        return {"edge_id": ids, "start": self.start, "end": self.end, **self.columns}


class Map:
    """A graph's lines, read once."""

    def __init__(self, graph: FlatGraph) -> None:
        self._graph, contents = graph, storage_of(graph).contents()
        self.lines = geometry.edge_lines(contents)
        self.lonlat = measuring.is_lonlat(contents, self.lines.points)
        self.crs = graph.metadata.get(geometry.CRS, geometry.LONLAT if self.lonlat else None)

    def parts(self, rows: Array, start: Array, end: Array) -> Lines:
        return measuring.cut(self.lines.take(rows), start, end, self.lonlat)

    def points(self, stops: list[Any]) -> Array:
        graph = self._graph
        points, nodes = (
            np.empty((len(stops), 2)),
            geometry.node_points(storage_of(graph).contents()),
        )
        for index, stop in enumerate(stops):
            if isinstance(stop, Place):
                rows, at = (
                    np.array([storage_of(graph).edge_handle(stop.edge_id)]),
                    np.array([stop.fraction]),
                )
                points[index] = self.parts(rows, at, at).points[0, :2]
            else:
                points[index] = nodes[StoredView(graph).position(stop)]
        return points


def features(graph: GraphLike, result: Any) -> Features:
    """Of a `Path`, a `RoundTrip`, `Pieces`, or a graph that is a part of this one."""
    flat = flatten(graph)
    if isinstance(result, Path):
        steps = result.steps()
        ends = [steps[0].source, steps[-1].target] if steps else result.nodes
        return Features(flat, *_travelled(flat, [result], numbered=False), ends)
    if isinstance(result, RoundTrip):
        return Features(flat, *_travelled(flat, result.legs, numbered=True), result.stops)
    if isinstance(result, Pieces):
        columns = {"center" if result.breaks is None else "band": result.label, "cost": result.cost}
        rows = rows_of(result) if flat.version == 1 else _rows_by_id(flat, result.edge_id)
        return Features(flat, rows, result.start, result.end, columns, result.centers)
    part = flatten(result)
    sources, targets, costs = part.to_arrays()
    rows = _rows_by_id(flat, part.edge_ids)
    for index in np.flatnonzero(_id_repeats(flat, rows)).tolist():
        rows[index] = _row_among_repeats(flat, storage_of(part).read_edge(index))
    columns = {"source": sources, "target": targets, "cost": costs}
    return Features(flat, rows, np.zeros(len(rows)), np.ones(len(rows)), columns)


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
    same = [each for each in leaving if each.id == edge.id and each.target == target]
    if not same:
        raise NotFoundError(f"{name_edge(edge.id, edge.source, target)} is not in the graph")
    # A result may carry other costs than the graph's, so the attributes count first.
    best = max(same, key=lambda each: (each.attrs == edge.attrs, each.cost == edge.cost))
    return int(handle_of(best))


def _travelled(
    flat: FlatGraph, paths: list[Path], numbered: bool
) -> tuple[Array, Array, Array, dict[str, Any]]:
    """The rows, starts, ends and further columns of these paths' segments."""
    segments = [segment for path in paths for segment in segments_of(path)]
    steps = [step for path in paths for step in path.steps()]
    rows = _rows_by_id(flat, [edge_id for path in paths for edge_id in path.edges])
    for index in np.flatnonzero(_id_repeats(flat, rows)).tolist():
        rows[index] = _row_among_repeats(flat, segments[index].edge)
    spans = []
    for row, segment, step in zip(rows.tolist(), segments, steps, strict=True):
        forward = storage_of(flat).read_edge(row).source == step.source
        spans.append(segment.span or ((0, 1) if forward else (1, 0)))
    costs = [step.cost for step in steps]
    legs = np.repeat(np.arange(len(paths)), [len(path.edges) for path in paths])
    columns = {"leg": legs} if numbered else {}
    columns |= {"cost": np.array(costs), "distance": np.cumsum(costs)}
    start, end = np.array(spans, float).reshape(-1, 2).T
    return rows, start, end, columns
