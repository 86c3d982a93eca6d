"""Routes between two nodes on the route index.

Each end climbs by its arcs, in order of rank, so that a node is scanned once and no distance needs
a queue. The climbs stop below the top, and the table joins them. Where there is a core instead, the
plain search joins them, from both ends. A path is the arcs so found, with each shortcut unfolded.
"""

from cpython.bytes cimport PyBytes_AS_STRING, PyBytes_FromStringAndSize
from libc.math cimport INFINITY
from libc.stdint cimport int64_t, uint32_t, uint64_t

from dgl.routing._dijkstra cimport (
    Arrival,
    Frontier,
    Meeting,
    Side,
    State,
    address,
    borrow,
    converge,
    forget,
    give_back,
)
from dgl.routing._queue cimport (
    NOBODY,
    RING,
    UNREACHED,
    Entry,
    Pile,
    append,
    as_float,
    as_key,
    as_number,
    bucket_of,
    heap_pop,
    heap_push,
    plus,
    prefetch,
    push,
    set_width,
)
from dgl.flat._poll cimport poll

from dgl.errors import damaged

cdef uint32_t EDGE = (<uint32_t>1) << 31

cdef enum:
    PRUNINGS = 6  # how many gates each get to rule others out

cdef struct Joint:  # where the two climbs end, and the cost of the whole route
    uint64_t key
    uint32_t ends[2]


cdef int broken() except -1 nogil:
    with gil:
        raise damaged("an offset or a rank in the route index is out of range")


cdef inline uint64_t key_at(const void* numbers, size_t i, int size, bint floats) noexcept nogil:
    if size == 8:
        return (<const uint64_t*>numbers)[i]
    return as_key((<const float*>numbers)[i]) if floats else (<const uint32_t*>numbers)[i]


cdef inline uint64_t no_route(Ladder ladder) noexcept nogil:
    """What `key_at` gives for that in the table."""
    if ladder.floats:
        return as_key(INFINITY)
    return UNREACHED if ladder.cost_size == 8 else NOBODY


