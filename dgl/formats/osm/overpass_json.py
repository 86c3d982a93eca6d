"""Reading the JSON that Overpass and OpenStreetMap's own API give."""

from __future__ import annotations

import json
import re
from typing import Any

from dgl.errors import FormatError, GraphError
from dgl.formats.io import text
from dgl.formats.io.source import Source
from dgl.formats.osm.extract import NOWHERE, SCALE, Extract
from dgl.values import show

_OPENING = re.compile(r'"osm3s"|"elements"\s*:\s*\[\s*\{\s*"(type|id|bounds|geometry)"\s*:')


def recognise(start: str) -> bool:
    return start.startswith("{") and bool(_OPENING.search(start)) and '"Feature' not in start


def read_json(source: Source, extract: Extract) -> str:
    """Return the file's remark."""
    try:
        document = json.loads("".join(text.chunks(source, None)))
        elements, remark = list(document["elements"]), str(document.get("remark", ""))
    except (ValueError, TypeError, KeyError, RecursionError) as error:
        if isinstance(error, GraphError):
            raise
        raise FormatError(f"not sound JSON from Overpass: {error}") from None
    numbered = sorted(enumerate(elements, 1), key=lambda each: not _is_relation(each[1]))
    for number, element in numbered:
        try:
            _add(extract, _checked(element))
        except (_Unsound, OverflowError) as error:
            raise FormatError(
                f"element {number} is not sound for Overpass's JSON: {error}"
            ) from None
    return remark


def _is_relation(element: Any) -> bool:
    return isinstance(element, dict) and element.get("type") == "relation"


class _Unsound(Exception):
    """An element is not of the form that it must have."""


def _checked(element: Any) -> dict[str, Any]:
    if not isinstance(element, dict) or "type" not in element:
        raise _Unsound(show(element))
    for key, kind in _FIELDS.items():
        if not isinstance(element.get(key, kind()), kind):
            raise _Unsound(f"its {key} is {show(element[key])}")
    is_map_object = element.get("type") in ("node", "way", "relation")
    texts = element.get("tags", {}).values()
    if is_map_object and not ("id" in element and all(map(_is_text, texts))):
        raise _Unsound("it lacks an id, or has a tag that is no text")
    return element


def _is_text(value: Any) -> bool:
    """JSON can escape half of a surrogate pair, which is no character."""
    return isinstance(value, str) and (value.isascii() or not re.search("[\ud800-\udfff]", value))


_FIELDS = {
    "id": int,
    "version": int,
    "tags": dict,
    "nodes": list,
    "geometry": list,
    "members": list,
}


def _add(extract: Extract, element: dict[str, Any]) -> None:
    kind, version = element.get("type"), element.get("version", 0)
    tags = element.get("tags", {}) if element.get("visible", True) else None
    if kind == "way" and element["id"] in extract.via_way_nodes and "nodes" in element:
        extract.via_way_nodes[element["id"]] = [n for n in element["nodes"] if isinstance(n, int)]
    if kind == "node":
        if tags is None or "lat" in element:
            extract.add_location(element["id"], version, *_point(None if tags is None else element))
        if tags:
            extract.add_node_tags(element["id"], version, tags)
    elif kind == "way" and extract.add_way(element["id"], version, tags):
        if "nodes" not in element:
            raise _Unsound(
                "the way has no node ids to join it by; ask Overpass for `out body geom`"
            )
        node_ids = element["nodes"]
        shape = element.get("geometry") or [None] * len(node_ids)
        if len(shape) != len(node_ids) or not all(isinstance(each, int) for each in node_ids):
            raise _Unsound("the way's nodes are no ids, or do not match its geometry")
        extract.add_way_nodes(node_ids, [axis for each in shape for axis in _point(each)])
    elif kind == "relation":
        members = element.get("members", [])
        if not all(isinstance(each, dict) and isinstance(each.get("ref"), int) for each in members):
            raise _Unsound("a member has no id")
        listed = [(str(m.get("role")), str(m.get("type"))[:1], m["ref"]) for m in members]
        extract.add_relation(element["id"], version, tags, listed)


def _point(located: Any) -> tuple[int, int]:
    if located is None:
        return NOWHERE, NOWHERE
    try:
        return round(float(located["lon"]) * SCALE), round(float(located["lat"]) * SCALE)
    except (TypeError, ValueError, KeyError):
        raise _Unsound(f"{show(located)} is no location") from None
