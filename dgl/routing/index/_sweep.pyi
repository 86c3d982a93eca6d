from dgl.routing.index._query import Ladder
from dgl.values import Array

def to_all(ladder: Ladder, sources: Array, reverse: bool) -> Array: ...
def above(ladder: Ladder, targets: Array) -> Array: ...
def to_many(
    ladder: Ladder,
    sources: Array,
    place: Array,
    first: Array,
    node: Array,
    costs: Array,
    targets: Array,
    out: Array,
) -> None: ...
