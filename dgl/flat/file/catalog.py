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

_STRINGS = {"text": kinds.TEXT, "bytes": kinds.BYTES}
_SIMPLE = r"[<|]([biufcSUV]\d{1,9}|[mM]8(\[([1-9]\d{0,8})?[A-Za-z]{1,2}\])?)"


class Listing(NamedTuple):
    columns: dict[str, Kind]
    prioritizers: tuple[str, ...]


def write_catalog(nodes: AttributeTable, edges: AttributeTable) -> bytes:
    catalog = {
        what: {
            "columns": [[name, _spell(column.kind)] for name, column in sheet.columns.items()],
            "prioritizers": sheet.prioritizers,
        }
        for what, sheet in (("node", nodes), ("edge", edges))
    }
    return json.dumps(catalog, separators=(",", ":")).encode()


def read_catalog(data: bytes) -> tuple[Listing, Listing]:
    try:
        catalog = json.loads(data)
        return _listing(catalog["node"]), _listing(catalog["edge"])
    except (ValueError, TypeError, LookupError, OverflowError, RecursionError) as error:
        raise FormatError(f"the list of attribute columns is damaged: {error}") from None


def _listing(entry: Any) -> Listing:
    columns = {kinds.as_name(name): _column_kind(spelt) for name, spelt in entry["columns"]}
    if len(columns) != len(entry["columns"]):
        raise ValueError("a name is used twice")
    return Listing(columns, tuple(map(kinds.as_name, entry["prioritizers"])))


def _spell(kind: Kind) -> Any:
    if kind in _STRINGS.values():
        return kinds.describe(kind)
    if kind.shape:
        return {"base": _spell(kind.base), "shape": kind.shape}
    if kind.names and kind.fields:
        fields = [[name, _spell(kind[name]), *kind.fields[name][1:]] for name in kind.names]
        return {"fields": fields, "size": kind.itemsize, "aligned": kind.isalignedstruct}
    return kind.str


def _column_kind(spelt: Any) -> Kind:
    if isinstance(spelt, str) and spelt in _STRINGS:
        return _STRINGS[spelt]
    return kinds.fixed_kind(_dtype(spelt), ())


def _dtype(spelt: Any) -> Kind:
    spec: Any = spelt
    if isinstance(spelt, str):
        if not re.fullmatch(_SIMPLE, spelt):
            raise ValueError(f"unknown type {spelt!r}")
    elif "shape" in spelt:
        spec = _dtype(spelt["base"]), tuple(spelt["shape"])
    else:
        names, types, offsets, titles = zip(*([*f, None][:4] for f in spelt["fields"]), strict=True)
        formats = [_dtype(field) for field in types]
        spec = {"names": names, "formats": formats, "offsets": offsets, "itemsize": spelt["size"]}
        spec.update(titles=titles, aligned=bool(spelt["aligned"]))
    kind: Kind = np.dtype(spec)
    return kind
