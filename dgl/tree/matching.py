"""Finding a TREE's items that have given values: the base's in arrays, the edited one by one."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Mapping, Sequence
from functools import partial
from itertools import chain, takewhile
from typing import Any

import numpy as np

from dgl import kinds
from dgl.flat.contents import Contents
from dgl.flat.matching import Condition, column_condition, cost_condition, is_match, matching_rows
from dgl.flat.words import WORD
from dgl.tree.overlay import Handle, Overlay


def matching_handles(
    base: Contents, overlay: Overlay, where: Mapping[str, Any]
) -> Sequence[Handle]:
    """In id order. It merges nothing."""
    keys, conditions = {}, []
    for name, value in where.items():
        keys[name] = None if value is None else _key(overlay, name, value)
        if value is not None and keys[name] is None:
            return []
        conditions.append(_base_condition(base, overlay, name, value, keys[name]))
    rows = matching_rows(conditions, overlay.ids.count)
    stale: list[Collection[int]] = [overlay.removed]
    stale += [overlay.changed[name] for name in where if name in overlay.changed]
    if len(rows) < sum(map(len, stale)):
        rows = rows[[not any(row in each for each in stale) for row in rows.tolist()]]
    elif any(stale):
        rows = rows[~np.isin(rows, np.fromiter(chain(*stale), WORD))]
    edited = _edited_items(overlay, keys)
    for name, key in keys.items():
        read = overlay.read_cost if _is_cost(overlay, name) else partial(overlay.read, name=name)
        edited = [handle for handle in edited if is_match(read(handle), key)]
    if not edited:
        return rows.data
    return sorted([*rows.tolist(), *edited], key=lambda handle: overlay.mark(handle, None))


def _is_cost(overlay: Overlay, name: str) -> bool:
    return overlay.is_cost(name) and name not in overlay.kinds


def _key(overlay: Overlay, name: str, value: Any) -> Any:
    """The value as an edited item would have it, or None if none can."""
    if _is_cost(overlay, name):
        whole = kinds.sought(value, kinds.INTEGER)
        return kinds.sought(value, kinds.FLOAT) if whole is None else whole
    return kinds.sought(value, overlay.kinds[name]) if name in overlay.kinds else None


def _base_condition(base: Contents, overlay: Overlay, name: str, value: Any, key: Any) -> Condition:
    is_prioritized = name in overlay.prioritizers
    if _is_cost(overlay, name):
        return cost_condition(base, key, is_prioritized)
    column = overlay.columns.get(name)
    if column is not None and column.kind != overlay.kinds[name] and key is not None:
        value = np.array(key)  # the column has been widened, so the value must not be rounded
    return column_condition(column, value, is_prioritized and not overlay.is_cost(name))


def _edited_items(overlay: Overlay, keys: dict[str, Any]) -> Iterable[Handle]:
    """The items that may match though the base's arrays cannot tell: added ones, and changed."""
    prioritized = [
        name
        for name in keys
        if name in overlay.prioritizers and overlay.is_cost(name) == _is_cost(overlay, name)
    ]
    found: Iterable[Handle] = overlay.added.values()
    unordered = list(keys)
    if prioritized:  # its order has the added items, and those whose value in it has changed
        unordered.remove(prioritized[0])
        first = kinds.sort_key(keys[prioritized[0]])
        marks = overlay.order(prioritized[0]).added.irange(first)
        found = [mark[-1] for mark in takewhile(lambda mark: mark[:2] == first, marks)]
    changed = set().union(*(overlay.changed.get(name, ()) for name in unordered))
    return {*found, *(changed - overlay.removed)} if changed else found
