"""A graph as a list of one-way arcs, which is what the whole-graph kernels take."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from dgl.flat._permute import counting_sort
from dgl.flat.topology import Ends
from dgl.flat.words import WORD, gather
from dgl.values import Array


class ArcList(NamedTuple):
    """Arc i leads from the position `sources[i]` to `targets[i]`."""

    sources: Array
    targets: Array
    rows: Array  # of the edge that each arc comes from

    def where(self, keep: Array) -> ArcList:
        """The arcs that a mask, or an array of indices, picks."""
        if keep.dtype == bool and keep.all():
            return self
        return ArcList(self.sources[keep], self.targets[keep], self.rows[keep])

    def by_source(self, node_count: int) -> tuple[Array, Array, Array]:
        """Compressed sparse rows: (first, heads, the index in this list of each of those arcs)."""
        first, order = counting_sort(self.sources, node_count)
        return first, gather(self.targets, order), order


def arcs_of(ends: Ends, both_ways: bool) -> ArcList:
    """An arc for each edge. With `both_ways`, also one back, unless the edge is marked one-way."""
    sources, targets, one_way = ends
    rows = np.arange(len(sources), dtype=WORD)
    if not both_ways:
        return ArcList(sources, targets, rows)
    keep = np.ones((len(rows), 2), bool)
    keep[:, 1] = sources != targets if one_way is None else (sources != targets) & ~one_way
    pairs = (sources, targets), (targets, sources), (rows, rows)
    return ArcList(*(np.stack(pair, axis=1).ravel() for pair in pairs)).where(keep.ravel())


def is_symmetric(sources: Array, targets: Array, costs: Array) -> bool:
    """Whether each arc has an opposite one at its cost."""
    there, back = np.lexsort((costs, targets, sources)), np.lexsort((costs, sources, targets))
    pairs = (sources, targets), (targets, sources), (costs, costs)
    return all(np.array_equal(ours[there], opposite[back]) for ours, opposite in pairs)
