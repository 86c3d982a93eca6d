"""The attributes of a merged chain, from those of its edges.

A column has the values of all chains' edges, chain after chain, and `first` says where each begins.
"""

from __future__ import annotations

import re
from typing import Any

import numpy as np

from dgl import kinds
from dgl.errors import CostOverflowError
from dgl.flat.columns import Column
from dgl.flat.contents import Contents
from dgl.flat.strings import Strings
from dgl.flat.words import widened
from dgl.values import Array, show, words_in

_MEASURE = re.compile(
    r"(len|leng|length|dist|distance)(m|km|ft|mi)?|(travel|drive|walk)?time|duration|cost|weight"
    r"|impedance|toll|seconds|minutes|hours|(kilo)?met(er|re)s|km|miles"
)
_NO_MEASURE = {"max", "limit", "speed", "per", "h", "kph", "mph", "id", "zone", "start", "end"}
_SEPARATOR = ";"  # between differing texts, as in OpenStreetMap


def adds_up(contents: Contents, name: str, costs: Array) -> bool:
    """Whether the column is a measure like a length: by its name, or since routes go by it."""
    column, index = contents.edges.columns[name], contents.costs.index
    if column.kind.kind not in "iuf":
        return column.kind.kind == "m"
    if index is not None and name in index.columns:
        return True
    words = words_in(name)
    if any(map(_MEASURE.fullmatch, words)) and not words & _NO_MEASURE:
        return True
    return np.array_equal(np.asarray(column.values), costs) and bool((costs != costs[:1]).any())


def added_up(name: str, values: Array, first: Array) -> Array:
    if not len(first):
        return values
    if values.dtype.kind == "m":
        return np.add.reduceat(values, first)
    with np.errstate(over="ignore", invalid="ignore"):
        sums, rounded = (
            np.add.reduceat(widened(values), first),
            np.add.reduceat(values, first, dtype=float),
        )
    is_too_large = np.abs(rounded) >= (np.inf if values.dtype.kind == "f" else 2.0**63)
    is_chain = np.diff(first, append=len(values)) > 1
    if (is_too_large & is_chain & np.logical_and.reduceat(np.isfinite(values), first)).any():
        raise CostOverflowError(f"the sum of {show(name)} along a chain does not fit in 64 bits")
    return sums


def merged(name: str, column: Column, first: Array, is_summed: bool) -> Column:
    """A sum is missing if a part is. Otherwise differing texts are joined, and the rest missing."""
    if not len(first):
        return column
    values, gaps = column.values, column.gaps()
    if is_summed:
        sums = added_up(name, np.asarray(values), first)
        return Column.of(sums.dtype, sums, np.logical_or.reduceat(gaps, first))
    if isinstance(values, Strings):
        keys = values.numbered({})[:, None]
    else:
        keys = np.ascontiguousarray(values).view(np.uint8).reshape(len(values), -1)
    changes = np.r_[False, (keys[1:] != keys[:-1]).any(axis=1) | (gaps[1:] != gaps[:-1])]
    changes[first] = False
    differing = np.flatnonzero(np.logical_or.reduceat(changes, first))
    mixed: list[str | None] = [None] * len(differing)
    if column.kind == kinds.TEXT:
        changed = np.flatnonzero(changes)
        parts = np.searchsorted(changed, np.append(first, len(gaps)))
        runs = ([first[i], *changed[parts[i] : parts[i + 1]]] for i in list(differing))
        mixed = [_joined(column, run) for run in runs]
    chosen = first.copy()
    chosen[differing] = len(column) + np.arange(len(differing))
    return column.joined(Column.from_fitted(column.kind, mixed)).take(chosen)


def _joined(column: Column, rows: list[Any]) -> str:
    return _SEPARATOR.join(dict.fromkeys(filter(None, map(column.get, rows))))
