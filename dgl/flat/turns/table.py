"""Turn costs and bans as they are stored, and the edges that are closed to through traffic.

An *arc* is an edge taken one way. Its number is twice the edge's row, plus 1 if it runs from the
edge's target to its source. A turn is a pair of arcs, or a longer sequence of them.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from itertools import accumulate, chain
from typing import NamedTuple, TypeAlias

import numpy as np

from dgl.flat.words import WORD, concatenated_ranges
from dgl.values import Array

Sequence: TypeAlias = tuple[tuple[int, ...], float]  # three arcs or more, and the cost of all that
NO_WORDS = np.zeros(0, WORD)


class Sequences(NamedTuple):
    """Sequence i is `arcs[first[i]:first[i + 1]]`. They ascend, as words do in a dictionary."""

    first: Array
    arcs: Array
    costs: Array

    @classmethod
    def of(cls, sequences: Iterable[Sequence]) -> Sequences:
        dearest = dict(sorted(each for each in sequences if each[1] > 0))
        return cls(
            np.fromiter(accumulate(map(len, dearest), initial=0), WORD),
            np.fromiter(chain.from_iterable(dearest), WORD),
            np.fromiter(dearest.values(), float),
        )

    def listed(self, indices: Array | None = None) -> Iterator[Sequence]:
        for index in range(len(self.costs)) if indices is None else indices.tolist():
            arcs = self.arcs[self.first.item(index) : self.first.item(index + 1)]
            yield tuple(arcs.tolist()), self.costs.item(index)

    def joints(self) -> Array:
        """The index of each arc that another follows in its sequence."""
        return np.delete(np.arange(len(self.arcs)), self.first[1:].astype(np.int64) - 1)


@dataclass(frozen=True, eq=False)
class Turns:
    """Turn i leads from the arc `into[i]` onto the arc `onto[i]`, and costs `costs[i]`."""

    into: Array  # ascending, and then by `onto`
    onto: Array
    costs: Array  # floats, and inf for a ban
    sequences: Sequences = field(default_factory=lambda: Sequences.of(()))
    # Ascending rows. A route may take these edges only at its start and at its end.
    no_through: Array = field(default_factory=lambda: NO_WORDS)

    @classmethod
    def of(
        cls,
        into: Array,
        onto: Array,
        costs: Array,
        sequences: Iterable[Sequence] = (),
        no_through: Array = NO_WORDS,
    ) -> Turns | None:
        """Of a turn that is given twice, the dearer counts. Free ones need no entry."""
        keys = _sort_keys(into, onto)
        order = np.lexsort((-costs, keys))
        order = order[np.unique(keys[order], return_index=True)[1]]
        order = order[costs[order] > 0]
        arrays = into[order].astype(WORD), onto[order].astype(WORD), costs[order].astype(float)
        turns = cls(*arrays, Sequences.of(sequences), np.unique(no_through).astype(WORD))
        return turns if turns.count or len(no_through) else None

    @property
    def count(self) -> int:
        return len(self.costs) + len(self.sequences.costs)

    @property
    def is_sorted(self) -> bool:
        keys, rows = _sort_keys(self.into, self.onto), self.no_through
        in_order = map(np.array_equal, self.sequences, Sequences.of(self.sequences.listed()))
        return bool((keys[1:] > keys[:-1]).all() and (rows[1:] > rows[:-1]).all() and all(in_order))

    def with_no_through(self, rows: Array) -> Turns | None:
        return Turns.of(self.into, self.onto, self.costs, self.sequences.listed(), rows)

    def rows(self) -> Array:
        """Those of all the edges that it names, ascending."""
        arcs = np.concatenate([self.into, self.onto, self.sequences.arcs])
        return np.union1d(arcs // 2, self.no_through).astype(np.int64)

    def costs_between(self, into: Array, onto: Array) -> Array:
        """What each of these turns costs: 0 unless it is listed as a pair."""
        found = index_in(_sort_keys(self.into, self.onto), _sort_keys(into, onto))
        costs: Array = np.r_[self.costs, 0][found]
        return costs

    def among(self, rows: Array, new_rows: Array) -> Turns | None:
        """What concerns only the edges of these ascending rows, when those become `new_rows`."""

        def beginning_there(first_arcs: Array) -> Array:
            starts = np.searchsorted(first_arcs, (2 * rows).astype(WORD))
            ends = np.searchsorted(first_arcs, (2 * rows + 2).astype(WORD))
            return concatenated_ranges(starts, ends - starts)

        def renumbered(arcs: Array) -> Array:
            """Negative for an arc of another edge."""
            new: Array = 2 * new_or_none[index_in(rows, arcs // 2)] + arcs % 2
            return new

        new_or_none, picked = np.r_[new_rows, -1].astype(np.int64), beginning_there(self.into)
        into, onto = renumbered(self.into[picked]), renumbered(self.onto[picked])
        stored, kept = self.sequences, onto >= 0
        sequences = [
            (tuple(new.tolist()), cost)
            for arcs, cost in stored.listed(beginning_there(stored.arcs[stored.first[:-1]]))
            if (new := renumbered(np.array(arcs))).min() >= 0
        ]
        no_through = new_rows[index_in(self.no_through, rows.astype(WORD)) >= 0]
        return Turns.of(into[kept], onto[kept], self.costs[picked][kept], sequences, no_through)


def index_in(ascending: Array, keys: Array) -> Array:
    """Where each key is in the array, or -1."""
    if not len(ascending):
        return np.full(len(keys), -1)
    found = np.searchsorted(ascending, keys) % len(ascending)
    return np.where(ascending[found] == keys, found, -1)


def _sort_keys(into: Array, onto: Array) -> Array:
    keys: Array = into.astype(np.uint64) << np.uint64(32) | onto.astype(np.uint64)
    return keys
