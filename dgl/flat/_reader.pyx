"""Node and edge records out of the columns, for a FLAT graph and for the base of a TREE.

Each method reads only the words that it needs. The arrays may be a damaged file: every offset and
index is checked before it is used.
"""

from operator import itemgetter

cimport cython
from cpython.object cimport PyObject
from cpython.tuple cimport PyTuple_GET_ITEM
from libc.stdint cimport int64_t, uint8_t, uint32_t

from dgl._records cimport (
    AttrsBase,
    has_one_reference,
    new_blank,
    new_record,
    replace_field,
    set_field,
    untrack,
)
from dgl._traversers cimport RankedOrder
from dgl.flat._arrays cimport address, count_below, prefetch
from dgl.flat._values cimport FLOAT32, INT32, open_values, value_at

from dgl.errors import damaged
from dgl.flat._permute import inverse
from dgl.records import STATUSES, Attrs, Edge, Node, name_edge

cdef object ATTRS = Attrs, EDGE = Edge, NODE = Node, BY_ID = itemgetter(0)
cdef tuple STATUS_OF = STATUSES

cdef enum:
    LOOK_AHEAD = 8  # rows, whose words are fetched while the records before them are made


cdef int out_of_range() except -1 nogil:
    with gil:
        raise damaged("an edge's offset or position is out of range")


cdef inline AttrsBase new_attrs(store, size_t index):
    cdef AttrsBase attrs = <AttrsBase>new_blank(ATTRS)
    attrs._store, attrs.index = store, index
    return attrs


