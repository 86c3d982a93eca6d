"""What a graph says of itself as a whole: its opaque values, family flags and named texts."""

from __future__ import annotations

import json
from collections.abc import Mapping
from typing import Any, NamedTuple

from dgl.errors import InputError, damaged
from dgl.values import NO_OPAQUE, as_text, show


class Metadata(NamedTuple):
    """The user's own data on a graph: 16 opaque integers, `Family` flags, and named texts."""

    opaque: tuple[int, ...] = NO_OPAQUE
    family: int = 0
    json: bytes | memoryview = b""  # the named texts, parsed only when they are asked for
    # The `Origin` of a graph that was read from our own file. It is never saved, and lives here
    # because every graph that is made from another takes over its metadata.
    origin: Any = None

    def texts(self) -> dict[str, str]:
        """What users see as `graph.metadata`."""
        try:
            return _checked(json.loads(bytes(self.json) or b"{}"))
        except (ValueError, RecursionError):
            raise damaged("the metadata is not a JSON object of strings") from None

    def with_texts(self, texts: Mapping[str, str]) -> Metadata:
        checked = _checked(texts)
        return self._replace(json=json.dumps(checked).encode() if checked else b"")

    def for_part(self) -> Metadata:
        """The metadata for a subgraph. The family flags describe the whole, so they are cleared."""
        return self._replace(family=0)


NO_METADATA = Metadata()


def _checked(texts: object) -> dict[str, str]:
    if not isinstance(texts, Mapping) or not all(
        isinstance(name, str) and isinstance(text, str) for name, text in texts.items()
    ):
        raise InputError(f"metadata maps strings to strings, unlike {show(texts)}")
    return {as_text(name, "a name"): as_text(text, "the metadata") for name, text in texts.items()}
