"""Calling a clip from a kernel, with a step whose fields are made only when they are read.

Most clips read one or two fields and keep nothing, so one step object serves call after call. A
step that the clip has kept is left to it, and a new one is made.
"""

cimport cython
from cpython.exc cimport PyErr_CheckSignals
from cpython.float cimport PyFloat_AS_DOUBLE
from cpython.long cimport PyLong_AsDouble
from libc.math cimport INFINITY, isnan
from libc.stdint cimport int64_t

from dgl._records cimport has_one_reference
from dgl._traversers cimport run_check
from dgl.flat._reader cimport ArcRef, Reader, out_of_range
from dgl.flat._values cimport open_values, value_at

from dgl.errors import CostError
from dgl.records import name_edge
from dgl.values import as_cost

cdef enum:
    SOURCE = 1
    TARGET = 2
    EDGE = 4
    PREVIOUS_EDGE = 8

cdef object SKIPPED = INFINITY


def negative_cost(edge_name, cost):
    return CostError(f"{edge_name} has the negative cost {cost}, which shortest paths do not allow")


@cython.auto_pickle(False)
cdef class StepBase:
    """The fields of a `ClipStep`. They come from frozen arrays, so a step stays valid for ever."""

    @property
    def source(self):
        if self.unmade & SOURCE:
            self.source = self.reader.node_id(self.arc.tail)
        return self.made_source

    @source.setter
    def source(self, value):
        self.made_source, self.unmade = value, self.unmade & ~SOURCE

    @property
    def target(self):
        if self.unmade & TARGET:
            self.target = self.reader.node_id(self.arc.head)
        return self.made_target

    @target.setter
    def target(self, value):
        self.made_target, self.unmade = value, self.unmade & ~TARGET

    @property
    def edge(self):
        if self.unmade & EDGE:
            spare, self.made_edge = self.made_edge, None  # of the step before
            self.made_edge = self.reader.arc_record_in(self.arc, spare)
            self.unmade &= ~EDGE
        return self.made_edge

    @edge.setter
    def edge(self, value):
        self.made_edge, self.unmade = value, self.unmade & ~EDGE

    @property
    def previous_edge(self):
        if self.unmade & PREVIOUS_EDGE:
            self.previous_edge = self.reader.arc_record(self.previous_arc)
        return self.made_previous_edge

    @previous_edge.setter
    def previous_edge(self, value):
        self.made_previous_edge, self.unmade = value, self.unmade & ~PREVIOUS_EDGE


@cython.final
cdef class ClipCaller:
    """`Metric.edge_cost`, compiled. `edge_costs` are by row, or None for the graph's own."""

    def __cinit__(self, Reader reader not None, clip, check, step_type, edge_costs):
        assert issubclass(step_type, StepBase)
        self.reader, self.clip, self.check, self.step_type = reader, clip, check, step_type
        self.edge_costs = edge_costs
        if edge_costs is not None:
            open_values(&self.edge_cost_values, edge_costs)

    def arc_costs(self, const int64_t[::1] arcs, distances, bint for_routes):
        """What each arc costs at its distance, with no edge before it."""
        cdef Reader reader = self.reader
        cdef Py_ssize_t i
        cdef size_t slot
        cdef ArcRef arc
        costs = []
        for i, distance in zip(range(arcs.shape[0]), distances):
            slot = reader.slot_of(arcs[i] >> 1)
            arc = ArcRef(slot, reader.source_of(slot), reader.out_node[slot])
            if arcs[i] & 1:
                arc.tail, arc.head = arc.head, arc.tail
            if for_routes:
                costs.append(self.route_cost(arc, NULL, distance))
            else:
                costs.append(self.cost(arc, NULL, distance))
        return costs

    cdef object cost(self, ArcRef arc, const ArcRef* previous_arc, distance):
        """An integer or a float, which is inf if the edge is closed or skipped."""
        cdef StepBase step = self.spare
        self.spare = None
        if step is None:
            step = self.step_type.__new__(self.step_type)
            step.reader = self.reader
        if arc.tail >= self.reader.node_count or arc.head >= self.reader.node_count:
            out_of_range()
        if self.edge_costs is None:
            offered = self.reader.cost(arc.slot)
        else:
            offered = value_at(&self.edge_cost_values, self.reader.row_of(arc.slot))
        step.arc, step.distance, step.cost = arc, distance, offered
        step.unmade, step.made_previous_edge = SOURCE | TARGET | EDGE, None
        if previous_arc != NULL:
            step.previous_arc, step.unmade = previous_arc[0], step.unmade | PREVIOUS_EDGE

        is_skipped = self.clip(step)
        run_check(self.check)
        PyErr_CheckSignals()  # which a clip that is itself compiled would never do
        cost = SKIPPED if is_skipped else step.cost
        is_skipped = None  # it may be the step
        if has_one_reference(step):
            self.spare = step

        if type(cost) is float:
            if not isnan(<double>cost):
                return cost if <double>cost else 0.0  # and never -0.0
        elif cost is offered or (type(cost) is int and -(2**62) <= cost <= 2**62):
            return cost
        try:
            return as_cost(cost)
        except CostError as error:
            raise CostError(f"{self.name(arc)}: {error}") from None

    cdef object route_cost(self, ArcRef arc, const ArcRef* previous_arc, distance):
        """As `cost`, for a shortest path, which allows no negative one."""
        cost = self.cost(arc, previous_arc, distance)
        if (PyFloat_AS_DOUBLE(cost) if type(cost) is float else PyLong_AsDouble(cost)) < 0:
            raise negative_cost(self.name(arc), cost)
        return cost

    cdef object name(self, ArcRef arc):
        return name_edge(*self.reader.arc_record(arc)[:3])
