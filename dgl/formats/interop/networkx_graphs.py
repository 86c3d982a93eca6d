"""To and from NetworkX's graphs."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from dgl.errors import InputError, warn_of_loss
from dgl.extras import need
from dgl.flat.columns import Column
from dgl.flat.graph import FlatGraph
from dgl.flat.spatial._shapes import local_distances
from dgl.flat.strings import Strings
from dgl.formats.edges.declared import DeclaredGraph
from dgl.formats.edges.edge_list import NodeIds
from dgl.formats.edges.options import ColumnOption, EdgeOptions
from dgl.formats.io import advice
from dgl.formats.tables.export import Export
from dgl.formats.tables.table_builder import TableBuilder, as_text
from dgl.graph import GraphLike
from dgl.objects.copying import are_ids, contents_of
from dgl.records import name_edge
from dgl.spatial import geometry, systems
from dgl.spatial.geometry import CRS, GEOMETRY, LONLAT
from dgl.values import Array, NodeId, show

Attributes = Mapping[Any, Any]


def from_networkx(
    graph: Any,
    *,
    cost: ColumnOption = None,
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
    if graph.is_multigraph():
        keyed = list(graph.edges(keys=True, data=True))
    else:
        keyed = [(*ends, data.get("id"), data) for *ends, data in graph.edges(data=True)]
    keys = [key for _, _, key, _ in keyed]
    keys_are_ids = are_ids(keys, (int,))
    keeps_keys = graph.is_multigraph() and not keys_are_ids
    edges = [
        (ids[source], ids[target], {"key": key, **data} if keeps_keys else data)
        for source, target, key, data in keyed
    ]
    nodes = {ids[node]: data for node, data in graph.nodes(data=True)}
    losses: list[str] = []
    declared = as_declared(nodes, edges, graph.is_directed(), graph.graph, losses)
    if keys_are_ids:
        declared.ids = np.array(keys, np.int64)
        if not graph.is_multigraph():
            declared.edge_table.columns.pop("id", None)
    with advice.calling(options=["cost"]):
        contents = declared.build(EdgeOptions(cost=cost, version=version))
    changed = [name for name, value in graph.graph.items() if not isinstance(value, str)]
    warn_of_loss(losses + [f"the graph's attribute {show(name)} became text" for name in changed])
    return FlatGraph(contents)


def as_declared(
    nodes: Mapping[NodeId, Attributes],
    edges: Sequence[tuple[NodeId, NodeId, Attributes]],
    is_directed: bool,
    graph_attributes: Attributes,
    losses: list[str],
) -> DeclaredGraph:
    """Nodes and edges with a mapping of attributes each. The ids are all integers or all text."""
    node_rows, edge_rows = TableBuilder("node"), TableBuilder("edge")
    for data in nodes.values():
        node_rows.add(data)
    for _, _, data in edges:
        edge_rows.add(data)
    node_table = node_rows.table(lambda row: f"node {show(list(nodes)[row])}", losses)
    edge_table = edge_rows.table(lambda row: name_edge(None, *edges[row][:2]), losses)
    edge_table.defaults = {"cost": "weight"} if "weight" in edge_table.columns else {}
    is_text = isinstance(next(iter(nodes), None), str)

    def packed(ids: list[NodeId]) -> NodeIds:
        return Strings.pack(ids, is_text=True) if is_text else np.array(ids, np.int64)

    return DeclaredGraph(
        packed(list(nodes)),
        packed([source for source, _, _ in edges]),
        packed([target for _, target, _ in edges]),
        np.full(len(edges), is_directed),
        node_table,
        edge_table,
        is_undirected=not is_directed,
        texts={str(name): as_text(value) for name, value in graph_attributes.items()},
    )


def to_networkx(
    graph: GraphLike, create_using: Any = None, *, weight: str = "weight", osmnx: bool = False
) -> Any:
    """A MultiDiGraph, or a MultiGraph if all edges are two-way, or else of the class given.

    The costs are the attribute `weight`. An edge's id is its key, or in a simple graph its `id`.
    With `osmnx`, it is a MultiDiGraph with the points, lines and `crs` that OSMnx expects.
    """
    networkx, export = need("networkx", None), Export(contents_of(graph))
    directed = osmnx or export.topology.version < 3 or export.one_way.any()
    default_class = networkx.MultiDiGraph if directed else networkx.MultiGraph
    result = networkx.empty_graph(0, create_using, default=default_class)
    is_multigraph, columns = result.is_multigraph(), export.contents.edges.columns
    if result.is_directed():
        sources, targets, rows = export.arcs() if osmnx else export.one_way_arcs()
    else:
        sources, targets, rows = export.sources, export.targets, np.arange(len(export.costs))
        if export.one_way.any():
            export.losses.append("one-way edges became two-way")
    if not is_multigraph:
        ends = (sources, targets) if result.is_directed() else np.sort([sources, targets], axis=0)
        kept = export.cheapest_of_parallel(ends[0], ends[1], rows)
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
    arcs = ids[sources].tolist(), ids[targets].tolist(), edge_ids[rows].tolist()
    result.graph.update(export.contents.metadata.texts())
    arc_data = [data[row] for row in rows.tolist()]
    if osmnx:
        arc_data = _for_osmnx(result, export, arc_data, rows, sources != export.sources[rows])
    for source, target, key, values in zip(*arcs, arc_data, strict=True):
        if is_multigraph:
            is_free = not result.has_edge(source, target, key)
            result.add_edges_from([(source, target, key if is_free else None, values)])
        else:
            result.add_edges_from([(source, target, {"id": key, **values})])
    export.without_metadata(but=result.graph)
    warn_of_loss(export.losses)
    return result


def _for_osmnx(
    result: Any, export: Export, arc_data: list[dict[str, Any]], rows: Array, is_backward: Array
) -> list[dict[str, Any]]:
    """Give the graph its `crs` and its nodes' x and y. Return each arc's data, with its line."""
    shapely, contents = need("shapely", "geo"), export.contents
    lines = geometry.edge_lines(contents).take(rows, is_backward)
    is_lonlat = systems.is_lonlat(systems.crs_of(contents), lambda: lines.points)
    crs = systems.crs_of(contents) or (LONLAT if is_lonlat else None)
    if crs is None or geometry.point_columns(contents) is None:
        raise InputError("OSMnx needs the nodes' coordinates, and the metadata 'crs'")
    result.graph[CRS] = crs
    for data, (x, y) in zip(
        result.nodes.values(), geometry.node_points(contents).tolist(), strict=True
    ):
        data.update(x=x, y=y)
    shapes = shapely.from_wkb(lines.wkb().array(False))
    starts = lines.segment_starts()
    lengths = lines.sum_by_line(
        local_distances(lines.points[starts], lines.points[starts + 1], is_lonlat)
    )
    edge_ids = export.topology.edges.array[rows].tolist()
    return [
        {"osmid": edge_id, "length": length, **data, GEOMETRY: shape}
        for edge_id, length, data, shape in zip(
            edge_ids, lengths.tolist(), arc_data, shapes, strict=True
        )
    ]


def _attribute_dicts(columns: Mapping[str, Column]) -> Iterator[dict[str, Any]]:
    """Each row's attributes, without the missing ones. With no columns, there are no rows."""
    for row in range(max(map(len, columns.values()), default=0)):
        values = ((name, column.get(row)) for name, column in columns.items())
        yield {name: value for name, value in values if value is not None}
