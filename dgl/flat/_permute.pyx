"""Sorting and permuting by positions of one word, which turns an edge list into sparse rows.

Each loop is linear. NumPy would first widen the positions to two words, and that copy costs more
than the work itself. The positions may come from a damaged file, so each is checked.
"""

import numpy as np

from cpython.list cimport PyList_New, PyList_SET_ITEM
from cpython.ref cimport Py_INCREF
from libc.stdint cimport int32_t, int64_t, uint8_t, uint32_t, uint64_t
from libc.string cimport memcmp, memcpy

from dgl.flat._arrays cimport address
from dgl.flat._poll cimport poll

from dgl.errors import damaged

ctypedef fused item_t:
    uint8_t
    uint32_t
    uint64_t


cdef inline Py_ssize_t within(uint32_t place, Py_ssize_t count) except -1 nogil:
    if place >= count:
        with gil:
            raise damaged("a position is out of range")
    return place


def counting_sort(const uint32_t[::1] keys, Py_ssize_t group_count):
    """Return (first, order): order[first[k]:first[k + 1]] lists the places where keys is k.

    It is a counting sort, and stable, which is what keeps each node's edges in id order.
    """
    first_array = np.zeros(group_count + 2, np.uint32)
    order_array = np.empty(keys.shape[0], np.uint32)
    cdef uint32_t[::1] first = first_array, order = order_array
    cdef Py_ssize_t i, key
    cdef int64_t steps = 0
    with nogil:
        # Counts sit two places up, so that filling moves each start down into its own place.
        for i in range(keys.shape[0]):
            first[within(keys[i], group_count) + 2] += 1
            poll(&steps, 1)
        for key in range(group_count):
            first[key + 2] += first[key + 1]
        for i in range(keys.shape[0]):
            key = within(keys[i], group_count)
            order[within(first[key + 1], keys.shape[0])] = <uint32_t>i
            first[key + 1] += 1
            poll(&steps, 1)
    return first_array[:group_count + 1], order_array


def take(const item_t[::1] values, const uint32_t[::1] places, item_t[::1] out):
    """out = values[places]"""
    cdef Py_ssize_t i
    cdef int64_t steps = 0
    if out.shape[0] != places.shape[0]:
        raise ValueError("out does not fit places")
    with nogil:
        for i in range(places.shape[0]):
            out[i] = values[within(places[i], values.shape[0])]
            poll(&steps, 1)


def take_spans(
    const uint8_t[::1] data, const int64_t[::1] starts, const int64_t[::1] offsets, uint8_t[::1] out
):
    """Fill each out[offsets[i]:offsets[i + 1]] with the bytes of data from starts[i] on."""
    cdef Py_ssize_t i
    cdef int64_t steps = 0, length
    if offsets.shape[0] != starts.shape[0] + 1:
        raise ValueError("offsets do not fit starts")
    with nogil:
        for i in range(starts.shape[0]):
            length = offsets[i + 1] - offsets[i]
            if not (
                0 <= offsets[i] <= offsets[i + 1] <= out.shape[0]
                and 0 <= starts[i] <= data.shape[0] - length
            ):
                with gil:
                    raise damaged("the offsets of a string are out of range")
            memcpy(&out[offsets[i]], &data[starts[i]], length)
            poll(&steps, 1)


def find_span(const uint8_t[::1] data, const uint8_t[::1] offsets, bint wide, bytes key not None):
    """The index of `key` among ascending strings, or None. The offsets are given as bytes."""
    cdef Py_ssize_t low = 0, high = offsets.shape[0] // (8 if wide else 4) - 1, middle
    cdef int64_t start, end, order, length = len(key)
    while low < high:
        middle = (low + high) // 2
        if wide:
            start, end = (<int64_t*>&offsets[0])[middle], (<int64_t*>&offsets[0])[middle + 1]
        else:
            start, end = (<int32_t*>&offsets[0])[middle], (<int32_t*>&offsets[0])[middle + 1]
        if not 0 <= start <= end <= data.shape[0]:
            raise damaged("the offsets of a string are out of range")
        order = memcmp(&data[start], <char*>key, min(end - start, length)) or end - start - length
        if not order:
            return middle
        low, high = (middle + 1, high) if order < 0 else (low, middle)
    return None


def number_spans(const uint8_t[::1] data, const int64_t[::1] offsets, dict numbers not None):
    """Each string's number in `numbers`, which gives each new one, as bytes, the next."""
    cdef uint32_t[::1] codes = np.empty(offsets.shape[0] - 1, np.uint32)
    cdef Py_ssize_t i
    cdef int64_t steps = 0
    for i in range(codes.shape[0]):
        if not 0 <= offsets[i] <= offsets[i + 1] <= data.shape[0]:
            raise damaged("the offsets of a string are out of range")
        key = (<const char*>&data[0])[offsets[i]:offsets[i + 1]]
        code = numbers.get(key)
        if code is None:
            code = numbers[key] = len(numbers)
        codes[i] = code
        poll(&steps, 16)
    return codes.base


def shifted_list(positions, int64_t first, Py_ssize_t count):
    """[first + p for p in positions], where those are words, and each must be below `count`."""
    cdef Py_ssize_t length = len(positions), i
    cdef const uint32_t* items = <const uint32_t*>address(positions, length, 4)
    cdef list numbers = PyList_New(length)
    cdef object number
    for i in range(length):
        number = first + within(items[i], count)
        Py_INCREF(number)
        PyList_SET_ITEM(numbers, i, number)
    return numbers


def mark(uint8_t[::1] flags, const uint32_t[::1] places):
    """flags[places] = 1"""
    cdef Py_ssize_t i
    cdef int64_t steps = 0
    with nogil:
        for i in range(places.shape[0]):
            flags[within(places[i], flags.shape[0])] = 1
            poll(&steps, 1)


def inverse(const uint32_t[::1] order):
    """The inverse of a permutation. Anything else is damage."""
    cdef Py_ssize_t count = order.shape[0], i, place
    result_array = np.full(count, count, np.uint32)
    cdef uint32_t[::1] result = result_array
    cdef int64_t steps = 0
    with nogil:
        for i in range(count):
            place = order[i]
            if place >= count or result[place] != count:
                with gil:
                    raise damaged("an order does not list each item once")
            result[place] = <uint32_t>i
            poll(&steps, 1)
    return result_array
