"""Steiner trees: places and node costs are reduced to the edge-weighted problem of the kernel."""

from __future__ import annotations

from collections.abc import Hashable, Iterable
from typing import NamedTuple

import numpy as np

from dgl.algorithms.minimum import two_way_costs
from dgl.errors import CostOverflowError, InputError
from dgl.flat.traversal._disjoint_sets import unite
from dgl.flat.traversal.arcs import ArcList, arcs_of
from dgl.flat.words import distinct
from dgl.graph import GraphLike
from dgl.network._steiner import SteinerSearch
from dgl.network.arguments import Deadline, name_location
from dgl.places import Place
from dgl.routing._clips import negative_cost
from dgl.routing.clips import Clip
from dgl.routing.metric import EdgeCosts, Metric
from dgl.routing.node_costs import NodeCosts
from dgl.routing.stops import as_locations
from dgl.values import Array, as_random_seed
from dgl.views import AnyGraph, ArrayView, SubgraphBuilder, array_view_of

_STAGES = 50  # between two of them the temperature falls, and the deadline is checked
_WORK_LIMIT = 60_000_000  # of all stages together, in about the number of arcs scanned
_START_TEMPERATURE = 0.5  # as a share of the tree's cost for each terminal


class _Terminals(NamedTuple):
    """The nodes and edges that the tree must hold."""

    given: dict[int, Hashable]  # by position: the node or place that the caller gave for it
    required_rows: list[int]  # a place within an edge brings in the whole edge, with both its ends


def steiner_tree(
    graph: GraphLike,
    terminals: Iterable[Hashable],
    *,
    seed: int = 0,
    time_limit: float | None = 10,
    clip: Clip | None = None,
    costs: EdgeCosts | None = None,
    node_costs: NodeCosts | None = None,
) -> AnyGraph:
    """A cheap tree that joins the terminals, whichever way its edges run, as a graph.

    A local search does a fixed amount of work, unless `time_limit` seconds end it first. Until
    then, the same seed gives the same tree.

    >>> import dgl
    >>> star = dgl.FlatGraph.from_arrays([0, 0, 0, 1, 2], [1, 2, 3, 2, 3], [2, 2, 2, 4, 4])
    >>> steiner_tree(star, [1, 2, 3]).edge_ids
    array([1, 2, 3])
    """
    seed, deadline = as_random_seed(seed), Deadline(time_limit)
    view = array_view_of(graph, costs, node_costs)
    metric = Metric.freeze(view, clip, costs, node_costs)
    builder = SubgraphBuilder(view, metric.edge_costs)
    edge_costs = two_way_costs(view, metric, builder)
    for row in np.flatnonzero(edge_costs < 0)[:1].tolist():
        raise negative_cost(view.row_name(row), edge_costs[row])
    locations = as_locations(terminals, "terminals", view, metric.edge_costs)
    given, required_rows = _resolve_terminals(view, builder, locations, edge_costs)
    is_terminal = np.zeros(view.topology.nodes.count, bool)
    is_terminal[list(given)] = True
    weights, is_closed = _edge_weights(metric, builder, edge_costs, is_terminal)
    weights[required_rows] = 0

    arcs = arcs_of(builder.ends._replace(one_way=None), both_ways=True)
    is_open, is_loop = weights[arcs.rows] < np.inf, arcs.sources == arcs.targets
    is_leaf = is_terminal & is_closed  # the tree may end at a closed node, but not pass it
    arcs = _usable_arcs(arcs.where(is_open & ~is_loop), is_closed, is_leaf, given)
    rows = list(required_rows)
    if len(given) > 1:
        rows += _search(arcs, is_leaf, weights, is_terminal, seed, deadline.start()).tolist()

    tree_rows = _without_cycles(builder, rows)
    sources, targets = builder.ends.sources[tree_rows], builder.ends.targets[tree_rows]
    positions = distinct(np.concatenate([sources, targets, list(given)]).astype(int))
    return view.same_kind_as_given(builder.build(positions, tree_rows, edge_costs[tree_rows]))


def _resolve_terminals(
    view: ArrayView, builder: SubgraphBuilder, locations: list[Hashable], edge_costs: Array
) -> _Terminals:
    terminals = _Terminals(given={}, required_rows=[])
    for location in locations:
        if not isinstance(location, Place):
            terminals.given[view.position(location)] = location
            continue
        row = view.storage.edge_handle(location.edge_id)
        if 0 < location.fraction < 1:
            if edge_costs[row] == np.inf:
                raise InputError(f"the terminal at {name_location(location)} lies on a closed edge")
            terminals.required_rows.append(row)
        if location.fraction < 1:
            terminals.given[builder.ends.sources.item(row)] = location
        if location.fraction > 0:
            terminals.given[builder.ends.targets.item(row)] = location
    return terminals


