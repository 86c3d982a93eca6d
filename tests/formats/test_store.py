"""Saving and loading: paths, streams and compression."""

import gzip
import io
import os
import socket
import stat
import threading

import pytest

import dgl

from support import FILES, dump, from_bytes, helsinki, to_bytes, tree_of

GRAPHS = [tree_of("1>2:3"), tree_of("", 1), tree_of("1-2:3 9", 3)]


@pytest.mark.parametrize("name", ["g.dgl", "g", "g.bin", "g.dgl.gz", "g.DGL.XZ", "g.dglib.gz"])
def test_the_format_is_told_by_content_and_the_bytes_repeat(tmp_path, name):
    dgl.save(GRAPHS[0], tmp_path / name)
    data = (tmp_path / name).read_bytes()
    (tmp_path / "misnamed.csv").write_bytes(data)
    assert dump(dgl.load(tmp_path / "misnamed.csv")) == dump(from_bytes(data)) == dump(GRAPHS[0])
    dgl.save(GRAPHS[0], os.fsencode(tmp_path / name))
    assert (tmp_path / name).read_bytes() == data
    assert data.startswith({".gz": b"\x1f\x8b", ".XZ": b"\xfd7z"}.get(name[-3:], b"\x89DGL"))


@pytest.mark.parametrize("suffix", ["gz", "xz"])
def test_damaged_compression_is_our_error(tmp_path, suffix):
    path = tmp_path / f"g.dgl.{suffix}"
    dgl.save(GRAPHS[0], path)
    data = path.read_bytes()
    for broken in (*(data[:n] for n in range(len(data))), data[:40] + b"\xff" * 9 + data[49:]):
        with pytest.raises(dgl.FormatError):
            from_bytes(broken)


class Dribble(io.RawIOBase):
    """Takes and gives a few bytes at a time, and cannot seek or peek."""

    def __init__(self):
        self.data = bytearray()

    def write(self, data):
        self.data += data[:7]
        return len(data[:7])

    def readinto(self, buffer):
        count = min(len(buffer), len(self.data), 5)
        buffer[:count] = self.data[:count]
        del self.data[:count]
        return count


def test_several_graphs_in_one_stream_read_exactly_to_each_end():
    stream = Dribble()
    for graph in GRAPHS:
        dgl.save(graph, stream)
    dgl.save(GRAPHS[0], stream, "dglib")
    stream.write(b"rest")
    assert [dump(dgl.load(stream)) for _ in range(4)] == list(map(dump, GRAPHS + GRAPHS[:1]))
    assert stream.read() == b"rest"
    with pytest.raises(EOFError):
        dgl.load(stream)


def test_several_graphs_in_one_gzip_stream(tmp_path):
    with gzip.open(tmp_path / "many.gz", "wb") as stream:
        for graph in GRAPHS:
            dgl.save(graph, stream)
    with gzip.open(tmp_path / "many.gz") as stream:
        assert [dump(dgl.load(stream)) for _ in GRAPHS] == list(map(dump, GRAPHS))


def test_a_gzip_stream_that_is_cut_short_is_our_error():
    packed = gzip.compress(to_bytes(GRAPHS[0]))
    with pytest.raises(dgl.FormatError, match="cut short"):
        dgl.load(gzip.GzipFile(fileobj=io.BytesIO(packed[:-30])))


def test_a_path_must_hold_one_graph(tmp_path):
    (tmp_path / "two.dgl").write_bytes(to_bytes(GRAPHS[0]) * 2)
    for read in (dgl.load, dgl.open):
        with pytest.raises(dgl.FormatError, match="several graphs"):
            read(tmp_path / "two.dgl")


@pytest.mark.parametrize("kind", ["pipe", "socket", "socket file"])
def test_pipes_and_sockets_that_stay_open(kind):
    graph = helsinki()
    if kind == "pipe":
        reader, writer = (open(fd, mode) for fd, mode in zip(os.pipe(), ("rb", "wb"), strict=True))  # noqa: SIM115
    else:
        reader, writer = socket.socketpair()
    if kind == "socket file":
        with reader, writer:
            reader, writer = reader.makefile("rb"), writer.makefile("wb")
    with reader, writer:
        sender = threading.Thread(target=lambda: [dgl.save(g, writer) for g in (graph, GRAPHS[1])])
        sender.start()
        assert [to_bytes(dgl.load(reader)) for _ in range(2)] == [
            to_bytes(graph),
            to_bytes(GRAPHS[1]),
        ]
        sender.join()


def test_a_named_pipe_is_written_not_replaced(tmp_path):
    os.mkfifo(tmp_path / "pipe")
    sender = threading.Thread(target=dgl.save, args=(GRAPHS[0], tmp_path / "pipe"))
    sender.start()
    assert dump(dgl.load(tmp_path / "pipe")) == dump(GRAPHS[0])
    sender.join()


def test_a_save_keeps_permissions_and_links(tmp_path):
    path, link = tmp_path / "g.dgl", tmp_path / "link.dgl"
    (tmp_path / "ordinary").touch()
    dgl.save(GRAPHS[0], path)
    assert path.stat().st_mode == (tmp_path / "ordinary").stat().st_mode
    path.chmod(0o640)
    link.symlink_to(path)
    dgl.save(GRAPHS[2], link)
    assert (link.is_symlink(), stat.S_IMODE(path.stat().st_mode)) == (True, 0o640)
    assert dgl.open(path).version == 3


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: dgl.load(io.StringIO("a,b")), "text mode"),
        (lambda: dgl.save(GRAPHS[0], io.StringIO()), "text mode"),
        (lambda: dgl.load(5), "neither a path nor"),
        (lambda: dgl.load(to_bytes(GRAPHS[0])), "BytesIO"),
        (lambda: dgl.save("g.dgl", GRAPHS[0]), "out_edges"),
        (lambda: dgl.save(GRAPHS[0], io.BytesIO(), "png"), "dgl, dglib, csv"),
        (lambda: dgl.save(GRAPHS[0], io.BytesIO(), "osm"), "can only be read"),
        (lambda: dgl.save(GRAPHS[0], io.BytesIO(), word_size=4), "no option 'word_size'"),
        (lambda: from_bytes(b"source,target\n", weight="w"), "options are source, target, cost"),
        (lambda: from_bytes(to_bytes(GRAPHS[0]), cost="w"), "no option 'cost'"),
        (lambda: from_bytes(b"\x00\x01\x02 noise"), "cannot tell the format"),
        (lambda: from_bytes(b"hello world\n"), "cannot tell the format"),
        (lambda: dgl.open(io.BytesIO()), r"use dgl\.load"),
        (lambda: dgl.open(FILES / "dglib/small-v2-w4.dglib"), "DGLib .*dgl convert"),
    ],
)
def test_mistakes_are_named(call, message):
    with pytest.raises(dgl.GraphError, match=message):
        call()


def test_an_error_names_the_path_given(tmp_path):
    with pytest.raises(FileNotFoundError, match=r"nowhere/g\.dgl"):
        dgl.save(GRAPHS[0], tmp_path / "nowhere" / "g.dgl")
