"""A topological order, by the method of Arthur Kahn, "Topological sorting of large networks", 1962.

The caller has made the arrays, and they are in range.
"""

import numpy as np

from libc.stdint cimport int64_t, uint32_t

from dgl.flat._arrays cimport address
from dgl.flat._poll cimport poll_and_report


def kahn_order(first_array, head_array, report):
    """The nodes, each after all that lead to it. Those on a cycle, or below one, are left out."""
    cdef size_t n = len(first_array) - 1, m = len(head_array), taken = 0, queued = 0, node, arc
    order, in_degrees = np.empty(n + 1, np.uint32), np.zeros(n, np.uint32)
    cdef const uint32_t* first = <const uint32_t*>address(first_array, n + 1, 4)
    cdef const uint32_t* heads = <const uint32_t*>address(head_array, m, 4)
    cdef uint32_t* queue = <uint32_t*>address(order, n + 1, 4)
    cdef uint32_t* waiting = <uint32_t*>address(in_degrees, n, 4)
    cdef int64_t steps = 0
    with nogil:
        for arc in range(m):
            assert heads[arc] < n
            waiting[heads[arc]] += 1
        for node in range(n):
            queue[queued] = <uint32_t>node
            queued += waiting[node] == 0
        while taken < queued:
            node = queue[taken]
            taken += 1
            for arc in range(first[node], first[node + 1]):
                waiting[heads[arc]] -= 1
                queue[queued] = heads[arc]
                queued += waiting[heads[arc]] == 0
            poll_and_report(&steps, 1 + first[node + 1] - first[node], report, taken, n)
    return order[:queued]
