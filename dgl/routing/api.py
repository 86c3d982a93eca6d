"""Shortest paths and distances, on any graph, between nodes or places."""

from __future__ import annotations

import math
import threading
from collections.abc import Hashable, Iterable, Iterator
from contextlib import suppress
from typing import Any

import numpy as np

from dgl.errors import CostError, GraphError, InputError
from dgl.flat.inputs import as_sequence, is_scalar
from dgl.graph import Graph, GraphLike
from dgl.places import Place
from dgl.routing import plain
from dgl.routing.index.engine import Tangled, router_of
from dgl.routing.metric import Clip, EdgeCosts, NodeCosts, Terms
from dgl.routing.multi_source import reach
from dgl.routing.path import Path
from dgl.routing.query_graph import Stop, Ways, are_needed
from dgl.routing.via import Trips
from dgl.values import Array, Cost, NodeId, as_cost, show
from dgl.views.adapter import Snapshot
from dgl.views.convert import as_flat


def shortest_path(
    graph: GraphLike,
    source: Hashable,
    target: Hashable,
    *,
    via: Iterable[Hashable] | None = None,
    clip: Clip | None = None,
    costs: EdgeCosts | None = None,
    node_costs: NodeCosts | None = None,
) -> Path | None:
    """A cheapest route, through the stops in `via` if any, or None if there is none.

    Time and memory grow with the part of the graph that is nearer than the target, at worst as
    O(m log m). `costs=`, and `node_costs=` other than a mapping, are first checked in full.

    >>> import dgl
    >>> graph = dgl.FlatGraph.from_arrays([1, 2, 1], [2, 3, 3], [4, 5, 10])
    >>> path = shortest_path(graph, 1, 3)
    >>> path.cost, path.nodes, path.edges
    (9, [1, 2, 3], [1, 2])
    """
    if via is None and clip is None and costs is None and node_costs is None:
        router = router_of(graph)
        try:
            if router and type(source) is not Place and type(target) is not Place:
                return router.path(source, target)
        except Tangled:
            pass
    if via is not None or are_needed(graph, source, target):
        ways = Ways(graph, clip, costs, node_costs)
        return Trips(ways).path(_stops(ways, source, via, target))
    terms = Terms(graph, clip, costs, node_costs)
    return terms.own_path(plain.path(terms, terms.node(source), terms.node(target)))


def shortest_distance(
    graph: GraphLike,
    source: Hashable,
    target: Hashable,
    *,
    via: Iterable[Hashable] | None = None,
    clip: Clip | None = None,
    costs: EdgeCosts | None = None,
    node_costs: NodeCosts | None = None,
) -> Cost:
    """The cost of `shortest_path`, or `math.inf`. An exact integer where the costs are integers."""
    if via is None and clip is None and costs is None and node_costs is None:
        router = router_of(graph)
        if router and type(source) is not Place and type(target) is not Place:
            return router.distance(source, target)
    if via is not None or are_needed(graph, source, target):
        ways = Ways(graph, clip, costs, node_costs)
        return Trips(ways).distance(_stops(ways, source, via, target))
    terms = Terms(graph, clip, costs, node_costs)
    return plain.distance(terms, terms.node(source), terms.node(target))


def _stops(ways: Ways, source: Any, via: Any, target: Any) -> list[Stop]:
    between = [] if via is None else [via] if isinstance(via, Place) else as_sequence(via, "via")
    return [ways.stop(stop) for stop in (source, *between, target)]