@cython.final
cdef class Reader:
    """`handle_at` gives what `edge_attrs` knows a row by, where that is not the row itself."""

    def __cinit__(self, topology, costs, edge_attrs, handle_at=None):
        self.topology, self.costs = topology, costs  # which keep the arrays alive
        self.edge_attrs, self.handle_at = edge_attrs, handle_at
        open_values(&self.node_ids, topology.nodes.stored)
        open_values(&self.edge_ids, topology.edges.stored)
        open_values(&self.cost_values, costs.values)
        cdef size_t n = self.node_ids.count, m = self.edge_ids.count
        self.node_count, self.edge_count, self.allows_two_way = n, m, topology.allows_two_way
        self.out_first = <const uint32_t*>address(topology.out_first, n + 1, 4)
        self.out_node = <const uint32_t*>address(topology.out_node, m, 4)
        self.out_row = <const uint32_t*>address(topology.out_row, m, 4)
        self.one_way = <const uint8_t*>address(topology.one_way, m, 1)
        self.tails = <const uint8_t*>address(topology.tails, (n + 7) // 8, 1)
        if topology.has_in_edges:
            self.need_in_edges()

    def node(self, size_t position, node_attrs):
        node_id = self.node_id(position)
        cdef bint is_head = self.out_first[position] < self.out_first[position + 1], is_tail
        if self.tails != NULL:
            is_tail = self.tails[position >> 3] >> (position & 7) & 1
        else:
            self.need_in_edges()
            is_tail = self.in_first[position] < self.in_first[position + 1]
        attrs = new_attrs(node_attrs, position)
        node = new_record(NODE, 3)
        set_field(node, 0, node_id)
        set_field(node, 1, STATUS_OF[is_head + 2 * is_tail])
        set_field(node, 2, attrs)
        return node

    def edge(self, size_t row):
        return self.edge_in(self.slot_of(row))

    def row_cost(self, size_t row):
        return self.cost(self.slot_of(row))

    def edge_in(self, size_t slot):
        cdef uint32_t source = self.source_of(slot)
        return self.arc_record(ArcRef(<uint32_t>slot, source, self.out_node[slot]))

    def edges_at(self, size_t position, bint inward):
        """The edges whose source (or target) is the node, in id order."""
        return self.list_edges(position, inward, False)

    def incident_edges(self, size_t position, bint inward):
        """The edges to leave the node by (or to reach it by), in id order and facing that way."""
        cdef list edges = self.list_edges(position, inward, False)
        if self.allows_two_way:
            edges += self.list_edges(position, not inward, True)
            edges.sort(key=BY_ID)
        return edges

    def name(self, size_t row):
        return name_edge(*self.edge(row)[:3])

    def node_order(self, order, find, node_attrs):
        """For a traverser: by position, or as in `order`. `find` gives the position of an id."""
        cdef NodeOrder nodes = NodeOrder(self, self.node_count, order, find)
        nodes.attrs = node_attrs
        return nodes

    def edge_order(self, order, find):
        return EdgeOrder(self, self.edge_count, order, find)

    cdef object record(self, size_t slot, source_id, target_id):
        cdef size_t row = self.row_of(slot)
        edge_id, cost = value_at(&self.edge_ids, row), self.cost(slot)
        if self.handle_at is None:
            attrs = new_attrs(self.edge_attrs, row)
        else:
            attrs = ATTRS(self.edge_attrs, self.handle_at(row))
        edge = new_record(EDGE, 6)
        set_field(edge, 0, edge_id)
        set_field(edge, 1, source_id)
        set_field(edge, 2, target_id)
        set_field(edge, 3, cost)
        set_field(edge, 4, not self.is_two_way(slot))
        set_field(edge, 5, attrs)
        untrack(attrs)  # a store holds only typed values, so nothing leads back to these two
        untrack(edge)
        return edge

    cdef object arc_record(self, ArcRef arc):
        """The edge, facing the way that the arc runs."""
        return self.record(arc.slot, self.node_id(arc.tail), self.node_id(arc.head))

    cdef object arc_record_in(self, ArcRef arc, spare):
        """The same, written over `spare` if that is an edge which only the caller refers to."""
        if type(spare) is not EDGE or not has_one_reference(spare) or self.handle_at is not None:
            return self.arc_record(arc)
        cdef PyObject* attrs = PyTuple_GET_ITEM(spare, 5)
        if type(<object>attrs) is not ATTRS or not has_one_reference(<object>attrs):
            return self.arc_record(arc)
        cdef size_t row = self.row_of(arc.slot)
        replace_field(spare, 0, value_at(&self.edge_ids, row))
        replace_field(spare, 1, self.node_id(arc.tail))
        replace_field(spare, 2, self.node_id(arc.head))
        replace_field(spare, 3, self.cost(arc.slot))
        replace_field(spare, 4, not self.is_two_way(arc.slot))
        (<AttrsBase>attrs)._store, (<AttrsBase>attrs).index = self.edge_attrs, row
        return spare

    cdef object node_id(self, size_t position):
        return value_at(&self.node_ids, position)

    cdef object cost(self, size_t slot):
        return value_at(&self.cost_values, slot)

    cdef bint is_two_way(self, size_t slot) noexcept nogil:
        """The slot must be in range."""
        return self.allows_two_way and (self.one_way == NULL or not self.one_way[slot])

    cdef int64_t row_of(self, size_t slot) except -1:
        if slot >= self.edge_count or self.out_row[slot] >= self.edge_count:
            return out_of_range()
        return self.out_row[slot]

    cdef int64_t slot_of(self, size_t row) except -1:
        if self.row_slot == NULL:
            self.row_slot = <const uint32_t*>address(self.topology.row_slot, self.edge_count, 4)
        if row >= self.edge_count or self.row_slot[row] >= self.edge_count:
            return out_of_range()
        return self.row_slot[row]

    cdef int64_t slot_from(self, size_t row, size_t position) except -1:
        """As `slot_of`, for an edge that is taken from this node, without work in version 1."""
        if self.row_slot != NULL:
            return self.slot_of(row)
        if position >= self.node_count:
            return out_of_range()
        cdef size_t start = self.out_first[position], end = self.out_first[position + 1]
        if not start < end <= self.edge_count:
            return out_of_range()
        return start + count_below(self.out_row + start, end - start - 1, row)

    cdef int64_t source_of(self, size_t slot) except -1:
        cdef size_t following = count_below(self.out_first, self.node_count, slot + 1)
        return following - 1 if following and slot < self.edge_count else out_of_range()

    cdef void prefetch_edge(self, size_t slot) noexcept nogil:
        """A wild slot does no harm here."""
        cdef bint is_narrow = self.cost_values.type == INT32 or self.cost_values.type == FLOAT32
        prefetch(<const char*>self.cost_values.items + slot * (4 if is_narrow else 8))
        prefetch(self.out_row + slot)

    cdef int need_in_edges(self) except -1:
        if self.in_first == NULL:
            reverse = self.topology.reverse_adjacency
            self.in_node = <const uint32_t*>address(reverse.in_node, self.edge_count, 4)
            self.in_slot = <const uint32_t*>address(reverse.in_slot, self.edge_count, 4)
            self.row_slot = <const uint32_t*>address(reverse.row_slot, self.edge_count, 4)
            self.in_first = <const uint32_t*>address(reverse.in_first, self.node_count + 1, 4)
        return 0

    cdef list list_edges(self, size_t position, bint inward, bint turned):
        """With `turned`, only the two-way edges that are no loops, seen from their other end."""
        here = self.node_id(position)
        if inward:
            self.need_in_edges()
        cdef const uint32_t* first = self.in_first if inward else self.out_first
        cdef size_t start = first[position], end = first[position + 1], index, slot, other
        cdef list edges = []
        if start > end or end > self.edge_count:
            out_of_range()
        for index in range(start, end):
            slot = self.in_slot[index] if inward else index
            other = self.in_node[index] if inward else self.out_node[index]
            if slot >= self.edge_count:
                out_of_range()
            if turned and (other == position or not self.is_two_way(slot)):
                continue
            if inward != turned:
                edges.append(self.record(slot, self.node_id(other), here))
            else:
                edges.append(self.record(slot, here, self.node_id(other)))
        return edges


cdef class StoredOrder(RankedOrder):
    """All nodes or all edges: by position or row, or in the order of an array of those."""

    cdef Reader reader
    cdef object array, ranks, find
    cdef const uint32_t* order

    def __cinit__(self, Reader reader not None, Py_ssize_t count, order, find):
        self.reader, self.count, self.array, self.find = reader, count, order, find
        self.order = <const uint32_t*>address(order, count, 4)

    cdef Py_ssize_t locate(self, item_id) except -2:
        index = self.find(item_id)
        if index is None or self.array is None:
            return -1 if index is None else index
        if self.ranks is None:
            self.ranks = inverse(self.array)
        return self.ranks[index]

    cdef inline size_t index_at(self, Py_ssize_t rank) noexcept:
        return rank if self.order == NULL else self.order[rank]


@cython.final
cdef class NodeOrder(StoredOrder):
    cdef object attrs

    cdef object read(self, Py_ssize_t rank):
        return self.reader.node(self.index_at(rank), self.attrs)


@cython.final
cdef class EdgeOrder(StoredOrder):
    """An edge's source is not stored, but found by binary search, until a table of them pays."""

    cdef size_t read_count
    cdef object source_array
    cdef const uint32_t* sources  # by slot
    # A loop holds only the last record while it asks for the next, so the one before can be reused.
    cdef object last, before_last

    cdef object read(self, Py_ssize_t rank):
        cdef Reader reader = self.reader
        cdef size_t slot = reader.slot_of(self.index_at(rank)), later
        self.read_count += 1
        if self.sources == NULL and self.read_count > 64 + reader.edge_count // 64:
            self.source_array = reader.topology.slot_sources()
            self.sources = <const uint32_t*>address(self.source_array, reader.edge_count, 4)
        if self.sources != NULL and self.order == NULL and rank + LOOK_AHEAD < self.count:
            later = reader.row_slot[rank + LOOK_AHEAD]
            reader.prefetch_edge(later)
            prefetch(reader.out_node + later)
            prefetch(self.sources + later)
        cdef size_t source = reader.source_of(slot) if self.sources == NULL else self.sources[slot]
        spare, self.before_last = self.before_last, self.last
        self.last = reader.arc_record_in(ArcRef(slot, source, reader.out_node[slot]), spare)
        return self.last
