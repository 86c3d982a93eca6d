"""A graph's shapes and its spatial index, as stored or as worked out at first use.

Both are kept for later calls, and each call first makes sure that they still fit the graph.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from dgl.caching import cached
from dgl.flat.attributes import AttributeEditor
from dgl.flat.columns import Column
from dgl.flat.contents import AttributeTable, Contents, Derived
from dgl.flat.spatial.index import SpatialIndex
from dgl.flat.spatial.shapes import Shapes
from dgl.flat.storage import FlatStorage
from dgl.metadata import Metadata
from dgl.spatial import geometry, systems
from dgl.spatial._lines import LineBuilder
from dgl.spatial._nearest import PlaceFinder
from dgl.spatial.geometry import GEOMETRY, LONLAT, SNAPPABLE, Lines
from dgl.spatial.offsets import OffsetBounds
from dgl.storage import Storage
from dgl.values import Array


@dataclass(frozen=True, slots=True)
class Snapper:
    """A spatial index under some costs, and its search."""

    index: SpatialIndex
    finder: PlaceFinder
    bounds: OffsetBounds


class Located:
    """Where one graph lies. `contents` have its locating columns alone."""

    def __init__(self, contents: Contents, lonlat: bool | None) -> None:
        self._contents = contents
        self.shapes = _shapes(contents, lonlat)
        self.crs = self.shapes.crs or (LONLAT if self.shapes.lonlat else None)
        self._under_other_costs: Snapper | None = None

    @cached
    def _under_own_costs(self) -> Snapper:
        contents, index = self._contents, self._contents.spatial_index
        if (
            index
            and index.shapes.lonlat == self.shapes.lonlat
            and index.shapes.fit(contents.topology, self.shapes.columns)
        ):
            index = replace(index, shapes=self.shapes).under(contents.topology, contents.costs)
        else:
            index = SpatialIndex.build(self.shapes, contents.costs)
        return Snapper(index, PlaceFinder(index), OffsetBounds.of(index))

    def snapper(self, edge_costs: Array | None = None) -> Snapper:
        """For the graph's own costs, or for these frozen ones by row."""
        if edge_costs is None:
            return self._under_own_costs
        latest = self._under_other_costs or self._under_own_costs
        index = latest.index.under(self._contents.topology, edge_costs)
        if index is not latest.index:
            self._under_other_costs = latest = Snapper(index, PlaceFinder(index), latest.bounds)
        return latest

    def edge_parts(self, rows: Array, starts: Array, ends: Array) -> Lines:
        """The line of each of these edges, from one fraction of it to another."""
        builder = LineBuilder(self.shapes.reader, joins=False)
        fractions = (np.ascontiguousarray(each, float) for each in (starts, ends))
        first = builder.add_parts(np.ascontiguousarray(rows, np.int64), *fractions)
        return Lines(builder.points(self.shapes.dimensions), first)


class _Latest(NamedTuple):
    """A `Located`, with all that decided it. An edit makes another frozen column."""

    located: Located
    metadata: Metadata
    node_columns: dict[str, Column]  # all of them, since a new one may take the place of x or y
    edge_columns: dict[str, Column]
    read_only_base: Contents | None  # the graph itself, if it could not have been edited

    def is_current(self, nodes: AttributeEditor, edges: AttributeEditor) -> bool:
        shapes = self.located.shapes
        if _edge_columns(edges) != self.edge_columns:
            return False
        x, y, *_ = shapes.names
        is_changed = nodes.current_columns != self.node_columns
        if is_changed and (geometry.numeric_point_names(nodes.kinds()) or (None, None)) != (x, y):
            return False
        if x is None or y is None:
            return True
        return nodes.column(x) is shapes.columns.x and nodes.column(y) is shapes.columns.y


def _edge_columns(edges: AttributeEditor) -> dict[str, Column]:
    return {name: edges.column(name) for name in (GEOMETRY, SNAPPABLE) if name in edges.names()}


def _latest_by_lonlat(derived: Derived) -> dict[bool | None, _Latest]:
    return {}


def locate(storage: FlatStorage, lonlat: bool | None = None) -> Located:
    """A graph without coordinates is an error. `lonlat` overrules what the graph says."""
    known, file = storage.derived().get(_latest_by_lonlat), storage.file
    latest = known.get(lonlat)
    is_read_only = file is not None and file.reference.mode == "r" and not file.may_change()
    if is_read_only and latest and latest.read_only_base is storage.base:
        return latest.located
    nodes, edges, metadata = storage.node_attributes, storage.edge_attributes, storage.metadata()
    if latest and latest.metadata == metadata and latest.is_current(nodes, edges):
        return latest.located
    points = {
        name: nodes.column(name) for name in geometry.numeric_point_names(nodes.kinds()) or ()
    }
    tables = AttributeTable(points), AttributeTable(_edge_columns(edges))
    contents = replace(storage.base, nodes=tables[0], edges=tables[1], metadata=metadata)
    located = Located(contents, lonlat)
    columns = dict(nodes.current_columns), tables[1].columns
    known[lonlat] = _Latest(located, metadata, *columns, storage.base if is_read_only else None)
    return located


def has_coordinates(storage: Storage[Any]) -> bool:
    lines = storage.column_kinds("edge").get(GEOMETRY)
    has_lines = lines is not None and not lines.itemsize
    return has_lines or geometry.numeric_point_names(storage.column_kinds("node")) is not None


def _shapes(contents: Contents, lonlat: bool | None) -> Shapes:
    """Those of the stored index if they fit, which spares reading every line."""
    x, y = geometry.point_columns(contents) or (None, None)
    has_lines, flags = geometry.line_values(contents) is not None, geometry.snappable(contents)
    names = x, y, GEOMETRY if has_lines else None, None if flags is None else SNAPPABLE
    columns, crs = contents.columns_named(names), systems.crs_of(contents)
    stored = contents.spatial_index
    if stored and stored.shapes.fit(contents.topology, columns):
        lines = stored.shapes.lines, stored.shapes.drawn_backward, stored.shapes.dimensions
        if lonlat is None and stored.shapes.crs == crs:
            lonlat = stored.shapes.lonlat
        if columns.geometry is not None and not stored.shapes.has_own_lines:
            lines = geometry.line_values(contents), *lines[1:]
    else:
        lines = geometry.usual_lines(contents)
    shapes = Shapes(contents.topology, names, columns, *lines, False, crs)
    if lonlat is None:
        lonlat = systems.is_lonlat(crs, lambda: _sample(shapes))
    return replace(shapes, lonlat=bool(lonlat))


def _sample(shapes: Shapes) -> Array:
    """The points of some edges from all over the graph."""
    count, builder = shapes.topology.edges.count, LineBuilder(shapes.reader, joins=False)
    rows = np.arange(0, count, 2 * count // systems.SAMPLE_SIZE + 1, dtype=np.int64)
    builder.add_parts(rows, np.zeros(len(rows)), np.ones(len(rows)))
    return builder.points(2)
