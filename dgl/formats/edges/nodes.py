"""A table of nodes, to go with one of edges."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import AbstractContextManager
from typing import NamedTuple

import numpy as np

from dgl import kinds
from dgl.errors import warn
from dgl.flat.columns import Column
from dgl.flat.contents import Contents
from dgl.flat.strings import Strings
from dgl.formats.edges.edge_list import NodeIds
from dgl.formats.edges.options import EdgeOptions
from dgl.formats.tables import spelling
from dgl.formats.tables.first_row import Expected
from dgl.formats.tables.names import NODE_ID_NAMES
from dgl.formats.tables.table import InputTable, names_to_try
from dgl.spatial import geometry
from dgl.values import show

# Opens the table of nodes. An error that is raised while it is open gets that file's name.
OpenTable = Callable[[], AbstractContextManager[InputTable]]


class NodeList(NamedTuple):
    """The nodes that a table lists."""

    ids: NodeIds
    attrs: dict[str, Column]


def expected_nodes(options: EdgeOptions) -> Expected:
    """A first row that starts with a number is data."""
    columns = {"node_id": names_to_try(options.node_id, NODE_ID_NAMES)}
    return Expected(columns, lambda row: spelling.is_number(row[0]) or None)


def read_node_table(open_nodes: OpenTable, options: EdgeOptions, ends: NodeIds | None) -> NodeList:
    """Its ids are of the type that the edges' `ends` have."""
    has_ends = ends is not None and len(ends) > 0
    as_text = isinstance(ends, Strings) if has_ends else options.text_ids or None
    with open_nodes() as table:
        id_column = table.require("node_id", options.node_id, NODE_ID_NAMES)
        (ids,) = table.node_ids([id_column], as_text)
        table.refuse_repeats(id_column, ids)
        attrs = table.attributes(without=[id_column])
        for name in geometry.point_names(attrs) or ():
            attrs[name] = _coordinates(table, name, attrs[name])
    return NodeList(ids, attrs)


def _coordinates(table: InputTable, name: str, column: Column) -> Column:
    """The column as numbers, though some cells be spoilt, with a warning that names the first."""
    if isinstance(column.values, Strings) and column.kind == kinds.TEXT:
        row_cells, cells = column.values.distinct()
        numbers = np.array([_as_degrees(cell) for cell in cells], float)[row_cells]
        if np.isnan(numbers).all():  # not coordinates at all, or in a notation that we lack
            return column
        converted = Column.of(kinds.FLOAT, numbers, np.isnan(numbers))
    elif column.kind.kind in "iuf":
        converted = column
    else:
        return column
    is_missing = converted.gaps() | ~np.isfinite(np.asarray(converted.values))
    if is_missing.any():
        row = int(is_missing.argmax())
        found = "is empty" if column.get(row) is None else f"has {show(column.get(row))}"
        warn(
            f"in the table of nodes, {table.cell_namer(name)(row)} {found}; "
            f"{is_missing.sum():,} nodes have no such coordinate, so no point snaps to an edge "
            "that has only them to place it"
        )
    return converted


def _as_degrees(cell: str) -> float:
    """A coordinate has no thousands separator, so a comma in it is a decimal mark."""
    spelt = cell.strip().replace("\N{MINUS SIGN}", "-")
    return float(spelt.replace(",", ".")) if spelling.is_number(spelt) else np.nan


def warn_of_unlisted_nodes(contents: Contents, listed: NodeList) -> None:
    """Nodes that the table of coordinates lacks would drop out of snapping in silence."""
    ids = contents.topology.nodes
    has_lines = geometry.GEOMETRY in contents.edges.columns
    if ids.count > len(listed.ids) and geometry.point_columns(contents) and not has_lines:
        is_unlisted = np.ones(ids.count, bool)
        is_unlisted[ids.find_all(listed.ids.tolist())] = False
        warn(
            f"{is_unlisted.sum():,} nodes, such as {show(ids.at(int(is_unlisted.argmax())))}, are "
            "not in the table of nodes, so they have no coordinates"
        )
