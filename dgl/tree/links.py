"""Which edges meet at each node of a TREE, and the statuses that follow from that.

A node's added edges are chained through the edges themselves, newest first. Two lists for each node
would be plainer, but they double the objects that Python's garbage collector keeps walking, and
that is half the time of building a large graph. The chaining waits until it is first needed, so a
graph that is built and then flattened never pays for it.
"""

from __future__ import annotations

import threading
from typing import Any

from dgl.flat.topology import Topology
from dgl.tree.overlay import EdgeEntry, Entry, Handle
from dgl.values import NodeId

_HEAD, _TAIL = 1, 2


class NodeDelta(Entry):
    """What has changed at one node. For an added node, the hub is also its entry."""

    __slots__ = ("first_in", "first_out", "in_change", "out_change", "position", "status")

    def __init__(self, node: NodeId, position: int | None, status: int) -> None:
        self.id = node
        self.position = position  # in the base
        self.status = status  # an index into STATUSES
        self.first_out: EdgeEntry | None = None
        self.first_in: EdgeEntry | None = None
        self.out_change = self.in_change = 0  # in its degrees, from the base's


class Links:
    """Only a node that an edit has touched has a hub. The base answers for all others."""

    def __init__(self, base: Topology) -> None:
        self.deltas: dict[Any, NodeDelta] = {}
        self.waiting: list[EdgeEntry] = []  # added edges, not yet chained; their ends have deltas
        self._chained = 0  # how many of them are, where Ctrl-C stopped that half way
        self._lock = threading.RLock()
        self._base = base
        self._change = [0, 0, 0, 0]  # in the number of nodes of each status

    def open(self, node: NodeId, position: int | None) -> NodeDelta:
        """Give a hub to the base's node at this position, or to a new node."""
        if position is None:
            self._change[0] += 1
        status = 0 if position is None else self._base.status(position)
        hub = self.deltas[node] = NodeDelta(node, position, status)
        return hub

    def drop(self, hub: NodeDelta) -> None:
        """Forget a node that has no edges left."""
        del self.deltas[hub.id]
        self._change[0] -= 1

    def unlink(self, start: NodeDelta, end: NodeDelta, handle: Handle) -> None:
        # These catch up, and read a base that may be damaged, so they come before any change.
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
        """The edges that were added at a node that has a hub, in the order that they came."""
        self._catch_up()
        hub, entries = self.deltas[node], []
        entry = hub.first_in if inward else hub.first_out
        while entry is not None:
            entries.append(entry)
            entry = entry.next_in if inward else entry.next_out
        return entries[::-1]

    def degree(self, node: NodeId, handle: Handle | None, inward: bool) -> int:
        self._catch_up()
        start, end = self._base.span(handle, inward) if isinstance(handle, int) else (0, 0)
        hub = self.deltas.get(node)
        return end - start + (0 if hub is None else hub.in_change if inward else hub.out_change)

    def status(self, node: NodeId, handle: Handle) -> int:
        self._catch_up()
        if isinstance(handle, int) and node not in self.deltas:
            return self._base.status(handle)
        return self.deltas[node].status

    def status_counts(self) -> tuple[int, int, int]:
        self._catch_up()
        heads, tails, alone = self._base.status_counts
        neither, only_head, only_tail, both = self._change
        return heads + only_head + both, tails + only_tail + both, alone + neither

    def _catch_up(self) -> None:
        """Chain the edges that are waiting. Readers in many threads may come here at once."""
        if not self.waiting:
            return
        with self._lock:
            change = self._change
            # Ctrl-C is heard only at a call or between turns, so a turn makes no call.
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
                    change[start.status] -= 1
                    start.status |= _HEAD
                    change[start.status] += 1
                if not end.status & _TAIL:
                    change[end.status] -= 1
                    end.status |= _TAIL
                    change[end.status] += 1
                self._chained += 1
            self.waiting, self._chained = [], 0

    def _set_status(self, hub: NodeDelta, status: int) -> None:
        self._change[hub.status] -= 1
        self._change[status] += 1
        hub.status = status


def _unchain(hub: NodeDelta, entry: EdgeEntry, first: str, previous: str, following: str) -> None:
    before, after = getattr(entry, previous), getattr(entry, following)
    if before is None:
        setattr(hub, first, after)
    else:
        setattr(before, following, after)
    if after is not None:
        setattr(after, previous, before)
