"""The Python front of the route index's kernels."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from copy import copy
from functools import partial, reduce
from operator import add
from typing import Any

import numpy as np

from dgl.errors import damaged
from dgl.flat.graph import FlatGraph
from dgl.flat.hierarchy import Hierarchy
from dgl.flat.reader import Reader
from dgl.flat.words import WORD, concatenated_ranges, gather
from dgl.graph import unknown_node
from dgl.records import turned
from dgl.routing.index import _sweep
from dgl.routing.index._query import Ladder, as_ids
from dgl.routing.path import Leg, Path
from dgl.tree.graph import TreeGraph
from dgl.values import Array, Cost, NodeId

_PIECE_WORK = 1 << 22  # in arcs, roughly
_LANES = 16  # the sources that one sweep carries


class Tangled(Exception):
    """The shortcuts of a route unfold to so many free loops that the plain search is cheaper."""


def router_of(graph: object) -> Router | None:
    """The way to search the graph by its index, if it has one that can help."""
    if isinstance(graph, FlatGraph):
        reader = (graph._open or graph._parts).reader  # which raises, but costs a call
    elif isinstance(graph, TreeGraph) and not graph._revision:
        reader = graph._reader
    else:
        return None
    hierarchy = reader.costs.hierarchy
    if hierarchy is None or reader.topology.turns is not None:  # then it is the inner graph's
        return None
    if reader.router is None and hierarchy.core_count < len(hierarchy.rank):
        reader.router = Router(reader, hierarchy)
    router: Router | None = reader.router
    return router


class Router:
    def __init__(self, reader: Reader, hierarchy: Hierarchy) -> None:
        self._reader = copy(reader)  # which does not lead back here, so closing frees both at once
        self._nodes, self._hierarchy = reader.topology.nodes, hierarchy
        arrays = hierarchy.rank, hierarchy.first, hierarchy.node, hierarchy.cost, hierarchy.parts
        self._ladder = Ladder(*arrays, hierarchy.table, hierarchy.core_count, reader.costs.typical)

    @property
    def can_sweep(self) -> bool:
        return self._hierarchy.fits_floats

    def distance(self, source: object, target: object) -> Cost:
        start, end = self._nodes.find(source), self._nodes.find(target)
        if start is None or end is None:
            raise unknown_node(source if start is None else target)
        return self._ladder.distance(start, end)

    def path(self, source: object, target: object) -> Path | None:
        ids, reader = self._nodes, self._reader
        start, end = ids.find(source), ids.find(target)
        if start is None or end is None:
            raise unknown_node(source if start is None else target)
        found = self._ladder.path(start, end)
        if found is None:
            return None
        if not found:
            raise Tangled
        cost, steps, may_loop = found
        count = len(steps) // 8 + 1
        if isinstance(ids.stored, range):
            nodes: list[Any] = as_ids(steps, count, ids.stored.start, ids.count)
        else:
            nodes = ids.take(np.frombuffer(steps, WORD, count)).tolist()
        rows: Any = memoryview(steps).cast("I")[count:]
        if may_loop and len(set(nodes)) < count:
            kept = _without_loops(nodes)
            nodes = [nodes[0], *(nodes[step + 1] for step in kept)]
            rows = [rows[step] for step in kept]
            prices = (reader.costs.at(reader.topology, row) for row in rows)
            cost = reduce(add, prices, type(cost)(0))
        edges = partial(_edge_ids, reader, rows)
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
        self._ladder.distances(sources, targets, out)

    def to_all(self, sources: Array, reverse: bool) -> Array:
        return _sweep.to_all(self._ladder, sources, reverse)

    def slope(self, targets: Array) -> tuple[Array, ...]:
        """A copy of the down arcs that lead to these positions, for `to_many`."""
        index, n = self._hierarchy, self._nodes.count
        ranks = np.sort(_sweep.above(self._ladder, targets))
        swept = ranks < n - index.core_count - index.top_count
        place = np.zeros(n, WORD)
        place[ranks] = np.arange(1, len(ranks) + 1)
        starts = index.first[n:][ranks]
        counts = np.where(swept, index.first[n + 1 :][ranks] - starts, 0)
        if counts.sum() > len(index.node):
            raise damaged("the offsets of the route index are out of order")
        arcs = concatenated_ranges(starts, counts).astype(WORD)
        first = np.concatenate([[0, 0], np.cumsum(counts)]).astype(WORD)
        with np.errstate(invalid="ignore"):
            costs = gather(index.cost, arcs).astype(np.float64)
        node = gather(place, gather(index.node, arcs))
        return place, first, node, costs, gather(place, gather(index.rank, targets))

    def to_many(self, sources: Array, slope: tuple[Array, ...], out: Array) -> None:
        place, first, node, costs, targets = slope
        _sweep.to_many(self._ladder, sources, place, first, node, costs, targets, out)


def _without_loops(nodes: list[NodeId]) -> list[int]:
    """The steps to keep, so that a route leaves each node only for the last time."""
    last = {node: place for place, node in enumerate(nodes)}
    kept, place = [], last[nodes[0]]
    while place + 1 < len(nodes):
        kept.append(place)
        place = last[nodes[place + 1]]
    return kept


def _edge_ids(reader: Reader, rows: Sequence[int]) -> list[int]:
    ids: list[int] = reader.topology.edges.take(rows).tolist()
    return ids


def _legs(reader: Reader, node: NodeId, rows: Sequence[int]) -> list[Leg]:
    legs = []
    for edge in map(reader.edge, rows):
        legs.append(Leg(edge if edge.source == node else turned(edge), 0, edge.cost))
        node = legs[-1].edge.target
    return legs
