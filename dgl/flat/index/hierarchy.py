"""The part of the route index that no cost changes: a customizable contraction hierarchy.

The method is that of Dibbelt, Strasser and Wagner, "Customizable contraction hierarchies", 2016.
Nodes are known by *rank*, their number in postorder of the elimination tree. An *arc* joins a node
to one of its ancestors, and can be taken up or down. Between any two nodes, some best route climbs
by arcs to a common ancestor and then descends. A node has one ancestor at each *depth*, so an arc
names its upper end by that, and a search keeps its distances in one short array.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from dgl.errors import InputError, damaged
from dgl.flat._permute import counting_sort, inverse, owners
from dgl.flat.index import _elimination
from dgl.flat.index.order import elimination_order
from dgl.flat.topology import Topology
from dgl.flat.traversal.arcs import ArcList, arcs_of
from dgl.flat.turns.splits import NodeSplits, turn_graph_topology
from dgl.flat.words import WORD, gather
from dgl.values import MAX_COUNT, Array

NODE_WORDS = 6  # in a node's record, which is the struct in _layout.pxd
DEPTH, LABEL = 1, 4  # two of those words
NONE = 2**32 - 1

MOST_EDGES = MAX_COUNT // 2  # counting each way of a two-way edge
# A graph without small separators gets no hierarchy. These bound the arcs, and so the memory, and
# the triangles, and so the time, as (for any graph, for each edge). docs/route-index.md lists them.
_MOST_ARCS = 1 << 18, 12
_MOST_TRIANGLES = 10**8, 3000
# Labels take the room that the index has left below this many times the graph. More would hardly
# quicken a search, and each change of costs copies them.
_SIZE = 2.05
_SIZE_WITH_MANY_ARCS = 2.48  # as on roads that have nodes only at their junctions
_LEAST_LABELLED_SIZE = 8


@dataclass(eq=False)
class Hierarchy:
    """With turns it is that of the turn graph, and its positions and rows are that graph's."""

    rank: Array  # by position
    nodes: Array  # a record for each rank, and one more that ends the last one's arcs
    arc_depth: Array  # by arc: the depth of its upper end. A node's arcs go from deep to shallow.
    arc_position: Array  # by arc: the position of its lower end
    depth_count: int
    least_labelled_size: int  # a node has a label if its subtree has so many nodes
    label_size: int  # how many distances all labels hold, in each direction


class Plan(NamedTuple):
    """A hierarchy that was made in this process, and what customizing it needs besides."""

    hierarchy: Hierarchy
    labelled: Array  # the ranks that have labels, ascending
    arc_tail: Array  # by arc: the rank of its lower end
    arc_head: Array
    # For each rank, the arcs that come up to it, ascending.
    lower_first: Array
    lower_arc: Array
    # For each rank, the ways along the graph's edges whose lower end it is, by row.
    way_first: Array
    way_end: Array  # twice the depth of the upper end, plus 1 if the way leads down
    way_row: Array
    way_slot: Array  # of the edge in the graph itself, which has its cost
    way_turn_cost: Array | None


def build_plan(
    topology: Topology, splits: NodeSplits, report: Callable[[int], object]
) -> Plan | None:
    """None for a graph without small separators. `report` is told how many nodes are ordered."""
    count, ways = _ways(topology, splits)
    order = elimination_order(count, ways.sources, ways.targets, _most(_MOST_ARCS, ways), report)
    return None if order is None else _plan(topology, splits, ways, inverse(order), None)


def plan_of(hierarchy: Hierarchy, topology: Topology, splits: NodeSplits) -> Plan:
    """The plan of a stored hierarchy, which is thereby checked in full."""
    count, ways = _ways(topology, splits)
    require(len(hierarchy.rank) == count and (hierarchy.rank < count).all())
    require((np.bincount(hierarchy.rank, minlength=count) == 1).all())
    plan = _plan(topology, splits, ways, hierarchy.rank.copy(), hierarchy)
    require(plan is not None)
    assert plan is not None
    for name, fresh in vars(plan.hierarchy).items():
        require(np.array_equal(fresh, getattr(hierarchy, name)))
    return plan


def require(holds: object) -> None:
    if not holds:
        raise damaged("the route index does not agree with the graph")


