"""The file's list of attribute columns and prioritizers, as JSON."""

from __future__ import annotations

import json
import re
from typing import Any, NamedTuple

import numpy as np

from dgl import kinds
from dgl.errors import FormatError
from dgl.flat.contents import AttributeTable
from dgl.kinds import Kind

_STRING_KINDS = {"text": kinds.TEXT, "bytes": kinds.BYTES}
# NumPy's code for a little-endian scalar type, such as "<i8" or "<M8[ns]".
_SCALAR_DTYPE = r"[<|]([biufcSUV]\d{1,9}|[mM]8(\[([1-9]\d{0,8})?[A-Za-z]{1,2}\])?)"


class CatalogEntry(NamedTuple):
    """What the catalog says of the nodes, or of the edges. Columns are in the file's order."""

    columns: dict[str, Kind]
    prioritizers: tuple[str, ...]


def write_catalog(nodes: AttributeTable, edges: AttributeTable) -> bytes:
    catalog = {
        what: {
            "columns": [[name, encode_kind(column.kind)] for name, column in table.columns.items()],
            "prioritizers": table.prioritizers,
        }
        for what, table in (("node", nodes), ("edge", edges))
    }
    return json.dumps(catalog, separators=(",", ":")).encode()


def read_catalog(data: bytes) -> tuple[CatalogEntry, CatalogEntry]:
    """The entry for the nodes, and that for the edges."""
    try:
        catalog = json.loads(data)
        return _read_entry(catalog["node"]), _read_entry(catalog["edge"])
    except (ValueError, TypeError, LookupError, OverflowError, RecursionError) as error:
        raise FormatError(f"the list of attribute columns is damaged: {error}") from None


def _read_entry(entry: Any) -> CatalogEntry:
    columns = {kinds.as_name(name): decode_kind(encoded) for name, encoded in entry["columns"]}
    if len(columns) != len(entry["columns"]):
        raise ValueError("a name is used twice")
    return CatalogEntry(columns, tuple(map(kinds.as_name, entry["prioritizers"])))


def encode_kind(kind: Kind) -> Any:
    """The kind as JSON data: a string for a scalar, and an object for an array or a record."""
    if kind in _STRING_KINDS.values():
        return kinds.describe(kind)
    if kind.shape:
        return {"base": encode_kind(kind.base), "shape": kind.shape}
    if kind.names and kind.fields:
        fields = [[name, encode_kind(kind[name]), *kind.fields[name][1:]] for name in kind.names]
        return {"fields": fields, "size": kind.itemsize, "aligned": kind.isalignedstruct}
    return kind.str


def decode_kind(encoded: Any) -> Kind:
    if isinstance(encoded, str) and encoded in _STRING_KINDS:
        return _STRING_KINDS[encoded]
    return kinds.fixed_kind(_decode_dtype(encoded), ())


def _decode_dtype(encoded: Any) -> Kind:
    """The inverse of `encode_kind`, for types of fixed size."""
    spec: Any = encoded
    if isinstance(encoded, str):
        if not re.fullmatch(_SCALAR_DTYPE, encoded):
            raise ValueError(f"unknown type {encoded!r}")
    elif "shape" in encoded:
        spec = _decode_dtype(encoded["base"]), tuple(encoded["shape"])
    else:
        # A field is [name, type, offset], and perhaps a title.
        fields = ([*field, None][:4] for field in encoded["fields"])
        names, types, offsets, titles = zip(*fields, strict=True)
        formats = [_decode_dtype(field) for field in types]
        spec = {"names": names, "formats": formats, "offsets": offsets, "itemsize": encoded["size"]}
        spec.update(titles=titles, aligned=bool(encoded["aligned"]))
    kind: Kind = np.dtype(spec)
    return kind
