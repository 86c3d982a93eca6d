"""Which sections a graph is stored in, both ways."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from dgl import kinds
from dgl.errors import FormatError
from dgl.flat.columns import Column
from dgl.flat.contents import AttributeTable, Contents
from dgl.flat.costs import Costs
from dgl.flat.file import container
from dgl.flat.file.catalog import Listing, read_catalog, write_catalog
from dgl.flat.file.container import REQUIRED, Directory, Header, PendingSection
from dgl.flat.hierarchy import LAYOUT, Hierarchy
from dgl.flat.ids import Ids
from dgl.flat.strings import Strings
from dgl.flat.topology import ReverseAdjacency, Topology
from dgl.flat.turns.splits import NodeSplits
from dgl.flat.turns.table import Turns
from dgl.kinds import Kind
from dgl.metadata import Metadata
from dgl.storage import BY_COST, means_cost
from dgl.values import INT_MAX, MAX_COUNT, Array, show

_TYPES = {name.encode(): np.dtype("<" + name) for name in ("u1", "u4", "i4", "i8", "f4", "f8")}
_BYTE, _WORD, _INTEGER = (b"u1",), (b"u4",), (b"i4", b"i8")
_NUMBER = (*_INTEGER, b"f4", b"f8")
_OPTIONAL = 0
_ROUTE = "route."


def column_prefix(what: str, index: int) -> str:
    """What the names of an attribute column's sections begin with."""
    return f"{what}.{index}."


def encode(contents: Contents) -> list[memoryview]:
    """The file, as buffers to write one after another."""
    contents.verify_checksums()
    topology, costs = contents.topology, contents.costs
    ids = topology.nodes.stored, topology.edges.stored
    first_node, first_edge = (each.start if isinstance(each, range) else 0 for each in ids)
    facts = Header(
        topology.version,
        contents.metadata.family,
        topology.nodes.count,
        topology.edges.count,
        *topology.status_counts,
        costs.negative_count,
        first_node,
        first_edge,
        costs.typical,
        contents.metadata.opaque,
    )
    return container.frame(facts, list(_pieces(contents)))


def sizes(contents: Contents) -> dict[str, int]:
    """How many bytes the parts take in a file, and the whole file."""
    found = dict.fromkeys(("total", "structure", "attributes", "index"), 0)
    pieces = list(_pieces(contents))
    for name, array, _ in pieces:
        is_attribute = name.startswith(("node.", "edge.", "catalog", "metadata"))
        part = "index" if name.startswith(_ROUTE) else "attributes" if is_attribute else "structure"
        found[part] += container.padded(array.nbytes)
    found["total"] = container.table_end(len(pieces)) + sum(found.values())
    return found


def _pieces(contents: Contents) -> Iterator[PendingSection]:
    topology, sheets = contents.topology, (contents.nodes, contents.edges)
    if any(sheet.columns or sheet.prioritizers for sheet in sheets):
        yield PendingSection("catalog", np.frombuffer(write_catalog(*sheets), np.uint8))
    if contents.metadata.json:
        yield PendingSection("metadata", np.frombuffer(contents.metadata.json, np.uint8), _OPTIONAL)
    for name, ids in (("node_ids", topology.nodes.stored), ("edge_ids", topology.edges.stored)):
        if isinstance(ids, Strings):
            yield from (
                PendingSection("node_id_offsets", ids.offsets),
                PendingSection("node_id_text", ids.data),
            )
        elif not isinstance(ids, range):
            yield PendingSection(name, ids)
    yield from (PendingSection(name, array) for name, array in topology.arrays().items())
    for name, array in vars(topology.turns).items() if topology.turns else ():
        yield PendingSection("turn." + name, array)
    yield PendingSection("out_cost", contents.costs.values)
    if BY_COST in contents.edges.prioritizers:
        yield PendingSection("cost_order", contents.costs.order(topology), _OPTIONAL)
    if contents.costs.hierarchy is not None:
        for name, array in contents.costs.hierarchy.arrays().items():
            yield PendingSection(_ROUTE + name, array, _OPTIONAL)
    for what, sheet in zip(("node", "edge"), sheets, strict=True):
        for index, (name, column) in enumerate(sheet.columns.items()):
            ordered = name in sheet.prioritizers and not means_cost(what, name)
            yield from _column_pieces(column_prefix(what, index), column, ordered)


def _column_pieces(prefix: str, column: Column, ordered: bool) -> Iterator[PendingSection]:
    if isinstance(column.values, Strings):
        yield PendingSection(prefix + "offsets", column.values.offsets)
        yield PendingSection(prefix + "values", column.values.data)
    else:
        yield PendingSection(prefix + "values", column_bytes(column.values))
    if column.missing is not None:
        yield PendingSection(prefix + "missing", column.missing.view(np.uint8))
    if ordered:
        yield PendingSection(prefix + "order", column.order(), _OPTIONAL)


