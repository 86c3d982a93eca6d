"""Encoding a graph as the sections of a file, and decoding it from them."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace

import numpy as np

from dgl.errors import FormatError
from dgl.flat.contents import AttributeTable, Contents, no_checksums
from dgl.flat.costs import Costs
from dgl.flat.file import container, index_codec, spatial_codec, turn_codec
from dgl.flat.file.catalog import CatalogEntry, read_catalog, write_catalog
from dgl.flat.file.column_codec import column_prefix, column_sections, read_column
from dgl.flat.file.container import Directory, Header, PendingSection
from dgl.flat.file.sections import BYTES, INTEGERS, NUMBERS, OPTIONAL, WORDS, SectionReader
from dgl.flat.ids import Ids
from dgl.flat.strings import Strings
from dgl.flat.topology import ReverseAdjacency, Topology
from dgl.metadata import Metadata
from dgl.storage import BY_COST, means_cost
from dgl.values import INT_MAX, show


def encode(contents: Contents, *further: PendingSection) -> list[memoryview]:
    """The file, as buffers to write one after another."""
    contents.verify_checksums()
    topology, costs = contents.topology, contents.costs
    ids = topology.nodes.stored, topology.edges.stored
    first_node, first_edge = (each.start if isinstance(each, range) else 0 for each in ids)
    header = Header(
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
    return container.frame(header, [*_pending_sections(contents), *further])


def sizes(contents: Contents) -> dict[str, int]:
    """How many bytes the parts take in a file, and the whole file."""
    found = dict.fromkeys(("total", "structure", "attributes", "index"), 0)
    pending = list(_pending_sections(contents))
    for name, array, _ in pending:
        if name.startswith((index_codec.PREFIX, spatial_codec.PREFIX)):
            part = "index"
        elif name.startswith(("node.", "edge.", "catalog", "metadata")):
            part = "attributes"
        else:
            part = "structure"
        found[part] += container.padded(array.nbytes)
    found["total"] = container.table_end(len(pending)) + sum(found.values())
    return found


def _pending_sections(contents: Contents) -> Iterator[PendingSection]:
    """Every section of the graph's file, in the file's order."""
    topology, tables = contents.topology, (contents.nodes, contents.edges)
    if any(table.columns or table.prioritizers for table in tables):
        yield PendingSection("catalog", np.frombuffer(write_catalog(*tables), np.uint8))
    if contents.metadata.json:
        yield PendingSection("metadata", np.frombuffer(contents.metadata.json, np.uint8), OPTIONAL)
    for name, ids in (("node_ids", topology.nodes.stored), ("edge_ids", topology.edges.stored)):
        if isinstance(ids, Strings):
            yield PendingSection("node_id_offsets", ids.offsets)
            yield PendingSection("node_id_text", ids.data)
        elif not isinstance(ids, range):
            yield PendingSection(name, ids)
    yield from (PendingSection(name, array) for name, array in topology.arrays().items())
    if topology.turns:
        yield from turn_codec.pending_sections(topology.turns)
    yield PendingSection("out_cost", contents.costs.values)
    if BY_COST in contents.edges.prioritizers:
        yield PendingSection("cost_order", contents.costs.order(topology), OPTIONAL)
    if contents.costs.index is not None:
        yield from index_codec.pending_sections(contents.costs.index)
    yield from spatial_codec.pending_sections(contents)
    for what, table in zip(("node", "edge"), tables, strict=True):
        for index, (name, column) in enumerate(table.columns.items()):
            ordered = name in table.prioritizers and not means_cost(what, name)
            yield from column_sections(column_prefix(what, index), column, ordered)


def describe_section(name: str, directory: Directory, data: memoryview) -> str:
    """In words: the attribute column that a section belongs to, or else the section."""
    found = re.fullmatch(r"(node|edge)\.([0-9]+)\.\w+", name)
    catalog = directory.sections.get("catalog")
    if found and catalog and container.is_sound(catalog, data):
        entries = read_catalog(bytes(data[catalog.offset :][: catalog.length]))
        what, index = found[1], int(found[2])
        column_names = list(entries[what == "edge"].columns)
        if index < len(column_names):
            return f"the {what} column {show(column_names[index])}"
    return f"the section {name!r}"


def check_sections(
    directory: Directory, data: memoryview, names: Iterable[str] | None = None
) -> None:
    """Verify the checksums of these sections, or of all."""
    for name in directory.sections if names is None else names:
        if not container.is_sound(directory.sections[name], data):
            raise FormatError(
                f"{describe_section(name, directory, data)} is damaged: its checksum is wrong"
            )


def decode_checked(data: memoryview) -> Contents:
    """The graph in a whole file's bytes, with every checksum and the structure checked."""
    directory = container.read_directory(data)
    check_sections(directory, data)
    contents = decode(directory, data)
    contents.check()
    return contents


