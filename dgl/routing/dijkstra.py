"""The Python front of the search kernel: it turns ids into positions, and answers back into ids."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from functools import partial
from typing import Any

import numpy as np

from dgl.flat.costs import Costs
from dgl.flat.inputs import exact_floats
from dgl.flat.reader import Reader
from dgl.records import turned
from dgl.routing._dijkstra import Frontier, borrow, give_back
from dgl.routing.metric import Terms
from dgl.routing.node_costs import Fees
from dgl.routing.path import Leg, Path, checked_distance, overflow
from dgl.values import INT_MAX, Array, Cost, NodeId
from dgl.views.convert import as_flat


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
        starts: Mapping[Any, Cost] | None = None,
    ) -> None:
        """A source in `starts` is already that far away, and its node's cost is charged."""
        flat = self._flat = as_flat(terms.graph)
        self._reader = flat._parts.reader
        self._topology = self._reader.topology
        self._costs = terms.kernel_costs
        self._fees = terms.fees
        self._paths, self._strict = paths, strict
        self._frontiers: list[Frontier] = []
        positions = [flat._node_handle(node) for node in sources]
        keys, exempt = [0] * len(positions), positions
        if starts:
            if not self._costs.is_float:
                self._costs = Costs(exact_floats(self._costs.values), 0, self._costs.typical)
            keys = (
                np.array([starts.get(node, 0) for node in sources], float).view(np.uint64).tolist()
            )
            exempt = [p for p, node in zip(positions, sources, strict=True) if node not in starts]
        fees = terms.fees.keys(flat, exempt, self._costs.is_float) if terms.fees else None
        self._forward = self._start(zip(positions, keys, strict=True), reverse, fees)

    def __enter__(self) -> KernelSearch:
        return self

    def __exit__(self, *exception: object) -> None:
        while self._frontiers:
            give_back(self._frontiers.pop())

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
        return self._filled(out, self._forward.fill(out, bound))

    def distances_to(self, positions: Array) -> Array:
        out = np.empty(len(positions))
        return self._filled(out, self._forward.cover(positions, out))

    def roots(self) -> Array:
        """For each position, that of the source that it was reached from, or -1."""
        return self._forward.roots()

    def _filled(self, out: Array, too_far: int | None) -> Array:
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
            backward = self._start([(goal, 0)], True, None)
            middle = self._forward.meet(backward)
        distance = None if middle is None else self._forward.label(middle)
        if middle is None or distance is None:
            return math.inf, None, None
        if backward is not None:
            distance += backward.label(middle) or 0
        return checked_distance(distance, target), middle, backward

    def _start(
        self, seeds: Iterable[tuple[int, int]], reverse: bool, fees: Array | None
    ) -> Frontier:
        topology, costs = self._topology, self._costs
        ways: list[tuple[Array, Array, Array | None]]
        ways = [(topology.out_first, topology.out_node, None)]
        if topology.version > 1:
            ways.insert(0 if reverse else 1, topology.reverse_adjacency[:3])
        sides: list[tuple[Array, Array, Array | None, Array | None]] = [(*ways[0], None)]
        if topology.version == 3:
            sides.append((*ways[1], topology.one_way))
        frontier = borrow(topology.nodes.count)
        self._frontiers.append(frontier)
        frontier.start(sides, costs.values, fees, seeds, costs.typical, self._paths, self._strict)
        return frontier


def _legs(
    reader: Reader, fees: Fees | None, nodes: tuple[NodeId, ...], slots: list[int], prices: Array
) -> list[Leg]:
    legs: list[Leg] = []
    for node, slot, price in zip(nodes, slots, prices.tolist(), strict=False):
        edge = reader.edge_in(slot)
        fee = fees.of(node) if fees is not None and legs else 0
        legs.append(Leg(edge if edge.source == node else turned(edge), fee, price))
    return legs
