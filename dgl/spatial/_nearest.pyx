"""The place nearest to each point, by branch and bound in the spatial index's R-tree.

A query scales x and y by its own factors: that is the metric of lon/lat around its point, in which
a box still gives an exact lower bound. Of two edges that are as near, the lower row wins. The
arrays may be a damaged file: every index is checked before it is used.

Roussopoulos, Kelley and Vincent, "Nearest neighbor queries", 1995.
"""

cimport cython
from libc.math cimport INFINITY, fabs
from libc.stdint cimport int64_t, uint8_t, uint32_t
from libc.stdlib cimport free, malloc

from dgl._records cimport new_record, set_field, untrack
from dgl.flat._arrays cimport address
from dgl.flat._poll cimport poll
from dgl.flat._values cimport FLOAT64, Values, open_values, value_at
from dgl.flat.spatial._shapes cimport (
    FANOUT,
    NO_TWIN,
    ON_MAIN,
    OPEN,
    SNAPPABLE_SHIFT,
    Cut,
    Entry,
    Line,
    Point,
    ShapeReader,
    Shapes,
    between,
    cut_at,
    is_located,
    length_between,
    local_distance,
    metres_per_degree,
    number_at,
    open_entry,
    open_line,
    out_of_range,
    point_at,
    segment_length,
    slot_of,
    source_of,
    unwrapped,
)

from dgl.errors import InputError
from dgl.places import Place

cdef type PLACE = Place

cdef enum:
    MAX_LEVELS = 23  # enough for 2**64 entries
    MOST_RIVALS = 64  # of a node's edges that are tried as the opposite of one

cdef double APART = 1e-4  # two drawings of one street differ by less than this share of its length

cdef struct Tree:  # level 0 is the entries, and the highest level is one box
    const Shapes* shapes
    const Entry* entries
    const Point* corners  # two for each box: the least x and y, and the greatest
    const double* spans  # or NULL
    const uint32_t* next_twin
    const uint8_t* edge_states
    const uint8_t* box_states
    const uint8_t* one_way  # by slot, or NULL
    const uint32_t* out_row
    Values costs
    bint has_costs_by_slot  # and otherwise by row
    bint allows_two_way
    bint is_plain  # all edges are straight, and the nodes' coordinates are 64-bit floats
    int root_level
    size_t first_box[MAX_LEVELS]  # by level, from level 1
    size_t level_size[MAX_LEVELS]

cdef struct Query:
    Point point
    Point scale  # the length of one unit of x, and of y
    uint8_t flag  # that of the edges that count
    int64_t work
    # The nearest segment so far:
    double squared_distance
    size_t entry
    uint32_t row  # the entry's
    size_t segment  # the index of its first point in its line
    double share  # how far along it the nearest point is
    int64_t arc  # the lowest twin that counts: twice its row, plus 1 if it runs against the entry

cdef struct Found:
    int64_t row
    int64_t opposite_row  # or -1
    double fraction
    Point point
    double offset
    bint is_on_main
    bint is_opposite_on_main


