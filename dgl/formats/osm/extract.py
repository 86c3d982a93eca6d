"""What a profile needs of an OpenStreetMap file, gathered object by object.

A file may have an object more than once, as joined extracts and histories do. Its latest version
counts, and of equal ones the last that has tags: Overpass repeats objects as bare skeletons.
"""

from __future__ import annotations

from array import array
from collections import Counter
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from dgl import progress
from dgl.errors import InputError
from dgl.flat.turns.table import index_in
from dgl.flat.words import concatenated_ranges
from dgl.formats.osm import access, speeds
from dgl.formats.osm.access import Access, Tags
from dgl.formats.osm.profiles import Profile, WayRule
from dgl.formats.osm.restrictions import Member, Restriction, read_restriction
from dgl.values import Array

SCALE = 10_000_000  # coordinates are integers, this many to a degree
NOWHERE = 2**31 - 1  # the coordinate of a node that is not in the file
NODE_KEYS = tuple(dict.fromkeys((*access.NODE_KEYS, *speeds.DELAY_KEYS)))
_NO_RULE, _DELETED = -1, -2


class Ways(NamedTuple):
    """The usable ways, by id, and their nodes one way after another."""

    ids: Array
    rules: Array  # indices into `Extract.rules`
    texts: dict[str, Array]  # for each tag that is kept, indices into `Extract.texts`
    node_counts: Array
    node_ids: Array
    points: Array  # x and y for each of those


class NodeRule(NamedTuple):
    """What a tagged node means for the traveller."""

    access: Access
    delay: float  # seconds


