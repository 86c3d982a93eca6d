"""Distances from seeds to seeds on the route index.

Each end walks up the elimination tree, relaxing the arcs of each node that it passes, until it
comes to a node with a label. The labels of the few nodes that it has reached by then give its
distances to all further ancestors. The best route has the least sum over the ancestors that the two
ends have in common, which are a prefix of both arrays. No queue is needed.
"""

cimport cython
from libc.math cimport INFINITY
from libc.stdint cimport int64_t, uint32_t, uint64_t
from libc.stdlib cimport free, malloc
from libc.string cimport memset

from dgl.flat._arrays cimport address, prefetch
from dgl.flat._poll cimport poll
from dgl.flat.index._layout cimport (
    DOWN,
    NODE_WORDS,
    NONE,
    UP,
    Node,
    relax_64,
    relax_floats,
    relax_floats_32,
    relax_floats_32_totals,
    relax_floats_64,
    relax_floats_totals,
)
from dgl.routing._seeds cimport Seed, SeedRange, SeedTable, has_float_offset, offset_key
from dgl.routing.dijkstra._queue cimport add_keys, as_float, as_key, as_number

from dgl.errors import damaged


cdef int out_of_range() except -1 nogil:
    with gil:
        raise damaged("an offset or a rank in the route index is out of range")


cdef void* allocate(size_t size) except NULL nogil:
    cdef void* memory = malloc(size + 1)
    if memory == NULL:
        with gil:
            raise MemoryError
    return memory


@cython.final
cdef class HierarchyQuery:
    """It never changes, so threads share it. With `totals`, batches sum a second column too."""

    def __cinit__(self, hierarchy, customization, bint has_float_costs, totals=None):
        cdef size_t n = len(hierarchy.rank), arcs = len(hierarchy.arc_depth)
        cdef size_t label_size = hierarchy.label_size, size = customization.costs.itemsize
        self.arrays = vars(hierarchy).copy(), vars(customization).copy(), totals
        self.has_float_costs, self.has_free_edges = has_float_costs, customization.has_free_edges
        cdef CostType cost_type = FLOATS if customization.fits_floats else INTEGERS_64
        if size == 4:
            cost_type = INTEGERS_32
        assert totals is None or cost_type != INTEGERS_64
        arc_totals, label_totals = totals or (None, None)
        self.index = Index(
            n,
            arcs,
            label_size,
            hierarchy.depth_count,
            <const uint32_t*>address(hierarchy.rank, n, 4),
            <const Node*>address(hierarchy.nodes, (n + 1) * NODE_WORDS, 4),
            <const uint32_t*>address(hierarchy.arc_depth, arcs, 4),
            <const uint32_t*>address(hierarchy.arc_position, arcs, 4),
            <const uint32_t*>address(customization.vias, 2 * arcs, 4),
            address(customization.costs, 2 * arcs, size),
            address(customization.labels, 2 * label_size, size),
            cost_type,
            True,
            <const double*>address(arc_totals, 2 * arcs, 8),
            <const double*>address(label_totals, 2 * label_size, 8),
        )

    cdef Index index_for(self, list sources, list targets) except *:
        """Floats hold the sums of most integer costs exactly, and are the quicker to add."""
        cdef Index index = self.index
        if index.cost_type == INTEGERS_64:
            index.floats = has_float_offset(sources) or has_float_offset(targets)
        return index

    def distance(self, list sources not None, list targets not None):
        """The distance from the nearest source to the nearest target, offsets included, or inf."""
        cdef Index index = self.index_for(sources, targets)
        cdef Side sides[2]
        cdef Meeting best
        memset(sides, 0, sizeof(sides))
        try:
            start_from_list(&index, sides + UP, sources)
            start_from_list(&index, sides + DOWN, targets)
            connect(&index, sides, False, &best)
        finally:
            free_side(sides + UP)
            free_side(sides + DOWN)
        return self.as_cost(&index, best.key, sources, targets)

    cdef object as_cost(self, const Index* index, uint64_t key, list sources, list targets):
        """An integer if the costs and the offsets all are."""
        if key >= no_route(index.floats):
            return INFINITY
        if not index.floats:
            return key
        if self.has_float_costs or has_float_offset(sources) or has_float_offset(targets):
            return as_float(key)
        return int(as_float(key))

    def pair_distances(
        self, SeedTable sources not None, SeedTable targets not None, double[:, ::1] out
    ):
        """The same for many pairs. A row of `out` is the distance, and perhaps the total."""
        cdef Index index = self.index
        cdef Side sides[2]
        cdef Meeting best
        cdef int64_t steps = 0
        cdef size_t i
        cdef bint has_totals = index.arc_totals != NULL
        assert <size_t>out.shape[0] == sources.count == targets.count
        assert out.shape[1] == 1 + has_totals
        if index.cost_type == INTEGERS_64:
            index.floats = sources.has_offsets or targets.has_offsets
        memset(sides, 0, sizeof(sides))
        try:
            with nogil:
                for i in range(sources.count):
                    start_from_table(&index, sides + UP, sources.at(i))
                    start_from_table(&index, sides + DOWN, targets.at(i))
                    connect(&index, sides, False, &best)
                    out[i, 0] = out[i, has_totals] = INFINITY
                    if best.key < no_route(index.floats):
                        out[i, 0] = as_number(best.key, index.floats)
                        if has_totals:
                            out[i, 1] = (
                                sides[UP].climbs[best.climbs[UP]].totals[best.depth]
                                + sides[DOWN].climbs[best.climbs[DOWN]].totals[best.depth]
                            )
                    poll(&steps, 4 * index.depth_count)
        finally:
            free_side(sides + UP)
            free_side(sides + DOWN)


