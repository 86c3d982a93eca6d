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

# The standard fields of each kind of record. Its utility fields follow them.
GRAPH_ID, GRAPH_N, GRAPH_M, GRAPH_UTILITY = range(4)
VERTEX_NAME, VERTEX_FIRST_ARC, VERTEX_UTILITY = range(3)
ARC_TIP, ARC_NEXT, ARC_LENGTH, ARC_UTILITY = range(4)
VERTEX_FIELDS, ARC_FIELDS = "uvwxyz", "ab"  # the names of the utility fields

# A file's `util_types` has a letter for each utility field: I for an integer, S for a string, V or
# A for a reference to a vertex or an arc, and Z for unused.
TYPE_COUNT = 14
VERTEX_TYPES, ARC_TYPES, GRAPH_TYPES = slice(0, 6), slice(6, 8), slice(8, TYPE_COUNT)

MAX_STRING, MAX_ID, LINE_WIDTH = 4095, 154, 78  # in characters
ALPHABET = string.digits + string.ascii_uppercase + string.ascii_lowercase
ALPHABET += "_^~&@,;.:?!%#$+-*/|\\<=>()[]{}`'\" \n"
# For the checksum, a byte's code is its index in the alphabet.
_CODES = bytes(ALPHABET.index(chr(b)) if chr(b) in ALPHABET else 127 for b in range(256))
_MODULUS = 2**30 - 83
_HEADER_LINE = re.compile(
    r"\* GraphBase graph \(util_types (\S{14}),([0-9]{1,10})V,([0-9]{1,10})A\)"
)
_ITEM = re.compile(r'("[^"]*"|[^",]*)(,|$)')
_SPELLINGS = {
    "I": r"[+-]?[0-9]{1,19}",
    "S": r'"[^\\]*"',
    "V": r"[01]|V[0-9]{1,10}",
    "A": r"0|A[0-9]{1,10}",
}
_PATTERNS = {letter: re.compile(spelling) for letter, spelling in _SPELLINGS.items()}
_TYPE_NAMES = {
    "I": "an integer",
    "S": "a string",
    "V": "a vertex reference",
    "A": "an arc reference",
}


class Records(NamedTuple):
    """A whole file. A record has no value for a field of type Z."""

    comments: list[str]
    types: str
    graph: Record
    vertices: list[Record]
    arcs: list[Record]


def record_types(types: str) -> tuple[str, str, str]:
    """The types of the fields of the graph's record, of a vertex's and of an arc's."""
    graph, vertex, arc = (
        "SII" + types[GRAPH_TYPES],
        "SA" + types[VERTEX_TYPES],
        "VAI" + types[ARC_TYPES],
    )
    return graph.replace("Z", ""), vertex.replace("Z", ""), arc.replace("Z", "")


def _add_to_checksum(checksum: int, line: str) -> int:
    """The checksum after one more line. Lines that start with "*" do not count."""
    if not line.startswith("*"):
        for code in (line + "\n").encode().translate(_CODES):
            checksum += checksum + code
    return checksum % _MODULUS


