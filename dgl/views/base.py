"""What a search asks of any graph, whoever made it."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Hashable, Iterable
from typing import Any, TypeAlias

from dgl.objects.copying import AdaptedEdge
from dgl.records import Edge

AnyGraph: TypeAlias = Any  # a public result, whose kind follows that of the graph that was given
ViewEdge: TypeAlias = Edge | AdaptedEdge  # its `source` and `target` are keys


class WorkLimitExceeded(Exception):
    """So many edges were read one by one that flattening, and a kernel, is the cheaper way."""


class GraphView(ABC):
    """A graph, read edge by edge.

    A *key* is the view's own name for a node. For a TREE or a FLAT graph, that is the node's id.
    """

    # Raises once the graph has been closed, or its structure has changed.
    check: Callable[[], None]
    # Whether the keys can be sorted, and the costs are known to be numbers.
    is_stored: bool

    @property
    @abstractmethod
    def has_float_costs(self) -> bool: ...

    @property
    @abstractmethod
    def has_negative_costs(self) -> bool:
        """Whether one is known of. A graph of the user's own class cannot say."""

    @abstractmethod
    def negative_edge(self) -> ViewEdge | None:
        """The first edge that has a negative cost, if one is known of."""

    @abstractmethod
    def key(self, node: Hashable) -> Hashable:
        """An unknown node is an error, where the graph can tell at once."""

    def confirm(self, key: Hashable) -> None:  # noqa: B027 (most graphs can tell at once)
        """The slow test of a node, for one that a search has not come upon."""

    @abstractmethod
    def edges(self, key: Hashable, reverse: bool = False) -> Iterable[ViewEdge]:
        """The edges to leave the node by; in reverse, those to arrive by."""

    @abstractmethod
    def node_id(self, key: Hashable) -> Any:
        """What the caller knows the node by."""

    @abstractmethod
    def edge_id(self, edge: ViewEdge) -> Any:
        """What the caller knows the edge by, or None."""

    @abstractmethod
    def own_edge(self, edge: ViewEdge) -> Any:
        """The edge as the caller's graph gives it."""

    @abstractmethod
    def edge_name(self, edge: ViewEdge) -> str:
        """For an error message."""
