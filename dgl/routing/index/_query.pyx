"""Routes from seeds to seeds on a contraction hierarchy, with a table between its transit nodes.

Each end searches upward in order of rank, so that a node is scanned once and no distance needs a
queue. The searches stop at their access nodes, and the table joins them (Arz, Luxen and Sanders,
"Transit node routing reconsidered", 2013). Where there is a core instead, Dijkstra's search joins
them, from both ends. A path is the arcs so found, with each shortcut unpacked.
"""

cimport cython
from cpython.bytes cimport PyBytes_AS_STRING, PyBytes_FromStringAndSize
from libc.math cimport INFINITY
from libc.stdint cimport int32_t, int64_t, uint32_t, uint64_t
from libc.stdlib cimport calloc, free, realloc

from dgl.flat._arrays cimport address, prefetch
from dgl.flat._poll cimport poll
from dgl.routing.dijkstra._kernel cimport (
    FLOAT32,
    FLOAT64,
    INT32,
    Adjacency,
    CostType,
    Meeting,
    Predecessor,
    SearchState,
    Workspace,
    acquire,
    add_seed,
    cost_type_of,
    release,
    reset,
    search_from_both_ends,
)
from dgl.routing.dijkstra._queue cimport (
    BUCKET_COUNT,
    NO_NODE,
    UNREACHED,
    QueueEntry,
    Vector,
    add_keys,
    append,
    as_cost,
    as_float,
    as_key,
    as_number,
    bucket_of,
    heap_pop,
    heap_push,
    push,
    set_bucket_width,
)
from dgl.routing._seeds cimport Seed, SeedRange, SeedTable, has_float_offset, offset_key

from dgl.errors import damaged

cdef uint32_t IS_EDGE = (<uint32_t>1) << 31  # in an arc's first child: it is no shortcut
cdef uint32_t UNPACKED = NO_NODE  # as a link's arc: its child arcs follow it

cdef enum:
    PRUNING_ROUNDS = 6  # how many access nodes each get to rule others out
    MOST_EDGES = 1 << 30  # of a path, so that a word can number its links

cdef struct Connection:  # the cost of a best route, and the ranks at which the two searches end
    uint64_t key
    uint32_t ends[2]

cdef struct ArcLink:  # an arc of a path, and the index of the link that follows it
    uint32_t next
    uint32_t arc

cdef struct ArcLinks:
    ArcLink* items
    size_t size
    size_t capacity


class UnpackLimitExceeded(Exception):
    """A route's shortcuts unpack to so many free loops that Dijkstra's search is cheaper."""


cdef int out_of_range() except -1 nogil:
    with gil:
        raise damaged("an offset or a rank in the route index is out of range")


cdef inline uint64_t key_at(
    const void* costs, size_t i, CostType cost_type, bint floats
) noexcept nogil:
    """A stored cost as a key. The table's -1 or inf gives `no_route` or more."""
    cdef int64_t whole
    if cost_type == FLOAT64:
        return (<const uint64_t*>costs)[i]
    if cost_type == FLOAT32:
        return as_key((<const float*>costs)[i])
    whole = (<const int32_t*>costs)[i] if cost_type == INT32 else (<const int64_t*>costs)[i]
    return as_key(<double>whole) if floats else <uint64_t>whole


cdef inline uint64_t no_route() noexcept nogil:
    """The key of inf, which is also above any sum of an index's integer costs."""
    return as_key(INFINITY)


