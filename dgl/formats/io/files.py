"""Paths and streams as bytes: opening them, compression, and replacing a file safely."""

from __future__ import annotations

import io
import os
import re
import stat
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from typing import IO, Any, TypeAlias

from dgl.errors import FormatError, InputError
from dgl.flat.file import container, disk, locking, mapping
from dgl.flat.file.locking import WriteLock
from dgl.flat.file.origin import Origin, state_of
from dgl.formats.io.source import BLOCK, Source, non_blocking_error
from dgl.formats.io.temporary import TemporaryFile
from dgl.formats.io.temporary import is_temporary as is_temporary
from dgl.values import show

PathLike: TypeAlias = str | bytes | os.PathLike[str] | os.PathLike[bytes]
File: TypeAlias = PathLike | IO[bytes] | io.IOBase

# Objects that users mistake for files: an attribute that identifies each, and what converts it.
_CONVERTERS = {
    "to_crs": "from_geopandas",
    "__arrow_c_stream__": "from_table",
    "is_multigraph": "from_networkx",
    "tocoo": "from_scipy",
}
COMPRESSED_SUFFIXES = ".gz", ".xz", ".bz2"
_GZIP_MAGIC, _XZ_MAGIC = b"\x1f\x8b", b"\xfd7"
_BZIP2_BLOCK_MAGICS = (b"1AY&SY", b"\x17rE8P\x90")  # these follow the 4-byte header


def as_path(file: object) -> str | None:
    """The path as a string, or None if `file` is not a path."""
    if not isinstance(file, str | bytes | os.PathLike):
        return None
    path = os.fsdecode(file)
    if "\0" in path:
        raise InputError(f"{show(file)} is not a path; wrap a file's bytes in io.BytesIO")
    return path


def file_name(file: object) -> str | None:
    """The path, or the name of an open file."""
    return as_path(file) or as_path(getattr(file, "name", None)) or None


def suffix_of(file: object) -> str:
    """The suffix that tells the format: that of `roads.GR.gz` is `.gr`."""
    stem, suffix = os.path.splitext((file_name(file) or "").lower().rstrip("/"))
    return os.path.splitext(stem)[1] if suffix in COMPRESSED_SUFFIXES else suffix


def first_bytes(path: str, count: int = 2) -> bytes:
    """The bytes that tell a binary format. A pipe gives none, so that none are lost."""
    if not os.path.isfile(path):
        return b""
    with open(path, "rb") as stream:
        return stream.read(count)


@contextmanager
def naming_errors(file: object) -> Iterator[None]:
    """Put the file's name in front of any `FormatError` that does not name a file yet."""
    try:
        yield
    except FormatError as error:
        if file_name(file) and not hasattr(error, "filename"):
            error.args = (f"{file_name(file)}: {error}",)
            vars(error)["filename"] = file_name(file)
        raise


def _binary_stream(stack: ExitStack, stream: Any, mode: str) -> Any:
    """Check that the object is a binary stream. A socket is wrapped in one."""
    for attribute, converter in _CONVERTERS.items():
        if hasattr(type(stream), attribute):
            raise InputError(f"a {type(stream).__name__} is no file; dgl.{converter} takes one")
    if hasattr(stream, "makefile"):  # a socket
        return stack.enter_context(stream.makefile(mode, buffering=0))
    if isinstance(stream, io.TextIOBase):
        raise InputError(f'the stream is in text mode; open it with mode "{mode}"')
    if not hasattr(stream, "read" if mode == "rb" else "write"):
        raise InputError(f"{show(stream)} is neither a path nor a binary stream")
    return stream


@contextmanager
def reading(file: File) -> Iterator[Source]:
    """The file's bytes, decompressed if they begin as gzip, xz or bzip2 do."""
    with ExitStack() as stack, naming_errors(file):
        path = as_path(file)
        if path is not None and os.path.isdir(path):
            source = Source(io.BytesIO(), single_graph=True)
            source.folder = path
            yield source
            return
        stream = (
            _binary_stream(stack, file, "rb")
            if path is None
            else stack.enter_context(open(path, "rb"))
        )
        regular_file = path if path and os.path.isfile(path) else None
        source = Source(stream, single_graph=path is not None, path=regular_file)
        if source.look_ahead(2) == _GZIP_MAGIC:
            import gzip

            decompressed: io.BufferedIOBase = stack.enter_context(
                gzip.GzipFile(fileobj=source, mode="rb")
            )
            source = Source(decompressed, single_graph=True)
        elif source.look_ahead(2) == _XZ_MAGIC:
            import lzma

            decompressed = stack.enter_context(lzma.LZMAFile(io.BufferedReader(source)))
            source = Source(decompressed, single_graph=True)
        elif source.look_ahead(2) == b"BZ" and source.look_ahead(10)[4:] in _BZIP2_BLOCK_MAGICS:
            import bz2

            decompressed = stack.enter_context(bz2.BZ2File(io.BufferedReader(source)))
            source = Source(decompressed, single_graph=True)
        yield source


