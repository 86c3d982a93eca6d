"""Sums and stream orders on a river network that may braid.

Nodes are numbered so that every arc leads to a higher one. The caller has made the arrays.

Below a fork, the arms carry the same water, which must count once where they meet. A node's
*outlet* is the first node through which all its water passes: its immediate post-dominator. Each
sum is handed straight to the outlet, which is all that a river without forks needs. What remains is
to add each fork's sum to the nodes that lie strictly between it and its outlet:

           .--> a --.
    --> fork         outlet -->          a and b each get the fork's sum, and do not pass it on
           '--> b --'

That is done for 64 forks at a time, with a bit for each, on the *junctions* alone: the forks, and
the nodes where water from forks meets. Braids that soon close take O(n log n + m) in all. At worst,
f forks add f^2 / 64 steps. Nothing is subtracted, so floats lose no digits.
"""

import numpy as np

from libc.stdint cimport int64_t, uint8_t, uint32_t, uint64_t

from dgl.flat._arrays cimport address
from dgl.flat._poll cimport poll, poll_and_report

ctypedef fused value_t:
    int64_t
    double

cdef uint32_t NONE = 0xFFFFFFFF

cdef struct Node:
    uint32_t outlet  # the sea is one node beyond the last
    uint32_t jump  # an outlet further down, as in Myers, "An applicative random-access stack", 1983
    uint32_t depth  # how many outlets it has
    uint32_t forked_inflows  # how many of its in-arcs carry water that has passed a fork
    uint32_t junction  # the number of the first at it or below it, or NONE

cdef struct Junction:
    uint64_t forks  # those of the batch whose water has come here
    uint64_t closing  # those of the batch whose outlet it is
    uint32_t node

cdef struct River:
    size_t node_count
    const uint32_t* first
    const uint32_t* heads
    Node* nodes
    Junction* junctions
    size_t junction_count
    uint64_t* is_due  # a bit for each junction that the batch has yet to visit


cdef inline bint is_fork(const River* river, size_t node) noexcept nogil:
    return river.first[node + 1] - river.first[node] > 1


cdef inline bint is_junction(const River* river, size_t node) noexcept nogil:
    return is_fork(river, node) or river.nodes[node].forked_inflows > 1


cdef inline uint32_t common_outlet(const Node* nodes, uint32_t a, uint32_t b) noexcept nogil:
    """In O(log n)."""
    if nodes[a].depth < nodes[b].depth:
        a, b = b, a
    while nodes[a].depth > nodes[b].depth:
        a = nodes[a].jump if nodes[nodes[a].jump].depth >= nodes[b].depth else nodes[a].outlet
    while a != b:
        if nodes[a].jump == nodes[b].jump:
            a, b = nodes[a].outlet, nodes[b].outlet
        else:
            a, b = nodes[a].jump, nodes[b].jump
    return a


cdef int find_outlets(River* river) except -1 nogil:
    cdef Node* nodes = river.nodes
    cdef uint32_t sea = <uint32_t>river.node_count, node = sea, arc, outlet, jump
    cdef int64_t steps = 0
    nodes[sea].outlet = nodes[sea].jump = sea
    while node:
        node, outlet = node - 1, NONE
        for arc in range(river.first[node], river.first[node + 1]):
            assert node < river.heads[arc] < sea
            if outlet == NONE:
                outlet = river.heads[arc]
            outlet = common_outlet(nodes, outlet, river.heads[arc])
        outlet = min(outlet, sea)
        jump = nodes[outlet].jump
        nodes[node].outlet = nodes[node].jump = outlet
        nodes[node].depth = nodes[outlet].depth + 1
        if nodes[outlet].depth + nodes[nodes[jump].jump].depth == 2 * nodes[jump].depth:
            nodes[node].jump = nodes[jump].jump
        poll(&steps, 4)
    return 0


