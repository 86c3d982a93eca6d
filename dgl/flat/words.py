"""Small functions on arrays of numbers. A *word* is 32 bits, the size of a position or a row."""

from __future__ import annotations

from typing import Any, TypeAlias

import numpy as np

from dgl.errors import damaged
from dgl.flat._permute import take
from dgl.values import INT_MAX, Array

WORD = np.dtype(np.uint32)
# A sequence of WORD. A memoryview is far quicker than an array to make and to slice.
Words: TypeAlias = Array | memoryview


def narrowed(values: Array) -> Array:
    """The numbers in one word each if that changes none of them, else in two."""
    if values.dtype.kind == "f":
        with np.errstate(over="ignore"):
            short = values.astype(np.float32)
        return short if np.array_equal(short, values) else values.astype(np.float64, copy=False)
    if values.dtype == np.int32:
        return values
    fits = not len(values) or (values.min() >= -(2**31) and values.max() < 2**31)
    return values.astype(np.int32 if fits else np.int64, copy=False)


def widened(values: Array) -> Array:
    """The numbers in 64 bits, where arithmetic on them is safest."""
    return values.astype(np.float64 if values.dtype.kind == "f" else np.int64, copy=False)


def read_only(values: Array) -> Array:
    view = values.view()
    view.flags.writeable = False
    return view


def gather(values: Array, indices: Array) -> Array:
    """`values[indices]`, for flags or numbers. The indices are checked: a file may give them."""
    out = np.empty(len(indices), values.dtype)
    bits = f"u{values.itemsize}"  # the kernel copies unsigned integers of the same size
    take(np.require(values, requirements=["C", "A"]).view(bits), indices, out.view(bits))
    return out


def check_offsets(offsets: Array, end: int, what: str) -> None:
    """Raise unless the offsets run from 0 to `end` and never decrease."""
    if offsets[0] != 0 or offsets[-1] != end or (offsets[1:] < offsets[:-1]).any():
        raise damaged(f"the offsets of {what} are out of order")


def concatenated_ranges(starts: Array, lengths: Array) -> Array:
    """The ranges that begin at `starts` and have these `lengths`, laid end to end."""
    lengths = lengths.astype(np.int64, copy=False)
    shifts = starts.astype(np.int64, copy=False) - (np.cumsum(lengths) - lengths)
    result: Array = np.repeat(shifts, lengths)
    result += np.arange(len(result))
    return result


def distinct(values: Array) -> Array:
    """Each value once, ascending. For many values, `np.unique` takes thirty times as long."""
    ascending = np.sort(values)
    is_first = np.ones(len(ascending), bool)
    is_first[1:] = ascending[1:] != ascending[:-1]
    firsts: Array = ascending[is_first]
    return firsts


def beyond_floats(values: Array) -> list[int]:
    """Where an array holds integers so large that a float may round them."""
    if values.dtype.kind not in "iu" or values.dtype.itemsize < 8:
        return []
    indices: list[int] = np.flatnonzero((values > 2**53) | (values < -(2**53))).tolist()
    return indices


def signed_integers(items: Array | list[Any]) -> Array | None:
    """The items as an array of int32 or int64, or None unless all are integers that fit."""
    if isinstance(items, list):
        try:
            return np.array(items, np.int64) if set(map(type, items)) <= {int} else None
        except OverflowError:
            return None
    if not len(items):
        return np.zeros(0, np.int64)
    if items.dtype.kind not in "iu":
        return None
    if items.dtype.kind == "u" and items.max() > INT_MAX:
        return None
    return np.asarray(items, np.int32 if items.dtype == np.int32 else np.int64)
