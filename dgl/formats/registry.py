"""The formats by name, and how one is chosen."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

from dgl.errors import InputError
from dgl.flat import codec
from dgl.flat.contents import Contents
from dgl.formats import (
    csv_edges,
    dglib_header,
    dglib_read,
    dglib_write,
    dimacs,
    files,
    graphbase_read,
    graphbase_write,
    native,
)
from dgl.formats.parsing import Parser
from dgl.graph import GraphLike
from dgl.objects.copying import flatten
from dgl.values import show


class Format(NamedTuple):
    """A binary format has a `parse`, and a text format a `read`. Their keywords are its options."""

    name: str
    suffixes: tuple[str, ...]
    parse: Callable[..., Parser] | None = None
    read: Callable[..., Contents] | None = None
    encode: Callable[..., list[memoryview]] | None = None


DGL = Format("dgl", (".dgl",), parse=native.parse, encode=codec.encode)
DGLIB = Format("dglib", (".dglib",), parse=dglib_read.parse, encode=dglib_write.encode)
DIMACS = Format("dimacs", (".gr",), read=dimacs.read)
CSV = Format("csv", (".csv", ".tsv"), read=csv_edges.read)
GRAPHBASE = Format("graphbase", (".gb",), read=graphbase_read.read, encode=graphbase_write.encode)
FORMATS = {each.name: each for each in (DGL, DGLIB, DIMACS, CSV, GRAPHBASE)}


def by_name(name: object) -> Format:
    if not isinstance(name, str) or name.lower() not in FORMATS:
        raise InputError(f"unknown format {show(name)}; the formats are {', '.join(FORMATS)}")
    return FORMATS[name.lower()]


def by_suffix(suffix: str) -> Format | None:
    return next((each for each in FORMATS.values() if suffix in each.suffixes), None)


def for_saving(file: object, name: str | None) -> Format:
    return by_suffix(files.suffix_of(file)) or DGL if name is None else by_name(name)


def by_start(start: bytes) -> Format | None:
    """The binary format that begins with these two bytes."""
    if native.recognise(start):
        return DGL
    return DGLIB if dglib_header.recognise(start) else None


def check_options(format: Format, function: Any, options: Mapping[str, Any]) -> None:
    known = list(function.__kwdefaults__ or ())
    for name in options:
        if name not in known:
            has = f"its options are {', '.join(known)}" if known else "it has none"
            raise InputError(f"the {format.name} format has no option {name!r} here; {has}")


def encoded(graph: GraphLike, format: Format, options: Mapping[str, Any]) -> list[memoryview]:
    if format.encode is None:
        writable = " and ".join(each.name for each in FORMATS.values() if each.encode)
        raise InputError(f"the {format.name} format can only be read; {writable} can be written")
    check_options(format, format.encode, options)
    return format.encode(flatten(graph)._contents(), **options)
