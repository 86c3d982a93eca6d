"""`connect`, and the `Store` that it returns."""

from __future__ import annotations

import os
from contextlib import AbstractContextManager, closing
from typing import NamedTuple, NoReturn

from dgl import values
from dgl.errors import FormatError, InputError, StateError, VersionError, warn
from dgl.flat.contents import Contents
from dgl.flat.file import disk
from dgl.flat.file.locking import DEFAULT_TIMEOUT, WriteLock, retries
from dgl.flat.file.mapping import MappedFile
from dgl.flat.graph import FlatGraph
from dgl.formats import registry, store
from dgl.formats.io import files
from dgl.formats.io.files import PathLike
from dgl.formats.transactions.checkpoint import rewrite
from dgl.formats.transactions.writer import Writer, base_of
from dgl.tree.graph import TransactionTree, TreeGraph, end_loan, tree_of
from dgl.tree.replay import replayed
from dgl.values import show


def connect(
    path: PathLike, timeout: float = DEFAULT_TIMEOUT, *, version: int | None = None
) -> Store:
    """Open a file of ours for transactions. Where there is none, make one with an empty graph.

    A writer waits up to `timeout` seconds for another. `version` is that of a new graph, by
    default 2. If it is given, a graph that is there must have it.
    """
    name = files.as_path(path)
    if name is None:
        raise InputError(f"dgl.connect takes a path, and {show(path)} is not one")
    if not (values.is_integer(timeout) or isinstance(timeout, float)) or not timeout >= 0:
        raise InputError(f"timeout must be a number of seconds, zero or more, not {show(timeout)}")
    version = None if version is None else values.as_version(version)
    if not os.path.exists(name) or (os.path.isfile(name) and not os.path.getsize(name)):
        _check_new_name(name)
        _create(name, version or 2, timeout)
    try:
        file = MappedFile(name, "r")
    except FormatError as error:
        raise store.cannot_map(name, error) from None
    if version not in (None, file.header.version):
        raise VersionError(f"{name} holds a graph of version {file.header.version}, not {version}")
    return Store(file, timeout)


def _check_new_name(path: str) -> None:
    if path == ":memory:":
        raise InputError("a store is a file; for a graph in memory, use dgl.TreeGraph")
    if path.lower().endswith(files.COMPRESSED_SUFFIXES):
        raise InputError(f"a store cannot be compressed, as the name {show(path)} says it is")
    if registry.by_suffix(files.suffix_of(path)) not in (None, registry.DGL):
        warn(f"{show(path)} is made in dgl's own format, whatever its suffix says")


def _create(path: str, version: int, timeout: float) -> None:
    """An empty file comes first, whose lock decides which of several processes makes the graph."""
    with closing(WriteLock(path, os.O_RDWR | os.O_CREAT)) as lock:
        waits = retries(path, max(timeout, DEFAULT_TIMEOUT))
        while not lock.try_acquire():
            if os.path.getsize(path):  # another has made it, and may be in a long transaction
                return
            next(waits)
        if not lock.status.st_size:
            rewrite(lock, [FlatGraph(Contents.empty(version))])


class _Reading(NamedTuple):
    """The file as a reader last found it, and the graph in it once that was wanted."""

    file: MappedFile
    snapshot: TreeGraph | None


class Store:
    """A connection to a stored graph, from `dgl.connect`. Threads may share it."""

    def __init__(self, file: MappedFile, timeout: float) -> None:
        if not isinstance(file, MappedFile):
            raise InputError("use dgl.connect")
        self._path, self._timeout = file.reference.path, timeout
        self._reading: _Reading | None = _Reading(file, None)
        self._writer: Writer | None = Writer(self._path)

    def transaction(self) -> AbstractContextManager[TreeGraph]:
        """For a `with` block, which gets the graph as a TREE with all that has been committed.

        Its edits are committed when the block ends, atomically and durably, or dropped if an
        exception leaves it. After that the TREE is a read-only snapshot.
        """
        self._open_writer()
        return _Transaction(self)

    def snapshot(self) -> TreeGraph:
        """All that has been committed, and never anything later, as a read-only TREE.

        It never waits for a writer. It takes time in proportion to the log, not to the graph.
        """
        self._open_writer()
        reading = self._reading
        with files.naming_errors(self._path):
            if reading is None or not _is_current(reading.file):
                reading = _Reading(MappedFile(self._path, "r"), None)
            file, snapshot = reading
            if snapshot is None:
                snapshot = tree_of(replayed(base_of(file), file.log.bodies))
                self._reading = _Reading(file, snapshot)
        return snapshot

    def checkpoint(self) -> None:
        """Fold the log into the graph, atomically, and renew the route index if there is one."""
        writer = self._open_writer()
        writer.acquire(self._timeout)
        try:
            self._reading = None
            writer.checkpoint()
        finally:
            writer.lock.release()

    def close(self) -> None:
        """Let go of the file. Snapshots stay valid, and a transaction that is open may end."""
        self._reading = self._writer = None

    def __enter__(self) -> Store:
        self._open_writer()
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def __repr__(self) -> str:
        return f"<Store {self._path!r}{', closed' if self._writer is None else ''}>"

    def __reduce__(self) -> tuple[object, ...]:
        """Another process gets a connection of its own."""
        self._open_writer()
        return connect, (self._path, self._timeout)

    def _open_writer(self) -> Writer:
        if self._writer is None:
            raise StateError("the store is closed")
        return self._writer


def _is_current(file: MappedFile) -> bool:
    """Whether the path still holds just what was read of it."""
    descriptor = os.open(file.reference.path, os.O_RDONLY | disk.OPEN_FLAGS)
    try:
        status = os.fstat(descriptor)
        is_same = os.path.samestat(status, file.status) and status.st_size == file.log.end
        return is_same and not file.may_change() and file.log.is_start_of(descriptor)
    finally:
        os.close(descriptor)


class _Transaction(AbstractContextManager[TreeGraph]):
    """One `with` block."""

    _open: tuple[Writer, TransactionTree, int] | None = None  # and the id of the process

    def __init__(self, connection: Store) -> None:
        self._store = connection

    def __enter__(self) -> TreeGraph:
        writer = self._store._open_writer()
        writer.acquire(self._store._timeout)
        try:
            tree = TransactionTree(writer.begin())
            self._open = writer, tree, os.getpid()
        except BaseException:
            writer.roll_back()
            writer.lock.release()
            raise
        return tree

    def __exit__(self, error_type: object, *details: object) -> None:
        assert self._open is not None
        (writer, tree, process), self._open = self._open, None
        if process != os.getpid():
            if error_type is None:
                raise StateError("a forked process cannot commit its parent's transaction")
            return
        try:
            try:
                if error_type is None:
                    writer.commit()
                else:
                    writer.roll_back()
            finally:
                end_loan(tree, writer.committed())
            if error_type is None and writer.is_checkpoint_due:
                self._checkpoint(writer, tree)
        finally:
            writer.lock.release()

    def _checkpoint(self, writer: Writer, tree: TransactionTree) -> None:
        """Nothing of ours may hold the old file meanwhile, or Windows would not replace it."""
        self._store._reading = None
        end_loan(tree, _unreadable)
        writer.checkpoint_after_commit()
        end_loan(tree, writer.committed())


def _unreadable() -> NoReturn:
    raise StateError("the transaction has ended; take a snapshot to read the store")
