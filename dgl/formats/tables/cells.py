"""What a column of text cells stands for: ids, costs or typed values.

A kernel reads the numbers that are spelt in the commonest ways. The cells that it leaves are read
by the rules in spelling.py, once for each distinct cell.
"""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from dgl import kinds
from dgl.errors import FormatError, InputError
from dgl.flat.columns import Column
from dgl.flat.strings import Strings
from dgl.flat.words import beyond_floats, widened
from dgl.formats.tables import spelling
from dgl.formats.tables._cells import scan_numbers
from dgl.values import Array, Cost, ItemNamer, exact_float

INTEGER, FLOAT, EMPTY, OTHER = range(4)  # what a cell holds, as the kernel numbers it
_SAMPLE = 16  # cells that are tried first, so that a column of another type fails quickly
_THOUSANDS = re.compile(r"-?[1-9][0-9]{0,2},[0-9]{3}")


class IntegerColumn(NamedTuple):
    """A column read as integer ids."""

    values: Array
    missing: Array  # true for each row that has no integer


class _WrongType(Exception):
    """A cell shows that its column is not of the type that is being tried."""


class _ScannedCells:
    """A column being read as numbers: what each cell holds, and its number's bits."""

    def __init__(self, cells: Strings, decimal: str | None) -> None:
        self.cells = cells
        self.kinds, self.bits = scan_numbers(
            widened(cells.offsets), cells.data, ord(decimal or ".")
        )

    def convert_rest(
        self, selected: Array, convert: Callable[[str], Cost | None], name_of: ItemNamer
    ) -> None:
        """Read the cells that the mask selects with `convert`, which gives None for missing."""
        rows = np.flatnonzero(selected)
        self._convert_rows(rows[:_SAMPLE], convert, name_of)
        self._convert_rows(rows[_SAMPLE:], convert, name_of)

    def _convert_rows(
        self, rows: Array, convert: Callable[[str], Cost | None], name_of: ItemNamer
    ) -> None:
        codes, numbers = _convert_distinct(
            self.cells.take(rows), convert, lambda i: name_of(rows[i])
        )
        kinds = [EMPTY if n is None else FLOAT if type(n) is float else INTEGER for n in numbers]
        bits = [np.float64(n).view(np.int64) if type(n) is float else n or 0 for n in numbers]
        self.kinds[rows] = np.array(kinds, np.uint8)[codes]
        self.bits[rows] = np.array(bits, np.int64)[codes]

    def values(self, check_exact: Callable[[int], object]) -> Array:
        """Integers, or floats if any cell is one.

        `check_exact` is called with the row of each integer that a float might round.
        """
        is_integer = self.kinds != FLOAT
        if is_integer.all():
            return self.bits
        integers = self.bits[is_integer]
        for row in np.flatnonzero(is_integer)[beyond_floats(integers)].tolist():
            check_exact(row)
        floats = self.bits.view(np.float64)
        floats[is_integer] = integers
        return floats


def _convert_distinct(
    cells: Strings, convert: Callable[[str], Any], name_of: ItemNamer
) -> tuple[Array, list[Any]]:
    """Convert each distinct cell once. Return each row's index in the results, and those."""
    codes, distinct = cells.distinct()
    found: list[Any] = []
    try:
        found.extend(map(convert, distinct))
    except InputError as error:
        failed_row = int((codes == len(found)).argmax())
        raise FormatError(f"{name_of(failed_row)}: {error}") from None
    return codes, found


def convert(cells: Strings, convert_cell: Callable[[str], Any], name_of: ItemNamer) -> Array:
    """Apply a function to every cell. What it refuses is a `FormatError` that names the cell."""
    codes, found = _convert_distinct(cells, convert_cell, name_of)
    return np.array(found)[codes]


def costs(cells: Strings, decimal: str | None, name_of: ItemNamer) -> Array:
    """The cells as costs: integers, or floats if any is one. No cell may be empty."""

    def check_exact(row: int) -> None:
        _convert_distinct(
            cells.take(np.array([row])), lambda c: exact_float(int(c)), lambda _: name_of(row)
        )

    numbers = _ScannedCells(cells, decimal)
    is_unread = numbers.kinds > FLOAT  # EMPTY or OTHER
    numbers.convert_rest(is_unread, partial(spelling.as_cost, decimal=decimal), name_of)
    return numbers.values(check_exact)


