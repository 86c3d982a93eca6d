"""Adjacency matrices, in which the entry in row a and column b is the cost from a to b."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from dgl import kinds
from dgl.errors import FormatError, warn
from dgl.flat.building.inputs import exact_floats
from dgl.flat.columns import Column
from dgl.formats.edges.costs import costs_where
from dgl.formats.edges.edge_list import EdgeList, NodeIds, end_numbers, joined_ids
from dgl.formats.edges.options import EdgeOptions, checked_direction
from dgl.formats.edges.report import log_reading
from dgl.formats.edges.unnamed import is_placeholder_header
from dgl.formats.io import advice
from dgl.formats.tables import spelling
from dgl.formats.tables.table import InputTable
from dgl.values import Array

_NO_EDGE = ("-", "\N{EM DASH}", "x", "X", "\N{INFINITY}")
_R_LABEL = re.compile(r"[VX]([0-9]+)")  # what R makes of a column that has no name, or a number


def is_entry(cell: str) -> bool:
    is_mark = cell in spelling.MISSING_IDS or cell in _NO_EDGE
    return is_mark or spelling.is_number(cell) or cell.lower() in spelling.BOOLS


def _label(cell: str) -> str:
    number = spelling.integer_id(cell)
    return cell if number is None else str(number)


def labels_matrix(rows: Sequence[list[str]]) -> bool:
    """Whether the first of these rows, a table's first, has the labels of a matrix's columns."""
    header, *body = rows
    if not body or len(header) < 2 or not all(map(is_entry, body[0][1:])):
        return False
    has_corner = len(header) == len(body[-1])
    if has_corner and spelling.is_number(header[0]):  # unless pandas has numbered the columns
        is_square = len(body) == len(header) or len(header) > len(body) > 9
        is_numbered = header == list(map(str, range(len(header))))
        return is_numbered and is_square and len(body) > 3 and _begins_empty_diagonal(body)
    if has_corner and all(map(is_entry, body[0])) and len(header) > 2 and all(header):
        is_square = len(body) == len(header) or len(header) > len(body) > 3
        if is_square and not any(map(is_entry, header)) and _begins_empty_diagonal(body):
            return True  # only the columns are labelled
    labels = [_label(cell) for cell in (header[1:] if has_corner else header) if cell]
    row_labels = [_label(row[0]) for row in body]
    is_labelled = {*row_labels} <= {*labels} or {*row_labels} <= {*_without_r_prefix(labels)}
    return is_labelled and len({*row_labels}) == len(row_labels) >= min(len(labels), 4) > 1


def _begins_empty_diagonal(rows: Sequence[list[str]]) -> bool:
    return all(_is_zero(row[index]) for index, row in enumerate(rows) if index < len(row))


def _is_zero(cell: str) -> bool:
    return (
        is_entry(cell)
        and cell.lower() != "true"
        and not (spelling.is_number(cell) and float(cell.replace(",", ".")))
    )


def _without_r_prefix(labels: list[str]) -> list[str]:
    return [found[1] if (found := _R_LABEL.fullmatch(label)) else label for label in labels]


def is_matrix(table: InputTable) -> bool:
    """For a table without the usual columns, where no option says how to read it."""
    names, count = list(table.columns), table.row_count
    if table.has_header:
        if len(names) == count + 1 and count > 1:
            rows = {*map(_label, table.texts(names[0]).tolist())}
            labels = [*map(_label, names[1:])]
            if rows not in ({*labels}, {*_without_r_prefix(labels)}):
                return False
            labelled = replace(table, columns={name: table.columns[name] for name in names[1:]})
            if count > 3 or not is_placeholder_header(names) or _has_empty_diagonal(labelled):
                return True
            warn(
                "the rows were taken for edges, but may be an adjacency matrix"
                + advice.remedy("; say {} if it is one", "format", "matrix")
            )
            return False
        return len(names) == count > 2 and _has_empty_diagonal(table)
    if len(names) != count or count < 2:
        return False
    as_matrix = advice.remedy("; say {} if it is one", "format", "matrix")
    as_list = advice.remedy("; say {} if it is a list of edges", "source", names[0])
    if not _has_empty_diagonal(table):
        entries = [table.numbers(name) for name in names]
        if count > 2 and all(each is not None for each in entries):
            square = np.array(entries)
            if count > 5 or (count > 3 and np.array_equal(square, square.T, equal_nan=True)):
                raise FormatError(
                    f"the {count} rows of {count} numbers may be an adjacency matrix{as_matrix}"
                    + as_list
                )
            if count == 3 and (np.array_equal(square, square.T) or np.isin(square, (0, 1)).all()):
                warn(f"the rows were taken for edges, but may be an adjacency matrix{as_matrix}")
        return False
    if count == 2:
        if {*table.texts(names[0]).tolist(), *table.texts(names[1]).tolist()} - {"0", "1"}:
            warn(f"the rows were taken for edges, but may be an adjacency matrix{as_matrix}")
        return False
    if count == 3:
        warn(f"the 3 rows of 3 numbers were taken for an adjacency matrix{as_list}")
    return True


def _has_empty_diagonal(table: InputTable) -> bool:
    cells = (column.get(row) for row, column in enumerate(table.columns.values()))
    return all(cell is None or _is_zero(str(cell)) or str(cell).lower() == "inf" for cell in cells)


def as_edges(table: InputTable, options: EdgeOptions) -> tuple[EdgeList, NodeIds]:
    """The edges, and all nodes. Without labels, they count from 0. This uses up the table."""
    directed = checked_direction(options.directed)
    log_reading(format="matrix")
    row_ids, column_ids = _labels(table, options)
    diagonal = _row_of(row_ids, column_ids)
    rows, columns, costs, has_gaps = _entries(table, diagonal)
    sources, targets = row_ids.take(rows), column_ids.take(columns)
    tails, heads = end_numbers(row_ids, column_ids)
    tails, heads, all_numbers = tails[rows], heads[columns], np.r_[tails, heads]
    # A zero is no edge, unless the matrix mostly has another mark for that.
    is_edge = (costs != 0) | (has_gaps & (tails != heads) & ~_is_triangle(rows, columns))
    if free_count := np.count_nonzero(is_edge & (costs == 0)):
        warn(
            f"{free_count:,} zeros in the matrix were taken for edges that cost nothing, since it "
            "marks the lack of an edge in another way; empty those cells if they are no edges"
        )
    edges = EdgeList(sources, targets, costs)
    kept = np.flatnonzero(is_edge)
    is_symmetric = _is_symmetric(tails[kept], heads[kept], costs[kept])
    if is_symmetric and directed is not True and options.version in (None, 3):
        kept, directed = kept[rows[kept] <= diagonal[columns[kept]]], False
    elif directed is None and options.version != 3:
        directed = _judge_triangle(rows, columns, is_edge, len(row_ids), len(column_ids))
    edges.select(kept, np.zeros(len(kept), bool))
    edges.ids, edges.one_way = None, np.full(len(kept), bool(directed))
    if options.cost is False:
        edges.costs = np.ones(len(kept), int)
    first_of_each = np.unique(all_numbers, return_index=True)[1]
    return edges, joined_ids(row_ids, column_ids).take(first_of_each)


def _labels(table: InputTable, options: EdgeOptions) -> tuple[NodeIds, NodeIds]:
    """The ids of the rows and of the columns. A column of the rows' labels is taken out."""
    names, count = list(table.columns), table.row_count
    has_row_labels = len(names) != count or (bool(count) and table.numbers(names[0]) is None)
    if not table.has_header and (has_row_labels and len(names) != count + 1):
        raise FormatError(f"the matrix has {count:,} rows and {len(names):,} columns")
    if not table.has_header and not has_row_labels:
        return np.arange(count), np.arange(count)
    has_row_labels |= table.has_header and names[0] == "column 1"
    column_labels = names[has_row_labels:]
    row_labels = table.texts(names[0]).tolist() if has_row_labels else column_labels
    if not table.has_header:
        column_labels = row_labels
    elif {*map(_label, row_labels)} == {*_without_r_prefix(column_labels)}:
        column_labels = _without_r_prefix(column_labels)
    if has_row_labels:
        del table.columns[names[0]]
    texts = Column.from_fitted(kinds.TEXT, [*row_labels, *column_labels])
    labels = InputTable(
        {"label": texts},
        lambda row: table.name_of_row(row) if row < count else "the header",
        is_raw=True,
    )
    (ids,) = labels.node_ids(["label"], options.text_ids or None)
    row_ids = ids.take(np.arange(count))
    labels.refuse_repeats("label", row_ids)
    return row_ids, ids.take(np.arange(count, len(ids)))


