"""A graph store: edit a graph, flatten it, save it as one file, then map it and search at once."""

import sys as _sys

from dgl import network, objects
from dgl.algorithms.centrality.measures import betweenness, closeness
from dgl.algorithms.connectivity import articulation_points, bridges, component_graphs, components
from dgl.algorithms.derive import subgraph, to_undirected
from dgl.algorithms.flow import Flow, max_flow
from dgl.algorithms.minimum import minimum_spanning
from dgl.algorithms.ordering import topological_order
from dgl.algorithms.spanning import breadth_spanning, depth_spanning
from dgl.errors import (
    ChangedError,
    CostError,
    FormatError,
    GraphError,
    InputError,
    LossWarning,
    NotFoundError,
    StateError,
    VersionError,
)
from dgl.flat.graph import FlatGraph
from dgl.flat.turns.records import Turn
from dgl.formats.aio import load_async, save_async
from dgl.formats.chunks import Decoder, Encoder
from dgl.formats.interop.frames import from_geopandas, from_table, to_tables
from dgl.formats.interop.networkx_graphs import from_networkx, to_networkx
from dgl.formats.interop.scipy_arrays import from_scipy, to_scipy
from dgl.formats.store import load, open, save
from dgl.formats.transactions.connection import Store, connect
from dgl.former_paths import register_former_modules as _register_former_modules
from dgl.graph import Graph, GraphLike
from dgl.objects.copying import flatten
from dgl.places import Place
from dgl.records import Edge, Family, Node, Status
from dgl.routing.api import distances, shortest_distance, shortest_path
from dgl.routing.clips import ClipStep
from dgl.routing.expanded.yen import shortest_paths
from dgl.routing.index.build import build_index
from dgl.routing.matrices import distance_matrix, pair_distances
from dgl.routing.paths.path import Path, Step
from dgl.routing.search import Search
from dgl.traversers import Traverser
from dgl.tree.graph import TreeGraph

__all__ = [
    "ChangedError",
    "ClipStep",
    "CostError",
    "Decoder",
    "Edge",
    "Encoder",
    "Family",
    "FlatGraph",
    "Flow",
    "FormatError",
    "Graph",
    "GraphError",
    "GraphLike",
    "InputError",
    "LossWarning",
    "Node",
    "NotFoundError",
    "Path",
    "Place",
    "Search",
    "StateError",
    "Status",
    "Step",
    "Store",
    "Traverser",
    "TreeGraph",
    "Turn",
    "VersionError",
    "articulation_points",
    "betweenness",
    "breadth_spanning",
    "bridges",
    "build_index",
    "closeness",
    "component_graphs",
    "components",
    "connect",
    "depth_spanning",
    "distance_matrix",
    "distances",
    "flatten",
    "from_geopandas",
    "from_networkx",
    "from_scipy",
    "from_table",
    "load",
    "load_async",
    "max_flow",
    "minimum_spanning",
    "network",
    "objects",
    "open",
    "pair_distances",
    "save",
    "save_async",
    "shortest_distance",
    "shortest_path",
    "shortest_paths",
    "subgraph",
    "to_networkx",
    "to_scipy",
    "to_tables",
    "to_undirected",
    "topological_order",
]

_register_former_modules()

# Cython also lists the kernels' shared module under a bare name, which is not ours to take.
if _sys.modules.get("_cyutility") is _sys.modules["dgl._cyutility"]:
    del _sys.modules["_cyutility"]
