"""The one place where a text file's bytes become lines."""

from __future__ import annotations

import codecs
import io
import re
from collections.abc import Iterator
from itertools import chain

from dgl.errors import FormatError, InputError, warn_of_loss
from dgl.formats.io.files import BLOCK, Source
from dgl.values import show

MAX_LINE = 1 << 24
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_UNDECODED = re.compile("[\ud800-\udfff]")
_DECODED = re.compile("[^\0-\x7f\ud800-\udfff]")


def find_encoding(source: Source, given: str | None = None) -> str:
    """What a byte-order mark says, else what was given, else UTF-8."""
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


def lines(
    source: Source, encoding: str | None = None, undecodable: str = "refuse"
) -> Iterator[str]:
    """The lines, with their endings. The arguments are those of `blocks`."""
    parts = blocks(source, encoding, undecodable)
    return chain.from_iterable(io.StringIO(part, newline="") for part in parts)


def blocks(
    source: Source, encoding: str | None = None, undecodable: str = "refuse"
) -> Iterator[str]:
    """The text, in pieces of whole lines.

    Bytes that do not decode are to "refuse", to "replace", or to "guess": to read as Windows-1252,
    with a warning, if no encoding is named and nothing speaks for UTF-8.
    """
    name = find_encoding(source, encoding)
    may_guess, guessed = undecodable == "guess" and encoding is None and name == "utf-8", False
    for number, block in _decoded(source, name, undecodable):
        bad = None if block.isascii() else _UNDECODED.search(block)
        may_guess = may_guess and (block.isascii() or not _DECODED.search(block))
        if bad and may_guess and not guessed:
            guessed, line = True, number + _count(block[: bad.start()])
            warn_of_loss(
                [f"line {line} is not UTF-8, so the file was read as Windows-1252; if it is in "
                 "another code page, name that with encoding= (--encoding)"]
            )  # fmt: skip
        if guessed:
            block = block.encode(name, "surrogateescape").decode("cp1252", "surrogateescape")
            bad = _UNDECODED.search(block)
        if bad:
            sound = block[: _last_end(block[: bad.start() + 1])]
            yield sound
            raise _not_text(f"line {number + _count(sound)}", name)
        yield block


def _decoded(source: Source, name: str, undecodable: str) -> Iterator[tuple[int, str]]:
    """Pieces of whole lines, each with its first line's number."""
    errors = "replace" if undecodable == "replace" else "surrogateescape"
    decoder, rest, number = codecs.getincrementaldecoder(name)(errors), "", 1
    while True:
        data = source.look(BLOCK)
        source.take(len(data))
        try:
            rest += decoder.decode(data, final=not data)
        except UnicodeError:
            raise _not_text(f"a line after line {number - 1}", name) from None
        end = _last_end(rest) if data else len(rest)
        block, rest = rest[:end], rest[end:]
        yield number, block
        number += _count(block)
        if len(rest) >= MAX_LINE:
            raise FormatError(f"line {number} is longer than {MAX_LINE:,} characters")
        if not data:
            return


def _last_end(text: str) -> int:
    """Where the last whole line ends. A final carriage return may yet get its line feed."""
    return max(text.rfind("\n"), text.rfind("\r", 0, -1)) + 1


def _count(text: str) -> int:
    return text.count("\n") + ("\r" in text and text.count("\r") - text.count("\r\n"))


def _not_text(place: str, name: str) -> FormatError:
    return FormatError(
        f'{place} is not {name} text; name its encoding, as in encoding="cp1252" (--encoding)'
    )


def whole(source: Source, encoding: str | None = None) -> Iterator[str]:
    """The text in pieces, for a format whose lines mean nothing and may be of any length."""
    name = find_encoding(source, encoding)
    decoder, line = codecs.getincrementaldecoder(name)(), 1
    try:
        while data := source.take(BLOCK):
            piece = decoder.decode(data)
            piece.encode()  # some codecs let half a character through
            yield piece
            line += piece.count("\n")
        yield decoder.decode(b"", final=True)
    except UnicodeError as error:
        before = error.object[: error.start] if isinstance(error, UnicodeDecodeError) else b""
        raise _not_text(f"line {line + before.count(10)}", name) from None
