"""Shortest paths and distances, on any graph. This module picks the engine for each call."""

from __future__ import annotations

import math
import threading
from collections.abc import Callable, Hashable, Iterable, Iterator
from contextlib import suppress
from operator import methodcaller
from typing import Any, TypeVar

import numpy as np

from dgl.algorithms.convert import as_flat, positions_of
from dgl.algorithms.dijkstra import KernelSearch
from dgl.algorithms.foreign import Snapshot
from dgl.algorithms.lazy import LazySearch
from dgl.algorithms.path import Path
from dgl.algorithms.router import Tangled, router_of
from dgl.algorithms.terms import Clip, EdgeCosts, NodeCosts, OverBudget, Terms
from dgl.errors import CostError, FormatError, GraphError, InputError
from dgl.flat.inputs import is_scalar
from dgl.graph import Graph, GraphLike
from dgl.tree.graph import TreeGraph
from dgl.values import Array, Cost, NodeId, as_cost, show

T = TypeVar("T")
Engine = LazySearch | KernelSearch

_SHORT = 2000  # edges that a search on a TREE may always read before the TREE is flattened


def shortest_path(
    graph: GraphLike,
    source: Hashable,
    target: Hashable,
    *,
    clip: Clip | None = None,
    costs: EdgeCosts | None = None,
    node_costs: NodeCosts | None = None,
) -> Path | None:
    """A cheapest route, or None if there is none.

    Time and memory grow with the part of the graph that is nearer than the target, at worst as
    O(m log m). `costs=`, and `node_costs=` other than a mapping, are first checked in full.

    >>> import dgl
    >>> graph = dgl.FlatGraph.from_arrays([1, 2, 1], [2, 3, 3], [4, 5, 10])
    >>> path = shortest_path(graph, 1, 3)
    >>> path.cost, path.nodes, path.edges
    (9, [1, 2, 3], [1, 2])
    """
    if clip is None and costs is None and node_costs is None and (router := router_of(graph)):
        try:
            return router.path(source, target)
        except Tangled:
            pass
    terms = Terms(graph, clip, costs, node_costs)
    source, target = terms.node(source), terms.node(target)
    return terms.own_path(_ask_once(terms, source, lambda e: e.path(target), paths=True))


def shortest_distance(
    graph: GraphLike,
    source: Hashable,
    target: Hashable,
    *,
    clip: Clip | None = None,
    costs: EdgeCosts | None = None,
    node_costs: NodeCosts | None = None,
) -> Cost:
    """The cost of `shortest_path`, or `math.inf`. An exact integer where the costs are integers."""
    if clip is None and costs is None and node_costs is None and (router := router_of(graph)):
        return router.distance(source, target)
    terms = Terms(graph, clip, costs, node_costs)
    source, target = terms.node(source), terms.node(target)
    return _ask_once(terms, source, lambda engine: engine.distance(target), paths=False)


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
    clipped = clip is not None and isinstance(graph, Graph)  # a clip sees the graph's own edges
    terms = Terms(graph if clipped else flat, clip, costs, node_costs)
    given: Any = source[()] if isinstance(source, np.ndarray) else source
    sources = [terms.node(node) for node in ([given] if _is_one(given, flat) else given)]
    bound = _as_limit(limit)
    if reverse:
        flat._require_version_2("in-edges, which a reverse search needs")
    # Within a limit, the plain search reads only what lies within it.
    router = router_of(flat) if terms.are_plain and bound == math.inf else None
    if router is not None and router.can_sweep:
        return router.to_all(positions_of(flat, sources), reverse)
    if clip is None:
        with KernelSearch(terms, sources, reverse=reverse) as search:
            return search.distances(bound)
    lazy, out = LazySearch(terms, sources, reverse), np.full(flat.node_count, np.inf)
    rank = 0
    while found := lazy.nearest(rank, bound):
        out[flat._node_handle(found[0])] = found[1]
        rank += 1
    return out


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
        self._terms = Terms(graph, clip, costs, node_costs)
        self._source = self._terms.node(source)
        self._lock = threading.RLock()
        self._engine: Engine | None = _lazy(self._terms, self._source) or self._kernel()

    def path_to(self, node: Hashable) -> Path | None:
        return self._terms.own_path(self._ask(lambda engine: engine.path(self._terms.node(node))))

    def distance_to(self, node: Hashable) -> Cost:
        return self._ask(lambda engine: engine.distance(self._terms.node(node)))

    def __iter__(self) -> Iterator[tuple[NodeId, Cost]]:
        rank = 0
        while found := self._ask(methodcaller("nearest", rank)):
            yield self._terms.outward(found[0]), found[1]
            rank += 1

    def _kernel(self) -> KernelSearch:
        return KernelSearch(self._terms, [self._source], paths=True, strict=True)

    def _ask(self, question: Callable[[Engine], T]) -> T:
        with self._lock:
            self._terms.check()
            if self._engine is None:
                self._engine = self._kernel()
            try:
                return question(self._engine)
            except OverBudget:
                self._engine = None
            except (FormatError, MemoryError):
                if isinstance(self._engine, KernelSearch):
                    self._engine = None  # it stopped half way through a node
                raise
            return self._ask(question)


def _lazy(terms: Terms, source: Any) -> LazySearch | None:
    """The lazy search, where it is the only one that can serve or is likely to be the cheaper."""
    graph = terms.graph
    edited = isinstance(graph, TreeGraph) and not graph._is_merged()
    if not terms.needs_python and (not edited or terms.has_negative):
        return None
    terms.ration(_SHORT)
    return LazySearch(terms, [source])


def _ask_once(terms: Terms, source: Any, question: Callable[[Engine], T], paths: bool) -> T:
    lazy = _lazy(terms, source)
    if lazy is not None:
        try:
            return question(lazy)
        except OverBudget:
            pass
    # Which of several equal routes a TREE gives must not depend on the engine that found it.
    strict = paths and isinstance(terms.graph, TreeGraph)
    with KernelSearch(terms, [source], paths=paths, strict=strict) as search:
        return question(search)


def _is_one(source: Any, flat: Graph) -> bool:
    """Whether it is one node and not several. In a graph of the user's, a tuple may be either."""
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
