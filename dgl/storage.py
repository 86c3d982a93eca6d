"""The one interface by which the other packages reach what lies behind a graph.

`FlatGraph` and `TreeGraph` show users only their public methods. Each keeps its data in a
`Storage`, which `storage_of` hands to the rest of dgl.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Mapping, Sequence
from operator import attrgetter
from typing import Any, Generic, Protocol, TypeVar

from dgl._traversers import RankedOrder
from dgl.errors import NotFoundError, VersionError
from dgl.kinds import Kind
from dgl.metadata import Metadata
from dgl.records import Edge, Node, turned
from dgl.traversers import Order
from dgl.values import lookup_id, show

Handle = TypeVar("Handle")
AnyStorage = TypeVar("AnyStorage", covariant=True)

BY_COST = "cost"


def means_cost(what: str, by: str | None) -> bool:
    """Whether ordering "node" or "edge" items by this name means by cost, and not by a column."""
    return what == "edge" and by == BY_COST


def unknown_node(node: object) -> NotFoundError:
    return NotFoundError(f"node {show(node)} is not in the graph")


def unknown_edge(edge_id: object) -> NotFoundError:
    return NotFoundError(f"edge {show(edge_id)} is not in the graph")


def unknown_column(what: str, name: object, names: Iterable[str]) -> NotFoundError:
    listed = ", ".join(map(repr, names))
    there = f"the {what} columns are {listed}" if listed else f"there are no {what} columns"
    return NotFoundError(f"no {what} column {show(name)}; {there}")


def require_version_2(version: int, feature: str) -> None:
    if version == 1:
        raise VersionError(f"version 1 has no {feature}; use version 2 or 3")


class Storage(ABC, Generic[Handle]):
    """The nodes and edges of a graph in either state.

    A *handle* is the storage's own name for a node or an edge. In a FLAT graph that is the node's
    position or the edge's row. Methods that take `what` are told "node" or "edge".
    """

    version: int

    @property
    def has_in_edges(self) -> bool:
        return self.version > 1

    @property
    def allows_two_way(self) -> bool:
        return self.version == 3

    def node_handle(self, node: object) -> Handle:
        """An unknown node is an error."""
        handle = self.find_node(node)
        if handle is None:
            raise unknown_node(node)
        return handle

    def edge_handle(self, edge_id: object) -> Handle:
        """An unknown edge is an error."""
        handle = self.edge_by_id(edge_id)
        if handle is None:
            raise unknown_edge(edge_id)
        return handle

    def edge_by_id(self, edge_id: object) -> Handle | None:
        """As `find_edge`, for any value that a user may give."""
        require_version_2(self.version, "edges by id")
        key = lookup_id(edge_id)
        return self.find_edge(key) if isinstance(key, int) else None

    def passable_edges(self, node: object, inward: bool) -> list[Edge]:
        """The edges that lead out of the node (or in), in the order that kernels meet them."""
        handle = self.node_handle(node)
        edges = self.stored_edges(handle, inward)
        if self.allows_two_way:
            others = self.stored_edges(handle, not inward)
            edges += [turned(e) for e in others if not e.directed and e.source != e.target]
        return edges

    def incident_edges(self, node: object, inward: bool) -> list[Edge]:
        """The same edges in id order."""
        return sorted(self.passable_edges(node, inward), key=attrgetter("id"))

    @abstractmethod
    def find_node(self, node: object) -> Handle | None: ...

    @abstractmethod
    def find_edge(self, edge_id: int) -> Handle | None: ...

    @abstractmethod
    def read_node(self, handle: Handle) -> Node: ...

    @abstractmethod
    def read_edge(self, handle: Handle) -> Edge: ...

    @abstractmethod
    def stored_edges(self, handle: Handle, inward: bool) -> list[Edge]:
        """The edges whose source (or target) is the node, in id order."""

    @abstractmethod
    def count_edges(self, handle: Handle, inward: bool) -> int:
        """The length of `stored_edges`, without reading them."""

    @abstractmethod
    def status_counts(self) -> tuple[int, int, int]:
        """How many nodes are heads, how many are tails, and how many are alone."""

    @abstractmethod
    def node_order(self, by: str | None) -> Order[Node] | RankedOrder: ...

    @abstractmethod
    def edge_order(self, by: str | None) -> Order[Edge] | RankedOrder: ...

    @abstractmethod
    def matching(self, what: str, where: Mapping[str, Any]) -> Sequence[Handle]:
        """The items that have all these values, in id order. There is at least one value.

        Each name is a column's or a prioritizer's, or means the cost.
        """

    @abstractmethod
    def guard(
        self, node_column: str | None = None, edge_column: str | None = None
    ) -> Callable[[], None]:
        """A check that raises once a traverser or a search begun now can no longer be trusted."""

    @abstractmethod
    def metadata(self) -> Metadata: ...

    @abstractmethod
    def set_metadata(self, metadata: Metadata) -> None: ...

    @abstractmethod
    def column_kinds(self, what: str) -> dict[str, Kind]: ...

    @abstractmethod
    def prioritizers(self, what: str) -> tuple[str, ...]: ...

    @abstractmethod
    def set_prioritizers(self, what: str, names: tuple[str, ...]) -> None: ...


class _HasStorage(Protocol[AnyStorage]):
    """A graph, as a type checker needs to see it to know which kind of storage it has."""

    @property
    def _storage(self) -> AnyStorage: ...


def storage_of(graph: _HasStorage[AnyStorage]) -> AnyStorage:
    """Raises `StateError` if the graph is closed."""
    return graph._storage
