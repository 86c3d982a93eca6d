"""The Python front of the search kernel: it turns ids into positions, and answers back into ids."""

from __future__ import annotations

import math
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from dgl.algorithms._dijkstra import Frontier
from dgl.algorithms.convert import as_flat, positions_of
from dgl.algorithms.fees import Fees
from dgl.algorithms.path import Leg, Path, checked_distance, negative_edge, overflow
from dgl.algorithms.terms import Terms
from dgl.errors import damaged
from dgl.flat import inputs
from dgl.flat.costs import Costs
from dgl.flat.reader import Reader
from dgl.records import turned
from dgl.values import INT_MAX, Array, Cost, NodeId

# Cleared frontiers, so that the next search finds its pages ready. One for a graph above the size
# limit is freed instead: keeping it would hold on to hundreds of megabytes.
_spare: list[Frontier] = []
_SPARE_COUNT, _SPARE_CAPACITY = 8, 1 << 23


class KernelSearch:
    """A search on a FLAT graph or a snapshot.

    In strict order it answers any number of questions. Otherwise it is faster, and answers one.
    """

    def __init__(
        self,
        terms: Terms,
        sources: list[Any],
        *,
        reverse: bool = False,
        paths: bool = False,
        strict: bool = False,
    ) -> None:
        flat = self._flat = as_flat(terms.graph)
        self._reader = flat._parts.reader
        self._topology = self._reader.topology
        self._costs = _search_costs(terms, self._reader)
        self._fees = terms.fees
        self._paths, self._strict = paths, strict
        self._frontiers: list[Frontier] = []
        positions = positions_of(flat, sources)
        fees = terms.fees.keys(flat, positions, self._costs.is_float) if terms.fees else None
        self._forward = self._start(positions, reverse, fees)

    def __enter__(self) -> KernelSearch:
        return self

    def __exit__(self, *exception: object) -> None:
        while self._frontiers:
            frontier = self._frontiers.pop()
            if len(_spare) < _SPARE_COUNT and frontier.capacity <= _SPARE_CAPACITY:
                frontier.clear()
                _spare.append(frontier)

    def distance(self, target: NodeId) -> Cost:
        return self._find(target)[0]

    def path(self, target: NodeId) -> Path | None:
        cost, middle, backward = self._find(target)
        if middle is None:
            return None
        positions, slots = self._forward.trace(middle)
        positions.reverse()
        slots.reverse()
        if backward is not None:
            more_positions, more_slots = backward.trace(middle)
            positions += more_positions[1:]
            slots += more_slots
        topology, places = self._topology, np.array(slots, np.intp)
        nodes = topology.nodes.take(positions).tolist()
        edges = topology.edges.take(topology.out_row[places]).tolist()
        prices = self._costs.values[places]
        legs = partial(_legs, self._reader, self._fees, tuple(nodes), slots, prices)
        return Path(cost, nodes, edges, legs)

    def nearest(self, rank: int) -> tuple[NodeId, Cost] | None:
        position = self._forward.settle(rank)
        distance = None if position is None else self._forward.label(position)
        if position is None or distance is None:
            return None
        node = self._topology.nodes.at(position)
        return node, checked_distance(distance, node)

    def distances(self, limit: Cost) -> Array:
        out = np.empty(self._topology.nodes.count)
        bound: Cost | None = None
        if limit != math.inf:
            bound = abs(float(limit)) if self._costs.is_float else min(int(limit), INT_MAX)
        too_far = self._forward.fill(out, bound)
        if too_far is not None:
            raise overflow(self._topology.nodes.at(too_far))
        return out

    def _find(self, target: NodeId) -> tuple[Cost, int | None, Frontier | None]:
        """The distance, the last node of the forward search's part, and the backward search."""
        goal: int = self._flat._node_handle(target)
        middle: int | None = goal
        backward = None
        # Floats summed from both ends would round differently from those that `distances` gives.
        if self._strict or self._costs.is_float or self._fees or self._topology.version == 1:
            self._forward.reach(goal)
        else:
            backward = self._start([goal], True, None)
            middle = self._forward.meet(backward)
        distance = None if middle is None else self._forward.label(middle)
        if middle is None or distance is None:
            return math.inf, None, None
        if backward is not None:
            distance += backward.label(middle) or 0
        return checked_distance(distance, target), middle, backward

    def _start(self, positions: list[int], reverse: bool, fees: Array | None) -> Frontier:
        topology, costs = self._topology, self._costs
        ways: list[tuple[Array, Array, Array | None]]
        ways = [(topology.out_first, topology.out_node, None)]
        if topology.version > 1:
            ways.insert(0 if reverse else 1, topology.index[:3])
        sides: list[tuple[Array, Array, Array | None, Array | None]] = [(*ways[0], None)]
        if topology.version == 3:
            sides.append((*ways[1], topology.one_way))
        frontier = _frontier(topology.nodes.count)
        self._frontiers.append(frontier)
        frontier.start(
            sides, costs.values, fees, positions, costs.typical, self._paths, self._strict
        )
        return frontier


def _frontier(capacity: int) -> Frontier:
    try:
        frontier = _spare.pop()
    except IndexError:  # asking first would be a race between threads
        return Frontier(capacity)
    return frontier if frontier.capacity >= capacity else Frontier(capacity)


def _search_costs(terms: Terms, reader: Reader) -> Costs:
    """The costs to search over: none negative, and floats if the node costs are."""
    topology, costs = reader.topology, reader.costs
    if terms.prices is not None:
        costs = Costs.pack(terms.prices, topology)
    if costs.negative_count:
        slots = np.flatnonzero(costs.values < 0)
        if not len(slots):
            raise damaged("the count of negative costs is wrong")
        slot = int(slots[topology.out_row[slots].argmin()])
        raise negative_edge(reader.edge_in(slot), costs.values.item(slot))
    if terms.fees is not None and terms.fees.is_float and not costs.is_float:
        costs = replace(costs, values=inputs.exact_floats(costs.values))
    return costs


def _legs(
    reader: Reader, fees: Fees | None, nodes: tuple[NodeId, ...], slots: list[int], prices: Array
) -> list[Leg]:
    legs: list[Leg] = []
    for node, slot, price in zip(nodes, slots, prices.tolist(), strict=False):
        edge = reader.edge_in(slot)
        fee = fees.of(node) if fees is not None and legs else 0
        legs.append(Leg(edge if edge.source == node else turned(edge), fee, price))
    return legs
