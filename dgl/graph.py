"""The reading interface, written once for both states."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Mapping
from operator import attrgetter
from types import MappingProxyType
from typing import Any, ClassVar, Protocol

from dgl.errors import InputError, NotFoundError, VersionError
from dgl.kinds import Kind, check_orderable, sort_key
from dgl.metadata import Metadata
from dgl.records import Edge, Family, Node, as_family, turned
from dgl.traversers import Order, Ranks, Traverser
from dgl.values import Array, Cost, NodeId, as_opaque, lookup_id, show

BY_COST = "cost"


class GraphLike(Protocol):
    """All that a search from a node asks of a graph. A node is anything that can be hashed.

    An edge is a pair (target, cost), or an object with a `target` and perhaps a `cost` and an `id`.
    Algorithms over a whole graph also call `nodes()`.
    """

    def out_edges(self, node: Any, /) -> Iterable[Any]: ...


def means_cost(what: str, by: str | None) -> bool:
    """Whether ordering "node" or "edge" items by this name means by cost, and not by a column."""
    return what == "edge" and by == BY_COST


def unknown_node(node: object) -> NotFoundError:
    return NotFoundError(f"node {show(node)} is not in the graph")


def unknown_column(what: str, name: object, names: Iterable[str]) -> NotFoundError:
    listed = ", ".join(map(repr, names))
    there = f"the {what} columns are {listed}" if listed else f"there are no {what} columns"
    return NotFoundError(f"no {what} column {show(name)}; {there}")


class Graph(ABC):
    """What `TreeGraph` and `FlatGraph` have in common."""

    state: ClassVar[str]

    @property
    @abstractmethod
    def version(self) -> int:
        """1: directed. 2: also in-edges and edges by id. 3: also two-way edges."""

    @property
    @abstractmethod
    def node_count(self) -> int: ...

    @property
    @abstractmethod
    def edge_count(self) -> int: ...

    @property
    def head_count(self) -> int:
        """The number of nodes that are the source of an edge."""
        return self._status_counts()[0]

    @property
    def tail_count(self) -> int:
        """The number of nodes that are the target of an edge."""
        return self._status_counts()[1]

    @property
    def alone_count(self) -> int:
        """The number of nodes without edges."""
        return self._status_counts()[2]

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
        return self._notes().opaque

    @opaque.setter
    def opaque(self, values: Iterable[int]) -> None:
        self._set_notes(self._notes()._replace(opaque=as_opaque(values)))

    @property
    def family(self) -> Family:
        """The user's `Family` flags."""
        return Family(self._notes().family)

    @family.setter
    def family(self, flags: int) -> None:
        self._set_notes(self._notes()._replace(family=as_family(flags)))

    @property
    def metadata(self) -> Mapping[str, str]:
        """Named texts about the whole graph. Assign a whole mapping to change them."""
        return MappingProxyType(self._notes().texts())

    @metadata.setter
    def metadata(self, texts: Mapping[str, str]) -> None:
        self._set_notes(self._notes().with_texts(texts))

    def __contains__(self, node: object) -> bool:
        return self._find_node(node) is not None

    def __iter__(self) -> Any:
        raise TypeError("a graph is not iterable; use graph.nodes() or graph.edges()")

    def __repr__(self) -> str:
        counts = f"{self.node_count:,} nodes, {self.edge_count:,} edges"
        return f"<{type(self).__name__} version {self.version}, {counts}>"

    def node(self, id: NodeId) -> Node:
        return self._read_node(self._node_handle(id))

    def edge(self, id: int) -> Edge:
        return self._read_edge(self._edge_handle(id))

    def nodes(self, by: str | None = None) -> Traverser[Node]:
        """All nodes, in order of id or of the attribute `by`."""
        return Traverser(lambda: self._node_order(by), self._guard(node_column=by))

    def edges(self, by: str | None = None) -> Traverser[Edge]:
        """All edges, in order of id, of cost (`by="cost"`) or of the attribute `by`."""
        return Traverser(lambda: self._edge_order(by), self._guard(edge_column=by))

    def out_edges(self, node: NodeId, by: str | None = None) -> Traverser[Edge]:
        """The edges to leave `node` by, ordered as in `edges`. The `source` of each is `node`."""
        return self._edgeset(self._leaving(node), by)

    def in_edges(self, node: NodeId, by: str | None = None) -> Traverser[Edge]:
        """The edges to reach `node` by, ordered as in `edges`. The `target` of each is `node`."""
        return self._edgeset(self._arriving(node), by)

    def edges_between(self, source: NodeId, target: NodeId) -> Traverser[Edge]:
        """The edges that lead from `source` straight to `target`, in id order."""
        start, end = self._node_handle(source), self._node_handle(target)
        if self.version > 1 and self.degree(target) < self.degree(source):
            source = self._read_node(start).id
            return self._edgeset([e for e in self._arriving(target) if e.source == source])
        target = self._read_node(end).id
        return self._edgeset([e for e in self._leaving(source) if e.target == target])

    def out_degree(self, node: NodeId) -> int:
        """The number of edges whose source is `node`. In version 3, its `degree`."""
        if self.version == 3:
            return self.degree(node)
        return self._count_edges(self._node_handle(node), inward=False)

    def in_degree(self, node: NodeId) -> int:
        """The number of edges whose target is `node`. In version 3, its `degree`."""
        if self.version == 3:
            return self.degree(node)
        self._require_version_2("in-edges")
        return self._count_edges(self._node_handle(node), inward=True)

    def degree(self, node: NodeId) -> int:
        """The number of edge ends at `node`, its valence. A loop has two."""
        self._require_version_2("in-edges")
        handle = self._node_handle(node)
        return self._count_edges(handle, inward=False) + self._count_edges(handle, inward=True)

    @property
    def node_prioritizers(self) -> tuple[str, ...]:
        """The names that `prioritize_nodes` has switched on."""
        return self._prioritizers("node")

    @property
    def edge_prioritizers(self) -> tuple[str, ...]:
        """The names that `prioritize_edges` has switched on."""
        return self._prioritizers("edge")

    def prioritize_nodes(self, by: str, on: bool = True) -> None:
        """Keep the order of `nodes(by=...)` ready: through edits, and in the file."""
        self._switch("node", by, on)

    def prioritize_edges(self, by: str = BY_COST, on: bool = True) -> None:
        """Keep the order of `edges(by=...)` ready: through edits, and in the file."""
        self._switch("edge", by, on)

    def _switch(self, what: str, by: str, on: bool) -> None:
        if not isinstance(by, str):
            raise InputError(f"a prioritizer takes a column's name, not {show(by)}")
        names = set(self._prioritizers(what))
        self._set_prioritizers(what, tuple(sorted(names | {by} if on else names - {by})))

    def _require_version_2(self, feature: str) -> None:
        if self.version == 1:
            raise VersionError(f"version 1 has no {feature}; use version 2 or 3")

    def _node_handle(self, node: object) -> Any:
        handle = self._find_node(node)
        if handle is None:
            raise unknown_node(node)
        return handle

    def _edge_by_id(self, edge_id: object) -> Any:
        self._require_version_2("edges by id")
        key = lookup_id(edge_id)
        return self._find_edge(key) if isinstance(key, int) else None

    def _edge_handle(self, edge_id: object) -> Any:
        handle = self._edge_by_id(edge_id)
        if handle is None:
            raise NotFoundError(f"edge {show(edge_id)} is not in the graph")
        return handle

    def _leaving(self, node: object) -> list[Edge]:
        return sorted(self._passable(node, inward=False), key=attrgetter("id"))

    def _arriving(self, node: object) -> list[Edge]:
        self._require_version_2("in-edges")
        return sorted(self._passable(node, inward=True), key=attrgetter("id"))

    def _passable(self, node: object, inward: bool) -> list[Edge]:
        """The edges that lead out of the node (or in), in the order that kernels meet them."""
        handle = self._node_handle(node)
        edges = self._stored_edges(handle, inward)
        if self.version == 3:
            others = self._stored_edges(handle, not inward)
            edges += [turned(e) for e in others if not e.directed and e.source != e.target]
        return edges

    def _edgeset(self, edges: list[Edge], by: str | None = None) -> Traverser[Edge]:
        if by is not None and by != BY_COST:
            kinds = self._column_kinds("edge")
            if by in kinds:
                check_orderable(by, kinds[by])
            elif by not in self.edge_prioritizers:
                raise unknown_column("edge", by, kinds)

        def make_order() -> Order[Edge]:
            if by is None:
                return _listed(edges)
            keys = [sort_key(e.cost if by == BY_COST else e.attrs.get(by)) for e in edges]
            return _listed([edges[i] for i in sorted(range(len(edges)), key=keys.__getitem__)])

        return Traverser(make_order, self._guard(edge_column=by))

    # What each state supplies. A handle is its own name for a node or an edge.

    @abstractmethod
    def _find_node(self, node: object) -> Any:
        """The node's handle, or None."""

    @abstractmethod
    def _find_edge(self, edge_id: int) -> Any:
        """The edge's handle, or None."""

    @abstractmethod
    def _read_node(self, handle: Any) -> Node: ...

    @abstractmethod
    def _read_edge(self, handle: Any) -> Edge: ...

    @abstractmethod
    def _stored_edges(self, handle: Any, inward: bool) -> list[Edge]:
        """The edges whose source (or target) is the node, in id order."""

    @abstractmethod
    def _count_edges(self, handle: Any, inward: bool) -> int: ...

    @abstractmethod
    def _status_counts(self) -> tuple[int, int, int]: ...

    @abstractmethod
    def _node_order(self, by: str | None) -> Order[Node]: ...

    @abstractmethod
    def _edge_order(self, by: str | None) -> Order[Edge]: ...

    @abstractmethod
    def _guard(
        self, node_column: str | None = None, edge_column: str | None = None
    ) -> Callable[[], None]:
        """A check that raises once a traverser begun now can no longer be trusted."""

    @abstractmethod
    def _notes(self) -> Metadata: ...

    @abstractmethod
    def _set_notes(self, notes: Metadata) -> None: ...

    @abstractmethod
    def _column_kinds(self, what: str) -> dict[str, Kind]:
        """The attribute columns of "node" or of "edge"."""

    @abstractmethod
    def _prioritizers(self, what: str) -> tuple[str, ...]: ...

    @abstractmethod
    def _set_prioritizers(self, what: str, names: tuple[str, ...]) -> None: ...


def _listed(edges: list[Edge]) -> Order[Edge]:
    def locate(edge_id: object) -> int | None:
        key = lookup_id(edge_id)
        return next((rank for rank, edge in enumerate(edges) if edge.id == key), None)

    return Ranks(len(edges), edges.__getitem__, locate)
