"""Delimited text as a table: finding its header, its delimiter and its decimal mark."""

from __future__ import annotations

import csv
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from itertools import chain, islice
from typing import Any, NamedTuple

from dgl import kinds
from dgl.errors import FormatError, InputError
from dgl.flat.columns import Column
from dgl.flat.strings import Strings
from dgl.formats.io import text
from dgl.formats.io.source import Source
from dgl.formats.tables import cells, spelling
from dgl.formats.tables._cells import gather
from dgl.formats.tables.table import Names, Table, matches, no_column
from dgl.values import ItemNamer, show

DELIMITERS, SPACES = ",;\t|", " "
IsData = Callable[[list[str]], bool | None]
_PREAMBLE = 20  # lines that may stand above the header, beside comments: a title, a `sep=` hint
_MOST_COMMENTS = 1000


class Dialect(NamedTuple):
    encoding: str | None = None
    delimiter: str | None = None
    decimal: str | None = None
    header: bool | None = None


class _Start(NamedTuple):
    skipped: int  # lines above the first row
    delimiter: str
    cells: list[str]
    is_header: bool


def read_table(
    source: Source,
    wanted: Mapping[str, Names],
    dialect: Dialect,
    is_data: IsData,
) -> Table:
    """The header is the first row that has a column for each of the `wanted` options.

    Failing that, `is_data` says of the first row that the file has no header, or that the row is a
    header all the same, or None.
    """
    _check(dialect)
    lines = text.lines(source, dialect.encoding, "guess")
    head, plain = [], 0
    for line in islice(lines, _MOST_COMMENTS):
        head.append(line)
        if (plain := plain + (not _is_comment(line))) == _PREAMBLE:
            break
    start = _find_start(head, wanted, dialect, is_data)
    old_limit = csv.field_size_limit(text.MAX_LINE)
    try:
        columns, row = _read_rows(chain(head[start.skipped :], lines), start)
    finally:
        csv.field_size_limit(old_limit)
    table = Table(columns, row, is_raw=True, decimal=dialect.decimal)
    if not start.is_header or not all(_has(list(columns), names) for names in wanted.values()):
        table.defaults = dict(zip(wanted, columns, strict=False))
    if dialect.decimal is None and start.delimiter != ",":
        table.decimal = _find_decimal(table)
    return table


def _check(dialect: Dialect) -> None:
    delimiter = dialect.delimiter
    if delimiter is not None and (not isinstance(delimiter, str) or len(delimiter) != 1):
        raise InputError(f"delimiter must be one character, not {show(delimiter)}")
    if delimiter in ('"', "\n", "\r") or dialect.decimal not in (None, ".", ","):
        raise InputError('decimal must be "." or ",", and delimiter no quote or line end')
    if dialect.header not in (None, True, False):
        raise InputError(f"header must be True or False, not {show(dialect.header)}")


def _is_comment(line: str) -> bool:
    return line.lstrip().startswith(spelling.COMMENTS) or not line.strip()


def _has(columns: list[str], names: Names) -> bool:
    return any(matches(columns, rank) for rank in names)


def has_header(line: str, wanted: Mapping[str, Names]) -> bool:
    rows = (_cells(line, mark) for mark in DELIMITERS + SPACES)
    return any(all(_has(row, names) for names in wanted.values()) for row in rows)


def _split(lines: Iterable[str], delimiter: str) -> Iterator[list[str]]:
    if delimiter == SPACES:
        return (_words(line) if '"' in line else line.split() for line in lines)
    return csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=True)


def _words(line: str) -> list[str]:
    return next(csv.reader([line.strip()], delimiter=SPACES, skipinitialspace=True))


def _cells(line: str, delimiter: str) -> list[str]:
    try:
        row = csv.reader([line], delimiter=delimiter, skipinitialspace=True)
        return [
            cell.strip()
            for cell in next(_split([line], SPACES) if delimiter == SPACES else row, [])
        ]
    except csv.Error:
        return []


def _find_start(
    head: list[str], wanted: Mapping[str, Names], dialect: Dialect, is_data: IsData
) -> _Start:
    marks = dialect.delimiter or DELIMITERS + SPACES
    # One mark alone heads a column of row numbers, and is no comment.
    lines = [
        [_Start(index, mark, _cells(line, mark), True) for mark in marks]
        for index, line in enumerate(head)
        if (not _is_comment(line) or line[1:2] in tuple(DELIMITERS)) and line[:4] != "sep="
    ]
    lines = [splits for splits in lines if all(any(each.cells) for each in splits)]
    if not lines:
        raise FormatError("the file is empty")
    delimiter = _likeliest(lines[-1], is_data).delimiter
    found = [s for splits in lines for s in splits if s.delimiter != SPACES or delimiter == SPACES]
    for start in found if dialect.header is not False else ():
        if all(_has(start.cells, names) for names in wanted.values()):
            alike = (s for s in found if (s.delimiter, len(s.cells)) == (SPACES, len(start.cells)))
            is_data_too = is_data(start.cells) or (
                start.delimiter == SPACES and next(alike) != start
            )
            if dialect.header or not is_data_too:  # nodes may be called u and v
                return start
    rows = [start for start in found if start.delimiter == delimiter]
    first = next((s for s in rows if not _is_title(s.cells, len(wanted))), rows[0])
    verdict = is_data(first.cells) if dialect.header is None else not dialect.header
    if verdict is None and delimiter == SPACES and len(wanted) == len(first.cells) > 1:
        verdict = len(rows) > 1 or None  # such lists have no header
    if verdict is not None and len(first.cells) >= len(wanted):
        return first._replace(is_header=not verdict)
    widest = max((list(filter(None, start.cells)) for start in found), key=len)
    option = next((o for o, names in wanted.items() if not _has(widest, names)), next(iter(wanted)))
    error = no_column(wanted[option], widest, option)
    raise FormatError(f"{error}; if that row is no header, say header=False (--no-header)")


