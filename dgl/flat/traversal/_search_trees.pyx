"""Depth-first and breadth-first search from one root, trying each node's edges in order of row.

It takes time and memory in step with what it reaches. The stack is an array, so the depth of a
graph is no limit. The arrays may be a damaged file: every offset and index is checked before it is
used.
"""

import numpy as np

from libc.stdint cimport int64_t, uint8_t, uint32_t

from dgl.flat._arrays cimport address, prefetch
from dgl.flat._poll cimport poll

from dgl.errors import damaged

_VISIT = np.dtype([(name, "u4") for name in ("node", "parent", "slot", "next_out", "next_in")])

cdef enum:
    EXHAUSTED = 0
    PASSABLE = 1
    BARRED = 2  # an in-edge that is one-way, or a loop

cdef struct SparseRows:
    size_t node_count
    size_t edge_count
    const uint32_t* first
    const uint32_t* heads
    # Only where edges may be two-way:
    const uint32_t* rows
    const uint32_t* in_first
    const uint32_t* in_node
    const uint32_t* in_slot
    const uint8_t* one_way


cdef class ArcFilter:
    """Says which arcs a search may take. This one allows all."""

    cdef int judge(
        self, const Visit* visits, size_t visit, uint32_t slot, uint32_t head
    ) except -1 nogil:
        """SKIP, TAKE or TAKE_AS_LEAF, for an arc out of `visits[visit]`. All is in range."""
        return TAKE


cdef int out_of_range() except -1 nogil:
    with gil:
        raise damaged("an edge's offset or position is out of range")


def search_tree(
    first, heads, uint32_t root, bint depth_first, ArcFilter arcs=None, two_way_topology=None
):
    """The slots, tails and heads of the tree's arcs as they were taken, and its nodes as finished.

    `first` and `heads` are compressed sparse rows, and a place in `heads` is a slot. If they are
    those of a topology with two-way edges, that is given too.
    """
    cdef size_t n = len(first) - 1, m = len(heads), visit_count
    assert root < n
    cdef SparseRows graph = SparseRows(n, m, NULL, NULL, NULL, NULL, NULL, NULL, NULL)
    graph.first = <const uint32_t*>address(first, n + 1, 4)
    graph.heads = <const uint32_t*>address(heads, m, 4)
    if two_way_topology is not None:
        reverse = two_way_topology.reverse_adjacency
        graph.rows = <const uint32_t*>address(two_way_topology.out_row, m, 4)
        graph.in_first = <const uint32_t*>address(reverse.in_first, n + 1, 4)
        graph.in_node = <const uint32_t*>address(reverse.in_node, m, 4)
        graph.in_slot = <const uint32_t*>address(reverse.in_slot, m, 4)
        graph.one_way = <const uint8_t*>address(two_way_topology.one_way, m, 1)
    visit_array, finished_array = np.empty(n, _VISIT), np.empty(n, np.uint32)
    cdef Visit[::1] visits = visit_array
    cdef uint32_t[::1] finished = finished_array
    cdef uint8_t[::1] seen = np.zeros(n, np.uint8)
    arcs = ArcFilter() if arcs is None else arcs
    if arcs.needs_gil:
        visit_count = search(graph, root, depth_first, arcs, &visits[0], &seen[0], &finished[0])
    else:
        with nogil:
            visit_count = search(graph, root, depth_first, arcs, &visits[0], &seen[0], &finished[0])
    cdef uint32_t[:, ::1] tree = np.empty((3, visit_count - 1), np.uint32)
    cdef size_t i
    for i in range(1, visit_count):
        tree[0, i - 1], tree[2, i - 1] = visits[i].slot, visits[i].node
        tree[1, i - 1] = visits[visits[i].parent].node
    return *tree.base, finished_array[:visit_count]


cdef int64_t search(
    SparseRows graph,
    uint32_t root,
    bint depth_first,
    ArcFilter arcs,
    Visit* visits,
    uint8_t* seen,
    uint32_t* finished,
) except -1 nogil:
    """Return the number of visits."""
    cdef size_t current = 0, count = 1, finished_count = 0, work = 0
    cdef uint32_t slot = 0, head = 0
    cdef int found, verdict
    cdef int64_t steps = 0
    visits[0], seen[root] = new_visit(&graph, root, 0, 0, False), True
    while finished_count < count:
        poll(&steps, 1)
        found = next_arc(&graph, &visits[current], &slot, &head)
        if found == EXHAUSTED:
            finished[finished_count] = visits[current].node
            finished_count += 1
            current = visits[current].parent if depth_first else current + 1
            continue
        work += 1
        if work > 2 * graph.edge_count:  # so the nodes' ranges of edges overlap
            out_of_range()
        if found == BARRED or (seen[head] and not arcs.sees_all_arcs):
            continue
        verdict = arcs.judge(visits, current, slot, head)
        if verdict != SKIP and not seen[head]:
            seen[head] = True
            visits[count] = new_visit(&graph, head, current, slot, verdict == TAKE_AS_LEAF)
            current = count if depth_first else current
            count += 1
    return count


cdef inline Visit new_visit(
    const SparseRows* graph, uint32_t node, size_t parent, uint32_t slot, bint is_leaf
) noexcept nogil:
    cdef uint32_t next_in = 0 if graph.in_first == NULL else graph.in_first[node + is_leaf]
    prefetch(graph.heads + graph.first[node])  # a wild address does no harm here
    return Visit(node, <uint32_t>parent, slot, graph.first[node + is_leaf], next_in)


cdef inline int next_arc(
    const SparseRows* graph, Visit* visit, uint32_t* slot, uint32_t* head
) except -1 nogil:
    """Move on to the node's next untried edge, and give its slot and its other end."""
    cdef uint32_t node = visit.node, in_slot
    cdef bint has_out = visit.next_out < graph.first[node + 1]
    if has_out and visit.next_out >= graph.edge_count:
        return out_of_range()
    if graph.in_first != NULL and visit.next_in < graph.in_first[node + 1]:
        if visit.next_in >= graph.edge_count or graph.in_slot[visit.next_in] >= graph.edge_count:
            return out_of_range()
        in_slot = graph.in_slot[visit.next_in]
        if not has_out or graph.rows[in_slot] < graph.rows[visit.next_out]:
            slot[0], head[0] = in_slot, graph.in_node[visit.next_in]
            visit.next_in += 1
            if head[0] == node or (graph.one_way != NULL and graph.one_way[in_slot]):
                return BARRED
            return PASSABLE if head[0] < graph.node_count else out_of_range()
    if not has_out:
        return EXHAUSTED
    slot[0], head[0] = visit.next_out, graph.heads[visit.next_out]
    visit.next_out += 1
    return PASSABLE if head[0] < graph.node_count else out_of_range()
