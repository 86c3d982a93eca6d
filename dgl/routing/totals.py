"""`total=`: a second column, summed along the cheapest routes of a batch."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import TYPE_CHECKING, cast

import numpy as np

from dgl.caching import cached
from dgl.errors import CostError, InputError
from dgl.flat.words import WORD, gather
from dgl.records import Edge, handle_of
from dgl.routing._seeds import Seed, Waypoint
from dgl.routing.metric import EdgeCosts
from dgl.routing.query_graph import ArrayGraph
from dgl.values import Array
from dgl.views import ArrayView

if TYPE_CHECKING:
    from dgl.routing.engine import Route


class TotalColumn:
    """Its values may be negative, as a change of height is. Turns and nodes add nothing to it."""

    def __init__(self, view: ArrayView, graph: ArrayGraph, given: EdgeCosts) -> None:
        self._turn_graph = graph.turn_graph
        if getattr(given, "dtype", None) == np.bool_:  # as to count the toll roads on a route
            given = cast(Array, given).astype(np.int8)
        try:
            self.by_row = view.edge_costs(given).astype(np.float64)
        except (CostError, InputError) as error:
            raise type(error)(
                f"total= takes a number for each edge, as costs= does: {error}"
            ) from None
        self.given = given if isinstance(given, str) else self.by_row  # for another process
        for row in np.flatnonzero(self.by_row == -np.inf)[:1].tolist():
            raise CostError(f"{view.row_name(row)} has -inf, which cannot be summed")
        with np.errstate(over="ignore"):
            if np.abs(self.by_row).sum(where=self.by_row != np.inf) == np.inf:
                raise CostError("the values of total= add up to more than the largest float")

    @cached
    def by_searched_row(self) -> Array:
        """By row of the turn graph."""
        copies = gather(self.by_row, self._turn_graph.checked_splits.arc // 2)
        return np.concatenate([self.by_row, copies])

    def along(
        self, route: Route | None, sources: list[Seed], targets: list[Seed]
    ) -> tuple[float, float]:
        """The cost and the total of a route between these seeds. Both are inf if there is none."""
        if route is None:
            return math.inf, math.inf
        if route.rows is not None:
            values = gather(self.by_searched_row, np.asarray(route.rows, WORD))
        else:
            edges = [arc.edge for arc in route.arcs or () if isinstance(arc.edge, Edge)]
            values = self.by_row[list(map(handle_of, edges))]
        first, last = (
            min((seed for seed in seeds if seed.node == node), key=lambda seed: seed.offset)
            for seeds, node in ((sources, route.nodes[0]), (targets, route.nodes[-1]))
        )
        return route.cost, first.total + float(values.sum()) + last.total

    def along_arc(self, start: Waypoint, end: Waypoint) -> float:
        """Between two places, where the best route passes no node."""
        found = None if start.is_at(end) else start.along_arc(end)
        if found is None or found[1].share == found[2].share:
            return 0
        _, departure, arrival = found
        return float(self.by_row[departure.arc // 2]) * (arrival.share - departure.share)


def first_arrival(
    route_to: Callable[[list[Seed]], Route | None], targets: list[Seed]
) -> Route | None:
    """A best route that does not pass its target over a free edge, and then come back to it."""
    route = route_to(targets)
    while route is not None and len(targets) > 1:
        targets = [seed for seed in targets if seed.node in route.nodes[:-1]]
        earlier = route_to(targets) if targets else None
        if earlier is None or earlier.cost > route.cost:
            break
        route = earlier
    return route
