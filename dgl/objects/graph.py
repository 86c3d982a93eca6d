"""The reading interface of the three kinds of object graph, and the rules of their edits.

A docstring's "Requires" lists preconditions. They are checked under `if __debug__`, so `python -O`
drops the checks, and breaking one then has no defined result.
"""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Callable, Collection, Iterable, Mapping
from operator import attrgetter
from typing import Any, TypeVar

import numpy as np

from dgl.errors import ChangedError, InputError, NotFoundError
from dgl.flat.graph import FlatGraph
from dgl.flat.strings import as_objects
from dgl.objects import copying
from dgl.objects.items import Edge, Node
from dgl.records import name_edge
from dgl.storage import unknown_node
from dgl.values import Array, Cost, show

G = TypeVar("G", bound="ObjectGraph")
_by_id = attrgetter("id")


class ObjectGraph(ABC):
    """What `ListGraph`, `MatrixGraph` and `PersistentGraph` have in common.

    Wherever a node is asked for, its id will do. Lists of edges are in id order.
    """

    _nodes: Mapping[Any, Node]  # by id
    _edges: Mapping[int, Edge]

    def __init__(self, nodes: Iterable[Any] = (), edges: Iterable[Any] = ()) -> None:
        """Requires what `add_nodes` and `add_edges` do."""
        self._revision = self._negative_count = 0
        self._clear()
        for node in nodes:
            self._add_node(node)
        for edge in edges:
            self._add_edge(*edge_arguments(edge))

    @property
    def node_count(self) -> int:
        return len(self._nodes)

    @property
    def edge_count(self) -> int:
        return len(self._edges)

    @property
    def total_cost(self) -> Cost:
        costs = [edge.cost for edge in self._edges.values()]
        all_integers = all(isinstance(cost, int) for cost in costs)
        if all_integers or not all(map(math.isfinite, costs)):
            return sum(costs)
        return math.fsum(costs)

    @property
    def node_ids(self) -> Array:
        """The ids of `nodes()`. Every array over the nodes is in this order."""
        ids = list(map(_by_id, self.nodes()))
        return np.array(ids, np.int64) if copying.id_type(ids) is int else as_objects(ids)

    @property
    def edge_ids(self) -> Array:
        return np.array(sorted(self._edges.keys()), np.int64)

    def nodes(self) -> list[Node]:
        """All nodes: by id if those are all integers or all strings, else as they were made."""
        nodes = list(self._nodes.values())
        return sorted(nodes, key=_by_id if copying.id_type(self._nodes.keys()) else None)

    def edges(self) -> list[Edge]:
        return sorted(self._edges.values(), key=_by_id)

    def node(self, node: Any) -> Node:
        """The node with this id."""
        found = self._find(node)
        if found is None:
            raise unknown_node(node.id if isinstance(node, Node) else node)
        return found

    def edge(self, id: int) -> Edge:
        if id not in self._edges:
            raise NotFoundError(f"edge {show(id)} is not in the graph")
        return self._edges[id]

    def has_node(self, node: Any) -> bool:
        """Whether the graph holds this very `Node`, or one with this id."""
        return self._find(node) is not None

    def has_edge(self, source: Any, target: Any = None, cost: Cost | None = None) -> bool:
        """Whether the graph holds this very `Edge`, or one with these ends and, if given, cost.

        Requires that ends which are given are in the graph.
        """
        if isinstance(source, Edge):
            return self._edges.get(source.id) is source
        return any(cost in (None, edge.cost) for edge in self.edges_between(source, target))

    def out_edges(self, node: Any) -> list[Edge]:
        """Requires that the node is in the graph."""
        return sorted(self._incident(self._member(node), inward=False), key=_by_id)

    def in_edges(self, node: Any) -> list[Edge]:
        """Requires that the node is in the graph."""
        return sorted(self._incident(self._member(node), inward=True), key=_by_id)

    def edges_between(self, source: Any, target: Any) -> list[Edge]:
        """The edges straight from `source` to `target`. Requires that both are in the graph."""
        return sorted(self._between(self._member(source), self._member(target)), key=_by_id)

    def edge_between(self, source: Any, target: Any) -> Edge | None:
        """The first of the cheapest of `edges_between`, or None. Requires the same."""
        return min(self.edges_between(source, target), key=attrgetter("cost"), default=None)

    def adjacent(self, source: Any, target: Any) -> bool:
        """Whether an edge leads from `source` to `target`. Requires that both are in the graph."""
        return bool(self.edges_between(source, target))

    def neighbors(self, node: Any) -> list[Node]:
        """The targets of `out_edges`, each once. Requires that the node is in the graph."""
        return list(dict.fromkeys(edge.target for edge in self.out_edges(node)))

    def copy(self: G) -> G:
        """Another graph over the same nodes and edges."""
        return type(self)(self.nodes(), self.edges())

    def flatten(self, **mappings: Any) -> FlatGraph:
        """A FLAT copy. The keywords are those of `dgl.flatten`."""
        return copying.flatten(self, **mappings)

    def __contains__(self, item: object) -> bool:
        return self.has_edge(item) if isinstance(item, Edge) else self.has_node(item)

    def __eq__(self, other: object) -> bool:
        """Graphs of any kinds are equal if they join the same nodes at the same costs."""
        if not isinstance(other, ObjectGraph):
            return NotImplemented
        return self._structure() == other._structure()

    def __copy__(self: G) -> G:
        return self.copy()

    def __reduce__(self) -> tuple[Any, ...]:
        # As state and not as arguments, since a node's data may refer back to this graph.
        return type(self), (), (self.nodes(), self.edges())

    def __setstate__(self, state: tuple[list[Node], list[Edge]]) -> None:
        ObjectGraph.__init__(self, *state)

    def __repr__(self) -> str:
        return f"<{type(self).__name__}, {self.node_count:,} nodes, {self.edge_count:,} edges>"

    def __str__(self) -> str:
        lines = [repr(self)]
        for node in self.nodes():
            targets = ", ".join(
                f"{edge.target.id!r} ({edge.cost})" for edge in self.out_edges(node)
            )
            lines.append(f"  {node.id!r} -> {targets}" if targets else f"  {node.id!r}")
        return "\n".join(lines)

    def _structure(self) -> tuple[set[Node], Counter[tuple[Node, Cost, Node]]]:
        """What `==` compares: the nodes, and a multiset of (source, cost, target)."""
        edges = Counter((edge.source, edge.cost, edge.target) for edge in self._edges.values())
        return set(self._nodes.values()), edges

    def _find(self, node: Any) -> Node | None:
        if isinstance(node, Node):
            return node if self._nodes.get(node.id) is node else None
        try:
            return self._nodes.get(node)
        except TypeError:  # it cannot be hashed
            return None

    def _member(self, node: Any) -> Node:
        """The graph's `Node` for a node or an id. Under `python -O`, a `Node` is not checked."""
        return node if not __debug__ and isinstance(node, Node) else self.node(node)

    # The edits, made in place. A persistent graph makes them on a fresh copy of itself.

    def _add_node(self, node: Any, data: Any = None) -> Node:
        if __debug__ and isinstance(node, Node) and data is not None:
            raise InputError(f"{node!r} has data of its own; set that instead")
        made = node if isinstance(node, Node) else Node(node, data)
        if self._nodes.get(made.id) is not made:
            if __debug__ and made.id in self._nodes:
                raise InputError(f"the graph has another node with the id {show(made.id)}")
            self._put_node(made)
            self._revision += 1
        return made

    def _add_edge(
        self, source: Any, cost: Any = None, target: Any = None, label: Any = None
    ) -> Edge:
        if isinstance(source, Edge):
            edge = source
            if __debug__ and not (cost is None and target is None and label is None):
                raise InputError("add_edge takes an Edge alone, or (source, cost, target)")
        else:
            edge = Edge(self._member(source), cost, self._member(target), label)
        if self._edges.get(edge.id) is not edge:
            if __debug__:
                self._check_new_edge(edge)
            self._put_edge(edge)
            self._count_edge(edge, +1)
        return edge

    def _check_new_edge(self, edge: Edge) -> None:
        self.node(edge.source)  # each raises if the node is not in the graph
        self.node(edge.target)
        if edge.id in self._edges:
            raise InputError(f"the graph has another edge with the id {edge.id}")

    def _remove_node(self, node: Any) -> None:
        member = self._member(node)
        for edge in {*self._incident(member, inward=False), *self._incident(member, inward=True)}:
            self._remove_edge(edge)
        self._drop_node(member)
        self._revision += 1

    def _remove_edge(self, source: Any, target: Any = None) -> None:
        is_edge = isinstance(source, Edge)
        edges = [source] if is_edge else self.edges_between(source, target)
        if __debug__ and not (edges and self.has_edge(edges[0])):
            if is_edge:
                raise NotFoundError(f"{edge_name(source)} is not in the graph")
            ends = (show(self.node(end).id) for end in (source, target))
            raise NotFoundError("no edge leads from {} to {}".format(*ends))
        for edge in edges:
            self._drop_edge(edge)
            self._count_edge(edge, -1)

    def _count_edge(self, edge: Edge, change: int) -> None:
        """Note an edge that was added (+1) or removed (-1)."""
        self._negative_count += change * (edge.cost < 0)
        self._revision += 1

    # What each kind supplies.

    def _between(self, source: Node, target: Node) -> Iterable[Edge]:
        leaving, arriving = self._incident(source, False), self._incident(target, True)
        fewer = min(leaving, arriving, key=len)
        return [edge for edge in fewer if (edge.source, edge.target) == (source, target)]

    @abstractmethod
    def _incident(self, node: Node, inward: bool) -> Collection[Edge]:
        """The node's out-edges or in-edges, as a collection in no order."""

    @abstractmethod
    def _clear(self) -> None: ...

    @abstractmethod
    def _put_node(self, node: Node) -> None: ...

    @abstractmethod
    def _drop_node(self, node: Node) -> None: ...

    @abstractmethod
    def _put_edge(self, edge: Edge) -> None: ...

    @abstractmethod
    def _drop_edge(self, edge: Edge) -> None: ...


def change_guard(graph: ObjectGraph) -> Callable[[], None]:
    """A check that raises once the graph's structure has changed."""
    revision = graph._revision

    def check() -> None:
        if graph._revision != revision:
            raise ChangedError("the graph's structure changed under a search; start a new one")

    return check


def has_negative_costs(graph: ObjectGraph) -> bool:
    return graph._negative_count > 0


def edge_name(edge: Edge) -> str:
    """An edge as error messages name it."""
    return name_edge(edge.id, edge.source.id, edge.target.id)


def edge_arguments(edge: Any) -> tuple[Any, ...]:
    """One item given to `add_edges`, as the arguments of `add_edge`."""
    if isinstance(edge, Edge):
        return (edge,)
    if __debug__ and not (isinstance(edge, tuple | list) and len(edge) in (3, 4)):
        raise InputError(f"expected an Edge or (source, cost, target), not {show(edge)}")
    return tuple(edge)