def column_bytes(values: Array) -> Array:
    """The bytes of fixed-size values. Between a record's fields lies junk, which becomes zeros."""
    if not values.dtype.names:
        return container.as_bytes(values)
    clean = np.zeros(values.shape, values.dtype)
    _copy_fields(clean, values)
    return container.as_bytes(clean)


def _copy_fields(target: Array, source: Array) -> None:
    if not source.dtype.names:
        target[...] = source
    for name in source.dtype.names or ():
        _copy_fields(target[name], source[name])


def owner(name: str, head: Directory, data: memoryview) -> str:
    """In words: the attribute column that a section belongs to, or else the section."""
    found, catalog = re.fullmatch(r"(node|edge)\.([0-9]+)\.\w+", name), head.sections.get("catalog")
    if found and catalog and container.is_sound(catalog, data):
        listings = read_catalog(bytes(data[catalog.offset :][: catalog.length]))
        for column in list(listings[found[1] == "edge"].columns)[int(found[2]) :]:
            return f"the {found[1]} column {show(column)}"
    return f"the section {name!r}"


def check_sections(head: Directory, data: memoryview, names: Iterable[str] | None = None) -> None:
    for name in head.sections if names is None else names:
        if not container.is_sound(head.sections[name], data):
            raise FormatError(f"{owner(name, head, data)} is damaged: its checksum is wrong")


def decode_checked(data: memoryview) -> Contents:
    """The graph in a whole file's bytes, with every checksum and the structure checked."""
    head = container.read_head(data)
    check_sections(head, data)
    contents = decode(head, data)
    contents.check()
    return contents


def decode(head: Directory, data: memoryview, **more: Any) -> Contents:
    """The graph as views of a whole file's bytes. Of those, only the catalog is read."""
    facts, sections = head.facts, _Sections(head, data)
    topology = _topology(facts, sections)
    costs = Costs(
        sections.array("out_cost", _NUMBER, facts.edge_count),
        facts.negative_count,
        facts.typical_cost,
        sections.optional("cost_order", _WORD, facts.edge_count),
    )
    costs.hierarchy = _hierarchy(sections, topology, costs)
    nodes, edges = AttributeTable(), AttributeTable()
    if "catalog" in head.sections:
        check_sections(head, data, ["catalog"])
        node_list, edge_list = read_catalog(sections.array("catalog", _BYTE).tobytes())
        nodes = _sheet(sections, "node", node_list, facts.node_count)
        edges = _sheet(sections, "edge", edge_list, facts.edge_count)
    metadata = sections.array("metadata", _BYTE).data if "metadata" in sections.left else b""
    sections.refuse_unknown()
    notes = Metadata(facts.opaque, facts.family, metadata)
    return Contents(topology, costs, nodes, edges, notes, **more)


class _Sections:
    """Hands out each section once, as an array of the type and length that is expected."""

    def __init__(self, head: Directory, data: memoryview) -> None:
        self.left = dict(head.sections)
        self._data = data

    def array(self, name: str, types: tuple[bytes, ...], count: int | None = None) -> Array:
        section = self.left.pop(name, None)
        if section is None:
            raise FormatError(f"the section {name!r} is missing")
        if section.type not in types:
            raise FormatError(f"the section {name!r} has the wrong type")
        dtype = _TYPES[section.type]
        count = section.length if count is None else count
        if section.length != count * dtype.itemsize:
            raise FormatError(f"the length of the section {name!r} does not agree with the counts")
        return np.frombuffer(self._data, dtype, count, section.offset)

    def count(self, name: str) -> int:
        """Of a section of words."""
        return self.left[name].length // 4 if name in self.left else 0

    def optional(self, name: str, types: tuple[bytes, ...], count: int) -> Array | None:
        return self.array(name, types, count) if name in self.left else None

    def strings(self, offsets: str, data: str, count: int, is_text: bool) -> Strings:
        return Strings(self.array(offsets, _INTEGER, count + 1), self.array(data, _BYTE), is_text)

    def refuse_unknown(self) -> None:
        for name, section in self.left.items():
            if section.flags & REQUIRED:
                raise FormatError(
                    f"the file needs the section {name!r}, which this release does not know; "
                    "upgrade dgl-store"
                )