def distances(
    graph: GraphLike,
    source: Hashable | Iterable[Hashable],
    limit: Cost | None = None,
    *,
    reverse: bool = False,
    clip: Clip | None = None,
    costs: EdgeCosts | None = None,
    node_costs: NodeCosts | None = None,
) -> Array:
    """Every node's distance from `source`, or from the nearest of several, in `node_ids` order.

    With `reverse`, its distance to them. A node that is unreached, or beyond `limit`, gets inf.
    O(n + m) on ordinary costs, at worst O(m log m).

    >>> import dgl
    >>> distances(dgl.FlatGraph.from_arrays([1, 2], [2, 3], [4, 5]), 1, limit=4)
    array([ 0.,  4., inf])
    """
    flat = as_flat(graph, costs, node_costs)
    given: Any = source[()] if isinstance(source, np.ndarray) else source
    sources, bound = [given] if _is_one(given, flat) else list(given), _as_limit(limit)
    if reverse:
        flat._require_version_2("in-edges, which a reverse search needs")
    if are_needed(flat, *sources):
        ways = Ways(flat, clip, costs, node_costs)
        found = reach(ways, list(map(ways.stop, sources)), reverse, bound).distances
        return found[: flat.node_count].copy() if reverse else ways.inner.by_node(found)
    clipped = clip is not None and isinstance(graph, Graph)  # a clip sees the graph's own edges
    terms = Terms(graph if clipped else flat, clip, costs, node_costs)
    return plain.distances(terms, list(map(terms.node, sources)), bound, reverse)


class Search:
    """A search from one node that keeps what it has found, and goes on from there when asked.

    Iterating yields (node id, distance), nearest first, from the source again each time. Threads
    that share a Search take turns. It raises `ChangedError` once its TREE's structure has changed.

    >>> import dgl
    >>> search = Search(dgl.FlatGraph.from_arrays([1, 2], [2, 3], [4, 5]), 1)
    >>> search.distance_to(3), search.path_to(2).nodes, list(search)
    (9, [1, 2], [(1, 0), (2, 4), (3, 9)])
    """

    def __init__(
        self,
        graph: GraphLike,
        source: Hashable,
        *,
        clip: Clip | None = None,
        costs: EdgeCosts | None = None,
        node_costs: NodeCosts | None = None,
    ) -> None:
        self._graph, self._options, self._source = graph, (clip, costs, node_costs), source
        self._terms = Terms(graph, *self._options)
        self._lock = threading.RLock()
        self._plain: plain.Resumable | None = None
        self._trips: tuple[Ways, Trips, Stop] | None = None
        if are_needed(graph, source):
            self._by_ways()
        else:
            self._plain = plain.Resumable(self._terms, self._terms.node(source))

    def path_to(self, node: Hashable) -> Path | None:
        self._terms.check()
        if self._plain is not None and not isinstance(node, Place):
            return self._terms.own_path(self._plain.path_to(self._terms.node(node)))
        ways, trips, start = self._by_ways()
        return trips.path([start, ways.stop(node)])

    def distance_to(self, node: Hashable) -> Cost:
        self._terms.check()
        if self._plain is not None and not isinstance(node, Place):
            return self._plain.distance_to(self._terms.node(node))
        ways, trips, start = self._by_ways()
        return trips.distance([start, ways.stop(node)])

    def __iter__(self) -> Iterator[tuple[NodeId, Cost]]:
        if self._plain is not None:
            yield from ((self._terms.outward(node), cost) for node, cost in self._plain)
            return
        _, trips, start = self._by_ways()
        for found in trips.nearest_first(start):
            self._terms.check()
            yield found

    def _by_ways(self) -> tuple[Ways, Trips, Stop]:
        with self._lock:
            if self._trips is None:
                ways = Ways(self._graph, *self._options)
                self._trips = ways, Trips(ways, keeps_searches=True), ways.stop(self._source)
            return self._trips


def _is_one(source: Any, flat: Graph) -> bool:
    """Whether it is one node and not several. In a graph of the user's, a tuple may be either."""
    if isinstance(source, Place):
        return True
    if isinstance(flat, Snapshot) and isinstance(source, tuple | frozenset):
        with suppress(GraphError):
            return flat.inward(source) is not None
    return is_scalar(source)


def _as_limit(limit: object) -> Cost:
    try:
        bound = math.inf if limit is None else as_cost(limit)
    except CostError:
        bound = -1
    if bound < 0:
        raise InputError(f"limit must be a 64-bit number, zero or more, not {show(limit)}")
    return bound
