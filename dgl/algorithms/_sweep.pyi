from dgl.algorithms._dijkstra import Frontier
from dgl.algorithms._ladder import Ladder
from dgl.values import Array

def to_all(ladder: Ladder, frontier: Frontier, sources: Array, reverse: bool) -> Array: ...
def above(ladder: Ladder, frontier: Frontier, targets: Array) -> Array: ...
def to_many(
    ladder: Ladder,
    frontier: Frontier,
    sources: Array,
    place: Array,
    first: Array,
    node: Array,
    costs: Array,
    targets: Array,
    out: Array,
) -> None: ...
