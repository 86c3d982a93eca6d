"""The route index as its two kernels see it, and the upward search that begins every query on it.

dgl/flat/hierarchy.py describes the arrays. They may be a damaged file: every offset and index is
checked before it is used, and each arc must lead to a higher rank, so no search can go round.
"""

cimport cython
from libc.stdint cimport uint32_t, uint64_t

from dgl.routing.dijkstra._kernel cimport CostType, SearchState, Workspace
from dgl.routing._seeds cimport SeedRange

cdef enum:
    UP = 0
    DOWN = 1


@cython.final
cdef class HierarchyQuery:
    cdef const uint32_t* rank
    cdef const uint32_t* first
    cdef const uint32_t* node
    cdef const uint32_t* children
    cdef const void* costs
    cdef const void* table
    cdef size_t node_count, arc_count, transit_count, core_count
    cdef size_t first_core_rank  # the lowest rank of the core, or of the transit nodes
    cdef CostType cost_type
    cdef size_t cost_size
    cdef bint has_float_costs
    cdef double bucket_width
    cdef object arrays

    cdef Workspace begin(self, int direction, bint floats, bint paths)
    cdef int seed(self, SearchState* state, uint32_t node, uint64_t key) except -1 nogil
    cdef int seed_from_list(self, SearchState* state, list seeds) except -1
    cdef int seed_from_table(self, SearchState* state, SeedRange seeds) except -1 nogil
    cdef int search_upward(self, SearchState* state, size_t end_rank) except -1 nogil
    cdef int enter_core(self, SearchState* state) except -1 nogil
    cdef int find_access_nodes(self, SearchState* state, int direction) except -1 nogil

cdef int out_of_range() except -1 nogil
