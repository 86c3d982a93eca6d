"""Our own format, read from a stream."""

from __future__ import annotations

from dgl.flat.file import codec, container
from dgl.flat.file.log import Log
from dgl.flat.file.origin import Origin, with_origin
from dgl.formats.io.parsing import PEEK, REST, BinaryParser
from dgl.tree.replay import replayed


def recognise(start: bytes) -> bool:
    """Whether these first bytes, however few, agree with our magic number."""
    return bool(start) and container.MAGIC.startswith(start[: len(container.MAGIC)])


def parse(buffer: bytearray, single_graph: bool) -> BinaryParser:
    """Ask in turn for the magic number, the header, the directory, the sections and any log."""
    yield len(container.MAGIC)
    if recognise(bytes(buffer)):
        yield container.HEADER_SIZE
    yield container.directory_size(buffer)
    directory = container.read_directory(buffer)
    yield directory.length
    log = Log(directory, buffer)
    # A file's first commit may have come after its header was read.
    following = (yield PEEK) if single_graph and not log.is_announced else None
    if following is not None:
        log.check_start(bytes([following]))
    if log.is_announced or following is not None:
        yield REST
        records = bytes(buffer[log.start :])
        del buffer[log.start :]
        log.check_start(records)
        log.take(records)
    contents = codec.decode_checked(memoryview(buffer).toreadonly())
    if log.bodies:
        contents = replayed(contents, log.bodies).contents()
    return with_origin(contents, Origin(None, log.state))
