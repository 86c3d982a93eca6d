"""The distance from the nearest centre at every point of every edge.

One search gives the distance at each end of an edge. From there it rises linearly into the edge,
until it meets the distance that rises from the other end. Each of the two parts is a ramp:

    distance
        7 |        *
          |     *     *
          |  *           * 5        An edge of cost 8, whose ends are at 1 and at 5,
        1 *                         has a rising ramp and a falling one.
          +--------+-----+
          0       0.75   1          fraction of the edge

A centre that lies within an edge first divides it into intervals, each with its own two ramps.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from dgl.flat.topology import Ends
from dgl.flat.words import WORD, concatenated_ranges, distinct, gather
from dgl.places import Place
from dgl.routing._seeds import Waypoint
from dgl.routing.multi_source import NearestWaypoints, nearest_waypoints
from dgl.routing.query_graph import ArrayGraph
from dgl.values import Array, Cost

# By (row, fraction), then by direction (1 if backward): the first centre that leaves that way.
_InnerCenters = dict[tuple[int, float], dict[int, int]]


class Ramps(NamedTuple):
    """Parts of edges, by row and then by fraction, along which the distance only rises or falls."""

    rows: Array
    start: Array  # fractions of the edge
    end: Array
    min_distance: Array  # inf where no centre reaches
    max_distance: Array
    owners: Array  # the index of the nearest centre, or -1
    is_falling: Array  # whether the distance is least at `end`
    edge_cost: Array  # of the whole edge, in the direction in which it is travelled


class _Approaches(NamedTuple):
    """How the centres reach each arc, or each interval from one side."""

    distance: Array  # at the end that faces the centres; inf if not reached, or closed
    owners: Array  # the index of the nearest centre
    edge_cost: Array  # of the whole edge, in this direction


def distance_ramps(
    graph: ArrayGraph, centers: list[Waypoint], reverse: bool, with_owners: bool, limit: Cost
) -> Ramps:
    """With `reverse`, distances are to the centres, and not from them.

    The ramps cover every edge, or with a limit at least those that have a part within it.
    """
    nearest = nearest_waypoints(graph, centers, reverse, with_owners, limit)
    edge_rows = None if limit == np.inf else _rows_near(graph, centers, nearest)
    arcs = _arc_approaches(graph, nearest, reverse, edge_rows)
    edge_rows = np.arange(len(arcs.distance) // 2) if edge_rows is None else edge_rows
    inner_centers = _inner_centers(graph, centers, edge_rows, arcs.edge_cost)

    # Each edge is one interval, and each cut at an inner centre inserts another after it.
    cuts = sorted(inner_centers)
    cut_edges = np.searchsorted(edge_rows, [row for row, _ in cuts])
    edges = np.insert(np.arange(len(edge_rows)), cut_edges + 1, cut_edges)
    start = np.insert(np.zeros(len(edge_rows)), cut_edges + 1, [fraction for _, fraction in cuts])
    rows = edge_rows[edges]
    edge_continues = np.diff(rows, append=-1) == 0
    end = np.where(edge_continues, np.roll(start, -1), 1.0)

    def approaches(direction: int, insert_at: Array) -> _Approaches:
        """By interval: the arcs of this direction, with the inner centres inserted among them."""
        owners = np.array([inner_centers[cut].get(direction, -1) for cut in cuts], int)
        distances = np.where(owners < 0, np.inf, 0)
        return _Approaches(
            distance=np.insert(arcs.distance[direction::2], insert_at, distances),
            owners=np.insert(arcs.owners[direction::2], insert_at, owners),
            edge_cost=arcs.edge_cost[direction::2][edges],
        )

    # A cut is the start of the interval after it, and the end of the interval before it.
    from_start = approaches(1 if reverse else 0, cut_edges + 1)
    from_end = approaches(0 if reverse else 1, cut_edges)
    return _ramps_of_intervals(rows, start, end, from_start, from_end)


def _rows_near(graph: ArrayGraph, centers: list[Waypoint], nearest: NearestWaypoints) -> Array:
    """The edges that have a centre or meet a node that was reached, ascending."""
    assert nearest.nodes is not None
    positions = distinct(np.asarray(graph.turn_graph.positions(nearest.nodes))).astype(np.int64)
    under_centers = [seed.arc for each in centers for seed in each.departures if seed.arc >= 0]
    arcs = np.r_[graph.reader.topology.arcs_at(positions), np.array(under_centers, np.int64)]
    return distinct(arcs // 2)


def _arc_approaches(
    graph: ArrayGraph, nearest: NearestWaypoints, reverse: bool, rows: Array | None
) -> _Approaches:
    """For both arcs of each of these edges, or of all.

    The end that faces the centres is an arc's tail, or with `reverse` its head.
    """
    topology, splits = graph.reader.topology, graph.turn_graph.checked_splits
    if rows is None:
        ends, edge_costs = topology.ends(), graph.edge_costs()
        rows, copies = np.arange(len(edge_costs)), np.arange(len(splits.arc))
    else:
        ends, edge_costs = _edges_in(graph, rows)
        first, after = (np.searchsorted(splits.arc, (2 * rows + k).astype(WORD)) for k in (0, 2))
        copies = concatenated_ranges(first, after - first)
    copied = 2 * np.searchsorted(rows, splits.arc[copies] // 2) + splits.arc[copies] % 2
    facing_ends = np.column_stack(ends[1::-1] if reverse else ends[:2])
    nodes = facing_ends.ravel().astype(np.int64)
    turn_costs = np.zeros(len(nodes))
    if reverse:  # a route that starts on an arc goes on as from its first copy
        is_first = np.diff(copied, prepend=-1) != 0
        nodes[copied[is_first]] = splits.head[copies[is_first]]
    else:  # an arc can be entered from several split nodes: keep its cheapest copy
        tails, costs = splits.tail[copies], splits.cost[copies]
        order = np.lexsort((-(nearest.onward[nearest.index_of(tails)] + costs), copied))
        cheapest = order[np.diff(copied[order], append=-1) != 0]
        turn_costs[copied[cheapest]], nodes[copied[cheapest]] = costs[cheapest], tails[cheapest]
    indices = nearest.index_of(nodes)
    distances = nearest.onward[indices] + turn_costs
    costs = _arc_costs(graph, rows, edge_costs, ends.one_way, distances)
    owners = np.zeros(len(nodes), int) if nearest.owners is None else nearest.owners[indices]
    return _Approaches(np.where(costs < np.inf, distances, np.inf), owners, costs)


def _edges_in(graph: ArrayGraph, rows: Array) -> tuple[Ends, Array]:
    """The ends and the costs of these edges alone."""
    topology, given = graph.reader.topology, graph.metric.edge_costs
    targets, sources, is_two_way = topology.arc_ends(2 * rows + 1)
    if given is not None:
        return Ends(sources, targets, ~is_two_way), given[rows]
    slots = gather(topology.row_slot, rows.astype(WORD))
    return Ends(sources, targets, ~is_two_way), gather(graph.reader.costs.values, slots)


def _arc_costs(
    graph: ArrayGraph, rows: Array, edge_costs: Array, one_way: Array | None, distances: Array
) -> Array:
    """By arc; inf against a one-way edge. A clip is asked about each arc that is reached."""
    topology = graph.reader.topology
    costs: Array = edge_costs.astype(float).repeat(2)
    backward_costs = costs[1::2]
    if not topology.allows_two_way:
        backward_costs[:] = np.inf
    elif one_way is not None:
        backward_costs[one_way] = np.inf
    if graph.metric.clip is not None:
        arcs = (2 * rows[:, None] + (0, 1)).ravel()
        asked = np.flatnonzero(topology.arc_ends(arcs).is_passable & (distances < np.inf))
        told = distances[asked].tolist()
        costs[asked] = graph.metric.arc_costs(arcs[asked], told, for_routes=True)
    return costs


def _inner_centers(
    graph: ArrayGraph, centers: list[Waypoint], rows: Array, arc_costs: Array
) -> _InnerCenters:
    """The centres that lie within edges. Their arcs' costs are also written into `arc_costs`."""
    inner_centers: _InnerCenters = {}
    for index, waypoint in enumerate(centers):
        place = waypoint.given
        if waypoint.node is not None or not isinstance(place, Place):
            continue
        for seed in waypoint.departures:
            row, direction = divmod(seed.arc, 2)
            # A place may also lie on the opposite edge, which is measured from the other end.
            is_own_edge = graph.reader.topology.edges.at(row) == place.edge_id
            fraction = place.fraction if is_own_edge else 1 - place.fraction
            inner_centers.setdefault((row, fraction), {}).setdefault(direction, index)
            arc_costs[2 * np.searchsorted(rows, row) + direction] = seed.arc_cost
    return inner_centers