cdef class Ladder:
    """It never changes, so threads share it. A call that raises drops its frontiers."""

    def __cinit__(self, rank, first, node, cost, parts, table, size_t core_count, double width):
        cdef size_t n = len(rank), m = len(node)
        self.arrays = rank, first, node, cost, parts, table
        self.node_count, self.arc_count, self.top_count = n, m, round(len(table) ** 0.5)
        if core_count + self.top_count > n or table.dtype != cost.dtype:
            raise ValueError("the arrays of the route index do not fit together")
        self.core_count, self.ceiling = core_count, n - core_count - self.top_count
        self.width = width
        self.floats, self.cost_size = cost.dtype.kind == "f", 4 if cost.itemsize == 4 else 8
        self.rank = <const uint32_t*>address(rank, n, 4)
        self.first = <const uint32_t*>address(first, 2 * n + 1, 4)
        self.node = <const uint32_t*>address(node, m, 4)
        self.parts = <const uint32_t*>address(parts, 2 * m, 4)
        self.costs = address(cost, m, self.cost_size)
        self.table = address(table, self.top_count * self.top_count, self.cost_size)

    def distance(self, uint32_t a, uint32_t b):
        """The distance between two positions, or inf."""
        cdef Frontier near = self.begin(UP, False), far = self.begin(DOWN, False)
        cdef uint64_t key = ask(self, &near.state, &far.state, a, b).key
        give_back(far)
        give_back(near)
        if key == UNREACHED:
            return INFINITY
        if self.floats:
            return as_float(key)
        return key

    def distances(self, const uint32_t[::1] sources, const uint32_t[::1] targets, double[::1] out):
        """The same for many pairs."""
        cdef Frontier near = self.begin(UP, False), far = self.begin(DOWN, False)
        cdef State* up = &near.state
        cdef State* down = &far.state
        cdef Py_ssize_t i
        cdef int64_t steps = 0
        cdef Joint joint
        if not out.shape[0] == sources.shape[0] == targets.shape[0]:
            raise ValueError("the arrays of pairs differ in length")
        with nogil:
            for i in range(out.shape[0]):
                join(self, up, down, sources[i], targets[i], &joint)
                out[i] = INFINITY if joint.key == UNREACHED else as_number(joint.key, self.floats)
                poll(&steps, 4 * (up.reached_count + down.reached_count))
                forget(up)
                forget(down)
        give_back(far)
        give_back(near)

    def path(self, uint32_t a, uint32_t b):
        """A best route as (cost, words: its positions and then its rows, whether a step is free).

        It is None if there is no route, and () if the shortcuts unfold to an absurd length.
        """
        cdef Frontier near = self.begin(UP, True), far = self.begin(DOWN, True)
        cdef Joint joint = ask(self, &near.state, &far.state, a, b)
        cdef Pile* chain = &near.state.queue.heap
        cdef Pile* rest = &far.state.queue.heap
        found = None
        if joint.key != UNREACHED:
            chain.size = rest.size = 0
            list_arcs(self, &near.state, &far.state, joint, chain, rest)
            found = read_out(self, chain, a, unfold(self, chain))
        give_back(far)
        give_back(near)
        return found

    cdef Frontier begin(self, int side, bint paths):
        cdef Frontier frontier = borrow(self.node_count)
        cdef State* state = &frontier.state
        state.sides[0] = Side(self.first + side * self.node_count, self.node, NULL, NULL)
        state.side_count, state.node_count, state.edge_count = 1, self.node_count, self.arc_count
        state.costs, state.cost_size, state.queue.floats = self.costs, self.cost_size, self.floats
        state.arrivals = frontier.arrivals if paths else NULL
        state.fees = NULL
        state.settled = NULL
        return frontier

    cdef int seed(self, State* state, uint32_t position) except -1 nogil:
        """Let the next climb start from this position too."""
        if position >= self.node_count or self.rank[position] >= self.node_count:
            return broken()
        cdef uint32_t node = self.rank[position]
        if not state.labels[node]:
            state.labels[node] = UNREACHED
            state.reached[state.reached_count] = node
            state.reached_count += 1
            if state.arrivals != NULL:
                state.arrivals[node] = Arrival(NOBODY, NOBODY)
            heap_push(&state.queue.heap, Entry(node, 0))
        return 0

    cdef int climb(self, State* state, size_t ceiling) except -1 nogil:
        """Label all that the seeds reach by arcs of the ranks below `ceiling`."""
        cdef const uint32_t* first = state.sides[0].first
        cdef uint64_t* labels = state.labels
        cdef Pile* heap = &state.queue.heap
        cdef size_t node, arc, start, end, other
        cdef uint64_t key, cost, found, old
        while heap.size and heap.items[0].key < ceiling:
            node = heap_pop(heap).key
            key, start, end = ~labels[node], first[node], first[node + 1]
            if start > end or end > self.arc_count:
                return broken()
            poll(&state.unpolled, end - start)
            for arc in range(start, end):
                other = self.node[arc]
                if not node < other < self.node_count:
                    return broken()
                cost = key_at(self.costs, arc, self.cost_size, self.floats)
                found = ~plus(key, cost, self.floats)
                old = labels[other]
                labels[other] = max(old, found)
                if state.arrivals != NULL and found > old:
                    state.arrivals[other] = Arrival(node, arc)
                if not old and found:
                    state.reached[state.reached_count] = other
                    state.reached_count += 1
                    if other < ceiling:
                        prefetch(self.node + first[other])
                        prefetch(<const char*>self.costs + <size_t>first[other] * self.cost_size)
                        heap_push(heap, Entry(other, 0))
        heap.size = 0
        return 0

    cdef int enter_core(self, State* state) except -1 nogil:
        """Queue the core's nodes that a climb has reached, for the plain search to go on from."""
        cdef size_t i
        cdef Entry entry
        state.queue.window = RING
        set_width(&state.queue, self.width)
        for i in range(state.reached_count):
            entry = Entry(~state.labels[state.reached[i]], state.reached[i])
            if entry.node >= self.ceiling:
                if entry.key >= as_key(INFINITY):  # above any sum of an index's integers, too
                    return broken()
                push(&state.queue, bucket_of(&state.queue, entry.key), entry)
        return 0

    cdef int enter_top(self, State* state, int side) except -1 nogil:
        """Leave in the heap's place the gates: the top's nodes that a climb reached, from 0.

        Most are needless, since the table leads there as cheaply from a nearer gate.
        """
        cdef Pile* gates = &state.queue.heap
        cdef size_t i, done = 0, kept, count = self.top_count
        cdef size_t from_step = 1 if side == DOWN else count, to_step = count if side == DOWN else 1
        cdef uint64_t none = no_route(self), key
        cdef Entry gate, other
        for i in range(state.reached_count):
            if state.reached[i] >= self.ceiling:
                gate = Entry(~state.labels[state.reached[i]], state.reached[i] - self.ceiling)
                append(gates, gate)
        while done < min(gates.size, <size_t>PRUNINGS):
            kept = done
            for i in range(done + 1, gates.size):
                kept = i if gates.items[i].key < gates.items[kept].key else kept
            gate = gates.items[kept]
            gates.items[kept], gates.items[done] = gates.items[done], gate
            kept = done = done + 1
            for i in range(done, gates.size):
                other = gates.items[kept] = gates.items[i]
                key = gate.node * from_step + other.node * to_step
                key = key_at(self.table, key, self.cost_size, self.floats)
                kept += (key == none) | (plus(gate.key, key, self.floats) > other.key)
            gates.size = kept
        return 0


