"""One stored number or string as a Python object, several times as fast as through NumPy."""

import numpy as np

cimport cython
from cpython.unicode cimport PyUnicode_DecodeUTF8
from libc.stdint cimport int32_t, int64_t, uint8_t

from dgl.flat._arrays cimport address

from dgl.errors import damaged

cdef dict VALUE_TYPES = {
    np.dtype("b1"): BOOL,
    np.dtype("i4"): INT32,
    np.dtype("i8"): INT64,
    np.dtype("f4"): FLOAT32,
    np.dtype("f8"): FLOAT64,
}


cdef int open_values(Values* values, stored) except -1:
    """Point `values` at a range, an array or `Strings`, which the caller must keep alive."""
    values.count = len(stored)
    if type(stored) is range:
        values.type, values.first = CONSECUTIVE, stored.start
    elif hasattr(stored, "offsets"):
        offsets = stored.offsets
        values.type = TEXT if stored.is_text else BYTES
        values.has_wide_offsets, values.data_size = offsets.itemsize == 8, len(stored.data)
        values.items = address(offsets, values.count + 1, 8 if values.has_wide_offsets else 4)
        values.data = <const uint8_t*>address(stored.data, values.data_size, 1)
    else:
        values.type = VALUE_TYPES.get(stored.dtype, OTHER) if stored.ndim == 1 else OTHER
        if values.type != OTHER:
            values.items = address(stored, values.count, stored.itemsize)
    return 0


cdef object value_at(const Values* values, size_t index):
    cdef int64_t start, end
    if index >= values.count:
        raise damaged("a position is out of range")
    if values.type == CONSECUTIVE:
        return values.first + <int64_t>index
    if values.type == INT32:
        return (<const int32_t*>values.items)[index]
    if values.type == INT64:
        return (<const int64_t*>values.items)[index]
    if values.type == FLOAT64:
        return (<const double*>values.items)[index]
    if values.type == FLOAT32:
        return <double>(<const float*>values.items)[index]
    if values.type == BOOL:
        return (<const uint8_t*>values.items)[index] != 0
    assert values.type != OTHER
    if values.has_wide_offsets:
        start = (<const int64_t*>values.items)[index]
        end = (<const int64_t*>values.items)[index + 1]
    else:
        start = (<const int32_t*>values.items)[index]
        end = (<const int32_t*>values.items)[index + 1]
    if not 0 <= start <= end <= values.data_size:
        raise damaged("the offsets of a string are out of range")
    if values.type == BYTES:
        return (<const char*>values.data)[start:end]
    try:
        return PyUnicode_DecodeUTF8(<const char*>values.data + start, end - start, NULL)
    except UnicodeDecodeError:
        raise damaged("a string is not UTF-8") from None


@cython.final
cdef class ColumnReader:
    """Reads a column of bools, integers, floats or packed strings, as its arrays are now."""

    cdef Values values
    cdef const uint8_t* missing
    cdef object arrays

    def __cinit__(self, values, missing):
        self.arrays = values, missing
        open_values(&self.values, values)
        self.missing = <const uint8_t*>address(missing, self.values.count, 1)

    def get(self, size_t index):
        """None for a missing value."""
        if self.missing != NULL and index < self.values.count and self.missing[index]:
            return None
        return value_at(&self.values, index)
