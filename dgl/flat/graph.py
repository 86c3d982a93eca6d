"""`FlatGraph`: a graph whose structure never changes."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, MutableMapping
from dataclasses import replace
from functools import cache
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from dgl import kinds
from dgl.errors import InputError, StateError, damaged
from dgl.flat import arrays, inputs, turning
from dgl.flat._permute import inverse
from dgl.flat.attributes import AttrArrays, AttributeEditor, closed, needs_room, read_only_graph
from dgl.flat.contents import Contents
from dgl.flat.costs import Costs
from dgl.flat.file import codec
from dgl.flat.file.mapping import MappedFile, Reference
from dgl.flat.reader import Reader
from dgl.flat.topology import Topology
from dgl.flat.words import widened
from dgl.graph import BY_COST, Graph, means_cost
from dgl.metadata import Metadata
from dgl.records import STATUSES, Attrs, Edge, Node
from dgl.traversers import Order, Ranks
from dgl.values import Array, Cost

if TYPE_CHECKING:
    from dgl.tree.graph import TreeGraph

T = TypeVar("T")


class _Parts:
    """What a FlatGraph lets go of when it is closed."""

    def __init__(self, base: Contents, file: MappedFile | None) -> None:
        self.base = base
        self.file = file
        self.metadata = base.metadata
        self.nodes = AttributeEditor("node", base.topology.nodes, base.nodes, file)
        self.edges = AttributeEditor("edge", base.topology.edges, base.edges, file)
        self.reader = Reader(base.topology, base.costs, self.edges)

    def table(self, what: str) -> AttributeEditor:
        return self.nodes if what == "node" else self.edges


class FlatGraph(Graph):
    """A graph in the FLAT state: columns of words, in memory or mapped from a file.

    Threads and processes share it freely. Only its attributes can be edited. It comes from
    `from_arrays`, `TreeGraph.flatten`, `dgl.load` or `dgl.open`.
    """

    state = "FLAT"

    def __init__(self, contents: Contents, file: MappedFile | None = None) -> None:
        if not isinstance(contents, Contents):
            raise InputError("use FlatGraph.from_arrays, TreeGraph.flatten, dgl.load or dgl.open")
        self._open: _Parts | None = _Parts(contents, file)

    @classmethod
    def from_arrays(
        cls,
        sources: ArrayLike,
        targets: ArrayLike,
        costs: ArrayLike = 1,
        version: int = 2,
        *,
        ids: ArrayLike | None = None,
        nodes: ArrayLike | None = None,
        directed: ArrayLike | None = None,
        node_attrs: Mapping[str, Any] | None = None,
        edge_attrs: Mapping[str, Any] | None = None,
    ) -> FlatGraph:
        """Build a graph from an edge list. The arrays are copied.

        `costs` and `directed` are one value for all edges, or one for each. `ids` are the edge ids,
        by default 1, 2, 3 and so on. `nodes` lists nodes that exist with or without edges, and
        gives the order of `node_attrs`, which is otherwise that of `node_ids`. In an attribute
        column, None or a masked value is missing.

        O(n + m) where integer ids are dense, else O(m log m).

        >>> FlatGraph.from_arrays(["a", "b"], ["b", "c"], [4, 1.5]).edge(2)
        Edge(id=2, source='b', target='c', cost=1.5, directed=True, attrs={})
        """
        return cls(
            arrays.build(
                sources,
                targets,
                costs,
                version=version,
                ids=ids,
                nodes=nodes,
                directed=directed,
                node_attrs=node_attrs,
                edge_attrs=edge_attrs,
            )
        )

    def to_arrays(self) -> tuple[Array, Array, Array]:
        """The sources, targets and costs of all edges, in the order of `edge_ids`."""
        topology = self._topology
        sources, targets, _ = topology.ends()
        costs = widened(self._parts.base.costs.by_row(topology))
        return self.node_ids[sources], self.node_ids[targets], costs

    def unflatten(self) -> TreeGraph:
        """An editable graph over this one, made without a copy. Edits of either stay apart."""
        from dgl.tree.graph import TreeGraph

        return TreeGraph._over(self._contents())

    def with_costs(self, costs: str | ArrayLike) -> FlatGraph:
        """This graph with other costs: an edge column's name, or an array in `edge_ids` order."""
        packed = Costs.pack(self._prices(costs), self._topology)
        return FlatGraph(replace(self._contents(), costs=packed))

    def with_turns(self, turns: Iterable[Any]) -> FlatGraph:
        """This graph with these turns in place of any it has: each a `Turn`, or a tuple like one.

        >>> graph = FlatGraph.from_arrays(["a", "v"], ["v", "b"]).with_turns([(1, 2, 7)])
        >>> graph.turns()
        [Turn(edge_in=1, edge_out=2, cost=7, node='v')]
        """
        self._require_version_2("edges by id, which turns need")
        contents = self._contents()
        topology = replace(contents.topology, turns=turning.parse(contents.topology, turns))
        costs = replace(contents.costs, hierarchy=None)
        return FlatGraph(replace(contents, topology=topology, costs=costs))

    def turns(self) -> list[turning.Turn]:
        """The turns that have a cost or are forbidden."""
        return turning.listed(self._topology)

    def verify(self) -> None:
        """Read everything, and raise `FormatError` if a checksum or the structure is wrong."""
        parts = self._parts
        if parts.file is not None:
            codec.decode_checked(parts.file.data)
        else:
            parts.base.verify_checksums()
            self._contents().check()

    def close(self) -> None:
        """Let go of the data, and in mode "r+" make the edits durable.

        Arrays that were handed out stay readable; the last of them releases the map.
        """
        parts, self._open = self._open, None
        if parts is not None:
            parts.nodes.close()
            parts.edges.close()
            if parts.file is not None:
                parts.file.close()

    def __enter__(self) -> FlatGraph:
        self._check_open()
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def __repr__(self) -> str:
        return "<FlatGraph, closed>" if self._open is None else super().__repr__()

    def __reduce__(self) -> tuple[Any, ...]:
        parts = self._parts
        edited = parts.nodes.edited or parts.edges.edited
        edited |= parts.metadata != parts.base.metadata
        if parts.file is None or (edited and not parts.file.in_place):
            return _from_bytes, (b"".join(codec.encode(self._contents())),)
        reference = parts.file.reference
        reference.map("r")  # a pool of workers would hang on an error raised while unpickling
        return _from_reference, tuple(reference)

    @property
    def node_attrs(self) -> MutableMapping[str, Array]:
        """The node columns as arrays, in the order of `node_ids`."""
        return AttrArrays(self._parts.nodes)

    @property
    def edge_attrs(self) -> MutableMapping[str, Array]:
        """The edge columns as arrays, in the order of `edge_ids`."""
        return AttrArrays(self._parts.edges)

    @property
    def has_index(self) -> bool:
        """Whether the graph carries a route index, from `dgl.build_index`."""
        return self._parts.base.costs.hierarchy is not None

    @property
    def version(self) -> int:
        return self._topology.version

    @property
    def node_count(self) -> int:
        return self._topology.nodes.count

    @property
    def edge_count(self) -> int:
        return self._topology.edges.count

    @property
    def total_cost(self) -> Cost:
        return self._parts.base.costs.total

    @property
    def node_ids(self) -> Array:
        return self._topology.nodes.array

    @property
    def edge_ids(self) -> Array:
        return self._topology.edges.array

    @property
    def _parts(self) -> _Parts:
        if self._open is None:
            raise closed()
        return self._open

    @property
    def _topology(self) -> Topology:
        return self._parts.base.topology

    def _check_open(self) -> None:
        if self._open is None:
            raise closed()

    def _contents(self) -> Contents:
        """The graph as it is now, frozen."""
        parts = self._parts
        return parts.base.with_attributes(parts.nodes.sheet(), parts.edges.sheet(), parts.metadata)

    def _prices(self, costs: Any) -> Array:
        """What `costs=` stands for, by row."""
        parts = self._parts
        if isinstance(costs, str):
            if costs == BY_COST and costs not in parts.edges.names():
                return parts.base.costs.by_row(self._topology)
            return inputs.column_costs(costs, parts.edges.column(costs), parts.reader.name)
        return inputs.as_costs(costs, "costs", self.edge_count, parts.reader.name).copy()

    def _find_node(self, node: object) -> int | None:
        return self._topology.nodes.find(node)

    def _find_edge(self, edge_id: int) -> int | None:
        return self._topology.edges.find(edge_id)

    def _read_node(self, handle: int) -> Node:
        topology = self._topology
        node_id = topology.nodes.at(handle)
        return Node(node_id, STATUSES[topology.status(handle)], Attrs(self._parts.nodes, handle))

    def _read_edge(self, handle: int) -> Edge:
        return self._parts.reader.edge(handle)

    def _stored_edges(self, handle: int, inward: bool) -> list[Edge]:
        return self._parts.reader.edges_at(handle, inward)

    def _count_edges(self, handle: int, inward: bool) -> int:
        start, end = self._topology.span(handle, inward)
        return end - start

    def _status_counts(self) -> tuple[int, int, int]:
        return self._topology.status_counts

    def _node_order(self, by: str | None) -> Order[Node]:
        order = self._column_order(self._parts.nodes, by)
        return _ranks(self.node_count, order, self._read_node, self._find_node)

    def _edge_order(self, by: str | None) -> Order[Edge]:
        parts = self._parts
        order: Array | None
        if by == BY_COST:
            order = parts.base.costs.order(self._topology)
        else:
            order = self._column_order(parts.edges, by)
        return _ranks(self.edge_count, order, self._read_edge, self._edge_by_id)

    @staticmethod
    def _column_order(table: AttributeEditor, by: str | None) -> Array | None:
        if by is None or (by in table.prioritizers and by not in table.names()):
            return None
        column = table.column(by)
        kinds.check_orderable(by, column.kind)
        return column.order()

    def _guard(
        self, node_column: str | None = None, edge_column: str | None = None
    ) -> Callable[[], None]:
        return self._check_open

    def _notes(self) -> Metadata:
        return self._parts.metadata

    def _set_notes(self, notes: Metadata) -> None:
        parts = self._parts
        if parts.file is not None and parts.file.reference.mode == "r":
            raise read_only_graph()
        if parts.file is not None and parts.file.in_place:
            if notes.json != parts.metadata.json:
                raise needs_room("change the metadata")
            parts.file.set_notes(notes.opaque, notes.family)
        parts.metadata = notes

    def _column_kinds(self, what: str) -> dict[str, kinds.Kind]:
        return self._parts.table(what).kinds()

    def _prioritizers(self, what: str) -> tuple[str, ...]:
        return self._parts.table(what).prioritizers

    def _set_prioritizers(self, what: str, names: tuple[str, ...]) -> None:
        table = self._parts.table(what)
        table.check_layout_change("switch a prioritizer")
        for name, kind in table.kinds().items():
            if name in names and not means_cost(what, name):
                kinds.check_orderable(name, kind)
        table.prioritizers, table.edited = names, True


def _ranks(
    count: int, order: Array | None, read: Callable[[int], T], find: Callable[[object], int | None]
) -> Ranks[T]:
    """The items by position, or in the order given."""
    if order is None:
        return Ranks(count, read, find)
    ranks = cache(lambda: inverse(order))

    def read_rank(rank: int) -> T:
        if order.item(rank) >= count:
            raise damaged("a prioritizer's order is out of range")
        return read(order.item(rank))

    def locate(item_id: object) -> int | None:
        position = find(item_id)
        return None if position is None else int(ranks()[position])

    return Ranks(count, read_rank, locate)


def _from_bytes(data: bytes) -> FlatGraph:
    aligned = np.frombuffer(data, np.uint8).copy()
    return FlatGraph(codec.decode_checked(aligned.data.toreadonly()))


def _from_reference(path: str, mode: str, inode: int, stamp: bytes) -> FlatGraph:
    reference = Reference(path, mode, inode, stamp)
    try:
        file = reference.map(mode)
    except StateError:  # the sender still holds "r+"
        file = reference.map("r")
    return FlatGraph(file.contents(), file)
