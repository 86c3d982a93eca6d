"""What another kernel needs to steer a depth-first or breadth-first search."""

from libc.stdint cimport uint32_t

cdef enum:
    SKIP = 0  # the arc is not taken
    TAKE = 1
    TAKE_AS_LEAF = 2  # its head joins the tree, but the search does not go on from there

cdef struct Visit:  # a node of the tree
    uint32_t node
    uint32_t parent  # the index of the visit that it was reached from
    uint32_t slot  # of the arc from there
    uint32_t next_out  # where its untried out-edges begin
    uint32_t next_in  # and its untried in-edges, where two-way edges are taken backward


cdef class ArcFilter:
    cdef bint needs_gil
    cdef bint sees_all_arcs  # those to nodes of the tree too, though its answer then has no effect

    cdef int judge(
        self, const Visit* visits, size_t visit, uint32_t slot, uint32_t head
    ) except -1 nogil
