"""Turns as users give and get them: by the ids of their edges."""

from __future__ import annotations

from collections.abc import Collection, Iterable
from dataclasses import replace
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from dgl.errors import CostError, InputError, NotFoundError
from dgl.flat.building import inputs
from dgl.flat.topology import Topology
from dgl.flat.turns.table import NO_WORDS, Turns
from dgl.storage import unknown_edge
from dgl.values import Array, Cost, NodeId, show

_MOST_WALKS = 256  # that one sequence may stand for


class Turn(NamedTuple):
    """The cost of going from one edge onto another, at a node. inf forbids it.

    If `edge_in` is a tuple of edges, the cost is due only after all of those, one after another.
    """

    edge_in: int | tuple[int, ...]
    edge_out: int
    cost: Cost = float("inf")
    node: NodeId | None = None  # needed only to pick one of two ends where the edges meet


def parse_turns(
    topology: Topology, given: Iterable[Any], no_through: Iterable[int] | None
) -> Turns | None:
    """Without `no_through`, the graph's own stay."""
    turns = []
    for turn in inputs.as_sequence(given, "turns", flat=False):
        if inputs.is_scalar(turn) or not 2 <= len(turn) <= 4:
            raise InputError(f"a turn is (edge in, edge out, cost), not {show(turn)}")
        turns.append(Turn(*turn))
    # The edges of each turn that lead up to its last pair.
    earlier: dict[int, list[Any]] = {}
    last_in: list[Any] = [turn.edge_in for turn in turns]
    for index, edges in enumerate(last_in):
        if not inputs.is_scalar(edges) and len(edges):
            *earlier[index], last_in[index] = edges

    def name_of(index: int) -> str:
        turn = turns[index]
        return f"the turn from edge {show(turn.edge_in)} to edge {show(turn.edge_out)}"

    costs = inputs.as_costs([turn.cost for turn in turns], "turns", len(turns), name_of)
    costs = costs if costs.dtype.kind == "f" else inputs.exact_floats(costs)
    rows_in = topology.edges.find_all(last_in)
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
    sequences = []
    for index, edges in earlier.items():
        pairs = (4 * index + np.flatnonzero(meets[4 * index : 4 * index + 4])).tolist()
        if edges:
            ends = [(into.item(pair), onto.item(pair)) for pair in pairs]
            walks = _led_up_to(topology, edges, ends, name_of(index))
            sequences += [(walk, float(costs[index])) for walk in walks]
            meets[pairs] = False
    rows = _no_through_rows(topology, no_through)
    return Turns.of(into[meets], onto[meets], costs.repeat(4)[meets], sequences, rows)


def _led_up_to(
    topology: Topology, edge_ids: list[Any], ends: list[tuple[int, int]], name: str
) -> list[tuple[int, ...]]:
    """Each way to take these edges in turn, and then one of the pairs of arcs in `ends`."""
    rows = topology.edges.find_all(edge_ids)
    if (rows < 0).any():
        raise NotFoundError(f"{name} names an edge that is not in the graph")
    arcs = (2 * rows[:, None] + (0, 1)).ravel()
    tails, heads, is_passable = (each.tolist() for each in topology.arc_ends(arcs))
    starts = topology.arc_ends(np.array([into for into, _ in ends])).tails.tolist()
    walks = [(start, [onto, into]) for start, (into, onto) in zip(starts, ends, strict=True)]
    for index in reversed(range(len(rows))):  # each walk is built backward
        walks = [
            (tails[each], [*walk, arcs.item(each)])
            for start, walk in walks
            for each in (2 * index, 2 * index + 1)
            if is_passable[each] and heads[each] == start
        ]
        if not walks:
            raise InputError(f"{name} cannot be taken: edge {edge_ids[index]} does not lead on")
        if len(walks) > _MOST_WALKS:
            raise InputError(f"{name} has too many two-way loops")
    return [tuple(reversed(walk)) for _, walk in walks]


def _no_through_rows(topology: Topology, edge_ids: Iterable[int] | None) -> Array:
    if edge_ids is None:
        return NO_WORDS if topology.turns is None else topology.turns.no_through
    listed = inputs.as_sequence(edge_ids, "no_through")
    rows = topology.edges.find_all(listed)
    for index in np.flatnonzero(rows < 0)[:1].tolist():
        raise unknown_edge(listed[index])
    return rows


def list_turns(topology: Topology) -> list[Turn]:
    turns = topology.turns
    if turns is None:
        return []
    topology.check_turns()
    first, arcs, sequence_costs = turns.sequences
    ends, ids = first[1:].astype(np.int64), topology.edges.take(arcs // 2).tolist()
    into, onto = np.r_[turns.into, arcs[ends - 2]], np.r_[turns.onto, arcs[ends - 1]]
    edges_in = topology.edges.take(turns.into // 2).tolist()
    edges_in += [tuple(ids[start : end - 1]) for start, end in pairwise(first.tolist())]
    costs = np.r_[turns.costs, sequence_costs].tolist()
    costs = [int(cost) if cost.is_integer() else cost for cost in costs]
    nodes = topology.nodes.take(topology.arc_ends(into).heads).tolist()
    edges_out = topology.edges.take(onto // 2).tolist()
    return list(dict.fromkeys(map(Turn, edges_in, edges_out, costs, nodes)))


def with_surviving_turns(old: Topology, new: Topology, lost_ids: Collection[int] = ()) -> Topology:
    """The new topology, with the old one's turns between edges that kept their ids and ends.

    The edges of `lost_ids` have none, even if they have come back.
    """
    if old.turns is None:
        return new
    old.check_turns()
    rows = old.turns.rows()
    if lost_ids:
        rows = np.setdiff1d(rows, old.edges.find_all(list(lost_ids)))
    new_rows = new.edges.find_all(old.edges.take(rows))
    rows, new_rows = rows[new_rows >= 0], new_rows[new_rows >= 0]
    # The backward arcs tell both an edge's ends and whether it is two-way.
    before, after = old.arc_ends(2 * rows + 1), new.arc_ends(2 * new_rows + 1)
    same = before.is_passable == after.is_passable
    same &= new.nodes.find_all(old.nodes.take(before.tails)) == after.tails
    same &= new.nodes.find_all(old.nodes.take(before.heads)) == after.heads
    return replace(new, turns=old.turns.among(rows[same], new_rows[same]))
