"""A CSV file as named columns of text, each cell with its line."""

from __future__ import annotations

import csv
from array import array
from collections import Counter
from collections.abc import Callable, Container, Iterator, Sequence
from functools import cache
from itertools import chain, islice
from typing import Any, TypeVar

from dgl.errors import FormatError, InputError
from dgl.formats import csv_cells, text
from dgl.formats.files import Source
from dgl.values import Cost, each, show

T = TypeVar("T")

DELIMITERS = ",;\t|"
_PREAMBLE = 20  # lines that may stand above the header: a title, comments, a `sep=` hint


class Table:
    """The header is the first row that has a column of each of the `wanted` groups of names.

    With `is_value`, a file of one column may have any header or none, and that tells which.
    """

    def __init__(
        self,
        source: Source,
        wanted: Sequence[Sequence[str]],
        encoding: str | None,
        delimiter: str | None,
        decimal: str | None,
        is_value: Callable[[str], bool] | None = None,
    ) -> None:
        if delimiter is not None and (not isinstance(delimiter, str) or len(delimiter) != 1):
            raise InputError(f"delimiter must be one character, not {show(delimiter)}")
        if delimiter in ('"', "\n", "\r") or decimal not in (None, ".", ","):
            raise InputError('decimal must be "." or ",", and delimiter no quote or line end')
        self._decimal = decimal
        self._lines = array("q")
        lines = text.lines(source, encoding)
        start = list(islice(lines, _PREAMBLE))
        header: list[tuple[int, list[str]]] = []
        try:
            skipped, self._delimiter = _find_header(start, wanted, delimiter or DELIMITERS)
        except FormatError:
            first = next(_rows(iter(start), ",", 0), (0, []))[1]
            if is_value is None or len(first) != 1 or set(first[0]) & set(DELIMITERS[1:]):
                raise
            skipped, self._delimiter = 0, ","
            header = [(0, ["column 1"])] if is_value(first[0].strip()) else []
        old_limit = csv.field_size_limit(text.MAX_LINE)
        try:
            rows = _rows(chain(start[skipped:], lines), self._delimiter, skipped)
            self.columns = self._read(chain(header, rows))
        finally:
            csv.field_size_limit(old_limit)

    def _read(self, rows: Iterator[tuple[int, list[str]]]) -> dict[str, list[str]]:
        number, header = next(rows)
        names = [name.strip() for name in header]
        for name, count in Counter(filter(None, names)).items():
            if count > 1:
                raise FormatError(f"line {number}: two columns are named {show(name)}")
        needed = max(index for index, name in enumerate(names) if name) + 1
        cells: list[list[str]] = [[] for _ in names]
        for number, row in rows:
            if len(row) != len(names):
                if len(row) < needed or "".join(row[len(names) :]).strip():
                    found = f"{len(row)} fields, and the header {needed}"
                    raise FormatError(f"line {number} has {found}")
                row = (row + [""] * len(names))[: len(names)]
            if row == header:
                raise FormatError(f"line {number} repeats the header")
            self._lines.append(number)
            for column, cell in zip(cells, row, strict=True):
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
        """The column with `convert` applied, once to each distinct cell."""
        try:
            return each(cache(convert), self.columns[name], self.place(name))
        except InputError as error:
            raise FormatError(str(error)) from None

    def place(self, name: str) -> Callable[[int], str]:
        return lambda row: f"line {self.line(row)}, column {show(name)}"

    def costs(self, name: str) -> list[Cost]:
        return self.convert(name, lambda cell: csv_cells.as_cost(cell, self._decimal))

    def attributes(self, without: Container[str | None]) -> dict[str, list[Any]]:
        """The other columns, typed."""
        names = [name for name in self.columns if name not in without]
        for name in names if self._decimal is None and self._delimiter != "," else ():
            if csv_cells.has_decimal_commas(self.columns[name]):
                self.convert(name, csv_cells.refuse_comma)
        return {name: csv_cells.typed(self.columns[name], self._decimal) for name in names}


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
