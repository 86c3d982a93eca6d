from collections.abc import Callable, Hashable

from dgl.flat.topology import Topology
from dgl.flat.turns.splits import NodeSplits
from dgl.routing._seeds import SeedTable, Waypoint
from dgl.values import Array, Cost

class WaypointFinder:
    def __init__(
        self,
        topology: Topology,
        splits: NodeSplits,
        find_position: Callable[[Hashable], int | None],
        arc_cost: Callable[[int], Cost],
    ) -> None: ...
    def waypoint(self, given: Hashable) -> Waypoint: ...
    def after_stop(self, node: int) -> int: ...
    def node_seeds(self, positions: Array, arrivals: bool) -> SeedTable: ...

def original_numbers(
    numbers: Array | memoryview, original_count: int, array: Array, shift: int
) -> memoryview: ...
