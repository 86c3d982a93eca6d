"""Edge lists as CSV, as TSV or between spaces, with an optional table of nodes."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any

from dgl import kinds
from dgl.errors import FormatError, warn_of_loss
from dgl.flat.columns import Column
from dgl.flat.contents import Contents
from dgl.flat.strings import Strings
from dgl.formats.io import files
from dgl.formats.io.source import Source
from dgl.formats.tables import cells, edge_table, spelling
from dgl.formats.tables.csv_rows import DELIMITERS, Dialect, read_table
from dgl.formats.tables.export import Export, batches, encoded
from dgl.formats.tables.table import NODE_IDS, SOURCES, TARGETS, Table, wanted

Encode = Callable[..., Iterator[memoryview]]


def recognise(preview: list[str]) -> bool:
    """Whether it could be a table. That is weak evidence, and asked for last."""
    first = [line for line in preview if not line.startswith(spelling.COMMENTS)][:3]
    joined = "".join(first)
    widths = {len(line.split()) for line in first}
    return joined.replace("\t", "").isprintable() and (
        any(mark in joined for mark in DELIMITERS)
        or (widths == {2} and len(first) > 1)
        or (len(widths) == 1 and _is_edge(first[-1].split()) is True)
    )


def _is_number(cell: str) -> bool:
    return spelling.FLOAT.fullmatch(cell.replace(",", ".")) is not None


def _is_edge(row: list[str]) -> bool | None:
    if len(row) > 2 and row[2].startswith("{"):
        raise FormatError(
            "the rows hold Python dictionaries; use dgl.from_networkx, or write_weighted_edgelist"
        )
    numbers = [_is_number(cell) for cell in row[:3]]
    return numbers[2:] == [True] or numbers[:2] == [True, True] or None


def _is_node(row: list[str]) -> bool | None:
    """Of a table of nodes that has no column of a usual name."""
    return True if _is_number(row[0]) else None


def read(
    file: Source,
    *,
    source: str | None = None,
    target: str | None = None,
    cost: str | None = None,
    back_cost: str | bool | None = None,
    id: str | None = None,
    directed: str | None = None,
    nodes: files.File | None = None,
    node_id: str | None = None,
    text_ids: bool = False,
    version: int | None = None,
    encoding: str | None = None,
    delimiter: str | None = None,
    decimal: str | None = None,
    header: bool | None = None,
) -> Contents:
    """docs/tables.md gives the meaning and the default of each option."""
    dialect = Dialect(encoding, delimiter, decimal, header)
    ends = {"source": wanted(source, SOURCES), "target": wanted(target, TARGETS)}
    table = read_table(file, ends, dialect, _is_edge)
    if "column 3" in table.columns and "column 1" in table.columns and cost is None:
        first = table.columns["column 3"].get(0)
        if _is_number(first) and "column 3" not in (source, target, back_cost, id, directed):
            table.defaults["cost"] = "column 3"

    @contextmanager
    def open_nodes() -> Iterator[Table]:
        assert nodes is not None
        with files.reading(nodes) as listed:
            names = {"node_id": wanted(node_id, NODE_IDS)}
            yield read_table(listed, names, dialect._replace(header=header or None), _is_node)

    options = source, target, cost, back_cost, id, directed, node_id, text_ids, version
    return edge_table.build(
        table, None if nodes is None else open_nodes, edge_table.Options(*options)
    )


def writer(delimiter: str) -> Encode:
    def encode(contents: Contents, *, nodes: files.File | None = None) -> Iterator[memoryview]:
        export = Export(contents)
        edges = export.plain("edge", export.edge_table())
        listed = None if nodes is None else export.plain("node", export.node_table())
        if listed is None:
            export.without_nodes("nodes= names a file for them")
        export.without_notes()
        warn_of_loss(export.losses)
        wrap_ids = _pass_for_integers(edges["source"], edges["target"], (listed or edges)["id"])
        yield from table_lines(edges, delimiter, dict.fromkeys(("source", "target"), wrap_ids))
        if nodes is not None and listed is not None:
            files.write(nodes, table_lines(listed, delimiter, {"id": wrap_ids}))

    return encode


def encode_spaced(contents: Contents) -> Iterator[memoryview]:
    """Lines of source, target and cost, and no header."""
    export = Export(contents)
    ends = export.edge_columns()
    sources, targets, rows = export.as_pairs()
    export.without_edge_ids()
    export.without_columns("edge")
    export.without_nodes()
    export.without_notes()
    warn_of_loss(export.losses)
    ids = export.topology.nodes.array
    wrap = _pass_for_integers(ends["source"], ends["target"], ends["id"])

    def word(node: Any) -> str:
        cell = spelling.guarded_id(node, wrap) if isinstance(node, str) else str(node)
        return '"' + cell.replace('"', '""') + '"' if re.search(r'[\s"]', cell) else cell

    for a, b, costs in batches(ids[sources], ids[targets], export.costs[rows]):
        yield encoded("".join(map("{} {} {}\n".format, map(word, a), map(word, b), costs)))


def _pass_for_integers(*columns: Column) -> bool:
    """Whether the edges' text ids, or with no edges the nodes', would be read as integers."""
    texts = [
        c.values for c in columns[: 2 if len(columns[0]) else 3] if isinstance(c.values, Strings)
    ]
    return all(cells.integers(text) is not None for text in texts)


def table_lines(
    columns: dict[str, Column], delimiter: str, wraps: dict[str, bool]
) -> Iterator[memoryview]:
    yield encoded(delimiter.join(map(spelling.csv_cell, columns)) + "\n")
    for name, column in columns.items():
        if name not in wraps and isinstance(column.values, Strings):
            marks = (None,) if delimiter == "," else (None, ",")
            wraps[name] = any(cells.typed(column.values, m).kind != kinds.TEXT for m in marks)
    first = next(iter(columns))
    for batch in batches(*columns.values()):
        spelt = [
            _spelt(v, c, wraps.get(n, False), n == first)
            for v, (n, c) in zip(batch, columns.items(), strict=True)
        ]
        yield encoded("\n".join(map(delimiter.join, zip(*spelt, strict=True))) + "\n")


def _spelt(values: list[Any], column: Column, wrap: bool, leads: bool) -> list[str]:
    spell: Any = str
    if column.kind == kinds.TEXT:
        guard = spelling.guarded_id if leads else spelling.guarded
        spell = cache(lambda text: spelling.quoted(guard(text, wrap)))
    return ["" if value is None else spell(value) for value in values]
