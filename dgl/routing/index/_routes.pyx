"""A best route on the route index, edge by edge.

The arcs from each end up to the meeting node are traced, and each shortcut among them is unpacked
into the two arcs of its middle node, until only edges are left.
"""

from cpython.bytes cimport PyBytes_AS_STRING, PyBytes_FromStringAndSize
from libc.stdint cimport int64_t, uint32_t, uint64_t
from libc.stdlib cimport calloc, free, realloc
from libc.string cimport memset

from dgl.flat._arrays cimport prefetch
from dgl.flat.index._layout cimport DOWN, IS_SHORTCUT, NONE, UP
from dgl.routing._seeds cimport Seed, index_of_best
from dgl.routing.dijkstra._queue cimport add_keys, as_float
from dgl.routing.index._query cimport (
    INTEGERS_32,
    Climb,
    Entry,
    HierarchyQuery,
    Index,
    Meeting,
    Side,
    allocate,
    ancestor_at,
    check_node,
    connect,
    free_side,
    key_at,
    no_route,
    out_of_range,
    start_from_list,
)

cdef enum:
    MOST_EDGES = 1 << 29  # of a path, so that a word can number its links

cdef struct Link:  # an arc of a route, taken one way
    uint32_t next  # the index of the link that follows it
    uint32_t arc
    uint32_t direction
    uint32_t via
    uint32_t upper_depth  # of the arc's upper end
    uint32_t to_position  # of the node that it leads to

cdef struct Links:
    Link* items
    size_t size
    size_t capacity


class UnpackLimitExceeded(Exception):
    """A route's shortcuts unpack to so many free loops that Dijkstra's search is cheaper."""


def route(HierarchyQuery query not None, list sources not None, list targets not None):
    """A best route as (cost, words: its nodes and then its rows, whether it loops), or None."""
    cdef Index index = query.index_for(sources, targets)
    cdef Side sides[2]
    cdef Meeting best
    cdef Links links = Links(NULL, 0, 0)
    cdef uint32_t* chain = NULL  # the ranks from a seed up to the meeting node
    cdef uint32_t ends[2]
    cdef size_t count, i
    cdef int direction
    memset(sides, 0, sizeof(sides))
    try:
        start_from_list(&index, sides + UP, sources)
        start_from_list(&index, sides + DOWN, targets)
        connect(&index, sides, True, &best)
        if best.key >= no_route(index.floats):
            return None
        count = max(
            sides[UP].climbs[best.climbs[UP]].depth, sides[DOWN].climbs[best.climbs[DOWN]].depth
        )
        chain = <uint32_t*>allocate((count + 1) * sizeof(uint32_t))
        for direction in range(2):
            count = trace(
                &index,
                sides[direction].climbs + best.climbs[direction],
                direction,
                best.depth,
                chain,
            )
            ends[direction] = index.nodes[chain[0]].position
            for i in range(1, count):
                if direction == UP:
                    add_arc(&index, &links, chain[i - 1], chain[i], UP)
                else:
                    add_arc(&index, &links, chain[count - 1 - i], chain[count - i], DOWN)
        source, target = seed_at(sources, ends[UP]), seed_at(targets, ends[DOWN])
        unpack(&index, &links)
        words = read_route(&index, &links, source, target)
        if query.has_float_costs:
            cost = summed_in_order(&index, &links, source.offset) + target.offset
        else:
            cost = query.as_cost(&index, best.key, sources, targets)
        # Rounding may make a loop over cheap edges seem free.
        may_loop = query.has_free_edges or type(cost) is float
        return cost, words, may_loop and has_repeats(
            <uint32_t*>PyBytes_AS_STRING(words), links.size + 1
        )
    finally:
        free(links.items)
        free(chain)
        free_side(sides + UP)
        free_side(sides + DOWN)


cdef Seed seed_at(list seeds, uint32_t node):
    """The seed that gave this node its first distance."""
    cdef Py_ssize_t best = index_of_best(seeds, node)
    if best < 0:
        out_of_range()
    return seeds[best]


