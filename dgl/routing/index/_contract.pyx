"""Contracts a graph node by node into a hierarchy.

The method is that of Geisberger, Sanders, Schultes and Delling, "Contraction hierarchies: faster
and simpler hierarchical routing in road networks", 2008.

Taking a node out joins each node before it to each node after it by a shortcut, unless a short
search finds a witness: another way that is no dearer. A search that gives up only adds a needless
shortcut. The next node is the one that least deepens the hierarchy and least adds arcs and hops.

Every step is bounded, and so is their number. What is left when a bound is met is the core. The
bounds count work and not time, so the same graph always gives the same hierarchy.

The arrays are private and already checked. A cost is a key, as in _queue.pxd.
"""

cimport cython

import numpy as np

from libc.stdint cimport uint8_t, uint32_t, uint64_t
from libc.stdlib cimport calloc, free, malloc, realloc

from dgl.flat._arrays cimport prefetch
from dgl.routing.dijkstra._queue cimport (
    NO_NODE,
    UNREACHED,
    QueueEntry,
    Vector,
    append,
    as_key,
    heap_pop,
    heap_push,
    subtract_keys,
    add_keys,
)

cdef enum:
    OUT = 0
    IN = 1
    MOST_PAIRS = 1 << 14  # of an in-arc and an out-arc, at a node that may be contracted
    FEW_PAIRS = 9  # at a node that is cheap enough to rate again whenever a neighbour goes
    LONG_LIST = 256  # of arcs, which is not scanned just to save a shortcut
    WITNESS_WORK = 2000  # arcs that one witness search may follow, or fewer where there are many
    GUESS_WORK = 100  # and one that only serves to rank a node
    WORK_AN_ARC = 1500  # for the whole build; road networks take a tenth of it
    SMALL = 50000  # every graph has the allowance of one with this many arcs more
    WORK_A_RUN = 1 << 21

cdef struct Neighbor:
    uint64_t cost
    uint32_t node
    uint32_t arc

cdef struct Neighbors:
    Neighbor* items
    uint32_t size
    uint32_t capacity

cdef struct RemainingNode:
    Neighbors neighbors[2]  # to and from the nodes that are left
    uint64_t entry_cost  # of the cheapest way in, other than from the node that is being weighed
    uint64_t priority  # UNREACHED once contracted, or while it has too many arcs
    uint32_t level

cdef struct HierarchyArc:
    uint64_t cost
    uint32_t ends[2]
    uint32_t children[2]  # a shortcut's child arcs; else NO_NODE and the edge's row
    uint32_t places[2]  # in its source's out-neighbors and in its target's in-neighbors
    uint64_t hops

cdef struct ArcPair:  # an arc into a node and one out of it, which a shortcut will replace
    uint32_t first
    uint32_t second

_ARC = np.dtype(
    [("cost", "u8"), ("ends", "u4", 2), ("children", "u4", 2), ("places", "u4", 2), ("hops", "u8")]
)


cdef void* resized(void* memory, size_t size) except NULL nogil:
    memory = realloc(memory, size + 1)
    if memory == NULL:
        with gil:
            raise MemoryError
    return memory


cdef inline uint64_t pair_count(const RemainingNode* node) noexcept nogil:
    return <uint64_t>node.neighbors[IN].size * node.neighbors[OUT].size


