"""Distances to many nodes on the route index: by a sweep down all ranks, or as a matrix.

The sources search upward as far as they can. One pass down the ranks then gives each node the best
of its arcs, without a queue (Delling, Goldberg, Nowatzyk and Werneck, "PHAST: hardware-accelerated
shortest path trees", 2011). In that order a node's ancestors are the last nodes that were met at
each lesser depth, so the pass reads only one short array.

A matrix climbs once from each source and each target, and takes the least sum for each pair.

Distances are floats here. The caller knows that they hold these costs' sums.
"""

import numpy as np

from libc.math cimport INFINITY
from libc.stdint cimport int64_t, uint32_t, uint64_t
from libc.stdlib cimport free, qsort, realloc
from libc.string cimport memcpy, memset

from dgl.flat._poll cimport poll
from dgl.flat.index._layout cimport DOWN, UP, Node, least_sum
from dgl.routing._seeds cimport SeedRange, SeedTable
from dgl.routing.dijkstra._queue cimport add_keys, as_float, as_key
from dgl.routing.index._query cimport (
    FLOATS,
    INTEGERS_32,
    INTEGERS_64,
    Climb,
    CostType,
    HierarchyQuery,
    Index,
    Side,
    allocate,
    check_node,
    common_count,
    free_side,
    key_at,
    meeting_depth,
    no_route,
    out_of_range,
    search,
    start_from_table,
)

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
    uint64_t* keys
    double* totals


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


cdef inline int sweep(
    const Index* index,
    const ReachedList* reached,
    int direction,
    CostType cost_type,
    uint64_t* keys,
    double* out,
) except -1 nogil:
    cdef size_t rank = index.node_count, left = reached.size, half = direction * index.arc_count
    cdef size_t arc, start, end = index.nodes[rank].first_arc, depth_count = index.depth_count
    cdef size_t node_count = index.node_count
    cdef size_t upcoming = reached.items[left - 1].rank if left else rank
    cdef const uint32_t* arc_depth = index.arc_depth
    cdef const void* costs = index.costs
    cdef const Node* nodes = index.nodes
    cdef uint64_t key
    cdef size_t above
    if end > index.arc_count:
        return out_of_range()
    while rank:
        rank -= 1
        start, key = nodes[rank].first_arc, no_route(True)
        if start > end or nodes[rank].depth >= depth_count or nodes[rank].position >= node_count:
            return out_of_range()
        if rank == upcoming:
            left -= 1
            key = reached.items[left].key
            upcoming = reached.items[left - 1].rank if left else node_count
        for arc in range(start, end):
            above = arc_depth[arc]
            if above >= depth_count:
                return out_of_range()
            key = min(key, add_keys(keys[above], key_at(costs, half + arc, cost_type, True), True))
        keys[nodes[rank].depth], end = key, start
        out[nodes[rank].position] = as_float(key)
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
    cdef int direction = UP if reverse else DOWN
    cdef size_t i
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
            if index.cost_type == INTEGERS_32:  # a loop for each type, without tests of it
                sweep(&index, &reached, direction, INTEGERS_32, &keys[0], &out[0])
            else:
                sweep(&index, &reached, direction, FLOATS, &keys[0], &out[0])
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
    cdef bint has_totals = index.arc_totals != NULL
    cdef size_t count = 0, most = targets.first[targets.count], i, row, size
    cdef Column* columns = <Column*>allocate(most * sizeof(Column))
    cdef double[:, ::1] cells = np.empty((targets.count, 2))
    cdef Side side
    cdef Climb* climb
    cdef int64_t steps = 0
    assert <size_t>out.shape[0] == sources.count and <size_t>out.shape[1] == targets.count
    assert out.shape[2] == 1 + has_totals and index.cost_type != INTEGERS_64
    memset(&side, 0, sizeof(Side))
    try:
        with nogil:
            for row in range(targets.count):
                start_from_table(&index, &side, targets.at(row))
                search(&index, &side, DOWN, False)
                for i in range(side.climb_count):
                    climb, size = side.climbs + i, (side.climbs[i].depth + 1) * sizeof(double)
                    columns[count] = Column(
                        climb.rank,
                        climb.depth,
                        row,
                        0,
                        <uint64_t*>allocate(size << has_totals),
                        NULL,
                    )
                    memcpy(columns[count].keys, climb.keys, size << has_totals)  # the totals follow
                    columns[count].totals = <double*>columns[count].keys + climb.depth + 1
                    count += 1
                poll(&steps, 4 * index.depth_count)
            qsort(columns, count, sizeof(Column), columns_by_rank)
            for i in range(1, count):
                columns[i].shared = common_count(&index, columns[i - 1].rank, columns[i].rank)
            for row in range(sources.count):
                for i in range(targets.count):
                    cells[i, 0] = cells[i, 1] = INFINITY
                start_from_table(&index, &side, sources.at(row))
                search(&index, &side, UP, False)
                for i in range(side.climb_count):
                    meet_columns(&index, side.climbs + i, columns, count, &cells[0, 0])
                for i in range(targets.count):
                    out[row, i, has_totals] = cells[i, 1]
                    out[row, i, 0] = cells[i, 0]
                poll(&steps, 4 * (index.depth_count + count))
    finally:
        free_side(&side)
        for i in range(count):
            free(columns[i].keys)
        free(columns)


cdef int meet_columns(
    const Index* index, const Climb* climb, const Column* columns, size_t count, double* cells
) except -1 nogil:
    """The further a column lies from the climb in postorder, the fewer ancestors they share."""
    cdef size_t middle = 0, i, shared = 0
    while middle < count and columns[middle].rank < climb.rank:
        middle += 1
    for i in range(middle, count):
        if i == middle:
            shared = common_count(index, climb.rank, columns[i].rank)
        else:
            shared = min(shared, columns[i].shared)
        meet(climb, columns + i, shared, cells)
    for i in reversed(range(middle)):
        if i + 1 == middle:
            shared = common_count(index, climb.rank, columns[i].rank)
        else:
            shared = min(shared, columns[i + 1].shared)
        meet(climb, columns + i, shared, cells)
    return 0


cdef inline void meet(
    const Climb* climb, const Column* column, size_t shared, double* cells
) noexcept nogil:
    cdef size_t count = min(shared, <size_t>min(climb.depth, column.depth) + 1), depth
    cdef uint64_t key = least_sum(climb.keys, column.keys, count)
    cdef double* cell = cells + 2 * column.index
    if key < as_key(cell[0]):
        cell[0] = as_float(key)
        if climb.totals != NULL:
            depth = meeting_depth(climb.keys, column.keys, count, key, True)
            cell[1] = climb.totals[depth] + column.totals[depth]
