"""The maximum flow from some nodes to others, and the minimum cut that limits it."""

from __future__ import annotations

import math
from collections.abc import Hashable, Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

from dgl.algorithms._flow import maximum_flow, residual_network, source_side
from dgl.algorithms.conduits import Conduits
from dgl.errors import CostError, InputError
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
    with reporting(progress, "Filling") as report:
        flows, is_source_side = _solve(conduits, is_usable, capacities, sources, sinks, report)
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
    conduits: Conduits,
    is_usable: Array,
    capacities: Array,
    sources: Array,
    sinks: Array,
    report: Report,
) -> tuple[Array, Array]:
    """The flow by row, and by node whether there is room to it from a source.

    `is_usable` and `capacities` are by open arc.
    """
    (starts, ends, _), arcs = conduits.open.ends, conduits.open.arcs
    first, slot_heads, mates, residual, slots = residual_network(
        starts,
        ends,
        conduits.node_count,
        arcs,
        is_usable.view(np.uint8),
        np.require(capacities, requirements=["C", "A"]),
    )
    is_float = residual.dtype.kind == "f"
    # Sums of floats may round past a capacity, so the flows are clipped to these.
    bounds = (-residual[mates[slots]], residual[slots]) if is_float else None
    amounts = residual if is_float else residual.view(np.uint64)
    flows = maximum_flow(first, slot_heads, mates, amounts, sources, sinks, report)
    if flows is None:
        raise InputError(
            "the flow is unlimited: edges of infinite capacity join a source to a sink"
        )
    by_row = gather(flows.view(residual.dtype), slots)
    if bounds is not None:
        by_row = by_row.clip(*bounds) + 0.0
    return by_row, source_side(first, slot_heads, (amounts > 0).view(np.uint8), sources)
