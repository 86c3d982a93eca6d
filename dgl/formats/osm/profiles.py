"""A profile: what a way's tags mean for one traveller. It is ours, or a function of the user's."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import lru_cache
from numbers import Real
from typing import Any, NamedTuple

from dgl.errors import InputError
from dgl.formats.osm import access, speeds
from dgl.formats.osm.access import BICYCLE, DIRECTIONS, FERRIES, FOOT, MODES, Access, Mode, Tags
from dgl.values import show

_UNREAD_PREFIXES = ("name", "ref", "wiki", "tiger:", "source:date", "check_date", "old_", "alt_")


class WayRule(NamedTuple):
    """How a way may be travelled. Each pair is with its drawing, and against it."""

    kind: str | None
    speeds: tuple[float, float]  # km/h; 0 where it is closed
    no_through: tuple[bool, bool] = (False, False)
    duration: float = 0  # seconds for the whole way, in place of the speeds
    is_snappable: bool = True


class Profile(NamedTuple):
    """`mode` says whose barriers and turn restrictions count."""

    mode: Mode | None
    rule_for: Callable[[dict[str, str]], WayRule | None]  # None for what is no way at all
    way_keys: tuple[str, ...] | None  # it has no use for a way that lacks all of them
    has_delays: bool = False


def profile_of(profile: object, mode: object) -> Profile:
    """From the reader's two options."""
    if not (mode is None or (isinstance(mode, str) and mode in MODES)):
        raise InputError(f"mode must be one of {', '.join(MODES)}, not {show(mode)}")
    if callable(profile):
        return Profile(MODES[mode] if mode else None, lambda tags: _users_rule(profile, tags), None)
    if not isinstance(profile, str) or profile not in MODES:
        raise InputError(
            f"profile must be one of {', '.join(MODES)}, or a function, not {show(profile)}"
        )
    if mode not in (None, profile):
        raise InputError(
            f"mode goes with a function as the profile, and {show(profile)} has its own"
        )
    own = MODES[profile]

    @lru_cache(1 << 14)  # most ways share their tags with many others, but for the names
    def cached_rule(items: tuple[tuple[str, str], ...]) -> WayRule | None:
        return _our_rule(own, dict(items))

    def rule_for(tags: dict[str, str]) -> WayRule | None:
        return cached_rule(tuple(x for x in tags.items() if not x[0].startswith(_UNREAD_PREFIXES)))

    return Profile(own, rule_for, access.WAY_KEYS, has_delays=own is access.CAR)


def _our_rule(mode: Mode, tags: Tags) -> WayRule | None:
    kind = access.kind_of(tags)
    if kind is None:
        return None
    ways = [(mode, access.way_access(mode, tags, kind))]
    if mode is BICYCLE:
        ways.append((FOOT, access.pushing_access(tags, kind)))
    found: list[tuple[float, bool]] = []
    for index, direction in enumerate(DIRECTIONS):
        how, allowed = next(((m, a[index]) for m, a in ways if a[index]), (mode, Access.CLOSED))
        speed = speeds.FERRY if kind in FERRIES else speeds.speed(how, tags, kind, direction)
        found.append((speed if allowed else 0, allowed is Access.NO_THROUGH))
    (forward, local_forward), (backward, local_backward) = found
    duration = speeds.duration(tags) if kind in FERRIES else None
    no_through = local_forward, local_backward
    return WayRule(kind, (forward, backward), no_through, duration or 0, _is_snappable(tags, kind))


def _is_snappable(tags: Tags, kind: str | None) -> bool:
    """No home has its door in a tunnel, on a motorway or at sea. A passage is at street level."""
    is_tunnel = tags.get("tunnel", "no") not in ("no", "building_passage")
    return not (is_tunnel or kind in ("motorway", "motorway_link", *FERRIES))


def _users_rule(function: Callable[[Tags], Any], tags: dict[str, str]) -> WayRule | None:
    if not tags:
        return None
    given = function(dict(tags))
    try:
        forward, backward = (given, given) if given is None or isinstance(given, Real) else given
        pair = _as_speed(forward), _as_speed(backward)
    except (TypeError, ValueError):
        raise InputError(
            f"the profile gave {show(given)}, and must give km/h forward and backward, or one "
            "speed for both; 0 or None closes"
        ) from None
    kind = access.kind_of(tags)
    if kind is None and not any(pair):
        return None
    return WayRule(kind, pair, is_snappable=_is_snappable(tags, kind))


def _as_speed(value: object) -> float:
    if value is None or value is False:
        return 0.0
    if value is True or not isinstance(value, Real) or not 0 <= float(value) < math.inf:
        raise ValueError
    return float(value)