@cython.final
cdef class HierarchyQuery:
    """It never changes, so threads share it. A call that raises drops its workspaces."""

    def __cinit__(self, hierarchy, double bucket_width):
        cdef size_t n = len(hierarchy.rank), m = len(hierarchy.node)
        self.arrays = vars(hierarchy).copy()
        self.node_count, self.arc_count = n, m
        self.transit_count, self.core_count = hierarchy.transit_count, hierarchy.core_count
        assert self.core_count + self.transit_count <= n
        assert hierarchy.table.dtype == hierarchy.cost.dtype
        self.first_core_rank = n - self.core_count - self.transit_count
        self.bucket_width = bucket_width
        self.cost_type = cost_type_of(hierarchy.cost)
        self.cost_size = 4 if self.cost_type in (INT32, FLOAT32) else 8
        self.has_float_costs = self.cost_type in (FLOAT32, FLOAT64)
        self.rank = <const uint32_t*>address(hierarchy.rank, n, 4)
        self.first = <const uint32_t*>address(hierarchy.first, 2 * n + 1, 4)
        self.node = <const uint32_t*>address(hierarchy.node, m, 4)
        self.children = <const uint32_t*>address(hierarchy.children, 2 * m, 4)
        self.costs = address(hierarchy.cost, m, self.cost_size)
        self.table = address(hierarchy.table, self.transit_count**2, self.cost_size)

    def distance(self, list sources not None, list targets not None):
        """The distance from the nearest source to the nearest target, offsets included, or inf."""
        cdef bint floats = sums_floats(self, sources, targets)
        cdef Workspace forward = self.begin(UP, floats, False)
        cdef Workspace backward = self.begin(DOWN, floats, False)
        cdef uint64_t key = connect(self, &forward.state, &backward.state, sources, targets).key
        release(backward)
        release(forward)
        return as_cost(key, floats) if key != UNREACHED else INFINITY

    def pair_distances(
        self, SeedTable sources not None, SeedTable targets not None, double[::1] out
    ):
        """The same for many pairs."""
        cdef bint floats = self.has_float_costs or sources.has_offsets or targets.has_offsets
        cdef Workspace forward = self.begin(UP, floats, False)
        cdef Workspace backward = self.begin(DOWN, floats, False)
        cdef SearchState* up = &forward.state
        cdef SearchState* down = &backward.state
        cdef Connection best
        cdef int64_t steps = 0
        cdef size_t i
        assert <size_t>out.shape[0] == sources.count == targets.count
        with nogil:
            for i in range(sources.count):
                self.seed_from_table(up, sources.at(i))
                self.seed_from_table(down, targets.at(i))
                find_connection(self, up, down, &best)
                out[i] = INFINITY if best.key == UNREACHED else as_number(best.key, floats)
                poll(&steps, 4 * (up.reached_count + down.reached_count))
                reset(up)
                reset(down)
        release(backward)
        release(forward)

    def route(self, list sources not None, list targets not None):
        """A best route as (cost, words: its nodes and then its rows, whether it has a loop).

        It is None if there is no route.
        """
        cdef bint floats = sums_floats(self, sources, targets)
        cdef Workspace forward = self.begin(UP, floats, True)
        cdef Workspace backward = self.begin(DOWN, floats, True)
        cdef Connection best = connect(self, &forward.state, &backward.state, sources, targets)
        cdef ArcLinks path = ArcLinks(NULL, 0, 0), reversed_arcs = ArcLinks(NULL, 0, 0)
        cdef uint32_t end_ranks[2]
        found = None
        try:
            if best.key != UNREACHED:
                list_arcs(
                    self, &forward.state, &backward.state, best, &path, &reversed_arcs, end_ranks
                )
                source = seed_at(self, sources, end_ranks[UP])
                target = seed_at(self, targets, end_ranks[DOWN])
                found = read_path(self, &path, source, target, best.key, floats)
        finally:
            free(path.items)
            free(reversed_arcs.items)
        release(backward)
        release(forward)
        return found

    cdef Workspace begin(self, int direction, bint floats, bint paths):
        cdef Workspace workspace = acquire(self.node_count)
        cdef SearchState* state = &workspace.state
        cdef const uint32_t* first = self.first + direction * self.node_count
        state.adjacencies[0], state.adjacency_count = Adjacency(first, self.node, NULL, NULL), 1
        state.node_count, state.edge_count = self.node_count, self.arc_count
        state.costs, state.cost_type, state.queue.floats = self.costs, self.cost_type, floats
        state.predecessors = workspace.predecessors if paths else NULL
        state.node_costs = NULL
        state.settled = NULL
        return workspace

    cdef int seed(self, SearchState* state, uint32_t node, uint64_t key) except -1 nogil:
        """Let the next upward search start from this node too. Its heap is ordered by rank."""
        if node >= self.node_count or self.rank[node] >= self.node_count:
            return out_of_range()
        cdef uint32_t rank = self.rank[node]
        cdef bint is_new = not state.labels[rank]
        prefetch(state.adjacencies[0].first + rank)
        if add_seed(state, rank, key) and is_new:
            heap_push(&state.queue.heap, QueueEntry(rank, 0))
        return 0

    cdef int seed_from_list(self, SearchState* state, list seeds) except -1:
        cdef Seed seed
        for seed in seeds:
            self.seed(state, seed.node, offset_key(seed, state.queue.floats))
        return 0

    cdef int seed_from_table(self, SearchState* state, SeedRange seeds) except -1 nogil:
        """A search that sums integers has no offsets, and the key of 0.0 is 0."""
        cdef size_t i
        for i in range(seeds.count):
            self.seed(state, seeds.seeds[i].node, as_key(seeds.seeds[i].offset))
        return 0

    cdef int search_upward(self, SearchState* state, size_t end_rank) except -1 nogil:
        """Label all that the seeds reach by the arcs of the ranks below `end_rank`."""
        if self.cost_type == INT32 and not state.queue.floats:  # a loop without tests of the type
            return relax_by_rank(self, state, end_rank, INT32, False)
        return relax_by_rank(self, state, end_rank, self.cost_type, state.queue.floats)

    cdef int enter_core(self, SearchState* state) except -1 nogil:
        """Queue the core's nodes that the upward search reached, for Dijkstra's to go on from."""
        cdef size_t i
        cdef QueueEntry entry
        state.queue.window = BUCKET_COUNT
        set_bucket_width(&state.queue, self.bucket_width)
        for i in range(state.reached_count):
            entry = QueueEntry(~state.labels[state.reached[i]], state.reached[i])
            if entry.node >= self.first_core_rank:
                if entry.key >= no_route():
                    return out_of_range()
                push(&state.queue, bucket_of(&state.queue, entry.key), entry)
        return 0

    cdef int find_access_nodes(self, SearchState* state, int direction) except -1 nogil:
        """List the transit nodes that the upward search reached, numbered from 0.

        Most are left out, since the table leads there as cheaply from a nearer one.
        """
        cdef Vector* access = &state.access_nodes
        cdef size_t i, done = 0, kept, nearest_index, cell
        cdef size_t from_stride = 1 if direction == DOWN else self.transit_count
        cdef size_t to_stride = self.transit_count if direction == DOWN else 1
        cdef bint floats = state.queue.floats
        cdef uint64_t between
        cdef uint32_t rank
        cdef QueueEntry nearest, other
        for i in range(state.reached_count):
            rank = state.reached[i]
            if rank >= self.first_core_rank:
                append(access, QueueEntry(~state.labels[rank], rank - self.first_core_rank))
        while done < min(access.size, <size_t>PRUNING_ROUNDS):
            nearest_index = done
            for i in range(done + 1, access.size):
                if access.items[i].key < access.items[nearest_index].key:
                    nearest_index = i
            nearest = access.items[nearest_index]
            access.items[nearest_index], access.items[done] = access.items[done], nearest
            kept = done = done + 1
            for i in range(done, access.size):
                other = access.items[kept] = access.items[i]
                cell = nearest.node * from_stride + other.node * to_stride
                between = key_at(self.table, cell, self.cost_type, floats)
                kept += (between >= no_route()) | (
                    add_keys(nearest.key, between, floats) > other.key
                )
            access.size = kept
        return 0


