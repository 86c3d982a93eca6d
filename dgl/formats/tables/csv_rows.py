"""Delimited text as a table: finding its header, its delimiter and its decimal mark."""

from __future__ import annotations

import csv
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from itertools import chain, islice
from typing import NamedTuple

from dgl import kinds
from dgl.errors import FormatError, InputError
from dgl.flat.columns import Column
from dgl.flat.strings import Strings
from dgl.formats.io import text
from dgl.formats.io.source import Source
from dgl.formats.tables import cells, spelling
from dgl.formats.tables._cells import pack_columns
from dgl.formats.tables.table import InputTable, RankedNames, matching_columns, no_column_error
from dgl.values import Array, ItemNamer, show

DELIMITERS, SPACES = ",;\t|", " "
# Says of a first row that it is data (True) or a header (False), or that it cannot tell (None).
IsData = Callable[[list[str]], bool | None]
_MAX_PREAMBLE_LINES = 20  # that may stand above the header: a title, a `sep=` hint
_MAX_HEAD_LINES = 1000  # that are searched for the header, comments included


class Dialect(NamedTuple):
    """How a file is written. What is None is detected."""

    encoding: str | None = None
    delimiter: str | None = None
    decimal: str | None = None
    header: bool | None = None


class _Candidate(NamedTuple):
    """A line as one delimiter splits it, which may be the table's header or first row."""

    skipped: int  # lines above the first row
    delimiter: str
    cells: list[str]
    is_header: bool


def read_table(
    source: Source,
    wanted: Mapping[str, RankedNames],
    dialect: Dialect,
    is_data: IsData,
) -> InputTable:
    """Read delimited text as columns of text. `wanted` has the column names for each needed option.

    The header is the first row that has a column for each of those options. If no row has,
    `is_data` judges the first row, and the options take the first columns in order.
    """
    _check_dialect(dialect)
    lines = text.lines(source, dialect.encoding, "guess")
    head, content_lines = [], 0
    for line in islice(lines, _MAX_HEAD_LINES):
        head.append(line)
        content_lines += not _is_comment(line)
        if content_lines == _MAX_PREAMBLE_LINES:
            break
    first_row = _find_first_row(head, wanted, dialect, is_data)
    old_limit = csv.field_size_limit(text.MAX_LINE)
    try:
        columns, name_of_row = _read_rows(chain(head[first_row.skipped :], lines), first_row)
    finally:
        csv.field_size_limit(old_limit)
    table = InputTable(columns, name_of_row, is_raw=True, decimal=dialect.decimal)
    if not first_row.is_header or not all(
        _has_column(list(columns), names) for names in wanted.values()
    ):
        table.defaults = dict(zip(wanted, columns, strict=False))
    if dialect.decimal is None and first_row.delimiter != ",":
        table.decimal = _find_decimal(table)
    return table


def _check_dialect(dialect: Dialect) -> None:
    delimiter = dialect.delimiter
    if delimiter is not None and (not isinstance(delimiter, str) or len(delimiter) != 1):
        raise InputError(f"delimiter must be one character, not {show(delimiter)}")
    if delimiter in ('"', "\n", "\r") or dialect.decimal not in (None, ".", ","):
        raise InputError('decimal must be "." or ",", and delimiter no quote or line end')
    if dialect.header not in (None, True, False):
        raise InputError(f"header must be True or False, not {show(dialect.header)}")


def _is_comment(line: str) -> bool:
    return line.lstrip().startswith(spelling.COMMENTS) or not line.strip()


def _has_column(columns: list[str], names: RankedNames) -> bool:
    return any(matching_columns(columns, rank) for rank in names)


def has_header(line: str, wanted: Mapping[str, RankedNames]) -> bool:
    """Whether some delimiter splits the line into a column for each of the `wanted` options."""
    rows = (_split_line(line, mark) for mark in DELIMITERS + SPACES)
    return any(all(_has_column(row, names) for names in wanted.values()) for row in rows)


def _split_lines(lines: Iterable[str], delimiter: str) -> Iterator[list[str]]:
    if delimiter == SPACES:
        return (_quoted_words(line) if '"' in line else line.split() for line in lines)
    return csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=True)


