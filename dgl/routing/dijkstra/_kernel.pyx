"""Dijkstra's algorithm over compressed sparse rows, from one end or from both.

One loop, `scan`, serves every version, direction and cost type. It takes nodes from the queue in
_queue.pxd and relaxes their edges. Buckets make that O(n + m) on costs of ordinary spread. On
costs that make them wasteful, a guard falls back to the heap after O(m) work, so the worst case is
O(m log m).

The arrays may be a damaged file: every offset and index is checked before it is used.
python.py is the same search without the tuning.
"""

import numpy as np

from libc.math cimport INFINITY, ceil
from libc.stdint cimport int64_t, uint8_t, uint32_t, uint64_t
from libc.stdlib cimport calloc, free, malloc
from libc.string cimport memset

from dgl.flat._arrays cimport address, prefetch
from dgl.flat._poll cimport poll
from dgl.routing.dijkstra._queue cimport (
    BUCKET_COUNT,
    NO_NODE,
    OVERFLOWED,
    UNREACHED,
    Queue,
    QueueEntry,
    Vector,
    as_cost,
    as_float,
    as_key,
    as_number,
    bucket_of,
    clear_queue,
    fall_back_to_heap,
    float_bucket,
    free_queue,
    has_overflowed,
    next_bucket,
    push,
    queue_size,
    saturated_sum,
    set_bucket_width,
    subtract_keys,
)
from dgl.routing._seeds cimport Seed, SeedRange, SeedRecord, SeedTable, offset_key

from dgl.errors import damaged

cdef enum:
    MOST_SPARE_WORKSPACES = 16
    MOST_SPARE_NODES = 1 << 22

# What costs are summed as. Passing a value of this type picks the loop that is compiled for it.
ctypedef fused sum_t:
    uint64_t
    double

cdef struct BestTarget:
    uint64_t key  # of the distance to the waypoint; UNREACHED if there is no route
    size_t seed  # the index of the seed that gives it


cdef int out_of_range() except -1 nogil:
    with gil:
        raise damaged("an edge's offset, position or cost is out of range")


cdef CostType cost_type_of(costs) except *:
    if costs.dtype.kind == "f":
        return FLOAT32 if costs.itemsize == 4 else FLOAT64
    return INT32 if costs.itemsize == 4 else INT64


cdef inline int relax(
    SearchState* state,
    const Adjacency* adjacency,
    const cost_t* costs,
    sum_t _,
    uint32_t node,
    uint64_t key,
) except -1 nogil:
    """Follow the node's edges in one adjacency. `key` is the distance on leaving it."""
    cdef size_t start = adjacency.first[node], end = adjacency.first[node + 1], index, slot
    cdef size_t node_count = state.node_count, edge_count = state.edge_count
    cdef uint64_t* labels = state.labels
    cdef const uint32_t* nodes = adjacency.node
    cdef const uint32_t* slots = adjacency.slot
    cdef const uint8_t* barred = adjacency.barred
    cdef uint64_t old, bucket
    cdef QueueEntry found
    if start > end or end > edge_count:
        return out_of_range()
    state.work += end - start + 1
    for index in range(start, end):
        found.node = nodes[index]
        slot = index if slots == NULL else slots[index]
        if found.node >= node_count or slot >= edge_count:
            return out_of_range()
        if barred != NULL and barred[slot]:
            continue
        if cost_t is float or cost_t is double:
            if not (0 <= costs[slot] < INFINITY):
                if costs[slot] == INFINITY:
                    continue
                return out_of_range()
            found.key = as_key(as_float(key) + costs[slot])
        else:
            if cost_t is uint64_t and costs[slot] >= OVERFLOWED:
                return out_of_range()
            if sum_t is double:
                found.key = as_key(as_float(key) + <double><int64_t>costs[slot])
            else:
                found.key = min(key + costs[slot], OVERFLOWED)
        old = labels[found.node]
        if ~found.key > old:
            labels[found.node] = ~found.key
            state.reached[state.reached_count] = found.node
            state.reached_count += old == 0
            if state.predecessors != NULL:
                state.predecessors[found.node] = Predecessor(node, <uint32_t>slot)
            prefetch(&adjacency.first[found.node])
            if sum_t is double:
                bucket = float_bucket(&state.queue, found.key)
            else:
                bucket = found.key >> state.queue.shift
            push(&state.queue, bucket, found)
    return 0


