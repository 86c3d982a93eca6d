"""Parquet files, and the tables of pandas, Polars and Arrow, through pyarrow."""

from __future__ import annotations

import json
from collections import Counter
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

import numpy as np

from dgl import kinds
from dgl.errors import FormatError, InputError, warn_of_loss
from dgl.extras import need
from dgl.flat.columns import Column
from dgl.flat.contents import Contents
from dgl.flat.graph import FlatGraph
from dgl.flat.strings import Strings
from dgl.flat.words import widened
from dgl.formats.io import files
from dgl.formats.io.source import Source
from dgl.formats.tables import edge_table
from dgl.formats.tables.edge_table import Options
from dgl.formats.tables.export import Export, plain, turns_left_out
from dgl.formats.tables.loose import as_text
from dgl.formats.tables.table import Table
from dgl.graph import GraphLike
from dgl.objects.copying import flatten
from dgl.values import as_version, show

_OURS = b"dgl"  # in a schema's metadata: the graph's version and notes, as JSON


def from_table(edges: Any, nodes: Any = None, **options: Any) -> FlatGraph:
    """A graph from a table of edges, and perhaps one of nodes: pandas, Polars, Arrow or a dict.

    The options are those of a Parquet file.
    """
    unknown = set(options) - set(Options._fields)
    if unknown:
        raise InputError(f"no option {show(min(unknown))}; they are {', '.join(Options._fields)}")

    @contextmanager
    def open_nodes() -> Iterator[Table]:
        yield as_table(_arrow_table(nodes))

    opener = None if nodes is None else open_nodes
    return FlatGraph(_build(_arrow_table(edges), opener, Options(**options)))


def to_tables(graph: GraphLike) -> tuple[Any, Any]:
    """The edges and the nodes, as Arrow tables. pandas and Polars take these as they are."""
    export = Export(flatten(graph)._contents())
    tables = _edges(export), to_arrow("node", export.node_table(), export.losses)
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
    @contextmanager
    def open_nodes() -> Iterator[Table]:
        assert nodes is not None
        with files.reading(nodes) as listed:
            yield as_table(_parquet_table(listed))

    options = Options(source, target, cost, back_cost, id, directed, node_id, text_ids, version)
    return _build(_parquet_table(file), None if nodes is None else open_nodes, options)


def encode(contents: Contents, *, nodes: files.File | None = None) -> Iterator[memoryview]:
    export = Export(contents)
    edges = _edges(export)
    listed = None if nodes is None else to_arrow("node", export.node_table(), export.losses)
    if nodes is None:
        export.without_nodes("nodes= names a file for them")
    warn_of_loss(export.losses)
    yield _parquet_bytes(edges)
    if nodes is not None:
        files.write(nodes, [_parquet_bytes(listed)])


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


def _edges(export: Export) -> Any:
    notes = export.contents.metadata
    export.losses += turns_left_out(export.contents)
    ours = [export.topology.version, notes.opaque, notes.family, notes.texts()]
    table = to_arrow("edge", export.edge_table(), export.losses)
    return table.replace_schema_metadata({_OURS: json.dumps(ours)})


def _build(edges: Any, open_nodes: edge_table.OpenTable | None, options: Options) -> Contents:
    ours, table = (edges.schema.metadata or {}).get(_OURS), as_table(edges)
    del edges
    if ours is None:
        return edge_table.build(table, open_nodes, options)
    try:
        version, opaque, family, texts = json.loads(ours)
        blank = FlatGraph(Contents.empty(as_version(version)))
        blank.opaque, blank.family, blank.metadata = opaque, family, texts
    except (ValueError, TypeError, RecursionError):
        raise FormatError("the table's metadata 'dgl' is damaged") from None
    options = options._replace(version=version if options.version is None else options.version)
    return replace(edge_table.build(table, open_nodes, options), metadata=blank._notes())


def as_table(table: Any, row: str = "row") -> Table:
    for name, count in Counter(table.column_names).items():
        if count > 1:
            raise FormatError(f"two columns are named {show(name)}")
    losses: list[str] = []
    names = [
        name for name in table.column_names if name != "__index_level_0__"
    ]  # pandas' row numbers
    columns = {name: _from_arrow(name, table[name], losses) for name in names}
    warn_of_loss(losses)
    return Table(columns, lambda index: f"{row} {index}")


