from dgl.progress import Report
from dgl.values import Array

def maximum_flow(
    first: Array,
    heads: Array,
    mates: Array,
    residual: Array,
    sources: Array,
    sinks: Array,
    report: Report,
) -> Array | None: ...
def source_side(
    first_array: Array, head_array: Array, room_flags: Array, sources: Array
) -> Array: ...
def residual_network(
    start_array: Array,
    end_array: Array,
    n: int,
    arc_array: Array,
    usable_flags: Array,
    capacities: Array,
) -> tuple[Array, Array, Array, Array, Array]: ...