cdef void find_junctions(River* river) noexcept nogil:
    cdef Node* nodes = river.nodes
    cdef size_t node, arc
    for node in range(river.node_count):
        nodes[node].junction = NONE
        if is_fork(river, node) or nodes[node].forked_inflows:
            for arc in range(river.first[node], river.first[node + 1]):
                nodes[river.heads[arc]].forked_inflows += 1
        if is_junction(river, node):
            nodes[node].junction = <uint32_t>river.junction_count
            river.junctions[river.junction_count].node = <uint32_t>node
            river.junction_count += 1
    node = river.node_count
    while node:
        node -= 1
        if nodes[node].junction == NONE and nodes[node].outlet < river.node_count:
            nodes[node].junction = nodes[nodes[node].outlet].junction


cdef inline void send_on(River* river, size_t junction, uint64_t forks) noexcept nogil:
    cdef uint32_t node = river.junctions[junction].node, arc, below
    for arc in range(river.first[node], river.first[node + 1]):
        below = river.nodes[river.heads[arc]].junction
        if below != NONE:
            river.junctions[below].forks |= forks
            river.is_due[below >> 6] |= <uint64_t>1 << (below & 63)


cdef size_t start_batch(
    River* river, size_t junction, const value_t* sums, value_t* by_byte
) noexcept nogil:
    """Send on the next 64 forks from this junction on, and return the junction after them.

    `by_byte` gets, for each byte of a set of those forks and each value of it, the sum of their
    sums.
    """
    cdef size_t bit = 0, node, outlet, others
    cdef value_t* table
    while bit < 64 and junction < river.junction_count:
        node = river.junctions[junction].node
        if is_fork(river, node):
            send_on(river, junction, <uint64_t>1 << bit)
            outlet = river.nodes[node].outlet
            if outlet < river.node_count:
                river.junctions[river.nodes[outlet].junction].closing |= <uint64_t>1 << bit
            table = by_byte + 256 * (bit >> 3)
            table[0] = 0
            for others in range(<size_t>1 << (bit & 7)):
                table[(<size_t>1 << (bit & 7)) + others] = table[others] + sums[node]
            bit += 1
        junction += 1
    return junction


cdef int share_forks(River* river, const value_t* sums, value_t* shared, report) except -1 nogil:
    """Give each junction the sums of the forks that it lies between, and their outlets."""
    cdef value_t by_byte[8 * 256]
    cdef size_t start = 0, end, word, bit, byte
    cdef Junction* junction
    cdef uint64_t forks
    cdef int64_t steps = 0
    while start < river.junction_count:
        end = start_batch(river, start, sums, by_byte)
        for word in range(start >> 6, (river.junction_count >> 6) + 1):
            if not river.is_due[word]:
                continue
            for bit in range(64):
                if river.is_due[word] >> bit & 1:
                    junction = &river.junctions[word << 6 | bit]
                    forks = junction.forks & ~junction.closing
                    junction.forks = junction.closing = 0
                    if forks:
                        send_on(river, word << 6 | bit, forks)
                    for byte in range(8):
                        if forks >> 8 * byte & 255:
                            shared[junction.node] += by_byte[256 * byte + (forks >> 8 * byte & 255)]
            river.is_due[word] = 0
            poll_and_report(&steps, 256, report, start, river.junction_count)
        start = end
    return 0


cdef int sum_down(River* river, value_t* sums, value_t* shared, report) except -1 nogil:
    cdef size_t node, arc
    find_outlets(river)
    find_junctions(river)
    for node in range(river.node_count):
        if river.nodes[node].outlet < river.node_count:
            sums[river.nodes[node].outlet] += sums[node]
    share_forks(river, sums, shared, report)
    for node in range(river.node_count):
        sums[node] += shared[node]
        for arc in range(river.first[node], river.first[node + 1]):
            if not is_junction(river, river.heads[arc]):  # so at most one of its inflows adds any
                shared[river.heads[arc]] += sums[node] if is_fork(river, node) else shared[node]
    return 0


