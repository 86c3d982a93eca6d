"""What DIMACS and Matrix Market share: nodes 1 to N, and a stated number of lines of numbers."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from dgl.errors import FormatError
from dgl.flat.strings import Strings
from dgl.formats.tables import cells
from dgl.formats.tables._cells import pack_columns
from dgl.values import MAX_COUNT, Array, show

COMMENTS = ("c", "C", "#", "%", "\x1a")
# Each node that a header claims takes memory, however small the file. So the claim may exceed what
# the edges could touch by at most this many nodes.
MAX_ISOLATED_NODES = 1 << 24


def first_line(lines: Iterator[str], lines_before: int = 0) -> tuple[int, str]:
    """The next line that is not blank or a comment, with its number; at the end, an empty one."""
    line_number = lines_before
    for line_number, line in enumerate(lines, lines_before + 1):
        if line.strip() and not line.lstrip().startswith(COMMENTS):
            return line_number, line.strip()
    return line_number, ""


def check_counts(line_number: int, node_count: int, edge_count: int) -> None:
    """Refuse a header whose counts are too large, before any memory is taken for them."""
    if max(node_count, edge_count) > MAX_COUNT:
        raise FormatError(f"line {line_number}: a graph holds at most {MAX_COUNT:,} nodes or edges")
    if node_count > 2 * edge_count + MAX_ISOLATED_NODES:
        raise FormatError(
            f"line {line_number}: more than {MAX_ISOLATED_NODES:,} nodes would have no edge"
        )


class NumberLines:
    """The remaining lines of a file, as columns of numbers.

    Each line follows a template such as "a SOURCE TARGET COST": a lower-case word is literal, and
    an upper-case one names a field.
    """

    def __init__(self, lines: Iterator[str], lines_before: int, template: str) -> None:
        words = template.split()
        letter = words[0] if words[0].islower() else None

        def repair_row(row: list[str], line_number: int) -> list[str] | None:
            if not row or row[0].startswith(COMMENTS):
                return None
            if len(row) != len(words) or (letter and row[0].lower() != letter):
                raise FormatError(
                    f"line {line_number}: expected '{template}', not {show(' '.join(row))}"
                )
            return row

        packed, self._line_numbers = pack_columns(
            map(str.split, lines), len(words), lines_before, 0, letter or "", repair_row
        )
        self._fields = {
            word: Strings(*each, is_text=True) for word, each in zip(words, packed, strict=True)
        }
        self.count = len(self._line_numbers)

    def name_of_row(self, row: int) -> str:
        return f"line {self._line_numbers[row]}"

    def nodes(self, field: str, node_count: int) -> Array:
        """A field whose values must be node numbers, from 1 to `node_count`."""
        found = self.numbers(field)
        wrong = np.flatnonzero((found < 1) | (found > node_count) | (found != np.floor(found)))
        if len(wrong):
            where = self.name_of_row(wrong[0])
            raise FormatError(f"{where}: the nodes are 1 to {node_count}, not {found[wrong[0]]}")
        return found.astype(np.int32)

    def numbers(self, field: str) -> Array:
        """A field's values, or ones if the template has no such field. Each can be read once."""
        if field not in self._fields:
            return np.ones(self.count, int)
        try:
            return cells.costs(self._fields.pop(field), ".", self.name_of_row)
        except FormatError as error:
            what = "cost" if field == "COST" else field.lower()
            raise FormatError(str(error).replace("the cost", f"the {what}")) from None
