"""The states that a route can be in at a node. Each becomes a split node.

A state is a history of arcs, and a *stage*. The stage keeps through traffic off the edges that are
closed to it, since a route may have those only at its two ends:

    LEAVING --any other edge--> THROUGH --a no-through edge--> ARRIVING
    (no-through edges)          (any others)                   (no-through edges alone)

With no history, LEAVING is the node itself. So is THROUGH, unless a no-through edge leaves there.
"""

from __future__ import annotations

import numpy as np

from dgl.flat.topology import Topology
from dgl.flat.turns.histories import NO_HISTORY, Histories
from dgl.flat.turns.table import NO_WORDS, Turns, index_in
from dgl.flat.words import distinct
from dgl.values import Array

LEAVING, THROUGH, ARRIVING = range(3)
NO_STATE = -1  # that of the node itself


class States:
    """They are numbered from 0, in four runs.

    First is one for each history. Then, ARRIVING, one for each history that ends on a no-through
    edge. Last are those without a history, by position: THROUGH, and then ARRIVING.
    """

    def __init__(self, topology: Topology, turns: Turns) -> None:
        self._histories, self._no_through = Histories(turns), turns.no_through
        last_arc = self._histories.last_arc
        arcs = (2 * turns.no_through.astype(np.int64)[:, None] + (0, 1)).ravel()
        tails, heads, is_passable = topology.arc_ends(arcs)
        arcs, tails, heads = arcs[is_passable], tails[is_passable], heads[is_passable]
        self._arriving_nodes, first = np.unique(heads, return_index=True)
        arriving_arcs = arcs[first]

        arcs = topology.arcs_at(distinct(tails))
        heads = topology.arc_ends(arcs).heads
        enters = ~self._is_no_through(arcs) & np.isin(heads, tails)
        self._through_nodes, first = np.unique(heads[enters], return_index=True)
        through_arcs = arcs[enters][first]

        ends_no_through = self._is_no_through(last_arc)
        self._doubled = doubled = np.flatnonzero(ends_no_through)
        runs = last_arc, last_arc[doubled], through_arcs, arriving_arcs
        self._starts = np.cumsum([0, *map(len, runs)])
        self.into = np.concatenate(runs)  # an arc that leads to each
        self.position = topology.arc_ends(self.into).heads
        plain_count = len(through_arcs) + len(arriving_arcs)
        self._history = np.r_[np.arange(len(last_arc)), doubled, np.full(plain_count, NO_HISTORY)]
        later_stages = np.repeat([ARRIVING, THROUGH, ARRIVING], np.diff(self._starts)[1:])
        self._stage = np.r_[np.where(ends_no_through, LEAVING, THROUGH), later_stages]

    def after(self, states: Array, arcs: Array, heads: Array) -> tuple[Array, Array]:
        """The state on taking each arc from the state beside it, and the cost, or inf."""
        history, costs = self._histories.after(np.r_[self._history, NO_HISTORY][states], arcs)
        if not len(self._no_through):
            return history, costs
        stage, is_no_through = np.r_[self._stage, LEAVING][states], self._is_no_through(arcs)
        costs[(stage == ARRIVING) & ~is_no_through] = np.inf
        arrives, has_history = is_no_through & (stage != LEAVING), history != NO_HISTORY
        through = index_in(self._through_nodes, heads)
        following = np.select(
            [has_history & arrives, has_history, arrives, ~is_no_through & (through >= 0)],
            [
                self._starts[1] + index_in(self._doubled, history),
                history,
                self._starts[3] + index_in(self._arriving_nodes, heads),
                self._starts[2] + through,
            ],
            NO_STATE,
        )
        return following, costs

    def after_a_stop(self, node_count: int) -> Array:
        """For each, the node of the turn graph from which a route goes on if it has a stop there.

        A route may leave a stop by no-through edges, as it may its start. Empty if there are none.
        """
        if not len(self._no_through):
            return NO_WORDS
        leaving = np.where(self._history == NO_HISTORY, self.position, node_count + self._history)
        return np.where(self._stage == ARRIVING, leaving, node_count + np.arange(len(self.into)))

    def _is_no_through(self, arcs: Array) -> Array:
        return index_in(self._no_through, arcs // 2) >= 0
