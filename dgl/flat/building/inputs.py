"""Users' arrays and sequences, checked and turned into ours.

NumPy's own conversion of a list rounds large integers and turns mixed ids into strings, without a
warning. So the types in a list are checked before it is converted.
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from contextlib import suppress
from typing import Any

import numpy as np

from dgl import values as scalars
from dgl.errors import CostError, InputError
from dgl.flat.columns import Column
from dgl.flat.strings import as_objects
from dgl.flat.words import beyond_floats, signed_integers
from dgl.values import Array, ItemNamer, check_count, each, show


def is_scalar(values: object) -> bool:
    return not isinstance(values, Iterable) or isinstance(values, str | bytes | np.generic)


def as_sequence(
    values: Any, what: str, count: int | None = None, flat: bool = True
) -> Array | list[Any]:
    """A typed array if `values` is one, else a list.

    `what` names the argument in errors, and `count` is the length that it must have. Unless `flat`
    is false, an array must have one dimension, and its masked values become None.
    """
    if is_scalar(values) or isinstance(values, Mapping):
        raise InputError(f"{what} must be an array or a sequence, not {show(values)}")
    # Refuse too many values before any are copied. An iterator has no length to check.
    with suppress(TypeError):
        check_count(len(values) if not isinstance(values, range) else _range_length(values), what)
    if hasattr(values, "__array__") or isinstance(values, memoryview):
        values = np.asanyarray(values)
        if values.ndim == 0 or (flat and values.ndim > 1):
            raise InputError(f"{what} must have one dimension, not the shape {values.shape}")
        if values.ndim == 1 and (
            values.dtype.kind in "OUT" or (flat and _has_masked_values(values))
        ):
            values = values.tolist()
    else:
        values = list(values)
    if count is not None and len(values) != count:
        raise InputError(f"{what} has {len(values):,} values where {count:,} are needed")
    sequence: Array | list[Any] = values
    return sequence


def _range_length(values: range) -> int:
    return max((values.stop - values.start) // values.step, 0)  # `len` may overflow


def row_of(what: str) -> ItemNamer:
    """Names an item by its row in the argument `what`."""
    return lambda index: f"row {index} of {what}"


def _has_masked_values(array: Array) -> bool:
    return hasattr(array, "mask") and bool(np.ma.is_masked(array))


def as_edge_ids(values: object, count: int) -> Array:
    items = as_sequence(values, "ids", count)
    ids = signed_integers(items)
    if ids is None:
        checked = each(lambda item: scalars.as_integer(item, "an edge id"), items, row_of("ids"))
        ids = np.array(checked)
    return ids.astype(np.int64)


def as_node_ids(values: object, what: str, count: int | None = None) -> Array:
    """An array of integers, or of string objects."""
    items = as_sequence(values, what, count)
    integers = signed_integers(items)
    if integers is not None:
        return integers
    ids = each(scalars.as_node_id, items, row_of(what))
    for row, node in enumerate(ids):
        if type(node) is not type(ids[0]):
            raise InputError(f"row {row} of {what}: {mixed_ids(ids[0], node)}")
    return as_objects(ids) if isinstance(ids[0], str) else np.array(ids, np.int64)


def mixed_ids(old: object, new: object) -> str:
    """The message for a node id whose type differs from that of an earlier one."""
    return f"node ids are all integers or all strings, but {show(new)} would join {show(old)}"


def as_costs(values: object, what: str, count: int, name_of: ItemNamer) -> Array:
    """An array of signed integers or of floats, without NaN."""
    items = as_sequence(values, what, count)
    integers = signed_integers(items)
    if integers is not None:
        return integers
    if isinstance(items, list) and set(map(type, items)) == {float}:
        items = np.array(items)
    if isinstance(items, np.ndarray) and items.dtype.char in "efd":  # floats of up to 64 bits
        floats = np.asarray(items, np.float64)
        if not np.isnan(floats).any():
            return floats
    costs = each(scalars.as_cost, items, name_of)
    if all(isinstance(cost, int) for cost in costs):
        return np.array(costs, np.int64)
    return np.array(each(scalars.exact_float, costs, name_of))


def exact_floats(integers: Array) -> Array:
    """Integer costs as floats. One that this would round is refused."""
    for cost in integers[beyond_floats(integers)].tolist():
        scalars.exact_float(cost)
    return integers.astype(np.float64)


def column_costs(
    name: str, column: Column, name_of: ItemNamer, missing_is_free: bool = False
) -> Array:
    """An attribute column as costs."""
    if column.kind.kind not in "iuf":
        raise CostError(f"the column {name!r} does not hold numbers, so it cannot give costs")
    values = np.asarray(column.values)
    if column.missing is not None and column.missing.any():
        if not missing_is_free:
            raise CostError(f"{name_of(int(column.missing.argmax()))} has no value for {name!r}")
        values = np.where(column.missing, 0, values)
    return as_costs(values, name, len(column), name_of)


def as_column(what: str, name: str, values: object, count: int) -> Column:
    """A user's values as the attribute column `name`. `what` is "node" or "edge"."""
    if isinstance(values, Column) and len(values) == count:
        return values
    label = f"the {what} column {name!r}"
    items = as_sequence(values, label, count, flat=False)
    if isinstance(items, list):
        return Column.from_items(items, row_of(label))
    try:
        return Column.from_array(items)
    except InputError as error:
        raise InputError(f"{label}: {error}") from None
