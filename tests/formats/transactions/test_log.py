"""The log: its specification, its golden files, and logs that are cut, changed or forged."""

import base64
import json
import math
import shutil
import struct
import zlib
from itertools import pairwise

import numpy as np
import pytest

import dgl
from dgl.flat.file import disk
from dgl.formats.io.source import Source

from fuzz_targets import with_log
from stores import READERS, commit, pairs, seen_by_all, snapshot_of
from support import FILES, from_bytes, run, to_bytes, tree_of


def sample_edits(version):
    """The transactions in tests/files/format2-*.dgl. They have every kind of edit and of value."""
    a, b, c, d = {1: (1, 2, 3, 4), 2: (-7, 7, 2**53 + 1, 11), 3: ("a", "ä", "c", "d")}[version]

    def first(tree):
        tree.add_edge(c, d, 2, {"name": "Pier ö", "open": False, "raw": b"\xff"})
        tree.add_edge(d, a, math.inf, id=4 if version == 1 else 9, directed=True)
        tree.add_node(d, {"x": math.nan, "pair": np.int16([3, 4]), "n": -5})

    def second(tree):
        tree.edges_between(a, b).first().attrs.update(name=None, day=np.datetime64("2020-02-29"))
        tree.out_edges(d).last().attrs["weight"] = 0.5
        tree.set_cost(tree.edges_between(b, c).first(), 0.25)
        tree.prioritize_nodes("x")
        tree.prioritize_edges("cost", on=False)

    def third(tree):
        for _ in range(8):
            tree.add_edge(c, d, 0.5)
        tree.add_node(d)
        tree.remove_node(c)
        tree.opaque, tree.family, tree.metadata = range(1, 17), dgl.Family.CYCLE, {"crs": "ö"}

    return first, second, third


def write_sample(version, path):
    shutil.copy(FILES / f"format1-version{version}.dgl", path)
    with dgl.connect(path) as store:
        for edit in sample_edits(version):
            with store.transaction() as tree:
                edit(tree)


def test_files_of_format_2_open_for_ever(version, tmp_path):
    golden = FILES / f"format2-version{version}.dgl"
    expected = dgl.load(FILES / f"format1-version{version}.dgl").unflatten()
    for edit in sample_edits(version):
        edit(expected)
    assert seen_by_all(golden) == to_bytes(expected)
    graph = dgl.open(golden)
    assert [edge.cost for edge in graph.edges()] == [5, math.inf]
    assert graph.edges().first().attrs == {"open": True, "day": np.datetime64("2020-02-29")}
    assert (graph.node_count, graph.metadata, graph.opaque[15]) == (
        3 + (version > 1),
        {"crs": "ö"},
        16,
    )
    write_sample(version, tmp_path / "g.dgl")
    assert (tmp_path / "g.dgl").read_bytes() == golden.read_bytes()


def test_the_specification_is_enough_to_read_a_log():
    data = (FILES / "format2-version2.dgl").read_bytes()
    version, header_sum, _, _, offset, stamp = struct.unpack_from("<IIIIQ8s", data, 8)
    assert (version, header_sum) == (2, zlib.crc32(data[16:256]) ^ 0xFFFFFFFF)
    bodies = []
    while offset < len(data):
        marker, length, body_sum, head_sum = struct.unpack_from("<4sQII", data, offset)
        assert (marker, head_sum) == (b"\x8cLOG", zlib.crc32(stamp + data[offset : offset + 16]))
        bodies.append(data[offset + 20 :][:length])
        assert body_sum == zlib.crc32(stamp + b"".join(bodies))
        offset += 20 + length
    first, second, third = map(json.loads, bodies)
    attrs = {"name": "Pier ö", "open": False, "raw": ["bytes", "/w=="]}
    edges = [6, 2**53 + 1, 11, 2, True, attrs], [9, 11, -7, math.inf, True, None]
    assert first[:2] == [["add_edge", *edges[0]], ["add_edge", *edges[1]]]
    kind, text = first[2][2]["pair"]
    assert (kind, base64.b64decode(text)) == ({"base": "<i2", "shape": [2]}, b"\3\0\4\0")
    assert second[0] == ["set_attrs", "edge", 4, {"name": None}]
    assert ["set_prioritizers", "node", ["x"]] in second and ["remove", "node", 2**53 + 1] in third
    name, *columns, attrs = third[0]
    columns = [np.frombuffer(base64.b64decode(c["data"]), c["type"]).tolist() for c in columns]
    assert (name, attrs) == ("add_edges", None)
    assert columns == [[*range(10, 18)], [2**53 + 1] * 8, [11] * 8, [0.5] * 8, [True] * 8]
    assert third[-1] == ["set_metadata", list(range(1, 17)), 64, {"crs": "ö"}]


