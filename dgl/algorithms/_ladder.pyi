from dgl.algorithms._dijkstra import Frontier
from dgl.values import Array, Cost

class Ladder:
    def __init__(
        self,
        rank: Array,
        first: Array,
        node: Array,
        cost: Array,
        parts: Array,
        table: Array,
        core_count: int,
        width: float,
    ) -> None: ...
    def distance(self, near: Frontier, far: Frontier, a: int, b: int) -> Cost: ...
    def distances(
        self, near: Frontier, far: Frontier, sources: Array, targets: Array, out: Array
    ) -> None: ...
    def path(
        self, near: Frontier, far: Frontier, a: int, b: int
    ) -> tuple[Cost, Array, Array, bool] | tuple[()] | None: ...
