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


PARTS = 4  # of the longest test, so that the cores share it


def damaged(data, offsets, share=slice(None)):
    for offset in offsets[::STRIDE][share]:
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


def sections_by_offset(data):
    """For the sections' own bytes, and not their padding."""
    sections = container.read_directory(data).sections
    return {s.offset + k: name for name, s in sections.items() for k in range(s.length)}


@KINDS
def test_every_change_is_caught_and_none_crashes(version, turns, tmp_path):
    """Up to its first checksum, a use goes as in the next test. So one for each section will do."""
    data = to_bytes(specimen(version, turns))
    sections, exercised = sections_by_offset(data), {None}
    assert exercise(dgl.open(put(tmp_path / "g.dgl", data))) > 20
    for offset, changed in damaged(data, range(len(data))):
        path = put(tmp_path / "g.dgl", changed)
        for read in (dgl.load, lambda p: dgl.open(p).verify(), lambda p: to_bytes(dgl.open(p))):
            with pytest.raises(dgl.FormatError):
                read(path)
        if sections.get(offset) not in exercised and (graph := opened(path)):
            exercised.add(sections[offset])
            exercise(graph)


def opened(path):
    try:
        return dgl.open(path)
    except dgl.FormatError:
        return None


def directory_offsets(data):
    """All of the header. Of each entry: one byte of its name, and each field but its checksums."""
    entries = range(256, container.directory_size(data), 64)
    return [*range(256), *(entry + k for entry in entries for k in (0, *range(32, 56)))]


@KINDS
@pytest.mark.parametrize("part", range(PARTS))
def test_the_same_under_sound_checksums(version, turns, part, tmp_path):
    data, passed = to_bytes(specimen(version, turns)), set()
    sections = sections_by_offset(data)
    for offset, changed in damaged(
        data, [*directory_offsets(data), *sections], slice(part, None, PARTS)
    ):
        path = put(tmp_path / "g.dgl", changed := resealed(changed))
        is_opaque = 128 <= offset < 256 and offset % 8  # the user's own numbers
        if not is_opaque and (graph := opened(path)):
            exercise(graph, sections.get(offset, "directory"))
        try:
            dgl.load(path)
        except dgl.FormatError:
            continue
        passed.add(sections.get(offset))
    # A change elsewhere may give another graph that is just as sound.
    assert not passed & {"out_first", "out_node", "out_row", "in_first", "in_node", "in_slot"}
    assert not passed & {"row_slot", "index.nodes", "index.arc_depth", "index.0.costs"}
    assert not passed & {"index.0.vias", "index.0.labels", "index.1.costs"}
    assert not passed & {"spatial.entries", "spatial.boxes", "spatial.next_twin", "spatial.states"}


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
