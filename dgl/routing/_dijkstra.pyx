"""Shortest paths over compressed sparse rows.

One loop, `scan`, serves every version, direction and cost type. It takes nodes from the queue in
_queue.pxd and relaxes their edges. Buckets make that O(n + m) on costs of ordinary spread. On
costs that make them wasteful, a guard falls back to the heap after O(m) work, so the worst case is
O(m log m). Two frontiers, one from each end, answer a single pair.

The arrays may be a damaged file: every offset and index is checked before it is used. `lazy.py` is
the plain version of this search.
"""

import numpy as np

from libc.math cimport INFINITY
from libc.stdint cimport int64_t, uint8_t, uint32_t, uint64_t
from libc.stdlib cimport calloc, free, malloc
from libc.string cimport memset

from dgl.routing._queue cimport (
    NOBODY,
    RING,
    TOO_FAR,
    UNREACHED,
    Entry,
    Pile,
    Queue,
    as_float,
    as_key,
    as_number,
    bucket_of,
    close_window,
    empty,
    float_bucket,
    length,
    minus,
    prefetch,
    push,
    refill,
    release,
    set_width,
)
from dgl.flat._poll cimport poll

from dgl.errors import damaged

cdef enum:
    SPARE_COUNT = 16
    SPARE_NODES = 1 << 22


cdef int out_of_range() except -1 nogil:
    with gil:
        raise damaged("an edge's offset, position or cost is out of range")


cdef inline int relax(
    State* state, const Side* side, const cost_t* costs, uint32_t node, uint64_t key
) except -1 nogil:
    """Follow the node's edges on one side. `key` is the distance on leaving it."""
    cdef size_t start = side.first[node], end = side.first[node + 1], place, slot
    cdef size_t node_count = state.node_count, edge_count = state.edge_count
    cdef uint64_t* labels = state.labels
    cdef const uint32_t* nodes = side.node
    cdef const uint32_t* slots = side.slot
    cdef const uint8_t* barred = side.barred
    cdef uint64_t old, bucket
    cdef Entry found
    if start > end or end > edge_count:
        return out_of_range()
    state.work += end - start + 1
    for place in range(start, end):
        found.node = nodes[place]
        slot = place if slots == NULL else slots[place]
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
            if cost_t is uint64_t and costs[slot] >= TOO_FAR:
                return out_of_range()
            found.key = min(key + costs[slot], TOO_FAR)
        old = labels[found.node]
        if ~found.key > old:
            labels[found.node] = ~found.key
            state.reached[state.reached_count] = found.node
            state.reached_count += old == 0
            if state.arrivals != NULL:
                state.arrivals[found.node] = Arrival(node, <uint32_t>slot)
            prefetch(&side.first[found.node])
            if cost_t is float or cost_t is double:
                bucket = float_bucket(&state.queue, found.key)
            else:
                bucket = found.key >> state.queue.shift
            push(&state.queue, bucket, found)
    return 0


cdef inline void fetch_edges(const Side* side, const cost_t* costs, uint32_t node) noexcept nogil:
    """Have the node's edges in the cache by its turn. A wild address does no harm here."""
    cdef size_t start = side.first[node]
    prefetch(side.node + start)
    if side.slot == NULL:
        prefetch(costs + start)
    else:
        prefetch(side.slot + start)


