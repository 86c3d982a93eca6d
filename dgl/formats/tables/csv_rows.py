"""Delimited text as a table of text cells."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import chain, islice
from typing import NamedTuple

from dgl import kinds
from dgl.errors import FormatError, InputError, warn
from dgl.flat.columns import Column
from dgl.flat.strings import Strings
from dgl.formats.io import advice
from dgl.formats.tables import cells, spelling
from dgl.formats.tables._cells import pack_columns
from dgl.formats.tables.first_row import Candidate, Expected, find_first_row, leading_counts
from dgl.formats.tables.names import is_one_of
from dgl.formats.tables.splitting import (
    SHEET_CELLS,
    SPACES,
    CsvError,
    is_comment,
    split_line,
    split_lines,
)
from dgl.formats.tables.table import InputTable
from dgl.spatial.geometry import LONLAT_COLUMNS
from dgl.values import Array, show

_MAX_PREAMBLE_LINES = 20  # that may stand above the header: a title, a `sep=` hint
_MAX_HEAD_LINES = 1000  # that are searched for the header, comments included


class Dialect(NamedTuple):
    """How a file is written. What is None is detected."""

    encoding: str | None = None
    delimiter: str | None = None
    decimal: str | None = None
    header: bool | None = None
    sheet: str | None = None

    def check(self) -> None:
        delimiter = self.delimiter
        if delimiter is not None and (not isinstance(delimiter, str) or len(delimiter) != 1):
            raise InputError(f"delimiter must be one character, not {show(delimiter)}")
        if delimiter in ('"', "\n", "\r") or self.decimal not in (None, ".", ","):
            raise InputError('decimal must be "." or ",", and delimiter no quote or line end')
        if self.header not in (None, True, False):
            raise InputError(f"header must be True or False, not {show(self.header)}")


def read_lines(lines: Iterator[str], expected: Expected, dialect: Dialect) -> InputTable:
    """Read delimited text as columns of text.

    Where no row names the expected columns, the options take the first columns in order.
    """
    head, content_lines = [], 0
    for line in islice(lines, _MAX_HEAD_LINES):
        head.append(line)
        content_lines += not is_comment(line)
        if content_lines == _MAX_PREAMBLE_LINES:
            break
    if dialect.delimiter is None and head and head[0].strip() == spelling.SPACED_HEADER:
        dialect = dialect._replace(delimiter=SPACES if " " in "".join(head[1:2]) else None)
    counts = leading_counts(head, dialect.delimiter) if len(expected.columns) > 1 else {}
    head = ["\n" if index in counts else line for index, line in enumerate(head)]
    first_row = find_first_row(head, expected, dialect.delimiter, dialect.header)
    table = _read_rows(chain(head[first_row.skipped :], lines), first_row, head)
    if counts and not any(table.row_count in numbers for numbers in counts.values()):
        raise FormatError(
            f"{_row_noun(first_row)} {max(counts) + 1} has fewer fields than the rows below it, "
            f"and does not count them: they are {table.row_count:,}"
        )
    table.comments = [line.strip() for line in head[: first_row.skipped] if line.strip()]
    table.has_header, table.decimal = first_row.is_header, dialect.decimal
    names = list(table.columns)
    if not first_row.is_header or not (expected.is_in(names) or expected.is_other_header(names)):
        table.defaults = dict(zip(expected.columns, names, strict=False))
    if dialect.decimal is None and first_row.delimiter != ",":
        table.decimal = _find_decimal(table)
        if table.decimal is None and first_row.delimiter == ";":
            _warn_if_points_group(table)
    return table


def _row_noun(first_row: Candidate) -> str:
    return "row" if first_row.delimiter == SHEET_CELLS else "line"


def _read_rows(lines: Iterator[str], first_row: Candidate, head: list[str]) -> InputTable:
    """The table that begins with these lines. `head` has those above it too."""
    rows, noun = split_lines(lines, first_row.delimiter), _row_noun(first_row)
    names = [f"column {index + 1}" for index in range(len(first_row.cells))]
    header: list[str] = []
    min_width = max(index for index, cell in enumerate(first_row.cells) if cell) + 1
    full_comments: dict[str, int] = {}  # by their first cell: the lines of those as wide as a row
    for index, line in enumerate(() if first_row.is_header else head[: first_row.skipped]):
        if line.strip() and len(row := split_line(line, first_row.delimiter)) == len(names):
            full_comments.setdefault(row[0], index + 1)

    def repair_row(row: list[str], line_number: int) -> list[str] | None:
        """Skip a blank line or a comment, and pad or trim empty cells at a row's end."""
        if "".join(row).strip() in ("", "\x1a"):
            return None
        if is_comment(row[0] or "-"):
            if len(row) != len(names):
                return None
            # Under a header, "#1 Pump" in a row of the right width is an id, but "# 1" is not.
            is_bare_list = not first_row.is_header or first_row.delimiter == SPACES
            if is_bare_list or row[0].strip().lstrip("#%/")[:1].isspace():
                full_comments.setdefault(row[0].strip(), line_number)
                return None
        if len(row) < min_width or "".join(row[len(names) :]).strip():
            first = "header" if first_row.is_header else "first row"
            raise FormatError(
                f"{noun} {line_number} has {len(row)} fields, and the {first} {min_width}"
            )
        return (row + [""] * len(names))[: len(names)]

    try:
        if first_row.is_header:
            header = [cell.strip() for cell in next(rows)]
            header = [""] * (len(names) - len(header)) + header  # the corner of a matrix
            names = [spelling.unguarded(cell) or f"column {i + 1}" for i, cell in enumerate(header)]
        # A CSV reader counts the header's line itself, and the other splitters do not.
        lines_read = getattr(rows, "line_num", 0)
        lines_before = first_row.skipped + (first_row.is_header and not lines_read)
        if len(set(names)) < len(names) and all(map(spelling.is_number, header)):
            names = [f"column {index + 1}" for index in range(len(names))]  # a line of counts
        for name, count in Counter(names).items():
            if count > 1:
                raise FormatError(
                    f"{noun} {first_row.skipped + 1}: two columns are named {show(name)}"
                )
        packed, line_numbers = pack_columns(
            rows, len(names), lines_before, lines_read, None, repair_row
        )
    except CsvError as error:
        failed_line = getattr(error, "line", first_row.skipped + 1)
        raise FormatError(f"line {failed_line} is not sound CSV: {error}") from None
    columns = [Strings(*each, is_text=True) for each in packed]
    if not all(map(spelling.is_number, header)):
        _refuse_second_header(columns, header, line_numbers, noun)
    if len(columns) > 1 and full_comments:
        _warn_if_comments_are_rows(columns[1], full_comments, noun)
    headings = header or [""] * len(names)
    # A delimiter at the end of each line makes a column with no name and no values. Drop that.
    kept = {
        name: Column(kinds.TEXT, column)
        for index, (name, column) in enumerate(zip(names, columns, strict=True))
        if headings[index] or len(column.data) or (not header and index < min_width)
    }
    return InputTable(kept, lambda row: f"{noun} {line_numbers[row]}", is_raw=True)


