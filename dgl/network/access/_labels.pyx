"""The k nearest facilities of every node, in one search from all facilities at once.

Each node keeps its k best *labels*, a cost and a facility each, of different facilities. A label
that is not among a node's best cannot be among those of any node beyond it, so the search does k
times the work of Dijkstra's, however many facilities there are. Of equal costs, the lower facility
is better.

The arrays are an expanded graph's, and have been checked.
"""

import numpy as np

from libc.stdint cimport int64_t, uint32_t, uint64_t
from libc.stdlib cimport calloc, free

from dgl.flat._arrays cimport address, prefetch
from dgl.flat._poll cimport poll_and_report
from dgl.routing.dijkstra._kernel cimport bound_of
from dgl.routing.dijkstra._queue cimport (
    BUCKET_COUNT,
    Queue,
    QueueEntry,
    Vector,
    as_number,
    bucket_of,
    fall_back_to_heap,
    free_queue,
    has_overflowed,
    next_bucket,
    push,
    saturated_sum,
    set_bucket_width,
)

cdef struct Label:
    uint64_t complement  # of the cost's key, so that fresh zero pages have no labels
    uint32_t facility
    uint32_t is_new  # it has not yet been passed on

cdef struct Labelling:
    const uint32_t* first
    const uint32_t* nodes
    const uint64_t* costs  # as keys
    Label* labels  # k for each node, the best first
    size_t k
    uint64_t bound
    Queue queue


cdef inline bint is_better(Label a, Label b) noexcept nogil:
    return a.complement > b.complement or (a.complement == b.complement and a.facility < b.facility)


cdef inline int offer(
    Labelling* search, uint32_t node, uint64_t key, uint32_t facility
) except -1 nogil:
    """Return whether the node has got one more label."""
    cdef Label* labels = search.labels + node * search.k
    cdef Label label = Label(~key, facility, True)
    cdef size_t index = 0
    if key > search.bound or not is_better(label, labels[search.k - 1]):
        return False
    while index < search.k - 1 and labels[index].complement and labels[index].facility != facility:
        index += 1
    if not is_better(label, labels[index]):
        return False
    cdef bint is_more = labels[index].complement == 0
    while index and is_better(label, labels[index - 1]):
        labels[index] = labels[index - 1]
        index -= 1
    labels[index] = label
    push(&search.queue, bucket_of(&search.queue, key), QueueEntry(key, node))
    return is_more


cdef int spread(Labelling* search, size_t label_count, size_t most, report) except -1 nogil:
    cdef Queue* queue = &search.queue
    cdef Vector* bucket = &queue.ring[0]
    cdef size_t scan_count = 0, index, slot
    cdef QueueEntry entry
    cdef Label* label
    cdef int64_t steps = 0
    while True:
        if queue.window and scan_count > 2 * label_count + 64:  # the buckets are too wide
            fall_back_to_heap(queue)
        if queue.taken == bucket.size:
            if not next_bucket(queue):
                return 0
            bucket = &queue.ring[queue.current % BUCKET_COUNT]
        entry = bucket.items[queue.taken]
        queue.taken += 1
        if queue.taken + 1 < bucket.size:
            prefetch(search.labels + bucket.items[queue.taken + 1].node * search.k)
            prefetch(search.first + bucket.items[queue.taken + 1].node)
        for index in range(search.k):
            label = search.labels + entry.node * search.k + index
            if label.complement < ~entry.key:
                break
            if not label.is_new:
                continue
            label.is_new, scan_count = False, scan_count + 1
            for slot in range(search.first[entry.node], search.first[entry.node + 1]):
                label_count += offer(
                    search,
                    search.nodes[slot],
                    saturated_sum(~label.complement, search.costs[slot], queue.floats),
                    label.facility,
                )
        poll_and_report(&steps, 4 * search.k, report, label_count, most)


