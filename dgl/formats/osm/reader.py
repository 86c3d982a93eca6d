"""OpenStreetMap's `.osm.pbf` and `.osm` files, through pyosmium.

Each segment of a way gives an edge for each direction in which the profile may travel it.
"""

from __future__ import annotations

from array import array
from dataclasses import replace
from typing import Any

import numpy as np

from dgl import kinds, progress
from dgl.errors import FormatError, InputError, warn_of_loss
from dgl.extras import need
from dgl.flat.building import arrays
from dgl.flat.columns import Column
from dgl.flat.contents import Contents
from dgl.flat.turns.table import Turns
from dgl.formats.io.source import Source
from dgl.formats.osm.profiles import PROFILES, Profile
from dgl.formats.osm.restrictions import Restriction, WayEdges, banned_turns, read_restriction
from dgl.metadata import NO_METADATA
from dgl.spatial import noding
from dgl.spatial.geometry import CRS, LONLAT
from dgl.values import show

_SCALE = 1e7  # osmium's coordinates are integers, this many to a degree
_NOWHERE = 2**31 - 1  # its coordinate for a node that is not in the file
_KMH_PER_METRE_A_SECOND = 3.6


def is_pbf(start: bytes) -> bool:
    return start[6:15] == b"OSMHeader"


def recognise(preview: list[str]) -> bool:
    return (
        bool(preview)
        and preview[0].startswith("<")
        and "<osm " in " ".join(preview).replace(">", " ")
    )


def read(
    source: Source, *, profile: str = "car", cost: str = "length", version: int = 2
) -> Contents:
    """Node ids are OpenStreetMap's. Costs are metres for "length", and seconds for "time"."""
    if not isinstance(profile, str) or profile not in PROFILES:
        raise InputError(f"profile must be one of {', '.join(PROFILES)}, not {show(profile)}")
    if cost not in ("length", "time"):
        raise InputError(f'cost must be "length" or "time", not {show(cost)}')
    osmium, system = need("osmium", "geo"), need("pyproj", "geo").CRS(LONLAT)
    file_format, ways = (
        "pbf" if is_pbf(source.look_ahead(15)) else "osm",
        _UsableWays(PROFILES[profile]),
    )
    with source.as_file() as path:
        try:
            ways.read(osmium, osmium.io.File(path, file_format))
        except (RuntimeError, ValueError, osmium.InvalidLocationError) as error:
            raise FormatError(f"not a sound OpenStreetMap file: {error}") from None
    node_ids, points = np.asarray(ways.node_ids), np.asarray(ways.points).reshape(-1, 2)
    way_of_point = np.repeat(np.arange(len(ways.ids)), np.asarray(ways.node_counts))
    is_located: Any = (np.abs(points.astype(np.int64)) <= (180 * _SCALE, 90 * _SCALE)).all(axis=1)
    if cut_ways := len(np.unique(way_of_point[~is_located])):
        warn_of_loss(
            [f"{cut_ways:,} ways lead beyond the extract, and only their parts in it were kept"]
        )
    # Point i and point i + 1 make a segment if they are two located nodes of one way.
    is_segment = (
        (way_of_point[1:] == way_of_point[:-1])
        & is_located[1:]
        & is_located[:-1]
        & (node_ids[1:] != node_ids[:-1])
    )
    speeds = np.asarray(ways.speeds).reshape(-1, 2)
    # An edge for each segment and direction (0 or 1) in which the speed is not zero.
    segment, backward = np.nonzero(speeds[way_of_point[:-1]] * is_segment[:, None])
    from_points, to_points = segment + backward, segment + 1 - backward
    way = way_of_point[segment]
    length = noding.lengths(points[from_points] / _SCALE, points[to_points] / _SCALE, system)
    attrs: dict[str, Any] = {
        "length": length,
        "time": length * _KMH_PER_METRE_A_SECOND / speeds[way, backward],
    }
    attrs["osmid"] = np.asarray(ways.ids)[way]
    attrs |= {
        name: Column.from_fitted(kinds.TEXT, values).take(way)
        for name, values in ways.texts.items()
    }
    used_points = np.concatenate([from_points, to_points])
    nodes, first = np.unique(node_ids[used_points], return_index=True)
    coordinates = dict(zip("xy", points[used_points[first]].T / _SCALE, strict=True))
    contents = arrays.build(
        node_ids[from_points],
        node_ids[to_points],
        attrs[cost],
        version=version,
        nodes=nodes,
        directed=True,
        node_attrs=coordinates,
        edge_attrs=attrs,
    )
    edges = WayEdges(node_ids[from_points], node_ids[to_points], attrs["osmid"])
    rows_in, rows_out = banned_turns(ways.restrictions, edges, version)
    # Turns are between arcs, and an edge's forward arc is twice its row.
    turns = Turns.of(2 * rows_in, 2 * rows_out, np.full(len(rows_in), np.inf))
    contents = replace(contents, topology=replace(contents.topology, turns=turns))
    return replace(contents, metadata=NO_METADATA.with_texts({CRS: LONLAT}))


class _UsableWays:
    """The ways that a profile may use, and the turn restrictions that apply to it."""

    def __init__(self, profile: Profile) -> None:
        self._profile = profile
        self.ids, self.node_counts = array("q"), array("q")  # one for each way
        self.speeds = array("d")  # forward and backward for each way, in km/h; 0 if closed
        self.node_ids = array("q")  # the nodes of all the ways, one way after another
        self.points = array("i")  # x and y for each of those
        self.restrictions: list[Restriction] = []
        self.texts: dict[str, list[str | None]] = {"name": [], "highway": []}

    def read(self, osmium: Any, file: Any) -> None:
        """The nodes go first, whatever the file's order, into osmium's own compact index."""
        # Each object is held in a variable, because pyosmium keeps no reference to it.
        index, roads = osmium.index.create_map("flex_mem"), osmium.filter.KeyFilter("highway")
        located = osmium.NodeLocationsForWays(index)
        located.ignore_errors()
        with osmium.io.Reader(file, osmium.osm.NODE) as reader:
            osmium.apply(reader, located)
        with osmium.io.Reader(file, osmium.osm.WAY) as reader:
            for count, way in enumerate(osmium.OsmFileIterator(reader, roads, located)):
                self._add(way)
                if not count % 1024:
                    progress.advance(count, 0)
        for relation in osmium.FileProcessor(file, osmium.osm.RELATION):
            if restriction := read_restriction(relation, self._profile):
                self.restrictions.append(restriction)
        # An editor gives new nodes negative ids, which osmium's index does not hold.
        unindexed = np.flatnonzero(np.asarray(self.node_ids) < 0).tolist()
        if unindexed:
            nodes = osmium.FileProcessor(file, osmium.osm.NODE)
            found = {n.id: (n.location.x, n.location.y) for n in nodes if n.id < 0}
            for i in unindexed:
                self.points[2 * i], self.points[2 * i + 1] = found.get(
                    self.node_ids[i], (_NOWHERE, 0)
                )

    def _add(self, way: Any) -> None:
        tags = dict(way.tags)
        allowed = self._profile.directions(tags)
        if not any(allowed):
            return
        self.ids.append(way.id)
        self.node_counts.append(len(way.nodes))
        for is_open, direction in zip(allowed, ("forward", "backward"), strict=True):
            self.speeds.append(self._profile.speed(tags, direction) if is_open else 0)
        for name, values in self.texts.items():
            values.append(tags.get(name))
        for node in way.nodes:
            self.node_ids.append(node.ref)
            self.points.extend((node.x, node.y))
