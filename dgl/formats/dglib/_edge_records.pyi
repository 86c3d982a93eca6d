from dgl.formats.dglib.header import DGLibHeader
from dgl.values import Array

def read_edge_records(
    buffer: Array, run_starts: Array, run_counts: Array, header: DGLibHeader, node_record_size: int
) -> tuple[Array, Array, Array, Array, Array, Array, int | None]: ...
