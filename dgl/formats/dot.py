"""Graphviz's DOT, for drawing. Attributes get a prefix, so that none acts as an instruction."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Any

from dgl.errors import warn_of_loss
from dgl.flat.contents import Contents
from dgl.formats.tables.export import Export, batches, encoded

# A backslash or an ampersand would start an escape in a label, and a NUL would end the text.
_ESCAPES = str.maketrans(
    {"\\": "\\\\", '"': '\\"', "&": "&amp;", "\n": "\\n", "\r": "\\r", "\0": "&#0;"}
)
_PIECE = 2000  # characters; Graphviz takes no more than 16 kB between two quotation marks


def encode(contents: Contents) -> Iterator[memoryview]:
    export = Export(contents)
    nodes, edges = (export.plain(what, export.attributes(what)) for what in ("node", "edge"))
    export.without_notes()
    warn_of_loss(export.losses)
    directed = contents.topology.version < 3 or export.one_way.any()
    yield encoded("digraph {\n" if directed else "graph {\n")
    for batch in batches(contents.topology.nodes.array, *nodes.values()):
        lines = (
            f"  {_quoted(n)} [{_listed(list(nodes), row)[2:]}];\n"
            for n, *row in zip(*batch, strict=True)
        )
        yield encoded("".join(lines))
    own = list(export.edge_columns().values())[:4]
    for batch in batches(*own, export.one_way, *edges.values()):
        lines = (
            f"  {_quoted(a)} {'->' if directed else '--'} {_quoted(b)} "
            f'[id="{edge_id}", label="{cost}"{", dir=none" * bool(directed and not one_way)}'
            f"{_listed(list(edges), row)}];\n"
            for edge_id, a, b, cost, one_way, *row in zip(*batch, strict=True)
        )
        yield encoded("".join(lines))
    yield encoded("}\n")


def _listed(names: Sequence[str], values: Sequence[Any]) -> str:
    pairs = zip(names, values, strict=True)
    return "".join(f", {_quoted('data_' + n)}={_quoted(v)}" for n, v in pairs if v is not None)


def _quoted(value: object) -> str:
    text = str(value)
    pieces = (text[start : start + _PIECE] for start in range(0, len(text) or 1, _PIECE))
    return " + ".join(f'"{piece.translate(_ESCAPES)}"' for piece in pieces)
