"""Counting sort, the one loop that turns an edge list into compressed sparse rows.

Two passes over the keys, O(keys + groups). It is stable, which is what keeps each node's edges in
id order.
"""

import numpy as np

from libc.stdint cimport int64_t, uint32_t

from dgl.flat._poll cimport poll

from dgl.errors import damaged


def group(const uint32_t[::1] keys, Py_ssize_t group_count):
    """Return (first, order): order[first[k]:first[k + 1]] lists the places where keys is k."""
    first_array = np.zeros(group_count + 2, np.uint32)
    order_array = np.empty(keys.shape[0], np.uint32)
    cdef uint32_t[::1] first = first_array, order = order_array
    cdef Py_ssize_t i, key
    cdef int64_t steps = 0
    with nogil:
        # Counts sit two places up, so that filling moves each start down into its own place.
        for i in range(keys.shape[0]):
            key = keys[i]
            if key >= group_count:
                with gil:
                    raise damaged("an edge leads to a node that does not exist")
            first[key + 2] += 1
            poll(&steps, 1)
        for key in range(group_count):
            first[key + 2] += first[key + 1]
        for i in range(keys.shape[0]):
            key = keys[i]
            # A mapped file can change between the passes.
            if key >= group_count or first[key + 1] >= keys.shape[0]:
                with gil:
                    raise damaged("it changed while it was being read")
            order[first[key + 1]] = <uint32_t>i
            first[key + 1] += 1
            poll(&steps, 1)
    return first_array[:group_count + 1], order_array
