"""Service areas: each part of the network by its nearest centre, or by its cost from that.

One search gives every arc its cost at the end that faces the centres. Along an edge, the cost then
climbs from each end that is reached, and the two slopes meet where they tie.
"""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from dgl.errors import InputError
from dgl.flat import inputs
from dgl.flat.words import concatenated_ranges
from dgl.graph import GraphLike
from dgl.network.stops import listed
from dgl.places import Place
from dgl.routing._seeds import Waypoint
from dgl.routing.clips import Clip
from dgl.routing.metric import EdgeCosts
from dgl.routing.multi_source import NearestWaypoints, nearest_waypoints
from dgl.routing.node_costs import NodeCosts
from dgl.routing.query import Query
from dgl.routing.query_graph import ArrayGraph
from dgl.values import Array, show


class Piece(NamedTuple):
    edge_id: int
    start: float  # fractions of the edge, from its source
    end: float
    label: int  # the index of its centre, or its band; -1 where no centre reaches
    cost: float  # its share of the edge's cost


@dataclass(frozen=True, eq=False)
class Pieces:
    """A table that covers every edge, in id order. Its columns are those of a `Piece`."""

    edge_id: Array
    start: Array
    end: Array
    label: Array
    cost: Array
    centers: list[Any]
    breaks: list[float] | None  # None for an allocation
    _rows: Array

    def __len__(self) -> int:
        return len(self.edge_id)

    def __iter__(self) -> Iterator[Piece]:
        return map(Piece, *(getattr(self, name).tolist() for name in Piece._fields))

    def __repr__(self) -> str:
        what = (
            f"{len(self.centers)} centres"
            if self.breaks is None
            else f"{len(self.breaks) + 1} bands"
        )
        return f"<Pieces: {len(self):,} in {what}>"


def rows_of(pieces: Pieces) -> Array:
    """The row of each piece's edge, which its id does not tell where version 1 lets ids repeat."""
    return pieces._rows


def allocate(
    graph: GraphLike,
    centers: Iterable[Hashable],
    *,
    reverse: bool = False,
    clip: Clip | None = None,
    costs: EdgeCosts | None = None,
    node_costs: NodeCosts | None = None,
) -> Pieces:
    """Give each part of the network to the centre that reaches it most cheaply. O(n + m).

    With `reverse`, it goes to the centre that it reaches most cheaply.

    >>> import dgl
    >>> for piece in allocate(dgl.FlatGraph.from_arrays([1], [2], 8, version=3), [1, 2]):
    ...     print(piece)
    Piece(edge_id=1, start=0.0, end=0.5, label=0, cost=4.0)
    Piece(edge_id=1, start=0.5, end=1.0, label=1, cost=4.0)
    """
    searched = Query(graph, clip, costs, node_costs, needs_arrays=True).use_arrays()
    stops = list(map(searched.waypoint, listed(centers, "centers")))
    slopes = _slopes(searched, stops, reverse, with_owners=True)
    return _merged(searched, stops, slopes, slopes.owners, None)


def cost_bands(
    graph: GraphLike,
    centers: Iterable[Hashable],
    breaks: Iterable[float],
    *,
    reverse: bool = False,
    clip: Clip | None = None,
    costs: EdgeCosts | None = None,
    node_costs: NodeCosts | None = None,
) -> Pieces:
    """Cut the network at these costs from the nearest centre, or with `reverse` to it. O(n + m).

    Band 0 is up to the first break, that cost included, and the last band is beyond the last.

    >>> import dgl
    >>> [piece[1:4] for piece in cost_bands(dgl.FlatGraph.from_arrays([1], [2], 10), [1], [2])]
    [(0.0, 0.2, 0), (0.2, 1.0, 1)]
    """
    given = inputs.as_sequence([breaks] if inputs.is_scalar(breaks) else breaks, "breaks")
    limits = inputs.as_costs(given, "breaks", len(given), inputs.row_of("breaks")).astype(float)
    if not ((limits >= 0).all() and (limits < np.inf).all() and (np.diff(limits) > 0).all()):
        raise InputError(f"breaks must ascend, from zero or more, unlike {show(limits.tolist())}")
    searched = Query(graph, clip, costs, node_costs, needs_arrays=True).use_arrays()
    stops = list(map(searched.waypoint, listed(centers, "centers")))
    slopes = _slopes(searched, stops, reverse, with_owners=False)
    reached = slopes.low < np.inf
    first = np.searchsorted(limits, slopes.low)
    counts = np.where(reached, np.searchsorted(limits, slopes.high) - first + 1, 1)
    rows, start, end, low, high, owners, falls, price = (each.repeat(counts) for each in slopes)
    rank = concatenated_ranges(np.zeros_like(counts), counts)
    bands = first.repeat(counts) + np.where(falls, counts.repeat(counts) - 1 - rank, rank)
    with np.errstate(all="ignore"):
        edges = np.r_[-np.inf, limits, np.inf]
        a, b = ((edges[bands + k] - low) / (high - low) for k in (0, 1))
    a, b = np.nan_to_num(a, nan=0).clip(0, 1), np.nan_to_num(b, nan=1).clip(0, 1)
    a, b = np.where(falls, 1 - b, a), np.where(falls, 1 - a, b)
    start, end = (np.where(share == 1, end, start + share * (end - start)) for share in (a, b))
    cut = _Slopes(rows, start, end, low, high, owners, falls, price)
    return _merged(searched, stops, cut, np.where(low < np.inf, bands, -1), limits.tolist())


class _Slopes(NamedTuple):
    """Parts of edges, in order, along each of which the cost only rises or only falls."""

    rows: Array
    start: Array
    end: Array
    low: Array  # inf where no centre reaches
    high: Array
    owners: Array
    falls: Array
    price: Array  # of the whole edge, the way that it is travelled


