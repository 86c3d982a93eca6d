"""The one place where a text file's bytes become lines."""

from __future__ import annotations

import codecs
import io
from collections.abc import Iterator

from dgl.errors import FormatError, InputError
from dgl.formats.files import BLOCK, Source
from dgl.values import show

MAX_LINE = 1 << 24
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def find_encoding(source: Source, given: str | None = None) -> str:
    """What a byte-order mark says, else what was given, else UTF-8. A code page is not guessed."""
    start = source.look(4)
    for mark, encoding in _MARKS:
        if start.startswith(mark):
            return encoding
    if given is not None:
        try:
            b"a".decode(given, "replace")
        except (LookupError, TypeError, ValueError):
            raise InputError(f"unknown text encoding {show(given)}") from None
        return given
    if len(start) == 4 and start.count(0) == 2 and start[0::2].count(0) != 1:
        return "utf-16-le" if start[0] else "utf-16-be"
    return "utf-8"


def preview(source: Source) -> list[str]:
    """The first lines that are not blank, to tell the format by."""
    text = source.look(1 << 16).decode(find_encoding(source), "replace")
    return [line.strip() for line in text.splitlines() if line.strip()]


def lines(source: Source, encoding: str | None = None, strict: bool = True) -> Iterator[str]:
    """The lines, with their endings. Unless `strict`, bytes that do not decode are let through."""
    name = find_encoding(source, encoding)
    number = 0
    stream = io.BufferedReader(source, BLOCK)
    with io.TextIOWrapper(stream, name, "surrogateescape", newline="") as text:
        try:
            while line := text.readline(MAX_LINE):
                number += 1
                if len(line) == MAX_LINE:
                    raise FormatError(f"line {number} is longer than {MAX_LINE:,} characters")
                if strict and not line.isascii():
                    line.encode()
                yield line
        except UnicodeError as error:
            place = "" if isinstance(error, UnicodeEncodeError) else "a line after "
            raise FormatError(
                f"{place}line {number} is not {name} text; name the file's encoding, "
                'as in encoding="cp1252" (--encoding)'
            ) from None
