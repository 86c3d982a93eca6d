"""A table as any format gives it, and how its columns are found and read."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from dgl import kinds
from dgl.errors import FormatError, InputError
from dgl.flat.building import inputs
from dgl.flat.columns import Column
from dgl.flat.strings import Strings
from dgl.formats.tables import cells, spelling
from dgl.formats.tables.cells import IntegerColumn
from dgl.values import INT_MAX, Array, ItemNamer, show

# A column's usual names, in ranks. The first rank that the table has a column of decides.
RankedNames = Sequence[Sequence[str]]
SOURCE_NAMES = (
    ("source", "from", "src", "u"),
    ("start", "origin", "node1", "source id", "from id", "from node", "from node id", "start node"),
)
TARGET_NAMES = (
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
COST_NAMES = (("cost", "weight"), ("weight", "length", "distance", "dist"))
BACK_COST_NAMES = (("reverse_cost", "back_cost"),)
NODE_ID_NAMES = (("id",), ("node",), ("node_id",), ("osmid",))
_FLAGS = {"true": 1, "yes": 1, "1": 1, "false": 0, "no": 0, "0": 0, "": -1}


def _normalized(name: str) -> str:
    """The name without case, spaces or underscores."""
    return "".join(name.lower().replace("_", " ").split())


def matching_columns(columns: Iterable[str], names: Sequence[str]) -> list[str]:
    """The columns that have one of the names: exactly, or else but for case and spacing."""
    found: list[str] = []
    for name in names:
        alike = [column for column in columns if _normalized(column) == _normalized(name)]
        found += [name] if name in alike else alike
    return found


def names_to_try(given: object, usual_names: RankedNames) -> RankedNames:
    """The name that the user gave, or else the usual ones."""
    if given is not None and not isinstance(given, str):
        raise InputError(f"a column's name must be a string, not {show(given)}")
    return usual_names if given is None else [[given]]


def no_column_error(names: RankedNames, columns: Iterable[str], option: str) -> FormatError:
    listed = ", ".join(map(show, list(columns)[:50]))
    return FormatError(
        f"no column {' or '.join(map(show, names[0]))} for {option}=; the columns are {listed}"
    )


@dataclass
class InputTable:
    """The named columns that a reader has found, to be read as ids, costs, flags or attributes.

    Columns are removed as they are used up, so that a large table shrinks as its graph grows.
    """

    columns: dict[str, Column]
    name_of_row: ItemNamer  # as in "line 7"
    is_raw: bool = False  # every column is text, whose type is yet to be found
    decimal: str | None = None  # the decimal mark, if it is known
    # The column for an option that is not given, where its position or its writer decides.
    defaults: dict[str, str] = field(default_factory=dict)

    def cell_namer(self, name: str) -> ItemNamer:
        """Names a cell of this column by its row, for an error message."""
        return lambda row: f"{self.name_of_row(row)}, column {show(name)}"

    def find(
        self, option: str, given: object, usual_names: RankedNames, needed: bool = False
    ) -> str | None:
        """The name of the column for an option, or None.

        If two columns qualify and their values differ, the user must choose between them.
        """
        if given is None and option in self.defaults:
            return self.defaults[option]
        names = names_to_try(given, usual_names)
        for rank in names:
            found = matching_columns(self.columns, rank)
            if not found:
                continue
            # The first rank of COST_NAMES lists "weight" only to expose a conflict with "cost".
            # Without a "cost" column, "weight" competes in the next rank.
            if rank[0] == "cost" and len(names) > 1 and not matching_columns(found, ["cost"]):
                continue
            first, *others = found
            for other in others:
                if not _have_same_values(self.columns[first], self.columns[other]):
                    raise FormatError(
                        f"either {show(first)} or {show(other)} may be the {option} column; "
                        f"choose with {option}= (--{option.replace('_', '-')})"
                    )
            return first
        if needed or given is not None:
            raise no_column_error(names, self.columns, option)
        return None

    def require(self, option: str, given: object, usual_names: RankedNames) -> str:
        """As `find`, but a missing column is an error."""
        return self.find(option, given, usual_names, needed=True) or ""

    def node_ids(self, names: Sequence[str], as_text: bool | None) -> list[Array | Strings]:
        """These columns as ids, all integers or all text. If `as_text` is None, their values
        decide.
        """
        columns = [self.columns[name] for name in names]
        if as_text is None and not self.is_raw:
            as_text = any(column.kind == kinds.TEXT for column in columns)
        numbers: list[IntegerColumn] = []
        if not as_text:
            for column in columns:
                integers = self._integers(column, lenient=as_text is not None)
                if integers is None:
                    break
                numbers.append(integers)
        if as_text is None:
            as_text = len(numbers) < len(names) or all(missing.all() for _, missing in numbers)
        if as_text:
            return [self._text_ids(name) for name in names]
        for name, (_, missing) in zip(names, numbers, strict=True):
            if missing.any():
                row = int(missing.argmax())
                cell = self.columns[name].get(row)
                self._refuse_id(
                    name, row, spelling.as_integer_id, "" if cell is None else str(cell)
                )
        return [values for values, _ in numbers]

    def edge_ids(self, name: str) -> IntegerColumn:
        """The column as integers, and where it has none."""
        column = self.columns[name]
        found = self._integers(column, True) if self.is_raw or column.kind.kind in "iu" else None
        return found or IntegerColumn(np.zeros(len(column), int), np.ones(len(column), bool))

    def costs(self, name: str) -> Array:
        """The column as costs, whether it holds numbers or text."""
        column, name_of = self.columns[name], self.cell_namer(name)
        if column.kind == kinds.TEXT:
            return cells.costs(_as_strings(column), self.decimal, name_of)
        try:
            return inputs.column_costs(name, column, name_of)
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
        return cells.convert(_as_strings(column), flag, self.cell_namer(name))

    def attributes(self, without: Iterable[str | None]) -> dict[str, Column]:
        """The remaining columns, but for those in `without`. Raw text is given its type here."""
        for name in without:
            self.columns.pop(name, None)  # type: ignore[arg-type]
        if not self.is_raw:
            return self.columns
        names = list(self.columns)
        return {
            name: cells.typed_column(_as_strings(self.columns.pop(name)), self.decimal)
            for name in names
        }

    def refuse_repeats(self, name: str, ids: Array | Strings, remedy: str = "") -> None:
        """Raise at the first row whose id has come before, and name both rows."""
        keys = ids.distinct()[0] if isinstance(ids, Strings) else ids
        if has_repeats(keys):
            order = np.argsort(keys, kind="stable")
            row = int(order[1:][keys[order[1:]] == keys[order[:-1]]].min())
            first = self.name_of_row(int((keys == keys[row]).argmax()))
            where = self.cell_namer(name)(row)
            raise FormatError(f"{where}: the id {show(ids[row])} is also on {first}{remedy}")

    def _integers(self, column: Column, lenient: bool) -> IntegerColumn | None:
        """A column of any type as integers. `lenient` is that of `cells.integers`."""
        values = column.values
        if isinstance(values, Strings) or values.dtype.kind not in "iuf" or values.ndim > 1:
            return cells.integers(_as_strings(column), lenient)
        if values.dtype.kind == "i":
            return IntegerColumn(values, column.gaps())
        with np.errstate(invalid="ignore"):  # a float above 2**53 has lost its last digits
            largest_exact = (
                2 ** (np.finfo(values.dtype).nmant + 1) if values.dtype.kind == "f" else INT_MAX
            )
            whole = values.astype(np.int64)
            return IntegerColumn(
                whole, column.gaps() | (np.abs(values) > largest_exact) | (whole != values)
            )

    def _text_ids(self, name: str) -> Strings:
        column = self.columns[name]
        if self.is_raw:
            return cells.text_ids(_as_strings(column), self.cell_namer(name))
        if column.gaps().any():
            self._refuse_id(name, int(column.gaps().argmax()), spelling.check_text_id, "")
        return _as_strings(column)

    def _refuse_id(self, name: str, row: int, check: Callable[[str], Any], cell: str) -> None:
        """Raise what `check` says of a bad id. If it passes, the id was too large a float."""
        try:
            check(cell)
            raise InputError(f"the id {cell} is a float that may have lost digits")
        except InputError as error:
            raise FormatError(f"{self.cell_namer(name)(row)}: {error}") from None


def has_repeats(keys: Array) -> bool:
    if (keys[1:] > keys[:-1]).all():
        return False
    ascending = np.sort(keys)
    return bool((ascending[1:] == ascending[:-1]).any())


def _as_strings(column: Column) -> Strings:
    """A column of any type as text cells, which are empty where a value is missing."""
    if isinstance(column.values, Strings) and column.kind == kinds.TEXT:
        return column.values
    values = column.array(False).tolist()
    return Strings.pack(["" if value is None else str(value) for value in values], is_text=True)


def _have_same_values(a: Column, b: Column) -> bool:
    x, y = a.values, b.values
    if isinstance(x, Strings) and isinstance(y, Strings):
        return np.array_equal(x.offsets, y.offsets) and np.array_equal(x.data, y.data)
    return isinstance(x, np.ndarray) and isinstance(y, np.ndarray) and np.array_equal(x, y)
