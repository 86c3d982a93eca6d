"""Ascending ids, and the way from an id to its position and back."""

from __future__ import annotations

from bisect import bisect_left
from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np

from dgl.errors import damaged
from dgl.flat.strings import Strings, as_objects
from dgl.flat.words import narrowed, read_only
from dgl.values import Array, lookup_id


class Ids:
    """Ids in one of three forms: consecutive integers, which take no room, integers, or text."""

    def __init__(self, stored: range | Array | Strings) -> None:
        self.stored = stored
        self.count = len(stored)
        self.is_text = isinstance(stored, Strings)
        # A memoryview yields Python integers, and sooner than the array would.
        self._items: Any = stored.data if isinstance(stored, np.ndarray) else stored

    @classmethod
    def pack(cls, ids: Array) -> Ids:
        """The smallest form of an ascending array of integers or of string objects."""
        if not len(ids):
            return cls(range(0))
        if ids.dtype == object:
            return cls(Strings.pack(ids.tolist(), is_text=True))
        first, last = ids.item(0), ids.item(-1)
        if last - first == len(ids) - 1 and (ids[1:] != ids[:-1]).all():
            return cls(range(first, last + 1))
        return cls(np.ascontiguousarray(narrowed(ids)))

    def __reduce__(self) -> tuple[Any, ...]:
        return Ids, (self.stored,)

    def at(self, position: int) -> Any:
        try:
            return self._items[position]
        except IndexError:
            raise damaged("a position is out of range") from None

    def rank(self, key: Any) -> int:
        """How many ids are below `key`, which is of their type."""
        if isinstance(self.stored, range):
            return min(max(int(key) - self.stored.start, 0), self.count)
        return bisect_left(self._items, key)

    def find(self, value: object) -> int | None:
        """The first position of this id, or None."""
        key = lookup_id(value)
        if key is None or isinstance(key, str) != self.is_text:
            return None
        position = self.rank(key)
        return position if position < self.count and self._items[position] == key else None

    def take(self, positions: Array | Sequence[int]) -> Array:
        """The ids at these positions, in time proportional to their number."""
        places = np.asarray(positions, np.int64)
        if len(places) and places.max() >= self.count:
            raise damaged("a position is out of range")
        if isinstance(self.stored, np.ndarray):
            return self.stored[places].astype(np.int64, copy=False)
        if isinstance(self.stored, range):
            return places + self.stored.start
        return as_objects(self.stored.take(places).tolist())

    @cached_property
    def array(self) -> Array:
        """All ids, as 64-bit integers or as string objects."""
        if isinstance(self.stored, Strings):
            return read_only(as_objects(self.stored.tolist()))
        return read_only(self.take(np.arange(self.count)))

    def check(self, what: str, may_repeat: bool) -> None:
        if isinstance(self.stored, range):
            return
        ids = np.array(self.stored.tolist(), object) if self.is_text else np.asarray(self.stored)
        if (ids[1:] < ids[:-1] if may_repeat else ids[1:] <= ids[:-1]).any():
            raise damaged(f"the {what} ids are not in ascending order")
