"""Bridges and articulation points in one depth-first search, in O(n + m).

The method is that of Hopcroft and Tarjan, "Efficient algorithms for graph manipulation", 1973. The
stack is an array, so the depth of a graph is no limit. `first` and `heads` are compressed sparse
rows that arcs.py has just built and checked. They are never a view of a file.
"""

import numpy as np

from libc.stdint cimport int64_t, uint8_t, uint32_t

from dgl.flat._poll cimport poll

cdef uint32_t NO_EDGE = 0xFFFFFFFFU


def bridges_and_articulation_points(
    const uint32_t[::1] first, const uint32_t[::1] heads, const uint32_t[::1] rows
):
    """Rows and positions, both ascending. Each edge must be given as two opposite arcs."""
    cdef Py_ssize_t count = first.shape[0] - 1, depth, root, bridge_count = 0
    assert first[count] == heads.shape[0] == rows.shape[0]
    bridge_array, parts_array = np.empty(count, np.uint32), np.ones(count, np.uint8)
    cdef uint32_t[::1] bridges = bridge_array, next_arc = np.array(first)
    cdef uint8_t[::1] parts = parts_array  # that a node's removal leaves, counted up to 2
    cdef uint32_t[::1] preorder = np.zeros(count, np.uint32), low_link = np.empty(count, np.uint32)
    cdef uint32_t[::1] path = np.empty(count, np.uint32), came_by = np.empty(count, np.uint32)
    cdef uint32_t node, head, parent, arc, clock = 0
    cdef int64_t steps = 0
    with nogil:
        for root in range(count):
            if preorder[root]:
                continue
            clock += 1
            preorder[root] = low_link[root] = clock
            path[0], came_by[0], parts[root], depth = <uint32_t>root, NO_EDGE, 0, 1
            while depth:
                poll(&steps, 1)
                node = path[depth - 1]
                arc = next_arc[node]
                if arc < first[node + 1]:
                    next_arc[node] += 1
                    head = heads[arc]
                    if not preorder[head]:
                        clock += 1
                        preorder[head] = low_link[head] = clock
                        path[depth], came_by[depth] = head, rows[arc]
                        depth += 1
                    elif rows[arc] != came_by[depth - 1]:
                        low_link[node] = min(low_link[node], preorder[head])
                    continue
                depth -= 1
                if depth:
                    parent = path[depth - 1]
                    low_link[parent] = min(low_link[parent], low_link[node])
                    if low_link[node] >= preorder[parent] and parts[parent] < 2:
                        parts[parent] += 1
                    if low_link[node] > preorder[parent]:
                        bridges[bridge_count] = came_by[depth]
                        bridge_count += 1
    return np.sort(bridge_array[:bridge_count]), np.flatnonzero(parts_array == 2)
