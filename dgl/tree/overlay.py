"""The nodes of a TREE, or its edges: which exist, their attributes, and their orders.

An item's handle is its position if it comes from the base, and its `Entry` if it was added.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import TYPE_CHECKING, Any, Generic, NamedTuple, TypeAlias, TypeVar

import numpy as np

from dgl import kinds
from dgl.errors import InputError, NotFoundError
from dgl.flat.contents import AttributeTable
from dgl.flat.ids import Ids
from dgl.flat.words import beyond_floats
from dgl.kinds import Kind
from dgl.storage import BY_COST, means_cost, unknown_column
from dgl.tree.order import Mark, SortedItems
from dgl.values import Array, Cost, NodeId, show

if TYPE_CHECKING:
    from dgl.tree.journal import Journal

T = TypeVar("T")


class Entry:
    """An added node or edge. Where ids may repeat, `serial` orders those that share one."""

    __slots__ = ("attrs", "id", "serial")
    id: Any
    serial: int
    attrs: dict[str, Any] | None


class EdgeEntry(Entry):
    """An added edge. It is also a link in two chains: see links.py."""

    __slots__ = (
        "cost", "directed", "next_in", "next_out", "previous_in", "previous_out", "source", "target"
    )  # fmt: skip
    source: NodeId
    target: NodeId
    cost: Cost
    directed: bool
    next_out: EdgeEntry | None
    previous_out: EdgeEntry | None
    next_in: EdgeEntry | None
    previous_in: EdgeEntry | None


Handle: TypeAlias = int | Entry


class CostAccess(NamedTuple):
    """How to read any edge's cost, and the base's rows in order of cost."""

    read: Callable[[Any], Cost]
    order: Callable[[], Array]


class Prepared(NamedTuple):
    """Attribute values that are known to fit, once the columns have these kinds."""

    values: dict[str, Any]
    kinds: dict[str, Kind]


class Overlay:
    """The nodes or the edges of a base, with the additions, removals and attribute edits since.

    `what` is "node" or "edge". `ids` and `columns` are the base's, and never change. Only edges
    have `costs`, and only those of version 1 have ids that repeat.
    """

    def __init__(
        self, what: str, ids: Ids, table: AttributeTable, costs: CostAccess | None, ids_repeat: bool
    ) -> None:
        self.what, self.ids, self.columns = what, ids, table.columns
        self.kinds = {name: column.kind for name, column in table.columns.items()}
        self.current_columns = dict(self.columns)  # those that no edit of a base item has touched
        self.prioritizers = table.prioritizers
        self.added: dict[Any, Entry] = {}  # by id, or by serial where ids may repeat
        self.removed: set[int] = set()  # handles of base items
        self.changed: dict[str, dict[int, Any]] = {}  # of base items: by name, then position
        self.edits: Counter[str | None] = Counter()  # how many times each column was written
        self.journal: Journal | None = None  # see `TreeStorage.keep_journal`
        self._costs = costs
        self._ids_repeat = ids_repeat
        self._next_serial = ids.count
        # By prioritizer, or None for id order. Each is built on first use, then kept up to date.
        self._orders: dict[str | None, SortedItems] = {}

    def __len__(self) -> int:
        return self.ids.count - len(self.removed) + len(self.added)

    def __contains__(self, handle: Handle) -> bool:
        if isinstance(handle, Entry):
            return self.added.get(handle.serial if self._ids_repeat else handle.id) is handle
        return handle not in self.removed

    def find(self, key: NodeId) -> Handle | None:
        handle: Handle | None = self.added.get(key)
        if handle is None and self.ids.count:
            handle = self.ids.find(key)
            return None if handle in self.removed else handle
        return handle

    def id_of(self, handle: Handle) -> Any:
        return handle.id if isinstance(handle, Entry) else self.ids.at(handle)

    def key_of(self, handle: Handle) -> Any:
        """What names the item in a journal: its id, or where ids may repeat, its serial."""
        if not self._ids_repeat:
            return self.id_of(handle)
        return handle.serial if isinstance(handle, Entry) else handle

    def handle_for(self, key: object) -> Handle:
        """The inverse of `key_of`. An unknown key is an error."""
        handle: Handle | None = None
        if type(key) is int and self._ids_repeat:
            handle = key if 0 <= key < self.ids.count else self.added.get(key)
        elif type(key) is int or type(key) is str:
            handle = None if self._ids_repeat else self.find(key)
        if handle is None or handle not in self:
            raise NotFoundError(f"{self.what} {show(key)} is not in the graph")
        return handle

    def add(self, entry: Entry, attrs: Prepared | None) -> None:
        entry.serial = self._next_serial
        entry.attrs = None
        if attrs is not None:
            entry.attrs = attrs.values
            self.kinds.update(attrs.kinds)
        if self._ids_repeat:
            self.added[entry.serial] = entry
            self._next_serial += 1
        else:
            self.added[entry.id] = entry
        if self._orders:
            for by, order in self._orders.items():
                order.added.add(self.mark(entry, by))

    def remove(self, handle: Handle) -> None:
        """Remove an item. Its attributes stay readable, through records that were read before."""
        for by, order in self._orders.items():
            order.remove(self.mark(handle, by))
        if isinstance(handle, Entry):
            del self.added[handle.serial if self._ids_repeat else handle.id]
        else:
            self.removed.add(handle)

    # Attributes

    def names(self) -> Iterable[str]:
        return self.kinds

    def read(self, handle: Handle, name: str) -> Any:
        if isinstance(handle, Entry):
            return handle.attrs.get(name) if handle.attrs else None
        if handle in self.changed.get(name, ()):
            return self.changed[name][handle]
        column = self.columns.get(name)
        return None if column is None else column.get(handle)

    def read_cost(self, handle: Handle) -> Cost:
        assert self._costs is not None
        return self._costs.read(handle)

    def write(self, handle: Handle, name: str, value: object) -> None:
        item_name = f"{self.what} {show(self.id_of(handle))}"
        if handle not in self:
            raise NotFoundError(f"{item_name} has been removed")
        try:
            prepared = self.prepare({name: value})
        except InputError as error:
            raise InputError(f"{item_name}: {error}") from None
        if self.journal is not None:
            self.journal.set_attrs(self, handle, prepared)
        self.update(handle, prepared)
        if self.journal is not None:
            self.journal.finished_count += 1

    def prepare(self, attrs: Mapping[str, Any]) -> Prepared:
        """Check attribute values, and change nothing."""
        if not hasattr(attrs, "items"):
            raise InputError(f"attrs must map names to values, not be {show(attrs)}")
        prepared = Prepared({}, {})
        for name, value in attrs.items():
            kind = self.kinds.get(name)
            stored = None
            try:
                if value is not None and (
                    kind is None or (stored := kinds.fit(value, kind)) is None
                ):
                    name = kinds.as_name(name)
                    prepared.kinds[name] = self._kind_for(name, value)
                    stored = kinds.fit_or_refuse(value, prepared.kinds[name])
            except InputError as error:
                raise InputError(f"attribute {show(name)}: {error}") from None
            prepared.values[name] = stored
        return prepared

    def update(self, handle: Handle, attrs: Prepared) -> None:
        """Store attribute values, and move the item in each order that they affect."""
        self.kinds.update(attrs.kinds)
        for name, value in attrs.values.items():
            order = None if self.is_cost(name) else self._orders.get(name)
            if order is not None:
                order.remove(self.mark(handle, name))
            if isinstance(handle, Entry):
                handle.attrs = {**(handle.attrs or {}), name: value}
            else:
                self.changed.setdefault(name, {})[handle] = value
                self.current_columns.pop(name, None)
            if order is not None:
                order.added.add(self.mark(handle, name))
            self.edits[name] += 1

    def _kind_for(self, name: str, value: object) -> Kind:
        """The kind of a new column, or the wider one that lets an old column take this value."""
        kind = kinds.kind_of(value)
        if name not in self.kinds:
            if name in self.prioritizers and not self.is_cost(name):
                kinds.check_orderable(name, kind)
            return kind
        wide = kinds.widen(self.kinds[name], kind)
        if wide != self.kinds[name]:
            for handle in self._may_be_large(name):
                old = self.read(handle, name)
                if old is not None and handle in self and kinds.fit(old, wide) is None:
                    raise InputError(
                        f"{show(value)} needs a column of type {kinds.describe(wide)}, which "
                        f"cannot hold the {show(old)} of {self.what} {show(self.id_of(handle))}"
                    )
        return wide

    def _may_be_large(self, name: str) -> Iterator[Handle]:
        """The items whose value a wider kind might not hold: edited ones, and large integers."""
        yield from self.added.values()
        yield from self.changed.get(name, ())
        if name in self.columns:
            yield from beyond_floats(np.asarray(self.columns[name].values))

    # Orders

    def is_cost(self, by: str | None) -> bool:
        return means_cost(self.what, by)

    def set_prioritizers(self, names: tuple[str, ...]) -> None:
        for name in names:
            self._check_orderable(name)
        if self.journal is not None:
            self.journal.set_prioritizers(self.what, names)
        self.prioritizers = names
        self._orders = {by: order for by, order in self._orders.items() if by in (None, *names)}
        if self.journal is not None:
            self.journal.finished_count += 1

    def order(self, by: str | None) -> SortedItems:
        """The items sorted by a column, by cost, or with None by id.

        Only id order and the prioritizers are kept. Any other order is sorted on each call.
        """
        order = self._orders.get(by)
        if order is None:
            is_maintained = by is None or by in self.prioritizers
            if not is_maintained and not self.is_cost(by) and by not in self.kinds:
                raise unknown_column(self.what, by, self.kinds)
            order = self._sort(by)
            if is_maintained:
                self._orders[by] = order
        return order

    def mark(self, handle: Handle, by: str | None, original: bool = False) -> Mark:
        """The item's key in an order. With `original`, a base item's key before any edit."""
        value = None
        if self._costs is not None and by == BY_COST:
            value = self._costs.read(handle)
        elif by is not None and not original:
            value = self.read(handle, by)
        elif by in self.columns and isinstance(handle, int):
            value = self.columns[by].get(handle)
        serial = handle.serial if isinstance(handle, Entry) else handle
        return *kinds.sort_key(value), self.id_of(handle), serial, handle

    def _sort(self, by: str | None) -> SortedItems:
        """Build an order: the base's own, with the edits so far applied to it."""
        self._check_orderable(by)
        positions: Any = range(self.ids.count)
        changed: Iterable[int] = ()
        if self._costs is not None and by == BY_COST:
            positions = self._costs.order().data
        elif by is not None:
            changed = self.changed.get(by, ())
            positions = self.columns[by].order().data if by in self.columns else positions

        def base_mark(rank: int) -> Mark:
            self.ids.at(positions[rank])  # refuses a position that a damaged file gave
            return self.mark(positions[rank], by, original=True)

        order = SortedItems(self.ids.count, base_mark)
        for position in self.removed.union(changed):
            order.remove(self.mark(position, by, original=True))
        current: list[Handle] = [*self.added.values(), *set(changed) - self.removed]
        order.added.update(self.mark(handle, by) for handle in current)
        return order

    def _check_orderable(self, by: str | None) -> None:
        if by in self.kinds and not self.is_cost(by):
            kinds.check_orderable(by, self.kinds[by])


class OverlayOrder(Generic[T]):
    """One of an overlay's orders, as the `dgl.traversers.Order` that a traverser walks."""

    def __init__(
        self,
        overlay: Overlay,
        by: str | None,
        read: Callable[[Handle], T],
        find: Callable[[object], Handle | None],
    ) -> None:
        self._overlay, self._by, self._read, self._find = overlay, by, read, find
        self._items = overlay.order(by)

    def __len__(self) -> int:
        return len(self._overlay)

    def walk(self, mark: Mark | None, backward: bool) -> Iterator[Mark]:
        return self._items.walk(mark, backward)

    def locate(self, item_id: object) -> Mark | None:
        handle = self._find(item_id)
        return None if handle is None else self._overlay.mark(handle, self._by)

    def read(self, mark: Mark) -> T:
        return self._read(mark[-1])
