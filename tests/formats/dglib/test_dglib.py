"""DGLib's files, against files that the real library wrote."""

import io
import math
import os

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import dgl
from dgl.formats.dglib.header import DGLibHeader, Layout

from support import FILES, dump, from_bytes, shared, to_bytes, tree_of

SAMPLES = sorted((FILES / "dglib").glob("*.dglib"))
OPAQUE = (360000, *range(1, 15), -15)
EDGES = {  # id, source, target, cost
    "small": [
        *[(1, 10, 20, 5), (2, 20, 30, 7), (3, 10, 30, 20), (4, 30, 30, 1)],
        *[(5, 20, 30, 6), (6, -4, 10, 0), (9, 30, 50, 2)],
    ],
    "edited": [(1, 2, 4, 6), (2, 4, 5, 2), (3, 1, 3, 1), (7, 1, 2, 4)],
    "oneway": [(1, 1, 2, 5), (2, 2, 3, 4)],
    "lines": [(-2, 3, 2, 4000), (-1, 2, 1, 1000), (1, 1, 2, 1000), (2, 2, 3, 2500), (2, 3, 4, 700)],
    "empty": [],
}
each_sample = pytest.mark.parametrize("path", SAMPLES, ids=lambda path: path.name)


def layout_of(path):
    return {"word_size": 4 if "w4" in path.name else 8, "chunked": "chunked" in path.name}


@each_sample
def test_every_variant_is_recognised_by_content(path):
    name, version = path.name.split("-")[:2]
    graph = from_bytes(path.read_bytes())
    assert to_bytes(graph) == to_bytes(dgl.load(path))
    assert (graph.version, [edge[:4] for edge in graph.edges()]) == (int(version[1]), EDGES[name])
    assert graph.opaque == (OPAQUE[:8] + (0,) * 8 if "w8-chunked" in path.name else OPAQUE)
    if name == "small":
        assert graph.node(15).status == dgl.Status.ALONE
        numbers = graph.node_attrs["data"].view(("<i4", 4))
        assert np.array_equal(numbers, 10 * graph.node_ids[:, None] + np.arange(4))
        assert np.frombuffer(graph.edges().last().attrs["data"], "<i4").tolist() == [900, 901]
        assert to_bytes(graph, "dglib", **layout_of(path)) == path.read_bytes()
    if name == "edited":
        assert (graph.head_count, graph.tail_count, graph.alone_count) == (3, 4, 0)
    if name == "oneway":
        assert [edge.directed for edge in graph.edges()] == [True, False]


@pytest.mark.parametrize("mark", [1, 2])
@each_sample
def test_the_other_byte_order(path, mark):
    data, layout = path.read_bytes(), Layout(**layout_of(path))
    header = DGLibHeader.unpack(layout, data)._replace(layout=layout._replace(byte_order=">"))
    words = np.frombuffer(data[layout.fields.size :], f"<i{layout.word_size}")
    swapped = bytearray(header.pack() + words.byteswap().tobytes())
    swapped[1] = mark
    graph, expected = from_bytes(swapped), dgl.load(path)
    assert [edge[:5] for edge in graph.edges()] == [edge[:5] for edge in expected.edges()]
    assert (graph.opaque, graph.node_count) == (expected.opaque, expected.node_count)


@pytest.mark.parametrize("word_size", [4, 8])
def test_rome_is_saved_as_the_same_bytes(version, word_size):
    path = shared(f"dglib/rome99-v{version}-w{word_size}.dglib")
    graph = dgl.load(path)
    assert to_bytes(graph, "dglib", word_size=word_size) == path.read_bytes()
    assert dgl.shortest_distance(graph, 1, 3353) == (30_290 if version == 3 else 30_305)
    assert dump(graph)[2:] == dump(dgl.load(shared("roads/rome99.gr"), version=version))[2:]


@pytest.mark.parametrize("chunked", [False, True])
@pytest.mark.parametrize("word_size", [4, 8])
@pytest.mark.parametrize("text", ["", "1", "1>2:3"])
@pytest.mark.parametrize("first_opaque", [0, -5])
def test_zero_opaque_values_do_not_pass_for_an_empty_graph(
    tmp_path, version, text, word_size, chunked, first_opaque
):
    tree = tree_of(text, version)
    tree.opaque = [first_opaque, *[0] * 15]
    layout = {"word_size": word_size, "chunked": chunked}
    dgl.save(tree, tmp_path / "g.dglib", **layout)
    assert dump(dgl.load(tmp_path / "g.dglib", **layout)) == dump(tree)
    assert dump(dgl.load(tmp_path / "g.dglib")) == dump(tree)
    twice = (tmp_path / "g.dglib").read_bytes() * 2
    reader, writer = os.pipe()
    os.write(writer, twice)
    os.close(writer)
    with open(reader, "rb") as pipe:
        for stream in (pipe, io.BytesIO(twice)):
            assert [dump(dgl.load(stream)) for _ in range(2)] == [dump(tree)] * 2
            assert stream.read() == b""


def test_a_stream_that_cannot_look_ahead_asks_for_the_layout():
    reader, writer = os.pipe()
    os.write(writer, to_bytes(tree_of(""), "dglib", word_size=4) * 3)
    os.close(writer)
    with open(reader, "rb", buffering=0) as pipe:
        assert dgl.load(pipe, word_size=4, chunked=False).node_count == 0
        with pytest.raises(dgl.FormatError, match="word_size="):
            dgl.load(pipe)