def _entries(table: InputTable, diagonal: Array) -> tuple[Array, Array, Array, bool]:
    """The row, column and value of each finite entry, by rows, and whether gaps outnumber zeros.

    Zeros are left out unless they do, so that a sparse matrix takes little memory.
    `diagonal` has each column's own row.
    """
    absent = {}
    for name, column in table.columns.items():
        absent[name] = table.blanks(name)
        if column.kind == kinds.TEXT:
            for mark in _NO_EDGE:
                absent[name][table.texts(name).rows_equal(mark.encode())] = True
    values = []
    for name in list(table.columns):
        first = table.columns[name].get(0) if table.row_count else None
        if str(first).lower() in spelling.BOOLS:
            row_cells, cells = table.distinct(name)
            words = [
                str(int(spelling.BOOLS[c.lower()])) if c.lower() in spelling.BOOLS else c
                for c in cells
            ]
            table.columns[name] = Column.from_fitted(kinds.TEXT, words).take(row_cells)
        values.append(costs_where(table, name, ~absent[name], 0))
        absent[name] |= values[-1] == np.inf
        del table.columns[name]
    gap_count = zero_count = 0  # off the diagonal
    for each, is_absent, own_row in zip(values, absent.values(), diagonal, strict=True):
        gap_count += int(np.delete(is_absent, slice(own_row, own_row + 1)).sum())
        zero_count += int(np.delete((each == 0) & ~is_absent, slice(own_row, own_row + 1)).sum())
    has_gaps = gap_count > zero_count
    rows = [
        np.flatnonzero(~is_absent & ((each != 0) | has_gaps))
        for each, is_absent in zip(values, absent.values(), strict=True)
    ]
    parts = [each[found] for each, found in zip(values, rows, strict=True)]
    if any(part.dtype.kind == "f" and len(part) for part in parts):
        parts = [exact_floats(part) if part.dtype.kind == "i" else part for part in parts]
    parts = [part for part in parts if len(part)] or [np.zeros(0, int)]
    columns = np.repeat(np.arange(len(rows)), list(map(len, rows)))
    all_rows = np.concatenate([np.zeros(0, int), *rows])
    order = np.argsort(all_rows, kind="stable")
    return all_rows[order], columns[order], np.concatenate(parts)[order], bool(has_gaps)


