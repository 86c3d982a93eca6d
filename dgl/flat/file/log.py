"""The log that follows a file's sections: one record for each commit, with checksums.

docs/file-format.md is the specification. This module sees only bytes; dgl/tree/journal.py says
what they mean.

The log is read, never mapped: a writer cuts off a torn record, and the system kills a process that
touches a mapped page beyond a file's end.
"""

from __future__ import annotations

import os
import struct
from contextlib import suppress
from typing import NamedTuple
from zlib import crc32

from dgl.errors import FormatError, StateError
from dgl.flat.file import container, disk
from dgl.flat.file.container import LOG_VERSION, PLAIN_VERSION, Bytes, Directory

MARKER = b"\x8cLOG"  # a body is ASCII, so none holds this
_FIELDS = struct.Struct("<4sQI")  # the marker, the body's length, the checksum of all bodies so far
_HEAD = struct.Struct("<4sQII")  # those, and their own checksum


class DamagedLogError(FormatError):
    """A record is wrong, and is not the last."""


class FileState(NamedTuple):
    """Tells what a file holds now from all that it held before."""

    header: bytes  # without the format version. Each save and each edit in place changes it.
    commit_count: int
    checksum: int  # of the log

    @property
    def stamp(self) -> bytes:
        return self._field(container.STAMP)

    @property
    def is_edited_in_place(self) -> bool:
        return any(self._field(container.EDIT_COUNT))

    def _field(self, offsets: slice) -> bytes:
        return (bytes(container.CHECKED_HEADER.start) + self.header)[offsets]


def trailing_bytes() -> FormatError:
    return FormatError(
        "more bytes follow the graph's end; if the file holds several graphs, "
        "open it as a stream and call dgl.load once for each"
    )


