"""The header of DGLib's files, in all its layouts.

Nothing in a file says how wide its words are, which byte order it has or which of the two headers
it starts with. So each layout is tried, shortest header first, until the sizes in one agree.
"""

from __future__ import annotations

import struct
from collections.abc import Generator
from typing import NamedTuple

from dgl.errors import FormatError, InputError
from dgl.formats.io.parsing import PEEK
from dgl.values import MAX_COUNT, NO_OPAQUE, OPAQUE_COUNT, show

MAX_DATA_SIZE = 2**24 - 8  # of one node's or edge's attribute bytes


class Layout(NamedTuple):
    word_size: int
    chunked: bool
    byte_order: str = "<"

    @property
    def opaque_count(self) -> int:
        return 64 // self.word_size if self.chunked else OPAQUE_COUNT

    @property
    def fields(self) -> struct.Struct:
        word = "i" if self.word_size == 4 else "q"
        if self.chunked:
            return struct.Struct(f"{self.byte_order}2B2i{self.opaque_count}{word}2Iq7i")
        return struct.Struct(f"{self.byte_order}2B2{word}16{word}q7{word}")


class Header(NamedTuple):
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
    def unpack(cls, layout: Layout, data: bytearray) -> Header:
        version, _, node_size, edge_size, *rest = layout.fields.unpack_from(data)
        opaque = (*rest[: layout.opaque_count], *NO_OPAQUE[layout.opaque_count :])
        family = rest[-9] if layout.chunked else 0
        return cls(layout, version, node_size, edge_size, opaque, family, *rest[-8:])

    def pack(self) -> bytes:
        layout = self.layout
        flags = (0, self.family) if layout.chunked else ()
        opaque = self.opaque[: layout.opaque_count]
        sizes = self.node_data_size, self.edge_data_size
        # The byte-order mark is 1 whatever the order: DGLib swaps all bytes on reading a 2.
        return layout.fields.pack(self.version, 1, *sizes, *opaque, *flags, *self[-8:])

    def agrees(self) -> bool:
        """Whether the sizes fit the counts. Those of heads, tails and alone nodes may be stale."""
        word, n, m = self.layout.word_size, self.node_count, self.edge_count
        sizes = self.node_data_size, self.edge_data_size
        if not all(0 <= size <= MAX_DATA_SIZE and size % word == 0 for size in sizes):
            return False
        if not (0 <= n <= MAX_COUNT and 0 <= m <= MAX_COUNT) or (m and not n):
            return False
        edge_words, count_words = (4, 1) if self.version == 1 else (7, 2)
        counts = self.edge_buffer_size - m * (edge_words * word + self.edge_data_size)
        return (
            self.node_buffer_size == n * (3 * word + self.node_data_size)
            and 0 <= counts <= n * count_words * word
            and counts % (count_words * word) == 0
        )


def recognise(start: bytes) -> bool:
    return len(start) >= 2 and start[0] in (1, 2, 3) and start[1] in (1, 2)


def check_word_size(word_size: object) -> None:
    if type(word_size) is not int or word_size not in (4, 8):
        raise InputError(f"word_size must be 4 or 8, not {show(word_size)}")


def parse_header(
    buffer: bytearray, alone: bool, word_size: int | None, chunked: bool | None
) -> Generator[int, int | None, Header]:
    """Find the layout. `alone` says that nothing else follows this graph in the input."""
    yield 2
    if not recognise(bytes(buffer[:2])):
        raise FormatError(
            "not a DGLib file: it does not start with a version and a byte-order mark"
        )
    orders = "<>" if buffer[1] == 1 else "><"
    groups = [
        [
            Layout(size, kind, order)
            for size in sizes
            for order in orders
            if word_size in (None, size)
        ]
        for kind, sizes in ((False, [4]), (True, [8, 4]), (False, [8]))
        if chunked in (None, kind)
    ]
    groups = [layouts for layouts in groups if layouts]
    for layouts in groups:
        yield layouts[0].fields.size
        agreeing = [h for layout in layouts if (h := Header.unpack(layout, buffer)).agrees()]
        if not agreeing:
            continue
        header = min(agreeing, key=_strangeness)
        if header.node_count or layouts is groups[-1]:
            return header
        # The zeros that end an empty graph's header may as well be the opaque values of a longer
        # header. Then one more zero follows, which is not how any graph begins.
        following = yield PEEK
        if following is None or (following and not alone):
            return header
    raise FormatError("not a sound DGLib file: its sizes agree in no word size or byte order")


def is_mistakable(header: Header) -> bool:
    """Whether its opaque values happen to spell a sound header of another layout."""
    data = bytearray(header.pack())
    parser = parse_header(data, True, None, None)
    try:
        need = next(parser)
        while need <= len(data):
            need = parser.send(0 if need == PEEK else None)
    except StopIteration as stop:
        return bool(stop.value.node_count and stop.value != header)
    except FormatError:
        pass
    return False


def _strangeness(header: Header) -> int:
    """Only an empty graph agrees in several layouts. The one with small opaque values wins."""
    return max(abs(value).bit_length() for value in header.opaque)
