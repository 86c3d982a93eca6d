"""Reading `.osm.pbf` and `.osm` files through pyosmium."""

from __future__ import annotations

import codecs
import re
from collections.abc import Callable, Iterator
from itertools import chain, islice
from traceback import walk_tb
from typing import Any, NamedTuple

import numpy as np

from dgl.errors import FormatError, GraphError
from dgl.extras import need
from dgl.formats.osm.extract import NODE_KEYS, NOWHERE, Extract

_BLOCK_SIZE = 1 << 22
_IDS = {
    kind: re.compile(rb"<%s\s(?:[^>]*?\s)??id\s*=\s*[\"'](-?\d{1,18})" % kind.encode())
    for kind in ("node", "way", "relation")
}
_DELETED = re.compile(rb"<(node|way|relation)\s[^>]*?\baction\s*=\s*[\"']delete[\"'][^>]*")
_REMARK = re.compile(rb"<remark>([^<]*)")
_UNNAMED_NODE = re.compile(rb"<nd\s+lat=")
_INLINE_LOCATION = re.compile(rb"<nd\s[^>]*?\blat\s*=")
_EXTRAS = re.compile(rb"<(center|count|area)\b(?:[^>]*/>|(?:[^<]|<tag\b|</tag>)*</\1>)")
_DIFFERENCE = re.compile(rb"<action\s+type=")


class Survey(NamedTuple):
    """What osmium does not tell of a file."""

    # Whether each object must be looked at, since some are repeated, deleted or newly drawn.
    is_irregular: bool
    deleted: frozenset[tuple[str, int]] = frozenset()  # in JOSM, which keeps them in the file
    remark: str = ""  # Overpass's, if its query failed part way
    has_extras: bool = False  # Overpass's counts, areas and centres, which osmium refuses


def read_file(path: str, is_pbf: bool, new_extract: Callable[[], Extract]) -> tuple[Extract, str]:
    """The extract, and the file's remark."""
    osmium = need("osmium", "geo")
    file = osmium.io.File(path, "pbf" if is_pbf else "osm")
    try:
        survey = _survey_pbf(osmium, file) if is_pbf else _survey_xml(path)
        if survey.has_extras:
            with open(path, "rb") as stream:
                file = osmium.io.FileBuffer(_EXTRAS.sub(b"", stream.read()), "osm")
        extract = new_extract()
        if survey.is_irregular or not _read_quickly(osmium, file, extract):
            extract = new_extract()
            _read_each_object(osmium, file, extract, survey.deleted)
    except (RuntimeError, ValueError, osmium.InvalidLocationError) as error:
        if isinstance(error, GraphError) or _is_from_profile(error):
            raise
        raise FormatError(f"not a sound OpenStreetMap file: {error}") from None
    return extract, survey.remark


def _is_from_profile(error: BaseException) -> bool:
    """Whether the user's function raised it. Then it is no fault of the file."""
    frames = (frame for frame, _ in walk_tb(error.__traceback__))
    return any(frame.f_code is Extract.add_way.__code__ for frame in frames)


def _survey_pbf(osmium: Any, file: Any) -> Survey:
    with osmium.io.Reader(file, osmium.osm.NOTHING) as reader:
        return Survey(is_irregular=reader.header().has_multiple_object_versions)


def _survey_xml(path: str) -> Survey:
    ids: dict[str, list[Any]] = {kind: [] for kind in _IDS}
    deleted: set[tuple[str, int]] = set()
    remark, is_irregular, has_extras, has_tags = "", False, False, False
    for block in _blocks(path):
        if _DIFFERENCE.search(block):
            raise FormatError("this is Overpass's list of changes, and not a map")
        if _UNNAMED_NODE.search(block):
            raise FormatError(
                "the ways have no node ids to join them by; ask Overpass for `out body geom`"
            )
        for kind, pattern in _IDS.items():
            ids[kind].append(np.array(list(map(int, pattern.findall(block))), np.int64))
        for found in _DELETED.finditer(block) if b"delete" in block else ():
            kind = found[1].decode()
            deleted.update((kind, int(id)) for id in _IDS[kind].findall(found[0]))
        if said := _REMARK.search(block):
            remark = said[1].decode(errors="replace").strip()
        has_extras |= any(name in block for name in (b"<center", b"<count", b"<area"))
        has_tags |= b"<tag" in block
        has_locations = _INLINE_LOCATION.search(block) is not None
        is_irregular |= has_locations or b'visible="false"' in block or b"visible='false'" in block
    for parts in ids.values():
        ascending = np.sort(np.concatenate([np.zeros(0, np.int64), *parts]))
        is_irregular |= bool((ascending[:1] < 0).any() or (np.diff(ascending) == 0).any())
    return Survey(
        is_irregular or bool(deleted) or not has_tags, frozenset(deleted), remark, has_extras
    )


