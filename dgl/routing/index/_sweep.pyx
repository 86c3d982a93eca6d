"""Distances to many nodes on the route index, by a sweep down its ranks.

The source searches upward as far as it can. One pass down the ranks then gives each node the best
of its down arcs, without a queue (Delling, Goldberg, Nowatzyk and Werneck, "PHAST:
hardware-accelerated shortest path trees", 2011). For a matrix, the pass covers only the *restricted
graph* of the ranks above the targets (RPHAST: Delling, Goldberg and Werneck, "Faster batched
shortest paths in road networks", 2011). It carries several sources at once, in lanes side by side
in memory, so that the processor adds them in one step.

Distances are floats here. The caller knows that they hold these costs' sums.
"""

import numpy as np

from libc.math cimport INFINITY
from libc.stdint cimport int32_t, int64_t, uint32_t, uint64_t
from libc.stdlib cimport malloc

from dgl.flat._poll cimport poll
from dgl.routing.dijkstra._kernel cimport (
    FLOAT32,
    FLOAT64,
    INT32,
    SearchState,
    Workspace,
    advance,
    cost_t,
    release,
    reset,
)
from dgl.routing.dijkstra._queue cimport UNREACHED, as_number
from dgl.routing._seeds cimport SeedRange, SeedTable, has_float_offset
from dgl.routing.index._query cimport DOWN, UP, HierarchyQuery, out_of_range

cdef extern from *:
    """
    /* Unrolled whole and early, this loop would not become vector instructions. */
    static inline void dgl_relax(double* best, const double* from, double cost, size_t width) {
        #pragma GCC unroll 8
        for (size_t lane = 0; lane < width; lane++)
            best[lane] = best[lane] < from[lane] + cost ? best[lane] : from[lane] + cost;
    }
    """
    void relax "dgl_relax"(double*, const double*, double, size_t) noexcept nogil

cdef enum:
    LANE_COUNT = 16

LANES = LANE_COUNT

cdef struct OneLane:
    double lanes[1]

cdef struct AllLanes:
    double lanes[LANE_COUNT]

ctypedef fused distances_t:
    OneLane
    AllLanes

cdef struct DownwardGraph:  # the arcs to sweep, by their lower ends
    const uint32_t* first
    const uint32_t* node
    size_t node_count
    size_t arc_count
    size_t swept_count  # the nodes from here on are the core

cdef struct RestrictedGraph:
    DownwardGraph arcs
    const double* costs
    const uint32_t* number_of_rank  # from 1; 0 for all ranks that are not in it
    const uint32_t* number_of_seed  # for each seed of the targets


