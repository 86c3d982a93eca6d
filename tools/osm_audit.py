"""An audit of routes against a map's raw tags. It shares no code with the reader.

It knows only the rules that are beyond doubt, and names each one that a route breaks.
"""

from __future__ import annotations

from collections import defaultdict
from itertools import groupby, pairwise

import networkx as nx
import osmium

CHAIN = {
    "car": ["motorcar", "motor_vehicle", "vehicle", "access"],
    "bicycle": ["bicycle", "vehicle", "access"],
    "foot": ["foot", "access"],
}
FREE = {"yes", "designated", "permissive", "official", "discouraged", "optional_sidepath"}
LOCAL = {"destination", "private", "customers"}
ROADS = {"trunk", "primary", "secondary", "tertiary", "unclassified", "residential", "service"}
ROADS |= {"living_street", "road", *(f"{kind}_link" for kind in ROADS)}
PATHS = ROADS | {"track", "path", "cycleway"}
UNTAGGED = {
    "car": ROADS | {"motorway", "motorway_link"},
    "bicycle": PATHS,
    "foot": PATHS | {"footway", "pedestrian", "steps", "platform", "corridor", "bridleway"},
}
UNTAGGED["foot"] |= {"elevator", "crossing"}
WALLS = {"wall", "fence", "hedge", "retaining_wall", "ditch", "guard_rail", "debris"}
STILES = {"stile", "kissing_gate", "turnstile", "full-height_turnstile"}
POSTS = {
    "bollard",
    "block",
    "chain",
    "cycle_barrier",
    "bus_trap",
    "jersey_barrier",
    "log",
    "planter",
}
STOPPED_BY = {"car": WALLS | STILES | POSTS, "bicycle": WALLS | STILES, "foot": WALLS}


def permission(tags, mode, direction=""):
    """ "free", "local" or "no", and the key that says so; or None twice."""
    for key in (each + suffix for each in CHAIN[mode] for suffix in (direction, "")):
        if tags.get(key, "unknown") != "unknown":
            values = set(tags[key].replace(" ", "").split(";"))
            return "free" if values & FREE else "local" if values & LOCAL else "no", key
    return None, None


def may_go(tags, mode, is_forward):
    """ "free", "local" or "no"."""
    direction = ":forward" if is_forward else ":backward"
    said, key = permission(tags, mode, direction)
    kind = tags.get("highway")
    if kind in ("construction", "proposed") or (kind == "steps" and mode != "foot"):
        return "no"
    if tags.get("route") in ("ferry", "shuttle_train"):
        return said or "free"
    is_usual = kind in UNTAGGED[mode] and (mode == "car" or tags.get("motorroad") != "yes")
    is_usual = is_usual or (kind is None and mode == "foot")  # a pier or a platform
    takes_vehicles = kind == "track" or (kind, key) == ("pedestrian", "vehicle")
    if not is_usual and (key is None or (key in ("access", "vehicle") and not takes_vehicles)):
        return "no"
    one_way = next((tags[f"oneway:{k}"] for k in CHAIN[mode] if f"oneway:{k}" in tags), None)
    if one_way is None and mode != "foot":
        is_implied = kind == "motorway" or tags.get("junction") in ("roundabout", "circular")
        has_lane_back = mode == "bicycle" and any(
            k.startswith("cycleway")
            and (v.startswith("opposite") or (v in ("-1", "no") and "oneway" in k))
            for k, v in tags.items()
        )
        is_excepted = has_lane_back or (key or "").endswith(direction)
        one_way = "no" if is_excepted else tags.get("oneway", "yes" if is_implied else "no")
    if one_way in (("-1", "reversible") if is_forward else ("yes", "true", "1", "reversible")):
        return "no"
    return said or "free"


