"""An object graph that never changes, over the hash tries of rpds."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

from dgl.objects.graph import ObjectGraph, edge_arguments
from dgl.objects.items import Edge, Node
from dgl.values import Cost


class PersistentGraph(ObjectGraph):
    """Each edit returns a new graph that shares all else with this one, in O(log n) time and memory
    for each node or edge that it adds or removes. Edits take and require what `ListGraph`'s do.

    >>> a, b = Node("a"), Node("b")
    >>> before = PersistentGraph([a, b])
    >>> after = before.add_edge(a, 3, b)
    >>> before.adjacent(a, b), after.adjacent(a, b)
    (False, True)
    """

    _nodes: Any
    _edges: Any

    def add_node(self, node: Any = None, data: Any = None) -> PersistentGraph:
        graph = self.copy()
        graph._add_node(node, data)
        return graph

    def add_edge(
        self, source: Any, cost: Cost | None = None, target: Any = None, label: Any = None
    ) -> PersistentGraph:
        graph = self.copy()
        graph._add_edge(source, cost, target, label)
        return graph

    def add_nodes(self, nodes: Iterable[Any]) -> PersistentGraph:
        graph = self.copy()
        for node in nodes:
            graph._add_node(node)
        return graph

    def add_edges(self, edges: Iterable[Any]) -> PersistentGraph:
        graph = self.copy()
        for edge in edges:
            graph._add_edge(*edge_arguments(edge))
        return graph

    def remove_node(self, node: Any) -> PersistentGraph:
        graph = self.copy()
        graph._remove_node(node)
        return graph

    def remove_edge(self, source: Any, target: Any = None) -> PersistentGraph:
        graph = self.copy()
        graph._remove_edge(source, target)
        return graph

    def copy(self) -> PersistentGraph:
        """O(1)."""
        graph = object.__new__(type(self))
        vars(graph).update(vars(self))
        return graph

    def __hash__(self) -> int:
        return hash((self.node_count, self.edge_count))

    def _clear(self) -> None:
        import rpds

        self._nodes = self._edges = rpds.HashTrieMap()
        self._adjacency: Any = self._nodes  # by node: its out-edges and its in-edges
        self._no_edges: Any = (rpds.HashTrieSet(),) * 2

    def _incident(self, node: Node, inward: bool) -> Any:
        return self._adjacency.get(node, self._no_edges)[inward]

    def _put_node(self, node: Node) -> None:
        self._nodes = self._nodes.insert(node.id, node)

    def _drop_node(self, node: Node) -> None:
        self._nodes, self._adjacency = self._nodes.remove(node.id), self._adjacency.discard(node)

    def _put_edge(self, edge: Edge) -> None:
        self._edges = self._edges.insert(edge.id, edge)
        self._relink(edge, "insert")

    def _drop_edge(self, edge: Edge) -> None:
        self._edges = self._edges.remove(edge.id)
        self._relink(edge, "remove")

    def _relink(self, edge: Edge, method: str) -> None:
        """Call the set method "insert" or "remove" with the edge, at both of its ends."""
        for side, node in enumerate((edge.source, edge.target)):
            edge_sets = list(self._adjacency.get(node, self._no_edges))
            edge_sets[side] = getattr(edge_sets[side], method)(edge)
            self._adjacency = self._adjacency.insert(node, tuple(edge_sets))
