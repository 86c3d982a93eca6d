"""The small tables that commands take: of nodes, of points and of turns."""

from __future__ import annotations

import math
from collections.abc import Sequence

from dgl.errors import FormatError
from dgl.flat.graph import FlatGraph
from dgl.formats.io import files
from dgl.formats.tables import any_table, spelling
from dgl.formats.tables.first_row import Expected
from dgl.formats.tables.names import NODE_ID_NAMES
from dgl.formats.tables.table import InputTable, names_to_try
from dgl.storage import storage_of
from dgl.values import NodeId, show


def read_nodes(file: files.File, graph: FlatGraph, column: str | None) -> list[NodeId]:
    """The ids, in the file's order. Each must be in the graph."""
    with any_table.opened(file, _expecting_nodes(graph, column)) as table:
        return _nodes_in(table, graph, column)


def read_stops(
    file: files.File, graph: FlatGraph, point_names: Sequence[tuple[str, str]]
) -> Sequence[NodeId | tuple[float, float]]:
    """The points of a table that has one of these pairs of columns, and else its nodes."""
    axes = {axis: [[pair[index] for pair in point_names]] for index, axis in enumerate("xy")}
    has_points = Expected(axes).is_in
    expected = _expecting_nodes(graph, None)._replace(is_other_header=has_points)
    with any_table.opened(file, expected) as table:
        if not has_points(list(table.columns)):
            return _nodes_in(table, graph, None)
        x, y = (table.costs(table.require(axis, None, axes[axis])).tolist() for axis in "xy")
    return list(zip(x, y, strict=True))


def _expecting_nodes(graph: FlatGraph, column: str | None) -> Expected:
    def is_data(row: list[str]) -> bool | None:
        if column is not None or len(row) > 1:
            return None
        return row[0] in graph or spelling.integer_id(row[0]) is not None

    return Expected({"node_id": names_to_try(column, NODE_ID_NAMES)}, is_data)


def _nodes_in(table: InputTable, graph: FlatGraph, column: str | None) -> list[NodeId]:
    graph_ids = storage_of(graph).topology.nodes
    (ids,) = table.node_ids([table.require("node_id", column, NODE_ID_NAMES)], as_text=True)
    nodes: list[NodeId] = ids.tolist()
    if not graph_ids.is_text:
        nodes = [
            cell if (number := spelling.integer_id(str(cell))) is None else number for cell in nodes
        ]
    for row in (graph_ids.find_all(nodes) < 0).nonzero()[0].tolist():
        raise FormatError(f"{table.name_of_row(row)}: node {show(nodes[row])} is not in the graph")
    return nodes


def read_turns(file: files.File) -> list[tuple[int, int, float]]:
    """A table of edge in, edge out and cost. No cost, or a negative one, is a ban."""
    edge_names = {
        "edge_in": [["edge_in", "from", "ln_from"]],
        "edge_out": [["edge_out", "to", "ln_to"]],
    }
    with any_table.opened(file, Expected(edge_names)) as table:
        names = [table.require(option, None, usual) for option, usual in edge_names.items()]
        edges_in, edges_out = (ids.tolist() for ids in table.node_ids(names, as_text=False))
        name = table.find("cost", None, [["cost"]])
        costs = [-1] * len(edges_in) if name is None else table.costs(name).tolist()
    return [
        (edge_in, edge_out, math.inf if cost < 0 else cost)
        for edge_in, edge_out, cost in zip(edges_in, edges_out, costs, strict=True)
    ]
