"""The turn graph, on which every search of a stored graph runs, and the way back from it.

dgl/flat/turns/splits.py says how turns become split nodes. Without turns, the turn graph is the
graph itself, and nothing is built. With them, its arrays are built on first use, in O(n + m). The
route index does without those, since it was made from them.
"""

from __future__ import annotations

import numpy as np

from dgl.caching import cached
from dgl.flat.contents import Derived
from dgl.flat.costs import Costs
from dgl.flat.topology import Topology
from dgl.flat.turns.splits import NodeSplits, split_nodes, turn_graph_costs, turn_graph_topology
from dgl.flat.words import Words
from dgl.routing._waypoints import original_numbers
from dgl.values import Array, Cost


class TurnGraph:
    """Its nodes are the graph's positions and then the split nodes.

    Its rows are the graph's rows and then the copies of arcs.
    """

    def __init__(self, derived: Derived) -> None:
        self.original, self.original_costs = derived.topology, derived.costs
        index = derived.costs.index
        # From a file, these are unchecked. Whoever indexes by them in NumPy takes `checked_splits`.
        self.splits = split_nodes(self.original) if index is None else index.structure.splits
        self.has_turns = self.original.turns is not None
        self.has_float_turns = self.splits.cost.dtype.kind == "f"
        self.node_count = self.original.nodes.count + len(self.splits.into)

    @cached
    def checked_splits(self) -> NodeSplits:
        self.splits.check_ranges(self.original)
        return self.splits

    @cached
    def topology(self) -> Topology:
        if not self.has_turns:
            return self.original
        return turn_graph_topology(self.original, self.checked_splits)

    @cached
    def costs(self) -> Costs:
        if not self.has_turns:
            return self.original_costs
        return self.costs_from(self.original_costs.by_row(self.original))

    def costs_from(self, edge_costs: Array) -> Costs:
        """With these costs, by the graph's rows, in place of its own."""
        if self.has_turns:
            edge_costs = turn_graph_costs(edge_costs, self.checked_splits)
        return Costs.pack(edge_costs, self.topology)

    def with_split_nodes(self, by_position: Array) -> Array:
        """A value for each node: a split node has that of the node which it is a copy of."""
        if not self.has_turns:
            return by_position
        return np.concatenate([by_position, by_position[self.checked_splits.position]])

    def least_by_position(self, by_node: Array) -> Array:
        """For each position, the least value of it and its split nodes."""
        if not self.has_turns:
            return by_node
        count = self.original.nodes.count
        least = by_node[:count].copy()
        np.minimum.at(least, self.checked_splits.position, by_node[count:])
        return least

    def position(self, node: int) -> int:
        split = node - self.original.nodes.count
        return node if split < 0 else int(self.checked_splits.position[split])

    def positions(self, nodes: Words) -> Words:
        if not self.has_turns:
            return nodes
        return original_numbers(nodes, self.original.nodes.count, self.splits.position, 0)

    def original_rows(self, rows: Words) -> Words:
        if not self.has_turns:
            return rows
        return original_numbers(rows, self.original.edges.count, self.splits.arc, 1)

    def original_arc(self, row: int, backward: bool) -> tuple[int, Cost]:
        """The graph's arc for a row of this one, and the cost of the turn onto it."""
        copy = row - self.original.edges.count
        if copy < 0:
            return 2 * row + backward, 0
        return self.splits.arc.item(copy), self.splits.cost.item(copy)
