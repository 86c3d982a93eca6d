"""Seeds as the engines' kernels read them."""

from libc.stdint cimport int64_t, uint32_t, uint64_t

from dgl.routing.dijkstra._queue cimport as_key


cdef class Seed:
    cdef readonly uint32_t node
    cdef readonly object offset
    cdef readonly bint passes
    cdef readonly int64_t arc
    cdef readonly double share, total
    cdef readonly object arc_cost, turn_cost
    cdef readonly uint32_t onward

    cpdef tuple along_arc(self, list arrivals)


cdef class Waypoint:
    cdef readonly object given, node
    cdef readonly list departures, arrivals


cdef struct SeedRecord:
    double offset
    double total  # the same stretch, measured by a second column
    uint32_t node
    bint passes

cdef struct SeedRange:
    const SeedRecord* seeds
    size_t count


cdef class SeedTable:
    cdef SeedRecord* records
    cdef size_t* first
    cdef size_t count
    cdef readonly bint has_offsets

    cdef inline SeedRange at(self, size_t waypoint) noexcept nogil:
        cdef size_t start = self.first[waypoint]
        return SeedRange(self.records + start, self.first[waypoint + 1] - start)


cdef inline uint64_t offset_key(Seed seed, bint floats) except? 0:
    return as_key(seed.offset) if floats else <uint64_t>seed.offset


cpdef Py_ssize_t index_of_best(list seeds, uint32_t node) except -2
cpdef bint has_float_offset(list seeds) except -1
cdef Seed node_seed(uint32_t node)
cdef Waypoint new_waypoint(given, node, list departures, list arrivals)
cdef SeedTable new_table(size_t waypoint_count, size_t seed_count)
