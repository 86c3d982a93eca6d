"""To and from SciPy's sparse arrays."""

from __future__ import annotations

from typing import Any

import numpy as np

from dgl.errors import InputError, warn_of_loss
from dgl.extras import need
from dgl.flat.building import inputs
from dgl.flat.graph import FlatGraph
from dgl.flat.traversal.arcs import is_symmetric
from dgl.formats.tables.export import Export, turns_left_out
from dgl.graph import GraphLike
from dgl.objects.copying import contents_of
from dgl.values import check_count


def from_scipy(matrix: Any, *, nodes: Any = None, version: int = 2) -> FlatGraph:
    """An edge for each stored entry of a square sparse array, a stored zero too.

    The nodes are 0 to n - 1, or the ids in `nodes`. In version 3, the edges are two-way, and a
    symmetric array gives one for each pair of entries.
    """
    if not hasattr(matrix, "tocoo"):
        raise InputError(
            f"{type(matrix).__name__} is not a SciPy sparse array; in a dense one, zero may be a "
            "cost or no edge, so make it sparse first"
        )
    check_count(max(matrix.shape), "nodes")
    entries = matrix.tocoo()
    if entries.ndim != 2 or entries.shape[0] != entries.shape[1]:
        raise InputError(f"the array must be square, not {entries.shape}")
    count, sources, targets = entries.shape[0], entries.row, entries.col
    ids = np.arange(count) if nodes is None else inputs.as_node_ids(nodes, "nodes", count)
    data = entries.data.astype(int) if entries.dtype == bool else entries.data
    costs = inputs.as_costs(
        data, "data", len(sources), lambda i: f"the entry ({sources[i]}, {targets[i]})"
    )
    if version == 3 and is_symmetric(sources, targets, costs):
        upper = sources <= targets
        sources, targets, costs = sources[upper], targets[upper], costs[upper]
    return FlatGraph.from_arrays(ids[sources], ids[targets], costs, version, nodes=ids)


def to_scipy(graph: GraphLike) -> Any:
    """A CSR array of the costs, with rows and columns in `node_ids` order, as csgraph takes it.

    A zero cost is a stored zero. A closed edge is no entry. Of parallel edges, the cheapest counts.
    """
    export = Export(contents_of(graph))
    sources, targets, rows = export.arcs()
    is_open = export.costs[rows] != np.inf
    sources, targets, rows = sources[is_open], targets[is_open], rows[is_open]
    kept, count = export.cheapest_of_parallel(sources, targets, rows), export.topology.nodes.count
    row_starts = np.searchsorted(sources[kept], np.arange(count + 1))
    index_type = np.int32 if len(kept) < 2**31 else np.int64
    parts = (
        export.costs[rows[kept]],
        targets[kept].astype(index_type),
        row_starts.astype(index_type),
    )
    matrix = need("scipy.sparse", None).csr_array(parts, shape=(count, count))
    warn_of_loss(export.losses + turns_left_out(export.contents))
    return matrix
