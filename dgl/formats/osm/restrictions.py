"""OpenStreetMap's turn restrictions, as sequences of edges that are forbidden."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from typing import NamedTuple, TypeAlias

import numpy as np

from dgl.flat.topology import Topology
from dgl.flat.turns.table import index_in
from dgl.formats.osm.access import FOOT, Mode, Tags
from dgl.values import Array

Member: TypeAlias = tuple[str, str, int]  # its role, "n", "w" or "r" for its type, and its id
Rows: TypeAlias = tuple[int, ...]

_TIME_KEYS = ("time", "day_on", "day_off", "hour_on", "hour_off", "date_on", "date_off")
_NO_BANS = ("_on_red", "give_way", "stop")  # values that only say how to take the turn
_CLOSED = "name a way that is closed or beyond the extract"
_NOT_AT_END = "name a way that does not end at their node"


class Restriction(NamedTuple):
    """A turn restriction relation: from some ways, via a node or some ways, to some ways."""

    kind: str  # such as no_left_turn. One that begins with only_ bans all but what it names
    ways_in: list[int]
    via_nodes: list[int]
    via_ways: list[int]
    ways_out: list[int]
    skipped: str  # why it cannot be imported, if so


def read_restriction(
    tags: Tags, members: Iterable[Member], mode: Mode | None
) -> Restriction | None:
    """None if the relation is no restriction, or none for this traveller."""
    relation_type, _, for_whom = tags.get("type", "").partition(":")
    if relation_type != "restriction":
        return None
    if mode is None:
        return Restriction("", [], [], [], [], "need mode=, to say whether they apply")
    names = [key for key in mode.keys if key != "access"]
    keys = [f"restriction:{name}" for name in names]
    if mode is not FOOT or for_whom:  # a general restriction does not bind pedestrians
        keys.append("restriction")
    values = (tags[key] for key in keys if key in tags)
    value = next((each for each in values if not each.endswith(_NO_BANS)), None)
    is_timed = any(f"{key}:conditional" in tags for key in keys)
    excepted = {each.strip() for each in tags.get("except", "").replace(",", ";").split(";")}
    if for_whom not in ("", *names) or excepted & {*names} or not (value or is_timed):
        return None
    ids: dict[tuple[str, str], list[int]] = defaultdict(list)  # by role and type
    for role, member_type, id in members:
        if abs(id) < 2**63 and id not in ids[role, member_type]:
            ids[role, member_type].append(id)
    ways_in, nodes, ways, ways_out = (
        ids["from", "w"],
        ids["via", "n"],
        ids["via", "w"],
        ids["to", "w"],
    )
    skipped = ""
    if value is None or any(key in tags for key in _TIME_KEYS):
        skipped = "hold only at times"
    elif not value.startswith(("no_", "only_")):
        skipped = "are of an unknown kind"
    elif not (ways_in and ways_out and (ways or len(nodes) == 1)):
        skipped = "lack a member"
    return Restriction(str(value), ways_in, [] if ways else nodes, ways, ways_out, skipped)


class _Edge(NamedTuple):
    """An edge at a node that a restriction names."""

    row: int
    way: int
    other_end: int  # a position


class BanFinder:
    """`edge_ways` has the id of each edge's way, by row, and so ascends."""

    def __init__(
        self,
        topology: Topology,
        edge_ways: Array,
        restrictions: list[Restriction],
        via_way_nodes: dict[int, list[int]],
    ) -> None:
        self._topology, self._edge_ways = topology, edge_ways
        self._way_nodes = {
            way: set(topology.nodes.find_all(ids).tolist()) - {-1}
            for way, ids in via_way_nodes.items()
        }
        ids = np.array([node for each in restrictions for node in each.via_nodes], np.int64)
        found = topology.nodes.find_all(ids)
        self._positions = dict(zip(ids.tolist(), found.tolist(), strict=True))
        nodes = np.array(
            [*set(found[found >= 0].tolist()).union(*self._way_nodes.values())], np.int64
        )
        self._leaving, self._arriving = self._edges_at(nodes, False), self._edges_at(nodes, True)

    def _edges_at(self, nodes: Array, inward: bool) -> dict[int, list[_Edge]]:
        rows, counts = self._topology.rows_at(nodes, inward)
        ends = self._topology.arc_ends(2 * rows)
        columns = rows, self._edge_ways[rows], ends.tails if inward else ends.heads
        found = defaultdict(list)
        for node, *edge in zip(
            *(c.tolist() for c in (nodes.repeat(counts), *columns)), strict=True
        ):
            found[node].append(_Edge(*edge))
        return found

    def bans(self, restriction: Restriction) -> list[Rows] | str:
        """The sequences of rows that it forbids, or else why it cannot be applied."""
        is_only, reason = restriction.kind.startswith("only_"), _CLOSED
        bans: list[Rows] = []
        for start, via_rows, end in self._passages(restriction):
            entering = [e for e in self._arriving[start] if e.way in restriction.ways_in]
            named = [e for e in self._leaving[end] if e.way in restriction.ways_out]
            is_u_turn = restriction.kind.endswith("_u_turn") and not via_rows
            turns_round = is_u_turn and restriction.ways_in == restriction.ways_out
            if not entering or not (named or (is_only and self._is_closed(restriction, end))):
                continue
            if not turns_round and max(map(_most_of_one_way, (entering, named))) > 1:
                reason = _NOT_AT_END
                continue
            reason = ""
            for edge in entering:
                meant = [e.row for e in named if not turns_round or e.other_end == edge.other_end]
                if is_only:
                    bans += self._deviations((edge.row, *via_rows), start, meant)
                else:
                    bans += [(edge.row, *via_rows, row) for row in meant]
        if reason == _CLOSED and is_only and restriction.via_ways:
            return self._where_via_is_closed(restriction) or reason
        return reason or bans

    def _where_via_is_closed(self, restriction: Restriction) -> list[Rows]:
        """For an only_ restriction that cannot be followed: no other turn is allowed either."""
        return [
            (entering.row, leaving.row)
            for node in sorted(set().union(*map(self._way_nodes.__getitem__, restriction.via_ways)))
            for entering in self._arriving[node]
            for leaving in self._leaving[node]
            if entering.way in restriction.ways_in and leaving.way not in restriction.via_ways
        ]

    def _is_closed(self, restriction: Restriction, end: int) -> bool:
        """Whether the way out is closed from there, and does not just lie elsewhere."""
        is_usable = (index_in(self._edge_ways, np.array(restriction.ways_out)) >= 0).any()
        return not is_usable or any(e.way in restriction.ways_out for e in self._arriving[end])

    def _deviations(self, rows: Rows, node: int, meant: list[int]) -> Iterator[Rows]:
        """Each way to leave these edges, of which the first ends at `node`, or to end otherwise."""
        for count in range(1, len(rows) + 1):
            allowed, leaving = rows[count : count + 1] or meant, self._leaving[node]
            yield from ((*rows[:count], edge.row) for edge in leaving if edge.row not in allowed)
            node = next((edge.other_end for edge in leaving if edge.row in allowed), node)

    def _passages(self, restriction: Restriction) -> Iterator[tuple[int, Rows, int]]:
        """Where the ways in may end, the rows of the via ways from there, and where those end."""
        if not restriction.via_ways:
            node = self._positions[restriction.via_nodes[0]]
            yield node, (), node
            return
        via_ways = set(restriction.via_ways)
        nodes = sorted(set().union(*(self._way_nodes[way] for way in via_ways)))
        for start in nodes:
            if any(edge.way in restriction.ways_in for edge in self._arriving[start]):
                yield from self._along(start, via_ways, restriction)

    def _along(
        self, start: int, via_ways: set[int], restriction: Restriction
    ) -> Iterator[tuple[int, Rows, int]]:
        """The shortest walk from `start` that takes all the via ways and meets the way out."""
        came_by: dict[int, tuple[int, _Edge] | None] = {start: None}
        pending, farthest = [start], None
        for node in pending:
            steps, at = [], node
            meets = (*self._leaving[node], *self._arriving[node])
            onward = [
                e for e in self._leaving[node] if e.way in via_ways and e.other_end not in came_by
            ]
            meets_way_out = any(edge.way in restriction.ways_out for edge in meets)
            while (meets_way_out or not onward) and (step := came_by[at]) is not None:
                at, edge = step
                steps.append(edge)
            if {edge.way for edge in steps} == via_ways:
                farthest = start, tuple(edge.row for edge in reversed(steps)), node
                if meets_way_out:
                    break
            for edge in onward:
                came_by[edge.other_end] = node, edge
                pending.append(edge.other_end)
        if farthest is not None:
            yield farthest


def _most_of_one_way(edges: list[_Edge]) -> int:
    return max(Counter(edge.way for edge in edges).values(), default=0)


def banned_sequences(
    topology: Topology,
    edge_ways: Array,
    restrictions: list[Restriction],
    via_way_nodes: dict[int, list[int]],
) -> tuple[list[Rows], Counter[str]]:
    """All that the restrictions forbid, and how many were skipped, by their reason."""
    skipped = Counter(each.skipped for each in restrictions if each.skipped)
    usable = [each for each in restrictions if not each.skipped]
    if not topology.has_in_edges:
        return [], skipped + Counter({"need version 2": len(usable)})
    finder, sequences = BanFinder(topology, edge_ways, usable, via_way_nodes), []
    for found in map(finder.bans, usable):
        if isinstance(found, str):
            skipped[found] += 1
        else:
            sequences += found
    return sequences, skipped