def upstream_sums(first, heads, values, report):
    """For each node, the sum of its value and those of all that lead to it. No sum may overflow."""
    cdef size_t n = len(values), i
    sums, shared = values.copy(), np.zeros_like(values)
    sizes = (n + 1) * sizeof(Node), n * sizeof(Junction), (n // 64 + 1) * 8
    memory = [np.zeros(size // 8 + 1, np.uint64) for size in sizes]
    cdef void* blocks[3]
    for i in range(3):
        blocks[i] = <void*>address(memory[i], len(memory[i]), 8)
    cdef River river = River(
        node_count=n,
        first=<const uint32_t*>address(first, n + 1, 4),
        heads=<const uint32_t*>address(heads, len(heads), 4),
        nodes=<Node*>blocks[0],
        junctions=<Junction*>blocks[1],
        junction_count=0,
        is_due=<uint64_t*>blocks[2],
    )
    cdef void* own = <void*>address(sums, n, 8)
    cdef void* others = <void*>address(shared, n, 8)
    cdef bint floats = values.dtype.kind == "f"
    with nogil:
        if floats:
            sum_down(&river, <double*>own, <double*>others, report)
        else:
            sum_down(&river, <int64_t*>own, <int64_t*>others, report)
    return sums


def strahler_orders(first_array, tail_array, report):
    """For each node, the order of what flows out of it. The arcs are listed by their heads.

    A *stream* is known by the node at which its order began, as in Gleyzer and others, "A fast
    recursive GIS algorithm for computing Strahler stream order in braided and nonbraided networks",
    2004. Beyond that, a stream helps to found only one of the next order, whichever of its arms
    meets others. Two that have not yet done so found a new one. Those that never fork go first,
    since they have no other chance.
    """
    cdef size_t n = len(first_array) - 1, node, arc
    arrays = np.ones(n, np.uint32), np.empty(n, np.uint32), np.full(n, NONE, np.uint32)
    cdef const uint32_t* first = <const uint32_t*>address(first_array, n + 1, 4)
    cdef const uint32_t* tails = <const uint32_t*>address(tail_array, len(tail_array), 4)
    cdef uint32_t* orders = <uint32_t*>address(arrays[0], n, 4)
    cdef uint32_t* streams = <uint32_t*>address(arrays[1], n, 4)
    cdef uint32_t* founded = <uint32_t*>address(arrays[2], n, 4)  # by stream
    arm_counts = np.bincount(tail_array, minlength=n).astype(np.uint32)
    fork_flags = np.zeros(n, np.uint8)
    cdef const uint32_t* arms = <const uint32_t*>address(arm_counts, n, 4)
    cdef uint8_t* has_forked = <uint8_t*>address(fork_flags, n, 1)  # by stream
    cdef uint32_t top, stream, successor, other, one, two
    cdef bint rises
    cdef int64_t steps = 0
    with nogil:
        for node in range(n):
            top, stream, successor, rises = 0, <uint32_t>node, <uint32_t>node, False
            for arc in range(first[node], first[node + 1]):
                assert tails[arc] < node
                if orders[tails[arc]] > top:
                    top, stream = orders[tails[arc]], streams[tails[arc]]
            one, two = NONE, NONE  # the founders
            for arc in range(first[node], first[node + 1]):
                if orders[tails[arc]] != top:
                    continue
                other = streams[tails[arc]]
                rises |= other != stream
                successor = min(successor, founded[other])
                if founded[other] != NONE or other == one or other == two:
                    continue
                if one == NONE or not has_forked[other]:
                    one, two = other, one
                elif two == NONE:
                    two = other
            if two != NONE:
                successor = founded[two] = <uint32_t>node
            if rises and one != NONE:
                founded[one] = successor
            orders[node], streams[node] = max(top + rises, 1), successor if rises else stream
            has_forked[streams[node]] |= arms[node] > 1
            poll_and_report(&steps, 1 + first[node + 1] - first[node], report, node, n)
    return arrays[0]
