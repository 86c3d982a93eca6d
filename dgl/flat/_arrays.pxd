"""Bare arrays for the kernels: their addresses, prefetching, and binary search."""

from cpython.buffer cimport PyBUF_ND, PyBuffer_Release, PyObject_GetBuffer
from libc.stdint cimport uint32_t, uint64_t

cdef extern from *:
    """
    #if defined(__GNUC__)
    #define dgl_prefetch(address) __builtin_prefetch(address)
    #else
    #define dgl_prefetch(address) ((void)0)
    #endif
    """
    void prefetch "dgl_prefetch"(const void* address) noexcept nogil


cdef inline const void* address(array, size_t count, size_t item_size) except? NULL:
    """Where an array's items lie, or NULL for None. The caller must keep the array alive.

    It makes sure that there are as many items as the kernel will read, and of that size.
    """
    cdef Py_buffer view
    if array is None:
        return NULL
    PyObject_GetBuffer(array, &view, PyBUF_ND)
    cdef const void* items = view.buf
    cdef bint fits = <size_t>view.itemsize == item_size and <size_t>view.len == count * item_size
    PyBuffer_Release(&view)
    if not fits or (count and <size_t>items % item_size):
        raise ValueError("an array of the wrong size or alignment was given to a kernel")
    return items


cdef inline size_t count_below(const uint32_t* items, size_t count, uint64_t key) noexcept nogil:
    """How many of the ascending items are less than `key`. Any other order does no harm."""
    cdef size_t low = 0, high = count, middle
    while low < high:
        middle = (low + high) // 2
        if items[middle] < key:
            low = middle + 1
        else:
            high = middle
    return low
