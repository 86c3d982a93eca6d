"""The text of a Stanford GraphBase file: its records, its line breaks and its checksum."""

from __future__ import annotations

import re
import string
from collections.abc import Iterable, Iterator
from typing import NamedTuple, TypeAlias

from dgl.errors import FormatError
from dgl.values import INT_MAX, INT_MIN, show

# A field's value: an integer, a string, or a reference, which is a record's number, None or ONE.
Value: TypeAlias = int | str | None
Record: TypeAlias = list[Value]

ONE = -1  # the constant 1 in place of a vertex
VERTEX_FIELDS, ARC_FIELDS = "uvwxyz", "ab"
MAX_STRING, MAX_ID, _WIDTH = 4095, 154, 78
ALPHABET = string.digits + string.ascii_uppercase + string.ascii_lowercase
ALPHABET += "_^~&@,;.:?!%#$+-*/|\\<=>()[]{}`'\" \n"
_CODES = bytes(ALPHABET.index(chr(b)) if chr(b) in ALPHABET else 127 for b in range(256))
_MODULUS = 2**30 - 83
_FIRST = re.compile(r"\* GraphBase graph \(util_types (\S{14}),([0-9]{1,10})V,([0-9]{1,10})A\)")
_ITEM = re.compile(r'("[^"]*"|[^",]*)(,|$)')
_SPELLINGS = {
    "I": r"[+-]?[0-9]{1,19}",
    "S": r'"[^\\]*"',
    "V": r"[01]|V[0-9]{1,10}",
    "A": r"0|A[0-9]{1,10}",
}
_PATTERNS = {letter: re.compile(spelling) for letter, spelling in _SPELLINGS.items()}
_NAMES = {"I": "an integer", "S": "a string", "V": "a vertex reference", "A": "an arc reference"}


class Records(NamedTuple):
    """A whole file. A record has no value for a field of type Z."""

    comments: list[str]
    types: str
    graph: Record
    vertices: list[Record]
    arcs: list[Record]


def layouts(types: str) -> tuple[str, str, str]:
    """The types of the fields of the graph's record, of a vertex's and of an arc's."""
    graph, vertex, arc = "SII" + types[8:], "SA" + types[:6], "VAI" + types[6:8]
    return graph.replace("Z", ""), vertex.replace("Z", ""), arc.replace("Z", "")


def _summed(total: int, line: str) -> int:
    if not line.startswith("*"):
        for code in (line + "\n").encode().translate(_CODES):
            total += total + code
    return total % _MODULUS


