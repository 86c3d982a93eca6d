"""A transaction's edits, written down as the body of one record of the log.

docs/file-format.md is the specification, and replay.py reads them back. A body is JSON: a list of
edits, each a list of its name and its arguments.
"""

from __future__ import annotations

import json
import struct
from binascii import b2a_base64
from contextlib import suppress
from typing import TYPE_CHECKING, Any

import numpy as np

from dgl import kinds
from dgl.errors import StateError
from dgl.flat.file.catalog import encode_kind
from dgl.flat.file.column_codec import column_bytes
from dgl.kinds import Kind
from dgl.metadata import Metadata
from dgl.values import NodeId

if TYPE_CHECKING:
    from dgl.tree.overlay import EdgeEntry, Handle, Overlay, Prepared

EDGE_FIELDS = 6  # id, source, target, cost, directed, attributes
_LEAST_PACKED = 8  # edges in a row, from which on they are written as columns
# For each type of item, the types of array to try: their names in the file, and in `struct`.
_PACKED_TYPES: dict[type, list[tuple[str, str]]] = {
    bool: [("|b1", "?")],
    int: [("<i4", "i"), ("<i8", "q")],
    float: [("<f8", "d")],
}
_to_json = json.JSONEncoder(check_circular=False, separators=(",", ":")).encode


class Journal:
    """Takes edits from `open` until `close`. At any other time it refuses them.

    A `TreeStorage` reports each edit before it makes it, and counts it in `finished_count` after.
    """

    def __init__(self) -> None:
        self.finished_count = 0
        self._is_open = False
        self._edits: list[list[Any]] = []
        self._new_edges: list[Any] | None = None  # the edges last added, in one list, end to end

    def open(self) -> None:
        self.finished_count, self._edits, self._is_open = 0, [], True

    def close(self) -> list[list[Any]]:
        """Return the edits."""
        edits, self._edits, self._new_edges, self._is_open = self._edits, [], None, False
        return edits

    def body(self, edits: list[list[Any]]) -> bytes:
        written, begun_count = [], 0
        for edit in edits:
            count = len(edit) // (1 + EDGE_FIELDS) if edit[0] == "add_edge" else 1
            written += [edit] if count == 1 else _edge_edits(edit, count)
            begun_count += count
        if begun_count != self.finished_count:
            raise StateError(
                "an edit of this transaction was interrupted half way, so nothing was committed"
            )
        return _to_json(written).encode()

    def add_node(self, nodes: Overlay, node: NodeId, attrs: Prepared | None) -> None:
        self._add(["add_node", node, attrs and _encoded(nodes, attrs)])

    def add_edge(self, edges: Overlay, entry: EdgeEntry, attrs: Prepared | None) -> None:
        encoded = attrs and _encoded(edges, attrs)
        fields = (
            "add_edge",
            entry.id,
            entry.source,
            entry.target,
            entry.cost,
            entry.directed,
            encoded,
        )
        if self._new_edges is None:
            self._new_edges = self._add([*fields])
        else:
            self._new_edges += fields

    def remove(self, overlay: Overlay, handle: Handle) -> None:
        self._add(["remove", overlay.what, overlay.key_of(handle)])

    def set_attrs(self, overlay: Overlay, handle: Handle, attrs: Prepared) -> None:
        self._add(["set_attrs", overlay.what, overlay.key_of(handle), _encoded(overlay, attrs)])

    def set_prioritizers(self, what: str, names: tuple[str, ...]) -> None:
        self._add(["set_prioritizers", what, [kinds.as_name(name) for name in names]])

    def set_metadata(self, old: Metadata, new: Metadata) -> None:
        texts = None if new.json is old.json else new.texts()
        self._add(["set_metadata", new.opaque, new.family, texts])

    def _add(self, edit: list[Any]) -> list[Any]:
        if not self._is_open:
            raise StateError(
                "this graph is a read-only snapshot of a store; "
                "edit the one that `with store.transaction() as tree:` gives, within that block"
            )
        self._new_edges = None
        self._edits.append(edit)
        return edit


def edge_columns(fields: list[Any]) -> list[Any]:
    """From "add_edge" edits end to end, a list for each field. None stands for no attributes."""
    *columns, attrs = (fields[1 + field :: 1 + EDGE_FIELDS] for field in range(EDGE_FIELDS))
    return [*columns, None if attrs.count(None) == len(attrs) else attrs]


def _edge_edits(fields: list[Any], count: int) -> list[list[Any]]:
    """Many edges become one edit of columns, which is several times quicker to write."""
    if count < _LEAST_PACKED:
        size = 1 + EDGE_FIELDS
        return [fields[start : start + size] for start in range(0, len(fields), size)]
    *columns, attrs = edge_columns(fields)
    return [["add_edges", *map(_packed, columns), attrs]]


def _packed(items: list[Any]) -> Any:
    """Numbers or flags as the bytes of an array. Text stays a list, as does a mix of numbers."""
    first_type = type(items[0])
    if first_type is float and set(map(type, items)) != {float}:
        return items
    for type_name, code in _PACKED_TYPES.get(first_type, ()):
        with suppress(struct.error):  # a number is too large for the type, or is no integer
            return {"type": type_name, "data": _base64(struct.pack(f"<{len(items)}{code}", *items))}
    return items


def _base64(raw: Any) -> str:
    return b2a_base64(raw, newline=False).decode()


def _encoded(overlay: Overlay, attrs: Prepared) -> dict[str, Any]:
    """The values as JSON can hold them."""
    for value in attrs.values.values():
        value_type = type(value)
        is_plain = value_type is str or value_type is int or value_type is bool
        if not is_plain and not (value_type is float and value == value):
            break
    else:
        return attrs.values  # which no one changes
    column_kinds = overlay.kinds | attrs.kinds if attrs.kinds else overlay.kinds
    return {
        name: _encoded_value(value, column_kinds[name])
        for name, value in attrs.values.items()
        if name in column_kinds  # None under any other name changes nothing
    }


def _encoded_value(value: Any, kind: Kind) -> Any:
    if value is None or (type(value) in (str, int, bool, float) and value == value):
        return value
    raw = value if kind == kinds.BYTES else column_bytes(np.array([value], kind.base)).data
    return [encode_kind(kind), _base64(raw)]
