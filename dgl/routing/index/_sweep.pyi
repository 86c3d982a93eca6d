from dgl.routing._seeds import Seed, SeedTable
from dgl.routing.index._query import HierarchyQuery
from dgl.routing.index.restricted import RestrictedGraph
from dgl.values import Array

LANES: int

def to_all(query: HierarchyQuery, seeds: list[Seed], reverse: bool) -> Array: ...
def ranks_above(query: HierarchyQuery, targets: SeedTable) -> tuple[Array, Array]: ...
def to_many(
    query: HierarchyQuery,
    sources: SeedTable,
    targets: SeedTable,
    restricted: RestrictedGraph,
    out: Array,
) -> None: ...