@cython.final
cdef class PlaceFinder:
    """It never changes, so threads share it."""

    cdef Tree tree
    cdef Values edge_ids
    cdef object index  # keeps alive what the two point into

    def __cinit__(self, index):
        cdef ShapeReader reader = index.shapes.reader
        cdef Tree* tree = &self.tree
        cdef size_t count = len(index.tree.entries), box_count = 0, m = reader.shapes.edge_count
        topology = index.shapes.topology
        self.index, tree.shapes, tree.level_size[0] = index, &reader.shapes, count
        while count and (tree.root_level == 0 or tree.level_size[tree.root_level] > 1):
            tree.root_level += 1
            tree.first_box[tree.root_level] = box_count
            tree.level_size[tree.root_level] = (
                tree.level_size[tree.root_level - 1] + FANOUT - 1
            ) // FANOUT
            box_count += tree.level_size[tree.root_level]
        tree.entries = <const Entry*>address(index.tree.entries, 3 * count, 4)
        tree.corners = <const Point*>address(index.tree.boxes, 4 * box_count, 8)
        tree.spans = <const double*>address(index.tree.spans, 2 * count, 8)
        tree.next_twin = <const uint32_t*>address(index.tree.next_twin, m, 4)
        tree.edge_states = <const uint8_t*>address(index.states.by_row, m, 1)
        tree.box_states = <const uint8_t*>address(index.states.by_box, box_count, 1)
        tree.one_way = <const uint8_t*>address(topology.one_way, m, 1)
        tree.out_row = <const uint32_t*>address(topology.out_row, m, 4)
        assert <size_t>len(index.states.costs) == m and index.states.costs.itemsize >= 4
        open_values(&tree.costs, index.states.costs)
        tree.has_costs_by_slot = index.states.are_by_slot
        tree.allows_two_way = topology.allows_two_way
        tree.is_plain = (
            count
            and not reader.shapes.lines.count
            and reader.shapes.x.values.type == reader.shapes.y.values.type == FLOAT64
            and 0 < reader.shapes.node_count <= reader.shapes.x.values.count
            and reader.shapes.node_count <= reader.shapes.y.values.count
        )
        open_values(&self.edge_ids, topology.edges.stored)

    def place(self, double x, double y, bint main, bint either_way, bint anywhere=False):
        cdef Found found
        cdef int64_t unpolled = 0
        find(&self.tree, Point(x, y), self.flag_for(main, anywhere), &found, &unpolled)
        return self.as_place(&found, either_way)

    def places(self, points, order, bint main, bint either_way, bint anywhere):
        """The points are searched for in this order, which should keep neighbours together."""
        cdef size_t count = len(points), i
        cdef const Point* given = <const Point*>address(points, 2 * count, 8)
        cdef const int64_t* indices = <const int64_t*>address(order, count, 8)
        cdef int64_t unpolled = 0
        cdef uint8_t flag = self.flag_for(main, anywhere)
        cdef Found* found = <Found*>malloc((count + 1) * sizeof(Found))
        if found == NULL:
            raise MemoryError
        try:
            with nogil:
                for i in range(count):
                    assert <size_t>indices[i] < count
                    find(&self.tree, given[indices[i]], flag, found + indices[i], &unpolled)
            return [self.as_place(found + i, either_way) for i in range(count)]
        finally:
            free(found)

    cdef uint8_t flag_for(self, bint main, bint anywhere) noexcept:
        """Where there are only edges that points do not snap to, those count after all."""
        cdef uint8_t flag = ON_MAIN if main else OPEN, snappable = flag << SNAPPABLE_SHIFT
        cdef size_t root = self.tree.first_box[self.tree.root_level]
        if anywhere or not self.tree.root_level or not self.tree.box_states[root] & snappable:
            return flag
        return snappable

    cdef object as_place(self, const Found* found, bint either_way):
        edge_id, fraction = value_at(&self.edge_ids, found.row), <object>found.fraction
        place = new_record(PLACE, 2)
        set_field(place, 0, edge_id)
        set_field(place, 1, fraction)
        place.x, place.y, place.offset = found.point.x, found.point.y, found.offset
        place.on_main = found.is_on_main or (either_way and found.is_opposite_on_main)
        if either_way and found.opposite_row >= 0:
            place.opposite = value_at(&self.edge_ids, found.opposite_row)
        untrack(place)
        return place


