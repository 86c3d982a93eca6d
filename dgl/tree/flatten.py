"""Merging a TREE's edits into its base.

The edits are sorted in Python, in O(k log k). All that scales with the base is done on arrays.
"""

from __future__ import annotations

from dataclasses import replace
from operator import attrgetter
from typing import Any, NamedTuple

import numpy as np

from dgl.flat.columns import Column
from dgl.flat.contents import AttributeTable, Contents
from dgl.flat.ids import Ids
from dgl.flat.topology import Ends
from dgl.flat.turns.records import with_surviving_turns
from dgl.flat.words import WORD, gather
from dgl.tree.overlay import Handle, Overlay
from dgl.values import Array


class MergeOrder(NamedTuple):
    """The members in id order."""

    ids: Ids
    entries: list[Any]  # those that were added
    origin: Array | None  # of each, an index into the base's and then `entries`; None if the same
    base_count: int

    def handle_at(self, rank: int) -> Handle:
        """What the TREE knows the item by that has this position or row once it is flattened."""
        origin: int = rank if self.origin is None else self.origin.item(rank)
        return origin if origin < self.base_count else self.entries[origin - self.base_count]


class Structure(NamedTuple):
    contents: Contents  # only its topology and costs count
    nodes: MergeOrder
    edges: MergeOrder


def merge_structure(base: Contents, nodes: Overlay, edges: Overlay, floats: bool) -> Structure:
    node_line, edge_line = _line_up(nodes), _line_up(edges)
    if node_line.origin is None and edge_line.origin is None:
        return Structure(base, node_line, edge_line)
    base.verify_checksums()
    topology, entries = base.topology, edge_line.entries
    old = topology.ends()
    sources, targets = old.sources, old.targets
    if node_line.origin is not None:
        moved = np.zeros(nodes.ids.count + len(node_line.entries), WORD)
        moved[node_line.origin] = np.arange(len(node_line.origin), dtype=WORD)
        sources, targets = gather(moved, sources), gather(moved, targets)

    def merged(old_values: Array, new_values: Any, dtype: Any) -> Array:
        with np.errstate(invalid="ignore"):  # floats become integers only once all are removed
            both = np.concatenate([old_values, new_values], dtype=dtype, casting="unsafe")
        return both if edge_line.origin is None else gather(both, edge_line.origin)

    one_way = None
    if topology.version == 3:
        old_flags = np.zeros(len(sources), bool) if old.one_way is None else old.one_way
        one_way = merged(old_flags, [entry.directed for entry in entries], bool)
    ends = Ends(
        merged(sources, node_line.ids.ranks([entry.source for entry in entries]), WORD),
        merged(targets, node_line.ids.ranks([entry.target for entry in entries]), WORD),
        one_way,
    )
    dtype = np.float64 if floats else np.int64
    costs = merged(base.costs.by_row(topology), np.array([e.cost for e in entries], dtype), dtype)
    contents = Contents.build(topology.version, node_line.ids, edge_line.ids, ends, costs)
    contents = replace(contents, topology=with_surviving_turns(topology, contents.topology))
    return Structure(contents, node_line, edge_line)


def _line_up(members: Overlay) -> MergeOrder:
    if not members.added and not members.removed:
        return MergeOrder(members.ids, [], None, members.ids.count)
    entries = sorted(members.added.values(), key=attrgetter("id"))
    new_ids, count = [entry.id for entry in entries], members.ids.count
    kept = np.delete(np.arange(count, dtype=WORD), np.array(list(members.removed), np.intp))
    where = np.searchsorted(kept, members.ids.ranks(new_ids, "right").astype(WORD))
    origin = np.insert(kept, where, np.arange(count, count + len(entries)))
    return MergeOrder(members.ids.merged(new_ids, origin), entries, origin, count)


def merge_attributes(base: Contents, members: Overlay, lineup: MergeOrder) -> AttributeTable:
    columns = {name: _merge_column(base, members, lineup, name) for name in members.kinds}
    return AttributeTable(columns, members.prioritizers)


def _merge_column(base: Contents, members: Overlay, lineup: MergeOrder, name: str) -> Column:
    kind, count = members.kinds[name], members.ids.count
    old = members.columns.get(name)
    changed = {p: v for p, v in members.changed.get(name, {}).items() if p not in members.removed}
    if old is not None and old.kind == kind and lineup.origin is None and not changed:
        return old
    base.verify_checksums()
    values = [members.read(entry, name) for entry in lineup.entries]
    new = Column.from_fitted(kind, [*values, *changed.values(), None])
    # Where in `old` followed by `new` each value lies. Without `old`, all take the final None.
    start = 0 if old is None else count
    places = np.arange(count + len(values)) + (start - count)
    if old is None:
        places[:count] = len(new) - 1
    places[list(changed)] = np.arange(len(changed)) + (start + len(values))
    if lineup.origin is not None:
        places = places[lineup.origin]
    return (new if old is None else old.joined(new)).take(places)