def _blocks(path: str) -> Iterator[bytes]:
    """The file in UTF-8, cut only before the start of an element."""
    with open(path, "rb") as stream:
        is_utf16 = stream.read(2) in (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)
        decoder, rest = codecs.getincrementaldecoder("utf-16")("replace"), b""
        stream.seek(0)
        while block := stream.read(_BLOCK_SIZE):
            block = rest + (decoder.decode(block).encode() if is_utf16 else block)
            cut = block.rfind(b"<", max(len(block) - _BLOCK_SIZE // 2, 0))
            cut = len(block) if cut < 0 else cut
            yield block[:cut]
            rest = block[cut:]
        yield rest


def _read_quickly(osmium: Any, file: Any, extract: Extract) -> bool:
    """Python sees only the objects that have a key of interest. Return whether that sufficed.

    The nodes go before the ways, whatever the file's order, into osmium's own compact index.
    """
    # Each object is held in a variable, because pyosmium keeps no reference to it.
    index, keys = osmium.index.create_map("flex_mem"), extract.profile.way_keys
    located, tagged = osmium.NodeLocationsForWays(index), osmium.filter.KeyFilter(*NODE_KEYS)
    wanted = osmium.filter.KeyFilter(*keys) if keys else osmium.filter.EmptyTagFilter()
    located.ignore_errors()
    restrictions = osmium.filter.KeyFilter("type")
    with osmium.io.Reader(file, osmium.osm.RELATION) as reader:
        for relation in osmium.OsmFileIterator(reader, restrictions):
            if relation.tags["type"].startswith("restriction"):
                _add_relation(extract, relation, _tags(relation))
    with osmium.io.Reader(file, osmium.osm.NODE) as reader:
        for node in osmium.OsmFileIterator(reader, located, tagged):
            extract.add_node_tags(node.id, node.version, _tags(node))
    with osmium.io.Reader(file, osmium.osm.WAY) as reader:
        for way in osmium.OsmFileIterator(reader, wanted, located):
            if _add_way(extract, way, _tags(way)) < 0:  # which osmium's index does not hold
                return False
    return not extract.has_differing_versions()


def _read_each_object(
    osmium: Any, file: Any, extract: Extract, deleted: frozenset[tuple[str, int]]
) -> None:
    passes = osmium.osm.RELATION, osmium.osm.NODE | osmium.osm.WAY
    for each in chain.from_iterable(osmium.FileProcessor(file, kinds) for kinds in passes):
        kind = "node" if each.is_node() else "way" if each.is_way() else "relation"
        tags = _tags(each) if each.visible and (kind, each.id) not in deleted else None
        if kind == "way":
            _add_way(extract, each, tags)
        elif kind == "relation":
            _add_relation(extract, each, tags)
        else:
            x, y = (NOWHERE, NOWHERE) if tags is None else (each.location.x, each.location.y)
            if tags is None or x != NOWHERE:  # Overpass may list a node once without its location
                extract.add_location(each.id, each.version, x, y)
            if tags:
                extract.add_node_tags(each.id, each.version, tags)


def _tags(item: Any) -> dict[str, str]:
    """It stops short of the iterator's end, which pyosmium signals by a slow C++ exception."""
    tags = item.tags
    return dict(islice(tags, len(tags)))


def _add_way(extract: Extract, way: Any, tags: dict[str, str] | None) -> int:
    """Return the least id of its nodes, if it is usable, or else 0."""
    if way.id in extract.via_way_nodes and tags is not None:
        extract.via_way_nodes[way.id] = [node.ref for node in way.nodes]
    if not extract.add_way(way.id, way.version, tags):
        return 0
    node_ids: list[int] = []
    points: list[int] = []
    for node in way.nodes:
        location = node.location
        node_ids.append(node.ref)
        points += location.x, location.y
    extract.add_way_nodes(node_ids, points)
    return min(node_ids, default=0)


def _add_relation(extract: Extract, relation: Any, tags: dict[str, str] | None) -> None:
    members = ((member.role, member.type, member.ref) for member in relation.members)
    extract.add_relation(relation.id, relation.version, tags, members)
