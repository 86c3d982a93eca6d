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
import weakref
from typing import NamedTuple

import numpy as np

from dgl.errors import BusyError, FormatError, StateError
from dgl.flat.columns import Column
from dgl.flat.contents import Contents
from dgl.flat.file import codec, column_codec, container, disk
from dgl.flat.file.container import CHECKED_HEADER, UNSEALED, Section
from dgl.flat.file.locking import WriteLock
from dgl.flat.file.log import Log
from dgl.flat.file.origin import Origin, state_of, with_origin
from dgl.values import Array

# The files that this process has open in mode "r+", by `id`.
_editors: weakref.WeakValueDictionary[int, MappedFile] = weakref.WeakValueDictionary()


class Reference(NamedTuple):
    """Names one file as it was when it was opened, for another process to map."""

    path: str
    mode: str
    inode: int
    stamp: bytes  # the header's 8 bytes. With a log, 4 of its checksum and 8 of its count follow.

    def replaced(self) -> StateError:
        return StateError(
            f"{self.path} has been replaced or removed since this graph was opened; open it again"
        )

    def map(self, mode: str) -> MappedFile:
        """Map the file again, without later commits. Raises `StateError` if it is another file."""
        try:
            lock = editing_lock(self.path, timeout=0) if mode == "r+" else None
            file = MappedFile(self.path, mode, lock, int.from_bytes(self.stamp[12:], "little"))
        except (FileNotFoundError, FormatError):
            raise self.replaced() from None
        if (file.reference.inode, file.reference.stamp) != (self.inode, self.stamp):
            raise self.replaced()
        if file.in_place and (file.log.is_present or file.status.st_size > len(file.data)):
            raise StateError(f'{self.path} has had commits, so open it again for mode "r+"')
        return file


def editing_lock(path: str, timeout: float) -> WriteLock:
    """The write lock for mode "r+". All of a process's graphs in that mode share it."""
    lock = shared_editing_lock(path)
    if lock is None:
        lock = WriteLock(os.path.abspath(path))
        try:
            lock.acquire(timeout)
        except BusyError:
            lock.close()
            if shared := shared_editing_lock(path):  # another thread has opened it meanwhile
                return shared
            raise StateError(
                f'another process has {path} open in mode "r+", or a transaction is writing it'
            ) from None
    return lock


def shared_editing_lock(path: str) -> WriteLock | None:
    """The lock that this process holds, if it has the file open in mode "r+"."""
    for editor in _open_editors():
        lock = editor._lock
        if lock is not None and lock.holder is not None and disk.is_at(path, lock.status):
            return lock
    return None


def note_saved(real_path: str) -> None:
    """This process has saved a graph here, which settles the edits that it made in place so far."""
    for editor in _open_editors():
        if os.path.realpath(editor.reference.path) == real_path:
            editor._settled_edits = editor._edits()


def _open_editors() -> list[MappedFile]:
    editors = (reference() for reference in _editors.valuerefs())  # which no other thread disturbs
    return [editor for editor in editors if editor is not None]


class _Map(mmap.mmap):
    """A file's memory, which can tell whether the attributes in it are still as they were."""

    header_at_open: bytes
    edited_at_open: bool

    def may_change(self) -> bool:
        return self.edited_at_open or self[CHECKED_HEADER] != self.header_at_open