cdef void free_side(Side* side) noexcept nogil:
    free(side.starts)
    free(side.memory)
    memset(side, 0, sizeof(Side))


cdef int make_room(Side* side, size_t seed_count) except -1 nogil:
    free_side(side)
    side.starts = <Start*>allocate(seed_count * (sizeof(Start) + sizeof(Climb)))
    side.climbs = <Climb*>(side.starts + seed_count)
    return 0


cdef int add_start(
    const Index* index, Side* side, uint32_t node, uint64_t key, double total
) except -1 nogil:
    """The starts stay in ascending order of rank. A waypoint has only a few."""
    if node >= index.node_count or index.rank[node] >= index.node_count:
        return out_of_range()
    cdef uint32_t rank = index.rank[node]
    cdef size_t place = side.start_count
    prefetch(index.nodes + rank)
    while place and side.starts[place - 1].rank > rank:
        side.starts[place] = side.starts[place - 1]
        place -= 1
    side.starts[place] = Start(rank, 0, key, total)
    side.start_count += 1
    return 0


cdef int start_from_list(const Index* index, Side* side, list seeds) except -1:
    cdef Seed seed
    make_room(side, len(seeds))
    for seed in seeds:
        add_start(index, side, seed.node, offset_key(seed, index.floats), 0)
    return 0


cdef int start_from_table(const Index* index, Side* side, SeedRange seeds) except -1 nogil:
    """A search that sums integers has no offsets, and the key of 0.0 is 0."""
    cdef size_t i
    make_room(side, seeds.count)
    for i in range(seeds.count):
        add_start(
            index, side, seeds.seeds[i].node, as_key(seeds.seeds[i].offset), seeds.seeds[i].total
        )
    return 0


cdef int64_t common_count(const Index* index, size_t a, size_t b) except -1 nogil:
    """How many ancestors two ranks share, counting a node as its own.

    In postorder, the lowest is the lower node's first ancestor that is not below the other.
    """
    cdef size_t lower = min(a, b), higher = max(a, b), run_end, parent
    while lower < higher:
        run_end = index.nodes[lower].run_end
        if run_end >= higher:
            lower = higher
            break
        parent = index.nodes[run_end].parent
        if parent == NONE:
            return 0
        if not lower < parent < index.node_count:
            return out_of_range()
        lower = parent
    return <int64_t>index.nodes[lower].depth + 1


cdef int group_starts(const Index* index, Side* side) except -1 nogil:
    """A start joins the climb of a lower one that has an arc to it, as the ends of an edge do."""
    cdef size_t i, depth
    cdef Start* start
    cdef Climb* climb
    for i in range(side.start_count):
        start = side.starts + i
        depth = index.nodes[start.rank].depth
        check_node(index, start.rank, depth)
        start.climb = <uint32_t>side.climb_count
        if i and joins(index, side.climbs + side.climb_count - 1, start.rank, depth):
            start.climb -= 1
            continue
        climb = side.climbs + side.climb_count
        climb.rank, climb.depth, climb.needed = start.rank, <uint32_t>depth, depth + 1
        side.climb_count += 1
        prefetch(index.arc_depth + index.nodes[start.rank].first_arc)
    return 0


cdef int joins(const Index* index, const Climb* climb, size_t rank, size_t depth) except -1 nogil:
    cdef size_t arc
    if depth > climb.depth or ancestor_at(index, climb.rank, climb.depth, depth) != <int64_t>rank:
        return False
    for arc in range(index.nodes[climb.rank].first_arc, index.nodes[climb.rank + 1].first_arc):
        if index.arc_depth[arc] == depth:
            return True
    return depth == climb.depth


