"""From an extract's ways to a graph: an edge for each segment and each open direction."""

from __future__ import annotations

from collections import Counter
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from dgl import kinds
from dgl.errors import FormatError
from dgl.extras import need
from dgl.flat.columns import Column
from dgl.flat.contents import AttributeTable, Contents
from dgl.flat.ids import Ids
from dgl.flat.topology import Ends, Topology
from dgl.flat.turns.table import NO_WORDS, Turns
from dgl.flat.words import WORD, gather
from dgl.formats.osm import passing, speeds
from dgl.formats.osm.access import CAR, FERRIES, Access
from dgl.formats.osm.enclaves import LocalTraffic, with_enclaves
from dgl.formats.osm.extract import SCALE, Extract, NodeRule, Ways
from dgl.formats.osm.profiles import WayRule
from dgl.formats.osm.restrictions import banned_sequences
from dgl.metadata import NO_METADATA
from dgl.spatial import noding
from dgl.spatial.geometry import CRS, LONLAT, SNAPPABLE
from dgl.values import Array

_KMH_PER_METRE_A_SECOND = 3.6
_BLOCK_SIZE = 1 << 18  # of segments that are measured at a time


class Roads(NamedTuple):
    """The graph, and what had to be left out of it."""

    contents: Contents
    cut_way_count: int  # of those that lead beyond the extract
    restriction_count: int
    skipped_restrictions: Counter[str]  # by reason
    ignored_rule_count: int  # of barriers and edges without through traffic, in version 1


class _Segments(NamedTuple):
    """Each joins two consecutive nodes of a way."""

    ends: Array  # the positions of the two
    ways: Array  # indices into `Ways`
    lengths: Array


def build_roads(extract: Extract, cost: str, version: int) -> Roads:
    ways, rules = extract.take_ways(), list(extract.rules)
    if len(ways.ids) and not len(ways.node_ids):
        raise FormatError("the ways have no node ids to join them by; ask Overpass for `out body`")
    node_ids, points, segments, is_cut = _segments(ways)
    ways = ways._replace(node_ids=ways.node_ids[:0].copy(), points=ways.points[:0].copy())
    way_speeds = _way_speeds(ways, rules, segments, is_cut)
    # For each edge, twice its segment's index, plus 1 if it runs against the way's drawing.
    edges = np.flatnonzero((way_speeds > 0)[segments.ways]).astype(WORD)
    way, ends = gather(segments.ways, edges >> 1), segments.ends.ravel()
    sources, targets = gather(ends, edges), gather(ends, edges ^ 1)
    along_way = 2 * way + (edges & 1)
    lengths, neighbor_counts = (
        gather(segments.lengths, edges >> 1),
        _neighbor_counts(segments, len(node_ids)),
    )
    del segments, edges, ends
    nodes = Ids.pack(node_ids)
    node_access, delays = _node_columns(nodes, extract.node_rules())

    times = lengths * _KMH_PER_METRE_A_SECOND
    times /= gather(way_speeds.ravel(), along_way)
    if extract.profile.has_delays:
        is_road = np.array([rule.kind not in FERRIES for rule in rules], bool)[ways.rules]
        delays[neighbor_counts > 2] += speeds.JUNCTION_DELAY
        times += gather(delays, targets) * gather(is_road, way)
    edge_ends = Ends(sources, targets, np.ones(len(sources), bool) if version == 3 else None)
    costs = lengths if cost == "length" else times
    contents = Contents.build(version, nodes, Ids(range(1, len(sources) + 1)), edge_ends, costs)

    no_through = np.array([rule.no_through for rule in rules], bool).reshape(-1, 2)[ways.rules]
    is_no_through = gather(no_through.ravel(), along_way)
    del sources, targets, edge_ends, along_way
    edge_ways, restrictions = gather(ways.ids, way), extract.restrictions()
    banned, skipped = banned_sequences(
        contents.topology, edge_ways, restrictions, extract.via_way_nodes
    )
    ignored_count = 0
    if version == 1:
        ignored_count = int((node_access != Access.OPEN).sum() + is_no_through.sum())
    else:
        mid_streets = neighbor_counts if extract.profile.mode is CAR else None
        turns = _turns(contents.topology, banned, node_access, mid_streets, is_no_through)
        contents = replace(contents, topology=replace(contents.topology, turns=turns))

    measures = {"length": lengths, "time": times, "osmid": edge_ways}
    columns = {name: Column(values.dtype, values) for name, values in measures.items()}
    columns |= _way_columns(extract, ways, way)
    axes = {name: Column(kinds.FLOAT, points[:, axis] / SCALE) for axis, name in enumerate("xy")}
    contents = contents.with_attributes(
        AttributeTable(axes), AttributeTable(columns), NO_METADATA.with_texts({CRS: LONLAT})
    )
    return Roads(contents, int(is_cut.sum()), len(restrictions), skipped, ignored_count)


