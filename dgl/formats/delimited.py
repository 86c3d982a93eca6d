"""Edge lists and adjacency matrices as CSV, as TSV, between spaces, or in a workbook."""

from __future__ import annotations

from typing import Any

from dgl.flat.contents import Contents
from dgl.formats import tabular
from dgl.formats.edges import matrices, plain, unnamed
from dgl.formats.edges.options import EdgeOptions
from dgl.formats.io import files, text
from dgl.formats.io.source import Source
from dgl.formats.tables import any_table, csv_rows, sheets, spelling
from dgl.formats.tables.csv_rows import Dialect
from dgl.formats.tables.first_row import Expected
from dgl.formats.tables.splitting import DELIMITERS, SPACES, split_line


def recognise(preview: list[str]) -> bool:
    """Whether it could be a table. That is weak evidence, and asked for last."""
    first = [line for line in preview if not line.startswith(spelling.COMMENTS)][:3]
    joined = "".join(first)
    widths = [len(line.split()) for line in first]
    # The numbers of nodes and edges may stand above the rows.
    has_counts = len(first) == 3 and all(map(str.isdigit, first[0].split())) and widths[2] > 1
    return joined.replace("\t", "").isprintable() and (
        any(mark in joined for mark in DELIMITERS)
        or ({*widths} == {2} and len(first) > 1)
        or ((len({*widths}) == 1 or has_counts) and unnamed.is_edge(first[-1].split()) is True)
        or (len(first) > 1 and matrices.labels_matrix([line.split() for line in preview[:20]]))
        or (
            len(first) > 1
            and plain.expected_edges(EdgeOptions()).is_in(split_line(first[0], SPACES))
        )
    )


def read(
    file: Source,
    *,
    nodes: files.File | None = None,
    encoding: str | None = None,
    delimiter: str | None = None,
    decimal: str | None = None,
    header: bool | None = None,
    **table_options: Any,
) -> Contents:
    """docs/tables.md gives the meaning and the default of each option."""
    options, dialect = (
        EdgeOptions(**table_options).checked(),
        Dialect(encoding, delimiter, decimal, header),
    )
    dialect.check()
    lines = text.lines(file, encoding, "guess")
    table = csv_rows.read_lines(lines, plain.expected_edges(options), dialect)
    open_nodes = tabular.nodes_in(nodes, options, dialect._replace(header=header or None))
    return tabular.from_input_table(table, open_nodes, options, header)


def read_workbook(
    file: Source,
    *,
    sheet: str | None = None,
    nodes: files.File | None = None,
    decimal: str | None = None,
    header: bool | None = None,
    **table_options: Any,
) -> Contents:
    options, dialect = (
        EdgeOptions(**table_options).checked(),
        Dialect(None, None, decimal, header, sheet),
    )
    dialect.check()
    table = sheets.read_sheet(file, plain.expected_edges(options), dialect)
    open_nodes = tabular.nodes_in(nodes, options, Dialect(decimal=decimal))
    return tabular.from_input_table(table, open_nodes, options, header)


def read_matrix(
    file: Source,
    *,
    directed: bool | None = None,
    nodes: files.File | None = None,
    node_id: str | None = None,
    text_ids: bool = False,
    version: int | None = None,
    encoding: str | None = None,
    delimiter: str | None = None,
    decimal: str | None = None,
    header: bool | None = None,
    sheet: str | None = None,
) -> Contents:
    """A table in any format as an adjacency matrix, whatever it looks like."""
    options = EdgeOptions(directed=directed, node_id=node_id, text_ids=text_ids, version=version)
    options = options.checked()
    expected = Expected(
        {"matrix": [[]]},
        is_data=lambda row: bool(row[0]) and all(map(matrices.is_entry, row[1:])),
        labels_matrix=matrices.labels_matrix,
    )
    dialect = Dialect(encoding, delimiter, decimal, header, sheet)
    table = any_table.read_table(file, expected, dialect)
    return tabular.from_input_table(
        table, tabular.nodes_in(nodes, options), options, is_matrix=True
    )
