"""An integer or a float in sixteen bytes, which adds and compares as Python's own would."""

from cpython.float cimport PyFloat_AS_DOUBLE
from cpython.long cimport PyLong_AsDouble
from libc.stdint cimport int32_t, int64_t

cdef extern from *:
    """
    #define DGL_MOST_EXACT 9007199254740992.0
    """
    const double MOST_EXACT "DGL_MOST_EXACT"  # 2**53, up to which a float holds every integer

cdef struct Number:
    double rounded
    int32_t remainder  # what rounding took from a large integer
    int32_t is_float


cdef inline Number number_of(value) except *:
    """Far beyond 64 bits, where any distance is an error, the remainder is dropped."""
    if type(value) is float:
        return Number(PyFloat_AS_DOUBLE(value), 0, True)
    cdef double rounded = PyLong_AsDouble(value)
    if MOST_EXACT <= rounded < 2.0**80:
        return Number(rounded, value - int(rounded), False)
    return Number(rounded, 0, False)


cdef inline object value_of(Number number):
    if number.is_float:
        return number.rounded
    if number.rounded < MOST_EXACT:
        return <int64_t>number.rounded
    return int(number.rounded) + number.remainder


cdef inline Number add(Number a, Number b) except *:
    """Neither may be negative."""
    cdef Number total = Number(a.rounded + b.rounded, 0, a.is_float | b.is_float)
    if total.is_float or total.rounded < MOST_EXACT:
        return total
    return number_of(value_of(a) + value_of(b))


cdef inline bint is_less(Number a, Number b) noexcept:
    return a.rounded < b.rounded or (a.rounded == b.rounded and a.remainder < b.remainder)