cdef inline int relax_by_rank(
    HierarchyQuery query, SearchState* state, size_t end_rank, CostType cost_type, bint floats
) except -1 nogil:
    cdef const uint32_t* first = state.adjacencies[0].first
    cdef const uint32_t* heads = query.node
    cdef const void* costs = query.costs
    cdef uint64_t* labels = state.labels
    cdef Vector* heap = &state.queue.heap
    cdef size_t node, arc, start, end, head, node_count = query.node_count
    cdef uint64_t key, label, old
    while heap.size and heap.items[0].key < end_rank:
        node = heap_pop(heap).key
        key, start, end = ~labels[node], first[node], first[node + 1]
        if start > end or end > query.arc_count:
            return out_of_range()
        poll(&state.unpolled, end - start)
        for arc in range(start, end):
            head = heads[arc]
            if not node < head < node_count:
                return out_of_range()
            label = ~add_keys(key, key_at(costs, arc, cost_type, floats), floats)
            old = labels[head]
            labels[head] = max(old, label)
            if state.predecessors != NULL and label > old:
                state.predecessors[head] = Predecessor(node, arc)
            if not old and label:
                state.reached[state.reached_count] = head
                state.reached_count += 1
                if head < end_rank:
                    prefetch(heads + first[head])
                    prefetch(<const char*>costs + <size_t>first[head] * query.cost_size)
                    heap_push(heap, QueueEntry(head, 0))
    heap.size = 0
    return 0


cdef inline bint sums_floats(HierarchyQuery query, list sources, list targets) except -1:
    return query.has_float_costs or has_float_offset(sources) or has_float_offset(targets)


cdef Connection connect(
    HierarchyQuery query, SearchState* up, SearchState* down, list sources, list targets
) except *:
    """Without a core, the search is too short to be worth letting go of the GIL."""
    cdef Connection best
    query.seed_from_list(up, sources)
    query.seed_from_list(down, targets)
    if not query.core_count:
        find_connection(query, up, down, &best)
    else:
        with nogil:
            find_connection(query, up, down, &best)
    return best


