"""Reading any object that is a graph, and copying it into columns."""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterable, Mapping
from typing import Any, NamedTuple

from dgl import kinds
from dgl.errors import InputError
from dgl.flat.building import arrays, inputs
from dgl.flat.columns import Column
from dgl.flat.contents import AttributeTable, Contents
from dgl.flat.graph import FlatGraph
from dgl.graph import GraphLike
from dgl.objects.items import Node, check_hashable
from dgl.records import name_edge
from dgl.storage import storage_of
from dgl.tree.graph import TreeGraph
from dgl.values import INT_MAX, INT_MIN, Array, ItemNamer, is_integer, show

ItemMapper = Callable[[Any], Any]  # a user's function of a node or an edge


class AdaptedEdge(NamedTuple):
    """An edge in one form, whatever form `out_edges` gave it.

    Its ends are *keys*. A key is what `out_edges` takes: a node's id, or a `Node`.
    """

    id: Any
    source: Any
    target: Any
    cost: Any
    given: Any  # the object that `out_edges` gave

    @property
    def name(self) -> str:
        return name_edge(self.id, id_of(self.source), id_of(self.target))


class GraphListing(NamedTuple):
    """All the nodes and edges of a user's graph, or of a part of it."""

    nodes: dict[Any, Any]  # by key, as `nodes()` gave them
    arcs: list[AdaptedEdge]


def id_of(key: Any) -> Any:
    """The id of the node that has this key."""
    return key.id if isinstance(key, Node) else key


def key_of(node: Any) -> Any:
    """The key of a node that `nodes()` gave."""
    return node if isinstance(node, Node) else getattr(node, "id", node)


def check_graph(graph: object) -> None:
    """Raise unless the object can be read as a graph."""
    if hasattr(graph, "is_multigraph"):  # its (u, v) would pass for (target, cost)
        raise InputError("a NetworkX graph must first be converted, by dgl.from_networkx")
    if not hasattr(graph, "out_edges"):
        raise InputError(f"a graph needs an out_edges method, and {show(graph)} has none")


def adapt_edge(source: Any, edge: Any) -> AdaptedEdge:
    """One result of `out_edges(source)`: a pair (target, cost), or an object with a target."""
    if hasattr(edge, "target"):
        adapted = AdaptedEdge(
            getattr(edge, "id", None), source, edge.target, getattr(edge, "cost", 1), edge
        )
    elif isinstance(edge, tuple | list) and len(edge) == 2:
        adapted = AdaptedEdge(None, source, edge[0], edge[1], edge)
    else:
        raise InputError(
            f"out_edges({show(id_of(source))}) gave {show(edge)}, which is neither "
            "(target, cost) nor an object with a target"
        )
    check_hashable(adapted.target)
    return adapted


def read_whole(graph: Any) -> GraphListing:
    """List a graph. Each node's edges are asked for only once, so they may be drawn at random."""
    check_graph(graph)
    if not hasattr(graph, "nodes"):
        raise InputError(f"this needs all nodes, and {type(graph).__name__} has no nodes()")
    nodes = {}
    for node in graph.nodes():
        check_hashable(key_of(node))
        nodes[key_of(node)] = node
    edges = [adapt_edge(key, edge) for key in nodes for edge in graph.out_edges(key)]
    for edge in edges:
        nodes.setdefault(edge.target, edge.target)  # a target that `nodes()` left out
    return GraphListing(nodes, edges)


def id_type(ids: Iterable[Any]) -> type | None:
    """int or str, if a store can have these as its ids; else None."""
    found = {str if isinstance(each, str) else int if _is_int64(each) else None for each in ids}
    if not found:
        return int
    return found.pop() if len(found) == 1 else None


def _is_int64(value: object) -> bool:
    return is_integer(value) and INT_MIN <= int(value) <= INT_MAX


def are_ids(ids: Collection[Any], kind: tuple[type, ...] = (int, str)) -> bool:
    """Whether these are distinct, and all of one type that is in `kind`."""
    return id_type(ids) in kind and len(set(ids)) == len(ids)


def structure(
    listing: GraphListing, node_ids: list[Any]
) -> tuple[Contents, list[Any], list[AdaptedEdge]]:
    """The graph without attributes, its keys by position, and its edges by row.

    The edges keep their ids if those are distinct integers, and otherwise count from 1.
    """
    id_by_key = dict(zip(listing.nodes, node_ids, strict=True))
    edges = listing.arcs
    edge_ids = None
    if are_ids([edge.id for edge in edges], (int,)):
        edges = sorted(edges, key=lambda edge: int(edge.id))
        edge_ids = [edge.id for edge in edges]
    costs = inputs.as_costs(
        [edge.cost for edge in edges], "costs", len(edges), lambda i: edges[i].name
    )
    sources = [id_by_key[edge.source] for edge in edges]
    targets = [id_by_key[edge.target] for edge in edges]
    contents = arrays.build(sources, targets, costs, ids=edge_ids, nodes=node_ids)
    return contents, sorted(id_by_key, key=id_by_key.__getitem__), edges