cdef int scan(
    State* state,
    const cost_t* costs,
    uint64_t bound,
    size_t effort,
    const uint64_t* opposite,
    Meeting* meeting,
) except -1 nogil:
    """Scan nodes with keys up to `bound`, for about `effort` edges. Return 0 if none is left."""
    cdef Queue* queue = &state.queue
    cdef Pile* pile = &queue.ring[queue.current % RING]
    cdef size_t stop = state.work + effort
    cdef Entry entry
    cdef uint64_t key, rest
    while state.work < stop:
        if queue.taken == pile.size:
            if not refill(queue):
                return 0
            pile = &queue.ring[queue.current % RING]
        entry = pile.items[queue.taken]
        if entry.key > bound and queue.low > bound:
            return 0
        queue.taken += 1
        if queue.taken + 1 < pile.size:
            fetch_edges(&state.sides[0], costs, pile.items[queue.taken + 1].node)
        if entry.key > bound or ~entry.key != state.labels[entry.node]:
            continue
        if opposite != NULL and opposite[entry.node]:
            rest = ~opposite[entry.node]
            if cost_t is float or cost_t is double:
                key = as_key(as_float(entry.key) + as_float(rest))
            else:
                key = TOO_FAR if entry.key >= TOO_FAR - rest else entry.key + rest
            if key < meeting.key:
                meeting[0] = Meeting(key, entry.node)
        if state.settled != NULL and state.scan_count < state.node_count:
            state.settled[state.scan_count] = entry.node
        state.scan_count += 1
        key = entry.key
        if state.fees != NULL:
            if state.fees[entry.node] == UNREACHED:
                continue
            if cost_t is float or cost_t is double:
                key = as_key(as_float(key) + as_float(state.fees[entry.node]))
            else:
                key = min(key + state.fees[entry.node], TOO_FAR)
        relax(state, &state.sides[0], costs, entry.node, key)
        if state.side_count == 2:
            relax(state, &state.sides[1], costs, entry.node, key)
    return 1


