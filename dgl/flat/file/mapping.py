"""A mapped file, and edits of its attributes in place.

The map is never closed by hand. Every array is an `np.frombuffer` view that keeps it alive, and the
last one to go releases it, so no view can outlive its memory.

Before a column is edited in the file, its sections are marked unsealed: their checksums are not in
force. Closing seals them again. A writer that dies in between leaves a file that still opens,
because each such change is one write within one disk sector.
"""

from __future__ import annotations

import mmap
import os
import stat
from typing import NamedTuple

import numpy as np

from dgl.errors import FormatError, StateError
from dgl.flat.columns import Column
from dgl.flat.contents import Contents
from dgl.flat.file import codec, container
from dgl.flat.file.container import UNSEALED, Section
from dgl.flat.file.locking import write_lock
from dgl.values import Array


class Reference(NamedTuple):
    """Names one file as it was saved, for another process to map."""

    path: str
    mode: str
    inode: int
    stamp: bytes

    def replaced(self) -> StateError:
        return StateError(
            f"{self.path} has been replaced or removed since this graph was opened; open it again"
        )

    def map(self, mode: str) -> MappedFile:
        """Map the file again. Raises `StateError` unless it is still the same file."""
        try:
            file = MappedFile(self.path, mode)
        except (FileNotFoundError, FormatError):
            raise self.replaced() from None
        if (file.reference.inode, file.reference.stamp) != (self.inode, self.stamp):
            raise self.replaced()
        return file


def trailing_bytes() -> FormatError:
    return FormatError(
        "more bytes follow the graph's end; if the file holds several graphs, "
        "open it as a stream and call dgl.load once for each"
    )


class _Map(mmap.mmap):
    """A file's memory, which can tell whether the attributes in it are still as they were."""

    header_at_open: bytes
    edited_at_open: bool

    def may_change(self) -> bool:
        return self.edited_at_open or self[: container.HEADER_SIZE] != self.header_at_open


def is_in_edited_file(values: object) -> bool:
    """Whether this array views a mapped file whose attributes someone has begun to edit.

    A graph that was made from a mapped one shares its columns, but does not know of the file.
    """
    while isinstance(base := getattr(values, "base", None), np.ndarray | memoryview):
        values = base
    return (
        isinstance(values, memoryview) and isinstance(values.obj, _Map) and values.obj.may_change()
    )


