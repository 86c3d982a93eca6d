"""The encoder, the decoder, and their use on real non-blocking sockets."""

import asyncio
import io
import selectors
import socket
import tracemalloc

import pytest
from hypothesis import given
from hypothesis import strategies as st

import dgl
from dgl.flat.file import container

from support import FILES, dump, helsinki, to_bytes, tree_of, trees


@given(trees(), st.lists(st.integers(0, 300), min_size=1).filter(any), st.integers(1, 500))
def test_partial_writes_and_splits_anywhere(tree, sizes, chunk_size):
    encoder, sent = dgl.Encoder(tree, chunk_size=chunk_size), bytearray()
    expected, turn = to_bytes(tree), 0
    tree.add_edge(*tree.node_ids[[0, 0]])  # too late to be sent
    decoder = dgl.Decoder()
    while not encoder.done:
        assert 0 < len(encoder.peek()) <= chunk_size
        part = encoder.peek()[: sizes[turn % len(sizes)]]
        assert not decoder.done
        assert decoder.feed(part) == len(part)
        sent += part
        encoder.advance(len(part))
        turn += 1
    assert sent == to_bytes(decoder.finish()) == expected
    assert (decoder.done, decoder.wanted, decoder.feed(b"more")) == (True, 0, 0)


WITHOUT_LOG = sorted({*FILES.rglob("*.dgl*")} - {*FILES.glob("format2-*")})  # a log has no end mark


@pytest.mark.parametrize("path", WITHOUT_LOG, ids=lambda path: path.name)
def test_a_decoder_uses_exactly_one_graph_at_every_split(path):
    data, expected = path.read_bytes(), to_bytes(dgl.load(path))
    both = data + data
    for split in range(0, len(data) + 2, 1 if len(data) < 1000 else 13):
        decoder = dgl.Decoder()
        assert decoder.feed(both[:split]) + decoder.feed(both[split:]) == len(data)
        assert to_bytes(decoder.finish()) == expected


def test_an_encoder_is_an_iterator_of_chunks():
    tree = tree_of("1>2:3")
    encoder = dgl.Encoder(tree, "dglib", word_size=4, chunk_size=16)
    with pytest.raises(dgl.InputError, match="cannot advance by 17"):
        encoder.advance(17)
    assert b"".join(encoder) == to_bytes(tree, "dglib", word_size=4)


def test_a_decoder_reports_an_early_end_and_stays_failed():
    decoder = dgl.Decoder()
    decoder.feed(to_bytes(tree_of("1"))[:300])
    with pytest.raises(dgl.FormatError, match="cut short"):
        decoder.finish()
    decoder = dgl.Decoder()
    for data in (b"GET / HTTP/1.1", b"\x89DGL"):
        with pytest.raises(dgl.FormatError, match="neither"):
            decoder.feed(data)


def test_a_claimed_size_takes_no_memory():
    directory = container.read_directory(to_bytes(tree_of("1")))
    huge = {"huge": container.Section(b"u1", 0, 320, 2**60, 0)}
    decoder = dgl.Decoder()
    tracemalloc.start()
    decoder.feed(
        container.pack_directory(directory._replace(sections=huge, length=2**60 + 320)) + bytes(99)
    )
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert (decoder.wanted, peak < 100_000) == (2**60 - 99, True)


def connected(server):
    client = socket.create_connection(server.getsockname())
    accepted, _ = server.accept()
    client.setsockopt(socket.SOL_SOCKET, socket.SO_SNDBUF, 4096)
    client.setblocking(False)
    accepted.setblocking(False)
    return client, accepted


def test_several_graphs_multiplexed_over_non_blocking_sockets():
    city = helsinki()
    bare = dgl.FlatGraph.from_arrays(*city.to_arrays()[:2])
    lanes = [[(city, "dgl"), (bare, "dglib")], [(tree_of("a-b:1", 3), "dgl"), (city, "dgl")]] * 2
    received, partial_writes = [[] for _ in lanes], 0
    with socket.create_server(("127.0.0.1", 0)) as server, selectors.DefaultSelector() as selector:
        for lane, graphs in zip(lanes, received, strict=True):
            sender, receiver = connected(server)
            selector.register(sender, selectors.EVENT_WRITE, [dgl.Encoder(*each) for each in lane])
            selector.register(receiver, selectors.EVENT_READ, ([dgl.Decoder()], graphs))
        while selector.get_map():
            events = selector.select(10)
            assert events
            for key, event in events:
                if event == selectors.EVENT_WRITE:
                    chunk = key.data[0].peek()
                    sent = key.fileobj.send(chunk)
                    partial_writes += sent < len(chunk)
                    key.data[0].advance(sent)
                    key.data[:] = [encoder for encoder in key.data if not encoder.done]
                    over = not key.data
                else:
                    (decoders, graphs), data = key.data, key.fileobj.recv(7001)
                    over = not data
                    while data:
                        data = data[decoders[-1].feed(data) :]
                        if decoders[-1].done:
                            graphs.append(to_bytes(decoders[-1].finish()))
                            decoders.append(dgl.Decoder())
                if over:
                    selector.unregister(key.fileobj)
                    key.fileobj.close()
    assert received == [[to_bytes(graph) for graph, _ in lane] for lane in lanes]
    assert partial_writes


def test_load_and_save_point_a_non_blocking_stream_to_the_decoder():
    with socket.create_server(("127.0.0.1", 0)) as server:
        sender, receiver = connected(server)
        with sender, receiver:
            with pytest.raises(dgl.InputError, match="Decoder"):
                dgl.load(receiver)
            with pytest.raises(dgl.InputError, match="Encoder"):
                dgl.save(dgl.FlatGraph.from_arrays(range(10**6), range(10**6)), sender)


def test_asyncio_helpers():
    graphs = [(helsinki(), "dgl"), (tree_of("1>2:3"), "dglib"), (tree_of(""), "dglib")]

    async def serve(reader, writer):
        for graph, format in graphs:
            await dgl.save_async(graph, writer, format)
        writer.close()
        await writer.wait_closed()

    async def fetch(address):
        reader, writer = await asyncio.open_connection(*address)
        found = [dump(await dgl.load_async(reader)) for _ in graphs]
        with pytest.raises(EOFError):
            await dgl.load_async(reader)
        writer.close()
        await writer.wait_closed()
        return found

    async def run():
        async with await asyncio.start_server(serve, "127.0.0.1", 0) as server:
            return await asyncio.gather(*(fetch(server.sockets[0].getsockname()) for _ in range(3)))

    assert asyncio.run(run()) == [[dump(graph) for graph, _ in graphs]] * 3


def test_save_async_keeps_an_object_graphs_data():
    class Writer(io.BytesIO):
        async def drain(self):
            pass

    graph, writer = dgl.objects.ListGraph([dgl.objects.Node("a", 5)]), Writer()
    asyncio.run(dgl.save_async(graph, writer))
    assert dgl.load(io.BytesIO(writer.getvalue())).node("a").attrs == {"data": 5}
