"""The nodes in an order in which every edge leads forward."""

from __future__ import annotations

from typing import Any

import numpy as np

from dgl.algorithms._topological import kahn_order
from dgl.algorithms.conduits import Conduits
from dgl.errors import InputError
from dgl.flat.traversal.arcs import ArcList
from dgl.flat.words import WORD
from dgl.graph import GraphLike
from dgl.progress import Progress, reporting
from dgl.routing.clips import Clip
from dgl.routing.metric import EdgeCosts
from dgl.routing.node_costs import NodeCosts
from dgl.values import Array, show

_MOST_LISTED = 200  # nodes of a cycle, in an error
ONE_WAY_REMEDY = (
    "if the lines are drawn in the direction of flow, load them with directed=True, or convert "
    "them with --one-way"
)


def topological_order(
    graph: GraphLike,
    *,
    clip: Clip | None = None,
    costs: EdgeCosts | None = None,
    node_costs: NodeCosts | None = None,
    progress: Progress = None,
) -> list[Any]:
    """The node ids, each after all that lead to it. A cycle is an error that lists it. O(n + m).

    Closed edges, and the edges out of a closed node, do not count. Turns are ignored.

    >>> import dgl
    >>> topological_order(dgl.FlatGraph.from_arrays([3, 1, 3], [1, 2, 2]))
    [3, 1, 2]
    """
    conduits = Conduits("topological_order", graph, clip, costs, node_costs)
    refuse_two_way_edges(conduits)
    arcs = conduits.arcs.where(~conduits.is_closed[conduits.open.tails])
    with reporting(progress, "Sorting") as report:
        order = kahn_order(*arcs.by_source(conduits.node_count)[:2], report)
        if len(order) < conduits.node_count:
            raise cycle_error(conduits, arcs, order, "a topological order")
        report(len(order), len(order))
    return conduits.view.node_ids(order)


def refuse_two_way_edges(conduits: Conduits) -> None:
    """Unless one direction is closed, each is a cycle."""
    arcs = conduits.arcs
    is_two_way = (arcs.rows[1:] == arcs.rows[:-1]) & (arcs.sources != arcs.targets)[1:]
    for row in arcs.rows[1:][is_two_way][:1].tolist():
        edge = conduits.view.row_name(row)
        raise InputError(f"{edge} is two-way, and so a cycle; {ONE_WAY_REMEDY}")


def cycle_error(conduits: Conduits, arcs: ArcList, order: Array, wanted: str) -> InputError:
    """`order` is what `kahn_order` made of these arcs. Each node that it lacks follows another."""
    is_left = np.ones(max(conduits.node_count, order.max(initial=0) + 1), bool)
    is_left[order] = False
    left = arcs.where(is_left[arcs.sources])
    before = np.zeros(len(is_left), WORD)
    before[left.targets] = left.sources
    node, passed = int(is_left.argmax()), dict[int, int]()
    while node not in passed:
        passed[node], node = len(passed), before.item(node)
    cycle = np.array(list(passed)[passed[node] :][::-1], WORD)
    cycle = np.roll(cycle, -int(cycle.argmin()))
    names = list(map(show, conduits.view.node_ids(cycle[:_MOST_LISTED])))
    more = [f"({len(cycle) - len(names):,} more)"] if len(cycle) > len(names) else []
    listed = " -> ".join([*names, *more, names[0]])
    return InputError(f"the graph has the cycle {listed}, and so it cannot have {wanted}")
