"""Which edges meet at each node of a TREE, and the statuses that follow from that."""

from __future__ import annotations

from typing import Any

from dgl.flat.topology import Topology
from dgl.tree.members import Entry, Handle
from dgl.values import NodeId

_HEAD, _TAIL = 1, 2


class Hub:
    """What has changed at one node. Pairs are (outward, inward)."""

    __slots__ = ("added", "handle", "id", "lost", "status")

    def __init__(self, node: NodeId, handle: Handle, status: int) -> None:
        self.id = node
        self.handle = handle
        self.status = status  # an index into STATUSES
        self.added: tuple[dict[Entry, None], dict[Entry, None]] = {}, {}  # sets, kept in order
        self.lost = 0, 0  # how many of the base's edges were removed


class Links:
    """Only a node that an edit has touched has a hub. The base answers for all others."""

    def __init__(self, base: Topology) -> None:
        self.hubs: dict[Any, Hub] = {}
        self._base = base
        self._change = [0, 0, 0, 0]  # in the number of nodes of each status

    def touch(self, node: NodeId, handle: Handle) -> Hub:
        hub = self.hubs.get(node)
        if hub is None:
            hub = self.hubs[node] = Hub(node, handle, self.status(node, handle))
            if isinstance(handle, Entry):
                self._change[0] += 1
        return hub

    def drop(self, hub: Hub) -> None:
        """Forget a node that has no edges left."""
        del self.hubs[hub.id]
        self._change[0] -= 1

    def join(self, start: Hub, end: Hub, entry: Entry) -> None:
        start.added[0][entry] = end.added[1][entry] = None
        if not start.status & _HEAD:
            self._set_status(start, start.status | _HEAD)
        if not end.status & _TAIL:
            self._set_status(end, end.status | _TAIL)

    def part(self, start: Hub, end: Hub, handle: Handle) -> None:
        if isinstance(handle, Entry):
            del start.added[0][handle], end.added[1][handle]
        else:
            start.lost = start.lost[0] + 1, start.lost[1]
            end.lost = end.lost[0], end.lost[1] + 1
        for hub, inward, bit in ((start, False, _HEAD), (end, True, _TAIL)):
            if not hub.added[inward] and not self.degree(hub.id, hub.handle, inward):
                self._set_status(hub, hub.status & ~bit)

    def added(self, node: NodeId, inward: bool) -> list[Entry]:
        hub = self.hubs.get(node)
        return list(hub.added[inward]) if hub else []

    def degree(self, node: NodeId, handle: Handle, inward: bool) -> int:
        start, end = (0, 0) if isinstance(handle, Entry) else self._base.span(handle, inward)
        hub = self.hubs.get(node)
        return end - start + (len(hub.added[inward]) - hub.lost[inward] if hub else 0)

    def status(self, node: NodeId, handle: Handle) -> int:
        if node in self.hubs:
            return self.hubs[node].status
        return 0 if isinstance(handle, Entry) else self._base.status(handle)

    def status_counts(self) -> tuple[int, int, int]:
        heads, tails, alone = self._base.status_counts
        neither, only_head, only_tail, both = self._change
        return heads + only_head + both, tails + only_tail + both, alone + neither

    def _set_status(self, hub: Hub, status: int) -> None:
        self._change[hub.status] -= 1
        self._change[status] += 1
        hub.status = status
