"""Parquet files, and the tables of pandas, Polars and Arrow, through pyarrow."""

from __future__ import annotations

import json
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

from dgl.errors import FormatError, InputError, warn_of_loss
from dgl.extras import need
from dgl.flat.contents import Contents
from dgl.flat.graph import FlatGraph
from dgl.formats.io import files
from dgl.formats.io.source import Source
from dgl.formats.tables import edge_table
from dgl.formats.tables.arrow_columns import from_arrow, to_arrow
from dgl.formats.tables.edge_table import EdgeTableOptions
from dgl.formats.tables.export import Export, turns_left_out
from dgl.formats.tables.table import InputTable
from dgl.graph import GraphLike
from dgl.objects.copying import contents_of
from dgl.storage import storage_of
from dgl.values import as_version, show

_SCHEMA_KEY = b"dgl"  # in a schema's metadata: the graph's version and metadata, as JSON


def from_table(edges: Any, nodes: Any = None, **options: Any) -> FlatGraph:
    """A graph from a table of edges, and perhaps one of nodes: pandas, Polars, Arrow or a dict.

    The options are those of a Parquet file.
    """
    unknown = set(options) - set(EdgeTableOptions._fields)
    if unknown:
        raise InputError(
            f"no option {show(min(unknown))}; they are {', '.join(EdgeTableOptions._fields)}"
        )

    @contextmanager
    def open_nodes() -> Iterator[InputTable]:
        yield from_arrow(_arrow_table(nodes))

    opener = None if nodes is None else open_nodes
    return FlatGraph(_build(_arrow_table(edges), opener, EdgeTableOptions(**options)))


def to_tables(graph: GraphLike) -> tuple[Any, Any]:
    """The edges and the nodes, as Arrow tables. pandas and Polars take these as they are."""
    export = Export(contents_of(graph))
    tables = _edge_table(export), to_arrow("node", export.node_table(), export.losses)
    warn_of_loss(export.losses)
    return tables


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
) -> Contents:
    """Read a Parquet file. docs/tables.md gives the meaning and the default of each option."""

    @contextmanager
    def open_nodes() -> Iterator[InputTable]:
        assert nodes is not None
        with files.reading(nodes) as node_source:
            yield from_arrow(_parquet_table(node_source))

    options = EdgeTableOptions(
        source, target, cost, back_cost, id, directed, node_id, text_ids, version
    )
    return _build(_parquet_table(file), None if nodes is None else open_nodes, options)


def encode(contents: Contents, *, nodes: files.File | None = None) -> Iterator[memoryview]:
    """The edges as a Parquet file. The nodes go to a second one, if `nodes` names it."""
    export = Export(contents)
    edges = _edge_table(export)
    node_table = None if nodes is None else to_arrow("node", export.node_table(), export.losses)
    if nodes is None:
        export.without_nodes("nodes= names a file for them")
    warn_of_loss(export.losses)
    yield _parquet_bytes(edges)
    if nodes is not None:
        files.write(nodes, [_parquet_bytes(node_table)])


def _parquet_bytes(table: Any) -> memoryview:
    sink = need("pyarrow", "tables").BufferOutputStream()
    need("pyarrow.parquet", "tables").write_table(table, sink)
    return memoryview(sink.getvalue()).cast("B")


def _parquet_table(source: Source) -> Any:
    arrow, parquet = need("pyarrow", "tables"), need("pyarrow.parquet", "tables")
    with source.as_file() as path:
        try:
            with arrow.OSFile(path) as stream:
                table = parquet.ParquetFile(stream, page_checksum_verification=True).read()
            table.validate(full=True)
        except (arrow.ArrowException, OSError, UnicodeError) as error:
            raise FormatError(f"not a sound Parquet file: {error}") from None
    return table


def _arrow_table(table: Any) -> Any:
    arrow = need("pyarrow", "tables")
    try:
        return arrow.table(table)
    except (arrow.ArrowException, TypeError, ValueError, OverflowError) as error:
        raise InputError(
            f"Arrow cannot take this {type(table).__name__} as a table: {error}"
        ) from None


def _edge_table(export: Export) -> Any:
    """The edges as an Arrow table, with the graph's version and metadata in its schema."""
    metadata = export.contents.metadata
    export.losses += turns_left_out(export.contents)
    description = [export.topology.version, metadata.opaque, metadata.family, metadata.texts()]
    table = to_arrow("edge", export.edge_table(), export.losses)
    return table.replace_schema_metadata({_SCHEMA_KEY: json.dumps(description)})


def _build(
    edges: Any, open_nodes: edge_table.OpenTable | None, options: EdgeTableOptions
) -> Contents:
    """The graph of an Arrow table, with the version and metadata in its schema if we wrote it."""
    description, table = (edges.schema.metadata or {}).get(_SCHEMA_KEY), from_arrow(edges)
    del edges  # so that each column can be freed once it is read
    if description is None:
        return edge_table.build(table, open_nodes, options)
    try:
        version, opaque, family, texts = json.loads(description)
        # An empty graph's setters validate the values.
        blank = FlatGraph(Contents.empty(as_version(version)))
        blank.opaque, blank.family, blank.metadata = opaque, family, texts
    except (ValueError, TypeError, RecursionError):
        raise FormatError("the table's metadata 'dgl' is damaged") from None
    options = options._replace(version=version if options.version is None else options.version)
    return replace(
        edge_table.build(table, open_nodes, options), metadata=storage_of(blank).metadata()
    )
