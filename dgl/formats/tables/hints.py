"""Whether a column without a usual name may still be about directions. Readers and writers ask."""

from __future__ import annotations

import re

from dgl import kinds
from dgl.flat.columns import Column
from dgl.formats.tables.names import normalized

_SAMPLE_SIZE = 64  # rows
_WORDS = re.compile("oneway|twoway|bothways|bidirect|undirected")


def may_be_directions(name: str, column: Column) -> bool:
    """Whether its name, or one of its first values, speaks of one-way or two-way edges."""
    if _WORDS.search(normalized(name)):
        return len(column) > 0
    rows = range(min(len(column), _SAMPLE_SIZE) if column.kind == kinds.TEXT else 0)
    cells = (
        re.sub(r"[\W_]|ional$", "", cell[:20].lower()) for cell in map(column.get, rows) if cell
    )
    return any(map(_WORDS.fullmatch, cells))
