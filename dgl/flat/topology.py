"""Which edge joins which nodes, as compressed sparse rows.

Three numberings are in use. A node's *position* is its rank by id, and an edge's *row* is its rank
by id. An edge's *slot* is its rank by (source, row), so that a node's out-edges lie side by side;
what a search reads is stored by slot.
"""

from __future__ import annotations

from dataclasses import dataclass
from operator import lt
from typing import NamedTuple

import numpy as np

from dgl.caching import cached
from dgl.errors import damaged
from dgl.flat._permute import inverse, mark, owners, sparse_rows
from dgl.flat.ids import Ids
from dgl.flat.turns.table import Turns
from dgl.flat.words import WORD, check_offsets, concatenated_ranges, distinct, gather
from dgl.values import Array, check_count


class ReverseAdjacency(NamedTuple):
    """What versions 2 and 3 store and version 1 does not."""

    in_first: Array  # by position: where a node's in-edges begin in the next two
    in_node: Array  # the source of each in-edge
    in_slot: Array  # and its slot
    row_slot: Array  # by row


class Ends(NamedTuple):
    """The edge list, by row."""

    sources: Array
    targets: Array
    one_way: Array | None  # None unless the version is 3 and some edge is one-way


class ArcEnds(NamedTuple):
    """The positions that some arcs lead from and to."""

    tails: Array
    heads: Array
    is_passable: Array  # false for a one-way edge that is taken backward


