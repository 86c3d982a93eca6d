"""Paths and streams as bytes: opening them, compression, and replacing a file safely."""

from __future__ import annotations

import io
import os
import stat
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import partial
from typing import IO, Any, TypeAlias

from dgl import progress
from dgl.errors import FormatError, InputError
from dgl.values import show

PathLike: TypeAlias = str | bytes | os.PathLike[str] | os.PathLike[bytes]
File: TypeAlias = PathLike | IO[bytes] | io.IOBase

BLOCK = 1 << 20
_LIBRARIES = {
    "__arrow_c_stream__": "from_table",
    "is_multigraph": "from_networkx",
    "tocoo": "from_scipy",
}
_GZIP, _XZ = b"\x1f\x8b", b"\xfd7"
_BZIP2 = (b"1AY&SY", b"\x17rE8P\x90")  # what follows its four first bytes


def as_path(file: object) -> str | None:
    if not isinstance(file, str | bytes | os.PathLike):
        return None
    path = os.fsdecode(file)
    if "\0" in path:
        raise InputError(f"{show(file)} is not a path; wrap a file's bytes in io.BytesIO")
    return path


def name_of(file: object) -> str | None:
    """The path, or the name of an open file."""
    return as_path(file) or as_path(getattr(file, "name", None)) or None


def suffix_of(file: object) -> str:
    """The suffix that tells the format: that of `roads.GR.gz` is `.gr`."""
    stem, suffix = os.path.splitext((name_of(file) or "").lower())
    return os.path.splitext(stem)[1] if suffix in (".gz", ".xz", ".bz2") else suffix


def first_bytes(path: str) -> bytes:
    """The two bytes that tell a binary format. A pipe gives none, so that none are lost."""
    if not os.path.isfile(path):
        return b""
    with open(path, "rb") as stream:
        return stream.read(2)


@contextmanager
def naming(file: object) -> Iterator[None]:
    """Put the file's name in front of a complaint about its contents."""
    try:
        yield
    except FormatError as error:
        if name_of(file) and not hasattr(error, "filename"):
            error.args = (f"{name_of(file)}: {error}",)
            vars(error)["filename"] = name_of(file)
        raise


def _binary(stack: ExitStack, stream: Any, mode: str) -> Any:
    for trait, call in _LIBRARIES.items():
        if hasattr(type(stream), trait):
            raise InputError(f"a {type(stream).__name__} is no file; dgl.{call} takes one")
    if hasattr(stream, "makefile"):  # a socket
        return stack.enter_context(stream.makefile(mode, buffering=0))
    if isinstance(stream, io.TextIOBase):
        raise InputError(f'the stream is in text mode; open it with mode "{mode}"')
    if not hasattr(stream, "read" if mode == "rb" else "write"):
        raise InputError(f"{show(stream)} is neither a path nor a binary stream")
    return stream


def _would_block() -> InputError:
    return InputError("the stream is non-blocking; use dgl.Encoder or dgl.Decoder with it")


