"""A packed R-tree over a graph's edges.

Its entries are in the order of a Hilbert curve. Each box covers a run of entries, or of the boxes
of the level below, so the tree needs no pointers.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from dgl.flat.spatial import _packing
from dgl.flat.spatial.shapes import Shapes
from dgl.flat.words import gather
from dgl.values import Array

FANOUT = 8  # as in _shapes.pxd


class RTree(NamedTuple):
    """docs/file-format.md describes each array."""

    entries: Array  # three words each, as `Entry` in _shapes.pxd
    boxes: Array  # four floats each, from the lowest level to the root
    next_twin: Array  # by row
    # For each entry, the fractions of its edge at which it begins and ends. None if all are whole.
    spans: Array | None
    mean_length: float  # of the entries' edges

    @classmethod
    def build(cls, shapes: Shapes, like: RTree | None = None) -> RTree:
        """O(m log m). With `like`, the entries are put in that tree's order, if it has the same."""
        sources, targets, _ = shapes.topology.ends()
        next_twin, entries = _packing.twins_and_entries(shapes.reader, sources, targets)
        boxes, lengths = _packing.measure_entries(shapes.reader, entries)
        begins_edge = np.diff(entries[:, 0].astype(np.int64), prepend=-1) != 0
        spans = None if begins_edge.all() else _spans(lengths, begins_edge)
        located = np.flatnonzero(boxes[:, 0] < np.inf)
        order = None if like is None else np.searchsorted(_keys(entries), _keys(like.entries))
        if order is None or not np.array_equal(np.sort(order), located):
            order = located[hilbert_order(boxes[located, :2] / 2 + boxes[located, 2:] / 2)]
        boxes = boxes.take(order, axis=0)
        lows, highs = _levels(np.minimum, boxes[:, :2]), _levels(np.maximum, boxes[:, 2:])
        return cls(
            entries.take(order, axis=0),
            np.hstack([lows, highs]),
            next_twin,
            None if spans is None else spans[order],
            float(lengths.sum()) / max(int(np.count_nonzero(begins_edge[located])), 1),
        )

    def box_states(self, edge_states: Array) -> Array:
        """For each box, the flags that any edge in it has."""
        shared = _packing.twin_states(self.next_twin, edge_states)
        return _levels(np.bitwise_or, gather(shared, np.ascontiguousarray(self.entries[:, 0])))


def box_count(entry_count: int) -> int:
    count, size = 0, entry_count
    while size > 1 or (size and not count):
        size = -(-size // FANOUT)
        count += size
    return count


def hilbert_order(points: Array) -> Array:
    """The order of the points along a curve that keeps neighbours close together."""
    if not len(points):
        return np.zeros(0, np.intp)
    halves = points / 2  # whose differences cannot overflow
    halves -= [halves[:, 0].min(), halves[:, 1].min()]
    cells = (halves / max(halves.max(), 1e-300) * (2**32 - 1)).astype(np.uint32, order="C")
    return np.argsort(_packing.hilbert_keys(cells), kind="stable")


def _keys(entries: Array) -> Array:
    """They ascend by row, and then along the edge."""
    keys: Array = entries[:, 0].astype(np.uint64) << np.uint64(32) | entries[:, 1]
    return keys


def _levels(combine: np.ufunc, by_entry: Array) -> Array:
    """By box: the values of its entries, combined."""
    levels, values = [by_entry[:0]], by_entry
    while len(values) > 1 or (len(values) and len(levels) == 1):
        values = combine.reduceat(values, np.arange(0, len(values), FANOUT))
        levels.append(values)
    return np.concatenate(levels)


def _spans(lengths: Array, begins_edge: Array) -> Array:
    """From the lengths of the entries, where those of each edge follow one another."""
    spans = np.tile([0.0, 1.0], (len(lengths), 1))
    firsts = np.flatnonzero(begins_edge)
    counts = np.diff(firsts, append=len(lengths))
    for count in np.unique(counts[counts > 1]).tolist():
        runs = firsts[counts == count, None] + np.arange(count)
        passed = np.cumsum(lengths[runs], axis=1)
        with np.errstate(invalid="ignore"):
            cuts = np.nan_to_num(passed[:, :-1] / passed[:, -1:])
        spans[runs[:, :-1], 1] = spans[runs[:, 1:], 0] = cuts
    return spans
