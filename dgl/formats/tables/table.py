"""A table as any format gives it, and how its columns are found and read."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from dgl import kinds
from dgl.errors import FormatError, InputError
from dgl.flat.building import inputs
from dgl.flat.columns import Column
from dgl.flat.strings import Strings
from dgl.formats.io import advice
from dgl.formats.tables import cells, spelling
from dgl.formats.tables.cells import IntegerColumn
from dgl.formats.tables.names import RankedNames, matching_columns
from dgl.values import INT_MAX, Array, ItemNamer, show


def names_to_try(given: object, usual_names: RankedNames) -> RankedNames:
    """The name that the user gave, or else the usual ones."""
    if given is not None and not isinstance(given, str):
        raise InputError(f"a column's name must be a string, not {show(given)}")
    return usual_names if given is None else [[given]]


def no_column_error(names: RankedNames, columns: Iterable[str], option: str) -> FormatError:
    listed = ", ".join(map(show, list(columns)[:50]))
    wanted = " or ".join(map(show, names[0][:4]))
    purpose = advice.remedy(" for {}", option)
    return FormatError(f"no column {wanted}{purpose}; the columns are {listed}")


def choice_error(option: str, first: str, second: str) -> FormatError:
    """For two columns of which neither is likelier."""
    return FormatError(
        f"either {show(first)} or {show(second)} may be the {option} column"
        + advice.remedy("; choose with {}", option)
    )


@dataclass
class InputTable:
    """The named columns that a reader has found, to be read as ids, costs, flags or attributes.

    Columns are removed as they are used up, so that a large table shrinks as its graph grows.
    """

    columns: dict[str, Column]
    name_of_row: ItemNamer  # as in "line 7"
    is_raw: bool = False  # its columns are text, whose type is yet to be found
    decimal: str | None = None  # the decimal mark, if it is known
    # The column for an option that is not given, where its position or its writer decides.
    defaults: dict[str, str] = field(default_factory=dict)
    comments: Sequence[str] = ()  # the lines above the first row
    has_header: bool = True
    is_ours: bool = False  # it has the columns that we write, in their order
    is_borrowed: bool = False  # its arrays are the caller's, who may yet change them

    @property
    def row_count(self) -> int:
        return len(next(iter(self.columns.values()), ()))

    def take(self, rows: Array, names: Iterable[str] | None = None) -> InputTable:
        """These rows, of all columns or of those named. Errors still name the original rows."""
        name_of_row = self.name_of_row
        return replace(
            self,
            columns={
                name: self.columns[name].take(rows)
                for name in (self.columns if names is None else names)
            },
            name_of_row=lambda row: name_of_row(int(rows[row])),
            is_borrowed=False,
        )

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
            if found:
                return self.only_one(option, found)
        if needed or given is not None:
            raise no_column_error(names, self.columns, option)
        return None

    def only_one(self, option: str, candidates: Sequence[str]) -> str:
        """The first of these columns, if the others have the same values."""
        first, *others = candidates
        for other in others:
            if not self.have_same_values(first, other):
                raise choice_error(option, first, other)
        return first

    def have_same_values(self, first: str, second: str) -> bool:
        x, y = self.columns[first].values, self.columns[second].values
        if isinstance(x, Strings) and isinstance(y, Strings):
            return np.array_equal(x.offsets, y.offsets) and np.array_equal(x.data, y.data)
        return isinstance(x, np.ndarray) and isinstance(y, np.ndarray) and np.array_equal(x, y)

    def texts(self, name: str) -> Strings:
        """A column of any type as text cells, which are empty where a value is missing."""
        return _as_strings(self.columns[name])

    def blanks(self, name: str) -> Array:
        """For each row, whether the cell is empty, NaN, or a mark such as "NA"."""
        column = self.columns[name]
        blank = column.gaps().copy()
        if isinstance(column.values, Strings):
            for mark in spelling.MISSING_IDS:
                blank[column.values.rows_equal(mark.encode())] = True
        elif column.kind.kind == "f":
            blank |= np.isnan(column.values)
        return blank

    def numbers(self, name: str) -> Array | None:
        """The column as floats, with NaN where one is missing. None if it holds no numbers."""
        column = self._typed(self.columns[name])
        if column.kind.kind not in "iuf":
            return None
        return np.where(column.gaps(), np.nan, np.asarray(column.values))

    def distinct(self, name: str) -> tuple[Array, list[str]]:
        """A code for each row, and the distinct cells as text. A missing value is empty."""
        column = self.columns[name]
        if isinstance(column.values, Strings) or column.kind.kind not in "biuf":
            return _as_strings(column).distinct()
        values, codes = np.unique(column.values, return_inverse=True)
        texts = ["" if value != value else _as_text(value) for value in values.tolist()]
        return np.where(column.gaps(), len(texts), codes), [*texts, ""]

    def require(self, option: str, given: object, usual_names: RankedNames) -> str:
        """As `find`, but a missing column is an error."""
        return self.find(option, given, usual_names, needed=True) or ""

    def node_ids(self, names: Sequence[str], as_text: bool | None) -> list[Array | Strings]:
        """These columns as ids, all integers or all text. If `as_text` is None, their values
        decide.
        """
        columns = [self.columns[name] for name in names]
        is_text_meant = as_text is True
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
            return [self._text_ids(name, may_be_floats=not is_text_meant) for name in names]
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
        found = self._integers(column, True) if self.is_raw or column.kind.kind in "iuf" else None
        if found is None:
            return IntegerColumn(np.zeros(len(column), int), np.ones(len(column), bool))
        return found._replace(values=found.values.copy()) if self.is_borrowed else found

    def costs(self, name: str) -> Array:
        """The column as costs, whether it holds numbers or text."""
        column, name_of = self.columns[name], self.cell_namer(name)
        if column.kind == kinds.TEXT:
            return cells.costs(_as_strings(column), self.decimal, name_of)
        try:
            return inputs.column_costs(name, column, name_of)
        except InputError as error:
            raise FormatError(str(error)) from None

    def attributes(self, without: Iterable[str | None]) -> dict[str, Column]:
        """The remaining columns, but for those in `without`. Raw text is given its type here."""
        for name in without:
            self.columns.pop(name, None)  # type: ignore[arg-type]
        if self.is_borrowed:
            return {name: _unshared(column) for name, column in self.columns.items()}
        if not self.is_raw:
            return self.columns
        return {name: self._typed(self.columns.pop(name)) for name in list(self.columns)}

    def refuse_repeats(self, name: str, ids: Array | Strings, remedy: str = "") -> None:
        """Raise at the first row whose id has come before, and name both rows."""
        keys = ids.distinct()[0] if isinstance(ids, Strings) else ids
        if has_repeats(keys):
            order = np.argsort(keys, kind="stable")
            row = int(order[1:][keys[order[1:]] == keys[order[:-1]]].min())
            first = self.name_of_row(int((keys == keys[row]).argmax()))
            where = self.cell_namer(name)(row)
            raise FormatError(f"{where}: the id {show(ids[row])} is also on {first}{remedy}")

    def _typed(self, column: Column) -> Column:
        """Text as the numbers or bools that it spells, if it does."""
        is_text = column.kind == kinds.TEXT
        return cells.typed_column(_as_strings(column), self.decimal) if is_text else column

    def _integers(self, column: Column, lenient: bool) -> IntegerColumn | None:
        """A column of any type as integers. `lenient` is that of `cells.integers`."""
        values = column.values
        if isinstance(values, Strings) or values.dtype.kind not in "iuf" or values.ndim > 1:
            return cells.integers(_as_strings(column), lenient)
        if values.dtype.kind == "i":
            return IntegerColumn(values, column.gaps())
        with np.errstate(invalid="ignore"):  # a float above 2**53 has lost its last digits
            whole = values.astype(np.int64)
            return IntegerColumn(
                whole, column.gaps() | (np.abs(values) > _largest_exact(values)) | (whole != values)
            )

    def _text_ids(self, name: str, may_be_floats: bool) -> Strings:
        """With `may_be_floats`, a raw column of nothing but 2.0 and the like gives "2"."""
        column = self.columns[name]
        if self.is_raw:
            texts = _as_strings(column)
            if may_be_floats and (whole := cells.whole_floats(texts)) is not None:
                return _as_strings(Column(whole.dtype, whole))
            return cells.text_ids(texts, self.cell_namer(name))
        missing = self.blanks(name) if column.kind.kind == "f" else column.gaps()
        if missing.any():
            self._refuse_id(name, int(missing.argmax()), spelling.check_text_id, "")
        if column.kind.kind == "f":
            values = np.asarray(column.values)
            for row in np.flatnonzero(np.abs(values) > _largest_exact(values))[:1].tolist():
                self._refuse_id(name, row, str, str(values[row]))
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
    return Strings.pack(list(map(_as_text, values)), is_text=True)


def _as_text(value: object) -> str:
    """A whole float is spelt as its integer, so that 2.0 and "2" are the same id."""
    if isinstance(value, float) and value.is_integer() and abs(value) <= 2**53:
        return str(int(value))
    return "" if value is None else str(value)


def _largest_exact(values: Array) -> int:
    """Up to which this type holds every integer, within 64 bits."""
    return int(2 ** (np.finfo(values.dtype).nmant + 1)) if values.dtype.kind == "f" else INT_MAX


def _unshared(column: Column) -> Column:
    values = column.values
    return column if isinstance(values, Strings) else replace(column, values=values.copy())
