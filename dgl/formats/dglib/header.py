"""The header of DGLib's files, in all its layouts.

Nothing in a file says how wide its words are, which byte order it has or which of the two headers
it starts with. So each layout is tried, shortest header first, until one gives buffer sizes that
are consistent with its counts.
"""

from __future__ import annotations

import struct
from collections.abc import Generator
from typing import NamedTuple

from dgl.errors import FormatError, InputError
from dgl.formats.io.parsing import PEEK
from dgl.values import MAX_COUNT, NO_OPAQUE, OPAQUE_COUNT, show

MAX_DATA_SIZE = 2**24 - 8  # of one node's or edge's attribute bytes
_TOTALS = 8  # fields that end every header: the total cost, five counts and two buffer sizes


class Layout(NamedTuple):
    """How a build of DGLib lays out its files. `chunked` picks the header of its chunked I/O."""

    word_size: int
    chunked: bool
    byte_order: str = "<"

    @property
    def opaque_count(self) -> int:
        return 64 // self.word_size if self.chunked else OPAQUE_COUNT

    @property
    def fields(self) -> struct.Struct:
        """The header's binary fields."""
        word = "i" if self.word_size == 4 else "q"
        if self.chunked:
            return struct.Struct(f"{self.byte_order}2B2i{self.opaque_count}{word}2Iq7i")
        return struct.Struct(f"{self.byte_order}2B2{word}16{word}q7{word}")


class DGLibHeader(NamedTuple):
    """The header's values, in the file's order, and the layout that they are stored in."""

    layout: Layout
    version: int
    node_data_size: int
    edge_data_size: int
    opaque: tuple[int, ...]
    family: int
    total_cost: int
    node_count: int
    head_count: int
    tail_count: int
    alone_count: int
    edge_count: int
    node_buffer_size: int
    edge_buffer_size: int

    @classmethod
    def unpack(cls, layout: Layout, data: bytearray) -> DGLibHeader:
        version, _, node_size, edge_size, *rest = layout.fields.unpack_from(data)
        opaque = (*rest[: layout.opaque_count], *NO_OPAQUE[layout.opaque_count :])
        totals = rest[-_TOTALS:]
        family = rest[-_TOTALS - 1] if layout.chunked else 0
        return cls(layout, version, node_size, edge_size, opaque, family, *totals)

    def pack(self) -> bytes:
        layout = self.layout
        flags = (0, self.family) if layout.chunked else ()
        opaque = self.opaque[: layout.opaque_count]
        sizes = self.node_data_size, self.edge_data_size
        # The byte-order mark is 1 whatever the order: DGLib swaps all bytes on reading a 2.
        return layout.fields.pack(self.version, 1, *sizes, *opaque, *flags, *self[-_TOTALS:])

    def is_consistent(self) -> bool:
        """Whether the sizes fit the counts. Those of heads, tails and alone nodes may be stale."""
        word_size = self.layout.word_size
        node_count, edge_count = self.node_count, self.edge_count
        sizes = self.node_data_size, self.edge_data_size
        if not all(0 <= size <= MAX_DATA_SIZE and size % word_size == 0 for size in sizes):
            return False
        if not (0 <= node_count <= MAX_COUNT and 0 <= edge_count <= MAX_COUNT) or (
            edge_count and not node_count
        ):
            return False
        # Beside its edges, the edge buffer holds the counts of each node that has an edge: its
        # out-degree, and after version 1 also its in-degree.
        edge_words, count_words = (4, 1) if self.version == 1 else (7, 2)
        count_bytes = self.edge_buffer_size - edge_count * (
            edge_words * word_size + self.edge_data_size
        )
        return (
            self.node_buffer_size == node_count * (3 * word_size + self.node_data_size)
            and 0 <= count_bytes <= node_count * count_words * word_size
            and count_bytes % (count_words * word_size) == 0
        )


def recognise(start: bytes) -> bool:
    """Whether the bytes begin with a version and a byte-order mark."""
    return len(start) >= 2 and start[0] in (1, 2, 3) and start[1] in (1, 2)


def check_word_size(word_size: object) -> None:
    if type(word_size) is not int or word_size not in (4, 8):
        raise InputError(f"word_size must be 4 or 8, not {show(word_size)}")


def parse_header(
    buffer: bytearray, single_graph: bool, word_size: int | None, chunked: bool | None
) -> Generator[int, int | None, DGLibHeader]:
    """Find the layout, asking for bytes as a `BinaryParser` does.

    `single_graph` says that nothing follows this graph in the input. `word_size` and `chunked`, if
    given, rule out the other layouts.
    """
    yield 2
    if not recognise(bytes(buffer[:2])):
        raise FormatError(
            "not a DGLib file: it does not start with a version and a byte-order mark"
        )
    orders = "<>" if buffer[1] == 1 else "><"
    layouts_by_length = [
        [
            Layout(size, is_chunked, order)
            for size in sizes
            for order in orders
            if word_size in (None, size)
        ]
        for is_chunked, sizes in ((False, [4]), (True, [8, 4]), (False, [8]))
        if chunked in (None, is_chunked)
    ]
    layouts_by_length = [layouts for layouts in layouts_by_length if layouts]
    for layouts in layouts_by_length:
        yield layouts[0].fields.size
        candidates = (DGLibHeader.unpack(layout, buffer) for layout in layouts)
        consistent = [candidate for candidate in candidates if candidate.is_consistent()]
        if not consistent:
            continue
        header = min(consistent, key=_opaque_bit_length)
        if header.node_count or layouts is layouts_by_length[-1]:
            return header
        # The zeros that end an empty graph's header may as well be the opaque values of a longer
        # header. Then one more zero follows, which is not how any graph begins.
        following = yield PEEK
        if following is None or (following and not single_graph):
            return header
    raise FormatError("not a sound DGLib file: its sizes agree in no word size or byte order")


def is_mistakable(header: DGLibHeader) -> bool:
    """Whether its opaque values happen to spell a sound header of another layout."""
    data = bytearray(header.pack())
    parser = parse_header(data, True, None, None)
    try:
        needed_length = next(parser)
        while needed_length <= len(data):
            needed_length = parser.send(0 if needed_length == PEEK else None)
    except StopIteration as stop:
        return bool(stop.value.node_count and stop.value != header)
    except FormatError:
        pass
    return False


def _opaque_bit_length(header: DGLibHeader) -> int:
    """Breaks ties: an empty graph fits several layouts, and small opaque values are likeliest."""
    return max(abs(value).bit_length() for value in header.opaque)
