from dgl.progress import Report
from dgl.routing.expanded.graph import SparseRows
from dgl.values import Array, Cost

def nearest_labels(
    rows: SparseRows,
    costs: Array,
    facility_array: Array,
    origin_array: Array,
    k: int,
    limit: Cost | None,
    report: Report,
) -> tuple[Array, Array] | None: ...
def keep_nearest(
    kept_costs: Array,
    kept_facilities: Array,
    origin_array: Array,
    facility_array: Array,
    cost_array: Array,
) -> None: ...
