"""The share of the cheapest routes that each arc carries, summed over many sources.

The method is that of Ulrik Brandes, "A faster algorithm for betweenness centrality", 2001. After a
search, the *tight* arcs are those on a cheapest route. Routes are counted along them, and their
shares are then passed back. Dijkstra's kernel gives no order, and with arcs that cost nothing no
search would. So the tight arcs are sorted by Kahn's algorithm.

The arrays are an expanded graph's, and have been checked.
"""

import numpy as np

from libc.math cimport INFINITY, exp, fabs, log1p
from libc.stdint cimport uint8_t, uint32_t, uint64_t
from libc.stdlib cimport calloc, free

from dgl.flat._arrays cimport address
from dgl.routing.dijkstra._kernel cimport SearchState, Workspace, advance, bound_of, restart
from dgl.routing.dijkstra._queue cimport NO_NODE, add_keys, has_overflowed

cdef enum:
    STINT_WORK = 1 << 21  # after so much, a call ends with the source that it is at

cdef double MOST_ROUTES = 1e280  # across a large grid there are more; then logarithms are summed

cdef struct Arc:
    uint32_t tail
    uint32_t head
    uint32_t slot

cdef struct Node:
    double routes  # how many cheapest ones lead to it
    double dependency  # how many targets are reached by way of it, itself included
    uint32_t first_tight, end_tight
    uint32_t waiting  # the tight arcs into it that are not yet in order
    uint32_t hops  # set only where the tight arcs form a cycle

cdef struct Counting:
    const uint32_t* first
    const uint32_t* heads
    const uint64_t* costs  # as keys
    const uint8_t* is_target
    Node* nodes
    uint32_t* queue
    Arc* tight  # by tail
    Arc* ordered
    double* loads  # by slot
    uint32_t* loaded  # the slots whose load is not zero
    size_t loaded_count


cdef size_t find_tight_arcs(Counting* counting, SearchState* state, uint64_t bound) noexcept nogil:
    """Return how many there are. The source is the first node that was reached."""
    cdef const uint64_t* labels = state.labels
    cdef Node* nodes = counting.nodes
    cdef Arc* tight = counting.tight
    cdef uint32_t source = state.reached[0], node, head, slot, count = 0
    cdef bint floats = state.queue.floats, is_tight
    cdef uint64_t key, onward
    cdef size_t i
    for i in range(state.reached_count):
        node = state.reached[i]
        nodes[node] = Node(0, counting.is_target[node], 0, 0, 0, 0)
    for i in range(state.reached_count):
        node = state.reached[i]
        key, nodes[node].first_tight = ~labels[node], count
        if key <= bound:
            for slot in range(counting.first[node], counting.first[node + 1]):
                head, onward = counting.heads[slot], add_keys(key, counting.costs[slot], floats)
                is_tight = (onward == ~labels[head]) & (onward <= bound) & (head != source)
                tight[count] = Arc(node, head, slot)  # written in any case, which spares a branch
                nodes[head].waiting += is_tight
                count += is_tight
        nodes[node].end_tight = count
    return count


cdef size_t put_in_order(Counting* counting, uint32_t source) noexcept nogil:
    """Count the routes as well. Return how many arcs there are; fewer than all if some cycle."""
    cdef Node* nodes = counting.nodes
    cdef size_t taken = 0, queued = 1, count = 0, i
    cdef Node* tail
    cdef Arc arc
    counting.queue[0], nodes[source].routes = source, 1
    while taken < queued:
        tail = &nodes[counting.queue[taken]]
        taken += 1
        for i in range(tail.first_tight, tail.end_tight):
            arc = counting.ordered[count] = counting.tight[i]
            count += 1
            nodes[arc.head].routes += tail.routes
            nodes[arc.head].waiting -= 1
            counting.queue[queued] = arc.head
            queued += nodes[arc.head].waiting == 0
    return count


cdef void break_cycles(Counting* counting, SearchState* state) noexcept nogil:
    """Of the tight arcs that add nothing to the distance, keep those of a breadth-first search."""
    cdef Node* nodes = counting.nodes
    cdef size_t taken = 0, queued = 1, i, kept
    cdef Node* tail
    cdef Arc arc
    for i in range(state.reached_count):
        nodes[state.reached[i]].routes = nodes[state.reached[i]].waiting = 0
    counting.queue[0], nodes[state.reached[0]].hops = state.reached[0], 1
    while taken < queued:
        tail = &nodes[counting.queue[taken]]
        taken, kept = taken + 1, tail.first_tight
        for i in range(tail.first_tight, tail.end_tight):
            arc = counting.tight[i]
            if not nodes[arc.head].hops:
                counting.queue[queued], nodes[arc.head].hops = arc.head, tail.hops + 1
                queued += 1
            if nodes[arc.head].hops > tail.hops or state.labels[arc.head] != state.labels[arc.tail]:
                counting.tight[kept] = arc
                nodes[arc.head].waiting += 1
                kept += 1
        tail.end_tight = <uint32_t>kept


cdef bint has_too_many_routes(Counting* counting, SearchState* state) noexcept nogil:
    cdef size_t i
    for i in range(state.reached_count):
        if counting.nodes[state.reached[i]].routes > MOST_ROUTES:
            return True
    return False