cdef int search(const Index* index, Side* side, int direction, bint paths) except -1 nogil:
    """Give each climb its distances to all its ancestors, or from them."""
    cdef size_t i
    group_starts(index, side)
    begin(index, side, paths)
    for i in range(side.climb_count):
        walk(index, side.climbs + i, direction)
        read_labels(index, side.climbs + i, direction)
    return 0


cdef int connect(const Index* index, Side* sides, bint paths, Meeting* best) except -1 nogil:
    """Find the best route between the starts of two sides."""
    cdef size_t direction, i, j, count, depth, meeting_depth
    cdef Climb* up
    cdef Climb* down
    cdef uint64_t key, least
    for direction in range(2):
        group_starts(index, sides + direction)
        for i in range(sides[direction].climb_count):
            sides[direction].climbs[i].needed = 0
    for i in range(sides[UP].climb_count):
        for j in range(sides[DOWN].climb_count):
            up, down = sides[UP].climbs + i, sides[DOWN].climbs + j
            count = shared_depths(index, up, down)
            up.needed, down.needed = max(up.needed, count), max(down.needed, count)
    # Both walks come before any label is read, so that the labels are on their way meanwhile.
    for direction in range(2):
        begin(index, sides + direction, paths)
        for i in range(sides[direction].climb_count):
            walk(index, sides[direction].climbs + i, direction)
    for direction in range(2):
        for i in range(sides[direction].climb_count):
            read_labels(index, sides[direction].climbs + i, direction)
    best.key = no_route(index.floats)
    for i in range(sides[UP].climb_count):
        for j in range(sides[DOWN].climb_count):
            up, down = sides[UP].climbs + i, sides[DOWN].climbs + j
            count = shared_depths(index, up, down)
            least, meeting_depth = best.key, 0
            for depth in reversed(range(count)):  # of equal routes, the one that climbs least
                key = add_keys(up.keys[depth], down.keys[depth], index.floats)
                meeting_depth = depth if key < least else meeting_depth
                least = min(least, key)
            if least < best.key:
                best.key, best.depth = least, meeting_depth
                best.climbs[UP], best.climbs[DOWN] = i, j
    return 0


cdef inline int64_t shared_depths(
    const Index* index, const Climb* up, const Climb* down
) except -1 nogil:
    return min(common_count(index, up.rank, down.rank), <int64_t>min(up.depth, down.depth) + 1)


cdef int begin(const Index* index, Side* side, bint paths) except -1 nogil:
    """Give the climbs their arrays, with nothing reached but the starts."""
    cdef size_t i, depth, size, cells = 0
    cdef bint has_totals = index.arc_totals != NULL
    cdef size_t cell_size = sizeof(Entry) + 8 * (1 + has_totals + paths)
    cdef uint64_t none = no_route(index.floats)
    cdef uint64_t* keys
    cdef Climb* climb
    cdef Start* start
    for i in range(side.climb_count):
        cells += side.climbs[i].depth + 1
    side.memory = allocate(cells * cell_size)
    keys = <uint64_t*>side.memory
    for i in range(side.climb_count):
        climb, size = side.climbs + i, side.climbs[i].depth + 1
        climb.keys, climb.entry_count = keys, 0
        climb.totals = <double*>(keys + size) if has_totals else NULL
        climb.predecessors = <uint32_t*>(keys + size * (1 + has_totals)) if paths else NULL
        climb.entries = <Entry*>(keys + size * (1 + has_totals + paths))
        for depth in range(size):
            keys[depth] = none
        if has_totals:
            memset(climb.totals, 0, size * sizeof(double))
        if paths:
            memset(climb.predecessors, 0xFF, size * sizeof(uint32_t))
        keys += size * cell_size // 8
    for i in range(side.start_count):
        start = side.starts + i
        climb = side.climbs + start.climb
        depth = min(index.nodes[start.rank].depth, climb.depth)
        if start.key < climb.keys[depth]:
            climb.keys[depth] = start.key
            if has_totals:
                climb.totals[depth] = start.total
    return 0


