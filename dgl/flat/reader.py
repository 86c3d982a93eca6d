"""Node and edge records out of the columns, for a FLAT graph and for the base of a TREE."""

from __future__ import annotations

from bisect import bisect_right
from collections.abc import Callable

from dgl.errors import damaged
from dgl.flat.costs import Costs
from dgl.flat.topology import Topology
from dgl.records import Attrs, AttrStore, Edge, name_edge


class Reader:
    """Each method reads only the words that it needs, and checks them."""

    def __init__(
        self,
        topology: Topology,
        costs: Costs,
        edge_attrs: AttrStore,
        handle_at: Callable[[int], object] | None = None,
    ) -> None:
        """`handle_at` gives what `edge_attrs` knows a row by, where that is not the row itself."""
        self.topology = topology
        self.costs = costs
        self._attrs = edge_attrs
        self._handle_at = handle_at

    def edge(self, row: int) -> Edge:
        return self.edge_in(self.topology.slot(row))

    def edge_in(self, slot: int) -> Edge:
        topology = self.topology
        source = bisect_right(topology.out_first.data, slot) - 1
        if source < 0:
            raise damaged("the offsets of a node's edges are out of range")
        at = topology.nodes.at
        return self._record(slot, at(source), at(topology.out_node.item(slot)))

    def edges_at(self, position: int, inward: bool) -> list[Edge]:
        topology, record = self.topology, self._record
        start, end = topology.span(position, inward)
        at = topology.nodes.at
        here = at(position)
        if not inward:
            targets = topology.out_node[start:end].tolist()
            return [record(slot, here, at(node)) for slot, node in enumerate(targets, start)]
        index = topology.reverse_adjacency
        slots, sources = index.in_slot[start:end].tolist(), index.in_node[start:end].tolist()
        return [record(slot, at(node), here) for slot, node in zip(slots, sources, strict=True)]

    def name(self, row: int) -> str:
        return name_edge(*self.edge(row)[:3])

    def _record(self, slot: int, source: int | str, target: int | str) -> Edge:
        topology = self.topology
        try:
            row = topology.out_row.item(slot)
        except IndexError:
            raise damaged("an edge's position is out of range") from None
        one_way = topology.one_way
        directed = topology.version < 3 if one_way is None else one_way.item(slot) != 0
        cost = self.costs.values.item(slot)
        edge_id = topology.edges.at(row)
        attrs = Attrs(self._attrs, row if self._handle_at is None else self._handle_at(row))
        return Edge(edge_id, source, target, cost, directed, attrs)