def nearest_labels(rows, costs, facility_array, origin_array, size_t k, limit, report):
    """By origin and rank: the cost, or inf, and the facility's index, or -1. None on overflow.

    `rows` are the arcs by their heads, without loops, and `costs` are theirs in 64 bits.
    """
    cdef size_t n = len(rows.first) - 1, m = len(costs), i, label_count = 0
    cdef size_t count = len(origin_array), facility_count = len(facility_array)
    cdef const uint32_t* facilities = <const uint32_t*>address(facility_array, facility_count, 4)
    cdef const uint32_t* origins = <const uint32_t*>address(origin_array, count, 4)
    found = np.full(count * k, np.inf), np.full(count * k, -1, np.int64)
    cdef double* found_costs = <double*>address(found[0], count * k, 8)
    cdef int64_t* which = <int64_t*>address(found[1], count * k, 8)
    cdef Label label
    cdef Labelling* search = <Labelling*>calloc(1, sizeof(Labelling))
    if search == NULL:
        raise MemoryError
    try:
        search.first = <const uint32_t*>address(rows.first, n + 1, 4)
        search.nodes = <const uint32_t*>address(rows.node, m, 4)
        search.costs = <const uint64_t*>address(costs, m, 8)
        search.k, search.labels = k, <Label*>calloc(n * k + 1, sizeof(Label))
        if search.labels == NULL:
            raise MemoryError
        search.queue.floats, search.queue.window = costs.dtype.kind == "f", BUCKET_COUNT
        search.bound = bound_of(limit, search.queue.floats)
        set_bucket_width(&search.queue, rows.costs.typical)
        for i in range(facility_count):
            assert facilities[i] < n
            label_count += offer(search, facilities[i], 0, <uint32_t>i)
        with nogil:
            spread(search, label_count, n * k, report)
        for i in range(count * k):
            assert origins[i // k] < n
            label = search.labels[origins[i // k] * k + i % k]
            if label.complement:
                if has_overflowed(~label.complement, search.queue.floats):
                    return None
                found_costs[i] = as_number(~label.complement, search.queue.floats)
                which[i] = label.facility
    finally:
        free(search.labels)
        free_queue(&search.queue)
        free(search)
    return found[0].reshape(count, k), found[1].reshape(count, k)


def keep_nearest(kept_costs, kept_facilities, origin_array, facility_array, cost_array):
    """Offer these pairs to the origins' rows. Each is a heap, with its worst first.

    The rows begin with costs of inf. No pair may be offered twice.
    """
    cdef size_t count = len(cost_array), row_count = len(kept_costs), k = kept_costs.shape[1]
    cdef double* all_costs = <double*>address(kept_costs, row_count * k, 8)
    cdef int64_t* all_facilities = <int64_t*>address(kept_facilities, row_count * k, 8)
    cdef const uint32_t* origins = <const uint32_t*>address(origin_array, count, 4)
    cdef const uint32_t* facilities = <const uint32_t*>address(facility_array, count, 4)
    cdef const double* costs = <const double*>address(cost_array, count, 8)
    cdef double* heap
    cdef int64_t* which
    cdef size_t i, hole, child
    with nogil:
        for i in range(count):
            assert origins[i] < row_count
            heap, which = all_costs + origins[i] * k, all_facilities + origins[i] * k
            if not comes_before(costs[i], facilities[i], heap[0], which[0]):
                continue
            hole, child = 0, 1
            while child < k:
                if child + 1 < k:
                    child += comes_before(
                        heap[child], which[child], heap[child + 1], which[child + 1]
                    )
                if not comes_before(costs[i], facilities[i], heap[child], which[child]):
                    break
                heap[hole], which[hole] = heap[child], which[child]
                hole, child = child, 2 * child + 1
            heap[hole], which[hole] = costs[i], facilities[i]


cdef inline bint comes_before(
    double cost, int64_t facility, double other_cost, int64_t other_facility
) noexcept nogil:
    return cost < other_cost or (cost == other_cost and facility < other_facility)
