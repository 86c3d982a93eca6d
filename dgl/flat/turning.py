"""Turns as users give and get them, and the whole plain graph that stands for them."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from dgl.errors import CostError, CostOverflowError, InputError, NotFoundError
from dgl.flat import inputs
from dgl.flat.costs import Costs
from dgl.flat.ids import Ids
from dgl.flat.topology import Ends, Topology
from dgl.flat.turns import Patch, Turns, arc_ends
from dgl.flat.words import widened
from dgl.values import INT_MAX, Array, Cost, NodeId, show


class Turn(NamedTuple):
    """The cost of going from one edge onto another, at a node. inf forbids it."""

    edge_in: int
    edge_out: int
    cost: Cost = float("inf")
    node: NodeId | None = None  # needed only to pick one of two ends where the edges meet


def parse(topology: Topology, given: Iterable[Any]) -> Turns | None:
    turns = []
    for turn in inputs.as_sequence(given, "turns", flat=False):
        if inputs.is_scalar(turn) or not 2 <= len(turn) <= 4:
            raise InputError(f"a turn is (edge in, edge out, cost), not {show(turn)}")
        turns.append(Turn(*turn))

    def place(index: int) -> str:
        return "the turn from edge {} to edge {}".format(*map(show, turns[index][:2]))

    costs = inputs.as_costs([turn.cost for turn in turns], "turns", len(turns), place)
    costs = costs if costs.dtype.kind == "f" else inputs.exact_floats(costs)
    rows = [topology.edges.find_all([turn[end] for turn in turns]) for end in (0, 1)]
    for index in np.flatnonzero((rows[0] < 0) | (rows[1] < 0))[:1].tolist():
        raise NotFoundError(f"{place(index)} names an edge that is not in the graph")
    for index in np.flatnonzero(costs < 0)[:1].tolist():
        raise CostError(f"{place(index)} has the negative cost {costs[index]}; inf forbids a turn")
    into, onto = (
        (2 * rows[0][:, None] + (0, 0, 1, 1)).ravel(),
        (2 * rows[1][:, None] + (0, 1, 0, 1)).ravel(),
    )
    (_, nodes, usable), (leaves, _, also) = arc_ends(topology, into), arc_ends(topology, onto)
    wanted = topology.nodes.find_all([turn.node for turn in turns]).repeat(4)
    anywhere = np.array([turn.node is None for turn in turns], bool).repeat(4)
    meets = usable & also & (nodes == leaves) & (anywhere | (nodes == wanted))
    for index in np.flatnonzero(~meets.reshape(-1, 4).any(axis=1))[:1].tolist():
        where = "" if turns[index].node is None else f" at node {show(turns[index].node)}"
        raise InputError(f"{place(index)} cannot be taken: they do not meet that way{where}")
    return Turns.of(into[meets], onto[meets], costs.repeat(4)[meets])


def listed(topology: Topology) -> list[Turn]:
    turns = topology.turns
    if turns is None:
        return []
    edges = (topology.edges.take(arcs // 2).tolist() for arcs in (turns.into, turns.onto))
    costs = [int(cost) if cost.is_integer() else cost for cost in turns.costs.tolist()]
    nodes = topology.nodes.take(arc_ends(topology, turns.into)[1]).tolist()
    return list(dict.fromkeys(map(Turn, *edges, costs, nodes)))


def carried(old: Topology, new: Topology) -> Topology:
    """The new topology, with the old one's turns between the edges that are still the same."""
    if old.turns is None:
        return new
    rows = np.unique(np.concatenate([old.turns.into, old.turns.onto]) // 2).astype(np.int64)
    new_rows = new.edges.find_all(old.edges.take(rows))
    rows, new_rows = rows[new_rows >= 0], new_rows[new_rows >= 0]
    before, after = arc_ends(old, 2 * rows + 1), arc_ends(new, 2 * new_rows + 1)
    same = before[2] == after[2]
    for end in (0, 1):
        same &= new.nodes.find_all(old.nodes.take(before[end])) == after[end]
    return replace(new, turns=old.turns.among(rows[same], new_rows[same]))


def plain_costs(by_row: Array, patch: Patch) -> Array:
    own, extras = widened(by_row), patch.extras
    own = inputs.exact_floats(own) if own.dtype.kind != "f" and extras.dtype.kind == "f" else own
    base = own[patch.arcs // 2]
    with np.errstate(over="ignore"):
        total = base + extras
    if (
        (total == np.inf) & (base < np.inf) if own.dtype.kind == "f" else base > INT_MAX - extras
    ).any():
        raise CostOverflowError("an edge's cost and a turn's cost do not fit in 64 bits together")
    return np.concatenate([own, total])


def plain_graph(topology: Topology, costs: Costs) -> tuple[Topology, Costs]:
    """Nodes and edges count from 0. An edge that the patch replaces is left as a loop."""
    patch, (sources, targets, one_way) = topology.patch, topology.ends()
    targets[patch.replaced] = sources[patch.replaced]
    flags = np.zeros(len(sources), bool) if one_way is None else one_way
    ends = Ends(
        np.r_[sources, patch.tails], np.r_[targets, patch.heads], np.r_[flags, patch.arcs >= 0]
    )
    nodes = Ids(range(topology.nodes.count + len(patch.clone_arcs)))
    plain = Topology.build(topology.version, nodes, Ids(range(len(ends.sources))), ends)
    packed = Costs.pack(plain_costs(costs.by_row(topology), patch), plain)
    return plain, replace(packed, hierarchy=costs.hierarchy)
