"""From a node or a place to its seeds in the turn graph.

A node is left from itself, and reached at itself or at any of its split nodes. A place is left to
the head of each arc that it lies on, and reached from each tail that may turn onto that arc.

The arrays may be a damaged file: every index is checked before it is used.
"""

cimport cython
from cpython.bytes cimport PyBytes_AS_STRING, PyBytes_FromStringAndSize
from libc.math cimport INFINITY
from libc.stdint cimport int64_t, uint8_t, uint32_t

from dgl.flat._arrays cimport address, count_below
from dgl.routing._seeds cimport (
    Seed,
    SeedRecord,
    SeedTable,
    Waypoint,
    new_table,
    new_waypoint,
    node_seed,
)

from dgl.errors import InputError, damaged
from dgl.places import Place
from dgl.storage import require_version_2, unknown_edge, unknown_node

cdef type PLACE = Place

cdef struct EdgeEnds:
    uint32_t source
    uint32_t target
    bint is_two_way


cdef int out_of_range() except -1:
    raise damaged("an edge's position or a split node is out of range")


@cython.final
cdef class WaypointFinder:
    """It never changes, so threads share it.

    `find_position` gives the position of a caller's node, or None. `arc_cost` gives what a whole
    arc costs, or inf if it is closed.
    """

    cdef object topology, splits, find_position, find_row, arc_cost
    cdef size_t node_count, edge_count, split_count, copy_count
    cdef bint allows_two_way
    cdef const uint32_t* out_first
    cdef const uint32_t* out_node
    cdef const uint32_t* row_slot  # NULL in version 1, which has no places
    cdef const uint8_t* one_way
    cdef const uint32_t* split_position
    cdef const uint32_t* split_order
    cdef const uint32_t* stop_nodes  # by split node, or NULL
    cdef const uint32_t* copy_arc
    cdef const uint32_t* copy_tail
    cdef const uint32_t* copy_head

    def __cinit__(self, topology, splits, find_position, arc_cost):
        self.topology, self.splits = topology, splits  # which keep the arrays alive
        self.find_position, self.find_row = find_position, topology.edges.find
        self.arc_cost, self.allows_two_way = arc_cost, topology.allows_two_way
        self.node_count, self.edge_count = topology.nodes.count, topology.edges.count
        self.split_count, self.copy_count = len(splits.into), len(splits.arc)
        self.out_first = <const uint32_t*>address(topology.out_first, self.node_count + 1, 4)
        self.out_node = <const uint32_t*>address(topology.out_node, self.edge_count, 4)
        self.one_way = <const uint8_t*>address(topology.one_way, self.edge_count, 1)
        if topology.has_in_edges:
            self.row_slot = <const uint32_t*>address(topology.row_slot, self.edge_count, 4)
        if self.split_count:
            self.split_position = <const uint32_t*>address(splits.position, self.split_count, 4)
            self.split_order = <const uint32_t*>address(splits.order, self.split_count, 4)
        if len(splits.after_stop):
            self.stop_nodes = <const uint32_t*>address(splits.after_stop, self.split_count, 4)
        if self.copy_count:
            self.copy_arc = <const uint32_t*>address(splits.arc, self.copy_count, 4)
            self.copy_tail = <const uint32_t*>address(splits.tail, self.copy_count, 4)
            self.copy_head = <const uint32_t*>address(splits.head, self.copy_count, 4)

    def waypoint(self, given):
        if isinstance(given, PLACE):
            return self.at_place(given)
        position = self.find_position(given)
        if position is None:
            raise unknown_node(given)
        return self.at_node(given, position)

    def node_seeds(self, const uint32_t[::1] positions, bint arrivals):
        """The departures, or the arrivals, of many nodes."""
        cdef size_t count = positions.shape[0], seed_count = count, waypoint, filled = 0, index
        cdef size_t start, end
        cdef uint32_t position
        cdef bint with_splits = arrivals and self.split_count
        for waypoint in range(count if with_splits else 0):
            position = positions[waypoint]
            start, end = self.splits_before(position), self.splits_before(position + 1)
            seed_count += end - min(start, end)
        cdef SeedTable table = new_table(count, seed_count)
        for waypoint in range(count):
            position = positions[waypoint]
            assert position < self.node_count
            table.records[filled] = SeedRecord(0, 0, position, False)
            filled += 1
            if with_splits:
                start, end = self.splits_before(position), self.splits_before(position + 1)
                for index in range(start, end):
                    assert filled + count - waypoint <= seed_count
                    table.records[filled] = SeedRecord(0, 0, self.split_node(index), False)
                    filled += 1
            table.first[waypoint + 1] = filled
        return table

    cdef Waypoint at_node(self, given, uint32_t position):
        cdef list departures = [node_seed(position)], arrivals = departures
        cdef size_t index = self.splits_before(position)
        while index < self.split_count and self.position_at(index) == position:
            arrivals = [*arrivals, node_seed(self.split_node(index))]
            index += 1
        return new_waypoint(given, position, departures, arrivals)

    cdef Waypoint at_place(self, place):
        if self.row_slot == NULL:
            require_version_2(self.topology.version, "edges by id")
        edge_id, opposite_id = place[0], place.opposite
        cdef double fraction = place[1]
        cdef size_t row = self.row_of(edge_id), opposite_row = 0
        cdef EdgeEnds ends = self.ends_of(row), opposite
        if fraction == 0 or fraction == 1:
            return self.at_node(place, ends.target if fraction else ends.source)
        if opposite_id is not None:
            opposite_row = self.row_of(opposite_id)
            opposite = self.ends_of(opposite_row)
            is_opposite = opposite.source == ends.target and opposite.target == ends.source
            if opposite_row == row or not is_opposite:
                raise InputError(f"edge {opposite_id} is not the opposite of edge {edge_id}")
        cdef Waypoint waypoint = new_waypoint(place, None, [], [])
        self.add_edge(waypoint, row, ends, fraction)
        if opposite_id is not None:
            self.add_edge(waypoint, opposite_row, opposite, 1 - fraction)
        return waypoint

    cdef add_edge(self, Waypoint waypoint, size_t row, EdgeEnds ends, double fraction):
        self.add_arc(waypoint, 2 * row, ends.source, ends.target, fraction)
        if ends.is_two_way:
            self.add_arc(waypoint, 2 * row + 1, ends.target, ends.source, 1 - fraction)

    cdef add_arc(self, Waypoint waypoint, int64_t arc, uint32_t tail, uint32_t head, double share):
        cost = self.arc_cost(arc)
        if cost == INFINITY:
            return
        before = cost * share
        cdef size_t copy = count_below(self.copy_arc, self.copy_count, arc), first_copy = copy
        cdef Seed arrival
        while copy < self.copy_count and self.copy_arc[copy] == arc:
            tail, turn_cost = self.copy_tail[copy], self.splits.cost.item(copy)
            if tail >= self.node_count + self.split_count or not turn_cost >= 0:
                out_of_range()
            arrival = Seed(tail, turn_cost + before, True, arc, share, cost, turn_cost)
            arrival.onward = self.after_stop(self.copy_head[copy])
            waypoint.arrivals.append(arrival)
            if copy == first_copy:  # which leads from the arc's own tail, as a route's start does
                head = arrival.onward
            copy += 1
        if copy == first_copy:  # neither end of the arc has turns
            arrival = Seed(tail, 0 + before, True, arc, share, cost)
            arrival.onward = head
            waypoint.arrivals.append(arrival)
        waypoint.departures.append(Seed(head, cost - before, True, arc, share, cost))

    cpdef int64_t after_stop(self, size_t node) except -1:
        """The node from which a route goes on, if it has a stop on the way to this one or at it."""
        if self.stop_nodes != NULL and node - self.node_count < self.split_count:
            node = self.stop_nodes[node - self.node_count]
        if node >= self.node_count + self.split_count:
            out_of_range()
        return node

    cdef int64_t row_of(self, edge_id) except -1:
        row = self.find_row(edge_id)
        if row is None:
            raise unknown_edge(edge_id)
        return row

    cdef EdgeEnds ends_of(self, size_t row) except *:
        assert row < self.edge_count
        cdef size_t slot = self.row_slot[row]
        if slot >= self.edge_count:
            out_of_range()
        cdef size_t source = count_below(self.out_first, self.node_count + 1, slot + 1) - 1
        if source >= self.node_count or self.out_node[slot] >= self.node_count:
            out_of_range()
        is_two_way = self.allows_two_way and (self.one_way == NULL or not self.one_way[slot])
        return EdgeEnds(<uint32_t>source, self.out_node[slot], is_two_way)

    cdef int64_t splits_before(self, size_t position) except -1:
        """How many split nodes are copies of lower positions."""
        cdef size_t low = 0, high = self.split_count, middle
        while low < high:
            middle = (low + high) // 2
            if <size_t>self.position_at(middle) < position:
                low = middle + 1
            else:
                high = middle
        return low

    cdef inline int64_t position_at(self, size_t index) except -1:
        return self.split_position[self.split_node(index) - self.node_count]

    cdef inline int64_t split_node(self, size_t index) except -1:
        """The split node that has this index, when they are sorted by position."""
        if self.split_order[index] >= self.split_count:
            out_of_range()
        return self.node_count + self.split_order[index]


def original_numbers(numbers not None, size_t original_count, array not None, int shift):
    """Nodes or rows of the turn graph as the graph's: one beyond those is looked up in `array`."""
    cdef size_t count = len(array), number
    cdef Py_ssize_t length = len(numbers)
    cdef const uint32_t* given = <const uint32_t*>address(numbers, length, 4)
    cdef const uint32_t* beyond = <const uint32_t*>address(array, count, 4)
    words = PyBytes_FromStringAndSize(NULL, length * sizeof(uint32_t))
    cdef uint32_t* out = <uint32_t*>PyBytes_AS_STRING(words)
    cdef Py_ssize_t i
    for i in range(length):
        number = given[i]
        if number >= original_count:
            if number - original_count >= count:
                out_of_range()
            number = beyond[number - original_count] >> shift
        out[i] = <uint32_t>number
    return memoryview(words).cast("I")
