"""Paths and streams as bytes: opening them, compression, and replacing a file safely."""

from __future__ import annotations

import io
import os
import re
import stat
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import partial
from typing import IO, Any, TypeAlias

from dgl.errors import FormatError, InputError
from dgl.formats.io.source import BLOCK, Source, non_blocking_error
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
    return os.path.splitext(stem)[1] if suffix in (".gz", ".xz", ".bz2") else suffix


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
def writing(file: File) -> Iterator[Any]:
    """The stream, or one that replaces the file at a path, compressed if its suffix says so."""
    path = as_path(file)
    with ExitStack() as stack:
        if path is not None:
            yield _compressed(stack, path, stack.enter_context(_replacing(path)))
            return
        stream = _binary_stream(stack, file, "wb")
        yield stream
        if hasattr(stream, "flush"):
            stream.flush()


def write(file: File, buffers: Iterable[memoryview]) -> None:
    """Write all the buffers to a path or a stream, however few bytes it takes at a time."""
    with writing(file) as stream:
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


def is_temporary(name: str) -> bool:
    """Whether a file of this name is one that a save has not finished."""
    return name.startswith(".dgl-") and name.endswith(".tmp")


def _inherit_permissions(path: str, old: os.stat_result) -> None:
    """Give the file the old file's mode, and its group and owner as far as we are allowed to."""
    if hasattr(os, "chown"):
        with suppress(OSError):
            os.chown(path, -1, old.st_gid)
        with suppress(OSError):
            os.chown(path, old.st_uid, -1)
    os.chmod(path, stat.S_IMODE(old.st_mode))


@contextmanager
def _replacing(path: str) -> Iterator[IO[bytes]]:
    """Write a temporary file beside the path, and rename it once it is complete and on disk.

    Writing into the path itself would crash any process that has the old file mapped.
    """
    if (descriptor := own_descriptor(path)) is not None:
        # Opening it afresh would cut a file that the shell has opened for appending.
        with open(descriptor, "wb", closefd=False) as stream:
            yield stream
        return
    old = os.stat(path) if os.path.exists(path) else None
    if old is not None and not stat.S_ISREG(old.st_mode):  # a pipe or a device
        with open(path, "wb") as stream:
            yield stream
        return
    target = os.path.realpath(path)
    folder = os.path.dirname(target)
    temporary = os.path.join(folder, f".dgl-{os.urandom(8).hex()}.tmp")
    try:
        # Where it replaces a file, no one else may open it before it has that file's permissions.
        private = partial(os.open, mode=0o666 if old is None else 0o600)
        with open(temporary, "xb", opener=private) as stream:
            if old is not None:
                _inherit_permissions(temporary, old)
            yield stream
            stream.flush()
            os.fsync(stream.fileno())
        os.replace(temporary, target)
    except BaseException as error:
        with suppress(OSError):
            os.unlink(temporary)
        if isinstance(error, OSError) and error.errno and error.filename in (temporary, None):
            raise OSError(error.errno, error.strerror, path) from None
        raise
    if os.name == "posix":  # the rename is durable only once the folder is synced
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)
