"""Our own format, read from a stream."""

from __future__ import annotations

from dgl.flat.file import codec, container
from dgl.formats.io.parsing import BinaryParser


def recognise(start: bytes) -> bool:
    """Whether these first bytes, however few, agree with our magic number."""
    return bool(start) and container.MAGIC.startswith(start[: len(container.MAGIC)])


def parse(buffer: bytearray, single_graph: bool) -> BinaryParser:
    """Ask in turn for the magic number, the header, the whole directory, and the whole file."""
    yield len(container.MAGIC)
    if recognise(bytes(buffer)):
        yield container.HEADER_SIZE
    yield container.directory_size(buffer)
    yield container.read_directory(buffer).length
    return codec.decode_checked(memoryview(buffer).toreadonly())
