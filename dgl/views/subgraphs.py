"""Cutting parts out of a graph that is in arrays."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from dgl.flat.contents import Contents
from dgl.flat.ids import Ids
from dgl.flat.topology import Ends
from dgl.flat.words import WORD
from dgl.values import Array
from dgl.views.stored import ArrayView


class SubgraphBuilder:
    """After the first O(n + m), each part costs only its own size.

    `edge_costs`, by row, take the place of the graph's costs.
    """

    def __init__(self, view: ArrayView, edge_costs: Array | None = None) -> None:
        self.contents = contents = view.storage.contents()
        contents.verify_checksums()
        self.topology = contents.topology
        self.ends = self.topology.ends()
        self.costs = contents.costs.by_row(self.topology) if edge_costs is None else edge_costs
        self._new_positions = np.empty(self.topology.nodes.count, WORD)

    def build_with_turns(self, positions: Array, rows: Array) -> Contents:
        """As `build`, with the turns between these edges."""
        part, turns = self.build(positions, rows), self.topology.turns
        kept = turns and turns.among(rows.astype(np.int64), np.arange(len(rows)))
        return replace(part, topology=replace(part.topology, turns=kept)) if kept else part

    def build(self, positions: Array, rows: Array, costs: Array | None = None) -> Contents:
        """The graph of these nodes and edges, both ascending, perhaps with other costs."""
        whole, topology, (sources, targets, one_way) = self.contents, self.topology, self.ends
        self._new_positions[positions] = np.arange(len(positions), dtype=WORD)
        ends = Ends(
            self._new_positions[sources[rows]],
            self._new_positions[targets[rows]],
            None if one_way is None else one_way[rows],
        )
        nodes, edges = Ids.pack(topology.nodes.take(positions)), Ids.pack(topology.edges.take(rows))
        costs = self.costs[rows] if costs is None else costs
        part = Contents.build(topology.version, nodes, edges, ends, costs)
        return part.with_attributes(
            whole.nodes.take(positions), whole.edges.take(rows), whole.metadata.for_part()
        )
