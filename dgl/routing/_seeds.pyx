"""Waypoints, and the seeds that stand for them in a search.

A search runs from seeds to seeds. A node is one seed at no offset. A place on a two-way street is
left by two seeds, the street's ends, each at the cost of the part that lies between:

    (a) <----- 3 ----- place ----- 7 -----> (b)         departures: (a, 3) and (b, 7)

These classes are compiled because an indexed route takes only microseconds, and a batch may have a
million waypoints.
"""

import numpy as np

cimport cython
from libc.math cimport INFINITY, fabs
from libc.stdint cimport int64_t, uint32_t
from libc.stdlib cimport free, malloc

# Summing a route in another order changes it by far less than this share.
cdef double ROUNDING = 2.0**-48
# Reprojecting a point moves it by less than this share of its edge. A place that lies so little
# behind another is at the same spot, and not a drive round the block away.
cdef double SAME_SPOT = 1e-7
SAME_SPOT_SHARE = SAME_SPOT


@cython.final
@cython.no_gc
@cython.freelist(16)
cdef class Seed:
    """A node of the searched graph, and the cost between it and a waypoint.

    `passes` says that the route goes through the node, and so pays its node cost. For a place,
    `share` of `arc` lies before the place, and an arrival's offset includes `turn_cost`, and its
    `onward` is the node that the route comes to if it goes on along that arc. In a batch
    that sums a second column, `total` is what that has between the node and the waypoint.
    """

    def __init__(
        self,
        uint32_t node,
        offset=0,
        bint passes=False,
        int64_t arc=-1,
        double share=0,
        arc_cost=0,
        turn_cost=0,
        double total=0,
    ):
        self.node, self.offset, self.passes = node, offset, passes
        self.arc, self.share, self.arc_cost, self.turn_cost = arc, share, arc_cost, turn_cost
        self.total = total

    cpdef tuple along_arc(self, list arrivals):
        """For a departure: the cost to the first arrival that lies ahead on its arc, and that."""
        cdef Seed there
        for there in arrivals if self.arc >= 0 else ():
            if self.arc == there.arc and self.node == there.onward:
                if self.share <= there.share + SAME_SPOT:
                    return max(self.arc_cost * there.share - self.arc_cost * self.share, 0.0), there
        return None


cdef Seed node_seed(uint32_t node):
    cdef Seed seed = Seed.__new__(Seed)
    seed.node, seed.arc = node, -1
    seed.offset = seed.arc_cost = seed.turn_cost = 0
    return seed


cpdef Py_ssize_t index_of_best(list seeds, uint32_t node) except -2:
    """Of the seeds at this node, the first that has the least offset; or -1."""
    cdef Py_ssize_t index, best = -1
    cdef Seed seed
    for index, seed in enumerate(seeds):
        if seed.node == node and (best < 0 or seed.offset < (<Seed>seeds[best]).offset):
            best = index
    return best


cpdef bint has_float_offset(list seeds) except -1:
    """Whether a search from or to these seeds must sum in floats, whatever the costs are."""
    cdef Seed seed
    for seed in seeds:
        if type(seed.offset) is float:
            return True
    return False


@cython.final
@cython.freelist(8)
cdef class Waypoint:
    """A node or a place as the caller gave it, with the seeds that it is left and reached by.

    `node` is its number in the searched graph, or None for a place within an edge.
    """

    def __init__(self, given, node, list departures not None, list arrivals not None):
        self.given, self.node, self.departures, self.arrivals = given, node, departures, arrivals

    def is_at(self, Waypoint other not None):
        """Whether the two are the same point."""
        return self.node == other.node and (self.node is not None or self.given == other.given)

    def identity(self):
        """A key that is equal for two waypoints only if every route treats them alike."""
        return (self.given, self.given.opposite) if self.node is None else self.node

    def along_arc(self, Waypoint end not None):
        """The cheapest way to `end` that stays on one arc, as (cost, this seed, its seed)."""
        cdef Seed here
        best = None
        for here in self.departures:
            found = here.along_arc(end.arrivals)
            if found is not None and (best is None or found[0] < best[0]):
                best = found[0], here, found[1]
        return best


cdef Waypoint new_waypoint(given, node, list departures, list arrivals):
    cdef Waypoint waypoint = Waypoint.__new__(Waypoint)
    waypoint.given, waypoint.node = given, node
    waypoint.departures, waypoint.arrivals = departures, arrivals
    return waypoint