class RecordParser:
    """Reads a file's lines into records, and checks their syntax and the checksum.

    Afterwards, `vertex_lines` and `arc_lines` have the line on which each record starts.
    """

    def __init__(self, lines: Iterable[str]) -> None:
        self._lines, self._checksum = iter(lines), 0
        self._line_number = 0
        self.vertex_lines: list[int] = []
        self.arc_lines: list[int] = []
        self._counts = {"V": 0, "A": 0}

    def parse(self) -> Records:
        comments = []
        while not (line := self._next_line()).startswith("* GraphBase graph"):
            if not line.startswith("*"):
                raise self._error(
                    f"expected '* GraphBase graph (util_types ...)', not {show(line)}"
                )
            comments.append(line)
        header = _HEADER_LINE.fullmatch(line)
        if header is None or set(header[1]) - set("ZISVA"):
            raise self._error("expected 14 type letters of Z, I, S, V and A, and two counts")
        types, vertex_count, arc_count = header.groups()
        self._counts = {"V": int(vertex_count), "A": int(arc_count)}
        graph_types, vertex_types, arc_types = record_types(types)
        graph = self._record(graph_types)
        if not 0 <= int(graph[GRAPH_N] or 0) <= self._counts["V"]:
            raise self._error(
                f"the graph has {graph[GRAPH_N]} vertices, and the file {vertex_count} records"
            )
        vertices = self._section("Vertices", vertex_types, self._counts["V"], self.vertex_lines)
        arcs = self._section("Arcs", arc_types, self._counts["A"], self.arc_lines)
        checksum, line = self._checksum, self._next_line()
        stated = re.fullmatch(r"\* Checksum (-?[0-9]+)", line)
        if stated is None:
            raise self._error(f"expected '* Checksum' after {len(arcs)} arcs, not {show(line)}")
        is_checked = int(stated[1]) >= 0  # a negative checksum turns the check off
        if is_checked and int(stated[1]) != checksum:
            raise self._error(f"the checksum is {stated[1]}, and the lines above give {checksum}")
        return Records(comments, types, graph, vertices, arcs)

    def _error(self, message: str) -> FormatError:
        return FormatError(f"line {self._line_number}: {message}")

    def _next_line(self) -> str:
        self._line_number += 1
        line = next(self._lines, None)
        if line is None:
            raise self._error("the file ends before its checksum")
        line = line.rstrip("\r\n").rstrip(" ")
        if len(line) > LINE_WIDTH + 1:
            raise self._error(f"the line has {len(line)} characters, and may have {LINE_WIDTH + 1}")
        self._checksum = _add_to_checksum(self._checksum, line)
        return line

    def _section(self, title: str, types: str, count: int, lines: list[int]) -> list[Record]:
        if (line := self._next_line()) != f"* {title}":
            raise self._error(f"expected '* {title}', not {show(line)}")
        records = []
        for _ in range(count):
            lines.append(self._line_number + 1)
            records.append(self._record(types))
        return records

    def _record(self, types: str) -> Record:
        """Read one record. It goes on in the next line after a comma, or a string's backslash."""
        record: Record = []
        line, column = "", 0
        for letter in types:
            if column == len(line):
                line, column = self._next_line(), 0
            while (item := _ITEM.match(line, column)) is None:
                if not (line.startswith('"', column) and line.endswith("\\")):
                    raise self._error(f"a quotation mark is out of place in {show(line[column:])}")
                if len(line) - column > MAX_STRING + 2:
                    raise self._error(f"a string is longer than {MAX_STRING} characters")
                line, column = line[column:-1] + self._next_line(), 0
            spelling, comma = item.groups()
            record.append(self._value(letter, spelling))
            column = item.end()
            if bool(comma) != (len(record) < len(types)):
                raise self._error(f"the record should have {len(types)} fields")
        return record

    def _value(self, letter: str, item: str) -> Value:
        if not _PATTERNS[letter].fullmatch(item):
            raise self._error(f"expected {_TYPE_NAMES[letter]}, not {show(item)}")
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
    checksum = 0
    for line in _lines(records):
        checksum = _add_to_checksum(checksum, line)
        yield line
    yield f"* Checksum {checksum}"


def _lines(records: Records) -> Iterator[str]:
    comments, types, graph, vertices, arcs = records
    yield from comments
    yield f"* GraphBase graph (util_types {types},{len(vertices)}V,{len(arcs)}A)"
    sections = zip(
        ("", "* Vertices", "* Arcs"), record_types(types), ([graph], vertices, arcs), strict=True
    )
    for title, layout, section in sections:
        if title:
            yield title
        for record in section:
            yield from _wrap_record(list(map(_spell, layout, record)))


def _spell(letter: str, value: Value) -> str:
    """A field of this type as it stands in the file."""
    if letter == "S":
        return f'"{value}"'
    if letter == "I":
        return str(value)
    if value is None:
        return "0"
    return "1" if value == ONE else f"{letter}{value}"


def _wrap_record(items: list[str]) -> Iterator[str]:
    """A record's fields as lines, broken just where GraphBase's own `save_graph` breaks them."""
    line = ""
    for index, item in enumerate(items):
        if index:
            line += ","
        if len(line) >= LINE_WIDTH or len(item) <= LINE_WIDTH < len(line) + len(item):
            yield line
            line = ""
        line += item
        while len(line) > LINE_WIDTH:
            yield line[:LINE_WIDTH] + "\\"
            line = line[LINE_WIDTH:]
    yield line