cdef int64_t trace(
    const Index* index, const Climb* climb, int direction, size_t goal, uint32_t* chain
) except -1:
    """List the ranks from a seed up to the ancestor at depth `goal`, and return their number."""
    cdef size_t count = 0, i, depth = goal, rank = ancestor_at(index, climb.rank, climb.depth, goal)
    cdef uint64_t least = no_route(index.floats), key
    cdef Entry entry
    for i in range(climb.entry_count):
        entry = climb.entries[i]
        if entry.depth >= goal:
            key = add_keys(entry.key, label_key(index, direction, entry.rank, goal), index.floats)
            if key < least or (key == least and entry.depth == goal):
                least, rank, depth = key, entry.rank, entry.depth
    # Back along the walk, from where it ended to its seed.
    check_node(index, rank, depth)
    cdef size_t end_depth = depth
    chain[0], count = <uint32_t>rank, 1
    while climb.predecessors[depth] != NONE:
        chain[count] = climb.predecessors[depth]
        if not depth < index.nodes[chain[count]].depth <= climb.depth:
            return out_of_range()
        depth, count = index.nodes[chain[count]].depth, count + 1
    for i in range(count // 2):
        chain[i], chain[count - 1 - i] = chain[count - 1 - i], chain[i]
    depth = end_depth
    while depth > goal:
        rank = next_by_labels(index, direction, rank, &depth, goal)
        chain[count], count = <uint32_t>rank, count + 1
    return count


cdef inline uint64_t label_key(
    const Index* index, int direction, size_t rank, size_t depth
) noexcept:
    cdef size_t cell = direction * index.label_size + index.nodes[rank].label + depth
    return key_at(index.labels, cell, index.cost_type, index.floats)


cdef int64_t next_by_labels(
    const Index* index, int direction, size_t rank, size_t* depth, size_t goal
) except -1:
    """The upper end, and its depth, of the arc that gives a node's label its entry at `goal`."""
    cdef uint64_t wanted = label_key(
        index, direction, rank, goal
    ), cost, key, least = no_route(index.floats)
    cdef size_t arc, above, head = rank, head_depth = depth[0]
    cdef int64_t chosen = -1
    for arc in range(index.nodes[rank].first_arc, index.nodes[rank + 1].first_arc):
        above = index.arc_depth[arc]
        if above < goal:
            break
        if above >= head_depth:
            return out_of_range()
        cost = key_at(index.costs, direction * index.arc_count + arc, index.cost_type, index.floats)
        # The label draws only on arcs that are the best way to their own ends.
        if cost > wanted or cost > label_key(index, direction, rank, above):
            continue
        head, head_depth = ancestor_at(index, head, head_depth, above), above
        check_node(index, head, above)
        if index.nodes[head].label == NONE:
            return out_of_range()
        key = add_keys(cost, label_key(index, direction, head, goal), index.floats)
        if key < least:
            least, chosen, depth[0] = key, head, above
            if key <= wanted:
                break
    return out_of_range() if chosen < 0 else chosen


cdef inline int make_room(Links* links, size_t more) except -1:
    cdef size_t capacity = 2 * (links.size + more) + 1024
    cdef Link* items
    if links.size + more > links.capacity:
        items = <Link*>realloc(links.items, capacity * sizeof(Link))
        if items == NULL:
            raise MemoryError
        links.items, links.capacity = items, capacity
    return 0


cdef inline int64_t arc_to(const Index* index, size_t arc, size_t depth) except -1:
    """From this arc on, the first of its node's arcs that leads to this depth."""
    cdef size_t end = min(arc + index.depth_count, index.arc_count)
    while arc < end:
        if index.arc_depth[arc] == depth:
            return arc
        arc += 1
    return out_of_range()


cdef int add_arc(
    const Index* index, Links* links, size_t lower, size_t upper, int direction
) except -1:
    cdef uint32_t depth = index.nodes[upper].depth
    cdef uint32_t arc = <uint32_t>arc_to(index, index.nodes[lower].first_arc, depth)
    cdef uint32_t position = index.nodes[upper if direction == UP else lower].position
    make_room(links, 1)
    links.items[links.size] = Link(<uint32_t>links.size + 1, arc, direction, 0, depth, position)
    links.size += 1
    return 0


cdef inline size_t cell_of(const Index* index, const Link* link) noexcept:
    return link.direction * index.arc_count + link.arc


cdef int unpack(const Index* index, Links* links) except -1:
    """Turn each shortcut's link into its first half, and add a link for the second.

    All shortcuts are split in rounds, and each round in two passes, so that reads overlap.
    """
    cdef size_t most = min(4 * index.node_count + links.size, <size_t>MOST_EDGES)
    cdef size_t count = links.size, kept, i, arc
    cdef uint32_t* pending = <uint32_t*>allocate(count * sizeof(uint32_t))  # indices of links
    cdef uint32_t* grown
    cdef Link* link
    try:
        for i in range(count):
            pending[i] = <uint32_t>i
        while count:
            kept = 0
            for i in range(count):
                link = links.items + pending[i]
                link.via = index.vias[cell_of(index, link)]
                pending[kept] = pending[i]
                kept += link.via >= IS_SHORTCUT
                arc = link.via - IS_SHORTCUT if link.via >= IS_SHORTCUT else link.arc
                prefetch(index.arc_depth + arc)
                prefetch(index.arc_position + arc)
                prefetch(index.vias + arc)
                prefetch(index.vias + index.arc_count + arc)
            if links.size + kept > most:
                raise UnpackLimitExceeded
            make_room(links, kept)
            grown = <uint32_t*>realloc(pending, (2 * kept + 1) * sizeof(uint32_t))
            if grown == NULL:
                raise MemoryError
            pending = grown
            for i in range(kept):
                pending[kept + i] = <uint32_t>links.size
                split(index, links.items + pending[i], links.items + links.size, links.size)
                links.size += 1
            count = 2 * kept
    finally:
        free(pending)
    return 0


cdef inline int split(const Index* index, Link* link, Link* second, size_t second_index) except -1:
    """A shortcut leads down one arc of its middle node, and then up another."""
    cdef uint32_t to_lower = link.via - IS_SHORTCUT
    cdef uint32_t to_upper = <uint32_t>arc_to(index, to_lower + <size_t>1, link.upper_depth)
    cdef uint32_t lower_depth = index.arc_depth[to_lower]
    # A shortcut that is taken down has the two in the other order. Swapping by XOR spares
    # a branch that could not be predicted.
    cdef uint32_t arc_swap = (to_lower ^ to_upper) * link.direction
    cdef uint32_t depth_swap = (lower_depth ^ link.upper_depth) * link.direction
    second[0] = Link(
        link.next, to_upper ^ arc_swap, UP, 0, link.upper_depth ^ depth_swap, link.to_position
    )
    link[0] = Link(
        <uint32_t>second_index,
        to_lower ^ arc_swap,
        DOWN,
        0,
        lower_depth ^ depth_swap,
        index.arc_position[to_lower],
    )
    return 0


cdef bytes read_route(const Index* index, const Links* links, Seed source, Seed target):
    words = PyBytes_FromStringAndSize(NULL, (2 * links.size + 1) * sizeof(uint32_t))
    cdef uint32_t* nodes = <uint32_t*>PyBytes_AS_STRING(words)
    cdef uint32_t* rows = nodes + links.size + 1
    cdef size_t i, link = 0
    nodes[0] = source.node
    for i in range(links.size):
        nodes[i + 1], rows[i] = links.items[link].to_position, links.items[link].via
        link = links.items[link].next
    if nodes[links.size] != target.node:
        out_of_range()
    return words


cdef double summed_in_order(const Index* index, const Links* links, double total) noexcept:
    """Float costs are summed again from the start, as Dijkstra's search and `steps` sum them."""
    cdef size_t i, cell, link = 0
    cdef size_t size = 4 if index.cost_type == INTEGERS_32 else 8
    for i in range(links.size):
        prefetch(<const char*>index.costs + size * cell_of(index, links.items + i))
    for _ in range(links.size):
        cell = cell_of(index, links.items + link)
        total += as_float(key_at(index.costs, cell, index.cost_type, True))
        link = links.items[link].next
    return total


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
