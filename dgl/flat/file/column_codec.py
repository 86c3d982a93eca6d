"""An attribute column as sections of a file."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from dgl import kinds
from dgl.flat.columns import Column
from dgl.flat.file import container
from dgl.flat.file.container import PendingSection
from dgl.flat.file.sections import BYTES, OPTIONAL, WORDS, SectionReader
from dgl.flat.strings import Strings
from dgl.kinds import Kind
from dgl.values import Array


def column_prefix(what: str, index: int) -> str:
    """What the names of an attribute column's sections begin with."""
    return f"{what}.{index}."


def column_sections(prefix: str, column: Column, ordered: bool) -> Iterator[PendingSection]:
    if isinstance(column.values, Strings):
        yield PendingSection(prefix + "offsets", column.values.offsets)
        yield PendingSection(prefix + "values", column.values.data)
    else:
        yield PendingSection(prefix + "values", column_bytes(column.values))
    if column.missing is not None:
        yield PendingSection(prefix + "missing", column.missing.view(np.uint8))
    if ordered:
        yield PendingSection(prefix + "order", column.order(), OPTIONAL)


def column_bytes(values: Array) -> Array:
    """The bytes of fixed-size values, with zeros for the padding between a record's fields."""
    if not values.dtype.names:
        return container.as_bytes(values)
    clean = np.zeros(values.shape, values.dtype)
    _copy_fields(clean, values)
    return container.as_bytes(clean)


def _copy_fields(target: Array, source: Array) -> None:
    if not source.dtype.names:
        target[...] = source
    for name in source.dtype.names or ():
        _copy_fields(target[name], source[name])


def read_column(sections: SectionReader, prefix: str, kind: Kind, count: int) -> Column:
    values: Array | Strings
    if kind.itemsize:
        values = typed(sections.array(prefix + "values", BYTES, count * kind.itemsize), kind)
    else:
        values = sections.strings(prefix + "offsets", prefix + "values", count, kind == kinds.TEXT)
    missing = sections.optional(prefix + "missing", BYTES, count)
    entry = sections.unread.get(prefix + "order")
    order = sections.optional(prefix + "order", WORDS, count)
    if (entry and entry.flags & container.UNSEALED) or not kinds.is_orderable(kind):
        order = None  # a column that is being edited may no longer be in the stored order
    return Column(kind, values, None if missing is None else missing.view(bool), order)


def typed(raw: Array, kind: Kind) -> Array:
    """Bytes seen as values of a fixed-size kind."""
    return raw.view(kind.base).reshape(len(raw) // kind.itemsize, *kind.shape)
