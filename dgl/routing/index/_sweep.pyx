"""Distances to many nodes on the route index (PHAST: Delling, Goldberg, Nowatzyk and Werneck).

A source climbs as far as it can. One pass down the ranks then gives each node the best of its down
arcs, without a queue. For a matrix, the pass covers only the ranks above the targets, and carries
several sources at once, side by side in memory, so that the processor adds them in one step.

Distances are floats here. The caller knows that they hold these costs' sums.
"""

import numpy as np

from libc.math cimport INFINITY
from libc.stdint cimport int32_t, int64_t, uint32_t, uint64_t

from dgl.routing._dijkstra cimport Frontier, State, advance, cost_t, forget, give_back
from dgl.routing.index._query cimport DOWN, UP, Ladder, broken
from dgl.routing._queue cimport UNREACHED, as_number
from dgl.flat._poll cimport poll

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
    LANES = 16

cdef struct One:
    double lanes[1]

cdef struct Many:
    double lanes[LANES]

ctypedef fused label_t:
    One
    Many

cdef struct Slope:  # arcs to sweep, by their lower ends
    const uint32_t* first
    const uint32_t* node
    size_t node_count
    size_t arc_count
    size_t swept_count  # the nodes from here on are the core


cdef int sweep(Slope slope, const cost_t* costs, label_t* labels) except -1 nogil:
    cdef size_t node = slope.swept_count, arc, start, end = slope.first[node], other
    cdef label_t best
    cdef double cost
    if end > slope.arc_count:
        return broken()
    while node:
        node -= 1
        start, best = slope.first[node], labels[node]
        if start > end:
            return broken()
        for arc in range(start, end):
            other = slope.node[arc]
            if other >= slope.node_count:
                return broken()
            cost = <int64_t>costs[arc] if cost_t is uint64_t else costs[arc]
            relax(best.lanes, labels[other].lanes, cost, sizeof(label_t) // sizeof(double))
        labels[node], end = best, start
    return 0


cdef int ascend(Ladder ladder, State* state, size_t ceiling) except -1 nogil:
    """Climb from the seeds, and search all of the core."""
    ladder.climb(state, ceiling)
    if ladder.core_count:
        ladder.enter_core(state)
        while advance(state, UNREACHED, NULL, NULL):
            pass
    return 0


cdef int cross_top(Ladder ladder, State* state, double* top) except -1 nogil:
    """Every distance to the top, by the table's rows for the gates that a climb has reached."""
    cdef size_t count = ladder.top_count, i, row
    cdef double start
    ladder.enter_top(state, UP)
    for i in range(count):
        top[i] = INFINITY
    for i in range(state.queue.heap.size):
        row = state.queue.heap.items[i].node * count
        start = as_number(state.queue.heap.items[i].key, ladder.floats)
        if ladder.floats and ladder.cost_size == 4:
            lower(top, count, start, <const float*>ladder.table + row)
        elif ladder.floats:
            lower(top, count, start, <const double*>ladder.table + row)
        elif ladder.cost_size == 4:
            lower(top, count, start, <const uint32_t*>ladder.table + row)
        else:
            lower(top, count, start, <const uint64_t*>ladder.table + row)
    return 0


cdef inline void lower(double* top, size_t count, double start, const cost_t* row) noexcept nogil:
    cdef size_t i
    cdef double way
    for i in range(count):
        if cost_t is uint32_t:
            way = <int32_t>row[i]
        elif cost_t is uint64_t:
            way = <int64_t>row[i]
        else:
            way = row[i]
        way = (start + way) + (INFINITY if way < 0 else 0.0)
        top[i] = top[i] if top[i] < way else way


def to_all(Ladder ladder not None, const uint32_t[::1] sources, bint reverse):
    """Every position's distance from the nearest source, or in reverse to it."""
    cdef size_t n = ladder.node_count, i
    cdef Frontier frontier = ladder.begin(DOWN if reverse else UP, False)
    cdef State* state = &frontier.state
    cdef const uint32_t* first = ladder.first + (UP if reverse else DOWN) * n
    cdef Slope slope = Slope(first, ladder.node, n, ladder.arc_count, n - ladder.core_count)
    cdef One* labels = <One*>frontier.arrivals  # unused here, and its pages are ready
    result = np.empty(n)
    cdef double[::1] out = result
    with nogil:
        for i in range(<size_t>sources.shape[0]):
            ladder.seed(state, sources[i])
        ascend(ladder, state, slope.swept_count)
        for i in range(n):
            labels[i].lanes[0] = INFINITY
        for i in range(state.reached_count):
            labels[state.reached[i]].lanes[0] = distance(state, i)
        if ladder.floats and ladder.cost_size == 4:
            sweep(slope, <const float*>ladder.costs, labels)
        elif ladder.floats:
            sweep(slope, <const double*>ladder.costs, labels)
        elif ladder.cost_size == 4:
            sweep(slope, <const uint32_t*>ladder.costs, labels)
        else:
            sweep(slope, <const uint64_t*>ladder.costs, labels)
        for i in range(n):
            if ladder.rank[i] >= n:
                broken()
            out[i] = labels[ladder.rank[i]].lanes[0]
    give_back(frontier)
    return result


cdef inline double distance(State* state, size_t i) noexcept nogil:
    return as_number(~state.labels[state.reached[i]], state.queue.floats)


def above(Ladder ladder not None, const uint32_t[::1] targets):
    """The ranks from which a route can descend to a target, up to the first in the top."""
    cdef Frontier frontier = ladder.begin(DOWN, False)
    cdef State* state = &frontier.state
    cdef Py_ssize_t i
    with nogil:
        for i in range(targets.shape[0]):
            ladder.seed(state, targets[i])
        ladder.climb(state, ladder.ceiling)
    cdef uint32_t[::1] ranks = np.empty(state.reached_count, np.uint32)
    for i in range(ranks.shape[0]):
        ranks[i] = state.reached[i]
    give_back(frontier)
    return ranks.base


def to_many(
    Ladder ladder not None,
    const uint32_t[::1] sources,
    const uint32_t[::1] place,
    const uint32_t[::1] first,
    const uint32_t[::1] node,
    const double[::1] costs,
    const uint32_t[::1] targets,
    double[:, ::1] out,
):
    """Fill a matrix by sweeping a private copy of some down arcs.

    `place` gives each rank's number in the copy, from 1; 0 is for all that are not in it. `first`,
    `node` and `targets` use those numbers.
    """
    cdef Frontier frontier = ladder.begin(UP, False)
    cdef State* state = &frontier.state
    cdef size_t count = first.shape[0] - 1, rows = sources.shape[0], row = 0
    cdef Slope slope = Slope(&first[0], &node[0], count, node.shape[0], count)
    cdef double[::1] labels = np.empty(count * (LANES if rows > 2 else 1))
    cdef double[::1] top = np.empty(ladder.top_count)
    if (out.shape[0], out.shape[1]) != (sources.shape[0], targets.shape[0]):
        raise ValueError("the matrix does not fit its sources and targets")
    with nogil:
        while row < rows:
            if rows - row > 2:
                row += fill_rows(
                    ladder, state, sources[row:], &place[0], slope, &costs[0],
                    <Many*>&labels[0], &top[0], targets, &out[row, 0],
                )
            else:
                row += fill_rows(
                    ladder, state, sources[row:], &place[0], slope, &costs[0],
                    <One*>&labels[0], &top[0], targets, &out[row, 0],
                )
            poll(&state.unpolled, slope.arc_count + targets.shape[0])
    give_back(frontier)


cdef int fill_rows(
    Ladder ladder,
    State* state,
    const uint32_t[::1] sources,
    const uint32_t* place,
    Slope slope,
    const double* costs,
    label_t* labels,
    double* top,
    const uint32_t[::1] targets,
    double* out,
) except -1 nogil:
    """Fill as many rows as one sweep carries, and return their number."""
    cdef size_t width = sizeof(label_t) // sizeof(double), columns = targets.shape[0], lane, i
    cdef size_t rows = min(width, <size_t>sources.shape[0])
    for i in range(slope.node_count):
        for lane in range(width):
            labels[i].lanes[lane] = INFINITY
    for lane in range(rows):
        ladder.seed(state, sources[lane])
        ascend(ladder, state, ladder.ceiling)
        for i in range(state.reached_count):
            labels[place[state.reached[i]]].lanes[lane] = distance(state, i)
        if ladder.top_count:
            cross_top(ladder, state, top)
            for i in range(ladder.top_count):
                labels[place[ladder.ceiling + i]].lanes[lane] = top[i]
        forget(state)
    sweep(slope, costs, labels)
    for lane in range(rows):
        for i in range(columns):
            out[lane * columns + i] = labels[targets[i]].lanes[lane]
    return rows
