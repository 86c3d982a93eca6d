"""The temporary file in which a new file is made, before it is renamed over the old.

Its writer holds its lock, so one that can be locked was left by a process that died. A path has a
few fixed names for them, by which the next writer finds those without listing the folder.
"""

from __future__ import annotations

import os
import stat
import sys
import zlib
from contextlib import suppress
from itertools import count

from dgl.flat.file import disk
from dgl.flat.file.locking import WriteLock

_NAME_COUNT = 8  # more savers of one path than this, all at once, take random names


def is_temporary(name: str) -> bool:
    """Whether a file of this name is one that a save has not finished."""
    return name.startswith(".dgl-") and name.endswith(".tmp")


def temporary_paths(path: str) -> list[str]:
    """The names that a writer of this path takes, in order of preference."""
    folder, name = os.path.split(os.path.realpath(path))
    stem = os.path.join(folder, f".dgl-{zlib.crc32(os.fsencode(name)):08x}")
    return [f"{stem}-{number}.tmp" for number in range(_NAME_COUNT)]


def clear_abandoned(paths: list[str]) -> None:
    """Remove those of these temporary files whose writers have died, as far as we may."""
    for path in paths:
        if os.access(path, os.F_OK):
            lock = WriteLock(path)
            with suppress(OSError):
                if lock.try_acquire():
                    _remove(lock)
            lock.close()


class TemporaryFile:
    """A new, locked file beside `real_path`. `old` is the status of the file that is there."""

    def __init__(self, real_path: str, old: os.stat_result | None) -> None:
        self._real_path = real_path
        paths = temporary_paths(real_path)
        clear_abandoned(paths)
        # Where it replaces a file, no one else may open it before it has that file's permissions.
        mode = 0o666 if old is None else 0o600
        for number in count():
            path = paths[number % _NAME_COUNT]
            if number >= _NAME_COUNT:
                path = f"{path.removesuffix('.tmp')}-{os.urandom(8).hex()}.tmp"
            self.lock = WriteLock(path, os.O_RDWR | os.O_CREAT | os.O_EXCL, mode, is_optional=True)
            if self._create():
                break

    def _create(self) -> bool:
        """False if the name is taken, or the new file was cleared away before it was locked."""
        try:
            self.lock.open_file()
        except FileExistsError:
            return False
        try:
            if self.lock.try_lock_open_file() and disk.is_at(self.lock.path, self.lock.status):
                return True
        except BaseException:
            self.discard()
            raise
        self.lock.close()
        return False

    def inherit_permissions(self, old: os.stat_result) -> None:
        """Give the file the old file's mode, group and owner, as far as we are allowed to."""
        path = self.lock.path
        if hasattr(os, "chown"):
            with suppress(OSError):
                os.chown(path, -1, old.st_gid)
            with suppress(OSError):
                os.chown(path, old.st_uid, -1)
        try:
            os.chmod(path, stat.S_IMODE(old.st_mode))
        except OSError as error:
            if not disk.is_unsupported(error):
                raise

    def rename(self, old_lock: WriteLock | None) -> None:
        """Put the file in its place, durably. Its lock keeps commits out of it until then."""
        if sys.platform == "win32":  # which renames no open file, and none over an open one
            self.lock.close_file()
            if old_lock is not None:
                old_lock.close_file()
        os.replace(self.lock.path, self._real_path)
        disk.sync_name(self._real_path)

    def discard(self) -> None:
        """Close the file, and remove it unless it has been renamed."""
        with suppress(OSError):
            if disk.is_at(self.lock.path, self.lock.status):  # or the name is another's by now
                _remove(self.lock)
        self.lock.close()


def _remove(lock: WriteLock) -> None:
    if sys.platform == "win32":  # which removes no open file
        lock.close_file()
    os.unlink(lock.path)
