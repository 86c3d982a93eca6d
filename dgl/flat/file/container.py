"""The frame of our file: a header, a table of sections, and their checksums.

docs/file-format.md is the specification. This module sees only bytes. `read_directory` is the one
gate that proves that the sections fit together and end where the header says.
"""

from __future__ import annotations

import struct
import zlib
from collections.abc import Sequence
from typing import NamedTuple, TypeAlias

import numpy as np

from dgl.errors import FormatError
from dgl.values import MAX_COUNT, Array

MAGIC = b"\x89DGL\r\n\x1a\n"
PLAIN_VERSION = 1  # the format version of a file that ends with its sections
LOG_VERSION = 2  # and of one in which a log may follow them
HEADER_SIZE = 256
CHECKED_HEADER = slice(16, HEADER_SIZE)  # the part that the header's checksum covers
STAMP = slice(32, 40)
EDIT_COUNT = slice(120, 128)  # the header's count of edits in place
ALIGNMENT = 64

# The flags of a section.
REQUIRED = 1  # a reader that does not know the section must refuse the file
UNSEALED = 2  # it is being edited in place, so its checksum is not in force

_START = struct.Struct("<8sII")  # magic, format version, checksum of the rest of the header
_FRAME = struct.Struct("<IIQ8s")  # section count, checksum of the table, file length, stamp
_HEADER_FIELDS = struct.Struct("<II6Q2qd8x16q")  # those of `Header`, around the edit count
_ENTRY = struct.Struct("<32s4sIQQI4x")  # a name, the fields of `Section`, and 4 spare bytes
_CHECKSUM_BLOCK_SIZE = 1 << 26  # Ctrl-C is handled only between blocks

Bytes: TypeAlias = bytes | bytearray | memoryview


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
    """An entry of the table: where a section lies in the file, and what it holds."""

    type: bytes  # of its items, such as b"u4"
    flags: int
    offset: int
    length: int  # in bytes, without the padding
    checksum: int  # CRC-32, with the padding


class Directory(NamedTuple):
    """The start of a file, parsed: the header and the table of sections."""

    header: Header
    sections: dict[str, Section]
    length: int  # of the whole file, without its log
    stamp: bytes  # a hash of the directory as it was saved; edits in place leave it alone
    format_version: int = PLAIN_VERSION


class PendingSection(NamedTuple):
    """A section that is yet to be written."""

    name: str
    array: Array
    flags: int = REQUIRED


def padded(length: int) -> int:
    """The length, rounded up to the alignment of sections."""
    return length + -length % ALIGNMENT


def table_end(section_count: int) -> int:
    """The offset just after this many entries of the table."""
    return HEADER_SIZE + _ENTRY.size * section_count


def checksum(data: memoryview, running: int = 0) -> int:
    for start in range(0, len(data), _CHECKSUM_BLOCK_SIZE):
        running = zlib.crc32(data[start : start + _CHECKSUM_BLOCK_SIZE], running)
    return running


def as_bytes(array: Array) -> Array:
    return np.ascontiguousarray(array).reshape(-1).view(np.uint8)


def as_section(array: Array) -> tuple[memoryview, memoryview, int]:
    """Its bytes, their padding, and the checksum of both."""
    data = as_bytes(array).data
    padding = memoryview(bytes(padded(len(data)) - len(data)))
    return data, padding, checksum(padding, checksum(data))


def frame(header: Header, pending: Sequence[PendingSection]) -> list[memoryview]:
    """A whole file, as buffers to write one after another. The arrays are not copied."""
    from hashlib import sha256  # slow to import, and only writers need it

    offset = table_end(len(pending))
    sections, buffers = {}, []
    for name, array, flags in pending:
        data, padding, crc = as_section(array)
        sections[name] = Section(array.dtype.str[1:].encode(), flags, offset, len(data), crc)
        buffers += [data, padding]
        offset += len(data) + len(padding)
    directory = Directory(header, sections, offset, bytes(8))
    directory = directory._replace(stamp=sha256(pack_directory(directory)).digest()[:8])
    return [memoryview(pack_directory(directory)), *buffers]


def pack_directory(directory: Directory) -> bytes:
    """The bytes of the header and the table, with their checksums."""
    table = b"".join(
        _ENTRY.pack(name.encode(), *entry) for name, entry in directory.sections.items()
    )
    rest = _FRAME.pack(
        len(directory.sections), zlib.crc32(table), directory.length, directory.stamp
    )
    rest += _HEADER_FIELDS.pack(*directory.header[:-1], *directory.header.opaque)
    return header_start(directory.format_version, rest) + rest + table


