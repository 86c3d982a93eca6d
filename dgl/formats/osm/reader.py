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
from dgl.flat import arrays
from dgl.flat.columns import Column
from dgl.flat.contents import Contents
from dgl.flat.turns import Turns
from dgl.formats.io.source import Source
from dgl.formats.osm.profiles import PROFILES, Profile
from dgl.formats.osm.restrictions import Edges, Restriction, bans, read_restriction
from dgl.metadata import NO_METADATA
from dgl.spatial import noding
from dgl.spatial.geometry import CRS, LONLAT
from dgl.values import show

_SCALE, _NOWHERE = 1e7, 2**31 - 1  # of osmium's coordinates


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
    if not isinstance(profile, str) or profile not in PROFILES:
        raise InputError(f"profile must be one of {', '.join(PROFILES)}, not {show(profile)}")
    if cost not in ("length", "time"):
        raise InputError(f'cost must be "length" or "time", not {show(cost)}')
    osmium, system = need("osmium", "geo"), need("pyproj", "geo").CRS(LONLAT)
    kind, ways = "pbf" if is_pbf(source.look_ahead(15)) else "osm", _Ways(PROFILES[profile])
    with source.as_file() as path:
        try:
            ways.read(osmium, osmium.io.File(path, kind))
        except (RuntimeError, ValueError, osmium.InvalidLocationError) as error:
            raise FormatError(f"not a sound OpenStreetMap file: {error}") from None
    refs, points = np.asarray(ways.refs), np.asarray(ways.points).reshape(-1, 2)
    owner = np.repeat(np.arange(len(ways.ids)), np.asarray(ways.counts))
    known: Any = (np.abs(points.astype(np.int64)) <= (180 * _SCALE, 90 * _SCALE)).all(axis=1)
    if cut := len(np.unique(owner[~known])):
        warn_of_loss(
            [f"{cut:,} ways lead beyond the extract, and only their parts in it were kept"]
        )
    joined = (owner[1:] == owner[:-1]) & known[1:] & known[:-1] & (refs[1:] != refs[:-1])
    speeds = np.asarray(ways.speeds).reshape(-1, 2)
    segment, backward = np.nonzero(speeds[owner[:-1]] * joined[:, None])
    tails, heads, way = segment + backward, segment + 1 - backward, owner[segment]
    length = noding.lengths(points[tails] / _SCALE, points[heads] / _SCALE, system)
    attrs: dict[str, Any] = {"length": length, "time": length * 3.6 / speeds[way, backward]}
    attrs["osmid"] = np.asarray(ways.ids)[way]
    attrs |= {k: Column.from_fitted(kinds.TEXT, v).take(way) for k, v in ways.texts.items()}
    used = np.concatenate([tails, heads])
    nodes, first = np.unique(refs[used], return_index=True)
    placed = dict(zip("xy", points[used[first]].T / _SCALE, strict=True))
    contents = arrays.build(
        refs[tails], refs[heads], attrs[cost], version=version, nodes=nodes, directed=True,
        node_attrs=placed, edge_attrs=attrs,
    )  # fmt: skip
    edges = Edges(refs[tails], refs[heads], attrs["osmid"])
    into, onto = bans(ways.restrictions, edges, version)
    turns = Turns.of(2 * into, 2 * onto, np.full(len(into), np.inf))
    contents = replace(contents, topology=replace(contents.topology, turns=turns))
    return replace(contents, metadata=NO_METADATA.with_texts({CRS: LONLAT}))


class _Ways:
    """The ways that a profile may use, with their nodes end to end."""

    def __init__(self, profile: Profile) -> None:
        self._profile = profile
        self.ids, self.counts, self.speeds = array("q"), array("q"), array("d")
        self.refs, self.points = array("q"), array("i")
        self.restrictions: list[Restriction] = []
        self.texts: dict[str, list[str | None]] = {"name": [], "highway": []}

    def read(self, osmium: Any, file: Any) -> None:
        """The nodes go first, whatever the file's order, into osmium's own compact index."""
        # Each gets a name, because pyosmium does not keep alive what it is given.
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
        new = np.flatnonzero(np.asarray(self.refs) < 0).tolist()  # as an editor numbers new nodes
        if new:
            nodes = osmium.FileProcessor(file, osmium.osm.NODE)
            found = {n.id: (n.location.x, n.location.y) for n in nodes if n.id < 0}
            for i in new:
                self.points[2 * i], self.points[2 * i + 1] = found.get(self.refs[i], (_NOWHERE, 0))

    def _add(self, way: Any) -> None:
        tags = dict(way.tags)
        allowed = self._profile.directions(tags)
        if not any(allowed):
            return
        self.ids.append(way.id)
        self.counts.append(len(way.nodes))
        for is_open, direction in zip(allowed, ("forward", "backward"), strict=True):
            self.speeds.append(self._profile.speed(tags, direction) if is_open else 0)
        for name, values in self.texts.items():
            values.append(tags.get(name))
        for node in way.nodes:
            self.refs.append(node.ref)
            self.points.extend((node.x, node.y))