cdef int find(
    const Tree* tree, Point point, uint8_t flag, Found* found, int64_t* unpolled
) except -1 nogil:
    cdef Query query
    cdef int turn
    query.scale = Point(1, 1)
    if tree.shapes.lonlat:  # rounded, since the last bit of a cosine depends on the C library
        query.scale = metres_per_degree(point.y)
        query.scale = Point(<float>query.scale.x, <float>query.scale.y)
    query.flag = flag
    query.squared_distance, query.row, query.segment, query.arc, query.work = INFINITY, 0, 0, -1, 0
    cdef size_t root = tree.first_box[tree.root_level]
    if not tree.root_level or not tree.box_states[root] & flag:
        with gil:
            raise InputError("the graph has no open edge with coordinates to snap to")
    for turn in range(3 if tree.shapes.lonlat else 1):  # also across the date line
        query.point = Point(point.x + (360 if turn == 1 else -360 if turn == 2 else 0), point.y)
        if box_distance(tree.corners + 2 * root, &query) <= query.squared_distance:
            search_box(tree, &query, tree.root_level, 0)
    if query.arc < 0:
        with gil:
            raise InputError("the coordinates are too large to measure distances between")
    describe(tree, &query, found)
    found.offset = local_distance(point, found.point, tree.shapes.lonlat)
    return poll(unpolled, query.work)


cdef int search_box(const Tree* tree, Query* query, int level, size_t box) except -1 nogil:
    """Search a box's children, the nearest first, while they may hold a segment as near as any."""
    cdef size_t first_child = box * FANOUT, i, nearest
    cdef size_t child_count = min(tree.level_size[level - 1] - first_child, <size_t>FANOUT)
    cdef double lower_bounds[FANOUT]  # infinite once that child has been searched
    cdef double least
    query.work += FANOUT
    if level == 1:
        if not tree.is_plain:
            for i in range(first_child, first_child + child_count):
                try_entry(tree, i, query)
            return 0
        for i in range(child_count):
            lower_bounds[i] = plain_distance(tree, tree.entries[first_child + i], query)
        for i in range(child_count):
            if lower_bounds[i] <= query.squared_distance:
                try_entry(tree, first_child + i, query)
        return 0
    cdef size_t first_box = tree.first_box[level - 1] + first_child
    for i in range(child_count):
        lower_bounds[i] = box_distance(tree.corners + 2 * (first_box + i), query)
    while True:
        nearest, least = 0, INFINITY
        for i in range(child_count):
            nearest = i if lower_bounds[i] < least else nearest
            least = lower_bounds[i] if lower_bounds[i] < least else least
        if least == INFINITY or least > query.squared_distance:
            return 0
        lower_bounds[nearest] = INFINITY
        if tree.box_states[first_box + nearest] & query.flag:
            search_box(tree, query, level - 1, first_child + nearest)


cdef inline double box_distance(const Point* corners, const Query* query) noexcept nogil:
    """Squared."""
    cdef double x = max(corners[0].x - query.point.x, query.point.x - corners[1].x)
    cdef double y = max(corners[0].y - query.point.y, query.point.y - corners[1].y)
    x, y = max(x, 0.0) * query.scale.x, max(y, 0.0) * query.scale.y
    return x * x + y * y


cdef inline double plain_distance(
    const Tree* tree, Entry entry, const Query* query
) noexcept nogil:
    """At most the squared distance to a straight edge, and found without a branch."""
    cdef const double* xs = <const double*>tree.shapes.x.values.items
    cdef const double* ys = <const double*>tree.shapes.y.values.items
    cdef size_t last = tree.shapes.node_count - 1
    cdef size_t a = min(<size_t>entry.start, last), b = min(<size_t>entry.end, last)
    cdef Point corners[2]
    corners[0] = Point(min(xs[a], xs[b]), min(ys[a], ys[b]))
    corners[1] = Point(max(xs[a], xs[b]), max(ys[a], ys[b]))
    cdef bint may_wrap = tree.shapes.lonlat & (corners[1].x - corners[0].x > 180)
    return 0 if may_wrap else box_distance(corners, query)


