"""How a binary format's parser asks for bytes, without knowing where they come from.

A parser is a generator over a buffer that its driver fills. It yields the length that the buffer
must reach, and so never takes a byte that lies beyond its graph. Or it yields PEEK, and is sent the
next byte without taking it, or None at the end of the input.
"""

from __future__ import annotations

from collections.abc import Generator
from typing import TypeAlias

from dgl.flat.contents import Contents

PEEK = -1
BinaryParser: TypeAlias = Generator[int, int | None, Contents]
