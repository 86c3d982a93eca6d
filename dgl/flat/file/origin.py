"""Which file a graph was read from, so that saving it there cannot drop others' work in silence."""

from __future__ import annotations

import os

from dgl.errors import FormatError, StateError, warn
from dgl.flat.contents import Contents
from dgl.flat.file import container, disk
from dgl.flat.file.log import FileState, Log


class Origin:
    """A file, and what it held. All graphs that are made from one reading of it share this."""

    def __init__(self, path: str | None, state: FileState) -> None:
        self.path = path  # absolute, or None for a stream
        self.state: FileState | None = state

    def is_at(self, real_path: str) -> bool:
        return self.path is not None and os.path.realpath(self.path) == real_path

    def check_unchanged(self, descriptor: int) -> None:
        """Before this file is replaced: refuse to drop its commits, and warn of any other change.

        Programs have always been able to save over one another, so that goes on working.
        """
        found = state_of(descriptor)
        if found is None or found == self.state:
            return
        if found.commit_count:
            raise StateError(
                f"{self.path} has had commits since this graph was read from it, and saving would "
                "lose them; make the edit in a transaction, or remove the file first"
            )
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
        size = container.directory_size(disk.read_at(descriptor, 0, container.HEADER_SIZE))
        start = disk.read_at(descriptor, 0, min(size, os.fstat(descriptor).st_size))
        log = Log(container.read_directory(start), start)
        log.read(descriptor)
    except FormatError:
        return None
    return log.state