def attrs_of(item: Any, field: str) -> Mapping[Any, Any]:
    """A node's or an edge's `attrs`, or else its "data" or "label": a mapping, or one value."""
    if hasattr(item, "attrs"):
        return item.attrs or {}
    value = getattr(item, field, None) if hasattr(item, "id") or field == "label" else None
    if isinstance(value, Mapping):
        return value
    return {} if value is None else {field: value}


def flatten(
    graph: GraphLike,
    *,
    node_id: ItemMapper | None = None,
    node_attrs: ItemMapper | None = None,
    edge_attrs: ItemMapper | None = None,
) -> FlatGraph:
    """Any graph that has `nodes()`, as a FLAT graph of version 2. O(n + m) and a sort.

    Each keyword is a function of a node or an edge, as the graph gives it. `node_id` returns an
    integer or a string, and the others a mapping from a column's name to a value.

    >>> class Square:
    ...     def nodes(self):
    ...         return [(0, 0), (0, 1)]
    ...     def out_edges(self, cell):
    ...         return [((0, 1 - cell[1]), 5)]
    >>> flatten(Square(), node_id=str).edge(1)
    Edge(id=1, source='(0, 0)', target='(0, 1)', cost=5, directed=True, attrs={})
    """
    if isinstance(graph, FlatGraph | TreeGraph):
        if node_id or node_attrs or edge_attrs:
            raise InputError("a TREE or FLAT graph is in columns already, and takes no mapping")
        return graph if isinstance(graph, FlatGraph) else graph.flatten()
    return FlatGraph(to_columns(read_whole(graph), node_id, node_attrs, edge_attrs))


def contents_of(graph: GraphLike) -> Contents:
    """Any graph that has `nodes()`, frozen as it is now."""
    return storage_of(flatten(graph)).contents()


def to_columns(
    listing: GraphListing,
    node_id: ItemMapper | None = None,
    node_attrs: ItemMapper | None = None,
    edge_attrs: ItemMapper | None = None,
) -> Contents:
    """The listing with its attributes. The functions are those of `flatten`."""
    nodes = listing.nodes
    ids = [node_id(node) if node_id else id_of(key) for key, node in nodes.items()]
    if not are_ids(ids):
        raise InputError(
            f"a store's node ids are distinct, and all integers or all strings, unlike "
            f"{show(ids)}; map them, as in dgl.flatten(graph, node_id=str)"
        )
    contents, keys, edges = structure(listing, ids)
    node_rows = [node_attrs(nodes[k]) if node_attrs else attrs_of(nodes[k], "data") for k in keys]
    edge_rows = [
        edge_attrs(edge.given) if edge_attrs else attrs_of(edge.given, "label") for edge in edges
    ]
    if not edge_attrs and not are_ids([edge.id for edge in edges], (int,)):
        # The edges were renumbered, so their own ids are kept in a column.
        edge_rows = [{"id": edge.id, **row} for edge, row in zip(edges, edge_rows, strict=True)]
    return contents.with_attributes(
        _attribute_table("node", node_rows, lambda i: f"node {show(id_of(keys[i]))}"),
        _attribute_table("edge", edge_rows, lambda i: edges[i].name),
    )


def _attribute_table(what: str, rows: list[Any], name_of: ItemNamer) -> AttributeTable:
    """Columns from one mapping of attributes, or None, for each item."""
    values: dict[str, list[Any] | Array] = {}
    try:
        for index, row in enumerate(rows):
            if row is not None and not isinstance(row, Mapping):
                raise InputError(f"{name_of(index)}: {show(row)} is not a mapping")
            for name, value in (row or {}).items():
                if value is not None:
                    if name not in values:
                        values[kinds.as_name(name)] = [None] * len(rows)
                    values[name][index] = value.wkb if hasattr(value, "geom_type") else value
        return AttributeTable(
            {name: _column(name, items, name_of) for name, items in values.items()}
        )
    except InputError as error:
        field = "data" if what == "node" else "label"
        remedy = f'{what}_attrs=lambda {what}: {{"{field}": str({what}.{field})}}'
        raise InputError(f"{error}; map it, as in dgl.flatten(graph, {remedy})") from None


def _column(name: str, items: Any, name_of: ItemNamer) -> Column:
    return Column.from_items(items, lambda index: f"{name!r} of {name_of(index)}")