def _is_title(cells: list[str], least: int) -> bool:
    filled = list(filter(None, cells))
    return len(filled) < least and not any(map(spelling.FLOAT.fullmatch, filled))


def _likeliest(splits: list[_Start], is_data: IsData) -> _Start:
    """A comma may be a decimal mark, and a space part of a value, so they are the last resorts."""
    best = min(splits, key=lambda s: (len(s.cells) < 2, f"\t;|,{s.delimiter}".index(s.delimiter)))
    spaced = splits[-1]
    is_wider = best.delimiter in ",\t" and len(spaced.cells) > len(best.cells)
    if is_wider and all(spelling.FLOAT.fullmatch(c.replace(",", ".")) for c in spaced.cells[2:3]):
        return spaced if is_data(spaced.cells) and "," not in "".join(spaced.cells[:2]) else best
    return best


def _read_rows(lines: Iterator[str], start: _Start) -> tuple[dict[str, Column], ItemNamer]:
    rows: Any = _split(lines, start.delimiter)
    names = [f"column {index + 1}" for index in range(len(start.cells))]
    header, needed = [], max(index for index, cell in enumerate(start.cells) if cell) + 1

    def unusual(row: list[str], number: int) -> list[str] | None:
        if "".join(row).strip() in ("", "\x1a"):
            return None
        is_bare = not start.is_header or start.delimiter == SPACES
        if _is_comment(row[0] or "-") and (is_bare or len(row) != len(names) or " " in row[0][:3]):
            return None
        if len(row) < needed or "".join(row[len(names) :]).strip():
            first = "header" if start.is_header else "first row"
            raise FormatError(f"line {number} has {len(row)} fields, and the {first} {needed}")
        return (row + [""] * len(names))[: len(names)]

    try:
        if start.is_header:
            header = [cell.strip() for cell in next(rows)]
            names = [spelling.unguarded(cell) or f"column {i + 1}" for i, cell in enumerate(header)]
        before = start.skipped + (start.is_header and start.delimiter == SPACES)
        for name, count in Counter(names).items():
            if count > 1:
                raise FormatError(f"line {start.skipped + 1}: two columns are named {show(name)}")
        packed, numbers = gather(
            rows, len(names), before, getattr(rows, "line_num", 0), None, unusual
        )
    except csv.Error as error:
        line = getattr(error, "line", start.skipped + 1)
        raise FormatError(f"line {line} is not sound CSV: {error}") from None
    columns = [Strings(*each, is_text=True) for each in packed]
    _refuse_second_header(columns, header, numbers)
    named = header or [""] * len(names)
    return {
        name: Column(kinds.TEXT, column)
        for index, (name, column) in enumerate(zip(names, columns, strict=True))
        if named[index] or len(column.data) or (not header and index < needed)
    }, lambda row: f"line {numbers[row]}"


def _refuse_second_header(columns: list[Strings], header: Sequence[str], numbers: Any) -> None:
    if len(header) > 1:
        longest = max(range(len(header)), key=lambda index: len(header[index]))
        for row in columns[longest].rows_equal(header[longest].encode()).tolist():
            if [column[row] for column in columns] == header:
                raise FormatError(f"line {numbers[row]} repeats the header")


def _has_points(column: Column) -> bool:
    values: Any = column.values
    return bool(len(values.rows_with(b"."))) and cells.typed(values, ".").kind == kinds.FLOAT


def _find_decimal(table: Table) -> str | None:
    """A comma, if the numbers have commas and one of them cannot be a mark of thousands."""
    doubtful = None
    for name, column in table.columns.items():
        assert isinstance(column.values, Strings)
        for row, may_be_thousands in cells.comma_numbers(column.values):
            doubtful = doubtful or (name, row, column.values[row])
            if not may_be_thousands:
                if not any(map(_has_points, table.columns.values())):
                    return ","
                break
    if doubtful is not None:
        name, row, cell = doubtful
        raise FormatError(f"{table.place(name)(row)}: {spelling.decimal_comma(cell)}")
    return None
