"""A CSV file as named columns of text, and those as typed values."""

from __future__ import annotations

import csv
import re
from array import array
from collections.abc import Callable, Iterator, Sequence
from itertools import chain, islice
from typing import Any, TypeVar

from dgl.errors import FormatError, InputError
from dgl.formats import text
from dgl.formats.files import Source
from dgl.formats.numbers import FLOAT, parse_cost
from dgl.values import INT_MAX, INT_MIN, Cost, each, show

T = TypeVar("T")

DELIMITERS = ",;\t|"
_PREAMBLE = 20  # lines that may stand above the header: a title, comments, a `sep=` hint
# A leading zero or plus marks a code, such as a postcode or a phone number, and it stays text.
_CODE = re.compile(r"\+|-?0[0-9]")
_WHOLE = re.compile(r"0|-?[1-9][0-9]{0,99}")
_WHOLE_ID = re.compile(r"(0|-?[1-9][0-9]{0,18})(\.0+)?")
_ROUNDED_ID = re.compile(r"[0-9](\.[0-9]+)?E\+[0-9]+", re.IGNORECASE)
_NOTHING = {"", "NA", "N/A", "#N/A", "NULL", "null", "None"}  # in a column of numbers or bools
_BOOLS = {"true": True, "false": False}


class Table:
    """The header is the first row that has a column of each of the `wanted` groups of names."""

    def __init__(
        self,
        source: Source,
        wanted: Sequence[Sequence[str]],
        encoding: str | None,
        delimiter: str | None,
        decimal: str,
    ) -> None:
        if delimiter is not None and (not isinstance(delimiter, str) or len(delimiter) != 1):
            raise InputError(f"delimiter must be one character, not {show(delimiter)}")
        if delimiter in ('"', "\n", "\r") or decimal not in (".", ","):
            raise InputError('decimal must be "." or ",", and delimiter no quote or line end')
        self._decimal = decimal
        self._lines = array("q")
        lines = text.lines(source, encoding)
        start = list(islice(lines, _PREAMBLE))
        skipped, delimiter = _find_header(start, wanted, delimiter or DELIMITERS)
        old_limit = csv.field_size_limit(text.MAX_LINE)
        try:
            self.columns = self._read(_rows(chain(start[skipped:], lines), delimiter, skipped))
        finally:
            csv.field_size_limit(old_limit)

    def _read(self, rows: Iterator[tuple[int, list[str]]]) -> dict[str, list[str]]:
        number, header = next(rows)
        names = [name.strip() for name in header]
        for name in filter(None, names):
            if names.count(name) > 1:
                raise FormatError(f"line {number}: two columns are named {show(name)}")
        needed = max(index for index, name in enumerate(names) if name) + 1
        cells: list[list[str]] = [[] for _ in names]
        for number, row in rows:
            if len(row) < needed or "".join(row[len(names) :]).strip():
                raise FormatError(f"line {number} has {len(row)} fields, and the header {needed}")
            if row == header:
                raise FormatError(f"line {number} repeats the header")
            self._lines.append(number)
            for column, cell in zip(cells, chain(row, [""] * len(names)), strict=False):
                column.append(cell.strip())
        return {
            name or f"column {index + 1}": column
            for index, (name, column) in enumerate(zip(names, cells, strict=True))
            if name or any(column)
        }

    def find(self, names: Sequence[str]) -> str | None:
        return _match(list(self.columns), names)

    def require(self, name: str) -> str:
        found = self.find([name])
        if found is None:
            raise FormatError(f"no column {show(name)}; the columns are {list(self.columns)}")
        return found

    def line(self, row: int) -> int:
        return self._lines[row]

    def convert(self, name: str, convert: Callable[[str], T]) -> list[T]:
        try:
            return each(convert, self.columns[name], self.place(name))
        except InputError as error:
            raise FormatError(str(error)) from None

    def place(self, name: str) -> Callable[[int], str]:
        return lambda row: f"line {self.line(row)}, column {show(name)}"

    def costs(self, name: str) -> list[Cost]:
        return self.convert(name, self._cost)

    def _cost(self, cell: str) -> Cost:
        if self._decimal == ".":
            if "," in cell and FLOAT.fullmatch(cell.replace(",", ".")):
                raise InputError(
                    f"the cost {show(cell)} has a comma; if that is a decimal comma, say "
                    'decimal="," (--decimal)'
                )
        elif "." in cell:
            raise InputError(f"the cost {show(cell)} has a point, and the decimal mark is a comma")
        return parse_cost(cell.replace(",", ".") if self._decimal == "," else cell)

    def typed(self, name: str) -> list[Any]:
        """The column as bools, integers, floats or text: the first that changes no value."""
        cells = self.columns[name]
        distinct = set(cells) - _NOTHING
        values: dict[str, Any] | None = None
        if distinct and all(cell.lower() in _BOOLS for cell in distinct):
            values = {cell: _BOOLS[cell.lower()] for cell in distinct}
        elif distinct:
            values = self._numbers(distinct)
        return [cell or None for cell in cells] if values is None else list(map(values.get, cells))

    def _numbers(self, cells: set[str]) -> dict[str, Any] | None:
        numbers: dict[str, Any] = {}
        for cell in cells:
            spelt = cell if self._decimal == "." else cell.replace(".", "?").replace(",", ".")
            if _CODE.match(spelt) or not FLOAT.fullmatch(spelt):
                return None
            numbers[cell] = int(spelt) if _WHOLE.fullmatch(spelt) else float(spelt)
        if all(isinstance(number, int) for number in numbers.values()):
            return numbers if all(INT_MIN <= n <= INT_MAX for n in numbers.values()) else None
        floats = {cell: float(number) for cell, number in numbers.items()}
        rounded = any(isinstance(n, int) and n != floats[cell] for cell, n in numbers.items())
        return None if rounded else floats

    def check_ids(self, name: str) -> None:
        self.convert(name, _check_id)


