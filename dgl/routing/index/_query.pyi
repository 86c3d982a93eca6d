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
    def distance(self, a: int, b: int) -> Cost: ...
    def distances(self, sources: Array, targets: Array, out: Array) -> None: ...
    def path(self, a: int, b: int) -> tuple[Cost, bytes, bool] | tuple[()] | None: ...

def as_ids(steps: bytes, count: int, first: int, limit: int) -> list[int]: ...
