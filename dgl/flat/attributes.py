"""The attributes of a FLAT graph's nodes or edges, which may be edited.

Frozen columns are shared with other graphs, so the first edit of a column, or the first request for
its array, thaws it: into a private copy, or in mode "r+" into a writable view of the file.
"""

from __future__ import annotations

from collections.abc import Collection, Iterator, MutableMapping
from functools import partial
from typing import Any

from dgl import kinds
from dgl.errors import InputError, StateError
from dgl.flat.building.inputs import as_column
from dgl.flat.building.series import in_id_order
from dgl.flat.columns import Column
from dgl.flat.contents import AttributeTable
from dgl.flat.file.column_codec import column_prefix
from dgl.flat.file.mapping import MappedFile
from dgl.flat.ids import Ids
from dgl.kinds import Kind
from dgl.storage import unknown_column
from dgl.values import Array, show


def closed() -> StateError:
    return StateError("the graph is closed")


def read_only_graph() -> StateError:
    return StateError('the graph is read-only; open it with mode="c" or mode="r+"')


def needs_room(change: str) -> StateError:
    """The error for a change that would alter the layout of a file that is edited in place."""
    return StateError(
        f'mode "r+" edits values where they lie, so it cannot {change}; '
        'open the file with mode="c", make the change and save it'
    )


