"""One attribute column: typed values, some of which may be missing."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial, reduce
from typing import Any

import numpy as np

from dgl import kinds
from dgl.caching import cached
from dgl.errors import damaged
from dgl.flat._values import ColumnReader
from dgl.flat.strings import Strings, as_objects
from dgl.flat.words import WORD, read_only
from dgl.kinds import Kind
from dgl.values import Array, ItemNamer, each


@dataclass(eq=False)
class Column:
    """The values of one attribute, by position or by row.

    A column is *frozen*, which is to say immutable and safe to share, unless `thawed` made it.
    Text and bytes are `Strings` when frozen, and an object array with None for missing when not.
    """

    kind: Kind
    values: Array | Strings
    missing: Array | None = None  # one flag an item; None if no value is missing
    known_order: Array | None = None  # the result of `order`, if it was stored or worked out

    @classmethod
    def of(cls, kind: Kind, values: Array | Strings, missing: Array | None) -> Column:
        """A frozen column that takes over these arrays, with blanks under the missing values."""
        if missing is None or not missing.any():
            return cls(kind, values)
        if isinstance(values, np.ndarray):
            values[missing] = np.zeros((), kind.base)
        return cls(kind, values, missing)

    @classmethod
    def from_fitted(cls, kind: Kind, items: Sequence[Any]) -> Column:
        """From values that the kind is known to hold, with None for missing."""
        missing = np.fromiter((item is None for item in items), bool, len(items))
        if kind in (kinds.TEXT, kinds.BYTES):
            blank = "" if kind == kinds.TEXT else b""
            filled = [blank if item is None else item for item in items]
            return cls.of(kind, Strings.pack(filled, kind == kinds.TEXT), missing)
        values = np.zeros(len(items), kind)
        if not missing.all():
            values[~missing] = np.array([item for item in items if item is not None], kind.base)
        return cls.of(kind, values, missing)

    @classmethod
    def from_items(
        cls, items: Sequence[Any], name_of: ItemNamer, kind: Kind | None = None
    ) -> Column:
        """From any values, with None for missing. They decide the kind, unless it is given."""
        types = set(map(type, items)) - {type(None)}
        python_kind = kinds.PYTHON_KINDS.get(types.pop()) if len(types) == 1 else None
        if python_kind is not None and (kind is None or kind == python_kind):
            try:
                return cls.from_fitted(python_kind, items)
            except (OverflowError, UnicodeError):
                pass  # converting one at a time, below, names the item at fault
        if kind is None:
            item_kinds = _convert_present(kinds.kind_of, items, name_of)
            found = [item_kind for item_kind in item_kinds if item_kind is not None]
            kind = reduce(kinds.widen, found) if found else kinds.TEXT
        fitted = _convert_present(lambda item: kinds.fit_or_refuse(item, kind), items, name_of)
        return cls.from_fitted(kind, fitted)

    @classmethod
    def from_array(cls, array: Array) -> Column:
        """From an array, masked or not, with one value along its first axis for each item."""
        kind = kinds.fixed_kind(array.dtype, array.shape[1:])
        missing = None
        if hasattr(array, "mask") and len(array):
            mask = np.ascontiguousarray(np.ma.getmaskarray(array))
            missing = np.asarray(mask.view(bool).reshape(len(array), -1).any(axis=1))
        return cls.of(kind, np.array(array, kind.base, order="C"), missing)

    def __len__(self) -> int:
        return len(self.values)

    @cached
    def get(self) -> Callable[[int], Any]:
        """The function from a position or a row to its value, or to None where that is missing."""
        if isinstance(self.values, Strings) or (self.kind in kinds.NAMES and self.kind.itemsize):
            return ColumnReader(self.values, self.missing).get
        return partial(_numpy_value, self.values, self.missing)

    def array(self, writable: bool) -> Array:
        """The column as users see it: masked where a fixed-size value is missing."""
        values = self._objects() if isinstance(self.values, Strings) else self.values
        missing = None if values.dtype == object else self.missing
        # NumPy copies the mask of compound values, so that a write there would not unmask them.
        if not writable or (missing is not None and (self.kind.shape or self.kind.names)):
            values = read_only(values)
            missing = None if missing is None else read_only(missing)
        if missing is None:
            return values.view()
        if self.kind.shape:
            missing = np.broadcast_to(missing.reshape(-1, *[1] * self.kind.ndim), values.shape)
        return np.ma.MaskedArray(values, missing)

    def thawed(self) -> Column:
        """A copy that can be edited."""
        if isinstance(self.values, Strings):
            return Column(self.kind, self._objects())
        missing = None if self.missing is None else self.missing.copy()
        return Column(self.kind, self.values.copy(), missing)

    def set(self, index: int, value: object) -> None:
        assert isinstance(self.values, np.ndarray), "only a thawed column is edited"
        stored = None if value is None else kinds.fit_or_refuse(value, self.kind)
        if self.values.dtype == object:
            self.values[index] = stored
            return
        if stored is not None:
            self.values[index] = stored
        elif self.missing is None:
            self.missing = np.zeros(len(self), bool)
            vars(self).pop("get", None)  # which does not know of the new array
        if self.missing is not None:
            self.missing[index] = stored is None

    def frozen(self, name_of: ItemNamer) -> Column:
        """A copy that later edits do not reach."""
        if isinstance(self.values, Strings):
            return self
        if self.values.dtype == object:
            return Column.from_items(self.values.tolist(), name_of, self.kind)
        copy = self.thawed()
        return Column.of(self.kind, copy.values, copy.missing)

    def has_bits_of(self, other: Column) -> bool:
        """Whether the two are stored alike. Strings that can be edited must be the same objects."""
        return self.kind == other.kind and all(
            map(_have_same_bits, self._arrays(), other._arrays())
        )

    def _arrays(self) -> tuple[Array | None, ...]:
        if isinstance(self.values, Strings):
            return self.values.offsets, self.values.data, self.missing
        return None, self.values, self.missing

    def is_in_edited_file(self) -> bool:
        """Whether it views a mapped file whose attributes someone has begun to edit.

        A graph that was made from a mapped one shares its columns, but does not know of the file.
        """
        return self._file_may_change()

    @cached
    def _file_may_change(self) -> Callable[[], bool]:
        owner: object = self.values  # strings are never edited in place
        while isinstance(owner, np.ndarray | memoryview):
            owner = owner.obj if isinstance(owner, memoryview) else owner.base
        may_change: Callable[[], bool] = getattr(owner, "may_change", lambda: False)
        return may_change

    def take(self, indices: Array) -> Column:
        values = self.values
        taken = (
            values.take(indices) if isinstance(values, Strings) else values.take(indices, axis=0)
        )
        return Column.of(self.kind, taken, None if self.missing is None else self.missing[indices])

    def joined(self, other: Column) -> Column:
        """This column and then the other, whose kind is the same or wider."""
        values: Array | Strings
        if isinstance(self.values, Strings) and isinstance(other.values, Strings):
            values = self.values.joined(other.values)
        else:
            values = np.zeros(len(self) + len(other), other.kind)
            # An old value that the wider kind cannot hold belongs to an item that has been removed
            # or given a new value, so the caller never takes it.
            with np.errstate(all="ignore"):
                values[: len(self)], values[len(self) :] = self.values, other.values
        return Column.of(other.kind, values, np.concatenate([self.gaps(), other.gaps()]))

    def gaps(self) -> Array:
        """For each item, whether its value is missing."""
        return np.zeros(len(self), bool) if self.missing is None else self.missing

    def order(self) -> Array:
        """The positions in the order of `kinds.sort_key`, ties by position."""
        if self.known_order is None:
            values = self.values
            if isinstance(values, Strings):
                values = as_objects(values.tolist())
            order = np.argsort(values, kind="stable")
            if self.missing is not None:
                present = order[~self.missing[order]]
                order = np.concatenate([present, np.flatnonzero(self.missing)])
            self.known_order = order.astype(WORD)
        return self.known_order

    def check(self) -> None:
        """Raise if the stored arrays contradict each other, as those of a damaged file may."""
        if isinstance(self.values, Strings):
            self.values.check()
        if self.missing is not None and self.missing.view(np.uint8).max(initial=0) > 1:
            raise damaged("a mark for a missing value is neither 0 nor 1")
        if self.known_order is not None:
            fresh = Column(self.kind, self.values, self.missing).order()
            if not np.array_equal(self.known_order, fresh):
                raise damaged("a prioritizer's order does not agree with its column")

    def _objects(self) -> Array:
        """Text or bytes as a new object array, with None for missing."""
        objects = as_objects(self.values.tolist())
        objects[self.gaps()] = None
        return objects


def _have_same_bits(a: Array | None, b: Array | None) -> bool:
    if a is None or b is None or a.shape != b.shape or a.dtype != b.dtype:
        return a is b
    if a.dtype.kind in "iuf":
        return np.array_equal(a.view(f"u{a.itemsize}"), b.view(f"u{a.itemsize}"))
    return a.tobytes() == b.tobytes()


def _numpy_value(values: Array, missing: Array | None, index: int) -> Any:
    """A value that a later edit of the column does not change."""
    if missing is not None and missing.item(index):
        return None
    if values.dtype == object:
        return values.item(index)
    return read_only(values[index : index + 1].copy())[0]


def _convert_present(
    convert: Callable[[Any], Any], items: Sequence[Any], name_of: ItemNamer
) -> list[Any]:
    """Convert each item but None."""
    return each(lambda item: None if item is None else convert(item), items, name_of)
