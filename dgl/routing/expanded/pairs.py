"""The costs between origins and destinations within a limit, a few thousand pairs at a time."""

from __future__ import annotations

from collections.abc import Generator
from contextlib import closing
from typing import NamedTuple

import numpy as np

from dgl import tasks
from dgl.errors import CostOverflowError
from dgl.flat._permute import counting_sort
from dgl.progress import Report
from dgl.routing.expanded import _searches
from dgl.routing.expanded.graph import ExpandedGraph
from dgl.routing.expanded.links import LinkedGraph
from dgl.values import Array, Cost

_LEAST_WORK = 1 << 17  # in arcs: less is not worth a thread's turn


class Pairs(NamedTuple):
    """Each has the index of an origin, that of a destination, and the cost of the route."""

    origins: Array
    destinations: Array
    costs: Array


def pairs_within(
    linked: LinkedGraph,
    limit: Cost,
    workers: int,
    report: Report,
    backward: bool = False,
    enough: int = 0,
) -> Generator[Pairs]:
    """Every pair once, by a search from each origin, or with `backward` from each destination.

    If `enough` is not 0, a search need list only so many of its nearest, and those that tie.
    """
    graph, starts, targets = linked
    if backward:
        starts, targets = targets, starts
    rows = graph.backward if backward else graph.forward
    first, index = counting_sort(targets, graph.node_count)
    bound = graph.bound_for(limit)

    def search(part: range) -> tuple[int, Pairs]:
        with rows.search([]) as workspace:
            done, near, far, costs, too_far = _searches.pairs_within(
                workspace, starts[part.start : part.stop], first, index, bound, enough
            )
        if too_far is not None:
            raise too_costly()
        near += part.start
        np.minimum(costs, limit, out=costs)
        return done, Pairs(far, near, costs) if backward else Pairs(near, far, costs)

    with closing(tasks.in_stints(search, len(starts), least_searches(graph), workers)) as stints:
        for part, pairs in stints:
            yield pairs
            report(part.stop, len(starts))


def least_searches(graph: ExpandedGraph) -> int:
    """How many are worth handing to a thread, even if each covers the whole graph."""
    return _LEAST_WORK // (graph.node_count + len(graph.tails) + 1) + 1


def too_costly() -> CostOverflowError:
    return CostOverflowError("the cost of a route does not fit in 64 bits")
