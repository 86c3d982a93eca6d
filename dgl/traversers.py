"""Traversers: iterators over nodes or edges that are also cursors."""

from __future__ import annotations

from bisect import bisect_left
from collections.abc import Callable, Iterator, Sequence
from typing import TYPE_CHECKING, Any, Generic, Protocol, TypeAlias, TypeVar

from dgl._traversers import Cursor, RankedOrder, with_compiled_next
from dgl.errors import GraphError
from dgl.values import lookup_id, show

T = TypeVar("T")
T_co = TypeVar("T_co", covariant=True)

# What a traverser runs over: a phrase with a {} for each node, those nodes, and its `by`.
Subject: TypeAlias = tuple[str, tuple[object, ...], str | None]


class Order(Protocol[T_co]):
    """Items in a row. A mark is whatever the order uses to name a place in that row."""

    def __len__(self) -> int: ...

    def walk(self, mark: Any, backward: bool) -> Iterator[Any]:
        """The marks after (or before) `mark`; all of them if it is None."""

    def locate(self, item_id: object) -> Any:
        """The mark of the item with this id, or None."""

    def read(self, mark: Any) -> T_co: ...


class SelectedOrder:
    """Some of a graph's nodes or edges, in id order, each read when it is reached."""

    def __init__(self, handles: Sequence[Any], read: Callable[[Any], Any]) -> None:
        self._handles, self._read = handles, read

    def __len__(self) -> int:
        return len(self._handles)

    def walk(self, mark: int | None, backward: bool) -> Iterator[int]:
        if backward:
            return reversed(range(len(self) if mark is None else mark))
        return iter(range(0 if mark is None else mark + 1, len(self)))

    def locate(self, item_id: object) -> int | None:
        key: Any = lookup_id(item_id)
        if not self._handles or type(key) is not type(self.read(0).id):
            return None
        rank = bisect_left(self._handles, key, key=lambda handle: self._read(handle).id)
        return rank if rank < len(self) and self.read(rank).id == key else None

    def read(self, mark: int) -> Any:
        return self._read(self._handles[mark])


@with_compiled_next
class Traverser(Cursor, Generic[T]):
    """An iterator that can also jump and step back.

    Each method moves the cursor and returns the item under it, or None past either end. A new
    traverser stands outside the row: `next` gives the first item and `previous` the last.

    >>> import dgl
    >>> nodes = dgl.FlatGraph.from_arrays([1, 2, 3], [2, 3, 4]).nodes()
    >>> nodes.last().id, nodes.previous().id, nodes.find(2).id
    (4, 3, 2)
    >>> [node.id for node in nodes]  # carries on from the cursor
    [3, 4]
    >>> nodes
    <Traverser over nodes, 4 in all>
    """

    def __init__(
        self, make_order: Callable[[], Order[T] | RankedOrder], check: Callable[[], None]
    ) -> None:
        self._begin(make_order, check, make_order())

    def first(self) -> T | None:
        self._restart()
        return self.next()

    def last(self) -> T | None:
        self._restart()
        return self.previous()

    def next(self) -> T | None:
        item: T | None = self._step(1)
        return item

    def previous(self) -> T | None:
        item: T | None = self._step(-1)
        return item

    def find(self, id: object) -> T | None:
        """Move to the item with this id. If there is none, return None and stay."""
        item: T | None = self._jump(id)
        return item

    if TYPE_CHECKING:

        def __next__(self) -> T: ...

    def __reversed__(self) -> Iterator[T]:
        self._check()
        order = self._order
        return iter(Traverser(self._make_order or (lambda: order), self._check).previous, None)

    def __len__(self) -> int:
        """The number of all items, wherever the cursor is."""
        self._check()
        return len(self._order)

    def __copy__(self) -> Traverser[T]:
        twin: Traverser[T] = self._twin()
        return twin

    def __deepcopy__(self, memo: dict[int, Any]) -> Traverser[T]:
        """Another cursor over the same graph."""
        return self.__copy__()

    def __repr__(self) -> str:
        phrase, nodes, by = self._subject or ("items", (), None)
        what = phrase.format(*map(show, nodes)) + ("" if by is None else f" by {show(by)}")
        try:
            state = f"{len(self):,} in all"
        except GraphError:
            state = "of a graph that has been closed or changed"
        return f"<Traverser over {what}, {state}>"


def traverser(
    make_order: Callable[[], Order[T] | RankedOrder], check: Callable[[], None], subject: Subject
) -> Traverser[T]:
    made = Traverser(make_order, check)
    made._subject = subject
    return made


# As `traverser`, over records that have been read already.
traverser_over: Callable[[list[Any], Callable[[], None], Subject], Traverser[Any]] = Traverser._over
