"""Network analysis: snapping, service areas, round trips and Steiner trees, and maps of them."""

from dgl.network.areas import Piece, Pieces, allocate, cost_bands
from dgl.network.chains import simplify
from dgl.network.steiner import steiner_tree
from dgl.network.tours import RoundTrip, round_trip
from dgl.results.frames import to_geopandas
from dgl.results.output import save
from dgl.results.plotting import plot
from dgl.spatial.snapping import snap

__all__ = [
    "Piece",
    "Pieces",
    "RoundTrip",
    "allocate",
    "cost_bands",
    "plot",
    "round_trip",
    "save",
    "simplify",
    "snap",
    "steiner_tree",
    "to_geopandas",
]