@pytest.mark.parametrize("name", ["small-v1-w4", "small-v3-w8", "small-v2-w4-chunked"])
def test_damage_never_crashes(name):
    data = (FILES / "dglib" / f"{name}.dglib").read_bytes()
    for offset in range(len(data)):
        with pytest.raises(dgl.FormatError):
            from_bytes(data[:offset], "dglib")
        for change in (4, 0x80):
            changed = data[:offset] + bytes([data[offset] ^ change]) + data[offset + 1 :]
            try:
                graph = from_bytes(changed, "dglib")
            except dgl.FormatError:
                continue
            graph.verify()  # without a checksum, some damage gives another sound graph


def test_awkward_ids_stay_apart_in_wide_words(version):
    nodes = [-7, 7, 2**32 + 7, 2**53, 2**53 + 1]
    graph = dgl.FlatGraph.from_arrays(nodes, nodes[::-1], 1, version, ids=nodes)
    back = from_bytes(to_bytes(graph, "dglib", word_size=8))
    assert back.node_ids.tolist() == back.edge_ids.tolist() == nodes
    assert dump(back) == dump(graph)


def having(**changes):
    return dgl.FlatGraph.from_arrays(**{"sources": [1, 2], "targets": [2, 1], **changes})


@pytest.mark.parametrize(
    ("graph", "options", "message"),
    [
        (having(costs=[1, 2.5]), {}, r"edge 2 costs 2\.5; scale and round"),
        (having(costs=[1, math.inf]), {}, "edge 2 costs inf"),
        (having(costs=[1, 1e19]), {}, "edge 2 costs"),
        (having(costs=[2**62, 2**62]), {}, "total cost"),
        (tree_of("a>b:1"), {}, "'a' is not; number the nodes"),
        (having(costs=[1, 2**31]), {"word_size": 4}, "of edge 2 .* word_size=8"),
        (having(nodes=[-(2**31) - 1]), {"word_size": 4}, "node id .* word_size=8"),
        (having(ids=[1, 2**31]), {"word_size": 4}, "edge id .* word_size=8"),
        (dgl.TreeGraph(opaque=[2**31] * 16), {"word_size": 4}, "opaque .* word_size=8"),
        (dgl.TreeGraph(opaque=range(16)), {"chunked": True}, "first 8 opaque"),
        (dgl.TreeGraph(family=1), {}, "chunked=True"),
        (having(edge_attrs={"name": ["a", "b"]}), {}, r"\['name'\] .* drop_attrs=True"),
        (having(edge_attrs={"data": [b"a", b"bc"]}), {}, "one size"),
        (having(), {"word_size": 2}, "4 or 8"),
    ],
)
def test_what_dglib_cannot_hold_is_refused_with_the_remedy(tmp_path, graph, options, message):
    with pytest.raises(dgl.InputError, match=message):
        dgl.save(graph, tmp_path / "g.dglib", **options)
    assert not os.listdir(tmp_path)


@pytest.mark.parametrize("data", [[b"abc", None], [np.void(b"abc"), None], [0x636261, 0]])
def test_whole_floats_and_any_fixed_data_are_written(data):
    graph = having(costs=[1.0, 2.0**40], edge_attrs={"data": data, "name": ["a", "b"]})
    back = from_bytes(to_bytes(graph, "dglib", drop_attrs=True))
    assert [edge.cost for edge in back.edges()] == [1, 2**40]
    assert back.edge_attrs["data"].tobytes() == b"abc" + bytes(13)


@given(st.binary(min_size=8, max_size=8))
def test_data_can_be_edited_in_both_states(raw):
    flat = dgl.load(FILES / "dglib/small-v2-w4.dglib")
    tree = flat.unflatten()
    tree.edge(1).attrs["data"] = raw
    flat.edge_attrs["data"].view(("u1", 8))[0] = list(raw)
    assert to_bytes(tree, "dglib") == to_bytes(flat, "dglib")
    assert bytes(from_bytes(to_bytes(tree, "dglib")).edge(1).attrs["data"]) == raw


# Where DGLib is wrong. The rows about spanning are in tests/algorithms/test_spanning.py.


def test_the_distance_from_a_node_to_itself_is_zero(in_state, version):
    graph = in_state(tree_of("1>2:4 2>1:4 3", version))
    assert [dgl.shortest_distance(graph, node, node) for node in (1, 3)] == [0, 0]
    assert dgl.shortest_path(graph, 1, 1).edges == []


def test_a_one_way_edge_is_added_and_stays_one_way():
    tree = dgl.TreeGraph(3)
    assert tree.add_edge(1, 2, 5, directed=True) == 1
    for flat in (tree.flatten(), dgl.load(FILES / "dglib/oneway-v3-w8.dglib")):
        again = from_bytes(to_bytes(flat.unflatten(), "dglib")).unflatten()
        assert [dgl.shortest_distance(again, *ends) for ends in ((1, 2), (2, 1))] == [5, math.inf]


def test_a_repeated_edge_id_leaves_no_new_nodes():
    tree = tree_of("1>2:4")
    with pytest.raises(dgl.InputError):
        tree.add_edge(8, 9, id=1)
    assert tree.node_ids.tolist() == [1, 2]


@pytest.mark.parametrize("path", SAMPLES, ids=lambda path: path.stem)
@pytest.mark.parametrize("block_size", [1, 7, 100])
def test_blocks_may_end_anywhere_in_a_record(path, block_size, monkeypatch):
    expected = dump(dgl.load(path))
    monkeypatch.setattr("dgl.formats.chunks.BLOCK_SIZE", block_size)
    assert dump(dgl.load(path)) == expected
