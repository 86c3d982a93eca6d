"""Dijkstra's algorithm with a clip, which it calls for each edge of each node that it settles.

It is python.py compiled for a graph in arrays, and asks the same questions in the same order. A
clip may mix integers and floats, so distances are Python's own numbers, and stay exact. Only the
nodes that are reached take memory.

The arrays may be a damaged file: every offset and index is checked before it is used.
"""

import numpy as np

cimport cython
from libc.math cimport INFINITY
from libc.stdint cimport int64_t, uint8_t, uint32_t, uint64_t
from libc.stdlib cimport calloc, free, realloc

from dgl.flat._arrays cimport address
from dgl.flat._reader cimport ArcRef, Reader, out_of_range
from dgl.flat._values cimport Values, open_values, value_at
from dgl.routing._clips cimport ClipCaller
from dgl.routing.dijkstra._kernel cimport Adjacency
from dgl.routing.dijkstra._queue cimport NO_NODE, UNREACHED, as_cost
from dgl.routing._seeds cimport Seed

cdef double MOST_EXACT = 2.0**53  # up to which a float holds every integer

cdef struct HeapEntry:  # these sort as their distances do, and then by node
    double rounded
    double remainder  # what rounding took from a large integer
    uint32_t node


@cython.final
@cython.no_gc
@cython.freelist(8)
cdef class Label:
    """The best way to a node so far."""

    cdef object distance, clip_distance, edge_cost
    cdef HeapEntry entry
    cdef uint32_t previous  # the node that it was reached from, or NO_NODE at a seed
    cdef uint32_t slot  # of the turn graph
    cdef ArcRef arc  # of the graph itself
    cdef bint is_settled


cdef inline HeapEntry heap_entry(distance, uint32_t node) except *:
    cdef double rounded = distance
    if rounded >= MOST_EXACT and type(distance) is int:
        return HeapEntry(rounded, distance - int(rounded), node)
    return HeapEntry(rounded, 0, node)


cdef inline bint is_shorter(HeapEntry a, HeapEntry b) noexcept:
    return a.rounded < b.rounded or (a.rounded == b.rounded and a.remainder < b.remainder)