def _from_arrow(name: str, chunks: Any, losses: list[str]) -> Column:
    arrow = need("pyarrow", "tables")
    types, kind = arrow.types, chunks.type
    if types.is_dictionary(kind):
        plain = arrow.large_string() if "string" in str(kind.value_type) else kind.value_type
        return _from_arrow(
            name, chunks.cast(arrow.dictionary(arrow.int64(), plain)).cast(plain), losses
        )
    spelt = str(kind).removeprefix("large_").removesuffix("_view")
    if spelt in ("string", "binary", "null") or types.is_fixed_size_binary(kind):
        return _strings(arrow, chunks, is_text=spelt in ("string", "null"))
    array = chunks.chunk(0) if chunks.num_chunks == 1 else chunks.combine_chunks()
    missing = array.is_null().to_numpy(zero_copy_only=False) if array.null_count else None
    if types.is_timestamp(kind) and kind.tz:
        losses.append(f"the column {show(name)} lost its time zone, and is in UTC")
    if types.is_decimal(kind):
        losses.append(f"the column {show(name)}, of {kind}, became floats")
        array = array.cast(arrow.string()).cast(arrow.float64())
    if types.is_primitive(array.type) and not (types.is_time(kind) or types.is_interval(kind)):
        if array.null_count and not types.is_temporal(kind):
            array = array.fill_null(arrow.scalar(0).cast(array.type))
        values = array.to_numpy(zero_copy_only=False, writable=missing is not None)
        return Column.of(values.dtype, values, missing)
    if types.is_fixed_size_list(kind) and kind.list_size and missing is None:
        inner = _from_arrow(name, arrow.chunked_array([array.flatten()]), losses)
        if inner.missing is None and isinstance(inner.values, np.ndarray):
            return Column.from_array(
                inner.values.reshape(len(array), kind.list_size, *inner.kind.shape)
            )
    losses.append(f"the column {show(name)}, of {kind}, became text")
    texts = [value if value is None else as_text(value) for value in array.to_pylist()]
    return Column.from_fitted(kinds.TEXT, texts)


def _strings(arrow: Any, chunks: Any, is_text: bool) -> Column:
    array = chunks.cast(arrow.large_string() if is_text else arrow.large_binary()).combine_chunks()
    missing = array.is_null().to_numpy(zero_copy_only=False)
    array = array.fill_null("" if is_text else b"")
    _, ends, data = array.buffers()
    offsets = (
        np.frombuffer(ends, np.int64)[array.offset :][: len(array) + 1]
        if len(array)
        else np.zeros(1, int)
    )
    packed = np.frombuffer(data or b"", np.uint8)[offsets[0] : offsets[-1]]
    strings = Strings(offsets - offsets[0], packed, is_text).compact()
    return Column.of(kinds.TEXT if is_text else kinds.BYTES, strings, missing)


def to_arrow(what: str, columns: Mapping[str, Column], losses: list[str]) -> Any:
    arrow = need("pyarrow", "tables")
    arrays = {}
    for name, column in columns.items():
        try:
            arrays[name] = _array(arrow, column)
        except (arrow.ArrowException, TypeError):
            arrays[name] = _array(arrow, plain(what, {name: column}, losses)[name])
    return arrow.table(arrays)


def _array(arrow: Any, column: Column) -> Any:
    values, missing = column.values, column.missing
    if isinstance(values, Strings):
        valid = (
            None if missing is None else arrow.py_buffer(np.packbits(~missing, bitorder="little"))
        )
        buffers = [valid, arrow.py_buffer(widened(values.offsets)), arrow.py_buffer(values.data)]
        kind = arrow.large_string() if values.is_text else arrow.large_binary()
        return arrow.Array.from_buffers(kind, len(values), buffers)
    if values.dtype.kind not in "biufmM" or (values.ndim > 1 and missing is not None):
        raise TypeError("Arrow would not give this column back")
    array = arrow.array(values.ravel(), mask=missing)
    for size in reversed(values.shape[1:]):
        array = arrow.FixedSizeListArray.from_arrays(array, size)
    return array
