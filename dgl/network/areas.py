"""Service areas: each part of the network by its nearest centre, or by its cost from that.

Both are read off the distances along the edges, which `dgl.network.ramps` finds.
"""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterable, Iterator
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from dgl.errors import InputError
from dgl.flat.building import inputs
from dgl.flat.words import concatenated_ranges
from dgl.graph import GraphLike
from dgl.network.arguments import locations_for
from dgl.network.ramps import Ramps, distance_ramps
from dgl.routing._seeds import Waypoint
from dgl.routing.api import as_limit
from dgl.routing.clips import Clip
from dgl.routing.metric import EdgeCosts
from dgl.routing.node_costs import NodeCosts
from dgl.routing.query import Query
from dgl.routing.query_graph import ArrayGraph
from dgl.values import Array, Cost, show


class Piece(NamedTuple):
    """A part of an edge that belongs to one centre, or lies in one band."""

    edge_id: int
    start: float  # fractions of the edge, from its source
    end: float
    label: int  # the index of its centre, or its band; -1 where no centre reaches
    cost: float  # its share of the edge's cost


@dataclass(frozen=True, eq=False)
class Pieces:
    """A table, in id order, that covers every edge or all within a limit. Its rows are `Piece`s."""

    edge_id: Array
    start: Array
    end: Array
    label: Array
    cost: Array
    centers: list[Any]
    breaks: list[float] | None  # None for an allocation
    _rows: Array
    _limit: Cost = np.inf
    _traced: str | None = None  # "upstream" or "downstream", if that is what they are

    def __len__(self) -> int:
        return len(self.edge_id)

    def __iter__(self) -> Iterator[Piece]:
        return map(Piece, *(getattr(self, name).tolist() for name in Piece._fields))

    def __repr__(self) -> str:
        if self.breaks is None:
            return f"<Pieces: {len(self):,} in {len(self.centers)} centres>"
        return f"<Pieces: {len(self):,} in {len(self.breaks) + 1} bands>"


def rows_of(pieces: Pieces) -> Array:
    """The row of each piece's edge, which the id alone cannot give: in version 1, ids repeat."""
    return pieces._rows


def as_traced(pieces: Pieces, direction: str) -> Pieces:
    return replace(pieces, _traced=direction)


def traced_direction(pieces: Pieces) -> str | None:
    return pieces._traced


def band_names(pieces: Pieces, spell: Callable[[float], str]) -> list[str]:
    """Words for each band that the pieces may have."""
    bounds = [*(each for each in pieces.breaks or () if each < pieces._limit), pieces._limit]
    return ["beyond" if each == np.inf else f"up to {spell(each)}" for each in bounds]


def allocate(
    graph: GraphLike,
    centers: Iterable[Hashable],
    *,
    limit: Cost | None = None,
    reverse: bool = False,
    clip: Clip | None = None,
    costs: EdgeCosts | None = None,
    node_costs: NodeCosts | None = None,
) -> Pieces:
    """Give each part of the network to the centre that reaches it most cheaply. O(n + m).

    With `reverse`, it goes to the centre that it reaches most cheaply. With `limit`, only what lies
    within that cost is read and listed.

    >>> import dgl
    >>> for piece in allocate(dgl.FlatGraph.from_arrays([1], [2], 8, version=3), [1, 2]):
    ...     print(piece)
    Piece(edge_id=1, start=0.0, end=0.5, label=0, cost=4.0)
    Piece(edge_id=1, start=0.5, end=1.0, label=1, cost=4.0)
    """
    bound, query = as_limit(limit), Query(graph, clip, costs, node_costs, needs_arrays=True)
    return allocation(query.use_arrays(), locations_for(query, centers, "centers"), bound, reverse)


def allocation(graph: ArrayGraph, centers: list[Hashable], limit: Cost, reverse: bool) -> Pieces:
    """As `allocate`, with the arguments checked."""
    waypoints = list(map(graph.waypoint, centers))
    ramps = distance_ramps(graph, waypoints, reverse, with_owners=True, limit=limit)
    if limit < np.inf:
        ramps, _ = _cut_up_to(ramps, np.array([limit], float))
    return _merge_into_pieces(graph, waypoints, ramps, ramps.owners, breaks=None, limit=limit)


def cost_bands(
    graph: GraphLike,
    centers: Iterable[Hashable],
    breaks: Iterable[float],
    *,
    limit: Cost | None = None,
    reverse: bool = False,
    clip: Clip | None = None,
    costs: EdgeCosts | None = None,
    node_costs: NodeCosts | None = None,
) -> Pieces:
    """Cut the network at these costs from the nearest centre, or with `reverse` to it. O(n + m).

    Band 0 is up to the first break, that cost included, and the last band is beyond the last.
    With `limit`, only what lies within that cost is read and listed.

    >>> import dgl
    >>> [piece[1:4] for piece in cost_bands(dgl.FlatGraph.from_arrays([1], [2], 10), [1], [2])]
    [(0.0, 0.2, 0), (0.2, 1.0, 1)]
    """
    ascending, bound = as_breaks(breaks), as_limit(limit)
    query = Query(graph, clip, costs, node_costs, needs_arrays=True)
    stops = locations_for(query, centers, "centers")
    return banding(query.use_arrays(), stops, ascending, bound, reverse)


