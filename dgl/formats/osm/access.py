"""Who may use an OpenStreetMap way or pass a node, and in which directions.

The rules are those of the OpenStreetMap wiki's pages on access, one-way streets and barriers.
"""

from __future__ import annotations

from collections.abc import Mapping
from enum import IntEnum
from typing import NamedTuple, TypeAlias

Tags: TypeAlias = Mapping[str, str]
DIRECTIONS = ("forward", "backward")


class Access(IntEnum):
    """From the least to the most."""

    CLOSED = 0
    NO_THROUGH = 1  # only to reach or leave a stop there
    OPEN = 2


class Mode(NamedTuple):
    """A way of travelling."""

    keys: tuple[str, ...]  # the access keys that apply to it, the most particular first
    highways: frozenset[str]  # the kinds that are open unless tagged
    impossible: frozenset[str]  # the kinds that no tag opens
    passable_barriers: frozenset[str]  # unless tagged. Any other kind is closed


_ACCESS_VALUES = {
    **dict.fromkeys(("yes", "designated", "permissive", "official", "discouraged"), Access.OPEN),
    "optional_sidepath": Access.OPEN,
    **dict.fromkeys(("destination", "private", "customers"), Access.NO_THROUGH),
}
_GENERAL_KEYS = ("access", "vehicle")  # which speak of those who could use the way anyhow
_ONE_WAY = {  # whether one may go with the drawing, and against it
    **dict.fromkeys(("yes", "true", "1"), (True, False)),
    **dict.fromkeys(("-1", "reverse"), (False, True)),
    **dict.fromkeys(("no", "false", "0", "alternating"), (True, True)),
    "reversible": (False, False),
}
_CYCLEWAY_KEYS = ("cycleway", "cycleway:left", "cycleway:right", "cycleway:both")
FERRIES = ("ferry", "shuttle_train")


def _words(text: str) -> frozenset[str]:
    return frozenset(text.split())


_STREETS = _words(
    "trunk trunk_link primary primary_link secondary secondary_link tertiary tertiary_link "
    "unclassified residential living_street service road"
)
_UNBUILT = _words("construction proposed planned abandoned razed disused dismantled raceway no")
_OPENINGS = _words(
    "no entrance gate lift_gate swing_gate sliding_gate bump_gate hampshire_gate sally_port arch "
    "toll_booth border_control checkpoint cattle_grid height_restrictor kerb spikes "
    "coupure sliding_beam"
)
_AGAINST_CARS = _words(
    "bollard block chain rope bar bus_trap sump_buster cycle_barrier motorcycle_barrier planter "
    "jersey_barrier log wicket_gate horse_stile tank_trap chicane door"
)
_REMOVABLE = _words("bollard chain rope bar door")
_FOR_WALKERS = _words("stile kissing_gate turnstile full-height_turnstile")
_FOOTWAYS = _words("footway pedestrian steps platform pier corridor bridleway elevator crossing")

CAR = Mode(
    ("motorcar", "motor_vehicle", "vehicle", "access"),
    _STREETS | _words("motorway motorway_link shuttle_train ferry"),
    _UNBUILT | _words("steps elevator platform corridor ladder via_ferrata"),
    _OPENINGS,
)
BICYCLE = Mode(
    ("bicycle", "vehicle", "access"),
    _STREETS | _words("track path cycleway ferry"),
    _UNBUILT | _words("steps elevator ladder via_ferrata"),
    _OPENINGS | _AGAINST_CARS,
)
FOOT = Mode(
    ("foot", "access"),
    BICYCLE.highways | _FOOTWAYS,
    _UNBUILT,
    BICYCLE.passable_barriers | _FOR_WALKERS,
)
MODES = {"car": CAR, "bicycle": BICYCLE, "foot": FOOT}
WAY_KEYS = ("highway", "route", "man_made", "railway", "public_transport")  # see `kind_of`
NODE_KEYS = ("barrier", "access", "vehicle", "motor_vehicle", "motorcar", "bicycle", "foot")


def kind_of(tags: Tags) -> str | None:
    """What kind of highway it is, or "ferry", "shuttle_train", "pier" or "platform"."""
    if tags.get("route") in FERRIES:
        return tags["route"]
    if "highway" in tags:
        return tags["highway"]
    if "platform" in (tags.get("railway"), tags.get("public_transport")):
        return "platform"
    return "pier" if tags.get("man_made") == "pier" else None


def way_access(mode: Mode, tags: Tags, kind: str) -> tuple[Access, Access]:
    """With the way's drawing, and against it."""
    is_impassable = tags.get("impassable") == "yes" or tags.get("smoothness") == "impassable"
    is_area = tags.get("area") == "yes" and mode is not FOOT
    if kind in mode.impossible or is_impassable or is_area:
        return Access.CLOSED, Access.CLOSED
    forward, backward = (
        _access_along(mode, tags, kind, direction) if is_allowed else Access.CLOSED
        for direction, is_allowed in zip(DIRECTIONS, _directions(mode, tags, kind), strict=True)
    )
    return forward, backward


