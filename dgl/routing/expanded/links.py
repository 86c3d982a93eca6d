r"""Joining stops to an expanded graph, so that each is one node of it.

An origin that is a place gets a node with a link to each of its seeds, and a destination one with a
link from each. So does a destination whose node has copies. Between places on one arc, a route may
pass no node at all. A chain along the arc provides for those, with a few links for each place:

    origins         o1          o2
                     \           \
    chain             c1 --> c2 --> c3 -->
                      |      |      |
    destinations      d1     d2     d3
"""

from __future__ import annotations

from collections.abc import Hashable, Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from dgl.flat.words import WORD, distinct
from dgl.places import Place
from dgl.routing._seeds import SAME_SPOT_SHARE, Seed, Waypoint
from dgl.routing.expanded.graph import ExpandedGraph
from dgl.routing.query import Query
from dgl.routing.stops import Stops, has_places
from dgl.values import Array, Cost
from dgl.views import StoredView


@dataclass(frozen=True)
class FoundStops:
    """Stops that are known to be in the graph."""

    positions: Array  # -1 for a place within an edge
    places: dict[int, Waypoint] = field(default_factory=dict)  # those, by index

    @classmethod
    def of(cls, query: Query, stops: Stops | None) -> FoundStops:
        """From nodes and places. None stands for every node."""
        graph = query.use_arrays()
        assert isinstance(query.view, StoredView)
        if stops is None:
            return cls(np.arange(graph.reader.topology.nodes.count))
        if not has_places(stops):
            return cls(query.view.positions(stops).astype(np.int64))
        waypoints = list(map(graph.waypoint, stops))
        positions = np.array([-1 if each.node is None else each.node for each in waypoints])
        return cls(positions, {i: each for i, each in enumerate(waypoints) if each.node is None})

    def __len__(self) -> int:
        return len(self.positions)


class LinkedGraph(NamedTuple):
    """An expanded graph, and the node in it of each origin and each destination."""

    graph: ExpandedGraph
    origins: Array
    destinations: Array


class Link(NamedTuple):
    """A way out of a waypoint or into it."""

    node: int  # of the expanded graph
    cost: Cost
    seed: Seed


def departure_links(graph: ExpandedGraph, waypoint: Waypoint) -> Iterator[Link]:
    for seed in waypoint.departures:
        yield Link(seed.node if seed.passes else graph.starts.item(seed.node), seed.offset, seed)


def arrival_links(graph: ExpandedGraph, waypoint: Waypoint) -> Iterator[Link]:
    for seed in waypoint.arrivals:
        if graph.node_costs is None:
            yield Link(seed.node, seed.offset, seed)
            continue
        position = graph.positions.item(seed.node)
        node_cost = graph.node_costs.item(position) if seed.passes else 0
        if node_cost < np.inf:
            yield Link(seed.node, node_cost + seed.offset, seed)
        if seed.node == position != graph.starts[position]:
            yield Link(graph.starts.item(position), seed.offset, seed)


def link_stops(graph: ExpandedGraph, origins: FoundStops, destinations: FoundStops) -> LinkedGraph:
    """O(n + m), and a sort of the places. Nodes without copies need no link."""
    links = _Links(graph.node_count)
    origin_nodes = np.r_[graph.starts, 0][origins.positions]
    origin_nodes[list(origins.places)] = new = links.add_nodes(len(origins.places))
    if origins.places:
        pairs = zip(new.tolist(), origins.places.values(), strict=True)
        found = [(n, link.node, link.cost) for n, w in pairs for link in departure_links(graph, w)]
        links.add(*np.array(found, float).reshape(-1, 3).T)

    ends = _gathering_nodes(graph, destinations.positions, links)
    ends[list(destinations.places)] = new = links.add_nodes(len(destinations.places))
    if destinations.places:
        pairs = zip(new.tolist(), destinations.places.values(), strict=True)
        found = [(link.node, n, link.cost) for n, w in pairs for link in arrival_links(graph, w)]
        links.add(*np.array(found, float).reshape(-1, 3).T)
    if origins.places and destinations.places:
        unreachable: dict[Hashable, int] = {}
        _link_along_arcs(
            _spots(origins, origin_nodes, unreachable),
            _spots(destinations, ends, unreachable),
            links,
        )
    return LinkedGraph(links.added_to(graph), origin_nodes.astype(WORD), ends.astype(WORD))


class _Links:
    """The nodes and links that are to be added to a graph."""

    def __init__(self, node_count: int) -> None:
        self._node_count = node_count
        self._groups = [(np.zeros(0, np.int64),) * 3]

    def add_nodes(self, count: int) -> Array:
        self._node_count += count
        return np.arange(self._node_count - count, self._node_count)

    def add(self, tails: Array, heads: Array, costs: Array | None = None) -> None:
        self._groups.append((tails, heads, np.zeros(len(tails), int) if costs is None else costs))

    def added_to(self, graph: ExpandedGraph) -> ExpandedGraph:
        columns = map(np.concatenate, zip(*self._groups, strict=True))
        return graph.with_links(self._node_count, *columns)


def _gathering_nodes(graph: ExpandedGraph, positions: Array, links: _Links) -> Array:
    """For each position, a node that is reached whenever any copy of it is. -1 stays -1."""
    count = len(graph.starts)
    if graph.node_count == count:
        return positions.copy()
    copied = distinct(graph.positions[count:][np.isin(graph.positions[count:], positions)])
    nodes = np.r_[np.arange(count), -1]
    nodes[copied] = links.add_nodes(len(copied))
    copies = np.flatnonzero(nodes[graph.positions] != graph.positions)
    links.add(copies, nodes[graph.positions[copies]])
    gathering: Array = nodes[positions]
    return gathering


class _Spots(NamedTuple):
    """Where places lie on each of their arcs, by arc and then along it."""

    arcs: Array
    shares: Array
    costs: Array  # from the arc's tail
    nodes: Array  # that stand for the places


def _spots(stops: FoundStops, nodes: Array, unreachable: dict[Hashable, int]) -> _Spots:
    """A place on a closed edge is still reached from itself, and so gets an arc of its own."""
    found: list[tuple[float, ...]] = []
    for index, waypoint in stops.places.items():
        node = nodes.item(index)
        found += [(s.arc, s.share, s.arc_cost * s.share, node) for s in waypoint.departures]
        if not waypoint.departures:
            assert isinstance(waypoint.given, Place)
            found.append(
                (unreachable.setdefault(waypoint.given, -1 - len(unreachable)), 0, 0, node)
            )
    columns = np.array(found, float).T
    return _Spots(*columns[:, np.lexsort(columns[1::-1])])


def _link_along_arcs(origins: _Spots, destinations: _Spots, links: _Links) -> None:
    is_shared = np.isin(destinations.arcs, origins.arcs)
    arcs, shares, costs, nodes = (column[is_shared] for column in destinations)
    chain = links.add_nodes(len(arcs))
    links.add(chain, nodes)
    goes_on = arcs[1:] == arcs[:-1]
    links.add(chain[:-1][goes_on], chain[1:][goes_on], np.diff(costs)[goes_on].clip(0))
    # Complex numbers sort by their real parts first.
    ahead = np.searchsorted(
        arcs + 1j * (shares + SAME_SPOT_SHARE), origins.arcs + 1j * origins.shares
    )
    has_any = np.r_[arcs, np.nan][ahead] == origins.arcs
    ahead = ahead[has_any]
    links.add(origins.nodes[has_any], chain[ahead], (costs[ahead] - origins.costs[has_any]).clip(0))
