"""The graph of a table that has no lines."""

from __future__ import annotations

from dataclasses import replace

from dgl.errors import InputError
from dgl.flat.contents import Contents
from dgl.formats.edges import ends, matrices, rows, unnamed
from dgl.formats.edges.edge_list import EdgeList, NodeIds
from dgl.formats.edges.nodes import OpenTable, read_node_table, warn_of_unlisted_nodes
from dgl.formats.edges.options import EdgeOptions
from dgl.formats.tables import names, spelling
from dgl.formats.tables.first_row import Expected
from dgl.formats.tables.table import InputTable, names_to_try
from dgl.metadata import NO_METADATA
from dgl.spatial.geometry import CRS
from dgl.spatial.systems import crs_text


def expected_edges(options: EdgeOptions) -> Expected:
    """What to look for in the first rows of a text file or a sheet."""
    if options.downstream:
        reach = names_to_try(options.source or options.id or None, names.REACH_NAMES)
        return Expected({"source": reach, "downstream": [[options.downstream]]}, unnamed.is_edge)
    columns = {
        "source": names_to_try(options.source or None, names.SOURCE_NAMES),
        "target": names_to_try(options.target or None, names.TARGET_NAMES),
    }
    if options.source or options.target:
        return Expected(columns, unnamed.is_edge)

    def is_other_header(row: list[str]) -> bool:
        has_lines = names.has_column(row, names.GEOMETRY_NAMES)
        return (
            has_lines or ends.reach_columns(row) is not None or unnamed.is_placeholder_header(row)
        )

    return Expected(columns, unnamed.is_edge, is_other_header, matrices.labels_matrix)


def recognise_own(table: InputTable) -> None:
    """A table that begins as ours do has its ends and costs there, whatever columns follow."""
    if tuple(table.columns)[:4] == names.OWN_COLUMNS:
        table.defaults = {name: name for name in names.OWN_COLUMNS[1:]}


def build(
    table: InputTable,
    open_nodes: OpenTable | None,
    options: EdgeOptions,
    header: bool | None = None,
    is_matrix: bool = False,
) -> Contents:
    """The graph of a table, which this uses up. `header` is the option of a text file."""
    if options.joins_by_position:
        raise InputError("the table has no column of lines, which could be joined where they meet")
    has_usual_ends = expected_edges(options).is_in(list(table.columns))
    may_be_matrix = not (has_usual_ends or options.source or options.target or options.downstream)
    all_nodes: NodeIds | None = None
    if is_matrix or (
        may_be_matrix and not unnamed.has_commented_header(table) and matrices.is_matrix(table)
    ):
        edges, all_nodes = matrices.as_edges(table, options)
    else:
        edges = _listed_edges(table, options, header)
    if open_nodes is None:
        contents = edges.build(options.version, all_nodes)
    else:
        listed = read_node_table(
            open_nodes, options, edges.sources if all_nodes is None else all_nodes
        )
        contents = edges.build(options.version, listed.ids, listed.attrs)
        warn_of_unlisted_nodes(contents, listed)
    if options.crs is None:
        return contents
    return replace(contents, metadata=NO_METADATA.with_texts({CRS: crs_text(options.crs)}))


def _listed_edges(table: InputTable, options: EdgeOptions, header: bool | None) -> EdgeList:
    has_placeholders = table.has_header and unnamed.is_placeholder_header(
        list(table.columns) or [""]
    )
    if has_placeholders and not (options.source or options.target):
        table.columns.pop("column 1", None)  # the row numbers
        table.defaults = {}
    if has_placeholders or not table.has_header or all(map(_is_no_name, table.columns)):
        if "source" not in table.defaults:  # a data frame whose columns are only numbered
            table.defaults = dict(zip(("source", "target"), table.columns, strict=False))
        unnamed.explain_columns(table, options)
        if header is None and not table.has_header:
            unnamed.warn_if_first_row_is_header(table)
    elif header is None and "cost" not in table.defaults:
        # The header was taken for a matrix's, so the columns' order says nothing.
        table.defaults = {}
    columns = ends.find_end_columns(table, options) or ends.require_end_columns(table, options)
    node_ids = ends.read_ends(table, columns, options)
    if not columns.are_reaches:  # free the text of the ids before other columns are read
        for name in {columns.source, columns.target} - {*options.other_columns}:
            del table.columns[name]
    return rows.as_edges(table, columns, node_ids, options)


def _is_no_name(column: str) -> bool:
    return spelling.is_number(column.removeprefix("column "))