def _topology(facts: Header, sections: _Sections) -> Topology:
    n, m, take = facts.node_count, facts.edge_count, sections.array
    if "node_id_text" in sections.left:
        nodes = Ids(sections.strings("node_id_offsets", "node_id_text", n, is_text=True))
    else:
        nodes = _ids(sections, "node_ids", facts.first_node_id, n)
    index = turns = None
    if facts.version > 1:
        if count := sections.count("turn.into"):
            arcs = take("turn.into", _WORD, count), take("turn.onto", _WORD, count)
            turns = Turns(*arcs, take("turn.costs", (b"f8",), count))
        index = ReverseAdjacency(
            take("in_first", _WORD, n + 1),
            *[take(f, _WORD, m) for f in ReverseAdjacency._fields[1:]],
        )
    return Topology(
        facts.version,
        nodes,
        _ids(sections, "edge_ids", facts.first_edge_id, m),
        take("out_first", _WORD, n + 1),
        take("out_node", _WORD, m),
        take("out_row", _WORD, m),
        sections.optional("one_way", _BYTE, m) if facts.version == 3 else None,
        index,
        take("tails", _BYTE, (n + 7) // 8) if facts.version == 1 else None,
        (facts.head_count, facts.tail_count, facts.alone_count),
        turns,
    )


def _hierarchy(sections: _Sections, topology: Topology, costs: Costs) -> Hierarchy | None:
    """The route index, if there is one and its layout is one that this release knows."""
    facts = sections.optional(_ROUTE + "facts", (b"i8",), 5)
    if facts is None or facts.item(0) != LAYOUT:
        return None
    _, arc_count, core_count, transit_count, fits_floats = facts.tolist()
    n = topology.nodes.count if topology.turns is None else sections.count(_ROUTE + "rank")
    if not (0 <= arc_count <= MAX_COUNT and 0 <= core_count <= n and 0 <= transit_count <= n):
        raise FormatError("the counts of the route index are out of range")
    if (core_count and transit_count) or costs.negative_count:
        raise FormatError("the route index does not agree with the graph")
    numbers = _NUMBER if topology.turns else _NUMBER[2:] if costs.is_float else _INTEGER
    cost = sections.array(_ROUTE + "cost", numbers, arc_count)
    return Hierarchy(
        sections.array(_ROUTE + "rank", _WORD, n),
        sections.array(_ROUTE + "first", _WORD, 2 * n + 1),
        sections.array(_ROUTE + "node", _WORD, arc_count),
        cost,
        sections.array(_ROUTE + "parts", _WORD, 2 * arc_count),
        sections.array(_ROUTE + "table", (cost.dtype.str[1:].encode(),), transit_count**2),
        core_count,
        bool(fits_floats),
        None if topology.turns is None else _splits(sections, n - topology.nodes.count),
    )


def _splits(sections: _Sections, split_count: int) -> NodeSplits | None:
    """None for an index that was saved without them."""
    prefix = _ROUTE + "split."
    if prefix + "into" not in sections.left:
        return None
    copy_count = sections.count(prefix + "arc")
    return NodeSplits(
        into=sections.array(prefix + "into", _WORD, split_count),
        position=sections.array(prefix + "position", _WORD, split_count),
        order=sections.array(prefix + "order", _WORD, split_count),
        arc=sections.array(prefix + "arc", _WORD, copy_count),
        tail=sections.array(prefix + "tail", _WORD, copy_count),
        head=sections.array(prefix + "head", _WORD, copy_count),
        cost=sections.array(prefix + "cost", (b"i8", b"f8"), copy_count),
    )


def _ids(sections: _Sections, name: str, first: int, count: int) -> Ids:
    stored = sections.optional(name, _INTEGER, count)
    if stored is None and first + count - 1 > INT_MAX:
        raise FormatError(f"the consecutive {name} run past 64 bits")
    return Ids(range(first, first + count) if stored is None else stored)


def _sheet(sections: _Sections, what: str, listing: Listing, count: int) -> AttributeTable:
    columns = {
        name: _column(sections, column_prefix(what, index), kind, count)
        for index, (name, kind) in enumerate(listing.columns.items())
    }
    return AttributeTable(columns, listing.prioritizers)


def _column(sections: _Sections, prefix: str, kind: Kind, count: int) -> Column:
    values: Array | Strings
    if kind.itemsize:
        values = typed(sections.array(prefix + "values", _BYTE, count * kind.itemsize), kind)
    else:
        values = sections.strings(prefix + "offsets", prefix + "values", count, kind == kinds.TEXT)
    missing = sections.optional(prefix + "missing", _BYTE, count)
    entry = sections.left.get(prefix + "order")
    order = sections.optional(prefix + "order", _WORD, count)
    if (entry and entry.flags & container.UNSEALED) or not kinds.is_orderable(kind):
        order = None  # the column is being edited, and may have moved on
    return Column(kind, values, None if missing is None else missing.view(bool), order)


def typed(raw: Array, kind: Kind) -> Array:
    """Bytes seen as values of a fixed-size kind."""
    return raw.view(kind.base).reshape(len(raw) // kind.itemsize, *kind.shape)