cdef int find_connection(
    HierarchyQuery query, SearchState* up, SearchState* down, Connection* best
) except -1 nogil:
    cdef Meeting meeting = Meeting(UNREACHED, NO_NODE)
    cdef size_t i
    cdef uint32_t rank
    cdef uint64_t key
    query.search_upward(up, query.first_core_rank)
    query.search_upward(down, query.first_core_rank)
    for i in range(up.reached_count):
        rank = up.reached[i]
        if down.labels[rank]:
            key = add_keys(~up.labels[rank], ~down.labels[rank], up.queue.floats)
            if key < meeting.key:
                meeting = Meeting(key, rank)
    if query.core_count:
        query.enter_core(up)
        query.enter_core(down)
        search_from_both_ends(up, down, &meeting)
    best.key = meeting.key
    best.ends[UP] = best.ends[DOWN] = meeting.node
    if query.transit_count:
        connect_by_table(query, up, down, best)
    return 0


cdef int connect_by_table(
    HierarchyQuery query, SearchState* up, SearchState* down, Connection* best
) except -1 nogil:
    """Try the table between each access node of the source and each of the target."""
    cdef bint floats = up.queue.floats
    cdef QueueEntry entering, leaving
    cdef size_t i, j, row
    cdef uint64_t key
    query.find_access_nodes(up, UP)
    query.find_access_nodes(down, DOWN)
    for i in range(up.access_nodes.size):
        entering = up.access_nodes.items[i]
        row = entering.node * query.transit_count
        for j in range(down.access_nodes.size):
            leaving = down.access_nodes.items[j]
            key = key_at(query.table, row + leaving.node, query.cost_type, floats)
            if key < no_route():
                key = add_keys(add_keys(entering.key, key, floats), leaving.key, floats)
                if key < best.key:
                    best.key = key
                    best.ends[UP] = entering.node + query.first_core_rank
                    best.ends[DOWN] = leaving.node + query.first_core_rank
    return 0


cdef Seed seed_at(HierarchyQuery query, list seeds, uint32_t rank):
    """The seed that gave this rank its first label."""
    cdef Seed seed, best = None
    for seed in seeds:
        if query.rank[seed.node] == rank and (best is None or seed.offset < best.offset):
            best = seed
    if best is None:
        out_of_range()
    return best


cdef inline int add_link(ArcLinks* links, size_t next, uint32_t arc) except -1 nogil:
    cdef ArcLink* items
    if links.size == links.capacity:
        items = <ArcLink*>realloc(links.items, (2 * links.capacity + 2048) * sizeof(ArcLink))
        if items == NULL:
            with gil:
                raise MemoryError
        links.items, links.capacity = items, 2 * links.capacity + 2048
    links.items[links.size] = ArcLink(<uint32_t>next, arc)
    links.size += 1
    return 0


cdef inline int add_arc(ArcLinks* links, uint32_t arc) except -1 nogil:
    return add_link(links, links.size + 1, arc)


cdef int list_arcs(
    HierarchyQuery query,
    SearchState* up,
    SearchState* down,
    Connection best,
    ArcLinks* path,
    ArcLinks* reversed_arcs,
    uint32_t* end_ranks,
) except -1 nogil:
    """Put the route's arcs in `path`, in order, and the ranks of its two seeds in `end_ranks`."""
    cdef uint32_t ends[2]
    cdef uint32_t arc
    cdef int lower
    ends[UP], ends[DOWN] = best.ends[UP], best.ends[DOWN]
    end_ranks[UP] = trace(up, ends[UP], reversed_arcs)
    move_reversed(reversed_arcs, path)
    # Between transit nodes, the end of lower rank takes the arc that the table favours.
    while ends[UP] != ends[DOWN]:
        lower = DOWN if ends[DOWN] < ends[UP] else UP
        arc = best_arc(query, lower, ends[lower], ends[1 - lower])
        add_arc(reversed_arcs if lower == DOWN else path, arc)
        ends[lower] = query.node[arc]
    move_reversed(reversed_arcs, path)
    end_ranks[DOWN] = trace(down, best.ends[DOWN], path)
    return 0


cdef int64_t trace(SearchState* state, uint32_t rank, ArcLinks* arcs) except -1 nogil:
    """Add the arcs from a reached rank back to its seed, and return the seed's rank."""
    cdef size_t most = arcs.size + state.node_count
    while state.predecessors[rank].node != NO_NODE:
        if arcs.size == most:
            return out_of_range()
        add_arc(arcs, state.predecessors[rank].slot)
        rank = state.predecessors[rank].node
    return rank


