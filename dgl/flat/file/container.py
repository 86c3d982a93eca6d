"""The frame of our file: a header, a table of sections, and their checksums.

docs/file-format.md is the specification. This module sees only bytes. `read_head` is the one gate
that proves that the sections fit together and end at the file's end.
"""

from __future__ import annotations

import struct
import zlib
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from dgl.errors import FormatError
from dgl.values import MAX_COUNT, Array

MAGIC = b"\x89DGL\r\n\x1a\n"
FORMAT_VERSION = 1
HEADER_SIZE = 256
ALIGNMENT = 64
REQUIRED, UNSEALED = 1, 2  # the flags of a section

_START = struct.Struct("<8sII")  # magic, format version, checksum of the rest of the header
_FRAME = struct.Struct("<IIQ8s")  # section count, checksum of the table, file length, stamp
_HEADER_FIELDS = struct.Struct("<II6Q2qd8x16q")
_EDITS = slice(120, 128)  # the header's count of edits in place, in that gap
_ENTRY = struct.Struct("<32s4sIQQI4x")
_BLOCK = 1 << 26  # of a checksum, so that Ctrl-C is heard


class Header(NamedTuple):
    """What the header says of the graph."""

    version: int
    family: int
    node_count: int
    edge_count: int
    head_count: int
    tail_count: int
    alone_count: int
    negative_count: int
    first_node_id: int
    first_edge_id: int
    typical_cost: float
    opaque: tuple[int, ...]


class Section(NamedTuple):
    type: bytes
    flags: int
    offset: int
    length: int
    checksum: int


class Directory(NamedTuple):
    """The header and the table."""

    facts: Header
    sections: dict[str, Section]
    length: int
    stamp: bytes


class PendingSection(NamedTuple):
    """A section that is yet to be written."""

    name: str
    array: Array
    flags: int = REQUIRED


def padded(length: int) -> int:
    return length + -length % ALIGNMENT


def table_end(section_count: int) -> int:
    return HEADER_SIZE + _ENTRY.size * section_count


def checksum(data: memoryview, running: int = 0) -> int:
    for start in range(0, len(data), _BLOCK):
        running = zlib.crc32(data[start : start + _BLOCK], running)
    return running


def as_bytes(array: Array) -> Array:
    return np.ascontiguousarray(array).reshape(-1).view(np.uint8)


def frame(facts: Header, pieces: Sequence[PendingSection]) -> list[memoryview]:
    """A whole file, as buffers to write one after another. The arrays are not copied."""
    from hashlib import sha256  # slow to import, and only writers need it

    offset = table_end(len(pieces))
    sections, buffers = {}, []
    for name, array, flags in pieces:
        data = as_bytes(array).data
        padding = memoryview(bytes(padded(len(data)) - len(data)))
        total = checksum(padding, checksum(data))
        sections[name] = Section(array.dtype.str[1:].encode(), flags, offset, len(data), total)
        buffers += [data, padding]
        offset += len(data) + len(padding)
    head = Directory(facts, sections, offset, bytes(8))
    head = head._replace(stamp=sha256(pack_head(head)).digest()[:8])
    return [memoryview(pack_head(head)), *buffers]


def pack_head(head: Directory) -> bytes:
    table = b"".join(_ENTRY.pack(name.encode(), *entry) for name, entry in head.sections.items())
    rest = _FRAME.pack(len(head.sections), zlib.crc32(table), head.length, head.stamp)
    rest += _HEADER_FIELDS.pack(*head.facts[:-1], *head.facts.opaque)
    return _START.pack(MAGIC, FORMAT_VERSION, zlib.crc32(rest)) + rest + table


def edited_header(data: memoryview, facts: Header) -> bytes:
    """The file's header with these facts, and with one more edit counted."""
    header = bytearray(data[:HEADER_SIZE])
    edits = (int.from_bytes(header[_EDITS], "little") + 1) % 2**64
    _HEADER_FIELDS.pack_into(header, _START.size + _FRAME.size, *facts[:-1], *facts.opaque)
    header[_EDITS] = edits.to_bytes(8, "little")
    _START.pack_into(header, 0, MAGIC, FORMAT_VERSION, zlib.crc32(header[_START.size :]))
    return bytes(header)


