"""Distances to many nodes on the route index: by a sweep down all ranks, or as a matrix.

The sources search upward as far as they can. One pass down the ranks then gives each node the best
of its arcs, without a queue (Delling, Goldberg, Nowatzyk and Werneck, "PHAST: hardware-accelerated
shortest path trees", 2011). In that order a node's ancestors are the last nodes that were met at
each lesser depth, so the pass reads only one short array.

A matrix climbs once from each source and each target. With the targets in postorder, those that
share an ancestor with a source lie side by side, and one vector loop offers the way by it to all.

Distances are floats here. The caller knows that they hold these costs' sums.
"""

import numpy as np

from libc.math cimport INFINITY
from libc.stdint cimport int32_t, int64_t, uint32_t, uint64_t
from libc.stdlib cimport free, qsort, realloc
from libc.string cimport memcpy, memset

from dgl.flat._poll cimport poll
from dgl.flat.index._layout cimport (
    DOWN,
    NO_ROUTE_32,
    UP,
    Node,
    relax_floats,
    relax_floats_totals,
)
from dgl.routing._seeds cimport SeedRange, SeedTable
from dgl.routing.dijkstra._queue cimport add_keys, as_float, as_key
from dgl.routing.index._query cimport (
    FLOATS,
    INTEGERS_64,
    Climb,
    HierarchyQuery,
    Index,
    Side,
    allocate,
    check_node,
    common_count,
    free_side,
    key_at,
    no_route,
    out_of_range,
    search,
    start_from_table,
)

ctypedef fused stored_t:
    uint32_t
    double

ctypedef fused sum_t:
    int64_t
    double

cdef int64_t NO_SUM = <int64_t>1 << 53

cdef struct Reached:
    uint64_t rank
    uint64_t key

cdef struct ReachedList:
    Reached* items
    size_t size
    size_t capacity

cdef struct Column:  # a climb from a target
    uint32_t rank
    uint32_t depth
    size_t index  # of the target
    size_t shared  # how many ancestors it has in common with the column before it
    uint64_t* keys  # and then the totals

cdef struct Table:  # the columns' distances from their ancestors, by depth and then by column
    const Column* columns
    size_t count
    size_t stride
    const double* distances
    const double* totals
    double* best  # by column, for the climb at hand
    double* best_totals


cdef int by_rank(const void* a, const void* b) noexcept nogil:
    cdef uint64_t first = (<const Reached*>a).rank, second = (<const Reached*>b).rank
    return (first > second) - (first < second)


cdef int append(ReachedList* reached, size_t rank, uint64_t key) except -1 nogil:
    cdef Reached* items
    if reached.size == reached.capacity:
        items = <Reached*>realloc(reached.items, (2 * reached.size + 1024) * sizeof(Reached))
        if items == NULL:
            with gil:
                raise MemoryError
        reached.items, reached.capacity = items, 2 * reached.size + 1024
    reached.items[reached.size] = Reached(rank, key)
    reached.size += 1
    return 0


cdef int search_upward(
    const Index* index,
    const ReachedList* seeds,
    int direction,
    uint64_t* keys,
    ReachedList* reached,
) except -1 nogil:
    """List the seeds' ancestors with their upward distances. Both lists ascend by rank.

    `keys` has, by depth, the best offer so far to the ancestor that is yet to come there.
    """
    cdef size_t seed = 0, rank, depth, arc, above, parent, half = direction * index.arc_count
    cdef uint64_t key
    cdef int64_t steps = 0
    rank = seeds.items[0].rank if seeds.size else index.node_count
    while rank < index.node_count:
        depth = index.nodes[rank].depth
        check_node(index, rank, depth)
        key, keys[depth] = keys[depth], no_route(True)
        while seed < seeds.size and seeds.items[seed].rank == rank:
            key, seed = min(key, seeds.items[seed].key), seed + 1
        append(reached, rank, key)
        for arc in range(index.nodes[rank].first_arc, index.nodes[rank + 1].first_arc):
            above = index.arc_depth[arc]
            if above >= depth:
                return out_of_range()
            keys[above] = min(
                keys[above],
                add_keys(key, key_at(index.costs, half + arc, index.cost_type, True), True),
            )
        poll(&steps, 1 + index.nodes[rank + 1].first_arc - index.nodes[rank].first_arc)
        parent = index.nodes[rank].parent
        if parent <= rank:
            return out_of_range()
        # A seed that comes before the parent lies below it, and its own walk will lead there.
        rank = min(parent, seeds.items[seed].rank) if seed < seeds.size else parent
    return 0


cdef inline sum_t arc_cost(const stored_t* costs, size_t arc, sum_t none) noexcept nogil:
    """Where there is no route, it is `none` or more."""
    if stored_t is double:
        return <sum_t>costs[arc]
    elif sum_t is double:
        return <int32_t>costs[arc] + (none if costs[arc] >= NO_ROUTE_32 else 0)
    else:  # only NO_ROUTE_32 has bit 30
        return costs[arc] + (<int64_t>(costs[arc] >> 30) << 53)


