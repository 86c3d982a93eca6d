"""What lies behind a `FlatGraph`, and the way to the arrays of a graph in either state."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from dgl import kinds
from dgl._traversers import OpenCheck, RankedOrder
from dgl.caching import cached
from dgl.errors import damaged
from dgl.flat._reader import Reader
from dgl.flat.attributes import AttributeEditor, closed, needs_room, read_only_graph
from dgl.flat.building import inputs
from dgl.flat.building.series import in_id_order
from dgl.flat.columns import Column
from dgl.flat.contents import Contents, Derived
from dgl.flat.file.mapping import MappedFile
from dgl.flat.matching import Condition, column_condition, cost_condition, matching_rows
from dgl.flat.words import WORD, concatenated_ranges, gather, narrowed
from dgl.metadata import Metadata
from dgl.records import Edge, Node
from dgl.storage import BY_COST, Handle, Storage, means_cost, unknown_edge, unknown_node
from dgl.values import Array


class ArrayStorage(Storage[Handle]):
    """A storage that can also give the whole graph as arrays. Both states have one."""

    @property
    @abstractmethod
    def is_merged(self) -> bool:
        """Whether the arrays are at hand. An edited TREE must first merge its edits, in O(m)."""

    @property
    @abstractmethod
    def has_turns(self) -> bool:
        """For an edited TREE, whether its base has any."""

    @property
    @abstractmethod
    def has_float_costs(self) -> bool: ...

    @property
    @abstractmethod
    def has_negative_costs(self) -> bool: ...

    @abstractmethod
    def reader(self) -> Reader:
        """The topology and the costs as they are now, and the graph's own edges by row."""

    @abstractmethod
    def derived(self) -> Derived:
        """The cache that belongs to that topology and those costs."""

    @abstractmethod
    def contents(self) -> Contents:
        """The whole graph as it is now, frozen, with its attributes."""


