"""The small tables that commands take: of nodes, of points and of turns."""

from __future__ import annotations

import math
from collections.abc import Sequence

from dgl.errors import FormatError
from dgl.flat.graph import FlatGraph
from dgl.formats.io import files, text
from dgl.formats.tables import spelling
from dgl.formats.tables.csv_rows import Dialect, has_header, read_table
from dgl.formats.tables.table import NODE_ID_NAMES, names_to_try
from dgl.storage import storage_of
from dgl.values import NodeId, show


def read_nodes(file: files.File, graph: FlatGraph, column: str | None) -> list[NodeId]:
    """The ids, in the file's order. Each must be in the graph."""

    is_text = storage_of(graph).topology.nodes.is_text

    def is_data(row: list[str]) -> bool | None:
        if column is not None or len(row) > 1:
            return None
        return row[0] in graph or spelling.integer_id(row[0]) is not None

    with files.reading(file) as source:
        table = read_table(
            source, {"node_id": names_to_try(column, NODE_ID_NAMES)}, Dialect(), is_data
        )
        (ids,) = table.node_ids([table.require("node_id", column, NODE_ID_NAMES)], as_text=True)
        nodes: list[NodeId] = ids.tolist()
        if not is_text:
            nodes = [
                cell if (number := spelling.integer_id(str(cell))) is None else number
                for cell in nodes
            ]
        for row in (storage_of(graph).topology.nodes.find_all(nodes) < 0).nonzero()[0].tolist():
            raise FormatError(
                f"{table.name_of_row(row)}: node {show(nodes[row])} is not in the graph"
            )
    return nodes


def read_points(
    file: files.File, names: Sequence[tuple[str, str]]
) -> list[tuple[float, float]] | None:
    """The points of a table that has one of these pairs of columns, else None."""
    axes = {axis: [[pair[index] for pair in names]] for index, axis in enumerate("xy")}
    with files.reading(file) as source:
        if not any(has_header(line, axes) for line in text.preview(source)[:20]):
            return None
        table = read_table(source, axes, Dialect(), lambda row: None)
        x, y = (table.costs(table.require(axis, None, axes[axis])).tolist() for axis in "xy")
    return list(zip(x, y, strict=True))


def read_turns(file: files.File) -> list[tuple[int, int, float]]:
    """A table of edge in, edge out and cost. No cost, or a negative one, is a ban."""
    edge_names = {
        "edge_in": [["edge_in", "from", "ln_from"]],
        "edge_out": [["edge_out", "to", "ln_to"]],
    }
    with files.reading(file) as source:
        table = read_table(source, edge_names, Dialect(), lambda row: None)
        names = [table.require(option, None, usual) for option, usual in edge_names.items()]
        edges_in, edges_out = (ids.tolist() for ids in table.node_ids(names, as_text=False))
        name = table.find("cost", None, [["cost"]])
        costs = [-1] * len(edges_in) if name is None else table.costs(name).tolist()
    return [
        (edge_in, edge_out, math.inf if cost < 0 else cost)
        for edge_in, edge_out, cost in zip(edges_in, edges_out, costs, strict=True)
    ]
