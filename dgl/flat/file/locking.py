"""The lock that lets only one process at a time edit a file in place.

The system drops it when the process dies. A process may take it several times, and a forked child
does not inherit it.
"""

from __future__ import annotations

import os
import sys
import weakref

from dgl.errors import StateError

_held: weakref.WeakValueDictionary[tuple[int, int], WriteLock] = weakref.WeakValueDictionary()


class WriteLock:
    """Held until the last reference to it goes."""

    def __init__(self, path: str, status: os.stat_result) -> None:
        descriptor = os.open(path, os.O_RDWR)  # its own, since a map shares the one it was made of
        self._owner, self._close = os.getpid(), weakref.finalize(self, os.close, descriptor)
        try:
            if not os.path.samestat(status, os.fstat(descriptor)):
                raise StateError(f"{path} was replaced while it was being opened; open it again")
            _lock(descriptor, path)
        except BaseException:
            self._close()
            raise
        self.descriptor = descriptor

    @property
    def is_ours(self) -> bool:
        return self._owner == os.getpid()


def write_lock(path: str, status: os.stat_result) -> WriteLock:
    key = status.st_dev, status.st_ino
    return _held.get(key) or _held.setdefault(key, WriteLock(path, status))


def _lock(descriptor: int, path: str) -> None:
    try:
        if sys.platform == "win32":
            import msvcrt

            os.lseek(descriptor, 1 << 62, os.SEEK_SET)  # a byte that no reader needs
            msvcrt.locking(descriptor, msvcrt.LK_NBLCK, 1)
        else:
            import fcntl

            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except (BlockingIOError, PermissionError):
        raise StateError(f'another process has {path} open in mode "r+"') from None


def _disown() -> None:
    for lock in list(_held.values()):
        lock._close()
    _held.clear()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_disown)