def as_breaks(breaks: object) -> Array:
    """One cost or several, as floats."""
    given = inputs.as_sequence([breaks] if inputs.is_scalar(breaks) else breaks, "breaks")
    costs = inputs.as_costs(given, "breaks", len(given), inputs.row_of("breaks")).astype(float)
    if not ((costs >= 0).all() and (costs < np.inf).all() and (np.diff(costs) > 0).all()):
        raise InputError(
            f"breaks must ascend, from zero or more, and be finite, unlike {show(costs.tolist())}"
        )
    return costs


def banding(
    graph: ArrayGraph, centers: list[Hashable], breaks: Array, limit: Cost, reverse: bool
) -> Pieces:
    """As `cost_bands`, with the arguments checked."""
    waypoints = list(map(graph.waypoint, centers))
    ramps = distance_ramps(graph, waypoints, reverse, with_owners=False, limit=limit)
    if limit < np.inf:
        ramps, labels = _cut_up_to(ramps, np.r_[breaks[breaks < limit], limit])
    else:
        ramps, labels = _cut_at_breaks(ramps, breaks)
    return _merge_into_pieces(graph, waypoints, ramps, labels, breaks.tolist(), limit)


def _cut_up_to(ramps: Ramps, breaks: Array) -> tuple[Ramps, Array]:
    """As `_cut_at_breaks`, without what lies beyond the last break."""
    parts, bands = _cut_at_breaks(ramps, breaks)
    is_within = (bands >= 0) & (bands < len(breaks))
    return Ramps(*(column[is_within] for column in parts)), bands[is_within]


def _cut_at_breaks(ramps: Ramps, breaks: Array) -> tuple[Ramps, Array]:
    """Each ramp in one part for each band that it crosses, and each part's band, or -1.

    A part keeps the least and greatest distance of its whole ramp.
    """
    lowest_band = np.searchsorted(breaks, ramps.min_distance)
    highest_band = np.searchsorted(breaks, ramps.max_distance)
    counts = np.where(ramps.min_distance < np.inf, highest_band - lowest_band + 1, 1)
    parts = Ramps(*(column.repeat(counts) for column in ramps))

    # Parts are in order along the edge, so a falling ramp begins with its highest band.
    from_first = concatenated_ranges(np.zeros_like(counts), counts)
    from_last = counts.repeat(counts) - 1 - from_first
    bands = lowest_band.repeat(counts) + np.where(parts.is_falling, from_last, from_first)

    # Where the band begins and ends, as shares of the ramp from its low end. A level ramp may give
    # 0 / 0, and then lies wholly in the band.
    bounds = np.r_[-np.inf, breaks, np.inf]
    with np.errstate(all="ignore"):
        rise = parts.max_distance - parts.min_distance
        low_share = (bounds[bands] - parts.min_distance) / rise
        high_share = (bounds[bands + 1] - parts.min_distance) / rise
    low_share = np.nan_to_num(low_share, nan=0).clip(0, 1)
    high_share = np.nan_to_num(high_share, nan=1).clip(0, 1)

    def edge_fraction(share: Array) -> Array:
        return np.where(share == 1, parts.end, parts.start + share * (parts.end - parts.start))

    start = edge_fraction(np.where(parts.is_falling, 1 - high_share, low_share))
    end = edge_fraction(np.where(parts.is_falling, 1 - low_share, high_share))
    return parts._replace(start=start, end=end), np.where(parts.min_distance < np.inf, bands, -1)


def _merge_into_pieces(
    graph: ArrayGraph,
    centers: list[Waypoint],
    ramps: Ramps,
    labels: Array,
    breaks: list[float] | None,
    limit: Cost,
) -> Pieces:
    """One piece for each run of ramps that share an edge and a label. A limit may leave gaps."""
    has_length = ramps.start < ramps.end
    rows, labels = ramps.rows[has_length], labels[has_length]
    start, end = ramps.start[has_length], ramps.end[has_length]
    costs = ramps.edge_cost[has_length] * (end - start)

    begins_run = (np.diff(rows, prepend=-1) != 0) | (np.diff(labels, prepend=-2) != 0)
    begins_run[1:] |= (limit < np.inf) & (start[1:] > end[:-1])
    first = np.flatnonzero(begins_run)
    last = np.r_[first, len(rows)][1:] - 1
    return Pieces(
        edge_id=graph.reader.topology.edges.take(rows[first]),
        start=start[first],
        end=end[last],
        label=labels[first],
        cost=np.add.reduceat(costs, first) if len(first) else costs,
        centers=[waypoint.given for waypoint in centers],
        breaks=breaks,
        _rows=rows[first],
        _limit=limit,
    )
