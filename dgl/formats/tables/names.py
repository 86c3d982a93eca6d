"""What other programs call their columns. docs/tables.md lists the same names."""

from __future__ import annotations

import re
from collections.abc import Iterable, Sequence
from functools import lru_cache

# A column's usual names, in ranks. The first rank that the table has a column of decides.
RankedNames = Sequence[Sequence[str]]


def _pairs(text: str) -> tuple[tuple[str, str], ...]:
    return tuple((a, b) for a, b in (pair.split("/") for pair in text.split()))


OWN_COLUMNS = ("id", "source", "target", "cost")  # how the tables that we write begin
OWN_LAYER_COLUMNS = ("edge_id", "source", "target", "cost", "directed")  # and how our layers end

END_PAIRS = (
    _pairs("source/target from/to src/dst u/v"),
    _pairs(
        "start/end origin/destination node1/node2 source_id/target_id from_id/to_id "
        "from_node/to_node from_node_id/to_node_id start_node/end_node"
    ),
    _pairs(
        "start_id/end_id start_node_id/end_node_id a_node/b_node node_a/node_b node_start/node_end "
        "node_from/node_to source_node/target_node source_node_id/target_node_id f_node/t_node "
        "init_node/term_node from_node_no/to_node_no f_jnctid/t_jnctid ref_in_id/nref_in_id "
        "us_node_id/ds_node_id us_node/ds_node upstream_node/downstream_node src_id/dst_id "
        "origin_id/destination_id from_stop_id/to_stop_id from_bus/to_bus bus0/bus1 "
        "from_junction/to_junction from_vertex/to_vertex vertex1/vertex2"
    ),
)
SOURCE_NAMES = tuple(tuple(source for source, _ in rank) for rank in END_PAIRS)
TARGET_NAMES = tuple(
    (*(target for _, target in rank), *(["dest"] if index == 1 else []))
    for index, rank in enumerate(END_PAIRS)
)
# In a map layer these may as well hold cross streets, house numbers or dates.
VAGUE_END_NAMES = ("from", "start", "origin")

# A reach of a river, and the reach that it flows into.
REACH_PAIRS = _pairs(
    "hyriv_id/next_down hybas_id/next_down comid/tocomid from_comid/tocomid linkno/dslinkno "
    "comid/next_down_id hydro_id/next_down_id hydroseq/dn_hydroseq nzsegment/next_down "
    "seg_id/to_segment"
)
REACH_NAMES = (
    ("reach_id", "reach", "river_id", "rivid", "segment_id", "seg_id", "link_id", "link", "comid"),
    ("id",),
)
DOWNSTREAM_NAMES = (
    (
        *dict.fromkeys(following for _, following in REACH_PAIRS),
        *["downstream", "downstream_id", "downstream_reach", "down_id", "ds_id", "next_id"],
        *["next_reach", "to_reach", "flows_to", "drains_to", "to_id"],
    ),
)

# "weight" stands in the first rank only to expose a conflict with "cost".
COST_NAMES = (("cost", "weight"), ("weight", "length", "distance", "dist"))
_LENGTH_UNITS = ("m", "km", "mi", "ft", "meters", "metres", "kilometers", "kilometres", "miles")
_TIME_UNITS = ("s", "sec", "seconds", "min", "mins", "minutes", "h", "hours")
LENGTH_NAMES = (
    "length",
    *(stem + unit for stem in ("length", "len", "distance", "dist") for unit in _LENGTH_UNITS),
    *_LENGTH_UNITS[4:],
    *["km", "len", "mm_len", "edge_length", "link_length", "seg_length", "segment_length"],
)
DURATION_NAMES = (
    *["travel_time", "free_flow_time", "drive_time", "minutes", "seconds", "hours", "impedance"],
    *(stem + unit for stem in ("cost", "time", "travel_time", "duration") for unit in _TIME_UNITS),
)
SHAPE_LENGTH_NAMES = ("shape_length", "shape_leng", "shape_len")  # which may be in degrees

BACK_COST_NAMES = ("reverse_cost", "back_cost")
COST_ONLY_NAMES = ("cost", *BACK_COST_NAMES)  # columns that are costs and nothing else
# How the column for the way back is named, where {} is the stem of the forward one.
_BACK_FORMS: tuple[str, ...] = (
    "reverse{}",
    "back{}",
    "rev{}",
    "{}reverse",
    "{}rev",
    "{}back",
    "{}backward",
)
_BACK_FORMS += ("return{}", "{}return", "opposite{}")
_DIRECTION_MARKS = _pairs("ab/ba ft/tf forward/backward forward/reverse fwd/bwd fwd/rev fw/bw")

