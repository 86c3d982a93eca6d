from dgl.flat.topology import Topology
from dgl.values import Array

class ArcFilter: ...

def search_tree(
    first: Array,
    heads: Array,
    root: int,
    depth_first: bool,
    arcs: ArcFilter | None = None,
    two_way_topology: Topology | None = None,
) -> tuple[Array, Array, Array, Array]: ...
