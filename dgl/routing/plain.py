"""Searches from node to node, without turns. This module picks the engine for each call."""

from __future__ import annotations

import math
import threading
from collections.abc import Callable, Iterator
from operator import methodcaller
from typing import Any, TypeVar

from dgl.errors import FormatError, StateError
from dgl.routing.dijkstra import KernelSearch
from dgl.routing.index.engine import Tangled, router_of
from dgl.routing.metric import OverBudget, Terms
from dgl.routing.path import Path
from dgl.routing.python_dijkstra import LazySearch
from dgl.tree.graph import TreeGraph
from dgl.values import Array, Cost
from dgl.views.convert import positions_of

T = TypeVar("T")
Engine = LazySearch | KernelSearch

_SHORT = 2000  # edges that a search on a TREE may always read before the TREE is flattened


def path(terms: Terms, source: Any, target: Any) -> Path | None:
    if terms.are_plain and (router := router_of(terms.graph)):
        try:
            return router.path(source, target)
        except Tangled:
            pass
    return _ask_once(terms, source, lambda engine: engine.path(target), paths=True)


def distance(terms: Terms, source: Any, target: Any) -> Cost:
    return _ask_once(terms, source, lambda engine: engine.distance(target), paths=False)


def distances(terms: Terms, sources: list[Any], limit: Cost, reverse: bool) -> Array:
    # Within a limit, the plain search reads only what lies within it.
    router = router_of(terms.graph) if terms.are_plain and limit == math.inf else None
    if router is not None and router.can_sweep:
        return router.to_all(positions_of(terms.graph, sources), reverse)
    if terms.clip is not None:
        return LazySearch(terms, sources, reverse).distances(limit)
    with KernelSearch(terms, sources, reverse=reverse) as search:
        return search.distances(limit)


class Resumable:
    """See `dgl.Search`."""

    def __init__(self, terms: Terms, source: Any) -> None:
        self._terms, self._source = terms, source
        self._lock = threading.RLock()
        self._is_asked = False
        self._engine: Engine | None = _lazy(terms, source) or self._kernel()

    def path_to(self, node: Any) -> Path | None:
        return self._ask(lambda engine: engine.path(node))

    def distance_to(self, node: Any) -> Cost:
        return self._ask(lambda engine: engine.distance(node))

    def __iter__(self) -> Iterator[tuple[Any, Cost]]:
        rank = 0
        while found := self._ask(methodcaller("nearest", rank)):
            yield found
            rank += 1

    def _kernel(self) -> KernelSearch:
        return KernelSearch(self._terms, [self._source], paths=True, strict=True)

    def _ask(self, question: Callable[[Engine], T]) -> T:
        with self._lock:
            self._terms.check()
            if self._is_asked:
                raise StateError("a clip cannot ask its own Search; make another")
            if self._engine is None:
                self._engine = self._kernel()
            try:
                self._is_asked = True
                return question(self._engine)
            except OverBudget:
                self._engine = None
            except (FormatError, MemoryError):
                if isinstance(self._engine, KernelSearch):
                    self._engine = None  # it stopped half way through a node
                raise
            finally:
                self._is_asked = False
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
