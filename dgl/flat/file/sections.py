"""A file's sections as arrays of the types and lengths that are expected."""

from __future__ import annotations

import numpy as np

from dgl.errors import FormatError
from dgl.flat.file.container import REQUIRED, Directory
from dgl.flat.strings import Strings
from dgl.values import Array

_TYPES = {name.encode(): np.dtype("<" + name) for name in ("u1", "u4", "i4", "i8", "f4", "f8")}
# The item types that a section may have, by what it holds.
BYTES, WORDS, INTEGERS = (b"u1",), (b"u4",), (b"i4", b"i8")
FLOATS = (b"f4", b"f8")
NUMBERS = (*INTEGERS, *FLOATS)

OPTIONAL = 0  # the flags of a section that is not REQUIRED


class SectionReader:
    """Hands out each section once, as an array of the type and length that is expected."""

    def __init__(self, directory: Directory, data: memoryview) -> None:
        self.unread = dict(directory.sections)
        self._data = data

    def array(self, name: str, types: tuple[bytes, ...], count: int | None = None) -> Array:
        """`count` items of one of these types. Only a section of bytes may leave `count` out."""
        section = self.unread.pop(name, None)
        if section is None:
            raise FormatError(f"the section {name!r} is missing")
        if section.type not in types:
            raise FormatError(f"the section {name!r} has the wrong type")
        dtype = _TYPES[section.type]
        count = section.length if count is None else count
        if section.length != count * dtype.itemsize:
            raise FormatError(f"the length of the section {name!r} does not agree with the counts")
        return np.frombuffer(self._data, dtype, count, section.offset)

    def count(self, name: str) -> int:
        """How many words the section holds, or 0 if there is none."""
        return self.unread[name].length // 4 if name in self.unread else 0

    def optional(self, name: str, types: tuple[bytes, ...], count: int) -> Array | None:
        return self.array(name, types, count) if name in self.unread else None

    def strings(self, offsets: str, data: str, count: int, is_text: bool) -> Strings:
        return Strings(self.array(offsets, INTEGERS, count + 1), self.array(data, BYTES), is_text)

    def refuse_unknown(self) -> None:
        """Raise if a required section is still unread, since a later release must have added it."""
        for name, section in self.unread.items():
            if section.flags & REQUIRED:
                raise FormatError(
                    f"the file needs the section {name!r}, which this release does not know; "
                    "upgrade dgl-store"
                )
