"""Depth-first and breadth-first spanning trees.

The Python traversal here and the kernel both try a node's edges in id order, and so they give the
same tree.
"""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Hashable, Iterator
from dataclasses import replace
from operator import attrgetter

import numpy as np

from dgl.algorithms._arc_filters import ClippedTreeArcs, OpenArcs
from dgl.flat._permute import mark
from dgl.flat._radix_sort import ascending_order
from dgl.flat.building import inputs
from dgl.flat.columns import Column
from dgl.flat.contents import AttributeTable, Contents
from dgl.flat.topology import Ends, Topology
from dgl.flat.traversal._search_trees import search_tree
from dgl.flat.words import gather
from dgl.graph import GraphLike
from dgl.objects.copying import AdaptedEdge, GraphListing
from dgl.records import Edge, handle_of
from dgl.routing.clips import Clip, remembering
from dgl.routing.metric import EdgeCosts, Metric, view_for
from dgl.routing.node_costs import NodeCosts
from dgl.storage import storage_of
from dgl.tree.graph import TreeGraph, tree_over
from dgl.values import Array, Cost
from dgl.views import Adapter, AnyGraph, ArrayView, StoredView, SubgraphBuilder, WorkLimitExceeded
from dgl.views.base import ViewEdge


def depth_spanning(
    graph: GraphLike,
    root: Hashable,
    *,
    clip: Clip | None = None,
    costs: EdgeCosts | None = None,
    node_costs: NodeCosts | None = None,
) -> AnyGraph:
    """The tree of a depth-first walk from `root`, as a graph. O(n + m).

    >>> import dgl
    >>> graph = dgl.FlatGraph.from_arrays([1, 2, 1], [2, 3, 3])
    >>> depth_spanning(graph, 1).edge_ids, breadth_spanning(graph, 1).edge_ids
    (array([1, 2]), array([1, 3]))
    """
    return _span(graph, root, clip, costs, node_costs, depth_first=True)


def breadth_spanning(
    graph: GraphLike,
    root: Hashable,
    *,
    clip: Clip | None = None,
    costs: EdgeCosts | None = None,
    node_costs: NodeCosts | None = None,
) -> AnyGraph:
    """The tree that reaches each node from `root` by the fewest edges, as a graph. O(n + m)."""
    return _span(graph, root, clip, costs, node_costs, depth_first=False)


def _span(
    graph: GraphLike,
    root: Hashable,
    clip: Clip | None,
    costs: EdgeCosts | None,
    node_costs: NodeCosts | None,
    depth_first: bool,
) -> AnyGraph:
    view = view_for(graph, costs, node_costs)
    metric = Metric.freeze(view, clip, costs, node_costs)
    root_key = view.key(root)
    if isinstance(view, Adapter):
        edges = [
            edge._replace(cost=cost)
            for edge, cost in _traverse(metric, root_key, depth_first)
            if isinstance(edge, AdaptedEdge)
        ]
        keys = root_key, *(edge.target for edge in edges)
        return view.same_kind_as_given(GraphListing({key: key for key in keys}, edges))
    assert isinstance(view, StoredView)
    if clip is not None and not metric.has_compiled_clip:
        found = _traverse(metric, root_key, depth_first)
        return view.same_kind_as_given(_tree_of_records(view, root_key, found))
    if not view.storage.is_merged:  # a small tree is not worth merging a TREE's edits for
        view.limit_work(0)
        first_clip, clip = (None, None) if clip is None else remembering(clip)
        try:
            found = _traverse(replace(metric, clip=first_clip), root_key, depth_first)
            return view.same_kind_as_given(_tree_of_records(view, root_key, found))
        except WorkLimitExceeded:
            metric = replace(metric, clip=clip)
    return view.same_kind_as_given(_span_in_arrays(view, metric, root, depth_first))


