"""The main network: the edges between any two of which there is a route, turn bans counted."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from dgl.flat.columns import Column
from dgl.flat.topology import Topology
from dgl.flat.traversal._disjoint_sets import unite
from dgl.flat.traversal._strong_components import strong_components
from dgl.flat.turns.splits import turn_graph_arcs
from dgl.flat.turns.table import NO_WORDS
from dgl.values import Array

OPEN, ON_MAIN, SNAPPABLE_SHIFT = 1, 2, 2  # as `EdgeState` in _shapes.pxd


def edge_states(topology: Topology, is_open: Array, snappable: Column | None) -> Array:
    """By row. The main network is the strong component of the turn graph with the most open edges.

    If no more than a quarter of the open edges lie within strong components, and there are no
    turns, as in a river network, it is the largest weak component instead. O(n + m).
    """
    may_be_river = topology.turns is None
    if topology.turns is not None:  # a road without through traffic still serves its own stops
        topology = replace(topology, turns=topology.turns.with_no_through(NO_WORDS))
    arcs, splits = turn_graph_arcs(topology)
    arcs = arcs.where(is_open[arcs.rows])
    first_arc, heads, _ = arcs.by_source(topology.nodes.count + len(splits.into))
    labels = strong_components(first_arc, heads)
    within = arcs.where(labels[arcs.sources] == labels[arcs.targets])
    rows, components = within.rows, labels[within.sources]
    if topology.turns is not None or topology.allows_two_way:
        rows, components = _each_once(rows, components, len(is_open))
    if not len(rows) or (may_be_river and 4 * len(rows) <= np.count_nonzero(is_open)):
        rows, ends = np.flatnonzero(is_open), topology.ends()
        _, labels = unite(topology.nodes.count, ends.sources[rows], ends.targets[rows])
        components = labels[ends.sources[rows]]
    states: Array = is_open * np.uint8(OPEN)
    states[rows[components == np.bincount(components, minlength=1).argmax()]] |= ON_MAIN
    is_snappable = (
        True if snappable is None else np.logical_or(np.asarray(snappable.values), snappable.gaps())
    )
    states |= states * is_snappable << SNAPPABLE_SHIFT
    return states


def _each_once(rows: Array, components: Array, edge_count: int) -> tuple[Array, Array]:
    """The distinct pairs. An edge has several arcs, and with turns they may differ in component."""
    found_rows, found_components = [rows[:0]], [components[:0]]
    while len(rows):
        highest = np.full(edge_count, -1)
        np.maximum.at(highest, rows, components.astype(np.int64))
        found_rows.append(np.flatnonzero(highest >= 0))
        found_components.append(highest[found_rows[-1]])
        is_left = highest[rows] != components
        rows, components = rows[is_left], components[is_left]
    return np.concatenate(found_rows), np.concatenate(found_components)
