"""Finding a text table's delimiter, and its header or else its first row, in its first lines."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

from dgl.errors import FormatError
from dgl.formats.io import advice
from dgl.formats.tables import spelling
from dgl.formats.tables.names import RankedNames, has_column
from dgl.formats.tables.splitting import DELIMITERS, SPACES, is_comment, split_line
from dgl.formats.tables.table import no_column_error


class Expected(NamedTuple):
    """What a reader looks for in a table."""

    columns: Mapping[str, RankedNames]  # for each option that needs a column, its names
    # Says of a first row that it is data (True) or a header (False), or that it cannot tell (None).
    is_data: Callable[[list[str]], bool | None] = lambda row: None
    # Whether a row is the header of another kind of table that will do.
    is_other_header: Callable[[list[str]], bool] = lambda row: False
    # Whether the first of these rows, the table's first, labels the columns of a matrix.
    labels_matrix: Callable[[Sequence[list[str]]], bool] = lambda rows: False

    def is_in(self, cells: list[str]) -> bool:
        """Whether the cells name a column for each option."""
        return all(has_column(cells, names) for names in self.columns.values())


class Candidate(NamedTuple):
    """A line as one delimiter splits it, which may be the table's header or first row."""

    skipped: int  # lines above it
    delimiter: str
    cells: list[str]
    is_header: bool = True


def find_first_row(
    head: list[str], expected: Expected, delimiter: str | None, header: bool | None
) -> Candidate:
    """The header is the first row that has the expected columns. Else `is_data` judges."""
    wanted, is_data = expected.columns, expected.is_data
    splits_by_line = _candidates_by_line(head, delimiter or DELIMITERS + SPACES)
    if not splits_by_line:
        raise FormatError("the file is empty")
    # The last line is the one that is surest to be data.
    delimiter = _likeliest_split(splits_by_line[-1], expected).delimiter
    candidates = [
        candidate
        for splits in splits_by_line
        for candidate in splits
        if candidate.delimiter != SPACES or delimiter == SPACES
    ]
    if header is not False:
        for is_header in (expected.is_in, expected.is_other_header):
            for candidate in filter(lambda each: is_header(each.cells), candidates):
                # A row of data can look like a header: nodes may be called u and v.
                may_be_data = is_data(candidate.cells) or _follows_like_row(candidate, candidates)
                if header or not may_be_data:
                    return _with_corner(candidate, candidates, head)

    rows = [candidate for candidate in candidates if candidate.delimiter == delimiter]
    first = next((row for row in rows if not _is_title(row.cells, len(wanted))), rows[0])
    rows = rows[rows.index(first) :]
    if header is not False and expected.labels_matrix([row.cells for row in rows]):
        # R leaves out the corner, above the rows' labels.
        corner = [""] * (len(rows[-1].cells) > len(first.cells))
        return first._replace(cells=corner + first.cells)
    first_is_data = is_data(first.cells) if header is None else not header
    is_pair_list = delimiter == SPACES and len(wanted) == len(first.cells) > 1 and len(rows) > 1
    if first_is_data is None and is_pair_list:
        first_is_data = True  # lists of bare "source target" lines have no header
    if first_is_data is not None and len(first.cells) >= len(wanted):
        return first._replace(is_header=not first_is_data)

    # The header is as wide as any row, but for an empty corner.
    width = max(len(list(filter(None, candidate.cells))) for candidate in candidates)
    likeliest = next(
        each for each in candidates if len(list(filter(None, each.cells[1:]))) >= width - 1
    )
    widest = list(filter(None, likeliest.cells))
    unmatched = (option for option, names in wanted.items() if not has_column(widest, names))
    option = next(unmatched, next(iter(wanted)))
    error = no_column_error(wanted[option], widest, option)
    remedy = advice.remedy("; if that row is no header, say {}", "header", False)
    if not likeliest.cells[0] and "source" in wanted:
        remedy = advice.remedy("; if it labels an adjacency matrix, say {}", "format", "matrix")
    raise FormatError(f"{error}{remedy}")


def leading_counts(head: list[str], delimiter: str | None) -> dict[int, list[int]]:
    """The lines of integers above the first row, which are narrower than it, by their index.

    Many programs begin an edge list with the numbers of its nodes and edges.
    """
    splits_by_line = _candidates_by_line(head, delimiter or DELIMITERS + SPACES)
    if len(splits_by_line) < 2:
        return {}
    last = max(splits_by_line[-1], key=lambda split: len(split.cells))
    width, counts = len(list(filter(None, last.cells))), {}
    for splits in splits_by_line[:2]:
        cells = list(filter(None, max(splits, key=lambda split: len(split.cells)).cells))
        if len(cells) >= min(width, 3) or not all(
            cell.isascii() and cell.isdigit() and len(cell) < 19 for cell in cells
        ):
            break
        counts[splits[0].skipped] = list(map(int, cells))
    return counts


def _with_corner(header: Candidate, candidates: list[Candidate], head: list[str]) -> Candidate:
    """R writes a quoted name before each row, and no heading above those."""
    below = [
        row
        for row in candidates
        if row.delimiter == header.delimiter and row.skipped > header.skipped
    ]
    has_names = (head[row.skipped].startswith('"') and row.cells[-1] for row in below)
    is_wider = {len(row.cells) for row in below} == {len(header.cells) + 1}
    return header._replace(cells=["", *header.cells]) if is_wider and all(has_names) else header


def _candidates_by_line(head: list[str], delimiters: str) -> list[list[Candidate]]:
    """For each line that has content, its split by each of the delimiters."""
    splits_by_line = []
    for index, line in enumerate(head):
        # In "#,from,to", the "#" heads a column of row numbers and starts no comment.
        is_remark = is_comment(line) and line[1:2] not in (*DELIMITERS, *delimiters.strip(SPACES))
        if is_remark or line.startswith("sep="):
            continue
        splits = [Candidate(index, each, split_line(line, each)) for each in delimiters]
        if all(any(split.cells) for split in splits):
            splits_by_line.append(splits)
    return splits_by_line


def _follows_like_row(row: Candidate, candidates: list[Candidate]) -> bool:
    """Whether the row is split by spaces, and an earlier line has as many words."""
    if row.delimiter != SPACES:
        return False
    spaced = (each for each in candidates if each.delimiter == SPACES)
    return next(each for each in spaced if len(each.cells) == len(row.cells)) != row


def _is_title(cells: list[str], column_count: int) -> bool:
    """Whether the row has too few cells to be part of the table, and no number."""
    filled = list(filter(None, cells))
    return len(filled) < column_count and not any(map(spelling.FLOAT.fullmatch, filled))


def _likeliest_split(splits: list[Candidate], expected: Expected) -> Candidate:
    """Choose among the splits of one line, of which the one by spaces is the last.

    A comma may be a decimal mark, and a space part of a value, so they are the last resorts.
    """

    def rank(split: Candidate) -> tuple[bool, int]:
        preference = f"\t;|,{split.delimiter}".index(split.delimiter)
        return len(split.cells) < 2, preference

    best, spaced = min(splits, key=rank), splits[-1]
    # Yet "1 2 3,5" is two ids and a cost with a decimal comma.
    is_wider = best.delimiter in ",\t" and len(spaced.cells) > len(best.cells)
    ends, costs = spaced.cells[:2], spaced.cells[2:3]
    if is_wider and all(map(spelling.is_number, costs)):
        return spaced if expected.is_data(spaced.cells) and "," not in "".join(ends) else best
    return best