cdef Joint ask(Ladder ladder, State* up, State* down, uint32_t a, uint32_t b) except *:
    """Without a core, the search is too short to be worth letting go of the GIL."""
    cdef Joint joint
    if not ladder.core_count:
        join(ladder, up, down, a, b, &joint)
    else:
        with nogil:
            join(ladder, up, down, a, b, &joint)
    return joint


cdef int join(
    Ladder ladder, State* up, State* down, uint32_t a, uint32_t b, Joint* joint
) except -1 nogil:
    cdef size_t i
    cdef Meeting meeting = Meeting(UNREACHED, NOBODY)
    cdef uint32_t node
    cdef uint64_t key
    ladder.seed(up, a)
    ladder.seed(down, b)
    ladder.climb(up, ladder.ceiling)
    ladder.climb(down, ladder.ceiling)
    for i in range(up.reached_count):
        node = up.reached[i]
        if down.labels[node]:
            key = plus(~up.labels[node], ~down.labels[node], ladder.floats)
            if key < meeting.key:
                meeting = Meeting(key, node)
    if ladder.core_count:
        ladder.enter_core(up)
        ladder.enter_core(down)
        converge(up, down, &meeting)
    joint.key = meeting.key
    joint.ends[UP] = joint.ends[DOWN] = meeting.node
    if ladder.top_count:
        look_up(ladder, up, down, joint)
    return 0


cdef int look_up(Ladder ladder, State* up, State* down, Joint* joint) except -1 nogil:
    """Try the table between every two nodes at which the climbs entered the top."""
    cdef size_t lowest = ladder.ceiling, i, j, row
    cdef Pile* entries = &up.queue.heap
    cdef Pile* exits = &down.queue.heap
    cdef uint64_t none = no_route(ladder), key
    cdef bint floats = ladder.floats
    cdef int size = ladder.cost_size
    ladder.enter_top(up, UP)
    ladder.enter_top(down, DOWN)
    for i in range(entries.size):
        row = entries.items[i].node * ladder.top_count
        for j in range(exits.size):
            key = key_at(ladder.table, row + exits.items[j].node, size, floats)
            if key != none:
                key = plus(plus(entries.items[i].key, key, floats), exits.items[j].key, floats)
                if key < joint.key:
                    joint.key = key
                    joint.ends[UP] = entries.items[i].node + lowest
                    joint.ends[DOWN] = exits.items[j].node + lowest
    return 0


cdef int list_arcs(
    Ladder ladder, State* up, State* down, Joint joint, Pile* chain, Pile* rest
) except -1 nogil:
    """Put the route's arcs in `chain`, in order, as each entry's node."""
    cdef uint32_t ends[2]
    cdef uint32_t arc
    cdef int side
    ends[UP], ends[DOWN] = joint.ends[UP], joint.ends[DOWN]
    trace(up, ends[UP], rest)
    pour(rest, chain)
    while ends[UP] != ends[DOWN]:  # in the top, the lower end takes the arc that the table favours
        side = ends[DOWN] < ends[UP]
        arc = best_arc(ladder, side, ends[side], ends[1 - side])
        append(rest if side else chain, Entry(0, arc))
        ends[side] = ladder.node[arc]
    pour(rest, chain)
    return trace(down, joint.ends[DOWN], chain)


