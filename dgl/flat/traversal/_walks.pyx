"""Depth-first and breadth-first walks, and what one depth-first walk can tell.

Each takes O(n + m) and keeps its stack in an array, so the depth of a graph is no limit. Strong
components follow Tarjan (1972); bridges and articulation points, Hopcroft and Tarjan (1973).

`first` and `nodes` are compressed sparse rows that arcs.py has just built and checked. They are
never a view of a file.
"""

import numpy as np

from libc.stdint cimport int64_t, uint8_t, uint32_t

from dgl.flat._poll cimport poll

cdef uint32_t NONE = 0xFFFFFFFFU


def walk(const uint32_t[::1] first, const uint32_t[::1] nodes, uint32_t root, bint deep):
    """The places in `nodes` of the arcs by which a walk from the root first comes to each node,
    and the nodes in the order in which it is done with them.
    """
    cdef Py_ssize_t count = first.shape[0] - 1, head = 0, tail = 1, found = 0, done_count = 0
    if root >= count:
        raise ValueError("the root is out of range")
    chosen_array, done_array = np.empty((2, count), np.uint32)
    cdef uint32_t[::1] chosen = chosen_array, done = done_array
    cdef uint32_t[::1] pending = np.empty(count, np.uint32)
    cdef uint32_t[::1] cursor = np.array(first)
    cdef uint8_t[::1] seen = np.zeros(count, np.uint8)
    cdef uint32_t node, place
    cdef int64_t steps = 0
    with nogil:
        pending[0], seen[root] = root, True
        while head < tail:  # pending[head:tail] is a stack if `deep`, else a queue
            poll(&steps, 1)
            node = pending[tail - 1 if deep else head]
            place = cursor[node]
            if place == first[node + 1]:
                done[done_count] = node
                done_count += 1
                tail -= deep
                head += not deep
                continue
            cursor[node] += 1
            if not seen[nodes[place]]:
                seen[nodes[place]] = True
                pending[tail], chosen[found] = nodes[place], place
                tail += 1
                found += 1
    return chosen_array[:found], done_array[:done_count]


def strong_leaders(const uint32_t[::1] first, const uint32_t[::1] nodes):
    """For each node, one node of its strong component: the same for all of them."""
    cdef Py_ssize_t count = first.shape[0] - 1, depth, open_count = 0, root
    leader_array = np.full(count, NONE, np.uint32)
    cdef uint32_t[::1] leader = leader_array, cursor = np.array(first)
    cdef uint32_t[::1] number = np.zeros(count, np.uint32), low = np.empty(count, np.uint32)
    cdef uint32_t[::1] way = np.empty(count, np.uint32), unplaced = np.empty(count, np.uint32)
    cdef uint32_t node, other, clock = 0
    cdef int64_t steps = 0
    with nogil:
        for root in range(count):
            way[0], depth = <uint32_t>root, not number[root]
            while depth:
                poll(&steps, 1)
                node = way[depth - 1]
                if not number[node]:
                    clock += 1
                    number[node] = low[node] = clock
                    unplaced[open_count] = node
                    open_count += 1
                if cursor[node] < first[node + 1]:
                    other = nodes[cursor[node]]
                    if not number[other]:  # the arc is looked at again on the way back
                        way[depth] = other
                        depth += 1
                        continue
                    cursor[node] += 1
                    if leader[other] == NONE:
                        low[node] = min(low[node], low[other])
                    continue
                depth -= 1
                while low[node] == number[node] and leader[node] == NONE:
                    open_count -= 1
                    leader[unplaced[open_count]] = node
    return leader_array


def cuts(const uint32_t[::1] first, const uint32_t[::1] nodes, const uint32_t[::1] rows):
    """The rows of the bridges, and the articulation points, where every edge is two arcs."""
    cdef Py_ssize_t count = first.shape[0] - 1, depth, root, found = 0
    bridge_array, parts_array = np.empty(count, np.uint32), np.ones(count, np.uint8)
    cdef uint32_t[::1] bridges = bridge_array, cursor = np.array(first)
    cdef uint8_t[::1] parts = parts_array  # that a node's removal leaves, counted up to 2
    cdef uint32_t[::1] number = np.zeros(count, np.uint32), low = np.empty(count, np.uint32)
    cdef uint32_t[::1] way = np.empty(count, np.uint32), came_by = np.empty(count, np.uint32)
    cdef uint32_t node, other, place, clock = 0
    cdef int64_t steps = 0
    with nogil:
        for root in range(count):
            if number[root]:
                continue
            clock += 1
            number[root] = low[root] = clock
            way[0], came_by[0], parts[root], depth = <uint32_t>root, NONE, 0, 1
            while depth:
                poll(&steps, 1)
                node = way[depth - 1]
                place = cursor[node]
                if place < first[node + 1]:
                    cursor[node] += 1
                    other = nodes[place]
                    if not number[other]:
                        clock += 1
                        number[other] = low[other] = clock
                        way[depth], came_by[depth] = other, rows[place]
                        depth += 1
                    elif rows[place] != came_by[depth - 1]:
                        low[node] = min(low[node], number[other])
                    continue
                depth -= 1
                if depth:
                    other = way[depth - 1]
                    low[other] = min(low[other], low[node])
                    if low[node] >= number[other] and parts[other] < 2:
                        parts[other] += 1
                    if low[node] > number[other]:
                        bridges[found] = came_by[depth]
                        found += 1
    return np.sort(bridge_array[:found]), np.flatnonzero(parts_array == 2)
