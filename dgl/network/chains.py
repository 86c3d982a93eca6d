"""`simplify`: each chain of edges between junctions as one edge.

A chain passes a node only where a route has no choice there but to go on or to turn round:

    --a-->(v)--b-->        <==a==>(v)<==b==>        both as two one-way edges, or as one two-way

Turning round pays only to dodge a turn's cost or ban, and then at the first node beyond it that
allows that. So those nodes stay, with the ones that have turns, and so does every distance.
"""

from __future__ import annotations

from collections.abc import Hashable, Iterable
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from dgl.errors import InputError
from dgl.flat.building import inputs
from dgl.flat.contents import AttributeTable, Contents
from dgl.flat.graph import FlatGraph
from dgl.flat.topology import Ends, Topology
from dgl.flat.traversal._disjoint_sets import unite
from dgl.flat.turns.table import Turns
from dgl.flat.words import WORD
from dgl.graph import GraphLike
from dgl.network import chain_columns
from dgl.objects.copying import flatten
from dgl.spatial import geometry
from dgl.spatial.geometry import GEOMETRY, Lines
from dgl.spatial.locating import has_coordinates
from dgl.storage import storage_of, unknown_column
from dgl.values import Array, show
from dgl.views import StoredView


class _Arcs(NamedTuple):
    """Each edge forward, and each two-way one also backward."""

    rows: Array
    tails: Array
    heads: Array
    is_backward: Array
    is_two_way: Array


def simplify(
    graph: GraphLike, *, keep: Iterable[Hashable] = (), sums: Iterable[str] | str = ()
) -> FlatGraph:
    """The graph with each chain of edges merged into one, which has the chain's line as geometry.

    Junctions, dead ends and the nodes in `keep` stay, with their ids and the distances between
    them. An edge has the id of its chain's first. Lengths, times and the columns that `sums` names
    are added up. Any other column keeps a value that the whole chain shares. O(m log m).

    >>> import dgl
    >>> simplify(dgl.FlatGraph.from_arrays([1, 2, 3], [2, 3, 4], [4, 5, 6]), keep=[3]).edge(1)
    Edge(id=1, source=1, target=3, cost=9, directed=True, attrs={})
    """
    flat = flatten(graph)
    contents = storage_of(flat).contents()
    contents.verify_checksums()
    summed = [sums] if isinstance(sums, str) else inputs.as_sequence(sums, "sums")
    for name in summed:
        if not isinstance(name, str) or name not in contents.edges.columns:
            raise unknown_column("edge", name, contents.edges.columns)
        if contents.edges.columns[name].kind.kind not in "iufm":
            raise InputError(f"the column {show(name)} holds no numbers to add up")
    topology, arcs = contents.topology, _arcs_of(contents.topology)
    is_passed, following = _successors(arcs, topology.nodes.count)
    if topology.turns is not None:
        _keep_for_turns(topology, topology.turns, arcs, is_passed, following)
    kept_nodes: Any = [keep] if inputs.is_scalar(keep) else inputs.as_sequence(keep, "keep")
    is_passed[StoredView(flat).positions(kept_nodes)] = False
    is_passed[_where_rules_change(contents, arcs, following)] = False
    is_passed[_lowest_of_rings(arcs, is_passed)] = False
    order, first = _chains(arcs, is_passed, following)
    chained = _Arcs(*(column[order] for column in arcs))
    return FlatGraph(_merged(flat, contents, chained, first, ~is_passed, list(summed)))


def _arcs_of(topology: Topology) -> _Arcs:
    sources, targets, one_way = topology.ends()
    is_two_way = np.full(len(sources), topology.allows_two_way) if one_way is None else ~one_way
    rows = np.r_[np.arange(len(sources)), np.flatnonzero(is_two_way)]
    tails, heads = np.r_[sources, targets[is_two_way]], np.r_[targets, sources[is_two_way]]
    is_backward = np.arange(len(rows)) >= len(sources)
    return _Arcs(
        rows, tails.astype(np.int64), heads.astype(np.int64), is_backward, is_two_way[rows]
    )


