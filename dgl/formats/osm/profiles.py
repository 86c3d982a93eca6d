"""Who may use an OpenStreetMap way, in which directions, and how fast."""

from __future__ import annotations

import re
from collections.abc import Mapping
from typing import NamedTuple

Tags = Mapping[str, str]

_ACCESS_ALLOWED = {
    "yes",
    "designated",
    "permissive",
    "destination",
    "official",
    "discouraged",
    "customers",
}
_DIRECTIONS = {  # whether one may go with the drawing, and against it
    **dict.fromkeys(("yes", "true", "1"), (True, False)),
    **dict.fromkeys(("-1", "reverse"), (False, True)),
    **dict.fromkeys(("no", "false", "0", "alternating"), (True, True)),
    "reversible": (False, False),
}
_MAXSPEED = re.compile(r"([0-9]{1,3}(?:\.[0-9]+)?) ?(mph|knots|km/h)?")
_KMH_PER_UNIT = {"mph": 1.609344, "knots": 1.852}
_UNUSABLE_HIGHWAYS = {"construction", "proposed", "abandoned", "razed", "planned", "raceway", "no"}
_STREETS = ("primary", "secondary", "tertiary", "primary_link", "secondary_link", "tertiary_link")
_STREETS += ("unclassified", "residential", "living_street", "service", "road")  # type: ignore[assignment]


class Profile(NamedTuple):
    """A way of travelling: which access tags apply to it, and its speed on each kind of road."""

    modes: tuple[str, ...]  # the access keys that apply, the most particular first
    speeds: Mapping[str, float]  # km/h, on the kinds of highway that are open unless tagged
    fallback_speed: float  # on another kind, where a tag lets this mode in

    def directions(self, tags: Tags) -> tuple[bool, bool]:
        """Whether one may travel with the way's drawing, and against it."""
        if not self._may_use(tags):
            return False, False
        mode_oneway = next(
            (tags[f"oneway:{mode}"] for mode in self.modes if f"oneway:{mode}" in tags), None
        )
        if mode_oneway is not None or "foot" in self.modes:
            return _DIRECTIONS.get(mode_oneway or "", (True, True))
        lanes = (tags.get(key, "") for key in ("cycleway", "cycleway:left", "cycleway:right"))
        if "bicycle" in self.modes and any(lane.startswith("opposite") for lane in lanes):
            return True, True
        implied_oneway = (
            tags.get("junction") in ("roundabout", "circular") or tags["highway"] == "motorway"
        )
        return _DIRECTIONS.get(tags.get("oneway", ""), (True, not implied_oneway))

    def speed(self, tags: Tags, direction: str) -> float:
        """In km/h, going "forward" or "backward". A car goes at the limit, where one is tagged."""
        usual = self.speeds.get(tags["highway"], self.fallback_speed)
        found = _MAXSPEED.fullmatch(tags.get(f"maxspeed:{direction}", tags.get("maxspeed", "")))
        limit = float(found[1]) * _KMH_PER_UNIT.get(found[2], 1) if found else 0
        if "bicycle" in self.modes and tags.get("bicycle") == "dismount":
            return PROFILES["foot"].fallback_speed
        if not limit:
            return usual
        return limit if "motorcar" in self.modes else min(limit, usual)

    def _may_use(self, tags: Tags) -> bool:
        """The most specific access tag decides, and without one the kind of highway does."""
        highway = tags["highway"]
        if highway in _UNUSABLE_HIGHWAYS or (
            tags.get("area") == "yes" and "foot" not in self.modes
        ):
            return False
        for key in self.modes:
            if key in tags:
                is_open = tags[key] in _ACCESS_ALLOWED or (key, tags[key]) == (
                    "bicycle",
                    "dismount",
                )
                # A general tag such as access=yes does not let a car onto a footway.
                return is_open and (highway in self.speeds or key not in ("access", "vehicle"))
        return highway in self.speeds and (
            "motorcar" in self.modes or tags.get("motorroad") != "yes"
        )


_CAR_SPEEDS = {"motorway": 110, "trunk": 85, "primary": 60, "secondary": 50, "tertiary": 40}
_CAR_SPEEDS |= {f"{highway}_link": speed * 2 // 3 for highway, speed in _CAR_SPEEDS.items()}
_CAR_SPEEDS |= {
    "unclassified": 30,
    "residential": 25,
    "road": 25,
    "service": 15,
    "living_street": 10,
}
_BICYCLE_HIGHWAYS = (*_STREETS, "trunk", "trunk_link", "track", "path", "cycleway")
_FOOT_ONLY_HIGHWAYS = (
    "footway",
    "pedestrian",
    "platform",
    "corridor",
    "bridleway",
    "elevator",
    "crossing",
)
PROFILES = {
    "car": Profile(("motorcar", "motor_vehicle", "vehicle", "access"), _CAR_SPEEDS, 10),
    "bicycle": Profile(
        ("bicycle", "vehicle", "access"),
        dict.fromkeys(_BICYCLE_HIGHWAYS, 15) | {"track": 12, "path": 12},
        10,
    ),
    "foot": Profile(
        ("foot", "access"),
        dict.fromkeys((*_BICYCLE_HIGHWAYS, *_FOOT_ONLY_HIGHWAYS), 5) | {"steps": 2},
        5,
    ),
}
