"""`TreeGraph`: a graph that can be edited."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from functools import partial
from operator import attrgetter
from typing import Any

from dgl import values
from dgl.errors import ChangedError, InputError, NotFoundError, VersionError
from dgl.flat.contents import Contents
from dgl.flat.graph import FlatGraph
from dgl.flat.inputs import mixed_ids
from dgl.flat.reader import Reader
from dgl.graph import Graph
from dgl.kinds import Kind
from dgl.metadata import Metadata
from dgl.records import STATUSES, Attrs, Edge, Node, handle_of
from dgl.traversers import Order
from dgl.tree.cost_statistics import CostStatistics
from dgl.tree.flatten import Structure, merge_sheet, merge_structure
from dgl.tree.links import Links, NodeDelta
from dgl.tree.overlay import CostAccess, EdgeEntry, Entry, Handle, Overlay, OverlayOrder, Prepared
from dgl.values import (
    INT_MAX,
    INT_MIN,
    NO_OPAQUE,
    Array,
    Cost,
    NodeId,
    as_direction,
    lookup_id,
    show,
)


class TreeGraph(Graph):
    """A graph in the TREE state: edits, held over a FLAT base that may be empty.

    An edit that is refused changes nothing. Many threads may read a TREE while none edits it.

    >>> tree = TreeGraph(version=2)
    >>> tree.add_edge(7, 8, cost=12, attrs={"name": "Quay"})
    1
    >>> tree.flatten().edge(1)
    Edge(id=1, source=7, target=8, cost=12, directed=True, attrs={'name': 'Quay'})
    """

    state = "TREE"

    def __init__(
        self, version: int = 2, *, opaque: Iterable[int] = NO_OPAQUE, family: int = 0
    ) -> None:
        self._revision = 0  # counts changes of structure
        self._next_id = 1
        self._rebase(Contents.empty(values.as_version(version)))
        self.opaque, self.family = opaque, family

    @classmethod
    def _over(cls, base: Contents) -> TreeGraph:
        tree = cls.__new__(cls)
        edges = base.topology.edges
        tree._revision = 0
        tree._next_id = max(edges.at(edges.count - 1), 0) + 1 if edges.count else 1
        tree._rebase(base)
        return tree

    def _rebase(self, base: Contents) -> None:
        topology = base.topology
        self._base = base
        self._version = topology.version
        self._kept_notes = base.metadata
        costs = CostAccess(partial(_cost_of, base), partial(base.costs.order, topology))
        self._nodes = Overlay("node", topology.nodes, base.nodes, None, ids_repeat=False)
        self._edges = Overlay("edge", topology.edges, base.edges, costs, self._version == 1)
        self._reader = Reader(topology, base.costs, self._edges)
        self._links = Links(topology)
        self._cost_statistics = CostStatistics(base)
        self._id_type: type = str if topology.nodes.is_text else int
        self._structure: tuple[int, Structure] | None = None
        self._frozen: tuple[object, Contents] | None = None

    def add_node(self, id: NodeId, attrs: Mapping[str, Any] | None = None) -> None:
        """Add a node. If it is there already, set these attributes on it and keep its others."""
        node = self._admit(id)
        try:
            prepared = None if attrs is None else self._nodes.prepare(attrs)
        except InputError as error:
            raise InputError(f"node {show(node)}: {error}") from None
        handle = self._nodes.find(node)
        if handle is None:
            self._new_node(node, prepared)
        elif prepared is not None:
            self._nodes.update(handle, prepared)

    def add_edge(
        self,
        source: NodeId,
        target: NodeId,
        cost: Cost = 1,
        attrs: Mapping[str, Any] | None = None,
        *,
        id: int | None = None,
        directed: bool | None = None,
    ) -> int:
        """Add an edge, and its ends if they are new. Return its id.

        Without `id`, one is drawn above all that this graph has seen. In version 3 the edge runs
        both ways unless it is `directed`.
        """
        entry, prepared = self._draft(source, target, cost, attrs, id, directed)
        return self._insert(entry, prepared)

    def add_edge_pair(
        self,
        source: NodeId,
        target: NodeId,
        cost: Cost = 1,
        attrs: Mapping[str, Any] | None = None,
        *,
        back_cost: Cost | None = None,
    ) -> tuple[int, int]:
        """Add a one-way edge in each direction, and return their ids."""
        there = self._draft(source, target, cost, attrs, None, True)
        price = cost if back_cost is None else back_cost
        back = self._draft(target, source, price, attrs, self._next_id + 1, True)
        if type(there[0].cost) is not type(back[0].cost):  # neither draft knew of the other
            values.exact_float(there[0].cost)
            values.exact_float(back[0].cost)
        return self._insert(*there), self._insert(*back)

    def set_cost(self, edge: int | Edge, cost: Cost) -> None:
        """Change an edge's cost. It counts as removing the edge and adding it again."""
        handle = self._given_edge(edge)
        old = self._read_edge(handle)
        self._cost_statistics.count(old.cost, -1)
        try:
            draft = self._draft(old.source, old.target, cost, old.attrs, None, old.directed, old.id)
        finally:
            self._cost_statistics.count(old.cost, +1)
        self._remove(handle, old)
        self._insert(*draft)

    def remove_edge(self, edge: int | Edge) -> None:
        """Remove an edge, by its id or as this graph gave it. Its ends stay.

        Version 1 has no edges by id, so there it takes only an `Edge`.
        """
        handle = self._given_edge(edge)
        self._remove(handle, self._read_edge(handle))

    def remove_node(self, id: NodeId) -> None:
        """Remove a node and all its edges."""
        handle = self._node_handle(id)
        edges = self._stored_edges(handle, inward=False) + self._stored_edges(handle, inward=True)
        for edge in edges:
            if handle_of(edge) in self._edges:  # a loop is listed twice
                self._remove(handle_of(edge), edge)
        self._links.drop(self._hub(self._nodes.id_of(handle)))
        self._nodes.remove(handle)
        self._revision += 1
        if not self._nodes:
            self._rebase(self._contents())  # the next node's id may be of the other type

    def flatten(self) -> FlatGraph:
        """A FLAT snapshot. This graph stays usable, and later edits of either stay apart."""
        return FlatGraph(self._contents())

    def __reduce__(self) -> tuple[Any, ...]:
        return FlatGraph.unflatten, (self.flatten(),), {"_next_id": self._next_id}

    @property
    def version(self) -> int:
        return self._version

    @property
    def node_count(self) -> int:
        return len(self._nodes)

    @property
    def edge_count(self) -> int:
        return len(self._edges)

    @property
    def total_cost(self) -> Cost:
        if self._cost_statistics.float_count:
            return self._merged().contents.costs.total
        return self._cost_statistics.integer_total()

    @property
    def node_ids(self) -> Array:
        return self._merged().nodes.ids.array

    @property
    def edge_ids(self) -> Array:
        return self._merged().edges.ids.array

    def _admit(self, value: object) -> NodeId:
        """The value as an id that this graph can take."""
        node = values.as_node_id(value)
        if type(node) is not self._id_type and self._nodes:
            raise InputError(mixed_ids(next(self.nodes()).id, node))
        return node

    def _draft(
        self,
        source: Any,
        target: Any,
        cost: object,
        attrs: Mapping[str, Any] | None,
        edge_id: object,
        directed: object,
        own_id: int | None = None,
    ) -> tuple[EdgeEntry, Prepared | None]:
        """An edge that is sure to go in. All checks are here, and none changes anything."""
        entry = EdgeEntry()
        try:
            # Each check first lets the usual case by without a call: calls are most of the time.
            usual = type(source) is type(target) is self._id_type is int
            if usual and INT_MIN <= source <= INT_MAX and INT_MIN <= target <= INT_MAX:
                entry.source, entry.target = source, target
            else:
                entry.source, entry.target = self._admit(source), self._admit(target)
                if type(entry.source) is not type(entry.target):
                    raise InputError(mixed_ids(source, target))
            entry.cost = self._cost_statistics.admit(cost)
            version = self._version
            entry.directed = version < 3 if directed is None else as_direction(directed, version)
            if own_id is not None:
                entry.id = own_id
            elif edge_id is None and self._next_id <= INT_MAX:
                entry.id = self._next_id
            else:
                entry.id = self._free_id(edge_id)
            return entry, None if attrs is None else self._edges.prepare(attrs)
        except (InputError, VersionError) as error:
            given = edge_id if own_id is None else own_id
            name = "edge" if given is None else f"edge {show(given)}"
            raise type(error)(f"{name} ({show(source)} -> {show(target)}): {error}") from None

    def _free_id(self, wanted: object) -> int:
        if wanted is None:
            raise InputError("no edge id is left to draw above the largest; give one")
        edge_id = values.as_integer(wanted, "an edge id")
        if self._version > 1 and self._edges.find(edge_id) is not None:
            raise InputError("the id is in use; only version 1 lets edge ids repeat")
        return edge_id

    def _insert(self, entry: EdgeEntry, attrs: Prepared | None) -> int:
        hubs = self._links.hubs
        start = hubs.get(entry.source) or self._hub(entry.source)
        end = hubs.get(entry.target) or self._hub(entry.target)
        entry.source, entry.target = start.id, end.id  # one object for each id, not one an edge
        self._edges.add(entry, attrs)
        self._links.waiting.append(entry)
        self._cost_statistics.count(entry.cost, +1)
        self._revision += 1
        edge_id: int = entry.id
        if edge_id >= self._next_id:
            self._next_id = edge_id + 1
        return edge_id

    def _remove(self, handle: Handle, edge: Edge) -> None:
        self._links.part(self._hub(edge.source), self._hub(edge.target), handle)
        self._edges.remove(handle)
        self._cost_statistics.count(edge.cost, -1)
        self._revision += 1

    def _hub(self, node: NodeId) -> NodeDelta:
        """The node's hub. A node that is not in the graph is added."""
        if node in self._links.hubs:
            return self._links.hubs[node]
        position = self._nodes.find(node) if self._nodes.ids.count else None
        if isinstance(position, int):
            return self._links.open(node, position)
        return self._new_node(node, None)

    def _new_node(self, node: NodeId, attrs: Prepared | None) -> NodeDelta:
        hub = self._links.open(node, None)
        self._nodes.add(hub, attrs)
        self._id_type = type(node)
        self._revision += 1
        return hub

    def _given_edge(self, edge: int | Edge) -> Any:
        if isinstance(edge, Edge) and getattr(edge.attrs, "_store", None) is self._edges:
            handle = handle_of(edge)
            if handle in self._edges:
                return handle
            if self._version == 1:
                raise NotFoundError(f"edge {edge.id} has been removed, or given another cost")
        return self._edge_handle(edge.id if isinstance(edge, Edge) else edge)

    def _is_merged(self) -> bool:
        """Whether a FLAT structure is at hand without any work."""
        return not self._revision or (self._structure or [None])[0] == self._revision

    def _merged(self) -> Structure:
        if self._structure is None or self._structure[0] != self._revision:
            floats = self._cost_statistics.float_count > 0
            merged = merge_structure(self._base, self._nodes, self._edges, floats)
            self._structure = self._revision, merged
        return self._structure[1]

    def _contents(self) -> Contents:
        """The graph as it is now, frozen. Asking again before the next edit costs nothing."""
        both = self._nodes, self._edges
        stamp = self._revision, self._kept_notes, [(m.edits.total(), m.prioritizers) for m in both]
        if self._frozen is None or self._frozen[0] != stamp:
            contents, nodes, edges = self._merged()
            sheets = (
                merge_sheet(self._base, both[0], nodes),
                merge_sheet(self._base, both[1], edges),
            )
            self._frozen = stamp, contents.with_attributes(*sheets, self._kept_notes)
        return self._frozen[1]

    def _find_node(self, node: object) -> Handle | None:
        key = lookup_id(node)
        return None if key is None else self._nodes.find(key)

    def _find_edge(self, edge_id: int) -> Handle | None:
        return self._edges.find(edge_id)

    def _read_node(self, handle: Handle) -> Node:
        node = self._nodes.id_of(handle)
        return Node(node, STATUSES[self._links.status(node, handle)], Attrs(self._nodes, handle))

    def _read_edge(self, handle: Any) -> Edge:
        if not isinstance(handle, EdgeEntry):
            return self._reader.edge(handle)
        attrs = Attrs(self._edges, handle)
        return Edge(handle.id, handle.source, handle.target, handle.cost, handle.directed, attrs)

    def _stored_edges(self, handle: Handle, inward: bool) -> list[Edge]:
        edges = [] if isinstance(handle, Entry) else self._reader.edges_at(handle, inward)
        node = self._nodes.id_of(handle)
        if node in self._links.hubs:
            edges = [edge for edge in edges if handle_of(edge) not in self._edges.removed]
            edges += map(self._read_edge, self._links.added(node, inward))
            edges.sort(key=attrgetter("id"))
        return edges

    def _count_edges(self, handle: Handle, inward: bool) -> int:
        return self._links.degree(self._nodes.id_of(handle), handle, inward)

    def _status_counts(self) -> tuple[int, int, int]:
        return self._links.status_counts()

    def _node_order(self, by: str | None) -> Order[Node]:
        return OverlayOrder(self._nodes, by, self._read_node, self._find_node)

    def _edge_order(self, by: str | None) -> Order[Edge]:
        return OverlayOrder(self._edges, by, self._read_edge, self._edge_by_id)

    def _guard(
        self, node_column: str | None = None, edge_column: str | None = None
    ) -> Callable[[], None]:
        revision = self._revision
        column = edge_column if node_column is None else node_column
        members = self._edges if node_column is None else self._nodes
        column = None if members.is_cost(column) else column
        edits = members.edits[column]

        def check() -> None:
            if self._revision != revision:
                raise ChangedError(
                    "the graph's structure changed under a traverser or a search; start a new "
                    "one, or edit while looping over a list()"
                )
            if column is not None and members.edits[column] != edits:
                raise ChangedError(
                    f"the attribute {column!r} changed under a traverser that is ordered by it"
                )

        return check

    def _notes(self) -> Metadata:
        return self._kept_notes

    def _set_notes(self, notes: Metadata) -> None:
        self._kept_notes = notes

    def _members(self, what: str) -> Overlay:
        return self._nodes if what == "node" else self._edges

    def _column_kinds(self, what: str) -> dict[str, Kind]:
        return self._members(what).kinds

    def _prioritizers(self, what: str) -> tuple[str, ...]:
        return self._members(what).prioritizers

    def _set_prioritizers(self, what: str, names: tuple[str, ...]) -> None:
        self._members(what).set_prioritizers(names)


def _cost_of(base: Contents, handle: int | EdgeEntry) -> Cost:
    return base.costs.at(base.topology, handle) if isinstance(handle, int) else handle.cost