def _ways(topology: Topology, splits: NodeSplits) -> tuple[int, ArcList]:
    """The number of nodes of the turn graph, and each way along its edges but the loops."""
    searched = topology if topology.turns is None else turn_graph_topology(topology, splits)
    ways = arcs_of(searched.ends(), searched.allows_two_way)
    ways = ways.where(ways.sources != ways.targets)
    if len(ways.rows) > MOST_EDGES:
        raise InputError(f"a route index holds at most {MOST_EDGES:,} arcs, not {len(ways.rows):,}")
    return searched.nodes.count, ways


def _most(limit: tuple[int, int], ways: ArcList) -> int:
    return limit[0] + limit[1] * len(ways.rows)


def _plan(
    topology: Topology, splits: NodeSplits, ways: ArcList, rank: Array, stored: Hierarchy | None
) -> Plan | None:
    """Fill in the arcs of an order. A `stored` hierarchy's ranks are in postorder already."""
    count = len(rank)
    parent = _elimination.elimination_tree(*_lower_neighbors(ways, rank))
    number, size = _elimination.postorder(parent)
    if stored is None:
        old, rank = inverse(number), gather(number, rank)
        parent = gather(np.append(number, WORD.type(NONE)), np.minimum(gather(parent, old), count))
        size = gather(size, old)
    else:
        require((number == np.arange(count)).all())
    most_arcs = min(_most(_MOST_ARCS, ways), MAX_COUNT) if stored is None else len(stored.arc_depth)
    filled = _elimination.filled_arcs(*_lower_neighbors(ways, rank), parent, most_arcs)
    if filled is None:
        return None
    first, arc_head = filled
    if np.square(np.diff(first), dtype=float).sum() / 2 > _most(_MOST_TRIANGLES, ways):
        return None
    position, arc_tail = inverse(rank), owners(first, len(arc_head))
    nodes = _elimination.node_records(first, parent, position)
    depth = np.ascontiguousarray(nodes[:count, DEPTH])
    least_size = (
        stored.least_labelled_size
        if stored
        else _least_size(size, depth, len(arc_head), len(ways.rows))
    )
    labelled = np.flatnonzero(size >= least_size)
    lengths = depth[labelled].astype(np.int64) + 1
    nodes[labelled, LABEL] = np.cumsum(lengths) - lengths
    depth_count = int(depth.max(initial=0)) + 1
    hierarchy = Hierarchy(
        rank,
        nodes,
        gather(depth, arc_head),
        gather(position, arc_tail),
        depth_count,
        least_size,
        int(lengths.sum()),
    )

    tails, heads = gather(rank, ways.sources), gather(rank, ways.targets)
    way_first, places = counting_sort(np.minimum(tails, heads), count)
    way_end = gather(2 * gather(depth, np.maximum(tails, heads)) + (tails > heads), places)
    way_row = edge_row = gather(ways.rows, places)
    turn_costs = None
    if topology.turns is not None:
        own_rows = np.arange(topology.edges.count, dtype=WORD)
        edge_row = gather(np.concatenate([own_rows, splits.arc // 2]), way_row)
        turn_costs = gather(np.concatenate([np.zeros(len(own_rows)), splits.cost]), way_row)
    return Plan(
        hierarchy,
        labelled.astype(WORD),
        arc_tail,
        arc_head,
        *counting_sort(arc_head, count),
        way_first,
        way_end,
        way_row,
        gather(topology.row_slot, edge_row),
        turn_costs,
    )


def _lower_neighbors(ways: ArcList, rank: Array) -> tuple[Array, Array]:
    tails, heads = gather(rank, ways.sources), gather(rank, ways.targets)
    first, places = counting_sort(np.maximum(tails, heads), len(rank))
    return first, gather(np.minimum(tails, heads), places)


def _least_size(size: Array, depth: Array, arc_count: int, way_count: int) -> int:
    """The smallest subtrees whose roots can have labels within the index's room."""
    graph_bytes = 8 * len(size) + 24 * way_count  # as version 2, with costs of 32 bits
    has_few_arcs = arc_count <= 2 * way_count
    allowed_bytes = (_SIZE if has_few_arcs else _SIZE_WITH_MANY_ARCS) * graph_bytes
    spare_bytes = allowed_bytes - 4 * (NODE_WORDS + 1) * len(size) - 24 * arc_count
    # Where the arcs take all that room, as in a grid, a search needs labels all the more.
    room = min(spare_bytes / 8 if has_few_arcs or spare_bytes > 0 else 3 * arc_count, MAX_COUNT)
    needed_from_size = np.cumsum(np.bincount(size, depth + 1.0)[::-1])[::-1]
    return max(int(np.count_nonzero(needed_from_size > room)), _LEAST_LABELLED_SIZE)
