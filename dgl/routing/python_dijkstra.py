"""Dijkstra's algorithm in plain Python, reading edges only as it comes to them.

It serves clips, users' own kinds of graph, and short searches on a TREE that has been edited. On
our graphs it takes nodes in order of (distance, id), as the kernel does in strict order, and so the
two give the very same paths.
"""

from __future__ import annotations

import math
from collections.abc import Mapping
from heapq import heappop, heappush
from itertools import count
from typing import Any, NamedTuple

import numpy as np

from dgl.routing.metric import Terms
from dgl.routing.path import Leg, Path, checked_distance, negative_edge
from dgl.values import Array, Cost
from dgl.views.convert import as_flat


class _Label(NamedTuple):
    distance: Cost
    previous: Any  # the node that it was reached from
    leg: Leg | None  # None at a source


class LazySearch:
    """An error from a clip or a graph leaves the search as it was before that node."""

    def __init__(
        self,
        terms: Terms,
        sources: list[Any],
        reverse: bool = False,
        starts: Mapping[Any, Cost] | None = None,
    ) -> None:
        """A source in `starts` is already that far away, and its node's cost is charged."""
        self._starts = starts or {}
        self._terms, self._reverse = terms, reverse
        self._labels: dict[Any, _Label] = {}
        self._heap: list[tuple[Cost, Any, Any]] = []
        self._done: set[Any] = set()
        self._order: list[Any] = []
        self._arrivals = count()
        if not terms.is_store:
            terms.refuse_negative()
        # A clip may skip or reprice the negative edges. Only seeing them all shows that it does.
        self._must_finish = terms.has_negative
        zero = terms.zero
        for source in sources:
            self._offer(source, _Label(self._starts.get(source, zero), None, None))

    def __enter__(self) -> LazySearch:
        return self

    def __exit__(self, *exception: object) -> None:
        """There is nothing to give back."""

    def distances(self, limit: Cost) -> Array:
        flat = as_flat(self._terms.graph)
        out, rank = np.full(flat.node_count, np.inf), 0
        while found := self.nearest(rank, limit):
            out[flat._node_handle(found[0])] = found[1]
            rank += 1
        return out

    def roots(self) -> Array:
        """For each position, that of the source that it was reached from, or -1."""
        flat = as_flat(self._terms.graph)
        out = np.full(flat.node_count, -1)
        for node in self._order:
            label, position = self._labels[node], flat._node_handle(node)
            out[position] = (
                position if label.leg is None else out[flat._node_handle(label.previous)]
            )
        return out

    def distance(self, target: Any) -> Cost:
        while (low := self._low()) is not None:
            if target in self._labels and self._labels[target].distance <= low:
                break
            self._scan()
        label = self._labels.get(target)
        if not self._terms.is_store and (label is None or label.leg is None):
            self._terms.graph.confirm(target)
        if label is None:
            return math.inf
        return checked_distance(label.distance, self._terms.outward(target))

    def path(self, target: Any) -> Path | None:
        cost = self.distance(target)
        if cost == math.inf:
            return None
        nodes, legs = [target], []
        while (label := self._labels[nodes[-1]]).leg is not None:
            nodes.append(label.previous)
            legs.append(label.leg)
        legs.reverse()
        return Path(cost, nodes[::-1], [leg.edge.id for leg in legs], legs)

    def nearest(self, rank: int, limit: Cost = math.inf) -> tuple[Any, Cost] | None:
        """The node that is taken after `rank` others, and its distance."""
        while (low := self._low()) is not None and low <= limit and len(self._order) <= rank:
            self._scan()
        if rank >= len(self._order):
            return None
        node = self._order[rank]
        distance = self._labels[node].distance
        return (node, checked_distance(distance, node)) if distance <= limit else None

    def _low(self) -> Cost | None:
        """The distance of the next node to scan, or None when there is none."""
        while self._heap:
            if self._heap[0][2] in self._done:
                heappop(self._heap)
            elif self._must_finish:
                self._scan()
            else:
                return self._heap[0][0]
        return None

    def _scan(self) -> None:
        node = self._heap[0][2]
        distance, _, leg = self._labels[node]
        fee = 0 if leg is None and node not in self._starts else self._terms.fee(node)
        distance += fee
        for edge, price in () if fee == math.inf else self._priced(node, leg, distance):
            other = edge.source if self._reverse else edge.target
            if other not in self._labels or distance + price < self._labels[other].distance:
                self._offer(other, _Label(distance + price, node, Leg(edge, fee, price)))
        self._done.add(node)
        self._order.append(node)

    def _priced(self, node: Any, leg: Leg | None, distance: Cost) -> list[tuple[Any, Cost]]:
        """The open edges at a node. All that can fail happens here, before anything changes."""
        found = []
        for edge in self._terms.edges(node, self._reverse):
            price = self._terms.price(edge, leg and leg.edge, distance)
            if price < 0:
                raise negative_edge(self._terms.name(edge), price)
            if price != math.inf:
                found.append((edge, price))
        return found

    def _offer(self, node: Any, label: _Label) -> None:
        tie = node if self._terms.is_store else next(self._arrivals)  # users' nodes may not sort
        heappush(self._heap, (label.distance, tie, node))
        self._labels[node] = label
