"""OpenStreetMap's files: `.osm.pbf`, `.osm`, and Overpass's JSON."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from functools import partial
from typing import Any

import numpy as np

from dgl.errors import FormatError, InputError, warn_of_loss
from dgl.flat.building.inputs import as_sequence
from dgl.flat.contents import Contents
from dgl.flat.graph import FlatGraph
from dgl.formats.edges.report import log_reading, log_skipped
from dgl.formats.io import foreign, text
from dgl.formats.io.source import Source
from dgl.formats.osm import osmium_files, overpass_json
from dgl.formats.osm.extract import Extract
from dgl.formats.osm.profiles import profile_of
from dgl.formats.osm.roads import Roads, build_roads
from dgl.network import chains
from dgl.spatial.geometry import GEOMETRY, SNAPPABLE
from dgl.storage import storage_of
from dgl.values import as_version, show

_OWN_COLUMNS = ("length", "time", "osmid", GEOMETRY, SNAPPABLE)


def is_pbf(start: bytes) -> bool:
    return start[6:15] == b"OSMHeader"


def recognise(preview: list[str]) -> bool:
    start = " ".join(preview)
    is_xml = start.startswith("<") and "<osm " in start.replace(">", " ")
    return is_xml or overpass_json.recognise(start)


def read(
    source: Source,
    *,
    profile: str | Callable[[dict[str, str]], Any] = "car",
    cost: str = "length",
    version: int = 2,
    mode: str | None = None,
    tags: str | Iterable[str] = (),
    simplify: bool = False,
) -> Contents:
    """Node ids are OpenStreetMap's. Costs are metres for "length", and seconds for "time"."""
    new_extract = partial(Extract, profile_of(profile, mode), _kept_tags(tags))
    if cost not in ("length", "time"):
        raise InputError(f'cost must be "length" or "time", not {show(cost)}')
    version, is_binary = as_version(version), is_pbf(source.look_ahead(15))
    if not is_binary and (other := foreign.by_content(source, specific=True)):
        raise other.refusal()
    if not is_binary and "".join(text.preview(source)).startswith("{"):
        extract = new_extract()
        remark = overpass_json.read_json(source, extract)
    else:
        with source.as_file() as path:
            extract, remark = osmium_files.read_file(path, is_binary, new_extract)
    roads = build_roads(extract, cost, version)
    if roads.cut_way_count and not roads.contents.topology.edges.count:
        raise FormatError(
            "the file has ways but not their nodes; ask Overpass for `out body; >; out skel` or "
            "for `out body geom`"
        )
    _report(extract, roads, remark)
    log_reading(costs="time, in seconds" if cost == "time" else "length, in metres")
    if not simplify:
        return roads.contents
    simple = chains.simplify(FlatGraph(roads.contents))
    # A merged edge has the id of its first part, and so takes that part's way.
    simple.edge_attrs["osmid"] = np.asarray(roads.contents.edges.columns["osmid"].values)[
        simple.edge_ids - 1
    ]
    return storage_of(simple).contents()


def _kept_tags(tags: str | Iterable[str]) -> list[str]:
    listed = [tags] if isinstance(tags, str) else as_sequence(tags, "tags")
    keys = list(listed)
    for key in keys:
        if not isinstance(key, str) or not key:
            raise InputError(f"a tag's key must be a string, not {show(key)}")
        if key in _OWN_COLUMNS:
            raise InputError(f"the tag {show(key)} cannot be kept: we make a column of that name")
    return [key for key in dict.fromkeys(["name", *keys]) if key != "highway"]


def _report(extract: Extract, roads: Roads, remark: str) -> None:
    """All that was skipped is logged. What may make a route wrong or missing gets a warning too."""
    skipped, losses = extract.skipped.copy(), []
    skipped["parts of ways that lie beyond the extract"] = roads.cut_way_count
    for reason, count in roads.skipped_restrictions.items():
        skipped[f"turn restrictions that {reason}"] = count
    log_skipped({what: count for what, count in skipped.most_common() if count})
    if extract.has_only_bare_ways():
        losses.append("no way has any tags; ask Overpass for `out body`, and not `out skel`")
    if remark:
        losses.append(f"the map may be partial, since Overpass says {show(remark)}")
    if count := roads.cut_way_count:
        losses.append(
            f"{count:,} ways lead beyond the extract, and only their parts in it were kept"
        )
    if reasons := sorted(roads.skipped_restrictions.items()):
        kinds = ", ".join(f"{count:,} that {reason}" for reason, count in reasons)
        losses.append(
            f"of {roads.restriction_count:,} turn restrictions, these were skipped: {kinds}"
        )
    if count := roads.ignored_rule_count:
        losses.append(f"{count:,} barriers and edges without through traffic need version 2")
    for loss in losses:
        warn_of_loss([loss])