NODE_ID_NAMES = (("id",), ("node",), ("node_id",), ("osmid",), ("node_no", "vertex", "vertex_id"))
GEOMETRY_NAMES = (
    ("geometry",),
    ("wkt", "geom", "the_geom", "wkb_geometry", "geometry_wkt"),
)

DIRECTED_NAMES = ("directed",)
ONE_WAY_NAMES = ("oneway", "is_oneway", "is_directed", "oneway_yn", "oneway_dir")
TWO_WAY_NAMES = (
    "two_way",
    "is_two_way",
    "undirected",
    "bidirectional",
    "is_bidirectional",
    "both_ways",
)
# These hold a direction of travel in some files, and a bearing or a kind of road in others.
VAGUE_DIRECTION_NAMES = (
    *["direction", "dir", "dir_travel", "travel_direction", "traffic_direction", "traf_dir"],
    *["direction_of_travel", "directionality", "flow_dir", "flow_direction", "dir_flag"],
)
EDGE_TYPE_NAMES = ("type", "edge_type")
DIRECTION_NAMES = (
    *DIRECTED_NAMES,
    *ONE_WAY_NAMES,
    *TWO_WAY_NAMES,
    *VAGUE_DIRECTION_NAMES,
    *EDGE_TYPE_NAMES,
)

# A Shapefile cuts names to this length, and they stay so when it is converted.
CUT_LENGTH = 10
_UNCUT = {
    name[:CUT_LENGTH]: name
    for name in (
        *["reverse_cost", "reverse_time", "reverse_length", "return_cost", "travel_time"],
        *["bidirectional", "is_bidirectional", "is_directed", "travel_direction", "flow_direction"],
        *["traffic_direction", "source_node", "target_node", "upstream_node", "destination"],
    )
}
_NEO4J_ID = re.compile(r".*:(start_id|end_id|id)(\(.*\))?")
_DECLARED_TYPE = re.compile(r":(byte|short|int|long|float|double|bool|boolean|string)$")
_PUNCTUATION = re.compile(r"[\s_\-.:~()\[\]]")


@lru_cache(1 << 14)
def normalized(name: str) -> str:
    """The name without case, spacing or punctuation, and without a type as Neo4j writes one."""
    name = _UNCUT.get(name.lower(), name.lower())
    if found := _NEO4J_ID.fullmatch(name):
        name = found[1]
    return _PUNCTUATION.sub("", _DECLARED_TYPE.sub("", name))


def is_one_of(column: str, names: Iterable[str]) -> bool:
    return normalized(column) in map(normalized, names)


def matching_columns(columns: Iterable[str], names: Sequence[str]) -> list[str]:
    """The columns that have one of the names: exactly, or else but for case and spacing."""
    alike: dict[str, list[str]] = {}
    for column in columns:
        alike.setdefault(normalized(column), []).append(column)
    found: list[str] = []
    for name in names:
        candidates = alike.get(normalized(name), [])
        found += [name] if name in candidates else candidates
    return list(dict.fromkeys(found))


def has_column(columns: Iterable[str], names: RankedNames) -> bool:
    return bool(matching_columns(columns, [name for rank in names for name in rank]))


def without_direction_mark(name: str) -> str:
    """The stem of a forward column, normalized: "time" for `time_ab` and for `FT_Time`."""
    name = normalized(name)
    for forward, _ in _DIRECTION_MARKS:
        stem = name.removesuffix(forward)
        # A final "ft" after a length is feet.
        if name not in map(normalized, LENGTH_NAMES) and stem != name:
            return stem
        if name.startswith(forward):
            return name.removeprefix(forward)
    return name


def back_names(forward_name: str) -> list[str]:
    """What the column for the way back may be called, beside this one."""
    name = normalized(forward_name)
    found = [form.replace("{}", name) for form in _BACK_FORMS]
    for forward, backward in _DIRECTION_MARKS:
        if name.endswith(forward):
            found.append(name.removesuffix(forward) + backward)
        if name.startswith(forward):
            found.append(backward + name.removeprefix(forward))
    return [*BACK_COST_NAMES, "rcost", *found] if name == "cost" else found


def directional_pairs(columns: Iterable[str]) -> list[tuple[str, str]]:
    """Each column that has a partner for the way back, with that partner."""
    by_name = {normalized(column): column for column in columns}
    pairs = []
    for column in by_name.values():
        partners = (by_name.get(normalized(name)) for name in back_names(column))
        if partner := next(filter(None, partners), None):
            pairs.append((column, partner))
    return pairs
