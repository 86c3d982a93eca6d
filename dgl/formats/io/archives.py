"""Zip files, which may expand only so far."""

from __future__ import annotations

import errno
import os
import posixpath
from collections.abc import Iterator
from contextlib import contextmanager
from typing import IO, TYPE_CHECKING

from dgl.errors import FormatError
from dgl.formats.io.source import BLOCK, Source
from dgl.values import show

if TYPE_CHECKING:
    import zipfile

# What is unpacked may be this many bytes, and this many more for each byte of the zip file. The
# padded records of a Shapefile's table shrink a hundredfold.
FREE_BYTES = 1 << 26
MAX_EXPANSION = 200
_ENCRYPTED = 1  # a bit of a member's flags


def is_zip(start: bytes) -> bool:
    return start.startswith((b"PK\3\4", b"PK\5\6"))


class Archive:
    """An open zip file. No member's name is ever used as a path."""

    def __init__(self, opened: zipfile.ZipFile, size: int) -> None:
        self._zip, self._allowed_bytes = opened, FREE_BYTES + MAX_EXPANSION * size
        # Folders are left out, and so are the hidden files that macOS adds.
        self.names = [
            name
            for name in dict.fromkeys(opened.namelist())
            if not name.endswith("/") and not posixpath.basename(name).startswith("._")
        ]

    def copy(self, name: str, destination: IO[bytes]) -> None:
        """Unpack one member. Python reads no more of it than the size that it declares."""
        import zipfile
        import zlib

        member = self._zip.getinfo(name)
        self._allowed_bytes -= member.file_size
        if self._allowed_bytes < 0:
            raise FormatError(
                f"the zip file would expand to more than {MAX_EXPANSION} times its size, at "
                f"{show(name)}; if you trust it, unpack it yourself"
            )
        if member.flag_bits & _ENCRYPTED:
            raise FormatError(f"{show(name)} in the zip file has a password; unpack it first")
        # Python unpacks the other methods without a bound.
        if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
            raise FormatError(f"{show(name)} in the zip file is not deflated; unpack it first")
        errors = zipfile.BadZipFile, zlib.error, EOFError, NotImplementedError
        try:
            with self._zip.open(member) as stream:
                while data := stream.read(BLOCK):
                    destination.write(data)
        except (*errors, ValueError) as error:
            raise FormatError(f"the zip file is damaged: {error}") from None
        except OSError as error:
            if error.errno != errno.EINVAL:  # which is a seek to before the file's start
                raise
            raise FormatError("the zip file is damaged: a member lies outside it") from None


@contextmanager
def opened(source: Source) -> Iterator[Archive]:
    import zipfile

    with source.as_file() as path:
        try:
            archive = zipfile.ZipFile(path)
        except (zipfile.BadZipFile, ValueError, NotImplementedError) as error:
            raise FormatError(f"the zip file is damaged or cut short: {error}") from None
        with archive:
            yield Archive(archive, os.path.getsize(path))
