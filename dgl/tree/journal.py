"""A transaction's edits, written down as the body of one record of the log.

docs/file-format.md is the specification, and replay.py reads them back. A body is JSON: a list of
edits, each a list of its name and its arguments.
"""

from __future__ import annotations

import json
from binascii import b2a_base64
from typing import TYPE_CHECKING, Any

import numpy as np

from dgl import kinds
from dgl.errors import StateError
from dgl.flat.file.catalog import encode_kind
from dgl.flat.file.codec import column_bytes
from dgl.kinds import Kind
from dgl.metadata import Metadata
from dgl.values import NodeId

if TYPE_CHECKING:
    from dgl.tree.overlay import EdgeEntry, Handle, Overlay, Prepared

EDGE_FIELDS = 6  # the arguments that "add_edges" has for each edge
_to_json = json.JSONEncoder(check_circular=False, separators=(",", ":")).encode


class Journal:
    """Takes edits from `open` until `close`. At any other time it refuses them.

    A `TreeStorage` reports each edit before it makes it, and counts it in `finished_count` after.
    """

    def __init__(self) -> None:
        self.begun_count = self.finished_count = 0
        self._edits: list[list[Any]] | None = None
        self._new_edges: list[Any] | None = None  # the last edit, if that is "add_edges"

    def open(self) -> None:
        self.begun_count = self.finished_count = 0
        self._edits = []

    def close(self) -> list[list[Any]]:
        """Return the edits."""
        edits, self._edits, self._new_edges = self._edits, None, None
        return edits or []

    def body(self, edits: list[list[Any]]) -> bytes:
        if self.begun_count != self.finished_count:
            raise StateError(
                "an edit of this transaction was interrupted half way, so nothing was committed"
            )
        return _to_json(edits).encode()

    def add_node(self, nodes: Overlay, node: NodeId, attrs: Prepared | None) -> None:
        self._add(["add_node", node, attrs and _encoded(nodes, attrs)])

    def add_edge(self, edges: Overlay, entry: EdgeEntry, attrs: Prepared | None) -> None:
        """Edges in a row share one edit, which is shorter and far quicker to write and read."""
        encoded = attrs and _encoded(edges, attrs)
        fields = entry.id, entry.source, entry.target, entry.cost, entry.directed, encoded
        if self._new_edges is None:
            self._new_edges = self._add(["add_edges", *fields])
        else:
            self.begun_count += 1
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
        if self._edits is None:
            raise StateError(
                "this graph is a read-only snapshot of a store; "
                "edit the one that `with store.transaction() as tree:` gives, within that block"
            )
        self._new_edges = None
        self.begun_count += 1
        self._edits.append(edit)
        return edit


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
    return [encode_kind(kind), b2a_base64(raw, newline=False).decode()]
