"""Dijkstra's algorithm with a clip, which it calls for each edge of each node that it settles.

It is python.py compiled for a graph in arrays, and asks the same questions in the same order. A
clip may mix integers and floats, so distances are `Number`s, which add up as Python's own do. Only
the pages of the nodes that are reached take memory.

The arrays may be a damaged file: every offset and index is checked before it is used.
"""

import numpy as np

cimport cython
from libc.math cimport INFINITY
from libc.stdint cimport int64_t, uint8_t, uint32_t, uint64_t
from libc.stdlib cimport calloc, free, malloc, realloc

from dgl.flat._arrays cimport address, prefetch
from dgl.flat._reader cimport ArcRef, Reader, out_of_range
from dgl.flat._values cimport Values, open_values, value_at
from dgl.routing._clips cimport ClipCaller
from dgl.routing._seeds cimport Seed
from dgl.routing.dijkstra._kernel cimport Adjacency
from dgl.routing.dijkstra._numbers cimport Number, add, is_less, number_of, value_of
from dgl.routing.dijkstra._queue cimport NO_NODE, UNREACHED, as_cost, as_key

cdef enum:
    UNSEEN = 0
    QUEUED = 1
    SETTLED = 2

cdef struct Label:  # the best way to a node so far, in one cache line
    Number distance
    Number clip_distance
    Number edge_cost
    uint32_t previous  # the node that it was reached from, or NO_NODE at a seed
    uint32_t slot  # of the turn graph
    uint32_t node
    uint32_t state

cdef struct HeapEntry:  # these sort as their distances do, and then by node
    uint64_t key  # the bits of the rounded distance
    uint64_t rest  # its remainder, and then the node


cdef inline HeapEntry heap_entry(Number distance, uint32_t node) noexcept:
    cdef uint64_t remainder = <int64_t>distance.remainder + (<int64_t>1 << 31)
    return HeapEntry(as_key(distance.rounded + 0.0), remainder << 32 | node)


cdef inline bint precedes(HeapEntry a, HeapEntry b) noexcept:
    return (a.key < b.key) | ((a.key == b.key) & (a.rest < b.rest))


cdef void* with_room(void* items, size_t size, size_t* capacity, size_t item_size) except NULL:
    """The same items, with room for one more."""
    if size == capacity[0]:
        items = realloc(items, (2 * size + 64) * item_size)
        if items == NULL:
            raise MemoryError
        capacity[0] = 2 * size + 64
    return items


