"""`TreeGraph`: a graph that can be edited."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from typing import Any

from dgl import values
from dgl.caching import cached
from dgl.flat import summary
from dgl.flat.contents import Contents
from dgl.flat.graph import FlatGraph
from dgl.graph import Graph
from dgl.records import Edge
from dgl.tree.storage import TreeStorage
from dgl.values import NO_OPAQUE, Array, Cost, NodeId


class TreeGraph(Graph):
    """A graph in the TREE state: edits, held over a FLAT base that may be empty.

    An edit that is refused changes nothing. Many threads may read a TREE while none edits it.

    >>> tree = TreeGraph(version=2)
    >>> tree.add_edge(7, 8, cost=12, attrs={"name": "Quay"})
    1
    >>> tree.flatten().edge(1)
    Edge(id=1, source=7, target=8, cost=12, directed=True, attrs={'name': 'Quay'})
    """

    state = "TREE"

    _storage: TreeStorage

    def __init__(
        self, version: int = 2, *, opaque: Iterable[int] = NO_OPAQUE, family: int = 0
    ) -> None:
        self._storage = TreeStorage(Contents.empty(values.as_version(version)))
        self.opaque, self.family = opaque, family

    def add_node(self, id: NodeId, attrs: Mapping[str, Any] | None = None) -> None:
        """Add a node. If it is there already, set these attributes on it and keep its others."""
        self._storage.add_node(id, attrs)

    def add_edge(
        self,
        source: NodeId,
        target: NodeId,
        cost: Cost = 1,
        attrs: Mapping[str, Any] | None = None,
        *,
        id: int | None = None,
        directed: bool | None = None,
    ) -> int:
        """Add an edge, and its ends if they are new. Return its id.

        Without `id`, one is drawn above all that this graph has seen. In version 3 the edge runs
        both ways unless it is `directed`.
        """
        storage = self._storage
        entry, prepared = storage.draft_edge(source, target, cost, attrs, id, directed)
        return storage.insert_edge(entry, prepared)

    def add_edge_pair(
        self,
        source: NodeId,
        target: NodeId,
        cost: Cost = 1,
        attrs: Mapping[str, Any] | None = None,
        *,
        back_cost: Cost | None = None,
    ) -> tuple[int, int]:
        """Add a one-way edge in each direction, and return their ids."""
        storage = self._storage
        there = storage.draft_edge(source, target, cost, attrs, None, True)
        back_cost = cost if back_cost is None else back_cost
        back = storage.draft_edge(target, source, back_cost, attrs, storage.next_edge_id + 1, True)
        if type(there[0].cost) is not type(back[0].cost):  # neither draft knew of the other
            values.exact_float(there[0].cost)
            values.exact_float(back[0].cost)
        return storage.insert_edge(*there), storage.insert_edge(*back)

    def set_cost(self, edge: int | Edge, cost: Cost) -> None:
        """Change an edge's cost. It counts as removing the edge and adding it again."""
        self._storage.set_cost(edge, cost)

    def remove_edge(self, edge: int | Edge) -> None:
        """Remove an edge, by its id or as this graph gave it. Its ends stay.

        Version 1 has no edges by id, so there it takes only an `Edge`.
        """
        self._storage.remove_edge(edge)

    def remove_node(self, id: NodeId) -> None:
        """Remove a node and all its edges."""
        self._storage.remove_node(id)

    def flatten(self) -> FlatGraph:
        """A FLAT snapshot. This graph stays usable, and later edits of either stay apart."""
        return FlatGraph(self._storage.contents())

    def _repr_html_(self) -> str:
        """What a notebook shows."""
        return summary.as_html(type(self).__name__, self._storage.contents())

    def __reduce__(self) -> tuple[Any, ...]:
        return FlatGraph.unflatten, (self.flatten(),), {"_next_id": self._storage.next_edge_id}

    def __setstate__(self, state: dict[str, int]) -> None:
        self._storage.next_edge_id = state["_next_id"]

    @property
    def node_count(self) -> int:
        return len(self._storage.nodes)

    @property
    def edge_count(self) -> int:
        return len(self._storage.edges)

    @property
    def total_cost(self) -> Cost:
        return self._storage.total_cost()

    @property
    def node_ids(self) -> Array:
        return self._storage.merged().nodes.ids.array

    @property
    def edge_ids(self) -> Array:
        return self._storage.merged().edges.ids.array


def tree_over(base: Contents) -> TreeGraph:
    """A TREE that has this base and no edits yet."""
    return tree_of(TreeStorage(base))


def tree_of(storage: TreeStorage) -> TreeGraph:
    tree = TreeGraph.__new__(TreeGraph)
    tree._storage = storage
    return tree


class TransactionTree(TreeGraph):
    """A transaction's graph. It borrows its storage, which the next transaction goes on with."""

    _make_storage: Callable[[], TreeStorage]

    def __init__(self, borrowed: TreeStorage) -> None:
        vars(self)["_storage"] = borrowed

    @cached
    def _storage(self) -> TreeStorage:
        return self._make_storage()


def end_loan(tree: TransactionTree, make_storage: Callable[[], TreeStorage]) -> None:
    """Take the tree's storage away. If it is read again, it gets one from `make_storage`."""
    tree._make_storage = make_storage
    vars(tree).pop("_storage", None)
