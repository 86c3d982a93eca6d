"""An edge's line, read where it is stored. The arrays may be a damaged file."""

cimport cython
from libc.math cimport NAN, cos, fabs, floor, isfinite, sin, sqrt
from libc.stdint cimport int32_t, int64_t, uint8_t, uint32_t
from libc.string cimport memcpy

from dgl.flat._arrays cimport count_below
from dgl.flat._values cimport FLOAT32, FLOAT64, INT32, Values

cdef enum:
    WKB_HEADER_SIZE = 9
    FANOUT = 8  # the entries or boxes that a box of the R-tree covers

cdef enum EdgeState:  # flags; a closed edge has none
    OPEN = 1
    ON_MAIN = 2
    SNAPPABLE_SHIFT = 2  # by this many bits, the two are repeated for an edge that points snap to

cdef extern from "<stdint.h>":
    const uint32_t NO_TWIN "UINT32_MAX"

cdef struct Point:
    double x
    double y

cdef struct Axis:  # a column of the nodes' coordinates; its count is 0 if there is none
    Values values
    const uint8_t* missing

cdef struct Shapes:
    size_t node_count
    size_t edge_count
    const uint32_t* out_first
    const uint32_t* out_node
    const uint32_t* row_slot
    Axis x
    Axis y
    Values lines  # WKB by row; its count is 0 if every edge is straight
    const uint8_t* drawn_backward  # by row
    size_t point_size  # in bytes: 16, or 24 with heights
    bint lonlat

cdef struct Line:  # an edge's points, from its source to its target
    const uint8_t* stored  # NULL for a straight edge
    size_t count
    size_t point_size
    bint is_drawn_backward
    uint32_t source  # positions; they may be unset for a stored line
    uint32_t target
    Point ends[2]  # of a straight edge

cdef struct Cut:  # a point on a line
    size_t segment  # the index of the line's point before it
    double share  # of that segment

# An entry of the R-tree is a straight edge, or a run of the segments of a stored line.
cdef struct Entry:
    uint32_t row
    uint32_t start  # the position of the source, or the index of the run's first point
    uint32_t end  # that of the target, or of its last point


@cython.final
cdef class ShapeReader:
    cdef Shapes shapes
    cdef object arrays  # keeps alive what `shapes` points into


cdef int out_of_range() except -1 nogil


cdef inline double number_at(const Values* values, size_t index) noexcept nogil:
    """For integers or floats of 32 or 64 bits."""
    if values.type == FLOAT64:
        return (<const double*>values.items)[index]
    if values.type == FLOAT32:
        return (<const float*>values.items)[index]
    if values.type == INT32:
        return (<const int32_t*>values.items)[index]
    return <double>(<const int64_t*>values.items)[index]


cdef inline double coordinate(const Axis* axis, size_t position) noexcept nogil:
    if position >= axis.values.count or (axis.missing != NULL and axis.missing[position]):
        return NAN
    return number_at(&axis.values, position)


cdef inline Point node_point(const Shapes* shapes, size_t position) noexcept nogil:
    """NaN where the node has none."""
    return Point(coordinate(&shapes.x, position), coordinate(&shapes.y, position))


cdef inline int open_stored(const Shapes* shapes, size_t row, Line* line) except -1 nogil:
    """Return whether the edge has a line of its own, and if so point `line` at it."""
    cdef const Values* lines = &shapes.lines
    cdef int64_t start, end
    line.stored = NULL
    if row >= shapes.edge_count:
        return out_of_range()
    if not lines.count:
        return False
    if lines.has_wide_offsets:
        start, end = (<const int64_t*>lines.items)[row], (<const int64_t*>lines.items)[row + 1]
    else:
        start, end = (<const int32_t*>lines.items)[row], (<const int32_t*>lines.items)[row + 1]
    if start == end:
        return False
    if not 0 <= start < end <= lines.data_size:
        return out_of_range()
    if <size_t>(end - start) < WKB_HEADER_SIZE + 2 * shapes.point_size:
        return out_of_range()
    line.stored, line.point_size = lines.data + start + WKB_HEADER_SIZE, shapes.point_size
    line.count = <size_t>(end - start - WKB_HEADER_SIZE) // shapes.point_size
    line.is_drawn_backward = shapes.drawn_backward[row]
    return True


cdef inline void open_straight(
    const Shapes* shapes, uint32_t source, uint32_t target, Line* line
) noexcept nogil:
    line.stored, line.count, line.source, line.target = NULL, 2, source, target
    line.ends[0], line.ends[1] = node_point(shapes, source), node_point(shapes, target)


cdef inline int64_t slot_of(const Shapes* shapes, size_t row) except -1 nogil:
    if row >= shapes.edge_count or shapes.row_slot[row] >= shapes.edge_count:
        return out_of_range()
    return shapes.row_slot[row]