def _successors(arcs: _Arcs, node_count: int) -> tuple[Array, Array]:
    """By node, whether chains may pass it; and by arc into such a node, the arc that goes on."""
    leaving = np.bincount(arcs.tails, minlength=node_count)
    is_passed = (leaving == np.bincount(arcs.heads, minlength=node_count)) & (leaving <= 2)
    is_passed &= leaving > 0
    is_passed[arcs.tails[arcs.tails == arcs.heads]] = False
    by_tail, starts = np.argsort(arcs.tails, kind="stable"), np.cumsum(leaving) - leaving
    entering = np.flatnonzero(is_passed[arcs.heads])
    nodes, came_from = arcs.heads[entering], arcs.tails[entering]
    one, other = by_tail[starts[nodes]], by_tail[starts[nodes] + leaving[nodes] - 1]
    onward = np.where(arcs.heads[one] == came_from, other, one)
    back = one + other - onward
    goes_on = (arcs.heads[onward] != came_from) & (
        arcs.is_two_way[onward] == arcs.is_two_way[entering]
    )
    can_return = (leaving[nodes] == 1) | (arcs.heads[back] == came_from)
    is_passed[nodes[~(goes_on & can_return)]] = False
    is_shared = np.bincount(onward, minlength=len(arcs.rows))[onward] > 1  # after parallel edges
    is_passed[nodes[is_shared]] = False
    following = np.zeros(len(arcs.rows), np.int64)
    following[entering] = onward
    return is_passed, following


def _keep_for_turns(
    topology: Topology, turns: Turns, arcs: _Arcs, is_passed: Array, following: Array
) -> None:
    """Take from `is_passed` the nodes that have turns, and those where a route may dodge one.

    A ban on turning round within a chain goes with its node: the merged edge offers no such turn.
    """
    topology.check_turns()
    (came_from, at, _), goes_to = topology.arc_ends(turns.into), topology.arc_ends(turns.onto).heads
    is_ban, turns_round = turns.costs == np.inf, came_from == goes_to
    in_chain = is_passed[at]
    has_turns = np.zeros(len(is_passed), bool)
    has_turns[at[~(in_chain & is_ban & turns_round)]] = True
    # Nothing can be dodged at a barrier across a chain, which is its every turn straight on.
    barred = np.bincount(at[in_chain & is_ban & ~turns_round], minlength=len(is_passed))
    arriving = np.bincount(arcs.heads, minlength=len(is_passed))
    has_others = np.bincount(at[~is_ban | turns_round], minlength=len(is_passed)) > 0
    is_tempting = has_turns & ((barred < arriving) | has_others)

    may_turn_round = is_passed[arcs.heads] & (arriving[arcs.heads] == 2)  # after each arc
    may_turn_round &= ~np.isin(2 * arcs.rows + arcs.is_backward, turns.into[is_ban & turns_round])
    first, joints = turns.sequences.first.astype(np.int64), turns.sequences.joints()
    tails, heads, _ = topology.arc_ends(turns.sequences.arcs)
    can_start_over = np.isin(heads[joints], arcs.heads[may_turn_round])
    inner = joints[can_start_over | (tails[joints] == heads[joints + 1])]
    of_sequences = np.r_[heads[inner], heads[first[:-1]], tails[first[1:] - 1]]
    is_tempting[heads[joints][~is_passed[heads[joints]]]] = True
    has_turns[of_sequences] = is_tempting[of_sequences] = True
    is_passed &= ~has_turns

    walking = np.flatnonzero(is_tempting[arcs.tails])
    turning_points = [walking[:0]]
    while len(walking := walking[is_passed[arcs.heads[walking]]]):
        turning_points.append(arcs.heads[walking[may_turn_round[walking]]])
        walking = following[walking[~may_turn_round[walking]]]
    is_passed[np.concatenate(turning_points)] = False


def _where_rules_change(contents: Contents, arcs: _Arcs, following: Array) -> Array:
    """The nodes at which a chain opens or closes: to all, to through traffic or to snapping."""
    rules, turns = np.zeros(contents.topology.edges.count, np.uint8), contents.topology.turns
    rules[contents.costs.by_row(contents.topology) == np.inf] = 4
    if (snappable := geometry.snappable(contents)) is not None:
        rules += ~(np.asarray(snappable.values) | snappable.gaps())
    if turns is not None:
        rules[turns.no_through] += 2
    nodes: Array = arcs.heads[rules[arcs.rows] != rules[arcs.rows[following]]]
    return nodes


