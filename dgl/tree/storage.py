"""What lies behind a `TreeGraph`: a FLAT base, the edits over it, and how they are made."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import partial
from operator import attrgetter, lt
from typing import Any

from dgl import values
from dgl._traversers import RankedOrder
from dgl.errors import ChangedError, InputError, NotFoundError, VersionError
from dgl.flat._reader import Reader
from dgl.flat.building.inputs import mixed_ids
from dgl.flat.contents import Contents, Derived
from dgl.flat.storage import ArrayStorage
from dgl.kinds import Kind
from dgl.metadata import Metadata
from dgl.records import STATUSES, Attrs, Edge, Node, handle_of, is_read_from, name_edge
from dgl.traversers import Order
from dgl.tree.cost_statistics import CostStatistics
from dgl.tree.flatten import Structure, merge_attributes, merge_structure
from dgl.tree.journal import Journal
from dgl.tree.links import Links, NodeDelta
from dgl.tree.matching import matching_handles
from dgl.tree.overlay import CostAccess, EdgeEntry, Entry, Handle, Overlay, OverlayOrder, Prepared
from dgl.values import INT_MAX, INT_MIN, Cost, NodeId, as_direction, lookup_id, show

_MANY_EDGES = 8  # from which on checking all at once is the quicker way
_ends = attrgetter("source", "target", "directed")


class TreeStorage(ArrayStorage[Handle]):
    """An edit that is refused changes nothing."""

    def __init__(self, base: Contents) -> None:
        edge_ids = base.topology.edges
        largest_id = edge_ids.at(edge_ids.count - 1) if edge_ids.count else 0
        self.next_edge_id: int = max(largest_id, 0) + 1
        self._revision = 0  # counts changes of structure
        self._journal: Journal | None = None
        self._rebase(base)

    def _rebase(self, base: Contents) -> None:
        topology = base.topology
        self.version = topology.version
        self._base = base
        self._metadata = base.metadata
        costs = CostAccess(partial(_cost_of, base), partial(base.costs.order, topology))
        self.nodes = Overlay("node", topology.nodes, base.nodes, None, ids_repeat=False)
        self.edges = Overlay("edge", topology.edges, base.edges, costs, self.version == 1)
        self._base_reader = Reader(topology, base.costs, self.edges)
        self._links = Links(topology)
        self._cost_statistics = CostStatistics(base)
        self._id_type: type = str if topology.nodes.is_text else int
        self._merged: tuple[int, Structure] | None = None  # and the revision that it shows
        self._frozen: tuple[object, Contents] | None = None  # and the edits that it shows
        # In a graph with turns, the edges that have been removed since the last commit.
        self.lately_removed: list[Edge] = []
        self._turnless_ids: set[int] = set()  # of those that an earlier commit left removed
        self.keep_journal(self._journal)

    def keep_journal(self, journal: Journal | None) -> None:
        """From now on, tell this journal of each edit: after its checks, and before any change.

        A journal that is closed refuses the edit.
        """
        self._journal = self.nodes.journal = self.edges.journal = journal

    def end_commit(self) -> None:
        """An edge that is gone now has lost its turns for good, as it would by a checkpoint."""
        for old in self.lately_removed:
            handle = self.edges.find(old.id)
            if handle is None or _ends(self.read_edge(handle)) != _ends(old):
                self._turnless_ids.add(old.id)
        self.lately_removed.clear()

    # Editing

    def add_node(self, id: NodeId, attrs: Mapping[str, Any] | None) -> None:
        node = self._admit_node_id(id)
        try:
            prepared = None if attrs is None else self.nodes.prepare(attrs)
        except InputError as error:
            raise InputError(f"node {show(node)}: {error}") from None
        handle = self.nodes.find(node)
        if self._journal is not None:
            self._journal.add_node(self.nodes, node, prepared)
        if handle is None:
            self._new_node(node, prepared)
        elif prepared is not None:
            self.nodes.update(handle, prepared)
        if self._journal is not None:
            self._journal.finished_count += 1

    def draft_edge(
        self,
        source: Any,
        target: Any,
        cost: object,
        attrs: Mapping[str, Any] | None,
        edge_id: object,
        directed: object,
        own_id: int | None = None,
    ) -> tuple[EdgeEntry, Prepared | None]:
        """An edge that `insert_edge` is sure to take. All checks are here, and change nothing.

        `own_id` is that of an edge which this one is about to replace.
        """
        entry = EdgeEntry()
        try:
            # Each check first lets the usual case by without a call: calls are most of the time.
            usual = type(source) is type(target) is self._id_type is int
            if usual and INT_MIN <= source <= INT_MAX and INT_MIN <= target <= INT_MAX:
                entry.source, entry.target = source, target
            else:
                entry.source = self._admit_node_id(source)
                entry.target = self._admit_node_id(target)
                if type(entry.source) is not type(entry.target):
                    raise InputError(mixed_ids(source, target))
            entry.cost = self._cost_statistics.admit(cost)
            version = self.version
            entry.directed = version < 3 if directed is None else as_direction(directed, version)
            if own_id is not None:
                entry.id = own_id
            elif edge_id is None and self.next_edge_id <= INT_MAX:
                entry.id = self.next_edge_id
            else:
                entry.id = self._admit_edge_id(edge_id)
            return entry, None if attrs is None else self.edges.prepare(attrs)
        except (InputError, VersionError) as error:
            given = edge_id if own_id is None else own_id
            name = "edge" if given is None else f"edge {show(given)}"
            raise type(error)(f"{name} ({show(source)} -> {show(target)}): {error}") from None

    def insert_edge(self, entry: EdgeEntry, attrs: Prepared | None) -> int:
        deltas, journal = self._links.deltas, self._journal
        if journal is not None:
            journal.add_edge(self.edges, entry, attrs)
        start = deltas.get(entry.source) or self._delta(entry.source)
        end = deltas.get(entry.target) or self._delta(entry.target)
        entry.source, entry.target = start.id, end.id  # one object for each id, not one an edge
        self.edges.add(entry, attrs)
        self._links.waiting.append(entry)
        self._cost_statistics.count(entry.cost, +1)
        self._revision += 1
        edge_id: int = entry.id
        if edge_id >= self.next_edge_id:
            self.next_edge_id = edge_id + 1
        if journal is not None:
            journal.finished_count += 1
        return edge_id

    def add_edges(
        self,
        ids: list[Any],
        sources: list[Any],
        targets: list[Any],
        costs: list[Any],
        directed: list[Any],
        attrs: Iterable[Mapping[str, Any] | None],
    ) -> None:
        """As drafting and inserting each in turn, for a log: the usual ones are taken all at once.

        It tells no journal, and an error leaves the storage unfit for use.
        """
        edges = zip(ids, sources, targets, costs, directed, attrs, strict=True)
        ends = sources + targets
        if len(ids) < _MANY_EDGES or not self._are_usual(ids, ends, directed):
            for edge_id, source, target, cost, one_way, given in edges:
                self.insert_edge(*self.draft_edge(source, target, cost, given, edge_id, one_way))
            return
        self._admit_ends(ends)
        statistics, overlay, waiting = self._cost_statistics, self.edges, self._links.waiting
        are_counted = statistics.count_if_usual(costs)
        for edge_id, source, target, cost, one_way, given in edges:
            if not are_counted:
                statistics.count(statistics.admit(cost), +1)
            entry = EdgeEntry()
            entry.id, entry.source, entry.target = edge_id, source, target
            entry.cost, entry.directed = cost, one_way
            overlay.add(entry, None if given is None else overlay.prepare(given))
            waiting.append(entry)
        self._revision += 1
        self.next_edge_id = ids[-1] + 1

    def _admit_ends(self, nodes: list[NodeId]) -> None:
        """Add those that are new. The others get their deltas when those are first needed."""
        positions, removed = self.nodes.ids.find_all(nodes).tolist(), self.nodes.removed
        if removed or -1 in positions:
            for node, position in zip(nodes, positions, strict=True):
                if (position < 0 or position in removed) and node not in self._links.deltas:
                    self._new_node(node, None)
        self._links.unopened.update(zip(nodes, positions, strict=True))

    def _are_usual(self, ids: list[Any], ends: list[Any], directed: list[Any]) -> bool:
        """Whether `draft_edge` would take all these as they are, and the ids are new."""
        types = [set(map(type, each)) for each in (ids, ends, directed)]
        if types != [{int}, {self._id_type}, {bool}] or not (self.version == 3 or all(directed)):
            return False
        if not (self.next_edge_id <= ids[0] and ids[-1] <= INT_MAX and all(map(lt, ids, ids[1:]))):
            return False
        if self._id_type is str:
            return "".join(ends).isascii()
        return bool(min(ends) >= INT_MIN and max(ends) <= INT_MAX)

    def set_cost(self, edge: int | Edge, cost: Cost) -> None:
        handle = self._given_edge(edge)
        old = self.read_edge(handle)
        self._cost_statistics.count(old.cost, -1)  # the new cost need not agree with the old
        try:
            draft = self.draft_edge(
                old.source, old.target, cost, old.attrs, None, old.directed, old.id
            )
        finally:
            self._cost_statistics.count(old.cost, +1)
        self._remove_edge(handle, old)
        self.insert_edge(*draft)

    def remove_edge(self, edge: int | Edge) -> None:
        handle = self._given_edge(edge)
        self._remove_edge(handle, self.read_edge(handle))

    def remove_node(self, id: NodeId) -> None:
        handle = self.node_handle(id)
        edges = self.stored_edges(handle, inward=False) + self.stored_edges(handle, inward=True)
        for edge in edges:
            if handle_of(edge) in self.edges:  # a loop is listed twice
                self._remove_edge(handle_of(edge), edge)
        if self._journal is not None:
            self._journal.remove(self.nodes, handle)
        self._links.drop(self._delta(self.nodes.id_of(handle)))
        self.nodes.remove(handle)
        self._revision += 1
        if not self.nodes:
            self._rebase(self.contents())  # the next node's id may be of the other type
        if self._journal is not None:
            self._journal.finished_count += 1

    def _admit_node_id(self, value: object) -> NodeId:
        """The value as an id that this graph can take."""
        node = values.as_node_id(value)
        if type(node) is not self._id_type and self.nodes:
            order = OverlayOrder(self.nodes, None, self.read_node, self.find_node)
            first = order.read(next(order.walk(None, backward=False)))
            raise InputError(mixed_ids(first.id, node))
        return node

    def _admit_edge_id(self, wanted: object) -> int:
        if wanted is None:
            raise InputError("no edge id is left to draw above the largest; give one")
        edge_id = values.as_integer(wanted, "an edge id")
        if self.version > 1 and self.edges.find(edge_id) is not None:
            raise InputError("the id is in use; only version 1 lets edge ids repeat")
        return edge_id

    def _remove_edge(self, handle: Handle, edge: Edge) -> None:
        if self._journal is not None:
            self._journal.remove(self.edges, handle)
        self._links.unlink(self._delta(edge.source), self._delta(edge.target), handle)
        self.edges.remove(handle)
        if self.has_turns:
            self.lately_removed.append(edge)
        self._cost_statistics.count(edge.cost, -1)
        self._revision += 1
        if self._journal is not None:
            self._journal.finished_count += 1

    def _delta(self, node: NodeId) -> NodeDelta:
        """What has changed at the node. A node that is not in the graph is added."""
        if node in self._links.deltas:
            return self._links.deltas[node]
        position = self.nodes.find(node) if self.nodes.ids.count else None
        if isinstance(position, int):
            return self._links.open(node, position)
        return self._new_node(node, None)

    def _new_node(self, node: NodeId, attrs: Prepared | None) -> NodeDelta:
        delta = self._links.open(node, None)
        self.nodes.add(delta, attrs)
        self._id_type = type(node)
        self._revision += 1
        return delta

    def _given_edge(self, edge: int | Edge) -> Handle:
        """The handle of an edge that a user names by its id or by a record."""
        if isinstance(edge, Edge) and is_read_from(edge, self.edges):
            handle: Handle = handle_of(edge)
            if handle in self.edges:
                return handle
            if self.version == 1:
                raise NotFoundError(f"edge {edge.id} has been removed, or given another cost")
        handle = self.edge_handle(edge.id if isinstance(edge, Edge) else edge)
        if isinstance(edge, Edge) and self._journal is not None:  # it may be an old snapshot's
            found = self.read_edge(handle)
            if {found.source, found.target} != {edge.source, edge.target}:
                name = name_edge(edge.id, edge.source, edge.target)
                raise NotFoundError(f"{name} has been removed, and another edge has its id")
        return handle

    # The graph as arrays

    @property
    def is_merged(self) -> bool:
        return not self._revision or (self._merged or [None])[0] == self._revision

    @property
    def has_turns(self) -> bool:
        return self._base.topology.turns is not None

    @property
    def has_float_costs(self) -> bool:
        return self._cost_statistics.float_count > 0

    @property
    def has_negative_costs(self) -> bool:
        return self._cost_statistics.negative_count > 0

    def total_cost(self) -> Cost:
        if self.has_float_costs:
            return self.merged().contents.costs.total
        return self._cost_statistics.integer_total()

    def merged(self) -> Structure:
        """The base with the edits of its structure. O(n + m) after each such edit."""
        if self._merged is None or self._merged[0] != self._revision:
            structure = merge_structure(
                self._base, self.nodes, self.edges, self.has_float_costs, self._turnless_ids
            )
            self._merged = self._revision, structure
        return self._merged[1]

    def derived(self) -> Derived:
        return self.merged().contents.derived

    def reader(self) -> Reader:
        contents, _, edges = self.merged()
        if contents is self._base:
            return self._base_reader
        handle_at = None if edges.origin is None else edges.handle_at
        return Reader(contents.topology, contents.costs, self.edges, handle_at)

    def contents(self) -> Contents:
        """Asking again before the next edit costs nothing."""
        attribute_edits = [(o.edits.total(), o.prioritizers) for o in (self.nodes, self.edges)]
        stamp = self._revision, self._metadata, attribute_edits
        if self._frozen is None or self._frozen[0] != stamp:
            structure, node_order, edge_order = self.merged()
            nodes = merge_attributes(self._base, self.nodes, node_order)
            edges = merge_attributes(self._base, self.edges, edge_order)
            self._frozen = stamp, structure.with_attributes(nodes, edges, self._metadata)
        return self._frozen[1]

    # Reading

    def find_node(self, node: object) -> Handle | None:
        key = lookup_id(node)
        return None if key is None else self.nodes.find(key)

    def find_edge(self, edge_id: int) -> Handle | None:
        return self.edges.find(edge_id)

    def read_node(self, handle: Handle) -> Node:
        node = self.nodes.id_of(handle)
        return Node(node, STATUSES[self._links.status(node, handle)], Attrs(self.nodes, handle))

    def read_edge(self, handle: Handle) -> Edge:
        if not isinstance(handle, Entry):
            return self._base_reader.edge(handle)
        assert isinstance(handle, EdgeEntry)
        attrs = Attrs(self.edges, handle)
        return Edge(handle.id, handle.source, handle.target, handle.cost, handle.directed, attrs)

    def stored_edges(self, handle: Handle, inward: bool) -> list[Edge]:
        edges = [] if isinstance(handle, Entry) else self._base_reader.edges_at(handle, inward)
        node = self.nodes.id_of(handle)
        if self._links.is_touched(node):
            edges = [edge for edge in edges if handle_of(edge) not in self.edges.removed]
            edges += map(self.read_edge, self._links.added(node, inward))
            edges.sort(key=attrgetter("id"))
        return edges

    def incident_edges(self, node: object, inward: bool) -> list[Edge]:
        handle = self.node_handle(node)
        if isinstance(handle, int) and not self._links.is_touched(node):
            return self._base_reader.incident_edges(handle, inward)
        return super().incident_edges(node, inward)

    def count_edges(self, handle: Handle, inward: bool) -> int:
        return self._links.degree(self.nodes.id_of(handle), handle, inward)

    def status_counts(self) -> tuple[int, int, int]:
        return self._links.status_counts()

    def node_order(self, by: str | None) -> Order[Node] | RankedOrder:
        if by is None and not self._revision:
            return self._base_reader.node_order(None, self.find_node, self.nodes)
        return OverlayOrder(self.nodes, by, self.read_node, self.find_node)

    def edge_order(self, by: str | None) -> Order[Edge] | RankedOrder:
        if by is None and not self._revision:
            return self._base_reader.edge_order(None, self.edge_by_id)
        return OverlayOrder(self.edges, by, self.read_edge, self.edge_by_id)

    def matching(self, what: str, where: Mapping[str, Any]) -> Sequence[Handle]:
        return matching_handles(self._base, self.overlay(what), where)

    def guard(
        self, node_column: str | None = None, edge_column: str | None = None
    ) -> Callable[[], None]:
        revision = self._revision
        column = edge_column if node_column is None else node_column
        overlay = self.edges if node_column is None else self.nodes
        column = None if overlay.is_cost(column) else column
        edits = overlay.edits[column]

        def check() -> None:
            if self._revision != revision:
                raise ChangedError(
                    "the graph's structure changed under a traverser or a search; start a new "
                    "one, or edit while looping over a list()"
                )
            if column is not None and overlay.edits[column] != edits:
                raise ChangedError(
                    f"the attribute {column!r} changed under a traverser that is ordered by it"
                )

        return check

    def metadata(self) -> Metadata:
        return self._metadata

    def set_metadata(self, metadata: Metadata) -> None:
        if self._journal is not None:
            self._journal.set_metadata(self._metadata, metadata)
        self._metadata = metadata
        if self._journal is not None:
            self._journal.finished_count += 1

    def column_kinds(self, what: str) -> dict[str, Kind]:
        return self.overlay(what).kinds

    def prioritizers(self, what: str) -> tuple[str, ...]:
        return self.overlay(what).prioritizers

    def set_prioritizers(self, what: str, names: tuple[str, ...]) -> None:
        self.overlay(what).set_prioritizers(names)

    def overlay(self, what: str) -> Overlay:
        return self.nodes if what == "node" else self.edges


def _cost_of(base: Contents, handle: int | EdgeEntry) -> Cost:
    return base.costs.at(base.topology, handle) if isinstance(handle, int) else handle.cost
