"""Reading edge lists as CSV, as TSV or between spaces, with an optional table of nodes."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager

from dgl.errors import FormatError
from dgl.flat.contents import Contents
from dgl.formats.io import files
from dgl.formats.io.source import Source
from dgl.formats.tables import edge_table, spelling
from dgl.formats.tables.csv_rows import DELIMITERS, Dialect, read_table
from dgl.formats.tables.table import (
    NODE_ID_NAMES,
    SOURCE_NAMES,
    TARGET_NAMES,
    InputTable,
    names_to_try,
)


def recognise(preview: list[str]) -> bool:
    """Whether it could be a table. That is weak evidence, and asked for last."""
    first = [line for line in preview if not line.startswith(spelling.COMMENTS)][:3]
    joined = "".join(first)
    widths = {len(line.split()) for line in first}
    return joined.replace("\t", "").isprintable() and (
        any(mark in joined for mark in DELIMITERS)
        or (widths == {2} and len(first) > 1)
        or (len(widths) == 1 and _is_edge(first[-1].split()) is True)
    )


def _is_number(cell: str) -> bool:
    return spelling.FLOAT.fullmatch(cell.replace(",", ".")) is not None


def _is_edge(row: list[str]) -> bool | None:
    """True if a first row is data, as it has a numeric cost or two numeric ids. Else None."""
    if len(row) > 2 and row[2].startswith("{"):
        raise FormatError(
            "the rows hold Python dictionaries; use dgl.from_networkx, or write_weighted_edgelist"
        )
    numbers = [_is_number(cell) for cell in row[:3]]
    return numbers[2:] == [True] or numbers[:2] == [True, True] or None


def _is_node(row: list[str]) -> bool | None:
    """True if the first row of a table of nodes is data, as it starts with a number. Else None."""
    return True if _is_number(row[0]) else None


def read(
    file: Source,
    *,
    source: str | None = None,
    target: str | None = None,
    cost: str | None = None,
    back_cost: str | bool | None = None,
    id: str | None = None,
    directed: str | None = None,
    nodes: files.File | None = None,
    node_id: str | None = None,
    text_ids: bool = False,
    version: int | None = None,
    encoding: str | None = None,
    delimiter: str | None = None,
    decimal: str | None = None,
    header: bool | None = None,
) -> Contents:
    """docs/tables.md gives the meaning and the default of each option."""
    dialect = Dialect(encoding, delimiter, decimal, header)
    ends = {
        "source": names_to_try(source, SOURCE_NAMES),
        "target": names_to_try(target, TARGET_NAMES),
    }
    table = read_table(file, ends, dialect, _is_edge)
    # Without a header, a third column of numbers is the cost, unless an option claims it.
    if "column 3" in table.columns and "column 1" in table.columns and cost is None:
        third = table.columns["column 3"]
        is_numeric = len(third) > 0 and _is_number(third.get(0))
        if is_numeric and "column 3" not in (source, target, back_cost, id, directed):
            table.defaults["cost"] = "column 3"

    @contextmanager
    def open_nodes() -> Iterator[InputTable]:
        assert nodes is not None
        with files.reading(nodes) as node_source:
            names = {"node_id": names_to_try(node_id, NODE_ID_NAMES)}
            yield read_table(node_source, names, dialect._replace(header=header or None), _is_node)

    options = source, target, cost, back_cost, id, directed, node_id, text_ids, version
    return edge_table.build(
        table, None if nodes is None else open_nodes, edge_table.EdgeTableOptions(*options)
    )
