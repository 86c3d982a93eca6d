"""Arrow's columns as ours, and ours as Arrow's. Buffers are shared where that is possible."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping
from typing import Any

import numpy as np

from dgl import kinds
from dgl.errors import FormatError, warn_of_loss
from dgl.extras import need
from dgl.flat.columns import Column
from dgl.flat.strings import Strings
from dgl.flat.words import beyond_floats, widened
from dgl.formats.tables.export import with_basic_types
from dgl.formats.tables.table import InputTable
from dgl.formats.tables.table_builder import as_text
from dgl.values import show


def from_arrow(table: Any, row_noun: str = "row") -> InputTable:
    """An Arrow table as ours. Error messages call a row by `row_noun` and its index."""
    table = _with_range_index(table)
    for name, count in Counter(table.column_names).items():
        if count > 1:
            raise FormatError(f"two columns are named {show(name)}")
    losses: list[str] = []
    # pandas stores its row numbers under this name.
    names = [name for name in table.column_names if name != "__index_level_0__"]
    columns = {name: _column_from_arrow(name, table[name], losses) for name in names}
    warn_of_loss(losses)
    return InputTable(columns, lambda index: f"{row_noun} {index}")


def _with_range_index(table: Any) -> Any:
    """pandas stores an evenly spaced index as a note in the schema. If it is named, restore it."""
    try:
        for index in (table.schema.pandas_metadata or {}).get("index_columns", ()):
            name = index["name"] if isinstance(index, dict) else None
            if name is not None and str(name) not in table.column_names:
                values = range(index["start"], index["stop"], index["step"])
                if len(values) == table.num_rows:
                    column = np.arange(values.start, values.stop, values.step)
                    table = table.append_column(str(name), [column])
    except (ValueError, TypeError, KeyError, AttributeError, OverflowError):
        raise FormatError("the table's metadata 'pandas' is damaged") from None
    return table


def _column_from_arrow(name: str, chunks: Any, losses: list[str]) -> Column:
    """A chunked Arrow array as a column. A type that we lack becomes floats or text, as a loss."""
    arrow = need("pyarrow", "tables")
    types, kind = arrow.types, chunks.type
    if types.is_dictionary(kind):
        return _column_from_arrow(name, _decoded(arrow, chunks), losses)
    if isinstance(kind, arrow.BaseExtensionType):
        return _column_from_arrow(name, _without_extension(arrow, chunks), losses)
    base_type = str(kind).removeprefix("large_").removesuffix("_view")
    if base_type in ("string", "binary", "null") or types.is_fixed_size_binary(kind):
        return _string_column(arrow, chunks, is_text=base_type in ("string", "null"))
    array = chunks.chunk(0) if chunks.num_chunks == 1 else chunks.combine_chunks()
    missing = array.is_null().to_numpy(zero_copy_only=False) if array.null_count else None
    if types.is_timestamp(kind) and kind.tz:
        losses.append(f"the column {show(name)} lost its time zone, and is in UTC")
    if types.is_decimal(kind) and (whole := _whole_decimals(arrow, array)) is not None:
        return _column_from_arrow(name, arrow.chunked_array([whole]), losses)
    if types.is_decimal(kind):
        losses.append(f"the column {show(name)}, of {kind}, became floats")
        array = array.cast(arrow.string()).cast(arrow.float64())
    if types.is_primitive(array.type) and not (types.is_time(kind) or types.is_interval(kind)):
        if array.null_count and not types.is_temporal(kind):
            array = array.fill_null(arrow.scalar(0).cast(array.type))
        values = array.to_numpy(zero_copy_only=False, writable=missing is not None)
        return Column.of(values.dtype, values, missing)
    if types.is_fixed_size_list(kind) and kind.list_size and missing is None:
        elements = _column_from_arrow(name, arrow.chunked_array([array.flatten()]), losses)
        if elements.missing is None and isinstance(elements.values, np.ndarray):
            return Column.from_array(
                elements.values.reshape(len(array), kind.list_size, *elements.kind.shape)
            )
    losses.append(f"the column {show(name)}, of {kind}, became text")
    texts = [value if value is None else as_text(value) for value in array.to_pylist()]
    return Column.from_fitted(kinds.TEXT, texts)


def _decoded(arrow: Any, chunks: Any) -> Any:
    """A dictionary-encoded column with each value spelt out."""
    value_type = chunks.type.value_type
    if str(value_type).endswith("string_view"):  # of which Arrow cannot take rows
        value_type = arrow.large_string()
    parts = [each.dictionary.cast(value_type).take(each.indices) for each in chunks.chunks]
    return arrow.chunked_array(parts, value_type)


def _without_extension(arrow: Any, chunks: Any) -> Any:
    """A column of an extension type as it is stored, but the bins of `pandas.cut` as labels."""
    kind = chunks.type
    stored = arrow.chunked_array([each.storage for each in chunks.chunks], kind.storage_type)
    if kind.extension_name == "arrow.uuid":
        return arrow.chunked_array([[v and str(v) for v in chunks.to_pylist()]], arrow.string())
    if kind.extension_name != "pandas.interval":
        return stored
    opening = "[" if kind.closed in ("left", "both") else "("
    closing = "]" if kind.closed in ("right", "both") else ")"
    labels = [
        each and f"{opening}{each['left']}, {each['right']}{closing}" for each in stored.to_pylist()
    ]
    return arrow.chunked_array([labels], arrow.string())


def _whole_decimals(arrow: Any, array: Any) -> Any:
    """Decimals as integers, or beyond 64 bits as text, if they are whole and may be ids.

    Databases export ids as decimals. Floats would merge the large ones.
    """
    try:
        whole = array.cast(arrow.decimal256(76, 0))
    except arrow.ArrowInvalid:
        return None
    try:
        integers = whole.cast(arrow.int64())
    except arrow.ArrowInvalid:
        return whole.cast(arrow.string())
    is_large = bool(beyond_floats(integers.drop_null().to_numpy()))
    return integers if array.type.scale <= 0 or is_large else None


def _string_column(arrow: Any, chunks: Any, is_text: bool) -> Column:
    """A chunked Arrow array of strings or of bytes as a column."""
    array = chunks.cast(arrow.large_string() if is_text else arrow.large_binary()).combine_chunks()
    missing = array.is_null().to_numpy(zero_copy_only=False)
    array = array.fill_null("" if is_text else b"")
    _, offset_buffer, data = array.buffers()
    offsets = (
        np.frombuffer(offset_buffer, np.int64)[array.offset :][: len(array) + 1]
        if len(array)
        else np.zeros(1, int)
    )
    packed = np.frombuffer(data or b"", np.uint8)[offsets[0] : offsets[-1]]
    strings = Strings(offsets - offsets[0], packed, is_text).compact()
    return Column.of(kinds.TEXT if is_text else kinds.BYTES, strings, missing)


def to_arrow(what: str, columns: Mapping[str, Column], losses: list[str]) -> Any:
    """The "node" or "edge" columns as an Arrow table. A type that Arrow lacks is converted."""
    arrow = need("pyarrow", "tables")
    arrays = {}
    for name, column in columns.items():
        try:
            arrays[name] = _arrow_array(arrow, column)
        except (arrow.ArrowException, TypeError):
            arrays[name] = _arrow_array(arrow, with_basic_types(what, {name: column}, losses)[name])
    return arrow.table(arrays)


def _arrow_array(arrow: Any, column: Column) -> Any:
    """A column as an Arrow array. Raises `TypeError` if it could not be read back the same."""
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
