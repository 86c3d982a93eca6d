"""Lines along edges and along parts of them, in the direction of travel.

The arrays may be a damaged file: every index is checked before it is used.
"""

import numpy as np

cimport cython
from libc.stdint cimport int64_t, uint32_t
from libc.stdlib cimport free, realloc
from libc.string cimport memcpy

from dgl.flat._arrays cimport address, prefetch
from dgl.flat._poll cimport poll
from dgl.flat._values cimport FLOAT64
from dgl.flat.spatial._shapes cimport (
    Cut,
    Line,
    Point,
    ShapeReader,
    Shapes,
    between,
    cut_at,
    is_located,
    node_point,
    open_line,
    open_stored,
    out_of_range,
    point_at,
    slot_of,
    stored_point,
)

cdef struct Vertex:
    Point point
    double height


@cython.final
cdef class LineBuilder:
    """It gathers points: as one line if `joins`, and else as a line for each part that is added."""

    cdef ShapeReader reader
    cdef const Shapes* shapes
    cdef Vertex* vertices
    cdef size_t count, capacity
    cdef bint joins
    cdef readonly bint has_gaps  # whether any point lacks coordinates

    def __cinit__(self, ShapeReader reader not None, bint joins):
        self.reader, self.shapes, self.joins = reader, &reader.shapes, joins

    def __dealloc__(self):
        free(self.vertices)

    def points(self, size_t dimensions):
        """All that have been gathered. A lone point comes twice, since a line has two."""
        cdef size_t count = self.count + (self.count == 1), i
        assert dimensions == 2 or dimensions == 3
        points = np.empty((count, dimensions))
        cdef double* out = <double*>address(points, count * dimensions, 8)
        cdef const Vertex* vertex
        for i in range(count):
            vertex = self.vertices + min(i, self.count - 1)
            out[i * dimensions], out[i * dimensions + 1] = vertex.point.x, vertex.point.y
            if dimensions == 3:
                out[3 * i + 2] = vertex.height
        return points

    def add_node(self, size_t position):
        self.add(Vertex(node_point(self.shapes, position), 0))

    def add_parts(self, rows, starts, ends):
        """Call `add_part` for each, and return how many points there were before and after each."""
        cdef size_t count = len(rows), i
        cdef const int64_t* row = <const int64_t*>address(rows, count, 8)
        cdef const double* start = <const double*>address(starts, count, 8)
        cdef const double* end = <const double*>address(ends, count, 8)
        firsts = np.full(count + 1, self.count, np.int64)
        cdef int64_t* first = <int64_t*>address(firsts, count + 1, 8)
        cdef int64_t unpolled = 0
        for i in range(count):
            self.add_part(row[i], start[i], end[i])
            first[i + 1] = self.count
            poll(&unpolled, first[i + 1] - first[i])
        return firsts

    cpdef int add_part(self, size_t row, double start, double end) except -1:
        """An edge from one fraction to another; backward if the second is the lower."""
        cdef Line line
        open_line(self.shapes, row, &line)
        return self.add_line(&line, start, end)

    def add_route(self, positions, rows, copy_arcs):
        """Whole edges. `rows` are the turn graph's: one beyond the graph's is a copy of an arc."""
        cdef size_t count = len(rows), m = self.shapes.edge_count, copy_count = len(copy_arcs), i
        cdef const uint32_t* nodes = <const uint32_t*>address(positions, count + 1, 4)
        cdef const uint32_t* route_rows = <const uint32_t*>address(rows, count, 4)
        cdef const uint32_t* copy_arc = <const uint32_t*>address(copy_arcs, copy_count, 4)
        cdef size_t row
        cdef bint is_backward, is_at_node = False
        cdef Line line
        for i in range(count if self.shapes.x.values.type == FLOAT64 else 0):  # to overlap reads
            prefetch(<const double*>self.shapes.x.values.items + nodes[i])
            prefetch(<const double*>self.shapes.y.values.items + nodes[i])
        for i in range(count):
            row = route_rows[i]
            if row >= m + copy_count:
                out_of_range()
            if not open_stored(self.shapes, row if row < m else copy_arc[row - m] >> 1, &line):
                if not is_at_node:
                    self.add(Vertex(node_point(self.shapes, nodes[i]), 0))
                self.add(Vertex(node_point(self.shapes, nodes[i + 1]), 0))
            elif row < m:
                is_backward = self.shapes.out_node[slot_of(self.shapes, row)] != nodes[i + 1]
                self.add_line(&line, is_backward, not is_backward)
            else:
                self.add_line(&line, copy_arc[row - m] & 1, 1 - (copy_arc[row - m] & 1))
            is_at_node = line.stored == NULL

    cdef int add_line(self, const Line* line, double start, double end) except -1:
        cdef Cut low = cut_at(line, min(start, end), self.shapes.lonlat)
        cdef Cut high = cut_at(line, max(start, end), self.shapes.lonlat)
        # The line's own points that lie strictly between the two cuts.
        cdef size_t first = low.segment + 1 + (low.share == 1), i
        cdef size_t after = max(high.segment + (high.share > 0), first)
        self.add(self.at_cut(line, low if start <= end else high))
        for i in range(first, after):
            self.add(vertex_at(line, i if start <= end else first + after - 1 - i))
        return self.add(self.at_cut(line, high if start <= end else low))

    cdef Vertex at_cut(self, const Line* line, Cut cut) noexcept:
        cdef Vertex a = vertex_at(line, cut.segment), b = vertex_at(line, cut.segment + 1)
        if cut.share == 0 or cut.share == 1:
            return b if cut.share else a
        return Vertex(
            between(a.point, b.point, cut.share, self.shapes.lonlat),
            a.height + cut.share * (b.height - a.height),
        )

    cdef inline int add(self, Vertex vertex) except -1:
        cdef Vertex* grown
        cdef Point last
        if self.joins and self.count:
            last = self.vertices[self.count - 1].point
            if last.x == vertex.point.x and last.y == vertex.point.y:
                return 0
        if self.count == self.capacity:
            grown = <Vertex*>realloc(self.vertices, (2 * self.capacity + 1024) * sizeof(Vertex))
            if grown == NULL:
                raise MemoryError
            self.vertices, self.capacity = grown, 2 * self.capacity + 1024
        self.vertices[self.count] = vertex
        self.count += 1
        self.has_gaps |= not is_located(vertex.point)
        return 0


cdef inline Vertex vertex_at(const Line* line, size_t index) noexcept:
    cdef Vertex vertex = Vertex(point_at(line, index), 0)
    if line.stored != NULL and line.point_size > sizeof(Point):
        memcpy(&vertex.height, stored_point(line, index) + sizeof(Point), sizeof(double))
    return vertex