cdef inline void prefetch_edges(
    const Adjacency* adjacency, const cost_t* costs, uint32_t node
) noexcept nogil:
    """Have the node's edges in the cache by its turn. A wild address does no harm here."""
    cdef size_t start = adjacency.first[node]
    prefetch(adjacency.node + start)
    if adjacency.slot == NULL:
        prefetch(costs + start)
    else:
        prefetch(adjacency.slot + start)


cdef int scan(
    SearchState* state,
    const cost_t* costs,
    sum_t zero,
    uint64_t bound,
    size_t effort,
    const uint64_t* opposite,
    Meeting* meeting,
) except -1 nogil:
    """Scan nodes with keys up to `bound`, for about `effort` edges. Return 0 if none is left.

    `opposite` is the labels of a search from the other end, or NULL. Unless the order is strict,
    entries beyond `bound` may be dropped, so a later call must not raise it.
    """
    cdef Queue* queue = &state.queue
    cdef Vector* bucket = &queue.ring[queue.current % BUCKET_COUNT]
    cdef size_t stop = state.work + effort
    cdef QueueEntry entry
    cdef uint64_t key
    cdef bint floats = sum_t is double
    while state.work < stop:
        if queue.taken == bucket.size:
            if not next_bucket(queue):
                return 0
            bucket = &queue.ring[queue.current % BUCKET_COUNT]
        entry = bucket.items[queue.taken]
        if entry.key > bound and queue.lower_bound > bound:
            return 0
        queue.taken += 1
        if queue.taken + 1 < bucket.size:
            prefetch_edges(&state.adjacencies[0], costs, bucket.items[queue.taken + 1].node)
        if entry.key > bound or ~entry.key != state.labels[entry.node]:
            continue
        if opposite != NULL and opposite[entry.node]:
            key = saturated_sum(entry.key, ~opposite[entry.node], floats)
            if key < meeting.key:
                meeting[0] = Meeting(key, entry.node)
        if state.settled != NULL and state.scan_count < state.node_count:
            state.settled[state.scan_count] = entry.node
        state.scan_count += 1
        key = entry.key
        if state.node_costs != NULL:
            if state.node_costs[entry.node] == UNREACHED:
                continue
            key = saturated_sum(key, state.node_costs[entry.node], floats)
        relax(state, &state.adjacencies[0], costs, zero, entry.node, key)
        if state.adjacency_count == 2:
            relax(state, &state.adjacencies[1], costs, zero, entry.node, key)
    return 1


