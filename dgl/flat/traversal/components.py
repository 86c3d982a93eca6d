"""Weak and strong components, as a label for each node."""

from __future__ import annotations

import numpy as np

from dgl.flat.topology import Topology
from dgl.flat.traversal._disjoint_sets import unite
from dgl.flat.traversal._strong_components import strong_components
from dgl.flat.traversal.arcs import arcs_of
from dgl.flat.words import check_offsets
from dgl.values import Array


def component_labels(topology: Topology, strong: bool) -> Array:
    """By position, numbered from 0 in the order of the components' first nodes."""
    count = topology.nodes.count
    if strong and not topology.allows_two_way:
        check_offsets(topology.out_first, topology.edges.count, "the out-edges")
        return strong_components(topology.out_first, topology.out_node)
    ends = topology.ends()
    if strong and ends.one_way is not None:  # without a one-way edge, weak is strong
        first, heads, _ = arcs_of(ends, both_ways=True).by_source(count)
        return strong_components(first, heads)
    _, representatives = unite(count, ends.sources, ends.targets)
    labels: Array = (np.cumsum(representatives == np.arange(count)) - 1)[representatives]
    return labels
