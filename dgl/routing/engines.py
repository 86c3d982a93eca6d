"""The one place where an engine is chosen."""

from __future__ import annotations

from typing import Literal, overload

from dgl.routing.dijkstra.base import DijkstraEngine
from dgl.routing.dijkstra.clipped import ClippedDijkstra
from dgl.routing.dijkstra.kernel import KernelDijkstra
from dgl.routing.dijkstra.python import PythonDijkstra
from dgl.routing.engine import Engine
from dgl.routing.index.engine import IndexEngine
from dgl.routing.query_graph import ArrayGraph, QueryGraph

Job = Literal[
    "route",  # between two waypoints, or between many pairs of them
    "stable route",  # the same, choosing among equal routes as the Python search would
    "sweep",  # to all nodes, or a matrix
    "search",  # Dijkstra's own order: within a limit, resumed, or with each node's origin
]


@overload
def choose_engine(graph: QueryGraph, job: Literal["search"]) -> DijkstraEngine: ...
@overload
def choose_engine(graph: QueryGraph, job: Job) -> Engine: ...
def choose_engine(graph: QueryGraph, job: Job) -> Engine:
    """The fastest engine that can do this job on this graph, under its metric."""
    if not isinstance(graph, ArrayGraph):
        return PythonDijkstra(graph)
    if graph.metric.clip is not None:
        return ClippedDijkstra(graph) if graph.metric.has_compiled_clip else PythonDijkstra(graph)
    index, indexed = graph.reader.costs.index, graph.metric.indexed_costs
    if index is not None and graph.has_own_costs:
        indexed = index.own
    customization = None if indexed is None or job == "search" else indexed.customization
    # A sweep sums in floats.
    if index and customization and (job != "sweep" or customization.fits_floats):
        return IndexEngine(graph, index.structure, customization)
    return KernelDijkstra(graph, strict=job == "stable route")
