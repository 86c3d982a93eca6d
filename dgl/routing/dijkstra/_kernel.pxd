"""The state of Dijkstra's search, and its workspace."""

from libc.stdint cimport int64_t, uint8_t, uint32_t, uint64_t

from dgl.routing.dijkstra._queue cimport NO_NODE, Queue

# The caller has ruled out negative costs. Read without a sign, not even damage can make one.
ctypedef fused cost_t:
    uint32_t
    uint64_t
    float
    double

cdef enum CostType:
    INT32
    INT64
    FLOAT32
    FLOAT64

cdef struct Adjacency:  # one way of leaving a node: by its out-edges, or by its in-edges
    const uint32_t* first
    const uint32_t* node
    const uint32_t* slot  # NULL where an edge's place in `node` is its slot
    const uint8_t* barred  # by slot: the edge cannot be taken this way. NULL where all can

cdef struct Predecessor:
    uint32_t node
    uint32_t slot

cdef struct Meeting:  # the best route so far between two searches, and a node on it
    uint64_t key
    uint32_t node

cdef struct SearchState:
    Adjacency adjacencies[2]
    int adjacency_count
    const void* costs
    CostType cost_type  # integer costs are summed as floats if `queue.floats` says so
    const uint64_t* node_costs  # as keys, and UNREACHED for a closed node; or NULL
    size_t node_count
    size_t edge_count
    # The tentative distances as keys, complemented, so that fresh zero pages mean "unreached".
    uint64_t* labels
    Predecessor* predecessors  # NULL unless paths are wanted
    uint32_t* reached  # the nodes that have a label, so that clearing costs what the search did
    size_t reached_count
    uint32_t* settled  # in strict order only: the nodes as they were taken
    size_t scan_count
    size_t work  # the nodes scanned and the edges followed
    int64_t unpolled
    Queue queue

cdef class Workspace:
    cdef SearchState state
    cdef Predecessor* predecessors
    cdef uint32_t* settled
    cdef object arrays  # keeps alive what `state` points into
    cdef readonly size_t capacity

    cdef int check_node(self, uint32_t node) except -1

cdef CostType cost_type_of(costs) except *
cdef int advance(
    SearchState* state, uint64_t bound, const uint64_t* opposite, Meeting* meeting
) except -1 nogil
cdef int search_from_both_ends(
    SearchState* near, SearchState* far, Meeting* meeting
) except -1 nogil
cdef void reset(SearchState* state) noexcept nogil
cdef int restart(SearchState* state, uint32_t node) except -1 nogil
cdef uint64_t bound_of(limit, bint floats) except? 0
cpdef Workspace acquire(size_t capacity)
cpdef release(Workspace workspace)


cdef inline int add_seed(SearchState* state, uint32_t node, uint64_t key) noexcept nogil:
    """Give a node that is in range this distance, unless it has a lesser. Return whether it did."""
    cdef uint64_t old = state.labels[node]
    if ~key <= old:
        return False
    state.labels[node] = ~key
    state.reached[state.reached_count] = node
    state.reached_count += old == 0
    if state.predecessors != NULL:
        state.predecessors[node] = Predecessor(NO_NODE, 0)
    return True
