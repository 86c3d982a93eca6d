"""The route index as sections of a file. All are optional, so a reader may skip them."""

from __future__ import annotations

import json
from collections.abc import Callable, Iterator

import numpy as np

from dgl.errors import FormatError
from dgl.flat.costs import Costs
from dgl.flat.file.container import PendingSection
from dgl.flat.file.sections import BYTES, NUMBERS, OPTIONAL, WORDS, SectionReader
from dgl.flat.index.customization import Customization
from dgl.flat.index.hierarchy import NODE_WORDS, Hierarchy
from dgl.flat.index.route_index import FormerIndex, IndexedCosts, RouteIndex, Structure
from dgl.flat.topology import Topology
from dgl.flat.turns.splits import NO_SPLITS, NodeSplits
from dgl.values import MAX_COUNT, Array

PREFIX = "index."
_LAYOUT = 1  # the version of these sections; a reader ignores an index with another
_FORMER_FACTS = "route.facts"  # the first section of the index that version 0.1.0 wrote
_COST_TYPES = (b"u4", b"i8", b"f8")


def pending_sections(index: RouteIndex) -> Iterator[PendingSection]:
    for name, array in _arrays(index):
        yield PendingSection(PREFIX + name, array, OPTIONAL)


def _arrays(index: RouteIndex) -> Iterator[tuple[str, Array]]:
    hierarchy, indexed = index.structure.hierarchy, [index.own, *index.columns.values()]
    counts = [0] * 4
    if hierarchy is not None:
        counts = [
            len(hierarchy.arc_depth),
            hierarchy.depth_count,
            hierarchy.least_labelled_size,
            hierarchy.label_size,
        ]
    yield "facts", np.array([_LAYOUT, *counts], np.int64)
    if index.columns:
        yield "columns", np.frombuffer(json.dumps(list(index.columns)).encode(), np.uint8)
    if index.structure.topology.turns is not None:
        for name, each in index.structure.splits._asdict().items():
            if len(each) or name != "after_stop":
                yield f"split.{name}", each
    if hierarchy is not None:
        yield from [
            ("rank", hierarchy.rank),
            ("nodes", hierarchy.nodes.ravel()),
            ("arc_depth", hierarchy.arc_depth),
            ("arc_position", hierarchy.arc_position),
        ]
    for number, each in enumerate(indexed):
        if number:
            yield f"{number}.values", each.values
        if (found := each.customization) is not None:
            stored_type = found.costs.dtype if found.fits_floats else np.int64
            yield f"{number}.free_edges", np.array([found.has_free_edges], np.uint8)
            yield f"{number}.costs", found.costs.view(stored_type)
            yield f"{number}.vias", found.vias
            yield f"{number}.labels", found.labels.view(stored_type)


def decode(
    sections: SectionReader, topology: Topology, costs: Costs, verify_checksums: Callable[[], None]
) -> RouteIndex | FormerIndex | None:
    """The route index, if there is one and its layout is one that this release knows."""
    is_former = PREFIX + "facts" not in sections.unread
    facts = sections.optional(_FORMER_FACTS if is_former else PREFIX + "facts", (b"i8",), 5)
    if facts is None or facts.item(0) != _LAYOUT:
        return None
    if costs.negative_count:
        raise FormatError("the route index does not agree with the graph")
    if is_former:
        return FormerIndex(topology, costs.values, verify_checksums)
    splits = NO_SPLITS if topology.turns is None else _splits(sections)
    hierarchy = _hierarchy(sections, topology.nodes.count + len(splits.into), *facts.tolist()[1:])
    columns = {
        name: IndexedCosts(
            sections.array(f"{PREFIX}{number}.values", NUMBERS, topology.edges.count),
            _customization(sections, number, hierarchy),
        )
        for number, name in enumerate(_column_names(sections), 1)
    }
    own = IndexedCosts(costs.values, _customization(sections, 0, hierarchy))
    return RouteIndex(Structure(topology, hierarchy, splits), own, columns)


def _hierarchy(
    sections: SectionReader,
    count: int,
    arc_count: int,
    depth_count: int,
    least_size: int,
    label_size: int,
) -> Hierarchy | None:
    if not depth_count:
        return None
    sizes = arc_count, least_size, label_size, count
    if not (0 < depth_count <= count + 1 and min(sizes) >= 0 and max(sizes) <= MAX_COUNT):
        raise FormatError("the counts of the route index are out of range")
    return Hierarchy(
        sections.array(PREFIX + "rank", WORDS, count),
        sections.array(PREFIX + "nodes", WORDS, (count + 1) * NODE_WORDS).reshape(-1, NODE_WORDS),
        sections.array(PREFIX + "arc_depth", WORDS, arc_count),
        sections.array(PREFIX + "arc_position", WORDS, arc_count),
        depth_count,
        least_size,
        label_size,
    )


def _customization(
    sections: SectionReader, number: int, hierarchy: Hierarchy | None
) -> Customization | None:
    prefix = f"{PREFIX}{number}."
    if hierarchy is None or prefix + "costs" not in sections.unread:
        return None
    arc_cells = 2 * len(hierarchy.arc_depth)
    costs = sections.array(prefix + "costs", _COST_TYPES, arc_cells)
    labels = sections.array(
        prefix + "labels", (costs.dtype.str[1:].encode(),), 2 * hierarchy.label_size
    )
    if costs.dtype.kind == "i":
        costs, labels = costs.view(np.uint64), labels.view(np.uint64)
    has_free_edges = bool(sections.array(prefix + "free_edges", BYTES, 1).item())
    return Customization(
        costs, sections.array(prefix + "vias", WORDS, arc_cells), labels, has_free_edges
    )


def _column_names(sections: SectionReader) -> list[str]:
    if PREFIX + "columns" not in sections.unread:
        return []
    try:
        names = json.loads(sections.array(PREFIX + "columns", BYTES).tobytes())
    except (ValueError, RecursionError):
        names = None
    if not isinstance(names, list) or not all(isinstance(name, str) for name in names):
        raise FormatError("the route index's list of columns is damaged")
    return names


def _splits(sections: SectionReader) -> NodeSplits:
    prefix = PREFIX + "split."
    split_count, copy_count = sections.count(prefix + "into"), sections.count(prefix + "arc")
    after_stop = sections.optional(prefix + "after_stop", WORDS, split_count)
    return NodeSplits(
        after_stop=NO_SPLITS.after_stop if after_stop is None else after_stop,
        into=sections.array(prefix + "into", WORDS, split_count),
        position=sections.array(prefix + "position", WORDS, split_count),
        order=sections.array(prefix + "order", WORDS, split_count),
        arc=sections.array(prefix + "arc", WORDS, copy_count),
        tail=sections.array(prefix + "tail", WORDS, copy_count),
        head=sections.array(prefix + "head", WORDS, copy_count),
        cost=sections.array(prefix + "cost", (b"i8", b"f8"), copy_count),
    )
