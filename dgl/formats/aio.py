"""The encoder and the decoder over asyncio's streams."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from dgl.flat.graph import FlatGraph
from dgl.formats.chunks import Decoder, Encoder, lost_byte_error
from dgl.formats.io.source import BLOCK
from dgl.graph import GraphLike
from dgl.objects.copying import contents_of

if TYPE_CHECKING:
    from asyncio import StreamReader, StreamWriter


async def save_async(
    graph: GraphLike, writer: StreamWriter, format: str | None = None, **options: Any
) -> None:
    """Write a graph to a stream, and leave the stream open. Checksums are made in a thread."""
    from asyncio import to_thread

    snapshot = FlatGraph(contents_of(graph))  # other tasks may go on editing the graph
    for chunk in await to_thread(Encoder, snapshot, format, **options):
        writer.write(chunk)
        await writer.drain()


async def load_async(reader: StreamReader, format: str | None = None, **options: Any) -> FlatGraph:
    """Read one graph from a stream, exactly to its end. It is verified in a thread."""
    from asyncio import to_thread

    decoder = Decoder(format, **options)
    while not decoder.done and (data := await reader.read(min(decoder.wanted, BLOCK))):
        # Feeding the last bytes verifies the graph, which is too slow for the event loop.
        may_be_last = len(data) == decoder.wanted
        used = await to_thread(decoder.feed, data) if may_be_last else decoder.feed(data)
        if used < len(data):
            raise lost_byte_error()
    return decoder.finish() if decoder.done else await to_thread(decoder.finish)
