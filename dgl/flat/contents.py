"""Everything that a graph holds, frozen. Graphs of both states share these parts freely."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field, replace

import numpy as np

from dgl.flat.columns import Column
from dgl.flat.costs import Costs
from dgl.flat.ids import Ids
from dgl.flat.strings import Strings
from dgl.flat.topology import Ends, Topology
from dgl.flat.turning import plain_graph
from dgl.flat.words import WORD
from dgl.metadata import NO_METADATA, Metadata
from dgl.values import Array


@dataclass(frozen=True, eq=False)
class AttributeTable:
    """The attribute columns of the nodes, by position, or of the edges, by row."""

    columns: dict[str, Column] = field(default_factory=dict)
    prioritizers: tuple[str, ...] = ()

    def take(self, places: Array) -> AttributeTable:
        taken = {name: column.take(places) for name, column in self.columns.items()}
        return AttributeTable(taken, self.prioritizers)


def _trust() -> None:
    """Data made in this process needs no checksum."""


@dataclass(frozen=True, eq=False)
class Contents:
    topology: Topology
    costs: Costs
    nodes: AttributeTable = field(default_factory=AttributeTable)
    edges: AttributeTable = field(default_factory=AttributeTable)
    metadata: Metadata = NO_METADATA
    # Checks a mapped file's checksums. Called before its data is copied wholesale, since damage
    # that went into another file would get a sound checksum there.
    verify_checksums: Callable[[], None] = _trust

    @classmethod
    def build(cls, version: int, nodes: Ids, edges: Ids, ends: Ends, costs: Array) -> Contents:
        """From an edge list and its costs, both by row."""
        topology = Topology.build(version, nodes, edges, ends)
        return cls(topology, Costs.pack(costs, topology))

    @classmethod
    def empty(cls, version: int) -> Contents:
        none = np.zeros(0, WORD)
        return cls.build(version, Ids(range(0)), Ids(range(0)), Ends(none, none, None), none)

    def sheet(self, what: str) -> AttributeTable:
        return self.nodes if what == "node" else self.edges

    def with_attributes(
        self, nodes: AttributeTable, edges: AttributeTable, metadata: Metadata | None = None
    ) -> Contents:
        """The same structure with other attributes."""
        return replace(self, nodes=nodes, edges=edges, metadata=metadata or self.metadata)

    def check(self) -> None:
        """Raise unless the parts agree with each other. O(n + m), and a sort a prioritizer."""
        self.check_values()
        self.topology.check()
        self.costs.check(self.topology)
        if self.costs.hierarchy is not None:
            topology, costs = self.topology, self.costs
            if topology.turns is not None:
                topology, costs = plain_graph(topology, costs)
            self.costs.hierarchy.check(topology, costs.by_row(topology))

    def check_values(self) -> None:
        """The part of `check` that is about text and attributes."""
        if isinstance(self.topology.nodes.stored, Strings):
            self.topology.nodes.stored.check()
        self.metadata.texts()
        for column in (*self.nodes.columns.values(), *self.edges.columns.values()):
            column.check()
