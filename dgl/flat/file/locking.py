"""The lock that lets only one process at a time edit a file in place.

The system drops it when the process dies. A process may take it several times, and a forked child
does not inherit it.
"""

from __future__ import annotations

import os
import sys
import weakref

from dgl.errors import StateError

# This process's locks, by device and inode.
_held: weakref.WeakValueDictionary[tuple[int, int], WriteLock] = weakref.WeakValueDictionary()


class WriteLock:
    """An exclusive lock on one file, held until the last reference to it goes."""

    def __init__(self, path: str, status: os.stat_result) -> None:
        # A descriptor of its own: a map duplicates the one that it was made from, and would hold a
        # lock on that one for as long as any array is alive.
        descriptor = os.open(path, os.O_RDWR)
        self._owner = os.getpid()
        self._close = weakref.finalize(self, os.close, descriptor)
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
        """False in a forked child of the process that took the lock."""
        return self._owner == os.getpid()


def write_lock(path: str, status: os.stat_result) -> WriteLock:
    """The lock that this process has on the file, which is taken now if it has none."""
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


def _release_in_child() -> None:
    """Close the descriptors that a fork copied, or the child would keep its parent's locks held."""
    for lock in list(_held.values()):
        lock._close()
    _held.clear()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_release_in_child)
