"""DIMACS graphs: `p sp` with `a` arcs, the undirected `p tw` and `p edge`, and `.co` points."""

from __future__ import annotations

import re
from collections.abc import Iterator
from typing import Any

import numpy as np

from dgl.errors import FormatError, InputError, warn_of_loss
from dgl.flat.building import arrays
from dgl.flat.contents import Contents
from dgl.formats.edges.options import checked_direction
from dgl.formats.io import files, text
from dgl.formats.io.source import Source
from dgl.formats.numbered import NumberLines, check_counts, first_line
from dgl.formats.tables.export import Export, encoded, formatted_lines
from dgl.formats.tables.table import has_repeats
from dgl.values import Array, as_version, show

_PROBLEM = re.compile(r"p\s+(\w+)\s+([0-9]{1,18})\s+([0-9]{1,18})", re.IGNORECASE)
_COORDINATES = re.compile(r"p\s+aux\s+sp\s+co\s+([0-9]{1,18})", re.IGNORECASE)
_EDGE_TEMPLATES = {"sp": "a SOURCE TARGET COST", "tw": "SOURCE TARGET", "edge": "e SOURCE TARGET"}


def recognise(preview: list[str]) -> bool:
    _, line = first_line(iter(preview))
    return _PROBLEM.fullmatch(line) is not None


def read(
    source: Source,
    *,
    directed: bool | None = None,
    version: int | None = None,
    nodes: files.File | None = None,
) -> Contents:
    """Nodes are 1 to N, and edge ids count from 1 in file order."""
    lines = text.lines(source, undecodable="replace")
    number, line = first_line(lines)
    if not line:
        raise FormatError("not a DIMACS file: it has no 'p sp NODES EDGES' line")
    found = _PROBLEM.fullmatch(line)
    if found is None or found[1].lower() not in _EDGE_TEMPLATES:
        raise FormatError(f"line {number}: expected 'p sp NODES EDGES', not {show(line)}")
    problem, node_count, edge_count = found[1].lower(), int(found[2]), int(found[3])
    one_way = checked_direction(directed) or None  # else the version decides
    directed = problem == "sp" if directed is None else directed
    check_counts(number, node_count, edge_count)
    version = (2 if directed else 3) if version is None else as_version(version)
    body = NumberLines(lines, number, _EDGE_TEMPLATES[problem])
    sources, targets = body.nodes("SOURCE", node_count), body.nodes("TARGET", node_count)
    costs = body.numbers("COST")
    if body.count != edge_count:
        raise FormatError(f"the p line promises {edge_count:,} edges, and {body.count:,} follow")
    if not directed and version < 3:  # each edge becomes a pair of opposite arcs
        sources, targets, costs = (
            np.column_stack([sources, targets]).ravel(),
            np.column_stack([targets, sources]).ravel(),
            costs.repeat(2),
        )
    ids, points = np.arange(1, node_count + 1), None
    if nodes is not None:
        with files.reading(nodes) as coordinate_file:
            ids, points = _coordinates(coordinate_file, node_count)
    return arrays.build(
        sources, targets, costs, version=version, directed=one_way, nodes=ids, node_attrs=points
    )


def _coordinates(source: Source, node_count: int) -> tuple[Array, dict[str, Array]]:
    """The node ids in a .co file, and their columns x and y."""
    lines = text.lines(source, undecodable="replace")
    number, line = first_line(lines)
    found = _COORDINATES.fullmatch(line)
    if found is None or int(found[1]) != node_count:
        raise FormatError(f"line {number}: expected 'p aux sp co {node_count}', not {show(line)}")
    body = NumberLines(lines, number, "v NODE X Y")
    ids = body.nodes("NODE", node_count)
    if body.count != node_count or has_repeats(ids):
        raise FormatError(
            f"the {body.count:,} v lines do not give each of {node_count:,} nodes once"
        )
    return ids, {"x": body.numbers("X"), "y": body.numbers("Y")}


def encode(contents: Contents, *, nodes: files.File | None = None) -> Iterator[memoryview]:
    """Write a .gr file, and a .co file of the nodes' x and y if `nodes` names one."""
    export, count = Export(contents), contents.topology.nodes.count
    points: list[Any] = [contents.nodes.columns.get(name) for name in "xy"]
    if nodes is not None and not all(
        column and column.kind.kind in "iuf" and not column.gaps().any() for column in points
    ):
        raise InputError("a .co file needs numbers for every node in the columns 'x' and 'y'")
    sources, targets, rows = export.one_way_arcs()
    export.numbered_from(1)
    export.without_edge_ids()
    export.without_columns("edge")
    export.without_columns("node", but=() if nodes is None else ("x", "y"))
    export.without_metadata()
    warn_of_loss(export.losses)
    yield encoded(f"p sp {count} {len(rows)}\n")
    yield from formatted_lines("a {} {} {}\n", sources + 1, targets + 1, export.costs[rows])
    if nodes is not None:
        point_lines = formatted_lines("v {} {} {}\n", np.arange(1, count + 1), *points)
        files.write(nodes, [encoded(f"p aux sp co {count}\n"), *point_lines])
