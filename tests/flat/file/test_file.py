"""Our own file: its specification, its released versions, and lies in its header."""

import json
import struct
import zlib
from itertools import pairwise

import numpy as np
import pytest

import dgl
from dgl.flat.file import container

from support import FILES, dump, from_bytes, to_bytes, tree_of


def sample(version):
    """The graphs in tests/files/format1-*.dgl. Between them they have every kind of section."""
    a, b, c, alone = {1: (1, 2, 3, 4), 2: (-7, 7, 2**53 + 1, 9), 3: ("a", "ä", "c", "")}[version]
    tree = dgl.TreeGraph(version, opaque=range(16), family=dgl.Family.PATH)
    tree.add_node(alone, {"x": 0.1, "pair": np.int16([1, 2])})
    tree.add_edge(a, b, 5, {"name": "Quay", "open": True}, id=4)
    tree.add_edge(b, c, {1: 7, 2: 2**40, 3: 0.1}[version], {"raw": b"\0"}, directed=True)
    tree.add_edge(c, a, 1, id=4 if version == 1 else -1)
    tree.prioritize_edges("cost")
    tree.prioritize_edges("name")
    return tree


def test_files_of_format_1_open_for_ever(version):
    path = FILES / f"format1-version{version}.dgl"
    for graph in (dgl.open(path), dgl.load(path)):
        assert list(graph.nodes()) == list(sample(version).nodes())
        assert list(graph.edges()) == list(sample(version).edges())
        assert (graph.opaque, graph.family) == (tuple(range(16)), dgl.Family.PATH)
        assert graph.edge_prioritizers == ("cost", "name")
    assert to_bytes(sample(version)) == path.read_bytes()


def read_by_the_book(data):
    """A reader written from docs/file-format.md alone: (id, source, target, cost, name) by row."""
    assert data[:12] == b"\x89DGL\r\n\x1a\n\1\0\0\0"
    header_sum, count, table_sum, length = struct.unpack_from("<IIIQ", data, 12)
    assert (header_sum, length) == (zlib.crc32(data[16:256]), len(data))
    assert table_sum == zlib.crc32(data[256 : 256 + 64 * count])
    n, m = struct.unpack_from("<2Q", data, 48)
    first_node, first_edge = struct.unpack_from("<2q", data, 96)
    sections = {}
    for index in range(count):
        name, kind, _, start, size, total = struct.unpack_from("<32s4sIQQI", data, 256 + 64 * index)
        assert start % 64 == 0
        assert total == zlib.crc32(data[start : start + size + -size % 64])
        values = np.frombuffer(data[start : start + size], "<" + kind.decode().strip("\0"))
        sections[name.decode().strip("\0")] = values.tolist()

    def strings(offsets, text):
        ends = sections[offsets]
        return [bytes(sections[text][a:b]).decode() for a, b in pairwise(ends)]

    nodes = sections.get("node_ids", range(first_node, first_node + n))
    if "node_id_text" in sections:
        nodes = strings("node_id_offsets", "node_id_text")
    edge_ids = sections.get("edge_ids", range(first_edge, first_edge + m))
    index = json.loads(bytes(sections["catalog"]))["edge"]["columns"].index(["name", "text"])
    names = strings(f"edge.{index}.offsets", f"edge.{index}.values")
    rows = [None] * m
    for position in range(n):
        for slot in range(*sections["out_first"][position : position + 2]):
            row, target = sections["out_row"][slot], nodes[sections["out_node"][slot]]
            name = None if sections[f"edge.{index}.missing"][row] else names[row]
            rows[row] = edge_ids[row], nodes[position], target, sections["out_cost"][slot], name
    return rows


def test_the_specification_is_enough_to_read_a_file(version):
    expected = [(*edge[:4], edge.attrs.get("name")) for edge in sample(version).edges()]
    assert read_by_the_book(to_bytes(sample(version))) == expected


