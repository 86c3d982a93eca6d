"""Edge lists without a header, whose columns only their order, or a comment, explains."""

from __future__ import annotations

import re

import numpy as np

from dgl.errors import FormatError, warn
from dgl.formats.edges.options import EdgeOptions
from dgl.formats.io import advice
from dgl.formats.tables import cells, names, spelling
from dgl.formats.tables.table import InputTable
from dgl.values import show

_UNIX_TIMES = 6e8, 2.2e9  # the seconds from 1989 to 2039
_KONECT_HEADER = re.compile(r"%\s*(a?sym|bip)\b(?:\s+(\w+))?")


def is_edge(row: list[str]) -> bool | None:
    """True if a first row is data, as it has a numeric cost or two numeric ids. Else None."""
    if is_placeholder_header(row):
        return None
    if len(row) > 2 and row[2].startswith("{"):
        raise FormatError(
            "the rows hold Python dictionaries; use dgl.from_networkx, or write_weighted_edgelist"
        )
    numbers = [spelling.is_number(cell) for cell in row[:3]]
    return numbers[2:] == [True] or numbers[:2] == [True, True] or None


def is_placeholder_header(row: list[str]) -> bool:
    """Whether it is how R names unnamed columns, or how pandas does beside its index."""
    has_index = row[0] in ("", "column 1")
    cells, numbers = row[has_index:], range(len(row) - has_index)
    forms = [[f"{prefix}{number + 1}" for number in numbers] for prefix in "VX"]
    return len(cells) > 1 and (cells in forms or (has_index and cells == list(map(str, numbers))))


def needs_header(first_row: list[str], row_count: int) -> bool:
    """Whether a list of source, target and cost that begins so may be taken for something else."""
    may_be_matrix = row_count == len(first_row) and spelling.is_number(first_row[0])
    return may_be_matrix or _may_be_header(first_row, row_count) or _is_time(first_row[2])


def _may_be_header(first_row: list[str], row_count: int) -> bool:
    """Whether a first row of integers may count the rows below it, or number the columns."""
    numbers = [spelling.integer_id(cell) for cell in first_row]
    return numbers == list(range(len(numbers))) or row_count - 1 in numbers[1:3]


def explain_columns(table: InputTable, options: EdgeOptions) -> None:
    """Set the table's default columns, and warn where they are a guess."""
    columns = list(table.columns)
    claimed = [options.source, options.target, options.downstream, *options.other_columns]
    has_third = len(columns) > 2 and columns[2] not in claimed and table.row_count
    if has_third and spelling.is_number(table.texts(columns[2])[0]):
        table.defaults["cost"] = columns[2]
    _follow_comment(table)
    if has_commented_header(table) or not table.row_count:
        return
    konect = next(filter(None, map(_KONECT_HEADER.match, table.comments)), None)
    if konect and konect[1] == "bip":
        warn(
            "the file says that it is bipartite, so each column counts its own nodes; an id that "
            "is in both columns was still taken for one node"
        )
    if options.source is None and not konect and len(columns) > 3:
        warn(
            f"no header names the {len(columns)} columns, so the first were taken for the source, "
            f"the target{' and the cost' if 'cost' in table.defaults else ''}"
            + advice.remedy("; name them, as in {}", "source", columns[0])
        )
    elif options.cost is None and "cost" in table.defaults and _are_times(table, columns[2]):
        warn(
            f"the costs are from {show(columns[2])}, which looks like Unix times"
            + advice.remedy("; with {} every edge costs 1", "cost", False)
        )


def has_commented_header(table: InputTable) -> bool:
    return bool(_commented_header(table))


def _commented_header(table: InputTable) -> list[str]:
    """The words of a comment that names each column, such as "# from to length"."""
    width = len(table.columns)
    for line in reversed(table.comments):
        words = [word for word in re.split(r"[\s,;|\0]+", line.lstrip("#%/")) if word]
        words = words[1:] if len(words) > width and words[0].endswith(":") else words
        ends = names.SOURCE_NAMES, names.TARGET_NAMES
        if len(words) == width and all(names.has_column(words, each) for each in ends):
            return words
    return []


def _follow_comment(table: InputTable) -> None:
    words, columns = _commented_header(table), list(table.columns)
    usual = {
        "source": names.SOURCE_NAMES,
        "target": names.TARGET_NAMES,
        "cost": (*names.COST_NAMES, names.LENGTH_NAMES, names.DURATION_NAMES),
        "directed": (names.DIRECTED_NAMES, names.ONE_WAY_NAMES),
    }
    for option, ranks in usual.items():
        if found := names.matching_columns(words, [name for rank in ranks for name in rank]):
            table.defaults[option] = columns[words.index(found[0])]
    if list(table.defaults.values()).count(table.defaults.get("cost", "")) > 1:
        del table.defaults["cost"]  # the third column has turned out to be something else


def _is_time(cell: str) -> bool:
    return _UNIX_TIMES[0] < (spelling.integer_id(cell) or 0) < _UNIX_TIMES[1]


def _are_times(table: InputTable, name: str) -> bool:
    if not _is_time(table.texts(name)[0]):
        return False
    values = table.numbers(name)
    return values is not None and bool(
        ((values > _UNIX_TIMES[0]) & (values < _UNIX_TIMES[1])).all()
    )


def warn_if_first_row_is_header(table: InputTable) -> None:
    """For a table whose first row was taken for data, without the user saying so."""
    if table.row_count < 2 or has_commented_header(table):
        return
    first_row = [table.texts(name)[0] for name in table.columns]
    if what := _other_meaning(table, first_row):
        warn(
            f"{table.name_of_row(0)} was taken for an edge from {first_row[0]} to {first_row[1]}, "
            f"but may be {what}"
            + advice.remedy("; say {} to skip it", "header", True)
            + advice.remedy(", or else {}", "header", False)
        )


def _other_meaning(table: InputTable, first_row: list[str]) -> str:
    """What else than an edge the first row may be. Most files need no look at their other rows."""
    numbers = [spelling.integer_id(cell) for cell in first_row]
    has_words = not any(map(spelling.is_number, first_row))
    if not (has_words or _may_be_header(first_row, table.row_count)):
        return ""
    rest = table.take(np.arange(1, table.row_count), list(table.columns)[:2])
    ends = [cells.integers(rest.texts(name)) for name in rest.columns]
    ids = None if None in ends else np.concatenate([each.values for each in ends if each])
    if has_words:
        return "" if ids is None else "a header, since all other ids are numbers"
    if numbers == list(range(len(numbers))):
        # pandas writes such a header where its columns have no names.
        is_stranger = ids is None or (len(numbers) > 2 and 0 not in ids)
        return "a header that numbers the columns" if is_stranger else ""
    node_count = numbers[0]
    if node_count is None or (numbers[1] != rest.row_count and numbers[1] != node_count):
        return ""
    fits = ids is None or ids.max() <= node_count or len(np.unique(ids)) == node_count
    return "the numbers of nodes and edges" if fits else ""
