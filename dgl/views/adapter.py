"""Graphs that are no store: object graphs, and users' own classes.

A search from a node reads one lazily, through `Adapter`. Any other algorithm runs on a `Snapshot`.
Both translate the caller's nodes on the way in, and nodes, edges and graphs on the way out.
"""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

from dgl.errors import InputError
from dgl.flat.contents import Contents
from dgl.flat.graph import FlatGraph
from dgl.graph import unknown_node
from dgl.objects import Edge, ListGraph, Node, ObjectGraph, copying
from dgl.objects.copying import AdaptedEdge, GraphListing, adapt_edge, attrs_of, id_of, key_of
from dgl.objects.items import check_hashable
from dgl.tree.graph import TreeGraph
from dgl.values import Cost


class Adapter:
    def __init__(self, graph: Any) -> None:
        copying.check_graph(graph)
        self.graph = graph

    def inward(self, node: Any) -> Any:
        """The node's key. An unknown node is an error, where the graph can tell at once."""
        if isinstance(self.graph, ObjectGraph):
            return self.graph.node(node)
        check_hashable(node)
        if hasattr(self.graph, "__contains__") and node not in self.graph:
            raise unknown_node(id_of(node))
        return node

    def confirm(self, key: Any) -> None:
        """The slow test of a node, for one that a search has not come upon."""
        if hasattr(self.graph, "__contains__") or not hasattr(self.graph, "nodes"):
            return
        if key not in map(key_of, self.graph.nodes()):
            raise unknown_node(id_of(key))

    def outward(self, key: Any) -> Any:
        return id_of(key)

    def arc(self, edge: Any) -> AdaptedEdge:
        arc: AdaptedEdge = edge
        return arc

    def arcs(self, key: Any) -> Iterable[AdaptedEdge]:
        return (adapt_edge(key, edge) for edge in self.graph.out_edges(key))

    def negative_arc(self) -> AdaptedEdge | None:
        """Only an object graph knows without being read whole."""
        if not isinstance(self.graph, ObjectGraph) or not self.graph._negative_count:
            return None
        return next(adapt_edge(edge.source, edge) for edge in self.graph.edges() if edge.cost < 0)

    def as_store(self, whole: GraphListing) -> Contents | None:
        """A part of a user's own graph in columns, if they can hold it."""
        try:
            return None if isinstance(self.graph, ObjectGraph) else copying.to_columns(whole)
        except InputError:
            return None

    def assemble(self, whole: GraphListing) -> ObjectGraph | TreeGraph:
        """A part of the graph: of its own kind, else a TREE if one can hold it, else lists."""
        if isinstance(self.graph, ObjectGraph):
            return type(self.graph)(whole.nodes, [_shared(arc) for arc in whole.arcs])
        if stored := self.as_store(whole):
            return TreeGraph._over(stored)
        nodes = {key: _node(key, node) for key, node in whole.nodes.items()}
        keeps_ids = copying.are_ids([arc.id for arc in whole.arcs], (int,))
        edges = (
            Edge(
                nodes[a.source], a.cost, nodes[a.target], a.given, id=a.id if keeps_ids else number
            )
            for number, a in enumerate(whole.arcs, 1)
        )
        return ListGraph(nodes.values(), edges)


def _shared(arc: AdaptedEdge) -> Edge:
    """The graph's own edge, unless the arc's cost or direction is another."""
    edge: Edge = arc.given
    if arc.id == edge.id and arc.cost == edge.cost:
        return edge
    return Edge(arc.source, arc.cost, arc.target, edge.label, id=arc.id)


def _node(key: Any, node: Any) -> Node:
    return key if isinstance(key, Node) else Node(key, None if node is key else node)


class Snapshot(FlatGraph):
    """A copy of the structure. If a store cannot have the graph's ids, nodes count from 0."""

    def __init__(self, graph: Any, columns: tuple[object, object] = (None, None)) -> None:
        """`columns` names the one edge column and the one node column that are wanted, if any."""
        self.foreign, whole = Adapter(graph), copying.read_whole(graph)
        ids = list(map(id_of, whole.nodes))
        keeps_ids = copying.are_ids(ids)
        contents, self._keys, self.arcs = copying.structure(
            whole, ids if keeps_ids else list(range(len(ids)))
        )
        super().__init__(contents)
        self.whole = whole
        self._ids = dict(zip(self._keys, self.node_ids.tolist(), strict=True))
        if isinstance(columns[0], str):
            _lend(self.edge_attrs, columns[0], [attrs_of(a.given, "label") for a in self.arcs])
        if isinstance(columns[1], str):
            _lend(
                self.node_attrs, columns[1], [attrs_of(whole.nodes[k], "data") for k in self._keys]
            )

    def inward(self, node: Any) -> Any:
        key = self.foreign.inward(node)
        if key not in self._ids:
            raise unknown_node(id_of(key))
        return self._ids[key]

    def outward(self, node: Any) -> Any:
        return id_of(self._keys[self._node_handle(node)])

    def arc(self, edge: Any) -> AdaptedEdge:
        """The graph's own edge, for a record of this copy."""
        arc: AdaptedEdge = self.arcs[self._edge_handle(edge.id)]
        return arc

    def restore(self, part: Contents) -> ObjectGraph | TreeGraph:
        """A part of this copy, perhaps with other costs, over the graph's own nodes and edges."""
        topology, whole = part.topology, self._topology
        keys = [self._keys[p] for p in whole.nodes.find_all(topology.nodes.array).tolist()]
        rows = whole.edges.find_all(topology.edges.array).tolist()
        costs: list[Cost] = part.costs.by_row(topology).tolist()
        arcs = [self.arcs[row]._replace(cost=cost) for row, cost in zip(rows, costs, strict=True)]
        return self.foreign.assemble(
            GraphListing({key: self.whole.nodes[key] for key in keys}, arcs)
        )


def _lend(columns: Any, name: str, rows: list[Any]) -> None:
    """Copy one column. If there is none of that name, copy the others' names, for the error."""
    if any(name in row for row in rows):
        columns[name] = [row.get(name) for row in rows]
    else:
        for other in {key: None for row in rows for key in row if isinstance(key, str)}:
            columns[other] = [None] * len(rows)
