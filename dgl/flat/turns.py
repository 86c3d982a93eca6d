"""Turn costs and bans as they are stored, and the plain graph that stands for them.

An *arc* is an edge taken one way: twice its row, plus 1 if that is from its target to its source.
A turn is a pair of arcs. To search with turns, each arc that begins one leads to a *clone* of its
node, whose own arcs out include the turns' costs and leave out the banned ones.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from dgl.errors import InputError, damaged
from dgl.flat.words import WORD, concatenated_ranges, gather
from dgl.values import Array, show

if TYPE_CHECKING:
    from dgl.flat.topology import Topology

_MOST_COPIES = 1 << 24  # of arcs, for clones, beyond 32 for each turn


@dataclass(frozen=True, eq=False)
class Turns:
    into: Array  # ascending, and then by `onto`
    onto: Array
    costs: Array  # floats, and inf for a ban

    @classmethod
    def of(cls, into: Array, onto: Array, costs: Array) -> Turns | None:
        """Of a turn that is given twice, the dearer counts. Free ones need no entry."""
        keys = _keys(into, onto)
        order = np.lexsort((-costs, keys))
        order = order[np.unique(keys[order], return_index=True)[1]]
        order = order[costs[order] > 0]
        arrays = into[order].astype(WORD), onto[order].astype(WORD), costs[order].astype(float)
        return cls(*arrays) if len(order) else None

    def between(self, into: Array, onto: Array) -> Array:
        """What each turn costs."""
        keys, wanted = _keys(self.into, self.onto), _keys(into, onto)
        places = np.searchsorted(keys, wanted) % len(keys)
        return np.where(keys[places] == wanted, self.costs[places], 0)

    def among(self, rows: Array, new_rows: Array) -> Turns | None:
        """The turns between these ascending rows, under their new numbers."""
        starts, ends = (np.searchsorted(self.into, (2 * rows + k).astype(WORD)) for k in (0, 2))
        picked, owners = (
            concatenated_ranges(starts, ends - starts),
            np.repeat(new_rows, ends - starts),
        )
        into, onto = self.into[picked], self.onto[picked]
        places = np.searchsorted(rows, onto // 2) % max(len(rows), 1)
        kept = rows[places] == onto // 2
        moved = 2 * owners + into % 2, 2 * new_rows[places] + onto % 2
        return Turns.of(moved[0][kept], moved[1][kept], self.costs[picked][kept])

    def check(self, topology: Topology) -> None:
        keys = _keys(self.into, self.onto)
        (_, arrives, usable), (leaves, _, also) = (
            arc_ends(topology, a) for a in (self.into, self.onto)
        )
        sound = (arrives == leaves) & usable & also & (self.costs > 0)
        if not (len(keys) and sound.all() and (keys[1:] > keys[:-1]).all()):
            raise damaged("the turns do not agree with the edges")


def _keys(into: Array, onto: Array) -> Array:
    keys: Array = into.astype(np.uint64) << np.uint64(32) | onto.astype(np.uint64)
    return keys


def arc_ends(topology: Topology, arcs: Array) -> tuple[Array, Array, Array]:
    """Where each arc starts and ends, and whether its edge may be taken that way."""
    slots, back = gather(topology.row_slot, (arcs // 2).astype(WORD)), arcs % 2 == 1
    targets = gather(topology.out_node, slots).astype(np.int64)
    sources = np.searchsorted(topology.out_first, slots, "right") - 1
    count = topology.nodes.count
    if ((sources < 0) | (sources >= count) | (targets >= count)).any():
        raise damaged("an edge leads to a node that does not exist")
    one_way = topology.version < 3 if topology.one_way is None else topology.one_way[slots] != 0
    return np.where(back, targets, sources), np.where(back, sources, targets), ~(back & one_way)


class Patch(NamedTuple):
    """How the plain graph differs. Its size follows the turns, and not the graph."""

    clone_arcs: Array  # the arc that leads to each clone, ascending; clones count on from n
    clone_nodes: Array
    replaced: Array  # the rows of all edges at nodes with turns
    arcs: Array  # what takes their place, ascending; these rows count on from m
    tails: Array
    heads: Array
    extras: Array  # the turn's cost


def patch(topology: Topology, turns: Turns) -> Patch:
    turns.check(topology)
    n, clone_arcs = topology.nodes.count, np.unique(turns.into).astype(np.int64)
    clone_nodes = arc_ends(topology, clone_arcs)[1]
    junctions, index = np.unique(clone_nodes), topology.reverse_adjacency
    leaving = _slots(topology.out_first, junctions, len(index.in_slot))
    arriving = gather(index.in_slot, _slots(index.in_first, junctions, len(index.in_slot)))
    rows = np.unique(gather(topology.out_row, np.concatenate([leaving, arriving]))).astype(np.int64)
    arcs = (2 * rows[:, None] + (0, 1)).ravel()
    tails, heads, usable = arc_ends(topology, arcs)
    arcs, tails, heads = arcs[usable], tails[usable], heads[usable]
    clone = np.searchsorted(clone_arcs, arcs) % len(clone_arcs)
    heads = np.where(clone_arcs[clone] == arcs, n + clone, heads)
    by_node = np.argsort(clone_nodes, kind="stable")
    starts, ends = (
        np.searchsorted(clone_nodes[by_node], tails, side) for side in ("left", "right")
    )
    if (ends - starts).sum() > _MOST_COPIES + 32 * len(turns.costs):
        busiest = show(topology.nodes.at(int(tails[(ends - starts).argmax()])))
        raise InputError(f"too many edges meet at nodes with turns, such as node {busiest}")
    clones, copies = (
        by_node[concatenated_ranges(starts, ends - starts)],
        np.repeat(np.arange(len(arcs)), ends - starts),
    )
    extras = np.concatenate([np.zeros(len(arcs)), turns.between(clone_arcs[clones], arcs[copies])])
    which, tails = np.r_[np.arange(len(arcs)), copies], np.r_[tails, n + clones]
    order = np.argsort(which, kind="stable")
    order = order[extras[order] < np.inf]
    extras, which = extras[order], which[order]
    whole = (extras % 1 == 0).all() and (extras < 2**53).all()
    extras = extras.astype(np.int64) if whole else extras
    return Patch(clone_arcs, clone_nodes, rows, arcs[which], tails[order], heads[which], extras)


def _slots(first: Array, nodes: Array, count: int) -> Array:
    lengths = first[nodes + 1].astype(np.int64) - first[nodes]
    if (lengths < 0).any() or lengths.sum() > count:
        raise damaged("the offsets of a node's edges are out of range")
    return concatenated_ranges(first[nodes], lengths).astype(WORD)
