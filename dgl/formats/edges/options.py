"""The options that every table of edges takes, whatever its format."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any, Literal, NamedTuple, TypeAlias

from dgl.errors import InputError
from dgl.values import as_version, show

# A column's name. None finds it by its usual names, and False says that there is none.
ColumnOption: TypeAlias = str | Literal[False] | None
PLANAR_LENGTH, GEODESIC_LENGTH = "geometry", "geodesic"  # as costs: measure the lines


class EdgeOptions(NamedTuple):
    """Which column is which, and how to read them. docs/tables.md and maps.md explain each."""

    source: ColumnOption = None
    target: ColumnOption = None
    cost: ColumnOption = None
    back_cost: ColumnOption = None
    id: ColumnOption = None
    directed: str | bool | None = None
    downstream: ColumnOption = None
    direction_codes: Mapping[Any, str] | None = None
    node_id: str | None = None
    text_ids: bool = False
    version: int | None = None
    crs: Any = None
    tolerance: float = 0
    split: bool | str | None = None

    def checked(self) -> EdgeOptions:
        for option in ("source", "target", "downstream", "cost", "back_cost", "id", "directed"):
            value = getattr(self, option)
            is_flag = value is False or (value is True and option == "directed")
            if not (value is None or is_flag or isinstance(value, str)):
                raise InputError(f"a column's name must be a string, not {show(value)}")
        if not (isinstance(self.tolerance, int | float) and 0 <= self.tolerance < math.inf):
            raise InputError(
                f"tolerance must be a number, zero or more, not {show(self.tolerance)}"
            )
        if self.split not in (None, False, True, "vertices", "crossings"):
            raise InputError(
                f'split must be True, "crossings" or "vertices", not {show(self.split)}'
            )
        return self._replace(version=None if self.version is None else as_version(self.version))

    @property
    def other_columns(self) -> list[str]:
        """The columns that are named for other things than an edge's ends."""
        given = self.cost, self.back_cost, self.id, self.directed
        return [name for name in given if isinstance(name, str)]

    @property
    def joins_by_position(self) -> bool:
        """Whether lines are to be joined where they meet, whatever ids their ends have."""
        return bool(self.split or self.tolerance) or self.source is False or self.target is False


def checked_direction(directed: object) -> bool | None:
    """The option `directed` of a format that has no column for it to name."""
    if directed is not None and not isinstance(directed, bool):
        raise InputError(f"directed must be True or False in this format, not {show(directed)}")
    return directed
