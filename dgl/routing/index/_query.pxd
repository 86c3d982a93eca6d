"""The route index as its two kernels see it, and the climb that begins every search on it.

dgl/flat/hierarchy.py describes the arrays. They may be a damaged file: every offset and index is
checked before it is used, and each step must lead to a higher rank, so no climb can go round.
"""

from libc.stdint cimport uint32_t

from dgl.routing._dijkstra cimport Frontier, State

cdef enum:
    UP = 0
    DOWN = 1

cdef class Ladder:
    cdef const uint32_t* rank
    cdef const uint32_t* first
    cdef const uint32_t* node
    cdef const uint32_t* parts
    cdef const void* costs
    cdef const void* table
    cdef size_t node_count, arc_count, top_count, core_count
    cdef size_t ceiling  # the lowest rank in the top or the core
    cdef int cost_size
    cdef bint floats
    cdef double width
    cdef object arrays

    cdef Frontier begin(self, int side, bint paths)
    cdef int seed(self, State* state, uint32_t position) except -1 nogil
    cdef int climb(self, State* state, size_t ceiling) except -1 nogil
    cdef int enter_core(self, State* state) except -1 nogil
    cdef int enter_top(self, State* state, int side) except -1 nogil

cdef int broken() except -1 nogil
