"""What the kernels that make records, or that call a clip, use of the reader."""

cimport cython
from libc.stdint cimport int64_t, uint8_t, uint32_t

from dgl.flat._values cimport Values

cdef struct ArcRef:  # an edge taken one way, with all that its record needs
    uint32_t slot
    uint32_t tail  # positions
    uint32_t head


@cython.final
cdef class Reader:
    cdef readonly object topology, costs
    cdef object edge_attrs, handle_at
    cdef size_t node_count, edge_count
    cdef bint allows_two_way
    cdef Values node_ids, edge_ids, cost_values
    cdef const uint32_t* out_first
    cdef const uint32_t* out_node
    cdef const uint32_t* out_row
    cdef const uint8_t* one_way
    cdef const uint8_t* tails
    # These are NULL in version 1, until a call needs them worked out.
    cdef const uint32_t* in_first
    cdef const uint32_t* in_node
    cdef const uint32_t* in_slot
    cdef const uint32_t* row_slot

    cdef object record(self, size_t slot, source_id, target_id)
    cdef object arc_record(self, ArcRef arc)
    cdef object arc_record_in(self, ArcRef arc, spare)
    cdef object node_id(self, size_t position)
    cdef object cost(self, size_t slot)
    cdef int64_t row_of(self, size_t slot) except -1
    cdef int64_t slot_of(self, size_t row) except -1
    cdef int64_t slot_from(self, size_t row, size_t position) except -1
    cdef int64_t source_of(self, size_t slot) except -1
    cdef void prefetch_edge(self, size_t slot) noexcept nogil
    cdef bint is_two_way(self, size_t slot) noexcept nogil
    cdef int need_in_edges(self) except -1
    cdef list list_edges(self, size_t position, bint inward, bint turned)

cdef int out_of_range() except -1 nogil
