"""The turns that follow from a map as a whole: at barriers, and in mid-street.

All edges are one-way here, so an edge's only arc is twice its row.
"""

from __future__ import annotations

import numpy as np

from dgl.errors import FormatError
from dgl.flat.topology import Topology
from dgl.flat.traversal._disjoint_sets import unite
from dgl.flat.words import concatenated_ranges
from dgl.values import Array

_MOST_PAIRS = 1 << 22  # of edges that meet at some nodes, beyond 16 for each of those


def _turns_at(topology: Topology, nodes: Array) -> tuple[Array, Array, Array]:
    """Every turn there, as its rows in and out, and whether it leads back to the node before."""
    (arriving, in_counts), (leaving, out_counts) = (
        topology.rows_at(nodes, i) for i in (True, False)
    )
    choices = out_counts.repeat(in_counts)
    if choices.sum() > _MOST_PAIRS + 16 * len(nodes):
        busiest = topology.nodes.at(int(nodes[(in_counts * out_counts).argmax()]))
        raise FormatError(f"too many ways meet at node {busiest}")
    ins = np.repeat(np.arange(len(arriving)), choices)
    outs = concatenated_ranges((np.cumsum(out_counts) - out_counts).repeat(in_counts), choices)
    turns_round = (
        topology.arc_ends(2 * arriving).tails[ins] == topology.arc_ends(2 * leaving).heads[outs]
    )
    return arriving[ins], leaving[outs], turns_round


def turns_through(topology: Topology, nodes: Array) -> Array:
    """Pairs of rows: each turn at these nodes that does not lead back, as a barrier forbids."""
    rows_in, rows_out, turns_round = _turns_at(topology, nodes)
    return np.column_stack([rows_in, rows_out])[~turns_round]


def u_turn_bans(topology: Topology, neighbor_counts: Array, tempting: Array, bans: Array) -> Array:
    """Pairs of rows: the turns round in mid-street, on the streets that meet a tempting node.

    Elsewhere no best route would turn round. Where `bans` or a one-way street leave no way on, the
    street is a dead end.
    """
    sources, targets, _ = topology.ends()
    is_mid, is_tempting = neighbor_counts == 2, np.zeros(len(neighbor_counts), bool)
    is_tempting[tempting] = True
    is_inner = is_mid[sources] & is_mid[targets]
    _, street = unite(len(is_mid), sources[is_inner], targets[is_inner])
    meets = is_tempting[sources] | is_tempting[targets]
    is_tempting[:] = False
    is_tempting[street[np.r_[sources[meets], targets[meets]]]] = True
    rows_in, rows_out, turns_round = _turns_at(
        topology, np.flatnonzero(is_mid & is_tempting[street])
    )
    is_banned = np.isin(rows_in << 32 | rows_out, bans[:, 0] << 32 | bans[:, 1])
    can_go_on = np.isin(rows_in, rows_in[~turns_round & ~is_banned])
    return np.column_stack([rows_in, rows_out])[turns_round & can_go_on]
