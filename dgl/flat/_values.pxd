"""One stored number or string as a Python object. The arrays may be a damaged file."""

from libc.stdint cimport int64_t, uint8_t

cdef enum ValueType:
    CONSECUTIVE  # no array: the value is `first` plus the index
    BOOL
    INT32
    INT64
    FLOAT32
    FLOAT64
    TEXT
    BYTES
    OTHER

cdef struct Values:
    ValueType type
    size_t count
    int64_t first
    const void* items  # for strings, their offsets
    bint has_wide_offsets
    const uint8_t* data
    int64_t data_size

cdef int open_values(Values* values, stored) except -1
cdef object value_at(const Values* values, size_t index)
