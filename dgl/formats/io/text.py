"""The one place where a text file's bytes become lines."""

from __future__ import annotations

import codecs
import io
import re
from collections.abc import Iterator
from itertools import chain

from dgl.errors import FormatError, InputError, warn
from dgl.formats.io import advice
from dgl.formats.io.source import BLOCK, Source
from dgl.values import show

MAX_LINE = 1 << 24
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# The "surrogateescape" handler turns each byte that does not decode into a lone surrogate.
_UNDECODED_BYTE = re.compile("[\ud800-\udfff]")
_DECODED_NON_ASCII = re.compile("[^\0-\x7f\ud800-\udfff]")


def find_encoding(source: Source, given: str | None = None) -> str:
    """What a byte-order mark says, else what was given, else UTF-8."""
    start = source.look_ahead(4)
    for mark, encoding in _BYTE_ORDER_MARKS:
        if start.startswith(mark):
            return encoding
    if given is not None:
        try:
            b"a".decode(given, "replace")
        except (LookupError, TypeError, ValueError):
            raise InputError(f"unknown text encoding {show(given)}") from None
        return given
    # UTF-16 without a mark: of two ASCII characters, both even or both odd bytes are zero.
    if len(start) == 4 and start.count(0) == 2 and start[0::2].count(0) != 1:
        return "utf-16-le" if start[0] else "utf-16-be"
    return "utf-8"


def xml_encoding(source: Source) -> str | None:
    """What an XML declaration says. One that can be read as ASCII is wrong if it claims UTF-16."""
    declared = re.match(rb"""<\?xml[^>]*encoding=["']([\w.-]+)""", source.look_ahead(200))
    return declared[1].decode() if declared and b"16" not in declared[1] else None


def preview(source: Source) -> list[str]:
    """The first lines that are not blank, to tell the format by."""
    text = source.look_ahead(1 << 16).decode(find_encoding(source), "replace")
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
    """The text, in blocks of whole lines.

    `undecodable` says what to do with bytes that do not decode: "refuse" them, "replace" them, or
    "guess". To guess is to read the file as Windows-1252, with a warning, provided that no encoding
    is named and no valid non-ASCII UTF-8 has been seen.
    """
    codec = find_encoding(source, encoding)
    may_guess = undecodable == "guess" and encoding is None and codec == "utf-8"
    guessed = False
    for first_line, block in _decoded_blocks(source, codec, undecodable):
        undecoded = None if block.isascii() else _UNDECODED_BYTE.search(block)
        may_guess = may_guess and (block.isascii() or not _DECODED_NON_ASCII.search(block))
        if undecoded and may_guess and not guessed:
            guessed = True
            line = first_line + _count_line_ends(block[: undecoded.start()])
            warn(
                f"line {line} is not UTF-8, so the file was read as Windows-1252"
                + advice.remedy("; if it is in another code page, name that with {}", "encoding")
            )
        if guessed:
            block = block.encode(codec, "surrogateescape").decode("cp1252", "surrogateescape")
            undecoded = _UNDECODED_BYTE.search(block)
        if undecoded:
            valid_lines = block[: _end_of_last_line(block[: undecoded.start() + 1])]
            yield valid_lines
            raise _not_text(f"line {first_line + _count_line_ends(valid_lines)}", codec)
        yield block


def _decoded_blocks(source: Source, codec: str, undecodable: str) -> Iterator[tuple[int, str]]:
    """Pieces of whole lines, each with its first line's number."""
    errors = "replace" if undecodable == "replace" else "surrogateescape"
    decoder = codecs.getincrementaldecoder(codec)(errors)
    rest = ""  # decoded text that does not make a whole line yet
    line_number = 1
    while True:
        data = source.look_ahead(BLOCK)
        source.take(len(data))
        try:
            rest += decoder.decode(data, final=not data)
        except UnicodeError:
            raise _not_text(f"a line after line {line_number - 1}", codec) from None
        end = _end_of_last_line(rest) if data else len(rest)
        block, rest = rest[:end], rest[end:]
        yield line_number, block
        line_number += _count_line_ends(block)
        if len(rest) >= MAX_LINE:
            raise FormatError(f"line {line_number} is longer than {MAX_LINE:,} characters")
        if not data:
            return


def _end_of_last_line(text: str) -> int:
    """Where the last whole line ends. A final carriage return may yet get its line feed."""
    return max(text.rfind("\n"), text.rfind("\r", 0, -1)) + 1


def _count_line_ends(text: str) -> int:
    """A line ends in LF, in CR LF or in a lone CR."""
    lone_returns = text.count("\r") - text.count("\r\n") if "\r" in text else 0
    return text.count("\n") + lone_returns


def _not_text(where: str, codec: str) -> FormatError:
    return FormatError(
        f"{where} is not {codec} text"
        + advice.remedy("; name its encoding, as in {}", "encoding", "cp1252")
    )


def chunks(source: Source, encoding: str | None = None) -> Iterator[str]:
    """The text in chunks, for a format whose lines mean nothing and may be of any length."""
    codec = find_encoding(source, encoding)
    decoder, line = codecs.getincrementaldecoder(codec)(), 1
    try:
        while data := source.take(BLOCK):
            chunk = decoder.decode(data)
            chunk.encode()  # raises for a lone surrogate, which some codecs let through
            yield chunk
            line += chunk.count("\n")
        yield decoder.decode(b"", final=True)
    except UnicodeError as error:
        before = error.object[: error.start] if isinstance(error, UnicodeDecodeError) else b""
        line_ends = before.count(b"\n")
        raise _not_text(f"line {line + line_ends}", codec) from None
