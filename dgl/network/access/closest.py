"""The k nearest facilities of each origin."""

from __future__ import annotations

from collections.abc import Hashable, Iterable
from contextlib import closing

import numpy as np

from dgl.graph import GraphLike
from dgl.network.access._labels import keep_nearest, nearest_labels
from dgl.network.access.trips import Trips
from dgl.progress import Progress, Report, reporting
from dgl.routing.api import as_limit
from dgl.routing.clips import Clip
from dgl.routing.expanded.pairs import too_costly
from dgl.routing.metric import EdgeCosts
from dgl.routing.node_costs import NodeCosts
from dgl.routing.query import Query
from dgl.values import Array, Cost, as_count

# One search can keep k labels at every node. It does so only if they are at most so many times the
# nodes, or so many times the answer.
_LABEL_ROOM = 8


def nearest(
    graph: GraphLike,
    origins: Iterable[Hashable] | None,
    facilities: Iterable[Hashable] | None,
    k: int = 1,
    limit: Cost | None = None,
    *,
    reverse: bool = False,
    clip: Clip | None = None,
    costs: EdgeCosts | None = None,
    node_costs: NodeCosts | None = None,
    workers: int | None = None,
    progress: Progress = None,
) -> tuple[Array, Array]:
    """The costs from each origin to its k nearest facilities, and the indices of those.

    Each array has a row for each origin, nearest first, and the earlier facility wins a tie. Where
    fewer are within `limit`, they have inf and -1. With `reverse`, costs are from the facilities.
    Both are nodes, places or points, or None for every node. It honours turns.

    >>> import dgl
    >>> row = dgl.FlatGraph.from_arrays([1, 2], [2, 3], [4, 5], version=3)
    >>> costs, which = nearest(row, None, [3, 1], k=2, limit=5)
    >>> costs.tolist(), which.tolist()
    ([[0.0, inf], [4.0, 5.0], [0.0, inf]], [[1, -1], [1, 0], [0, -1]])
    """
    wanted, bound = as_count(k, "k"), as_limit(limit)
    query = Query(graph, clip, costs, node_costs, needs_arrays=True)
    trips = Trips(query, origins, facilities, bound, reverse, workers)
    origin_count, facility_count = len(trips.origin_nodes), len(trips.facility_nodes)
    k = min(wanted, facility_count)
    with reporting(progress, "Searching") as report:
        has_room = min(k, trips.graph.node_count / max(origin_count, 1)) <= _LABEL_ROOM
        if not origin_count or not k:
            found = np.zeros((origin_count, k)), np.zeros((origin_count, k), np.int64)
        elif origin_count > facility_count > 2 * k and has_room and not trips.needs_routes:
            found = _in_one_search(trips, k, report)
        else:
            # A search from an origin ends at its kth facility, and one from a facility never early.
            from_origins = origin_count * k <= facility_count**2
            found = _in_many_searches(trips, k, from_origins, report)
    padding = (0, 0), (0, wanted - k)
    least_costs = np.pad(found[0], padding, constant_values=np.inf)
    return least_costs, np.pad(found[1], padding, constant_values=-1)


def _in_one_search(trips: Trips, k: int, report: Report) -> tuple[Array, Array]:
    graph, rows = trips.graph, trips.rows_from_facilities
    found = nearest_labels(
        rows,
        graph.costs[rows.index],
        trips.facility_nodes,
        trips.origin_nodes,
        k,
        graph.bound_for(trips.limit),
        report,
    )
    if found is None:
        raise too_costly()
    report(graph.node_count * k, graph.node_count * k)
    costs, which = found
    np.minimum(costs, trips.limit, out=costs, where=which >= 0)
    return costs, which


def _in_many_searches(
    trips: Trips, k: int, from_origins: bool, report: Report
) -> tuple[Array, Array]:
    shape = len(trips.origin_nodes), k
    costs, which = np.full(shape, np.inf), np.full(shape, -1, np.int64)
    enough = k if from_origins else 0
    batches = trips.pairs(trips.origin_nodes, trips.facility_nodes, from_origins, report, enough)
    with closing(batches):
        for pairs in batches:
            keep_nearest(costs, which, *pairs)
    order = np.lexsort((which, costs))
    return np.take_along_axis(costs, order, 1), np.take_along_axis(which, order, 1)
