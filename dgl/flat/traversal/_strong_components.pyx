"""Strong components in one depth-first search, in O(n + m) and one word a node beside the stacks.

The method is Tarjan's, in the form of David Pearce, "A space-efficient algorithm for finding
strongly connected components", 2016. The stacks are arrays, so the depth of a graph is no limit.
`first` and `heads` may be a damaged file: every offset and index is checked before it is used.
"""

import numpy as np

from libc.stdint cimport int64_t, uint32_t

from dgl.flat._poll cimport poll

from dgl.errors import damaged

cdef struct Frame:  # a node on the search's path
    uint32_t node
    uint32_t next_arc
    uint32_t preorder

_FRAME = np.dtype([("node", "u4"), ("next_arc", "u4"), ("preorder", "u4")])


cdef int out_of_range() except -1 nogil:
    with gil:
        raise damaged("an edge's offset or position is out of range")


def strong_components(const uint32_t[::1] first, const uint32_t[::1] heads):
    """Each node's component, numbered from 0 in the order of their first nodes."""
    cdef size_t node_count = first.shape[0] - 1, arc_count = heads.shape[0]
    assert node_count < 2**31
    # 0 until a node is visited, and then the lowest preorder number that it is known to reach.
    # Once its component is complete, a number above all those, which names the component.
    cdef uint32_t[::1] low_link = np.zeros(node_count, np.uint32)
    cdef Frame[::1] path = np.empty(node_count, _FRAME)
    cdef uint32_t[::1] unassigned = np.empty(node_count, np.uint32)
    cdef size_t root, depth, unassigned_count = 0, component_count = 0, arc, end
    cdef uint32_t node, head, low, clock = 0, component
    cdef int64_t steps = 0
    with nogil:
        for root in range(node_count):
            if low_link[root]:
                continue
            clock += 1
            low_link[root], depth = clock, 1
            path[0] = Frame(<uint32_t>root, first[root], clock)
            while depth:
                node, arc = path[depth - 1].node, path[depth - 1].next_arc
                end, low = first[node + 1], low_link[node]
                if arc > end or end > arc_count:
                    out_of_range()
                poll(&steps, 2)
                while arc < end:
                    head = heads[arc]
                    if head >= node_count:
                        out_of_range()
                    if not low_link[head]:
                        break
                    low = min(low, low_link[head])
                    arc += 1
                low_link[node] = low
                if arc < end:  # descend; the arc is looked at again on the way back
                    path[depth - 1].next_arc = <uint32_t>arc
                    clock += 1
                    low_link[head], path[depth] = clock, Frame(head, first[head], clock)
                    depth += 1
                    continue
                depth -= 1
                if low != path[depth].preorder:
                    unassigned[unassigned_count] = node
                    unassigned_count += 1
                    continue
                component = <uint32_t>(node_count + 1 + component_count)
                component_count += 1
                low_link[node] = component
                while unassigned_count and low_link[unassigned[unassigned_count - 1]] >= low:
                    unassigned_count -= 1
                    low_link[unassigned[unassigned_count]] = component
    return _renumbered(low_link, node_count + 1, component_count)


cdef object _renumbered(const uint32_t[::1] components, size_t lowest, size_t count):
    result = np.empty(components.shape[0], np.int64)
    cdef int64_t[::1] labels = result, label_of = np.full(count, -1, np.int64)
    cdef int64_t next_label = 0
    cdef Py_ssize_t node
    cdef size_t component
    with nogil:
        for node in range(components.shape[0]):
            component = components[node] - lowest
            if label_of[component] < 0:
                label_of[component] = next_label
                next_label += 1
            labels[node] = label_of[component]
    return result