class Source(io.RawIOBase):
    """A stream that can look ahead, yet takes no byte from beneath it before it is asked for."""

    def __init__(self, stream: Any, alone: bool, path: str | None = None) -> None:
        self.path = path  # of a regular file that holds just these bytes
        self.alone = alone  # it must hold one graph and nothing more
        self.size = os.path.getsize(path) if path else 0
        self._stream = stream
        self._ahead = b""

    def readable(self) -> bool:
        return True

    def look(self, count: int) -> bytes:
        """The next `count` bytes, or all that are left. They will be read again."""
        while len(self._ahead) < count and (more := self._fetch(count - len(self._ahead))):
            self._ahead += more
        return self._ahead[:count]

    def take(self, most: int) -> bytes:
        if not self._ahead:
            return self._fetch(most)
        data, self._ahead = self._ahead[:most], self._ahead[most:]
        return data

    def readinto(self, buffer: Any) -> int:
        data = self.take(len(buffer))
        buffer[: len(data)] = data
        return len(data)

    @contextmanager
    def as_file(self, suffix: str = "") -> Iterator[str]:
        """A path to all the bytes, for a library that wants one: the file itself, or a copy."""
        # GDAL gives a meaning to these characters, and to a suffix other than its own.
        if self.path and self.path.lower().endswith(suffix) and not set("!?#") & set(self.path):
            yield os.path.abspath(self.path)
            return
        import shutil
        import tempfile

        with tempfile.TemporaryDirectory() as folder:
            with open(os.path.join(folder, "input" + suffix), "wb") as copy:
                shutil.copyfileobj(self, copy, BLOCK)
            yield copy.name

    def offer_byte(self, feed: Callable[[bytes], int]) -> int | None:
        """Show the next byte to `feed`, and leave it in the stream if that does not use it.

        Return None at the end of the input, and -1 if the byte could not be put back.
        """
        peeks = not self._ahead and not self.alone and hasattr(self._stream, "peek")
        byte = self._fetch(1, "peek")[:1] if peeks else self.take(1)
        if not byte:
            return None
        used = feed(byte)
        if peeks:
            self.take(used)
        elif not used:
            if not getattr(self._stream, "seekable", bool)():
                return -1
            self._stream.seek(-1, os.SEEK_CUR)
        return used

    def _fetch(self, most: int, method: str = "read") -> bytes:
        try:
            data: bytes | None = getattr(self._stream, method)(most)
        except Exception as error:
            origin = type(error).__module__
            is_bzip2 = type(self._stream).__module__ == "bz2" and not getattr(error, "errno", 1)
            if isinstance(error, EOFError) or origin in ("gzip", "zlib", "_lzma") or is_bzip2:
                if isinstance(error, FormatError):
                    raise
                raise FormatError(f"the compressed data is damaged or cut short: {error}") from None
            raise
        if self.size and data:
            progress.advance(self._stream.tell(), self.size)
        if data is None:
            raise _would_block()
        if isinstance(data, str):
            raise InputError('the stream is in text mode; open it with mode "rb"')
        return data


@contextmanager
def reading(file: File) -> Iterator[Source]:
    """The file's bytes, decompressed if they begin as gzip, xz or bzip2 do."""
    with ExitStack() as stack, naming(file):
        path = as_path(file)
        stream = (
            _binary(stack, file, "rb") if path is None else stack.enter_context(open(path, "rb"))
        )
        source = Source(stream, path is not None, path if path and os.path.isfile(path) else None)
        if source.look(2) == _GZIP:
            import gzip

            source = Source(stack.enter_context(gzip.GzipFile(fileobj=source, mode="rb")), True)
        elif source.look(2) == _XZ:
            import lzma

            source = Source(stack.enter_context(lzma.LZMAFile(io.BufferedReader(source))), True)
        elif source.look(2) == b"BZ" and source.look(10)[4:] in _BZIP2:
            import bz2

            source = Source(stack.enter_context(bz2.BZ2File(io.BufferedReader(source))), True)
        yield source


@contextmanager
def writing(file: File) -> Iterator[Any]:
    """The stream, or one that replaces the file at a path, compressed if its suffix says so."""
    path = as_path(file)
    with ExitStack() as stack:
        if path is not None:
            yield _compressed(stack, path, stack.enter_context(_replacing(path)))
            return
        stream = _binary(stack, file, "wb")
        yield stream
        if hasattr(stream, "flush"):
            stream.flush()


def write(file: File, buffers: Iterable[memoryview]) -> None:
    with writing(file) as stream:
        for buffer in buffers:
            while len(buffer):
                written = stream.write(buffer[:BLOCK])
                if not written and isinstance(stream, io.RawIOBase):
                    raise _would_block()
                buffer = buffer[written or BLOCK :]  # a plain object's write may return nothing


def _compressed(stack: ExitStack, path: str, stream: Any) -> Any:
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


def is_temporary(name: str) -> bool:
    """Whether a file of this name is one that a save has not finished."""
    return name.startswith(".dgl-") and name.endswith(".tmp")


def _inherit(path: str, old: os.stat_result) -> None:
    """The old file's group and owner, as far as we may give them, and its mode."""
    for owner, group in ((-1, old.st_gid), (old.st_uid, -1)) if hasattr(os, "chown") else ():
        with suppress(OSError):
            os.chown(path, owner, group)
    os.chmod(path, stat.S_IMODE(old.st_mode))


@contextmanager
def _replacing(path: str) -> Iterator[IO[bytes]]:
    """A sibling file that takes the path's place once it is whole and on disk.

    Writing into the path itself would kill whoever has the old file mapped.
    """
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
                _inherit(temporary, old)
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
    if os.name == "posix":
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)
