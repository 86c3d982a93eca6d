"""The route index as it is stored: a contraction hierarchy, and a transit node distance table.

Nodes are known here by *rank*. Some best route between any two nodes climbs by arcs to higher
ranks and then descends, so each arc is kept at its lower end: among that node's up arcs if it
leaves it, or among its down arcs if it arrives. The highest ranks may be a *core* that was not
contracted, whose arcs are kept at both ends. Without a core, the highest ranks are the *transit
nodes*, and the table has the distance between every two of them.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from dgl.errors import damaged
from dgl.flat._permute import inverse
from dgl.flat.topology import Topology
from dgl.flat.turns.splits import NodeSplits
from dgl.flat.words import WORD, check_offsets, widened
from dgl.values import Array

LAYOUT = 1  # the version of the index's sections; a reader ignores an index with another
IS_EDGE = 1 << 31  # in an arc's first child: the arc is one of the graph's edges, and no shortcut
LONGEST = 2**61  # the integer costs of a contracted graph sum to less, so no three sums overflow


@dataclass(eq=False)
class Hierarchy:
    """The arrays of a contraction hierarchy.

    With turns, it is built on the turn graph, so its positions and rows are that graph's.
    """

    rank: Array  # by position
    first: Array  # where each rank's up arcs begin, and then where each rank's down arcs do
    node: Array  # by arc: the rank of its other end
    cost: Array  # by arc
    # Two words an arc. For a shortcut, its two child arcs. For one of the graph's edges,
    # IS_EDGE + the position of the arc's target, and then the edge's row.
    children: Array
    table: (
        Array  # of the transit nodes, by source and then target; -1 or inf where there is no route
    )
    core_count: int  # how many of the highest ranks were not contracted
    fits_floats: bool  # a float holds every distance exactly, or else the costs are floats
    # With turns: kept here so that a process need not work them out before its first route.
    splits: NodeSplits | None = None

    @property
    def transit_count(self) -> int:
        return math.isqrt(len(self.table))

    def arrays(self) -> dict[str, Array]:
        """The stored arrays, under the names of their sections."""
        summary = [LAYOUT, len(self.node), self.core_count, self.transit_count, self.fits_floats]
        arrays = {"facts": np.array(summary, np.int64), "rank": self.rank, "first": self.first}
        arrays.update(node=self.node, cost=self.cost, parts=self.children, table=self.table)
        if self.splits is not None:
            arrays.update({f"split.{name}": each for name, each in self.splits._asdict().items()})
        return arrays

    def check_splits(self, expected: NodeSplits) -> None:
        """Raise unless the stored split nodes, if any, are those that the turns give."""
        if self.splits is not None:
            for stored, array in zip(self.splits, expected, strict=True):
                _require(stored.dtype == array.dtype and np.array_equal(stored, array))
            _require(not np.signbit(self.splits.cost).any())

    def check(self, topology: Topology, costs: Array) -> None:
        """Raise unless each arc is a path in the graph, at that path's cost. `costs` is by row."""
        n, arc_count = len(self.rank), len(self.node)
        _require(n == topology.nodes.count)
        position = inverse(self.rank)
        check_offsets(self.first, arc_count, "the route index")
        # By arc: the rank that it is stored at. Its other end is higher, or else in the core.
        owner = np.repeat(np.tile(np.arange(n, dtype=WORD), 2), np.diff(self.first))
        lowest = np.minimum(owner + 1, n - self.core_count)
        _require((self.node >= lowest).all() and (self.node < n).all())
        is_up = np.arange(arc_count) < self.first[n]
        sources = position[np.where(is_up, owner, self.node)]
        targets = position[np.where(is_up, self.node, owner)]
        is_edge = self.children[::2] >= IS_EDGE
        self._check_edges(np.flatnonzero(is_edge), sources, targets, topology, costs)
        self._check_shortcuts(np.flatnonzero(~is_edge), sources, targets, owner)
        table = transit_table(self.first, self.node, self.cost, self.transit_count)
        _require(np.array_equal(table, self.table))
        # Refuse -0.0: it equals 0.0 here, but kernels compare the bits, and sort it after all else.
        _require(not np.signbit(self.cost).any() and (np.signbit(self.table) == (table < 0)).all())

    def _check_edges(
        self, arcs: Array, sources: Array, targets: Array, topology: Topology, costs: Array
    ) -> None:
        """Each of these arcs must have the ends and the cost of the edge that it names."""
        rows, sources, targets = self.children[1::2][arcs], sources[arcs], targets[arcs]
        _require((rows < len(costs)).all())
        starts, ends, one_way = topology.ends()
        fits = (starts[rows] == sources) & (ends[rows] == targets)
        if topology.allows_two_way:
            turned = (starts[rows] == targets) & (ends[rows] == sources)
            fits |= turned if one_way is None else turned & ~one_way[rows]
        _require(fits.all() and (self.children[::2][arcs] - IS_EDGE == targets).all())
        _require((self.cost[arcs] == costs[rows]).all())

    def _check_shortcuts(self, arcs: Array, sources: Array, targets: Array, owner: Array) -> None:
        """Each of these arcs must be its two children end to end, at the sum of their costs.

        The children must be stored at lower ranks, so that unpacking comes to an end.
        """
        first, second = self.children[::2][arcs], self.children[1::2][arcs]
        _require((np.maximum(first, second) < len(owner)).all())
        _require((np.maximum(owner[first], owner[second]) < owner[arcs]).all())
        joined = (sources[first] == sources[arcs]) & (targets[second] == targets[arcs])
        _require((joined & (targets[first] == sources[second])).all())
        with np.errstate(all="ignore"):
            _require((widened(self.cost[first]) + self.cost[second] == self.cost[arcs]).all())


def _require(holds: object) -> None:
    if not holds:
        raise damaged("the route index does not agree with the graph")


def transit_table(first: Array, node: Array, cost: Array, count: int) -> Array:
    """The distances among the `count` highest ranks, in 64 bits.

    Between two nodes, a best route leaves or enters the lower one by one of its arcs. So each row
    and column follows from those of higher nodes.
    """
    n, is_float = len(first) // 2, cost.dtype.kind == "f"
    unreachable = np.inf if is_float else 2 * LONGEST
    tables = np.zeros((2, count, count), np.float64 if is_float else np.int64)  # and its transpose
    with np.errstate(all="ignore"):
        for here in reversed(range(count - 1)):
            for side in (0, 1):  # up arcs fill the node's row, and down arcs its column
                index = side * n + (n - count + here)
                start, end = first[index : index + 2].tolist()
                via_arcs = tables[side, node[start:end] - (n - count), here + 1 :]
                via_arcs += cost[start:end, None]
                best = via_arcs.min(axis=0, initial=unreachable)
                tables[side, here, here + 1 :] = tables[1 - side, here + 1 :, here] = best
    table: Array = tables[0].ravel()
    return table if is_float else np.where(table == unreachable, -1, table)