def decode(
    directory: Directory, data: memoryview, verify_checksums: Callable[[], None] = no_checksums
) -> Contents:
    """The graph as views of a whole file's bytes. Of those, only the catalog is read."""
    header, sections = directory.header, SectionReader(directory, data)
    topology = _topology(header, sections)
    costs = Costs(
        sections.array("out_cost", NUMBERS, header.edge_count),
        header.negative_count,
        header.typical_cost,
        sections.optional("cost_order", WORDS, header.edge_count),
    )
    costs.stored_index = index_codec.decode(sections, topology, costs, verify_checksums)
    nodes, edges = AttributeTable(), AttributeTable()
    if "catalog" in directory.sections:
        check_sections(directory, data, ["catalog"])
        node_entry, edge_entry = read_catalog(sections.array("catalog", BYTES).tobytes())
        nodes = _attribute_table(sections, "node", node_entry, header.node_count)
        edges = _attribute_table(sections, "edge", edge_entry, header.edge_count)
    json = sections.array("metadata", BYTES).data if "metadata" in sections.unread else b""
    metadata = Metadata(header.opaque, header.family, json)
    contents = Contents(topology, costs, nodes, edges, metadata, verify_checksums)
    spatial_index = spatial_codec.decode(sections, directory, contents)
    sections.refuse_unknown()
    return replace(contents, spatial_index=spatial_index) if spatial_index else contents


def _topology(header: Header, sections: SectionReader) -> Topology:
    n, m = header.node_count, header.edge_count
    read = sections.array
    if "node_id_text" in sections.unread:
        nodes = Ids(sections.strings("node_id_offsets", "node_id_text", n, is_text=True))
    else:
        nodes = _ids(sections, "node_ids", header.first_node_id, n)
    reverse_adjacency = turns = None
    if header.version > 1:
        turns = turn_codec.decode(sections)
        reverse_adjacency = ReverseAdjacency(
            read("in_first", WORDS, n + 1),
            *[read(name, WORDS, m) for name in ReverseAdjacency._fields[1:]],
        )
    return Topology(
        header.version,
        nodes,
        _ids(sections, "edge_ids", header.first_edge_id, m),
        read("out_first", WORDS, n + 1),
        read("out_node", WORDS, m),
        read("out_row", WORDS, m),
        sections.optional("one_way", BYTES, m) if header.version == 3 else None,
        reverse_adjacency,
        read("tails", BYTES, (n + 7) // 8) if header.version == 1 else None,
        (header.head_count, header.tail_count, header.alone_count),
        turns,
    )


def _ids(sections: SectionReader, name: str, first: int, count: int) -> Ids:
    """Integer ids. If they have no section, they are consecutive from `first`."""
    stored = sections.optional(name, INTEGERS, count)
    if stored is None and first + count - 1 > INT_MAX:
        raise FormatError(f"the consecutive {name} run past 64 bits")
    return Ids(range(first, first + count) if stored is None else stored)


def _attribute_table(
    sections: SectionReader, what: str, entry: CatalogEntry, count: int
) -> AttributeTable:
    columns = {
        name: read_column(sections, column_prefix(what, index), kind, count)
        for index, (name, kind) in enumerate(entry.columns.items())
    }
    return AttributeTable(columns, entry.prioritizers)
