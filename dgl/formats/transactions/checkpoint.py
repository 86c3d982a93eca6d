"""Folding a file's log into its sections, by writing a new file in its place."""

from __future__ import annotations

from dgl.errors import GraphError, warn
from dgl.flat.file import codec
from dgl.flat.file.container import PendingSection
from dgl.flat.file.locking import WriteLock
from dgl.flat.file.mapping import MappedFile
from dgl.flat.file.origin import folded_section
from dgl.flat.graph import FlatGraph, mapped_graph
from dgl.flat.index.route_index import RouteIndex
from dgl.formats.io import files
from dgl.progress import Progress
from dgl.routing.index.build import build_index
from dgl.routing.metric import Metric
from dgl.storage import storage_of
from dgl.views import ArrayView


def checkpoint(lock: WriteLock, progress: Progress = None) -> int:
    """Fold the log of the file whose lock is held, if it has one. Return its number of commits.

    The lock passes to the new file.
    """
    file = MappedFile(lock.path, "r")
    commit_count = len(file.log.bodies)
    if file.log.is_present:
        pending = [with_renewed_index(mapped_graph(file), progress)]
        folded = folded_section(file.log.state)
        del file
        rewrite(lock, pending, folded)
    return commit_count


def rewrite(lock: WriteLock, pending: list[FlatGraph], *further: PendingSection) -> None:
    """Replace the locked file by the one graph in `pending`, which is taken out of that list.

    So the graph is gone before the renaming: Windows does not replace a file that is mapped.
    """
    with files.replacing(lock.path, lock=lock) as stream:
        files.write(stream, codec.encode(storage_of(pending.pop()).contents(), *further))


def with_renewed_index(graph: FlatGraph, progress: Progress) -> FlatGraph:
    """A mapped graph, with an index that takes in its log's commits if its file has an index."""
    file = storage_of(graph).file
    if file is None or not file.log.bodies:
        return graph
    index = file.contents().costs.stored_index
    if index is None:
        return graph
    if storage_of(graph).has_negative_costs:
        warn(f"{file.reference.path} now has a negative cost, so it loses its route index")
        return graph
    columns = []
    for name in index.columns if isinstance(index, RouteIndex) else ():
        try:
            Metric.freeze(ArrayView(graph), None, name, None).refuse_negative_costs()
            columns.append(name)
        except GraphError as error:
            warn(f"the column {name!r} of {file.reference.path} is no longer indexed: {error}")
    return build_index(graph, costs=columns, progress=progress)
