"""How fast one travels along an OpenStreetMap way, in km/h, and how long a node holds a car up."""

from __future__ import annotations

import math
import re

from dgl.formats.osm.access import BICYCLE, CAR, FOOT, Mode, Tags

WALKING = 5
FERRY = 15  # without a `duration`

_CAR_SPEEDS = {"motorway": 110, "trunk": 85, "primary": 60, "secondary": 50, "tertiary": 40}
_CAR_SPEEDS |= {f"{highway}_link": speed * 2 // 3 for highway, speed in _CAR_SPEEDS.items()}
_CAR_SPEEDS |= {"unclassified": 30, "residential": 25, "road": 25, "service": 15}
_SLOW = 10  # on a living street, and on any kind of way that only a tag opens
_STEPS, _CYCLING, _CYCLING_OFF_ROAD = 2, 15, 12

_NUMBER = re.compile(r"([0-9]{1,3}(?:\.[0-9]+)?) ?(mph|knots|km/h|kmh|kph|kmph)?")
_ZONE = re.compile(r"(([a-z]{2})(?:-[a-z]+)?):(?:zone:?)?(.+)")
_KMH_PER_UNIT = {"mph": 1.609344, "knots": 1.852}
_MILE_COUNTRIES = ("gb", "uk", "us")
# The limits that a zone's code stands for, and the countries in which they are others.
_ZONE_LIMITS: dict[str, tuple[float, dict[str, float]]] = {
    "urban": (50, dict.fromkeys(("ru", "by", "kz"), 60) | {"gb": 48.3, "uk": 48.3}),
    "rural": (
        90,
        dict.fromkeys(("de", "at"), 100)
        | dict.fromkeys(("ch", "li", "dk", "fi", "fr", "nl", "no"), 80)
        | {"se": 70, "be-vlg": 70, "be-bru": 70, "gb": 96.6, "uk": 96.6},
    ),
    "trunk": (100, {"it": 110}),
    "expressway": (110, {"pl": 120}),
    "motorway": (
        130,
        dict.fromkeys(("be", "ch", "es", "fi", "pt"), 120)
        | dict.fromkeys(("ru", "se", "no", "by"), 110)
        | {"pl": 140, "bg": 140, "gb": 112.7, "uk": 112.7},
    ),
    "living_street": (20, dict.fromkeys(("de", "at"), WALKING) | {"nl": 15}),
    "bicycle_road": (30, {}),
    "cyclestreet": (30, {}),
    "nsl_restricted": (48.3, {}),
    "nsl_single": (96.6, {}),
    "nsl_dual": (112.7, {}),
    "walk": (WALKING, {}),
    "none": (130, {}),  # the advisory speed where there is no limit
}
_ZONE_KEYS = ("maxspeed:type", "source:maxspeed", "zone:maxspeed", "zone:traffic")


def _caps(*groups: tuple[str, float, float]) -> dict[str, tuple[float, float]]:
    return {value: (car, bicycle) for values, car, bicycle in groups for value in values.split()}


# The most that a car can do, and a bicycle.
_CAPS = {
    "surface": _caps(
        ("compacted fine_gravel paving_stones", 60, 15),
        ("sett cobblestone unhewn_cobblestone gravel pebblestone unpaved wood", 40, 12),
        ("dirt earth ground grass grass_paver rock", 25, 9),
        ("mud sand snow ice", 15, 5),
    ),
    "tracktype": _caps(
        ("grade1", 60, 15),
        ("grade2", 40, 12),
        ("grade3", 25, 10),
        ("grade4", 20, 8),
        ("grade5", 15, 6),
    ),
    "smoothness": _caps(("bad", 40, 12), ("very_bad", 20, 9), ("horrible very_horrible", 10, 5)),
}
_TRACK_CAP = 30  # where nothing says how good the track is

_CLOCK = re.compile(r"(?:([0-9]{1,4}):)?([0-9]{1,5}(?:\.[0-9]+)?)(?::([0-9]{1,2}))?(?: ?min\w*)?")
_IN_WORDS = re.compile(r"([0-9]{1,4}(?:\.[0-9]+)?) ?h[a-z]* ?(?:([0-9]{1,2}) ?(?:m[a-z]*)?)?")
_ISO_DURATION = re.compile(r"P(?:(\d{1,4})D)?(?:T(?:(\d{1,4})H)?(?:(\d{1,5})M)?(?:(\d{1,7})S)?)?")

# The seconds that a car loses at a node, on average, by its tags.
_DELAYS: dict[str, dict[str, float]] = {
    "highway": {
        "traffic_signals": 5,
        "stop": 4,
        "give_way": 2,
        "crossing": 0.5,
        "mini_roundabout": 3,
    },
    "railway": {"level_crossing": 5},
    "barrier": {"toll_booth": 20, "border_control": 20, "gate": 10, "lift_gate": 10},
}
DELAY_KEYS = (*_DELAYS, "traffic_calming")
_CALMING_DELAY = 2
JUNCTION_DELAY = 1.5


def speed(mode: Mode, tags: Tags, kind: str, direction: str) -> float:
    """A car goes at the limit, where one is tagged and the surface allows it."""
    if mode is FOOT:
        return _STEPS if kind == "steps" else WALKING
    caps = [
        table[value]
        for key, table in _CAPS.items()
        for value in re.split("[;:]", tags.get(key, ""))
        if value in table
    ]
    cap = min((each[mode is BICYCLE] for each in caps), default=math.inf)
    limit = _limit(tags, direction)
    if mode is CAR:
        is_unknown_track = kind == "track" and not caps and "surface" not in tags
        return min(limit or _CAR_SPEEDS.get(kind, _SLOW), _TRACK_CAP if is_unknown_track else cap)
    usual = _CYCLING if kind in BICYCLE.highways else _SLOW
    return min(_CYCLING_OFF_ROAD if kind in ("track", "path") else usual, limit or math.inf, cap)


def _limit(tags: Tags, direction: str) -> float | None:
    """Of a list, the lowest. None if there is none that can be read."""
    for key in (f"maxspeed:{direction}", "maxspeed", *_ZONE_KEYS):
        if key in tags:
            limits = [_as_limit(each.strip().lower()) for each in tags[key].split(";")]
            if any(limits):
                return min(filter(None, limits))
    return None


def _as_limit(text: str) -> float | None:
    region = country = ""
    if zone := _ZONE.fullmatch(text):
        region, country, text = zone.groups()
    if number := _NUMBER.fullmatch(text):
        unit = number[2] or ("mph" if country in _MILE_COUNTRIES else "")
        return float(number[1]) * _KMH_PER_UNIT.get(unit, 1)
    if text not in _ZONE_LIMITS:
        return None
    usual, by_country = _ZONE_LIMITS[text]
    return by_country.get(region, by_country.get(country, usual))


def duration(tags: Tags) -> float | None:
    """In seconds, from "mm", "hh:mm", "hh:mm:ss", "1h30" or ISO 8601."""
    text = tags.get("duration", "").strip()
    for pattern, units in (
        (_CLOCK, (3600, 60, 1)),
        (_IN_WORDS, (3600, 60)),
        (_ISO_DURATION, (86400, 3600, 60, 1)),
    ):
        if found := pattern.fullmatch(text):
            parts = zip(found.groups("0"), units, strict=True)
            return sum(float(count) * unit for count, unit in parts) or None
    return None


def delay(tags: Tags) -> float:
    calming = _CALMING_DELAY if tags.get("traffic_calming", "no") != "no" else 0
    return max(calming, *(table.get(tags.get(key, ""), 0) for key, table in _DELAYS.items()))
