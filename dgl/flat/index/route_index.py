"""A graph's whole route index: one hierarchy, and a customization for each indexed cost."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from dgl.caching import cached
from dgl.flat.index import customization as customizing
from dgl.flat.index.customization import Customization
from dgl.flat.index.hierarchy import Hierarchy, Plan, build_plan, plan_of, require
from dgl.flat.topology import Topology
from dgl.flat.turns.splits import NodeSplits, split_nodes
from dgl.values import Array


@dataclass(eq=False)
class Structure:
    """What the indexes of one graph share, whatever their costs."""

    topology: Topology
    hierarchy: Hierarchy | None  # None for a graph without small separators
    # Kept so that a process need not work them out from the turns before its first route.
    splits: NodeSplits

    @cached
    def plan(self) -> Plan:
        """Made for the first change of costs, and then kept."""
        assert self.hierarchy is not None
        return self.checked_plan()

    def checked_plan(self) -> Plan:
        assert self.hierarchy is not None
        self.splits.check_ranges(self.topology)
        return plan_of(self.hierarchy, self.topology, self.splits)


@dataclass(frozen=True, eq=False)
class IndexedCosts:
    """A customization, with the costs that it was made from.

    So whoever has other costs can tell that it does not serve them, and what has changed.
    """

    values: Array  # by slot
    customization: Customization | None  # None without a hierarchy, or if routes could overflow

    def changed_to(self, values: Array, structure: Structure) -> IndexedCosts:
        """For other costs, of which none is negative."""
        if structure.hierarchy is None:
            return IndexedCosts(values, None)
        if values.dtype == self.values.dtype and np.array_equal(values, self.values):
            return self
        found = customizing.recustomize(structure.plan, values, self.customization, self.values)
        return IndexedCosts(values, found)


@dataclass(frozen=True, eq=False)
class RouteIndex:
    """`columns` has those edge columns that are indexed too, as they were at that time."""

    structure: Structure
    own: IndexedCosts
    columns: Mapping[str, IndexedCosts] = field(default_factory=dict)

    @classmethod
    def build(
        cls,
        topology: Topology,
        values: Array,
        columns: Mapping[str, Array],
        report: Callable[[int], object] = lambda done: None,
    ) -> RouteIndex:
        """From costs by slot. `report` is told how many nodes have been ordered."""
        splits = split_nodes(topology)
        plan = build_plan(topology, splits, report)

        def indexed(costs: Array) -> IndexedCosts:
            return IndexedCosts(costs, plan and customizing.customize(plan, costs))

        structure = Structure(topology, plan and plan.hierarchy, splits)
        return cls(
            structure, indexed(values), {name: indexed(each) for name, each in columns.items()}
        )

    def with_costs(self, values: Array, column: str | None = None) -> RouteIndex:
        """For other costs of the graph's own, which may be those of this indexed column."""
        nearest = self.own if column is None else self.columns.get(column, self.own)
        return replace(self, own=nearest.changed_to(values, self.structure))

    def with_columns(self, columns: Mapping[str, Array]) -> RouteIndex:
        """With just these columns indexed."""
        indexed = {
            name: self.columns.get(name, self.own).changed_to(values, self.structure)
            for name, values in columns.items()
        }
        return self if indexed == self.columns else replace(self, columns=indexed)

    def check(self) -> None:
        """Raise unless all of it is what the graph and the stored order give."""
        structure = self.structure
        for stored, expected in zip(structure.splits, split_nodes(structure.topology), strict=True):
            require(stored.dtype == expected.dtype and stored.tobytes() == expected.tobytes())
        plan = None if structure.hierarchy is None else structure.checked_plan()
        for each in (self.own, *self.columns.values()):
            if plan is not None and each.customization is not None:
                customizing.check(each.customization, plan, each.values)


class FormerIndex:
    """Stands for the index of a file from version 0.1.0, until ours is wanted and built."""

    def __init__(
        self, topology: Topology, values: Array, verify_checksums: Callable[[], None]
    ) -> None:
        self._topology, self._values, self._verify_checksums = topology, values, verify_checksums

    @cached
    def migrated(self) -> RouteIndex:
        self._verify_checksums()
        self._topology.check()
        require((self._values >= 0).all())
        return RouteIndex.build(self._topology, self._values, {})
