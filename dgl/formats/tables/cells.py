"""What a column of text cells stands for: ids, costs or typed values.

A kernel reads the plain numbers. Each distinct cell that is left goes by the rules in spelling.py.
"""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np

from dgl import kinds
from dgl.errors import FormatError, InputError
from dgl.flat.columns import Column
from dgl.flat.strings import Strings
from dgl.flat.words import beyond_floats, widened
from dgl.formats.tables import spelling
from dgl.formats.tables._cells import scan
from dgl.values import Array, ItemNamer, exact_float

WHOLE, FRACTION, EMPTY, OTHER = range(4)
_THOUSANDS = re.compile(r"-?[1-9][0-9]{0,2},[0-9]{3}")


class _Misfit(Exception):
    """A cell shows that its column is not of the type that is being tried."""


class _Numbers:
    def __init__(self, cells: Strings, decimal: str | None) -> None:
        self.cells = cells
        self.kinds, self.bits = scan(widened(cells.offsets), cells.data, ord(decimal or "."))

    def settle(self, odd: Array, convert: Callable[[str], Any], place: ItemNamer) -> None:
        """Read the cells that `odd` marks as integers, floats or None. The first may decide all."""
        rows = np.flatnonzero(odd)
        for part in (rows[:16], rows[16:]):
            codes, found = _converted(self.cells.take(part), convert, lambda i: place(part[i]))  # noqa: B023
            kinds = [EMPTY if n is None else FRACTION if type(n) is float else WHOLE for n in found]
            bits = [np.float64(n).view(np.int64) if type(n) is float else n or 0 for n in found]
            self.kinds[part] = np.array(kinds, np.uint8)[codes]
            self.bits[part] = np.array(bits, np.int64)[codes]

    def values(self, check_exact: Callable[[int], object]) -> Array:
        """Integers, or floats if any cell is one. The check gets each row that might be rounded."""
        is_whole = self.kinds != FRACTION
        if is_whole.all():
            return self.bits
        wholes = self.bits[is_whole]
        for row in np.flatnonzero(is_whole)[beyond_floats(wholes)].tolist():
            check_exact(row)
        floats = self.bits.view(np.float64)
        floats[is_whole] = wholes
        return floats


def _converted(
    cells: Strings, convert: Callable[[str], Any], place: ItemNamer
) -> tuple[Array, list[Any]]:
    """Each cell's number among the distinct ones, and those converted."""
    codes, distinct = cells.distinct()
    found: list[Any] = []
    try:
        found.extend(map(convert, distinct))
    except InputError as error:
        raise FormatError(f"{place(int((codes == len(found)).argmax()))}: {error}") from None
    return codes, found


def convert(cells: Strings, how: Callable[[str], Any], place: ItemNamer) -> Array:
    codes, found = _converted(cells, how, place)
    return np.array(found)[codes]


def costs(cells: Strings, decimal: str | None, place: ItemNamer) -> Array:
    def check_exact(row: int) -> None:
        _converted(cells.take(np.array([row])), lambda c: exact_float(int(c)), lambda _: place(row))

    numbers = _Numbers(cells, decimal)
    numbers.settle(numbers.kinds > FRACTION, partial(spelling.as_cost, decimal=decimal), place)
    return numbers.values(check_exact)


def integers(cells: Strings, lenient: bool = False) -> tuple[Array, Array] | None:
    """The cells as integer ids, and which are marks of a missing one. None if any is neither,
    unless `lenient`, which counts such a cell as missing.
    """

    def as_id(cell: str) -> int | None:
        number = spelling.integer_id(cell)
        if number is None and not lenient and cell not in spelling.NO_ID:
            raise _Misfit
        return number

    numbers = _Numbers(cells, None)
    try:
        numbers.settle(numbers.kinds != WHOLE, as_id, str)
    except _Misfit:
        return None
    return numbers.bits, numbers.kinds == EMPTY


def text_ids(cells: Strings, place: ItemNamer) -> Strings:
    rows = np.union1d(np.flatnonzero(np.diff(cells.offsets) == 0), cells.rows_with(b"+"))
    _converted(cells.take(rows), spelling.check_text_id, lambda i: place(rows[i]))
    return _unguarded(cells)


def typed(cells: Strings, decimal: str | None) -> Column:
    """A column as bools, integers, floats or text: the first that changes no value."""

    def as_number(cell: str) -> Any:
        if cell in spelling.NOTHING:
            return None
        number = spelling.as_number(cell, decimal)
        if number is None:
            raise _Misfit
        return number

    def as_bool(cell: str) -> int | None:
        if cell not in spelling.NOTHING and cell.lower() not in spelling.BOOLS:
            raise _Misfit
        return None if cell in spelling.NOTHING else int(spelling.BOOLS[cell.lower()])

    def check_exact(row: int) -> None:
        if float(numbers.bits.item(row)) != numbers.bits.item(row):
            raise _Misfit

    for how in (as_number, as_bool):
        numbers = _Numbers(cells, decimal)
        try:
            numbers.settle(
                numbers.kinds == OTHER if how is as_number else numbers.kinds != EMPTY, how, str
            )
            values, missing = numbers.values(check_exact), numbers.kinds == EMPTY
        except _Misfit:
            continue
        if not missing.all():
            values = values.astype(bool) if how is as_bool else values
            return Column.of(values.dtype, values, missing)
    return Column.of(kinds.TEXT, _unguarded(cells), np.diff(cells.offsets) == 0)


def comma_numbers(cells: Strings) -> Iterator[tuple[int, bool]]:
    """If a column is numbers once its commas are decimal marks: the rows that have one, and for
    each whether it may as well mark thousands.
    """
    rows = cells.rows_with(b",")
    if len(rows) and typed(cells, ",").kind == kinds.FLOAT:
        yield from ((row, bool(_THOUSANDS.fullmatch(cells[row]))) for row in rows.tolist())


def _unguarded(cells: Strings) -> Strings:
    rows = cells.rows_with(b"'")
    rows = rows[cells.data[cells.offsets[rows]] == ord("'")]
    if not len(rows):
        return cells.compact()
    places = np.arange(len(cells))
    places[rows] = len(cells) + np.arange(len(rows))
    plain = list(map(spelling.unguarded, cells.take(rows).tolist()))
    return cells.joined(Strings.pack(plain, is_text=True)).take(places)
