"""A table of turns."""

from __future__ import annotations

import math

from dgl.formats.io import files
from dgl.formats.tables import any_table
from dgl.formats.tables.first_row import Expected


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