class Parser:
    def __init__(self, lines: Iterable[str]) -> None:
        self._lines, self._total = iter(lines), 0
        self.number = 0
        self.vertex_lines: list[int] = []
        self.arc_lines: list[int] = []
        self._counts = {"V": 0, "A": 0}

    def parse(self) -> Records:
        comments = []
        while not (line := self._next()).startswith("* GraphBase graph"):
            if not line.startswith("*"):
                raise self._error(
                    f"expected '* GraphBase graph (util_types ...)', not {show(line)}"
                )
            comments.append(line)
        first = _FIRST.fullmatch(line)
        if first is None or set(first[1]) - set("ZISVA"):
            raise self._error("expected 14 type letters of Z, I, S, V and A, and two counts")
        self._counts = {"V": int(first[2]), "A": int(first[3])}
        graph_types, vertex_types, arc_types = layouts(first[1])
        graph = self._record(graph_types)
        if not 0 <= int(graph[1] or 0) <= self._counts["V"]:
            raise self._error(f"the graph has {graph[1]} vertices, and the file {first[2]} records")
        vertices = self._section("Vertices", vertex_types, self._counts["V"], self.vertex_lines)
        arcs = self._section("Arcs", arc_types, self._counts["A"], self.arc_lines)
        total, line = self._total, self._next()
        stated = re.fullmatch(r"\* Checksum (-?[0-9]+)", line)
        if stated is None:
            raise self._error(f"expected '* Checksum' after {len(arcs)} arcs, not {show(line)}")
        if 0 <= int(stated[1]) != total:
            raise self._error(f"the checksum is {stated[1]}, and the lines above give {total}")
        return Records(comments, first[1], graph, vertices, arcs)

    def _error(self, message: str) -> FormatError:
        return FormatError(f"line {self.number}: {message}")

    def _next(self) -> str:
        self.number += 1
        line = next(self._lines, None)
        if line is None:
            raise self._error("the file ends before its checksum")
        line = line.rstrip("\r\n").rstrip(" ")
        if len(line) > _WIDTH + 1:
            raise self._error(f"the line has {len(line)} characters, and may have {_WIDTH + 1}")
        self._total = _summed(self._total, line)
        return line

    def _section(self, title: str, types: str, count: int, lines: list[int]) -> list[Record]:
        if (line := self._next()) != f"* {title}":
            raise self._error(f"expected '* {title}', not {show(line)}")
        records = []
        for _ in range(count):
            lines.append(self.number + 1)
            records.append(self._record(types))
        return records

    def _record(self, types: str) -> Record:
        record: Record = []
        line, place = "", 0
        for letter in types:
            if place == len(line):
                line, place = self._next(), 0
            while (item := _ITEM.match(line, place)) is None:
                if not (line.startswith('"', place) and line.endswith("\\")):
                    raise self._error(f"a quotation mark is out of place in {show(line[place:])}")
                if len(line) - place > MAX_STRING + 2:
                    raise self._error(f"a string is longer than {MAX_STRING} characters")
                line, place = line[place:-1] + self._next(), 0
            record.append(self._value(letter, item[1]))
            place = item.end()
            if bool(item[2]) != (len(record) < len(types)):
                raise self._error(f"the record should have {len(types)} fields")
        return record

    def _value(self, letter: str, item: str) -> Value:
        if not _PATTERNS[letter].fullmatch(item):
            raise self._error(f"expected {_NAMES[letter]}, not {show(item)}")
        if letter == "S":
            if len(item) > MAX_STRING + 2:
                raise self._error(f"a string is longer than {MAX_STRING} characters")
            return item[1:-1]
        if letter == "I":
            if not INT_MIN <= int(item) <= INT_MAX:
                raise self._error(f"{item} does not fit in 64 bits")
            return int(item)
        if item[0] != letter:
            return ONE if item == "1" else None
        if int(item[1:]) >= self._counts[letter]:
            raise self._error(f"{item} is out of range: there are {self._counts[letter]} records")
        return int(item[1:])


def unparse(records: Records) -> Iterator[str]:
    """The file's lines, through its checksum. The values are ones that it can hold."""
    total = 0
    for line in _lines(records):
        total = _summed(total, line)
        yield line
    yield f"* Checksum {total}"


def _lines(records: Records) -> Iterator[str]:
    comments, types, graph, vertices, arcs = records
    yield from comments
    yield f"* GraphBase graph (util_types {types},{len(vertices)}V,{len(arcs)}A)"
    sections = zip(
        ("", "* Vertices", "* Arcs"), layouts(types), ([graph], vertices, arcs), strict=True
    )
    for title, layout, section in sections:
        yield from filter(None, [title])
        for record in section:
            yield from _broken(list(map(_spelt, layout, record)))


def _spelt(letter: str, value: Value) -> str:
    if letter in "IS":
        return f'"{value}"' if letter == "S" else str(value)
    return "0" if value is None else "1" if value == ONE else f"{letter}{value}"


def _broken(items: list[str]) -> Iterator[str]:
    line = ""
    for index, item in enumerate(items):
        line += "," * (index > 0)
        if len(line) >= _WIDTH or len(item) <= _WIDTH < len(line) + len(item):
            yield line
            line = ""
        line += item
        while len(line) > _WIDTH:
            yield line[:_WIDTH] + "\\"
            line = line[_WIDTH:]
    yield line