cdef int sweep(DownwardGraph graph, const cost_t* costs, distances_t* distances) except -1 nogil:
    cdef size_t node = graph.swept_count, arc, start, end = graph.first[node], higher
    cdef distances_t best
    cdef double cost
    if end > graph.arc_count:
        return out_of_range()
    while node:
        node -= 1
        start, best = graph.first[node], distances[node]
        if start > end:
            return out_of_range()
        for arc in range(start, end):
            higher = graph.node[arc]
            if higher >= graph.node_count:
                return out_of_range()
            cost = <int64_t>costs[arc] if cost_t is uint64_t else costs[arc]
            relax(best.lanes, distances[higher].lanes, cost, sizeof(distances_t) // sizeof(double))
        distances[node], end = best, start
    return 0


cdef int search_up_and_core(
    HierarchyQuery query, SearchState* state, size_t end_rank
) except -1 nogil:
    query.search_upward(state, end_rank)
    if query.core_count:
        query.enter_core(state)
        while advance(state, UNREACHED, NULL, NULL):
            pass
    return 0


cdef int distances_to_transit_nodes(
    HierarchyQuery query, SearchState* state, double* out
) except -1 nogil:
    """From the table's rows for the access nodes of an upward search."""
    cdef size_t count = query.transit_count, i, row
    cdef double start
    query.find_access_nodes(state, UP)
    for i in range(count):
        out[i] = INFINITY
    for i in range(state.access_nodes.size):
        row = state.access_nodes.items[i].node * count
        start = as_number(state.access_nodes.items[i].key, state.queue.floats)
        if query.cost_type == FLOAT32:
            relax_table_row(out, count, start, <const float*>query.table + row)
        elif query.cost_type == FLOAT64:
            relax_table_row(out, count, start, <const double*>query.table + row)
        elif query.cost_type == INT32:
            relax_table_row(out, count, start, <const uint32_t*>query.table + row)
        else:
            relax_table_row(out, count, start, <const uint64_t*>query.table + row)
    return 0


cdef inline void relax_table_row(
    double* best, size_t count, double start, const cost_t* row
) noexcept nogil:
    cdef size_t i
    cdef double cost
    for i in range(count):
        if cost_t is uint32_t:
            cost = <int32_t>row[i]
        elif cost_t is uint64_t:
            cost = <int64_t>row[i]
        else:
            cost = row[i]
        cost = (start + cost) + (INFINITY if cost < 0 else 0.0)  # -1 marks no route
        best[i] = best[i] if best[i] < cost else cost


cdef inline double distance_of(SearchState* state, uint32_t rank) noexcept nogil:
    return as_number(~state.labels[rank], state.queue.floats)


def to_all(HierarchyQuery query not None, list seeds not None, bint reverse):
    """Every node's distance from the nearest seed, or in reverse to it."""
    cdef size_t n = query.node_count, i
    cdef bint floats = query.has_float_costs or has_float_offset(seeds)
    cdef Workspace workspace = query.begin(DOWN if reverse else UP, floats, False)
    cdef SearchState* state = &workspace.state
    cdef const uint32_t* first = query.first + (UP if reverse else DOWN) * n
    cdef DownwardGraph graph = DownwardGraph(
        first, query.node, n, query.arc_count, n - query.core_count
    )
    if workspace.sweep_distances == NULL:  # kept, so that the next sweep finds its pages ready
        workspace.sweep_distances = <double*>malloc((workspace.capacity + 1) * sizeof(double))
        if workspace.sweep_distances == NULL:
            raise MemoryError
    cdef OneLane* by_rank = <OneLane*>workspace.sweep_distances
    result = np.empty(n)
    cdef double[::1] out = result
    query.seed_from_list(state, seeds)
    with nogil:
        search_up_and_core(query, state, graph.swept_count)
        for i in range(n):
            by_rank[i].lanes[0] = INFINITY
        for i in range(state.reached_count):
            by_rank[state.reached[i]].lanes[0] = distance_of(state, state.reached[i])
        if query.cost_type == FLOAT32:
            sweep(graph, <const float*>query.costs, by_rank)
        elif query.cost_type == FLOAT64:
            sweep(graph, <const double*>query.costs, by_rank)
        elif query.cost_type == INT32:
            sweep(graph, <const uint32_t*>query.costs, by_rank)
        else:
            sweep(graph, <const uint64_t*>query.costs, by_rank)
        for i in range(n):
            if query.rank[i] >= n:
                out_of_range()
            out[i] = by_rank[query.rank[i]].lanes[0]
    release(workspace)
    return result


def ranks_above(HierarchyQuery query not None, SeedTable targets not None):
    """The ranks from which a route can descend to a target, and the rank of each target's seeds."""
    cdef Workspace workspace = query.begin(DOWN, True, False)
    cdef SearchState* state = &workspace.state
    cdef SeedRange seeds = SeedRange(targets.records, targets.first[targets.count])
    cdef size_t i
    with nogil:
        query.seed_from_table(state, seeds)
        query.search_upward(state, query.first_core_rank)
    cdef uint32_t[::1] ranks = np.empty(state.reached_count, np.uint32)
    cdef uint32_t[::1] seed_ranks = np.empty(seeds.count, np.uint32)
    for i in range(state.reached_count):
        ranks[i] = state.reached[i]
    for i in range(seeds.count):
        seed_ranks[i] = query.rank[seeds.seeds[i].node]
    release(workspace)
    return ranks.base, seed_ranks.base


def to_many(
    HierarchyQuery query not None,
    SeedTable sources not None,
    SeedTable targets not None,
    restricted,
    double[:, ::1] out,
):
    """Fill a matrix by sweeping the restricted graph of these targets, which is a private copy."""
    cdef const uint32_t[::1] first = restricted.first, node = restricted.node
    cdef const uint32_t[::1] number_of_rank = restricted.number_of_rank
    cdef const uint32_t[::1] number_of_seed = restricted.number_of_seed
    cdef const double[::1] costs = restricted.costs
    cdef size_t count = first.shape[0] - 1, row = 0
    assert <size_t>out.shape[0] == sources.count and <size_t>out.shape[1] == targets.count
    assert <size_t>number_of_rank.shape[0] == query.node_count and costs.shape[0] == node.shape[0]
    assert <size_t>number_of_seed.shape[0] == targets.first[targets.count]
    cdef RestrictedGraph graph = RestrictedGraph(
        DownwardGraph(&first[0], &node[0], count, node.shape[0], count),
        &costs[0],
        &number_of_rank[0],
        &number_of_seed[0],
    )
    cdef Workspace workspace = query.begin(UP, query.has_float_costs or sources.has_offsets, False)
    cdef SearchState* state = &workspace.state
    cdef double[::1] distances = np.empty(count * (LANE_COUNT if sources.count > 2 else 1))
    cdef double[::1] to_transit = np.empty(query.transit_count)
    with nogil:
        while row < sources.count:
            if sources.count - row > 2:
                row += fill_rows(
                    query, state, sources, row, targets, graph,
                    <AllLanes*>&distances[0], &to_transit[0], &out[row, 0],
                )
            else:
                row += fill_rows(
                    query, state, sources, row, targets, graph,
                    <OneLane*>&distances[0], &to_transit[0], &out[row, 0],
                )
            poll(&state.unpolled, graph.arcs.arc_count + targets.count)
    release(workspace)


cdef int fill_rows(
    HierarchyQuery query,
    SearchState* state,
    SeedTable sources,
    size_t first_row,
    SeedTable targets,
    RestrictedGraph graph,
    distances_t* distances,
    double* to_transit,
    double* out,
) except -1 nogil:
    """Fill as many rows as one sweep carries, and return their number."""
    cdef size_t width = sizeof(distances_t) // sizeof(double), lane, i, column, seed
    cdef size_t row_count = min(width, sources.count - first_row)
    cdef const uint32_t* number = graph.number_of_rank
    cdef distances_t best
    for i in range(graph.arcs.node_count):
        for lane in range(width):
            distances[i].lanes[lane] = INFINITY
    for lane in range(row_count):
        query.seed_from_table(state, sources.at(first_row + lane))
        search_up_and_core(query, state, query.first_core_rank)
        for i in range(state.reached_count):
            distances[number[state.reached[i]]].lanes[lane] = distance_of(state, state.reached[i])
        if query.transit_count:
            distances_to_transit_nodes(query, state, to_transit)
            for i in range(query.transit_count):
                distances[number[query.first_core_rank + i]].lanes[lane] = to_transit[i]
        reset(state)
    sweep(graph.arcs, graph.costs, distances)
    for column in range(targets.count):
        for lane in range(width):
            best.lanes[lane] = INFINITY
        for seed in range(targets.first[column], targets.first[column + 1]):
            relax(
                best.lanes,
                distances[graph.number_of_seed[seed]].lanes,
                targets.records[seed].offset,
                width,
            )
        for lane in range(row_count):
            out[lane * targets.count + column] = best.lanes[lane]
    return row_count
