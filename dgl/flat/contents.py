"""Everything that a graph holds, frozen. Graphs of both states share these parts freely."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any, TypeVar

import numpy as np

from dgl.flat.columns import Column
from dgl.flat.costs import Costs
from dgl.flat.ids import Ids
from dgl.flat.index.route_index import RouteIndex
from dgl.flat.spatial.index import SpatialIndex
from dgl.flat.spatial.shapes import LOCATED_ITEMS, ColumnNames, LocatingColumns
from dgl.flat.strings import Strings
from dgl.flat.topology import Ends, Topology
from dgl.flat.words import WORD
from dgl.metadata import NO_METADATA, Metadata
from dgl.values import Array

T = TypeVar("T")


@dataclass(frozen=True, eq=False)
class AttributeTable:
    """The attribute columns of the nodes, by position, or of the edges, by row."""

    columns: dict[str, Column] = field(default_factory=dict)
    prioritizers: tuple[str, ...] = ()

    def take(self, indices: Array) -> AttributeTable:
        taken = {name: column.take(indices) for name, column in self.columns.items()}
        return AttributeTable(taken, self.prioritizers)


class Derived:
    """The one cache of what is worked out from a topology and its costs, such as the turn graph.

    It cannot go stale: both are frozen, they are all that `make` is given, and contents with
    another topology or other costs start with an empty cache.
    """

    def __init__(self, topology: Topology, costs: Costs) -> None:
        self.topology, self.costs = topology, costs
        self._values: dict[object, Any] = {}

    def get(self, make: Callable[[Derived], T]) -> T:
        """What `make` returned on its first call. Threads may race to it, and all get the first.

        The value must not refer to this cache: that cycle would keep a closed file mapped.
        """
        value: T
        try:
            value = self._values[make]
        except KeyError:
            pass
        else:
            return value
        value = self._values.setdefault(make, make(self))
        return value


def no_checksums() -> None:
    """Data made in this process needs no checksum."""


@dataclass(frozen=True, eq=False)
class Contents:
    """A whole graph: its structure, its costs, its attributes and its metadata."""

    topology: Topology
    costs: Costs
    nodes: AttributeTable = field(default_factory=AttributeTable)
    edges: AttributeTable = field(default_factory=AttributeTable)
    metadata: Metadata = NO_METADATA
    # Checks a mapped file's checksums. Called before its data is copied wholesale, since damage
    # that went into another file would get a sound checksum there.
    verify_checksums: Callable[[], None] = no_checksums
    # It may be that of an earlier form of this graph: `Shapes.fit` tells whether it still serves.
    spatial_index: SpatialIndex | None = None
    derived: Derived = field(init=False, repr=False)

    def __post_init__(self) -> None:
        object.__setattr__(self, "derived", Derived(self.topology, self.costs))

    @classmethod
    def build(cls, version: int, nodes: Ids, edges: Ids, ends: Ends, costs: Array) -> Contents:
        """From an edge list and its costs, both by row."""
        topology = Topology.build(version, nodes, edges, ends)
        return cls(topology, Costs.pack(costs, topology))

    @classmethod
    def empty(cls, version: int) -> Contents:
        none = np.zeros(0, WORD)
        return cls.build(version, Ids(range(0)), Ids(range(0)), Ends(none, none, None), none)

    def attribute_table(self, what: str) -> AttributeTable:
        return self.nodes if what == "node" else self.edges

    def columns_named(self, names: ColumnNames) -> LocatingColumns:
        return LocatingColumns._make(
            None if name is None else self.attribute_table(what).columns.get(name)
            for what, name in zip(LOCATED_ITEMS, names, strict=True)
        )

    def fitting_spatial_index(self) -> SpatialIndex | None:
        """The spatial index under these turns and costs, unless its columns have been edited."""
        index = self.spatial_index
        if index and index.shapes.fit(self.topology, self.columns_named(index.shapes.names)):
            return index.under(self.topology, self.costs)
        return None

    def with_attributes(
        self, nodes: AttributeTable, edges: AttributeTable, metadata: Metadata | None = None
    ) -> Contents:
        """The same structure and costs, and so the same cache, with other attributes."""
        contents = replace(self, nodes=nodes, edges=edges, metadata=metadata or self.metadata)
        object.__setattr__(contents, "derived", self.derived)
        return contents

    def check(self) -> None:
        """Raise unless the parts agree with each other. O(n + m), and one sort per prioritizer."""
        self.check_values()
        self.topology.check()
        self.costs.check(self.topology)
        if isinstance(self.costs.stored_index, RouteIndex):
            self.costs.stored_index.check()
        if spatial_index := self.fitting_spatial_index():
            spatial_index.check(self.topology, self.costs)

    def check_values(self) -> None:
        """The part of `check` that is about text and attributes."""
        if isinstance(self.topology.nodes.stored, Strings):
            self.topology.nodes.stored.check()
        self.metadata.texts()  # raises if the JSON is damaged
        for column in (*self.nodes.columns.values(), *self.edges.columns.values()):
            column.check()
