"""The writing side of a connection: the lock, the graph as it is, and adding commits to the log."""

from __future__ import annotations

import os
import warnings
from collections.abc import Callable
from functools import partial

from dgl.errors import GraphError, StateError
from dgl.flat.contents import Contents
from dgl.flat.file import disk
from dgl.flat.file.locking import WriteLock
from dgl.flat.file.log import FileState
from dgl.flat.file.mapping import MappedFile
from dgl.flat.file.origin import Origin, with_origin
from dgl.flat.graph import FlatGraph
from dgl.formats.io import files, temporary
from dgl.formats.transactions.checkpoint import checkpoint
from dgl.storage import storage_of
from dgl.tree.journal import Journal
from dgl.tree.replay import replay, replayed
from dgl.tree.storage import TreeStorage

# A commit makes a checkpoint once the log is more than this share of the file, and this many bytes.
LOG_SHARE = 0.1
LEAST_LOG_SIZE = 256 * 1024


def base_of(file: MappedFile) -> Contents:
    """The graph in the file's sections, with a copy of any column that is being edited in place."""
    return storage_of(FlatGraph(file.contents(), file)).contents()


class Writer:
    """It keeps the graph from one transaction to the next, and reads only what others have added.

    All but `acquire` need the lock.
    """

    def __init__(self, path: str) -> None:
        self.path = path
        self.lock = WriteLock(path)
        self._temporary_paths: list[str] = []
        self._file: MappedFile | None = None
        self._base: Contents | None = None
        # The base with all of the file's log, and the edits of an open transaction. A transaction
        # that fails is undone by dropping this, and replaying the log.
        self._storage: TreeStorage | None = None
        self._journal = Journal()
        self._process = os.getpid()  # that mapped the file
        self._postponed_until = 0  # the log's size at which a checkpoint that failed is tried again

    def acquire(self, timeout: float) -> None:
        """Take the lock, and catch up with the file."""
        self.lock.acquire(timeout)
        try:
            is_new = self._catch_up()
            # Only writers that ran side by side leave more than the first, so a commit looks no
            # further unless the file is new to it.
            temporary.clear_abandoned(self._temporary_paths[: None if is_new else 1])
        except BaseException:
            self._forget()
            self.lock.release()
            raise

    def _catch_up(self) -> bool:
        """Return whether the file had to be mapped anew."""
        file, lock = self._file, self.lock
        if (
            file is None
            or self._process != os.getpid()  # the parent may have been in a transaction
            or not os.path.samestat(file.status, lock.status)
            or lock.status.st_size < file.log.end
            or file.has_new_header()
            or not file.log.is_start_of(lock.descriptor)
        ):
            self._map()
            return True
        if lock.status.st_size != file.log.end or file.log.torn_size:
            self._read_new_commits(file)
        return False

    def _map(self) -> None:
        self._forget()
        self._temporary_paths = temporary.temporary_paths(self.path)
        with files.naming_errors(self.path):
            file = MappedFile(self.path, "r", self.lock)
            self._file, self._base, self._process = file, base_of(file), os.getpid()

    def _read_new_commits(self, file: MappedFile) -> None:
        known_count = len(file.log.bodies)
        if not known_count:
            self._map()  # which reads the format version again too
            return
        with files.naming_errors(self.path):
            file.log.read(self.lock.descriptor)
            if self._storage is not None:
                replay(self._storage, file.log.bodies, known_count, self._journal)

    def _forget(self) -> None:
        self._file = self._base = self._storage = None

    def begin(self) -> TreeStorage:
        """The graph with all commits, open for edits."""
        assert self._file is not None and self._base is not None
        if self._storage is None:
            storage, self._journal = TreeStorage(self._base), Journal()
            with files.naming_errors(self.path):
                replay(storage, self._file.log.bodies, 0, self._journal)
            self._storage = storage
        self._journal.open()
        return self._storage

    def roll_back(self) -> None:
        if self._journal.close():
            self._storage = None

    def commit(self) -> None:
        assert self._file is not None
        storage, self._storage = self._storage, None  # until the file is known to agree with it
        edits = self._journal.close()
        if edits:
            body = self._journal.body(edits)
            if not disk.is_at(self.path, self._file.status):
                raise StateError(
                    f"{self.path} was replaced or removed during the transaction, by a program "
                    "that does not take its lock, so the commit is not in it"
                )
            self._file.log.append(self.lock.descriptor, self.path, body)
            if storage is not None:
                storage.end_commit()
        self._storage = storage

    def committed(self) -> Callable[[], TreeStorage]:
        """A function that makes the graph as it is now committed, whatever happens later."""
        assert self._file is not None and self._base is not None
        log = self._file.log
        return partial(_storage_at, self.path, self._base, log.bodies, log.state)

    @property
    def is_checkpoint_due(self) -> bool:
        assert self._file is not None
        log = self._file.log
        return log.size > max(LOG_SHARE * log.end, LEAST_LOG_SIZE, self._postponed_until)

    def checkpoint(self) -> None:
        self._forget()
        with files.naming_errors(self.path):
            checkpoint(self.lock)
        self._postponed_until = 0

    def checkpoint_after_commit(self) -> None:
        """The commit stands even if this fails, so that is no error."""
        assert self._file is not None
        self._postponed_until = 2 * self._file.log.size
        try:
            self.checkpoint()
        except (OSError, GraphError, MemoryError, Warning) as error:
            message = f"the commit is stored, but the checkpoint after it failed: {error}"
            try:
                warnings.warn(message, RuntimeWarning, stacklevel=4)
            except RuntimeWarning:  # by a filter. An error would say that nothing was committed
                warnings.showwarning(message, RuntimeWarning, self.path, 0, line="")
        self._map()


def _storage_at(path: str, base: Contents, bodies: list[bytes], state: FileState) -> TreeStorage:
    with files.naming_errors(path):
        return replayed(with_origin(base, Origin(path, state)), bodies[: state.commit_count])