@dataclass(frozen=True, eq=False)
class Topology:
    """The nodes, the edges and the turns of a graph, without costs or attributes."""

    version: int
    nodes: Ids
    edges: Ids
    out_first: Array  # by position: a node's first slot
    out_node: Array  # by slot: the target
    out_row: Array  # by slot
    one_way: Array | None  # by slot; see Ends
    stored_reverse_adjacency: ReverseAdjacency | None
    tails: Array | None  # version 1: one bit a node, set if it is a target
    status_counts: tuple[int, int, int]  # heads, tails, alone
    turns: Turns | None = None

    @classmethod
    def build(cls, version: int, nodes: Ids, edges: Ids, ends: Ends) -> Topology:
        check_count(nodes.count, "nodes")
        check_count(edges.count, "edges")
        sources, targets = (np.ascontiguousarray(end, WORD) for end in ends[:2])
        out_first, out_node, out_row, row_slot = sparse_rows(
            sources, nodes.count, targets, None, with_places=version > 1
        )
        is_head = out_first[1:] != out_first[:-1]
        index = tails = one_way = None
        if version == 1:
            is_tail = np.zeros(nodes.count, bool)
            mark(is_tail.view(np.uint8), targets)
            tails = np.packbits(is_tail, bitorder="little")
        else:
            index = _index(nodes.count, sources, targets, row_slot)
            is_tail = index.in_first[1:] != index.in_first[:-1]
        if version == 3 and ends.one_way is not None and ends.one_way.any():
            one_way = gather(ends.one_way, out_row).view(np.uint8)
        head, tail, alone = (
            int(np.count_nonzero(flags)) for flags in (is_head, is_tail, ~(is_head | is_tail))
        )
        outward = out_first, out_node, out_row
        return cls(version, nodes, edges, *outward, one_way, index, tails, (head, tail, alone))

    @property
    def has_in_edges(self) -> bool:
        return self.version > 1

    @property
    def allows_two_way(self) -> bool:
        return self.version == 3

    @cached
    def reverse_adjacency(self) -> ReverseAdjacency:
        """The stored index. Version 1 works one out, for the few jobs that cannot do without."""
        if self.stored_reverse_adjacency is not None:
            return self.stored_reverse_adjacency
        sources, targets, _ = self.ends()
        return _index(self.nodes.count, sources, targets, self.row_slot)

    @cached
    def row_slot(self) -> Array:
        return (
            inverse(self.out_row)
            if self.stored_reverse_adjacency is None
            else self.stored_reverse_adjacency.row_slot
        )

    def slot_sources(self) -> Array:
        """By slot, the source's position."""
        check_offsets(self.out_first, self.edges.count, "the out-edges")
        return owners(self.out_first, self.edges.count)

    def ends(self) -> Ends:
        """The whole edge list, checked: whatever the file held, these index the nodes."""
        sources, slots = self.slot_sources(), self.row_slot
        targets = gather(self.out_node, slots)
        if len(targets) and targets.max() >= self.nodes.count:
            raise damaged("an edge leads to a node that does not exist")
        one_way = None if self.one_way is None else gather(self.one_way, slots) != 0
        return Ends(gather(sources, slots), targets, one_way)

    def arc_ends(self, arcs: Array) -> ArcEnds:
        """An arc is twice an edge's row, plus 1 if it runs from the edge's target to its source."""
        slots, backward = gather(self.row_slot, (arcs // 2).astype(WORD)), arcs % 2 == 1
        targets = gather(self.out_node, slots).astype(np.int64)
        sources = np.searchsorted(self.out_first, slots, "right") - 1
        count = self.nodes.count
        if ((sources < 0) | (sources >= count) | (targets >= count)).any():
            raise damaged("an edge leads to a node that does not exist")
        one_way = not self.allows_two_way if self.one_way is None else self.one_way[slots] != 0
        tails, heads = np.where(backward, targets, sources), np.where(backward, sources, targets)
        return ArcEnds(tails, heads, ~(backward & one_way))

    def rows_at(self, positions: Array, inward: bool) -> tuple[Array, Array]:
        """The rows of these nodes' out-edges or in-edges, node after node, and their counts."""
        first = self.reverse_adjacency.in_first if inward else self.out_first
        counts = first[positions + 1].astype(np.int64) - first[positions]
        if (counts < 0).any() or counts.sum() > self.edges.count:
            raise damaged("the offsets of a node's edges are out of range")
        places = concatenated_ranges(first[positions], counts).astype(WORD)
        slots = gather(self.reverse_adjacency.in_slot, places) if inward else places
        return gather(self.out_row, slots).astype(np.int64), counts

    def arcs_at(self, positions: Array) -> Array:
        """The arcs that leave or enter these distinct nodes, ascending."""
        rows = distinct(np.r_[self.rows_at(positions, False)[0], self.rows_at(positions, True)[0]])
        arcs: Array = (2 * rows[:, None] + (0, 1)).ravel()
        passable: Array = arcs[self.arc_ends(arcs).is_passable]
        return passable

    def slot(self, row: int) -> int:
        if row >= self.edges.count or self.row_slot.item(row) >= self.edges.count:
            raise damaged("an edge's position is out of range")
        return int(self.row_slot.item(row))

    def row(self, slot: int) -> int:
        if slot >= self.edges.count or self.out_row.item(slot) >= self.edges.count:
            raise damaged("an edge's position is out of range")
        return int(self.out_row.item(slot))

    def neighbors(self, position: int, inward: bool) -> list[tuple[int, int]]:
        """The other end and the slot of each of a node's out-edges, or of its in-edges."""
        start, end = self.span(position, inward)
        if inward:
            reverse = self.reverse_adjacency
            others, slots = reverse.in_node[start:end].tolist(), reverse.in_slot[start:end].tolist()
        else:
            others, slots = self.out_node[start:end].tolist(), range(start, end)
        if max(others, default=0) >= self.nodes.count or max(slots, default=-1) >= self.edges.count:
            raise damaged("an edge leads to a node that does not exist")
        return list(zip(others, slots, strict=True))

    def span(self, position: int, inward: bool) -> tuple[int, int]:
        """Where a node's out-edges lie among the slots, or its in-edges in the index."""
        first = self.reverse_adjacency.in_first if inward else self.out_first
        start, end = first.item(position), first.item(position + 1)
        if not start <= end <= self.edges.count:
            raise damaged("the offsets of a node's edges are out of range")
        return start, end

    def status(self, position: int) -> int:
        """The node's status, as an index into `STATUSES`."""
        is_head = lt(*self.span(position, inward=False))
        if self.tails is None:
            is_tail = lt(*self.span(position, inward=True))
        else:
            is_tail = self.tails.item(position >> 3) >> (position & 7) & 1
        return int(is_head + 2 * is_tail)

    def check(self) -> None:
        """Everything stored must be what `build` makes of the edge list."""
        self.nodes.check("node", may_repeat=False)
        self.edges.check("edge", may_repeat=self.version == 1)
        rebuilt = Topology.build(self.version, self.nodes, self.edges, self.ends())
        ours, theirs = self.arrays(), rebuilt.arrays()
        for name in ours:
            if name not in theirs or not np.array_equal(ours[name], theirs[name]):
                raise damaged(f"the section {name} does not agree with the others")
        if self.status_counts != rebuilt.status_counts:
            raise damaged("the counts of heads, tails and alone nodes are wrong")
        if self.turns is not None:
            self.check_turns()

    def check_turns(self) -> None:
        turns = self.turns
        assert turns is not None
        first, arcs, costs = turns.sequences
        check_offsets(first, len(arcs), "the turns' sequences")
        is_sound = (np.diff(first) > 2).all() and (turns.no_through < self.edges.count).all()
        if is_sound:
            joints = turns.sequences.joints()
            arriving = self.arc_ends(np.r_[turns.into, arcs[joints]])
            leaving = self.arc_ends(np.r_[turns.onto, arcs[joints + 1]])
            meet = (arriving.heads == leaving.tails) & arriving.is_passable & leaving.is_passable
            is_sound = meet.all() and (np.r_[turns.costs, costs] > 0).all()
        if not (is_sound and (turns.count or len(turns.no_through)) and turns.is_sorted):
            raise damaged("the turns do not agree with the edges")

    def arrays(self) -> dict[str, Array]:
        """The stored arrays, under the names of their sections."""
        arrays = {"out_first": self.out_first, "out_node": self.out_node, "out_row": self.out_row}
        if self.stored_reverse_adjacency is not None:
            arrays.update(self.stored_reverse_adjacency._asdict())
        if self.one_way is not None:
            arrays["one_way"] = self.one_way
        if self.tails is not None:
            arrays["tails"] = self.tails
        return arrays


def _index(node_count: int, sources: Array, targets: Array, row_slot: Array) -> ReverseAdjacency:
    in_first, in_node, in_slot, _ = sparse_rows(targets, node_count, sources, row_slot, False)
    return ReverseAdjacency(in_first, in_node, in_slot, row_slot)
