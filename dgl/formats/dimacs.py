"""DIMACS graphs: `p sp` with `a` arcs, and the undirected `p tw` and `p edge`."""

from __future__ import annotations

import re
from array import array
from collections.abc import Iterator

import numpy as np

from dgl.errors import FormatError, InputError
from dgl.flat import arrays
from dgl.flat.contents import Contents
from dgl.formats import text
from dgl.formats.files import Source
from dgl.formats.numbers import parse_cost
from dgl.values import MAX_COUNT, Cost, as_version, exact_float, show

# The node count takes memory whatever the file's size, so it may pass what the edges can touch by
# only this much.
MAX_ALONE = 1 << 24

_PROBLEM = re.compile(r"p\s+(\w+)\s+([0-9]{1,18})\s+([0-9]{1,18})", re.IGNORECASE)
_LINES = {"sp": "a SOURCE TARGET COST", "tw": "SOURCE TARGET", "edge": "e SOURCE TARGET"}
_COMMENT = ("c", "C", "#", "%", "\x1a")


def recognise(preview: list[str]) -> bool:
    first = next((line for line in preview if not line.startswith(_COMMENT)), "")
    return _PROBLEM.fullmatch(first) is not None


def read(source: Source, *, version: int | None = None) -> Contents:
    """Nodes are 1 to N, and edge ids count from 1 in file order."""
    lines = enumerate(text.lines(source, strict=False), 1)
    problem, node_count, edge_count = _problem(lines)
    directed = problem == "sp"
    version = (2 if directed else 3) if version is None else as_version(version)
    ends, costs = _edges(lines, _LINES[problem], node_count)
    if len(costs) != edge_count:
        raise FormatError(f"the p line promises {edge_count:,} edges, and {len(costs):,} follow")
    pairs, prices = np.asarray(ends).reshape(-1, 2), np.asarray(costs)
    if not directed and version < 3:
        pairs, prices = np.hstack([pairs, pairs[:, ::-1]]).reshape(-1, 2), np.repeat(prices, 2)
    nodes = np.arange(1, node_count + 1)
    return arrays.build(pairs[:, 0], pairs[:, 1], prices, version=version, nodes=nodes)


def _problem(lines: Iterator[tuple[int, str]]) -> tuple[str, int, int]:
    for number, raw in lines:
        line = raw.strip()
        if not line or line.startswith(_COMMENT):
            continue
        found = _PROBLEM.fullmatch(line)
        if found is None or found[1].lower() not in _LINES:
            raise FormatError(f"line {number}: expected 'p sp NODES EDGES', not {show(line)}")
        node_count, edge_count = int(found[2]), int(found[3])
        if max(node_count, edge_count) > MAX_COUNT:
            raise FormatError(f"line {number}: a graph holds at most {MAX_COUNT:,} nodes or edges")
        if node_count > 2 * edge_count + MAX_ALONE:
            raise FormatError(f"line {number}: more than {MAX_ALONE:,} nodes would have no edge")
        return found[1].lower(), node_count, edge_count
    raise FormatError("not a DIMACS file: it has no 'p sp NODES EDGES' line")


def _edges(
    lines: Iterator[tuple[int, str]], shape: str, node_count: int
) -> tuple[array[int], array[int] | array[float]]:
    letter = shape[0] if shape[0].islower() else None
    size, skip, priced = len(shape.split()), int(letter is not None), shape.endswith("COST")
    ends, costs = array("i"), _Costs()
    for number, line in lines:
        fields = line.split()
        if not fields or fields[0].startswith(_COMMENT):
            continue
        try:
            if len(fields) != size or (letter and fields[0].lower() != letter) or "_" in line:
                raise ValueError
            source, target = int(fields[skip]), int(fields[skip + 1])
            if not (0 < source <= node_count and 0 < target <= node_count):
                raise InputError(f"the nodes are 1 to {node_count}, not {source} and {target}")
            costs.append(parse_cost(fields[3]) if priced else 1)
        except InputError as error:
            raise FormatError(f"line {number}: {error}") from None
        except ValueError:
            found = show(line.strip())
            raise FormatError(f"line {number}: expected '{shape}', not {found}") from None
        ends.append(source)
        ends.append(target)
    return ends, costs.values


class _Costs:
    """Integers, until a float turns them all into floats."""

    def __init__(self) -> None:
        self.values: array[int] | array[float] = array("q")

    def append(self, cost: Cost) -> None:
        if type(cost) is float and self.values.typecode == "q":
            integers, self.values = self.values, array("d")
            for integer in integers:
                self.append(integer)
        elif self.values.typecode == "d":
            cost = exact_float(cost)
        self.values.append(cost)  # type: ignore[arg-type]
