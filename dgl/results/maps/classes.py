"""A value for each edge or point, as a layer for each of a few classes of values."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from dgl.flat.words import distinct
from dgl.results.maps.layers import BEYOND, NOT_REACHED, RED, Color, Dots, Strokes, ramp
from dgl.spatial.geometry import Lines
from dgl.spatial.units import spelt_amount
from dgl.values import Array

_CLASS_COUNT = 6
_MAX_OWN_CLASSES = 9  # so many different values each get a class, as stream orders do
_FEW_VALUES = 100  # a map of so few shows even those that are not reached
_ROUNDS = 40
# With more zeros than the first share, they are a pale background. With more than the second, the
# map is zoomed to the other values.
_ZERO_SHARE, _EMPTY_SHARE = 0.1, 0.75


class Scale(NamedTuple):
    """How values are to be classed and named."""

    unit: str | None = None
    breaks: Array | None = None  # the tops of the classes; by default they fit the values
    name: str = "chosen"  # for true bools


class ValueClass(NamedTuple):
    """Values that are drawn alike."""

    members: Array  # indices
    label: str
    color: Color
    rank: float  # from 0 for the lowest to 1 for the highest; -1 for the background
    is_focus: bool = True


def edge_value_layers(lines: Lines, values: Array, scale: Scale) -> list[Strokes]:
    """Higher values are darker and wider."""
    return [
        Strokes(
            lines.take(members),
            label,
            color,
            0.5 + 1.2 * rank,
            2.6 * rank * abs(rank),
            rank,
            is_focus,
        )
        for members, label, color, rank, is_focus in _classes(values, scale)
    ]


def point_value_layers(points: Array, values: Array, scale: Scale) -> list[Dots]:
    classes = list(_classes(values, scale))
    count = sum(len(each.members) for each in classes)
    return [
        Dots(points[members], label, color, count, rank, is_focus)
        for members, label, color, rank, is_focus in classes
    ]


def _classes(values: Array, scale: Scale) -> Iterator[ValueClass]:
    """Of bools, only the true ones are drawn. NaN is not drawn, and inf is "not reached"."""
    if values.dtype == bool:
        yield ValueClass(np.flatnonzero(values), scale.name, RED, 1)
        return
    classed = np.flatnonzero(np.isfinite(values))
    tops, prefix = distinct(values[classed]), ""
    if scale.breaks is not None:
        tops, prefix = scale.breaks, "up to "
    elif len(tops) > _MAX_OWN_CLASSES:
        if tops[0] == 0 and (zeros := np.flatnonzero(values == 0)).size > _ZERO_SHARE * len(values):
            is_focus = len(zeros) < _EMPTY_SHARE * len(values)
            yield ValueClass(zeros, spelt_amount(0, scale.unit), BEYOND, -1, is_focus)
            classed = classed[values[classed] != 0]
        tops, prefix = _natural_breaks(np.sort(values[classed]).astype(float)), "up to "
    numbers, colors = np.searchsorted(tops, values[classed]), ramp(len(tops))[::-1]
    for number, top in enumerate(tops.tolist()):
        rank = number / (len(tops) - 1) if len(tops) > 1 else 0.5
        label = prefix + spelt_amount(top, scale.unit)
        yield ValueClass(classed[numbers == number], label, colors[number], rank)
    if (numbers == len(tops)).any():
        yield ValueClass(classed[numbers == len(tops)], "more", RED, 1)
    if (values == np.inf).any():
        is_few = len(values) <= _FEW_VALUES
        yield ValueClass(np.flatnonzero(values == np.inf), "not reached", NOT_REACHED, -1, is_few)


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
