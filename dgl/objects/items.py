"""Nodes and edges that exist apart from any graph.

Each is equal only to itself, and they are ordered by when they were made. Nothing here or in a
graph ever compares, hashes or orders their data and labels.
"""

from __future__ import annotations

import os
import threading
from collections.abc import Hashable
from functools import total_ordering
from itertools import count
from typing import Any

from dgl.errors import InputError
from dgl.values import Cost, as_cost, as_integer, is_integer, show

_serials = count()


class _IdAllocator:
    """Draws ids above every integer id so far."""

    def __init__(self) -> None:
        self._largest, self._lock = 0, threading.Lock()

    def reset_lock(self) -> None:
        self._lock = threading.Lock()

    def take(self, given: Any) -> Any:
        """The given id, or for None a new one. An integer id is never drawn again."""
        with self._lock:
            chosen = self._largest + 1 if given is None else given
            if is_integer(chosen):
                chosen = int(chosen)
                self._largest = max(self._largest, chosen)
        return chosen


_node_ids, _edge_ids = _IdAllocator(), _IdAllocator()
if hasattr(os, "register_at_fork"):  # the thread that holds a lock is not in the child
    os.register_at_fork(after_in_child=_node_ids.reset_lock)
    os.register_at_fork(after_in_child=_edge_ids.reset_lock)


@total_ordering
class _Item:
    """What `Node` and `Edge` share: an id, and an order by time of creation."""

    __slots__ = ("__weakref__", "_id", "_serial")
    _serial: int

    def __lt__(self, other: object) -> bool:
        if not isinstance(other, _Item) or isinstance(self, Node) != isinstance(other, Node):
            return NotImplemented
        return self._serial < other._serial


class Node(_Item):
    """An `id` that never changes, and `data` that may. Without an id, it draws an integer.

    Requires that the id can be hashed.
    """

    __slots__ = ("data",)

    def __init__(self, id: Hashable = None, data: Any = None) -> None:
        if __debug__:
            check_hashable(id)
        self._id, self._serial, self.data = _node_ids.take(id), next(_serials), data

    @property
    def id(self) -> Any:
        return self._id

    def __repr__(self) -> str:
        return f"Node({self._id!r}" + (")" if self.data is None else f", {show(self.data)})")

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self._id,), (getattr(self, "__dict__", None), {"data": self.data})


class Edge(_Item):
    """A directed edge from one `Node` to another, at a cost. Only its `label` may change.

    Requires that both ends are nodes, that the cost is a number but not NaN, and that the id, which
    is drawn if none is given, is an integer.
    """

    __slots__ = ("_cost", "_source", "_target", "label")

    def __init__(
        self, source: Node, cost: Cost, target: Node, label: Any = None, *, id: int | None = None
    ) -> None:
        if __debug__:
            if not (isinstance(source, Node) and isinstance(target, Node)):
                given = ", ".join(map(show, (source, cost, target)))
                raise InputError(f"an Edge takes (source Node, cost, target Node), not ({given})")
            try:
                as_cost(cost)
                as_integer(0 if id is None else id, "an edge id")
            except InputError as error:
                edge_name = f"edge ({show(source.id)} -> {show(target.id)})"
                raise type(error)(f"{edge_name}: {error}") from None
        self._source, self._target, self.label = source, target, label
        self._cost = int(cost) if is_integer(cost) else float(cost)
        self._id, self._serial = _edge_ids.take(id), next(_serials)

    @property
    def id(self) -> int:
        return self._id  # type: ignore[no-any-return]

    @property
    def source(self) -> Node:
        return self._source

    @property
    def cost(self) -> Cost:
        return self._cost

    @property
    def target(self) -> Node:
        return self._target

    def __repr__(self) -> str:
        label = "" if self.label is None else f", label {show(self.label)}"
        ends = f"{self._source.id!r} -> {self._target.id!r}"
        return f"<Edge {self._id}: {ends}, cost {self._cost}{label}>"

    def __reduce__(self) -> tuple[Any, ...]:
        state = getattr(self, "__dict__", None), {"label": self.label}
        return _edge, (type(self), self._source, self._cost, self._target, self._id), state


def _edge(kind: type[Edge], source: Node, cost: Cost, target: Node, id: int) -> Edge:
    """Rebuilds a pickled edge. Pickles refer to it by module and name, so both must stay."""
    return kind(source, cost, target, id=id)


def check_hashable(node: object) -> None:
    try:
        hash(node)
    except TypeError:
        raise InputError(f"a node's id must be hashable, and {show(node)} is not") from None
