"""Attributes that come one mapping at a time, of any types, as a table."""

from __future__ import annotations

import json
from collections.abc import Mapping
from typing import Any

import numpy as np

from dgl import kinds
from dgl.errors import InputError, warn_of_loss
from dgl.flat.columns import Column
from dgl.formats.tables.table import COSTS, Table, matches
from dgl.values import Array, ItemNamer, show

_MOST_GAPS, _GAPS_A_VALUE = 1 << 22, 256


def as_text(value: Any) -> str:
    if isinstance(value, list | tuple | dict):
        try:
            return json.dumps(value, default=str, ensure_ascii=False)
        except (TypeError, ValueError):
            pass
    return str(value)


class Gathered:
    """Columns that grow a row at a time."""

    def __init__(self, what: str) -> None:
        self.what, self.count = what, 0
        self._present = 0
        self._values: dict[str, list[Any]] = {}

    def add(self, row: Mapping[Any, Any]) -> None:
        for name, value in row.items():
            values = self._values.setdefault(str(name), [])
            values += [None] * (self.count - len(values))
            values[self.count :] = [value]
        self.count += 1
        self._present += len(row)
        if self.count * len(self._values) > _MOST_GAPS + _GAPS_A_VALUE * (
            self._present + self.count
        ):
            raise InputError(
                f"the {self.what}s have {len(self._values):,} attributes in all, and few each; "
                "as columns, these would be nearly all gaps"
            )

    def table(self, row: ItemNamer, losses: list[str]) -> Table:
        columns = {}
        while self._values:
            name = next(iter(self._values))
            values = self._values.pop(name)
            values += [None] * (self.count - len(values))
            values = [getattr(value, "wkb", value) for value in values]  # shapely's geometries
            try:
                columns[name] = Column.from_items(values, row)
            except InputError:
                losses.append(
                    f"the {self.what} column {show(name)} has no one type, and became text"
                )
                texts = [None if value is None else as_text(value) for value in values]
                columns[name] = Column.from_items(texts, row, kinds.TEXT)
        return Table(columns, row)


def edge_costs(table: Table, given: str | None, count: int) -> tuple[str | None, Array]:
    """The cost column and the costs. An edge without a value costs 1, as in NetworkX."""
    name = table.find("cost", given, COSTS)
    if name is None:
        return None, np.ones(count, int)
    column = table.columns[name]
    present = np.flatnonzero(~column.gaps())
    found = Table({name: column.take(present)}, lambda row: table.row(present[row])).costs(name)
    costs = np.ones(count, found.dtype)
    costs[present] = found
    if len(present) < count:
        warn_of_loss([f"{count - len(present):,} edges have no {show(name)}, and cost 1"])
    if matches([name], ["cost"]):
        del table.columns[name]
    return name, costs