cdef int try_entry(const Tree* tree, size_t index, Query* query) except -1 nogil:
    """Project the query's point onto each segment, and keep that if it is the nearest so far."""
    cdef Entry entry = tree.entries[index]
    cdef Line line
    cdef size_t start = 0, end = 0, segment
    cdef Point a, b
    cdef double share = 0, squared_distance
    cdef int64_t arc
    open_entry(tree.shapes, entry, &line, &start, &end)
    for segment in range(start, end):
        a, b = point_at(&line, segment), point_at(&line, segment + 1)
        squared_distance = project(query, a, unwrapped(b, a, tree.shapes.lonlat), &share)
        if not (squared_distance <= query.squared_distance and is_located(a) and is_located(b)):
            continue
        if squared_distance == query.squared_distance and (
            entry.row > query.row or (entry.row == query.row and segment >= query.segment)
        ):
            continue
        arc = next_twin_in(tree, 2 * <int64_t>entry.row, query.flag)
        if arc == NO_TWIN:
            return 0
        query.squared_distance, query.share, query.arc = squared_distance, share, arc
        query.entry, query.row, query.segment = index, entry.row, segment
    return 0


cdef inline double project(const Query* query, Point a, Point b, double* share) noexcept nogil:
    """The squared distance to a segment. That to an end is the same for all segments there."""
    cdef Point point = query.point, scale = query.scale
    cdef double x = (point.x - a.x) * scale.x, y = (point.y - a.y) * scale.y
    cdef double dx = (b.x - a.x) * scale.x, dy = (b.y - a.y) * scale.y
    cdef double along = x * dx + y * dy, squared_length = dx * dx + dy * dy
    if along <= 0:
        share[0] = 0
    elif along >= squared_length:
        share[0], x, y = 1, (point.x - b.x) * scale.x, (point.y - b.y) * scale.y
    else:
        share[0] = along / squared_length
        x, y = x - share[0] * dx, y - share[0] * dy
    return x * x + y * y


cdef inline int64_t following_twin(const Tree* tree, int64_t arc) except -1 nogil:
    cdef uint32_t twin = tree.next_twin[arc >> 1]
    if twin != NO_TWIN and not <size_t>(arc >> 1) < twin >> 1 < tree.shapes.edge_count:
        return out_of_range()
    return twin


cdef inline int64_t next_twin_in(const Tree* tree, int64_t arc, uint8_t flag) except -1 nogil:
    """From this twin on, the first that has this flag."""
    while arc != NO_TWIN and not tree.edge_states[arc >> 1] & flag:
        arc = following_twin(tree, arc)
    return arc


cdef inline int is_one_way(const Tree* tree, size_t row) except -1 nogil:
    if tree.one_way == NULL:
        return not tree.allows_two_way
    return tree.one_way[slot_of(tree.shapes, row)] != 0


cdef int describe(const Tree* tree, const Query* query, Found* found) except -1 nogil:
    """From the nearest segment to the place on its edge."""
    cdef Line line
    cdef size_t start = 0, end = 0
    cdef bint lonlat = tree.shapes.lonlat
    cdef double share = query.share, before, length, low, high
    open_entry(tree.shapes, tree.entries[query.entry], &line, &start, &end)
    cdef Point a = point_at(&line, query.segment), b = point_at(&line, query.segment + 1)
    found.point = between(a, b, share, lonlat)
    if is_same_spot(found.point, a if share < 0.5 else b):
        found.point = a if share < 0.5 else b
        share = 0 if share < 0.5 else 1
    cdef double fraction = share
    if end - start > 1:
        before = length_between(&line, start, query.segment, lonlat)
        length = segment_length(&line, query.segment, lonlat)
        fraction = before + share * length
        length = before + length + length_between(&line, query.segment + 1, end, lonlat)
        fraction = fraction / length if length > 0 else 0
    if tree.spans != NULL:
        low, high = tree.spans[2 * query.entry], tree.spans[2 * query.entry + 1]
        fraction = high if fraction == 1 else low + fraction * (high - low)
    fraction = min(fraction, 1.0) if fraction >= 0 else 0

    cdef int64_t arc = choose_twins(tree, query, found)
    found.fraction = 1 - fraction if arc & 1 else fraction
    if found.opposite_row < 0 and tree.shapes.lines.count and is_one_way(tree, found.row):
        found.opposite_row = opposite_drawn_apart(tree, found)
    found.is_on_main = tree.edge_states[found.row] & ON_MAIN != 0
    found.is_opposite_on_main = (
        found.opposite_row >= 0 and tree.edge_states[found.opposite_row] & ON_MAIN != 0
    )
    return 0


