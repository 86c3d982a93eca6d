"""The expanded graph: one-way arcs whose costs include the turns, the node costs and the clip.

It begins as the turn graph. An arc then also pays the cost of the node that it leaves. A route does
not pay for its first node, so each node that has a cost gets a *start copy*, whose arcs are without
it. A closed node keeps only those. Stops are joined to it by *links*, which are arcs along no whole
edge. A kernel thus sees nothing but nodes and arcs, and its arrays have all been checked.
"""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from dgl.caching import cached
from dgl.errors import CostOverflowError, damaged
from dgl.flat._permute import sparse_rows
from dgl.flat.costs import Costs
from dgl.flat.words import WORD, gather, narrowed, widened
from dgl.routing._seeds import Seed
from dgl.routing.dijkstra._kernel import Workspace, acquire, release
from dgl.routing.expanded.open_arcs import open_arcs
from dgl.routing.metric import Metric
from dgl.routing.turn_graph import TurnGraph
from dgl.values import Array, Cost

NO_POSITION = -1  # of a node that stands for a stop
# Summing float costs in another order changes a route's cost by less than this share.
_ROUNDING = 2.0**-42


class SparseRows(NamedTuple):
    """The arcs by their tails, or by their heads. An arc's place in these arrays is its slot."""

    first: Array
    node: Array  # the other end
    index: Array  # type: ignore[assignment]  # of the arc in the expanded graph
    costs: Costs

    @contextmanager
    def search(
        self, seeds: list[Seed], paths: bool = False, closed: Array | None = None
    ) -> Iterator[Workspace]:
        """Dijkstra's kernel on these arcs. `closed` has all bits set for nodes that end a route."""
        workspace = acquire(len(self.first) - 1)
        try:
            workspace.start(
                [(self.first, self.node, None, None)],
                self.costs.values,
                closed,
                seeds,
                floats=self.costs.is_float,
                bucket_width=self.costs.typical,
                paths=paths,
                strict=False,
            )
            yield workspace
        finally:
            release(workspace)


@dataclass(frozen=True, eq=False)
class ExpandedGraph:
    """Its nodes are those of the turn graph, and then any others. Its links are its last arcs."""

    positions: Array  # by node: of the graph's node that it is a copy of
    starts: Array  # by position: the node from which a route begins there
    node_costs: Array | None  # by position, with inf for a closed node
    # By arc:
    tails: Array
    heads: Array
    costs: Array  # 64-bit integers or floats, none negative or infinite
    # By arc, without the links:
    arcs: Array  # of the graph
    rows: Array  # of the turn graph
    edge_costs: Array | None  # what a clip made of the edge's cost
    clip_follows_routes: bool

    @property
    def node_count(self) -> int:
        return len(self.positions)

    @property
    def is_float(self) -> bool:
        return self.costs.dtype.kind == "f"

    @cached
    def forward(self) -> SparseRows:
        return self._sparse_rows(self.tails, self.heads)

    @cached
    def backward(self) -> SparseRows:
        return self._sparse_rows(self.heads, self.tails)

    def _sparse_rows(self, near: Array, far: Array) -> SparseRows:
        first, node, index, _ = sparse_rows(near, self.node_count, far, None, False)
        return SparseRows(first, node, index, Costs.of(gather(narrowed(self.costs), index)))

    def bound_for(self, limit: Cost) -> Cost | None:
        """A limit as the kernels take it. A cost that only rounding puts beyond it is within it."""
        bound = limit * (1 + _ROUNDING) if self.is_float else limit
        return None if bound == np.inf else bound

    def with_arcs(self, indices: Array) -> ExpandedGraph:
        """The same nodes with these of the arcs, which may repeat. It must have no links yet."""
        assert len(self.arcs) == len(self.tails)
        return replace(
            self,
            tails=self.tails[indices],
            heads=self.heads[indices],
            costs=self.costs[indices],
            arcs=self.arcs[indices],
            rows=self.rows[indices],
            edge_costs=None if self.edge_costs is None else self.edge_costs[indices],
        )

    def with_links(
        self, node_count: int, tails: Array, heads: Array, costs: Array
    ) -> ExpandedGraph:
        """With so many nodes in all, and with these links."""
        if node_count == self.node_count and not len(tails):
            return self
        return replace(
            self,
            positions=np.r_[self.positions, np.full(node_count - self.node_count, NO_POSITION)],
            tails=np.concatenate([self.tails, tails.astype(WORD)]),
            heads=np.concatenate([self.heads, heads.astype(WORD)]),
            costs=np.concatenate([self.costs, costs]),
        )


