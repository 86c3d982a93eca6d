"""Turns as users give and get them: by the ids of their edges."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from dgl.errors import CostError, InputError, NotFoundError
from dgl.flat.building import inputs
from dgl.flat.topology import Topology
from dgl.flat.turns.table import Turns
from dgl.values import Cost, NodeId, show


class Turn(NamedTuple):
    """The cost of going from one edge onto another, at a node. inf forbids it."""

    edge_in: int
    edge_out: int
    cost: Cost = float("inf")
    node: NodeId | None = None  # needed only to pick one of two ends where the edges meet


def parse_turns(topology: Topology, given: Iterable[Any]) -> Turns | None:
    turns = []
    for turn in inputs.as_sequence(given, "turns", flat=False):
        if inputs.is_scalar(turn) or not 2 <= len(turn) <= 4:
            raise InputError(f"a turn is (edge in, edge out, cost), not {show(turn)}")
        turns.append(Turn(*turn))

    def name_of(index: int) -> str:
        turn = turns[index]
        return f"the turn from edge {show(turn.edge_in)} to edge {show(turn.edge_out)}"

    costs = inputs.as_costs([turn.cost for turn in turns], "turns", len(turns), name_of)
    costs = costs if costs.dtype.kind == "f" else inputs.exact_floats(costs)
    rows_in = topology.edges.find_all([turn.edge_in for turn in turns])
    rows_out = topology.edges.find_all([turn.edge_out for turn in turns])
    for index in np.flatnonzero((rows_in < 0) | (rows_out < 0))[:1].tolist():
        raise NotFoundError(f"{name_of(index)} names an edge that is not in the graph")
    for index in np.flatnonzero(costs < 0)[:1].tolist():
        raise CostError(
            f"{name_of(index)} has the negative cost {costs[index]}; inf forbids a turn"
        )

    # Each edge may be taken either way, so a turn stands for up to four pairs of arcs.
    into = (2 * rows_in[:, None] + (0, 0, 1, 1)).ravel()
    onto = (2 * rows_out[:, None] + (0, 1, 0, 1)).ravel()
    arriving, leaving = topology.arc_ends(into), topology.arc_ends(onto)
    named_nodes = topology.nodes.find_all([turn.node for turn in turns]).repeat(4)
    at_any_node = np.array([turn.node is None for turn in turns], bool).repeat(4)
    meets = arriving.is_passable & leaving.is_passable & (arriving.heads == leaving.tails)
    meets &= at_any_node | (arriving.heads == named_nodes)
    for index in np.flatnonzero(~meets.reshape(-1, 4).any(axis=1))[:1].tolist():
        where = "" if turns[index].node is None else f" at node {show(turns[index].node)}"
        raise InputError(f"{name_of(index)} cannot be taken: they do not meet that way{where}")
    return Turns.of(into[meets], onto[meets], costs.repeat(4)[meets])


def list_turns(topology: Topology) -> list[Turn]:
    turns = topology.turns
    if turns is None:
        return []
    edges = (topology.edges.take(arcs // 2).tolist() for arcs in (turns.into, turns.onto))
    costs = [int(cost) if cost.is_integer() else cost for cost in turns.costs.tolist()]
    nodes = topology.nodes.take(topology.arc_ends(turns.into).heads).tolist()
    return list(dict.fromkeys(map(Turn, *edges, costs, nodes)))


def with_surviving_turns(old: Topology, new: Topology) -> Topology:
    """The new topology, with the old one's turns between edges that kept their ids and ends."""
    if old.turns is None:
        return new
    rows = np.unique(np.concatenate([old.turns.into, old.turns.onto]) // 2).astype(np.int64)
    new_rows = new.edges.find_all(old.edges.take(rows))
    rows, new_rows = rows[new_rows >= 0], new_rows[new_rows >= 0]
    # The backward arcs tell both an edge's ends and whether it is two-way.
    before, after = old.arc_ends(2 * rows + 1), new.arc_ends(2 * new_rows + 1)
    same = before.is_passable == after.is_passable
    same &= new.nodes.find_all(old.nodes.take(before.tails)) == after.tails
    same &= new.nodes.find_all(old.nodes.take(before.heads)) == after.heads
    return replace(new, turns=old.turns.among(rows[same], new_rows[same]))
