"""Merging a TREE's edits into its base.

The edits are sorted in Python, in O(k log k). All that scales with the base is done on arrays.
"""

from __future__ import annotations

from dataclasses import replace
from operator import attrgetter
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from dgl.flat.columns import Column
from dgl.flat.contents import AttributeTable, Contents
from dgl.flat.ids import Ids
from dgl.flat.topology import Ends
from dgl.flat.turns.records import with_surviving_turns
from dgl.flat.words import WORD, gather
from dgl.tree.overlay import Handle, Overlay
from dgl.values import Array


class MergeOrder(NamedTuple):
    """A TREE's nodes, or its edges, in id order, and where each comes from."""

    ids: Ids
    entries: list[Any]  # the added items, in id order; for edges, each is an EdgeEntry
    # For each item, its index among the base's items followed by `entries`. None if no item was
    # added or removed.
    origin: Array | None
    base_count: int

    def handle_at(self, rank: int) -> Handle:
        """The TREE's handle for the item that has this position or row once it is flattened."""
        origin: int = rank if self.origin is None else self.origin.item(rank)
        return origin if origin < self.base_count else self.entries[origin - self.base_count]


class Structure(NamedTuple):
    """A TREE's topology and costs as arrays, and the order of its items in them."""

    contents: Contents  # its attributes and metadata are not up to date
    nodes: MergeOrder
    edges: MergeOrder


def merge_structure(
    base: Contents, nodes: Overlay, edges: Overlay, float_costs: bool, turnless_ids: set[int]
) -> Structure:
    """The base with the added and removed nodes and edges. It is shared if there are none."""
    node_order, edge_order = _merge_order(nodes), _merge_order(edges)
    if node_order.origin is None and edge_order.origin is None:
        return Structure(base, node_order, edge_order)
    base.verify_checksums()
    topology, entries = base.topology, edge_order.entries
    old = topology.ends()
    sources, targets = old.sources, old.targets
    if node_order.origin is not None:
        new_position = np.zeros(nodes.ids.count + len(node_order.entries), WORD)
        new_position[node_order.origin] = np.arange(len(node_order.origin), dtype=WORD)
        sources, targets = gather(new_position, sources), gather(new_position, targets)

    def merged(old_values: Array, new_values: ArrayLike, dtype: DTypeLike) -> Array:
        """One value for each edge, by new row, from those of the base's and the added edges."""
        # Float costs are cast to integers only if all those edges are removed, so none is kept.
        with np.errstate(invalid="ignore"):
            both = np.concatenate([old_values, new_values], dtype=dtype, casting="unsafe")
        return both if edge_order.origin is None else gather(both, edge_order.origin)

    one_way = None
    if topology.allows_two_way:
        old_flags = np.zeros(len(sources), bool) if old.one_way is None else old.one_way
        one_way = merged(old_flags, [entry.directed for entry in entries], bool)
    ends = Ends(
        merged(sources, node_order.ids.ranks([entry.source for entry in entries]), WORD),
        merged(targets, node_order.ids.ranks([entry.target for entry in entries]), WORD),
        one_way,
    )
    dtype = np.float64 if float_costs else np.int64
    added_costs = np.array([entry.cost for entry in entries], dtype)
    costs = merged(base.costs.by_row(topology), added_costs, dtype)
    contents = Contents.build(topology.version, node_order.ids, edge_order.ids, ends, costs)
    turned = with_surviving_turns(topology, contents.topology, turnless_ids)
    contents = replace(contents, topology=turned)
    return Structure(contents, node_order, edge_order)


def _merge_order(overlay: Overlay) -> MergeOrder:
    if not overlay.added and not overlay.removed:
        return MergeOrder(overlay.ids, [], None, overlay.ids.count)
    entries = sorted(overlay.added.values(), key=attrgetter("id"))
    new_ids, count = [entry.id for entry in entries], overlay.ids.count
    kept = np.delete(np.arange(count, dtype=WORD), np.array(list(overlay.removed), np.intp))
    insert_at = np.searchsorted(kept, overlay.ids.ranks(new_ids, "right").astype(WORD))
    origin = np.insert(kept, insert_at, np.arange(count, count + len(entries)))
    return MergeOrder(overlay.ids.merged(new_ids, origin), entries, origin, count)


def merge_attributes(base: Contents, overlay: Overlay, order: MergeOrder) -> AttributeTable:
    columns = {name: _merge_column(base, overlay, order, name) for name in overlay.kinds}
    return AttributeTable(columns, overlay.prioritizers)


def _merge_column(base: Contents, overlay: Overlay, order: MergeOrder, name: str) -> Column:
    """One column with its edits, in the merged order. An untouched column is shared."""
    kind, count = overlay.kinds[name], overlay.ids.count
    old = overlay.columns.get(name)
    changed = {
        handle: value
        for handle, value in overlay.changed.get(name, {}).items()
        if handle not in overlay.removed
    }
    if old is not None and old.kind == kind and order.origin is None and not changed:
        return old
    base.verify_checksums()
    added = [overlay.read(entry, name) for entry in order.entries]
    new = Column.from_fitted(kind, [*added, *changed.values(), None])
    # Where in `old` followed by `new` each value lies. Without `old`, all take the final None.
    start = 0 if old is None else count
    indices = np.arange(count + len(added)) + (start - count)
    if old is None:
        indices[:count] = len(new) - 1
    indices[list(changed)] = np.arange(len(changed)) + (start + len(added))
    if order.origin is not None:
        indices = indices[order.origin]
    return (new if old is None else old.joined(new)).take(indices)
