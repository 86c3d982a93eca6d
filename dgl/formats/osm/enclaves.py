"""Public streets that can be reached only by streets for local traffic, or through private gates.

A route may take no-through edges only at its two ends. So such an *enclave* would be out of reach,
unless it is closed to through traffic too. That suits a car park or a gated estate. It does not
suit an island behind a ferry's customers-only ramp, whose own private roads would become short
cuts. There, one way in and out is opened to all instead.
"""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from dgl.flat.topology import Topology
from dgl.flat.traversal._disjoint_sets import unite
from dgl.flat.traversal._search_trees import search_tree
from dgl.flat.traversal._strong_components import strong_components
from dgl.flat.traversal.arcs import ArcList
from dgl.flat.turns.splits import turn_graph_arcs
from dgl.flat.turns.table import Turns
from dgl.flat.words import WORD
from dgl.values import Array


class LocalTraffic(NamedTuple):
    """What is closed to through traffic."""

    is_no_through: Array  # by row
    is_gate: Array  # by position


class _Network:
    """The turn graph, in which passing a gate is the only turn that has a cost."""

    def __init__(self, topology: Topology, turns: Turns | None) -> None:
        self.arcs, splits = turn_graph_arcs(replace(topology, turns=turns))
        self.ends, self.position_count = topology.ends(), topology.nodes.count
        self.node_count = self.position_count + len(splits.into)
        self.passes_gate = np.zeros(len(self.arcs.rows), bool)
        self.passes_gate[len(self.passes_gate) - len(splits.cost) :] = splits.cost > 0
        _, self.part = unite(self.node_count, self.arcs.sources, self.arcs.targets)

    def public(self, local: LocalTraffic) -> ArcList:
        is_gated = self.passes_gate & local.is_gate[self.ends.sources[self.arcs.rows]]
        return self.arcs.where(~local.is_no_through[self.arcs.rows] & ~is_gated)

    def components(self, public: ArcList) -> tuple[Array, Array]:
        """By node: its strong component, and whether that is the largest in its connected part."""
        labels = strong_components(*public.by_source(self.node_count)[:2])
        within = public.sources[labels[public.sources] == labels[public.targets]]
        sizes = np.bincount(labels[within], minlength=self.node_count)[labels]
        ranks, best = sizes << 32 | labels, np.zeros(self.node_count, np.int64)
        np.maximum.at(best, self.part, ranks)
        return labels, (ranks == best[self.part]) & (sizes > 0)


def with_enclaves(topology: Topology, turns: Turns | None, local: LocalTraffic) -> LocalTraffic:
    """So that a route can reach all that it could without the rule.

    `turns` has the bans, and a finite cost for each turn through a gate.
    """
    network = _Network(topology, turns)
    public = network.public(local)
    labels, in_core = network.components(public)
    for backward in (False, True):
        if len(islands := _islands(network, public, labels, in_core, local)):
            local = _with_links(network, in_core, islands, backward, local)
            public = network.public(local)
            labels, in_core = network.components(public)

    # A part without any public round trip begins where no edge leads to.
    has_core, is_entered = np.zeros((2, network.node_count), bool)
    has_core[network.part[in_core]] = True
    is_entered[network.ends.targets] = is_entered[network.position_count :] = True
    starts = in_core | (~has_core[network.part] & ~is_entered)
    is_no_through = local.is_no_through.copy()
    for roots, backward in ((starts, False), (in_core, True)):
        by_any, by_public = (
            _rows_reached(arcs, roots, backward, len(is_no_through))
            for arcs in (network.arcs, public)
        )
        is_no_through |= by_any & ~by_public
    return local._replace(is_no_through=is_no_through)


def _islands(
    network: _Network, public: ArcList, labels: Array, in_core: Array, local: LocalTraffic
) -> Array:
    """A node of each enclave in which no-through streets of its own join two of its nodes."""
    sources, targets, _ = network.ends
    closed = np.flatnonzero(local.is_no_through)
    _, zone = unite(network.position_count, sources[closed], targets[closed])
    within = public.where(labels[public.sources] == labels[public.targets])
    at = sources[within.rows]
    meets_core = np.zeros(network.position_count, bool)
    meets_core[zone[at[in_core[within.sources]]]] = True
    is_apart = ~meets_core[zone[at]]
    nodes, at = within.sources[is_apart], at[is_apart]
    _, distinct = np.unique(labels[nodes].astype(np.int64) << 32 | at, return_index=True)
    nodes, at = nodes[distinct], at[distinct]
    meetings = labels[nodes].astype(np.int64) << 32 | zone[at]
    _, first, counts = np.unique(meetings, return_index=True, return_counts=True)
    nodes = nodes[first[counts > 1]]
    islands: Array = nodes[np.unique(labels[nodes], return_index=True)[1]]
    return islands


def _with_links(
    network: _Network, in_core: Array, islands: Array, backward: bool, local: LocalTraffic
) -> LocalTraffic:
    """With a way from the core to each island, or back, opened in both its directions."""
    reached, parents, rows = _tree(network.arcs, in_core, backward)
    index = np.full(network.node_count + 1, -1)
    index[reached] = np.arange(len(reached))
    link: set[int] = set()  # of indices into the tree
    for node in islands.tolist():
        while not in_core[node] and index[node] >= 0 and index[node] not in link:
            link.add(index[node])
            node = parents[index[node]]
    sources, targets = (each.astype(np.int64) for each in network.ends[:2])
    streets = np.minimum(sources, targets) << 32 | np.maximum(sources, targets)
    opened, is_gate = rows[list(link)], local.is_gate.copy()
    is_gate[sources[opened]] = False
    return LocalTraffic(local.is_no_through & ~np.isin(streets, streets[opened]), is_gate)


def _tree(arcs: ArcList, is_root: Array, backward: bool) -> tuple[Array, Array, Array]:
    """A breadth-first search: each node that it reaches, the one before, and the row between."""
    tails, heads = (arcs.targets, arcs.sources) if backward else (arcs.sources, arcs.targets)
    roots, source = np.flatnonzero(is_root).astype(WORD), len(is_root)
    searched = ArcList(
        np.r_[tails, np.full(len(roots), source, WORD)],
        np.r_[heads, roots],
        np.r_[arcs.rows, np.zeros(len(roots), WORD)],
    )
    first, heads, order = searched.by_source(source + 1)
    slots, parents, reached, _ = search_tree(first, heads, source, depth_first=False)
    return reached, parents, searched.rows[order[slots]]


def _rows_reached(arcs: ArcList, is_root: Array, backward: bool, edge_count: int) -> Array:
    """By row: whether one of its arcs lies on a way from a root, or backward on one to a root."""
    is_reached, by_row = np.zeros(len(is_root), bool), np.zeros(edge_count, bool)
    is_reached[_tree(arcs, is_root, backward)[0]] = True
    by_row[arcs.rows[is_reached[arcs.targets if backward else arcs.sources]]] = True
    return by_row
