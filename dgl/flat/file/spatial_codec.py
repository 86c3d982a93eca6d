"""The spatial index as sections of a file. All are optional, so a reader may skip them.

Any release can edit coordinates in place and leave these sections as they were. So they record the
checksums of the columns that they were made from, and count only while those have them.
"""

from __future__ import annotations

import zlib
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from dgl.errors import FormatError
from dgl.flat.contents import Contents
from dgl.flat.file import container
from dgl.flat.file.column_codec import column_prefix, column_sections
from dgl.flat.file.container import UNSEALED, Directory, PendingSection
from dgl.flat.file.sections import BYTES, OPTIONAL, WORDS, SectionReader
from dgl.flat.spatial.index import SpatialIndex, States
from dgl.flat.spatial.rtree import RTree, box_count
from dgl.flat.spatial.shapes import LOCATED_ITEMS, LocatingColumns, Shapes
from dgl.flat.strings import Strings
from dgl.values import Array

PREFIX = "spatial."
_LAYOUT = 1  # the version of these sections; a reader ignores an index with another
_DOUBLES = (b"f8",)


class _Facts(NamedTuple):
    """The section `spatial.facts`."""

    layout: int
    lonlat: int
    dimensions: int
    mean_length: int  # the bits of a float
    fingerprint: int  # of the columns that follow
    x: int  # the numbers of the columns, or -1
    y: int
    geometry: int
    snappable: int

    def prefixes(self) -> list[str]:
        numbered = zip(LOCATED_ITEMS, self[-len(LOCATED_ITEMS) :], strict=True)
        return [column_prefix(what, number) for what, number in numbered]


def pending_sections(contents: Contents) -> Iterator[PendingSection]:
    """There are none if the coordinates have been edited since the index was built."""
    if index := contents.fitting_spatial_index():
        for name, array in _arrays(index, contents):
            yield PendingSection(PREFIX + name, array.ravel(), OPTIONAL)


def _arrays(index: SpatialIndex, contents: Contents) -> Iterator[tuple[str, Array]]:
    shapes, tree = index.shapes, index.tree
    numbers = (
        -1 if name is None else list(contents.attribute_table(what).columns).index(name)
        for what, name in zip(LOCATED_ITEMS, shapes.names, strict=True)
    )
    fingerprint = _fingerprint(
        container.as_section(section.array)[-1]
        for column in contents.columns_named(shapes.names)
        if column is not None
        for section in column_sections("", column, ordered=False)
    )
    length_bits = np.float64(tree.mean_length).view(np.int64).item()
    facts = _Facts(_LAYOUT, shapes.lonlat, shapes.dimensions, length_bits, fingerprint, *numbers)
    yield "facts", np.array(facts, np.int64)
    if shapes.crs is not None:
        yield "crs", np.frombuffer(shapes.crs.encode(), np.uint8)
    yield from [("entries", tree.entries), ("boxes", tree.boxes), ("next_twin", tree.next_twin)]
    yield "states", np.concatenate([index.states.by_row, index.states.by_box])
    if tree.spans is not None:
        yield "spans", tree.spans
    if shapes.lines is not None and shapes.drawn_backward is not None:
        yield "drawn_backward", shapes.drawn_backward
        if shapes.has_own_lines:
            yield from [("line_offsets", shapes.lines.offsets), ("lines", shapes.lines.data)]


def _fingerprint(checksums: Iterable[int]) -> int:
    return zlib.crc32(np.array(list(checksums), "<u4").tobytes())


def decode(sections: SectionReader, directory: Directory, graph: Contents) -> SpatialIndex | None:
    """The spatial index, if there is one, of a layout that this release knows, that still fits."""
    if sections.count(PREFIX + "facts") != 2 * len(_Facts._fields):
        return None
    facts = _Facts(*sections.array(PREFIX + "facts", (b"i8",), len(_Facts._fields)).tolist())
    sources = [
        directory.sections[prefix + suffix]
        for prefix in facts.prefixes()
        for suffix in ("offsets", "values", "missing")
        if prefix + suffix in directory.sections
    ]
    if (
        facts.layout != _LAYOUT
        or any(section.flags & UNSEALED for section in sources)
        or facts.fingerprint != _fingerprint(section.checksum for section in sources)
    ):
        return None
    edge_count, entry_count = graph.topology.edges.count, sections.count(PREFIX + "entries") // 3
    boxes = box_count(entry_count)
    spans = sections.optional(PREFIX + "spans", _DOUBLES, 2 * entry_count)
    tree = RTree(
        sections.array(PREFIX + "entries", WORDS, 3 * entry_count).reshape(-1, 3),
        sections.array(PREFIX + "boxes", _DOUBLES, 4 * boxes).reshape(-1, 4),
        sections.array(PREFIX + "next_twin", WORDS, edge_count),
        None if spans is None else spans.reshape(-1, 2),
        np.int64(facts.mean_length).view(np.float64).item(),
    )
    states = sections.array(PREFIX + "states", BYTES, edge_count + boxes)
    return SpatialIndex(
        _shapes(sections, facts, graph),
        tree,
        States(states[:edge_count], states[edge_count:], graph.topology.turns, graph.costs.values),
    )


def _shapes(sections: SectionReader, facts: _Facts, graph: Contents) -> Shapes:
    node_names, edge_names = (dict(enumerate(each.columns)) for each in (graph.nodes, graph.edges))
    x, y = node_names.get(facts.x), node_names.get(facts.y)
    names = x, y, edge_names.get(facts.geometry), edge_names.get(facts.snappable)
    columns, edge_count = graph.columns_named(names), graph.topology.edges.count
    if not _can_locate(columns) or facts.dimensions not in (2, 3):
        raise FormatError("the spatial index does not agree with the graph")
    lines = drawn_backward = crs = None
    if columns.geometry is not None and isinstance(columns.geometry.values, Strings):
        lines = columns.geometry.values
        drawn_backward = sections.array(PREFIX + "drawn_backward", BYTES, edge_count)
        if lines.is_text or PREFIX + "lines" in sections.unread:
            lines = sections.strings(PREFIX + "line_offsets", PREFIX + "lines", edge_count, False)
    if PREFIX + "crs" in sections.unread:
        crs = sections.array(PREFIX + "crs", BYTES).tobytes().decode(errors="replace")
    drawn = lines, drawn_backward, facts.dimensions
    return Shapes(graph.topology, names, columns, *drawn, bool(facts.lonlat), crs)


def _can_locate(columns: LocatingColumns) -> bool:
    """Whether the columns have the types that they must, and x and y come together."""
    x, y, geometry, snappable = columns
    if snappable is not None and snappable.kind.kind != "b":
        return False
    has_points = all(axis is not None and axis.kind.kind in "iuf" for axis in (x, y))
    has_lines = geometry is not None and isinstance(geometry.values, Strings)
    return (has_points or (x is None and y is None and has_lines)) and (
        has_lines or geometry is None
    )
