"""Turn costs and bans as they are stored.

An *arc* is an edge taken one way. Its number is twice the edge's row, plus 1 if it runs from the
edge's target to its source. A turn is a pair of arcs.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from dgl.flat.words import WORD, concatenated_ranges
from dgl.values import Array


@dataclass(frozen=True, eq=False)
class Turns:
    """Turn i leads from the arc `into[i]` onto the arc `onto[i]`, and costs `costs[i]`."""

    into: Array  # ascending, and then by `onto`
    onto: Array
    costs: Array  # floats, and inf for a ban

    @classmethod
    def of(cls, into: Array, onto: Array, costs: Array) -> Turns | None:
        """Of a turn that is given twice, the dearer counts. Free ones need no entry."""
        keys = _sort_keys(into, onto)
        order = np.lexsort((-costs, keys))
        order = order[np.unique(keys[order], return_index=True)[1]]
        order = order[costs[order] > 0]
        arrays = into[order].astype(WORD), onto[order].astype(WORD), costs[order].astype(float)
        return cls(*arrays) if len(order) else None

    @property
    def is_sorted(self) -> bool:
        keys = _sort_keys(self.into, self.onto)
        return bool((keys[1:] > keys[:-1]).all())

    def costs_between(self, into: Array, onto: Array) -> Array:
        """What each of these turns costs: 0 unless it is listed."""
        keys, wanted = _sort_keys(self.into, self.onto), _sort_keys(into, onto)
        found = np.searchsorted(keys, wanted) % len(keys)
        return np.where(keys[found] == wanted, self.costs[found], 0)

    def among(self, rows: Array, new_rows: Array) -> Turns | None:
        """The turns between the edges of these ascending rows, when those become `new_rows`."""
        starts = np.searchsorted(self.into, (2 * rows).astype(WORD))
        counts = np.searchsorted(self.into, (2 * rows + 2).astype(WORD)) - starts
        picked = concatenated_ranges(starts, counts)
        into, onto = self.into[picked], self.onto[picked]
        found = np.searchsorted(rows, onto // 2) % max(len(rows), 1)
        kept = rows[found] == onto // 2
        new_into = 2 * np.repeat(new_rows, counts) + into % 2
        new_onto = 2 * new_rows[found] + onto % 2
        return Turns.of(new_into[kept], new_onto[kept], self.costs[picked][kept])


def _sort_keys(into: Array, onto: Array) -> Array:
    keys: Array = into.astype(np.uint64) << np.uint64(32) | onto.astype(np.uint64)
    return keys
