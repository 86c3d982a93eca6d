"""Who loses supply when some edges close."""

from __future__ import annotations

from collections.abc import Hashable, Iterable
from typing import Any, TypeGuard

import numpy as np

from dgl.algorithms.conduits import Conduits
from dgl.errors import warn
from dgl.flat.building import inputs
from dgl.flat.traversal._search_trees import search_tree
from dgl.flat.traversal.arcs import ArcList
from dgl.flat.words import WORD
from dgl.graph import GraphLike
from dgl.places import Place
from dgl.progress import Progress, reporting
from dgl.records import Edge
from dgl.routing.clips import Clip
from dgl.routing.metric import EdgeCosts
from dgl.routing.node_costs import NodeCosts
from dgl.routing.stops import as_stops
from dgl.spatial.points import Points, is_shape
from dgl.storage import unknown_edge
from dgl.values import Array, lookup_id
from dgl.views import StoredView


def outage(
    graph: GraphLike,
    supplies: Hashable | Iterable[Hashable],
    edges: Hashable | Iterable[Hashable],
    *,
    clip: Clip | None = None,
    costs: EdgeCosts | None = None,
    node_costs: NodeCosts | None = None,
    progress: Progress = None,
) -> list[Any]:
    """The ids of the nodes that a supply reaches now, and that none will if these edges close.

    Supply follows the edges' directions, and ignores turns. `edges` are ids, or places or points,
    each of which closes the edge that it lies on and its opposite. O(n + m).

    >>> import dgl
    >>> pipes = dgl.FlatGraph.from_arrays([1, 2, 3, 3], [2, 3, 1, 4], version=3)
    >>> outage(pipes, [1], [1]), outage(pipes, [1], [1, 3])
    ([], [2, 3, 4])
    """
    conduits = Conduits("outage", graph, clip, costs, node_costs)
    stops = conduits.stops(supplies, "supplies")
    is_closing = _closing_rows(conduits, edges)
    for place in stops:
        if _is_within_edge(place) and is_closing[conduits.row_of(place.edge_id)]:
            warn(
                f"a supply lies on edge {place.edge_id}, which closes, so it then feeds neither end"
            )
    with reporting(progress, "Tracing") as report:
        before = _supplied(conduits, stops, np.zeros_like(is_closing))
        report(1, 2)
        after = _supplied(conduits, stops, is_closing)
        report(2, 2)
    return conduits.view.node_ids(np.flatnonzero(before & ~after).astype(WORD))


def _closing_rows(conduits: Conduits, given: object) -> Array:
    """By row, whether it is among these edges."""
    is_one = isinstance(given, Place | Edge) or is_shape(given) or inputs.is_scalar(given)
    listed = [given] if is_one else as_stops(given, "edges")
    items = [item.id if isinstance(item, Edge) else item for item in listed]
    ids = [item for item in items if not (isinstance(item, tuple) or is_shape(item))]
    located = [item for item in items if isinstance(item, tuple) or is_shape(item)]
    for item in located:
        if isinstance(item, tuple) and not isinstance(item, Place | Points):
            raise unknown_edge(item)
    is_closing = np.zeros(conduits.edge_count, bool)
    for place in conduits.stops(located, "edges") if located else ():
        assert isinstance(place, Place)
        is_closing[[conduits.row_of(each) for each in _edges_under(place)]] = True
    view, wanted = conduits.view, set(map(lookup_id, ids))
    if view.has_own_ids:
        known, numbers = view.topology.edges.array, [each for each in wanted if type(each) is int]
        is_named = np.isin(known, [each for each in numbers if each.bit_length() < 64])
        found = set(known[is_named].tolist())
    else:
        own_ids = view.edge_ids(np.arange(conduits.edge_count, dtype=WORD))
        is_named = np.array([each in wanted for each in own_ids], bool)
        found = set(own_ids) - {None}
    for item in ids:
        if lookup_id(item) not in found:
            raise unknown_edge(item)
    if ids and view.has_own_ids:
        _warn_of_other_ids(view)
    closing: Array = is_closing | is_named
    return closing


def _warn_of_other_ids(view: StoredView) -> None:
    """A layer's column `id` is not taken for the edge ids unasked, and users know pipes by it."""
    kind = view.storage.column_kinds("edge").get("id")
    if kind is None or kind.kind not in "iu":
        return
    storage = view.attributed_storage()
    own = storage.edge_attributes.column("id").values
    if not np.array_equal(np.asarray(own), storage.topology.edges.array):
        warn(
            "the edges to close are taken by their edge ids, which differ from the column 'id'; "
            'to go by that, load the file with id="id", or convert it with --id id'
        )


def _edges_under(place: Place) -> list[int]:
    return [place.edge_id] if place.opposite is None else [place.edge_id, place.opposite]


def _is_within_edge(stop: Hashable) -> TypeGuard[Place]:
    return isinstance(stop, Place) and 0 < stop.fraction < 1


def _supplied(conduits: Conduits, supplies: list[Hashable], is_closing: Array) -> Array:
    """By position. A supply within an edge feeds the ends that this leads to, while it is open."""
    arcs = conduits.arcs.where(~is_closing[conduits.arcs.rows])
    inner = [each for each in supplies if _is_within_edge(each)]
    at_nodes = conduits.positions(list(set(supplies) - set(inner)))
    feeding = [conduits.row_of(edge) for place in inner for edge in _edges_under(place)]
    sources = np.r_[at_nodes, arcs.targets[np.isin(arcs.rows, feeding)]]
    may_pass = ~conduits.is_closed
    may_pass[at_nodes] = True
    tails, heads, _ = arcs.where(may_pass[arcs.sources])
    return _reached_from(sources, tails, heads, conduits.node_count)


def _reached_from(sources: Array, tails: Array, heads: Array, node_count: int) -> Array:
    """By node: whether these arcs lead to it from any of the sources. O(n + m)."""
    root = np.full(len(sources), node_count, WORD)  # one more node, which leads to each of them
    arcs = ArcList(np.r_[tails, root], np.r_[heads, sources.astype(WORD)], root)
    first, targets, _ = arcs.by_source(node_count + 1)
    is_reached = np.zeros(node_count, bool)
    is_reached[search_tree(first, targets, node_count, False)[2]] = True
    return is_reached