def with_directory(data, **changes):
    directory = container.read_directory(data)
    packed = container.pack_directory(directory._replace(**changes))
    return packed + data[len(packed) :]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"version": 4}, "version is 4"),
        ({"node_count": 2**40}, "more than"),
        ({"edge_count": 2**30}, "does not agree with the counts"),
        ({"head_count": 1}, "counts of heads"),
        ({"negative_count": 1}, "count of negative costs"),
        ({"first_node_id": 2**63 - 1}, "past 64 bits"),
    ],
)
def test_a_header_that_lies_is_refused(change, message):
    data = to_bytes(tree_of("1>2:3 2>3:4"))
    with pytest.raises(dgl.FormatError, match=message):
        from_bytes(
            with_directory(data, header=container.read_directory(data).header._replace(**change))
        )


@pytest.mark.parametrize("hint", [float("nan"), -1, 0, 5e-324, 1e308, float("inf")])
@pytest.mark.parametrize("cost", [3, 0.1])
def test_any_typical_cost_gives_right_answers(hint, cost):
    data = to_bytes(tree_of(f"1>2:{cost} 2>3:{cost} 1>3:9"))
    header = container.read_directory(data).header._replace(typical_cost=hint)
    assert dgl.shortest_distance(from_bytes(with_directory(data, header=header)), 1, 3) == 2 * cost


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"offset": 0}, "does not begin where"),
        ({"length": 2**62}, "do not end at the file's end"),
        ({"type": b"c8"}, "wrong type"),
    ],
)
def test_a_table_that_lies_is_refused(change, message):
    data = to_bytes(tree_of("1>2:3"))
    sections = container.read_directory(data).sections
    sections["out_cost"] = sections["out_cost"]._replace(**change)
    with pytest.raises(dgl.FormatError, match=message):
        from_bytes(with_directory(data, sections=sections))


def reframed(data, extra=(), without=None):
    directory = container.read_directory(data)
    pieces = [
        container.PendingSection(
            name, np.frombuffer(data[s.offset : s.offset + s.length], s.type.decode())
        )
        for name, s in directory.sections.items()
        if name != without
    ]
    return b"".join(container.frame(directory.header, [*pieces, *extra]))


def test_unknown_and_missing_sections():
    tree, future = tree_of("1>2:3"), np.zeros(5, np.uint16)
    data = to_bytes(tree)
    assert dump(
        from_bytes(reframed(data, [container.PendingSection("future", future, 0)]))
    ) == dump(tree)
    with pytest.raises(dgl.FormatError, match=r"'future'.*upgrade"):
        from_bytes(reframed(data, [container.PendingSection("future", future)]))
    with pytest.raises(dgl.FormatError, match="'in_slot' is missing"):
        from_bytes(reframed(data, without="in_slot"))


@pytest.mark.parametrize("kind", ["|O", "|O8", "<M8[0s]", "<f16", {"base": "<i4", "shape": [-1]}])
def test_a_catalog_cannot_name_objects_or_nonsense(kind):
    empty = {"columns": [], "prioritizers": []}
    catalog = json.dumps({"node": {**empty, "columns": [["x", kind]]}, "edge": empty})
    piece = container.PendingSection("catalog", np.frombuffer(catalog.encode(), np.uint8))
    with pytest.raises(dgl.FormatError, match="list of attribute columns"):
        from_bytes(reframed(to_bytes(tree_of("1")), [piece]))


def test_a_later_format_version_says_to_upgrade(tmp_path):
    data = bytearray(to_bytes(tree_of("1")))
    data[8] = container.LOG_VERSION + 1
    (tmp_path / "later.dgl").write_bytes(data)
    for read in (dgl.load, dgl.open):
        with pytest.raises(dgl.FormatError, match=r"later\.dgl: .* upgrade"):
            read(tmp_path / "later.dgl")


def test_sections_may_lie_beyond_4_gib(tmp_path):
    data = to_bytes(tree_of("1>2:3 2>3:4"))
    directory, gap = container.read_directory(data), 5 * 2**30
    start = container.directory_size(data)
    sections = {"filler": container.Section(b"u1", 0, start + 64, gap, 0)}
    sections |= {n: s._replace(offset=s.offset + gap + 64) for n, s in directory.sections.items()}
    with (tmp_path / "sparse.dgl").open("wb") as file:
        file.write(
            container.pack_directory(
                directory._replace(sections=sections, length=len(data) + gap + 64)
            )
        )
        file.seek(gap, 1)
        file.write(data[start:])
    assert dgl.shortest_distance(dgl.open(tmp_path / "sparse.dgl"), 1, 3) == 7
    (tmp_path / "sparse.dgl").unlink()
