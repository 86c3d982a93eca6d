"""A graph as pipes or rivers: what can pass where, under the cost keywords. Turns mean nothing."""

from __future__ import annotations

from collections.abc import Hashable

import numpy as np

from dgl.errors import CostError, InputError
from dgl.flat.traversal.arcs import ArcList
from dgl.flat.words import WORD, distinct, widened
from dgl.graph import GraphLike
from dgl.places import Place
from dgl.routing.clips import Clip
from dgl.routing.expanded.open_arcs import closed_nodes, open_arcs, warn_of_clip
from dgl.routing.metric import EdgeCosts, Metric
from dgl.routing.node_costs import NodeCosts
from dgl.routing.stops import as_locations
from dgl.storage import require_version_2
from dgl.values import Array
from dgl.views import array_view_of


class Conduits:
    """The open arcs and the closed nodes. `column` is a further one that the job will read."""

    def __init__(
        self,
        job: str,
        graph: GraphLike,
        clip: Clip | None,
        costs: EdgeCosts | None,
        node_costs: NodeCosts | None,
        column: EdgeCosts | None = None,
    ) -> None:
        self.view = view = array_view_of(graph, costs, node_costs, column)
        self._metric = Metric.freeze(view, clip, costs, node_costs)
        self.node_count, self.edge_count = view.topology.nodes.count, view.topology.edges.count
        self.open = open_arcs(self._metric, for_routes=False)
        self.is_closed = closed_nodes(self._metric, self.node_count)  # by position
        if self.open.clip_follows_routes:
            warn_of_clip(job)

    @property
    def arcs(self) -> ArcList:
        return ArcList(self.open.tails, self.open.heads, self.open.arcs // 2)

    def edge_values(self, given: EdgeCosts, argument: str) -> Array:
        """A column or an array, by row, as 64-bit numbers."""
        if getattr(given, "dtype", None) == np.bool_:
            given = given.astype(np.int8)  # type: ignore[union-attr]
        try:
            return widened(self.view.edge_costs(given))
        except InputError as error:
            kind = CostError if isinstance(error, CostError) else InputError
            cause = str(error).partition("; use inf")[0].replace("the cost", "the value")
            raise kind(f"{argument} needs a number for each edge: {cause}") from None

    def stops(self, given: object, argument: str) -> list[Hashable]:
        """One or several, as nodes and places. A point may lie in any zone, however small."""
        return as_locations(given, argument, self.view, self._metric.edge_costs, main=False)

    def row_of(self, edge_id: int) -> int:
        require_version_2(self.view.topology.version, "edges by id, which a place needs")
        return self.view.storage.edge_handle(edge_id)

    def positions(self, stops: list[Hashable]) -> Array:
        """A place counts as the nearer end of its edge."""
        ends = self.open.ends
        places = [stop for stop in stops if isinstance(stop, Place)]
        nearer = [ends[place.fraction > 0.5][self.row_of(place.edge_id)] for place in places]  # type: ignore[index]
        nodes = self.view.positions([stop for stop in stops if not isinstance(stop, Place)])
        return distinct(np.r_[nodes, np.array(nearer, WORD)])
