"""A minimum arborescence: Edmonds' algorithm, as in Tarjan's "Finding optimum branchings", 1977.

Each node takes its cheapest in-arc, and a cycle of such arcs is contracted to one node. The in-arcs
of a contracted node are merged skew heaps, whose keys are lowered lazily. That takes O(m log m),
amortized, and no recursion.

The arrays are ones that arcs.py has just built and checked. They are never a view of a file.
"""

import numpy as np

from libc.stdint cimport int64_t, uint8_t, uint32_t, uint64_t

from dgl.flat._poll cimport poll
from dgl.flat.traversal._disjoint_sets cimport find_representative

cdef uint32_t NONE = 0xFFFFFFFFU

# Integer weights come shifted to start at 0. Lowered keys then stay within 64 bits without a sign.
ctypedef fused weight_t:
    uint64_t
    double


cdef inline void push_down(
    weight_t* key, weight_t* pending, uint32_t* children, uint32_t arc
) noexcept nogil:
    """Lower the keys of an arc's two children in the heap by what is pending for its subtree."""
    cdef uint32_t child
    cdef size_t side
    for side in range(2):
        child = children[2 * <size_t>arc + side]
        if child != NONE:
            key[child] -= pending[arc]
            pending[child] += pending[arc]
    pending[arc] = 0


cdef uint32_t merge(
    weight_t* key, weight_t* pending, uint32_t* children, uint32_t one, uint32_t other
) noexcept nogil:
    """Merge two skew heaps of arcs, and return the cheapest arc, which is the new root."""
    cdef uint32_t top = NONE
    cdef uint32_t* link = &top
    while one != NONE and other != NONE:
        if key[other] < key[one] or (key[other] == key[one] and other < one):
            one, other = other, one
        push_down(key, pending, children, one)
        link[0] = one
        link = &children[2 * <size_t>one]
        one, link[1] = link[1], link[0]
    link[0] = other if one == NONE else one
    return top


def arborescence(
    Py_ssize_t node_count,
    const uint32_t[::1] sources,
    const uint32_t[::1] targets,
    weight_t[::1] key,
):
    """The arcs of a minimum arborescence, ascending. `key`, the weights, is used up.

    The root must have no in-arc, and must reach the source of every arc.
    """
    cdef Py_ssize_t arc_count = sources.shape[0], size = 2 * node_count, i
    assert targets.shape[0] == key.shape[0] == arc_count
    assert not arc_count or max(np.max(sources), np.max(targets)) < node_count
    taken_array = np.zeros(arc_count, np.uint8)
    cdef uint8_t[::1] taken = taken_array
    cdef weight_t[::1] pending = np.zeros_like(key)
    cdef uint32_t[::1] children = np.full(2 * arc_count, NONE, np.uint32)
    # Over the nodes, and then the cycles in the order that they were contracted:
    cdef uint32_t[::1] heap = np.full(size, NONE, np.uint32), chosen = np.array(heap)
    cdef uint32_t[::1] parent = np.array(heap), visit = np.array(heap)
    cdef uint32_t[::1] sets = np.arange(size, dtype=np.uint32)
    cdef uint32_t node, other, arc, cycle = <uint32_t>node_count
    cdef int64_t steps = 0
    with nogil:
        for i in range(arc_count):
            poll(&steps, 4)
            node = targets[i]
            heap[node] = merge(&key[0], &pending[0], &children[0], heap[node], <uint32_t>i)
        for i in range(node_count):
            node = <uint32_t>i
            while visit[node] == NONE and heap[node] != NONE:
                poll(&steps, 16)
                arc = heap[node]
                push_down(&key[0], &pending[0], &children[0], arc)
                heap[node] = merge(
                    &key[0],
                    &pending[0],
                    &children[0],
                    children[2 * <size_t>arc],
                    children[2 * <size_t>arc + 1],
                )
                other = find_representative(&sets[0], sources[arc])
                if other == node:
                    continue
                visit[node], chosen[node] = <uint32_t>i, arc
                if heap[node] != NONE:
                    key[heap[node]] -= key[arc]
                    pending[heap[node]] += key[arc]
                if visit[other] != i:
                    node = other
                    continue
                while node != cycle:
                    poll(&steps, 16)
                    parent[node] = sets[node] = cycle
                    heap[cycle] = merge(
                        &key[0], &pending[0], &children[0], heap[cycle], heap[node]
                    )
                    node = find_representative(&sets[0], sources[chosen[node]])
                cycle += 1
        # From the outermost cycle in: its arc replaces the choices of all that it enters.
        for i in range(<Py_ssize_t>cycle - 1, -1, -1):
            poll(&steps, 1)
            arc = chosen[i]
            if arc != NONE:
                taken[arc] = True
                node = targets[arc]
                while node != i:
                    chosen[node] = NONE
                    node = parent[node]
    return np.flatnonzero(taken_array)