def _edge_weights(
    metric: Metric, builder: SubgraphBuilder, edge_costs: Array, is_terminal: Array
) -> tuple[Array, Array]:
    """By row, the edge costs with the node costs folded in; and by position, the closed nodes.

    A node's cost is split among the tree's edges that meet there. For example, with a cost of 6:

        ---(6)---    Not a terminal: the tree has two edges here at least, so each takes half, 3.
                     That is exact where the tree passes, and too much where it branches.
        ---[6]---    A terminal: it is due for each edge but one. Each takes all 6, which is 6 too
                     much for every tree alike, and so changes no choice.
    """
    weights = np.abs(edge_costs.astype(float))  # -0.0 would sort last in the kernel's heap
    is_closed = np.zeros(len(is_terminal), bool)
    with np.errstate(over="ignore"):
        if metric.node_costs is not None:
            node_costs, is_closed = metric.node_costs.by_position()
            shares = np.where(is_terminal, node_costs, node_costs / 2)
            weights += shares[builder.ends.sources] + shares[builder.ends.targets]
        if weights[edge_costs < np.inf].sum() > 1e290:
            raise CostOverflowError("the cost of the tree may not fit in 64 bits")
    return weights, is_closed


def _usable_arcs(
    arcs: ArcList, is_closed: Array, is_leaf: Array, given: dict[int, Hashable]
) -> ArcList:
    """The arcs within the component of open nodes that joins all terminals, and to their leaves.

    An edge between two leaves is usable only where those two are all the terminals.
    """
    in_component, joined = _best_component(arcs, is_closed, is_leaf, np.array(list(given)))
    joins_leaves = is_leaf[arcs.sources] & is_leaf[arcs.targets]
    if len(given) == 2 and len(joined) < 2 and joins_leaves.any():
        return arcs.where(joins_leaves)
    for position, location in given.items():
        if position not in joined:
            other = next(given[each] for each in given if each in joined)
            raise InputError(
                f"the terminal at {name_location(location)} cannot be reached from "
                f"{name_location(other)}"
            )
    is_usable_node = in_component | is_leaf
    is_usable = is_usable_node[arcs.sources] & is_usable_node[arcs.targets]
    if len(given) != 2:
        is_usable &= ~joins_leaves
    return arcs.where(is_usable)


def _best_component(
    arcs: ArcList, is_closed: Array, is_leaf: Array, terminals: Array
) -> tuple[Array, set[int]]:
    """The component of open nodes that touches most terminals: a mask of it, and those terminals.

    A terminal touches its own component, and a leaf also those of its open neighbours. In a tie,
    one that the first terminal touches wins.
    """
    node_count = len(is_closed)
    open_arcs = arcs.where(~is_closed[arcs.sources] & ~is_closed[arcs.targets])
    _, representatives = unite(node_count, open_arcs.sources, open_arcs.targets)
    components = representatives.astype(np.int64)

    # The distinct pairs of a terminal and a component that it touches, each packed in one integer.
    leaf_arcs = arcs.where(is_leaf[arcs.sources] & ~is_closed[arcs.targets])
    touching = np.r_[terminals, leaf_arcs.sources]
    touched = components[np.r_[terminals, leaf_arcs.targets]]
    touching, touched = np.divmod(distinct(touching * node_count + touched), node_count)

    terminal_counts = np.bincount(touched, minlength=node_count)
    best_first = np.lexsort((touching != terminals[0], -terminal_counts[touched]))
    best = touched[best_first[0]]
    return components == best, set(touching[touched == best].tolist())


def _search(
    arcs: ArcList, is_leaf: Array, weights: Array, is_terminal: Array, seed: int, deadline: Deadline
) -> Array:
    """The rows of the cheapest tree that the local search finds."""
    first_arc, heads, order = arcs.by_source(len(is_terminal))
    rows = arcs.rows[order]
    costs = weights[rows]
    has_leaves = is_leaf.any()
    if has_leaves:  # an edge at a leaf costs more than any tree, so that the leaf takes just one
        penalty = costs.sum() + 1
        leaf_ends = is_leaf[heads].astype(int) + is_leaf[arcs.sources[order]]
        costs = costs + penalty * leaf_ends
    search = SteinerSearch(first_arc, heads, costs, is_terminal.view(np.uint8), seed)

    terminal_count = int(np.count_nonzero(is_terminal))
    stages = _STAGES if terminal_count > 2 else 0  # for two, the first tree is a shortest path
    rounds = 60 + 4 * terminal_count
    # The temperature is a share of the tree's cost, which penalties would swamp.
    start_temperature = 0 if has_leaves else _START_TEMPERATURE / terminal_count
    for stage in range(1, stages + 1):
        if deadline.has_passed() or search.work > _WORK_LIMIT:
            break
        search.improve(rounds, _WORK_LIMIT // _STAGES, start_temperature * (1 - stage / _STAGES))
    tree_rows: Array = rows[search.best_arcs()]
    return tree_rows


def _without_cycles(builder: SubgraphBuilder, rows: list[int]) -> Array:
    """The rows, ascending, less any that would close a cycle with those before it."""
    candidates = np.array(rows, int)
    sources, targets = builder.ends.sources[candidates], builder.ends.targets[candidates]
    in_forest, _ = unite(builder.topology.nodes.count, sources, targets)
    return np.sort(candidates[in_forest])