@pytest.fixture(scope="module")
def history(tmp_path_factory):
    """A file with four commits, and the length and the graph that it had before and after each."""
    path = tmp_path_factory.mktemp("history") / "g.dgl"
    dgl.save(tree_of("1>2:3"), path)
    states = {path.stat().st_size: path.read_bytes()}
    with dgl.connect(path) as store:
        for node in range(2, 6):
            with store.transaction() as tree:
                tree.add_edge(node, node + 1)
                tree.add_node(1, {"last": node})
            states[path.stat().st_size] = to_bytes(tree)
    return path.read_bytes(), states


def put(path, data):
    path.unlink(missing_ok=True)  # the last one may still be mapped
    path.write_bytes(data)
    return path


def test_a_log_that_is_cut_at_any_length_has_the_commits_before_the_cut(history, tmp_path):
    data, states = history
    for length in range(min(states), len(data) + 1):
        path = put(tmp_path / "g.dgl", data[:length])
        expected = states[max(end for end in states if end <= length)]
        assert seen_by_all(path) == to_bytes(from_bytes(data[:length])) == expected
        if length % 5 == 0:  # the next writer goes on from there
            commit(dgl.connect(path), (8, 9))
            assert pairs(dgl.load(path)) == [*pairs(from_bytes(expected)), (8, 9)]
            assert "unfinished" not in run(f"check {path}")[1]


@pytest.mark.parametrize("change", [1, 0x83])
def test_a_change_of_any_byte_is_an_error_unless_it_tears_the_last_record(
    history, tmp_path, change
):
    data, states = history
    ends = sorted(states)
    for offset in [*range(16), *range(ends[0], len(data))]:
        changed = bytearray(data)
        changed[offset] ^= change
        path = put(tmp_path / "g.dgl", changed)
        if offset >= ends[-2]:
            assert seen_by_all(path) == states[ends[-2]]
            continue
        number = sum(end <= offset for end in ends)
        message = f"commit {number} of the log is damaged.*first {ends[number - 1]:,} " * bool(
            number
        )
        for read in (*READERS, lambda path: from_bytes(path.read_bytes())):
            with pytest.raises(dgl.FormatError, match=message or None):
                read(path)


def test_neither_format_version_can_turn_into_the_other(history):
    data, states = history
    for each in (data, states[min(states)]):
        with pytest.raises(dgl.FormatError, match="header is damaged"):
            from_bytes(each[:8] + bytes([each[8] ^ 3]) + each[9:])


def test_what_a_power_cut_may_leave_of_the_last_record_is_ignored(history, tmp_path):
    data, states = history
    start = sorted(states)[-2]
    last, size = data[start:], len(data) - start
    tails = [bytes(k) + last[k:] for k in range(1, size)]
    tails += [last[:k] + bytes(size - k) for k in range(size)]
    for tail in (*tails, b"\xa5" * 5000):
        assert to_bytes(snapshot_of(put(tmp_path / "g.dgl", data[:start] + tail))) == states[start]


def test_damage_is_never_written_over(history, tmp_path):
    data, states = history
    ends, path = sorted(states), put(tmp_path / "g.dgl", history[0])
    records = [data[a:b] for a, b in pairwise(ends)]
    for log in (
        records[0] + records[2] + records[1] + records[3],
        records[1] + records[2] + records[3],
        records[0] + records[1][:30] + bytes(len(data) - ends[1] - 30),
    ):
        store = dgl.connect(put(path, data))
        put(path, damaged := data[: ends[0]] + log)
        for call in (store.snapshot, store.checkpoint, lambda s=store: commit(s, (1, 2))):
            with pytest.raises(dgl.FormatError, match=r"g\.dgl: commit \d of the log is damaged"):
                call()
        for command in ("check", "checkpoint", "index"):
            assert run(f"{command} {path}")[2].startswith(f"dgl: {path}: commit ")
        assert path.read_bytes() == damaged


def test_a_checkpoint_does_not_give_a_damaged_base_a_sound_checksum(history, tmp_path):
    data, states = history
    damaged = bytearray(data)
    damaged[min(states) - 1] ^= 1
    with pytest.raises(dgl.FormatError, match="checksum"):
        dgl.connect(put(tmp_path / "g.dgl", damaged)).checkpoint()
    assert (tmp_path / "g.dgl").read_bytes() == damaged


def test_a_copy_that_was_begun_before_the_first_commit_is_whole(history, tmp_path):
    data, states = history
    path = put(tmp_path / "g.dgl", states[min(states)] + data[min(states) :])
    assert seen_by_all(path) == states[max(states)]


