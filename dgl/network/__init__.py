"""Network analysis: access, service areas, round trips, outages and rivers, and maps of them."""

from dgl.network.access.closest import nearest
from dgl.network.access.opportunities import accessibility
from dgl.network.areas import Piece, Pieces, allocate, cost_bands
from dgl.network.chains import simplify
from dgl.network.contours import isochrones
from dgl.network.detours import alternatives
from dgl.network.rivers.drainage import accumulate, stream_order
from dgl.network.rivers.tracing import downstream, upstream
from dgl.network.steiner import steiner_tree
from dgl.network.supply import outage
from dgl.network.tours import RoundTrip, round_trip
from dgl.results.frames import to_geopandas
from dgl.results.maps.plotting import plot
from dgl.results.output import save
from dgl.spatial.snapping import snap

__all__ = [
    "Piece",
    "Pieces",
    "RoundTrip",
    "accessibility",
    "accumulate",
    "allocate",
    "alternatives",
    "cost_bands",
    "downstream",
    "isochrones",
    "nearest",
    "outage",
    "plot",
    "round_trip",
    "save",
    "simplify",
    "snap",
    "steiner_tree",
    "stream_order",
    "to_geopandas",
    "upstream",
]
