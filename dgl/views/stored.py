"""Views of our own graphs, in either state."""

from __future__ import annotations

import math
from collections.abc import Callable, Hashable, Iterable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from dgl.errors import damaged
from dgl.flat._reader import Reader
from dgl.flat.contents import Contents
from dgl.flat.graph import FlatGraph
from dgl.flat.storage import ArrayStorage, FlatStorage
from dgl.flat.words import WORD, Words
from dgl.records import Edge, name_edge
from dgl.storage import storage_of, unknown_node
from dgl.tree.graph import TreeGraph, tree_over
from dgl.values import Array, lookup_id
from dgl.views.base import AnyGraph, GraphView, ViewEdge, WorkLimitExceeded

# Merging a TREE's edits takes as long as reading about one in this many of its edges.
_MERGE_SPEED = 128


class StoredView(GraphView):
    """A TREE or a FLAT graph. The edges that it gives are the graph's own, with live attributes.

    Whatever speaks of positions or rows makes an edited TREE merge its edits, in O(m).
    """

    is_stored = True
    has_own_ids = True  # the keys and the edges' ids are the caller's
    _work_left = math.inf
    _reader: Reader | None = None

    def __init__(self, graph: FlatGraph | TreeGraph) -> None:
        self.graph = graph
        self.storage: ArrayStorage[Any] = storage_of(graph)
        self.check = self.storage.guard()

    @property
    def has_float_costs(self) -> bool:
        return self.storage.has_float_costs

    @property
    def has_negative_costs(self) -> bool:
        return self.storage.has_negative_costs

    def negative_edge(self) -> Edge | None:
        if not self.has_negative_costs:
            return None
        reader = self.reader()
        slots = np.flatnonzero(reader.costs.values < 0)
        if not len(slots):
            raise damaged("the count of negative costs is wrong")
        return reader.edge_in(int(slots[reader.topology.out_row[slots].argmin()]))

    def key(self, node: Hashable) -> Hashable:
        if self.storage.find_node(node) is None:
            raise unknown_node(node)
        return lookup_id(node)

    def limit_work(self, least: int) -> None:
        """Let `edges` raise `WorkLimitExceeded` after about the time that merging would take."""
        self._work_left = least + self.graph.edge_count // _MERGE_SPEED

    def is_small_share(self, edge_count: int) -> bool:
        """Whether reading so many edges one by one is quicker than work on all the arrays."""
        return edge_count <= self.graph.edge_count // _MERGE_SPEED

    def edges(self, key: Hashable, reverse: bool = False) -> list[Edge]:
        storage = self.storage
        if self._work_left < math.inf:  # counted first, since one node may have millions
            handle = storage.node_handle(key)
            self._work_left -= storage.count_edges(handle, reverse)
            if storage.allows_two_way:
                self._work_left -= storage.count_edges(handle, not reverse)
            if self._work_left < 0:
                raise WorkLimitExceeded
        return storage.passable_edges(key, reverse)

    def node_id(self, key: Hashable) -> Any:
        return key

    def edge_id(self, edge: ViewEdge) -> Any:
        return edge.id

    def own_edge(self, edge: ViewEdge) -> Any:
        return edge

    def edge_name(self, edge: ViewEdge) -> str:
        return name_edge(edge.id, edge.source, edge.target)

    def same_kind_as_given(self, part: Contents) -> AnyGraph:
        """A part of this graph, as a graph of the kind that the caller gave."""
        return FlatGraph(part) if isinstance(self.graph, FlatGraph) else tree_over(part)

    def attributed_storage(self) -> FlatStorage:
        """The graph in arrays, with all its attributes. A TREE is flattened for that."""
        if isinstance(self.storage, FlatStorage):
            return self.storage
        return FlatStorage(self.storage.contents(), None)

    # By position and row

    def reader(self) -> Reader:
        """The graph as it was when this was first called, even after an edit or `close`."""
        if self._reader is None:
            self._reader = self.storage.reader()
        return self._reader

    def live_reader(self) -> Reader:
        """As `reader`, with edges whose attributes are those of the caller's graph, for a clip."""
        return self.reader()

    def position_finder(self) -> Callable[[Hashable], int | None]:
        """A function from a caller's node to its position, or None."""
        return self.reader().topology.nodes.find

    def position(self, node: Hashable) -> int:
        position = self.position_finder()(node)
        if position is None:
            raise unknown_node(node)
        return position

    def positions(self, nodes: Iterable[Hashable]) -> Array:
        """An unknown node is an error."""
        return self.positions_of_keys(nodes)

    def positions_of_keys(self, keys: Iterable[Hashable]) -> Array:
        listed = keys if isinstance(keys, np.ndarray) else list(keys)
        positions = self.reader().topology.nodes.find_all(listed)
        if len(positions) and positions.min() < 0:
            raise unknown_node(listed[int(positions.argmin())])
        return positions.astype(WORD)

    def node_ids(self, positions: Words) -> list[Any]:
        return self.reader().topology.nodes.tolist(positions)

    def edge_ids(self, rows: Words) -> list[Any]:
        return self.reader().topology.edges.tolist(rows)

    def row_name(self, row: int) -> str:
        return self.edge_name(self.reader().edge(row))


class ArrayView(StoredView):
    """A graph with all its attributes as columns. A TREE is flattened for that."""

    storage: FlatStorage

    def __init__(self, graph: FlatGraph | TreeGraph) -> None:
        super().__init__(graph)
        if isinstance(graph, TreeGraph):
            self.storage = storage_of(graph.flatten())
        self.topology = self.storage.topology

    def live_reader(self) -> Reader:
        self.check()  # so that a TREE still has the structure that was flattened
        storage: ArrayStorage[Any] = storage_of(self.graph)
        return storage.reader()

    def edge_costs(self, costs: str | ArrayLike) -> Array:
        """What `costs=` stands for, by row."""
        return self.storage.edge_costs(costs)

    def all_node_ids(self) -> Array:
        return self.topology.nodes.array