cdef int trace(State* state, uint32_t node, Pile* arcs) except -1 nogil:
    cdef size_t most = arcs.size + state.node_count
    while state.arrivals[node].node != NOBODY:
        if arcs.size == most:
            return broken()
        append(arcs, Entry(0, state.arrivals[node].slot))
        node = state.arrivals[node].node
    return 0


cdef int pour(Pile* source, Pile* target) except -1 nogil:
    while source.size:
        source.size -= 1
        append(target, source.items[source.size])
    return 0


cdef int64_t best_arc(Ladder ladder, int side, size_t node, size_t goal) except -1 nogil:
    cdef size_t count = ladder.top_count, lowest = ladder.ceiling, arc, other, cell
    cdef const uint32_t* first = ladder.first + side * ladder.node_count + node
    cdef uint64_t best = UNREACHED, key
    cdef int64_t chosen = -1
    cdef int size = ladder.cost_size
    if first[1] > ladder.arc_count:
        return broken()
    for arc in range(first[0], first[1]):
        other = ladder.node[arc]
        if not node < other < ladder.node_count:
            return broken()
        if side == UP:
            cell = (other - lowest) * count + goal - lowest
        else:
            cell = (goal - lowest) * count + other - lowest
        key = key_at(ladder.table, cell, size, ladder.floats)
        if key != no_route(ladder):
            key = plus(key, key_at(ladder.costs, arc, size, ladder.floats), ladder.floats)
            if key < best:
                best, chosen = key, arc
    return broken() if chosen < 0 else chosen


cdef int64_t unfold(Ladder ladder, Pile* chain) except -2 nogil:
    """Turn the arcs into a list that is linked by its keys, with each shortcut's parts after it.

    Going breadth first lets many reads from memory overlap. Return the number of edges, or -1.
    """
    cdef size_t i, count = chain.size, most = 4 * ladder.node_count + count
    cdef const uint32_t* parts
    for i in range(count):
        chain.items[i].key = i + 1
    i = 0
    while i < chain.size:
        parts = ladder.parts + 2 * <size_t>chain.items[i].node
        if parts[0] < EDGE:
            if parts[0] >= ladder.arc_count or parts[1] >= ladder.arc_count:
                broken()
            if count == most:
                return -1
            prefetch(ladder.parts + 2 * <size_t>parts[0])
            prefetch(ladder.parts + 2 * <size_t>parts[1])
            append(chain, Entry(chain.size + 1, parts[0]))
            append(chain, Entry(chain.items[i].key, parts[1]))
            chain.items[i] = Entry(chain.size - 2, NOBODY)
            count += 1
        else:
            prefetch(<const char*>ladder.costs + <size_t>chain.items[i].node * ladder.cost_size)
        i += 1
    return count


cdef tuple read_out(Ladder ladder, Pile* chain, uint32_t source, int64_t count):
    if count < 0:
        return ()
    steps = PyBytes_FromStringAndSize(NULL, (2 * count + 1) * sizeof(uint32_t))
    cdef uint32_t* positions = <uint32_t*>PyBytes_AS_STRING(steps)
    cdef uint32_t* rows = positions + count + 1
    cdef uint64_t total = 0, least = UNREACHED, cost
    cdef size_t place = 0, arc
    cdef int64_t i
    positions[0] = source
    for i in range(count):
        while chain.items[place].node == NOBODY:
            place = chain.items[place].key
        arc, place = chain.items[place].node, chain.items[place].key
        positions[i + 1], rows[i] = ladder.parts[2 * arc] - EDGE, ladder.parts[2 * arc + 1]
        cost = key_at(ladder.costs, arc, ladder.cost_size, ladder.floats)
        total, least = plus(total, cost, ladder.floats), min(least, cost)
    if ladder.floats:
        return as_float(total), steps, least <= as_key(as_float(total) * 1e-9)
    return total, steps, least == 0


def as_ids(bytes steps not None, Py_ssize_t count, int64_t first, uint32_t limit):
    """The first positions of a path as consecutive ids. NumPy's calls would double the time."""
    cdef const uint32_t* positions = <const uint32_t*>PyBytes_AS_STRING(steps)
    cdef Py_ssize_t i
    if not 0 <= count <= len(steps) // 4:
        raise ValueError("the path is not that long")
    cdef list ids = [None] * count
    for i in range(count):
        if positions[i] >= limit:
            broken()
        ids[i] = first + positions[i]
    return ids
