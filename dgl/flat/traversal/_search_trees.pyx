"""Depth-first and breadth-first search from one root, in O(n + m).

The stack is an array, so the depth of a graph is no limit. `first` and `heads` are compressed
sparse rows that arcs.py has just built and checked. They are never a view of a file.
"""

import numpy as np

from libc.stdint cimport int64_t, uint8_t, uint32_t

from dgl.flat._poll cimport poll


def search_tree(
    const uint32_t[::1] first, const uint32_t[::1] heads, uint32_t root, bint depth_first
):
    """The tree's arcs, as places in `heads`, and its nodes in the order that they are finished."""
    cdef Py_ssize_t node_count = first.shape[0] - 1
    assert root < node_count and first[node_count] == heads.shape[0]
    tree_array, finished_array = np.empty((2, node_count), np.uint32)
    cdef uint32_t[::1] tree_arcs = tree_array, finished = finished_array
    cdef uint32_t[::1] pending = np.empty(node_count, np.uint32)
    cdef uint32_t[::1] next_arc = np.array(first)
    cdef uint8_t[::1] seen = np.zeros(node_count, np.uint8)
    cdef Py_ssize_t front = 0, back = 1, tree_size = 0, finished_count = 0
    cdef uint32_t node, arc
    cdef int64_t steps = 0
    with nogil:
        pending[0], seen[root] = root, True
        while front < back:  # pending[front:back] is a stack if `depth_first`, else a queue
            poll(&steps, 1)
            node = pending[back - 1 if depth_first else front]
            arc = next_arc[node]
            if arc == first[node + 1]:
                finished[finished_count] = node
                finished_count += 1
                back -= depth_first
                front += not depth_first
                continue
            next_arc[node] += 1
            if not seen[heads[arc]]:
                seen[heads[arc]] = True
                pending[back], tree_arcs[tree_size] = heads[arc], arc
                back += 1
                tree_size += 1
    return tree_array[:tree_size], finished_array[:finished_count]
