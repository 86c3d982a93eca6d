"""Which arcs a spanning search may take under a metric: the open ones, or those a clip allows."""

cimport cython
from libc.math cimport INFINITY
from libc.stdint cimport uint8_t, uint32_t

from dgl.flat._arrays cimport address
from dgl.flat._reader cimport ArcRef, Reader, out_of_range
from dgl.flat._values cimport FLOAT32, FLOAT64, Values, open_values, value_at
from dgl.flat.traversal._search_trees cimport SKIP, TAKE, TAKE_AS_LEAF, ArcFilter, Visit
from dgl.routing._clips cimport ClipCaller


cdef class OpenArcs(ArcFilter):
    """Those whose cost is not inf. A closed node is a leaf.

    `edge_costs` are by row, or None for the graph's own. `closed_nodes` may be None too.
    """

    cdef Reader reader
    cdef object arrays
    cdef Values costs
    cdef bint costs_by_row
    cdef const uint8_t* closed_nodes

    def __init__(self, Reader reader not None, edge_costs, closed_nodes):
        self.reader, self.arrays = reader, (edge_costs, closed_nodes)
        self.costs, self.costs_by_row = reader.cost_values, edge_costs is not None
        if self.costs_by_row:
            open_values(&self.costs, edge_costs)
        assert self.costs.count == reader.edge_count
        self.closed_nodes = <const uint8_t*>address(closed_nodes, reader.node_count, 1)

    cdef int judge(
        self, const Visit* visits, size_t visit, uint32_t slot, uint32_t head
    ) except -1 nogil:
        cdef size_t index = slot
        if self.costs.type == FLOAT32 or self.costs.type == FLOAT64:
            index = self.reader.out_row[slot] if self.costs_by_row else slot
            if index >= self.costs.count:
                out_of_range()
            if self.costs.type == FLOAT32 and (<const float*>self.costs.items)[index] == INFINITY:
                return SKIP
            if self.costs.type == FLOAT64 and (<const double*>self.costs.items)[index] == INFINITY:
                return SKIP
        return self.verdict_at(head)

    cdef int verdict_at(self, uint32_t head) noexcept nogil:
        return TAKE_AS_LEAF if self.closed_nodes != NULL and self.closed_nodes[head] else TAKE


@cython.final
cdef class ClippedTreeArcs(OpenArcs):
    """The clip is asked about each arc to a new node, and told the way there through the tree.

    `edge_costs` is what each arc of the tree costs, in the order that they were taken.
    """

    cdef ClipCaller caller
    cdef object node_costs
    cdef Values node_cost_values
    cdef list distances  # by visit, on leaving its node
    cdef readonly list edge_costs

    def __init__(self, ClipCaller caller not None, node_costs, closed_nodes, zero):
        super().__init__(caller.reader, None, closed_nodes)
        self.caller, self.node_costs, self.needs_gil = caller, node_costs, True
        self.distances, self.edge_costs = [zero], []
        if node_costs is not None:
            open_values(&self.node_cost_values, node_costs)

    cdef int judge(
        self, const Visit* visits, size_t visit, uint32_t slot, uint32_t head
    ) except -1 nogil:
        cdef Visit here = visits[visit]
        cdef ArcRef previous_arc = ArcRef(here.slot, visits[here.parent].node, here.node)
        with gil:
            distance = self.distances[visit]
            cost = self.caller.cost(
                ArcRef(slot, here.node, head), &previous_arc if visit else NULL, distance
            )
            if <double>cost == INFINITY:
                return SKIP
            distance = distance + cost
            if self.node_costs is not None:
                distance = distance + value_at(&self.node_cost_values, head)
            self.distances.append(distance)
            self.edge_costs.append(cost)
        return self.verdict_at(head)


@cython.final
cdef class AllClippedArcs(OpenArcs):
    """The clip is asked about every arc out of what is reached, at no distance and after no edge.

    The lists have the open ones.
    """

    cdef ClipCaller caller
    cdef object zero
    cdef readonly list rows, tails, heads, edge_costs

    def __init__(self, ClipCaller caller not None, closed_nodes, zero):
        super().__init__(caller.reader, None, closed_nodes)
        self.caller, self.zero = caller, zero
        self.needs_gil = self.sees_all_arcs = True
        self.rows, self.tails, self.heads, self.edge_costs = [], [], [], []

    cdef int judge(
        self, const Visit* visits, size_t visit, uint32_t slot, uint32_t head
    ) except -1 nogil:
        with gil:
            cost = self.caller.cost(ArcRef(slot, visits[visit].node, head), NULL, self.zero)
            if <double>cost == INFINITY:
                return SKIP
            self.rows.append(self.reader.row_of(slot))
            self.tails.append(visits[visit].node)
            self.heads.append(head)
            self.edge_costs.append(cost)
        return self.verdict_at(head)
