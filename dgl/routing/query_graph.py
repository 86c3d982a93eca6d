"""The graph that an engine searches: a view under a metric, with its nodes known by number."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Hashable, Iterator
from itertools import count
from typing import Any, NamedTuple

import numpy as np

from dgl.caching import cached
from dgl.errors import damaged
from dgl.flat._reader import Reader
from dgl.flat.building.inputs import exact_floats
from dgl.flat.costs import Costs
from dgl.flat.words import Words
from dgl.routing._seeds import Seed, SeedTable, Waypoint
from dgl.routing._waypoints import WaypointFinder
from dgl.routing.expanded.graph import ExpandedGraph, expand
from dgl.routing.metric import Metric, edge_of_arc, has_overflowed, overflow
from dgl.routing.turn_graph import TurnGraph
from dgl.values import Array, Cost
from dgl.views import StoredView
from dgl.views.base import ViewEdge


class PricedArc(NamedTuple):
    """An edge that the Python search may take from a node, and what it pays for that."""

    leads_to: int  # in a reverse search, the node that it comes from
    edge: ViewEdge  # facing the way that it is travelled
    cost: Cost
    turn_cost: Cost = 0
    is_backward: bool | None = None  # from the edge's target to its source, where that is known


class QueryGraph(ABC):
    """A negative cost that no clip can take away is refused when one is made."""

    # The `Waypoint` of a node or a `Place`. One that is not in the graph is an error.
    waypoint: Callable[[Hashable], Waypoint]
    zero: Cost  # no distance at all, in the type that distances have

    def __init__(self, metric: Metric) -> None:
        metric.refuse_negative_costs()
        self.metric, self.has_own_costs = metric, metric.is_graphs_own

    @property
    def has_integer_costs(self) -> bool:
        """Whether all that a route pays between its two seeds is known to be a whole number."""
        return (
            isinstance(self.zero, int) and self.metric.clip is None and self.metric.view.is_stored
        )

    @abstractmethod
    def key(self, node: int) -> Hashable:
        """The view's name for the node."""

    def node_id(self, node: int) -> Any:
        """The caller's name for the node."""
        return self.metric.view.node_id(self.key(node))

    def node_ids(self, nodes: Words) -> list[Any]:
        return list(map(self.node_id, nodes.tolist()))

    def checked_distance(self, distance: Cost, node: int) -> Cost:
        """The distance to a node that was reached, unless the sum overflowed."""
        if has_overflowed(distance):
            raise overflow(self.node_id(node))
        return distance

    def after_stop(self, node: int) -> int:
        """The node from which a route goes on after a stop at this one."""
        return node

    def node_cost(self, node: int) -> Cost:
        node_costs = self.metric.node_costs
        return 0 if node_costs is None else node_costs.of(self.key(node))

    @abstractmethod
    def tie_breaker(self, node: int) -> Any:
        """What orders nodes of equal distance, in the Python search."""

    @abstractmethod
    def priced_arcs(
        self, node: int, reverse: bool, previous_edge: ViewEdge | None, distance: Cost
    ) -> list[PricedArc]:
        """The open arcs at a node. The clip is told the last two arguments."""


class LazyGraph(QueryGraph):
    """A graph that is read only as far as a search goes: a user's own, or an edited TREE.

    Nodes get their numbers as they are met. It has no turns and no places.
    """

    def __init__(self, metric: Metric) -> None:
        super().__init__(metric)
        self.zero = metric.zero
        self._keys: list[Hashable] = []
        self._numbers: dict[Hashable, int] = {}
        self._offers = count()

    def waypoint(self, given: Hashable) -> Waypoint:
        node = self._number(self.metric.view.key(given))
        return Waypoint(given, node, [Seed(node)], [Seed(node)])

    def key(self, node: int) -> Hashable:
        return self._keys[node]

    def tie_breaker(self, node: int) -> Any:
        """A TREE's ids give the kernel's order. Users' nodes may not sort."""
        return self._keys[node] if self.metric.view.is_stored else next(self._offers)

    def priced_arcs(
        self, node: int, reverse: bool, previous_edge: ViewEdge | None, distance: Cost
    ) -> list[PricedArc]:
        arcs = []
        for edge in self.metric.view.edges(self._keys[node], reverse):
            cost = self.metric.route_cost(edge, previous_edge, distance)
            if cost != math.inf:
                other = self._number(edge.source if reverse else edge.target)
                arcs.append(PricedArc(other, edge, cost))
        return arcs

    def _number(self, key: Hashable) -> int:
        number = self._numbers.setdefault(key, len(self._keys))
        if number == len(self._keys):
            self._keys.append(key)
        return number