cdef int walk(const Index* index, Climb* climb, int direction) except -1 nogil:
    """Relax the arcs of the nodes without labels, and list the labelled nodes that they reach."""
    cdef size_t rank = climb.rank, depth = climb.depth, last, last_depth, arc, above
    cdef bint is_plain = climb.totals == NULL and climb.predecessors == NULL
    if not climb.needed:
        return 0
    last, last_depth = rank, depth
    if index.nodes[rank].label != NONE:
        add_entry(index, climb, direction, rank, depth)
    while index.nodes[rank].label == NONE:
        # Constant arguments give the commonest cases loops of their own, without those tests.
        if is_plain and index.cost_type == INTEGERS_32:
            relax_arcs(index, climb, direction, rank, depth, INTEGERS_32, True, True)
        elif is_plain and index.cost_type == FLOATS:
            relax_arcs(index, climb, direction, rank, depth, FLOATS, True, True)
        else:
            relax_arcs(index, climb, direction, rank, depth, index.cost_type, index.floats, False)
        if not depth:
            return 0
        last, last_depth = rank, depth
        rank, depth = index.nodes[rank].parent, depth - 1
        check_node(index, rank, depth)
    # All that the walk has reached beyond its last node, that node has an arc to.
    rank, depth = last, last_depth
    for arc in range(index.nodes[last].first_arc, index.nodes[last + 1].first_arc):
        above = index.arc_depth[arc]
        if above >= depth:
            return out_of_range()
        rank, depth = ancestor_at(index, rank, depth, above), above
        add_entry(index, climb, direction, rank, depth)
    return 0


cdef inline int relax_arcs(
    const Index* index,
    Climb* climb,
    int direction,
    size_t rank,
    size_t depth,
    CostType cost_type,
    bint floats,
    bint is_plain,
) except -1 nogil:
    cdef uint64_t* keys = climb.keys
    cdef uint64_t key = keys[depth], offered
    cdef size_t arc, above, half = direction * index.arc_count
    cdef const void* costs = index.costs
    cdef const uint32_t* arc_depth = index.arc_depth
    if key >= no_route(floats):
        return 0
    for arc in range(index.nodes[rank].first_arc, index.nodes[rank + 1].first_arc):
        above = arc_depth[arc]
        if above >= depth:
            return out_of_range()
        offered = add_keys(key, key_at(costs, half + arc, cost_type, floats), floats)
        if not is_plain and offered < keys[above]:
            if climb.predecessors != NULL:
                climb.predecessors[above] = <uint32_t>rank
            if climb.totals != NULL:
                climb.totals[above] = climb.totals[depth] + index.arc_totals[half + arc]
        keys[above] = min(keys[above], offered)
    return 0


cdef inline const char* label_of(const Index* index, int direction, size_t rank) noexcept nogil:
    cdef size_t cell = direction * index.label_size + index.nodes[rank].label
    return <const char*>index.labels + cell * (4 if index.cost_type == INTEGERS_32 else 8)


cdef inline int add_entry(
    const Index* index, Climb* climb, int direction, size_t rank, size_t depth
) except -1 nogil:
    if climb.keys[depth] >= no_route(index.floats):
        return 0
    check_node(index, rank, depth)
    if index.nodes[rank].label == NONE:
        return out_of_range()
    cdef const char* label = label_of(index, direction, rank)
    cdef double total = 0 if climb.totals == NULL else climb.totals[depth]
    prefetch(label)
    prefetch(label + 64)
    prefetch(label + 128)
    prefetch(label + 192)
    climb.entries[climb.entry_count] = Entry(
        <uint32_t>rank, <uint32_t>depth, climb.keys[depth], total
    )
    climb.entry_count += 1
    return 0


cdef int read_labels(const Index* index, Climb* climb, int direction) except -1 nogil:
    cdef size_t i, count
    cdef Entry entry
    cdef const char* label
    cdef const double* totals
    cdef double start
    for i in range(climb.entry_count):
        entry = climb.entries[i]
        if climb.keys[entry.depth] < entry.key:  # an earlier entry's label leads here for less
            continue
        label, start = label_of(index, direction, entry.rank), as_float(entry.key)
        count = min(<size_t>entry.depth, climb.needed)
        if climb.totals != NULL:
            totals = index.label_totals + direction * index.label_size
            totals += index.nodes[entry.rank].label
            if index.cost_type == INTEGERS_32:
                relax_floats_32_totals(
                    climb.keys, label, start, count, climb.totals, totals, entry.total
                )
            else:
                relax_floats_totals(
                    climb.keys, label, start, count, climb.totals, totals, entry.total
                )
        elif index.cost_type == INTEGERS_32:
            relax_floats_32(climb.keys, label, start, count)
        elif index.cost_type == FLOATS:
            relax_floats(climb.keys, label, start, count)
        elif index.floats:
            relax_floats_64(climb.keys, label, start, count)
        else:
            relax_64(climb.keys, label, entry.key, count)
    return 0