cdef int sweep(
    const Index* index,
    const ReachedList* reached,
    const stored_t* costs,
    sum_t* by_depth,
    sum_t none,
    double* out,
) except -1 nogil:
    """Sums of integers are the quicker, since each node waits for its parent's."""
    cdef size_t node_count = index.node_count, rank = node_count, left = reached.size
    cdef size_t upcoming = reached.items[left - 1].rank if left else node_count
    cdef size_t arc, start, end = index.nodes[rank].first_arc, last = index.depth_count - 1
    cdef const uint32_t* depths = index.arc_depth
    cdef const Node* nodes = index.nodes
    cdef sum_t best
    if end > index.arc_count:
        return out_of_range()
    while rank:
        rank -= 1
        start, best = nodes[rank].first_arc, none
        if start > end or nodes[rank].depth > last or nodes[rank].position >= node_count:
            return out_of_range()
        if rank == upcoming:
            left -= 1
            if as_float(reached.items[left].key) < none:
                best = <sum_t>as_float(reached.items[left].key)
            upcoming = reached.items[left - 1].rank if left else node_count
        # A node has an arc or two, as a rule. Reading one twice is quicker than a branch on that.
        if start < end:
            best = min(best, by_depth[min(depths[start], last)] + arc_cost(costs, start, none))
            arc = end - 1
            best = min(best, by_depth[min(depths[arc], last)] + arc_cost(costs, arc, none))
            for arc in range(start + 1, end - 1):
                best = min(best, by_depth[min(depths[arc], last)] + arc_cost(costs, arc, none))
        by_depth[nodes[rank].depth], end = best, start
        out[nodes[rank].position] = <double>best + (0 if best < none else INFINITY)
    return 0


def to_all(
    HierarchyQuery query not None,
    SeedTable table not None,
    size_t waypoint,
    bint reverse,
    double[::1] out,
):
    """Every node's distance from the nearest seed of a waypoint, or in reverse to it."""
    cdef Index index = query.index
    cdef ReachedList seeds = ReachedList(NULL, 0, 0), reached = ReachedList(NULL, 0, 0)
    cdef uint64_t[::1] keys = np.full(index.depth_count, no_route(True), np.uint64)
    cdef double[::1] floats = np.zeros(index.depth_count)
    cdef int64_t[::1] sums = np.zeros(index.depth_count, np.int64)
    cdef int direction = UP if reverse else DOWN
    cdef size_t i, half
    cdef const double* costs
    cdef const uint32_t* words
    assert waypoint < table.count and <size_t>out.shape[0] == index.node_count
    assert index.cost_type != INTEGERS_64
    cdef SeedRange given = table.at(waypoint)
    try:
        with nogil:
            for i in range(given.count):
                if given.seeds[i].node >= index.node_count:
                    out_of_range()
                append(&seeds, index.rank[given.seeds[i].node], as_key(given.seeds[i].offset))
            if seeds.size:
                qsort(seeds.items, seeds.size, sizeof(Reached), by_rank)
            search_upward(&index, &seeds, 1 - direction, &keys[0], &reached)
            half = direction * index.arc_count
            if index.cost_type == FLOATS:
                costs = <const double*>index.costs + half
                sweep[double, double](&index, &reached, costs, &floats[0], INFINITY, &out[0])
            elif table.has_offsets:
                words = <const uint32_t*>index.costs + half
                sweep[uint32_t, double](&index, &reached, words, &floats[0], INFINITY, &out[0])
            else:
                words = <const uint32_t*>index.costs + half
                sweep[uint32_t, int64_t](&index, &reached, words, &sums[0], NO_SUM, &out[0])
    finally:
        free(seeds.items)
        free(reached.items)


def least_of_seeds(const double[::1] by_node, SeedTable waypoints not None, double[:] out):
    """Each waypoint's distance, from those of the nodes."""
    cdef size_t i, j
    cdef SeedRange found
    assert <size_t>out.shape[0] == waypoints.count
    with nogil:
        for i in range(waypoints.count):
            found, out[i] = waypoints.at(i), INFINITY
            for j in range(found.count):
                if found.seeds[j].node >= by_node.shape[0]:
                    out_of_range()
                out[i] = min(out[i], by_node[found.seeds[j].node] + found.seeds[j].offset)


cdef int columns_by_rank(const void* a, const void* b) noexcept nogil:
    cdef const Column* first = <const Column*>a
    cdef const Column* second = <const Column*>b
    if first.rank != second.rank:
        return 1 if first.rank > second.rank else -1
    return (first.index > second.index) - (first.index < second.index)


