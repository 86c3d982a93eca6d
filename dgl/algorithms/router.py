"""The Python front of the route index's kernels.

A frontier is given back only by a call that ends well: after an error it may hold half a search.
"""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np

from dgl.algorithms import _sweep
from dgl.algorithms._ladder import Ladder
from dgl.algorithms.frontiers import borrow, give_back
from dgl.algorithms.path import Leg, Path
from dgl.errors import damaged
from dgl.flat.graph import FlatGraph
from dgl.flat.hierarchy import Hierarchy
from dgl.flat.reader import Reader
from dgl.flat.words import WORD, gather, spread
from dgl.graph import unknown_node
from dgl.records import turned
from dgl.tree.graph import TreeGraph
from dgl.values import Array, Cost, NodeId


_PIECE_WORK = 1 << 22  # in arcs, roughly
_LANES = 16  # the sources that one sweep carries


class Tangled(Exception):
    """The shortcuts of a route unfold to so many free loops that the plain search is cheaper."""


def router_of(graph: object) -> Router | None:
    """The way to search the graph by its index, if it has one that can help."""
    if isinstance(graph, FlatGraph):
        reader = graph._parts.reader
    elif isinstance(graph, TreeGraph) and not graph._revision:
        reader = graph._reader
    else:
        return None
    hierarchy = reader.costs.hierarchy
    if hierarchy is None or hierarchy.core_count == reader.topology.nodes.count:
        return None
    if hierarchy.kernel is None:
        arrays = hierarchy.rank, hierarchy.first, hierarchy.node, hierarchy.cost, hierarchy.parts
        facts = hierarchy.core_count, reader.costs.typical
        hierarchy.kernel = Ladder(*arrays, hierarchy.table, *facts)
    return Router(reader, hierarchy)


class Router:
    __slots__ = ("_hierarchy", "_ladder", "_nodes", "_reader")

    def __init__(self, reader: Reader, hierarchy: Hierarchy) -> None:
        self._reader, self._nodes, self._hierarchy = reader, reader.topology.nodes, hierarchy
        self._ladder: Ladder = hierarchy.kernel

    @property
    def can_sweep(self) -> bool:
        return self._hierarchy.fits_floats

    def distance(self, source: NodeId, target: NodeId) -> Cost:
        cost: Cost = self._ask(self._ladder.distance, source, target)
        return cost

    def path(self, source: NodeId, target: NodeId) -> Path | None:
        found = self._ask(self._ladder.path, source, target)
        if found is None:
            return None
        if not found:
            raise Tangled
        cost, positions, rows, may_loop = found
        reader, topology = self._reader, self._reader.topology
        nodes = topology.nodes.take(positions).tolist()
        if may_loop and len(set(nodes)) < len(nodes):
            kept = _without_loops(nodes)
            nodes, rows = [nodes[0], *(nodes[step + 1] for step in kept)], rows[kept]
            cost = type(cost)(0)
            for row in rows.tolist():
                cost += reader.costs.at(topology, row)
        edges = topology.edges.take(rows).tolist()
        return Path(cost, nodes, edges, partial(_legs, reader, nodes[0], rows))

    def pieces(self, count: int, workers: int, target_count: int) -> Iterator[slice]:
        """Cut `count` searches into pieces of some milliseconds, so that Ctrl-C need not wait."""
        index = self._hierarchy
        core_arcs = index.first.item(-1) - index.first.item(-1 - index.core_count)
        work = 1000 + 10 * target_count + min(max(core_arcs, 0), len(index.node))
        size = min(_PIECE_WORK // work, max(-(-count // workers), _PIECE_WORK // 16 // work))
        size = max(size, 1) if core_arcs else (size // _LANES + 1) * _LANES
        return (slice(start, start + size) for start in range(0, count, size))

    def pairs(self, sources: Array, targets: Array, out: Array) -> None:
        near, far = borrow(self._nodes.count), borrow(self._nodes.count)
        self._ladder.distances(near, far, sources, targets, out)
        give_back(far)
        give_back(near)

    def to_all(self, sources: Array, reverse: bool) -> Array:
        frontier = borrow(self._nodes.count)
        found = _sweep.to_all(self._ladder, frontier, sources, reverse)
        give_back(frontier, is_clear=False)
        return found

    def slope(self, targets: Array) -> tuple[Array, ...]:
        """A copy of the down arcs that lead to these positions, for `to_many`."""
        index, n = self._hierarchy, self._nodes.count
        frontier = borrow(n)
        ranks = np.sort(_sweep.above(self._ladder, frontier, targets))
        give_back(frontier, is_clear=False)
        place = np.zeros(n, WORD)
        place[ranks] = np.arange(1, len(ranks) + 1)
        starts = index.first[n:][ranks]
        counts = np.where(ranks < n - index.core_count, index.first[n + 1 :][ranks] - starts, 0)
        if counts.sum() > len(index.node):
            raise damaged("the offsets of the route index are out of order")
        arcs = spread(starts, counts).astype(WORD)
        first = np.concatenate([[0, 0], np.cumsum(counts)]).astype(WORD)
        with np.errstate(invalid="ignore"):
            costs = gather(index.cost, arcs).astype(np.float64)
        node = gather(place, gather(index.node, arcs))
        return place, first, node, costs, gather(place, gather(index.rank, targets))

    def to_many(self, sources: Array, slope: tuple[Array, ...], out: Array) -> None:
        frontier = borrow(self._nodes.count)
        place, first, node, costs, targets = slope
        _sweep.to_many(self._ladder, frontier, sources, place, first, node, costs, targets, out)
        give_back(frontier)

    def _ask(self, question: Any, source: NodeId, target: NodeId) -> Any:
        nodes = self._nodes
        start, end = nodes.find(source), nodes.find(target)
        if start is None or end is None:
            raise unknown_node(source if start is None else target)
        near, far = borrow(nodes.count), borrow(nodes.count)
        answer = question(near, far, start, end)
        give_back(far)
        give_back(near)
        return answer


def _without_loops(nodes: list[NodeId]) -> list[int]:
    """The steps to keep, so that a route leaves each node only for the last time."""
    last = {node: place for place, node in enumerate(nodes)}
    kept, place = [], last[nodes[0]]
    while place + 1 < len(nodes):
        kept.append(place)
        place = last[nodes[place + 1]]
    return kept


def _legs(reader: Reader, node: NodeId, rows: Array) -> list[Leg]:
    legs = []
    for edge in map(reader.edge, rows.tolist()):
        legs.append(Leg(edge if edge.source == node else turned(edge), 0, edge.cost))
        node = legs[-1].edge.target
    return legs
