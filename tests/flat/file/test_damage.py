"""Small files of every version, cut at each length and changed at each byte."""

import os
import tracemalloc

import pytest

import dgl
from dgl.flat.file import container

from exercise import exercise, resealed, specimen
from support import from_bytes, to_bytes

KINDS = pytest.mark.parametrize(
    ("version", "turns"), [(1, False), (2, False), (3, False), (3, True)]
)
# DGL_CHANGES="1 128 255" tries each of these at every byte, and not one of them in turn.
CHANGES = [int(change) for change in os.environ.get("DGL_CHANGES", "").split()]
# DGL_STRIDE=3 changes only every third byte, which still reaches every word.
STRIDE = int(os.environ.get("DGL_STRIDE", "1"))


def damaged(data, offsets):
    for offset in offsets[::STRIDE]:
        for change in CHANGES or [(1, 0x80, 0xFF, 2, 0x7F)[offset % 5]]:
            changed = bytearray(data)
            changed[offset] ^= change
            yield offset, bytes(changed)


def put(path, data):
    path.unlink(missing_ok=True)  # the last one may still be mapped
    path.write_bytes(data)
    return path


@KINDS
def test_every_cut_is_refused(version, turns, tmp_path):
    data = to_bytes(specimen(version, turns))
    for length in range(len(data)):
        path = put(tmp_path / "cut.dgl", data[:length])
        for read in (dgl.load, dgl.open, lambda p: from_bytes(p.read_bytes())):
            with pytest.raises(dgl.FormatError, match=r"cut short|empty"):
                read(path)


def meaningful(data):
    """The offsets of the sections' own bytes, and not of their padding."""
    sections = container.read_directory(data).sections.values()
    return {s.offset + k for s in sections for k in range(s.length)}


@KINDS
def test_every_change_is_caught_and_none_crashes(version, turns, tmp_path):
    data = to_bytes(specimen(version, turns))
    used = meaningful(data)
    assert exercise(dgl.open(put(tmp_path / "g.dgl", data))) > 20
    for offset, changed in damaged(data, range(len(data))):
        path = put(tmp_path / "g.dgl", changed)
        for read in (dgl.load, lambda p: dgl.open(p).verify(), lambda p: to_bytes(dgl.open(p))):
            with pytest.raises(dgl.FormatError):
                read(path)
        if offset in used and (graph := opened(path)):
            exercise(graph)


def opened(path):
    try:
        return dgl.open(path)
    except dgl.FormatError:
        return None


@KINDS
def test_the_same_under_sound_checksums(version, turns, tmp_path):
    data, passed = to_bytes(specimen(version, turns)), set()
    sections = container.read_directory(data).sections
    offsets = sorted({*range(container.directory_size(data)), *meaningful(data)})
    for offset, changed in damaged(data, offsets):
        path = put(tmp_path / "g.dgl", changed := resealed(changed))
        graph = opened(path)
        is_inert = (
            offset >= 256 and (offset - 256) % 64 >= 56 and offset < container.directory_size(data)
        )
        if graph is not None and not is_inert:
            exercise(graph)
        try:
            dgl.load(path)
        except dgl.FormatError:
            continue
        passed |= {n for n, s in sections.items() if s.offset <= offset < s.offset + s.length}
    # A change elsewhere may give another graph that is just as sound.
    assert not passed & {"out_first", "out_node", "out_row", "in_first", "in_node", "in_slot"}
    assert not passed & {"row_slot", "index.nodes", "index.arc_depth", "index.0.costs"}
    assert not passed & {"index.0.vias", "index.0.labels", "index.1.costs"}


@KINDS
def test_no_count_is_trusted_with_memory(version, turns, tmp_path):
    data = to_bytes(specimen(version, turns))
    exercise(from_bytes(data))  # so that imports are not counted
    sections = container.read_directory(data).sections
    counts = [*range(48, 96, 8), *(sections["index.facts"].offset + k for k in (8, 16, 24, 32))]
    counts += [s.offset + 4 for name, s in sections.items() if name.endswith(("first", "offsets"))]
    tracemalloc.start()
    try:
        for offset in counts:
            changed = data[:offset] + (2**30).to_bytes(4, "little") + data[offset + 4 :]
            if graph := opened(put(tmp_path / "g.dgl", resealed(changed))):
                exercise(graph)
        assert tracemalloc.get_traced_memory()[1] < 10e6
    finally:
        tracemalloc.stop()
