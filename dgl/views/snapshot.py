"""A graph that is no store, copied into arrays for an algorithm that needs all of it."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterable, Mapping, MutableMapping
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from dgl.caching import cached
from dgl.flat.building.series import in_id_order
from dgl.flat.contents import Contents
from dgl.flat.graph import FlatGraph
from dgl.flat.storage import FlatStorage
from dgl.flat.strings import as_objects
from dgl.flat.words import Words
from dgl.objects import ObjectGraph, copying
from dgl.objects.copying import AdaptedEdge, GraphListing, attrs_of, id_of
from dgl.storage import storage_of, unknown_node
from dgl.tree.graph import TreeGraph
from dgl.values import Array
from dgl.views.adapter import Adapter
from dgl.views.base import ViewEdge
from dgl.views.stored import ArrayView


class Snapshot(ArrayView):
    """Its keys are the ids of the copy. If a store cannot have the graph's, they count from 0.

    Of the attributes, it copies only the edge columns and the node column that are named.
    """

    has_own_ids = False

    def __init__(
        self, adapter: Adapter, edge_columns: Iterable[object], node_column: object
    ) -> None:
        self.adapter = adapter
        self.listing = listing = copying.read_whole(adapter.graph)
        ids = list(map(id_of, listing.nodes))
        keys = ids if copying.are_ids(ids) else list(range(len(ids)))
        contents, self._adapter_keys, self.adapted_edges = copying.structure(listing, keys)
        self._positions = {key: position for position, key in enumerate(self._adapter_keys)}
        copy = FlatGraph(contents)
        for edge_column in (name for name in edge_columns if isinstance(name, str)):
            attrs = [attrs_of(edge.given, "label") for edge in self.adapted_edges]
            _copy_column(copy.edge_attrs, edge_column, attrs)
        if isinstance(node_column, str):
            attrs = [attrs_of(listing.nodes[key], "data") for key in self._adapter_keys]
            _copy_column(copy.node_attrs, node_column, attrs)
        super().__init__(copy)
        self.check = adapter.check

    def key(self, node: Hashable) -> Hashable:
        key: Hashable = self.topology.nodes.at(self._position(node))
        return key

    def has_node(self, node: Hashable) -> bool:
        return node in self._positions or node in self._ids

    @cached
    def _ids(self) -> set[Hashable]:
        return set(map(id_of, self._adapter_keys))

    def attributed_storage(self) -> FlatStorage:
        """Of the attributes, it has those that say where the graph lies."""
        return self._located_copy

    @cached
    def _located_copy(self) -> FlatStorage:
        copy = FlatGraph(Contents(self.topology, self.storage.costs))
        columns: MutableMapping[str, Any] = copy.node_attrs
        edge_columns: MutableMapping[str, Any] = copy.edge_attrs
        nodes = [attrs_of(self.listing.nodes[key], "data") for key in self._adapter_keys]
        for name in {name for attrs in nodes for name in attrs if isinstance(name, str)}:
            values = [attrs.get(name) for attrs in nodes]
            if all(value is None or isinstance(value, Real) for value in values):
                columns[name] = values
        lines = [attrs_of(edge.given, "label").get("geometry") for edge in self.adapted_edges]
        if any(line is not None for line in lines):
            edge_columns["geometry"] = [getattr(line, "wkb", line) for line in lines]
        return storage_of(copy)

    def node_id(self, key: Hashable) -> Any:
        return id_of(self._adapter_keys[self.storage.node_handle(key)])

    def edge_id(self, edge: ViewEdge) -> Any:
        return self._adapted(edge).id

    def own_edge(self, edge: ViewEdge) -> Any:
        return self._adapted(edge).given

    def edge_name(self, edge: ViewEdge) -> str:
        return self._adapted(edge).name

    def position_finder(self) -> Callable[[Hashable], int]:
        return self._position

    def positions(self, nodes: Iterable[Hashable]) -> Array:
        listed = nodes.tolist() if isinstance(nodes, np.ndarray) else nodes
        return np.array(list(map(self._position, listed)), np.uint32)

    def node_ids(self, positions: Words) -> list[Any]:
        return [id_of(self._adapter_keys[position]) for position in positions.tolist()]

    def edge_ids(self, rows: Words) -> list[Any]:
        return [self.adapted_edges[row].id for row in rows.tolist()]

    def all_node_ids(self) -> Array:
        return as_objects(list(map(id_of, self._adapter_keys)))

    def edge_costs(self, costs: str | ArrayLike) -> Array:
        def own_ids() -> Array:
            return as_objects([edge.id for edge in self.adapted_edges])

        ordered = in_id_order(costs, "costs", "edge", own_ids)
        return super().edge_costs(np.asarray(ordered) if hasattr(ordered, "iloc") else ordered)

    def same_kind_as_given(self, part: Contents) -> ObjectGraph | TreeGraph:
        """A part of this copy, perhaps with other costs, over the graph's own nodes and edges."""
        positions = self.topology.nodes.find_all(part.topology.nodes.array).tolist()
        rows = self.topology.edges.find_all(part.topology.edges.array).tolist()
        costs = part.costs.by_row(part.topology).tolist()
        keys = [self._adapter_keys[position] for position in positions]
        edges = [
            self.adapted_edges[row]._replace(cost=cost)
            for row, cost in zip(rows, costs, strict=True)
        ]
        nodes = {key: self.listing.nodes[key] for key in keys}
        return self.adapter.same_kind_as_given(GraphListing(nodes, edges))

    def _position(self, node: Hashable) -> int:
        key = self.adapter.key(node)
        if key not in self._positions:
            raise unknown_node(id_of(key))
        return self._positions[key]

    def _adapted(self, edge: ViewEdge) -> AdaptedEdge:
        """The graph's own edge, for a record of this copy."""
        return self.adapted_edges[self.storage.edge_handle(edge.id)]


def _copy_column(
    columns: MutableMapping[str, Any], name: str, items: list[Mapping[Any, Any]]
) -> None:
    """If no item has a value of that name, copy the others' names, for the error to list."""
    if any(name in attrs for attrs in items):
        columns[name] = [attrs.get(name) for attrs in items]
    else:
        for other in {key: None for attrs in items for key in attrs if isinstance(key, str)}:
            if other not in columns:
                columns[other] = [None] * len(items)
