"""The columns that say where a graph lies, and its edges' lines as the kernels read them."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple, TypeAlias

from dgl.caching import cached
from dgl.flat.columns import Column
from dgl.flat.spatial._shapes import ShapeReader
from dgl.flat.strings import Strings
from dgl.flat.topology import Topology
from dgl.values import Array

LOCATED_ITEMS = (
    "node",
    "node",
    "edge",
    "edge",
)  # whose columns the fields of `LocatingColumns` are
ColumnNames: TypeAlias = tuple[str | None, str | None, str | None, str | None]


class LocatingColumns(NamedTuple):
    """Frozen columns: the nodes' x and y, and the edges' geometry. A graph may lack either."""

    x: Column | None
    y: Column | None
    geometry: Column | None
    snappable: Column | None  # false for an edge that points do not snap to, such as a tunnel

    def are_still(self, now: LocatingColumns) -> bool:
        """Whether what was made from these columns holds for those. O(1) if they are the same."""
        for old, new in zip(self, now, strict=True):
            if old is None or new is None:
                if old is not new:
                    return False
            elif old.is_in_edited_file() or not (old is new or old.has_bits_of(new)):
                return False
        return True


@dataclass(frozen=True, eq=False)
class Shapes:
    """An edge follows its line in `lines`, if it has one, and is otherwise straight."""

    topology: Topology
    names: ColumnNames
    columns: LocatingColumns
    # By row, as little-endian WKB. It is the geometry column's own where that has this form.
    lines: Strings | None
    drawn_backward: Array | None  # by row: 1 if its line runs from its target to its source
    dimensions: int  # of the lines: 2, or 3 with heights
    lonlat: bool
    crs: str | None  # the coordinate system that was declared when `lonlat` was decided

    @cached
    def reader(self) -> ShapeReader:
        x, y, *_ = self.columns
        lines = self.lines, self.drawn_backward, self.dimensions
        return ShapeReader(self.topology, x, y, *lines, self.lonlat)

    @property
    def has_own_lines(self) -> bool:
        """Whether the lines had to be converted, as from WKT."""
        geometry = self.columns.geometry
        return geometry is not None and self.lines is not geometry.values

    def fit(self, topology: Topology, columns: LocatingColumns) -> bool:
        """Whether they are the shapes of this graph. Its turns and its costs do not matter."""
        return topology.out_row is self.topology.out_row and self.columns.are_still(columns)
