"""Cutting parts out of a graph that is in arrays."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from dgl.caching import cached
from dgl.flat.contents import Contents
from dgl.flat.topology import Ends
from dgl.flat.turns.table import Turns
from dgl.flat.words import WORD, gather
from dgl.values import Array
from dgl.views.stored import ArrayView


class SubgraphBuilder:
    """After the first O(n + m), each part costs only its own size.

    `edge_costs`, by row, take the place of the graph's costs.
    """

    def __init__(self, view: ArrayView, edge_costs: Array | None = None) -> None:
        self.contents = view.storage.contents()
        self.contents.verify_checksums()
        self.topology, self._edge_costs = self.contents.topology, edge_costs
        self._new_positions = np.empty(self.topology.nodes.count, WORD)

    @cached
    def ends(self) -> Ends:
        return self.topology.ends()

    @cached
    def costs(self) -> Array:
        """By row."""
        own = self._edge_costs
        return self.contents.costs.by_row(self.topology) if own is None else own

    @cached
    def _checked_turns(self) -> Turns | None:
        if self.topology.turns is not None:
            self.topology.check_turns()
        return self.topology.turns

    def build_with_turns(self, positions: Array, rows: Array) -> Contents:
        """As `build`, with the turns between these edges."""
        part, turns = self.build(positions, rows), self._checked_turns
        kept = turns and turns.among(rows.astype(np.int64), np.arange(len(rows)))
        return replace(part, topology=replace(part.topology, turns=kept)) if kept else part

    def build(
        self, positions: Array, rows: Array, costs: Array | None = None, ends: Ends | None = None
    ) -> Contents:
        """The graph of these nodes and edges, both ascending.

        `costs` may give the edges others. `ends` are theirs, if the caller has them at hand.
        """
        whole, topology = self.contents, self.topology
        positions, rows = positions.astype(WORD, copy=False), rows.astype(WORD, copy=False)
        if ends is None:
            sources, targets, one_way = self.ends
            one_way = None if one_way is None else gather(one_way, rows)
            ends = Ends(gather(sources, rows), gather(targets, rows), one_way)
        nodes, node_attributes = topology.nodes, whole.nodes
        if len(positions) < nodes.count:
            self._new_positions[positions] = np.arange(len(positions), dtype=WORD)
            sources = gather(self._new_positions, ends.sources)
            ends = Ends(sources, gather(self._new_positions, ends.targets), ends.one_way)
            nodes, node_attributes = nodes.subset(positions), whole.nodes.take(positions)
        costs = gather(self.costs, rows) if costs is None else costs
        edges = topology.edges.subset(rows)
        part = Contents.build(topology.version, nodes, edges, ends, costs)
        return part.with_attributes(
            node_attributes, whole.edges.take(rows), whole.metadata.for_part()
        )