class MappedFile:
    """A graph's file: its sections, mapped into memory, and its log, read.

    Opening checks the header, the table and the log, of which it takes `commit_count` commits or
    all. The sections' checksums wait for `verify_checksums`. Mode "r+" needs the file's `lock`.
    """

    def __init__(
        self, path: str, mode: str, lock: WriteLock | None = None, commit_count: int | None = None
    ) -> None:
        self.in_place, self._lock = mode == "r+", lock
        descriptor = os.open(path, (os.O_RDWR if self.in_place else os.O_RDONLY) | disk.OPEN_FLAGS)
        try:
            self.status = os.fstat(descriptor)
            if not stat.S_ISREG(self.status.st_mode):
                raise FormatError("only a regular file can be mapped; dgl.load reads streams")
            if not self.status.st_size:
                raise FormatError("not a dgl file: it is empty")
            if lock is not None and not os.path.samestat(self.status, lock.status):
                raise StateError(f"{path} was replaced while it was being opened; open it again")
            self._map_and_read(descriptor, commit_count)
        finally:
            os.close(descriptor)
        self.data = memoryview(self._map).toreadonly()
        state, stamp = self.log.state, self._directory.stamp
        self._map.header_at_open = state.header
        self._map.edited_at_open = self.in_place or bool(self._unsealed())
        if state.commit_count:
            stamp += state.checksum.to_bytes(4, "little") + state.commit_count.to_bytes(8, "little")
        self.reference = Reference(os.path.abspath(path), mode, self.status.st_ino, stamp)
        self._edited: dict[str, Column] = {}  # by the prefix of their sections
        self._checksums_verified = False
        self._origin: Origin | None = None  # in mode "r+", the one of all its graphs
        if self.in_place:
            self._origin = Origin(self.reference.path, state, in_place=True)
            self._settled_edits = self._edits()
            _editors[id(self)] = self

    def _map_and_read(self, descriptor: int, commit_count: int | None) -> None:
        # A map duplicates its descriptor, so it is not made from the lock's: the lock would then be
        # held for as long as any array is alive.
        access = mmap.ACCESS_WRITE if self.in_place else mmap.ACCESS_READ
        header = disk.read_at(descriptor, 0, container.HEADER_SIZE)
        size = self.status.st_size
        start = disk.read_at(descriptor, 0, min(container.directory_size(header), size))
        self._directory = container.read_directory(start)
        if size < self._directory.length:
            raise container.cut_short(size, self._directory.length)
        self._map = _Map(descriptor, self._directory.length, access=access)
        self.log = Log(self._directory, start)
        if size > self._directory.length:
            self.log.read(descriptor, commit_count)

    @property
    def header(self) -> container.Header:
        """As it was when the file was opened."""
        return self._directory.header

    def contents(self) -> Contents:
        """The graph in the sections, without the log's commits."""
        contents = codec.decode(self._directory, self.data, verify_checksums=self.verify_checksums)
        return with_origin(contents, self._origin or Origin(self.reference.path, self.log.state))

    def verify_checksums(self) -> None:
        if not self._checksums_verified:
            codec.check_sections(container.read_directory(self.data), self.data)
            self._checksums_verified = True

    def may_change(self) -> bool:
        """Whether anyone, in any process, has begun to edit the file's attributes."""
        return self._map.may_change()

    def has_new_header(self) -> bool:
        """Whether an edit in place has begun or ended since the file was opened."""
        return self._map[CHECKED_HEADER] != self._map.header_at_open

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
        values = column_codec.typed(self._writable(prefix + "values"), column.kind)
        missing = None if column.missing is None else self._writable(prefix + "missing").view(bool)
        self._edited[prefix] = Column(column.kind, values, missing)
        return self._edited[prefix]

    def set_header_fields(self, opaque: tuple[int, ...], family: int) -> None:
        header = container.read_directory(self.data).header._replace(opaque=opaque, family=family)
        self._write([(0, container.edited_header(self.data, header))])

    def close(self) -> None:
        """Bring the edited columns' orders and checksums up to date, and make it all durable.

        Raises `StateError` if the edits went into a file that has since been replaced.
        """
        try:
            if self._lock is not None and self._lock.holder is not None:
                is_lost = self._is_replaced() and self._edits() != self._settled_edits
                if self._edited:
                    self._seal()
                origin = self._origin
                if origin and origin.in_place and (state := state_of(self._lock.descriptor)):
                    origin.settle(state)
                if is_lost:
                    raise StateError(
                        f'{self.reference.path} was replaced while it was open in mode "r+", so '
                        "the new file lacks edits that were made in place; open it and redo them"
                    )
        finally:
            self._edited, self._lock = {}, None
            _editors.pop(id(self), None)

    def _is_replaced(self) -> bool:
        path = self.reference.path
        return os.path.exists(path) and not disk.is_at(path, self.status)

    def _edits(self) -> tuple[object, ...]:
        """A value that changes with each edit in place: the header's fields, and the checksums."""
        checksums = [
            container.section_checksum(section, self.data)
            if name.startswith(tuple(self._edited))
            else section.checksum
            for name, section in self._directory.sections.items()
        ]
        header = container.read_directory(self.data).header
        return header.opaque, header.family, checksums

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

        System calls are used, since a signal could interrupt a copy into the map half way.
        """
        self.check_owner()
        assert self._lock is not None
        for offset, data in changes:
            disk.write_at(self._lock.descriptor, offset, data)
        disk.sync(self._lock.descriptor)

    def check_owner(self) -> None:
        """Raise if this is a forked child of the process that holds the write lock."""
        if self._lock is not None and self._lock.holder is None:
            raise StateError('a forked process cannot edit what its parent has open in mode "r+"')