cdef inline bint precedes(HeapEntry a, HeapEntry b) noexcept:
    if a.rounded != b.rounded:
        return a.rounded < b.rounded
    return a.remainder < b.remainder or (a.remainder == b.remainder and a.node < b.node)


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
    cdef uint32_t* label_numbers  # by node: 1 + its label's index in `labels`, or 0
    cdef list labels, settled, offers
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
        self.labels, self.settled, self.offers = [], [], []
        self.label_numbers = <uint32_t*>calloc(n + 1, sizeof(uint32_t))
        if self.label_numbers == NULL:
            raise MemoryError
        cdef Seed seed
        cdef Label label
        for seed in seeds:
            assert seed.node < n
            label = Label.__new__(Label)
            label.distance, label.previous = zero + seed.offset, NO_NODE
            label.clip_distance = label.distance if clip_sees_offsets else zero
            label.entry = heap_entry(label.distance, seed.node)
            self.offer(label)

    def __dealloc__(self):
        free(self.label_numbers)
        free(self.heap)

    @property
    def settled_count(self):
        return len(self.settled)

    def best_target(self, list seeds not None):
        """The distance to the waypoint that has these seeds, and its best seed's node, or None."""
        cdef Label nearest, label
        cdef Seed seed
        for seed in seeds:
            assert seed.node < self.node_count
        while True:
            nearest, best = self.next_label(), None
            for seed in seeds:
                label = self.label_of(seed.node)
                node_cost = self.node_cost(seed.node) if label is not None and seed.passes else 0
                if label is not None and node_cost is not None:
                    cost = label.distance + node_cost + seed.offset
                    if best is None or cost < best[0]:
                        best = cost, seed.node
            if nearest is None or not seeds or (best is not None and best[0] <= nearest.distance):
                return best
            self.scan(nearest)

    def settled_node(self, Py_ssize_t rank):
        """The node that is taken after `rank` others, and its distance, or None."""
        cdef Label label
        while len(self.settled) <= rank and (label := self.next_label()) is not None:
            self.scan(label)
        if rank >= len(self.settled):
            return None
        label = self.settled[rank]
        return label.entry.node, label.distance

    def distances_to_all(self, limit):
        """The distances within the limit, inf for all others, and the farthest of the former."""
        cdef Label label, farthest = None
        cdef HeapEntry bound = heap_entry(limit, 0)
        while (label := self.next_label()) is not None and not is_shorter(bound, label.entry):
            self.scan(label)
        result = np.full(self.node_count, np.inf)
        cdef double[::1] out = result
        for label in self.settled:
            if not is_shorter(bound, label.entry):
                out[label.entry.node], farthest = label.entry.rounded, label
        return result, None if farthest is None else (farthest.entry.node, farthest.distance)

    def origins(self):
        """For each node, the seed's node that it was reached from, or -1."""
        result = np.full(self.node_count, -1, np.int64)
        cdef int64_t[::1] origins = result
        cdef Label label
        for label in self.settled:
            is_seed = label.previous == NO_NODE
            origins[label.entry.node] = label.entry.node if is_seed else origins[label.previous]
        return result

    def trace(self, uint32_t node):
        """The nodes, slots and edge costs on the way from a reached node back to its seed."""
        assert node < self.node_count
        cdef Label label = self.label_of(node)
        assert label is not None
        nodes, slots, costs = [node], [], []
        while label.previous != NO_NODE:
            nodes.append(label.previous)
            slots.append(label.slot)
            costs.append(label.edge_cost)
            label = self.label_of(label.previous)
        return nodes, slots, costs

    cdef inline Label label_of(self, uint32_t node):
        cdef size_t number = self.label_numbers[node]
        return <Label>self.labels[number - 1] if number else None

    cdef inline object node_cost(self, uint32_t node):
        """None for a closed node."""
        if self.node_costs == NULL:
            return 0
        if self.node_costs[node] == UNREACHED:
            return None
        return as_cost(self.node_costs[node], self.float_node_costs)

    cdef Label next_label(self):
        """That of the next node to scan, or None when there is none."""
        cdef Label label
        while self.heap_size:
            label = self.label_of(self.heap[0].node)
            if label.is_settled:
                self.pop()
            elif self.must_finish:
                self.scan(label)
            else:
                return label
        return None

    cdef int scan(self, Label label) except -1:
        distance, told = label.distance, label.clip_distance
        node_cost = self.node_cost(label.entry.node)
        del self.offers[:]
        if node_cost is not None:
            if self.node_costs != NULL:
                distance += node_cost
                if label.previous != NO_NODE or self.clip_sees_offsets:
                    told += node_cost
            self.ask(label, distance, told, self.along, False)
            if self.against.first != NULL:
                self.ask(label, distance, told, self.against, True)
        # All that the clip can make fail has been done, and nothing has changed yet.
        for offered in self.offers:
            self.offer(<Label>offered)
        label.is_settled = True
        self.settled.append(label)
        return 0

    cdef int ask(self, Label label, distance, told, Adjacency adjacency, bint backward) except -1:
        """Ask the clip about the node's edges, and list in `offers` the better ways found."""
        cdef uint32_t node = label.entry.node, other
        cdef size_t start = adjacency.first[node], end = adjacency.first[node + 1], index, slot
        cdef const ArcRef* previous_arc = NULL if label.previous == NO_NODE else &label.arc
        cdef ArcRef arc
        cdef HeapEntry entry
        cdef Label old, new
        if start > end or end > self.edge_count:
            out_of_range()
        for index in range(start, end):
            other = adjacency.node[index]
            slot = index if adjacency.slot == NULL else adjacency.slot[index]
            if other >= self.node_count or slot >= self.edge_count:
                out_of_range()
            # The edges that the turn graph replaced are loops in it.
            if other == node and (backward or self.has_turns):
                continue
            if adjacency.barred != NULL and adjacency.barred[slot]:
                continue
            arc = ArcRef(slot, other, node) if self.reverse else ArcRef(slot, node, other)
            turn_cost = self.to_original(&arc) if self.has_turns else None
            # The clip sees the graph's own edge, and the turn onto it as already paid.
            edge_cost = self.caller.route_cost(
                arc, previous_arc, told if turn_cost is None else told + turn_cost
            )
            old = self.label_of(other)
            if (old is not None and old.is_settled) or <double>edge_cost == INFINITY:
                continue
            cost = edge_cost if turn_cost is None else edge_cost + turn_cost
            total = distance + cost
            entry = heap_entry(total, other)
            if old is None or is_shorter(entry, old.entry):
                new = Label.__new__(Label)
                new.distance, new.clip_distance = total, total if told is distance else told + cost
                new.entry, new.edge_cost = entry, edge_cost
                new.previous, new.slot, new.arc = node, slot, arc
                self.offers.append(new)
        return 0

    cdef object to_original(self, ArcRef* arc):
        """Make an arc of the turn graph the graph's own. Return its turn's cost, or None."""
        cdef size_t row = self.out_row[arc.slot], n = self.reader.node_count
        cdef size_t m = self.reader.edge_count
        assert row < self.edge_count  # the turn graph is private, and its splits are checked
        arc.tail = arc.tail if arc.tail < n else self.split_position[arc.tail - n]
        arc.head = arc.head if arc.head < n else self.split_position[arc.head - n]
        arc.slot = self.reader.slot_of(row if row < m else self.copy_arc[row - m] >> 1)
        return None if row < m else value_at(&self.turn_costs, row - m)

    cdef int offer(self, Label label) except -1:
        """Take the label unless its node has one that is as good."""
        cdef Label old = self.label_of(label.entry.node)
        if old is not None and not is_shorter(label.entry, old.entry):
            return 0
        self.reserve()
        if old is None:
            self.labels.append(label)
            self.label_numbers[label.entry.node] = len(self.labels)
        else:
            self.labels[self.label_numbers[label.entry.node] - 1] = label
        self.heap_size += 1
        self.sift_up(self.heap_size - 1, label.entry)
        return 0

    cdef int reserve(self) except -1:
        cdef HeapEntry* heap
        if self.heap_size == self.heap_capacity:
            heap = <HeapEntry*>realloc(self.heap, (2 * self.heap_size + 64) * sizeof(HeapEntry))
            if heap == NULL:
                raise MemoryError
            self.heap, self.heap_capacity = heap, 2 * self.heap_size + 64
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
