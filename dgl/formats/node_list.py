"""A file that lists nodes of a graph: a table with a column of ids, or one id on each line."""

from __future__ import annotations

from dgl.errors import FormatError
from dgl.flat.graph import FlatGraph
from dgl.formats import csv_cells, files
from dgl.formats.csv_edges import NODE_IDS
from dgl.formats.csv_table import Table
from dgl.values import NodeId, show


def read_nodes(file: files.File, graph: FlatGraph, column: str | None) -> list[NodeId]:
    """The ids, in the file's order. Each must be in the graph."""

    def as_id(cell: str) -> NodeId:
        number = None if graph._topology.nodes.is_text else csv_cells.integer_id(cell)
        return cell if number is None else number

    def is_node(cell: str) -> bool:
        return as_id(cell) in graph or csv_cells.integer_id(cell) is not None

    names = NODE_IDS if column is None else [column]
    with files.reading(file) as source:
        table = Table(source, [names], None, None, None, is_value=None if column else is_node)
        name = table.find(names) or next(iter(table.columns))
        nodes = table.convert(name, as_id)
        missing = (graph._topology.nodes.find_all(nodes) < 0).nonzero()[0].tolist()
        if missing:
            row = missing[0]
            raise FormatError(
                f"line {table.line(row)}: node {show(nodes[row])} is not in the graph"
            )
    return nodes
