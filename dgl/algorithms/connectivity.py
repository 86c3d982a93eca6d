"""Components, bridges and articulation points. These look at the structure, never at the costs."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from dgl.flat._permute import counting_sort
from dgl.flat.topology import Ends, Topology
from dgl.flat.traversal import _forests, _walks
from dgl.flat.traversal.arcs import arcs_of
from dgl.flat.words import WORD
from dgl.graph import GraphLike
from dgl.values import Array, NodeId
from dgl.views.adapter import Snapshot
from dgl.views.convert import AnyGraph, SubgraphBuilder, as_flat, like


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


def component_graphs(graph: GraphLike, strong: bool = False) -> Iterator[AnyGraph]:
    """The components as graphs, one at a time, in the order of their labels. O(n + m) in all."""
    flat = as_flat(graph)
    picker = SubgraphBuilder(flat)
    labels = _labels(picker.topology, picker.ends, strong).astype(WORD)
    count = int(labels.max()) + 1 if len(labels) else 0
    starts, ends = labels[picker.ends.sources], labels[picker.ends.targets]
    node_first, positions = counting_sort(labels, count)
    edge_first, rows = counting_sort(
        np.where(starts == ends, starts, count).astype(WORD), count + 1
    )

    def part(label: int) -> AnyGraph:
        nodes, edges = (slice(*first[label : label + 2]) for first in (node_first, edge_first))
        return like(graph, flat, picker.part(positions[nodes], rows[edges]))

    return map(part, range(count))


def bridges(graph: GraphLike) -> list[int]:
    """The ids of the edges whose removal splits a weak component, ascending. O(n + m)."""
    flat = as_flat(graph)
    rows = _cuts(flat._topology)[0]
    ids: list[int] = flat._topology.edges.take(rows).tolist()
    return [flat.arcs[row].id for row in rows] if isinstance(flat, Snapshot) else ids


def articulation_points(graph: GraphLike) -> list[NodeId]:
    """The ids of the nodes whose removal splits a weak component, ascending. O(n + m)."""
    flat = as_flat(graph)
    ids: list[NodeId] = flat._topology.nodes.take(_cuts(flat._topology)[1]).tolist()
    return list(map(flat.outward, ids)) if isinstance(flat, Snapshot) else ids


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
