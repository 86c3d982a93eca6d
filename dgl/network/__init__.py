"""Network analysis: snapping, service areas, round trips and Steiner trees, and maps of them."""

from dgl.network.areas import Piece, Pieces, allocate, cost_bands
from dgl.network.output import save
from dgl.network.plotting import plot
from dgl.network.snapping import snap
from dgl.network.steiner import steiner_tree
from dgl.network.tours import RoundTrip, round_trip

__all__ = [
    "Piece",
    "Pieces",
    "RoundTrip",
    "allocate",
    "cost_bands",
    "plot",
    "round_trip",
    "save",
    "snap",
    "steiner_tree",
]
