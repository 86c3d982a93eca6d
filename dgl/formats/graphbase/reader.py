"""A Stanford GraphBase file as an ordinary graph. docs/graphbase.md says what becomes what."""

from __future__ import annotations

import json
from typing import Any

from dgl import kinds
from dgl.errors import FormatError
from dgl.flat import arrays
from dgl.flat.columns import Column
from dgl.flat.contents import AttributeTable, Contents
from dgl.formats.graphbase.syntax import ARC_FIELDS, ONE, VERTEX_FIELDS, Parser
from dgl.formats.io import text
from dgl.formats.io.source import Source
from dgl.metadata import NO_METADATA

KEY = "graphbase"  # in the metadata: all of the file that is no node, edge or attribute
NAME, ORDER = "name", "order"


def recognise(preview: list[str]) -> bool:
    for line in preview:
        if line.startswith("* GraphBase graph") or not line.startswith("*"):
            return line.startswith("*")
    return False


def read(source: Source) -> Contents:
    parser = Parser(text.lines(source))
    records: Any = parser.parse()
    vertices, arcs, count = records.vertices, records.arcs, records.graph[1]
    chains = _follow(vertices[:count], arcs, parser)
    edges = sorted(chains)
    beyond = sorted({arcs[arc][0] for arc in edges if arcs[arc][0] >= count})
    nodes = [*range(count), *beyond]
    sources, orders = ([chains[arc][i] for arc in edges] for i in (0, 1))
    targets, costs = ([arcs[arc][i] for arc in edges] for i in (0, 2))
    contents = arrays.build(sources, targets, costs, ids=edges, nodes=nodes)
    node_columns = {NAME: Column.from_fitted(kinds.TEXT, [vertices[node][0] for node in nodes])}
    node_columns |= _columns(VERTEX_FIELDS, records.types[:6], [vertices[n][2:] for n in nodes])
    edge_columns = {ORDER: Column.from_fitted(kinds.INTEGER, orders)}
    edge_columns |= _columns(ARC_FIELDS, records.types[6:8], [arcs[arc][3:] for arc in edges])
    outer = set(beyond)
    rest = {
        "comments": records.comments,
        "types": records.types,
        "graph": records.graph,
        "arc_count": len(edges),
        "beyond": [[node, vertices[node][1]] for node in beyond],
        "vertices": [[k, v] for k, v in enumerate(vertices) if k >= count and k not in outer],
        "arcs": [[k, arc] for k, arc in enumerate(arcs) if k not in chains],
    }
    notes = NO_METADATA.with_texts({KEY: json.dumps(rest, separators=(",", ":"))})
    return contents.with_attributes(
        AttributeTable(node_columns), AttributeTable(edge_columns), notes
    )


def _follow(vertices: list[Any], arcs: list[Any], parser: Parser) -> dict[int, tuple[int, int]]:
    """For each arc of the graph, its vertex and its place in that vertex's chain."""
    chains: dict[int, tuple[int, int]] = {}
    for vertex, record in enumerate(vertices):
        arc, line, place = record[1], parser.vertex_lines[vertex], 0
        while arc is not None:
            if arc in chains:
                raise FormatError(
                    f"line {line}: A{arc} is in the chain of V{chains[arc][0]} already"
                )
            chains[arc], line = (vertex, place), parser.arc_lines[arc]
            if arcs[arc][0] in (None, ONE):
                raise FormatError(f"line {line}: an arc of V{vertex} leads to no vertex")
            arc, place = arcs[arc][1], place + 1
    return chains


def _columns(names: str, types: str, rows: list[Any]) -> dict[str, Column]:
    present = [(name, letter) for name, letter in zip(names, types, strict=True) if letter != "Z"]
    return {
        name: Column.from_fitted(
            kinds.TEXT if letter == "S" else kinds.INTEGER, [r[i] for r in rows]
        )
        for i, (name, letter) in enumerate(present)
    }
