"""The plain graph under a graph with turns, and the way between the two.

Its nodes, here called *states*, are positions and then clones. Its edge ids are rows and then the
patch's arcs. For a graph without turns it is the same graph, renumbered at no cost.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import cache, partial
from typing import Any

import numpy as np

from dgl.caching import cached
from dgl.errors import damaged
from dgl.flat import turning
from dgl.flat.contents import Contents
from dgl.flat.graph import FlatGraph
from dgl.flat.ids import Ids
from dgl.flat.turns import Patch
from dgl.values import Array, Cost

_NO_PATCH = Patch(*[np.zeros(0, np.int64)] * len(Patch._fields))


def inner_of(flat: FlatGraph) -> Inner:
    reader = flat._parts.reader
    if reader.inner is None:
        reader.inner = Inner(flat._parts.base)
    inner: Inner = reader.inner
    return inner


class _Later:
    """Stands for an object that is made only once something beyond `known` is asked of it."""

    def __init__(self, make: Callable[[], Any], **known: Any) -> None:
        vars(self).update(known, _make=make)

    def __getattr__(self, name: str) -> Any:
        return getattr(self._make(), name)


class Inner:
    def __init__(self, outer: Contents) -> None:
        topology, costs = self._topology, self._costs = outer.topology, outer.costs
        self.node_count, self.edge_count = topology.nodes.count, topology.edges.count
        self.patch = _NO_PATCH if topology.turns is None else topology.patch
        self.state_count = self.node_count + len(self.patch.clone_arcs)
        if costs.hierarchy is not None and len(costs.hierarchy.rank) != self.state_count:
            raise damaged("the route index does not agree with the turns")
        self._ids = {
            "nodes": Ids(range(self.state_count)),
            "edges": Ids(range(self.edge_count + len(self.patch.arcs))),
        }
        self._build = cache(partial(turning.plain_graph, topology, costs))
        self._clones = np.argsort(self.patch.clone_nodes, kind="stable")
        self._cloned = self.patch.clone_nodes[self._clones]

    @cached
    def graph(self) -> FlatGraph:
        if self._topology.turns is None:
            return FlatGraph(Contents(replace(self._topology, **self._ids), self._costs))  # type: ignore[arg-type]
        return FlatGraph(Contents(*self._build()))

    @cached
    def indexed(self) -> FlatGraph:
        """The same for plain terms, where the index may spare us building it."""
        costs, build = self._costs, self._build
        if self._topology.turns is None or costs.hierarchy is None:
            return self.graph
        topology = _Later(
            lambda: build()[0], version=self._topology.version, turns=None, **self._ids
        )
        known = {name: getattr(costs, name) for name in ("hierarchy", "typical", "negative_count")}
        return FlatGraph(Contents(topology, _Later(lambda: build()[1], **known)))  # type: ignore[arg-type]

    def states(self, position: int) -> list[int]:
        """A node and its clones."""
        if not len(self._cloned):
            return [position]
        start, end = self._cloned.searchsorted([position, position + 1]).tolist()
        return [position, *(self.node_count + clone for clone in self._clones[start:end].tolist())]

    def positions(self, states: Any) -> Array:
        return _mapped(states, self.node_count, self.patch.clone_nodes)

    def rows(self, edges: Any) -> Array:
        return _mapped(edges, self.edge_count, self.patch.arcs, 2)

    def by_node(self, by_state: Array) -> Array:
        """The least of each node's states."""
        least = by_state[: self.node_count].copy()
        np.minimum.at(least, self.patch.clone_nodes, by_state[self.node_count :])
        return least

    def copies(self, arc: int, tail: int, head: int) -> tuple[list[tuple[int, Cost]], int]:
        """The states that an arc can be entered from, each with its turn's cost, and its end."""
        patch = self.patch
        start, end = patch.arcs.searchsorted([arc, arc + 1]).tolist()
        if start == end:
            return [(tail, 0)], head
        entries = zip(
            patch.tails[start:end].tolist(), patch.extras[start:end].tolist(), strict=True
        )
        return list(entries), patch.heads.item(start)

    def extra(self, edge: int) -> Cost:
        """The part of an inner edge's cost that is a turn's."""
        return 0 if edge < self.edge_count else self.patch.extras.item(edge - self.edge_count)


def _mapped(numbers: Any, count: int, beyond: Array, divisor: int = 1) -> Array:
    found = np.array(numbers, np.int64)
    late = found >= count
    found[late] = beyond[found[late] - count] // divisor
    return found
