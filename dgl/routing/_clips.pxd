"""What a kernel needs to call a clip."""

cimport cython

from dgl.flat._reader cimport ArcRef, Reader
from dgl.flat._values cimport Values


cdef class StepBase:
    cdef public object distance, cost
    cdef object made_source, made_target, made_edge, made_previous_edge
    cdef int unmade  # a flag for each of those four that is still to be made
    cdef Reader reader
    cdef ArcRef arc, previous_arc


@cython.final
cdef class ClipCaller:
    cdef Reader reader
    cdef object clip, check, step_type, edge_costs
    cdef Values edge_cost_values
    cdef StepBase spare

    cdef object cost(self, ArcRef arc, const ArcRef* previous_arc, distance)
    cdef object route_cost(self, ArcRef arc, const ArcRef* previous_arc, distance)
    cdef object name(self, ArcRef arc)
