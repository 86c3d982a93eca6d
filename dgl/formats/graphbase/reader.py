"""A Stanford GraphBase file as an ordinary graph. docs/graphbase.md says what becomes what."""

from __future__ import annotations

import json
from typing import Any, NamedTuple

from dgl import kinds
from dgl.errors import FormatError
from dgl.flat.building import arrays
from dgl.flat.columns import Column
from dgl.flat.contents import AttributeTable, Contents
from dgl.formats.graphbase import syntax as gb
from dgl.formats.io import text
from dgl.formats.io.source import Source
from dgl.metadata import NO_METADATA

METADATA_KEY = "graphbase"  # in the metadata: all of the file that is no node, edge or attribute
NAME = "name"  # the node column of vertex names
ORDER = "order"  # the edge column of each arc's index in its vertex's chain


class _ChainLink(NamedTuple):
    """Where an arc stands: in which vertex's chain of arcs, and how far along it."""

    vertex: int
    order: int


def recognise(preview: list[str]) -> bool:
    for line in preview:
        if line.startswith("* GraphBase graph") or not line.startswith("*"):
            return line.startswith("*")
    return False


def read(source: Source) -> Contents:
    """Nodes and edges take the numbers of their records as ids.

    A file may have more records than its graph uses. Those *spare* records, and all else that is
    needed to write the same file again, go into the metadata.
    """
    parser = gb.RecordParser(text.lines(source))
    records: Any = parser.parse()  # the parser has checked the type of each field
    vertices, arcs, count = records.vertices, records.arcs, records.graph[gb.GRAPH_N]
    links = _follow_chains(vertices[:count], arcs, parser)
    edges = sorted(links)
    sources = [links[arc].vertex for arc in edges]
    targets = [arcs[arc][gb.ARC_TIP] for arc in edges]
    costs = [arcs[arc][gb.ARC_LENGTH] for arc in edges]
    beyond = {target for target in targets if target >= count}  # reached, yet not among the first n
    nodes = [*range(count), *sorted(beyond)]
    contents = arrays.build(sources, targets, costs, ids=edges, nodes=nodes)

    names = [vertices[node][gb.VERTEX_NAME] for node in nodes]
    node_columns = {NAME: Column.from_fitted(kinds.TEXT, names)}
    node_fields = [vertices[node][gb.VERTEX_UTILITY :] for node in nodes]
    node_columns |= _utility_columns(gb.VERTEX_FIELDS, records.types[gb.VERTEX_TYPES], node_fields)
    edge_columns = {ORDER: Column.from_fitted(kinds.INTEGER, [links[arc].order for arc in edges])}
    edge_fields = [arcs[arc][gb.ARC_UTILITY :] for arc in edges]
    edge_columns |= _utility_columns(gb.ARC_FIELDS, records.types[gb.ARC_TYPES], edge_fields)

    remainder = {
        "comments": records.comments,
        "types": records.types,
        "graph": records.graph,
        "arc_count": len(edges),
        "beyond": [[node, vertices[node][gb.VERTEX_FIRST_ARC]] for node in sorted(beyond)],
        "vertices": [
            [number, vertex]
            for number, vertex in enumerate(vertices)
            if number >= count and number not in beyond
        ],
        "arcs": [[number, arc] for number, arc in enumerate(arcs) if number not in links],
    }
    metadata = NO_METADATA.with_texts({METADATA_KEY: json.dumps(remainder, separators=(",", ":"))})
    return contents.with_attributes(
        AttributeTable(node_columns), AttributeTable(edge_columns), metadata
    )


def _follow_chains(
    vertices: list[Any], arcs: list[Any], parser: gb.RecordParser
) -> dict[int, _ChainLink]:
    """Walk each vertex's linked list of arcs, and return where each arc was met."""
    links: dict[int, _ChainLink] = {}
    for vertex, record in enumerate(vertices):
        arc, order = record[gb.VERTEX_FIRST_ARC], 0
        line = parser.vertex_lines[vertex]  # of the record that refers to `arc`
        while arc is not None:
            if arc in links:
                raise FormatError(
                    f"line {line}: A{arc} is in the chain of V{links[arc].vertex} already"
                )
            links[arc] = _ChainLink(vertex, order)
            line = parser.arc_lines[arc]
            if arcs[arc][gb.ARC_TIP] in (None, gb.ONE):
                raise FormatError(f"line {line}: an arc of V{vertex} leads to no vertex")
            arc, order = arcs[arc][gb.ARC_NEXT], order + 1
    return links


def _utility_columns(names: str, types: str, rows: list[Any]) -> dict[str, Column]:
    """A column for each utility field that is in use. A reference is its record's number."""
    present = [(name, letter) for name, letter in zip(names, types, strict=True) if letter != "Z"]
    return {
        name: Column.from_fitted(
            kinds.TEXT if letter == "S" else kinds.INTEGER, [row[index] for row in rows]
        )
        for index, (name, letter) in enumerate(present)
    }
