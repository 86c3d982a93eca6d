"""What an export leaves out, in words."""

from __future__ import annotations

from collections.abc import Container

from dgl.flat.contents import Contents
from dgl.values import show


def notes_left_out(contents: Contents, keep: Container[str] = ()) -> list[str]:
    """For a format that holds nothing about the graph as a whole, but the metadata in `keep`."""
    notes = contents.notes
    lost = [f"the metadata {show(name)} was left out" for name in notes.texts() if name not in keep]
    lost += ["the opaque values were left out"] * any(notes.opaque)
    return lost + ["the family flags were left out"] * bool(notes.family)
