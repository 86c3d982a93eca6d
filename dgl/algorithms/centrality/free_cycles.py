"""Cycles that cost nothing, unrolled so that counting routes on them ends.

A route could go round such a cycle for ever, and only those that pass no node twice are to count.
So each way into a *cluster*, a strong component of the free arcs, gets a copy of every node for
every such route to it. A free two-way edge becomes two arcs that lead to copies:

    a <--> b            a --> b'       b --> a'

The copies have all other arcs of their nodes. Their number can grow exponentially, as it must,
since counting simple paths is #P-hard. A cluster that would need too many is left as it is.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from dgl.flat._permute import counting_sort
from dgl.flat.traversal._strong_components import strong_components
from dgl.flat.traversal.arcs import ArcList
from dgl.flat.words import WORD, concatenated_ranges
from dgl.routing.expanded.graph import ExpandedGraph
from dgl.values import Array

# How many nodes and arcs may be added for each arc of a cluster, and beyond that for all together.
_ROOM_PER_ARC, _SHARED_ROOM = 32, 1 << 19


def without_free_cycles(graph: ExpandedGraph) -> tuple[ExpandedGraph, Array]:
    """The new graph, and for each of its arcs the index of the one that it is a copy of."""
    every_arc = np.arange(len(graph.tails))
    free = ArcList(graph.tails, graph.heads, every_arc).where(graph.costs == 0)
    if not len(free.rows):
        return graph, every_arc
    labels = strong_components(*free.by_source(graph.node_count)[:2])
    cyclic = free.where(labels[free.sources] == labels[free.targets])
    clusters: dict[int, dict[int, list[tuple[int, int]]]] = {}
    for label, tail, head, arc in zip(
        labels[cyclic.sources], *(c.tolist() for c in cyclic), strict=True
    ):
        clusters.setdefault(label, {}).setdefault(tail, []).append((head, arc))

    unrolling, shared_room = _Unrolling(graph), _SHARED_ROOM
    for cluster in sorted(clusters.values(), key=len):
        own_room = _ROOM_PER_ARC * sum(map(len, cluster.values()))
        shared_room -= min(
            max(unrolling.add(cluster, own_room + shared_room) - own_room, 0), shared_room
        )
    parents, unrolled = (np.array(each, np.int64) for each in (unrolling.parents, unrolling.arcs))

    others = every_arc[~np.isin(every_arc, unrolled)]
    first, order = counting_sort(graph.tails[others], graph.node_count)
    originals, copies = graph.heads[unrolled], graph.node_count + np.arange(len(unrolled))
    counts = first[originals + 1].astype(np.int64) - first[originals]
    copied = np.r_[others, unrolled, others[order[concatenated_ranges(first[originals], counts)]]]
    result = graph.with_arcs(copied)
    result.tails[len(others) :] = np.r_[parents, copies.repeat(counts)].astype(WORD)
    result.heads[len(others) :][: len(copies)] = copies
    return replace(result, positions=np.r_[graph.positions, graph.positions[originals]]), copied


class _Unrolling:
    """The copies so far: the free arc into each, and the node or copy that it comes from."""

    def __init__(self, graph: ExpandedGraph) -> None:
        self._node_count, self._degrees = graph.node_count, np.bincount(graph.tails)
        self.arcs: list[int] = []
        self.parents: list[int] = []

    def add(self, cluster: dict[int, list[tuple[int, int]]], room: int) -> int:
        """Unroll it, unless that takes more than so much room. Return how much was tried."""
        count_before, used = len(self.arcs), 0
        for entry in cluster:
            route, passed = [(entry, entry, iter(cluster[entry]))], {entry}
            while route:
                node, copy, untried = route[-1]
                head, arc = next((step for step in untried if step[0] not in passed), (-1, -1))
                if head < 0:
                    route.pop()
                    passed.remove(node)
                    continue
                used += 1 + self._degrees.item(head)
                if used > room:
                    del self.arcs[count_before:], self.parents[count_before:]
                    return used
                route.append((head, self._node_count + len(self.arcs), iter(cluster[head])))
                passed.add(head)
                self.arcs.append(arc)
                self.parents.append(copy)
        return used