def to_many(
    HierarchyQuery query not None,
    SeedTable sources not None,
    SeedTable targets not None,
    double[:, :, :] out,
):
    """Fill a matrix. A cell of `out` is the distance, and perhaps the total."""
    cdef Index index = query.index
    cdef size_t layers = 1 + (index.arc_totals != NULL), count = 0, depths = 0, i, row, layer
    cdef Column* columns = <Column*>allocate(targets.first[targets.count] * sizeof(Column))
    cdef double[:, :, ::1] by_depth
    cdef double[:, ::1] best
    cdef Table table
    cdef Side side
    cdef int64_t steps = 0
    assert <size_t>out.shape[0] == sources.count and <size_t>out.shape[1] == targets.count
    assert <size_t>out.shape[2] == layers and index.cost_type != INTEGERS_64
    memset(&side, 0, sizeof(Side))
    try:
        with nogil:
            list_columns(&index, &side, targets, columns, &count)
        for i in range(count):
            depths = max(depths, <size_t>columns[i].depth + 1)
        # An odd number of cache lines in a row keeps the rows from evicting each other.
        by_depth = np.full((layers, depths, 8 * ((count + 7) // 8 | 1)), INFINITY)
        best = np.empty((2, count + 1))
        table = Table(
            columns,
            count,
            by_depth.shape[2],
            &by_depth[0, 0, 0],
            &by_depth[layers - 1, 0, 0],
            &best[0, 0],
            &best[1, 0],
        )
        with nogil:
            for i in range(count):
                depths = columns[i].depth + 1
                for layer in range(layers):
                    for row in range(depths):
                        by_depth[layer, row, i] = as_float(columns[i].keys[layer * depths + row])
            depths = by_depth.shape[1]
            for row in range(sources.count):
                for i in range(targets.count):
                    out[row, i, 0] = out[row, i, layers - 1] = INFINITY
                start_from_table(&index, &side, sources.at(row))
                search(&index, &side, UP, False)
                for layer in range(side.climb_count):
                    meet_columns(&index, side.climbs + layer, &table, depths)
                    for i in range(count):
                        if table.best[i] < out[row, columns[i].index, 0]:
                            out[row, columns[i].index, layers - 1] = table.best_totals[i]
                            out[row, columns[i].index, 0] = table.best[i]
                poll(&steps, 4 * (index.depth_count + count))
    finally:
        free_side(&side)
        for i in range(count):
            free(columns[i].keys)
        free(columns)


cdef int list_columns(
    const Index* index, Side* side, SeedTable targets, Column* columns, size_t* count
) except -1 nogil:
    """Climb from each target, and keep the climbs in postorder."""
    cdef size_t target, i, size
    cdef uint64_t* keys
    cdef Climb* climb
    cdef int64_t steps = 0
    for target in range(targets.count):
        start_from_table(index, side, targets.at(target))
        search(index, side, DOWN, False)
        for i in range(side.climb_count):
            climb = side.climbs + i
            size = (climb.depth + <size_t>1) * sizeof(double) * (1 + (climb.totals != NULL))
            keys = <uint64_t*>memcpy(allocate(size), climb.keys, size)
            columns[count[0]] = Column(climb.rank, climb.depth, target, 0, keys)
            count[0] += 1
        poll(&steps, 4 * index.depth_count)
    qsort(columns, count[0], sizeof(Column), columns_by_rank)
    for i in range(1, count[0]):
        columns[i].shared = common_count(index, columns[i - 1].rank, columns[i].rank)
    return 0


cdef int meet_columns(
    const Index* index, const Climb* climb, Table* table, size_t depth_count
) except -1 nogil:
    """Find the best way to each column. The higher the ancestor, the more columns lie below it."""
    cdef const Column* columns = table.columns
    cdef size_t start = 0, end, depth, i, cell
    cdef size_t shared_before = 0, shared_after = 0  # with the columns just outside that range
    cdef double distance
    for i in range(table.count):
        table.best[i] = INFINITY
        start += columns[i].rank < climb.rank
    end = start
    if start:
        shared_before = common_count(index, climb.rank, columns[start - 1].rank)
    if end < table.count:
        shared_after = common_count(index, climb.rank, columns[end].rank)
    for depth in reversed(range(min(<size_t>climb.depth + 1, depth_count))):
        while shared_before > depth:
            start -= 1
            shared_before = min(shared_before, columns[start].shared)  # which is 0 for the first
        while shared_after > depth:
            end += 1
            shared_after = min(shared_after, columns[end].shared) if end < table.count else 0
        distance, cell = as_float(climb.keys[depth]), depth * table.stride + start
        if start == end or distance == INFINITY:
            continue
        if climb.totals == NULL:
            relax_floats(table.best + start, table.distances + cell, distance, end - start)
        else:
            relax_floats_totals(
                table.best + start,
                table.distances + cell,
                distance,
                end - start,
                table.best_totals + start,
                table.totals + cell,
                climb.totals[depth],
            )
    return 0