def expand(metric: Metric, turn_graph: TurnGraph) -> ExpandedGraph:
    """O(n + m). The caller has refused the negative costs that the graph admits to."""
    found = open_arcs(metric, for_routes=True)
    if not (found.costs >= 0).all():
        raise damaged("a cost is negative or NaN, and the header does not say so")
    costs = np.abs(found.costs)  # kernels order costs by their bits, which would put -0.0 last
    positions = np.arange(turn_graph.original.nodes.count)
    graph = ExpandedGraph(
        positions=turn_graph.with_split_nodes(positions),
        starts=positions,
        node_costs=None,
        tails=found.tails,
        heads=found.heads,
        costs=costs,
        arcs=found.arcs,
        rows=found.arcs // 2,
        edge_costs=None if metric.clip is None else costs,
        clip_follows_routes=found.clip_follows_routes,
    )
    if turn_graph.has_turns:
        graph = _with_turns(graph, turn_graph)
    if metric.node_costs is not None:
        graph = _with_node_costs(graph, *metric.node_costs.by_position())
    is_loop = graph.tails == graph.heads
    return graph.with_arcs(np.flatnonzero(~is_loop)) if is_loop.any() else graph


def _with_turns(graph: ExpandedGraph, turn_graph: TurnGraph) -> ExpandedGraph:
    """Each arc at a node that has turns gives way to its copies."""
    splits, edge_count = turn_graph.checked_splits, turn_graph.original.edges.count
    is_copied = np.zeros(edge_count, bool)
    is_copied[splits.arc // 2] = True
    kept = np.flatnonzero(~is_copied[graph.rows])
    copies = np.flatnonzero(np.isin(splits.arc, graph.arcs))
    graph = graph.with_arcs(np.r_[kept, np.searchsorted(graph.arcs, splits.arc[copies])])
    graph.tails[len(kept) :] = splits.tail[copies]
    graph.heads[len(kept) :] = splits.head[copies]
    graph.rows[len(kept) :] = edge_count + copies
    turn_costs = np.r_[np.zeros(len(kept), np.int64), widened(splits.cost[copies])]
    return replace(graph, costs=_checked_sum(graph.costs, turn_costs))


def _with_node_costs(graph: ExpandedGraph, node_costs: Array, is_closed: Array) -> ExpandedGraph:
    costly = np.flatnonzero((node_costs != 0) | is_closed)
    starts = graph.starts.copy()
    starts[costly] = graph.node_count + np.arange(len(costly))
    passed = graph.positions[graph.tails]
    passing = np.flatnonzero(~is_closed[passed])
    starting = np.flatnonzero((graph.tails == passed) & (starts[passed] != passed))
    paid = np.r_[node_costs[passed[passing]], np.zeros(len(starting), np.int64)]
    graph = graph.with_arcs(np.r_[passing, starting])
    graph.tails[len(passing) :] = starts[passed[starting]]
    return replace(
        graph,
        positions=np.r_[graph.positions, costly],
        starts=starts,
        node_costs=np.where(is_closed, np.inf, node_costs),
        costs=_checked_sum(graph.costs, paid),
    )


def _checked_sum(costs: Array, more: Array) -> Array:
    with np.errstate(over="ignore"):
        total: Array = costs + more
    if not ((total >= 0) & (total < np.inf)).all():  # integers wrap round
        raise CostOverflowError("an edge's cost does not fit in 64 bits with a turn's or a node's")
    return total
