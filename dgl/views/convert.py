"""Moving between the kinds of graph that an algorithm may be given and must give back."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace
from typing import Any, TypeAlias

import numpy as np

from dgl.flat.columns import Column
from dgl.flat.contents import AttributeTable, Contents
from dgl.flat.graph import FlatGraph
from dgl.flat.ids import Ids
from dgl.flat.topology import Ends
from dgl.flat.words import WORD
from dgl.graph import Graph, unknown_node
from dgl.tree.graph import TreeGraph
from dgl.values import Array
from dgl.views.adapter import Snapshot

AnyGraph: TypeAlias = Any  # a result, whose kind follows that of the graph that was given


def as_flat(graph: Any, costs: object = None, node_costs: object = None) -> FlatGraph:
    """The graph itself, or a snapshot, with the columns that `costs=` and `node_costs=` name."""
    if isinstance(graph, FlatGraph):
        return graph
    return graph.flatten() if isinstance(graph, TreeGraph) else Snapshot(graph, (costs, node_costs))


def like(given: object, flat: Graph, part: Contents) -> AnyGraph:
    """A part of `flat`, which stood for the graph that was given, as a graph of that kind."""
    if isinstance(flat, Snapshot):
        return flat.restore(part)
    return FlatGraph(part) if isinstance(given, FlatGraph) else TreeGraph._over(part)


def blank_tree(graph: Graph) -> TreeGraph:
    """An empty TREE with the graph's version, columns, prioritizers and notes."""
    sheets = []
    for what in ("node", "edge"):
        kinds = graph._column_kinds(what)
        columns = {name: Column.from_fitted(kind, []) for name, kind in kinds.items()}
        sheets.append(AttributeTable(columns, graph._prioritizers(what)))
    empty = Contents.empty(graph.version)
    return TreeGraph._over(empty.with_attributes(sheets[0], sheets[1], graph._notes().for_part()))


def positions_of(flat: FlatGraph, nodes: Iterable[Any]) -> Array:
    """An unknown node is an error."""
    listed = nodes if isinstance(nodes, np.ndarray) else list(nodes)
    positions = flat._topology.nodes.find_all(listed)
    if len(positions) and positions.min() < 0:
        raise unknown_node(listed[int(positions.argmin())])
    return positions.astype(WORD)


class SubgraphBuilder:
    """Cuts parts out of one graph. After the first O(n + m), each costs only its own size.

    `prices`, by row, take the place of the graph's costs.
    """

    def __init__(self, flat: FlatGraph, prices: Array | None = None) -> None:
        self.contents = flat._contents()
        self.contents.verify_checksums()
        self.topology = self.contents.topology
        self.ends = self.topology.ends()
        self.costs = self.contents.costs.by_row(self.topology) if prices is None else prices
        self._moved = np.empty(self.topology.nodes.count, WORD)

    def part(self, positions: Array, rows: Array) -> Contents:
        """As `pick`, with the turns between these edges."""
        part, turns = self.pick(positions, rows), self.topology.turns
        kept = turns and turns.among(rows.astype(np.int64), np.arange(len(rows)))
        return replace(part, topology=replace(part.topology, turns=kept)) if kept else part

    def pick(self, positions: Array, rows: Array, costs: Array | None = None) -> Contents:
        """The graph of these nodes and edges, both ascending, perhaps with other costs."""
        whole, topology, (sources, targets, one_way) = self.contents, self.topology, self.ends
        self._moved[positions] = np.arange(len(positions), dtype=WORD)
        ends = Ends(
            self._moved[sources[rows]],
            self._moved[targets[rows]],
            None if one_way is None else one_way[rows],
        )
        nodes, edges = Ids.pack(topology.nodes.take(positions)), Ids.pack(topology.edges.take(rows))
        costs = self.costs[rows] if costs is None else costs
        part = Contents.build(topology.version, nodes, edges, ends, costs)
        return part.with_attributes(
            whole.nodes.take(positions), whole.edges.take(rows), whole.metadata.for_part()
        )
