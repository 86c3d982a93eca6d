"""Which edges meet at each node of a TREE, and the statuses that follow from that.

A node's added edges are chained through the edges themselves, newest first. Two lists for each node
would be simpler, but they double the objects that Python's garbage collector keeps walking, and
that is half the time of building a large graph. The chaining waits until it is first needed, so a
graph that is built and then flattened never pays for it.
"""

from __future__ import annotations

import threading

from dgl.flat.topology import Topology
from dgl.tree.overlay import EdgeEntry, Entry, Handle
from dgl.values import NodeId

_HEAD, _TAIL = 1, 2  # the bits of a status: some edge starts at the node, some edge ends there


class NodeDelta(Entry):
    """What has changed at one node. For an added node, this is also its entry in the overlay."""

    __slots__ = ("first_in", "first_out", "in_change", "out_change", "position", "status")

    def __init__(self, node: NodeId, position: int | None, status: int) -> None:
        self.id = node
        self.position = position  # in the base; None for an added node
        self.status = status  # an index into STATUSES
        self.first_out: EdgeEntry | None = None
        self.first_in: EdgeEntry | None = None
        self.out_change = self.in_change = 0  # its degrees, less those in the base


class Links:
    """A TREE's adjacency, as changes to that of its base.

    Only a node that an edit has touched has a `NodeDelta`. The base answers for all others.
    """

    def __init__(self, base: Topology) -> None:
        self.deltas: dict[NodeId, NodeDelta] = {}
        self.waiting: list[EdgeEntry] = []  # added edges, not yet chained; their ends have deltas
        self._chained = 0  # how many of `waiting` were chained before a Ctrl-C
        self._lock = threading.RLock()
        self._base = base
        self._status_change = [0, 0, 0, 0]  # by status: how many more nodes have it than before

    def open(self, node: NodeId, position: int | None) -> NodeDelta:
        """Give a delta to the base's node at this position, or to a new node."""
        if position is None:
            self._status_change[0] += 1
        status = 0 if position is None else self._base.status(position)
        delta = self.deltas[node] = NodeDelta(node, position, status)
        return delta

    def drop(self, delta: NodeDelta) -> None:
        """Forget a node that has no edges left."""
        del self.deltas[delta.id]
        self._status_change[0] -= 1

    def unlink(self, start: NodeDelta, end: NodeDelta, handle: Handle) -> None:
        """Remove an edge, of the base or added, that runs from `start` to `end`."""
        # `degree` chains the waiting edges, and raises if the base is damaged, so it comes before
        # any change.
        outward = self.degree(start.id, start.position, inward=False)
        inward = self.degree(end.id, end.position, inward=True)
        if isinstance(handle, EdgeEntry):
            _unchain(start, handle, "first_out", "previous_out", "next_out")
            _unchain(end, handle, "first_in", "previous_in", "next_in")
        start.out_change -= 1
        end.in_change -= 1
        if outward == 1:
            self._set_status(start, start.status & ~_HEAD)
        if inward == 1:
            self._set_status(end, end.status & ~_TAIL)

    def added(self, node: NodeId, inward: bool) -> list[EdgeEntry]:
        """The edges that were added at a node that has a delta, in the order that they came."""
        self._catch_up()
        delta, entries = self.deltas[node], []
        entry = delta.first_in if inward else delta.first_out
        while entry is not None:
            entries.append(entry)
            entry = entry.next_in if inward else entry.next_out
        return entries[::-1]

    def degree(self, node: NodeId, handle: Handle | None, inward: bool) -> int:
        self._catch_up()
        start, end = self._base.span(handle, inward) if isinstance(handle, int) else (0, 0)
        delta = self.deltas.get(node)
        if delta is None:
            return end - start
        return end - start + (delta.in_change if inward else delta.out_change)

    def status(self, node: NodeId, handle: Handle) -> int:
        self._catch_up()
        if isinstance(handle, int) and node not in self.deltas:
            return self._base.status(handle)
        return self.deltas[node].status

    def status_counts(self) -> tuple[int, int, int]:
        """How many nodes are heads, how many are tails, and how many are alone."""
        self._catch_up()
        heads, tails, alone = self._base.status_counts
        neither, only_head, only_tail, both = self._status_change
        return heads + only_head + both, tails + only_tail + both, alone + neither

    def _catch_up(self) -> None:
        """Chain the edges that are waiting. Readers in many threads may come here at once."""
        if not self.waiting:
            return
        with self._lock:
            status_change = self._status_change
            # Python raises KeyboardInterrupt only at a call or between iterations. The body makes
            # no call, so that an edge is never left half chained.
            for entry in self.waiting[self._chained :]:
                start, end = self.deltas[entry.source], self.deltas[entry.target]
                entry.next_out, entry.next_in = start.first_out, end.first_in
                entry.previous_out = entry.previous_in = None
                if start.first_out is not None:
                    start.first_out.previous_out = entry
                if end.first_in is not None:
                    end.first_in.previous_in = entry
                start.first_out = end.first_in = entry
                start.out_change += 1
                end.in_change += 1
                if not start.status & _HEAD:
                    status_change[start.status] -= 1
                    start.status |= _HEAD
                    status_change[start.status] += 1
                if not end.status & _TAIL:
                    status_change[end.status] -= 1
                    end.status |= _TAIL
                    status_change[end.status] += 1
                self._chained += 1
            self.waiting, self._chained = [], 0

    def _set_status(self, delta: NodeDelta, status: int) -> None:
        self._status_change[delta.status] -= 1
        self._status_change[status] += 1
        delta.status = status


def _unchain(delta: NodeDelta, entry: EdgeEntry, first: str, previous: str, following: str) -> None:
    """Take the edge out of one doubly linked list, whose links have these attribute names."""
    before, after = getattr(entry, previous), getattr(entry, following)
    if before is None:
        setattr(delta, first, after)
    else:
        setattr(before, following, after)
    if after is not None:
        setattr(after, previous, before)