def _warn_if_comments_are_rows(second: Strings, comments: dict[str, int], noun: str) -> None:
    """Where ids in the second column begin as comments do, those in the first may too."""
    for cell, line_number in comments.items() if len(second.data) else ():
        if cell.startswith(spelling.COMMENTS):
            first_bytes = second.data[second.offsets[:-1].clip(max=len(second.data) - 1)]
            if (first_bytes == ord(cell[0])).any():
                example = show(spelling.guarded_id(cell, wrap=True))
                warn(
                    f"{noun} {line_number} was skipped as a comment, though ids in this file begin "
                    f"with {show(cell[0])}; if it is a row, write its first cell as {example}"
                )
            return


def _refuse_second_header(
    columns: list[Strings], header: Sequence[str], line_numbers: Array, noun: str
) -> None:
    """Files that were concatenated repeat their header, which must not become an edge."""
    if len(header) > 1:
        longest = max(range(len(header)), key=lambda index: len(header[index]))
        for row in columns[longest].rows_equal(header[longest].encode()).tolist():
            if [column[row] for column in columns] == header:
                raise FormatError(f"{noun} {line_numbers[row]} repeats the header")


def _has_decimal_points(column: Column) -> bool:
    values = column.values
    assert isinstance(values, Strings)
    return bool(len(values.rows_with(b"."))) and cells.typed_column(values, ".").kind == kinds.FLOAT


def _warn_if_points_group(table: InputTable) -> None:
    """Where semicolons delimit, 1.250 beside 980 is more often over a thousand than not."""
    for name in table.columns:
        texts = table.texts(name)
        rows = texts.rows_with(b".")
        if _holds_degrees(name):
            continue
        if not 0 < len(rows) < len(texts) or not spelling.GROUPED.fullmatch(texts[rows[0]]):
            continue
        if all(map(spelling.GROUPED.fullmatch, texts.take(rows).tolist())):
            warn(
                f"{table.cell_namer(name)(rows[0])}: the point in {texts[rows[0]]} was taken for a "
                "decimal mark"
                + advice.remedy("; say {} if it marks thousands", "decimal", ",")
                + advice.remedy(", or else {}", "decimal", ".")
            )
            return


def _holds_degrees(name: str) -> bool:
    """Whether the column's numbers cannot have thousands, to judge by its name."""
    return is_one_of(name, chain.from_iterable(LONLAT_COLUMNS))


def _find_decimal(table: InputTable) -> str | None:
    """The decimal mark, if it is a comma. Raises if there are commas in numbers, and doubt.

    Commas are decimal marks if one of them cannot separate thousands and no column has decimal
    points.
    """
    doubtful = None
    for name, column in table.columns.items():
        assert isinstance(column.values, Strings)
        for row, may_be_thousands in cells.comma_numbers(column.values):
            doubtful = doubtful or (name, row, column.values[row])
            if not may_be_thousands or _holds_degrees(name):
                if not any(map(_has_decimal_points, table.columns.values())):
                    return ","
                break
    if doubtful is not None:
        name, row, cell = doubtful
        raise FormatError(f"{table.cell_namer(name)(row)}: {spelling.decimal_comma_error(cell)}")
    return None
