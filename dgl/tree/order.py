"""A sorted row of items that stays sorted through edits: id order, and every prioritizer.

The base's items are sorted already, in an array that never changes. An edit punches a hole in that
array, adds to a sorted list beside it, or both; a walk merges the two. Each costs O(log n),
amortized, however many holes lie in a row.
"""

from __future__ import annotations

from bisect import bisect_left, bisect_right
from collections.abc import Callable, Iterator
from heapq import merge
from typing import Any, TypeAlias

from sortedcontainers import SortedList

# (the sort key's two parts, id, serial, handle). The first four tell any two items apart.
Mark: TypeAlias = tuple[Any, ...]


class Holes:
    """Ranks that are gone for good, and the way past them, by path compression."""

    def __init__(self) -> None:
        self._links: tuple[dict[int, int], dict[int, int]] = {}, {}  # forward, backward

    def add(self, rank: int) -> None:
        self._links[0][rank] = rank + 1
        self._links[1][rank] = rank - 1

    def skip(self, rank: int, backward: bool) -> int:
        """The first rank that is not a hole, from this one on."""
        links, end = self._links[backward], rank
        while end in links:
            end = links[end]
        while rank != end:
            links[rank], rank = end, links[rank]
        return end


class Merged:
    def __init__(self, base_count: int, base_mark: Callable[[int], Mark]) -> None:
        self._ranks = range(base_count)
        self._base_mark = base_mark
        self._holes = Holes()
        self.added: SortedList[Mark] = SortedList()

    def remove(self, mark: Mark) -> None:
        if mark in self.added:
            self.added.remove(mark)
        else:
            self._holes.add(bisect_left(self._ranks, mark, key=self._base_mark))

    def walk(self, mark: Mark | None, backward: bool) -> Iterator[Mark]:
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
        while (rank := self._holes.skip(rank, backward)) in self._ranks:
            yield self._base_mark(rank)
            rank += -1 if backward else 1
