"""Making the edits that a log's records hold. journal.py writes them.

A log is untrusted, so every edit passes the checks that a user's would.
"""

from __future__ import annotations

import json
from base64 import b64decode
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from dgl import kinds
from dgl.errors import FormatError
from dgl.flat.contents import Contents
from dgl.flat.file.catalog import decode_kind
from dgl.records import as_family
from dgl.tree.journal import EDGE_FIELDS, Journal
from dgl.tree.overlay import Overlay
from dgl.tree.storage import TreeStorage
from dgl.values import as_opaque, show

_parse_json = json.JSONDecoder().raw_decode


def replayed(base: Contents, bodies: Sequence[bytes]) -> TreeStorage:
    """The base with all these commits, read-only."""
    storage = TreeStorage(base)
    replay(storage, bodies, 0, Journal())
    return storage


def replay(storage: TreeStorage, bodies: Sequence[bytes], start: int, journal: Journal) -> None:
    """Make the commits from `start` on, and then give the storage this journal.

    After an error, the storage is of no further use.
    """
    storage.keep_journal(None)
    number = start
    try:
        for body in bodies[start:]:
            number += 1
            edits, end = _parse_json(body.decode("ascii"))
            if end != len(body) or type(edits) is not list:
                raise ValueError("it is no list of edits")
            for name, *arguments in edits:
                if name not in _EDITS:
                    raise ValueError(f"{show(name)} is no edit")
                _EDITS[name](storage, *arguments)
    except FormatError:  # of the base
        raise
    except (ValueError, TypeError, LookupError, OverflowError, RecursionError) as error:
        raise FormatError(f"commit {number:,} of the log is damaged: {error}") from None
    finally:
        storage.keep_journal(journal)


def _add_node(storage: TreeStorage, node: Any, attrs: Any) -> None:
    storage.add_node(node, _decoded(attrs))


def _add_edges(storage: TreeStorage, *fields: Any) -> None:
    for start in range(0, len(fields), EDGE_FIELDS):
        edge_id, source, target, cost, directed, attrs = fields[start : start + EDGE_FIELDS]
        if attrs is not None:
            attrs = _decoded(attrs)
        storage.insert_edge(*storage.draft_edge(source, target, cost, attrs, edge_id, directed))


def _remove(storage: TreeStorage, what: Any, key: Any) -> None:
    handle = _overlay(storage, what).handle_for(key)
    if what == "node":
        storage.remove_node(key)
    else:
        storage.remove_edge(storage.read_edge(handle))


def _set_attrs(storage: TreeStorage, what: Any, key: Any, attrs: Any) -> None:
    overlay = _overlay(storage, what)
    overlay.update(overlay.handle_for(key), overlay.prepare(_decoded(attrs)))


def _set_prioritizers(storage: TreeStorage, what: Any, names: Any) -> None:
    _overlay(storage, what).set_prioritizers(tuple(sorted(set(map(kinds.as_name, names)))))


def _set_metadata(storage: TreeStorage, opaque: Any, family: Any, texts: Any) -> None:
    metadata = storage.metadata()._replace(opaque=as_opaque(opaque), family=as_family(family))
    storage.set_metadata(metadata if texts is None else metadata.with_texts(texts))


_EDITS: dict[str, Callable[..., None]] = {
    "add_node": _add_node,
    "add_edges": _add_edges,
    "remove": _remove,
    "set_attrs": _set_attrs,
    "set_prioritizers": _set_prioritizers,
    "set_metadata": _set_metadata,
}


def _overlay(storage: TreeStorage, what: object) -> Overlay:
    if what not in ("node", "edge"):
        raise ValueError(f'{show(what)} is neither "node" nor "edge"')
    return storage.overlay(str(what))


def _decoded(attrs: Any) -> Any:
    """Attributes as a user would give them. The overlay refuses what is no mapping."""
    if type(attrs) is dict:
        for name, value in attrs.items():
            if type(value) is list:
                attrs[name] = _decoded_value(*value)
    return attrs


def _decoded_value(encoded_kind: Any, text: Any) -> Any:
    kind, raw = decode_kind(encoded_kind), b64decode(text, validate=True)
    if kind == kinds.BYTES:
        return raw
    if not raw or len(raw) != kind.itemsize:
        raise ValueError(f"{len(raw)} bytes are no value of the type {kinds.describe(kind)}")
    # An array and not a scalar, which would forget the width of a string.
    return np.frombuffer(raw, kind.base).reshape(kind.shape)
