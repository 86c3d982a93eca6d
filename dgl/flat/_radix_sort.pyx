"""A stable radix sort, least significant digit first. NumPy has one only for keys of 16 bits."""

import numpy as np

from libc.stdint cimport int64_t, uint32_t, uint64_t

from dgl.flat._poll cimport poll

cdef enum:
    DIGIT_BITS = 11  # so that the counts, and a cache line for each, stay near the processor
    DIGIT_COUNT = 1 << DIGIT_BITS


def ascending_order(weights):
    """As `np.argsort(weights, kind="stable")` in words, for numbers other than NaN. O(n)."""
    cdef size_t count = len(weights), i
    assert count < 2**32
    cdef uint64_t[::1] keys = _sort_keys(weights), spare_keys = np.empty(count, np.uint64)
    cdef uint32_t[::1] order = np.arange(count, dtype=np.uint32)
    cdef uint32_t[::1] spare_order = np.empty(count, np.uint32)
    cdef uint64_t varying = 0
    cdef int shift = 0
    for i in range(count):
        varying |= keys[i] ^ keys[0]
    while shift < 64 and varying >> shift:
        if not varying >> shift & 1:  # all keys agree in this bit
            shift += 1
            continue
        with nogil:
            sort_by_digit(&keys[0], &order[0], &spare_keys[0], &spare_order[0], count, shift)
        keys, spare_keys, order, spare_order = spare_keys, keys, spare_order, order
        shift += DIGIT_BITS
    return order.base


cdef object _sort_keys(weights):
    """Unsigned integers that sort as the weights do."""
    if weights.dtype.kind != "f":
        return np.subtract(weights, weights.min(initial=0), dtype=np.int64).view(np.uint64)
    bits = np.add(weights, 0.0, dtype=np.float64).view(np.int64)  # which turns -0.0 into 0.0
    return (bits ^ (bits >> 63 | np.int64(-2**63))).view(np.uint64)


cdef int sort_by_digit(
    const uint64_t* keys,
    const uint32_t* order,
    uint64_t* sorted_keys,
    uint32_t* sorted_order,
    size_t count,
    int shift,
) except -1 nogil:
    cdef uint32_t starts[DIGIT_COUNT]
    cdef uint32_t total = 0
    cdef size_t i, digit
    cdef int64_t steps = 0
    for digit in range(<size_t>DIGIT_COUNT):
        starts[digit] = 0
    for i in range(count):
        starts[(keys[i] >> shift) & (DIGIT_COUNT - 1)] += 1
    for digit in range(<size_t>DIGIT_COUNT):
        starts[digit], total = total, total + starts[digit]
    for i in range(count):
        poll(&steps, 1)
        digit = (keys[i] >> shift) & (DIGIT_COUNT - 1)
        sorted_keys[starts[digit]], sorted_order[starts[digit]] = keys[i], order[i]
        starts[digit] += 1
    return 0
