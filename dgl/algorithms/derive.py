"""Graphs made from other graphs: a part of one, and one without direction."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterable

import numpy as np

from dgl.errors import InputError
from dgl.flat.building import inputs
from dgl.flat.contents import Contents
from dgl.flat.ids import Ids
from dgl.flat.topology import Ends
from dgl.graph import GraphLike
from dgl.objects.copying import AdaptedEdge, GraphListing
from dgl.tree.graph import tree_over
from dgl.values import INT_MAX, Array, Cost, show
from dgl.views import AnyGraph, Snapshot, SubgraphBuilder, array_view_of


def subgraph(graph: GraphLike, nodes: Iterable[Hashable]) -> AnyGraph:
    """These nodes, and all the edges between them. O(n + m)."""
    view = array_view_of(graph)
    builder, inside = SubgraphBuilder(view), np.zeros(view.topology.nodes.count, bool)
    inside[view.positions(inputs.as_sequence(nodes, "nodes"))] = True
    rows = np.flatnonzero(inside[builder.ends.sources] & inside[builder.ends.targets])
    return view.same_kind_as_given(builder.build_with_turns(np.flatnonzero(inside), rows))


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
    view = array_view_of(graph)
    builder, topology = SubgraphBuilder(view), view.topology
    sources, targets, one_way = builder.ends
    if one_way is None:
        one_way = np.full(len(sources), not topology.allows_two_way)
    kept, dropped = _opposites(sources, targets, one_way)
    opposite_of = dict(zip(kept.tolist(), dropped.tolist(), strict=True))
    combined = builder.costs.tolist()
    for row, opposite in opposite_of.items():
        combined[row] = combine(combined[row], combined[opposite])
    ids, rows = _unique_ids(topology.edges.array, np.delete(np.arange(len(combined)), dropped))
    costs = inputs.as_costs(
        [combined[row] for row in rows.tolist()],
        "costs",
        len(rows),
        lambda index: view.row_name(int(rows[index])),
    )

    def two_way(whole: Contents) -> Contents:
        ends = Ends(sources[rows], targets[rows], None)
        made = Contents.build(3, topology.nodes, Ids.pack(ids), ends, costs)
        return made.with_attributes(whole.nodes, whole.edges.take(rows), whole.metadata.for_part())

    if not isinstance(view, Snapshot):
        return view.same_kind_as_given(two_way(builder.contents))
    if columns := view.adapter.as_columns(view.listing):
        return tree_over(two_way(columns))
    return _as_pairs(view, dict(zip(rows.tolist(), costs.tolist(), strict=True)), opposite_of)


def _as_pairs(view: Snapshot, costs: dict[int, Cost], opposite_of: dict[int, int]) -> AnyGraph:
    """The edges of these rows at these costs, each with its opposite edge or a new one."""
    edges = []
    for row, cost in costs.items():
        edge = view.adapted_edges[row]._replace(cost=cost)
        edges.append(edge)
        if row in opposite_of:
            edges.append(view.adapted_edges[opposite_of[row]]._replace(cost=cost))
        elif edge.source != edge.target:
            edges.append(AdaptedEdge(None, edge.target, edge.source, cost, edge.given))
    return view.adapter.same_kind_as_given(GraphListing(view.listing.nodes, edges))


def _opposites(sources: Array, targets: Array, one_way: Array) -> tuple[Array, Array]:
    """The rows of the pairs of opposite one-way edges: the earlier of each, and the later."""
    keys = np.minimum(sources, targets).astype(np.int64) << 32 | np.maximum(sources, targets)
    up, down = (np.flatnonzero(one_way & way) for way in (sources < targets, sources > targets))
    up, down = (rows[np.argsort(keys[rows], kind="stable")] for rows in (up, down))
    up_keys, down_keys = keys[up], keys[down]
    rank_among_parallel = np.arange(len(up)) - np.searchsorted(up_keys, up_keys)
    partner = np.searchsorted(down_keys, up_keys) + rank_among_parallel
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
