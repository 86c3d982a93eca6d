"""How a binary format's parser asks for bytes, without knowing where they come from.

A parser is a generator over a buffer that its driver fills. It yields how many bytes it needs in
all, and so never takes one that lies beyond its graph. Or it yields PEEK, and is sent the next byte
without taking it, or None at the end of the input. Or it yields REST, and is resumed once the
buffer has all of the input. It may delete from the buffer what it has used.
"""

from __future__ import annotations

from collections.abc import Generator
from typing import TypeAlias

from dgl.flat.contents import Contents

PEEK, REST = -1, -2
BLOCK_SIZE = 1 << 20
BinaryParser: TypeAlias = Generator[int, int | None, Contents]


class InBlocks(int):
    """A length on the way to which the parser is resumed whenever the buffer holds a block."""
