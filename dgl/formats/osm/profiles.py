"""Who may use an OpenStreetMap way, in which directions, and how fast."""

from __future__ import annotations

import re
from collections.abc import Mapping
from typing import NamedTuple

Tags = Mapping[str, str]

_OPEN = {"yes", "designated", "permissive", "destination", "official", "discouraged", "customers"}
_DIRECTIONS = {  # whether one may go with the drawing, and against it
    **dict.fromkeys(("yes", "true", "1"), (True, False)),
    **dict.fromkeys(("-1", "reverse"), (False, True)),
    **dict.fromkeys(("no", "false", "0", "alternating"), (True, True)),
    "reversible": (False, False),
}
_LIMIT = re.compile(r"([0-9]{1,3}(?:\.[0-9]+)?) ?(mph|knots|km/h)?")
_UNITS = {"mph": 1.609344, "knots": 1.852}
_NO_ROADS = {"construction", "proposed", "abandoned", "razed", "planned", "raceway", "no"}
_STREETS = ("primary", "secondary", "tertiary", "primary_link", "secondary_link", "tertiary_link")
_STREETS += ("unclassified", "residential", "living_street", "service", "road")  # type: ignore[assignment]


class Profile(NamedTuple):
    modes: tuple[str, ...]  # the access keys that apply, the most particular first
    speeds: Mapping[str, float]  # km/h, on the kinds of highway that are open unless tagged
    guest_speed: float  # on another kind, where a tag lets this mode in

    def directions(self, tags: Tags) -> tuple[bool, bool]:
        """Whether one may travel with the way's drawing, and against it."""
        if not self._may_use(tags):
            return False, False
        own = next((tags[f"oneway:{m}"] for m in self.modes if f"oneway:{m}" in tags), None)
        if own is not None or "foot" in self.modes:
            return _DIRECTIONS.get(own or "", (True, True))
        lanes = (tags.get(key, "") for key in ("cycleway", "cycleway:left", "cycleway:right"))
        if "bicycle" in self.modes and any(lane.startswith("opposite") for lane in lanes):
            return True, True
        implied = (
            tags.get("junction") in ("roundabout", "circular") or tags["highway"] == "motorway"
        )
        return _DIRECTIONS.get(tags.get("oneway", ""), (True, not implied))

    def speed(self, tags: Tags, direction: str) -> float:
        """In km/h, going "forward" or "backward". A car goes at the limit, where one is tagged."""
        usual = self.speeds.get(tags["highway"], self.guest_speed)
        found = _LIMIT.fullmatch(tags.get(f"maxspeed:{direction}", tags.get("maxspeed", "")))
        limit = float(found[1]) * _UNITS.get(found[2], 1) if found else 0
        if "bicycle" in self.modes and tags.get("bicycle") == "dismount":
            return PROFILES["foot"].guest_speed
        return usual if not limit else limit if "motorcar" in self.modes else min(limit, usual)

    def _may_use(self, tags: Tags) -> bool:
        kind = tags["highway"]
        if kind in _NO_ROADS or (tags.get("area") == "yes" and "foot" not in self.modes):
            return False
        for key in self.modes:
            if key in tags:
                is_open = tags[key] in _OPEN or (key, tags[key]) == ("bicycle", "dismount")
                return is_open and (kind in self.speeds or key not in ("access", "vehicle"))
        return kind in self.speeds and ("motorcar" in self.modes or tags.get("motorroad") != "yes")


_CAR_SPEEDS = {"motorway": 110, "trunk": 85, "primary": 60, "secondary": 50, "tertiary": 40}
_CAR_SPEEDS |= {f"{kind}_link": speed * 2 // 3 for kind, speed in _CAR_SPEEDS.items()}
_CAR_SPEEDS |= {
    "unclassified": 30,
    "residential": 25,
    "road": 25,
    "service": 15,
    "living_street": 10,
}
_SHARED = (*_STREETS, "trunk", "trunk_link", "track", "path", "cycleway")
_WALKS = ("footway", "pedestrian", "platform", "corridor", "bridleway", "elevator", "crossing")
PROFILES = {
    "car": Profile(("motorcar", "motor_vehicle", "vehicle", "access"), _CAR_SPEEDS, 10),
    "bicycle": Profile(
        ("bicycle", "vehicle", "access"), dict.fromkeys(_SHARED, 15) | {"track": 12, "path": 12}, 10
    ),
    "foot": Profile(("foot", "access"), dict.fromkeys((*_SHARED, *_WALKS), 5) | {"steps": 2}, 5),
}
