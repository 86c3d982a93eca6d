"""Attributes that come one mapping at a time, of any types, as a table."""

from __future__ import annotations

import json
from collections.abc import Mapping
from typing import Any

import numpy as np

from dgl import kinds
from dgl.errors import InputError, warn_of_loss
from dgl.flat.columns import Column
from dgl.formats.tables.table import COST_NAMES, InputTable, matching_columns
from dgl.values import Array, ItemNamer, show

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


def edge_costs(table: InputTable, given: str | None, count: int) -> tuple[str | None, Array]:
    """The cost column and the costs. An edge without a value costs 1, as in NetworkX."""
    name = table.find("cost", given, COST_NAMES)
    if name is None:
        return None, np.ones(count, int)
    column = table.columns[name]
    present = np.flatnonzero(~column.gaps())
    found = InputTable(
        {name: column.take(present)}, lambda row: table.name_of_row(present[row])
    ).costs(name)
    costs = np.ones(count, found.dtype)
    costs[present] = found
    if len(present) < count:
        warn_of_loss([f"{count - len(present):,} edges have no {show(name)}, and cost 1"])
    if matching_columns([name], ["cost"]):
        del table.columns[name]
    return name, costs
