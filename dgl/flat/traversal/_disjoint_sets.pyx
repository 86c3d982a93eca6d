"""The loop of Kruskal's algorithm, which also finds weak components."""

import numpy as np

from libc.stdint cimport int64_t, uint8_t, uint32_t

from dgl.flat._poll cimport poll


def unite(Py_ssize_t node_count, const uint32_t[::1] sources, const uint32_t[::1] targets):
    """Take the edges in turn. Return which of them joined two sets, and each node's representative.

    That is the lowest node of its set.
    """
    assert sources.shape[0] == targets.shape[0]
    joined_array = np.zeros(sources.shape[0], np.uint8)
    parent_array = np.arange(node_count, dtype=np.uint32)
    cdef uint8_t[::1] joined = joined_array
    cdef uint32_t[::1] parent = parent_array
    cdef uint32_t one, other
    cdef Py_ssize_t i
    cdef int64_t steps = 0
    with nogil:
        for i in range(sources.shape[0]):
            poll(&steps, 1)
            assert sources[i] < node_count and targets[i] < node_count
            one = find_representative(&parent[0], sources[i])
            other = find_representative(&parent[0], targets[i])
            parent[max(one, other)] = min(one, other)
            joined[i] = one != other
        for i in range(node_count):
            parent[i] = parent[parent[i]]  # a parent is never above its node, so it is final
    return joined_array.view(bool), parent_array
