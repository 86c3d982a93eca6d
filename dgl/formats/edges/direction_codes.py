"""How programs spell which way an edge runs, in a column or in a comment."""

from __future__ import annotations

import re
from collections.abc import Collection, Mapping, Sequence
from enum import Enum, auto

from dgl.errors import InputError
from dgl.formats.tables import names, spelling
from dgl.formats.tables.names import is_one_of
from dgl.values import show

# A direction is a set of two bits: from source to target, and back.
CLOSED, FORWARD, BACKWARD, BOTH = range(4)
UNSTATED = 4
_BY_NAME = {"closed": CLOSED, "forward": FORWARD, "backward": BACKWARD, "both": BOTH}


class Convention(Enum):
    """What a column's name says of its values."""

    DIRECTED = auto()  # true is one-way, and each row is an edge of its own
    ONE_WAY = auto()  # true is one-way, and an empty cell is two-way, as in OpenStreetMap
    TWO_WAY = auto()  # true is two-way
    VAGUE = auto()  # "direction": 1, -1 and 0 for both, if it is about travel at all
    EDGE_TYPE = auto()  # Gephi's "Type"

    @classmethod
    def of(cls, column: str) -> Convention:
        if is_one_of(column, names.ONE_WAY_NAMES):
            return cls.ONE_WAY
        if is_one_of(column, names.TWO_WAY_NAMES):
            return cls.TWO_WAY
        if is_one_of(column, names.VAGUE_DIRECTION_NAMES):
            return cls.VAGUE
        return cls.EDGE_TYPE if is_one_of(column, names.EDGE_TYPE_NAMES) else cls.DIRECTED


def _meaning(code: int, words: str) -> dict[str, int]:
    return dict.fromkeys(words.split(), code)


_EDGE_TYPES = _meaning(FORWARD, "directed") | _meaning(BOTH, "undirected mutual")
_WORDS = {
    **_EDGE_TYPES,
    **_meaning(
        FORWARD, "oneway forward forwards fwd ft ab with withdigitized indirection positive"
    ),
    **_meaning(FORWARD, "unidirectional > ->"),
    **_meaning(BACKWARD, "backward backwards reverse reversed tf ba against againstdigitized -1"),
    **_meaning(BACKWARD, "inoppositedirection opposite negative < <-"),
    **_meaning(BOTH, "both b twoway tw bothways bothdirections bidirectional <> <->"),
    **_meaning(BOTH, "alternating"),
    **_meaning(CLOSED, "closed"),
}
_TRUE, _FALSE = "true yes y 1 t wahr vrai", "false no n 0 f falsch faux"
# F is "from the first node" and T "towards it" in Geofabrik's and HERE's layers.
LETTER_CODES = {"f": FORWARD, "t": BACKWARD}


def as_key(cell: object) -> str:
    """A cell as the tables of codes have it: "1.0" is "1", and "Two-way" is "twoway"."""
    text = str(cell).strip()
    if (number := spelling.integer_id(text)) is not None:
        return str(number)
    return "" if text in spelling.MISSING_IDS else re.sub(r"(?<=\w)[\s_-]", "", text.lower())


def codes_for(convention: Convention, keys: Collection[str], has_letters: bool) -> dict[str, int]:
    """What each key means in a column that has these keys. `has_letters`: F and T are no bools."""
    if convention is Convention.EDGE_TYPE:
        return {"": UNSTATED, **_EDGE_TYPES}
    true, false = (BOTH, FORWARD) if convention is Convention.TWO_WAY else (FORWARD, BOTH)
    unstated = BOTH if convention is Convention.ONE_WAY else UNSTATED
    codes = dict.fromkeys(("", "unknown", "uninitialized"), unstated) | _WORDS
    if convention is Convention.VAGUE:
        codes |= {"1": FORWARD, "0": BOTH}
    else:
        codes |= _meaning(true, _TRUE) | _meaning(false, _FALSE)
    if convention is Convention.ONE_WAY:
        codes |= _meaning(BOTH, "2 3")  # osm2pgrouting's "no" and "reversible"
    if has_letters or "b" in keys:
        codes |= LETTER_CODES
    if "ft" in keys or "tf" in keys:  # ArcGIS leaves a two-way street empty, and N is "no travel"
        codes[""] = BOTH
        codes["n"] = CLOSED if {"", "b", "both"} & {*keys} else BOTH
    return codes


def given_codes(given: object) -> dict[str, int]:
    """The option `direction_codes`, as such a table."""
    if given is None:
        return {}
    if not isinstance(given, Mapping) or not all(
        isinstance(name, str) and name in _BY_NAME for name in given.values()
    ):
        raise InputError(
            f"direction codes map each value to one of {', '.join(_BY_NAME)}, unlike {show(given)}"
        )
    return {as_key(cell): _BY_NAME[name] for cell, name in given.items()}


_UNDIRECTED = r"(?:un-?directed|non-?directed)"
_DECLARES_TWO_WAY = re.compile(
    rf"^(?:(?:graph|network|edges?|type|kind|mode|format|direction|directionality)\W*)*"
    rf"{_UNDIRECTED}"
    r"(?:\W*$|[,;(]|\s*[:=]\s*(?:true|yes|1)\b|\s+\(?(?:un)?weighted)"
    rf"|\b{_UNDIRECTED},? (?:\w+ )?(?:graph|network|edge ?list)\b"
    rf"|\b(?:is|are) {_UNDIRECTED}\b"
    r"|^sym\b|^(?:is.?)?directed\s*[:= ]\s*(?:false|no|0)\b"
)
_DECLARES_ONE_WAY = re.compile(
    rf"^asym\b|^directed\b(?!\s*[:= ]\s*(?:false|no|0)\b)|(?<![\w-])directed (?:graph|network)\b"
    rf"|{_UNDIRECTED}\s*[:=]\s*(?:false|no|0)\b"
)
_MENTIONS_TWO_WAY = re.compile(
    rf"\b(?:{_UNDIRECTED}|two-way|bi-?directional|symmetric|both (?:ways|directions))\b|^bip\b"
)


def two_way_comment(comments: Sequence[str]) -> tuple[str, bool] | None:
    """A comment that speaks of two-way edges, and whether it plainly declares all to be so."""
    texts = {line: line.lower().lstrip("#%/ \t").replace("\0", " ").strip() for line in comments}
    if any(map(_DECLARES_ONE_WAY.match, texts.values())):
        return None
    is_contested = any(map(_DECLARES_ONE_WAY.search, texts.values()))
    for line, text in texts.items():
        if _DECLARES_TWO_WAY.search(text):
            return line, not is_contested and not re.search(r"\b(not|from|except)\b", text)
    return next(
        ((line, False) for line, text in texts.items() if _MENTIONS_TWO_WAY.search(text)), None
    )
