"""Ascending ids, and the way from an id to its position and back."""

from __future__ import annotations

from bisect import bisect_left, bisect_right
from collections.abc import Sequence
from functools import cache, partial
from typing import Any, Literal

import numpy as np

from dgl.caching import cached
from dgl.errors import damaged
from dgl.flat._permute import shifted_list
from dgl.flat.strings import Strings, as_objects
from dgl.flat.words import Words, gather, narrowed, read_only, signed_integers
from dgl.values import Array, lookup_id


class Ids:
    """Ids in one of three forms: consecutive integers, which take no room, integers, or text."""

    def __init__(self, stored: range | Array | Strings) -> None:
        self.stored = stored = stored if len(stored) else range(0)  # one form for empty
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

    def at(self, position: int) -> Any:
        """The id at this position: an integer, or for nodes perhaps a string."""
        try:
            return self._items[position]
        except IndexError:
            raise damaged("a position is out of range") from None

    def ranks(self, keys: list[Any], side: Literal["left", "right"] = "left") -> Array:
        """Where each key would go among the ids: before those that equal it, or after."""
        if not self.count:
            return np.zeros(len(keys), np.int64)
        if not self.is_text:
            return np.searchsorted(self.array, np.array(keys, np.int64), side)
        # A binary search of packed text decodes 20 or so ids. For many keys, decode all just once.
        items = self.stored if 20 * len(keys) < self.count else self.array.tolist()
        rank = cache(partial(bisect_left if side == "left" else bisect_right, items))
        return np.fromiter(map(rank, keys), np.int64, len(keys))

    def merged(self, keys: list[Any], origin: Array) -> Ids:
        """The ids that `origin` picks, in ascending order, from these followed by `keys`."""
        if isinstance(self.stored, Strings):
            return Ids(self.stored.joined(Strings.pack(keys, is_text=True)).take(origin))
        if keys and isinstance(keys[0], str):  # the first text ids, so there are no old ones
            return Ids(Strings.pack(keys, is_text=True))
        return Ids.pack(gather(np.concatenate([self.array, np.array(keys, np.int64)]), origin))

    def find(self, value: object) -> int | None:
        """The first position of this id, or None."""
        if type(value) is int and type(self.stored) is range:  # the usual case, without a call
            position = value - self.stored.start
            return position if 0 <= position < self.count else None
        key = lookup_id(value)
        if key is None or isinstance(key, str) != self.is_text:
            return None
        if isinstance(self.stored, Strings):
            return self.stored.find(str(key))
        position = bisect_left(self._items, key)
        return position if position < self.count and self._items[position] == key else None

    def find_all(self, values: Array | list[Any]) -> Array:
        """As `find`, for many ids, with -1 for None."""
        keys = None if self.is_text or not self.count else signed_integers(values)
        if keys is None:
            items = values.tolist() if isinstance(values, np.ndarray) else values
            return np.array([-1 if p is None else p for p in map(self.find, items)], np.int64)
        keys = keys.astype(np.int64)
        first, last = self.at(0), self.at(self.count - 1)
        inside = (first <= keys) & (keys <= last)
        if not isinstance(self.stored, np.ndarray):
            return np.where(inside, keys - first, -1)
        # The remainder keeps the position of a key above the last id within the array.
        positions = np.searchsorted(self.stored, keys.astype(self.stored.dtype)) % self.count
        return np.where(inside & (self.stored[positions] == keys), positions, -1)

    def take(self, positions: Array | Sequence[int]) -> Array:
        """The ids at these positions, in time proportional to their number."""
        indices = np.asarray(positions, np.int64)
        if len(indices) and indices.max() >= self.count:
            raise damaged("a position is out of range")
        if isinstance(self.stored, np.ndarray):
            return self.stored[indices].astype(np.int64, copy=False)
        if isinstance(self.stored, range):
            return indices + self.stored.start
        return as_objects(self.stored.take(indices).tolist())

    def subset(self, positions: Array) -> Ids:
        """The ids at these ascending positions, which are words."""
        if isinstance(self.stored, Strings):
            return Ids(self.stored.take(positions))
        if isinstance(self.stored, np.ndarray):
            return Ids.pack(gather(self.stored, positions))
        is_narrow = self.stored.start >= -(2**31) and self.stored.stop <= 2**31
        signed = positions.view(np.int32) if is_narrow else positions.astype(np.int64)
        return Ids.pack(signed + self.stored.start)

    def tolist(self, positions: Words) -> list[Any]:
        """As `take`, as a list. For a short path, NumPy's calls would double the time."""
        if type(self.stored) is range:
            return shifted_list(positions, self.stored.start, self.count)
        ids: list[Any] = self.take(np.asarray(positions)).tolist()
        return ids

    @cached
    def array(self) -> Array:
        """All ids, as 64-bit integers or as string objects."""
        if isinstance(self.stored, Strings):
            return read_only(as_objects(self.stored.tolist()))
        return read_only(self.take(np.arange(self.count)))

    def check(self, what: str, may_repeat: bool) -> None:
        """Raise unless the ids ascend. `what` is "node" or "edge"."""
        if isinstance(self.stored, range):
            return
        ids = np.array(self.stored.tolist(), object) if self.is_text else np.asarray(self.stored)
        if (ids[1:] < ids[:-1] if may_repeat else ids[1:] <= ids[:-1]).any():
            raise damaged(f"the {what} ids are not in ascending order")
