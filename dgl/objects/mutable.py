"""The two kinds of object graph that are changed in place: lists and a matrix."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Collection, Iterable
from typing import Any, TypeVar

import numpy as np

from dgl.errors import InputError
from dgl.objects.graph import ObjectGraph, edge_arguments, edge_name
from dgl.objects.items import Edge, Node
from dgl.values import Cost

T = TypeVar("T")
MOST_MATRIX_NODES = 1 << 14  # a matrix of that size takes 2 GiB


class _Mutable(ObjectGraph):
    """The public edits of `ListGraph` and `MatrixGraph`. One that is refused changes nothing."""

    _nodes: dict[Any, Node]
    _edges: dict[int, Edge]

    def add_node(self, node: Any = None, data: Any = None) -> Node:
        """Add a `Node`, or make one of an id and data. Return it.

        Requires that no other node of the graph has its id.
        """
        return self._add_node(node, data)

    def add_edge(
        self, source: Any, cost: Cost | None = None, target: Any = None, label: Any = None
    ) -> Edge:
        """Add an `Edge`, or make one of (source, cost, target) and a label. Return it.

        Requires that both its ends are in the graph, and that no other edge there has its id.
        """
        return self._add_edge(source, cost, target, label)

    def add_nodes(self, nodes: Iterable[Any]) -> list[Node]:
        """Add all of these nodes or ids, or none. Requires what `add_node` does."""
        return _all_or_none(self._add_node, self._remove_node, nodes, self._nodes)

    def add_edges(self, edges: Iterable[Any]) -> list[Edge]:
        """Add all of these edges or tuples, or none. Requires what `add_edge` does."""
        return _all_or_none(
            lambda edge: self._add_edge(*edge_arguments(edge)),
            self._remove_edge,
            edges,
            self._edges,
        )

    def remove_node(self, node: Any) -> None:
        """Remove a node and its edges from this graph. Requires that it is in the graph."""
        self._remove_node(node)

    def remove_edge(self, source: Any, target: Any = None) -> None:
        """Remove an `Edge`, or all from `source` to `target`. Requires that there is one."""
        self._remove_edge(source, target)


def _all_or_none(
    add: Callable[[Any], T], remove: Callable[[T], None], items: Iterable[Any], held: dict[Any, T]
) -> list[T]:
    """Add each item. If one fails, remove those added, which are the last ones in `held`."""
    before = len(held)
    try:
        return [add(item) for item in items]
    except BaseException:
        while len(held) > before:
            remove(next(reversed(held.values())))
        raise


class ListGraph(_Mutable):
    """Adjacency lists, for sparse graphs. It keeps parallel edges. An edit of an edge is O(1).

    >>> a, b = Node("a"), Node("b")
    >>> print(ListGraph([a, b], [(a, 3, b)]))
    <ListGraph, 2 nodes, 1 edges>
      'a' -> 'b' (3)
      'b'
    """

    def _clear(self) -> None:
        self._nodes, self._edges = {}, {}
        # Each node's out-edges, and then each node's in-edges.
        self._adjacency: list[dict[Node, set[Edge]]] = [defaultdict(set), defaultdict(set)]

    def _incident(self, node: Node, inward: bool) -> Collection[Edge]:
        return self._adjacency[inward].get(node, ())

    def _put_node(self, node: Node) -> None:
        self._nodes[node.id] = node

    def _drop_node(self, node: Node) -> None:
        del self._nodes[node.id]
        for side in self._adjacency:
            side.pop(node, None)

    def _put_edge(self, edge: Edge) -> None:
        self._edges[edge.id] = edge
        self._adjacency[0][edge.source].add(edge)
        self._adjacency[1][edge.target].add(edge)

    def _drop_edge(self, edge: Edge) -> None:
        del self._edges[edge.id]
        self._adjacency[0][edge.source].remove(edge)
        self._adjacency[1][edge.target].remove(edge)


class MatrixGraph(_Mutable):
    """An adjacency matrix, for dense graphs. Finding an edge by its ends is O(1), and listing a
    node's edges is O(n).

    Adding an edge also requires that no other leads from its source to its target.
    """

    def _clear(self) -> None:
        self._nodes, self._edges = {}, {}
        self._cells = np.empty((0, 0), object)
        self._indices: dict[Node, int] = {}
        self._free_indices: list[int] = []

    def _index(self, node: Node) -> int:
        """The node's row and column in the matrix. A new node is given a free one."""
        if node not in self._indices:
            if not self._free_indices:
                self._grow()
            self._indices[node] = self._free_indices.pop()
        return self._indices[node]

    def _grow(self) -> None:
        old = len(self._cells)
        if old == MOST_MATRIX_NODES:
            raise InputError(f"a MatrixGraph holds at most {old:,} nodes; use a ListGraph")
        size = min(old + old // 2 + 4, MOST_MATRIX_NODES)
        cells = np.empty((size, size), object)
        cells[:old, :old] = self._cells
        self._cells, self._free_indices = cells, list(reversed(range(old, size)))

    def _incident(self, node: Node, inward: bool) -> Collection[Edge]:
        index = self._index(node)
        cells = self._cells[:, index] if inward else self._cells[index]
        return list(filter(None, cells.tolist()))

    def _between(self, source: Node, target: Node) -> Iterable[Edge]:
        cell = self._index(source), self._index(target)
        return filter(None, [self._cells[cell]])

    def _check_new_edge(self, edge: Edge) -> None:
        super()._check_new_edge(edge)
        for old in self._between(edge.source, edge.target):
            raise InputError(
                f"a MatrixGraph holds one edge for each ordered pair, and has {edge_name(old)}; "
                "remove that first, or use a ListGraph"
            )

    def _put_node(self, node: Node) -> None:
        self._index(node)
        self._nodes[node.id] = node

    def _drop_node(self, node: Node) -> None:
        del self._nodes[node.id]
        self._free_indices.append(self._indices.pop(node))

    def _put_edge(self, edge: Edge) -> None:
        cell = self._index(edge.source), self._index(edge.target)
        self._cells[cell] = self._edges[edge.id] = edge

    def _drop_edge(self, edge: Edge) -> None:
        del self._edges[edge.id]
        self._cells[self._indices[edge.source], self._indices[edge.target]] = None