cdef int advance(
    State* state, uint64_t bound, const uint64_t* opposite, Meeting* meeting
) except -1 nogil:
    """One stint of `scan`: short at first, so that a short search does not overshoot."""
    cdef size_t effort = min(8 + state.work // 32, <size_t>4096), before = state.work
    cdef const void* costs = state.costs
    cdef int more
    if state.queue.window and (
        state.scan_count > 2 * state.reached_count + 64
        or state.work > 4 * (state.edge_count + state.node_count)
    ):
        close_window(&state.queue)
    if state.queue.floats and state.cost_size == 4:
        more = scan(state, <const float*>costs, bound, effort, opposite, meeting)
    elif state.queue.floats:
        more = scan(state, <const double*>costs, bound, effort, opposite, meeting)
    elif state.cost_size == 4:
        more = scan(state, <const uint32_t*>costs, bound, effort, opposite, meeting)
    else:
        more = scan(state, <const uint64_t*>costs, bound, effort, opposite, meeting)
    poll(&state.unpolled, state.work - before)
    return more


cdef int converge(State* near, State* far, Meeting* meeting) except -1 nogil:
    """Search from both ends, until no route can be cheaper than the one through `meeting`."""
    cdef bint floats = near.queue.floats
    while far.queue.low < meeting.key and near.queue.low < gap(meeting, far, floats):
        if length(&far.queue) < length(&near.queue):
            near, far = far, near
        if not advance(near, gap(meeting, far, floats) - 1, far.labels, meeting):
            break
    return 0


cdef inline uint64_t gap(const Meeting* meeting, const State* far, bint floats) noexcept nogil:
    return UNREACHED if meeting.key == UNREACHED else minus(meeting.key, far.queue.low, floats)


cdef inline bint export(State* state, size_t node, uint64_t bound, double* out) noexcept nogil:
    """Write the node's distance, or inf beyond `bound`. Return False if it overflowed."""
    cdef uint64_t key = ~state.labels[node]
    if key > bound:
        out[0] = INFINITY
        return True
    out[0] = as_number(key, state.queue.floats)
    return key < (as_key(INFINITY) if state.queue.floats else TOO_FAR)


cdef void forget(State* state) noexcept nogil:
    """Undo a search, in time proportional to what it reached."""
    cdef size_t i
    if state.reached_count > state.node_count // 8:
        memset(state.labels, 0, state.node_count * sizeof(uint64_t))
    else:
        for i in range(state.reached_count):
            state.labels[state.reached[i]] = 0
    state.reached_count = state.scan_count = state.work = 0
    empty(&state.queue)


cdef const void* address(array, size_t count, size_t item_size) except? NULL:
    """Where an array's items lie, once it is sure that there are as many as will be read."""
    if array is None:
        return NULL
    if <size_t>len(array) != count or <size_t>array.itemsize != item_size:
        raise ValueError("an array of the wrong size was given to the search kernel")
    if not array.flags.aligned:
        raise ValueError("an unaligned array was given to the search kernel")
    cdef const uint8_t[::1] data = array.view("u1")
    return &data[0]


cdef class Frontier:
    """The memory and state of one search, for graphs of up to `capacity` nodes.

    Only the pages that a search touches are ever committed. Given back, it serves another.
    """

    def __cinit__(self, size_t capacity):
        self.capacity = capacity
        self.state.labels = <uint64_t*>calloc(capacity + 1, sizeof(uint64_t))
        self.state.reached = <uint32_t*>malloc((capacity + 1) * sizeof(uint32_t))
        self.arrivals = <Arrival*>malloc((capacity + 1) * sizeof(Arrival))
        self.settled = <uint32_t*>malloc((capacity + 1) * sizeof(uint32_t))
        if not (self.state.labels and self.state.reached and self.arrivals and self.settled):
            raise MemoryError

    def __dealloc__(self):
        free(self.state.labels)
        free(self.state.reached)
        free(self.arrivals)
        free(self.settled)
        release(&self.state.queue)

    def start(self, sides, costs, fees, sources, double width, bint paths, bint strict):
        """Begin a search on a clear frontier, from distinct pairs of a node and its key."""
        cdef State* state = &self.state
        cdef size_t n = len(sides[0][0]) - 1, m = len(costs)
        cdef uint32_t source
        cdef int index
        if n > self.capacity or state.reached_count or not 1 <= len(sides) <= 2:
            raise ValueError("the frontier is too small or still in use")
        self.arrays = sides, costs, fees
        for index, (first, node, slot, barred) in enumerate(sides):
            state.sides[index].first = <const uint32_t*>address(first, n + 1, 4)
            state.sides[index].node = <const uint32_t*>address(node, m, 4)
            state.sides[index].slot = <const uint32_t*>address(slot, m, 4)
            state.sides[index].barred = <const uint8_t*>address(barred, m, 1)
        state.side_count, state.node_count, state.edge_count = len(sides), n, m
        state.cost_size = 4 if costs.itemsize == 4 else 8
        state.costs = address(costs, m, state.cost_size)
        state.fees = <const uint64_t*>address(fees, n, 8)
        state.arrivals = self.arrivals if paths else NULL
        state.settled = self.settled if strict else NULL
        state.queue.floats = costs.dtype.kind == "f"
        state.queue.window = 0 if strict else RING
        set_width(&state.queue, width)
        cdef uint64_t key
        for source, key in sources:
            if source >= n:
                raise ValueError("a source is out of range")
            if not state.labels[source]:
                state.labels[source] = ~key
                state.reached[state.reached_count] = source
                state.reached_count += 1
                self.arrivals[source] = Arrival(NOBODY, NOBODY)
                push(&state.queue, bucket_of(&state.queue, key), Entry(key, source))

    def reach(self, uint32_t goal):
        """Search until the goal's distance is final."""
        cdef State* state = &self.state
        self.check(goal)
        with nogil:
            while state.queue.low < ~state.labels[goal]:
                if not advance(state, ~state.labels[goal] - 1, NULL, NULL):
                    break

    def cover(self, const uint32_t[::1] goals, double[::1] out):
        """Search until the goals' distances are final, and write them. Return as `fill` does."""
        cdef State* state = &self.state
        cdef Py_ssize_t i
        cdef uint32_t worst = NOBODY
        if out.shape[0] != goals.shape[0]:
            raise ValueError("the array does not fit the goals")
        for i in range(goals.shape[0]):
            self.check(goals[i])
        with nogil:
            for i in range(goals.shape[0]):
                while state.queue.low < ~state.labels[goals[i]]:
                    if not advance(state, UNREACHED, NULL, NULL):
                        break
                if not export(state, goals[i], UNREACHED - 1, &out[i]):
                    worst = min(worst, goals[i])
        return None if worst == NOBODY else worst

    def meet(self, Frontier other not None):
        """Search from both ends. Return a node on a best route, or None."""
        cdef State* near = &self.state
        cdef State* far = &other.state
        cdef Meeting meeting = Meeting(UNREACHED, NOBODY)
        if near.node_count != far.node_count or self is other:
            raise ValueError("these frontiers cannot meet")
        with nogil:
            converge(near, far, &meeting)
        return None if meeting.node == NOBODY else meeting.node

    def settle(self, size_t rank):
        """In strict order: the node that is taken after `rank` others, or None."""
        cdef State* state = &self.state
        if state.settled == NULL:
            raise ValueError("the frontier is not in strict order")
        if state.scan_count <= rank:
            with nogil:
                while state.scan_count <= rank and advance(state, UNREACHED, NULL, NULL):
                    pass
        return state.settled[rank] if rank < min(state.scan_count, state.node_count) else None

    def fill(self, double[::1] out, limit):
        """Search to the limit, if any, and write the distances within it; others become inf.

        Return a node whose distance overflows, or None.
        """
        cdef State* state = &self.state
        cdef bint floats = state.queue.floats
        cdef uint64_t bound = UNREACHED - 1
        cdef size_t node, worst = NOBODY
        if <size_t>out.shape[0] != state.node_count:
            raise ValueError("the array does not fit the graph")
        if limit is not None:
            bound = as_key(limit) if floats else limit
        with nogil:
            while advance(state, bound, NULL, NULL):
                pass
            for node in range(state.node_count):
                if not export(state, node, bound, &out[node]):
                    worst = min(worst, node)
        return None if worst == NOBODY else worst

    def label(self, uint32_t node):
        """The best distance so far, or None. 2**63, or inf, is a sum that overflowed."""
        self.check(node)
        cdef uint64_t key = ~self.state.labels[node]
        if key == UNREACHED:
            return None
        if self.state.queue.floats:
            return as_float(key)
        return key

    def trace(self, uint32_t node):
        """The positions and slots on the way from a reached node back to its source."""
        cdef Arrival arrival
        self.check(node)
        if self.state.arrivals == NULL or not self.state.labels[node]:
            raise ValueError("there is no route to trace")
        positions, slots = [node], []
        arrival = self.arrivals[node]
        while arrival.node != NOBODY:
            positions.append(arrival.node)
            slots.append(arrival.slot)
            arrival = self.arrivals[arrival.node]
        return positions, slots

    def roots(self):
        """For each node, the source that it was reached from, or -1."""
        cdef State* state = &self.state
        if state.arrivals == NULL:
            raise ValueError("there are no routes to trace")
        result = np.full(state.node_count, -1, np.int64)
        cdef int64_t[::1] roots = result
        cdef size_t i, node, top
        for i in range(state.reached_count):
            node = top = state.reached[i]
            while roots[top] < 0 and state.arrivals[top].node != NOBODY:
                top = state.arrivals[top].node
            roots[top] = top if roots[top] < 0 else <size_t>roots[top]
            while node != top:
                roots[node], node = roots[top], state.arrivals[node].node
        return result

    cdef int check(self, uint32_t node) except -1:
        if node >= self.state.node_count:
            raise ValueError("a node is out of range")
        return 0


# Cleared frontiers, so that the next search finds its pages ready.
cdef list spare = []


cpdef Frontier borrow(size_t capacity):
    cdef Frontier frontier = spare.pop() if spare else None  # one step, under the GIL
    return Frontier(capacity) if frontier is None or frontier.capacity < capacity else frontier


cpdef give_back(Frontier frontier):
    """A huge one that a search has filled is freed instead: it holds hundreds of megabytes."""
    if len(spare) < SPARE_COUNT and frontier.state.reached_count < SPARE_NODES:
        forget(&frontier.state)
        frontier.state.node_count, frontier.arrays = 0, None
        spare.append(frontier)