class Audit:
    """Of routes by one mode on one map."""

    def __init__(self, path, mode):
        self.mode, self.nodes, self.ways, self.restrictions = mode, {}, {}, defaultdict(list)
        for each in osmium.FileProcessor(path):
            if each.is_node():
                self.nodes[each.id] = dict(each.tags) if len(each.tags) else {}
            elif each.is_way():
                self.ways[each.id] = dict(each.tags), [node.ref for node in each.nodes]
            elif each.is_relation():
                members = [(member.role, member.type, member.ref) for member in each.members]
                self._add_restriction(dict(each.tags), members)
        # For each node, the neighbours that a road joins it to, and those that one may go on to.
        self.around, self.onward = defaultdict(set), defaultdict(set)
        for tags, nodes in self.ways.values():
            forward, backward = (self._use(tags, each) != "no" for each in (True, False))
            if ("highway" in tags or "route" in tags) and (forward or backward):
                for a, b in filter(lambda step: {*step} <= self.nodes.keys(), pairwise(nodes)):
                    self.around[a].add(b), self.around[b].add(a)
                    self.onward[a].update([b] * forward), self.onward[b].update([a] * backward)

    def _add_restriction(self, tags, members):
        names = CHAIN[self.mode][:-1]
        keys = [f"restriction:{name}" for name in names] + ["restriction"] * (self.mode != "foot")
        kind = next((tags[key] for key in keys if key in tags), "")
        is_excepted = set(tags.get("except", "").replace(" ", "").split(";")) & set(names)
        is_timed = {"time", "day_on", "hour_on"} & tags.keys()
        if tags.get("type") == "restriction" and kind and not is_excepted and not is_timed:
            via = [(type, ref) for role, type, ref in members if role == "via"]
            ways_out = {ref for role, _, ref in members if role == "to"}
            for way_in in (ref for role, _, ref in members if role == "from" and via and ways_out):
                self.restrictions[way_in].append((kind, via, ways_out))

    def _use(self, tags, is_forward):
        found = may_go(tags, self.mode, is_forward)
        if self.mode == "bicycle" and found == "no":  # pushed
            return "free" if tags.get("bicycle") == "dismount" else may_go(tags, "foot", is_forward)
        return found

    def _passing(self, node):
        tags = self.nodes.get(node, {})
        if "barrier" not in tags and ("highway" in tags or "railway" in tags):
            return "free"
        said, key = permission(tags, self.mode)
        can_push = self.mode == "bicycle" and tags.get("barrier") not in STOPPED_BY["bicycle"]
        if can_push and key != "bicycle" and said in ("no", "local"):
            said = min(
                said, permission(tags, "foot")[0] or "free", key=["free", "local", "no"].index
            )
        if self.mode == "bicycle" and tags.get("bicycle") == "dismount":
            return "free"
        return said or ("no" if tags.get("barrier") in STOPPED_BY[self.mode] else "free")

    def faults(self, nodes, way_ids):
        """The rules that this route breaks. A short cut may be no fault: see `short_cuts`."""
        found = set()
        if "no" in self._uses(nodes, way_ids):
            found.add("takes a closed way, or one against its direction")
        if any(self._passing(node) == "no" and a != b for a, node, b in triples(nodes)):
            found.add("passes a barrier")
        for a, node, b in triples(nodes) if self.mode == "car" else ():
            has_way_on = self.onward[node] - {a} and self._passing(node) != "no"
            if a == b and len(self.around[node]) == 2 and has_way_on:
                found.add("turns round in mid-street")
        for index, way in enumerate(way_ids[:-1]):
            for kind, via, ways_out in self.restrictions.get(way, ()):
                if self._breaks(kind, via, ways_out, nodes[index:], way_ids[index:]):
                    found.add("breaks a turn restriction")
        return found

    def _breaks(self, kind, via, ways_out, nodes, way_ids):
        is_only, (type, first) = kind.startswith("only_"), via[0]
        if type == "n":
            members = [self.ways[way][1] for way in (way_ids[0], *ways_out) if way in self.ways]
            is_sound = all(first in (each[0], each[-1]) for each in members)
            return is_sound and nodes[1] == first and (way_ids[1] in ways_out) != is_only
        wanted = [ref for _, ref in via]
        taken = [way for way, _ in groupby(way_ids[1:])][: len(wanted) + 1]
        if not is_only:
            return taken[:-1] == wanted and taken[-1] in ways_out
        starts = first in self.ways and nodes[1] in self.ways[first][1]
        return starts and any(a != b for a, b in zip(taken, [*wanted, *ways_out], strict=False))

    def short_cuts(self, nodes, way_ids):
        """The first and the last node of each stretch for local traffic between two public ones."""
        uses = self._uses(nodes, way_ids)
        is_local = [
            use == "local" or self._passing(node) == "local"
            for use, node in zip(uses, nodes, strict=False)
        ]
        runs = [[*indices] for _, indices in groupby(range(len(uses)), is_local.__getitem__)]
        return [(nodes[run[0]], nodes[run[-1] + 1]) for run in runs[1:-1] if is_local[run[0]]]

    def public_arcs(self):
        """Each step that through traffic may take."""
        for tags, nodes in self.ways.values():
            if {"highway", "route", "man_made", "railway", "public_transport"} & tags.keys():
                is_way = "highway" in tags or {"ferry", "pier", "platform"} & set(tags.values())
                for is_forward in (True, False):
                    if is_way and self._use(tags, is_forward) == "free":
                        steps = pairwise(nodes if is_forward else nodes[::-1])
                        yield from (step for step in steps if self._passing(step[0]) == "free")

    def _uses(self, nodes, way_ids):
        uses = []
        for step, way in zip(pairwise(nodes), way_ids, strict=True):
            tags, way_nodes = self.ways[way]
            steps = set(pairwise(way_nodes))
            options = [
                self._use(tags, each) for each in (True, False) if step[:: 2 * each - 1] in steps
            ]
            uses.append(min(options, key=["free", "local", "no"].index, default="no"))
        return uses


def triples(nodes):
    return zip(nodes, nodes[1:], nodes[2:], strict=False)


def audited(graph, audit, paths):
    """For each rule, how many of these routes break it.

    A stretch for local traffic is a fault unless the public ways before or after it are cut off
    from the others, so that there was no other way.
    """
    counts, public = defaultdict(int), nx.DiGraph(audit.public_arcs())
    main = max(nx.strongly_connected_components(public), key=len)
    ways = graph.edge_attrs["osmid"]
    for route in paths:
        nodes, way_ids = route.nodes, ways[[id - 1 for id in route.edges]].tolist()
        faults = audit.faults(nodes, way_ids)
        for start, end in audit.short_cuts(nodes, way_ids):
            before, after = nodes[: nodes.index(start)], nodes[nodes.index(end) + 1 :]
            if any(map(main.issuperset, pairwise(before))) and any(
                map(main.issuperset, pairwise(after))
            ):
                faults.add("cuts through a street for local traffic")
        for fault in faults:
            counts[fault] += 1
    return dict(counts)