class AttributeEditor:
    """Reads and edits the attribute columns of a FLAT graph's nodes, or of its edges.

    `what` is "node" or "edge", and a handle is a node's position or an edge's row. The file's mode
    says what may change: nothing ("r"), fixed-size values in the file itself ("r+"), or anything,
    in memory ("c"). A graph without a file behaves as in mode "c".
    """

    def __init__(self, what: str, ids: Ids, table: AttributeTable, file: MappedFile | None) -> None:
        self.what = what
        self.prioritizers = table.prioritizers
        self.edited = False
        self._ids = ids
        self._file = file
        self._mode = file.reference.mode if file else "c"
        self._columns = self.current_columns = dict(table.columns)
        self._thawed: dict[str, Column] = {}  # the columns that are ours to write to
        self._arrays: dict[str, Array] = {}  # those that were handed to the user
        self._ever_handed_out: set[str] = set()  # the columns that may change without our knowing
        # For each column that may be edited: a copy of it as it was last seen, and that frozen.
        self._frozen: dict[str, tuple[Column, Column]] = {}

    def names(self) -> Collection[str]:
        return self._columns

    def kinds(self) -> dict[str, Kind]:
        return {name: column.kind for name, column in self._columns.items()}

    def read(self, handle: int, name: str) -> Any:
        column = self._columns.get(name)
        return None if column is None else column.get(handle)

    def write(self, handle: int, name: str, value: object) -> None:
        """Set one value, or with None make it missing. A new name adds a column."""
        self._check_writable()
        try:
            if name not in self._columns:
                if value is not None:
                    items: list[object] = [None] * self._ids.count
                    items[handle] = kinds.fit_or_refuse(value, kinds.kind_of(value))
                    self.replace(name, items)
                return
            column = self._columns[name]
            if self._mode == "r+" and not column.kind.itemsize:
                raise needs_room(f"change the {kinds.describe(column.kind)} column {name!r}")
            if self._mode == "r+" and value is None and column.missing is None:
                raise needs_room(f"give the column {name!r} its first missing value")
            column = self._thaw(name)
            had_mask = column.missing is not None
            column.set(handle, value)
            self._frozen.pop(name, None)
            if column.missing is not None and (not had_mask or column.kind.names):
                # The array that was handed out does not share this mask, so make a new one.
                self._arrays.pop(name, None)
        except InputError as error:
            raise InputError(f"{self._name_value(name, handle)}: {error}") from None

    def array(self, name: str) -> Array:
        """The column as an array. If that is writable, a write to it edits the graph."""
        if name not in self._arrays:
            column = self._existing(name)
            self._ever_handed_out.add(name)
            writable = self._mode == "c" or (self._mode == "r+" and column.kind.itemsize > 0)
            array = self._thaw(name).array(True) if writable else column.array(False)
            self._arrays.setdefault(name, array)
        return self._arrays[name]

    def replace(self, name: str, values: object) -> None:
        """Add or replace a whole column."""
        self._check_writable()
        if name in self._arrays and values is self._arrays[name]:
            return  # the second half of `attrs[name] += 1`
        name, ids = kinds.as_name(name), self._ids
        values = in_id_order(values, f"the column {name!r}", self.what, lambda: ids.array)
        column = as_column(self.what, name, values, ids.count)
        if name in self.prioritizers:
            kinds.check_orderable(name, column.kind)
        if self._mode == "r+":
            self._overwrite(name, column)
            return
        self._forget(name)
        self._columns[name] = column

    def remove(self, name: str) -> None:
        self._existing(name)
        self.check_layout_change("remove a column")
        self._forget(name)
        del self._columns[name]

    def column(self, name: str) -> Column:
        """The column as it is now, frozen. Until it is edited, that is the very same object.

        O(1), unless it can be edited without our knowing: through an array that was handed out, or
        through its file. Then it is compared with the copy that was frozen last.
        """
        column = self._existing(name)
        is_in_edited_file = column.is_in_edited_file()
        if not is_in_edited_file and name not in self._thawed:
            return column
        may_change = is_in_edited_file or name in self._ever_handed_out
        seen, frozen = self._frozen.get(name, (None, None))
        if seen is None or frozen is None or (may_change and not column.has_bits_of(seen)):
            seen = column.thawed()
            frozen = seen.frozen(partial(self._name_value, name))
            seen = frozen if frozen.has_bits_of(seen) else seen  # to keep one copy, not two
            self._frozen[name] = seen, frozen
        return frozen

    def frozen(self) -> AttributeTable:
        return AttributeTable(
            {name: self.column(name) for name in self._columns}, self.prioritizers
        )

    def check_layout_change(self, change: str) -> None:
        """Raise unless columns and prioritizers may come and go. `change` is for the message."""
        self._check_writable()
        if self._mode == "r+":
            raise needs_room(change)

    def close(self) -> None:
        """Refuse further edits. Records and arrays that were handed out can still be read."""
        self._mode = "closed"
        for array in self._arrays.values():
            array.flags.writeable = False
        self._arrays = {}

    def _overwrite(self, name: str, new: Column) -> None:
        """Replace a column's values in the file, which needs the same type and size."""
        old = self._columns.get(name)
        if old is None or not old.kind.itemsize or old.kind != new.kind:
            raise needs_room(f"add the column {name!r}, resize it or change its type")
        if old.missing is None and new.missing is not None:
            raise needs_room(f"give the column {name!r} its first missing value")
        column: Any = self._thaw(name)
        column.values[...] = new.values
        if column.missing is not None:
            column.missing[...] = new.gaps()
        self._frozen.pop(name, None)

    def _thaw(self, name: str) -> Column:
        """The column in a writable form, which is made on the first call."""
        if name not in self._thawed:
            column = self._columns[name]
            if self._file is not None and self._file.in_place:
                prefix = column_prefix(self.what, list(self._columns).index(name))
                column = self._file.edit(prefix, column)
            else:
                column = column.thawed()
            self._columns[name] = self._thawed.setdefault(name, column)
            self.edited = True
        return self._thawed[name]

    def _forget(self, name: str) -> None:
        self._thawed.pop(name, None)
        self._frozen.pop(name, None)
        self._ever_handed_out.discard(name)
        self._arrays.pop(name, None)
        self.edited = True

    def _existing(self, name: str) -> Column:
        if name not in self._columns:
            raise unknown_column(self.what, name, self._columns)
        return self._columns[name]

    def _check_writable(self) -> None:
        if self._mode in ("r", "closed"):
            raise read_only_graph() if self._mode == "r" else closed()
        if self._file is not None:
            self._file.check_owner()

    def _name_value(self, name: str, index: int) -> str:
        """One item's attribute, as error messages name it."""
        return f"attribute {show(name)} of {self.what} {show(self._ids.at(index))}"


class AttrArrays(MutableMapping[str, Array]):
    """`node_attrs` and `edge_attrs`: each column as an array, in id order."""

    def __init__(self, editor: AttributeEditor) -> None:
        self._editor = editor

    def __getitem__(self, name: str) -> Array:
        return self._editor.array(name)

    def __setitem__(self, name: str, values: object) -> None:
        self._editor.replace(name, values)

    def __delitem__(self, name: str) -> None:
        self._editor.remove(name)

    def __contains__(self, name: object) -> bool:
        return name in self._editor.names()

    def __iter__(self) -> Iterator[str]:
        return iter(list(self._editor.names()))

    def __len__(self) -> int:
        return len(self._editor.names())

    def __repr__(self) -> str:
        return f"<{self._editor.what} columns {list(self)}>"
