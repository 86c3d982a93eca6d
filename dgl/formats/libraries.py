"""To and from NetworkX's graphs and SciPy's sparse arrays."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from dgl.errors import InputError, warn_of_loss
from dgl.extras import need
from dgl.flat.building import inputs
from dgl.flat.columns import Column
from dgl.flat.graph import FlatGraph
from dgl.flat.traversal.arcs import is_symmetric
from dgl.formats.tables.edge_table import EdgeList, log_columns_used
from dgl.formats.tables.export import Export, turns_left_out
from dgl.formats.tables.table_builder import TableBuilder, as_text, edge_costs
from dgl.graph import GraphLike
from dgl.metadata import NO_METADATA
from dgl.objects.copying import are_ids, contents_of
from dgl.records import name_edge
from dgl.values import Array, check_count, show


def from_networkx(
    graph: Any,
    *,
    cost: str | None = None,
    node_id: Callable[[Any], Any] | None = None,
    version: int | None = None,
) -> FlatGraph:
    """Any of NetworkX's four classes, with its attributes. An undirected one is version 3."""
    if not hasattr(graph, "is_multigraph"):
        raise InputError(f"{show(graph)} is not a NetworkX graph")
    ids = {node: node_id(node) if node_id else node for node in graph}
    if not are_ids(list(ids.values())):
        raise InputError(
            f"node ids are distinct, and all integers or all strings, unlike "
            f"{show([*ids.values()])}; map them, as in node_id=str"
        )
    is_multigraph = graph.is_multigraph()
    # Each edge is (source, target, key, data) in a multigraph, and else (source, target, data).
    networkx_edges = list(
        graph.edges(keys=True, data=True) if is_multigraph else graph.edges(data=True)
    )
    if is_multigraph:
        keys = [key for _, _, key, _ in networkx_edges]
    else:
        keys = [data.get("id") for _, _, data in networkx_edges]
    keys_are_ids = are_ids(keys, (int,))
    nodes, edges = TableBuilder("node"), TableBuilder("edge")
    losses: list[str] = []
    for _, data in graph.nodes(data=True):
        nodes.add(data)
    for key, edge in zip(keys, networkx_edges, strict=True):
        data = edge[-1]
        edges.add({"key": key, **data} if is_multigraph and not keys_are_ids else data)
    node_table = nodes.table(lambda row: f"node {show(list(ids)[row])}", losses)
    table = edges.table(lambda row: name_edge(None, *networkx_edges[row][:2]), losses)
    table.defaults = {"cost": "weight"} if "weight" in table.columns else {}
    cost, costs = edge_costs(table, cost, len(networkx_edges))
    log_columns_used(cost=cost)
    sources, targets = ([ids[edge[end]] for edge in networkx_edges] for end in (0, 1))
    edge_list = EdgeList(
        sources, targets, costs, np.array(keys, np.int64) if keys_are_ids else None
    )
    edge_list.one_way = np.full(len(networkx_edges), graph.is_directed())
    edge_list.attrs = table.attributes(without=["id"] if keys_are_ids and not is_multigraph else [])
    version = version or (None if graph.is_directed() else 3)
    contents = edge_list.build(version, list(ids.values()), node_table.columns)
    texts = {str(name): as_text(value) for name, value in graph.graph.items()}
    changed = [name for name, value in graph.graph.items() if not isinstance(value, str)]
    warn_of_loss(losses + [f"the graph's attribute {show(name)} became text" for name in changed])
    return FlatGraph(replace(contents, metadata=NO_METADATA.with_texts(texts)))


def to_networkx(graph: GraphLike, create_using: Any = None, *, weight: str = "weight") -> Any:
    """A MultiDiGraph, or a MultiGraph if all edges are two-way, or else of the class given.

    The costs are the attribute `weight`. An edge's id is its key, or in a simple graph its `id`.
    """
    networkx, export = need("networkx", None), Export(contents_of(graph))
    directed = export.topology.version < 3 or export.one_way.any()
    default_class = networkx.MultiDiGraph if directed else networkx.MultiGraph
    result = networkx.empty_graph(0, create_using, default=default_class)
    is_multigraph, columns = result.is_multigraph(), export.contents.edges.columns
    if result.is_directed():
        sources, targets, rows = export.one_way_arcs()
    else:
        sources, targets, rows = export.sources, export.targets, np.arange(len(export.costs))
        if export.one_way.any():
            export.losses.append("one-way edges became two-way")
    if not is_multigraph:
        ends = (sources, targets) if result.is_directed() else np.sort([sources, targets], axis=0)
        kept = _cheapest_of_parallel(export, ends[0], ends[1], rows)
        sources, targets, rows = sources[kept], targets[kept], rows[kept]
    weight_is_cost = weight in columns and np.array_equal(
        columns[weight].array(False), export.costs
    )
    taken_names = [] if weight_is_cost else [weight]
    if not is_multigraph:
        taken_names.append("id")
    attrs = export.attributes("edge", taken_names)
    attrs[weight] = Column(export.costs.dtype, export.costs)
    ids, edge_ids = export.topology.nodes.array, export.topology.edges.array
    data = list(_attribute_dicts(attrs))
    result.add_nodes_from(ids.tolist())
    result.add_nodes_from(
        zip(ids.tolist(), _attribute_dicts(export.contents.nodes.columns), strict=False)
    )
    arcs = ids[sources].tolist(), ids[targets].tolist(), edge_ids[rows].tolist(), rows.tolist()
    for source, target, key, row in zip(*arcs, strict=True):
        if is_multigraph:
            is_free = not result.has_edge(source, target, key)
            result.add_edges_from([(source, target, key if is_free else None, data[row])])
        else:
            result.add_edges_from([(source, target, {"id": key, **data[row]})])
    result.graph.update(export.contents.metadata.texts())
    export.without_metadata(but=result.graph)
    warn_of_loss(export.losses)
    return result


def _attribute_dicts(columns: Mapping[str, Column]) -> Iterator[dict[str, Any]]:
    """Each row's attributes, without the missing ones. With no columns, there are no rows."""
    for row in range(max(map(len, columns.values()), default=0)):
        values = ((name, column.get(row)) for name, column in columns.items())
        yield {name: value for name, value in values if value is not None}


def _cheapest_of_parallel(export: Export, sources: Array, targets: Array, rows: Array) -> Array:
    """Of each group of parallel arcs, the index of the cheapest."""
    keys = sources.astype(np.int64) << 32 | targets
    order = np.lexsort((export.costs[rows], keys))
    kept: Array = order[np.diff(keys[order], prepend=-1) != 0]
    if dropped := len(set(rows.tolist())) - len(set(rows[kept].tolist())):
        export.losses.append(f"of parallel edges the cheapest was kept, and {dropped:,} left out")
    return kept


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
    kept, count = _cheapest_of_parallel(export, sources, targets, rows), export.topology.nodes.count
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