def integer_ids(columns: list[list[str]]) -> list[list[Any]] | None:
    """The columns as integers if all their cells are, as 7 or as the 7.0 that pandas writes."""
    numbers = {}
    for cell in set().union(*columns):
        found = _WHOLE_ID.fullmatch(cell)
        if found is None or not INT_MIN <= int(found[1]) <= INT_MAX:
            return None
        numbers[cell] = int(found[1])
    return [[numbers[cell] for cell in column] for column in columns]


def _check_id(cell: str) -> None:
    if not cell:
        raise InputError("the id is empty")
    if "+" in cell and _ROUNDED_ID.fullmatch(cell):
        raise InputError(f"the id {cell} has lost digits to a spreadsheet; export the ids as text")


def _plain(name: str) -> str:
    return " ".join(name.lower().replace("_", " ").split())


def _match(columns: list[str], names: Sequence[str]) -> str | None:
    """The column that has one of the names: exactly, or else but for case and spacing."""
    for name in names:
        if name in columns:
            return name
        for column in columns:
            if _plain(column) == _plain(name):
                return column
    return None


def _find_header(
    start: list[str], wanted: Sequence[Sequence[str]], delimiters: str
) -> tuple[int, str]:
    """How many lines stand above the header, and the delimiter."""
    widest: list[str] = []
    for index, line in enumerate(start):
        for delimiter in delimiters:
            try:
                row = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
            except csv.Error:
                continue
            names = [name.strip() for name in row]
            if all(_match(names, group) for group in wanted):
                return index, delimiter
            widest = max(widest, list(filter(None, names)), key=len)
    if not widest:
        raise FormatError("the file is empty")
    missing = next((group for group in wanted if not _match(widest, group)), wanted[0])
    raise FormatError(
        f"no column {' or '.join(map(show, missing))}; the columns are "
        f"{', '.join(map(show, widest[:50]))}"
    )


def _rows(lines: Iterator[str], delimiter: str, skipped: int) -> Iterator[tuple[int, list[str]]]:
    """Each row that is not blank, with the line that it starts on."""
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=True)
    number = skipped + 1
    try:
        for row in reader:
            if "".join(row).strip() not in ("", "\x1a"):
                yield number, row
            number = skipped + reader.line_num + 1
    except csv.Error as error:
        raise FormatError(f"line {number} is not sound CSV: {error}") from None