def _merged_turns(
    topology: Topology, turns: Turns, arcs: _Arcs, first: Array, is_kept: Array
) -> Turns | None:
    """Each arc becomes its chain's, and what lies within one chain falls away."""
    chain = np.repeat(np.arange(len(first)), np.diff(first, append=len(arcs.rows)))
    new_arc = np.empty(2 * topology.edges.count, np.int64)
    new_arc[2 * arcs.rows + arcs.is_backward] = 2 * chain
    new_arc[2 * arcs.rows + ~arcs.is_backward] = 2 * chain + 1
    sequences = []
    for old, cost in turns.sequences.listed():
        steps = np.array(old)
        begins_chain = np.r_[True, is_kept[topology.arc_ends(steps[1:]).tails]]
        sequences.append((tuple(new_arc[steps[begins_chain]].tolist()), cost))
    kept = is_kept[topology.arc_ends(turns.into).heads]
    pairs = new_arc[turns.into[kept]], new_arc[turns.onto[kept]], turns.costs[kept]
    return Turns.of(*pairs, sequences, new_arc[2 * turns.no_through.astype(np.int64)] // 2)


def _lowest_of_rings(arcs: _Arcs, is_passed: Array) -> Array:
    """A node of each ring that has no other to begin at."""
    _, lowest = unite(len(is_passed), arcs.tails.astype(WORD), arcs.heads.astype(WORD))
    has_start = np.zeros(len(is_passed), bool)
    has_start[lowest[~is_passed]] = True
    return np.unique(lowest[~has_start[lowest]])


def _chains(arcs: _Arcs, is_passed: Array, following: Array) -> tuple[Array, Array]:
    """The arcs, chain after chain in the order of their first rows, and where each chain begins.

    Each arc finds its chain's first by pointer jumping, in O(log m) rounds.
    """
    count = len(arcs.rows)
    start, rank = np.arange(count), np.zeros(count, np.int64)
    goes_on = np.flatnonzero(is_passed[arcs.heads])
    pending = following[goes_on]
    start[pending], rank[pending] = goes_on, 1
    while len(pending := pending[rank[start[pending]] > 0]):
        rank[pending] += rank[start[pending]]
        start[pending] = start[start[pending]]
    # A two-way chain is there in both directions. Keep the one whose first arc has the lower row.
    last = np.empty(count, np.int64)
    ends_chain = np.flatnonzero(~is_passed[arcs.heads])
    last[start[ends_chain]] = ends_chain
    first_rows, last_rows = arcs.rows[start], arcs.rows[last[start]]
    is_kept = ~arcs.is_two_way | np.where(
        first_rows == last_rows, ~arcs.is_backward, first_rows < last_rows
    )
    order = np.flatnonzero(is_kept)
    order = order[np.argsort(first_rows[order] << 32 | rank[order])]
    return order, np.flatnonzero(rank[order] == 0)


def _merged(
    flat: FlatGraph, whole: Contents, arcs: _Arcs, first: Array, is_kept: Array, sums: list[str]
) -> Contents:
    """`arcs` are in the order of the chains, and `first` is where each chain begins in them."""
    topology, rows, last = whole.topology, arcs.rows[first], np.r_[first, len(arcs.rows)][1:] - 1
    positions, new_position = np.flatnonzero(is_kept).astype(WORD), np.cumsum(is_kept) - 1
    ends = Ends(
        new_position[arcs.tails[first]], new_position[arcs.heads[last]], ~arcs.is_two_way[first]
    )
    costs = whole.costs.by_row(topology)
    contents = Contents.build(
        topology.version,
        topology.nodes.subset(positions),
        topology.edges.subset(rows.astype(WORD)),
        ends,
        chain_columns.added_up("cost", costs[arcs.rows], first),
    )
    if topology.turns is not None:
        turns = _merged_turns(topology, topology.turns, arcs, first, is_kept)
        contents = replace(contents, topology=replace(contents.topology, turns=turns))
    is_located, columns = has_coordinates(storage_of(flat)), {}
    for name, column in whole.edges.columns.items():
        if not (name == GEOMETRY and is_located):
            adds_up = name in sums or chain_columns.adds_up(whole, name, costs)
            columns[name] = chain_columns.merged(name, column.take(arcs.rows), first, adds_up)
    if is_located:
        lines = geometry.edge_lines(whole).take(arcs.rows, arcs.is_backward)
        columns[GEOMETRY] = _joined(lines, first).wkb()
    edges = AttributeTable(columns, whole.edges.prioritizers)
    return contents.with_attributes(whole.nodes.take(positions), edges, whole.metadata.for_part())


def _joined(lines: Lines, first: Array) -> Lines:
    """One line for each run of lines. A point at which two of them meet comes once."""
    starts = np.delete(lines.first[:-1], first)
    repeats = starts[(lines.points[starts, :2] == lines.points[starts - 1, :2]).all(axis=1)]
    chain_first = lines.first[np.r_[first, len(lines.counts)]]
    return Lines(
        np.delete(lines.points, repeats, axis=0),
        chain_first - np.searchsorted(repeats, chain_first),
    )
