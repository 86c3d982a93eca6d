"""A maximum flow, by shortest augmenting paths.

The method is that of Ahuja and Orlin, "Distance-directed augmenting path algorithms for maximum
flow and parametric maximum flow problems", 1991, in O(n^2 m) at worst. A node's label is a lower
bound of the number of arcs to a sink. Labels are raised one at a time as paths fill up, and all are
made exact again by a breadth-first search once that has taken as long as the search does.

It sends flow only along whole paths, so that floats leave no rounding error at any node but that of
their sums. The caller has made the arrays, and they are in range.
"""

import numpy as np

from libc.math cimport INFINITY
from libc.stdint cimport int64_t, uint8_t, uint32_t, uint64_t

from dgl.flat._arrays cimport address
from dgl.flat._poll cimport poll_and_report

ctypedef fused amount_t:
    uint64_t  # so that there is room for a two-way edge's capacity and a flow against it
    double

cdef struct Network:  # each edge is two arcs, one each way, which are mates
    size_t node_count
    const uint32_t* first
    const uint32_t* heads
    const uint32_t* mates
    const uint32_t* sinks
    size_t sink_count
    uint32_t* labels  # `node_count` for a node that reaches no sink
    uint32_t* current  # by node: the first arc that may still lead down
    uint32_t* path  # its arcs; or the queue of the breadth-first search


cdef size_t relabel_all(Network* network, const amount_t* residual) noexcept nogil:
    """Return the work that it took."""
    cdef uint32_t* labels = network.labels
    cdef uint32_t* queue = network.path
    cdef size_t taken = 0, queued = network.sink_count, work = network.node_count // 4, node, arc
    cdef uint32_t tail, far = <uint32_t>network.node_count
    for node in range(network.node_count):
        labels[node], network.current[node] = far, network.first[node]
    for node in range(queued):
        queue[node], labels[network.sinks[node]] = network.sinks[node], 0
    while taken < queued:
        node = queue[taken]
        taken, work = taken + 1, work + network.first[node + 1] - network.first[node]
        for arc in range(network.first[node], network.first[node + 1]):
            tail = network.heads[arc]
            if labels[tail] == far and residual[network.mates[arc]] > 0:
                labels[tail], queue[queued] = labels[node] + 1, tail
                queued += 1
    return work


cdef inline void relabel(Network* network, const amount_t* residual, size_t node) noexcept nogil:
    cdef uint32_t least = <uint32_t>network.node_count - 1, arc
    for arc in range(network.first[node], network.first[node + 1]):
        if residual[arc] > 0 and network.labels[network.heads[arc]] < least:
            least, network.current[node] = network.labels[network.heads[arc]], arc
    network.labels[node] = least + 1


cdef inline int64_t augment(
    Network* network, amount_t* residual, amount_t* flows, size_t length
) noexcept nogil:
    """Fill the path. Return how many of its first arcs still have room, or -1 if it never fills."""
    cdef size_t i, arc, narrowest = 0
    for i in range(length):
        if residual[network.path[i]] < residual[network.path[narrowest]]:
            narrowest = i
    cdef amount_t amount = residual[network.path[narrowest]]
    if amount_t is double and amount == INFINITY:
        return -1
    for i in range(length):
        arc = network.path[i]
        residual[arc] -= amount
        flows[arc] += amount
        residual[network.mates[arc]] += amount
        flows[network.mates[arc]] -= amount
    return narrowest


cdef int fill(
    Network* network,
    amount_t* residual,
    amount_t* flows,
    const uint32_t* sources,
    size_t source_count,
    report,
) except -1 nogil:
    """Return whether the flow is finite."""
    cdef uint32_t* labels = network.labels
    cdef size_t allowance = relabel_all(network, residual), work = 0, paths = 0, i, node, arc, end
    cdef int64_t steps = 0, length
    for i in range(source_count):
        node, length = sources[i], 0
        while labels[sources[i]] < network.node_count:
            if labels[node] == 0:
                paths += 1
                poll_and_report(&steps, length, report, paths, 0)
                length = augment(network, residual, flows, length)
                if length < 0:
                    return False
            else:
                arc, end = network.current[node], network.first[node + 1]
                while arc < end and not (
                    labels[network.heads[arc]] + 1 == labels[node] and residual[arc] > 0
                ):
                    arc += 1
                if arc < end:
                    network.current[node] = network.path[length] = <uint32_t>arc
                    length += 1
                else:
                    relabel(network, residual, node)
                    length, work = max(length - 1, 0), work + 2 * (end - network.first[node]) + 4
                    if work > allowance:
                        allowance, work, length = relabel_all(network, residual), 0, 0
                    poll_and_report(&steps, 2 * (end - network.first[node]), report, paths, 0)
            node = network.heads[network.path[length - 1]] if length else sources[i]
    return True


