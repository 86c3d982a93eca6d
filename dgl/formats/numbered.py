"""What DIMACS and Matrix Market share: nodes 1 to N, and a stated number of lines of numbers."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from dgl.errors import FormatError
from dgl.flat.strings import Strings
from dgl.formats.tables import cells
from dgl.formats.tables._cells import gather
from dgl.values import MAX_COUNT, Array, show

COMMENTS = ("c", "C", "#", "%", "\x1a")
# The node count takes memory whatever the file's size, so it may pass what the edges can touch by
# only this much.
MAX_ALONE = 1 << 24


def first_line(lines: Iterator[str], before: int = 0) -> tuple[int, str]:
    """The next line that is not blank or a comment, with its number; at the end, an empty one."""
    number = before
    for number, line in enumerate(lines, before + 1):
        if line.strip() and not line.lstrip().startswith(COMMENTS):
            return number, line.strip()
    return number, ""


def check_counts(number: int, node_count: int, edge_count: int) -> None:
    if max(node_count, edge_count) > MAX_COUNT:
        raise FormatError(f"line {number}: a graph holds at most {MAX_COUNT:,} nodes or edges")
    if node_count > 2 * edge_count + MAX_ALONE:
        raise FormatError(f"line {number}: more than {MAX_ALONE:,} nodes would have no edge")


class Body:
    """The remaining lines, each of a shape such as "a SOURCE TARGET COST"."""

    def __init__(self, lines: Iterator[str], before: int, shape: str) -> None:
        words = shape.split()
        letter = words[0] if words[0].islower() else None

        def unusual(row: list[str], number: int) -> list[str] | None:
            if not row or row[0].startswith(COMMENTS):
                return None
            if len(row) != len(words) or (letter and row[0].lower() != letter):
                raise FormatError(f"line {number}: expected '{shape}', not {show(' '.join(row))}")
            return row

        packed, self._lines = gather(
            map(str.split, lines), len(words), before, 0, letter or "", unusual
        )
        self._fields = {
            w: Strings(*each, is_text=True) for w, each in zip(words, packed, strict=True)
        }
        self.count = len(self._lines)

    def place(self, row: int) -> str:
        return f"line {self._lines[row]}"

    def nodes(self, field: str, node_count: int) -> Array:
        found = self.numbers(field)
        wrong = np.flatnonzero((found < 1) | (found > node_count) | (found != np.floor(found)))
        if len(wrong):
            place = self.place(wrong[0])
            raise FormatError(f"{place}: the nodes are 1 to {node_count}, not {found[wrong[0]]}")
        return found.astype(np.int32)

    def numbers(self, field: str) -> Array:
        """The field, or ones where the lines have no such field."""
        if field not in self._fields:
            return np.ones(self.count, int)
        try:
            return cells.costs(self._fields.pop(field), ".", self.place)
        except FormatError as error:
            what = "cost" if field == "COST" else field.lower()
            raise FormatError(str(error).replace("the cost", f"the {what}")) from None
