"""The part of the route index that a matrix to some targets has to sweep."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from dgl.errors import damaged
from dgl.flat.hierarchy import Hierarchy
from dgl.flat.words import WORD, concatenated_ranges, gather
from dgl.values import Array


class RestrictedGraph(NamedTuple):
    """A checked copy of the down arcs that lead to the targets. Its nodes count from 1."""

    number_of_rank: Array  # 0 for a rank that is not in it
    number_of_seed: Array  # for each seed of the targets
    first: Array
    node: Array
    costs: Array


def restrict(hierarchy: Hierarchy, ranks: Array, seed_ranks: Array) -> RestrictedGraph:
    """`ranks` are all those from which a route can descend to a seed."""
    count, ranks = len(hierarchy.rank), np.sort(ranks)
    is_swept = ranks < count - hierarchy.core_count - hierarchy.transit_count
    number_of_rank = np.zeros(count, WORD)
    number_of_rank[ranks] = np.arange(1, len(ranks) + 1)
    down_first = hierarchy.first[count:]
    starts = down_first[ranks]
    lengths = np.where(is_swept, down_first[1:][ranks] - starts, 0)
    if lengths.sum() > len(hierarchy.node):
        raise damaged("the offsets of the route index are out of order")
    arcs = concatenated_ranges(starts, lengths).astype(WORD)
    with np.errstate(invalid="ignore"):
        costs = gather(hierarchy.cost, arcs).astype(np.float64)
    return RestrictedGraph(
        number_of_rank,
        gather(number_of_rank, seed_ranks),
        np.concatenate([[0, 0], np.cumsum(lengths)]).astype(WORD),
        gather(number_of_rank, gather(hierarchy.node, arcs)),
        costs,
    )