class MappedFile:
    """A graph's file, mapped into memory. Only mode "r+" locks it and writes to it.

    Opening checks the header and the table. The sections' checksums wait for `verify_checksums`.
    """

    def __init__(self, path: str, mode: str) -> None:
        self.in_place = mode == "r+"
        # O_NONBLOCK, or opening a named pipe would wait for a writer.
        flags = getattr(os, "O_NONBLOCK", 0) | getattr(os, "O_BINARY", 0)
        descriptor = os.open(path, (os.O_RDWR if self.in_place else os.O_RDONLY) | flags)
        try:
            status = os.fstat(descriptor)
            if not stat.S_ISREG(status.st_mode):
                raise FormatError("only a regular file can be mapped; dgl.load reads streams")
            if not status.st_size:
                raise FormatError("not a dgl file: it is empty")
            self._lock = write_lock(path, status) if self.in_place else None
            access = mmap.ACCESS_WRITE if self.in_place else mmap.ACCESS_READ
            self._map = _Map(descriptor, 0, access=access)
        finally:
            os.close(descriptor)
        self.data = memoryview(self._map).toreadonly()
        self._map.header_at_open = self._map[: container.HEADER_SIZE]
        self._directory = container.read_directory(self.data)
        self._map.edited_at_open = self.in_place or bool(self._unsealed())
        if len(self.data) < self._directory.length:
            raise container.cut_short(len(self.data), self._directory.length)
        if len(self.data) > self._directory.length:
            raise trailing_bytes()
        self.reference = Reference(
            os.path.abspath(path), mode, status.st_ino, self._directory.stamp
        )
        self._edited: dict[str, Column] = {}  # by the prefix of their sections
        self._checksums_verified = False

    def contents(self) -> Contents:
        return codec.decode(self._directory, self.data, verify_checksums=self.verify_checksums)

    def verify_checksums(self) -> None:
        if not self._checksums_verified:
            codec.check_sections(container.read_directory(self.data), self.data)
            self._checksums_verified = True

    def may_change(self) -> bool:
        """Whether anyone, in any process, has begun to edit the file's attributes."""
        return self._map.may_change()

    def unsealed_columns(self) -> list[str]:
        """The columns whose edit was under way, or abandoned, when the file was opened."""
        descriptions = (
            codec.describe_section(name, self._directory, self.data) for name in self._unsealed()
        )
        return list(dict.fromkeys(descriptions))

    def _unsealed(self) -> list[str]:
        return [
            name for name, section in self._directory.sections.items() if section.flags & UNSEALED
        ]

    def edit(self, prefix: str, column: Column) -> Column:
        """The fixed-size column whose sections have this prefix, writable in the file."""
        directory = container.read_directory(self.data)
        sections = {
            name: section for name, section in directory.sections.items() if name.startswith(prefix)
        }
        codec.check_sections(directory, self.data, sections)  # or sealing would hide old damage
        unsealed = {
            name: section._replace(flags=section.flags | UNSEALED)
            for name, section in sections.items()
        }
        self._write_entries(unsealed)
        values = codec.typed(self._writable(prefix + "values"), column.kind)
        missing = None if column.missing is None else self._writable(prefix + "missing").view(bool)
        self._edited[prefix] = Column(column.kind, values, missing)
        return self._edited[prefix]

    def set_header_fields(self, opaque: tuple[int, ...], family: int) -> None:
        header = container.read_directory(self.data).header._replace(opaque=opaque, family=family)
        self._write([(0, container.edited_header(self.data, header))])

    def close(self) -> None:
        """Bring the edited columns' orders and checksums up to date, and make it all durable."""
        try:
            if self._edited and self._lock is not None and self._lock.is_ours:
                self._seal()
        finally:
            self._edited, self._lock = {}, None

    def _seal(self) -> None:
        """Write the edited columns' orders, flush, and only then put their checksums in force."""
        for prefix, column in self._edited.items():
            if prefix + "order" in self._directory.sections:
                self._writable(prefix + "order")[:] = container.as_bytes(column.order())
        self._map.flush()
        sealed = {
            name: section._replace(
                flags=section.flags & ~UNSEALED,
                checksum=container.section_checksum(section, self.data),
            )
            for name, section in self._directory.sections.items()
            if name.startswith(tuple(self._edited))
        }
        self._write_entries(sealed)

    def _writable(self, name: str) -> Array:
        section = self._directory.sections[name]
        return np.frombuffer(self._map, np.uint8, section.length, section.offset)

    def _write_entries(self, sections: dict[str, Section]) -> None:
        """Replace these entries of the table, and count one more edit in the header."""
        header = container.edited_header(self.data, container.read_directory(self.data).header)
        entries = [
            container.edited_entry(self.data, index, name, sections[name])
            for index, name in enumerate(self._directory.sections)
            if name in sections
        ]
        self._write([(0, header), *entries])

    def _write(self, changes: list[tuple[int, bytes]]) -> None:
        """Write each (offset, bytes), and sync.

        System calls are used where possible, since a signal could interrupt a copy into the map
        half way.
        """
        self.check_owner()
        assert self._lock is not None
        for offset, data in changes:
            if hasattr(os, "pwrite"):
                os.pwrite(self._lock.descriptor, data, offset)
            else:
                self._map[offset : offset + len(data)] = data
        os.fsync(self._lock.descriptor)

    def check_owner(self) -> None:
        """Raise if this is a forked child of the process that holds the write lock."""
        if self._lock is not None and not self._lock.is_ours:
            raise StateError('a forked process cannot edit what its parent has open in mode "r+"')