@cython.final
cdef class Contraction:
    """Call `run` until it returns False. No shortest route costs more than `longest`."""

    cdef RemainingNode* nodes
    cdef uint64_t* labels  # in the witness search; apart from the nodes, so as to fit the cache
    cdef uint8_t* is_goal
    cdef HierarchyArc* arcs
    cdef uint32_t* order
    cdef Vector waiting  # the nodes, as a heap by priority
    cdef Vector heap, touched  # of the witness search
    cdef ArcPair shortcuts[MOST_PAIRS]
    cdef size_t shortcut_count
    cdef size_t node_count, arc_count, arc_capacity, most_arcs
    cdef size_t live_count, first_live, least_live  # of arcs between the nodes that are left
    cdef size_t ranked_count, work, most_work, noted_work, noted_live
    cdef readonly size_t contracted_count
    cdef uint64_t longest
    cdef bint floats

    def __cinit__(self, size_t node_count, size_t most_arcs, uint64_t longest, bint floats):
        self.nodes = <RemainingNode*>calloc(node_count + 1, sizeof(RemainingNode))
        self.order = <uint32_t*>malloc((node_count + 1) * sizeof(uint32_t))
        self.labels = <uint64_t*>malloc((node_count + 1) * sizeof(uint64_t))
        self.is_goal = <uint8_t*>calloc(node_count + 1, 1)
        if not (self.nodes and self.order and self.labels and self.is_goal):
            raise MemoryError
        self.node_count, self.most_arcs = node_count, most_arcs
        self.longest, self.floats = longest, floats
        cdef size_t node
        for node in range(node_count):
            self.labels[node] = self.nodes[node].priority = UNREACHED

    def __dealloc__(self):
        cdef size_t node
        for node in range(self.node_count):
            free(self.nodes[node].neighbors[OUT].items)
            free(self.nodes[node].neighbors[IN].items)
        free(self.nodes)
        free(self.labels)
        free(self.is_goal)
        free(self.arcs)
        free(self.order)
        free(self.waiting.items)
        free(self.heap.items)
        free(self.touched.items)

    def add(
        self,
        const uint32_t[::1] sources,
        const uint32_t[::1] targets,
        const uint64_t[::1] costs,
        const uint32_t[::1] numbers,
    ):
        """Add arcs, none of them a loop. Of parallel ones, the first of the cheapest counts."""
        cdef Py_ssize_t i
        cdef HierarchyArc arc
        assert sources.shape[0] == targets.shape[0] == costs.shape[0] == numbers.shape[0]
        with nogil:
            for i in range(sources.shape[0]):
                assert sources[i] != targets[i] and max(sources[i], targets[i]) < self.node_count
                arc.ends[0], arc.ends[1] = sources[i], targets[i]
                arc.children[0], arc.children[1] = NO_NODE, numbers[i]
                arc.cost, arc.hops, arc.places[0], arc.places[1] = costs[i], 1, 0, 0
                self.connect(arc)
        self.first_live = self.least_live = self.live_count
        self.most_work = WORK_AN_ARC * (self.node_count + self.live_count + SMALL)

    def run(self):
        """Work for some milliseconds. Return whether there is more to do."""
        cdef size_t node, stop = self.work + WORK_A_RUN
        cdef bint more = True
        with nogil:
            while more and self.work < stop:
                if self.ranked_count < self.node_count:
                    node = self.ranked_count
                    self.set_priority(node, self.simulate(node, GUESS_WORK))
                    self.ranked_count += 1
                else:
                    more = self.step()
        return more and self.is_shrinking()

    cdef bint is_shrinking(self) noexcept:
        """Whether the graph has been halved, or has lately lost a tenth of its arcs."""
        if self.ranked_count < self.node_count or self.live_count < self.first_live // 2:
            return self.work < self.most_work
        if self.live_count < self.noted_live - self.noted_live // 10 or not self.noted_live:
            self.noted_live, self.noted_work = self.live_count, self.work
        return self.work < min(self.noted_work + self.most_work // 16, self.most_work)

    def result(self):
        """The contracted nodes in order, every node's level, and all arcs."""
        cdef uint32_t[::1] order = np.empty(self.contracted_count, np.uint32)
        cdef uint32_t[::1] levels = np.empty(self.node_count, np.uint32)
        cdef size_t i
        for i in range(self.contracted_count):
            order[i] = self.order[i]
        for i in range(self.node_count):
            levels[i] = self.nodes[i].level
        arcs = (<char*>self.arcs)[:self.arc_count * sizeof(HierarchyArc)] if self.arc_count else b""
        return order.base, levels.base, np.frombuffer(arcs, _ARC)

    cdef int step(self) except -1 nogil:
        """Contract the next node, unless a closer look puts it back. Return 0 at the end."""
        cdef size_t most_live = self.least_live + self.least_live // 4 + SMALL
        if not self.waiting.size or self.live_count > most_live:
            return 0  # the rest only grows denser
        cdef QueueEntry next = heap_pop(&self.waiting)
        self.work += 1
        if next.key != self.nodes[next.node].priority:
            return 1
        cdef uint64_t priority = self.simulate(next.node, WITNESS_WORK)
        if priority == UNREACHED or (self.waiting.size and priority > self.waiting.items[0].key):
            self.set_priority(next.node, priority)
            return 1
        if self.arc_count + self.shortcut_count > self.most_arcs:
            return 0
        self.contract(next.node)
        return 1

    cdef int set_priority(self, uint32_t node, uint64_t priority) except -1 nogil:
        self.nodes[node].priority = priority
        if priority != UNREACHED:
            heap_push(&self.waiting, QueueEntry(priority, node))
        return 0

    cdef uint64_t simulate(self, uint32_t middle, size_t effort) except 0 nogil:
        """List the shortcuts that the node needs, and return its priority."""
        cdef Neighbors* before = &self.nodes[middle].neighbors[IN]
        cdef Neighbors* after = &self.nodes[middle].neighbors[OUT]
        cdef double hops = 1, new_hops = 0
        cdef Neighbor first, second
        cdef uint64_t cost
        cdef size_t i, j
        self.shortcut_count = 0
        self.work += 1
        if pair_count(&self.nodes[middle]) > MOST_PAIRS:
            return UNREACHED
        for j in range(after.size):
            hops += self.arcs[after.items[j].arc].hops
            self.mark_goal(after.items[j].node, middle)
        for i in range(before.size):
            first = before.items[i]
            hops += self.arcs[first.arc].hops
            self.find_witnesses(first, middle, effort // (1 + before.size // 8))
            for j in range(after.size):
                second = after.items[j]
                cost = add_keys(first.cost, second.cost, self.floats)
                if cost < self.labels[second.node] and cost <= self.longest:
                    self.shortcuts[self.shortcut_count] = ArcPair(first.arc, second.arc)
                    self.shortcut_count += 1
                    new_hops += self.arcs[first.arc].hops + self.arcs[second.arc].hops
            for j in range(self.touched.size):
                self.labels[self.touched.items[j].node] = UNREACHED
        for j in range(after.size):
            self.is_goal[after.items[j].node] = False
        cdef double growth = self.shortcut_count / (1.0 + before.size + after.size)
        return as_key(1.0 + self.nodes[middle].level + 4 * growth + 2 * new_hops / hops)

    cdef void mark_goal(self, uint32_t goal, uint32_t middle) noexcept nogil:
        cdef RemainingNode* node = &self.nodes[goal]
        cdef Neighbors* neighbors = &node.neighbors[IN]
        cdef size_t i, count = 0 if neighbors.size > LONG_LIST else neighbors.size
        self.is_goal[goal] = True
        node.entry_cost = UNREACHED if count else 0
        for i in range(count):
            if neighbors.items[i].node != middle:
                node.entry_cost = min(node.entry_cost, neighbors.items[i].cost)
        self.work += 1 + count

    cdef inline uint64_t search_bound(self, Neighbor first, Neighbors* after) noexcept nogil:
        """From this distance on, no node leads to a witness that is still missing."""
        cdef uint64_t farthest = 0, cost
        cdef RemainingNode* goal
        cdef size_t i
        for i in range(after.size):
            goal = &self.nodes[after.items[i].node]
            cost = add_keys(first.cost, after.items[i].cost, self.floats)
            if goal.entry_cost <= cost < self.labels[after.items[i].node]:
                farthest = max(farthest, subtract_keys(cost, goal.entry_cost, self.floats) + 1)
        self.work += 1 + after.size
        return farthest

    cdef int find_witnesses(self, Neighbor first, uint32_t middle, size_t effort) except -1 nogil:
        """Label what can be reached from the start of `first` without passing `middle`."""
        cdef RemainingNode* nodes = self.nodes
        cdef uint64_t* labels = self.labels
        cdef uint8_t* is_goal = self.is_goal
        cdef Neighbors* after = &nodes[middle].neighbors[OUT]
        cdef Neighbors* neighbors
        cdef QueueEntry entry = QueueEntry(0, first.node), found
        cdef size_t i, stop = self.work + effort
        cdef bint floats = self.floats, at_goal
        self.heap.size = self.touched.size = labels[first.node] = 0
        append(&self.touched, entry)
        append(&self.heap, entry)
        cdef uint64_t search_bound = self.search_bound(first, after)
        while self.heap.size and self.heap.items[0].key < search_bound and self.work < stop:
            entry = heap_pop(&self.heap)
            neighbors = &nodes[entry.node].neighbors[OUT]
            if entry.key != labels[entry.node] or neighbors.size > effort:
                continue
            self.work += 1 + neighbors.size
            at_goal = False
            for i in range(neighbors.size):
                found.key = add_keys(entry.key, neighbors.items[i].cost, floats)
                found.node = neighbors.items[i].node
                if found.key < labels[found.node] and found.node != middle:
                    labels[found.node] = found.key
                    append(&self.touched, found)
                    at_goal |= is_goal[found.node]
                    if found.key < search_bound:
                        prefetch(&nodes[found.node])
                        heap_push(&self.heap, found)
            if at_goal:
                search_bound = self.search_bound(first, after)
        return 0

    cdef int contract(self, uint32_t middle) except -1 nogil:
        """Replace the node by the shortcuts that `simulate` has just listed."""
        cdef RemainingNode* node = &self.nodes[middle]
        cdef RemainingNode* other
        cdef Neighbor neighbor
        cdef size_t i
        cdef int side
        node.priority = UNREACHED
        self.order[self.contracted_count] = middle
        self.contracted_count += 1
        for side in range(2):
            for i in range(node.neighbors[side].size):
                self.unlink(node.neighbors[side].items[i], 1 - side)
            self.live_count -= node.neighbors[side].size
        for i in range(self.shortcut_count):
            self.connect(self.shortcut_over(self.shortcuts[i].first, self.shortcuts[i].second))
        self.least_live = min(self.least_live, self.live_count)
        for side in range(2):
            for i in range(node.neighbors[side].size):
                neighbor = node.neighbors[side].items[i]
                other = &self.nodes[neighbor.node]
                other.level = max(other.level, node.level + 1)
                if other.priority == UNREACHED or (side == OUT and pair_count(other) <= FEW_PAIRS):
                    self.set_priority(neighbor.node, self.simulate(neighbor.node, GUESS_WORK))
            free(node.neighbors[side].items)
            node.neighbors[side] = Neighbors(NULL, 0, 0)
        return 0

    cdef HierarchyArc shortcut_over(self, uint32_t first, uint32_t second) noexcept nogil:
        cdef HierarchyArc arc = self.arcs[first]
        arc.ends[1] = self.arcs[second].ends[1]
        arc.children[0], arc.children[1] = first, second
        arc.cost = add_keys(self.arcs[first].cost, self.arcs[second].cost, self.floats)
        arc.hops = min(self.arcs[first].hops + self.arcs[second].hops, <uint64_t>NO_NODE)
        return arc

    cdef void unlink(self, Neighbor neighbor, int side) noexcept nogil:
        """Take an arc out of the list at its far end, whose last neighbor fills the gap."""
        cdef Neighbors* neighbors = &self.nodes[neighbor.node].neighbors[side]
        cdef uint32_t place = self.arcs[neighbor.arc].places[side]
        neighbors.size -= 1
        neighbors.items[place] = neighbors.items[neighbors.size]
        self.arcs[neighbors.items[place].arc].places[side] = place

    cdef int connect(self, HierarchyArc arc) except -1 nogil:
        """Add an arc, or let it replace a dearer one between the same nodes."""
        cdef uint32_t number = self.parallel(&arc)
        cdef size_t capacity
        cdef Neighbors* neighbors
        cdef int side
        if number != NO_NODE and self.arcs[number].cost <= arc.cost:
            return 0
        for side in range(2):
            neighbors = &self.nodes[arc.ends[side]].neighbors[side]
            if number != NO_NODE:
                arc.places[side] = self.arcs[number].places[side]
                neighbors.items[arc.places[side]].cost = arc.cost
                continue
            if neighbors.size == neighbors.capacity:
                capacity = 2 * neighbors.capacity + 3
                neighbors.items = <Neighbor*>resized(neighbors.items, capacity * sizeof(Neighbor))
                neighbors.capacity = capacity
            arc.places[side] = neighbors.size
            neighbors.items[neighbors.size] = Neighbor(arc.cost, arc.ends[1 - side], self.arc_count)
            neighbors.size += 1
        if number == NO_NODE:
            if self.arc_count == self.arc_capacity:
                capacity = 2 * self.arc_capacity + 16
                self.arcs = <HierarchyArc*>resized(self.arcs, capacity * sizeof(HierarchyArc))
                self.arc_capacity = capacity
            number = self.arc_count
            self.arc_count += 1
            self.live_count += 1
        self.arcs[number] = arc
        return 0

    cdef uint32_t parallel(self, const HierarchyArc* arc) noexcept nogil:
        """An arc with the same ends, or NO_NODE."""
        cdef Neighbors* leaving = &self.nodes[arc.ends[0]].neighbors[OUT]
        cdef Neighbors* arriving = &self.nodes[arc.ends[1]].neighbors[IN]
        cdef Neighbors* neighbors = leaving if leaving.size <= arriving.size else arriving
        cdef uint32_t other = arc.ends[neighbors == leaving]
        cdef size_t i, count = min(<size_t>neighbors.size, <size_t>LONG_LIST)
        self.work += count
        for i in range(count):
            if neighbors.items[i].node == other:
                return neighbors.items[i].arc
        return NO_NODE
