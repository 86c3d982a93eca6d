"""A table as any format gives it, and how its columns are found and read."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from dgl import kinds
from dgl.errors import FormatError, InputError
from dgl.flat import inputs
from dgl.flat.columns import Column
from dgl.flat.strings import Strings
from dgl.formats.tables import cells, spelling
from dgl.values import INT_MAX, Array, ItemNamer, show

# A column's usual names, in ranks. The first rank that the table has a column of decides.
Names = Sequence[Sequence[str]]
SOURCES = (
    ("source", "from", "src", "u"),
    ("start", "origin", "node1", "source id", "from id", "from node", "from node id", "start node"),
)
TARGETS = (
    ("target", "to", "dst", "v"),
    (
        "end",
        "destination",
        "dest",
        "node2",
        "target id",
        "to id",
        "to node",
        "to node id",
        "end node",
    ),
)
COSTS = (("cost", "weight"), ("weight", "length", "distance", "dist"))
BACK_COSTS = (("reverse_cost", "back_cost"),)
NODE_IDS = (("id",), ("node",), ("node_id",), ("osmid",))
_FLAGS = {"true": 1, "yes": 1, "1": 1, "false": 0, "no": 0, "0": 0, "": -1}


def _plain(name: str) -> str:
    return "".join(name.lower().replace("_", " ").split())


def matches(columns: Iterable[str], names: Sequence[str]) -> list[str]:
    """The columns that have one of the names: exactly, or else but for case and spacing."""
    found: list[str] = []
    for name in names:
        alike = [column for column in columns if _plain(column) == _plain(name)]
        found += [name] if name in alike else alike
    return found


def wanted(given: object, usual: Names) -> Names:
    if given is not None and not isinstance(given, str):
        raise InputError(f"a column's name must be a string, not {show(given)}")
    return usual if given is None else [[given]]


def no_column(names: Names, columns: Iterable[str], option: str) -> FormatError:
    listed = ", ".join(map(show, list(columns)[:50]))
    return FormatError(
        f"no column {' or '.join(map(show, names[0]))} for {option}=; the columns are {listed}"
    )


@dataclass
class Table:
    """Reading a column takes it out, so that a large table shrinks as its graph grows."""

    columns: dict[str, Column]
    row: ItemNamer  # names a row, as in "line 7"
    is_raw: bool = False  # every column is text, whose type is yet to be found
    decimal: str | None = None
    defaults: dict[str, str] = field(default_factory=dict)  # by option, where names cannot tell

    def place(self, name: str) -> ItemNamer:
        return lambda row: f"{self.row(row)}, column {show(name)}"

    def find(self, option: str, given: object, usual: Names, needed: bool = False) -> str | None:
        """The column for an option. Between two that differ, the caller must choose."""
        if given is None and option in self.defaults:
            return self.defaults[option]
        names = wanted(given, usual)
        for rank in names:
            found = matches(self.columns, rank)
            if found and (rank[0] != "cost" or len(names) == 1 or matches(found, rank[:1])):
                for other in found[1:]:
                    if not _same(self.columns[found[0]], self.columns[other]):
                        raise FormatError(
                            f"either {show(found[0])} or {show(other)} may be the {option} column; "
                            f"choose with {option}= (--{option.replace('_', '-')})"
                        )
                return found[0]
        if needed or given is not None:
            raise no_column(names, self.columns, option)
        return None

    def require(self, option: str, given: object, usual: Names) -> str:
        return self.find(option, given, usual, needed=True) or ""

    def node_ids(self, names: Sequence[str], as_text: bool | None) -> list[Array | Strings]:
        """These columns as ids of one type. Unless `as_text` says which, they decide."""
        columns = [self.columns[name] for name in names]
        if as_text is None and not self.is_raw:
            as_text = any(column.kind == kinds.TEXT for column in columns)
        found = []
        for column in () if as_text else columns:
            found.append(self._integers(column, lenient=as_text is not None))
            if found[-1] is None:
                break
        numbers = [each for each in found if each is not None]
        if as_text is None:
            as_text = len(numbers) < len(names) or all(gaps.all() for _, gaps in numbers)
        if as_text:
            return [self._text_ids(name) for name in names]
        for name, (_, gaps) in zip(names, numbers, strict=True):
            if gaps.any():
                row = int(gaps.argmax())
                cell = self.columns[name].get(row)
                self._refuse(name, row, spelling.as_integer_id, "" if cell is None else str(cell))
        return [values for values, _ in numbers]

    def edge_ids(self, name: str) -> tuple[Array, Array]:
        """The column as integers, and where it has none."""
        column = self.columns[name]
        found = self._integers(column, True) if self.is_raw or column.kind.kind in "iu" else None
        return found or (np.zeros(len(column), int), np.ones(len(column), bool))

    def costs(self, name: str) -> Array:
        column, place = self.columns[name], self.place(name)
        if column.kind == kinds.TEXT:
            return cells.costs(_cells(column), self.decimal, place)
        try:
            return inputs.column_costs(name, column, place)
        except InputError as error:
            raise FormatError(str(error)) from None

    def flags(self, name: str) -> Array:
        """1 for true, 0 for false and -1 for missing."""

        def flag(cell: str) -> int:
            if cell.lower() not in _FLAGS:
                raise InputError(f"expected true or false, not {show(cell)}")
            return _FLAGS[cell.lower()]

        column = self.columns[name]
        if column.kind == kinds.BOOL:
            return np.where(column.gaps(), -1, np.asarray(column.values))
        return cells.convert(_cells(column), flag, self.place(name))

    def attributes(self, without: Iterable[str | None]) -> dict[str, Column]:
        for name in without:
            self.columns.pop(name, None)  # type: ignore[arg-type]
        if not self.is_raw:
            return self.columns
        names = list(self.columns)
        return {name: cells.typed(_cells(self.columns.pop(name)), self.decimal) for name in names}

    def refuse_repeats(self, name: str, ids: Array | Strings, remedy: str = "") -> None:
        keys = ids.distinct()[0] if isinstance(ids, Strings) else ids
        if has_repeats(keys):
            order = np.argsort(keys, kind="stable")
            row = int(order[1:][keys[order[1:]] == keys[order[:-1]]].min())
            first = self.row(int((keys == keys[row]).argmax()))
            place = self.place(name)(row)
            raise FormatError(f"{place}: the id {show(ids[row])} is also on {first}{remedy}")

    def _integers(self, column: Column, lenient: bool) -> tuple[Array, Array] | None:
        values = column.values
        if isinstance(values, Strings) or values.dtype.kind not in "iuf" or values.ndim > 1:
            return cells.integers(_cells(column), lenient)
        if values.dtype.kind == "i":
            return values, column.gaps()
        with np.errstate(invalid="ignore"):  # a float above 2**53 has lost its last digits
            most = 2 ** (np.finfo(values.dtype).nmant + 1) if values.dtype.kind == "f" else INT_MAX
            whole = values.astype(np.int64)
            return whole, column.gaps() | (np.abs(values) > most) | (whole != values)

    def _text_ids(self, name: str) -> Strings:
        column = self.columns[name]
        if self.is_raw:
            return cells.text_ids(_cells(column), self.place(name))
        if column.gaps().any():
            self._refuse(name, int(column.gaps().argmax()), spelling.check_text_id, "")
        return _cells(column)

    def _refuse(self, name: str, row: int, check: Callable[[str], Any], cell: str) -> None:
        try:
            check(cell)
            raise InputError(f"the id {cell} is a float that may have lost digits")
        except InputError as error:
            raise FormatError(f"{self.place(name)(row)}: {error}") from None


def has_repeats(keys: Array) -> bool:
    if (keys[1:] > keys[:-1]).all():
        return False
    ascending = np.sort(keys)
    return bool((ascending[1:] == ascending[:-1]).any())


def _cells(column: Column) -> Strings:
    if isinstance(column.values, Strings) and column.kind == kinds.TEXT:
        return column.values
    values = column.array(False).tolist()
    return Strings.pack(["" if value is None else str(value) for value in values], is_text=True)


def _same(a: Column, b: Column) -> bool:
    x, y = a.values, b.values
    if isinstance(x, Strings) and isinstance(y, Strings):
        return np.array_equal(x.offsets, y.offsets) and np.array_equal(x.data, y.data)
    return isinstance(x, np.ndarray) and isinstance(y, np.ndarray) and np.array_equal(x, y)
