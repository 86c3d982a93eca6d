"""The route index as its kernels see it, and the upward search that begins every query on it.

dgl/flat/index describes the arrays. They may be a damaged file: every offset and index is checked
before it is used, and each step must lead to a lesser depth, so no search can go round.

Distances are *keys*, as in Dijkstra's kernel: the bits of floats, or else exact integers.
"""

cimport cython
from libc.math cimport INFINITY
from libc.stdint cimport int64_t, uint32_t, uint64_t

from dgl.flat.index._layout cimport NO_ROUTE_32, NO_ROUTE_64, NONE, Node
from dgl.routing._seeds cimport SeedRange
from dgl.routing.dijkstra._queue cimport as_key

cdef enum CostType:
    INTEGERS_32
    INTEGERS_64
    FLOATS

cdef struct Index:
    size_t node_count
    size_t arc_count
    size_t label_size
    size_t depth_count
    const uint32_t* rank
    const Node* nodes
    const uint32_t* arc_depth
    const uint32_t* arc_position
    const uint32_t* vias
    const void* costs
    const void* labels
    CostType cost_type
    bint floats  # the keys are floats
    const double* arc_totals  # these two are NULL unless a second column is summed
    const double* label_totals

cdef struct Start:  # a seed
    uint32_t rank
    uint32_t climb  # the index of the climb that it is a part of
    uint64_t key
    double total

cdef struct Entry:  # a node with a label that a climb reaches without one
    uint32_t rank
    uint32_t depth
    uint64_t key
    double total

cdef struct Climb:  # the search from one node and some of its ancestors, up to the root
    uint32_t rank
    uint32_t depth
    uint32_t entry_count
    size_t needed  # only the distances at lesser depths than this have to be final
    uint64_t* keys  # by depth
    double* totals  # by depth, or NULL
    uint32_t* predecessors  # by depth: the rank that the walk came from, or NONE. Or NULL
    Entry* entries

cdef struct Side:  # the searches from one waypoint, or to it
    Start* starts
    size_t start_count
    Climb* climbs
    size_t climb_count
    void* memory  # of the climbs' arrays

cdef struct Meeting:  # of a best route's upward and downward halves
    uint64_t key
    size_t climbs[2]
    size_t depth


@cython.final
cdef class HierarchyQuery:
    cdef Index index
    cdef bint has_float_costs, has_free_edges
    cdef object arrays

    cdef Index index_for(self, list sources, list targets) except *
    cdef object as_cost(self, const Index* index, uint64_t key, list sources, list targets)

cdef int out_of_range() except -1 nogil
cdef void* allocate(size_t size) except NULL nogil
cdef int start_from_list(const Index* index, Side* side, list seeds) except -1
cdef int start_from_table(const Index* index, Side* side, SeedRange seeds) except -1 nogil
cdef void free_side(Side* side) noexcept nogil
cdef int64_t common_count(const Index* index, size_t a, size_t b) except -1 nogil
cdef int search(const Index* index, Side* side, int direction, bint paths) except -1 nogil
cdef int connect(const Index* index, Side* sides, bint paths, Meeting* best) except -1 nogil


cdef inline uint64_t no_route(bint floats) noexcept nogil:
    """The key of no route. Any greater one means the same."""
    return as_key(INFINITY) if floats else NO_ROUTE_64


cdef inline uint64_t key_at(
    const void* costs, size_t i, CostType cost_type, bint floats
) noexcept nogil:
    """A stored cost as a key. Only 64-bit integers are ever summed as integers."""
    cdef uint64_t whole
    if cost_type == FLOATS:
        return (<const uint64_t*>costs)[i]
    if cost_type == INTEGERS_32:
        whole = (<const uint32_t*>costs)[i]
        return no_route(True) if whole >= NO_ROUTE_32 else as_key(<double><int64_t>whole)
    whole = min((<const uint64_t*>costs)[i], NO_ROUTE_64)
    if floats:
        return no_route(True) if whole == NO_ROUTE_64 else as_key(<double><int64_t>whole)
    return whole


cdef inline int check_node(const Index* index, size_t rank, size_t depth) except -1 nogil:
    """Make sure that the node has this depth, and that its arcs and its label are in range."""
    cdef const Node* node = index.nodes + rank
    if rank >= index.node_count or node.depth != depth or depth >= index.depth_count:
        return out_of_range()
    if node.first_arc > node[1].first_arc or node[1].first_arc > index.arc_count:
        return out_of_range()
    if node.label != NONE and node.label + depth >= index.label_size:
        return out_of_range()
    return 0


cdef inline int64_t ancestor_at(
    const Index* index, size_t rank, size_t depth, size_t wanted
) except -1 nogil:
    """The rank of a checked node's ancestor at a lesser depth. It is in range, but unchecked."""
    cdef size_t run_end
    while True:
        run_end = index.nodes[rank].run_end
        if not rank <= run_end < index.node_count:
            return out_of_range()
        if depth - wanted <= run_end - rank:
            return rank + depth - wanted
        depth -= run_end - rank + 1
        rank = index.nodes[run_end].parent
        if rank >= index.node_count:
            return out_of_range()
