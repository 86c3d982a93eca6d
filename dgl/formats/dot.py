"""Graphviz's DOT, for drawing. Attributes get a prefix, so that none acts as an instruction."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from typing import Any

from dgl.errors import warn_of_loss
from dgl.flat.contents import Contents
from dgl.formats.tables.export import Export, batches, encoded
from dgl.formats.tables.names import OWN_COLUMNS

# A backslash or an ampersand would start an escape in a label, and a NUL would end the text.
_ESCAPES = str.maketrans(
    {"\\": "\\\\", '"': '\\"', "&": "&amp;", "\n": "\\n", "\r": "\\r", "\0": "&#0;"}
)
_MAX_QUOTED = 2000  # characters; Graphviz takes no more than 16 kB between two quotation marks


def recognise(preview: list[str]) -> bool:
    first = " ".join([line for line in preview if not line.startswith(("//", "#"))][:2])
    return bool(re.match(r'(strict\s+)?(di)?graph\s*("[^"]*"|\w+)?\s*\{', first, re.IGNORECASE))


def encode(contents: Contents) -> Iterator[memoryview]:
    export = Export(contents)
    node_columns = export.with_basic_types("node", export.attributes("node"))
    edge_columns = export.with_basic_types("edge", export.attributes("edge"))
    export.without_metadata()
    warn_of_loss(export.losses)
    directed = contents.topology.version < 3 or export.one_way.any()
    yield encoded("digraph {\n" if directed else "graph {\n")
    for batch in batches(contents.topology.nodes.array, *node_columns.values()):
        lines = (
            f"  {_quoted(node)} [{_attribute_list(list(node_columns), row).removeprefix(', ')}];\n"
            for node, *row in zip(*batch, strict=True)
        )
        yield encoded("".join(lines))
    own = export.edge_columns()
    connector = "->" if directed else "--"
    for batch in batches(*(own[n] for n in OWN_COLUMNS), export.one_way, *edge_columns.values()):
        lines = (
            f'  {_quoted(source)} {connector} {_quoted(target)} [id="{edge_id}", label="{cost}"'
            f"{', dir=none' if directed and not one_way else ''}"
            f"{_attribute_list(list(edge_columns), row)}];\n"
            for edge_id, source, target, cost, one_way, *row in zip(*batch, strict=True)
        )
        yield encoded("".join(lines))
    yield encoded("}\n")


def _attribute_list(names: Sequence[str], values: Sequence[Any]) -> str:
    """The attributes that have a value, each after a comma."""
    pairs = zip(names, values, strict=True)
    return "".join(
        f", {_quoted('data_' + name)}={_quoted(value)}"
        for name, value in pairs
        if value is not None
    )


def _quoted(value: object) -> str:
    """A DOT string. A long one is written as several, joined by "+"."""
    text = str(value)
    pieces = (text[start : start + _MAX_QUOTED] for start in range(0, len(text) or 1, _MAX_QUOTED))
    return " + ".join(f'"{piece.translate(_ESCAPES)}"' for piece in pieces)