cdef inline bint is_same_spot(Point point, Point vertex) noexcept nogil:
    """Whether they differ by no more than reprojection rounds: a micrometre, on the globe."""
    cdef double rounding = 2e-13 * max(fabs(vertex.x), fabs(vertex.y))
    return fabs(point.x - vertex.x) <= rounding and fabs(point.y - vertex.y) <= rounding


cdef inline double cost_of(const Tree* tree, size_t row) except? -1 nogil:
    return number_at(&tree.costs, slot_of(tree.shapes, row) if tree.has_costs_by_slot else row)


cdef int64_t choose_twins(const Tree* tree, const Query* query, Found* found) except -1 nogil:
    """The cheapest twin that runs as the first usable one does, and the cheapest that runs back.

    Return the former's arc. A two-way twin takes its place if no one-way twin runs back.
    """
    cdef int64_t best = query.arc, opposite = -1, two_way = -1, twin = 2 * <int64_t>query.row
    cdef bint counts, is_alone
    while twin != NO_TWIN:
        counts = tree.edge_states[twin >> 1] & query.flag != 0
        if not is_one_way(tree, twin >> 1):
            two_way = cheaper(tree, two_way, twin) if counts else two_way
        elif (twin ^ query.arc) & 1:
            opposite = cheaper(tree, opposite, twin)
        elif counts:
            best = cheaper(tree, best, twin)
        twin = following_twin(tree, twin)
    if two_way >= 0:
        is_alone = opposite < 0 or not tree.edge_states[opposite >> 1] & OPEN
        best = two_way if is_alone else cheaper(tree, best, two_way)
    found.row = best >> 1
    found.opposite_row = opposite >> 1 if opposite >= 0 and is_one_way(tree, best >> 1) else -1
    return best


cdef inline int64_t cheaper(const Tree* tree, int64_t arc, int64_t other) except -1 nogil:
    """`arc` may be -1, for none. It wins a tie."""
    if arc < 0 or arc == other or cost_of(tree, other >> 1) < cost_of(tree, arc >> 1):
        return other
    return arc


cdef int64_t opposite_drawn_apart(const Tree* tree, const Found* found) except -2 nogil:
    """The row of an edge back that passes the place, but is drawn with other vertices; or -1."""
    cdef const Shapes* shapes = tree.shapes
    cdef size_t slot = slot_of(shapes, found.row), row
    cdef size_t source = source_of(shapes, slot), target = shapes.out_node[slot]
    cdef size_t first = shapes.out_first[target]
    cdef Line line
    cdef Cut cut
    cdef Point there
    cdef double length
    for slot in range(first, min(shapes.out_first[target + 1], first + MOST_RIVALS)):
        if slot >= shapes.edge_count or shapes.out_node[slot] != source:
            continue
        row = tree.out_row[slot]
        open_line(shapes, row, &line)
        if row == <size_t>found.row or not is_one_way(tree, row):
            continue
        cut = cut_at(&line, 1 - found.fraction, shapes.lonlat)
        there = between(
            point_at(&line, cut.segment), point_at(&line, cut.segment + 1), cut.share, shapes.lonlat
        )
        length = length_between(&line, 0, line.count - 1, shapes.lonlat)
        if is_located(there) and local_distance(there, found.point, shapes.lonlat) < APART * length:
            return row
    return -1
