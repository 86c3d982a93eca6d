"""The segment nearest to each point, by branch and bound in a packed R-tree.

Each box covers a run of segments or of smaller boxes. So the tree is built in one pass, but prunes
well only if segments that are close in the array are close in space. A query scales x and y by its
own factors: that is the metric of lon/lat around its point, in which a box still gives an exact
lower bound.

Kamel and Faloutsos, "On packing R-trees", 1993.
Roussopoulos, Kelley and Vincent, "Nearest neighbor queries", 1995.
"""

import numpy as np

from libc.math cimport INFINITY
from libc.stdint cimport int64_t

from dgl.flat._poll cimport poll

cdef enum:
    FANOUT = 16
    MAX_LEVELS = 18  # enough for 2**64 segments
    WORK_PER_POINT = 1000  # in the steps that `poll` counts

cdef struct NearestQuery:
    double x
    double y
    double x_scale  # the length of one unit of x
    double y_scale
    # The nearest segment so far:
    double squared_distance
    double fraction  # how far along it the nearest point is
    int64_t segment_id

cdef struct RTree:  # level 0 is the segments, and the highest level is one box
    const double* segments  # four numbers each: x and y of one end, and of the other
    const double* boxes  # four numbers each: the least x and y, and the greatest
    const int64_t* segment_ids
    Py_ssize_t first_box[MAX_LEVELS]  # by level, from level 1
    Py_ssize_t level_size[MAX_LEVELS]


def nearest_segments(
    const double[:, ::1] segments,
    const int64_t[::1] segment_ids,
    const double[:, ::1] points,
    bint lonlat,
):
    """For each point (x, y, x_scale, y_scale): the nearest segment's id, and the fraction along it.

    Of two segments that are as near, the lower id wins. The id is -1 if all distances overflow.
    With `lonlat`, x is a longitude, and the search also looks across the date line.
    """
    cdef RTree tree
    cdef int root_level = 0, level
    cdef Py_ssize_t i, box_count = 0
    cdef int64_t unpolled_work = 0
    if not (0 < len(segments) == len(segment_ids) and segments.shape[1] == points.shape[1] == 4):
        raise ValueError("the segments or the points have the wrong shape")
    tree.level_size[0] = segments.shape[0]
    while root_level == 0 or tree.level_size[root_level] > 1:
        root_level += 1
        assert root_level < MAX_LEVELS
        tree.first_box[root_level] = box_count
        tree.level_size[root_level] = (tree.level_size[root_level - 1] + FANOUT - 1) // FANOUT
        box_count += tree.level_size[root_level]
    empty_box = [INFINITY, INFINITY, -INFINITY, -INFINITY]
    cdef double[:, ::1] boxes = np.tile(empty_box, (box_count, 1))
    cdef int64_t[::1] nearest_ids = np.empty(points.shape[0], np.int64)
    cdef double[::1] fractions = np.empty(points.shape[0])
    cdef const double* child
    cdef NearestQuery query
    tree.segments, tree.boxes, tree.segment_ids = &segments[0, 0], &boxes[0, 0], &segment_ids[0]
    with nogil:
        for level in range(root_level):
            for i in range(tree.level_size[level]):
                if level == 0:
                    child = &segments[i, 0]
                else:
                    child = &boxes[tree.first_box[level] + i, 0]
                extend_box(&boxes[tree.first_box[level + 1] + i // FANOUT, 0], child)
        for i in range(points.shape[0]):
            query.x, query.y = points[i, 0], points[i, 1]
            query.x_scale, query.y_scale = points[i, 2], points[i, 3]
            query.squared_distance, query.fraction, query.segment_id = INFINITY, 0, -1
            search_box(&tree, &query, root_level, 0)
            if lonlat:
                query.x = points[i, 0] + 360
                search_box(&tree, &query, root_level, 0)
                query.x = points[i, 0] - 360
                search_box(&tree, &query, root_level, 0)
            nearest_ids[i], fractions[i] = query.segment_id, query.fraction
            poll(&unpolled_work, WORK_PER_POINT)
    return nearest_ids.base, fractions.base


cdef inline void extend_box(double* box, const double* child) noexcept nogil:
    """Make the box cover a segment or a smaller box, either of which is two points."""
    box[0] = min(box[0], child[0], child[2])
    box[1] = min(box[1], child[1], child[3])
    box[2] = max(box[2], child[0], child[2])
    box[3] = max(box[3], child[1], child[3])


cdef void search_box(
    const RTree* tree, NearestQuery* query, int level, Py_ssize_t box
) noexcept nogil:
    """Search a box's children, the nearest first, while they may hold a segment as near as any."""
    cdef Py_ssize_t first_child = box * FANOUT, i, nearest
    cdef Py_ssize_t child_count = min(tree.level_size[level - 1] - first_child, FANOUT)
    cdef double lower_bounds[FANOUT]  # infinite once that child has been searched
    cdef const double* children
    if level == 1:
        for i in range(first_child, first_child + child_count):
            try_segment(tree.segments + 4 * i, tree.segment_ids[i], query)
        return
    children = tree.boxes + 4 * (tree.first_box[level - 1] + first_child)
    for i in range(child_count):
        lower_bounds[i] = squared_distance_to_box(children + 4 * i, query)
    while True:
        nearest = 0
        for i in range(child_count):
            nearest = i if lower_bounds[i] < lower_bounds[nearest] else nearest
        if not lower_bounds[nearest] < INFINITY or lower_bounds[nearest] > query.squared_distance:
            return
        lower_bounds[nearest] = INFINITY
        search_box(tree, query, level - 1, first_child + nearest)


cdef inline double squared_distance_to_box(const double* box, NearestQuery* query) noexcept nogil:
    cdef double x = max(box[0] - query.x, query.x - box[2], 0.0) * query.x_scale
    cdef double y = max(box[1] - query.y, query.y - box[3], 0.0) * query.y_scale
    return x * x + y * y


cdef inline void try_segment(
    const double* ends, int64_t segment_id, NearestQuery* query
) noexcept nogil:
    """Project the query's point onto the segment, and keep that if it is the nearest so far."""
    # From the segment's first end, the point is at (x, y) and the other end at (dx, dy).
    cdef double x = (query.x - ends[0]) * query.x_scale
    cdef double y = (query.y - ends[1]) * query.y_scale
    cdef double dx = (ends[2] - ends[0]) * query.x_scale
    cdef double dy = (ends[3] - ends[1]) * query.y_scale
    cdef double squared_length = dx * dx + dy * dy
    cdef double fraction = 0
    if squared_length > 0:
        fraction = min(max((x * dx + y * dy) / squared_length, 0.0), 1.0)
    cdef double squared_distance = (x - fraction * dx) ** 2 + (y - fraction * dy) ** 2
    if squared_distance < query.squared_distance or (
        squared_distance == query.squared_distance and segment_id < query.segment_id
    ):
        query.squared_distance = squared_distance
        query.fraction, query.segment_id = fraction, segment_id
