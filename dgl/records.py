"""What reading a graph returns: nodes, edges and their attributes."""

from __future__ import annotations

import enum
from collections.abc import Iterable, Iterator, Mapping, MutableMapping
from typing import Any, NamedTuple, Protocol

import numpy as np

from dgl._records import AttrsBase
from dgl.errors import InputError
from dgl.values import Cost, NodeId, as_integer, show


class Status(enum.IntFlag):
    """Whether edges, as they were added, start (HEAD) or end (TAIL) at a node."""

    HEAD = 1
    TAIL = 2
    ALONE = 4


# Indexed by (starts an edge) + 2 * (ends an edge).
STATUSES = (Status.ALONE, Status.HEAD, Status.TAIL, Status.HEAD | Status.TAIL)


class Family(enum.IntFlag):
    """What the user says that a graph is. The flags are stored, never checked."""

    COMPLETE = 1
    BIPARTITE = 2
    REGULAR = 4
    BOUQUET = 8
    DIPOLE = 16
    PATH = 32
    CYCLE = 64


def as_family(flags: object) -> int:
    number = as_integer(flags, "family")
    if not 0 <= number < 2**32:
        raise InputError(f"family must be a combination of dgl.Family flags, not {number}")
    return number


class AttrStore(Protocol):
    """Keeps the attributes of a graph's nodes, or of its edges. None stands for missing."""

    # A short cut for `read`: the columns whose `get` is up to date for every position or row.
    current_columns: dict[str, Any]

    def names(self) -> Iterable[str]: ...
    def read(self, handle: Any, name: str) -> Any: ...
    def write(self, handle: Any, name: str, value: object) -> None: ...


class Attrs(AttrsBase, MutableMapping[str, Any]):
    """A live view of one node's or edge's attributes. A missing value is an absent key."""

    __slots__ = ()

    def __contains__(self, name: object) -> bool:
        return isinstance(name, str) and self.get(name) is not None

    def __setitem__(self, name: str, value: object) -> None:
        self._store.write(self._handle, name, value)

    def __delitem__(self, name: str) -> None:
        self[name]  # raises if it is missing already
        self._store.write(self._handle, name, None)

    def __iter__(self) -> Iterator[str]:
        return iter([name for name in self._store.names() if name in self])

    def __len__(self) -> int:
        return sum(1 for _ in self)

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Mapping):
            return NotImplemented
        return self.keys() == other.keys() and all(_same(self[k], other[k]) for k in self)

    def __repr__(self) -> str:
        return repr(dict(self))

    def __reduce__(self) -> tuple[Any, ...]:
        return dict, (dict(self),)


def _same(a: Any, b: Any) -> bool:
    if isinstance(a, np.ndarray) or isinstance(b, np.ndarray):
        return np.array_equal(a, b)
    return bool(a == b or (a != a and b != b))


class Node(NamedTuple):
    """A node as it was when it was read. Only `attrs` follows later edits."""

    id: NodeId
    status: Status
    attrs: MutableMapping[str, Any]

    def __hash__(self) -> int:
        return hash(self.id)


class Edge(NamedTuple):
    """An edge as it was when it was read. Only `attrs` follows later edits."""

    id: int
    source: NodeId
    target: NodeId
    cost: Cost
    directed: bool
    attrs: MutableMapping[str, Any]

    def __hash__(self) -> int:
        return hash(self.id)


def turned(edge: Edge) -> Edge:
    """The same two-way edge, seen from its other end."""
    return Edge(edge.id, edge.target, edge.source, edge.cost, edge.directed, edge.attrs)


def handle_of(record: Node | Edge) -> Any:
    """What the record's own graph knows it by: in a FLAT graph, its position."""
    attrs: Any = record.attrs
    return attrs._handle


def is_read_from(record: Node | Edge, store: AttrStore) -> bool:
    """Whether the record's attributes live in this store, so that its handle means something."""
    return isinstance(record.attrs, Attrs) and record.attrs._store is store


def name_edge(edge_id: object, source: object, target: object) -> str:
    """An edge as error messages name it."""
    number = "" if edge_id is None else f" {show(edge_id)}"
    return f"edge{number} ({show(source)} -> {show(target)})"
