"""The arcs that a metric leaves open, each with one price.

A job that makes thousands of searches, or none, cannot ask a clip about an edge each time that a
route comes to it. It asks once about every arc, as at the start of a route.
"""

from __future__ import annotations

import math
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from dgl.errors import warn
from dgl.flat.topology import Ends
from dgl.flat.words import WORD, gather, widened
from dgl.routing.clips import Clip, ClipStep
from dgl.routing.metric import Metric
from dgl.values import Array
from dgl.views import StoredView


class OpenArcs(NamedTuple):
    """Turns and node costs play no part in these."""

    ends: Ends  # of all edges, by row
    arcs: Array  # ascending: twice the edge's row, plus 1 if it runs backward
    tails: Array
    heads: Array
    costs: Array  # 64-bit integers or floats
    clip_follows_routes: bool  # it read the way so far, so these prices hold only at the start


def open_arcs(metric: Metric, for_routes: bool) -> OpenArcs:
    """`for_routes` refuses a negative price from the clip. O(m)."""
    assert isinstance(metric.view, StoredView)
    reader = metric.view.reader()
    topology, ends = reader.topology, reader.topology.ends()
    arcs = 2 * np.arange(topology.edges.count, dtype=WORD)
    tails, heads = ends.sources, ends.targets
    costs = reader.costs.by_row(topology) if metric.edge_costs is None else metric.edge_costs
    if topology.allows_two_way:
        is_passable = np.ones((len(arcs), 2), bool)
        is_passable[:, 1] = True if ends.one_way is None else ~ends.one_way
        arcs = np.flatnonzero(is_passable).astype(WORD)
        both_ends = np.column_stack([tails, heads]).ravel()
        tails, heads = gather(both_ends, arcs), gather(both_ends, arcs ^ 1)
        costs = gather(costs, arcs // 2)
    watcher = None if metric.clip is None else _Watcher(metric.clip)
    if watcher is None:
        costs = widened(costs)
        is_open = costs != np.inf
        costs = costs if is_open.all() else costs[is_open]
    else:
        prices = replace(metric, clip=watcher).arc_costs(arcs, [0] * len(arcs), for_routes)
        is_open = np.array([price != math.inf for price in prices], bool)
        prices = [price for price in prices if price != math.inf]
        costs = np.array(prices, np.int64 if set(map(type, prices)) <= {int} else float)
    if len(costs) < len(arcs):
        arcs, tails, heads = arcs[is_open], tails[is_open], heads[is_open]
    return OpenArcs(ends, arcs, tails, heads, costs, bool(watcher and watcher.has_read_route))


def warn_of_clip(job: str) -> None:
    """For a clip that follows routes, in a job that cannot let it."""
    warn(
        f"the clip read `distance` or `previous_edge`, but {job} asks it only once about each "
        "edge, with 0 and None for those; turns can price what depends on the edge before"
    )


def closed_nodes(metric: Metric, node_count: int) -> Array:
    """By position: whether nothing may pass through it."""
    node_costs = metric.node_costs
    return np.zeros(node_count, bool) if node_costs is None else node_costs.by_position()[1]


class _WatchedStep(ClipStep):
    """A step at the start of a route, which notes whether it is asked about the way so far."""

    __slots__ = ("has_given_route",)

    def __getattribute__(self, name: str) -> Any:
        if name in ("distance", "previous_edge"):
            self.has_given_route = True
        return super().__getattribute__(name)


class _Watcher:
    """A clip that passes each question on, and notes whether the answers may depend on a route."""

    def __init__(self, clip: Clip) -> None:
        self._clip, self.has_read_route = clip, False

    def __call__(self, step: ClipStep) -> object:
        watched = _WatchedStep(step.source, step.target, step.edge, None, 0, step.cost)
        watched.has_given_route = False
        answer = self._clip(watched)
        step.cost = watched.cost
        self.has_read_route |= watched.has_given_route
        return answer