def integers(cells: Strings, lenient: bool = False) -> IntegerColumn | None:
    """The cells as integer ids, or None if any is neither an integer nor a mark such as "NA".

    With `lenient`, such a cell counts as missing instead.
    """

    def as_id(cell: str) -> int | None:
        number = spelling.integer_id(cell)
        if number is None and not lenient and cell not in spelling.MISSING_IDS:
            raise _WrongType
        return number

    numbers = _ScannedCells(cells, None)
    try:
        numbers.convert_rest(numbers.kinds != INTEGER, as_id, str)
    except _WrongType:
        return None
    return IntegerColumn(numbers.bits, numbers.kinds == EMPTY)


def whole_floats(cells: Strings) -> Array | None:
    """The cells as integers, if each is one that is spelt as a float, such as 7.0."""
    if not len(cells) or "." not in cells[0] or len(cells.rows_with(b".")) < len(cells):
        return None
    found = integers(cells)
    return None if found is None or found.missing.any() else found.values


def text_ids(cells: Strings, name_of: ItemNamer) -> Strings:
    """The cells as text ids. Refuses empty ones, and those a spreadsheet has rounded to 1.2E+15."""
    rows = np.union1d(np.flatnonzero(np.diff(cells.offsets) == 0), cells.rows_with(b"+"))
    _convert_distinct(cells.take(rows), spelling.check_text_id, lambda i: name_of(rows[i]))
    return _unguarded(cells)


def typed_column(cells: Strings, decimal: str | None) -> Column:
    """A column as bools, integers, floats or text: the first that changes no value."""

    def as_number(cell: str) -> Any:
        if cell in spelling.MISSING_VALUES:
            return None
        number = spelling.as_number(cell, decimal)
        if number is None:
            raise _WrongType
        return number

    def as_bool(cell: str) -> int | None:
        if cell not in spelling.MISSING_VALUES and cell.lower() not in spelling.BOOLS:
            raise _WrongType
        return None if cell in spelling.MISSING_VALUES else int(spelling.BOOLS[cell.lower()])

    def check_exact(row: int) -> None:
        if float(numbers.bits.item(row)) != numbers.bits.item(row):
            raise _WrongType

    for convert_cell in (as_number, as_bool):
        numbers = _ScannedCells(cells, decimal)
        is_unread = numbers.kinds == OTHER if convert_cell is as_number else numbers.kinds != EMPTY
        try:
            numbers.convert_rest(is_unread, convert_cell, str)
            values = numbers.values(check_exact)
            missing = numbers.kinds == EMPTY
        except _WrongType:
            continue
        if not missing.all():
            values = values.astype(bool) if convert_cell is as_bool else values
            return Column.of(values.dtype, values, missing)
    return Column.of(kinds.TEXT, _unguarded(cells), np.diff(cells.offsets) == 0)


def comma_numbers(cells: Strings) -> Iterator[tuple[int, bool]]:
    """Each row that has a comma, and whether that could be a thousands separator.

    There are none unless the whole column is numbers when commas are read as decimal marks.
    """
    rows = cells.rows_with(b",")
    if len(rows) and typed_column(cells, ",").kind == kinds.FLOAT:
        yield from ((row, bool(_THOUSANDS.fullmatch(cells[row]))) for row in rows.tolist())


def _unguarded(cells: Strings) -> Strings:
    """The cells without the apostrophes that `spelling.guarded` adds."""
    rows = cells.rows_with(b"'")
    rows = rows[cells.data[cells.offsets[rows]] == ord("'")]
    if not len(rows):
        return cells.compact()
    order = np.arange(len(cells))
    order[rows] = len(cells) + np.arange(len(rows))
    restored = list(map(spelling.unguarded, cells.take(rows).tolist()))
    return cells.joined(Strings.pack(restored, is_text=True)).take(order)
