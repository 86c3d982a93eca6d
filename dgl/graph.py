"""The reading interface, written once for both states."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Mapping
from types import MappingProxyType
from typing import TYPE_CHECKING, Any, ClassVar, Protocol

from dgl._traversers import ListedOrder
from dgl.errors import InputError
from dgl.kinds import Kind, check_orderable, kind_of, sort_key
from dgl.records import Edge, Family, Node, as_family
from dgl.storage import BY_COST, Storage, means_cost, require_version_2, unknown_column
from dgl.traversers import SelectedOrder, Subject, Traverser, traverser, traverser_over
from dgl.values import Array, Cost, NodeId, as_opaque, show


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

    def nodes(
        self, by: str | None = None, *, where: Mapping[str, Any] | None = None
    ) -> Traverser[Node]:
        """All nodes, in order of id or of the attribute `by`.

        With `where`, only those that have all its attribute values. None finds a missing value.
        """
        storage = self._storage
        if where is not None and _checked_where(storage, "node", where):
            return _matching_traverser(storage, "node", storage.read_node, where, by)
        check = storage.guard(node_column=by)
        return traverser(lambda: storage.node_order(by), check, ("nodes", (), by))

    def edges(
        self, by: str | None = None, *, where: Mapping[str, Any] | None = None
    ) -> Traverser[Edge]:
        """All edges, in order of id, of cost (`by="cost"`) or of the attribute `by`.

        `where` is as in `nodes`. In it, "cost" means the cost, unless a column has that name.
        """
        storage = self._storage
        if where is not None and _checked_where(storage, "edge", where):
            return _matching_traverser(storage, "edge", storage.read_edge, where, by)
        check = storage.guard(edge_column=by)
        return traverser(lambda: storage.edge_order(by), check, ("edges", (), by))

    def out_edges(self, node: NodeId, by: str | None = None) -> Traverser[Edge]:
        """The edges to leave `node` by, ordered as in `edges`. The `source` of each is `node`."""
        storage = self._storage
        subject = "the edges out of node {}", (node,), by
        return _edge_traverser(storage, storage.incident_edges(node, False), subject)

    def in_edges(self, node: NodeId, by: str | None = None) -> Traverser[Edge]:
        """The edges to reach `node` by, ordered as in `edges`. The `target` of each is `node`."""
        storage = self._storage
        require_version_2(storage.version, "in-edges")
        subject = "the edges into node {}", (node,), by
        return _edge_traverser(storage, storage.incident_edges(node, True), subject)

    def edges_between(self, source: NodeId, target: NodeId) -> Traverser[Edge]:
        """The edges that lead from `source` straight to `target`, in id order."""
        subject = "the edges from node {} to node {}", (source, target), None
        return _edge_traverser(self._storage, self._between(source, target), subject)

    def has_edge(self, source: NodeId, target: NodeId) -> bool:
        """Whether an edge leads from `source` straight to `target`. False if either is no node."""
        return source in self and target in self and bool(self._between(source, target))

    def neighbors(self, node: NodeId) -> list[NodeId]:
        """The ids of the targets of `out_edges`, in that order and each once."""
        edges = self._storage.incident_edges(node, False)
        return list(dict.fromkeys([edge.target for edge in edges]))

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

    def _between(self, source: NodeId, target: NodeId) -> list[Edge]:
        """Read from whichever end has the fewer edges."""
        storage = self._storage
        start, end = storage.node_handle(source), storage.node_handle(target)
        if storage.has_in_edges and self.degree(target) < self.degree(source):
            source = storage.read_node(start).id
            return [edge for edge in storage.incident_edges(target, True) if edge.source == source]
        target = storage.read_node(end).id
        return [edge for edge in storage.incident_edges(source, False) if edge.target == target]


def _edge_traverser(storage: Storage[Any], edges: list[Edge], subject: Subject) -> Traverser[Edge]:
    """Over these edges, which are in id order, or sorted by the subject's `by`."""
    if subject[2] is None:
        return traverser_over(edges, storage.guard(), subject)
    return _sorted_traverser(storage, "edge", edges, subject)


def _sorted_traverser(
    storage: Storage[Any], what: str, items: list[Any], subject: Subject
) -> Traverser[Any]:
    by = subject[2]
    assert by is not None
    is_cost = means_cost(what, by)
    if not is_cost and (kind := _kind_of_column(storage, what, by)) is not None:
        check_orderable(by, kind)

    def key(item: Any) -> tuple[int, Any]:
        return sort_key(item.cost if is_cost else item.attrs.get(by))

    check = storage.guard(node_column=by) if what == "node" else storage.guard(edge_column=by)
    return traverser(lambda: ListedOrder(sorted(items, key=key)), check, subject)


def _kind_of_column(storage: Storage[Any], what: str, name: str) -> Kind | None:
    """None for a prioritizer that has no column yet. Any other unknown name is an error."""
    kinds = storage.column_kinds(what)
    if name not in kinds and name not in storage.prioritizers(what):
        raise unknown_column(what, name, kinds)
    return kinds.get(name)


def _checked_where(storage: Storage[Any], what: str, where: Mapping[str, Any]) -> bool:
    """Whether it asks for anything."""
    if not isinstance(where, Mapping):
        raise InputError(f"where must map attribute names to values, not be {show(where)}")
    for name, value in where.items():
        if not means_cost(what, name):
            _kind_of_column(storage, what, name)
        try:
            if value is not None:
                kind_of(value)
        except InputError as error:
            raise InputError(f"where {show(name)}: {error}") from None
    return bool(where)


def _matching_traverser(
    storage: Storage[Any],
    what: str,
    read: Callable[[Any], Any],
    where: Mapping[str, Any],
    by: str | None,
) -> Traverser[Any]:
    handles, subject = storage.matching(what, where), (what + "s where {}", (dict(where),), by)
    if by is not None:
        return _sorted_traverser(storage, what, list(map(read, handles)), subject)
    order = SelectedOrder(handles, read)
    return traverser(lambda: order, storage.guard(), subject)
