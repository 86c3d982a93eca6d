"""Distances to many nodes on the route index (PHAST: Delling, Goldberg, Nowatzyk and Werneck).

A source climbs as far as it can. One pass down the ranks then gives each node the best of its down
arcs, without a queue. For a matrix, the pass covers only the ranks above the targets, and carries
several sources at once, side by side in memory, so that the processor adds them in one step.

Distances are floats here. The caller knows that they hold these costs' sums.
"""

import numpy as np

from libc.math cimport INFINITY
from libc.stdint cimport int64_t, uint32_t, uint64_t

from dgl.algorithms._dijkstra cimport Frontier, State, advance, cost_t, forget
from dgl.algorithms._ladder cimport DOWN, UP, Ladder, broken
from dgl.algorithms._queue cimport UNREACHED, as_number
from dgl.flat._poll cimport poll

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
    cdef size_t node = slope.swept_count, arc, start, end = slope.first[node], other, lane
    cdef label_t best
    cdef double cost, way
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
            for lane in range(sizeof(label_t) // sizeof(double)):
                way = labels[other].lanes[lane] + cost
                best.lanes[lane] = best.lanes[lane] if best.lanes[lane] < way else way
        labels[node], end = best, start
    return 0


cdef int ascend(Ladder ladder, State* state) except -1 nogil:
    """Climb from the seeds, and search all of the core."""
    ladder.climb(state, ladder.core)
    if ladder.core < ladder.node_count:
        ladder.enter_core(state)
        while advance(state, UNREACHED, NULL, NULL):
            pass
    return 0


def to_all(
    Ladder ladder not None, Frontier frontier not None, const uint32_t[::1] sources, bint reverse
):
    """Every position's distance from the nearest source, or in reverse to it."""
    cdef size_t n = ladder.node_count, i
    cdef State* state = ladder.attach(frontier, DOWN if reverse else UP, False)
    cdef const uint32_t* first = ladder.first + (UP if reverse else DOWN) * n
    cdef Slope slope = Slope(first, ladder.node, n, ladder.arc_count, ladder.core)
    cdef One* labels = <One*>frontier.arrivals  # unused here, and its pages are ready
    result = np.empty(n)
    cdef double[::1] out = result
    with nogil:
        for i in range(<size_t>sources.shape[0]):
            ladder.seed(state, sources[i])
        ascend(ladder, state)
        for i in range(n):
            labels[i].lanes[0] = INFINITY
        for i in range(state.reached_count):
            labels[state.reached[i]].lanes[0] = distance(state, i)
        forget(state)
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
    return result


cdef inline double distance(State* state, size_t i) noexcept nogil:
    return as_number(~state.labels[state.reached[i]], state.queue.floats)


def above(Ladder ladder not None, Frontier frontier not None, const uint32_t[::1] targets):
    """The ranks from which a route can descend to a target, in no order."""
    cdef State* state = ladder.attach(frontier, DOWN, False)
    cdef Py_ssize_t i
    with nogil:
        for i in range(targets.shape[0]):
            ladder.seed(state, targets[i])
        ladder.climb(state, ladder.core)
    cdef uint32_t[::1] ranks = np.empty(state.reached_count, np.uint32)
    for i in range(ranks.shape[0]):
        ranks[i] = state.reached[i]
    forget(state)
    return ranks.base


def to_many(
    Ladder ladder not None,
    Frontier frontier not None,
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
    cdef State* state = ladder.attach(frontier, UP, False)
    cdef size_t count = first.shape[0] - 1, rows = sources.shape[0], row = 0
    cdef Slope slope = Slope(&first[0], &node[0], count, node.shape[0], count)
    cdef double[::1] labels = np.empty(count * (LANES if rows > 2 else 1))
    if (out.shape[0], out.shape[1]) != (sources.shape[0], targets.shape[0]):
        raise ValueError("the matrix does not fit its sources and targets")
    with nogil:
        while row < rows:
            if rows - row > 2:
                row += fill_rows(
                    ladder, state, sources[row:], &place[0], slope, &costs[0],
                    <Many*>&labels[0], targets, &out[row, 0],
                )
            else:
                row += fill_rows(
                    ladder, state, sources[row:], &place[0], slope, &costs[0],
                    <One*>&labels[0], targets, &out[row, 0],
                )
            poll(&state.unpolled, slope.arc_count + targets.shape[0])


cdef int fill_rows(
    Ladder ladder,
    State* state,
    const uint32_t[::1] sources,
    const uint32_t* place,
    Slope slope,
    const double* costs,
    label_t* labels,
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
        ascend(ladder, state)
        for i in range(state.reached_count):
            labels[place[state.reached[i]]].lanes[lane] = distance(state, i)
        forget(state)
    sweep(slope, costs, labels)
    for lane in range(rows):
        for i in range(columns):
            out[lane * columns + i] = labels[targets[i]].lanes[lane]
    return rows