class ArrayGraph(QueryGraph):
    """A graph in arrays. Its nodes are those of the turn graph."""

    def __init__(self, metric: Metric, turn_graph: TurnGraph) -> None:
        super().__init__(metric)
        assert isinstance(metric.view, StoredView)
        self.view, self.turn_graph = metric.view, turn_graph
        self.reader = self.view.reader()
        self.zero = 0.0 if turn_graph.has_float_turns else metric.zero
        self.arc_cost = _arc_pricer(metric, self.reader)
        self._finder = WaypointFinder(
            turn_graph.original,
            turn_graph.splits,
            self.view.position_finder(),
            self.arc_cost,
        )
        self.waypoint = self._finder.waypoint

    def node_seeds(self, positions: Array, arrivals: bool) -> SeedTable:
        """The departures, or the arrivals, of many nodes at once."""
        return self._finder.node_seeds(positions, arrivals)

    def after_stop(self, node: int) -> int:
        return self._finder.after_stop(node)

    def edge_costs(self) -> Array:
        """By row, under the metric but for its clip."""
        given, reader = self.metric.edge_costs, self.reader
        return reader.costs.by_row(reader.topology) if given is None else given

    def key(self, node: int) -> Hashable:
        key: Hashable = self.reader.topology.nodes.at(self.turn_graph.position(node))
        return key

    def tie_breaker(self, node: int) -> int:
        return node

    @cached
    def costs(self) -> Costs:
        """By slot of the turn graph, for Dijkstra's kernel."""
        edge_costs = self.metric.edge_costs
        turn_graph = self.turn_graph
        costs = turn_graph.costs if edge_costs is None else turn_graph.costs_from(edge_costs)
        if self.metric.is_float and costs.values.dtype == np.int64:
            exact_floats(costs.values)  # which refuses one that float node costs would round
        return costs

    @cached
    def expanded(self) -> ExpandedGraph:
        """For the jobs that make many searches. A clip is asked about every arc, once."""
        return expand(self.metric, self.turn_graph)

    def node_cost_keys(self, seeds: list[Seed], floats: bool) -> Array | None:
        """The node costs for Dijkstra's kernel. A route does not pay for the node it starts at."""
        if self.metric.node_costs is None:
            return None
        keys = self.turn_graph.with_split_nodes(self.metric.node_costs.kernel_keys(floats))
        keys[[seed.node for seed in seeds if not seed.passes]] = 0
        return keys

    def priced_arcs(
        self, node: int, reverse: bool, previous_edge: ViewEdge | None, distance: Cost
    ) -> list[PricedArc]:
        arcs = []
        for other, row, backward in self._arcs_at(node, reverse):
            arc, turn_cost = self.turn_graph.original_arc(row, backward)
            edge = edge_of_arc(self.reader, arc)
            # The clip sees the graph's own edge, and the turn onto it as already paid.
            cost = self.metric.route_cost(edge, previous_edge, distance + turn_cost)
            if cost != math.inf:
                arcs.append(PricedArc(other, edge, cost, turn_cost, arc % 2 == 1))
        return arcs

    def _arcs_at(self, node: int, reverse: bool) -> Iterator[tuple[int, int, bool]]:
        """(other end, row, whether it is taken backward), in the order of Dijkstra's kernel."""
        topology = self.turn_graph.topology
        for inward in (reverse, not reverse) if topology.allows_two_way else (reverse,):
            backward = inward != reverse
            for other, slot in topology.neighbors(node, inward):
                # A loop is met once. With turns, it only marks the row of an edge that was copied.
                if other == node and (backward or self.turn_graph.has_turns):
                    continue
                if not (backward and topology.one_way is not None and topology.one_way[slot]):
                    yield other, topology.row(slot), backward


def _arc_pricer(metric: Metric, reader: Reader) -> Callable[[int], Cost]:
    """What an arc costs that a place lies on. Only a clip needs the edge's whole record."""
    edge_costs, cost_at = metric.edge_costs, reader.row_cost

    def arc_cost(arc: int) -> Cost:
        if metric.clip is not None:
            return metric.arc_costs(np.array([arc]), [0], for_routes=True)[0]
        cost: Cost = cost_at(arc // 2) if edge_costs is None else edge_costs.item(arc // 2)
        if not cost >= 0:
            raise damaged("a cost is negative or NaN, and the header does not say so")
        return abs(cost)  # kernels order costs by their bits, which would put -0.0 last

    return arc_cost
