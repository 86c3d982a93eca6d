"""The engine that runs Dijkstra's kernel on a graph in arrays."""

from __future__ import annotations

import math
from types import TracebackType
from typing import NamedTuple

import numpy as np

from dgl.flat.topology import Topology
from dgl.flat.words import WORD
from dgl.routing._seeds import Seed, SeedTable, has_float_offset
from dgl.routing.dijkstra._kernel import acquire, release
from dgl.routing.dijkstra.base import DijkstraEngine, Reached, ResumableSearch
from dgl.routing.engine import Route
from dgl.routing.metric import overflow
from dgl.routing.query_graph import ArrayGraph
from dgl.values import Array, Cost

_NO_NODES = np.zeros(0, WORD)


class Adjacency(NamedTuple):
    """One way of leaving a node, as the struct of that name in _kernel.pxd."""

    first: Array
    node: Array
    slot: Array | None = None
    barred: Array | None = None


class KernelDijkstra(DijkstraEngine):
    """With `strict`, it picks the same one of several equal routes as the Python search does."""

    graph: ArrayGraph

    def __init__(self, graph: ArrayGraph, strict: bool = False) -> None:
        self.graph, self._strict = graph, strict
        self.can_search_backward = graph.turn_graph.original.has_in_edges
        # Float costs that are summed from both ends would round differently from those that
        # `distances` gives. The two searches would also both charge the node where they meet.
        self._can_meet = (
            self.can_search_backward
            and not isinstance(graph.zero, float)
            and graph.metric.node_costs is None
        )

    def search(
        self,
        seeds: list[Seed],
        *,
        reverse: bool = False,
        paths: bool = False,
        strict: bool = False,
        to_all: bool = False,
    ) -> KernelSearch:
        return KernelSearch(self.graph, seeds, reverse=reverse, paths=paths, strict=strict)

    def distance(self, sources: list[Seed], targets: list[Seed]) -> Cost:
        route = self._find(sources, targets, paths=False)
        return math.inf if route is None else route.cost

    def route(self, sources: list[Seed], targets: list[Seed]) -> Route | None:
        return self._find(sources, targets, paths=True)

    def _find(self, sources: list[Seed], targets: list[Seed], paths: bool) -> Route | None:
        """Without `paths`, only the route's cost counts."""
        graph, strict = self.graph, self._strict and paths
        if strict or not self._can_meet:
            with KernelSearch(graph, sources, paths=paths, strict=strict) as search:
                return search.find(targets, paths, is_last=True)
        floats = has_float_offset(sources) or has_float_offset(targets)
        with (
            KernelSearch(graph, sources, paths=paths, floats=floats) as forward,
            KernelSearch(graph, targets, paths=paths, floats=floats, reverse=True) as backward,
        ):
            found = forward.workspace.meet(backward.workspace)
            if found is None:
                return None
            cost, middle = found
            graph.checked_distance(cost, targets[0].node)
            if not paths:
                return Route(cost, _NO_NODES, None)
            nodes, slots = forward.workspace.trace(middle)
            later_nodes, later_slots = backward.workspace.trace(middle)
            return Route.by_slots(
                graph, cost, nodes[::-1] + later_nodes[1:], slots[::-1] + later_slots
            )


class KernelSearch(ResumableSearch):
    """One search in one workspace. It sums in floats if its costs or its seeds need that."""

    def __init__(
        self,
        graph: ArrayGraph,
        seeds: list[Seed],
        *,
        reverse: bool = False,
        paths: bool = False,
        strict: bool = False,
        floats: bool = False,
    ) -> None:
        self._graph = graph
        costs = graph.costs
        floats = floats or isinstance(graph.zero, float) or has_float_offset(seeds)
        self.workspace = acquire(graph.turn_graph.node_count)
        self.workspace.start(
            _adjacencies(graph.turn_graph.topology, reverse),
            costs.values,
            graph.node_cost_keys(seeds, floats),
            seeds,
            floats=floats,
            bucket_width=costs.typical,
            paths=paths,
            strict=strict,
        )

    def __enter__(self) -> KernelSearch:
        return self

    def __exit__(
        self, kind: type | None, error: BaseException | None, traceback: TracebackType | None
    ) -> None:
        release(self.workspace)

    def distance(self, targets: list[Seed]) -> Cost:
        route = self.find(targets, paths=False, is_last=False)
        return math.inf if route is None else route.cost

    def route(self, targets: list[Seed]) -> Route | None:
        return self.find(targets, paths=True, is_last=False)

    def find(self, targets: list[Seed], paths: bool, is_last: bool) -> Route | None:
        found = self.workspace.best_target(targets, is_last)
        if found is None:
            return None
        cost, target = found
        self._graph.checked_distance(cost, target.node)
        if not paths:
            return Route(cost, _NO_NODES, None)
        nodes, slots = self.workspace.trace(target.node)
        return Route.by_slots(self._graph, cost, nodes[::-1], slots[::-1])

    def distances_to(self, targets: SeedTable) -> Array:
        out = np.empty(len(targets))
        self._refuse(self.workspace.distances_to(targets, out))
        return out

    @property
    def settled_count(self) -> int:
        return self.workspace.scan_count

    def settled_node(self, rank: int) -> tuple[int, Cost] | None:
        node = self.workspace.settled_node(rank)
        distance = None if node is None else self.workspace.tentative_distance(node)
        if node is None or distance is None:
            return None
        self._graph.checked_distance(distance, node)
        return node, distance

    def to_all(self, limit: Cost) -> Array:
        out = np.empty(self._graph.turn_graph.node_count)
        self._refuse(self.workspace.distances_to_all(out, None if limit == math.inf else limit))
        return out

    def within(self, limit: Cost) -> Reached:
        *arrays, too_far = self.workspace.within(None if limit == math.inf else limit)
        self._refuse(too_far)
        return Reached._make(arrays)

    def _refuse(self, too_far: int | None) -> None:
        if too_far is not None:
            raise overflow(self._graph.node_id(too_far))


def _adjacencies(topology: Topology, reverse: bool) -> list[Adjacency]:
    """The ways to leave a node. The second, if any, takes two-way edges against their direction."""
    outward = Adjacency(topology.out_first, topology.out_node)
    if not topology.has_in_edges:
        return [outward]
    stored = topology.reverse_adjacency
    inward = Adjacency(stored.in_first, stored.in_node, stored.in_slot)
    along, against = (inward, outward) if reverse else (outward, inward)
    return (
        [along, against._replace(barred=topology.one_way)] if topology.allows_two_way else [along]
    )
