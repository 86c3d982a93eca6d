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
_ABSENT = 4  # in place of a status, for a node that the base lacks
_MOST_SCANS = 40  # of the waiting edges, which together take about as long as chaining them


class NodeDelta(Entry):
    """What has changed at one node. For an added node, this is also its entry in the overlay."""

    __slots__ = ("counted_status", "first_in", "first_out", "in_change", "out_change", "position")

    def __init__(self, node: NodeId, position: int | None) -> None:
        self.id = node
        self.position = position  # in the base; None for an added node
        self.first_out: EdgeEntry | None = None
        self.first_in: EdgeEntry | None = None
        self.out_change = self.in_change = 0  # its degrees, less those in the base
        self.counted_status: int | None = None  # what `status_counts` last found, if it has looked


class Links:
    """A TREE's adjacency, as changes to that of its base.

    Only a node that an edit has touched has a `NodeDelta`. The base answers for all others.
    Statuses are worked out when they are asked for, so that an edit reads nothing of the base's
    adjacency, and takes no longer on a larger one.
    """

    def __init__(self, base: Topology) -> None:
        self.deltas: dict[NodeId, NodeDelta] = {}
        self.waiting: list[EdgeEntry] = []  # added edges, not yet chained
        # Their ends have deltas, or else are here with their positions, as a log leaves them.
        self.unopened: dict[NodeId, int] = {}
        self._scans_left = _MOST_SCANS
        self._chained = 0  # how many of `waiting` were chained before a Ctrl-C
        self._lock = threading.RLock()
        self._base = base
        self._uncounted: dict[NodeId, NodeDelta] = {}  # the nodes whose status may have changed
        self._status_change = [0] * 5  # by status: how many more nodes have it than before

    def open(self, node: NodeId, position: int | None) -> NodeDelta:
        """Give a delta to the base's node at this position, or to a new node."""
        delta = self.deltas[node] = self._uncounted[node] = NodeDelta(node, position)
        return delta

    def drop(self, delta: NodeDelta) -> None:
        """Forget a node that has no edges left."""
        self._status_change[self._counted_status(delta)] -= 1
        self._uncounted.pop(delta.id, None)
        del self.deltas[delta.id]

    def unlink(self, start: NodeDelta, end: NodeDelta, handle: Handle) -> None:
        """Remove an edge, of the base or added, that runs from `start` to `end`."""
        self._catch_up()
        if isinstance(handle, EdgeEntry):
            _unchain(start, handle, "first_out", "previous_out", "next_out")
            _unchain(end, handle, "first_in", "previous_in", "next_in")
        start.out_change -= 1
        end.in_change -= 1
        self._uncounted[start.id], self._uncounted[end.id] = start, end

    def is_touched(self, node: object) -> bool:
        """If not, the base knows all of the node's edges."""
        return node in self.unopened or node in self.deltas  # in the order that they move

    def added(self, node: NodeId, inward: bool) -> list[EdgeEntry]:
        """The edges that were added at a node, in the order that they came."""
        if self._may_scan():
            with self._lock:
                return self._chain(node, inward) + self._waiting_at(node, inward)
        return self._chain(node, inward)

    def degree(self, node: NodeId, handle: Handle | None, inward: bool) -> int:
        start, end = self._base.span(handle, inward) if isinstance(handle, int) else (0, 0)
        if not self.is_touched(node):
            return end - start
        if self._may_scan():
            with self._lock:
                return (
                    end - start + self._change(node, inward) + len(self._waiting_at(node, inward))
                )
        return end - start + self._change(node, inward)

    def _may_scan(self) -> bool:
        """If not, no edge is left waiting. A short read scans those of a log, and chains none."""
        if self.unopened and self._scans_left > 0:
            self._scans_left -= 1
            return True
        self._catch_up()
        return False

    def _waiting_at(self, node: NodeId, inward: bool) -> list[EdgeEntry]:
        if inward:
            return [entry for entry in self.waiting[self._chained :] if entry.target == node]
        return [entry for entry in self.waiting[self._chained :] if entry.source == node]

    def _chain(self, node: NodeId, inward: bool) -> list[EdgeEntry]:
        delta, entries = self.deltas.get(node), []
        entry = None if delta is None else delta.first_in if inward else delta.first_out
        while entry is not None:
            entries.append(entry)
            entry = entry.next_in if inward else entry.next_out
        return entries[::-1]

    def _change(self, node: NodeId, inward: bool) -> int:
        delta = self.deltas.get(node)
        return 0 if delta is None else delta.in_change if inward else delta.out_change

    def status(self, node: NodeId, handle: Handle | None) -> int:
        """An index into `STATUSES`."""
        status = self._base.status(handle) if isinstance(handle, int) else 0
        if not self.is_touched(node):
            return status
        self._catch_up()
        delta = self.deltas[node]
        if delta.out_change > 0:
            status |= _HEAD
        elif delta.out_change < 0 and not self.degree(node, handle, inward=False):
            status &= ~_HEAD
        if delta.in_change > 0:
            status |= _TAIL
        elif delta.in_change < 0 and not self.degree(node, handle, inward=True):
            status &= ~_TAIL
        return status

    def status_counts(self) -> tuple[int, int, int]:
        """How many nodes are heads, how many are tails, and how many are alone."""
        self._catch_up()
        with self._lock:
            for delta in self._uncounted.values():
                old, new = self._counted_status(delta), self.status(delta.id, delta.position)
                self._status_change[old] -= 1
                self._status_change[new] += 1
                delta.counted_status = new
            self._uncounted = {}
            neither, only_head, only_tail, both, _ = self._status_change
        heads, tails, alone = self._base.status_counts
        return heads + only_head + both, tails + only_tail + both, alone + neither

    def _counted_status(self, delta: NodeDelta) -> int:
        if delta.counted_status is not None:
            return delta.counted_status
        return _ABSENT if delta.position is None else self._base.status(delta.position)

    def _catch_up(self) -> None:
        """Chain the edges that are waiting. Readers in many threads may come here at once."""
        if not self.waiting:
            return
        with self._lock:
            deltas, uncounted = self.deltas, self._uncounted
            for node, position in self.unopened.items():
                if node not in deltas:
                    self.open(node, position)
            self.unopened = {}
            # Python raises KeyboardInterrupt only at a call or between iterations. The body makes
            # no call, so that an edge is never left half chained.
            for entry in self.waiting[self._chained :]:
                start, end = deltas[entry.source], deltas[entry.target]
                entry.next_out, entry.next_in = start.first_out, end.first_in
                entry.previous_out = entry.previous_in = None
                if start.first_out is not None:
                    start.first_out.previous_out = entry
                if end.first_in is not None:
                    end.first_in.previous_in = entry
                start.first_out = end.first_in = entry
                start.out_change += 1
                end.in_change += 1
                if start.counted_status is not None:
                    uncounted[start.id] = start
                if end.counted_status is not None:
                    uncounted[end.id] = end
                self._chained += 1
            self.waiting, self._chained = [], 0


def _unchain(delta: NodeDelta, entry: EdgeEntry, first: str, previous: str, following: str) -> None:
    """Take the edge out of one doubly linked list, whose links have these attribute names."""
    before, after = getattr(entry, previous), getattr(entry, following)
    if before is None:
        setattr(delta, first, after)
    else:
        setattr(before, following, after)
    if after is not None:
        setattr(after, previous, before)
