"""A sequence of items that stays sorted through edits: id order, and every prioritizer.

The base's items are sorted already, in an array that never changes. An edit leaves a tombstone for
a rank in that array, adds to a sorted list beside it, or both; a walk merges the two. Each costs
O(log n), amortized, however many tombstones lie side by side.
"""

from __future__ import annotations

from bisect import bisect_left, bisect_right
from collections.abc import Callable, Iterator
from heapq import merge
from typing import Any, TypeAlias

from sortedcontainers import SortedList

# An item's key in an order: (the two parts of `kinds.sort_key`, id, serial, handle). The first four
# tell any two items apart, so handles are never compared.
Mark: TypeAlias = tuple[Any, ...]


class Tombstones:
    """The base's ranks that are gone for good. Runs of them are skipped by path compression."""

    def __init__(self) -> None:
        self._skip_to: tuple[dict[int, int], dict[int, int]] = {}, {}  # forward, backward

    def add(self, rank: int) -> None:
        self._skip_to[0][rank] = rank + 1
        self._skip_to[1][rank] = rank - 1

    def skip(self, rank: int, backward: bool) -> int:
        """The first rank that has no tombstone, from this one on."""
        skip_to, end = self._skip_to[backward], rank
        while end in skip_to:
            end = skip_to[end]
        while rank != end:
            skip_to[rank], rank = end, skip_to[rank]
        return end


class SortedItems:
    """The base's items without those removed, merged with those added.

    `base_mark` gives the mark of the base's item at a rank, as it was before any edit.
    """

    def __init__(self, base_count: int, base_mark: Callable[[int], Mark]) -> None:
        self._ranks = range(base_count)
        self._base_mark = base_mark
        self._tombstones = Tombstones()
        self.added: SortedList[Mark] = SortedList()

    def remove(self, mark: Mark) -> None:
        if mark in self.added:
            self.added.remove(mark)
        else:
            self._tombstones.add(bisect_left(self._ranks, mark, key=self._base_mark))

    def walk(self, mark: Mark | None, backward: bool) -> Iterator[Mark]:
        """The marks after (or before) `mark`; all of them if it is None."""
        if backward:
            added = self.added.irange(None, mark, (False, False), reverse=True)
        else:
            added = self.added.irange(mark, None, (False, False))
        return iter(merge(self._walk_base(mark, backward), added, reverse=backward))

    def _walk_base(self, mark: Mark | None, backward: bool) -> Iterator[Mark]:
        if mark is None:
            rank = len(self._ranks) - 1 if backward else 0
        elif backward:
            rank = bisect_left(self._ranks, mark, key=self._base_mark) - 1
        else:
            rank = bisect_right(self._ranks, mark, key=self._base_mark)
        while (rank := self._tombstones.skip(rank, backward)) in self._ranks:
            yield self._base_mark(rank)
            rank += -1 if backward else 1
