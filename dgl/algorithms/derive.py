"""Graphs made from other graphs: a part of one, and one without direction."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterable

import numpy as np

from dgl.errors import InputError
from dgl.flat import inputs
from dgl.flat.contents import Contents
from dgl.flat.ids import Ids
from dgl.flat.topology import Ends
from dgl.graph import GraphLike
from dgl.objects.copying import AdaptedEdge, GraphListing
from dgl.tree.graph import TreeGraph
from dgl.values import INT_MAX, Array, Cost, show
from dgl.views.adapter import Snapshot
from dgl.views.convert import AnyGraph, SubgraphBuilder, as_flat, like, positions_of


def subgraph(graph: GraphLike, nodes: Iterable[Hashable]) -> AnyGraph:
    """These nodes, and all the edges between them. O(n + m)."""
    flat = as_flat(graph)
    picker, inside = SubgraphBuilder(flat), np.zeros(flat.node_count, bool)
    listed = inputs.as_sequence(nodes, "nodes")
    inside[
        positions_of(flat, map(flat.inward, listed) if isinstance(flat, Snapshot) else listed)
    ] = 1
    rows = np.flatnonzero(inside[picker.ends.sources] & inside[picker.ends.targets])
    return like(graph, flat, picker.part(np.flatnonzero(inside), rows))


def to_undirected(graph: GraphLike, combine: Callable[[Cost, Cost], Cost] = min) -> AnyGraph:
    """A version 3 graph in which every edge runs both ways. O(m log m).

    Two opposite one-way edges become one, which is the first by id, at `combine` of its cost and
    the other's. Parallel edges pair off in id order. An id that version 1 let repeat is kept for
    its first edge, and the others draw new ones. An object graph has no two-way edges, so
    there each becomes a pair.

    >>> import dgl
    >>> graph = dgl.FlatGraph.from_arrays([1, 2, 2], [2, 1, 3], [5, 7, 1])
    >>> [(edge.id, edge.cost) for edge in to_undirected(graph, combine=max).edges()]
    [(1, 7), (3, 1)]
    """
    if not callable(combine):
        raise InputError(f"combine must be a function of two costs, not {show(combine)}")
    flat = as_flat(graph)
    picker = SubgraphBuilder(flat)
    whole, (sources, targets, one_way) = picker.contents, picker.ends
    if one_way is None:
        one_way = np.full(len(sources), flat.version < 3)
    kept, dropped = _opposites(sources, targets, one_way)
    costs = picker.costs.tolist()
    for row, other in zip(kept.tolist(), dropped.tolist(), strict=True):
        costs[row] = combine(costs[row], costs[other])
    ids, rows = _unique_ids(flat.edge_ids, np.delete(np.arange(len(costs)), dropped))
    name = flat._parts.reader.name
    listed = [costs[row] for row in rows.tolist()]
    checked = inputs.as_costs(listed, "costs", len(rows), lambda index: name(int(rows[index])))
    ends = Ends(sources[rows], targets[rows], None)
    if isinstance(flat, Snapshot):
        stored = flat.foreign.as_store(flat.whole)
        if stored is None:
            opposite = dict(zip(kept.tolist(), dropped.tolist(), strict=True))
            return _both_ways(
                flat, dict(zip(rows.tolist(), checked.tolist(), strict=True)), opposite
            )
        whole = stored
    made = Contents.build(3, picker.topology.nodes, Ids.pack(ids), ends, checked)
    made = made.with_attributes(whole.nodes, whole.edges.take(rows), whole.metadata.for_part())
    return TreeGraph._over(made) if isinstance(flat, Snapshot) else like(graph, flat, made)


def _both_ways(flat: Snapshot, costs: dict[int, Cost], opposite: dict[int, int]) -> AnyGraph:
    """The edges of these rows at these costs, each with its opposite or a new one."""
    arcs = []
    for row, cost in costs.items():
        arc = flat.arcs[row]._replace(cost=cost)
        back = AdaptedEdge(None, arc.target, arc.source, cost, arc.given)
        arcs += [arc, flat.arcs[opposite[row]]._replace(cost=cost) if row in opposite else back]
        if arc.source == arc.target:
            arcs.pop()
    return flat.foreign.assemble(GraphListing(flat.whole.nodes, arcs))


def _opposites(sources: Array, targets: Array, one_way: Array) -> tuple[Array, Array]:
    """The rows of the pairs of opposite one-way edges: the earlier of each, and the later."""
    keys = np.minimum(sources, targets).astype(np.int64) << 32 | np.maximum(sources, targets)
    up, down = (np.flatnonzero(one_way & way) for way in (sources < targets, sources > targets))
    up, down = (rows[np.argsort(keys[rows], kind="stable")] for rows in (up, down))
    up_keys, down_keys = keys[up], keys[down]
    turn = np.arange(len(up)) - np.searchsorted(up_keys, up_keys)
    partner = np.searchsorted(down_keys, up_keys) + turn
    paired = partner < np.searchsorted(down_keys, up_keys, side="right")
    up, down = up[paired], down[partner[paired]]
    return np.minimum(up, down), np.maximum(up, down)


def _unique_ids(all_ids: Array, rows: Array) -> tuple[Array, Array]:
    """Ascending ids without repeats for these rows, and the rows in that order."""
    ids = all_ids[rows]
    repeats = np.flatnonzero(ids[1:] == ids[:-1]) + 1
    if not len(repeats):
        return ids, rows
    largest = max(all_ids.item(-1), 0)
    if largest + len(repeats) > INT_MAX:
        raise InputError(f"the edge id {ids[repeats[0]]} repeats, and no id is left to draw")
    drawn = np.arange(1, len(repeats) + 1) + largest
    return np.r_[np.delete(ids, repeats), drawn], np.r_[np.delete(rows, repeats), rows[repeats]]
