"""Pajek's .net files. NetworkX reads one section of links rightly, so it is given each apart."""

from __future__ import annotations

import re
import shlex
from collections.abc import Iterator
from typing import Any

from dgl.errors import FormatError, warn
from dgl.formats.interop.networkx_files import ParsedGraph, by_labels
from dgl.formats.numbered import MAX_ISOLATED_NODES
from dgl.formats.tables import spelling
from dgl.values import show

_LINK_SECTIONS = ("arcs", "edges", "arcslist", "edgeslist", "matrix")
_WORD = re.compile(r'"([^"]*)"|(\S+)')
_Line = tuple[int, list[str]]  # its number and its words


def recognise(preview: list[str]) -> bool:
    first = next((line for line in preview if not line.startswith("%")), "")
    return first.lower().startswith(("*vertices", "*network"))


def parse(networkx: Any, content: str) -> ParsedGraph:
    nodes: dict[int, dict[str, Any]] | None = None
    edges, one_way, attributes = [], [], {}
    sections = _sections(content)
    has_weights = any(
        name == "matrix"
        or (name in ("arcs", "edges") and any(len(words) > 2 for _, words in lines))
        for name, _, lines in sections
    )
    for name, (number, arguments), lines in sections:
        if name == "network":
            attributes["name"] = " ".join(arguments)
        elif name == "vertices" and nodes is None:
            nodes = _vertices(number, arguments, lines, len(content))
        elif name in _LINK_SECTIONS and nodes is not None:
            links = [shlex.join(words) for words in _links(name, lines, len(nodes), has_weights)]
            found = networkx.parse_pajek(["*vertices 0", "*arcs", *links]).edges(data=True)
            edges += [(int(source), int(target), data) for source, target, data in found]
            one_way += [not name.startswith("edges")] * len(links)
        elif nodes is not None and name in ("partition", "vector", "permutation", "cluster"):
            warn(f"all from the *{name} on line {number} was left out")
            break
        else:
            raise FormatError(f"line {number}: *{name} was not expected here")
    if nodes is None:
        raise FormatError("not a Pajek file: it has no *Vertices")
    return by_labels(ParsedGraph(nodes, edges, one_way or True, attributes))


def _sections(content: str) -> list[tuple[str, _Line, list[_Line]]]:
    """Each one's name, the rest of its first line, and its other lines."""
    sections: list[tuple[str, _Line, list[_Line]]] = []
    for number, line in enumerate(content.splitlines(), 1):
        words = [quoted or bare for quoted, bare in _WORD.findall(line)]
        if not words or words[0].startswith("%"):
            continue
        if line.lstrip().startswith("*"):
            sections.append((words[0][1:].lower(), (number, words[1:]), []))
        elif sections:
            sections[-1][2].append((number, words))
        else:
            raise FormatError(f"line {number}: expected *Vertices, not {show(line)}")
    return sections


def _vertices(
    number: int, arguments: list[str], lines: list[_Line], size: int
) -> dict[int, dict[str, Any]]:
    """A vertex needs no line. One that has a line has a label, and perhaps coordinates."""
    count = spelling.integer_id(arguments[0]) if arguments else None
    if count is None or not 0 <= count <= size + MAX_ISOLATED_NODES // 64:
        raise FormatError(
            f"line {number}: {show(' '.join(arguments))} cannot be the number of vertices"
        )
    nodes: dict[int, dict[str, Any]] = {node: {} for node in range(1, count + 1)}
    for line_number, (word, *rest) in lines:
        data = nodes[_vertex(word, count, line_number)]
        data.update(zip(["label"], rest, strict=False))
        for axis, coordinate in zip("xyz", rest[1:], strict=False):
            if not spelling.FLOAT.fullmatch(coordinate):
                break
            data[axis] = float(coordinate)
    return nodes


def _vertex(word: str, count: int, line_number: int) -> int:
    vertex = spelling.integer_id(word)
    if vertex is None or not 1 <= vertex <= count:
        raise FormatError(f"line {line_number}: the vertices are 1 to {count}, not {show(word)}")
    return vertex


def _links(section: str, lines: list[_Line], count: int, has_weights: bool) -> Iterator[list[str]]:
    """Each link as the words of a line under *Arcs. Its weight is 1 unless it has one."""
    for row, (number, words) in enumerate(lines, 1):
        if section == "matrix":
            if (
                len(words) != count
                or len(lines) != count
                or not all(map(spelling.FLOAT.fullmatch, words))
            ):
                raise FormatError(f"line {number}: expected {count} rows of {count} numbers")
            yield from (
                [str(row), str(column), each] for column, each in enumerate(words, 1) if float(each)
            )
        elif section.endswith("list"):
            source, *targets = (str(_vertex(word, count, number)) for word in words)
            yield from ([source, target, *(["1"] * has_weights)] for target in targets)
        else:
            rest = words[2:]
            if len(words) < 2 or (rest and not spelling.FLOAT.fullmatch(rest[0]) and len(rest) % 2):
                raise FormatError(
                    f"line {number}: expected two vertices and weight, not {show(' '.join(words))}"
                )
            if not (rest and spelling.FLOAT.fullmatch(rest[0])) and (rest or has_weights):
                rest = ["1", *rest]
            yield [*(str(_vertex(word, count, number)) for word in words[:2]), *rest]