@cython.final
cdef class SeedTable:
    """The seeds of many waypoints, packed so that a kernel can read them without the GIL."""

    def __dealloc__(self):
        free(self.records)
        free(self.first)

    def __len__(self):
        return self.count

    def __getitem__(self, size_t waypoint):
        if waypoint >= self.count:
            raise IndexError(waypoint)
        cdef SeedRange found = self.at(waypoint)
        return [
            Seed(
                record.node,
                record.offset if record.passes else 0,
                record.passes,
                total=record.total,
            )
            for record in found.seeds[:found.count]
        ]

    @staticmethod
    def of(list seed_lists not None, const double[::1] by_row=None, bint arrivals=False):
        """With a second column `by_row`, each seed of a place gets its share of that."""
        cdef SeedTable table = new_table(len(seed_lists), sum(map(len, seed_lists)))
        cdef size_t waypoint, filled = 0
        cdef Seed seed
        cdef double total
        for waypoint in range(table.count):
            for seed in <list?>seed_lists[waypoint]:
                total = 0
                if by_row is not None and seed.arc >= 0:
                    assert seed.arc // 2 < by_row.shape[0]
                    total = by_row[seed.arc // 2] * (seed.share if arrivals else 1 - seed.share)
                table.records[filled] = SeedRecord(seed.offset, total, seed.node, seed.passes)
                table.has_offsets |= type(seed.offset) is float
                filled += 1
            table.first[waypoint + 1] = filled
        return table

    def part(self, waypoints):
        """As `take`, for a range."""
        if waypoints == range(self.count):
            return self
        return self.take(np.arange(waypoints.start, waypoints.stop, dtype=np.int64))

    def take(self, const int64_t[::1] waypoints):
        """The table of these waypoints alone."""
        cdef size_t seed_count = 0, filled = 0, i
        cdef Py_ssize_t index
        cdef SeedRange found
        for index in range(waypoints.shape[0]):
            assert 0 <= waypoints[index] < <int64_t>self.count
            seed_count += self.at(waypoints[index]).count
        cdef SeedTable table = new_table(waypoints.shape[0], seed_count)
        table.has_offsets = self.has_offsets
        for index in range(waypoints.shape[0]):
            found = self.at(waypoints[index])
            for i in range(found.count):
                table.records[filled + i] = found.seeds[i]
            filled += found.count
            table.first[index + 1] = filled
        return table

    def same_waypoints(self):
        """The indices of the waypoints, in groups that have the same seeds."""
        cdef dict groups = {}
        cdef size_t waypoint
        cdef SeedRange found
        for waypoint in range(self.count):
            found = self.at(waypoint)
            key = (<const char*>found.seeds)[:found.count * sizeof(SeedRecord)]
            groups.setdefault(key, []).append(waypoint)
        return list(groups.values())


cdef SeedTable new_table(size_t waypoint_count, size_t seed_count):
    """The caller fills in the records, and all of `first` but its first item."""
    cdef SeedTable table = SeedTable.__new__(SeedTable)
    table.records = <SeedRecord*>malloc((seed_count + 1) * sizeof(SeedRecord))
    table.first = <size_t*>malloc((waypoint_count + 1) * sizeof(size_t))
    if table.records == NULL or table.first == NULL:
        raise MemoryError
    table.count, table.first[0] = waypoint_count, 0
    return table


cdef inline double resummed(double total, SeedRange sources, SeedRange targets) noexcept nogil:
    """Over integer costs, a distance is two offsets and a whole number.

    Each engine adds those up in its own order, and so rounds them its own way. This finds the
    three again and adds them in one order, so that all engines agree to the last bit.
    """
    cdef double best = INFINITY, start, end, whole, candidate
    cdef size_t i, j
    if not total < 2.0**52:
        return total
    for i in range(sources.count):
        for j in range(targets.count):
            start, end = sources.seeds[i].offset, targets.seeds[j].offset
            whole = <double><int64_t>(total - start - end + 0.5)
            candidate = (start + whole) + end
            candidate = candidate if fabs(candidate - total) <= total * ROUNDING else INFINITY
            best = candidate if candidate < best else best
    return total if best == INFINITY else best


def resum(double total, list sources not None, list targets not None):
    cdef SeedTable both = SeedTable.of([sources, targets])
    return resummed(total, both.at(0), both.at(1))


def resum_pairs(double[:] totals, SeedTable sources not None, SeedTable targets not None):
    assert <size_t>totals.shape[0] == sources.count == targets.count
    cdef size_t pair
    with nogil:
        for pair in range(sources.count):
            totals[pair] = resummed(totals[pair], sources.at(pair), targets.at(pair))


def resum_matrix(double[:, :] totals, SeedTable sources not None, SeedTable targets not None):
    assert <size_t>totals.shape[0] == sources.count and <size_t>totals.shape[1] == targets.count
    cdef size_t row, column
    with nogil:
        for row in range(sources.count):
            for column in range(targets.count):
                totals[row, column] = resummed(
                    totals[row, column], sources.at(row), targets.at(column)
                )
