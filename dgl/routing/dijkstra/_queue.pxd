"""The search queue: a ring of buckets for the near future, and a heap for all beyond it.

A key is a distance as 64 bits: the integer itself, or the bits of a float, which for floats that
are not negative sort in the same order. A bucket holds a range of keys, unsorted, so a node may be
taken before its key is final and must then be taken again. These are Dial's buckets (1969), with
the correction of labels of Meyer and Sanders, "Delta-stepping: a parallelizable shortest path
algorithm", 2003. With a window of no buckets, every entry goes through the heap, in the strict
order of (key, node), and that is Dijkstra's algorithm.
"""

from libc.math cimport INFINITY, frexp, ldexp
from libc.stdint cimport int64_t, uint32_t, uint64_t
from libc.stdlib cimport free, realloc
from libc.string cimport memcpy

cdef extern from *:
    """
    #define DGL_UNREACHED (~(uint64_t)0)
    #define DGL_OVERFLOWED ((uint64_t)1 << 63)
    #define DGL_NO_NODE (~(uint32_t)0)
    """
    const uint64_t UNREACHED "DGL_UNREACHED"
    const uint64_t OVERFLOWED "DGL_OVERFLOWED"  # where integer sums stop; float sums stop at inf
    const uint32_t NO_NODE "DGL_NO_NODE"

cdef enum:
    BUCKET_COUNT = 256

cdef struct QueueEntry:
    uint64_t key
    uint32_t node

cdef struct Vector:  # an array that grows
    QueueEntry* items
    size_t size
    size_t capacity

cdef struct Queue:
    Vector ring[BUCKET_COUNT]
    Vector heap
    uint64_t window  # how many buckets are in use: all, or none
    uint64_t current  # the number of the bucket that is being emptied
    size_t taken  # how many of its entries have been taken
    size_t waiting  # the entries in the ring, that bucket's included
    uint64_t lower_bound  # every key below this has been taken
    bint floats  # whether the keys are the bits of floats
    int shift  # a bucket is 2**shift wide
    double per_width  # and for floats, this is 2**-shift


cdef inline double as_float(uint64_t key) noexcept nogil:
    cdef double value
    memcpy(&value, &key, 8)
    return value


cdef inline uint64_t as_key(double value) noexcept nogil:
    cdef uint64_t key
    memcpy(&key, &value, 8)
    return key


cdef inline double as_number(uint64_t key, bint floats) noexcept nogil:
    return as_float(key) if floats else <double><int64_t>key


cdef inline object as_cost(uint64_t key, bint floats):
    """A Python float or an exact Python integer."""
    if floats:
        return as_float(key)
    return key


cdef inline uint64_t add_keys(uint64_t a, uint64_t b, bint floats) noexcept nogil:
    """The sum of two keys, where the caller knows that it fits."""
    return as_key(as_float(a) + as_float(b)) if floats else a + b


cdef inline uint64_t saturated_sum(uint64_t a, uint64_t b, bint floats) noexcept nogil:
    """The sum of two keys, which stops at inf or at OVERFLOWED."""
    if floats:
        return as_key(as_float(a) + as_float(b))
    return OVERFLOWED if a >= OVERFLOWED - b else a + b


cdef inline bint has_overflowed(uint64_t key, bint floats) noexcept nogil:
    return key >= (as_key(INFINITY) if floats else OVERFLOWED)


cdef inline uint64_t subtract_keys(uint64_t a, uint64_t b, bint floats) noexcept nogil:
    return as_key(as_float(a) - as_float(b)) if floats else a - b


cdef inline void set_bucket_width(Queue* queue, double width) noexcept nogil:
    """Make a bucket between half `width` and all of it wide."""
    cdef int exponent
    frexp(width if 1e-250 < width < 1e250 else 1.0, &exponent)
    queue.shift = min(max(exponent - 1, 0), 62)
    queue.per_width = ldexp(1.0, 1 - exponent)


cdef inline uint64_t float_bucket(Queue* queue, uint64_t key) noexcept nogil:
    cdef double number = as_float(key) * queue.per_width
    return <long long>(number if number < 1e15 else 1e15)


cdef inline uint64_t bucket_of(Queue* queue, uint64_t key) noexcept nogil:
    return float_bucket(queue, key) if queue.floats else key >> queue.shift


cdef inline int grow(Vector* vector) except -1 nogil:
    cdef size_t capacity = 2 * vector.capacity + 16
    cdef QueueEntry* items = <QueueEntry*>realloc(vector.items, capacity * sizeof(QueueEntry))
    if items == NULL:
        with gil:
            raise MemoryError
    vector.items, vector.capacity = items, capacity
    return 0


