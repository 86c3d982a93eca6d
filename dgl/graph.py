"""The reading interface, written once for both states."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping
from operator import attrgetter
from types import MappingProxyType
from typing import TYPE_CHECKING, Any, ClassVar, Protocol

from dgl.errors import InputError
from dgl.kinds import check_orderable, sort_key
from dgl.records import Edge, Family, Node, as_family
from dgl.storage import BY_COST, Storage, require_version_2, unknown_column
from dgl.traversers import Order, Ranks, Traverser
from dgl.values import Array, Cost, NodeId, as_opaque, lookup_id, show


class GraphLike(Protocol):
    """All that a search from a node asks of a graph. A node is anything that can be hashed.

    An edge is a pair (target, cost), or an object with a `target` and perhaps a `cost` and an `id`.
    Algorithms over a whole graph also call `nodes()`.
    """

    def out_edges(self, node: Any, /) -> Iterable[Any]: ...


class Graph(ABC):
    """What `TreeGraph` and `FlatGraph` have in common."""

    state: ClassVar[str]

    if TYPE_CHECKING:  # a property of a FLAT graph, and a plain attribute of a TREE

        @property
        def _storage(self) -> Storage[Any]: ...

    @property
    def version(self) -> int:
        """1: directed. 2: also in-edges and edges by id. 3: also two-way edges."""
        return self._storage.version

    @property
    @abstractmethod
    def node_count(self) -> int: ...

    @property
    @abstractmethod
    def edge_count(self) -> int: ...

    @property
    def head_count(self) -> int:
        """The number of nodes that are the source of an edge."""
        return self._storage.status_counts()[0]

    @property
    def tail_count(self) -> int:
        """The number of nodes that are the target of an edge."""
        return self._storage.status_counts()[1]

    @property
    def alone_count(self) -> int:
        """The number of nodes without edges."""
        return self._storage.status_counts()[2]

    @property
    @abstractmethod
    def total_cost(self) -> Cost:
        """The sum of all costs: exact for integers, rounded once for floats."""

    @property
    @abstractmethod
    def node_ids(self) -> Array:
        """All node ids, ascending. Every array over the nodes is in this order."""

    @property
    @abstractmethod
    def edge_ids(self) -> Array:
        """All edge ids, ascending. Every array over the edges is in this order."""

    @property
    def opaque(self) -> tuple[int, ...]:
        """Sixteen integers of the user's. Assign all sixteen to change them."""
        return self._storage.metadata().opaque

    @opaque.setter
    def opaque(self, values: Iterable[int]) -> None:
        self._storage.set_metadata(self._storage.metadata()._replace(opaque=as_opaque(values)))

    @property
    def family(self) -> Family:
        """The user's `Family` flags."""
        return Family(self._storage.metadata().family)

    @family.setter
    def family(self, flags: int) -> None:
        self._storage.set_metadata(self._storage.metadata()._replace(family=as_family(flags)))

    @property
    def metadata(self) -> Mapping[str, str]:
        """Named texts about the whole graph. Assign a whole mapping to change them."""
        return MappingProxyType(self._storage.metadata().texts())

    @metadata.setter
    def metadata(self, texts: Mapping[str, str]) -> None:
        self._storage.set_metadata(self._storage.metadata().with_texts(texts))

    def __contains__(self, node: object) -> bool:
        return self._storage.find_node(node) is not None

    def __iter__(self) -> Any:
        raise TypeError("a graph is not iterable; use graph.nodes() or graph.edges()")

    def __repr__(self) -> str:
        counts = f"{self.node_count:,} nodes, {self.edge_count:,} edges"
        return f"<{type(self).__name__} version {self.version}, {counts}>"

    def node(self, id: NodeId) -> Node:
        storage = self._storage
        return storage.read_node(storage.node_handle(id))

    def edge(self, id: int) -> Edge:
        storage = self._storage
        return storage.read_edge(storage.edge_handle(id))

    def nodes(self, by: str | None = None) -> Traverser[Node]:
        """All nodes, in order of id or of the attribute `by`."""
        return Traverser(lambda: self._storage.node_order(by), self._storage.guard(node_column=by))

    def edges(self, by: str | None = None) -> Traverser[Edge]:
        """All edges, in order of id, of cost (`by="cost"`) or of the attribute `by`."""
        return Traverser(lambda: self._storage.edge_order(by), self._storage.guard(edge_column=by))

    def out_edges(self, node: NodeId, by: str | None = None) -> Traverser[Edge]:
        """The edges to leave `node` by, ordered as in `edges`. The `source` of each is `node`."""
        return self._edgeset(self._leaving(node), by)

    def in_edges(self, node: NodeId, by: str | None = None) -> Traverser[Edge]:
        """The edges to reach `node` by, ordered as in `edges`. The `target` of each is `node`."""
        return self._edgeset(self._arriving(node), by)

    def edges_between(self, source: NodeId, target: NodeId) -> Traverser[Edge]:
        """The edges that lead from `source` straight to `target`, in id order."""
        start, end = self._storage.node_handle(source), self._storage.node_handle(target)
        if self._storage.has_in_edges and self.degree(target) < self.degree(source):
            source = self._storage.read_node(start).id
            return self._edgeset([e for e in self._arriving(target) if e.source == source])
        target = self._storage.read_node(end).id
        return self._edgeset([e for e in self._leaving(source) if e.target == target])

    def out_degree(self, node: NodeId) -> int:
        """The number of edges whose source is `node`. In version 3, its `degree`."""
        if self._storage.allows_two_way:
            return self.degree(node)
        return self._storage.count_edges(self._storage.node_handle(node), inward=False)

    def in_degree(self, node: NodeId) -> int:
        """The number of edges whose target is `node`. In version 3, its `degree`."""
        if self._storage.allows_two_way:
            return self.degree(node)
        require_version_2(self.version, "in-edges")
        return self._storage.count_edges(self._storage.node_handle(node), inward=True)

    def degree(self, node: NodeId) -> int:
        """The number of edge ends at `node`, its valence. A loop has two."""
        require_version_2(self.version, "in-edges")
        storage = self._storage
        handle = storage.node_handle(node)
        return storage.count_edges(handle, inward=False) + storage.count_edges(handle, inward=True)

    @property
    def node_prioritizers(self) -> tuple[str, ...]:
        """The names that `prioritize_nodes` has switched on."""
        return self._storage.prioritizers("node")

    @property
    def edge_prioritizers(self) -> tuple[str, ...]:
        """The names that `prioritize_edges` has switched on."""
        return self._storage.prioritizers("edge")

    def prioritize_nodes(self, by: str, on: bool = True) -> None:
        """Keep the order of `nodes(by=...)` ready: through edits, and in the file."""
        self._switch_prioritizer("node", by, on)

    def prioritize_edges(self, by: str = BY_COST, on: bool = True) -> None:
        """Keep the order of `edges(by=...)` ready: through edits, and in the file."""
        self._switch_prioritizer("edge", by, on)

    def _switch_prioritizer(self, what: str, by: str, on: bool) -> None:
        if not isinstance(by, str):
            raise InputError(f"a prioritizer takes a column's name, not {show(by)}")
        names = set(self._storage.prioritizers(what))
        self._storage.set_prioritizers(what, tuple(sorted(names | {by} if on else names - {by})))

    def _leaving(self, node: object) -> list[Edge]:
        return sorted(self._storage.passable_edges(node, inward=False), key=attrgetter("id"))

    def _arriving(self, node: object) -> list[Edge]:
        require_version_2(self.version, "in-edges")
        return sorted(self._storage.passable_edges(node, inward=True), key=attrgetter("id"))

    def _edgeset(self, edges: list[Edge], by: str | None = None) -> Traverser[Edge]:
        """A traverser over these edges, which are in id order, or sorted by `by`."""
        if by is not None and by != BY_COST:
            kinds = self._storage.column_kinds("edge")
            if by in kinds:
                check_orderable(by, kinds[by])
            elif by not in self.edge_prioritizers:
                raise unknown_column("edge", by, kinds)

        def make_order() -> Order[Edge]:
            if by is None:
                return _listed(edges)
            keys = [sort_key(e.cost if by == BY_COST else e.attrs.get(by)) for e in edges]
            return _listed([edges[i] for i in sorted(range(len(edges)), key=keys.__getitem__)])

        return Traverser(make_order, self._storage.guard(edge_column=by))


def _listed(edges: list[Edge]) -> Order[Edge]:
    def locate(edge_id: object) -> int | None:
        key = lookup_id(edge_id)
        return next((rank for rank, edge in enumerate(edges) if edge.id == key), None)

    return Ranks(len(edges), edges.__getitem__, locate)
