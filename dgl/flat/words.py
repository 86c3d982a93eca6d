"""Small helpers for columns of words."""

from __future__ import annotations

import numpy as np

from dgl.errors import damaged
from dgl.values import Array

WORD = np.dtype(np.uint32)


def narrowed(values: Array) -> Array:
    """The numbers in one word each if that changes none of them, else in two."""
    if values.dtype.kind == "f":
        with np.errstate(over="ignore"):
            short = values.astype(np.float32)
        return short if np.array_equal(short, values) else values.astype(np.float64, copy=False)
    fits = not len(values) or (values.min() >= -(2**31) and values.max() < 2**31)
    return values.astype(np.int32 if fits else np.int64, copy=False)


def widened(values: Array) -> Array:
    """The numbers in 64 bits, where arithmetic on them is safest."""
    return values.astype(np.float64 if values.dtype.kind == "f" else np.int64, copy=False)


def read_only(values: Array) -> Array:
    view = values.view()
    view.flags.writeable = False
    return view


def gather(values: Array, places: Array) -> Array:
    """`values[places]`, for places that come from a file."""
    try:
        return values.take(places, axis=0)
    except IndexError:
        raise damaged("a position is out of range") from None


def inverse(order: Array) -> Array:
    """The inverse of a permutation. Anything else is damage."""
    count = len(order)
    result = np.full(count, count, WORD)
    if count and order.max() < count:
        result[order] = np.arange(count, dtype=WORD)
    if count and result.max() == count:
        raise damaged("an order does not list each item once")
    return result


def check_offsets(offsets: Array, end: int, what: str) -> None:
    if offsets[0] != 0 or offsets[-1] != end or (offsets[1:] < offsets[:-1]).any():
        raise damaged(f"the offsets of {what} are out of order")


def spread(starts: Array, lengths: Array) -> Array:
    """The ranges that begin at `starts` and have these `lengths`, laid end to end."""
    lengths = lengths.astype(np.int64, copy=False)
    shifts = starts.astype(np.int64, copy=False) - (np.cumsum(lengths) - lengths)
    result: Array = np.repeat(shifts, lengths)
    result += np.arange(len(result))
    return result


def beyond_floats(values: Array) -> list[int]:
    """Where an array holds integers so large that a float may round them."""
    if values.dtype.kind not in "iu" or values.dtype.itemsize < 8:
        return []
    places: list[int] = np.flatnonzero((values > 2**53) | (values < -(2**53))).tolist()
    return places
