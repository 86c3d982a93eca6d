"""Turns as split nodes, so that a search which knows nothing of turns honours them exactly.

Each arc that begins a turn leads to a copy of its head, a *split node*. The arcs out of that copy
include the turns' costs, and leave out the banned ones. With the turn from a onto b banned:

    graph                        turn graph

    --a--> v --b-->              --a--> v' --c-->
    --d--> v --c-->              --d--> v  --b-->
                                        v  --c-->

Longer turns, and edges that are closed to through traffic, need further split nodes: see states.py.
The nodes of the turn graph are the positions and then the split nodes. Its rows are the graph's
rows and then the copies of arcs.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from dgl.errors import CostOverflowError, InputError, damaged
from dgl.flat.building import inputs
from dgl.flat.ids import Ids
from dgl.flat.topology import Ends, Topology
from dgl.flat.traversal.arcs import ArcList, arcs_of
from dgl.flat.turns.states import NO_STATE, States
from dgl.flat.turns.table import NO_WORDS
from dgl.flat.words import WORD, concatenated_ranges, distinct, widened
from dgl.values import INT_MAX, Array, show

_MOST_COPIES = 1 << 24  # of arcs, beyond 32 for each turn


class NodeSplits(NamedTuple):
    """How the turn graph differs from the graph. Its size follows the turns, and not the graph.

    Each arc at a node that has turns is replaced by copies: one from its own tail, and one from
    each split node of that tail which may turn onto it.
    """

    # By split node:
    into: Array  # an arc that leads to it
    position: Array  # of the node that it is a copy of
    order: Array  # the split nodes, from 0, in order of position
    # By copy of an arc:
    arc: Array  # ascending
    tail: Array  # a node of the turn graph
    head: Array
    cost: Array  # of the turn onto it; integers if all are whole, else floats
    # By split node again, if any edge is closed to through traffic: see `States.after_a_stop`.
    after_stop: Array

    def check_ranges(self, topology: Topology) -> None:
        """Make sure that arrays from a file can be used as indices."""
        node_count = topology.nodes.count + len(self.into)
        limits = (
            (self.position, topology.nodes.count),
            (self.arc, 2 * topology.edges.count),
            (self.tail, node_count),
            (self.head, node_count),
            (self.after_stop, node_count),
        )
        in_range = all((values < limit).all() for values, limit in limits)
        if not (in_range and (self.cost >= 0).all()):
            raise damaged("a split node of the route index is out of range")


NO_SPLITS = NodeSplits(
    NO_WORDS, NO_WORDS, NO_WORDS, NO_WORDS, NO_WORDS, NO_WORDS, np.zeros(0, np.int64), NO_WORDS
)


def split_nodes(topology: Topology) -> NodeSplits:
    turns = topology.turns
    if turns is None:
        return NO_SPLITS
    topology.check_turns()
    node_count, states = topology.nodes.count, States(topology, turns)
    positions = states.position
    order = np.argsort(positions, kind="stable")
    arcs = topology.arcs_at(distinct(positions))
    tails, heads, _ = topology.arc_ends(arcs)

    # Pair each arc with each split node of its tail.
    starts = np.searchsorted(positions[order], tails, "left")
    counts = np.searchsorted(positions[order], tails, "right") - starts
    if counts.sum() > _MOST_COPIES + 32 * (len(turns.costs) + len(turns.no_through)):
        busiest = show(topology.nodes.at(int(tails[counts.argmax()])))
        raise InputError(f"too many edges meet at nodes with turns, such as node {busiest}")
    paired_splits = order[concatenated_ranges(starts, counts)]
    paired_arcs = np.repeat(np.arange(len(arcs)), counts)

    # The copies from the arcs' own tails come first, and stay first among those of their arc.
    originals = np.r_[np.arange(len(arcs)), paired_arcs]
    arcs, heads = arcs[originals], heads[originals]
    following, costs = states.after(
        np.r_[np.full(len(tails), NO_STATE), paired_splits], arcs, heads
    )
    tails = np.r_[tails, node_count + paired_splits]
    heads = np.where(following == NO_STATE, heads, node_count + following)
    kept = np.argsort(originals, kind="stable")
    kept = kept[costs[kept] < np.inf]
    costs = costs[kept]
    if (costs % 1 == 0).all() and (costs < 2**53).all():
        costs = costs.astype(np.int64)
    words = states.into, positions, order, arcs[kept], tails[kept], heads[kept]
    after_stop = states.after_a_stop(node_count).astype(WORD)
    return NodeSplits._make([*(each.astype(WORD) for each in words), costs, after_stop])


def turn_graph_arcs(topology: Topology) -> tuple[ArcList, NodeSplits]:
    """The turn graph's arcs, each with its row in the graph itself. The copies come last."""
    splits, arcs = split_nodes(topology), arcs_of(topology.ends(), topology.allows_two_way)
    if topology.turns is not None:
        is_copied = np.zeros(topology.edges.count, bool)
        is_copied[splits.arc // 2] = True
        kept, copies = (
            arcs.where(~is_copied[arcs.rows]),
            (splits.tail, splits.head, splits.arc // 2),
        )
        arcs = ArcList(*map(np.concatenate, zip(kept, copies, strict=True)))
    return arcs, splits


def turn_graph_topology(topology: Topology, splits: NodeSplits) -> Topology:
    """Ids count from 0. So that rows keep their numbers, a replaced edge is left as a loop."""
    sources, targets, one_way = topology.ends()
    replaced = splits.arc // 2
    targets[replaced] = sources[replaced]
    one_way = np.zeros(len(sources), bool) if one_way is None else one_way
    ends = Ends(
        np.r_[sources, splits.tail],
        np.r_[targets, splits.head],
        np.r_[one_way, np.ones(len(splits.arc), bool)],
    )
    nodes = Ids(range(topology.nodes.count + len(splits.into)))
    return Topology.build(topology.version, nodes, Ids(range(len(ends.sources))), ends)


def turn_graph_costs(edge_costs: Array, splits: NodeSplits) -> Array:
    """By row of the turn graph, from the graph's costs by row."""
    edge_costs = widened(edge_costs)
    if splits.cost.dtype.kind == "f" and edge_costs.dtype.kind != "f":
        edge_costs = inputs.exact_floats(edge_costs)
    copied = edge_costs[splits.arc // 2]
    with np.errstate(over="ignore"):
        with_turns = copied + splits.cost
    if edge_costs.dtype.kind == "f":
        overflows = (with_turns == np.inf) & (copied < np.inf)
    else:
        overflows = copied > INT_MAX - splits.cost
    if overflows.any():
        raise CostOverflowError("an edge's cost and a turn's cost do not fit in 64 bits together")
    return np.concatenate([edge_costs, with_turns])
