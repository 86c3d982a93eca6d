"""A distance matrix that a cluster's workers write as a folder of Parquet parts.

A part appears whole or not at all, so the parts that are there are the work that is done. A record
of the job keeps a later run from mixing its parts with those of another.
"""

from __future__ import annotations

import json
import os
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from dataclasses import dataclass
from functools import partial
from hashlib import sha256
from typing import Any

from dgl import tasks
from dgl.errors import InputError, StateError, warn
from dgl.extras import need
from dgl.flat.graph import FlatGraph
from dgl.formats import store
from dgl.formats.io import files
from dgl.progress import Report
from dgl.results.matrix_files import BLOCK_CELLS, Block, Side, row_blocks, write_parquet
from dgl.routing.matrices import Matrix
from dgl.storage import storage_of

# The record of a job is an empty file, with this prefix and the job's hash for its name. Arrow
# skips a name that begins with _, and Polars an empty file.
_RECORD_PREFIX = "_job-"
_FORMER_RECORD = "_job.json"  # as version 0.1.0 wrote it
_MIN_PARTS = 64  # where there are rows enough, so that all workers are busy and little is lost
_MAX_PENDING_TASKS = 256


@dataclass(frozen=True)
class _PartWriter:
    """What a worker needs to write any part. It may have its own copy of the graph, at `path`."""

    path: str
    fingerprint: bytes
    targets: Side
    options: dict[str, Any]  # keywords of `Matrix.of`
    workers: int

    def write(self, part: str, sources: Side) -> int:
        """Write these sources' rows of the matrix to the file `part`, and return their number."""
        with store.open(self.path) as graph:
            if _fingerprint(graph) != self.fingerprint:
                raise StateError(f"{self.path} is another graph on a worker, or has been replaced")
            job = Matrix.of(graph, sources.stops, self.targets.stops, **self.options)
            costs = job.solve(workers=self.workers)
        blocks = [Block(sources.names, costs)]
        write_parquet(part, self.targets.names, blocks, self.options.get("total"))
        return len(sources.names)


def _fingerprint(graph: FlatGraph) -> bytes:
    """What tells a mapped file from others, and from itself before an edit in place."""
    file = storage_of(graph).file
    if file is None:
        raise InputError("a cluster's workers map the graph's file; `dgl convert` it to .dgl first")
    return file.reference.stamp + bytes(file.data[12:16])  # the header's checksum


def write_parts(
    graph: FlatGraph,
    ends: tuple[Side, Side],
    options: dict[str, Any],
    folder: str,
    executor: Any,
    workers: int,
    report: Report,
) -> int:
    """Write the parts that the folder lacks. Return how many it had already."""
    sources, targets = ends
    source_count, target_count = len(sources.names), len(targets.names)
    fingerprint = _fingerprint(graph)
    folder = os.path.abspath(folder)
    file = storage_of(graph).file
    assert file is not None
    writer = _PartWriter(file.reference.path, fingerprint, targets, options, workers)
    cells = min(BLOCK_CELLS, source_count * target_count // _MIN_PARTS)
    blocks = row_blocks(source_count, target_count, cells) or [slice(0)]
    # Without a total, a job has the hash that it had before there were totals.
    given = {name: value for name, value in options.items() if name != "total" or value is not None}
    job = json.dumps([fingerprint.hex(), sources.as_json(), targets.as_json(), given, cells])
    _claim_folder(folder, sha256(job.encode()).hexdigest(), len(blocks))
    parts = {
        os.path.join(folder, f"part-{number:08}.parquet"): sources.part(block)
        for number, block in enumerate(blocks)
    }
    missing = {path: side for path, side in parts.items() if not os.path.exists(path)}
    done = source_count - sum(len(side.names) for side in missing.values())
    work = (partial(writer.write, path, side) for path, side in missing.items())
    with closing(tasks.on_executor(work, executor, _MAX_PENDING_TASKS)) as results:
        for _, count in results:
            done += count
            report(done, source_count)
    if not all(map(os.path.exists, missing)):
        raise StateError(f"the workers' parts are not in {folder}; it must be shared with them")
    for name in filter(files.is_temporary, os.listdir(folder)):  # left by a worker that died
        with suppress(OSError):
            os.unlink(os.path.join(folder, name))
    return len(parts) - len(missing)


def _claim_folder(folder: str, job: str, part_count: int) -> None:
    """Put the job's record in an empty folder. Refuse any other folder that does not have it."""
    os.makedirs(folder, exist_ok=True)
    record, former = (
        os.path.join(folder, _RECORD_PREFIX + job),
        os.path.join(folder, _FORMER_RECORD),
    )
    former_content = json.dumps({"job": job, "parts": part_count}).encode()
    if files.first_bytes(former, len(former_content) + 1) == former_content:
        files.write(record, [])
        os.unlink(former)
    if all(map(files.is_temporary, os.listdir(folder))):
        files.write(record, [])
    if not os.path.exists(record):
        raise InputError(
            f"{folder} holds other files, or another job's parts; name an empty folder"
        )


@contextmanager
def cluster(address: str) -> Iterator[Any]:
    """A client of the Dask scheduler at this address."""
    distributed = need("distributed", "cluster")
    need("pyarrow", "cluster")
    from concurrent.futures import CancelledError

    with _without_logging():
        try:
            client = distributed.Client(address, timeout=10, set_as_default=False)
        except (OSError, ValueError) as error:
            raise InputError(f"cannot reach a Dask scheduler at {address}: {error}") from None
        try:
            with client:
                if not client.nthreads():  # an adaptive cluster starts them once it has tasks
                    warn(f"the cluster at {address} has no workers; waiting for one")
                yield client
        except (
            distributed.KilledWorker,
            CancelledError,
            distributed.comm.CommClosedError,
            distributed.client.ClosedClientError,
        ) as error:
            reason = str(error).strip().partition("\n")[0]
            raise StateError(
                f"the cluster gave up or was closed ({reason}); the same command resumes"
            ) from None


@contextmanager
def _without_logging() -> Iterator[None]:
    """Dask logs a traceback for each task that a lost connection ends."""
    import logging

    level = logging.root.manager.disable
    logging.disable(logging.CRITICAL)
    try:
        yield
    finally:
        logging.disable(level)