cdef int move_reversed(ArcLinks* source, ArcLinks* target) except -1 nogil:
    while source.size:
        source.size -= 1
        add_arc(target, source.items[source.size].arc)
    return 0


cdef int64_t best_arc(
    HierarchyQuery query, int direction, size_t rank, size_t goal
) except -1 nogil:
    """The arc of a transit node that begins (or, downward, ends) a best route with another."""
    cdef size_t count = query.transit_count, lowest = query.first_core_rank, arc, other, cell
    cdef const uint32_t* first = query.first + direction * query.node_count + rank
    cdef bint floats = query.has_float_costs
    cdef uint64_t best = UNREACHED, key
    cdef int64_t chosen = -1
    if first[1] > query.arc_count:
        return out_of_range()
    for arc in range(first[0], first[1]):
        other = query.node[arc]
        if not rank < other < query.node_count:
            return out_of_range()
        if direction == UP:
            cell = (other - lowest) * count + goal - lowest
        else:
            cell = (goal - lowest) * count + other - lowest
        key = key_at(query.table, cell, query.cost_type, floats)
        if key < no_route():
            key = add_keys(key, key_at(query.costs, arc, query.cost_type, floats), floats)
            if key < best:
                best, chosen = key, arc
    return out_of_range() if chosen < 0 else chosen


cdef int64_t unpack(HierarchyQuery query, ArcLinks* path) except -1:
    """Link each shortcut's child arcs in after it, and return the number of edges.

    Going breadth first lets many reads from memory overlap.
    """
    cdef size_t i = 0, edge_count = path.size, arc
    cdef size_t most = min(4 * query.node_count + edge_count, <size_t>MOST_EDGES)
    cdef const uint32_t* children
    while i < path.size:
        arc = path.items[i].arc
        children = query.children + 2 * arc
        if children[0] < IS_EDGE:
            if children[0] >= query.arc_count or children[1] >= query.arc_count:
                out_of_range()
            if edge_count >= most:
                raise UnpackLimitExceeded
            prefetch(query.children + 2 * <size_t>children[0])
            prefetch(query.children + 2 * <size_t>children[1])
            add_arc(path, children[0])
            add_link(path, path.items[i].next, children[1])
            path.items[i] = ArcLink(<uint32_t>(path.size - 2), UNPACKED)
            edge_count += 1
        elif query.has_float_costs:
            prefetch(<const char*>query.costs + arc * query.cost_size)
        i += 1
    return edge_count


cdef tuple read_path(
    HierarchyQuery query, ArcLinks* path, Seed source, Seed target, uint64_t key, bint floats
):
    cdef int64_t edge_count = unpack(query, path), i
    words = PyBytes_FromStringAndSize(NULL, (2 * edge_count + 1) * sizeof(uint32_t))
    cdef uint32_t* nodes = <uint32_t*>PyBytes_AS_STRING(words)
    cdef uint32_t* rows = nodes + edge_count + 1
    cdef size_t link = 0, arc
    # Float costs are summed again from the start, as Dijkstra's search and `steps` would sum them.
    cdef double total = source.offset
    nodes[0] = source.node
    for i in range(edge_count):
        while path.items[link].arc == UNPACKED:
            link = path.items[link].next
        arc, link = path.items[link].arc, path.items[link].next
        nodes[i + 1], rows[i] = query.children[2 * arc] - IS_EDGE, query.children[2 * arc + 1]
        if query.has_float_costs:
            total += as_float(key_at(query.costs, arc, query.cost_type, True))
    if nodes[edge_count] != target.node:
        out_of_range()
    cost = total + target.offset if query.has_float_costs else as_cost(key, floats)
    return cost, words, has_repeats(nodes, edge_count + 1)


cdef bint has_repeats(const uint32_t* nodes, size_t count) except -1:
    """A best route may have a loop, over edges that are free. This hashes its nodes to find out."""
    cdef int bits = 4
    while (<size_t>1 << bits) < 4 * count:
        bits += 1
    cdef size_t mask = (<size_t>1 << bits) - 1, i, cell
    cdef uint32_t* table = <uint32_t*>calloc(mask + 1, sizeof(uint32_t))  # of node + 1
    cdef bint found = False
    if table == NULL:
        raise MemoryError
    for i in range(count):
        cell = (nodes[i] * <uint64_t>0x9E3779B97F4A7C15ULL) >> (64 - bits)
        while table[cell] and table[cell] != nodes[i] + 1:
            cell = (cell + 1) & mask
        found |= table[cell] != 0
        table[cell] = nodes[i] + 1
    free(table)
    return found
