"""Components, bridges and articulation points. These look at the structure, never at the costs."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from dgl.algorithms import _forests, _walks
from dgl.algorithms.arcs import arcs_of
from dgl.algorithms.convert import Picker, as_flat, like
from dgl.flat._permute import group
from dgl.flat.graph import FlatGraph
from dgl.flat.topology import Ends, Topology
from dgl.flat.words import WORD
from dgl.graph import GraphLike
from dgl.tree.graph import TreeGraph
from dgl.values import Array, NodeId


def components(graph: GraphLike, strong: bool = False) -> Array:
    """Each node's component, in `node_ids` order, numbered from 0 by their first nodes.

    A weak component ignores direction. In a strong one, every node reaches every other. O(n + m).

    >>> import dgl
    >>> graph = dgl.FlatGraph.from_arrays([1, 2, 2], [2, 1, 3], nodes=[9])
    >>> components(graph), components(graph, strong=True)
    (array([0, 0, 0, 1]), array([0, 0, 1, 2]))
    """
    topology = as_flat(graph)._topology
    return _labels(topology, topology.ends(), strong)


def component_graphs(graph: GraphLike, strong: bool = False) -> Iterator[FlatGraph | TreeGraph]:
    """The components as graphs, one at a time, in the order of their labels. O(n + m) in all."""
    picker = Picker(as_flat(graph))
    labels = _labels(picker.topology, picker.ends, strong).astype(WORD)
    count = int(labels.max()) + 1 if len(labels) else 0
    starts, ends = labels[picker.ends.sources], labels[picker.ends.targets]
    node_first, positions = group(labels, count)
    edge_first, rows = group(np.where(starts == ends, starts, count).astype(WORD), count + 1)

    def part(label: int) -> FlatGraph | TreeGraph:
        nodes, edges = (slice(*first[label : label + 2]) for first in (node_first, edge_first))
        return like(graph, picker.pick(positions[nodes], rows[edges]))

    return map(part, range(count))


def bridges(graph: GraphLike) -> list[int]:
    """The ids of the edges whose removal splits a weak component, ascending. O(n + m)."""
    topology = as_flat(graph)._topology
    ids: list[int] = topology.edges.take(_cuts(topology)[0]).tolist()
    return ids


def articulation_points(graph: GraphLike) -> list[NodeId]:
    """The ids of the nodes whose removal splits a weak component, ascending. O(n + m)."""
    topology = as_flat(graph)._topology
    ids: list[NodeId] = topology.nodes.take(_cuts(topology)[1]).tolist()
    return ids


def _labels(topology: Topology, ends: Ends, strong: bool) -> Array:
    count = topology.nodes.count
    positions = np.arange(count)
    if strong:
        first, targets, _ = arcs_of(ends, topology.version == 3).grouped(count)
        leaders = _walks.strong_leaders(first, targets)
        lowest = np.full(count, count)
        np.minimum.at(lowest, leaders, positions)
        leaders = lowest[leaders]
    else:
        _, leaders = _forests.join(count, ends.sources, ends.targets)
    labels: Array = (np.cumsum(leaders == positions) - 1)[leaders]
    return labels


def _cuts(topology: Topology) -> tuple[Array, Array]:
    arcs = arcs_of(topology.ends()._replace(one_way=None), both_ways=True)
    first, targets, order = arcs.grouped(topology.nodes.count)
    return _walks.cuts(first, targets, arcs.rows[order])
