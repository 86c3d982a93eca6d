"""Betweenness and closeness: a search from every node, or from a sample of them."""

from __future__ import annotations

from contextlib import closing
from queue import Empty, SimpleQueue
from typing import NamedTuple

import numpy as np

from dgl import tasks
from dgl.algorithms.centrality._brandes import RouteCounter
from dgl.algorithms.centrality.free_cycles import without_free_cycles
from dgl.errors import warn
from dgl.graph import GraphLike
from dgl.progress import Progress, Report, reporting
from dgl.routing.api import as_limit
from dgl.routing.clips import Clip
from dgl.routing.expanded.graph import ExpandedGraph
from dgl.routing.expanded.links import FoundStops, LinkedGraph, link_stops
from dgl.routing.expanded.open_arcs import warn_of_clip
from dgl.routing.expanded.pairs import least_searches, pairs_within, too_costly
from dgl.routing.metric import EdgeCosts
from dgl.routing.node_costs import NodeCosts
from dgl.routing.query import Query
from dgl.values import Array, Cost, as_count, as_random_seed

_LEAST_SAMPLED = 10  # sources that must reach a node for its closeness to be estimated


def betweenness(
    graph: GraphLike,
    edges: bool = False,
    *,
    normalized: bool = False,
    limit: Cost | None = None,
    sample: int | None = None,
    seed: int = 0,
    clip: Clip | None = None,
    costs: EdgeCosts | None = None,
    node_costs: NodeCosts | None = None,
    workers: int | None = None,
    progress: Progress = None,
) -> Array:
    """How many cheapest routes between two other nodes pass each node, or with `edges` each edge.

    Routes that tie share their pair. If all edges are two-way, a pair counts once, and else once in
    each direction. Only routes up to the cost `limit` count. With `sample`, it is an estimate from
    so many sources. It honours turns. One search a source, on `workers` threads.

    >>> import dgl
    >>> row = dgl.FlatGraph.from_arrays([1, 2, 3], [2, 3, 4], version=3)
    >>> betweenness(row), betweenness(row, edges=True)
    (array([0., 2., 2., 0.]), array([3., 4., 3.]))
    """
    bound, thread_count = as_limit(limit), tasks.worker_count(workers)
    searched = Query(graph, clip, costs, node_costs, needs_arrays=True).use_arrays()
    topology, expanded = searched.reader.topology, searched.expanded
    count, sources = topology.nodes.count, _sources(topology.nodes.count, sample, seed)
    if expanded.clip_follows_routes:
        warn_of_clip("betweenness")
    bundles = _bundles(expanded)
    unrolled, copied = without_free_cycles(expanded.with_arcs(bundles.leaders))
    linked = link_stops(unrolled, FoundStops(sources), FoundStops(np.arange(count)))
    with reporting(progress, "Searching") as report:
        loads = _arc_loads(linked, sources, bound, bool(edges), thread_count, report)[: len(copied)]

    by_bundle = _sums(copied, loads, len(bundles.leaders))
    if edges:
        shares = (by_bundle / np.bincount(bundles.numbers))[bundles.numbers]
        values = _sums(expanded.arcs[bundles.members] // 2, shares, topology.edges.count)
    else:
        values = _sums(expanded.positions[expanded.tails[bundles.leaders]], by_bundle, count)
    values *= count / max(len(sources), 1)
    if normalized:
        values /= max((count - 1) * (count if edges else count - 2), 1)
    elif topology.allows_two_way and topology.one_way is None:
        values /= 2
    return values


def closeness(
    graph: GraphLike,
    *,
    limit: Cost | None = None,
    sample: int | None = None,
    seed: int = 0,
    clip: Clip | None = None,
    costs: EdgeCosts | None = None,
    node_costs: NodeCosts | None = None,
    workers: int | None = None,
    progress: Progress = None,
) -> Array:
    """For each node, one over the mean cost to it from the others that reach it, times their share.

    That is Wasserman and Faust's form, which stays fair on islands. It is 0 if all those costs are.
    The keywords are those of `betweenness`.

    >>> import dgl
    >>> closeness(dgl.FlatGraph.from_arrays([1, 2], [2, 3], 2, version=3)).round(2)
    array([0.33, 0.5 , 0.33])
    """
    bound, thread_count = as_limit(limit), tasks.worker_count(workers)
    expanded = Query(graph, clip, costs, node_costs, needs_arrays=True).use_arrays().expanded
    count, sources = len(expanded.starts), _sources(len(expanded.starts), sample, seed)
    if expanded.clip_follows_routes:
        warn_of_clip("closeness")
    linked = link_stops(expanded, FoundStops(sources), FoundStops(np.arange(count)))
    is_source = np.bincount(sources, minlength=count)  # each reaches itself, which is not to count
    reaching, total = -is_source, np.zeros(count)
    with (
        reporting(progress, "Searching") as report,
        closing(pairs_within(linked, bound, thread_count, report)) as batches,
    ):
        for pairs in batches:
            targets = pairs.destinations.astype(np.intp)
            np.add.at(reaching, targets, 1)
            np.add.at(total, targets, pairs.costs)
    values = _closeness_of(reaching, total, len(sources) - is_source)
    if len(sources) < count:
        doubtful = np.flatnonzero(reaching < min(_LEAST_SAMPLED, len(sources) / 2))
        likeliest_first = doubtful[np.argsort(-values[doubtful], kind="stable")]
        work = reaching.sum() + count
        _make_exact(values, likeliest_first, expanded, bound, work, thread_count)
    return values


def _closeness_of(reaching: Array, total: Array, others: Array) -> Array:
    """From the number of sources that reach each node, their costs, and all that might have."""
    values, known = np.zeros(len(total)), total > 0
    values[known] = reaching[known] / total[known] * reaching[known] / others[known]
    return values


def _make_exact(
    values: Array, nodes: Array, graph: ExpandedGraph, limit: Cost, work: int, workers: int
) -> None:
    """Search back from each of these nodes in turn, until `work` pairs have been found.

    An estimate from a source or two can be wild. But few nodes reach such a node, so it is cheap.
    """
    linked = link_stops(graph, FoundStops(np.arange(len(values))), FoundStops(nodes))
    with (
        reporting(None, "Searching") as report,
        closing(pairs_within(linked, limit, workers, report, backward=True)) as batches,
    ):
        for pairs in batches:
            found, which, counts = np.unique(pairs.destinations, False, True, True)
            others = np.full(len(found), len(values) - 1)
            values[nodes[found]] = _closeness_of(
                counts - 1, np.bincount(which, pairs.costs), others
            )
            if (work := work - len(which)) <= 0:
                return


def _sources(node_count: int, sample: object, seed: object) -> Array:
    """Their positions, ascending."""
    random = np.random.default_rng(as_random_seed(seed))
    if sample is None or as_count(sample, "sample") >= node_count:
        return np.arange(node_count)
    return np.sort(random.choice(node_count, as_count(sample, "sample"), replace=False))


def _sums(indices: Array, values: Array, count: int) -> Array:
    return np.bincount(indices, values, count).astype(float, copy=False)


class _Bundles(NamedTuple):
    """Of parallel arcs, the cheapest form a bundle. It is one route, and they share its load."""

    leaders: Array  # an arc of each
    members: Array  # all arcs that are in any
    numbers: Array  # by member: its bundle


def _bundles(graph: ExpandedGraph) -> _Bundles:
    ends = graph.tails.astype(np.uint64) << 32 | graph.heads
    order = np.lexsort((graph.costs, ends))
    is_leader = np.ones(len(order), bool)
    is_leader[1:] = ends[order[1:]] != ends[order[:-1]]
    leaders, numbers = order[is_leader], np.cumsum(is_leader) - 1
    is_member = graph.costs[order] == graph.costs[leaders[numbers]]
    return _Bundles(leaders, order[is_member], numbers[is_member])


def _arc_loads(
    linked: LinkedGraph,
    sources: Array,
    limit: Cost,
    counts_first_arcs: bool,
    thread_count: int,
    report: Report,
) -> Array:
    """By arc, how many routes take it. The destinations are all nodes."""
    graph, rows = linked.graph, linked.graph.forward
    is_target = np.zeros(graph.node_count, np.uint8)
    is_target[linked.destinations] = True
    costs, own_targets = graph.costs[rows.index], linked.destinations[sources]
    idle: SimpleQueue[RouteCounter] = SimpleQueue()

    def count_from(part: range) -> tuple[int, tuple[Array, Array, bool]]:
        try:
            counter = idle.get_nowait()
        except Empty:
            counter = RouteCounter(rows.first, rows.node, costs, is_target, counts_first_arcs)
        chosen = slice(part.start, part.stop)
        with rows.search([]) as workspace:
            done, slots, loads = counter.count_from(
                workspace, linked.origins[chosen], own_targets[chosen], graph.bound_for(limit)
            )
        if counter.has_overflowed:
            raise too_costly()
        idle.put(counter)
        return done, (slots, loads, counter.has_broken_cycles)

    by_arc, is_inexact = np.zeros(len(costs)), False
    stints = tasks.in_stints(count_from, len(sources), least_searches(graph), thread_count)
    with closing(stints):
        for part, (slots, loads, has_broken_cycles) in stints:
            by_arc[rows.index[slots]] += loads
            is_inexact |= has_broken_cycles
            report(part.stop, len(sources))
    if is_inexact:
        warn(
            "edges that add nothing to a route's cost form too many cycles to count every route "
            "over them, so only those with the fewest edges count; give those edges a small cost"
        )
    return by_arc
