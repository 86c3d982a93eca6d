from dgl.flat.index.hierarchy import Plan
from dgl.values import Array

def customize(
    plan: Plan, edge_values: Array, costs: Array, vias: Array, labels: Array, is_stale: Array | None
) -> bool: ...
def sum_along(
    plan: Plan, costs: Array, vias: Array, labels: Array, by_row: Array
) -> tuple[Array, Array]: ...
