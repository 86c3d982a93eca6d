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
from dgl.flat._poll cimport POLL_STEPS, poll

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


cdef object bucket_starts(const uint32_t[::1] keys, Py_ssize_t key_count):
    """Where each key's items will start, one place up, so that filling moves each into its own."""
    first_array = np.zeros(key_count + 2, np.uint32)
    cdef uint32_t[::1] first = first_array
    cdef Py_ssize_t i, key
    cdef int64_t steps = 0
    with nogil:
        for i in range(keys.shape[0]):
            first[within(keys[i], key_count) + 2] += 1
            poll(&steps, 1)
        for key in range(key_count):
            first[key + 2] += first[key + 1]
    return first_array


def counting_sort(const uint32_t[::1] keys, Py_ssize_t key_count):
    """Return (first, order): order[first[k]:first[k + 1]] lists the places where keys is k.

    It is stable, which is what keeps each node's edges in id order.
    """
    first, _, order, _ = sparse_rows(keys, key_count, None, None, False)
    return first, order


def sparse_rows(
    const uint32_t[::1] keys,
    Py_ssize_t key_count,
    const uint32_t[::1] nodes,
    const uint32_t[::1] labels,
    bint with_places,
):
    """A counting sort that carries two columns along: (first, nodes, labels, places).

    Without `labels`, they are the items' own indices. `places` is where each item went.
    """
    cdef Py_ssize_t count = keys.shape[0], i, key
    cdef bint has_nodes = nodes is not None, has_labels = labels is not None
    assert not has_nodes or nodes.shape[0] == count
    assert not has_labels or labels.shape[0] == count
    first_array = bucket_starts(keys, key_count)
    cdef uint32_t[::1] first = first_array, sorted_labels = np.empty(count, np.uint32)
    cdef uint32_t[::1] sorted_nodes = np.empty(count * has_nodes, np.uint32)
    cdef uint32_t[::1] places = np.empty(count * with_places, np.uint32)
    cdef uint32_t place
    cdef int64_t steps = 0
    with nogil:
        for i in range(count):
            key = within(keys[i], key_count)
            place = within(first[key + 1], count)
            first[key + 1] = place + 1
            sorted_labels[place] = labels[i] if has_labels else <uint32_t>i
            if has_nodes:
                sorted_nodes[place] = nodes[i]
            if with_places:
                places[i] = place
            poll(&steps, 1)
    return first_array[:key_count + 1], sorted_nodes.base, sorted_labels.base, places.base


def owners(const uint32_t[::1] first, Py_ssize_t count):
    """For each of `count` places, the k for which it lies from first[k] up to first[k + 1].

    The offsets must have been checked. This is `np.repeat` without a branch for each.
    """
    cdef uint32_t[::1] result = np.zeros(count + 1, np.uint32)
    cdef Py_ssize_t i
    with nogil:
        for i in range(1, first.shape[0] - 1):
            result[within(first[i], count + 1)] += 1
        for i in range(1, count):
            result[i] += result[i - 1]
    return result.base[:count]


def take(const item_t[::1] values, const uint32_t[::1] places, item_t[::1] out):
    """out = values[places]"""
    cdef Py_ssize_t i, start = 0, end, count = places.shape[0], limit = values.shape[0]
    cdef int64_t steps = 0
    if out.shape[0] != count:
        raise ValueError("out does not fit places")
    with nogil:
        while start < count:
            end = min(start + POLL_STEPS, count)
            for i in range(start, end):
                out[i] = values[within(places[i], limit)]
            poll(&steps, end - start)
            start = end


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