cdef int advance(
    SearchState* state, uint64_t bound, const uint64_t* opposite, Meeting* meeting
) except -1 nogil:
    """One stint of `scan`: short at first, so that a short search does not overshoot."""
    cdef size_t effort = min(8 + state.work // 32, <size_t>4096), work_before = state.work
    cdef const void* costs = state.costs
    cdef uint64_t integers = 0
    cdef double floats = 0
    cdef int more
    if state.queue.window and (
        state.scan_count > 2 * state.reached_count + 64
        or state.work > 4 * (state.edge_count + state.node_count)
    ):
        fall_back_to_heap(&state.queue)
    if state.cost_type == FLOAT32:
        more = scan(state, <const float*>costs, floats, bound, effort, opposite, meeting)
    elif state.cost_type == FLOAT64:
        more = scan(state, <const double*>costs, floats, bound, effort, opposite, meeting)
    elif state.cost_type == INT32 and state.queue.floats:
        more = scan(state, <const uint32_t*>costs, floats, bound, effort, opposite, meeting)
    elif state.cost_type == INT32:
        more = scan(state, <const uint32_t*>costs, integers, bound, effort, opposite, meeting)
    elif state.queue.floats:
        more = scan(state, <const uint64_t*>costs, floats, bound, effort, opposite, meeting)
    else:
        more = scan(state, <const uint64_t*>costs, integers, bound, effort, opposite, meeting)
    poll(&state.unpolled, state.work - work_before)
    return more


cdef int search_from_both_ends(
    SearchState* near, SearchState* far, Meeting* meeting
) except -1 nogil:
    """Search until no route can be cheaper than the one through `meeting`."""
    while far.queue.lower_bound < meeting.key and near.queue.lower_bound < slack(meeting, far):
        if queue_size(&far.queue) < queue_size(&near.queue):
            near, far = far, near
        if not advance(near, slack(meeting, far) - 1, far.labels, meeting):
            break
    return 0


cdef inline uint64_t slack(const Meeting* meeting, const SearchState* far) noexcept nogil:
    """From this distance on, the near search can find no route that beats the meeting."""
    if meeting.key == UNREACHED:
        return UNREACHED
    return subtract_keys(meeting.key, far.queue.lower_bound, far.queue.floats)


cdef inline uint64_t key_through(
    const SearchState* state, const SeedRecord* seed, bint float_total
) noexcept nogil:
    """The tentative distance to a waypoint by way of one of its seeds."""
    cdef uint64_t key = ~state.labels[seed.node]
    cdef bint floats = state.queue.floats
    if key != UNREACHED and seed.passes and state.node_costs != NULL:
        if state.node_costs[seed.node] == UNREACHED:
            return UNREACHED
        key = saturated_sum(key, state.node_costs[seed.node], floats)
    if key == UNREACHED or not float_total:
        return key
    return as_key(INFINITY if has_overflowed(key, floats) else as_number(key, floats) + seed.offset)


cdef int find_best_target(
    SearchState* state, SeedRange targets, bint float_total, bint is_last, BestTarget* best
) except -1 nogil:
    """Search until the distance to one waypoint is final, whichever of its seeds gives it.

    After the last question that it will be asked, a search need not be able to go on.
    """
    cdef uint64_t key, bound
    cdef bint more = True
    cdef size_t i
    for i in range(targets.count):
        assert targets.seeds[i].node < state.node_count
    while True:
        best[0] = BestTarget(UNREACHED, 0)
        for i in range(targets.count):
            key = key_through(state, &targets.seeds[i], float_total)
            if key < best.key:
                best[0] = BestTarget(key, i)
        bound = best.key
        if float_total and not state.queue.floats and bound != UNREACHED:
            bound = <uint64_t>ceil(min(as_float(bound), <double>OVERFLOWED))
        if not more or not targets.count or state.queue.lower_bound >= bound:
            return 0
        more = advance(state, bound - 1 if is_last else UNREACHED, NULL, NULL)


cdef void reset(SearchState* state) noexcept nogil:
    """Undo a search, in time proportional to what it reached."""
    cdef size_t i
    if state.reached_count > state.node_count // 8:
        memset(state.labels, 0, state.node_count * sizeof(uint64_t))
    else:
        for i in range(state.reached_count):
            state.labels[state.reached[i]] = 0
    state.reached_count = state.scan_count = state.work = 0
    clear_queue(&state.queue)


cdef int restart(SearchState* state, uint32_t node) except -1 nogil:
    """Begin another search of the same graph, from one node, and not in strict order."""
    assert node < state.node_count
    reset(state)
    state.queue.window = BUCKET_COUNT
    add_seed(state, node, 0)
    return push(&state.queue, 0, QueueEntry(0, node))


cdef class Workspace:
    """The memory and state of one search, for graphs of up to `capacity` nodes.

    Only the pages that a search touches are ever committed. Once released, it serves another.
    """

    def __cinit__(self, size_t capacity):
        self.capacity = capacity
        self.state.labels = <uint64_t*>calloc(capacity + 1, sizeof(uint64_t))
        self.state.reached = <uint32_t*>malloc((capacity + 1) * sizeof(uint32_t))
        self.predecessors = <Predecessor*>malloc((capacity + 1) * sizeof(Predecessor))
        self.settled = <uint32_t*>malloc((capacity + 1) * sizeof(uint32_t))
        if not (self.state.labels and self.state.reached and self.predecessors and self.settled):
            raise MemoryError

    def __dealloc__(self):
        free(self.state.labels)
        free(self.state.reached)
        free(self.predecessors)
        free(self.settled)
        free_queue(&self.state.queue)

    @property
    def scan_count(self):
        return self.state.scan_count

    def start(
        self,
        adjacencies,
        costs,
        node_costs,
        list seeds not None,
        *,
        bint floats,
        double bucket_width,
        bint paths,
        bint strict,
    ):
        """Begin a search from these seeds, which sums in floats or in integers.

        In strict order, nodes are taken by distance and then by number, and each only once.
        """
        cdef SearchState* state = &self.state
        cdef size_t n = len(adjacencies[0][0]) - 1, m = len(costs)
        cdef int index
        cdef Seed seed
        cdef uint64_t key
        if n > self.capacity or state.reached_count or not 1 <= len(adjacencies) <= 2:
            raise ValueError("the workspace is too small or still in use")
        self.arrays = adjacencies, costs, node_costs
        for index, (first, node, slot, barred) in enumerate(adjacencies):
            state.adjacencies[index].first = <const uint32_t*>address(first, n + 1, 4)
            state.adjacencies[index].node = <const uint32_t*>address(node, m, 4)
            state.adjacencies[index].slot = <const uint32_t*>address(slot, m, 4)
            state.adjacencies[index].barred = <const uint8_t*>address(barred, m, 1)
        state.adjacency_count, state.node_count, state.edge_count = len(adjacencies), n, m
        state.cost_type = cost_type_of(costs)
        state.costs = address(costs, m, 4 if costs.itemsize == 4 else 8)
        state.node_costs = <const uint64_t*>address(node_costs, n, 8)
        state.predecessors = self.predecessors if paths else NULL
        state.settled = self.settled if strict else NULL
        state.queue.floats = floats or state.cost_type in (FLOAT32, FLOAT64)
        state.queue.window = 0 if strict else BUCKET_COUNT
        set_bucket_width(&state.queue, bucket_width)
        for seed in seeds:
            self.check_node(seed.node)
            key = offset_key(seed, state.queue.floats)
            if add_seed(state, seed.node, key):
                push(&state.queue, bucket_of(&state.queue, key), QueueEntry(key, seed.node))

    def best_target(self, list seeds not None, bint is_last):
        """The distance to the waypoint that has these seeds, and the seed that gives it, or None.

        2**63, or inf, is a sum that overflowed.
        """
        cdef SeedTable table = SeedTable.of([seeds])
        cdef bint float_total = self.state.queue.floats or table.has_offsets
        cdef BestTarget best
        with nogil:
            find_best_target(&self.state, table.at(0), float_total, is_last, &best)
        if best.key == UNREACHED:
            return None
        return as_cost(best.key, float_total), seeds[best.seed]

    def distances_to(self, SeedTable targets not None, double[::1] out):
        """Write the distance to each waypoint. Return a node to which it overflows, or None."""
        cdef bint float_total = self.state.queue.floats or targets.has_offsets
        cdef uint32_t too_far = NO_NODE
        cdef BestTarget best
        cdef size_t i
        assert <size_t>out.shape[0] == targets.count
        with nogil:
            for i in range(targets.count):
                find_best_target(&self.state, targets.at(i), float_total, False, &best)
                out[i] = INFINITY if best.key == UNREACHED else as_number(best.key, float_total)
                if best.key != UNREACHED and has_overflowed(best.key, float_total):
                    too_far = min(too_far, targets.at(i).seeds[best.seed].node)
        return None if too_far == NO_NODE else too_far

    def distances_to_all(self, double[::1] out, limit):
        """Write the distances within the limit, if any, and inf for all others.

        Return a node to which the distance overflows, or None.
        """
        cdef SearchState* state = &self.state
        cdef bint floats = state.queue.floats
        cdef uint64_t bound = bound_of(limit, floats), key
        cdef size_t node, too_far = NO_NODE
        assert <size_t>out.shape[0] == state.node_count
        with nogil:
            while advance(state, bound, NULL, NULL):
                pass
            for node in range(state.node_count):
                key = ~state.labels[node]
                out[node] = INFINITY if key > bound else as_number(key, floats)
                if key <= bound and has_overflowed(key, floats):
                    too_far = min(too_far, node)
        return None if too_far == NO_NODE else too_far

    def meet(self, Workspace backward not None):
        """Search from both ends. Return the distance and a node on a best route, or None."""
        cdef SearchState* near = &self.state
        cdef SearchState* far = &backward.state
        cdef Meeting meeting = Meeting(UNREACHED, NO_NODE)
        assert self is not backward and near.node_count == far.node_count
        assert near.queue.floats == far.queue.floats
        with nogil:
            search_from_both_ends(near, far, &meeting)
        if meeting.node == NO_NODE:
            return None
        return as_cost(meeting.key, near.queue.floats), meeting.node

    def settled_node(self, size_t rank):
        """In strict order: the node that is taken after `rank` others, or None."""
        cdef SearchState* state = &self.state
        assert state.settled != NULL
        if state.scan_count <= rank:
            with nogil:
                while state.scan_count <= rank and advance(state, UNREACHED, NULL, NULL):
                    pass
        return state.settled[rank] if rank < min(state.scan_count, state.node_count) else None

    def tentative_distance(self, uint32_t node):
        """The best distance so far, or None. 2**63, or inf, is a sum that overflowed."""
        self.check_node(node)
        cdef uint64_t key = ~self.state.labels[node]
        return None if key == UNREACHED else as_cost(key, self.state.queue.floats)

    def trace(self, uint32_t node):
        """The nodes and the slots on the way from a reached node back to its seed."""
        self.check_node(node)
        if self.state.predecessors == NULL or not self.state.labels[node]:
            raise ValueError("there is no route to trace")
        cdef Predecessor predecessor = self.predecessors[node]
        nodes, slots = [node], []
        while predecessor.node != NO_NODE:
            nodes.append(predecessor.node)
            slots.append(predecessor.slot)
            predecessor = self.predecessors[predecessor.node]
        return nodes, slots

    def within(self, limit):
        """The fields of `Reached`, and a node to which the distance overflows, or None."""
        cdef SearchState* state = &self.state
        cdef bint floats = state.queue.floats
        cdef uint64_t bound = bound_of(limit, floats), key
        cdef size_t i, node, known, count = 0, too_far = NO_NODE
        if state.predecessors == NULL:
            raise ValueError("there are no routes to trace")
        with nogil:
            while advance(state, bound, NULL, NULL):
                pass
        found = [np.empty(state.reached_count, kind) for kind in (np.uint32, float, np.uint32)]
        cdef uint32_t[::1] nodes = found[0], origins = found[2]
        cdef double[::1] distances = found[1]
        # By node, its origin plus 1. Only the pages that are written to take any time.
        cdef uint32_t[::1] known_origins = np.zeros(state.node_count, np.uint32)
        for i in range(state.reached_count):
            node = known = state.reached[i]
            key = ~state.labels[node]
            if key > bound:
                continue
            if has_overflowed(key, floats):
                too_far = min(too_far, node)
            while not known_origins[known] and state.predecessors[known].node != NO_NODE:
                known = state.predecessors[known].node
            if not known_origins[known]:
                known_origins[known] = <uint32_t>known + 1
            nodes[count], distances[count] = <uint32_t>node, as_number(key, floats)
            origins[count] = known_origins[known] - 1
            count += 1
            while node != known:
                known_origins[node], node = known_origins[known], state.predecessors[node].node
        return *[each[:count] for each in found], None if too_far == NO_NODE else too_far

    cdef int check_node(self, uint32_t node) except -1:
        if node >= self.state.node_count:
            raise ValueError("a node is out of range")
        return 0


cdef uint64_t bound_of(limit, bint floats) except? 0:
    """The greatest key within a limit, or within None."""
    if limit is None:
        return UNREACHED - 1
    return as_key(abs(limit)) if floats else min(int(limit), OVERFLOWED - 1)


# Workspaces that have been reset, so that the next search finds its pages ready.
cdef list spare_workspaces = []


cpdef Workspace acquire(size_t capacity):
    # Testing and popping are one step, since nothing between them lets go of the GIL.
    cdef Workspace spare = spare_workspaces.pop() if spare_workspaces else None
    return Workspace(capacity) if spare is None or spare.capacity < capacity else spare


cpdef release(Workspace workspace):
    """A huge one that a search has filled is freed instead: it holds hundreds of megabytes."""
    if len(spare_workspaces) < MOST_SPARE_WORKSPACES:
        if workspace.state.reached_count < MOST_SPARE_NODES:
            reset(&workspace.state)
            workspace.state.node_count, workspace.arrays = 0, None
            spare_workspaces.append(workspace)
