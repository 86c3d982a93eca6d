from dgl.routing._seeds import Seed
from dgl.routing.index._query import HierarchyQuery
from dgl.values import Cost

class UnpackLimitExceeded(Exception): ...

def route(
    query: HierarchyQuery, sources: list[Seed], targets: list[Seed]
) -> tuple[Cost, bytes, bool] | None: ...