class FlatStorage(ArrayStorage[int]):
    """Frozen contents, and the edits of their attributes."""

    def __init__(self, base: Contents, file: MappedFile | None) -> None:
        self.base = base
        self.file = file
        self.topology, self.costs = base.topology, base.costs
        self.version = base.topology.version
        self.node_attributes = AttributeEditor("node", base.topology.nodes, base.nodes, file)
        self.edge_attributes = AttributeEditor("edge", base.topology.edges, base.edges, file)
        self._metadata = base.metadata
        self.check_open = OpenCheck(closed)

    @cached
    def _reader(self) -> Reader:
        return Reader(self.topology, self.costs, self.edge_attributes)

    def close(self) -> None:
        """What still refers to the arrays can read them, but traversers and searches stop."""
        self.check_open.is_closed = True
        self.node_attributes.close()
        self.edge_attributes.close()
        if self.file is not None:
            self.file.close()

    @property
    def is_edited(self) -> bool:
        """Whether the attributes or the metadata may differ from those of the base."""
        edited = self.node_attributes.edited or self.edge_attributes.edited
        return edited or self._metadata != self.base.metadata

    @property
    def is_merged(self) -> bool:
        return True

    @property
    def has_turns(self) -> bool:
        return self.topology.turns is not None

    @property
    def has_float_costs(self) -> bool:
        return self.costs.is_float

    @property
    def has_negative_costs(self) -> bool:
        return self.costs.negative_count > 0

    def reader(self) -> Reader:
        return self._reader

    def derived(self) -> Derived:
        return self.base.derived

    def contents(self) -> Contents:
        nodes, edges = self.node_attributes.frozen(), self.edge_attributes.frozen()
        return self.base.with_attributes(nodes, edges, self._metadata)

    def edge_costs(self, costs: str | ArrayLike) -> Array:
        """What `costs=` stands for, by row. Later edits of what was given do not reach it."""
        name_edge = self._reader.name
        if isinstance(costs, str):
            if costs == BY_COST and costs not in self.edge_attributes.names():
                return self.costs.by_row(self.topology)
            return self.costs_in(costs, self.edge_attributes.column(costs))
        edges = self.topology.edges
        ordered = in_id_order(costs, "costs", "edge", lambda: edges.array)
        given = inputs.as_costs(ordered, "costs", edges.count, name_edge)
        short = narrowed(given) if given.dtype.kind == "i" else given  # a search would narrow them
        return given.copy() if short is given else short

    def costs_in(self, name: str, column: Column) -> Array:
        return inputs.column_costs(name, column, self._reader.name)

    def cost_updates(self, updates: Mapping[Any, Any]) -> tuple[Array, Array]:
        """The slots of the edges that have these ids, and each one's new cost."""
        edges, ids = self.topology.edges, list(updates)
        rows = edges.find_all(ids)
        for index in np.flatnonzero(rows < 0)[:1].tolist():
            raise unknown_edge(ids[index])
        given = list(updates.values())
        costs = inputs.as_costs(given, "costs", len(ids), lambda i: self._reader.name(int(rows[i])))
        if self.version == 1:  # which lets ids repeat
            starts = np.searchsorted(edges.array, edges.take(rows), "left")
            ends = np.searchsorted(edges.array, edges.take(rows), "right")
            rows, costs = (
                concatenated_ranges(starts, ends - starts),
                np.repeat(costs, ends - starts),
            )
        slots = gather(self.topology.row_slot, rows.astype(WORD))
        if (slots >= edges.count).any():
            raise damaged("an edge's slot is out of range")
        return slots, costs

    def find_node(self, node: object) -> int | None:
        return self.topology.nodes.find(node)

    def find_edge(self, edge_id: int) -> int | None:
        return self.topology.edges.find(edge_id)

    def read_node(self, handle: int) -> Node:
        return self._reader.node(handle, self.node_attributes)

    def read_edge(self, handle: int) -> Edge:
        return self._reader.edge(handle)

    def stored_edges(self, handle: int, inward: bool) -> list[Edge]:
        return self._reader.edges_at(handle, inward)

    def incident_edges(self, node: object, inward: bool) -> list[Edge]:
        position = self.topology.nodes.find(node)
        if position is None:
            raise unknown_node(node)
        return self._reader.incident_edges(position, inward)

    def count_edges(self, handle: int, inward: bool) -> int:
        start, end = self.topology.span(handle, inward)
        return end - start

    def status_counts(self) -> tuple[int, int, int]:
        return self.topology.status_counts

    def node_order(self, by: str | None) -> RankedOrder:
        order = _column_order(self.node_attributes, by)
        return self._reader.node_order(order, self.topology.nodes.find, self.node_attributes)

    def edge_order(self, by: str | None) -> RankedOrder:
        order: Array | None
        if by == BY_COST:
            order = self.costs.order(self.topology)
        else:
            order = _column_order(self.edge_attributes, by)
        return self._reader.edge_order(order, self.edge_by_id)

    def matching(self, what: str, where: Mapping[str, Any]) -> Sequence[int]:
        attributes = self._attributes(what)
        conditions: list[Condition] = []
        for name, value in where.items():
            is_prioritized = name in attributes.prioritizers
            if name in attributes.names():
                column = attributes.column(name)
                # A column that is being edited is copied for each call, and has no lasting order.
                is_prioritized &= column is attributes.current_columns[name]
                is_prioritized &= not means_cost(what, name)
                conditions.append(column_condition(column, value, is_prioritized))
            elif means_cost(what, name):
                conditions.append(cost_condition(self.base, value, is_prioritized))
            else:
                conditions.append(column_condition(None, value, False))
        count = (self.topology.nodes if what == "node" else self.topology.edges).count
        return matching_rows(conditions, count).data

    def guard(
        self, node_column: str | None = None, edge_column: str | None = None
    ) -> Callable[[], None]:
        return self.check_open

    def metadata(self) -> Metadata:
        return self._metadata

    def set_metadata(self, metadata: Metadata) -> None:
        if self.file is not None and self.file.reference.mode == "r":
            raise read_only_graph()
        if self.file is not None and self.file.in_place:
            if metadata.json != self._metadata.json:
                raise needs_room("change the metadata")
            self.file.set_header_fields(metadata.opaque, metadata.family)
        self._metadata = metadata

    def column_kinds(self, what: str) -> dict[str, kinds.Kind]:
        return self._attributes(what).kinds()

    def prioritizers(self, what: str) -> tuple[str, ...]:
        return self._attributes(what).prioritizers

    def set_prioritizers(self, what: str, names: tuple[str, ...]) -> None:
        attributes = self._attributes(what)
        attributes.check_layout_change("switch a prioritizer")
        for name, kind in attributes.kinds().items():
            if name in names and not means_cost(what, name):
                kinds.check_orderable(name, kind)
        attributes.prioritizers, attributes.edited = names, True

    def _attributes(self, what: str) -> AttributeEditor:
        return self.node_attributes if what == "node" else self.edge_attributes


def _column_order(attributes: AttributeEditor, by: str | None) -> Array | None:
    """The positions or rows in the order of a column. None stands for the order of the ids."""
    if by is None or (by in attributes.prioritizers and by not in attributes.names()):
        return None
    column = attributes.column(by)
    kinds.check_orderable(by, column.kind)
    return column.order()
