"""Which file a graph was read from, so that saving it there cannot drop others' work in silence."""

from __future__ import annotations

import os
import struct

import numpy as np

from dgl.errors import FormatError, StateError, warn
from dgl.flat.contents import Contents
from dgl.flat.file import container, disk
from dgl.flat.file.container import Directory, PendingSection
from dgl.flat.file.log import FileState, Log
from dgl.flat.file.sections import OPTIONAL

_FOLDED = "folded"  # the section in which a checkpoint names the file that it folded


class Origin:
    """A file, and what it held. All graphs that are made from one reading of it share this."""

    def __init__(self, path: str | None, state: FileState, in_place: bool = False) -> None:
        self.path = path  # absolute, or None for a stream
        self.state = state
        self.in_place = in_place  # while it is open in mode "r+", its edits are the graph's own

    def settle(self, state: FileState) -> None:
        """The file holds this by the program's own doing, which may go on saving over it."""
        self.state, self.in_place = state, False

    def is_at(self, real_path: str) -> bool:
        return self.path is not None and os.path.realpath(self.path) == real_path

    def check_unchanged(self, descriptor: int) -> None:
        """Before this file is replaced: refuse to drop its commits, and warn of any other change.

        Programs have always been able to save over one another, so that goes on working.
        """
        found = state_of(descriptor)
        if found is None or found == self.state:
            return
        is_same_save = found.stamp == self.state.stamp
        folded = None if is_same_save else _folded_digest(descriptor)
        if found.commit_count or folded not in (None, _digest(self.state)):
            raise StateError(
                f"{self.path} has had commits since this graph was read from it, and saving would "
                "lose them; make the edit in a transaction, or remove the file first"
            )
        if not ((is_same_save and self.in_place) or (folded and not found.is_edited_in_place)):
            warn(
                f"{self.path} has been written since this graph was read from it, and saving drops "
                "those changes; edit it in a transaction of dgl.connect to keep everyone's"
            )


def with_origin(contents: Contents, origin: Origin) -> Contents:
    metadata = contents.metadata._replace(origin=origin)
    return contents.with_attributes(contents.nodes, contents.edges, metadata)


def state_of(descriptor: int) -> FileState | None:
    """None unless it is a sound file of ours."""
    try:
        log = Log(*_read_directory(descriptor))
        log.read(descriptor)
    except FormatError:
        return None
    return log.state


def folded_section(state: FileState) -> PendingSection:
    """For a checkpoint's new file, so that `save` can tell whether a graph lacks its commits."""
    return PendingSection(_FOLDED, np.frombuffer(_digest(state), np.uint8), OPTIONAL)


def _folded_digest(descriptor: int) -> bytes | None:
    section = _read_directory(descriptor)[0].sections.get(_FOLDED)
    return section and disk.read_at(descriptor, section.offset, 32)


def _digest(state: FileState) -> bytes:
    from hashlib import sha256  # slow to import, and only writers need it

    return sha256(state.header + struct.pack("<QI", state.commit_count, state.checksum)).digest()


def _read_directory(descriptor: int) -> tuple[Directory, bytes]:
    size = container.directory_size(disk.read_at(descriptor, 0, container.HEADER_SIZE))
    start = disk.read_at(descriptor, 0, min(size, os.fstat(descriptor).st_size))
    return container.read_directory(start), start
