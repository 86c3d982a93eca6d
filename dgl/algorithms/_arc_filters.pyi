from dgl.flat._reader import Reader
from dgl.flat.traversal._search_trees import ArcFilter
from dgl.routing._clips import ClipCaller
from dgl.values import Array, Cost

class OpenArcs(ArcFilter):
    def __init__(
        self, reader: Reader, edge_costs: Array | None, closed_nodes: Array | None
    ) -> None: ...

class ClippedTreeArcs(OpenArcs):
    edge_costs: list[Cost]
    def __init__(
        self, caller: ClipCaller, node_costs: Array | None, closed_nodes: Array | None, zero: Cost
    ) -> None: ...

class AllClippedArcs(OpenArcs):
    rows: list[int]
    tails: list[int]
    heads: list[int]
    edge_costs: list[Cost]
    def __init__(self, caller: ClipCaller, closed_nodes: Array | None, zero: Cost) -> None: ...
