"""OpenStreetMap's turn restrictions, as pairs of edges that are forbidden."""

from __future__ import annotations

from collections import Counter, defaultdict
from typing import Any, NamedTuple

import numpy as np

from dgl.errors import warn_of_loss
from dgl.formats.osm.profiles import Profile
from dgl.values import Array

_TIME_KEYS = ("time", "day_on", "day_off", "hour_on", "hour_off", "date_on", "date_off")


class Restriction(NamedTuple):
    """A turn restriction relation: from some ways, via a node, to some ways."""

    is_only: bool  # an only_* restriction, which bans every turn but the one that it names
    ways_in: list[int]
    node: int
    ways_out: list[int]
    skipped: str  # why it cannot be imported, if so


class WayEdges(NamedTuple):
    """For each edge row, the OpenStreetMap ids of its two nodes and of its way."""

    sources: Array
    targets: Array
    ways: Array


def read_restriction(relation: Any, profile: Profile) -> Restriction | None:
    """None if the relation is no restriction, or none for this traveller."""
    tags = dict(relation.tags)
    modes = [mode for mode in profile.modes if mode != "access"]
    kind, _, mode = tags.get("type", "").partition(":")
    keys = [f"restriction:{mode}" for mode in modes]
    if "foot" not in modes:  # a general restriction does not bind pedestrians
        keys.append("restriction")
    value = next((tags[key] for key in keys if key in tags), None)
    is_timed = any(f"{key}:conditional" in tags for key in keys)
    excepted = {each.strip() for each in tags.get("except", "").split(";")}
    if (
        kind != "restriction"
        or mode not in ("", *modes)
        or excepted & {*modes}
        or not (value or is_timed)
    ):
        return None
    members: dict[tuple[str, str], list[int]] = defaultdict(list)  # by role and type
    for member in relation.members:
        members[member.role, member.type].append(member.ref)
    skipped = ""
    if value is None or any(key in tags for key in _TIME_KEYS):
        skipped = "hold only at times"
    elif members["via", "w"]:
        skipped = "go via a way"
    elif not value.startswith(("no_", "only_")) or value.endswith("_on_red"):
        skipped = "are of an unknown kind"
    elif len(members["via", "n"]) != 1 or not (members["from", "w"] and members["to", "w"]):
        skipped = "lack a member"
    node = next(iter(members["via", "n"]), 0)
    return Restriction(
        str(value).startswith("only_"), members["from", "w"], node, members["to", "w"], skipped
    )


def banned_turns(
    restrictions: list[Restriction], edges: WayEdges, version: int
) -> tuple[Array, Array]:
    """The banned turns, as the rows of their edges in and out. Warns of skipped restrictions."""
    nodes = np.array([each.node for each in restrictions], np.int64)
    arriving, leaving = (
        _edges_at_nodes(ends, nodes, edges.ways) for ends in (edges.targets, edges.sources)
    )
    pairs, skipped = [], Counter[str]()
    for is_only, ways_in, node, ways_out, reason in restrictions:
        rows_in = [row for row, way in arriving[node] if way in ways_in]
        rows_named = [row for row, way in leaving[node] if way in ways_out]
        if version == 1:
            reason = reason or "need version 2"
        elif not (rows_in and rows_named):
            reason = reason or "name a way that is closed or beyond the extract"
        elif len(rows_in) > len(ways_in) or len(rows_named) > len(ways_out):
            reason = reason or "name a way that does not end at their node"
        if reason:
            skipped[reason] += 1
            continue
        rows_banned = [row for row, _ in leaving[node] if (row in rows_named) != is_only]
        pairs += [(row_in, row_out) for row_in in rows_in for row_out in rows_banned]
    if skipped:
        kinds = ", ".join(f"{count:,} that {reason}" for reason, count in sorted(skipped.items()))
        warn_of_loss([f"of {len(restrictions):,} turn restrictions, these were skipped: {kinds}"])
    rows = np.array(pairs, np.int64).reshape(-1, 2)
    return rows[:, 0], rows[:, 1]


def _edges_at_nodes(ends: Array, nodes: Array, ways: Array) -> dict[int, list[tuple[int, int]]]:
    """For each of the nodes, the row and the way of every edge that has it in `ends`."""
    found = defaultdict(list)
    for row in np.flatnonzero(np.isin(ends, nodes)).tolist():
        found[ends.item(row)].append((row, ways.item(row)))
    return found
