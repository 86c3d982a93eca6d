"""A city's road segments, written as an OpenStreetMap file with turn bans."""

from __future__ import annotations

from collections import defaultdict
from itertools import product
from pathlib import Path

import numpy as np
import osmium

from dgl.flat.spatial._shapes import scale_at

CENTRE = 12.5, 41.9  # the longitude and latitude around which the planar metres are laid out
BAN_COUNT = 1500


def as_lonlat(points: np.ndarray) -> np.ndarray:
    """Rounded as OpenStreetMap stores them."""
    return np.round(CENTRE + points / scale_at(CENTRE[1]), 7)


def ways_of(segments: np.ndarray) -> list[list[int]]:
    """The chains of nodes between junctions and dead ends, and the rings that have neither."""
    neighbors = defaultdict(set)
    for a, b in segments.tolist():
        if a != b:
            neighbors[a].add(b)
            neighbors[b].add(a)
    ends = {node for node, others in neighbors.items() if len(others) != 2}
    ways = []
    for start in (*sorted(ends), *sorted(neighbors.keys() - ends)):
        while neighbors[start]:
            way = [start]
            while len(way) == 1 or (way[-1] not in ends and way[-1] != start):
                here, following = way[-1], min(neighbors[way[-1]])
                neighbors[here].remove(following)
                neighbors[following].remove(here)
                way.append(following)
            ways.append(way)
    return ways


def write_roads(file: Path, segments: np.ndarray, points: np.ndarray, copies: int = 1) -> None:
    """Node i + 1 is at `points[i]`, in metres. Every road is a two-way residential street.

    Further copies lie to the east, and have the ids that follow.
    """
    ways, ways_at = ways_of(segments), defaultdict(list)
    for way_id, way in enumerate(ways, 1):
        for end in {way[0]} ^ {way[-1]}:
            ways_at[end].append(way_id)
    random = np.random.default_rng(0)
    junctions = [node for node, meeting in ways_at.items() if len(meeting) > 2]
    vias = random.choice(junctions, min(BAN_COUNT, len(junctions)), replace=False).tolist()
    bans = [(via, *random.choice(ways_at[via], 2, replace=False).tolist()) for via in vias]
    shifts = [(copy * len(points), copy * len(ways)) for copy in range(copies)]  # of the two ids
    locations = np.concatenate(
        [np.add(points, (copy * np.ptp(points[:, 0]), 0)) for copy in range(copies)]
    )
    mutable = osmium.osm.mutable
    with osmium.SimpleWriter(str(file)) as writer:
        for node_id, location in enumerate(as_lonlat(locations).tolist(), 1):
            writer.add_node(mutable.Node(id=node_id, location=tuple(location)))
        for way_id, ((shift, _), way) in enumerate(product(shifts, ways), 1):
            nodes = [shift + node for node in way]
            writer.add_way(mutable.Way(id=way_id, nodes=nodes, tags={"highway": "residential"}))
        for relation_id, ((shift, way_shift), (via, a, b)) in enumerate(product(shifts, bans), 1):
            members = [
                ("w", way_shift + a, "from"),
                ("n", shift + via, "via"),
                ("w", way_shift + b, "to"),
            ]
            tags = {"type": "restriction", "restriction": "no_left_turn"}
            writer.add_relation(mutable.Relation(id=relation_id, members=members, tags=tags))