def residual_network(start_array, end_array, size_t n, arc_array, usable_flags, capacities):
    """Two arcs for each edge, by their tails: `first`, `heads`, `mates` and their capacities.

    Last comes the slot of each edge's forward arc. `arc_array` has the open arcs, as twice the row
    plus 1 if backward. At each node the backward arcs come first, so that a flow is taken back
    before one is sent against it.
    """
    cdef size_t m = len(start_array), count = len(arc_array), row, node, i
    first_array, slot_array = np.zeros(n + 2, np.uint32), np.empty(m, np.uint32)
    head_array, mate_array = np.empty(2 * m, np.uint32), np.empty(2 * m, np.uint32)
    residual = np.zeros(2 * m, capacities.dtype)
    cdef const uint32_t* starts = <const uint32_t*>address(start_array, m, 4)
    cdef const uint32_t* ends = <const uint32_t*>address(end_array, m, 4)
    cdef const uint32_t* arcs = <const uint32_t*>address(arc_array, count, 4)
    cdef const uint8_t* is_usable = <const uint8_t*>address(usable_flags, count, 1)
    cdef const uint64_t* given = <const uint64_t*>address(capacities, count, 8)  # as bits
    cdef uint32_t* first = <uint32_t*>address(first_array, n + 2, 4)
    cdef uint32_t* slots = <uint32_t*>address(slot_array, m, 4)
    cdef uint32_t* heads = <uint32_t*>address(head_array, 2 * m, 4)
    cdef uint32_t* mates = <uint32_t*>address(mate_array, 2 * m, 4)
    cdef uint64_t* room = <uint64_t*>address(residual, 2 * m, 8)
    cdef uint32_t forward, backward
    with nogil:
        # A counting sort. While it fills, `first[node + 1]` is that node's next free slot.
        for row in range(m):
            assert starts[row] < n and ends[row] < n
            first[starts[row] + 2] += 1
            first[ends[row] + 2] += 1
        for node in range(n):
            first[node + 2] += first[node + 1]
        for row in range(m):
            slots[row] = first[ends[row] + 1]
            first[ends[row] + 1] += 1
        for row in range(m):
            forward, backward = first[starts[row] + 1], slots[row]
            first[starts[row] + 1] += 1
            heads[forward], heads[backward] = ends[row], starts[row]
            mates[forward], mates[backward], slots[row] = backward, forward, forward
        for i in range(count):
            assert arcs[i] // 2 < m
            if is_usable[i]:
                forward = slots[arcs[i] // 2]
                room[mates[forward] if arcs[i] % 2 else forward] = given[i]
    return first_array[: n + 1], head_array, mate_array, residual, slot_array


def maximum_flow(first, heads, mates, residual, sources, sinks, report):
    """The flow on each arc, or None if it is unbounded. `residual` has capacities, and is used up.

    Sources and sinks are distinct nodes. An arc's flow is its mate's, negated.
    """
    cdef size_t n = len(first) - 1, m = len(heads), source_count = len(sources)
    flows, scratch = np.zeros(m, residual.dtype), [np.empty(n, np.uint32) for _ in range(3)]
    cdef Network network = Network(
        node_count=n,
        first=<const uint32_t*>address(first, n + 1, 4),
        heads=<const uint32_t*>address(heads, m, 4),
        mates=<const uint32_t*>address(mates, m, 4),
        sinks=<const uint32_t*>address(sinks, len(sinks), 4),
        sink_count=len(sinks),
        labels=<uint32_t*>address(scratch[0], n, 4),
        current=<uint32_t*>address(scratch[1], n, 4),
        path=<uint32_t*>address(scratch[2], n, 4),
    )
    assert network.sink_count + source_count <= n
    cdef const uint32_t* starts = <const uint32_t*>address(sources, source_count, 4)
    cdef void* room = <void*>address(residual, m, 8)
    cdef void* sent = <void*>address(flows, m, 8)
    cdef bint floats = residual.dtype.kind == "f", is_finite
    with nogil:
        if floats:
            is_finite = fill(&network, <double*>room, <double*>sent, starts, source_count, report)
        else:
            is_finite = fill(
                &network, <uint64_t*>room, <uint64_t*>sent, starts, source_count, report
            )
    return flows if is_finite else None


def source_side(first_array, head_array, room_flags, sources):
    """By node, whether arcs that have room lead to it from any of these distinct sources."""
    cdef size_t n = len(first_array) - 1, m = len(head_array), taken = 0, queued = len(sources), arc
    found, waiting = np.zeros(n, np.uint8), np.empty(n, np.uint32)
    found[sources], waiting[:queued] = True, sources
    cdef const uint32_t* first = <const uint32_t*>address(first_array, n + 1, 4)
    cdef const uint32_t* heads = <const uint32_t*>address(head_array, m, 4)
    cdef const uint8_t* has_room = <const uint8_t*>address(room_flags, m, 1)
    cdef uint8_t* is_found = <uint8_t*>address(found, n, 1)
    cdef uint32_t* queue = <uint32_t*>address(waiting, n, 4)
    with nogil:
        while taken < queued:
            for arc in range(first[queue[taken]], first[queue[taken] + 1]):
                if has_room[arc] and not is_found[heads[arc]]:
                    is_found[heads[arc]], queue[queued] = True, heads[arc]
                    queued += 1
            taken += 1
    return found.view(bool)
