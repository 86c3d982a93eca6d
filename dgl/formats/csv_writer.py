"""Writing edge lists as CSV, as TSV or between spaces, with an optional table of nodes."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator
from functools import cache
from typing import Any

from dgl import kinds
from dgl.errors import warn_of_loss
from dgl.flat.columns import Column
from dgl.flat.contents import Contents
from dgl.flat.strings import Strings
from dgl.formats.edges import unnamed
from dgl.formats.io import files
from dgl.formats.tables import cells, spelling
from dgl.formats.tables.export import Export, batches, encoded
from dgl.formats.tables.splitting import DELIMITERS

Encode = Callable[..., Iterator[memoryview]]


def writer(delimiter: str) -> Encode:
    """The `encode` function for this delimiter."""

    def encode(contents: Contents, *, nodes: files.File | None = None) -> Iterator[memoryview]:
        export = Export(contents)
        edge_table = export.with_basic_types("edge", export.edge_table())
        node_table = None if nodes is None else export.with_basic_types("node", export.node_table())
        if node_table is None:
            export.without_node_file()
        export.without_repeated_ids()
        export.without_metadata()
        warn_of_loss(export.losses)
        wrap_ids = _ids_look_like_integers(
            edge_table["source"], edge_table["target"], (node_table or edge_table)["id"]
        )
        yield from table_lines(edge_table, delimiter, dict.fromkeys(("source", "target"), wrap_ids))
        if nodes is not None and node_table is not None:
            files.write(nodes, table_lines(node_table, delimiter, {"id": wrap_ids}))

    return encode


def encode_spaced(contents: Contents) -> Iterator[memoryview]:
    """Lines of source, target and cost. A comment names them where a reader could be in doubt."""
    export = Export(contents)
    columns = export.edge_columns()
    sources, targets, rows = export.one_way_arcs()
    export.without_edge_ids()
    export.without_columns("edge")
    export.without_nodes()
    export.without_metadata()
    if not len(rows):
        export.losses.append("a list without edges cannot be loaded again")
    warn_of_loss(export.losses)
    ids = export.topology.nodes.array
    wrap = _ids_look_like_integers(columns["source"], columns["target"], columns["id"])

    def word(node: Any) -> str:
        cell = spelling.guarded_id(node, wrap) if isinstance(node, str) else str(node)
        return '"' + cell.replace('"', '""') + '"' if re.search(r'[\s"]', cell) else cell

    if len(rows):
        first_row = [
            word(ids.item(sources[0])),
            word(ids.item(targets[0])),
            str(export.costs[rows[0]]),
        ]
        stored = export.topology.nodes.stored
        has_delimiters = isinstance(stored, Strings) and any(
            len(stored.rows_with(each.encode())) for each in DELIMITERS
        )
        if has_delimiters or unnamed.needs_header(first_row, len(rows)):
            yield encoded(spelling.SPACED_HEADER + "\n")
    for source_ids, target_ids, costs in batches(ids[sources], ids[targets], export.costs[rows]):
        yield encoded(
            "".join(map("{} {} {}\n".format, map(word, source_ids), map(word, target_ids), costs))
        )


def _ids_look_like_integers(sources: Column, targets: Column, ids: Column) -> bool:
    """Whether the edges' text ids, or with no edges the `ids`, would be read as integers."""
    columns = (sources, targets) if len(sources) else (sources, targets, ids)
    texts = [column.values for column in columns if isinstance(column.values, Strings)]
    has_floats = any(cells.whole_floats(text) is not None for text in texts)
    return has_floats or all(cells.integers(text) is not None for text in texts)


def table_lines(
    columns: dict[str, Column], delimiter: str, wraps: dict[str, bool]
) -> Iterator[memoryview]:
    """The header and the rows, as delimited text.

    `wraps` says, by column name, whether text that looks like a number is wrapped in apostrophes,
    as `spelling.guarded` does. Any other text column is wrapped if it would not be read back as
    text.
    """
    yield encoded(delimiter.join(map(spelling.csv_cell, columns)) + "\n")
    for name, column in columns.items():
        if name not in wraps and isinstance(column.values, Strings):
            decimal_marks = (None,) if delimiter == "," else (None, ",")
            wraps[name] = any(
                cells.typed_column(column.values, mark).kind != kinds.TEXT for mark in decimal_marks
            )
    first = next(iter(columns))
    for batch in batches(*columns.values()):
        spelt = [
            _spelt_cells(values, column, wraps.get(name, False), name == first)
            for values, (name, column) in zip(batch, columns.items(), strict=True)
        ]
        yield encoded("\n".join(map(delimiter.join, zip(*spelt, strict=True))) + "\n")


def _spelt_cells(values: list[Any], column: Column, wrap: bool, starts_line: bool) -> list[str]:
    """A batch of a column's values as CSV cells."""
    spell: Callable[[Any], str] = str
    if column.kind == kinds.TEXT:
        guard = spelling.guarded_id if starts_line else spelling.guarded
        spell = cache(lambda text: spelling.quoted(guard(text, wrap)))
    return ["" if value is None else spell(value) for value in values]
