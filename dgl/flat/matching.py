"""Finding the items that have given values: in a prioritizer's order, or by a scan of arrays."""

from __future__ import annotations

from bisect import bisect_left, bisect_right
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from dgl import kinds
from dgl.errors import damaged
from dgl.flat.columns import Column
from dgl.flat.contents import Contents
from dgl.flat.strings import Strings
from dgl.flat.words import WORD, check_offsets, gather
from dgl.values import Array

_NO_ROWS = np.zeros(0, WORD)


class Condition(NamedTuple):
    """One value that is sought. Rows, or for nodes positions, are always ascending."""

    # The rows that have the value: of all, or of those that are given. None stands for all.
    scan: Callable[[Array | None], Array | None]
    look_up: Callable[[], Array] | None = None  # the same of all rows, in O(log n)


def matching_rows(conditions: Sequence[Condition], count: int) -> Array:
    """The rows that meet all conditions. Only those of the best prioritizer are scanned."""
    found = [(each.look_up(), each) for each in conditions if each.look_up is not None]
    rows, used = min(found, key=lambda pair: len(pair[0])) if found else (None, None)
    if rows is not None and len(rows) and rows.max() >= count:
        raise damaged("a prioritizer's order is out of range")
    for condition in conditions:
        if condition is not used:
            rows = condition.scan(rows)
    return np.arange(count, dtype=WORD) if rows is None else rows.astype(WORD)


def column_condition(column: Column | None, value: Any, is_prioritized: bool) -> Condition:
    """None for the value means missing, as all values are where there is no column."""
    key = None if column is None or value is None else kinds.sought(value, column.kind)
    if value is not None and key is None:
        return _NEVER
    if column is None:
        return Condition(lambda rows: rows)
    if not is_prioritized or not kinds.is_orderable(column.kind):
        return Condition(partial(_scan, column, key))
    return Condition(partial(_scan, column, key), lambda: _look_up(column.order(), column.get, key))


def cost_condition(contents: Contents, value: Any, is_prioritized: bool) -> Condition:
    costs, topology = contents.costs, contents.topology
    # Users see every cost in 64 bits, however it is stored.
    cost = (
        None
        if value is None
        else kinds.sought(value, kinds.FLOAT if costs.is_float else kinds.INTEGER)
    )
    key = None if cost is None else kinds.fit(cost, costs.values.dtype)
    if key is None:
        return _NEVER

    def scan(rows: Array | None) -> Array:
        if rows is None:
            found = np.sort(topology.out_row[costs.values == key])
            if len(found) and found[-1] >= len(costs.values):
                raise damaged("an edge's position is out of range")
            return found
        slots = gather(topology.row_slot, rows.astype(WORD))
        return rows.compress(gather(costs.values, slots) == key)

    def look_up() -> Array:
        return _look_up(costs.order(topology), partial(costs.at, topology), cost)

    return Condition(scan, look_up if is_prioritized else None)


_NEVER = Condition(lambda rows: _NO_ROWS, lambda: _NO_ROWS)


def _look_up(order: Array, read: Callable[[int], Any], key: Any) -> Array:
    def sort_key(row: int) -> tuple[int, Any]:
        if row >= len(order):
            raise damaged("a prioritizer's order is out of range")
        return kinds.sort_key(read(row))

    sought = kinds.sort_key(key)
    start = bisect_left(order.data, sought, key=sort_key)
    return order[start : bisect_right(order.data, sought, start, key=sort_key)]


def _scan(column: Column, key: Any, rows: Array | None) -> Array:
    if rows is not None:
        return rows[_scan(column.take(rows), key, None)]
    if key is None:
        return np.flatnonzero(column.gaps())
    if isinstance(column.values, Strings):
        check_offsets(column.values.offsets, len(column.values.data), "strings")
        found = column.values.rows_equal(key.encode() if column.values.is_text else key)
    else:
        found = np.flatnonzero(_equal(column.values, np.asarray(key)))
    return found if column.missing is None else found[~column.missing[found]]


def _equal(values: Array, key: Array) -> Array:
    """For each value along the first axis, whether it equals the key. NaN equals NaN."""
    if values.dtype.names:
        by_field = [_equal(values[name], key[name]) for name in values.dtype.names]
        same: Array = np.logical_and.reduce(by_field)
        return same
    same = values == key
    if (is_nan := key != key).any():
        same |= is_nan & (values != values)
    return np.asarray(same.all(axis=tuple(range(1, same.ndim)))) if same.ndim > 1 else same


def is_match(stored: Any, key: Any) -> bool:
    """Whether one value equals what `kinds.sought` gave, by the rule of the scans."""
    if stored is None or key is None:
        return stored is key
    if isinstance(key, np.ndarray | np.void):
        return bool(_equal(np.asarray(stored)[None], np.asarray(key))[0])
    return bool(kinds.sort_key(stored) == kinds.sort_key(key))
