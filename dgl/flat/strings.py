"""Strings of any length, packed end to end behind an array of offsets."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np

from dgl.errors import damaged
from dgl.flat._permute import find_span, number_spans, take_spans
from dgl.flat.words import check_offsets, narrowed, widened
from dgl.values import Array


@dataclass(frozen=True, eq=False)
class Strings:
    """Item i is `data[offsets[i]:offsets[i + 1]]`: UTF-8 text, or else bytes."""

    offsets: Array
    data: Array
    is_text: bool

    @classmethod
    def pack(cls, items: Sequence[Any], is_text: bool) -> Strings:
        encoded = [item.encode() for item in items] if is_text else items
        lengths = np.fromiter(map(len, encoded), np.int64, len(encoded))
        return cls(_offsets(lengths), np.frombuffer(b"".join(encoded), np.uint8), is_text)

    def __len__(self) -> int:
        return len(self.offsets) - 1

    def __getitem__(self, index: int) -> Any:
        start, end = self.offsets.item(index), self.offsets.item(index + 1)
        if not 0 <= start <= end <= len(self.data):
            raise damaged("the offsets of a string are out of range")
        raw = self.data[start:end].tobytes()
        return _decoded([raw])[0] if self.is_text else raw

    def find(self, text: str) -> int | None:
        """The index of this text, where the items are in ascending order."""
        key, offsets = text.encode(errors="surrogatepass"), self.offsets
        return find_span(self.data, offsets.view(np.uint8), offsets.itemsize == 8, key)

    def tolist(self) -> list[Any]:
        self._check_offsets()
        data = self.data.tobytes()
        encoded = [data[start:end] for start, end in pairwise(self.offsets.tolist())]
        return _decoded(encoded) if self.is_text else encoded

    def numbered(self, numbers: dict[bytes, int]) -> Array:
        """Each item's number in `numbers`. An item that is not there is added, with the next."""
        return number_spans(self.data, widened(self.offsets), numbers)

    def distinct(self) -> tuple[Array, list[str]]:
        """Dictionary encoding: a code for each item, and the distinct texts by first appearance."""
        numbers: dict[bytes, int] = {}
        return self.numbered(numbers), _decoded(list(numbers))

    def rows_with(self, byte: bytes) -> Array:
        """The indices of the items that contain this one byte, ascending."""
        rows = np.searchsorted(self.offsets, np.flatnonzero(self.data == ord(byte)), "right") - 1
        return rows[np.diff(rows, prepend=-1) > 0]

    def rows_equal(self, item: bytes) -> Array:
        """The indices of the items that equal this one, ascending."""
        rows = np.flatnonzero(np.diff(self.offsets) == len(item))
        if len(rows) < len(item):  # then a step for each row is quicker than one for each byte
            spans = (self.data[start : start + len(item)] for start in self.offsets[rows].tolist())
            return rows.compress([span.tobytes() == item for span in spans])
        for offset, byte in enumerate(item):
            rows = rows[self.data[self.offsets[rows] + offset] == byte]
        return rows

    def compact(self) -> Strings:
        """With offsets of one word, where they fit."""
        return Strings(narrowed(self.offsets), self.data, self.is_text)

    def take(self, indices: Array) -> Strings:
        starts = self.offsets[indices].astype(np.int64)
        ends = self.offsets[1:][indices]
        if ((starts < 0) | (starts > ends) | (ends > len(self.data))).any():
            raise damaged("the offsets of a string are out of range")
        offsets = _offsets(ends - starts)
        data = np.empty(offsets[-1], np.uint8)
        take_spans(self.data, starts, widened(offsets), data)
        return Strings(offsets, data, self.is_text)

    def joined(self, other: Strings) -> Strings:
        self._check_offsets()
        lengths = np.concatenate([np.diff(self.offsets), np.diff(other.offsets)])
        return Strings(_offsets(lengths), np.concatenate([self.data, other.data]), self.is_text)

    def check(self) -> None:
        """Text is sound if it decodes as a whole and no item starts inside a character."""
        self._check_offsets()
        if self.is_text:
            _decoded([self.data.tobytes()])
            if (self.data[self.offsets[self.offsets < len(self.data)]] & 0xC0 == 0x80).any():
                raise damaged("a string is not UTF-8")

    def _check_offsets(self) -> None:
        check_offsets(self.offsets, len(self.data), "strings")


def as_objects(items: Sequence[Any]) -> Array:
    """An object array of one dimension, even if the items are themselves sequences."""
    return np.fromiter(items, object, len(items))


def _offsets(lengths: Array) -> Array:
    offsets = np.zeros(len(lengths) + 1, np.int64)
    np.cumsum(lengths, out=offsets[1:])
    return narrowed(offsets)


def _decoded(encoded: list[bytes]) -> list[Any]:
    try:
        return [raw.decode() for raw in encoded]
    except UnicodeDecodeError:
        raise damaged("a string is not UTF-8") from None
