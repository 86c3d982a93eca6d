"""A table's rows into packed columns of text, and such a column into numbers.

A Python string for each cell would take ten times the memory and most of the time.
"""

import numpy as np

from cpython.bytearray cimport PyByteArray_AS_STRING, PyByteArray_Resize
from cpython.conversion cimport PyOS_string_to_double
from cpython.exc cimport PyErr_CheckSignals
from cpython.unicode cimport PyUnicode_AsUTF8AndSize
from libc.math cimport isinf
from libc.stdint cimport int64_t, uint8_t, uint64_t
from libc.string cimport memcpy

cdef enum:  # what a cell holds
    WHOLE = 0
    FRACTION = 1
    EMPTY = 2
    OTHER = 3
    LONGEST = 40  # number that is read here


cdef inline Py_ssize_t extend(bytearray buffer, const void* data, Py_ssize_t size) except -1:
    cdef Py_ssize_t old = len(buffer)
    PyByteArray_Resize(buffer, old + size)
    memcpy(PyByteArray_AS_STRING(buffer) + old, data, size)
    return old + size


def gather(rows, Py_ssize_t width, int64_t before, int64_t taken, str usual, unusual):
    """Return each column as (offsets, bytes), with its cells stripped, and each row's line.

    `before` lines came before `rows`, of which `taken` more are gone. Rows with a `line_num` may
    span lines, and an error of theirs is given the attribute `line`. A row goes through
    `unusual(row, line)`, which returns a row or None, unless it has `width` cells and the first is
    `usual`. With "" for that, it may start with any digit, and with None, with a letter too.
    """
    cdef list texts = [bytearray() for _ in range(width)]
    cdef list offsets = [bytearray(8) for _ in range(width)]
    cdef bytearray lines = bytearray()
    cdef bint counts = hasattr(rows, "line_num")
    cdef int64_t line = before + taken, start, end
    cdef Py_ssize_t i, size
    cdef const char* data
    cdef list row
    cdef str cell
    while True:
        start = line + 1
        try:
            row = next(rows, None)
        except Exception as error:
            error.line = start
            raise
        if row is None:
            break
        line = before + <int64_t>rows.line_num if counts else start
        if not line & 0xFFFF:
            PyErr_CheckSignals()
        if len(row) != width or not is_usual(row[0], usual):
            row = unusual(row, start)
            if row is None:
                continue
            if len(row) != width:
                raise ValueError("the row has the wrong width")
        extend(lines, &start, 8)
        for i in range(width):
            cell = row[i]
            if cell and (cell[0].isspace() or cell[len(cell) - 1].isspace()):
                cell = cell.strip()
            data = PyUnicode_AsUTF8AndSize(cell, &size)
            end = extend(texts[i], data, size)
            extend(offsets[i], &end, 8)
    columns = [(np.frombuffer(a, "i8"), np.frombuffer(b, "u1")) for a, b in zip(offsets, texts)]
    return columns, np.frombuffer(lines, np.int64)


cdef inline bint is_usual(str cell, str usual) except -1:
    if usual:
        return cell == usual
    return len(cell) > 0 and (cell[0].isalnum() if usual is None else cell[0].isdigit())


def scan(const int64_t[::1] offsets, const uint8_t[::1] data, uint8_t point):
    """For each cell, what it holds, and the bits of its integer or float.

    Only plain spellings count: no plus, no leading zero, nothing that overflows.
    """
    cdef Py_ssize_t count = offsets.shape[0] - 1, i
    cdef uint8_t[::1] kinds = np.empty(count, np.uint8)
    cdef int64_t[::1] bits = np.zeros(count, np.int64)
    for i in range(count):
        if not 0 <= offsets[i] <= offsets[i + 1] <= data.shape[0]:
            raise ValueError("the offsets are out of range")
        if not i & 0xFFFF:
            PyErr_CheckSignals()
        kinds[i] = number(&data[offsets[i]], offsets[i + 1] - offsets[i], point, &bits[i])
    return kinds.base, bits.base


cdef inline Py_ssize_t digits(const uint8_t* text, Py_ssize_t at, Py_ssize_t size) noexcept:
    while at < size and c"0" <= text[at] <= c"9":
        at += 1
    return at


cdef int number(const uint8_t* text, Py_ssize_t size, uint8_t point, int64_t* out) except -1:
    if not size:
        return EMPTY
    cdef Py_ssize_t sign = text[0] == c"-", end = digits(text, sign, size), i
    cdef uint64_t whole = 0
    cdef char copy[LONGEST + 1]
    cdef char* stop
    if end == sign or end - sign > 18 or size > LONGEST or (text[sign] == c"0" and end > sign + 1):
        return OTHER
    if end == size:
        for i in range(sign, size):
            whole = 10 * whole + (text[i] - c"0")
        out[0] = -<int64_t>whole if sign else <int64_t>whole
        return OTHER if sign and not whole else WHOLE
    if text[end] != point:
        return OTHER
    memcpy(copy, text, size)
    copy[end], copy[size] = c".", 0
    cdef double value = PyOS_string_to_double(copy, &stop, NULL)
    if stop != copy + size or isinf(value):
        return OTHER
    memcpy(out, &value, 8)
    return FRACTION