def _quoted_words(line: str) -> list[str]:
    return next(csv.reader([line.strip()], delimiter=SPACES, skipinitialspace=True))


def _split_line(line: str, delimiter: str) -> list[str]:
    """One line's stripped cells, or none if it does not parse. An unclosed quote is forgiven."""
    try:
        if delimiter == SPACES:
            rows = _split_lines([line], SPACES)
        else:
            rows = csv.reader([line], delimiter=delimiter, skipinitialspace=True)
        return [cell.strip() for cell in next(rows, [])]
    except csv.Error:
        return []


def _find_first_row(
    head: list[str], wanted: Mapping[str, RankedNames], dialect: Dialect, is_data: IsData
) -> _Candidate:
    """Find the delimiter, and the header or else the first row of data, in a file's first lines."""
    splits_by_line = _candidates_by_line(head, dialect.delimiter or DELIMITERS + SPACES)
    if not splits_by_line:
        raise FormatError("the file is empty")
    # The last line is the one that is surest to be data.
    delimiter = _likeliest_split(splits_by_line[-1], is_data).delimiter
    candidates = [
        candidate
        for splits in splits_by_line
        for candidate in splits
        if candidate.delimiter != SPACES or delimiter == SPACES
    ]
    if dialect.header is not False:
        for candidate in candidates:
            if all(_has_column(candidate.cells, names) for names in wanted.values()):
                # A row of data can look like a header: nodes may be called u and v.
                may_be_data = is_data(candidate.cells) or _follows_like_row(candidate, candidates)
                if dialect.header or not may_be_data:
                    return candidate

    rows = [candidate for candidate in candidates if candidate.delimiter == delimiter]
    first = next((row for row in rows if not _is_title(row.cells, len(wanted))), rows[0])
    first_is_data = is_data(first.cells) if dialect.header is None else not dialect.header
    is_pair_list = delimiter == SPACES and len(wanted) == len(first.cells) > 1 and len(rows) > 1
    if first_is_data is None and is_pair_list:
        first_is_data = True  # lists of bare "source target" lines have no header
    if first_is_data is not None and len(first.cells) >= len(wanted):
        return first._replace(is_header=not first_is_data)

    widest = max((list(filter(None, candidate.cells)) for candidate in candidates), key=len)
    unmatched = (option for option, names in wanted.items() if not _has_column(widest, names))
    option = next(unmatched, next(iter(wanted)))
    error = no_column_error(wanted[option], widest, option)
    raise FormatError(f"{error}; if that row is no header, say header=False (--no-header)")


def _candidates_by_line(head: list[str], delimiters: str) -> list[list[_Candidate]]:
    """For each line that has content, its split by each of the delimiters."""
    splits_by_line = []
    for index, line in enumerate(head):
        # In "#,from,to", the "#" heads a column of row numbers and starts no comment.
        is_comment = _is_comment(line) and line[1:2] not in tuple(DELIMITERS)
        if is_comment or line.startswith("sep="):
            continue
        splits = [_Candidate(index, each, _split_line(line, each), True) for each in delimiters]
        if all(any(split.cells) for split in splits):
            splits_by_line.append(splits)
    return splits_by_line


def _follows_like_row(row: _Candidate, candidates: list[_Candidate]) -> bool:
    """Whether the row is split by spaces, and an earlier line has as many words."""
    if row.delimiter != SPACES:
        return False
    spaced = (each for each in candidates if each.delimiter == SPACES)
    return next(each for each in spaced if len(each.cells) == len(row.cells)) != row


def _is_title(cells: list[str], column_count: int) -> bool:
    """Whether the row has too few cells to be part of the table, and no number."""
    filled = list(filter(None, cells))
    return len(filled) < column_count and not any(map(spelling.FLOAT.fullmatch, filled))


