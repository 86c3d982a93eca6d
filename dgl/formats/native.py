"""Our own format, read from a stream."""

from __future__ import annotations

from dgl.flat.file import codec, container
from dgl.formats.io.parsing import Parser


def recognise(start: bytes) -> bool:
    return bool(start) and container.MAGIC.startswith(start[: len(container.MAGIC)])


def parse(buffer: bytearray, alone: bool) -> Parser:
    yield len(container.MAGIC)
    if recognise(bytes(buffer)):
        yield container.HEADER_SIZE
    yield container.head_size(buffer)
    yield container.read_head(buffer).length
    return codec.decode_checked(memoryview(buffer).toreadonly())
