"""Components, bridges and articulation points. These look at the structure, never at the costs."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from dgl.algorithms._biconnectivity import bridges_and_articulation_points
from dgl.flat._permute import counting_sort
from dgl.flat.topology import Topology
from dgl.flat.traversal.arcs import arcs_of
from dgl.flat.traversal.components import component_labels
from dgl.flat.words import WORD
from dgl.graph import GraphLike
from dgl.values import Array, NodeId
from dgl.views import AnyGraph, SubgraphBuilder, array_view_of


def components(graph: GraphLike, strong: bool = False) -> Array:
    """Each node's component, in `node_ids` order, numbered from 0 by their first nodes.

    A weak component ignores direction. In a strong one, every node reaches every other. O(n + m).

    >>> import dgl
    >>> graph = dgl.FlatGraph.from_arrays([1, 2, 2], [2, 1, 3], nodes=[9])
    >>> components(graph), components(graph, strong=True)
    (array([0, 0, 0, 1]), array([0, 0, 1, 2]))
    """
    return component_labels(array_view_of(graph).topology, strong)


def component_graphs(graph: GraphLike, strong: bool = False) -> Iterator[AnyGraph]:
    """The components as graphs, one at a time, in the order of their labels. O(n + m) in all."""
    view = array_view_of(graph)
    builder = SubgraphBuilder(view)
    labels = component_labels(view.topology, strong).astype(WORD)
    count = int(labels.max()) + 1 if len(labels) else 0
    source_labels, target_labels = labels[builder.ends.sources], labels[builder.ends.targets]
    # An edge between two components gets a label of its own, which no part asks for.
    edge_labels = np.where(source_labels == target_labels, source_labels, count).astype(WORD)
    first_node, positions = counting_sort(labels, count)
    first_edge, rows = counting_sort(edge_labels, count + 1)

    def part(label: int) -> AnyGraph:
        nodes = positions[first_node[label] : first_node[label + 1]]
        edges = rows[first_edge[label] : first_edge[label + 1]]
        return view.same_kind_as_given(builder.build_with_turns(nodes, edges))

    return map(part, range(count))


def bridges(graph: GraphLike) -> list[int]:
    """The ids of the edges whose removal splits a weak component, ascending. O(n + m)."""
    view = array_view_of(graph)
    rows, _ = _weak_points(view.topology)
    return view.edge_ids(rows)


def articulation_points(graph: GraphLike) -> list[NodeId]:
    """The ids of the nodes whose removal splits a weak component, ascending. O(n + m)."""
    view = array_view_of(graph)
    _, positions = _weak_points(view.topology)
    return view.node_ids(positions.astype(WORD))


def _weak_points(topology: Topology) -> tuple[Array, Array]:
    arcs = arcs_of(topology.ends()._replace(one_way=None), both_ways=True)
    first, heads, order = arcs.by_source(topology.nodes.count)
    return bridges_and_articulation_points(first, heads, arcs.rows[order])