@contextmanager
def writing(file: File, origin: Origin | None = None) -> Iterator[Any]:
    """The stream, or one that replaces the file at a path, compressed if its suffix says so."""
    path = as_path(file)
    with ExitStack() as stack:
        if path is not None:
            yield _compressed(stack, path, stack.enter_context(replacing(path, origin)))
            return
        stream = _binary_stream(stack, file, "wb")
        yield stream
        if hasattr(stream, "flush"):
            stream.flush()


def write(file: File, buffers: Iterable[memoryview], origin: Origin | None = None) -> None:
    """Write all the buffers to a path or a stream, however few bytes it takes at a time."""
    with writing(file, origin) as stream:
        for buffer in buffers:
            while len(buffer):
                written = stream.write(buffer[:BLOCK])
                if not written and isinstance(stream, io.RawIOBase):
                    raise non_blocking_error()
                # A user's own file-like object may write everything and return None.
                buffer = buffer[written or BLOCK :]


def _compressed(stack: ExitStack, path: str, stream: Any) -> Any:
    """The stream, behind a compressor if the path's suffix names one."""
    if path.lower().endswith(".gz"):
        import gzip

        # No name and no time in the header, so that the same graph gives the same bytes.
        return stack.enter_context(gzip.GzipFile("", "wb", 6, stream, mtime=0))
    if path.lower().endswith(".xz"):
        import lzma

        return stack.enter_context(lzma.LZMAFile(stream, "wb", preset=1))
    if path.lower().endswith(".bz2"):
        import bz2

        return stack.enter_context(bz2.BZ2File(stream, "wb"))
    return stream


def own_descriptor(path: str) -> int | None:
    """The open file of this process that a path such as /dev/stdout stands for."""
    path = os.path.abspath(path)
    found = re.fullmatch(r"/(?:dev|proc/self)/fd/([0-9]{1,6})", path)
    return int(found[1]) if found else {"/dev/stdout": 1, "/dev/stderr": 2}.get(path)


@contextmanager
def replacing(
    path: str, origin: Origin | None = None, lock: WriteLock | None = None
) -> Iterator[IO[bytes]]:
    """Write a temporary file beside the path, and rename it once it is complete and on disk.

    Writing into the path itself would crash any process that has the old file mapped. `origin` is
    that of the graph that is written. A caller that holds the file's `lock` then holds the new one.
    """
    if (descriptor := own_descriptor(path)) is not None and lock is None:
        # Opening it afresh would cut a file that the shell has opened for appending.
        with open(descriptor, "wb", closefd=False) as stream:
            yield stream
        return
    old = os.stat(path) if os.path.exists(path) else None
    if old is not None and not stat.S_ISREG(old.st_mode):  # a pipe or a device
        with open(path, "wb") as stream:
            yield stream
        return
    real_path = os.path.realpath(path)
    try:
        with ExitStack() as stack:
            temporary = TemporaryFile(real_path, old)
            stack.callback(temporary.discard)
            if old is not None:
                temporary.inherit_permissions(old)
            with open(temporary.lock.descriptor, "wb", closefd=False) as stream:
                yield stream
            disk.sync(temporary.lock.descriptor)
            if lock is None:
                _take_over(stack, path, temporary, origin)
                return
            try:
                temporary.rename(lock)
            finally:
                if disk.is_at(path, temporary.lock.status):
                    lock.move_to(temporary.lock)
    except OSError as error:
        name = error.filename
        if error.errno and (name is None or is_temporary(os.path.basename(str(name)))):
            raise OSError(error.errno, error.strerror, path) from None
        raise


def _take_over(stack: ExitStack, path: str, new: TemporaryFile, origin: Origin | None) -> None:
    """Rename the new file, at a moment when no other writer is at work on the old one."""
    real_path = os.path.realpath(path)
    shared_lock = mapping.shared_editing_lock(path)
    own_lock = None if shared_lock else _lock_if_store(stack, path)
    if origin is None or not origin.is_at(real_path):
        new.rename(own_lock)
    else:
        state = state_of(new.lock.descriptor)
        if lock := shared_lock or own_lock:
            origin.check_unchanged(lock.descriptor)
        try:
            new.rename(own_lock)
        finally:
            if state and disk.is_at(path, new.lock.status):
                origin.settle(state)
    mapping.note_saved(real_path)


def _lock_if_store(stack: ExitStack, path: str) -> WriteLock | None:
    """None if the file is none of ours, is not there, or may not be read."""
    lock = locking.replacing_lock(path)
    stack.callback(lock.close)
    with suppress(FileNotFoundError, PermissionError):
        lock.open_file()
        # An empty file may be a store that is being made.
        if container.MAGIC.startswith(disk.read_at(lock.descriptor, 0, len(container.MAGIC))):
            lock.acquire(locking.DEFAULT_TIMEOUT)
            return lock
    lock.close()
    return None
