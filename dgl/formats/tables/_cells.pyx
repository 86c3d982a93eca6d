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

cdef enum:  # what a cell holds; cells.py has the same numbers
    INTEGER = 0
    FLOAT = 1
    EMPTY = 2
    OTHER = 3

cdef enum:
    MAX_NUMBER_LENGTH = 40  # a longer cell is left to Python
    MAX_DIGITS = 18  # before the decimal mark; this many always fit 64 bits
    SIGNAL_CHECK_MASK = 0xFFFF  # Ctrl-C is looked for once in 65,536 rows


cdef inline Py_ssize_t append(bytearray buffer, const void* data, Py_ssize_t size) except -1:
    """Append the bytes, and return the buffer's new length."""
    cdef Py_ssize_t old_length = len(buffer)
    PyByteArray_Resize(buffer, old_length + size)
    memcpy(PyByteArray_AS_STRING(buffer) + old_length, data, size)
    return old_length + size


def pack_columns(
    rows,
    Py_ssize_t width,
    int64_t lines_before,
    int64_t lines_read,
    str first_cell,
    repair_row,
):
    """Return each column as (offsets, bytes), with its cells stripped, and each row's line number.

    `rows` began after `lines_before` lines of the file, and has consumed `lines_read` lines since.
    If it has a `line_num`, as a CSV reader does, a row may span lines. An error that it raises is
    given the attribute `line`.

    A row is taken as it is if it has `width` cells and the first equals `first_cell`. If that is
    "", the first cell must start with a digit, and if it is None, with a digit or a letter. Any
    other row goes through `repair_row(row, line)`, which returns a row, or None to skip it.
    """
    assert width > 0, "a row's first cell is read without a bounds check"
    assert lines_before >= 0 and lines_read >= 0
    cdef list texts = [bytearray() for _ in range(width)]
    cdef list offsets = [bytearray(sizeof(int64_t)) for _ in range(width)]  # each starts with 0
    cdef bytearray line_numbers = bytearray()
    cdef bint counts_lines = hasattr(rows, "line_num")
    cdef int64_t last_line = lines_before + lines_read, first_line, end_offset
    cdef Py_ssize_t column, size
    cdef const char* data
    cdef list row
    cdef str cell
    while True:
        first_line = last_line + 1
        try:
            row = next(rows, None)
        except Exception as error:
            error.line = first_line
            raise
        if row is None:
            break
        last_line = lines_before + <int64_t>rows.line_num if counts_lines else first_line
        if not last_line & SIGNAL_CHECK_MASK:
            PyErr_CheckSignals()
        if len(row) != width or not starts_data_row(row[0], first_cell):
            row = repair_row(row, first_line)
            if row is None:
                continue
            if len(row) != width:
                raise ValueError("the row has the wrong width")
        append(line_numbers, &first_line, sizeof(int64_t))
        for column in range(width):
            cell = row[column]
            if cell and (cell[0].isspace() or cell[len(cell) - 1].isspace()):
                cell = cell.strip()
            data = PyUnicode_AsUTF8AndSize(cell, &size)
            end_offset = append(texts[column], data, size)
            append(offsets[column], &end_offset, sizeof(int64_t))
    columns = [
        (np.frombuffer(column_offsets, np.int64), np.frombuffer(text, np.uint8))
        for column_offsets, text in zip(offsets, texts)
    ]
    return columns, np.frombuffer(line_numbers, np.int64)


cdef inline bint starts_data_row(str cell, str expected) except -1:
    if expected:
        return cell == expected
    return len(cell) > 0 and (cell[0].isalnum() if expected is None else cell[0].isdigit())


def scan_numbers(const int64_t[::1] offsets, const uint8_t[::1] data, uint8_t decimal_mark):
    """For each cell, what it holds, and the bits of its integer or float.

    Only the commonest spellings are read. A plus sign, a leading zero or an overflow gives OTHER.
    """
    assert offsets is not None and data is not None
    assert offsets.shape[0] > 0, "there is one more offset than there are cells"
    assert decimal_mark == c"." or decimal_mark == c","
    cdef Py_ssize_t count = offsets.shape[0] - 1, row
    cdef uint8_t[::1] kinds = np.empty(count, np.uint8)
    cdef int64_t[::1] bits = np.zeros(count, np.int64)
    for row in range(count):
        if not 0 <= offsets[row] <= offsets[row + 1] <= data.shape[0]:
            raise ValueError("the offsets are out of range")
        if not row & SIGNAL_CHECK_MASK:
            PyErr_CheckSignals()
        kinds[row] = parse_number(
            &data[offsets[row]], offsets[row + 1] - offsets[row], decimal_mark, &bits[row]
        )
    return kinds.base, bits.base


cdef inline Py_ssize_t skip_digits(const uint8_t* text, Py_ssize_t at, Py_ssize_t size) noexcept:
    while at < size and c"0" <= text[at] <= c"9":
        at += 1
    return at


cdef int parse_number(
    const uint8_t* text, Py_ssize_t size, uint8_t decimal_mark, int64_t* bits
) except -1:
    """Return what the cell holds, and store its number in `bits`."""
    if not size:
        return EMPTY
    cdef bint is_negative = text[0] == c"-"
    cdef Py_ssize_t digits_start = 1 if is_negative else 0
    cdef Py_ssize_t digits_end = skip_digits(text, digits_start, size)
    cdef Py_ssize_t digit_count = digits_end - digits_start, i
    cdef uint64_t magnitude = 0
    cdef char terminated[MAX_NUMBER_LENGTH + 1]
    cdef char* parsed_end
    if digit_count == 0 or digit_count > MAX_DIGITS or size > MAX_NUMBER_LENGTH:
        return OTHER
    if text[digits_start] == c"0" and digit_count > 1:
        return OTHER
    if digits_end == size:
        for i in range(digits_start, size):
            magnitude = 10 * magnitude + (text[i] - c"0")
        bits[0] = -<int64_t>magnitude if is_negative else <int64_t>magnitude
        return OTHER if is_negative and not magnitude else INTEGER  # "-0" is left to Python
    if text[digits_end] != decimal_mark:
        return OTHER
    # Python's parser wants a decimal point and a closing NUL.
    memcpy(terminated, text, size)
    terminated[digits_end] = c"."
    terminated[size] = 0
    cdef double value = PyOS_string_to_double(terminated, &parsed_end, NULL)
    if parsed_end != terminated + size or isinf(value):
        return OTHER
    memcpy(bits, &value, sizeof(double))
    return FLOAT
