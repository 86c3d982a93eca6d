"""The order in which the route index eliminates nodes. It depends on the structure alone.

Nodes with at most two neighbours go first, in rounds. The rest is ordered by nested dissection
(George, "Nested dissection of a regular finite element mesh", 1973): a small set of nodes that cuts
the graph in two goes last, and each half is ordered likewise. METIS finds those separators.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from dgl.flat._permute import counting_sort, owners
from dgl.flat.index._elimination import independent_low_nodes, without_nodes
from dgl.flat.words import WORD, gather
from dgl.values import Array

_SEED = 1
_LEAST_ROUND_SHARE = 0.01  # of the nodes that are left; a round that finds fewer is the last
# METIS cannot be interrupted, and does not give up. So it orders pieces with at most this many
# neighbours in their lists, and is asked only to halve larger ones.
_LARGEST_PIECE = 600_000
_ELIMINATED, _REMOVED = 1, 2


class _Piece(NamedTuple):
    """An undirected graph without loops or parallel edges, on some nodes of the whole."""

    nodes: Array
    first: Array
    neighbors: Array

    def without(self, goes: Array, how: int) -> _Piece:
        flags = goes.astype(np.uint8) * np.uint8(how)
        return _Piece(self.nodes[flags == 0], *without_nodes(self.first, self.neighbors, flags))


def elimination_order(
    node_count: int, tails: Array, heads: Array, most_arcs: int, report: Callable[[int], object]
) -> Array | None:
    """The nodes, first to go first. None if the separators alone would need over `most_arcs`.

    `report` is told how many nodes have their place.
    """
    first, places = counting_sort(np.concatenate([tails, heads]), node_count)
    piece = _Piece(
        np.arange(node_count, dtype=WORD), first, gather(np.concatenate([heads, tails]), places)
    )
    piece = piece.without(np.zeros(node_count, bool), _REMOVED)
    del first, places
    early = [piece.nodes[:0]]
    while len(piece.nodes):
        goes = independent_low_nodes(piece.first, piece.neighbors).view(bool)
        early.append(piece.nodes[goes])
        piece = piece.without(goes, _ELIMINATED)
        if len(early[-1]) < _LEAST_ROUND_SHARE * len(goes):
            break
    late: list[Array] = []  # last to go first
    pieces, done = [piece], node_count - len(piece.nodes)
    while pieces:
        report(done)
        piece = pieces.pop()
        halves = _halves(piece) if len(piece.neighbors) > _LARGEST_PIECE else None
        if halves is None:
            late.append(_dissected(piece))
        else:
            side, is_separator = halves
            late.append(piece.nodes[is_separator])
            most_arcs -= len(late[-1]) ** 2 // 2  # as a rule, they are all joined in the end
            if most_arcs < 0:
                return None
            pieces += [piece.without(is_separator | (side == each), _REMOVED) for each in (0, 1)]
        done += len(late[-1])
    return np.concatenate(early + late[::-1])


def _metis_arguments(piece: _Piece) -> dict[str, Any]:
    import pymetis

    index_type = pymetis.zero_copy_dtype()
    adjacency = pymetis.CSRAdjacency(
        piece.first.astype(index_type), piece.neighbors.astype(index_type)
    )
    return {"adjacency": adjacency, "options": pymetis.Options(seed=_SEED)}


def _dissected(piece: _Piece) -> Array:
    if not len(piece.neighbors):
        return piece.nodes
    import pymetis

    order, _ = pymetis.nested_dissection(**_metis_arguments(piece))
    return gather(piece.nodes, np.asarray(order, WORD))


def _halves(piece: _Piece) -> tuple[Array, Array] | None:
    """Each node's side, and whether it is one of the fewer that have a neighbour on the other."""
    import pymetis

    side = np.asarray(pymetis.part_graph(2, recursive=True, **_metis_arguments(piece))[1], np.uint8)
    if side.min() == side.max():
        return None
    tails = owners(piece.first, len(piece.neighbors))
    is_boundary = np.zeros(len(side), bool)
    is_boundary[tails[gather(side, tails) != gather(side, piece.neighbors)]] = True
    return side, min((is_boundary & (side == each) for each in (0, 1)), key=np.count_nonzero)
