"""What a route must remember of the arcs behind it, so that each turn can be priced.

A *history* is the longest run of a route's last arcs that begins some turn. For a pair that is one
arc. For longer sequences, which may overlap, the histories are the states of a string matcher.

Aho and Corasick, "Efficient string matching: an aid to bibliographic search", 1975.
"""

from __future__ import annotations

from collections import defaultdict, deque

import numpy as np

from dgl.flat.turns.table import Turns, index_in
from dgl.values import Array

NO_HISTORY = -1


class Histories:
    """They are numbered from 0: first those of one arc, by arc, and then the longer ones."""

    def __init__(self, turns: Turns) -> None:
        self._turns, sequences = turns, turns.sequences
        self._single = np.union1d(turns.into, sequences.arcs[sequences.first[:-1]]).astype(np.int64)
        last_arcs, moves = self._match_sequences()
        self.last_arc = np.r_[self._single, np.array(last_arcs, np.int64)]
        ordered = sorted(
            (history << 32 | arc, *move)
            for history in moves
            for arc, move in moves[history].items()
        )
        self._move_keys = np.array([key for key, _, _ in ordered], np.int64)
        self._move_targets = np.array([target for _, target, _ in ordered], np.int64)
        self._move_costs = np.array([cost for _, _, cost in ordered], float)

    def after(self, histories: Array, arcs: Array) -> tuple[Array, Array]:
        """The history on taking each arc with the history beside it, and what that turn costs."""
        following, costs = index_in(self._single, arcs), np.zeros(len(arcs))
        known = np.flatnonzero(histories != NO_HISTORY)
        costs[known] = self._turns.costs_between(self.last_arc[histories[known]], arcs[known])
        moves = index_in(self._move_keys, histories[known] << 32 | arcs[known])
        known, moves = known[moves >= 0], moves[moves >= 0]
        costs[known] += self._move_costs[moves]
        targets = self._move_targets[moves]
        following[known] = np.where(targets == NO_HISTORY, following[known], targets)
        return following, costs

    def _match_sequences(self) -> tuple[list[int], dict[int, dict[int, tuple[int, float]]]]:
        """The last arcs of the longer histories, and the moves that a pair does not explain.

        A move, by history and arc, is the longer history that it leads to, if any, and the cost of
        the sequences that it completes.
        """
        last_arcs: list[int] = []
        trie: dict[int, dict[int, tuple[int, float]]] = defaultdict(dict)
        single = {}
        for arcs, cost in self._turns.sequences.listed():
            history = single[arcs[0]] = int(np.searchsorted(self._single, arcs[0]))
            for arc in arcs[1:-1]:
                longer, paid = trie[history].get(arc, (NO_HISTORY, 0.0))
                if longer == NO_HISTORY:
                    longer = len(self._single) + len(last_arcs)
                    trie[history][arc] = longer, paid
                    last_arcs.append(arc)
                history = longer
            trie[history][arcs[-1]] = trie[history].get(arcs[-1], (NO_HISTORY, 0.0))[0], cost

        # Shorter histories first. Each also has the moves of the longest history that it ends with.
        moves: dict[int, dict[int, tuple[int, float]]] = {}
        pending = deque((history, NO_HISTORY) for history in single.values())
        while pending:
            history, suffix = pending.popleft()
            inherited = moves.get(suffix, {})
            moves[history] = dict(inherited)
            for arc, (longer, cost) in trie[history].items():
                other, other_cost = inherited.get(arc, (NO_HISTORY, 0.0))
                moves[history][arc] = other if longer == NO_HISTORY else longer, cost + other_cost
                if longer != NO_HISTORY:
                    pending.append(
                        (longer, single.get(arc, other) if other == NO_HISTORY else other)
                    )
        return last_arcs, moves