def _span_in_arrays(
    view: StoredView, metric: Metric, root: Hashable, depth_first: bool
) -> Contents:
    reader, start = view.reader(), view.position(root)
    topology = reader.topology
    node_costs, closed = (
        (None, None) if metric.node_costs is None else metric.node_costs.by_position()
    )
    arcs: OpenArcs
    if metric.clip is None:
        arcs = OpenArcs(reader, metric.edge_costs, closed)
    else:
        arcs = ClippedTreeArcs(metric.clip_caller(), node_costs, closed, metric.zero)
    slots, tails, heads = stored_search_tree(topology, start, depth_first, arcs)
    rows = gather(topology.out_row, slots)
    if isinstance(arcs, ClippedTreeArcs):
        costs = inputs.as_costs(
            arcs.edge_costs, "costs", len(rows), lambda i: view.row_name(rows[i])
        )
    elif metric.edge_costs is not None:
        costs = gather(metric.edge_costs, rows)
    else:
        costs = gather(reader.costs.values, slots)
    if view.is_small_share(len(rows)):
        edges = map(reader.edge_in, slots.tolist())
        found: list[tuple[ViewEdge, Cost]] = list(zip(edges, costs.tolist(), strict=True))
        return _tree_of_records(view, view.key(root), found)

    builder = SubgraphBuilder(view if isinstance(view, ArrayView) else ArrayView(view.graph))
    order = ascending_order(rows)
    slots, tails, heads, rows, costs = (
        gather(each, order) for each in (slots, tails, heads, rows, costs)
    )
    positions = reached(heads, topology.nodes.count, start)
    ends = Ends(tails, heads, None)
    if topology.allows_two_way:  # an edge keeps the direction that it was added in
        targets = gather(topology.out_node, slots)
        one_way = None if topology.one_way is None else gather(topology.one_way, slots) != 0
        ends = Ends(np.where(targets == heads, tails, heads), targets, one_way)
    return builder.build(positions, rows, costs, ends)


def stored_search_tree(
    topology: Topology, start: int, depth_first: bool, arcs: OpenArcs
) -> tuple[Array, Array, Array]:
    """The slots, tails and heads of the arcs that a traversal from `start` takes."""
    two_way = topology if topology.allows_two_way else None
    return search_tree(topology.out_first, topology.out_node, start, depth_first, arcs, two_way)[:3]


def reached(heads: Array, node_count: int, start: int) -> Array:
    """The positions of a tree's nodes, ascending."""
    marks = np.zeros(node_count, np.uint8)
    marks[start] = True
    mark(marks, heads)
    return np.flatnonzero(marks.view(bool))


def _traverse(metric: Metric, root: Hashable, depth_first: bool) -> list[tuple[ViewEdge, Cost]]:
    """The tree's edges, each with what it costs. Only the nodes that are reached are read."""
    view, working_end = metric.view, -1 if depth_first else 0

    def edges(node: Hashable) -> Iterator[ViewEdge]:
        found = view.edges(node)
        return iter(sorted(found, key=attrgetter("id")) if view.is_stored else found)

    seen, taken = {root}, []
    pending: deque[tuple[Iterator[ViewEdge], ViewEdge | None, Cost]] = deque()
    pending.append((edges(root), None, metric.zero))
    while pending:
        untried, previous_edge, distance = pending[working_end]
        edge = next(untried, None)
        if edge is None:
            del pending[working_end]
        elif edge.target not in seen:
            cost = metric.edge_cost(edge, previous_edge, distance)
            if cost != math.inf:
                seen.add(edge.target)
                taken.append((edge, cost))
                if (node_cost := metric.node_cost(edge.target)) != math.inf:
                    pending.append((edges(edge.target), edge, distance + cost + node_cost))
    return taken


def _tree_of_records(
    view: StoredView, root: Hashable, found: list[tuple[ViewEdge, Cost]]
) -> Contents:
    """A tree that is built edge by edge, which reads nothing else of the graph."""
    storage, tree = view.storage, _empty_like(view)
    edges = [(edge, cost) for edge, cost in found if isinstance(edge, Edge)]
    ends = (end for edge, _ in edges for end in (edge.source, edge.target))
    for key in dict.fromkeys((root, *ends)):
        node = storage.read_node(storage.node_handle(key))
        tree.add_node(node.id, node.attrs)
    # Equal ids keep their order, and a two-way edge faces the way that it was added.
    edges.sort(key=lambda each: getattr(handle_of(each[0]), "serial", handle_of(each[0])))
    for travelled, cost in edges:
        edge = (
            travelled
            if travelled.directed
            else storage.read_edge(storage.edge_handle(travelled.id))
        )
        tree.add_edge(
            edge.source, edge.target, cost, edge.attrs, id=edge.id, directed=edge.directed
        )
    return storage_of(tree).contents()


def _empty_like(view: StoredView) -> TreeGraph:
    """An empty TREE with the graph's version, columns, prioritizers and metadata."""
    storage = view.storage
    nodes, edges = (
        AttributeTable(
            {
                name: Column.from_fitted(kind, [])
                for name, kind in storage.column_kinds(what).items()
            },
            storage.prioritizers(what),
        )
        for what in ("node", "edge")
    )
    empty = Contents.empty(storage.version)
    return tree_over(empty.with_attributes(nodes, edges, storage.metadata().for_part()))