@cython.final
cdef class ClippedSearch:
    """An error from the clip leaves the search as it was before that node.

    `node_costs` are keys as Dijkstra's kernel takes them, or None.
    """

    cdef ClipCaller caller
    cdef Reader reader
    cdef object arrays
    cdef Adjacency along, against  # the second takes two-way edges against their direction
    cdef const uint32_t* out_row
    cdef size_t node_count, edge_count
    cdef const uint32_t* split_position
    cdef const uint32_t* copy_arc
    cdef Values turn_costs
    cdef const uint64_t* node_costs
    cdef bint float_node_costs, reverse, has_turns, must_finish, clip_sees_offsets
    cdef Label* labels  # by node
    cdef uint32_t* settled  # the nodes as they were taken
    cdef readonly size_t settled_count
    cdef Label* offers  # the better ways that the node being scanned has found
    cdef size_t offer_count, offer_capacity
    cdef HeapEntry* heap
    cdef size_t heap_size, heap_capacity

    def __cinit__(
        self,
        ClipCaller caller not None,
        turn_graph,
        list seeds not None,
        zero,
        *,
        node_costs,
        bint float_node_costs,
        bint reverse,
        bint must_finish,
        bint clip_sees_offsets,
    ):
        topology, splits = turn_graph.topology, turn_graph.checked_splits
        cdef size_t n = topology.nodes.count, m = topology.edges.count
        self.caller, self.reader = caller, caller.reader
        self.arrays = topology, splits, node_costs
        self.node_count, self.edge_count, self.has_turns = n, m, turn_graph.has_turns
        assert n == self.reader.node_count + len(splits.position)
        assert m == self.reader.edge_count + len(splits.arc)
        self.reverse, self.must_finish = reverse, must_finish
        self.clip_sees_offsets, self.float_node_costs = clip_sees_offsets, float_node_costs
        self.along = adjacency(topology, reverse, None)
        if topology.allows_two_way:
            self.against = adjacency(topology, not reverse, topology.one_way)
        self.out_row = <const uint32_t*>address(topology.out_row, m, 4)
        self.split_position = <const uint32_t*>address(splits.position, len(splits.position), 4)
        self.copy_arc = <const uint32_t*>address(splits.arc, len(splits.arc), 4)
        open_values(&self.turn_costs, splits.cost)
        self.node_costs = <const uint64_t*>address(node_costs, n, 8)
        self.labels = <Label*>calloc(n + 1, sizeof(Label))
        self.settled = <uint32_t*>malloc((n + 1) * sizeof(uint32_t))
        if self.labels == NULL or self.settled == NULL:
            raise MemoryError
        cdef Seed seed
        cdef Number distance, told, nothing = number_of(zero)
        for seed in seeds:
            assert seed.node < n
            distance = number_of(zero + seed.offset)
            told = distance if clip_sees_offsets else nothing
            self.offer(Label(distance, told, nothing, NO_NODE, 0, seed.node, QUEUED))

    def __dealloc__(self):
        free(self.labels)
        free(self.settled)
        free(self.offers)
        free(self.heap)

    def best_target(self, list seeds not None):
        """The distance to the waypoint that has these seeds, and its best seed's node, or None."""
        cdef Label* nearest
        cdef Number best = number_of(0), total
        cdef uint32_t best_node
        cdef Seed seed
        for seed in seeds:
            assert seed.node < self.node_count
        while True:
            nearest, best_node = self.next_label(), NO_NODE
            for seed in seeds:
                if self.labels[seed.node].state == UNSEEN:
                    continue
                total = self.labels[seed.node].distance
                if seed.passes and self.node_costs != NULL:
                    if self.node_costs[seed.node] == UNREACHED:
                        continue
                    total = add(total, self.node_cost(seed.node))
                total = add(total, number_of(seed.offset))
                if best_node == NO_NODE or is_less(total, best):
                    best, best_node = total, seed.node
            if best_node != NO_NODE and (nearest == NULL or not is_less(nearest.distance, best)):
                return value_of(best), best_node
            if nearest == NULL or not seeds:
                return None
            self.scan(nearest)

    def settled_node(self, size_t rank):
        """The node that is taken after `rank` others, and its distance, or None."""
        cdef Label* label
        while self.settled_count <= rank:
            label = self.next_label()
            if label == NULL:
                break
            self.scan(label)
        if rank >= self.settled_count:
            return None
        return self.settled[rank], value_of(self.labels[self.settled[rank]].distance)

    def within(self, limit):
        """The fields of `Reached`, nearest first."""
        cdef Number bound = number_of(limit)
        cdef Label* label = self.next_label()
        cdef size_t count = 0
        while label != NULL and not is_less(bound, label.distance):
            self.scan(label)
            label = self.next_label()
        found = [np.empty(self.settled_count, kind) for kind in (np.uint32, float, np.uint32)]
        cdef uint32_t[::1] nodes = found[0], origins = found[2]
        cdef double[::1] distances = found[1]
        cdef uint32_t[::1] by_node = np.empty(self.node_count, np.uint32)
        while count < self.settled_count:
            label = &self.labels[self.settled[count]]
            if is_less(bound, label.distance):
                break
            nodes[count], distances[count] = label.node, label.distance.rounded
            origins[count] = label.node if label.previous == NO_NODE else by_node[label.previous]
            by_node[label.node] = origins[count]
            count += 1
        return [each[:count] for each in found]

    def trace(self, uint32_t node):
        """The nodes, slots and edge costs on the way from a reached node back to its seed."""
        assert node < self.node_count and self.labels[node].state != UNSEEN
        cdef Label* label = &self.labels[node]
        nodes, slots, costs = [node], [], []
        while label.previous != NO_NODE:
            nodes.append(label.previous)
            slots.append(label.slot)
            costs.append(value_of(label.edge_cost))
            label = &self.labels[label.previous]
        return nodes, slots, costs

    cdef inline Number node_cost(self, uint32_t node) except *:
        return number_of(as_cost(self.node_costs[node], self.float_node_costs))

    cdef Label* next_label(self) except? NULL:
        """That of the next node to scan, or NULL when there is none."""
        cdef Label* label
        while self.heap_size:
            label = &self.labels[<uint32_t>self.heap[0].rest]
            if label.state == SETTLED:
                self.pop()
            elif self.must_finish:
                self.scan(label)
            else:
                return label
        return NULL

    cdef int scan(self, Label* label) except -1:
        cdef Number distance = label.distance, told = label.clip_distance
        cdef size_t i
        self.offer_count = 0
        if self.node_costs == NULL or self.node_costs[label.node] != UNREACHED:
            if self.node_costs != NULL:
                distance = add(distance, self.node_cost(label.node))
                if label.previous != NO_NODE or self.clip_sees_offsets:
                    told = add(told, self.node_cost(label.node))
            self.ask(label, distance, told, self.along, False)
            if self.against.first != NULL:
                self.ask(label, distance, told, self.against, True)
        # All that the clip can make fail has been done, and nothing has changed yet.
        label.state = SETTLED
        self.settled[self.settled_count] = label.node
        self.settled_count += 1
        for i in range(self.offer_count):
            self.offer(self.offers[i])
        return 0

    cdef int ask(
        self, const Label* label, Number distance, Number told, Adjacency adjacency, bint backward
    ) except -1:
        """Ask the clip about the node's edges, and list the open ones in `offers`."""
        cdef uint32_t node = label.node, other
        cdef size_t start = adjacency.first[node], end = adjacency.first[node + 1], index, slot
        cdef ArcRef arc, previous_arc
        cdef Number edge_cost, cost
        if start > end or end > self.edge_count:
            out_of_range()
        if label.previous != NO_NODE:
            previous_arc = self.arc_between(label.previous, node, label.slot)
            if self.has_turns:
                self.to_original(&previous_arc)
        told_value = value_of(told)
        for index in range(start, end):
            other = adjacency.node[index]
            slot = index if adjacency.slot == NULL else adjacency.slot[index]
            if other >= self.node_count or slot >= self.edge_count:
                out_of_range()
            # A loop is met once. With turns, it only marks the row of an edge that was copied.
            if other == node and (backward or self.has_turns):
                continue
            if adjacency.barred != NULL and adjacency.barred[slot]:
                continue
            prefetch(&self.labels[other])
            prefetch(&self.along.first[other])
            arc = self.arc_between(node, other, slot)
            turn_cost = self.to_original(&arc) if self.has_turns else None
            # The clip sees the graph's own edge, and the turn onto it as already paid.
            answer = self.caller.route_cost(
                arc,
                NULL if label.previous == NO_NODE else &previous_arc,
                told_value if turn_cost is None else told_value + turn_cost,
            )
            cost = edge_cost = number_of(answer)
            if edge_cost.rounded == INFINITY:
                continue
            if turn_cost is not None:
                cost = add(edge_cost, number_of(turn_cost))
            self.offers = <Label*>with_room(
                self.offers, self.offer_count, &self.offer_capacity, sizeof(Label)
            )
            self.offers[self.offer_count] = Label(
                add(distance, cost), add(told, cost), edge_cost, node, slot, other, QUEUED
            )
            self.offer_count += 1
        return 0

    cdef inline ArcRef arc_between(self, uint32_t node, uint32_t other, uint32_t slot) noexcept:
        """The arc that the search follows from `node`, facing the way that it is travelled."""
        return ArcRef(slot, other, node) if self.reverse else ArcRef(slot, node, other)

    cdef object to_original(self, ArcRef* arc):
        """Make an arc of the turn graph the graph's own. Return its turn's cost, or None."""
        cdef size_t row = self.out_row[arc.slot], n = self.reader.node_count
        cdef size_t m = self.reader.edge_count
        assert row < self.edge_count  # the turn graph is private, and its splits are checked
        arc.tail = arc.tail if arc.tail < n else self.split_position[arc.tail - n]
        arc.head = arc.head if arc.head < n else self.split_position[arc.head - n]
        arc.slot = self.reader.slot_of(row if row < m else self.copy_arc[row - m] >> 1)
        return None if row < m else value_at(&self.turn_costs, row - m)

    cdef inline int offer(self, Label label) except -1:
        """Take the label unless its node has one that is as good."""
        cdef Label* old = &self.labels[label.node]
        if old.state == SETTLED:
            return 0
        if old.state == QUEUED and not is_less(label.distance, old.distance):
            return 0
        self.heap = <HeapEntry*>with_room(
            self.heap, self.heap_size, &self.heap_capacity, sizeof(HeapEntry)
        )
        old[0] = label
        self.heap_size += 1
        self.sift_up(self.heap_size - 1, heap_entry(label.distance, label.node))
        cdef size_t start = self.along.first[label.node]  # a wild address does no harm here
        prefetch(self.along.node + start)
        self.reader.prefetch_edge(start)
        return 0

    cdef inline void sift_up(self, size_t hole, HeapEntry entry) noexcept:
        while hole and precedes(entry, self.heap[(hole - 1) >> 1]):
            self.heap[hole] = self.heap[(hole - 1) >> 1]
            hole = (hole - 1) >> 1
        self.heap[hole] = entry

    cdef void pop(self) noexcept:
        cdef size_t hole = 0, child = 1
        self.heap_size -= 1
        while child < self.heap_size:
            child += precedes(self.heap[child + 1], self.heap[child])
            self.heap[hole] = self.heap[child]
            hole, child = child, 2 * child + 1
        self.sift_up(hole, self.heap[self.heap_size])


cdef Adjacency adjacency(topology, bint inward, barred) except *:
    cdef size_t n = topology.nodes.count, m = topology.edges.count
    if not inward:
        first, node, slot = topology.out_first, topology.out_node, None
    else:
        first, node, slot, _ = topology.reverse_adjacency
    return Adjacency(
        <const uint32_t*>address(first, n + 1, 4),
        <const uint32_t*>address(node, m, 4),
        <const uint32_t*>address(slot, m, 4),
        <const uint8_t*>address(barred, m, 1),
    )
