"""What the writers share: a graph as tables of columns, and words for what a format loses."""

from __future__ import annotations

import json
from collections.abc import Container, Iterator, Mapping
from itertools import starmap
from typing import Any

import numpy as np

from dgl import kinds, progress
from dgl.flat.columns import Column
from dgl.flat.contents import Contents
from dgl.flat.ids import Ids
from dgl.flat.strings import Strings
from dgl.flat.words import widened
from dgl.formats.io import advice
from dgl.formats.tables import names
from dgl.formats.tables.hints import may_be_directions
from dgl.formats.tables.names import OWN_COLUMNS, matching_columns
from dgl.formats.tables.table import has_repeats
from dgl.values import Array, show

_BATCH_ROWS = 1 << 15


class Export:
    """A verified graph as arrays by edge row, ready for a writer.

    A writer calls a `without_...` method for each thing that its format cannot hold. `losses`
    collects the messages for the one warning that it then gives.
    """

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
        ends = _id_column(nodes, self.sources), _id_column(nodes, self.targets)
        columns = _number_column(self.topology.edges.array), *ends, _number_column(self.costs)
        own = dict(zip(OWN_COLUMNS, columns, strict=True))
        return own | (
            {"directed": _number_column(self.one_way)} if self.topology.version == 3 else {}
        )

    def edge_table(self) -> dict[str, Column]:
        """The `edge_columns`, then the attributes, renamed where a reader would mistake them."""
        columns, own = self.contents.edges.columns, self.edge_columns()
        reserved = [*names.DIRECTED_NAMES, *names.back_names("cost")]
        attributes = self.attributes("edge", [*OWN_COLUMNS, *matching_columns(columns, reserved)])
        # A reader would take the directions from such attributes, were they not stated.
        has_hints = any(starmap(may_be_directions, attributes.items()))
        has_usual = matching_columns(attributes, names.DIRECTION_NAMES)
        if has_hints or has_usual or names.directional_pairs(attributes):
            own["directed"] = _number_column(self.one_way)
        return own | attributes

    def node_table(self) -> dict[str, Column]:
        """The node ids, and then the attributes."""
        nodes = self.topology.nodes
        return {"id": _id_column(nodes, np.arange(nodes.count))} | self.attributes("node", ["id"])

    def attributes(self, what: str, taken: Container[str] = ()) -> dict[str, Column]:
        """The "node" or "edge" columns. A name that is taken or empty gets a "2" appended."""
        columns, renamed = self.contents.attribute_table(what).columns, {}
        for name, column in columns.items():
            new_name = name
            while (
                new_name in taken
                or not new_name
                or new_name in renamed
                or (new_name != name and new_name in columns)
            ):
                new_name += "2"
            if new_name != name:
                self.losses.append(f"the {what} column {show(name)} became {show(new_name)}")
            renamed[new_name] = column
        return renamed

    def with_basic_types(self, what: str, columns: Mapping[str, Column]) -> dict[str, Column]:
        return with_basic_types(what, columns, self.losses)

    def without_columns(self, what: str, but: Container[str] = ()) -> None:
        """The format has no attributes for a "node" or an "edge", except those in `but`."""
        columns = self.contents.attribute_table(what).columns
        if lost := [show(name) for name in columns if name not in but]:
            self.losses.append(f"the {what} columns {', '.join(lost)} were left out")

    def without_nodes(self, but: Container[str] = ()) -> None:
        """The format lists edges only."""
        self.without_columns("node", but)
        _heads, _tails, alone = self.topology.status_counts
        if alone:
            self.losses.append(f"the nodes that have no edge were left out ({alone:,})")

    def without_node_file(self, but: Container[str] = ()) -> None:
        """As `without_nodes`, where an option could have named a second file for them."""
        count = len(self.losses)
        self.without_nodes(but)
        if len(self.losses) > count:
            self.losses[-1] += advice.remedy(" ({} names a file for them)", "nodes")

    def without_repeated_ids(self) -> None:
        """The format does not hold the version, which alone lets edge ids repeat."""
        if self.topology.version == 1 and has_repeats(self.topology.edges.array):
            self.losses.append("the edge ids repeat, so they come back only if loaded as version 1")

    def without_metadata(self, but: Container[str] = ()) -> None:
        """The format has no turns, and of the metadata only the names in `but`."""
        self.losses += metadata_left_out(self.contents, but)

    def without_edge_ids(self) -> None:
        """The format has no edge ids. Nothing is lost if they count from 1, as a reader's will."""
        if not _counts_from(self.topology.edges, 1):
            self.losses.append("the edge ids were left out")

    def numbered_from(self, first: int) -> None:
        """The format has no ids, and counts its nodes."""
        if not _counts_from(self.topology.nodes, first):
            self.losses.append(f"the nodes were renumbered from {first}, in id order")

    def arcs(self) -> tuple[Array, Array, Array]:
        """The sources, targets and rows of one-way edges. A two-way edge gives a pair."""
        rows = np.repeat(np.arange(len(self.sources)), 2 - self.one_way)
        is_backward = np.diff(rows, prepend=-1) == 0  # the second arc of a row
        ends = self.sources[rows], self.targets[rows]
        sources, targets = np.where(is_backward, ends[::-1], ends).astype(np.int64)
        return sources, targets, rows

    def cheapest_of_parallel(self, sources: Array, targets: Array, rows: Array) -> Array:
        """Of each group of parallel arcs, the index of the cheapest."""
        keys = sources.astype(np.int64) << 32 | targets
        order = np.lexsort((self.costs[rows], keys))
        kept: Array = order[np.diff(keys[order], prepend=-1) != 0]
        if dropped := len(set(rows.tolist())) - len(set(rows[kept].tolist())):
            self.losses.append(f"of parallel edges the cheapest was kept, and {dropped:,} left out")
        return kept

    def one_way_arcs(self) -> tuple[Array, Array, Array]:
        """As `arcs`, for a format that has no two-way edges: splitting one counts as a loss."""
        if not self.one_way.all():
            self.losses.append("each two-way edge became two one-way edges")
        return self.arcs()


