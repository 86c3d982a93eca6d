"""Any result as a table of parts of edges, which is what files and maps are made from."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from dgl.flat.graph import FlatGraph
from dgl.network.areas import Pieces
from dgl.network.tours import RoundTrip
from dgl.objects.copying import flatten
from dgl.places import Place
from dgl.records import handle_of
from dgl.routing.path import Path
from dgl.spatial import geometry, measuring
from dgl.spatial.geometry import Lines
from dgl.values import Array
from dgl.views.convert import positions_of


@dataclass
class Features:
    graph: FlatGraph
    rows: Array
    start: Array  # fractions of each edge; the start is the greater where it is travelled back
    end: Array
    columns: dict[str, Any]
    stops: list[Any] = field(default_factory=list)

    def table(self) -> dict[str, Any]:
        ids = self.graph._topology.edges.take(self.rows)
        return {"edge_id": ids, "start": self.start, "end": self.end, **self.columns}


class Map:
    """A graph's lines, read once."""

    def __init__(self, graph: FlatGraph) -> None:
        self._graph, contents = graph, graph._contents()
        self.lines = geometry.edge_lines(contents)
        self.lonlat = measuring.is_lonlat(contents, self.lines.points)
        self.crs = graph.metadata.get(geometry.CRS, geometry.LONLAT if self.lonlat else None)

    def parts(self, rows: Array, start: Array, end: Array) -> Lines:
        return measuring.cut(self.lines.take(rows), start, end, self.lonlat)

    def points(self, stops: list[Any]) -> Array:
        graph = self._graph
        points, nodes = np.empty((len(stops), 2)), geometry.node_points(graph._contents())
        for index, stop in enumerate(stops):
            if isinstance(stop, Place):
                rows, at = np.array([graph._edge_handle(stop.edge_id)]), np.array([stop.fraction])
                points[index] = self.parts(rows, at, at).points[0, :2]
            else:
                points[index] = nodes[positions_of(graph, [stop])[0]]
        return points


def features(graph: Any, result: Any) -> Features:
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
        rows = result._rows if flat.version == 1 else _rows(flat, result.edge_id)
        return Features(flat, rows, result.start, result.end, columns, result.centers)
    part = flatten(result)
    sources, targets, costs = part.to_arrays()
    rows, columns = (
        _rows(flat, part.edge_ids),
        {"source": sources, "target": targets, "cost": costs},
    )
    return Features(flat, rows, np.zeros(len(rows)), np.ones(len(rows)), columns)


def _rows(flat: FlatGraph, edge_ids: Any) -> Array:
    rows = flat._topology.edges.find_all(edge_ids)
    for index in np.flatnonzero(rows < 0)[:1].tolist():
        flat.edge(edge_ids[index])  # which raises
    return rows


def _travelled(
    flat: FlatGraph, paths: list[Path], numbered: bool
) -> tuple[Array, Array, Array, dict[str, Any]]:
    rows, spans, legs, costs = [], [], [], []
    for number, path in enumerate(paths):
        for leg, step, edge_id in zip(path._read_legs(), path.steps(), path.edges, strict=True):
            own = getattr(leg.edge, "attrs", None)
            is_ours = (
                getattr(own, "_store", None) is flat._parts.edges
            )  # version 1's ids may repeat
            rows.append(handle_of(leg.edge) if is_ours else flat._edge_handle(edge_id))
            forward = flat._read_edge(rows[-1]).source == step.source
            spans.append(leg.span or ((0, 1) if forward else (1, 0)))
            legs.append(number)
            costs.append(step.cost)
    columns = {"leg": np.array(legs, int)} if numbered else {}
    columns |= {"cost": np.array(costs), "distance": np.cumsum(costs)}
    start, end = np.array(spans, float).reshape(-1, 2).T
    return np.array(rows, int), start, end, columns
