"""Random graphs that lie somewhere, and their lines as shapely has them."""

import math

import pyproj
import shapely
from hypothesis import strategies as st

import dgl

from route_model import networks

POINT = st.tuples(st.integers(-9, 9), st.integers(-9, 9))


@st.composite
def drawn_networks(draw, stop_count=3):
    """A graph with turns, its stops, and each edge's line from its source. Costs are lengths."""
    graph, stops, _ = draw(networks(stop_count=stop_count))
    nodes = graph.node_ids.tolist()
    points = dict(zip(nodes, draw(st.lists(POINT, min_size=len(nodes), unique=True)), strict=False))
    opposites = {stop.opposite: stop.edge_id for stop in stops if isinstance(stop, dgl.Place)}
    is_paired = {*opposites, *opposites.values()} if set(opposites) - {None} else set()
    lines, stored = {}, []
    for edge in graph.edges():
        bends = [] if edge.id in is_paired else draw(st.lists(POINT, max_size=3))
        line = shapely.LineString([points[edge.source], *bends, points[edge.target]])
        is_reversed = edge.source != edge.target and draw(st.booleans())
        stored.append((line.reverse() if is_reversed else line).wkb if bends else None)
        lines[edge.id] = line
    costs = [math.inf if edge.cost == math.inf else lines[edge.id].length for edge in graph.edges()]
    graph = graph.with_costs(costs).with_turns(t for t in graph.turns() if t.cost == math.inf)
    graph.node_attrs.update(x=[points[n][0] for n in nodes], y=[points[n][1] for n in nodes])
    if any(stored):
        graph.edge_attrs["geometry"] = stored
    graph.metadata = {"crs": "EPSG:3067"}
    return graph, stops, lines


def street(version=2, **options):
    """1,000 m from node 1 eastward to node 2, as two edges; then 1,000 m north to 3, both ways."""
    return dgl.FlatGraph.from_arrays(
        [1, 2, 2, 3],
        [2, 1, 3, 2],
        1000,
        version,
        directed=True,
        node_attrs={"x": [0.0, 1000, 1000], "y": [0.0, 0, 1000]},
        **options,
    )


def in_utm():
    """`street`, near Hamburg in EPSG:25832."""
    graph = street(edge_attrs={"name": ["Quay", "Quay", "Hill", "Hill"]})
    graph.node_attrs["x"] += 565_000
    graph.node_attrs["y"] += 5_933_000
    graph.metadata = {"crs": "EPSG:25832"}
    return graph


def as_lonlat(east, north):
    """The point that lies so many metres from node 1 of `in_utm`."""
    transformer = pyproj.Transformer.from_crs(25832, 4326, always_xy=True)
    return transformer.transform(565_000 + east, 5_933_000 + north)
