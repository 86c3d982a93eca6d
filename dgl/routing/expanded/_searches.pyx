"""Questions for Dijkstra's kernel on an expanded graph. Each takes a workspace that has begun."""

import numpy as np

from libc.stdint cimport uint32_t, uint64_t

from dgl.flat._arrays cimport address
from dgl.routing.dijkstra._kernel cimport SearchState, Workspace, advance, bound_of, restart
from dgl.routing.dijkstra._queue cimport (
    NO_NODE,
    UNREACHED,
    as_cost,
    as_number,
    has_overflowed,
)

cdef enum:  # after so much, a call ends with the search that it is in
    STINT_WORK = 1 << 21
    STINT_PAIRS = 1 << 17

cdef struct Targets:  # those at a node are `index[first[node]:first[node + 1]]`
    const uint32_t* first
    const uint32_t* index
    size_t enough  # a search may end once the distances to so many are final


cdef size_t count_final(const SearchState* state, const Targets* targets) noexcept nogil:
    cdef size_t i, node, count = 0
    for i in range(state.reached_count):
        node = state.reached[i]
        if ~state.labels[node] < state.queue.lower_bound:
            count += targets.first[node + 1] - targets.first[node]
    return count


cdef uint64_t search_enough(
    SearchState* state, const Targets* targets, uint64_t bound
) except? 0 nogil:
    """Return the greatest key up to which all distances are final."""
    cdef size_t next_count = 32  # the work at which to count again; it grows, so that is cheap
    while advance(state, bound, NULL, NULL):
        if targets.enough and state.work >= next_count:
            if count_final(state, targets) >= targets.enough:
                return min(state.queue.lower_bound - 1, bound)
            next_count = state.work + state.work // 2
    return bound


def pairs_within(Workspace workspace not None, starts, first, index, limit, size_t enough):
    """Search from each start in turn, and list the targets within the limit, or None.

    If `enough` is not 0, only so many of the nearest need be listed, and all that tie with those.
    Return how many starts were done; the start, target and cost of each pair; and a node to which
    the distance overflows, or None.
    """
    cdef SearchState* state = &workspace.state
    cdef size_t start_count = len(starts), target_count = len(index)
    cdef const uint32_t* start_nodes = <const uint32_t*>address(starts, start_count, 4)
    cdef Targets targets = Targets(
        <const uint32_t*>address(first, state.node_count + 1, 4),
        <const uint32_t*>address(index, target_count, 4),
        enough,
    )
    cdef size_t room = min(start_count * target_count, STINT_PAIRS + target_count)
    found = np.empty(room, np.uint32), np.empty(room, np.uint32), np.empty(room)
    cdef uint32_t* found_starts = <uint32_t*>address(found[0], room, 4)
    cdef uint32_t* found_targets = <uint32_t*>address(found[1], room, 4)
    cdef double* found_costs = <double*>address(found[2], room, 8)
    cdef bint floats = state.queue.floats
    cdef uint64_t bound = bound_of(limit, floats), final, key
    cdef size_t done = 0, count = 0, work = 0, too_far = NO_NODE, i, node, target, end
    with nogil:
        while done < start_count and count < STINT_PAIRS and work < STINT_WORK:
            restart(state, start_nodes[done])
            final = search_enough(state, &targets, bound)
            for i in range(state.reached_count):
                node = state.reached[i]
                key, target, end = ~state.labels[node], targets.first[node], targets.first[node + 1]
                if target == end or key > final:
                    continue
                if has_overflowed(key, floats):
                    too_far = node
                if enough:
                    end = min(end, target + enough)
                assert count + end - target <= room
                while target < end:
                    found_starts[count], found_targets[count] = done, targets.index[target]
                    found_costs[count] = as_number(key, floats)
                    count, target = count + 1, target + 1
            done, work = done + 1, work + state.work
    return done, *[each[:count] for each in found], None if too_far == NO_NODE else too_far


def search_tree(Workspace workspace not None, limit):
    """By node: the key of its distance, and the slot that leads to it. All ones stand for none."""
    cdef SearchState* state = &workspace.state
    assert state.predecessors != NULL
    cdef size_t count = state.node_count, i, node
    found = np.full(count, UNREACHED, np.uint64), np.full(count, NO_NODE, np.uint32)
    cdef uint64_t* keys = <uint64_t*>address(found[0], count, 8)
    cdef uint32_t* slots = <uint32_t*>address(found[1], count, 4)
    cdef uint64_t bound = bound_of(limit, state.queue.floats)
    with nogil:
        while advance(state, bound, NULL, NULL):
            pass
        for i in range(state.reached_count):
            node = state.reached[i]
            if ~state.labels[node] <= bound:
                keys[node] = ~state.labels[node]
                if state.predecessors[node].node != NO_NODE:
                    slots[node] = state.predecessors[node].slot
    return found


def search_to(Workspace workspace not None, uint32_t node, limit):
    """(the distance, True), or (a lower bound of it beyond the limit, False), or None."""
    workspace.check_node(node)
    cdef SearchState* state = &workspace.state
    cdef uint64_t bound = bound_of(limit, state.queue.floats)
    with nogil:
        while state.queue.lower_bound < ~state.labels[node] and state.queue.lower_bound <= bound:
            advance(state, UNREACHED, NULL, NULL)
    cdef uint64_t key = min(~state.labels[node], state.queue.lower_bound)
    if key == UNREACHED:
        return None
    return as_cost(key, state.queue.floats), key == ~state.labels[node]