def _row_of(row_ids: NodeIds, column_ids: NodeIds) -> Array:
    """For each column, the row that has its label, or else one past the last."""
    row_numbers, column_numbers = end_numbers(row_ids, column_ids)
    rows = np.full(len(row_numbers) + len(column_numbers), len(row_numbers))
    rows[row_numbers] = np.arange(len(row_numbers))
    found: Array = rows[column_numbers]
    return found


def _is_symmetric(tails: Array, heads: Array, costs: Array) -> bool:
    there, back = np.lexsort((heads, tails)), np.lexsort((tails, heads))
    pairs = (tails[there], heads[back]), (heads[there], tails[back]), (costs[there], costs[back])
    return all(np.array_equal(*pair) for pair in pairs)


def _is_triangle(rows: Array, columns: Array) -> np.bool_:
    return (rows <= columns).all() | (rows >= columns).all()


def _judge_triangle(
    rows: Array, columns: Array, is_edge: Array, row_count: int, column_count: int
) -> bool:
    """Whether the edges are one-way. Half of a table of distances is often left blank."""
    half = row_count * (row_count - 1) // 2
    is_square = row_count == column_count > 2
    if not (is_square and is_edge.any() and _is_triangle(rows[is_edge], columns[is_edge])):
        return True
    is_full_half = bool(np.count_nonzero(is_edge & (rows != columns)) == half)
    taken, other = ("two-way", "one-way") if is_full_half else ("one-way", "two-way")
    warn(
        "the matrix has entries on one side of its diagonal only, and each was taken for a "
        f"{taken} edge" + advice.remedy(f"; say {{}} if they are {other}", "directed", is_full_half)
    )
    return not is_full_half