def header_start(format_version: int, rest: Bytes) -> bytes:
    """What comes before `rest` in a header: the magic string, the version and the checksum."""
    # Inverted in one version, so that damage cannot turn either version into the other.
    inversion = 0xFFFFFFFF if format_version == LOG_VERSION else 0
    return _START.pack(MAGIC, format_version, zlib.crc32(rest) ^ inversion)


def edited_header(data: memoryview, header: Header) -> bytes:
    """The file's header with these fields, and with one more edit counted."""
    packed = bytearray(data[:HEADER_SIZE])
    edits = (int.from_bytes(packed[EDIT_COUNT], "little") + 1) % 2**64
    _HEADER_FIELDS.pack_into(packed, _START.size + _FRAME.size, *header[:-1], *header.opaque)
    packed[EDIT_COUNT] = edits.to_bytes(8, "little")
    return header_start(PLAIN_VERSION, packed[CHECKED_HEADER]) + packed[CHECKED_HEADER]


def edited_entry(data: memoryview, index: int, name: str, section: Section) -> tuple[int, bytes]:
    """Where an entry of the table lies, and what to write there.

    Its last four bytes are chosen so that its CRC stays what it was. The table's then does too, and
    the file is sound both before and after this one write.
    """
    offset = table_end(index)
    fields = _ENTRY.pack(name.encode(), *section)[:-4]
    state = zlib.crc32(data[offset : offset + _ENTRY.size]) ^ 0xFFFFFFFF
    for _ in range(32):  # run the CRC's register backward
        state = (state ^ 0xEDB88320) << 1 | 1 if state >> 31 else state << 1
    correction = state ^ zlib.crc32(fields) ^ 0xFFFFFFFF
    return offset, fields + correction.to_bytes(4, "little")


def cut_short(have: int, need: int) -> FormatError:
    return FormatError(f"the file is cut short: it has {have:,} bytes and needs {need:,}")


def directory_size(data: Bytes) -> int:
    """Check the header at the start of `data`, and return its size with the table's."""
    data = bytes(data[:HEADER_SIZE])  # a first commit may change a mapped header at any moment
    if not len(data) or not MAGIC.startswith(data[: len(MAGIC)]):
        raise FormatError("not a dgl file: " + ("no magic string" if len(data) else "it is empty"))
    if len(data) < _START.size:
        raise cut_short(len(data), HEADER_SIZE)
    format_version = _START.unpack_from(data)[1]
    if format_version > LOG_VERSION:
        raise FormatError(
            f"the file has format version {format_version} and this release reads up to "
            f"{LOG_VERSION}; upgrade dgl-store"
        )
    if len(data) < HEADER_SIZE:
        raise cut_short(len(data), HEADER_SIZE)
    if not format_version or not data.startswith(
        header_start(format_version, data[CHECKED_HEADER])
    ):
        raise FormatError("the header is damaged: its checksum is wrong")
    count: int = _FRAME.unpack_from(data, _START.size)[0]
    return table_end(count)


def read_directory(data: Bytes) -> Directory:
    """Parse the header and the table at the start of `data`."""
    offset = directory_size(data)
    if len(data) < offset:
        raise cut_short(len(data), offset)
    _, expected, length, stamp = _FRAME.unpack_from(data, _START.size)
    table = bytes(data[HEADER_SIZE:offset])
    if zlib.crc32(table) != expected:
        raise FormatError("the table of sections is damaged: its checksum is wrong")
    sections: dict[str, Section] = {}
    for label, dtype, flags, start, size, crc in _ENTRY.iter_unpack(table):
        name = label.rstrip(b"\0").decode("utf-8", "replace")
        if name in sections:
            raise FormatError(f"the section {name!r} is listed twice")
        if start != offset:
            raise FormatError(f"the section {name!r} does not begin where the one before it ends")
        sections[name] = Section(dtype.rstrip(b"\0"), flags, start, size, crc)
        offset += padded(size)
    if offset != length:
        raise FormatError("the sections do not end at the file's end")
    return Directory(_read_header(data), sections, length, stamp, _START.unpack_from(data)[1])


def _read_header(data: Bytes) -> Header:
    fields = _HEADER_FIELDS.unpack_from(data, _START.size + _FRAME.size)
    header = Header._make((*fields[:11], fields[11:]))
    if header.version not in (1, 2, 3):
        raise FormatError(f"the graph's version is {header.version}, and not 1, 2 or 3")
    if max(header.node_count, header.edge_count) > MAX_COUNT:
        raise FormatError(f"the header counts more than {MAX_COUNT:,} nodes or edges")
    return header


def section_checksum(section: Section, data: memoryview) -> int:
    return checksum(data[section.offset : section.offset + padded(section.length)])


def is_sound(section: Section, data: memoryview) -> bool:
    """Whether the section's checksum is right, or is not in force."""
    return bool(section.flags & UNSEALED) or section_checksum(section, data) == section.checksum
