"""All that lies upstream or downstream of a stop."""

from __future__ import annotations

import sys
from collections.abc import Hashable, Iterable
from dataclasses import replace

from dgl.algorithms.ordering import ONE_WAY_REMEDY
from dgl.errors import warn
from dgl.flat.graph import FlatGraph
from dgl.graph import Graph, GraphLike
from dgl.network.areas import Pieces, allocation, as_traced
from dgl.network.arguments import locations_for
from dgl.objects.copying import contents_of
from dgl.progress import Progress, reporting
from dgl.routing.api import as_limit
from dgl.routing.clips import Clip
from dgl.routing.metric import EdgeCosts
from dgl.routing.node_costs import NodeCosts
from dgl.routing.query import Query
from dgl.values import Cost


def upstream(
    graph: GraphLike,
    at: Hashable | Iterable[Hashable],
    *,
    limit: Cost | None = None,
    clip: Clip | None = None,
    costs: EdgeCosts | None = None,
    node_costs: NodeCosts | None = None,
    progress: Progress = None,
) -> Pieces:
    """The edges that lead to a node, a place or a point, and the part of a place's edge above it.

    With several stops, a piece's label is the index of the nearest. With `limit`, only what lies
    within that cost is listed. It honours turns, and its time follows what it finds.

    >>> import dgl
    >>> river = dgl.FlatGraph.from_arrays([1, 2, 3], [3, 3, 4], [5, 2, 8])
    >>> [piece[:3] for piece in upstream(river, dgl.Place(3, 0.25))]
    [(1, 0.0, 1.0), (2, 0.0, 1.0), (3, 0.0, 0.25)]
    """
    query = Query(_with_in_edges(graph), clip, costs, node_costs, needs_arrays=True)
    return _trace(query, at, limit, progress, reverse=True)


def downstream(
    graph: GraphLike,
    at: Hashable | Iterable[Hashable],
    *,
    limit: Cost | None = None,
    clip: Clip | None = None,
    costs: EdgeCosts | None = None,
    node_costs: NodeCosts | None = None,
    progress: Progress = None,
) -> Pieces:
    """As `upstream`, for the edges that a stop leads to, by every arm of each fork."""
    query = Query(graph, clip, costs, node_costs, needs_arrays=True)
    return _trace(query, at, limit, progress, reverse=False)


def _trace(query: Query, at: object, limit: object, progress: Progress, reverse: bool) -> Pieces:
    bound = min(as_limit(limit), sys.float_info.max)  # any limit leaves out what is not reached
    stops, topology = locations_for(query, at, "at", main=False), query.use_arrays().reader.topology
    has_no_direction = topology.allows_two_way and topology.one_way is None
    if has_no_direction and topology.edges.count and query.graph.metric.clip is None:
        warn(f"every edge is two-way, so upstream is the same as downstream; {ONE_WAY_REMEDY}")
    with reporting(progress, "Tracing") as report:
        report(0, 1)
        pieces = allocation(query.use_arrays(), stops, bound, reverse)
        report(1, 1)
    return as_traced(pieces, "upstream" if reverse else "downstream")


def _with_in_edges(graph: GraphLike) -> GraphLike:
    """Version 1 stores none, so there they are worked out, in O(n + m)."""
    if not isinstance(graph, Graph) or graph.version > 1:
        return graph
    contents = contents_of(graph)
    topology = replace(
        contents.topology,
        version=2,
        stored_reverse_adjacency=contents.topology.reverse_adjacency,
        tails=None,
    )
    return FlatGraph(replace(contents, topology=topology))
