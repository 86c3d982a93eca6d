"""The line that a path runs along."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from dgl.errors import ChangedError, InputError
from dgl.flat.graph import FlatGraph
from dgl.flat.storage import FlatStorage
from dgl.graph import Graph
from dgl.objects.copying import attrs_of, flatten
from dgl.objects.graph import ObjectGraph
from dgl.places import Place
from dgl.records import Edge, handle_of
from dgl.routing._seeds import Seed, Waypoint
from dgl.routing.paths.path import Segment
from dgl.routing.router import Leg
from dgl.routing.turn_graph import TurnGraph
from dgl.spatial import geometry
from dgl.spatial._lines import LineBuilder
from dgl.spatial.geometry import CRS, GEOMETRY
from dgl.spatial.locating import has_coordinates, locate
from dgl.storage import storage_of
from dgl.values import Array, show


def line_in_arrays(
    storage: FlatStorage, turn_graph: TurnGraph, start: Waypoint, legs: tuple[Leg, ...]
) -> Array:
    """For a FLAT graph, by rows and positions."""
    builder = LineBuilder(locate(storage).shapes.reader, joins=True)

    def add_part(seed: Seed, begin: float, end: float) -> None:
        """From one share of the seed's arc to another."""
        builder.add_part(seed.arc // 2, *((1 - begin, 1 - end) if seed.arc % 2 else (begin, end)))

    for leg in legs:
        route = leg.route
        if route is None:
            add_part(leg.departure, leg.departure.share, leg.arrival.share)
            continue
        if leg.start.node is None:
            add_part(leg.departure, leg.departure.share, 1)
        if route.rows is not None:
            builder.add_route(turn_graph.positions(route.nodes), route.rows, turn_graph.splits.arc)
        for arc in route.arcs or ():
            assert isinstance(arc.edge, Edge)
            builder.add_part(handle_of(arc.edge), bool(arc.is_backward), not arc.is_backward)
        if leg.end.node is None:
            add_part(leg.arrival, 0, leg.arrival.share)
    points = builder.points(2)
    if not len(points):
        stop = start.given if start.node is None else storage.topology.nodes.at(start.node)
        return _checked(stop_point(storage, stop).repeat(2, axis=0))
    return _checked(points) if builder.has_gaps else points


def stop_point(storage: FlatStorage, stop: Any) -> Array:
    """The x and y of a node or a place, as one row. A node without a point lies at a line's end."""
    builder = LineBuilder(locate(storage).shapes.reader, joins=True)
    if isinstance(stop, Place):
        builder.add_part(storage.edge_handle(stop.edge_id), stop.fraction, stop.fraction)
        return builder.points(2)[:1]
    position = storage.node_handle(stop)
    builder.add_node(position)
    for inward in (False, True)[: 1 + storage.has_in_edges]:
        if np.isnan(builder.points(2)[-1]).any() and storage.count_edges(position, inward):
            builder.add_part(handle_of(storage.stored_edges(position, inward)[0]), inward, inward)
    return builder.points(2)[-1:]


def line_of_segments(graph: Any, segments: list[Segment], start: Any) -> Array:
    """For any graph. Only the path's own edges and nodes are read."""
    if isinstance(graph, Graph) and not has_coordinates(storage_of(graph)):
        raise geometry.no_coordinates()
    if not segments:
        if isinstance(graph, Graph):
            return _checked(stop_point(storage_of(flatten(graph)), start).repeat(2, axis=0))
        ends, spans, lines = [start, start], [(0.0, 1.0)], [None]
    else:
        oriented = [_as_stored(graph, segment) for segment in segments]
        ends = [node for source, target, _ in oriented for node in (source, target)]
        spans = [span for *_, span in oriented]
        lines = [_as_wkb(attrs_of(segment.edge, "label").get(GEOMETRY)) for segment in segments]
    numbers = {node: number for number, node in enumerate(dict.fromkeys(ends))}
    needs_point = {node for index, node in enumerate(ends) if lines[index // 2] is None}
    attrs = [_node_attrs(graph, node, node in needs_point) for node in numbers]
    names = geometry.point_names(name for each in attrs for name in each if isinstance(name, str))
    part = FlatGraph.from_arrays(
        [numbers[node] for node in ends[::2]],
        [numbers[node] for node in ends[1::2]],
        node_attrs={name: [each.get(name) for each in attrs] for name in names or ()},
        edge_attrs={GEOMETRY: lines} if any(lines) else None,
    )
    if isinstance(graph, Graph) and CRS in graph.metadata:
        part.metadata = {CRS: graph.metadata[CRS]}
    builder = LineBuilder(locate(storage_of(part)).shapes.reader, joins=True)
    for row, span in enumerate(spans):
        builder.add_part(row, *span)
    return _checked(builder.points(2))


def _as_stored(graph: Any, segment: Segment) -> tuple[Any, Any, tuple[float, float]]:
    """The source and the target of the segment's edge, and the fractions that it goes between."""
    edge = segment.edge
    if not isinstance(graph, Graph):
        assert segment.ends is not None
        return *segment.ends, (0.0, 1.0)
    stored = edge if edge.directed else storage_of(graph).read_edge(handle_of(edge))
    whole = (0.0, 1.0) if stored.source == edge.source else (1.0, 0.0)
    return stored.source, stored.target, segment.span or whole


def _node_attrs(graph: Any, node: Any, is_needed: bool) -> Mapping[Any, Any]:
    if not isinstance(graph, Graph):
        return attrs_of(graph.node(node), "data") if isinstance(graph, ObjectGraph) else {}
    if node in graph:
        return graph.node(node).attrs
    if is_needed:
        raise ChangedError(f"node {show(node)} of the path has been removed, with its coordinates")
    return {}


def _as_wkb(line: Any) -> Any:
    return getattr(line, "wkb", line)


def _checked(points: Array) -> Array:
    if not np.isfinite(points).all():
        raise InputError("a node of the path has no coordinates")
    return points
