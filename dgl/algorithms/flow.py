"""The maximum flow from some nodes to others, and the minimum cut that limits it."""

from __future__ import annotations

import math
from collections.abc import Hashable, Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

from dgl.algorithms._flow import maximum_flow, source_side
from dgl.algorithms.conduits import Conduits
from dgl.errors import CostError, InputError
from dgl.flat._permute import sparse_rows
from dgl.flat.words import gather
from dgl.graph import GraphLike
from dgl.progress import Progress, Report, reporting
from dgl.routing.clips import Clip
from dgl.routing.metric import EdgeCosts
from dgl.routing.node_costs import NodeCosts
from dgl.values import Array, Cost, show


@dataclass(frozen=True, eq=False)
class Flow:
    """A maximum flow. The capacities of the edges in `cut` add up to its `value`."""

    value: Cost
    flows: Array  # in `edge_ids` order; negative from a two-way edge's target to its source
    cut: list[Any]  # the ids of the edges of the minimum cut that is nearest to the sources
    _cut_rows: Array
    _sources: list[Hashable]
    _sinks: list[Hashable]

    def __repr__(self) -> str:
        return f"<Flow of {self.value}, with a cut of {len(self.cut):,} edges>"


def cut_rows(flow: Flow) -> Array:
    """The rows of the cut, which ids alone cannot give in version 1."""
    return flow._cut_rows


def sources_and_sinks(flow: Flow) -> tuple[list[Hashable], list[Hashable]]:
    return flow._sources, flow._sinks


def max_flow(
    graph: GraphLike,
    source: Hashable | Iterable[Hashable],
    sink: Hashable | Iterable[Hashable],
    capacity: EdgeCosts | None = None,
    *,
    clip: Clip | None = None,
    costs: EdgeCosts | None = None,
    node_costs: NodeCosts | None = None,
    progress: Progress = None,
) -> Flow:
    """The most that can flow from the source, or several, to the sink, or several.

    `capacity` is a column or an array by edge, in which inf is unlimited. By default it is the
    costs. A closed edge or node lets nothing through, and turns are ignored. A place or a point
    counts as the nearer end of its edge. It is exact for integers.

    >>> import dgl
    >>> flow = max_flow(dgl.FlatGraph.from_arrays([1, 2, 1], [2, 3, 3], [4, 5, 10]), 1, 3)
    >>> flow.value, flow.flows, flow.cut
    (14, array([ 4,  4, 10]), [1, 3])
    """
    conduits = Conduits("max_flow", graph, clip, costs, node_costs, capacity)
    given = conduits.stops(source, "source"), conduits.stops(sink, "sink")
    sources, sinks = map(conduits.positions, given)
    for node in conduits.view.node_ids(np.intersect1d(sources, sinks)[:1]):
        raise InputError(f"node {show(node)} is both a source and a sink")
    _, arcs, tails, heads, capacities, _ = conduits.open
    if capacity is not None:
        capacities = gather(conduits.edge_values(capacity, "capacity"), arcs // 2)
    for index in np.flatnonzero(~(capacities >= 0))[:1].tolist():
        edge = conduits.view.row_name(arcs.item(index) // 2)
        raise CostError(f"{edge} has the negative capacity {capacities[index]}")

    may_leave, may_enter = ~conduits.is_closed, ~conduits.is_closed
    may_leave[sources], may_leave[sinks] = True, False
    may_enter[sources], may_enter[sinks] = False, True
    is_usable = gather(may_leave, tails) & gather(may_enter, heads) & (tails != heads)
    by_arc = np.zeros(2 * conduits.edge_count, capacities.dtype)
    by_arc[arcs] = np.where(is_usable, capacities, 0)
    with reporting(progress, "Filling") as report:
        flows, is_source_side = _solve(conduits, by_arc.reshape(-1, 2), sources, sinks, report)
        report(1, 1)

    crosses = is_usable & gather(is_source_side, tails) & ~gather(is_source_side, heads)
    rows, amounts = arcs[crosses] // 2, capacities[crosses].tolist()
    value = _float_sum(amounts) if capacities.dtype.kind == "f" else sum(amounts)
    return Flow(value, flows, conduits.view.edge_ids(rows), rows, *given)


def _float_sum(amounts: list[float]) -> float:
    try:
        return math.fsum(amounts)
    except OverflowError:
        raise CostError("the flow is more than the largest float") from None


def _solve(
    conduits: Conduits, capacities: Array, sources: Array, sinks: Array, report: Report
) -> tuple[Array, Array]:
    """The flow by row, and by node whether there is room to it from a source.

    `capacities` has those of each edge forward and backward.
    """
    count, (starts, ends, _) = conduits.edge_count, conduits.open.ends
    # Backward arcs come first, so that a flow is taken back before one is sent against it.
    tails, heads = np.r_[ends, starts], np.r_[starts, ends]
    first, slot_heads, order, slots = sparse_rows(tails, conduits.node_count, heads, None, True)
    mates = gather(np.roll(slots, count), order)
    residual = gather(capacities.T[::-1].ravel(), order)
    is_float = residual.dtype.kind == "f"
    amounts = residual if is_float else residual.view(np.uint64)
    flows = maximum_flow(first, slot_heads, mates, amounts, sources, sinks, report)
    if flows is None:
        raise InputError(
            "the flow is unlimited: edges of infinite capacity join a source to a sink"
        )
    by_row = gather(flows.view(residual.dtype), slots[count:])
    if is_float:  # whose sums may round past a capacity
        by_row = by_row.clip(-capacities[:, 1], capacities[:, 0]) + 0.0
    return by_row, source_side(first, slot_heads, (amounts > 0).view(np.uint8), sources)
