"""What a search must know to start or end at a place, and to honour turns.

It runs on the inner graph, which is plain. A stop is left by *doors* into that graph and reached by
doors out of it, and each door has its cost: a part of an edge, and perhaps a turn.
"""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np

from dgl.caching import cached
from dgl.errors import InputError
from dgl.flat import turning
from dgl.flat.graph import FlatGraph
from dgl.places import Place
from dgl.records import Edge, turned
from dgl.routing.metric import Clip, ClipStep, Terms
from dgl.routing.path import negative_edge
from dgl.routing.turn_graph import inner_of
from dgl.tree.graph import TreeGraph
from dgl.values import Array, Cost
from dgl.views.convert import as_flat


class Spot(NamedTuple):
    """A place on one arc."""

    arc: int
    share: float  # of the arc that lies before it
    price: Cost  # of the whole arc


class Door(NamedTuple):
    state: int
    cost: Cost  # between the stop and the state
    passes: bool  # the route goes through the state's node, and so pays its cost
    spot: Spot | None = None
    turn: Cost = 0  # what a turn adds to `cost`


class Stop(NamedTuple):
    given: Any
    position: int | None  # None for a place that is no node
    exits: list[Door]
    entries: list[Door]
    spots: list[Spot]


def has_turns(graph: object) -> bool:
    if isinstance(graph, FlatGraph):
        return graph._topology.turns is not None
    return isinstance(graph, TreeGraph) and graph._base.topology.turns is not None


def are_needed(graph: object, *stops: Any) -> bool:
    """Whether a search needs more than the plain engines."""
    return has_turns(graph) or any(isinstance(stop, Place) for stop in stops)


class Ways:
    def __init__(
        self, graph: Any, clip: Clip | None = None, costs: Any = None, node_costs: Any = None
    ) -> None:
        self.flat = flat = as_flat(graph, costs, node_costs)
        self.terms = terms = Terms(flat, clip, costs, node_costs)
        self.terms.check = Terms(graph, None, None, None).check
        terms.refuse_negative()
        self.inner = inner = inner_of(flat)
        self.graph = inner.indexed if terms.are_plain else inner.graph
        prices = None if terms.prices is None else turning.plain_costs(terms.prices, inner.patch)
        self.options: dict[str, Any] = {"clip": clip and self._clip, "costs": prices}
        self.options["node_costs"] = self.fees

    @cached
    def fees(self) -> Array | None:
        """By state, and inf where it is closed."""
        if self.terms.fees is None:
            return None
        values, closed = self.terms.fees.arrays(self.flat, [])
        values = np.where(closed, np.inf, values) if closed.any() else values
        return np.concatenate([values, values[self.inner.patch.clone_nodes]])

    def fee(self, state: int) -> Cost:
        if self.terms.fees is None:
            return 0
        return self.terms.fee(self.flat._topology.nodes.at(int(self.inner.positions([state])[0])))

    def inner_terms(self) -> Terms:
        return Terms(self.graph, **self.options)

    def node(self, state: int) -> Any:
        """The id that the caller knows a state by."""
        position = int(self.inner.positions([state])[0])
        return self.terms.outward(self.flat._topology.nodes.at(position))

    def edge(self, arc: int) -> Edge:
        edge = self.flat._read_edge(arc // 2)
        return turned(edge) if arc % 2 else edge

    def arc_of(self, edge: Edge) -> int:
        """Of an inner edge that faces the way it is travelled."""
        if edge.id >= self.inner.edge_count:
            return int(self.inner.patch.arcs[edge.id - self.inner.edge_count])
        slot = self.flat._topology.slot(edge.id)
        return 2 * edge.id + (self.flat._topology.out_node.item(slot) != edge.target)  # type: ignore[no-any-return]

    def price(self, arc: int, previous: Edge | None = None, distance: Cost = 0) -> Cost:
        """What the arc costs under the terms; inf if it is closed or clipped."""
        edge = self.edge(arc)
        price = self.terms.price(edge, previous, distance)
        if price < 0:
            raise negative_edge(self.terms.name(edge), price)
        return price

    def _clip(self, step: ClipStep) -> bool:
        """The caller's clip sees the graph's own edge, and a turn's cost as already paid."""
        if step.source == step.target:
            return True
        extra, before = self.inner.extra(step.edge.id), step.previous_edge
        previous = None if before is None else self.edge(self.arc_of(before))
        step.cost = self.price(self.arc_of(step.edge), previous, step.distance + extra) + extra
        return False

    def stop(self, given: Any) -> Stop:
        """A node, or a `Place`."""
        if not isinstance(given, Place):
            return self._at_node(given, self.flat._node_handle(self.terms.node(given)))
        edge, row = self.flat.edge(given.edge_id), self.flat._edge_handle(given.edge_id)
        if given.fraction in (0, 1):
            node = edge.target if given.fraction else edge.source
            return self._at_node(given, self.flat._node_handle(node))
        shares = {row: given.fraction}
        if given.opposite is not None:
            other = self.flat.edge(given.opposite)
            if (other.target, other.source) != edge[1:3] or other.id == edge.id:
                raise InputError(f"edge {other.id} is not the opposite of edge {edge.id}")
            shares[self.flat._edge_handle(other.id)] = 1 - given.fraction
        stop = Stop(given, None, [], [], [])
        for row, share in shares.items():
            self._open_doors(stop, 2 * row, share)
            if not self.flat._read_edge(row).directed:
                self._open_doors(stop, 2 * row + 1, 1 - share)
        return stop

    def _at_node(self, given: Any, position: int) -> Stop:
        doors = [Door(state, 0, False) for state in self.inner.states(position)]
        return Stop(given, position, doors[:1], doors, [])

    def _open_doors(self, stop: Stop, arc: int, share: float) -> None:
        spot = Spot(arc, share, self.price(arc))
        if spot.price != math.inf:
            tail, head = map(self.flat._node_handle, self.edge(arc)[1:3])
            entries, head = self.inner.copies(arc, tail, head)
            before = spot.price * share
            stop.spots.append(spot)
            stop.exits.append(Door(head, spot.price - before, True, spot))
            stop.entries.extend(
                Door(state, turn + before, True, spot, turn) for state, turn in entries
            )

    def toll(self, exit: Door, entry: Door) -> Cost:
        """The node costs at two doors, which the search between them does not charge."""
        if exit.state == entry.state:
            return self.fee(exit.state) if exit.passes and entry.passes else 0
        return sum(self.fee(door.state) for door in (exit, entry) if door.passes)


def straight(start: Stop, end: Stop) -> tuple[Cost, Spot, Spot] | None:
    """The cheapest way from one place to another along one arc, if there is any."""
    ways = (
        (a.price * b.share - a.price * a.share, a, b)
        for a in start.spots
        for b in end.spots
        if a.arc == b.arc and a.share <= b.share
    )
    return min(ways, default=None)


def is_same(a: Stop, b: Stop) -> bool:
    return a.position == b.position and (a.position is not None or bool(a.given == b.given))