def _ramps_of_intervals(
    rows: Array, start: Array, end: Array, from_start: _Approaches, from_end: _Approaches
) -> Ramps:
    """A rising and then a falling ramp for each interval, less those that have no length."""
    middle = _meeting_points(start, end, from_start, from_end)
    start, end = _interleave(start, middle), _interleave(middle, end)
    min_distance = _interleave(from_start.distance, from_end.distance)
    edge_cost = _interleave(from_start.edge_cost, from_end.edge_cost)
    is_reached = min_distance < np.inf
    with np.errstate(invalid="ignore"):
        max_distance = np.where(is_reached, min_distance + edge_cost * (end - start), np.inf)
    cheaper_direction = np.minimum(from_start.edge_cost, from_end.edge_cost).repeat(2)
    ramps = Ramps(
        rows=rows.repeat(2),
        start=start,
        end=end,
        min_distance=min_distance,
        max_distance=max_distance,
        owners=np.where(is_reached, _interleave(from_start.owners, from_end.owners), -1),
        is_falling=np.arange(len(start)) % 2 == 1,
        edge_cost=np.where(is_reached, edge_cost, cheaper_direction),
    )
    has_length = start < end
    return Ramps(*(column[has_length] for column in ramps))


def _meeting_points(
    start: Array, end: Array, from_start: _Approaches, from_end: _Approaches
) -> Array:
    """By interval: the fraction of the edge at which the distances from its two sides are equal."""
    width = end - start
    with np.errstate(all="ignore"):
        lead_at_start = from_end.distance - from_start.distance + from_end.edge_cost * width
        share = lead_at_start / ((from_start.edge_cost + from_end.edge_cost) * width)
    share[np.isnan(share)] = 0.5  # a tie all along, as on an edge that costs nothing
    share[from_start.distance == np.inf] = 0
    share[from_end.distance == np.inf] = 1
    share = share.clip(0, 1)
    return np.where(share == 1, end, start + share * width)


def _interleave(even: Array, odd: Array) -> Array:
    return np.column_stack([even, odd]).ravel()