def _likeliest_split(splits: list[_Candidate], is_data: IsData) -> _Candidate:
    """Choose among the splits of one line, of which the one by spaces is the last.

    A comma may be a decimal mark, and a space part of a value, so they are the last resorts.
    """

    def rank(split: _Candidate) -> tuple[bool, int]:
        preference = f"\t;|,{split.delimiter}".index(split.delimiter)
        return len(split.cells) < 2, preference

    best, spaced = min(splits, key=rank), splits[-1]
    # Yet "1 2 3,5" is two ids and a cost with a decimal comma.
    is_wider = best.delimiter in ",\t" and len(spaced.cells) > len(best.cells)
    ends, costs = spaced.cells[:2], spaced.cells[2:3]
    if is_wider and all(spelling.FLOAT.fullmatch(cost.replace(",", ".")) for cost in costs):
        return spaced if is_data(spaced.cells) and "," not in "".join(ends) else best
    return best


def _read_rows(lines: Iterator[str], first_row: _Candidate) -> tuple[dict[str, Column], ItemNamer]:
    """The columns as text, and a function that names a row by its line."""
    rows = _split_lines(lines, first_row.delimiter)
    names = [f"column {index + 1}" for index in range(len(first_row.cells))]
    header: list[str] = []
    min_width = max(index for index, cell in enumerate(first_row.cells) if cell) + 1

    def repair_row(row: list[str], line_number: int) -> list[str] | None:
        """Skip a blank line or a comment, and pad or trim empty cells at a row's end."""
        if "".join(row).strip() in ("", "\x1a"):
            return None
        # Under a header, "#12" in a row of the right width is an id. "# 12" is still a comment.
        is_bare_list = not first_row.is_header or first_row.delimiter == SPACES
        may_be_comment = is_bare_list or len(row) != len(names) or " " in row[0][:3]
        if _is_comment(row[0] or "-") and may_be_comment:
            return None
        if len(row) < min_width or "".join(row[len(names) :]).strip():
            first = "header" if first_row.is_header else "first row"
            raise FormatError(
                f"line {line_number} has {len(row)} fields, and the {first} {min_width}"
            )
        return (row + [""] * len(names))[: len(names)]

    try:
        if first_row.is_header:
            header = [cell.strip() for cell in next(rows)]
            names = [spelling.unguarded(cell) or f"column {i + 1}" for i, cell in enumerate(header)]
        # A CSV reader counts the header's line itself, and the splitter by spaces does not.
        lines_before = first_row.skipped + (first_row.is_header and first_row.delimiter == SPACES)
        for name, count in Counter(names).items():
            if count > 1:
                raise FormatError(
                    f"line {first_row.skipped + 1}: two columns are named {show(name)}"
                )
        packed, line_numbers = pack_columns(
            rows, len(names), lines_before, getattr(rows, "line_num", 0), None, repair_row
        )
    except csv.Error as error:
        line = getattr(error, "line", first_row.skipped + 1)
        raise FormatError(f"line {line} is not sound CSV: {error}") from None
    columns = [Strings(*each, is_text=True) for each in packed]
    _refuse_second_header(columns, header, line_numbers)
    headings = header or [""] * len(names)
    # A delimiter at the end of each line makes a column with no name and no values. Drop that.
    kept = {
        name: Column(kinds.TEXT, column)
        for index, (name, column) in enumerate(zip(names, columns, strict=True))
        if headings[index] or len(column.data) or (not header and index < min_width)
    }
    return kept, lambda row: f"line {line_numbers[row]}"


def _refuse_second_header(
    columns: list[Strings], header: Sequence[str], line_numbers: Array
) -> None:
    """Files that were concatenated repeat their header, which must not become an edge."""
    if len(header) > 1:
        longest = max(range(len(header)), key=lambda index: len(header[index]))
        for row in columns[longest].rows_equal(header[longest].encode()).tolist():
            if [column[row] for column in columns] == header:
                raise FormatError(f"line {line_numbers[row]} repeats the header")


def _has_decimal_points(column: Column) -> bool:
    values = column.values
    assert isinstance(values, Strings)
    return bool(len(values.rows_with(b"."))) and cells.typed_column(values, ".").kind == kinds.FLOAT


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
            if not may_be_thousands:
                if not any(map(_has_decimal_points, table.columns.values())):
                    return ","
                break
    if doubtful is not None:
        name, row, cell = doubtful
        raise FormatError(f"{table.cell_namer(name)(row)}: {spelling.decimal_comma_error(cell)}")
    return None
