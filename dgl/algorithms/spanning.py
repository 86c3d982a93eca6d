"""Depth-first and breadth-first spanning trees.

The lazy walk here and the kernel in _walks.pyx both try a node's edges in id order, and so they
give the same tree.
"""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Hashable, Iterator
from operator import attrgetter
from typing import Any

import numpy as np

from dgl.flat.contents import Contents
from dgl.flat.traversal import _walks
from dgl.flat.traversal.arcs import ArcList, arcs_of
from dgl.graph import Graph, GraphLike
from dgl.objects.copying import GraphListing
from dgl.records import handle_of
from dgl.routing.metric import Clip, EdgeCosts, NodeCosts, OverBudget, Terms
from dgl.values import Array, Cost
from dgl.views.convert import AnyGraph, SubgraphBuilder, as_flat, blank_tree, like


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
    return _span(graph, Terms(graph, clip, costs, node_costs), root, deep=True)


def breadth_spanning(
    graph: GraphLike,
    root: Hashable,
    *,
    clip: Clip | None = None,
    costs: EdgeCosts | None = None,
    node_costs: NodeCosts | None = None,
) -> AnyGraph:
    """The tree that reaches each node from `root` by the fewest edges, as a graph. O(n + m)."""
    return _span(graph, Terms(graph, clip, costs, node_costs), root, deep=False)


def _span(graph: object, terms: Terms, root: Any, deep: bool) -> AnyGraph:
    root = terms.node(root)
    if not terms.is_store:
        found = [arc._replace(cost=price) for arc, price in _walk(terms, root, deep)]
        keys = root, *(arc.target for arc in found)
        part: AnyGraph = terms.graph.assemble(
            GraphListing(dict(zip(keys, keys, strict=True)), found)
        )
        return part
    terms.ration(0)
    try:
        return like(graph, terms.graph, _assemble(terms.graph, root, _walk(terms, root, deep)))
    except OverBudget:
        pass
    flat = as_flat(terms.graph)
    picker, start = SubgraphBuilder(flat, terms.prices), flat._node_handle(root)
    arcs = arcs_of(picker.ends, flat.version == 3)
    arcs = arcs.where(picker.costs[arcs.rows] != np.inf)
    if terms.fees is not None:
        arcs = arcs.where(~terms.fees.arrays(flat, [start])[1][arcs.sources])
    tree = arcs.where(tree_arcs(arcs, flat.node_count, start, deep))
    return like(graph, flat, picker.pick(reached(tree, flat.node_count, start), tree.rows))


def tree_arcs(arcs: ArcList, node_count: int, start: int, deep: bool) -> Array:
    """Which of the arcs a walk from `start` takes."""
    first, targets, order = arcs.grouped(node_count)
    taken = np.zeros(len(order), bool)
    taken[order[_walks.walk(first, targets, start, deep)[0]]] = True
    return taken


def reached(tree: ArcList, node_count: int, start: int) -> Array:
    """The positions of a tree's nodes, ascending."""
    marks = np.zeros(node_count, bool)
    marks[start] = marks[tree.targets] = True
    return np.flatnonzero(marks)


def _walk(terms: Terms, root: Any, deep: bool) -> list[tuple[Any, Cost]]:
    """The tree's edges, each with its price."""

    def edges(node: Any) -> Iterator[Any]:
        found = terms.edges(node)
        return iter(sorted(found, key=attrgetter("id")) if terms.is_store else found)

    seen, taken = {root}, []
    pending: deque[tuple[Iterator[Any], Any, Cost]] = deque([(edges(root), None, terms.zero)])
    while pending:
        untried, previous_edge, distance = pending[-1 if deep else 0]
        edge = next(untried, None)
        if edge is None:
            del pending[-1 if deep else 0]
        elif edge.target not in seen:
            price = terms.price(edge, previous_edge, distance)
            if price != math.inf:
                seen.add(edge.target)
                taken.append((edge, price))
                if (fee := terms.fee(edge.target)) != math.inf:
                    pending.append((edges(edge.target), edge, distance + price + fee))
    return taken


def _assemble(graph: Graph, root: Any, found: list[tuple[Any, Cost]]) -> Contents:
    tree = blank_tree(graph)
    for node in (root, *(edge.target for edge, _ in found)):
        tree.add_node(node, graph.node(node).attrs)
    # Equal ids keep their order, and a two-way edge faces the way that it was added.
    found.sort(key=lambda each: getattr(handle_of(each[0]), "serial", handle_of(each[0])))
    if graph.version == 3:
        found = [(graph.edge(edge.id), price) for edge, price in found]
    for edge, price in found:
        tree.add_edge(
            edge.source, edge.target, price, edge.attrs, id=edge.id, directed=edge.directed
        )
    return tree._contents()
