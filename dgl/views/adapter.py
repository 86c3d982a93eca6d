"""Graphs that are no store, read lazily: object graphs, and users' own classes."""

from __future__ import annotations

from collections.abc import Hashable, Iterable
from typing import Any

from dgl.errors import InputError
from dgl.flat.contents import Contents
from dgl.objects import Edge, ListGraph, Node, ObjectGraph, copying
from dgl.objects.copying import AdaptedEdge, GraphListing, adapt_edge, id_of, key_of
from dgl.objects.graph import change_guard, has_negative_costs
from dgl.objects.items import check_hashable
from dgl.storage import unknown_node
from dgl.tree.graph import TreeGraph, tree_over
from dgl.views.base import GraphView, ViewEdge


class Adapter(GraphView):
    """A key is what the graph's `out_edges` takes: a `Node`, or else the node itself."""

    is_stored = False

    def __init__(self, graph: Any) -> None:
        copying.check_graph(graph)
        self.graph = graph
        self.check = change_guard(graph) if isinstance(graph, ObjectGraph) else lambda: None

    @property
    def has_float_costs(self) -> bool:
        return False  # a sum turns into a float where it meets one

    @property
    def has_negative_costs(self) -> bool:
        return isinstance(self.graph, ObjectGraph) and has_negative_costs(self.graph)

    def negative_edge(self) -> AdaptedEdge | None:
        if not self.has_negative_costs:
            return None
        return next(adapt_edge(edge.source, edge) for edge in self.graph.edges() if edge.cost < 0)

    def key(self, node: Hashable) -> Hashable:
        if isinstance(self.graph, ObjectGraph):
            return self.graph.node(node)
        check_hashable(node)
        if hasattr(self.graph, "__contains__") and node not in self.graph:
            raise unknown_node(id_of(node))
        return node

    def confirm(self, key: Hashable) -> None:
        if hasattr(self.graph, "__contains__") or not hasattr(self.graph, "nodes"):
            return
        if key not in map(key_of, self.graph.nodes()):
            raise unknown_node(id_of(key))

    def edges(self, key: Hashable, reverse: bool = False) -> Iterable[AdaptedEdge]:
        assert not reverse, "a reverse search runs on a snapshot"
        return (adapt_edge(key, edge) for edge in self.graph.out_edges(key))

    def node_id(self, key: Hashable) -> Any:
        return id_of(key)

    def edge_id(self, edge: ViewEdge) -> Any:
        return edge.id

    def own_edge(self, edge: ViewEdge) -> Any:
        assert isinstance(edge, AdaptedEdge)
        return edge.given

    def edge_name(self, edge: ViewEdge) -> str:
        assert isinstance(edge, AdaptedEdge)
        return edge.name

    def as_columns(self, part: GraphListing) -> Contents | None:
        """A part of a graph of the user's own class as a store would hold it, if one can."""
        try:
            return None if isinstance(self.graph, ObjectGraph) else copying.to_columns(part)
        except InputError:
            return None

    def same_kind_as_given(self, part: GraphListing) -> ObjectGraph | TreeGraph:
        """A part of the graph: of its own kind, else a TREE if one can hold it, else lists."""
        if isinstance(self.graph, ObjectGraph):
            return type(self.graph)(part.nodes, [_shared_edge(edge) for edge in part.arcs])
        if columns := self.as_columns(part):
            return tree_over(columns)
        nodes = {key: _as_node(key, node) for key, node in part.nodes.items()}
        edge_ids = [edge.id for edge in part.arcs]
        if not copying.are_ids(edge_ids, (int,)):
            edge_ids = list(range(1, len(edge_ids) + 1))
        edges = (
            Edge(nodes[edge.source], edge.cost, nodes[edge.target], edge.given, id=edge_id)
            for edge, edge_id in zip(part.arcs, edge_ids, strict=True)
        )
        return ListGraph(nodes.values(), edges)


def _shared_edge(adapted: AdaptedEdge) -> Edge:
    """The object graph's own edge, unless the result gives it another cost or direction."""
    edge: Edge = adapted.given
    if adapted.id == edge.id and adapted.cost == edge.cost:
        return edge
    return Edge(adapted.source, adapted.cost, adapted.target, edge.label, id=adapted.id)


def _as_node(key: Hashable, node: object) -> Node:
    return key if isinstance(key, Node) else Node(key, None if node is key else node)