def edited_entry(data: memoryview, index: int, name: str, section: Section) -> tuple[int, bytes]:
    """Where an entry of the table lies, and what to write there.

    Its last four bytes are chosen so that its CRC stays what it was. The table's then does too, and
    the file is sound both before and after this one write.
    """
    offset, start = table_end(index), _ENTRY.pack(name.encode(), *section)[:-4]
    state = zlib.crc32(data[offset : offset + _ENTRY.size]) ^ 0xFFFFFFFF
    for _ in range(32):  # run the CRC's register backward
        state = (state ^ 0xEDB88320) << 1 | 1 if state >> 31 else state << 1
    return offset, start + (state ^ zlib.crc32(start) ^ 0xFFFFFFFF).to_bytes(4, "little")


def cut_short(have: int, need: int) -> FormatError:
    return FormatError(f"the file is cut short: it has {have:,} bytes and needs {need:,}")


def head_size(data: Any) -> int:
    """Check the header at the start of `data`, and return its size with the table's."""
    if not len(data) or not MAGIC.startswith(bytes(data[: len(MAGIC)])):
        raise FormatError("not a dgl file: " + ("no magic string" if len(data) else "it is empty"))
    if len(data) < _START.size:
        raise cut_short(len(data), HEADER_SIZE)
    _, format_version, expected = _START.unpack_from(data)
    if format_version > FORMAT_VERSION:
        raise FormatError(
            f"the file has format version {format_version} and this release reads up to "
            f"{FORMAT_VERSION}; upgrade dgl-store"
        )
    if len(data) < HEADER_SIZE:
        raise cut_short(len(data), HEADER_SIZE)
    if format_version == 0 or zlib.crc32(data[_START.size : HEADER_SIZE]) != expected:
        raise FormatError("the header is damaged: its checksum is wrong")
    count: int = _FRAME.unpack_from(data, _START.size)[0]
    return table_end(count)


def read_head(data: Any) -> Directory:
    """Parse the header and the table at the start of `data`."""
    offset = head_size(data)
    if len(data) < offset:
        raise cut_short(len(data), offset)
    _, expected, length, stamp = _FRAME.unpack_from(data, _START.size)
    table = bytes(data[HEADER_SIZE:offset])
    if zlib.crc32(table) != expected:
        raise FormatError("the table of sections is damaged: its checksum is wrong")
    sections: dict[str, Section] = {}
    for label, dtype, flags, start, size, total in _ENTRY.iter_unpack(table):
        name = label.rstrip(b"\0").decode("utf-8", "replace")
        if name in sections:
            raise FormatError(f"the section {name!r} is listed twice")
        if start != offset:
            raise FormatError(f"the section {name!r} does not begin where the one before it ends")
        sections[name] = Section(dtype.rstrip(b"\0"), flags, start, size, total)
        offset += padded(size)
    if offset != length:
        raise FormatError("the sections do not end at the file's end")
    return Directory(_read_header(data), sections, length, stamp)


def _read_header(data: Any) -> Header:
    fields = _HEADER_FIELDS.unpack_from(data, _START.size + _FRAME.size)
    facts = Header._make((*fields[:11], fields[11:]))
    if facts.version not in (1, 2, 3):
        raise FormatError(f"the graph's version is {facts.version}, and not 1, 2 or 3")
    if max(facts.node_count, facts.edge_count) > MAX_COUNT:
        raise FormatError(f"the header counts more than {MAX_COUNT:,} nodes or edges")
    return facts


def section_checksum(section: Section, data: memoryview) -> int:
    return checksum(data[section.offset : section.offset + padded(section.length)])


def is_sound(section: Section, data: memoryview) -> bool:
    return bool(section.flags & UNSEALED) or section_checksum(section, data) == section.checksum
