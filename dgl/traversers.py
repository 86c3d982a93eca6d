"""Traversers: iterators over nodes or edges that are also cursors."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import Any, Generic, Protocol, TypeVar

T = TypeVar("T")
T_co = TypeVar("T_co", covariant=True)


class Order(Protocol[T_co]):
    """Items in a row. A mark is whatever the order uses to name a place in that row."""

    def __len__(self) -> int: ...

    def walk(self, mark: Any, backward: bool) -> Iterator[Any]:
        """The marks after (or before) `mark`; all of them if it is None."""

    def locate(self, item_id: object) -> Any:
        """The mark of the item with this id, or None."""

    def read(self, mark: Any) -> T_co: ...


class Ranks(Generic[T]):
    """An order whose marks are 0, 1, 2 and so on."""

    def __init__(
        self, count: int, read: Callable[[int], T], locate: Callable[[object], int | None]
    ) -> None:
        self._count, self._read, self._locate = count, read, locate

    def __len__(self) -> int:
        return self._count

    def walk(self, mark: int | None, backward: bool) -> Iterator[int]:
        if backward:
            return reversed(range(self._count if mark is None else mark))
        return iter(range(0 if mark is None else mark + 1, self._count))

    def locate(self, item_id: object) -> int | None:
        return self._locate(item_id)

    def read(self, mark: int) -> T:
        return self._read(mark)


class Traverser(Generic[T]):
    """An iterator that can also jump and step back.

    Each method moves the cursor and returns the item under it, or None past either end. A new
    traverser stands outside the row: `next` gives the first item and `previous` the last.

    >>> import dgl
    >>> nodes = dgl.FlatGraph.from_arrays([1, 2, 3], [2, 3, 4]).nodes()
    >>> nodes.last().id, nodes.previous().id, nodes.find(2).id
    (4, 3, 2)
    >>> [node.id for node in nodes]  # carries on from the cursor
    [3, 4]
    """

    def __init__(self, make_order: Callable[[], Order[T]], check: Callable[[], None]) -> None:
        self._make_order = make_order
        self._check = check
        self._order = make_order()
        self._mark: Any = None
        self._backward: bool | None = None  # the direction in which `_marks` runs
        self._marks: Iterator[Any] = iter(())

    def first(self) -> T | None:
        self._restart()
        return self._step(False)

    def last(self) -> T | None:
        self._restart()
        return self._step(True)

    def next(self) -> T | None:
        return self._step(False)

    def previous(self) -> T | None:
        return self._step(True)

    def find(self, id: object) -> T | None:
        """Move to the item with this id. If there is none, return None and stay."""
        self._check()
        mark = self._order.locate(id)
        if mark is None:
            return None
        self._mark, self._backward = mark, None
        return self._order.read(mark)

    def __iter__(self) -> Traverser[T]:
        return self

    def __next__(self) -> T:
        item = self._step(False)
        if item is None:
            raise StopIteration
        return item

    def __reversed__(self) -> Iterator[T]:
        self._check()
        return iter(Traverser(self._make_order, self._check).previous, None)

    def __len__(self) -> int:
        """The number of all items, wherever the cursor is."""
        self._check()
        return len(self._order)

    def _restart(self) -> None:
        self._check()
        if self._mark is not None or self._backward is not None:
            self._order = self._make_order()  # an attribute that it is ordered by may have changed
        self._mark = self._backward = None

    def _step(self, backward: bool) -> T | None:
        self._check()
        if backward is not self._backward:
            self._marks, self._backward = self._order.walk(self._mark, backward), backward
        self._mark = next(self._marks, None)
        return None if self._mark is None else self._order.read(self._mark)