@pytest.mark.parametrize("read", READERS)
def test_a_torn_record_is_replaced_under_a_reader(history, tmp_path, monkeypatch, read):
    """The reader gets the head of the torn record, and then the rest of two new ones."""
    data, states = history
    start = sorted(states)[-2]
    path = put(tmp_path / "g.dgl", data[:start])
    commit(store := dgl.connect(path), (7, 8))
    commit(store, (8, 9))
    mixed = []

    def mixing(real):
        def call(*arguments):
            found = real(*arguments)
            if not mixed and found.endswith(path.read_bytes()[start:]):
                at = len(found) - (path.stat().st_size - start)
                mixed.append(found := found[:at] + data[start:][:20] + found[at + 20 :])
            return found

        return call

    monkeypatch.setattr(disk, "read_at", mixing(disk.read_at))
    monkeypatch.setattr(Source, "take", mixing(Source.take))
    assert pairs(read(path))[-2:] == [(7, 8), (8, 9)] and mixed


@pytest.mark.parametrize(
    ("body", "message"),
    [
        ("", "Expecting value"),
        ("[],[]", "Extra data"),
        ("{}", "no list of edits"),
        ("[[]]", "is no edit"),
        ("[" * 100_000, "recursion"),
        ('[["import","os"]]', "'import'.* is no edit"),
        ('[["add_node",1.5,null]]', "a node id must be"),
        ('[["add_node","a",null]]', "all integers or all"),
        ('[["add_node",1,{"a":{}}]]', "is not a bool"),
        ('[["add_node",1,{"a":["|O","AAAAAAAAAAA="]}]]', "unknown type"),
        ('[["add_node",1,{"a":["|V999999999","AA=="]}]]', "1 bytes are no value"),
        ('[["add_node",1,{"a":["text","AA=="]}]]', "1 bytes are no value"),
        ('[["add_node",1,{"a":"\\ud800"}]]', "not valid Unicode"),
        ('[["add_node",1,{"a":["<U1","/////w=="]}]]', "not Unicode"),
        ('[["add_edge",1,1,2,3,true,null]]', "in use"),
        ('[["add_edge",2,1,2,3,true,null],["add_edge",2,1,2,3,true,null]]', "in use"),
        ('[["add_edge",2,1,2,NaN,true,null]]', "NaN"),
        ('[["add_edge",2,1,true,3,true,null]]', "a node id must be"),
        ('[["add_edge",2,1,9223372036854775808,3,true,null]]', "64 bits"),
        ('[["add_edge",2,1,2,3,false,null]]', "no two-way edges"),
        ('[["add_edge",2,1,2,3,true,7]]', "attrs must map"),
        ('[["add_edge",2,1,2]]', "is no edit"),
        ('[["add_edges",[2],[1],[2],[3],[],null]]', "shorter"),
        ('[["add_edges",{"type":"|O","data":""},[],[],[],[],null]]', "no type for a column"),
        ('[["remove","edge",2]]', "edge 2 is not in the graph"),
        ('[["remove","turn",1]]', "neither"),
        ('[["set_attrs","node",[],{}]]', "not in the graph"),
        ('[["set_prioritizers","node",[1]]]', "must be a string"),
        ('[["set_metadata",[1],0,null]]', "exactly 16"),
    ],
    ids=lambda value: value[:40],
)
def test_a_forged_record_is_refused(tmp_path, body, message):
    data = with_log(to_bytes(tree_of("1>2:3")), [b"[]", body.encode(), b"[]"])
    for read in READERS:
        with pytest.raises(dgl.FormatError, match=f"commit 2 of the log is damaged: .*{message}"):
            read(put(tmp_path / "g.dgl", data))


@pytest.mark.parametrize(
    "wrong",
    [
        '1,1,2,3,true,null', '8,1,2,3,true,null', 'true,1,2,3,true,null', '20,1,2.0,3,true,null',
        '20,1,"a",3,true,null', '20,1,9223372036854775808,3,true,null', '20,1,2,NaN,true,null',
        '20,1,2,true,true,null', '20,1,2,3,false,null', '20,1,2,3,true,{"a":{}}',
    ],
)  # fmt: skip
def test_one_forged_edge_among_many_is_refused(wrong):
    edges = [*(f"{number},1,2,3,true,null" for number in range(2, 12)), wrong]
    data = with_log(to_bytes(tree_of("1>2:3")), [f'[["add_edge",{e}]]'.encode() for e in edges])
    with pytest.raises(dgl.FormatError, match="commit 11 of the log is damaged"):
        from_bytes(data)


def test_no_length_is_trusted_with_memory(history, tmp_path):
    data, states = history
    fields = struct.pack("<4sQI", b"\x8cLOG", 2**64 - 1, 0)
    head = fields + struct.pack("<I", zlib.crc32(data[32:40] + fields))
    assert seen_by_all(put(tmp_path / "g.dgl", data + head + b"[]")) == states[max(states)]