def _arc_costs(
    graph: ArrayGraph, nearest: NearestWaypoints, reverse: bool
) -> tuple[Array, Array, Array]:
    """By arc: the distance at its end that faces the centres, that centre, and its own cost."""
    topology, splits = graph.reader.topology, graph.turn_graph.checked_splits
    sources, targets, one_way = topology.ends()
    facing_ends = np.column_stack([targets, sources] if reverse else [sources, targets])
    nodes = facing_ends.ravel().astype(np.int64)
    turn_costs, copies = np.zeros(len(nodes)), np.arange(len(splits.arc))
    if not reverse:  # an arc can be entered from several split nodes: keep its cheapest copy
        copies = np.lexsort((-(nearest.onward[splits.tail] + splits.cost), splits.arc))
        copies = copies[np.diff(splits.arc[copies].astype(np.int64), append=-1) != 0]
        turn_costs[splits.arc[copies]] = splits.cost[copies]
    nodes[splits.arc[copies]] = (splits.head if reverse else splits.tail)[copies]
    distances = nearest.onward[nodes] + turn_costs

    by_row = graph.metric.edge_costs
    by_row = graph.reader.costs.by_row(topology) if by_row is None else by_row
    costs = by_row.astype(float).repeat(2)
    backward_costs = costs[1::2]
    if not topology.allows_two_way:
        backward_costs[:] = np.inf
    elif one_way is not None:
        backward_costs[one_way] = np.inf
    if graph.metric.clip is not None:
        is_passable = topology.arc_ends(np.arange(len(costs))).is_passable
        asked = np.flatnonzero(is_passable & (distances < np.inf))
        costs[asked] = graph.metric.arc_costs(asked, distances[asked].tolist(), for_routes=True)
    owners = np.zeros(len(nodes), int) if nearest.owners is None else nearest.owners[nodes]
    return np.where(costs < np.inf, distances, np.inf), owners, costs


def _slopes(graph: ArrayGraph, stops: list[Waypoint], reverse: bool, with_owners: bool) -> _Slopes:
    nearest = nearest_waypoints(graph, stops, reverse, with_owners)
    values, owners, prices = _arc_costs(graph, nearest, reverse)
    marks: dict[tuple[int, float], dict[int, int]] = {}  # the centres within edges, by direction
    for index, stop in enumerate(stops):
        place = stop.given
        if stop.node is not None or not isinstance(place, Place):
            continue
        for seed in stop.departures:
            is_own = graph.reader.topology.edges.at(seed.arc // 2) == place.edge_id
            fraction = place.fraction if is_own else 1 - place.fraction
            marks.setdefault((seed.arc // 2, fraction), {}).setdefault(seed.arc % 2, index)
            prices[seed.arc] = seed.arc_cost
    keys = sorted(marks)
    where = np.array([row + 1 for row, _ in keys], int)
    rows = np.insert(np.arange(len(values) // 2), where, where - 1)
    start = np.insert(np.zeros(len(values) // 2), where, [fraction for _, fraction in keys])
    end = np.where(np.diff(rows, append=-1) == 0, np.roll(start, -1), 1.0)
    sides = []
    for side, shift in ((0, 0), (1, 1)):  # the cost that climbs from the start, and from the end
        way = side ^ reverse
        centers = np.array([marks[key].get(way, -1) for key in keys], int)
        value = np.insert(values[way::2], where - shift, np.where(centers < 0, np.inf, 0))
        sides.append(
            (value, np.insert(owners[way::2], where - shift, centers), prices[way::2][rows])
        )
    return _meeting(rows, start, end, *sides)


def _meeting(rows: Array, start: Array, end: Array, left: Any, right: Any) -> _Slopes:
    (a, a_owner, a_price), (b, b_owner, b_price), width = left, right, end - start
    with np.errstate(all="ignore"):
        tie = (b - a + b_price * width) / ((a_price + b_price) * width)
    tie = np.where(
        b == np.inf, 1, np.where(a == np.inf, 0, np.where(np.isnan(tie), 0.5, tie))
    ).clip(0, 1)
    middle = np.where(tie == 1, end, start + tie * width)

    def both(x: Any, y: Any) -> Array:
        return np.column_stack([x, y]).ravel()

    low, price = both(a, b), both(a_price, b_price)
    start, end = both(start, middle), both(middle, end)
    with np.errstate(invalid="ignore"):
        high = np.where(low < np.inf, low + price * (end - start), np.inf)
    price = np.where(low < np.inf, price, np.minimum(a_price, b_price).repeat(2))
    owners, falls = np.where(low < np.inf, both(a_owner, b_owner), -1), np.arange(len(low)) % 2 == 1
    slopes = _Slopes(rows.repeat(2), start, end, low, high, owners, falls, price)
    return _Slopes(*(each[start < end] for each in slopes))


def _merged(
    graph: ArrayGraph, stops: list[Waypoint], slopes: _Slopes, labels: Array, breaks: Any
) -> Pieces:
    kept = slopes.start < slopes.end
    rows, start, end, labels = (each[kept] for each in (*slopes[:3], labels))
    first = np.flatnonzero((np.diff(rows, prepend=-1) != 0) | (np.diff(labels, prepend=-2) != 0))
    last = np.r_[first[1:], len(rows)][: len(first)] - 1
    costs = np.add.reduceat(slopes.price[kept] * (end - start), first) if len(first) else start
    ids, centers = graph.reader.topology.edges.take(rows[first]), [stop.given for stop in stops]
    return Pieces(ids, start[first], end[last], labels[first], costs, centers, breaks, rows[first])
