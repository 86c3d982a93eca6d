"""`Search`: a search that can be resumed."""

from __future__ import annotations

import threading
from collections.abc import Callable, Hashable, Iterator
from typing import TypeVar

from dgl.errors import FormatError, GraphError, StateError
from dgl.graph import GraphLike
from dgl.places import Place
from dgl.routing._seeds import Seed, resum
from dgl.routing.clips import Clip
from dgl.routing.engine import Route
from dgl.routing.engines import choose_engine
from dgl.routing.metric import EdgeCosts
from dgl.routing.node_costs import NodeCosts
from dgl.routing.paths.builder import build_path
from dgl.routing.paths.path import Path
from dgl.routing.query import Query
from dgl.routing.query_graph import QueryGraph
from dgl.routing.router import Router
from dgl.routing.stops import stops_need_arrays
from dgl.values import Cost, NodeId, show
from dgl.views import WorkLimitExceeded

T = TypeVar("T")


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
        self._graph = graph
        self._query = Query(graph, clip, costs, node_costs, stops_need_arrays(graph, [source]))
        self._source = source = self._snapped(source)
        self._lock = threading.RLock()
        self._is_asked = False
        self._state: _SearchState | None = _SearchState(self._query.graph, source)

    def path_to(self, node: Hashable) -> Path | None:
        def question(state: _SearchState) -> Path | None:
            router = Router(state.graph, state)
            route = router.route(state.start, router.waypoint(self._snapped(node)))
            if route is None:
                return None
            return build_path(self._query.view, state.graph, state.start, route)

        return self._ask(question, stops_need_arrays(self._graph, [node]))

    def distance_to(self, node: Hashable) -> Cost:
        def question(state: _SearchState) -> Cost:
            router = Router(state.graph, state)
            return router.distance(state.start, router.waypoint(self._snapped(node)))

        return self._ask(question, stops_need_arrays(self._graph, [node]))

    def __iter__(self) -> Iterator[tuple[NodeId, Cost]]:
        # A node with turns is settled once for each of its split nodes, and counts the first time.
        seen: set[Hashable] = set()
        asked, rank = None, 0

        def question(state: _SearchState) -> tuple[NodeId, Cost] | None:
            nonlocal asked, rank
            if state is not asked:  # the search has begun anew, and may order ties differently
                asked, rank = state, 0
            found = state.settled_node(rank)
            rank += 1
            return found

        while found := self._ask(question):
            if found[0] not in seen:
                seen.add(found[0])
                yield found

    def __repr__(self) -> str:
        source = (
            repr(self._source) if isinstance(self._source, Place) else f"node {show(self._source)}"
        )
        try:
            self._query.view.check()
        except GraphError:
            return f"<Search from {source}, of a graph that has been closed or changed>"
        count = 0 if self._state is None else self._state.settled_count
        return f"<Search from {source}, {count:,} settled so far>"

    def _snapped(self, stop: Hashable) -> Hashable:
        place: Hashable = self._query.snapped([stop])[0]
        return place

    def _ask(self, question: Callable[[_SearchState], T], needs_arrays: bool = False) -> T:
        with self._lock:
            query = self._query
            query.view.check()
            if self._is_asked:
                raise StateError("a clip cannot ask its own Search; make another")
            try:
                self._is_asked = True
                graph = query.use_arrays() if needs_arrays else query.graph
                if self._state is None or self._state.graph is not graph:
                    self._state = _SearchState(graph, self._source)
                return question(self._state)
            except WorkLimitExceeded:
                pass
            except (FormatError, MemoryError):
                if query.graph.metric.clip is None and query.view.is_stored:
                    self._state = None  # the kernel stopped half way through a node
                raise
            finally:
                self._is_asked = False
            return self._ask(question, needs_arrays=True)


class _SearchState:
    """What has been found so far. To a `Router`, it is an engine whose sources never change."""

    def __init__(self, graph: QueryGraph, source: Hashable) -> None:
        self.graph, self.start = graph, graph.waypoint(source)
        engine = choose_engine(graph, "search")
        self._search = engine.search(self.start.departures, paths=True, strict=True)

    def distance(self, sources: list[Seed], targets: list[Seed]) -> Cost:
        return self._search.distance(targets)

    def route(self, sources: list[Seed], targets: list[Seed]) -> Route | None:
        return self._search.route(targets)

    @property
    def settled_count(self) -> int:
        return self._search.settled_count

    def settled_node(self, rank: int) -> tuple[NodeId, Cost] | None:
        found = self._search.settled_node(rank)
        if found is None:
            return None
        node, distance = found
        if self.start.node is None and self.graph.has_integer_costs:
            distance = resum(distance, self.start.departures, [Seed(node)])
        return self.graph.node_id(node), distance
