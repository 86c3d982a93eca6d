"""Attributes that come one mapping at a time, of any types, as a table."""

from __future__ import annotations

import json
from collections.abc import Mapping
from typing import Any

from dgl import kinds
from dgl.errors import InputError
from dgl.flat.columns import Column
from dgl.formats.tables.table import InputTable
from dgl.values import ItemNamer, show

# Every attribute takes a cell in every row, so a small input with many rare attributes could fill
# the memory. A table may have this many cells, and this many more for each value and each row.
_FREE_CELLS = 1 << 22
_CELLS_PER_VALUE = 256


def as_text(value: Any) -> str:
    """Any value as text: JSON for a container, where that is possible."""
    if isinstance(value, list | tuple | dict):
        try:
            return json.dumps(value, default=str, ensure_ascii=False)
        except (TypeError, ValueError):
            pass
    return str(value)


class TableBuilder:
    """The attribute columns of nodes or of edges, as `what` says, growing a row at a time."""

    def __init__(self, what: str) -> None:
        self.what, self.count = what, 0
        self._value_count = 0
        self._values: dict[str, list[Any]] = {}

    def add(self, row: Mapping[Any, Any]) -> None:
        for name, value in row.items():
            values = self._values.setdefault(str(name), [])
            values += [None] * (self.count - len(values))
            values[self.count :] = [value]
        self.count += 1
        self._value_count += len(row)
        allowed_cells = _FREE_CELLS + _CELLS_PER_VALUE * (self._value_count + self.count)
        if self.count * len(self._values) > allowed_cells:
            raise InputError(
                f"the {self.what}s have {len(self._values):,} attributes in all, and few each; "
                "as columns, these would be nearly all gaps"
            )

    def table(self, name_of: ItemNamer, losses: list[str]) -> InputTable:
        """The finished table. This empties the builder. A column of mixed types becomes text."""
        columns = {}
        while self._values:
            name = next(iter(self._values))
            values = self._values.pop(name)
            values += [None] * (self.count - len(values))
            values = [getattr(value, "wkb", value) for value in values]  # shapely's geometries
            try:
                columns[name] = Column.from_items(values, name_of)
            except InputError:
                losses.append(
                    f"the {self.what} column {show(name)} has no one type, and became text"
                )
                texts = [None if value is None else as_text(value) for value in values]
                columns[name] = Column.from_items(texts, name_of, kinds.TEXT)
        return InputTable(columns, name_of)
