"""The trips between origins and facilities, which `nearest` and `accessibility` both look at."""

from __future__ import annotations

from collections.abc import Generator
from contextlib import closing

import numpy as np

from dgl import tasks
from dgl.flat.words import WORD
from dgl.progress import Report
from dgl.routing.expanded.graph import SparseRows
from dgl.routing.expanded.links import FoundStops, link_stops
from dgl.routing.expanded.pairs import Pairs, pairs_within
from dgl.routing.matrices import Matrix
from dgl.routing.query import Query
from dgl.routing.stops import Stops, one_or_several
from dgl.values import Array, Cost
from dgl.views import StoredView

_BLOCK_CELLS = 1 << 18


class Trips:
    """From each origin to each facility, or with `reverse` the other way. None is every node.

    In its `Pairs`, the origins are these origins and the destinations the facilities, either way.
    """

    def __init__(
        self,
        query: Query,
        origins: object,
        facilities: object,
        limit: Cost,
        reverse: bool,
        workers: object,
    ) -> None:
        self._query, self.limit, self._reverse = query, limit, bool(reverse)
        self._thread_count = tasks.worker_count(workers)
        self._stops = self._as_stops(origins, "origins"), self._as_stops(facilities, "facilities")
        found = [FoundStops.of(query, stops) for stops in self._stops]
        self.facilities = found[1]
        self._linked = link_stops(query.use_arrays().expanded, *found[:: -1 if reverse else 1])
        self.graph, *nodes = self._linked
        self.origin_nodes, self.facility_nodes = nodes[:: -1 if reverse else 1]

    def _as_stops(self, given: object, argument: str) -> Stops | None:
        if given is None:
            return None
        return self._query.snapped(one_or_several(given, argument, self._query.view))

    @property
    def needs_routes(self) -> bool:
        """Whether the clip's answers depend on the route, so that each origin needs a search."""
        return self.graph.clip_follows_routes

    @property
    def rows_from_facilities(self) -> SparseRows:
        return self.graph.forward if self._reverse else self.graph.backward

    def pairs(
        self,
        origin_nodes: Array,
        facility_nodes: Array,
        from_origins: bool,
        report: Report,
        enough: int = 0,
    ) -> Generator[Pairs]:
        """Those within the limit, by a search from each of one side's nodes.

        If `needs_routes`, the nodes must be `origin_nodes` and `facility_nodes` as they are.
        """
        if self.needs_routes:
            batches = self._pairs_by_matrix(report)
        else:
            starts, ends = (origin_nodes, facility_nodes)[:: -1 if self._reverse else 1]
            linked = self._linked._replace(origins=starts, destinations=ends)
            backward = from_origins == self._reverse
            batches = pairs_within(linked, self.limit, self._thread_count, report, backward, enough)
        with closing(batches):
            for starts, ends, costs in batches:
                yield Pairs(ends, starts, costs) if self._reverse else Pairs(starts, ends, costs)

    def _pairs_by_matrix(self, report: Report) -> Generator[Pairs]:
        view = self._query.view
        assert isinstance(view, StoredView)
        every_node = np.arange(len(self.graph.starts), dtype=WORD)
        sides = [view.node_ids(every_node) if stops is None else stops for stops in self._stops]
        sources, targets = sides[:: -1 if self._reverse else 1]
        matrix, size = Matrix(self._query, sources, targets), _BLOCK_CELLS // (len(targets) + 1) + 1
        for start in range(0, len(sources), size):
            costs = matrix.solve(slice(start, start + size))
            rows, columns = np.nonzero((costs <= self.limit) & (costs < np.inf))
            yield Pairs((start + rows).astype(WORD), columns.astype(WORD), costs[rows, columns])
            report(start + len(costs), len(sources))
