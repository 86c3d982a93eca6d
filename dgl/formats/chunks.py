"""Non-blocking I/O: graphs to bytes and back, with the reading and writing left to the caller."""

from __future__ import annotations

from collections import deque
from collections.abc import Iterator
from typing import Any

from dgl.errors import EndOfStreamError, FormatError, InputError, StateError
from dgl.flat.file.container import cut_short
from dgl.flat.file.log import trailing_bytes
from dgl.flat.graph import FlatGraph
from dgl.formats import registry
from dgl.formats.io.parsing import BLOCK_SIZE, PEEK, REST, BinaryParser, InBlocks
from dgl.formats.io.source import BLOCK, NOT_PUT_BACK, Source
from dgl.graph import GraphLike
from dgl.values import is_integer, show


class Encoder:
    """A graph's bytes, a chunk at a time. Edits made after its creation do not reach them.

    Iterate over it, or for partial writes, `peek` and then `advance` by what was written.

    >>> import dgl
    >>> encoder, decoder = Encoder(dgl.FlatGraph.from_arrays([1], [2])), Decoder()
    >>> while not encoder.done:
    ...     encoder.advance(decoder.feed(encoder.peek()[:100]))
    >>> decoder.finish()
    <FlatGraph version 2, 2 nodes, 1 edges>
    """

    def __init__(
        self,
        graph: GraphLike,
        format: str | None = None,
        *,
        chunk_size: int = 1 << 16,
        **options: Any,
    ) -> None:
        if not is_integer(chunk_size) or chunk_size < 1:
            raise InputError(f"chunk_size must be a positive integer, not {show(chunk_size)}")
        chosen = registry.DGL if format is None else registry.by_name(format)
        self._buffers = deque(filter(len, registry.encode_graph(graph, chosen, options)))
        self._chunk_size = chunk_size

    @property
    def done(self) -> bool:
        return not self._buffers

    def peek(self) -> memoryview:
        """The next bytes to write, at most `chunk_size` of them; none once it is done."""
        return (
            self._buffers[0][: self._chunk_size].toreadonly() if self._buffers else memoryview(b"")
        )

    def advance(self, count: int) -> None:
        """Say how many bytes of `peek()` were written. Zero is fine."""
        if not is_integer(count) or not 0 <= count <= len(self.peek()):
            raise InputError(
                f"cannot advance by {show(count)}: the chunk has {len(self.peek())} bytes"
            )
        if count:
            rest = self._buffers.popleft()[count:]
            if len(rest):
                self._buffers.appendleft(rest)

    def __iter__(self) -> Iterator[bytes]:
        return self

    def __next__(self) -> bytes:
        if self.done:
            raise StopIteration
        chunk = bytes(self.peek())
        self.advance(len(chunk))
        return chunk


class Decoder:
    """Builds one graph, in our format or DGLib's, from bytes that are split anywhere.

    Memory grows with the bytes that have come, never with what a header claims. A store that has
    a log runs to the end of the input, so it is not `done` before `finish`.
    """

    def __init__(self, format: str | None = None, **options: Any) -> None:
        self._single_graph = False  # whether the input is known to end with this graph
        self._buffer = bytearray()
        self._received = 0  # bytes, of which the parser may have deleted some from the buffer
        self._graph: FlatGraph | None = None
        self._error: BaseException | None = None
        chosen = None if format is None else registry.by_name(format)
        if chosen is not None and chosen.parse is None:
            raise InputError(f"{chosen.name} is a text format, or one that only dgl.load reads")
        self._parser = self._parse(chosen, options)
        self._needed_length = next(self._parser)  # or PEEK, or REST

    @property
    def done(self) -> bool:
        return self._graph is not None

    @property
    def wanted(self) -> int:
        """How many bytes to read next, at most, so as not to pass the graph's end."""
        if self.done:
            return 0
        if self._needed_length == REST:
            return BLOCK_SIZE
        return 1 if self._needed_length == PEEK else self._needed_length - self._received

    def feed(self, data: bytes | bytearray | memoryview) -> int:
        """Take bytes, and return how many were used. The rest lie beyond the graph's end."""
        self._raise_earlier_error()
        try:
            view = memoryview(data).cast("B")
        except TypeError:
            raise InputError(f"a decoder is fed bytes, not {show(data)}") from None
        used = 0
        with view:
            while not self.done and used < len(view):
                if self._needed_length == PEEK:
                    self._resume(view[used])
                    continue
                count = min(self.wanted, len(view) - used, BLOCK_SIZE)
                self._buffer += view[used : used + count]
                self._received += count
                used += count
                takes_blocks = isinstance(self._needed_length, InBlocks)
                if not self.wanted or (takes_blocks and len(self._buffer) >= BLOCK_SIZE):
                    self._resume(None)
        return used

    def finish(self) -> FlatGraph:
        """Return the graph. Call it once `done`, or when the input has ended."""
        self._raise_earlier_error()
        if self._graph is None and self._needed_length in (PEEK, REST):
            self._resume(None)
        if self._graph is not None:
            return self._graph
        if not self._received:
            raise EndOfStreamError("there is no graph to read: the input is empty or at its end")
        raise cut_short(self._received, self._needed_length)

    def _parse(self, format: registry.Format | None, options: dict[str, Any]) -> BinaryParser:
        """Tell the format from two bytes, unless it is named, and hand over to its parser."""
        yield 2
        format = format or registry.by_start(bytes(self._buffer))
        if format is None or format.parse is None:
            raise FormatError("the bytes begin neither a dgl file nor a DGLib file")
        registry.check_options(format, format.parse, options)
        return (yield from format.parse(self._buffer, self._single_graph, **options))

    def _resume(self, peeked: int | None) -> None:
        """Run the parser until it needs more bytes than have come, or returns the graph."""
        try:
            self._needed_length = self._parser.send(peeked)
            while 0 <= self._needed_length <= self._received:
                self._needed_length = next(self._parser)
        except StopIteration as stop:
            self._graph, self._buffer = FlatGraph(stop.value), bytearray()
        except BaseException as error:
            self._error = error
            raise

    def _raise_earlier_error(self) -> None:
        """A parser that has raised cannot go on, so every later call fails too."""
        if isinstance(self._error, Exception):
            raise self._error
        if self._error is not None:
            raise StateError("the decoder was interrupted; start again with a new one")


def decode_source(source: Source, decoder: Decoder) -> FlatGraph:
    """Feed a new decoder from a blocking stream, exactly to the graph's end."""
    decoder._single_graph = source.single_graph
    has_ended = False
    while not decoder.done and not has_ended:
        if decoder.wanted == 1:  # the parser may only want to peek at this byte
            used = source.offer_byte(decoder.feed)
        else:
            data = source.take(min(decoder.wanted, BLOCK))
            used = decoder.feed(data) if data else None
        has_ended = used is None
        if used == NOT_PUT_BACK:
            raise lost_byte_error()
    graph = decoder.finish()
    # Once the input has ended, anything more is a commit that came since.
    if source.single_graph and not has_ended and source.look_ahead(1):
        raise trailing_bytes()
    return graph


def lost_byte_error() -> FormatError:
    """For a stream that cannot put back the one byte that was read past an empty DGLib graph."""
    return FormatError(
        "finding the end of an empty DGLib graph took a byte of what follows it; "
        "name the layout with word_size= and chunked="
    )