def _segments(ways: Ways) -> tuple[Array, Array, _Segments, Array]:
    """The ids and the points of the nodes, the segments, and by way whether some are missing."""
    way_of = np.repeat(np.arange(len(ways.ids), dtype=WORD), ways.node_counts)
    (x, y), ids = ways.points.T, ways.node_ids
    is_located = (abs(x / SCALE) <= 180) & (abs(y / SCALE) <= 90)
    is_cut = np.zeros(len(ways.ids), bool)
    is_cut[way_of[~is_located]] = True
    is_segment = (way_of[1:] == way_of[:-1]) & (ids[1:] != ids[:-1])
    starts = np.flatnonzero(is_segment & is_located[1:] & is_located[:-1])
    is_used = np.zeros(len(ids), bool)
    is_used[starts] = is_used[starts + 1] = True
    node_ids, first, inverse = np.unique(ids[is_used], return_index=True, return_inverse=True)
    positions = np.zeros(len(ids), WORD)
    positions[is_used] = inverse
    points, ends = (
        ways.points[is_used][first],
        np.column_stack([positions[starts], positions[starts + 1]]),
    )
    lengths, system = np.empty(len(starts)), need("pyproj", "geo").CRS(LONLAT)
    for start in range(0, len(starts), _BLOCK_SIZE):
        a, b = (points.take(each, axis=0) / SCALE for each in ends[start : start + _BLOCK_SIZE].T)
        lengths[start : start + _BLOCK_SIZE] = noding.lengths(a, b, system)
    return node_ids, points, _Segments(ends, way_of[starts], lengths), is_cut


def _way_speeds(ways: Ways, rules: list[WayRule], segments: _Segments, is_cut: Array) -> Array:
    """By way and direction. A duration counts only if the whole way is there to share it out."""
    by_way: Array = np.array([rule.speeds for rule in rules], float).reshape(-1, 2)[ways.rules]
    seconds = np.array([rule.duration for rule in rules], float)[ways.rules]
    metres = np.bincount(segments.ways, segments.lengths, len(ways.ids))
    timed = np.flatnonzero((seconds > 0) & (metres > 0) & ~is_cut)
    speed = metres[timed] * _KMH_PER_METRE_A_SECOND / seconds[timed]
    by_way[timed] = (by_way[timed] > 0) * speed[:, None]
    return by_way


def _neighbor_counts(segments: _Segments, node_count: int) -> Array:
    """By position. Ways that lie on top of each other make no junction."""
    a, b = segments.ends.T
    pairs = np.sort(np.minimum(a, b).astype(np.int64) << 32 | np.maximum(a, b))
    pairs = pairs[np.diff(pairs, prepend=-1) > 0]
    counts: Array = np.bincount(pairs >> 32, minlength=node_count)
    counts += np.bincount(pairs & 0xFFFFFFFF, minlength=node_count)
    return counts


def _node_columns(nodes: Ids, rules: dict[int, NodeRule]) -> tuple[Array, Array]:
    """By position: who may pass, and the delay."""
    access, delays = np.full(nodes.count, Access.OPEN, np.uint8), np.zeros(nodes.count, np.float32)
    positions = nodes.find_all(list(rules))
    found = np.array(list(rules.values()), float).reshape(-1, 2)[positions >= 0]
    access[positions[positions >= 0]], delays[positions[positions >= 0]] = found.T
    return access, delays


def _turns(
    topology: Topology,
    banned: list[tuple[int, ...]],
    node_access: Array,
    neighbor_counts: Array | None,
    is_no_through: Array,
) -> Turns | None:
    """With `neighbor_counts`, a route turns round only at a junction or a dead end."""
    pairs = np.array([rows for rows in banned if len(rows) == 2], np.int64).reshape(-1, 2)
    barred, gated = (
        passing.turns_through(topology, np.flatnonzero(node_access == each))
        for each in (Access.CLOSED, Access.NO_THROUGH)
    )
    pairs = np.concatenate([pairs, barred])
    longer = [(tuple(2 * row for row in rows), np.inf) for rows in banned if len(rows) > 2]
    if neighbor_counts is not None and banned:
        arriving = np.array([row for rows in banned for row in rows[:-1]], np.int64)
        tempting, dead_ends = topology.arc_ends(2 * arriving).heads, np.concatenate([pairs, gated])
        u_turns = passing.u_turn_bans(topology, neighbor_counts, tempting, dead_ends)
        pairs = np.concatenate([pairs, u_turns])

    def with_gates(through_gates: Array, cost: float, no_through: Array) -> Turns | None:
        into, onto = 2 * np.concatenate([pairs, through_gates]).T
        costs = np.repeat([np.inf, cost], [len(pairs), len(through_gates)])
        return Turns.of(into, onto, costs, longer, no_through)

    if not len(gated) and not is_no_through.any():
        return with_gates(gated, np.inf, NO_WORDS)
    local = LocalTraffic(is_no_through, node_access == Access.NO_THROUGH)
    local = with_enclaves(topology, with_gates(gated, 1, NO_WORDS), local)
    # A private gate between two public streets leads to no stop that cannot be reached otherwise.
    is_needless = local.is_gate[topology.arc_ends(2 * gated[:, 0]).heads]
    is_needless &= ~local.is_no_through[gated].any(axis=1)
    return with_gates(gated[is_needless], np.inf, np.flatnonzero(local.is_no_through))


def _way_columns(extract: Extract, ways: Ways, way: Array) -> dict[str, Column]:
    """`way` has each edge's index into `ways`."""
    texts, rules = Column.from_fitted(kinds.TEXT, list(extract.texts)), list(extract.rules)
    by_way = {key: texts.take(numbers) for key, numbers in ways.texts.items()}
    way_kinds = Column.from_fitted(kinds.TEXT, [rule.kind for rule in rules]).take(ways.rules)
    by_way = {"name": by_way["name"], "highway": way_kinds} | by_way
    is_snappable = np.array([rule.is_snappable for rule in rules], bool)[ways.rules]
    if not is_snappable.all():
        by_way[SNAPPABLE] = Column(is_snappable.dtype, is_snappable)
    return {name: column.take(way) for name, column in by_way.items()}
