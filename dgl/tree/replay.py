"""Making the edits that a log's records hold. journal.py writes them.

A log is untrusted, so every edit passes the checks that a user's would.
"""

from __future__ import annotations

import json
import sys
from base64 import b64decode
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import Any

import numpy as np

from dgl import kinds
from dgl.errors import FormatError
from dgl.flat.contents import Contents
from dgl.flat.file.catalog import decode_kind
from dgl.records import as_family
from dgl.tree.journal import EDGE_FIELDS, Journal, edge_columns
from dgl.tree.overlay import Overlay
from dgl.tree.storage import TreeStorage
from dgl.values import as_opaque, show

# What a wrong record leads to. Our own errors are among these.
_REFUSALS = ValueError, TypeError, LookupError, OverflowError, RecursionError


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
    # Edges that come in a row, also in separate commits, wait here to be added all at once.
    fields: list[Any] = []
    commit_numbers: list[int] = []  # of those edges
    number = start
    try:
        for edits in _parsed(bodies[start:], start):
            number += 1
            if type(edits) is not list:
                raise ValueError("it is no list of edits")
            for edit in edits:
                if type(edit) is not list or not edit:
                    raise ValueError(f"{show(edit)} is no edit")
                if edit[0] == "add_edge" and len(edit) == 1 + EDGE_FIELDS:
                    fields += edit
                    commit_numbers.append(number)
                    continue
                if edit[0] not in _EDITS:
                    raise ValueError(f"{show(edit)} is no edit")
                if fields:
                    _add_waiting_edges(storage, fields, commit_numbers)
                _EDITS[edit[0]](storage, *edit[1:])
            if storage.lately_removed:
                if fields:
                    _add_waiting_edges(storage, fields, commit_numbers)
                storage.end_commit()
        if fields:
            _add_waiting_edges(storage, fields, commit_numbers)
    except _REFUSALS as error:
        raise _damaged(number, error) from None
    finally:
        storage.keep_journal(journal)


def _parsed(bodies: Sequence[bytes], start: int) -> list[Any]:
    """Each body's JSON. One call for all takes half the time, but cannot tell which is wrong."""
    with suppress(*_REFUSALS):
        parsed: list[Any] = json.loads("[" + b",".join(bodies).decode("ascii") + "]")
        if len(parsed) == len(bodies):
            return parsed
    parsed = []
    try:
        for body in bodies:
            parsed.append(json.loads(body.decode("ascii")))
    except _REFUSALS as error:
        raise _damaged(start + len(parsed) + 1, error) from None
    return parsed


def _damaged(number: int, error: Exception) -> FormatError:
    if isinstance(error, FormatError):  # it is about the base, or names its commit already
        return error
    return FormatError(f"commit {number:,} of the log is damaged: {error}")


def _add_waiting_edges(storage: TreeStorage, fields: list[Any], commit_numbers: list[int]) -> None:
    """`fields` is their edits end to end. Both lists are emptied."""
    count_before = len(storage.edges)
    try:
        _add_edges(storage, *edge_columns(fields))
    except _REFUSALS as error:
        raise _damaged(commit_numbers[len(storage.edges) - count_before], error) from None
    fields.clear()
    commit_numbers.clear()


def _add_node(storage: TreeStorage, node: Any, attrs: Any) -> None:
    storage.add_node(node, _decoded(attrs))


def _add_edges(storage: TreeStorage, *columns: Any) -> None:
    *packed, attrs = columns
    ids, sources, targets, costs, directed = map(_unpacked, packed)
    given = [None] * len(ids) if attrs is None else map(_decoded, attrs)
    storage.add_edges(ids, sources, targets, costs, directed, given)


def _unpacked(column: Any) -> list[Any]:
    if type(column) is list:
        return column
    if column["type"] not in ("|b1", "<i4", "<i8", "<f8"):
        raise ValueError(f"{show(column['type'])} is no type for a column of edges")
    items: list[Any] = np.frombuffer(
        b64decode(column["data"], validate=True), column["type"]
    ).tolist()
    return items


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
    if kind.kind == "U" and np.frombuffer(raw, "<u4").max() > sys.maxunicode:
        raise ValueError("a string is not Unicode")
    # An array and not a scalar, which would forget the width of a string.
    return np.frombuffer(raw, kind.base).reshape(kind.shape)