class Extract:
    """Relations must be added before ways. `tags` of None stand for a deleted object."""

    def __init__(self, profile: Profile, kept_tags: Sequence[str]) -> None:
        self.profile = profile
        self.rules: dict[WayRule, int] = {}
        self.texts: dict[str | None, int] = {None: 0}
        self.skipped: Counter[str] = Counter()
        # For the ways that restrictions go via, open or not. The reader fills in their nodes' ids.
        self.via_way_nodes: dict[int, list[int]] = {}
        self._node_rules: dict[int, tuple[int, NodeRule]] = {}  # by id, with the version
        self._restrictions: dict[int, tuple[int, Restriction | None]] = {}
        self._nodes = array("q"), array("q"), array("i")  # ids, versions, and x and y
        self._way_ids, self._way_versions, self._way_rules = array("q"), array("q"), array("i")
        self._way_texts = {key: array("i") for key in kept_tags}
        self._node_counts, self._node_ids, self._points = array("i"), array("q"), array("i")
        self._has_conditions = array("b")

    def add_location(self, id: int, version: int, x: int, y: int) -> None:
        """Only where the ways do not bring their nodes' locations. Every version must then come."""
        ids, versions, points = self._nodes
        ids.append(id)
        versions.append(version)
        points.extend((x, y))

    def add_node_tags(self, id: int, version: int, tags: Tags) -> None:
        mode = self.profile.mode
        if mode is not None and version >= self._node_rules.get(id, (version,))[0]:
            delay = speeds.delay(tags) if self.profile.has_delays else 0
            rule = NodeRule(access.node_access(mode, tags), delay)
            if rule != (Access.OPEN, 0) or id in self._node_rules:
                self._node_rules[id] = version, rule

    def add_way(self, id: int, version: int, tags: dict[str, str] | None) -> bool:
        """Return whether it is usable. Then `add_way_nodes` must follow."""
        try:
            rule = None if tags is None else self.profile.rule_for(tags)
        except InputError as error:
            raise InputError(f"way {id}: {error}") from None
        number = _DELETED if tags is None else _NO_RULE
        self._way_ids.append(id)
        self._way_versions.append(2 * version + (tags != {}))
        self._way_rules.append(self.rules.setdefault(rule, len(self.rules)) if rule else number)
        is_usable, texts = rule is not None and any(rule.speeds), self.texts
        for key, numbers in self._way_texts.items():
            text = tags.get(key) if tags and is_usable else None
            numbers.append(texts.setdefault(text, len(texts)))
        self._has_conditions.append(is_usable and ":conditional" in "".join(tags or ()))
        self._node_counts.append(0)
        if not len(self._way_ids) % 1024:
            progress.advance(len(self._way_ids), 0)
        return is_usable

    def add_way_nodes(self, node_ids: list[int], points: Iterable[int]) -> None:
        """`points` are the x and y of each in turn, and may be `NOWHERE`."""
        self._node_counts[-1] = len(node_ids)
        self._node_ids.extend(node_ids)
        self._points.extend(points)

    def add_relation(
        self, id: int, version: int, tags: Tags | None, members: Iterable[Member]
    ) -> None:
        known = self._restrictions.get(id, (-1,))[0]
        if version > known or (version == known and tags != {}):
            found = None if tags is None else read_restriction(tags, members, self.profile.mode)
            if found or tags is None or id in self._restrictions:
                self._restrictions[id] = version, found
            for way in found.via_ways if found else ():
                self.via_way_nodes[way] = []

    def has_differing_versions(self) -> bool:
        ids, versions = np.asarray(self._way_ids), np.asarray(self._way_versions)
        order = np.argsort(ids, kind="stable")
        return bool(((np.diff(ids[order]) == 0) & (np.diff(versions[order]) != 0)).any())

    def has_only_bare_ways(self) -> bool:
        return bool(len(self._way_ids)) and not (np.asarray(self._way_versions) % 2).any()

    def restrictions(self) -> list[Restriction]:
        return [each for _, each in self._restrictions.values() if each is not None]

    def node_rules(self) -> dict[int, NodeRule]:
        """By id, of the nodes that hinder the traveller."""
        ids, versions = (np.asarray(each) for each in self._nodes[:2])
        latest, tagged = _latest(ids, versions), np.array(list(self._node_rules), np.int64)
        newest = np.r_[versions[latest], -1][index_in(ids[latest], tagged)].tolist()
        entries = zip(self._node_rules.items(), newest, strict=True)
        return {id: rule for (id, (version, rule)), last in entries if version >= last}

    def take_ways(self) -> Ways:
        """It can be called once, after all has been added. It counts what it leaves out."""
        ids, rules, counts = map(np.asarray, (self._way_ids, self._way_rules, self._node_counts))
        latest = _latest(ids, np.asarray(self._way_versions))
        is_usable = np.array([any(rule.speeds) for rule in self.rules] + [False, False])[rules]
        chosen = latest[is_usable[latest]]
        self.skipped["repeated or older versions of ways"] = int(is_usable.sum()) - len(chosen)
        self.skipped["deleted ways"] = int((rules[latest] == _DELETED).sum())
        self.skipped["conditional tags of ways"] = int(
            np.asarray(self._has_conditions)[chosen].sum()
        )
        by_rule = np.bincount(rules[latest][rules[latest] >= 0], minlength=len(self.rules))
        for rule, count in zip(self.rules, by_rule.tolist(), strict=True):
            if not any(rule.speeds):
                self.skipped[f"ways closed to this traveller, of the kind {rule.kind}"] += count

        node_ids, points = np.asarray(self._node_ids), np.asarray(self._points).reshape(-1, 2)
        self._node_ids, self._points = array("q"), array("i")
        if not np.array_equal(chosen, np.flatnonzero(is_usable)):
            starts = np.cumsum(counts, dtype=np.int64) - counts
            places = concatenated_ranges(starts[chosen], counts[chosen])
            node_ids, points = node_ids[places], points[places]
        self._locate(node_ids, points)
        texts = {key: np.asarray(numbers)[chosen] for key, numbers in self._way_texts.items()}
        return Ways(ids[chosen], rules[chosen], texts, counts[chosen], node_ids, points)

    def _locate(self, node_ids: Array, points: Array) -> None:
        """Give these points the locations of their nodes, where those were added."""
        ids, versions, locations = map(np.asarray, self._nodes)
        if len(ids):
            latest = _latest(ids, versions)
            found = index_in(ids[latest], node_ids)
            points[found >= 0] = locations.reshape(-1, 2)[latest[found[found >= 0]]]


def _latest(ids: Array, versions: Array) -> Array:
    """The index of the version that counts, for each id in ascending order."""
    if (ids[1:] > ids[:-1]).all():
        return np.arange(len(ids))
    order = np.lexsort((versions, ids))
    return order[np.r_[ids[order][1:] != ids[order][:-1], True]]
