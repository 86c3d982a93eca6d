"""The spatial index: a graph's shapes, their R-tree, and which edges a point may snap to."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from dgl.errors import damaged
from dgl.flat.costs import Costs
from dgl.flat.spatial.main_network import edge_states
from dgl.flat.spatial.rtree import RTree
from dgl.flat.spatial.shapes import Shapes
from dgl.flat.topology import Topology
from dgl.flat.turns.table import Turns
from dgl.values import Array


class States(NamedTuple):
    """Whether it is open, on the main network and snapped to: each edge, and any in each box."""

    by_row: Array
    by_box: Array
    turns: Turns | None  # those that were counted
    costs: Array  # the very array whose infinite costs closed the edges
    are_by_slot: bool = True  # as the graph's own are. Others are by row


@dataclass(frozen=True, eq=False)
class SpatialIndex:
    """It holds all that it was made from, so that whoever uses it can tell that it still fits."""

    shapes: Shapes
    tree: RTree
    states: States

    @classmethod
    def build(cls, shapes: Shapes, costs: Costs, like: RTree | None = None) -> SpatialIndex:
        tree, topology = RTree.build(shapes, like), shapes.topology
        by_row = edge_states(topology, costs.by_row(topology) != np.inf, shapes.columns.snappable)
        states = States(by_row, tree.box_states(by_row), topology.turns, costs.values)
        return cls(shapes, tree, states)

    def under(self, topology: Topology, costs: Costs | Array) -> SpatialIndex:
        """For the same edges with these turns, and with these costs or this array by row.

        O(1) if those are the same, and O(n + m) if not.
        """
        old, values = self.states, costs.values if isinstance(costs, Costs) else costs
        are_by_slot = isinstance(costs, Costs)
        has_same_turns = old.turns is topology.turns
        if has_same_turns and old.costs is values:
            return self
        is_open = (costs.by_row(topology) if isinstance(costs, Costs) else costs) != np.inf
        if has_same_turns and np.array_equal(is_open, old.by_row != 0):
            return replace(self, states=old._replace(costs=values, are_by_slot=are_by_slot))
        by_row = edge_states(topology, is_open, self.shapes.columns.snappable)
        states = States(by_row, self.tree.box_states(by_row), topology.turns, values, are_by_slot)
        return replace(self, states=states)

    def check(self, topology: Topology, costs: Costs) -> None:
        """Raise unless it is what the graph's shapes give. Lengths may differ by rounding."""
        if self.shapes.lines is not None:
            self.shapes.lines.check()
        tree, states = self.tree, self.states
        fresh = SpatialIndex.build(replace(self.shapes, topology=topology), costs, like=tree)
        exact = [*zip(tree[:3], fresh.tree[:3], strict=True)]
        exact += zip(states[:2], fresh.states[:2], strict=True)
        rounded = zip(tree[3:], fresh.tree[3:], strict=True)
        if not all(np.array_equal(*pair) for pair in exact) or not all(map(_are_close, rounded)):
            raise damaged("the spatial index does not agree with the graph")


def _are_close(pair: tuple[object, object]) -> bool:
    stored, fresh = (np.asarray(np.nan if each is None else each) for each in pair)
    return stored.shape == fresh.shape and np.allclose(stored, fresh, 1e-9, 1e-12, equal_nan=True)
