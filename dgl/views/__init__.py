"""Any graph as the algorithms read it, and their results as the caller's kind of graph.

A *view* is made for one call. `view_of` gives one that reads a graph edge by edge, and
`array_view_of` one that has the whole graph as arrays.
"""

from __future__ import annotations

from dgl.flat.graph import FlatGraph
from dgl.graph import GraphLike
from dgl.tree.graph import TreeGraph
from dgl.views.adapter import Adapter
from dgl.views.base import AnyGraph, GraphView, WorkLimitExceeded
from dgl.views.snapshot import Snapshot
from dgl.views.stored import ArrayView, StoredView
from dgl.views.subgraphs import SubgraphBuilder

__all__ = [
    "Adapter",
    "AnyGraph",
    "ArrayView",
    "GraphView",
    "Snapshot",
    "StoredView",
    "SubgraphBuilder",
    "WorkLimitExceeded",
    "array_view_of",
    "view_of",
]


def view_of(graph: GraphLike) -> StoredView | Adapter:
    """O(1)."""
    if isinstance(graph, (FlatGraph, TreeGraph)):
        return StoredView(graph)
    return Adapter(graph)


def array_view_of(
    graph: GraphLike, costs: object = None, node_costs: object = None, total: object = None
) -> ArrayView:
    """O(1) for a FLAT graph. It has the columns that these arguments may name."""
    if isinstance(graph, (FlatGraph, TreeGraph)):
        return ArrayView(graph)
    return Snapshot(Adapter(graph), [costs, total], node_costs)