class Log:
    """The whole records of one file, as far as they have been read. `data` is the file's start."""

    def __init__(self, directory: Directory, data: Bytes) -> None:
        self.bodies: list[bytes] = []  # it only ever grows
        self.start = self.end = directory.length  # offsets in the file
        self.torn_size = 0  # of what follows the last whole record
        self.is_announced = directory.format_version == LOG_VERSION
        self._header = bytes(data[container.CHECKED_HEADER])
        self._seed = self._checksum = crc32(directory.stamp)
        self._last_head = b""
        self._is_synced = True

    @property
    def size(self) -> int:
        return self.end - self.start

    @property
    def is_present(self) -> bool:
        """Whether the file has anything that format version 1 does not allow."""
        return bool(self.is_announced or self.bodies or self.torn_size)

    @property
    def state(self) -> FileState:
        return FileState(self._header, len(self.bodies), self._checksum)

    # Reading

    def read(self, descriptor: int, commit_count: int | None = None) -> None:
        """Take in the records that have been added to the file, up to `commit_count` in all."""
        if not self.is_announced:
            self.check_start(disk.read_at(descriptor, self.start, len(MARKER)))
        try:
            self.take(self._rest(descriptor), commit_count)
        except DamagedLogError:  # or a writer replaced a torn record while it was being read
            self.take(self._rest(descriptor), commit_count)

    def check_start(self, data: bytes) -> None:
        """Raise unless these bytes after the sections, however few, may begin a log.

        The version alone does not decide: the first commit may have come after the header was read.
        """
        if not self.is_announced and not MARKER.startswith(data[: len(MARKER)]):
            raise trailing_bytes()

    def _rest(self, descriptor: int) -> bytes:
        return disk.read_at(descriptor, self.end, os.fstat(descriptor).st_size - self.end)

    def take(self, data: bytes, commit_count: int | None = None) -> None:
        """Take in the records in `data`, which runs from `end` to the file's end."""
        bodies, checksum, offset = self.bodies, self._checksum, 0
        unpack, head_size, seed, size = _HEAD.unpack_from, _HEAD.size, self._seed, len(data)
        last_offset = None
        for _ in range(size if commit_count is None else commit_count - len(bodies)):
            start = offset + head_size
            if start > size:
                break
            _, length, expected, head_checksum = unpack(data, offset)
            end = start + length
            if end > size or crc32(data[offset : start - 4], seed) != head_checksum:
                break
            body = data[start:end]
            if crc32(body, checksum) != expected:
                break
            bodies.append(body)
            checksum, last_offset, offset = expected, offset, end
        if last_offset is not None:
            self._last_head = data[last_offset : last_offset + head_size]
            self._checksum, self._is_synced = checksum, False
            self.end += offset
        if len(bodies) != commit_count:
            self._check_is_torn(data[offset:])
            self.torn_size = len(data) - offset

    def _check_is_torn(self, rest: bytes) -> None:
        """Raise unless these bytes, which begin with no sound record, can be one unfinished commit.

        A crash may leave any part of a record unwritten, but nothing after it.
        """
        if rest.startswith(container.MAGIC):
            raise trailing_bytes()
        length = self._body_length(rest, 0)
        if length is not None:
            is_last = _HEAD.size + length >= len(rest)
        else:
            found = rest.find(MARKER, 1)
            while found > 0 and self._body_length(rest, found) is None:
                found = rest.find(MARKER, found + 1)
            is_last = found < 0
        if not is_last:
            raise DamagedLogError(
                f"commit {len(self.bodies) + 1:,} of the log is damaged: its checksum is wrong; "
                f"the file's first {self.end:,} bytes are a store with the commits before it"
            )

    def _body_length(self, data: bytes, offset: int) -> int | None:
        """None unless the sound head of a record lies at this offset."""
        if offset + _HEAD.size > len(data):
            return None
        _, length, _, expected = _HEAD.unpack_from(data, offset)
        is_sound = crc32(data[offset : offset + _FIELDS.size], self._seed) == expected
        return length if is_sound else None

    def is_start_of(self, descriptor: int) -> bool:
        """Whether this file's log still begins with all that was read.

        A commit that fails takes its record back, and a reader may have seen that by then.
        """
        if not self.bodies:
            return True
        offset = self.end - len(self.bodies[-1]) - _HEAD.size
        return disk.read_at(descriptor, offset, _HEAD.size) == self._last_head

    # Writing

    def append(self, descriptor: int, path: str, body: bytes) -> None:
        """Add a record, durably, or else raise and leave none. The caller holds the write lock."""
        checksum = crc32(body, self._checksum)
        fields = _FIELDS.pack(MARKER, len(body), checksum)
        head = fields + crc32(fields, self._seed).to_bytes(4, "little")
        try:
            if self.torn_size or not self._is_synced or not self.bodies:
                self._prepare(descriptor, path)
            disk.write_at(descriptor, self.end, head + body)
            disk.sync(descriptor, data_only=True)
        except BaseException as error:
            self._take_back(descriptor, path)
            if isinstance(error, OSError) and error.errno and error.filename is None:
                raise OSError(error.errno, error.strerror, path) from None
            raise
        self.bodies.append(body)
        self.end += len(head) + len(body)
        self._checksum, self._last_head = checksum, head

    def _prepare(self, descriptor: int, path: str) -> None:
        """Make all that the next record rests on durable, so that only the last can ever be torn.

        An earlier writer may have been killed before it synced its record, or its new file's name.
        """
        if self.torn_size:
            os.ftruncate(descriptor, self.end)
        if not self.bodies:
            self._write_version(descriptor, LOG_VERSION)
        disk.sync(descriptor, data_only=True)
        if not self.bodies:
            disk.sync_name(path)
        self.torn_size, self.is_announced, self._is_synced = 0, True, True

    def _take_back(self, descriptor: int, path: str) -> None:
        try:
            if os.fstat(descriptor).st_size > self.end:
                os.ftruncate(descriptor, self.end)
        except OSError as error:
            raise StateError(
                f"a commit to {path} failed and could not be taken back ({error.strerror}); "
                "the store has all of it or none, so look before you repeat it"
            ) from error
        with suppress(OSError):  # the file is sound without these
            if not self.bodies:
                self._write_version(descriptor, PLAIN_VERSION)
                self.is_announced = False
            disk.sync(descriptor, data_only=True)

    def _write_version(self, descriptor: int, format_version: int) -> None:
        disk.write_at(descriptor, 0, container.header_start(format_version, self._header))