cdef inline int64_t source_of(const Shapes* shapes, size_t slot) except -1 nogil:
    """It also makes sure that the slot's target is a node."""
    cdef size_t source = count_below(shapes.out_first, shapes.node_count + 1, slot + 1) - 1
    if source >= shapes.node_count or shapes.out_node[slot] >= shapes.node_count:
        return out_of_range()
    return source


cdef inline int open_line(const Shapes* shapes, size_t row, Line* line) except -1 nogil:
    if open_stored(shapes, row, line):
        return 0
    cdef size_t slot = slot_of(shapes, row)
    open_straight(shapes, <uint32_t>source_of(shapes, slot), shapes.out_node[slot], line)
    return 0


cdef inline const uint8_t* stored_point(const Line* line, size_t index) noexcept nogil:
    index = line.count - 1 - index if line.is_drawn_backward else index
    return line.stored + index * line.point_size


cdef inline Point point_at(const Line* line, size_t index) noexcept nogil:
    cdef Point point
    if line.stored == NULL:
        return line.ends[index]
    memcpy(&point, stored_point(line, index), sizeof(Point))  # WKB is not aligned
    return point


cdef inline bint is_located(Point point) noexcept nogil:
    return isfinite(point.x) and isfinite(point.y)


cdef inline Point unwrapped(Point point, Point near, bint lonlat) noexcept nogil:
    """In lon/lat, with the longitude that lies the short way round the globe from `near`."""
    if lonlat and fabs(point.x - near.x) > 180:
        point.x -= 360 * floor((point.x - near.x) / 360 + 0.5)
    return point


cdef inline Point between(Point a, Point b, double share, bint lonlat) noexcept nogil:
    """The point at this share of the way from `a` to `b`."""
    if share <= 0 or share >= 1:
        return a if share <= 0 else b
    cdef Point near_b = unwrapped(b, a, lonlat)
    cdef Point point = Point(a.x + share * (near_b.x - a.x), a.y + share * (b.y - a.y))
    return unwrapped(point, Point(0, 0), near_b.x != b.x and min(a.x, b.x) < 0)


cdef inline Point metres_per_degree(double latitude) noexcept nogil:
    """East and north on the WGS 84 ellipsoid, from its two radii of curvature."""
    cdef double degree = 0.017453292519943295, squared_eccentricity = 0.00669437999014
    cdef double sine = sin(latitude * degree)
    cdef double curvature_term = 1 - squared_eccentricity * sine * sine
    cdef double prime_vertical = 6378137 * degree / sqrt(curvature_term)
    return Point(
        prime_vertical * cos(latitude * degree),
        prime_vertical * (1 - squared_eccentricity) / curvature_term,
    )


cdef inline double local_distance(Point a, Point b, bint lonlat) noexcept nogil:
    """In lon/lat it is metres, and accurate only for nearby points. 0 if either is nowhere."""
    if not (is_located(a) and is_located(b)):
        return 0
    cdef Point scale = metres_per_degree((a.y + b.y) / 2) if lonlat else Point(1, 1)
    cdef double east = (unwrapped(b, a, lonlat).x - a.x) * scale.x, north = (b.y - a.y) * scale.y
    return sqrt(east * east + north * north)


cdef inline double segment_length(const Line* line, size_t index, bint lonlat) noexcept nogil:
    return local_distance(point_at(line, index), point_at(line, index + 1), lonlat)


cdef inline double length_between(
    const Line* line, size_t start, size_t end, bint lonlat
) noexcept nogil:
    """Along the line, from the point of one index to that of another."""
    cdef double length = 0
    cdef size_t index
    for index in range(start, end):
        length += segment_length(line, index, lonlat)
    return length


cdef inline Cut cut_at(const Line* line, double fraction, bint lonlat) noexcept nogil:
    """At this fraction of the line's length."""
    cdef size_t last = line.count - 2, segment
    cdef double left, length
    if not 0 < fraction < 1:
        return Cut(last, 1) if fraction >= 1 else Cut(0, 0)
    if not last:
        return Cut(0, fraction)
    left = fraction * length_between(line, 0, last + 1, lonlat)
    for segment in range(last + 1):
        length = segment_length(line, segment, lonlat)
        if left < length:
            return Cut(segment, left / length)
        left -= length
    return Cut(last, 1)


cdef inline int open_entry(
    const Shapes* shapes, Entry entry, Line* line, size_t* start, size_t* end
) except -1 nogil:
    """The entry's line, and the indices of its first and last point there."""
    if open_stored(shapes, entry.row, line):
        if not entry.start < entry.end < line.count:
            return out_of_range()
        start[0], end[0] = entry.start, entry.end
    else:
        open_straight(shapes, entry.start, entry.end, line)
        start[0], end[0] = 0, 1
    return 0
