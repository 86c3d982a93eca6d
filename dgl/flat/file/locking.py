"""The one lock that every writer of a store takes: a transaction, a save, and mode "r+".

It is the system's lock on the file itself, so it needs no second file, and ends when its process
dies. Readers never take it. A forked child does not inherit it.

A writer may put a new file in the place of the one that it has locked. So whoever gets the lock
checks that the path still names that file, and otherwise starts again with the new one.
"""

from __future__ import annotations

import os
import sys
import threading
import time
import weakref
from collections.abc import Iterator

from dgl.errors import BusyError, StateError
from dgl.flat.file import disk

if sys.platform == "win32":
    import msvcrt
else:
    import fcntl

DEFAULT_TIMEOUT = 5.0  # seconds, as are the next three
# The system has no wait with a time limit, so those who wait try again and again. They would seldom
# hit the gap between two commits of a busy writer, so after each turn that one stands back.
_RETRY_INTERVAL = 0.001
_TURN = 0.05
_PAUSE = 0.0015

_locks: weakref.WeakValueDictionary[int, WriteLock] = weakref.WeakValueDictionary()  # by `id`


def retries(path: str, timeout: float) -> Iterator[None]:
    """The moments at which to try a lock again. When the time is up, it raises `BusyError`."""
    deadline = time.monotonic() + timeout
    while time.monotonic() < deadline:
        time.sleep(_RETRY_INTERVAL)
        yield
    raise BusyError(
        f'{path} is locked by another writer, in a transaction or in mode "r+"; '
        f"gave up after a timeout of {timeout:g} s, and changed nothing"
    )


class WriteLock:
    """The lock of the file at a path, for one thread at a time. Dropping it releases it.

    The file stays open from one `acquire` to the next. `flags` and `mode` are those of `os.open`.
    An optional lock counts as taken on a file system that has no locks.
    """

    descriptor: int
    status: os.stat_result  # of the open file, when the lock was last taken

    def __init__(
        self, path: str, flags: int = os.O_RDWR, mode: int = 0o666, is_optional: bool = False
    ) -> None:
        self.path, self._flags, self._mode = path, flags, mode
        self._is_optional = is_optional
        self.holder: int | None = None  # a thread's id. In a forked child, it is None again.
        self._mutex = threading.Lock()  # threads that share a descriptor share the system's lock
        self._close_descriptor: weakref.finalize[[int], WriteLock] | None = None
        self._turn_began = self._released = -_TURN
        _locks[id(self)] = self

    def acquire(self, timeout: float) -> None:
        """Wait for up to so many seconds, and then raise `BusyError`."""
        if self.holder == threading.get_ident():
            raise StateError(
                f"this thread is already in a transaction on {self.path}; end that one first"
            )
        start = time.monotonic()
        if start - self._released > _PAUSE:
            self._turn_began = start
        elif start - self._turn_began > _TURN:
            time.sleep(_PAUSE)
            self._turn_began = time.monotonic()
        if not self.try_acquire():
            for _ in retries(self.path, timeout):
                if self.try_acquire():
                    break
            self._turn_began = time.monotonic()

    def try_acquire(self) -> bool:
        if not self._mutex.acquire(blocking=False):
            return False
        try:
            while self.try_lock_open_file():
                status = os.stat(self.path)
                if os.path.samestat(status, self.status):
                    self.status, self.holder = status, threading.get_ident()
                    return True
                self.close_file()
        except BaseException:
            self.close_file()
            self._mutex.release()
            raise
        self._mutex.release()
        return False

    def release(self) -> None:
        """Does nothing unless the lock is held."""
        if self.holder is None:
            return
        try:
            if self._close_descriptor is not None:
                _unlock(self.descriptor)
        except OSError:
            self.close_file()  # which unlocks it too
        finally:
            self.holder, self._released = None, time.monotonic()
            self._mutex.release()

    def close(self) -> None:
        try:
            self.release()
        finally:
            self.close_file()

    def close_file(self) -> None:
        """Let other processes in, but not other threads."""
        close, self._close_descriptor = self._close_descriptor, None
        if close is not None:
            close()

    def move_to(self, successor: WriteLock) -> None:
        """Go on to hold the file that has been renamed to this path, whose lock is `successor`."""
        self.close_file()
        if successor._close_descriptor is None:  # Windows had it closed for the renaming
            while not self.try_lock_open_file():
                time.sleep(_RETRY_INTERVAL)
            return
        successor._close_descriptor.detach()
        successor._close_descriptor = None
        self._adopt(successor.descriptor)

    def open_file(self) -> None:
        if self._close_descriptor is None:
            self._adopt(os.open(self.path, self._flags | disk.OPEN_FLAGS, self._mode))

    def try_lock_open_file(self) -> bool:
        """The system's lock alone, on a file that the path may no longer name."""
        self.open_file()
        try:
            return _try_lock(self.descriptor)
        except OSError as error:
            if self._is_optional and disk.is_unsupported(error):
                return True
            raise

    def _adopt(self, descriptor: int) -> None:
        self._close_descriptor = weakref.finalize(self, os.close, descriptor)
        self._close_descriptor.atexit = False  # a program's own exit handler may yet commit
        self.descriptor, self.status = descriptor, os.fstat(descriptor)


def replacing_lock(path: str) -> WriteLock:
    """The lock for a writer that puts a new file at the path, which any file system allows."""
    # A read-only file may be replaced too. NFS locks only what is open for writing.
    return WriteLock(path, os.O_RDWR if os.access(path, os.W_OK) else os.O_RDONLY, is_optional=True)


if sys.platform == "win32":
    _LOCKED_BYTE = 1 << 62  # Windows keeps readers from a locked byte, and none needs this one

    def _try_lock(descriptor: int) -> bool:
        os.lseek(descriptor, _LOCKED_BYTE, os.SEEK_SET)
        try:
            msvcrt.locking(descriptor, msvcrt.LK_NBLCK, 1)
        except PermissionError:
            return False
        return True

    def _unlock(descriptor: int) -> None:
        os.lseek(descriptor, _LOCKED_BYTE, os.SEEK_SET)
        msvcrt.locking(descriptor, msvcrt.LK_UNLCK, 1)

else:

    def _try_lock(descriptor: int) -> bool:
        try:
            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except (BlockingIOError, PermissionError):
            return False
        return True

    def _unlock(descriptor: int) -> None:
        fcntl.flock(descriptor, fcntl.LOCK_UN)


def _release_in_child() -> None:
    """Close the descriptors that a fork copied, or the child would share its parent's locks."""
    for lock in list(_locks.values()):
        lock.close_file()
        lock.holder, lock._mutex = None, threading.Lock()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_release_in_child)