def with_basic_types(
    what: str, columns: Mapping[str, Column], losses: list[str]
) -> dict[str, Column]:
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
    """The losses of a format that has no turns."""
    return [] if contents.topology.turns is None else ["the turns were left out"]


def metadata_left_out(contents: Contents, but: Container[str] = ()) -> list[str]:
    """The losses of a format that has no turns, and only the metadata in `but`."""
    metadata = contents.metadata
    lost = [name for name in metadata.texts() if name not in but]
    losses = [f"the metadata {show(name)} was left out" for name in lost]
    losses += turns_left_out(contents)
    if any(metadata.opaque):
        losses.append("the opaque values were left out")
    if metadata.family:
        losses.append("the family flags were left out")
    return losses


def batches(*columns: Column | Array) -> Iterator[list[list[Any]]]:
    """The columns as lists, with None for missing, some rows at a time. It reports progress."""
    count = len(columns[0])
    for start in range(0, count, _BATCH_ROWS):
        rows = np.arange(start, min(start + _BATCH_ROWS, count))
        parts = (column.take(rows) for column in columns)
        yield [(part.array(False) if isinstance(part, Column) else part).tolist() for part in parts]
        progress.advance(start + len(rows), count)


def encoded(text: str) -> memoryview:
    return memoryview(text.encode())


def _counts_from(ids: Ids, first: int) -> bool:
    """Whether the ids are consecutive integers that start at `first`."""
    return not ids.count or (isinstance(ids.stored, range) and ids.stored.start == first)


def _number_column(values: Array) -> Column:
    return Column(values.dtype, values)


def _id_column(ids: Ids, positions: Array) -> Column:
    if isinstance(ids.stored, Strings):
        return Column(kinds.TEXT, ids.stored.take(positions))
    return _number_column(ids.take(positions))


def _as_text(value: Any) -> str | None:
    """A cell as text: JSON for an array, and hex for bytes."""
    if isinstance(value, np.ndarray):
        return json.dumps(value.tolist(), default=str)
    return None if value is None else value.hex() if isinstance(value, bytes) else str(value)


def formatted_lines(template: str, *columns: Column | Array) -> Iterator[memoryview]:
    """The text of `template.format(*row)` for each row of the columns."""
    return (encoded("".join(map(template.format, *batch))) for batch in batches(*columns))
