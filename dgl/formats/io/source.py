"""The input of every reader: a binary stream with look-ahead."""

from __future__ import annotations

import io
import os
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any

from dgl import progress
from dgl.errors import FormatError, InputError

BLOCK = 1 << 20  # the most bytes that are read or written in one call
NOT_PUT_BACK = -1  # from `Source.offer_byte`


def non_blocking_error() -> InputError:
    return InputError("the stream is non-blocking; use dgl.Encoder or dgl.Decoder with it")


class Source(io.RawIOBase):
    """A stream that can look ahead, yet reads no byte from the underlying one until asked.

    So several graphs can be read from one pipe or socket, one after the other.
    """

    def __init__(self, stream: Any, single_graph: bool, path: str | None = None) -> None:
        self.path = path  # of a regular file that holds just these bytes
        self.folder: str | None = None  # in place of a file, which then has no bytes
        self.single_graph = single_graph  # the input must hold one graph and nothing more
        self.size = os.path.getsize(path) if path else 0
        self._stream = stream
        self._ahead = b""

    def readable(self) -> bool:
        return True

    def look_ahead(self, count: int) -> bytes:
        """The next `count` bytes, or all that are left. They will be read again."""
        while len(self._ahead) < count and (more := self._fetch(count - len(self._ahead))):
            self._ahead += more
        return self._ahead[:count]

    def take(self, limit: int) -> bytes:
        """Read and consume up to `limit` bytes. None are returned only at the end of the input."""
        if not self._ahead:
            return self._fetch(limit)
        data, self._ahead = self._ahead[:limit], self._ahead[limit:]
        return data

    def readinto(self, buffer: Any) -> int:
        data = self.take(len(buffer))
        buffer[: len(data)] = data
        return len(data)

    @contextmanager
    def as_file(self, suffix: str = "", sidecars: Mapping[str, str] | None = None) -> Iterator[str]:
        """A path to all the bytes, for a library that wants one: the file itself, or a copy.

        `sidecars` has the files that must be copied with it, by the suffix that each is to have.
        """
        path = self.path and os.path.abspath(self.path)
        # pyogrio gives a meaning to these characters, and GDAL to a suffix other than its own.
        if path and path.lower().endswith(suffix) and not (suffix and set("!?#;") & set(path)):
            yield path
            return
        import shutil
        import tempfile

        with tempfile.TemporaryDirectory() as folder:
            with open(os.path.join(folder, "input" + suffix), "wb") as copy:
                shutil.copyfileobj(self, copy, BLOCK)
            for sidecar_suffix, sidecar in (sidecars or {}).items():
                shutil.copyfile(sidecar, os.path.join(folder, "input" + sidecar_suffix))
            yield copy.name

    def offer_byte(self, feed: Callable[[bytes], int]) -> int | None:
        """Show the next byte to `feed`, and leave it in the stream if `feed` does not use it.

        Return the number of bytes used, None at the end of the input, or NOT_PUT_BACK if the byte
        was not used and the stream can neither peek nor seek.
        """
        can_peek = not self._ahead and not self.single_graph and hasattr(self._stream, "peek")
        byte = self._fetch(1, "peek")[:1] if can_peek else self.take(1)
        if not byte:
            return None
        used = feed(byte)
        if can_peek:
            self.take(used)
        elif not used:
            if not getattr(self._stream, "seekable", bool)():
                return NOT_PUT_BACK
            self._stream.seek(-1, os.SEEK_CUR)
        return used

    def _fetch(self, limit: int, method: str = "read") -> bytes:
        """Call the underlying stream. A decompressor's errors become a `FormatError`."""
        try:
            data: bytes | None = getattr(self._stream, method)(limit)
        except Exception as error:
            origin = type(error).__module__
            # bz2 has no exception class of its own: it raises an OSError without an errno.
            is_bzip2 = type(self._stream).__module__ == "bz2" and not getattr(error, "errno", 1)
            if isinstance(error, EOFError) or origin in ("gzip", "zlib", "_lzma") or is_bzip2:
                if isinstance(error, FormatError):
                    raise
                raise FormatError(f"the compressed data is damaged or cut short: {error}") from None
            raise
        if self.size and data:
            progress.advance(self._stream.tell(), self.size)
        if data is None:
            raise non_blocking_error()
        if isinstance(data, str):
            raise InputError('the stream is in text mode; open it with mode "rb"')
        return data