cdef inline int append(Vector* vector, QueueEntry entry) except -1 nogil:
    if vector.size == vector.capacity:
        grow(vector)
    vector.items[vector.size] = entry
    vector.size += 1
    return 0


cdef inline bint precedes(QueueEntry a, QueueEntry b) noexcept nogil:
    return (a.key < b.key) | ((a.key == b.key) & (a.node < b.node))


cdef inline int heap_push(Vector* heap, QueueEntry entry) except -1 nogil:
    if heap.size == heap.capacity:
        grow(heap)
    heap.size += 1
    sift_up(heap.items, heap.size - 1, entry)
    return 0


cdef inline void sift_up(QueueEntry* items, size_t hole, QueueEntry entry) noexcept nogil:
    while hole and precedes(entry, items[(hole - 1) >> 1]):
        items[hole] = items[(hole - 1) >> 1]
        hole = (hole - 1) >> 1
    items[hole] = entry


cdef inline QueueEntry heap_pop(Vector* heap) noexcept nogil:
    """The hole sinks all the way, without a branch on the keys, and the last entry rises to it."""
    cdef QueueEntry* items = heap.items
    cdef QueueEntry top = items[0]
    cdef size_t hole = 0, child = 1
    heap.size -= 1
    while child < heap.size:
        child += precedes(items[child + 1], items[child])
        items[hole] = items[child]
        hole, child = child, 2 * child + 1
    sift_up(items, hole, items[heap.size])
    return top


cdef inline int ring_push(Queue* queue, uint64_t bucket, QueueEntry entry) except -1 nogil:
    append(&queue.ring[bucket % BUCKET_COUNT], entry)
    queue.waiting += 1
    return 0


cdef inline int push(Queue* queue, uint64_t bucket, QueueEntry entry) except -1 nogil:
    if bucket - queue.current < queue.window:
        return ring_push(queue, bucket, entry)
    return heap_push(&queue.heap, entry)


cdef inline size_t queue_size(Queue* queue) noexcept nogil:
    return queue.waiting - queue.taken + queue.heap.size


cdef inline int next_bucket(Queue* queue) except -1 nogil:
    """Move on from an emptied bucket. Return 0 if nothing is left."""
    cdef Vector* heap = &queue.heap
    cdef uint64_t heap_bucket = ~(<uint64_t>0)  # that of the heap's least key
    queue.waiting -= queue.taken
    queue.ring[queue.current % BUCKET_COUNT].size = queue.taken = 0
    if not queue.waiting and not heap.size:
        queue.lower_bound = UNREACHED
        return 0
    if not queue.window:
        queue.lower_bound = heap.items[0].key
        ring_push(queue, queue.current, heap_pop(heap))
        return 1
    if heap.size:
        heap_bucket = bucket_of(queue, heap.items[0].key)
    if not queue.waiting:
        queue.current = heap_bucket
    while queue.current != heap_bucket and not queue.ring[queue.current % BUCKET_COUNT].size:
        queue.current += 1
    while heap.size and bucket_of(queue, heap.items[0].key) == queue.current:
        ring_push(queue, queue.current, heap_pop(heap))
    if queue.floats:
        queue.lower_bound = as_key(queue.current / queue.per_width)
    else:
        queue.lower_bound = queue.current << queue.shift
    return 1


cdef inline int fall_back_to_heap(Queue* queue) except -1 nogil:
    """Give up the buckets, and go on with the heap alone."""
    cdef int bucket, current = queue.current % BUCKET_COUNT
    cdef size_t i
    cdef Vector* vector
    for bucket in range(BUCKET_COUNT):
        vector = &queue.ring[bucket]
        for i in range(queue.taken if bucket == current else 0, vector.size):
            heap_push(&queue.heap, vector.items[i])
        vector.size = 0
    queue.window = queue.waiting = queue.taken = 0
    return 0


cdef inline void clear_queue(Queue* queue) noexcept nogil:
    cdef int bucket
    if queue.waiting:
        for bucket in range(BUCKET_COUNT):
            queue.ring[bucket].size = 0
    queue.heap.size = queue.waiting = queue.taken = queue.current = queue.lower_bound = 0


cdef inline void free_queue(Queue* queue) noexcept nogil:
    cdef int bucket
    for bucket in range(BUCKET_COUNT):
        free(queue.ring[bucket].items)
    free(queue.heap.items)