cdef void count_in_logarithms(Counting* counting, size_t count) noexcept nogil:
    cdef Node* nodes = counting.nodes
    cdef double old, more
    cdef size_t i
    for i in range(count):
        nodes[counting.ordered[i].head].routes = -INFINITY
    nodes[counting.ordered[0].tail].routes = 0
    for i in range(count):
        old, more = nodes[counting.ordered[i].head].routes, nodes[counting.ordered[i].tail].routes
        nodes[counting.ordered[i].head].routes = max(old, more) + log1p(exp(-fabs(old - more)))


cdef void pass_back(
    Counting* counting, size_t count, bint in_logarithms, uint32_t uncounted_tail
) noexcept nogil:
    cdef Node* tail
    cdef Node* head
    cdef double load
    cdef Arc arc
    while count:
        count -= 1
        arc = counting.ordered[count]
        tail, head = &counting.nodes[arc.tail], &counting.nodes[arc.head]
        load = exp(tail.routes - head.routes) if in_logarithms else tail.routes / head.routes
        load *= head.dependency
        tail.dependency += load
        if arc.tail != uncounted_tail:
            counting.loaded[counting.loaded_count] = arc.slot
            counting.loaded_count += (counting.loads[arc.slot] == 0) & (load > 0)
            counting.loads[arc.slot] += load


cdef class RouteCounter:
    """The memory for one thread's counting. `costs` are 64 bits each, by slot.

    Without `counts_first_arcs`, an arc's load is only that of the routes that pass its tail.
    """

    cdef Counting counting
    cdef object arrays
    cdef size_t node_count
    cdef bint counts_first_arcs
    cdef readonly bint has_broken_cycles, has_overflowed

    def __cinit__(self, first, heads, costs, is_target, bint counts_first_arcs):
        cdef size_t n = len(is_target), m = len(heads)
        self.arrays, self.node_count = (first, heads, costs, is_target), n
        self.counts_first_arcs = counts_first_arcs
        self.counting = Counting(
            first=<const uint32_t*>address(first, n + 1, 4),
            heads=<const uint32_t*>address(heads, m, 4),
            costs=<const uint64_t*>address(costs, m, 8),
            is_target=<const uint8_t*>address(is_target, n, 1),
            nodes=<Node*>calloc(n + 1, sizeof(Node)),
            queue=<uint32_t*>calloc(n + 1, sizeof(uint32_t)),
            tight=<Arc*>calloc(m + 1, sizeof(Arc)),
            ordered=<Arc*>calloc(m + 1, sizeof(Arc)),
            loads=<double*>calloc(m + 1, sizeof(double)),
            loaded=<uint32_t*>calloc(m + 1, sizeof(uint32_t)),
            loaded_count=0,
        )
        cdef Counting* own = &self.counting
        if not (own.nodes and own.queue and own.tight and own.ordered and own.loads and own.loaded):
            raise MemoryError

    def __dealloc__(self):
        free(self.counting.nodes)
        free(self.counting.queue)
        free(self.counting.tight)
        free(self.counting.ordered)
        free(self.counting.loads)
        free(self.counting.loaded)

    def count_from(self, Workspace workspace not None, sources, own_targets, limit):
        """Return how many sources were done, the slots that got a load, and those loads.

        `workspace` has begun on the same arcs. A source's own target does not count for it.
        """
        cdef SearchState* state = &workspace.state
        assert state.node_count == self.node_count
        cdef size_t count = len(sources), done = 0, work = 0, i
        cdef const uint32_t* nodes = <const uint32_t*>address(sources, count, 4)
        cdef const uint32_t* targets = <const uint32_t*>address(own_targets, count, 4)
        cdef uint64_t bound = bound_of(limit, state.queue.floats)
        with nogil:
            while done < count and work < STINT_WORK:
                restart(state, nodes[done])
                self.count_routes(state, targets[done], bound)
                done, work = done + 1, work + 2 * state.work
        count, self.counting.loaded_count = self.counting.loaded_count, 0
        found = np.empty(count, np.uint32), np.empty(count)
        cdef uint32_t* slots = <uint32_t*>address(found[0], count, 4)
        cdef double* loads = <double*>address(found[1], count, 8)
        for i in range(count):
            slots[i] = self.counting.loaded[i]
            loads[i], self.counting.loads[slots[i]] = self.counting.loads[slots[i]], 0
        return done, *found

    cdef int count_routes(
        self, SearchState* state, uint32_t own_target, uint64_t bound
    ) except -1 nogil:
        cdef Counting* counting = &self.counting
        cdef uint32_t source = state.reached[0]
        cdef uint64_t key, greatest = 0
        cdef size_t i, count
        cdef bint in_logarithms
        assert own_target < self.node_count
        while advance(state, bound, NULL, NULL):
            pass
        for i in range(state.reached_count):
            key = ~state.labels[state.reached[i]]
            greatest = max(greatest, key if key <= bound else 0)
        if has_overflowed(greatest, state.queue.floats):
            self.has_overflowed = True
            return 0
        cdef size_t tight_count = find_tight_arcs(counting, state, bound)
        counting.nodes[own_target].dependency = 0
        count = put_in_order(counting, source)
        if count < tight_count:
            self.has_broken_cycles = True
            break_cycles(counting, state)
            count = put_in_order(counting, source)
        in_logarithms = has_too_many_routes(counting, state)
        if in_logarithms:
            count_in_logarithms(counting, count)
        pass_back(counting, count, in_logarithms, NO_NODE if self.counts_first_arcs else source)
        return 0
