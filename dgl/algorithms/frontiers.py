"""Cleared frontiers, kept so that the next search finds its pages ready."""

from __future__ import annotations

from dgl.algorithms._dijkstra import Frontier

# One for a graph above the size limit is freed instead: it would hold hundreds of megabytes.
_SPARE_COUNT, _SPARE_CAPACITY = 16, 1 << 23
_spare: list[Frontier] = []


def borrow(capacity: int) -> Frontier:
    try:
        frontier = _spare.pop()
    except IndexError:  # asking first would be a race between threads
        return Frontier(capacity)
    return frontier if frontier.capacity >= capacity else Frontier(capacity)


def give_back(frontier: Frontier, is_clear: bool = True) -> None:
    """One that was only ever lightly used is kept at any size."""
    if len(_spare) < _SPARE_COUNT and (is_clear or frontier.capacity <= _SPARE_CAPACITY):
        if not is_clear:
            frontier.clear()
        _spare.append(frontier)
