"""What the writers share: a graph as tables of columns, and words for what a format loses."""

from __future__ import annotations

import json
from collections.abc import Container, Iterator, Mapping
from typing import Any

import numpy as np

from dgl import kinds, progress
from dgl.flat.columns import Column
from dgl.flat.contents import Contents
from dgl.flat.ids import Ids
from dgl.flat.strings import Strings
from dgl.flat.words import widened
from dgl.formats.tables.edge_table import OWN_COLUMNS, PRICES
from dgl.formats.tables.table import matches
from dgl.values import Array, show

_BATCH = 1 << 15


class Export:
    """A graph on its way out. `losses` gathers what to warn of."""

    def __init__(self, contents: Contents) -> None:
        contents.verify_checksums()
        contents.check_values()
        self.contents, self.topology = contents, contents.topology
        self.sources, self.targets, one_way = self.topology.ends()
        count, version = len(self.sources), self.topology.version
        self.one_way: Array = np.full(count, version < 3) if one_way is None else one_way
        self.costs = widened(contents.costs.by_row(self.topology))
        self.losses: list[str] = []

    def edge_columns(self) -> dict[str, Column]:
        """The id, source, target and cost, and in version 3 whether the edge is directed."""
        nodes = self.topology.nodes
        ends = _ids(nodes, self.sources), _ids(nodes, self.targets)
        columns = _numbers(self.topology.edges.array), *ends, _numbers(self.costs)
        own = dict(zip(OWN_COLUMNS, columns, strict=True))
        return own | ({"directed": _numbers(self.one_way)} if self.topology.version == 3 else {})

    def edge_table(self) -> dict[str, Column]:
        taken = *OWN_COLUMNS, *matches(self.contents.edges.columns, ["directed", *PRICES[1:]])
        return self.edge_columns() | self.attributes("edge", taken)

    def node_table(self) -> dict[str, Column]:
        nodes = self.topology.nodes
        return {"id": _ids(nodes, np.arange(nodes.count))} | self.attributes("node", ["id"])

    def attributes(self, what: str, taken: Container[str] = ()) -> dict[str, Column]:
        """The columns, under other names where theirs are taken."""
        columns, renamed = self.contents.sheet(what).columns, {}
        for name, column in columns.items():
            free = name
            while (
                free in taken or not free or free in renamed or (free != name and free in columns)
            ):
                free += "2"
            if free != name:
                self.losses.append(f"the {what} column {show(name)} became {show(free)}")
            renamed[free] = column
        return renamed

    def plain(self, what: str, columns: Mapping[str, Column]) -> dict[str, Column]:
        return plain(what, columns, self.losses)

    def without_columns(self, what: str, but: Container[str] = ()) -> None:
        names = [show(name) for name in self.contents.sheet(what).columns if name not in but]
        if names:
            self.losses.append(f"the {what} columns {', '.join(names)} were left out")

    def without_nodes(self, remedy: str = "", but: Container[str] = ()) -> None:
        """The format lists edges only."""
        count = len(self.losses)
        self.without_columns("node", but)
        if alone := self.topology.status_counts[2]:
            self.losses.append(f"the nodes that have no edge were left out ({alone:,})")
        if remedy and len(self.losses) > count:
            self.losses[-1] += f" ({remedy})"

    def without_notes(self, but: Container[str] = ()) -> None:
        self.losses += notes_left_out(self.contents, but)

    def without_edge_ids(self) -> None:
        if not _counts_from(self.topology.edges, 1):
            self.losses.append("the edge ids were left out")

    def numbered_from(self, first: int) -> None:
        """The format has no ids, and counts its nodes."""
        if not _counts_from(self.topology.nodes, first):
            self.losses.append(f"the nodes were renumbered from {first}, in id order")

    def arcs(self) -> tuple[Array, Array, Array]:
        """The sources, targets and rows of one-way edges. A two-way edge gives a pair."""
        rows = np.repeat(np.arange(len(self.sources)), 2 - self.one_way)
        back = np.diff(rows, prepend=-1) == 0
        there = self.sources[rows], self.targets[rows]
        sources, targets = np.where(back, there[::-1], there).astype(np.int64)
        return sources, targets, rows

    def as_pairs(self) -> tuple[Array, Array, Array]:
        """The same, for a format that has no two-way edges."""
        if not self.one_way.all():
            self.losses.append("each two-way edge became two one-way edges")
        return self.arcs()


def plain(what: str, columns: Mapping[str, Column], losses: list[str]) -> dict[str, Column]:
    """The columns as bools, 64-bit numbers or text, which is all that a text format has."""
    found = {}
    for name, column in columns.items():
        kind = column.kind
        if kind not in (kinds.BOOL, kinds.INTEGER, kinds.FLOAT, kinds.TEXT):
            values = column.array(False)
            if kind.kind in "if" or (kind.kind == "u" and kind.itemsize < 8):
                column = Column.from_array(widened(values))
            else:
                texts = [_as_text(column.get(row)) for row in range(len(values))]
                column = Column.from_fitted(kinds.TEXT, texts)
            change = f"{kinds.describe(kind)}, became {kinds.describe(column.kind)}"
            losses.append(f"the {what} column {show(name)}, of {change}")
        found[name] = column
    return found


def turns_left_out(contents: Contents) -> list[str]:
    return ["the turns were left out"] * (contents.topology.turns is not None)


def notes_left_out(contents: Contents, but: Container[str] = ()) -> list[str]:
    notes = contents.metadata
    lost = [f"the metadata {show(name)} was left out" for name in notes.texts() if name not in but]
    lost += turns_left_out(contents)
    lost += ["the opaque values were left out"] * any(notes.opaque)
    return lost + ["the family flags were left out"] * bool(notes.family)


def batches(*columns: Column | Array) -> Iterator[list[list[Any]]]:
    """The columns as lists, with None for missing, some rows at a time. It reports progress."""
    count = len(columns[0])
    for start in range(0, count, _BATCH):
        rows = np.arange(start, min(start + _BATCH, count))
        parts = (column.take(rows) for column in columns)
        yield [(p.array(False) if isinstance(p, Column) else p).tolist() for p in parts]
        progress.advance(start + len(rows), count)


def encoded(text: str) -> memoryview:
    return memoryview(text.encode())


def _counts_from(ids: Ids, first: int) -> bool:
    return not ids.count or (isinstance(ids.stored, range) and ids.stored.start == first)


def _numbers(values: Array) -> Column:
    return Column(values.dtype, values)


def _ids(ids: Ids, positions: Array) -> Column:
    if isinstance(ids.stored, Strings):
        return Column(kinds.TEXT, ids.stored.take(positions))
    return _numbers(ids.take(positions))


def _as_text(value: Any) -> str | None:
    if isinstance(value, np.ndarray):
        return json.dumps(value.tolist(), default=str)
    return None if value is None else value.hex() if isinstance(value, bytes) else str(value)


def lines_of(template: str, *columns: Column | Array) -> Iterator[memoryview]:
    return (encoded("".join(map(template.format, *batch))) for batch in batches(*columns))
