"""Moving between the kinds of graph that an algorithm may be given and must give back."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

import numpy as np

from dgl.errors import InputError
from dgl.flat.columns import Column
from dgl.flat.contents import Contents, Sheet
from dgl.flat.graph import FlatGraph
from dgl.flat.ids import Ids
from dgl.flat.topology import Ends
from dgl.flat.words import WORD
from dgl.graph import Graph, unknown_node
from dgl.tree.graph import TreeGraph
from dgl.values import Array, show


def as_flat(graph: Any) -> FlatGraph:
    """The graph itself, or a snapshot. A user's own kind is read through `nodes()`."""
    if isinstance(graph, FlatGraph):
        return graph
    if isinstance(graph, TreeGraph):
        return graph.flatten()
    check_graph(graph)
    if not hasattr(graph, "nodes"):
        raise InputError(f"this needs all nodes, and {type(graph).__name__} has no nodes()")
    tree = TreeGraph()
    for node in graph.nodes():
        node_id = getattr(node, "id", node)
        tree.add_node(node_id, getattr(node, "attrs", None))
        for edge in graph.out_edges(node_id):
            tree.add_edge(node_id, edge.target, edge.cost, getattr(edge, "attrs", None), id=edge.id)
    return tree.flatten()


def check_graph(graph: object) -> None:
    if not hasattr(graph, "out_edges"):
        raise InputError(f"a graph needs an out_edges method, and {show(graph)} has none")


def like(given: object, contents: Contents) -> FlatGraph | TreeGraph:
    """The contents as a graph of the kind that was given: FLAT for FLAT, else TREE."""
    return FlatGraph(contents) if isinstance(given, FlatGraph) else TreeGraph._over(contents)


def blank_tree(graph: Any) -> TreeGraph:
    """An empty TREE with the graph's version, columns, prioritizers and opaque values."""
    if not isinstance(graph, Graph):
        return TreeGraph()
    sheets = []
    for what in ("node", "edge"):
        kinds = graph._column_kinds(what)
        columns = {name: Column.from_fitted(kind, []) for name, kind in kinds.items()}
        sheets.append(Sheet(columns, graph._prioritizers(what)))
    empty = Contents.empty(graph.version)
    return TreeGraph._over(empty.dressed(sheets[0], sheets[1], graph.opaque, 0))


def positions_of(flat: FlatGraph, nodes: Iterable[Any]) -> Array:
    """An unknown node is an error."""
    listed = nodes if isinstance(nodes, np.ndarray) else list(nodes)
    positions = flat._topology.nodes.find_all(listed)
    if len(positions) and positions.min() < 0:
        raise unknown_node(listed[int(positions.argmin())])
    return positions.astype(WORD)


class Picker:
    """Cuts parts out of one graph. After the first O(n + m), each costs only its own size.

    `prices`, by row, take the place of the graph's costs.
    """

    def __init__(self, flat: FlatGraph, prices: Array | None = None) -> None:
        self.contents = flat._contents()
        self.contents.audit()
        self.topology = self.contents.topology
        self.ends = self.topology.ends()
        self.costs = self.contents.costs.by_row(self.topology) if prices is None else prices
        self._moved = np.empty(self.topology.nodes.count, WORD)

    def pick(self, positions: Array, rows: Array, costs: Array | None = None) -> Contents:
        """The graph of these nodes and edges, both ascending, perhaps with other costs.

        The family flags describe the whole, so they are not passed on.
        """
        whole, topology, (sources, targets, one_way) = self.contents, self.topology, self.ends
        self._moved[positions] = np.arange(len(positions), dtype=WORD)
        ends = Ends(
            self._moved[sources[rows]],
            self._moved[targets[rows]],
            None if one_way is None else one_way[rows],
        )
        nodes, edges = Ids.pack(topology.nodes.take(positions)), Ids.pack(topology.edges.take(rows))
        costs = self.costs[rows] if costs is None else costs
        part = Contents.build(topology.version, nodes, edges, ends, costs)
        return part.dressed(whole.nodes.take(positions), whole.edges.take(rows), whole.opaque, 0)
