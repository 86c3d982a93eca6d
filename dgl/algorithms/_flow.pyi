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
