"""A file that lists nodes of a graph: a table with a column of ids, or one id on each line."""

from __future__ import annotations

from dgl.errors import FormatError
from dgl.flat.graph import FlatGraph
from dgl.formats import files, spelling
from dgl.formats.csv_rows import Dialect, read_table
from dgl.formats.table import NODE_IDS, wanted
from dgl.values import NodeId, show


def read_nodes(file: files.File, graph: FlatGraph, column: str | None) -> list[NodeId]:
    """The ids, in the file's order. Each must be in the graph."""

    is_text = graph._topology.nodes.is_text

    def is_data(row: list[str]) -> bool | None:
        if column is not None or len(row) > 1:
            return None
        return row[0] in graph or spelling.integer_id(row[0]) is not None

    with files.reading(file) as source:
        table = read_table(source, {"node_id": wanted(column, NODE_IDS)}, Dialect(), is_data)
        (ids,) = table.node_ids([table.require("node_id", column, NODE_IDS)], as_text=True)
        nodes: list[NodeId] = ids.tolist()
        if not is_text:
            nodes = [cell if (n := spelling.integer_id(str(cell))) is None else n for cell in nodes]
        for row in (graph._topology.nodes.find_all(nodes) < 0).nonzero()[0].tolist():
            raise FormatError(f"{table.row(row)}: node {show(nodes[row])} is not in the graph")
    return nodes