def _access_along(mode: Mode, tags: Tags, kind: str, direction: str) -> Access:
    """The most particular tag decides, and without one the kind of way does."""
    is_usual = kind in mode.highways
    if mode is CAR and kind == "ferry":
        is_usual = _takes_cars(tags)
    elif mode is CAR:
        is_usual = is_usual and tags.get("service") != "emergency_access"
    elif tags.get("motorroad") == "yes":
        is_usual = False
    key, access = _tagged(mode, tags, direction)
    if access is None:
        return Access.OPEN if is_usual else Access.CLOSED
    if is_usual or key not in _GENERAL_KEYS:
        return access
    # access=yes lets no car onto a footway, and a private track stays a track.
    can_take_it = kind in ("track", *FERRIES) or (key == "vehicle" and kind == "pedestrian")
    return access if can_take_it and tags.get(key) != "private" else Access.CLOSED


def _takes_cars(ferry: Tags) -> bool:
    """Where no tag says: by its class of road, or unless it lists only other passengers."""
    if ferry.get("ferry", "yes") != "yes":
        return ferry["ferry"] not in _FOOTWAYS | {"path", "cycleway"}
    listed = {key for key in ("foot", "bicycle", "hgv") if ferry.get(key) in _ACCESS_VALUES}
    return "hgv" in listed or not listed


def _tagged(mode: Mode, tags: Tags, direction: str | None) -> tuple[str, Access | None]:
    """The most particular access key that is there, and the best of the values in its list."""
    for key in mode.keys:
        value = tags.get(f"{key}:{direction}") or tags.get(key)
        if value and value != "unknown":
            values = (each.strip().lower() for each in value.split(";"))
            return key, max(_ACCESS_VALUES.get(each, Access.CLOSED) for each in values)
    return "", None


def _directions(mode: Mode, tags: Tags, kind: str) -> tuple[bool, bool]:
    for key in mode.keys:
        if (own := _ONE_WAY.get(tags.get(f"oneway:{key}", ""))) is not None:
            return own
    if mode is FOOT:
        return tags.get("conveying") != "backward", tags.get("conveying") != "forward"
    is_implied = tags.get("junction") in ("roundabout", "circular") or kind == "motorway"
    forward, backward = _ONE_WAY.get(tags.get("oneway", ""), (True, not is_implied))
    # A tag such as bicycle:backward=yes is an exception to the one-way rule.
    own_keys = [key for key in mode.keys if key != "access"]
    forward, backward = (
        is_allowed or any(tags.get(f"{key}:{direction}") in _ACCESS_VALUES for key in own_keys)
        for direction, is_allowed in zip(DIRECTIONS, (forward, backward), strict=True)
    )
    for key in _CYCLEWAY_KEYS if mode is BICYCLE else ():
        if tags.get(key, "").startswith("opposite"):
            return True, True
        if tags.get(key) not in ("no", "none", "separate"):
            lane = _ONE_WAY.get(tags.get(f"{key}:oneway", ""), (False, False))
            forward, backward = forward or lane[0], backward or lane[1]
    return forward, backward


def pushing_access(tags: Tags, kind: str) -> tuple[Access, Access]:
    """A bicycle may be pushed where one may walk, and where it is told to dismount."""
    if kind in FERRIES and tags.get("bicycle") == "no":
        return Access.CLOSED, Access.CLOSED
    if tags.get("bicycle") == "dismount":
        tags = {"foot": "yes", **tags}
    return way_access(FOOT, tags, kind)


def node_access(mode: Mode, tags: Tags) -> Access:
    """Whether one may pass a node: by its access tags, and else by its kind of barrier."""
    barrier = tags.get("barrier")
    if barrier is None and ("highway" in tags or "railway" in tags):
        return Access.OPEN  # at a crossing or a stop, the tags are not about the road
    kinds = set() if barrier is None else {each.strip() for each in barrier.split(";")}
    is_passable = kinds <= mode.passable_barriers
    if mode is CAR and barrier == "kerb":
        is_passable = tags.get("kerb") != "raised"
    key, access = _tagged(mode, tags, None)
    if mode is BICYCLE and key == "bicycle" and tags[key] == "dismount":
        return Access.OPEN
    if access is None:
        is_locked = tags.get("locked") == "yes"
        return Access.CLOSED if not is_passable else Access.NO_THROUGH if is_locked else Access.OPEN
    if mode is BICYCLE and key != "bicycle" and is_passable:  # it may be pushed through
        return max(access, node_access(FOOT, tags))
    if is_passable or key not in _GENERAL_KEYS:
        return access
    # access=yes opens a barrier that can be opened, but lets no vehicle over a stile.
    is_fixed = kinds & (FOOT.passable_barriers - mode.passable_barriers - _REMOVABLE)
    is_for_owner = access is Access.NO_THROUGH and not kinds <= _REMOVABLE
    return Access.CLOSED if is_fixed or is_for_owner else access
