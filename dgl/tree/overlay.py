"""The nodes of a TREE, or its edges: which exist, their attributes, and their orders.

An item's handle is its position if it comes from the base, and its `Entry` if it was added.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import Any, Generic, NamedTuple, TypeAlias, TypeVar

import numpy as np

from dgl import kinds
from dgl.errors import InputError, NotFoundError
from dgl.flat.contents import AttributeTable
from dgl.flat.ids import Ids
from dgl.flat.words import beyond_floats
from dgl.kinds import Kind
from dgl.storage import BY_COST, means_cost, unknown_column
from dgl.tree.order import Mark, Merged
from dgl.values import Array, Cost, NodeId, show

T = TypeVar("T")


class Entry:
    """An added node or edge. Its serial orders it after all that came before with its id."""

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
    def __init__(
        self, what: str, ids: Ids, sheet: AttributeTable, costs: CostAccess | None, ids_repeat: bool
    ) -> None:
        self.what, self.ids, self.columns = what, ids, sheet.columns
        self.kinds = {name: column.kind for name, column in sheet.columns.items()}
        self.current_columns = dict(self.columns)  # those that no edit of a base item has touched
        self.prioritizers = sheet.prioritizers
        self.added: dict[Any, Entry] = {}  # by id, or by serial where ids may repeat
        self.removed: set[int] = set()
        self.changed: dict[str, dict[int, Any]] = {}  # of base items: by name, then position
        self.edits: Counter[str | None] = Counter()  # of each column
        self._costs = costs
        self._ids_repeat = ids_repeat
        self._next_serial = ids.count
        self._orders: dict[str | None, Merged] = {}  # each is built on first use, then kept up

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
        """The item's attributes stay readable, through records that were read before."""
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

    def write(self, handle: Handle, name: str, value: object) -> None:
        place = f"{self.what} {show(self.id_of(handle))}"
        if handle not in self:
            raise NotFoundError(f"{place} has been removed")
        try:
            self.update(handle, self.prepare({name: value}))
        except InputError as error:
            raise InputError(f"{place}: {error}") from None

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
        self.prioritizers = names
        self._orders = {by: kept for by, kept in self._orders.items() if by in (None, *names)}

    def order(self, by: str | None) -> Merged:
        order = self._orders.get(by)
        if order is None:
            kept = by is None or by in self.prioritizers
            if not kept and not self.is_cost(by) and by not in self.kinds:
                raise unknown_column(self.what, by, self.kinds)
            order = self._sort(by)
            if kept:
                self._orders[by] = order
        return order

    def mark(self, handle: Handle, by: str | None, original: bool = False) -> Mark:
        """The item's place in an order: now, or for a base item before any edit."""
        value = None
        if self._costs is not None and by == BY_COST:
            value = self._costs.read(handle)
        elif by is not None and not original:
            value = self.read(handle, by)
        elif by in self.columns and isinstance(handle, int):
            value = self.columns[by].get(handle)
        serial = handle.serial if isinstance(handle, Entry) else handle
        return *kinds.sort_key(value), self.id_of(handle), serial, handle

    def _sort(self, by: str | None) -> Merged:
        self._check_orderable(by)
        places: Any = range(self.ids.count)
        changed: Iterable[int] = ()
        if self._costs is not None and by == BY_COST:
            places = self._costs.order().data
        elif by is not None:
            changed = self.changed.get(by, ())
            places = self.columns[by].order().data if by in self.columns else places

        def base_mark(rank: int) -> Mark:
            self.ids.at(places[rank])  # refuses a position that a damaged file gave
            return self.mark(places[rank], by, original=True)

        order = Merged(self.ids.count, base_mark)
        for position in self.removed.union(changed):
            order.remove(self.mark(position, by, original=True))
        current: list[Handle] = [*self.added.values(), *set(changed) - self.removed]
        order.added.update(self.mark(handle, by) for handle in current)
        return order

    def _check_orderable(self, by: str | None) -> None:
        if by in self.kinds and not self.is_cost(by):
            kinds.check_orderable(by, self.kinds[by])


class OverlayOrder(Generic[T]):
    """One of the members' orders, as a traverser wants it."""

    def __init__(
        self,
        members: Overlay,
        by: str | None,
        read: Callable[[Handle], T],
        find: Callable[[object], Handle | None],
    ) -> None:
        self._members, self._by, self._read, self._find = members, by, read, find
        self._merged = members.order(by)

    def __len__(self) -> int:
        return len(self._members)

    def walk(self, mark: Mark | None, backward: bool) -> Iterator[Mark]:
        return self._merged.walk(mark, backward)

    def locate(self, item_id: object) -> Mark | None:
        handle = self._find(item_id)
        return None if handle is None else self._members.mark(handle, self._by)

    def read(self, mark: Mark) -> T:
        return self._read(mark[-1])
