"""The turns that follow from a map as a whole: at barriers, in mid-street, and for through traffic.

All edges are one-way here, so an edge's only arc is twice its row.
"""

from __future__ import annotations

import numpy as np

from dgl.errors import FormatError
from dgl.flat.topology import Topology
from dgl.flat.traversal._disjoint_sets import unite
from dgl.flat.traversal._search_trees import search_tree
from dgl.flat.traversal._strong_components import strong_components
from dgl.flat.traversal.arcs import ArcList
from dgl.flat.turns.splits import turn_graph_arcs
from dgl.flat.words import WORD, concatenated_ranges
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


def barrier_bans(topology: Topology, nodes: Array) -> Array:
    """Pairs of rows. A route may come up to such a node from any side, and only go back."""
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


def with_enclaves(topology: Topology, is_no_through: Array) -> Array:
    """By row: those edges, and the public ones that lie behind them.

    A street behind a private gate can be reached only at a route's end, like the gate itself. So it
    counts as closed to through traffic too, or no route could go on from the gate into it.
    """
    arcs, node_count = turn_graph_arcs(topology)
    public = arcs.where(~is_no_through[arcs.rows])
    _, part = unite(node_count, arcs.sources, arcs.targets)
    in_core = _cores(public, part)
    # A part without any public round trip begins where no edge leads to.
    has_core, is_entered = np.zeros((2, node_count), bool)
    has_core[part[in_core]] = True
    is_entered[topology.ends().targets] = is_entered[topology.nodes.count :] = True
    starts = in_core | (~has_core[part] & ~is_entered)
    is_enclave = is_no_through.copy()
    for roots, backward in ((starts, False), (in_core, True)):
        by_any, by_public = (_reached(each, roots, backward) for each in (arcs, public))
        ends = arcs.targets if backward else arcs.sources
        is_reached = np.zeros((2, len(is_no_through)), bool)
        is_reached[0, arcs.rows[by_any[ends]]] = is_reached[1, arcs.rows[by_public[ends]]] = True
        is_enclave |= is_reached[0] & ~is_reached[1]
    return is_enclave


def _cores(arcs: ArcList, part: Array) -> Array:
    """By node: whether it is in the strong component that has the most arcs within its part."""
    labels = strong_components(*arcs.by_source(len(part))[:2])
    within = arcs.sources[labels[arcs.sources] == labels[arcs.targets]]
    sizes = np.bincount(labels[within], minlength=len(part))[labels]
    ranks = sizes << 32 | labels
    best = np.zeros(len(part), np.int64)
    np.maximum.at(best, part, ranks)
    in_core: Array = (ranks == best[part]) & (sizes > 0)
    return in_core


def _reached(arcs: ArcList, is_root: Array, backward: bool) -> Array:
    """By node: whether the arcs lead to it from a root, or backward from it to one."""
    tails, heads = (arcs.targets, arcs.sources) if backward else (arcs.sources, arcs.targets)
    roots, source = np.flatnonzero(is_root).astype(WORD), len(is_root)
    tails, heads = np.r_[tails, np.full(len(roots), source, WORD)], np.r_[heads, roots]
    first, heads, _ = ArcList(tails, heads, tails).by_source(source + 1)
    is_reached = np.zeros(source + 1, bool)
    is_reached[search_tree(first, heads, source, depth_first=False)[3]] = True
    return is_reached[:-1]
