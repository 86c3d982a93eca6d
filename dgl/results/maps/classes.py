"""A value for each edge or point, as a layer for each of a few classes of values."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from dgl.flat.words import distinct
from dgl.results.maps.layers import BEYOND, NOT_REACHED, RED, Color, Dots, Layer, Strokes, ramp
from dgl.spatial.geometry import Lines
from dgl.spatial.units import spelt_amount
from dgl.values import Array

_CLASS_COUNT = 6
_MAX_OWN_CLASSES = 9  # so many different values each get a class, as stream orders do
_ROUNDS = 40
_ZERO_SHARE = 0.25  # more zeros than this are the background, against which the rest stands out


class ValueClass(NamedTuple):
    """Values that are drawn alike."""

    members: Array  # indices
    label: str
    color: Color
    rank: float  # from 0 for the lowest to 1 for the highest; -1 for the background


def edge_value_layers(lines: Lines, values: Array, unit: str | None) -> list[Layer]:
    """Higher values are darker and wider."""
    return [
        Strokes(
            lines.take(members),
            label,
            color,
            0.5 + 1.2 * rank,
            2.6 * rank * abs(rank),
            rank,
            rank >= 0,
        )
        for members, label, color, rank in _classes(values, unit)
    ]


def point_value_layers(points: Array, values: Array, unit: str | None) -> list[Layer]:
    classes = list(_classes(values, unit))
    count = sum(len(each.members) for each in classes)
    return [
        Dots(points[members], label, color, count, rank, rank >= 0)
        for members, label, color, rank in classes
    ]


def _classes(values: Array, unit: str | None) -> Iterator[ValueClass]:
    """Of bools, only the true ones are drawn. NaN is not drawn, and inf is "not reached"."""
    if values.dtype == bool:
        yield ValueClass(np.flatnonzero(values), "chosen", RED, 1)
        return
    is_classed = np.isfinite(values)
    if np.count_nonzero(values == 0) > _ZERO_SHARE * len(values) and not (values < 0).any():
        yield ValueClass(np.flatnonzero(values == 0), spelt_amount(0, unit), BEYOND, -1)
        is_classed &= values != 0
    finite = np.flatnonzero(is_classed)
    different = distinct(values[finite])
    is_each_own = len(different) <= _MAX_OWN_CLASSES
    tops = different if is_each_own else _natural_breaks(np.sort(values[finite]).astype(float))
    numbers, colors = np.searchsorted(tops, values[finite]), ramp(len(tops))[::-1]
    for number, top in enumerate(tops.tolist()):
        label = ("" if is_each_own else "up to ") + spelt_amount(top, unit)
        rank = number / (len(tops) - 1) if len(tops) > 1 else 0.5
        yield ValueClass(finite[numbers == number], label, colors[number], rank)
    if (values == np.inf).any():
        yield ValueClass(np.flatnonzero(values == np.inf), "not reached", NOT_REACHED, -1)


def _natural_breaks(ascending: Array) -> Array:
    """The top of each class, by k-means in one dimension, rounded to two digits where it can be."""
    sums = np.r_[0, ascending.cumsum()]
    breaks = np.linspace(ascending[0], ascending[-1], _CLASS_COUNT + 1)[1:-1]
    for _ in range(_ROUNDS):
        cuts = distinct(np.r_[0, np.searchsorted(ascending, breaks, "right"), len(ascending)])
        while len(cuts) <= _CLASS_COUNT:  # outliers have left a class empty, so halve the largest
            largest = np.diff(cuts).argmax()
            cuts = np.insert(cuts, largest + 1, (cuts[largest] + cuts[largest + 1]) // 2)
        means = np.diff(sums[cuts]) / np.diff(cuts)
        breaks = (means[1:] + means[:-1]) / 2
    rounded = np.array([float(f"{each:.2g}") for each in breaks])
    is_sound = (np.diff(np.r_[ascending[0], rounded, ascending[-1]]) > 0).all()
    return distinct(np.r_[rounded if is_sound else breaks, ascending[-1]].clip(max=ascending[-1]))
