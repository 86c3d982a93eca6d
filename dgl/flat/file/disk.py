"""Reading, writing and syncing an open file, alike on every system."""

from __future__ import annotations

import errno
import os
import sys

if sys.platform != "win32":
    import fcntl

# For `os.open`. Without the first, Windows translates bytes. Without the second, opening a named
# pipe waits for a writer.
OPEN_FLAGS: int = getattr(os, "O_BINARY", 0) | getattr(os, "O_NONBLOCK", 0)

# How file systems say that they lack an operation, as opposed to having failed at it.
_UNSUPPORTED = {
    errno.EACCES, errno.EBADF, errno.EINVAL, errno.ENOLCK, errno.ENOSYS, errno.ENOTSUP,
    errno.ENOTTY, errno.EOPNOTSUPP, errno.EPERM,
}  # fmt: skip


def is_unsupported(error: OSError) -> bool:
    return error.errno in _UNSUPPORTED


def read_at(descriptor: int, offset: int, count: int) -> bytes:
    """Fewer bytes come only at the file's end. No other thread may be using the descriptor."""
    data = b""
    while len(data) < count:
        if hasattr(os, "pread"):
            part = os.pread(descriptor, count - len(data), offset + len(data))
        else:
            os.lseek(descriptor, offset + len(data), os.SEEK_SET)
            part = os.read(descriptor, count - len(data))
        if not part:
            break
        data += part
    return data


def write_at(descriptor: int, offset: int, data: bytes) -> None:
    """Write all of it, however few bytes the system takes at a time."""
    rest = memoryview(data)
    while rest:
        if hasattr(os, "pwrite"):
            written = os.pwrite(descriptor, rest, offset)
        else:
            os.lseek(descriptor, offset, os.SEEK_SET)
            written = os.write(descriptor, rest)
        rest, offset = rest[written:], offset + written


def sync(descriptor: int, data_only: bool = False) -> None:
    """Return once the file is on the disk. `data_only` may leave out its times and permissions."""
    # On macOS, fsync stops at the drive's cache.
    if sys.platform != "win32" and (full_sync := vars(fcntl).get("F_FULLFSYNC")):
        try:
            fcntl.fcntl(descriptor, full_sync)
            return
        except OSError as error:
            if not is_unsupported(error):
                raise
    if data_only and hasattr(os, "fdatasync"):
        os.fdatasync(descriptor)
    else:
        os.fsync(descriptor)


def sync_name(path: str) -> None:
    """Make the file's entry in its folder durable, where the file system can be asked to."""
    if os.name != "posix":
        return
    try:
        descriptor = os.open(os.path.dirname(os.path.realpath(path)), os.O_RDONLY)
        try:
            sync(descriptor)
        finally:
            os.close(descriptor)
    except OSError as error:
        if not is_unsupported(error):
            raise


def is_at(path: str, status: os.stat_result) -> bool:
    """Whether the path still names the file that had this status."""
    try:
        return os.path.samestat(status, os.stat(path))
    except FileNotFoundError:
        return False
