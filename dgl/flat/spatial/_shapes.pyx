"""The reader of a graph's shapes that the spatial kernels share, and measuring in lon/lat."""

import numpy as np

cimport cython
from libc.stdint cimport uint8_t, uint32_t

from dgl.flat._arrays cimport address
from dgl.flat._values cimport FLOAT32, FLOAT64, INT32, INT64, open_values

from dgl.errors import damaged


cdef int out_of_range() except -1 nogil:
    with gil:
        raise damaged("an edge's line, or an entry of the spatial index, is out of range")


@cython.final
cdef class ShapeReader:
    """It never changes, so threads share it."""

    def __cinit__(self, topology, x, y, lines, drawn_backward, size_t dimensions, bint lonlat):
        cdef Shapes* shapes = &self.shapes
        cdef size_t n = topology.nodes.count, m = topology.edges.count
        assert dimensions == 2 or dimensions == 3
        self.arrays = [topology, lines, drawn_backward]
        shapes.node_count, shapes.edge_count = n, m
        shapes.out_first = <const uint32_t*>address(topology.out_first, n + 1, 4)
        shapes.out_node = <const uint32_t*>address(topology.out_node, m, 4)
        shapes.row_slot = <const uint32_t*>address(topology.row_slot, m, 4)
        shapes.point_size, shapes.lonlat = 8 * dimensions, lonlat
        if x is not None:
            self.arrays += open_axis(&shapes.x, x), open_axis(&shapes.y, y)
        if lines is not None:
            assert <size_t>len(lines) == m and drawn_backward is not None
            open_values(&shapes.lines, lines)
            shapes.drawn_backward = <const uint8_t*>address(drawn_backward, m, 1)


cdef tuple open_axis(Axis* axis, column):
    """Return the arrays that `axis` now points into."""
    values = column.values
    open_values(&axis.values, values)
    if axis.values.type not in (INT32, INT64, FLOAT32, FLOAT64):
        values = values.astype(float)
        open_values(&axis.values, values)
        assert axis.values.type == FLOAT64
    axis.missing = <const uint8_t*>address(column.missing, axis.values.count, 1)
    return values, column.missing


def scale_at(double latitude):
    """The metres in a degree east, and in a degree north."""
    cdef Point scale = metres_per_degree(latitude)
    return scale.x, scale.y


def local_distances(a, b, bint lonlat):
    """From each point `a[i]` to `b[i]`, as `local_distance`."""
    cdef size_t count = len(a), i
    a, b = np.ascontiguousarray(a[:, :2], float), np.ascontiguousarray(b[:, :2], float)
    distances = np.empty(count)
    cdef const Point* starts = <const Point*>address(a, 2 * count, 8)
    cdef const Point* ends = <const Point*>address(b, 2 * count, 8)
    cdef double* out = <double*>address(distances, count, 8)
    for i in range(count):
        out[i] = local_distance(starts[i], ends[i], lonlat)
    return distances
