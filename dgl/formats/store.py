"""`load`, `save` and `open`."""

from __future__ import annotations

import errno
import os
from typing import Any

from dgl.errors import FormatError, InputError
from dgl.flat.file.log import DamagedLogError
from dgl.flat.file.mapping import MappedFile, editing_lock, shared_editing_lock
from dgl.flat.graph import FlatGraph, mapped_graph
from dgl.formats import detection, registry
from dgl.formats.chunks import Decoder, decode_source
from dgl.formats.edges.report import log_reading
from dgl.formats.io import advice, archives, files, temporary
from dgl.formats.io.files import File, PathLike
from dgl.formats.io.source import Source
from dgl.formats.registry import Format
from dgl.formats.transactions.checkpoint import checkpoint
from dgl.graph import Graph, GraphLike
from dgl.progress import Progress, watching
from dgl.storage import storage_of
from dgl.values import show

_EDITING_TIMEOUT = 0.25  # seconds that mode "r+" waits: enough for a commit or a renaming to end


def save(
    graph: GraphLike,
    file: File,
    format: str | None = None,
    *,
    progress: Progress = None,
    **options: Any,
) -> None:
    """Write a graph to a path or a binary stream: in `format`, or by suffix, else in our own.

    At a path, the old file stays whole until the new one is whole and on disk, and graphs that
    have it mapped go on reading it. A stream is flushed and left open. What the format cannot
    hold is named in a `LossWarning`.

    A store is replaced only while no transaction is writing it, and never by a graph that was read
    from it before its latest commits.
    """
    chosen = registry.for_saving(file, format)
    offered = registry.options_of(chosen.encode) if chosen.encode else []
    with watching(progress, "Writing"), advice.calling(options=[*offered, "format"]):
        if format is None and chosen is registry.DGL:
            registry.warn_if_misnamed(file)
        buffers = registry.encode_graph(graph, chosen, options, files.as_path(file))
        origin = storage_of(graph).metadata().origin if isinstance(graph, Graph) else None
        files.write(file, buffers, origin)


def load(
    file: File, format: str | None = None, *, progress: Progress = None, **options: Any
) -> FlatGraph:
    """Read a graph into memory and verify it. The format is told by content, then by suffix.

    A binary format is read from a stream exactly to the graph's end, so that the next call reads
    the next graph. After the last, that call raises an `EOFError`.
    """
    chosen = None if format is None else registry.by_name(format)
    with watching(progress, "Reading"):
        try:
            return _load(file, chosen, options)
        except DamagedLogError:  # or a writer replaced a torn record while it was being read
            if not os.path.isfile(files.as_path(file) or ""):
                raise
        return _load(file, chosen, options)


def _load(file: File, chosen: Format | None, options: dict[str, Any]) -> FlatGraph:
    with files.reading(file) as source:
        suffix = files.suffix_of(file)
        # Two bytes first, so that no more are taken from a stream of graphs.
        if source.look_ahead(2) != b"PK" or not archives.is_zip(source.look_ahead(4)):
            graph, name = _read(source, suffix, chosen, options), files.file_name(file)
            if name and (origin := storage_of(graph).metadata().origin):
                origin.path = os.path.abspath(name)
            return graph
        with detection.unzipped(source, suffix) as (member, member_suffix, told):
            return _read(member, member_suffix, told if chosen is None else chosen, options)


def _read(source: Source, suffix: str, chosen: Format | None, options: dict[str, Any]) -> FlatGraph:
    chosen = chosen or detection.detect(source, suffix)
    if source.folder is not None and chosen.read is not registry.FORMATS["parquet"].read:
        raise IsADirectoryError(errno.EISDIR, "Is a directory", source.folder)
    if chosen.parse is not None:
        return decode_source(source, Decoder(chosen.name, **options))
    if chosen.read is None:
        raise InputError(f"the {chosen.name} format ({chosen.title}) can only be written")
    registry.check_options(chosen, chosen.read, options)
    log_reading(format=chosen.name)
    offered = [*registry.options_of(chosen.read), "format"]
    with advice.calling(options=offered), detection.explaining_suffix(chosen, suffix):
        return FlatGraph(chosen.read(source, **options))


def open(path: PathLike, mode: str = "r") -> FlatGraph:
    """Map a file in our own format. This reads the header alone, whatever the file's size.

    Mode "r" is read-only, "c" edits attributes in memory, and "r+" edits them in the file.

    If the file has a log, its commits are merged in memory, in O(n + m). Mode "r+" makes a
    checkpoint instead.
    """
    name = files.as_path(path)
    if name is None:
        raise InputError(f"dgl.open maps a path, and {show(path)} is not one; use dgl.load")
    if mode not in ("r", "c", "r+"):
        raise InputError(f'mode must be "r", "c" or "r+", not {show(mode)}')
    try:
        return mapped_graph(_map_for_editing(name) if mode == "r+" else MappedFile(name, mode))
    except FormatError as error:
        raise cannot_map(name, error) from None


def cannot_map(path: str, error: FormatError) -> FormatError:
    """The error with the file's name, or with advice if the file is in another format."""
    named = FormatError(f"{path}: {_advice_if_loadable(path) or error}")
    vars(named)["filename"] = path  # so that `files.naming_errors` does not name it again
    return named


def _map_for_editing(path: str) -> MappedFile:
    if not os.path.isfile(path):
        MappedFile(path, "r+")  # raises the error for what is there instead
    lock = editing_lock(path, _EDITING_TIMEOUT)
    try:
        temporary.clear_abandoned(temporary.temporary_paths(path))
        checkpoint(lock)
        return MappedFile(path, "r+", lock)
    except BaseException:
        if shared_editing_lock(path) is None:
            lock.close()  # or the traceback would go on holding it
        raise


def is_mappable(path: str) -> bool:
    """Whether the path is a regular file that begins as ours do."""
    return registry.by_start(files.first_bytes(path)) is registry.DGL


def _advice_if_loadable(path: str) -> str | None:
    """What to do with a file that can be loaded but not mapped."""
    if not files.first_bytes(path) or is_mappable(path):
        return None
    try:
        with files.reading(path) as source:
            found = detection.detect(source, "")
    except FormatError:
        return None
    what = {"dgl": "compressed", "dglib": "DGLib"}.get(found.name, found.name.upper())
    return (
        f"a {what} file cannot be mapped; convert it with `dgl convert`, or read it with dgl.load"
    )
