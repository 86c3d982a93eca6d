"""The segment nearest to each point, through a packed tree of boxes.

Each box covers a run of segments or of smaller boxes, so the tree is built in one pass and is as
good as the segments' order is local. A query weighs x and y by its own factors: that is the metric
of lon/lat around the point, in which a box still gives an exact lower bound. Its input is private.
"""

import numpy as np

from libc.math cimport INFINITY
from libc.stdint cimport int64_t

from dgl.flat._poll cimport poll

cdef enum:
    FAN = 16

cdef struct Query:
    double x
    double y
    double across  # what a unit of x counts
    double along
    double best  # the least squared distance so far
    double share
    int64_t segment

cdef struct Tree:
    const double* segments  # x and y of one end, and of the other
    const double* boxes  # least x and y, and greatest
    const int64_t* numbers  # of the segments; of two as near, the lower counts
    Py_ssize_t starts[18]  # of each level's boxes, from level 1
    Py_ssize_t counts[18]  # level 0 is the segments


cdef void descend(const Tree* tree, Query* query, int level, Py_ssize_t box) noexcept nogil:
    cdef Py_ssize_t first = box * FAN, count = min(tree.counts[level - 1] - first, FAN), i, near
    cdef double bounds[FAN]
    cdef const double* child
    cdef double x, y
    for i in range(count):
        if level == 1:
            measure(tree.segments + 4 * (first + i), tree.numbers[first + i], query)
            continue
        child = tree.boxes + 4 * (tree.starts[level - 1] + first + i)
        x = max(child[0] - query.x, query.x - child[2], 0.0) * query.across
        y = max(child[1] - query.y, query.y - child[3], 0.0) * query.along
        bounds[i] = x * x + y * y
    while level > 1:
        near = 0
        for i in range(count):
            near = i if bounds[i] < bounds[near] else near
        if not bounds[near] < INFINITY or bounds[near] > query.best:
            return
        bounds[near] = INFINITY
        descend(tree, query, level - 1, first + near)


cdef inline void measure(const double* ends, int64_t number, Query* query) noexcept nogil:
    cdef double x = (query.x - ends[0]) * query.across, y = (query.y - ends[1]) * query.along
    cdef double dx = (ends[2] - ends[0]) * query.across, dy = (ends[3] - ends[1]) * query.along
    cdef double length = dx * dx + dy * dy
    cdef double share = min(max((x * dx + y * dy) / length, 0.0), 1.0) if length > 0 else 0.0
    cdef double gap = (x - share * dx) ** 2 + (y - share * dy) ** 2
    if gap < query.best or (gap == query.best and number < query.segment):
        query.best, query.share, query.segment = gap, share, number


def nearest(
    double[:, ::1] segments, const int64_t[::1] numbers, const double[:, ::1] points, bint wraps
):
    """For each (x, y, across, along): a segment's number or -1, and how far along that it is.

    With `wraps`, x is a longitude.
    """
    cdef Tree tree
    cdef int top = 0, turn
    cdef Py_ssize_t i, total = 0
    cdef int64_t steps = 0
    if not (0 < len(segments) == len(numbers) and segments.shape[1] == points.shape[1] == 4):
        raise ValueError("the segments or the points have the wrong shape")
    tree.counts[0] = segments.shape[0]
    while not top or tree.counts[top] > 1:
        top += 1
        tree.starts[top], tree.counts[top] = total, (tree.counts[top - 1] + FAN - 1) // FAN
        total += tree.counts[top]
    cdef double[:, ::1] boxes = np.tile([INFINITY, INFINITY, -INFINITY, -INFINITY], (total, 1))
    cdef int64_t[::1] found = np.empty(points.shape[0], np.int64)
    cdef double[::1] shares = np.empty(points.shape[0])
    cdef Query query
    tree.segments, tree.boxes, tree.numbers = &segments[0, 0], &boxes[0, 0], &numbers[0]
    with nogil:
        for turn in range(top):
            for i in range(tree.counts[turn]):
                widen(
                    &boxes[tree.starts[turn + 1] + i // FAN, 0],
                    &boxes[tree.starts[turn] + i, 0] if turn else &segments[i, 0],
                )
        for i in range(points.shape[0]):
            query = Query(points[i, 0], points[i, 1], points[i, 2], points[i, 3], INFINITY, 0, -1)
            for turn in range(3 if wraps else 1):
                query.x = points[i, 0] + 360 * (turn if turn < 2 else -1)
                descend(&tree, &query, top, 0)
            found[i], shares[i] = query.segment, query.share
            poll(&steps, 1000)
    return found.base, shares.base


cdef inline void widen(double* box, const double* other) noexcept nogil:
    box[0], box[1] = min(box[0], other[0], other[2]), min(box[1], other[1], other[3])
    box[2], box[3] = max(box[2], other[0], other[2]), max(box[3], other[1], other[3])
