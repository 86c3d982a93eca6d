"""What the route index's kernel shares with the plain search, which it runs on its core."""

from libc.stdint cimport int64_t, uint8_t, uint32_t, uint64_t

from dgl.routing._queue cimport Queue

# The caller has ruled out negative costs. Read without a sign, not even damage can make one.
ctypedef fused cost_t:
    uint32_t
    uint64_t
    float
    double

cdef struct Side:  # one way of leaving a node: by its out-edges, or by its in-edges
    const uint32_t* first
    const uint32_t* node
    const uint32_t* slot  # NULL where an edge's place in `node` is its slot
    const uint8_t* barred  # by slot; NULL where none is

cdef struct Arrival:
    uint32_t node
    uint32_t slot

cdef struct Meeting:
    uint64_t key
    uint32_t node

cdef struct State:
    Side sides[2]
    int side_count
    const void* costs
    int cost_size
    const uint64_t* fees  # the node costs, as keys; or NULL
    size_t node_count
    size_t edge_count
    uint64_t* labels  # complemented, so that fresh zero pages mean "unreached"
    Arrival* arrivals  # NULL unless paths are wanted
    uint32_t* reached  # the nodes that have a label, so that clearing costs what the search did
    size_t reached_count
    uint32_t* settled  # in strict order only: the nodes as they were taken
    size_t scan_count
    size_t work
    int64_t unpolled
    Queue queue

cdef class Frontier:
    cdef State state
    cdef Arrival* arrivals
    cdef uint32_t* settled
    cdef object arrays  # keeps alive what `state` points into
    cdef readonly size_t capacity

    cdef int check(self, uint32_t node) except -1

cdef const void* address(array, size_t count, size_t item_size) except? NULL
cdef int advance(
    State* state, uint64_t bound, const uint64_t* opposite, Meeting* meeting
) except -1 nogil
cdef int converge(State* near, State* far, Meeting* meeting) except -1 nogil
cdef void forget(State* state) noexcept nogil
cpdef Frontier borrow(size_t capacity)
cpdef give_back(Frontier frontier)
