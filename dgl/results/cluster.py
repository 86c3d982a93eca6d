"""A result that a cluster's workers write as a folder of Parquet parts.

A part appears whole or not at all, so the parts that are there are the work that is done. A record
of the job keeps a later run from mixing its parts with those of another.
"""

from __future__ import annotations

import json
import os
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager, suppress
from functools import partial
from hashlib import sha256
from typing import Any, NamedTuple

from dgl import tasks
from dgl.errors import InputError, StateError, warn
from dgl.extras import need
from dgl.flat.graph import FlatGraph
from dgl.formats import store
from dgl.formats.io import files
from dgl.progress import Report
from dgl.storage import storage_of

# The record of a job is an empty file, with this prefix and the job's hash for its name. Arrow
# skips a name that begins with _, and Polars an empty file.
_RECORD_PREFIX = "_job-"
_FORMER_RECORD = "_job.json"  # as version 0.1.0 wrote it
MIN_PARTS = 64  # where there are rows enough, so that all workers are busy and little is lost
_MAX_PENDING_TASKS = 256


class Part(NamedTuple):
    """The work of one task."""

    size: int  # in rows of input, by which progress is counted
    write: Callable[[FlatGraph, str], None]  # to this path; it is pickled for the worker


def _write_part(graph_path: str, fingerprint: bytes, part: Part, path: str) -> int:
    """On a worker, which may have its own copy of the graph at that path."""
    with store.open(graph_path) as graph:
        if _fingerprint(graph) != fingerprint:
            raise StateError(f"{graph_path} is another graph on a worker, or has been replaced")
        part.write(graph, path)
    return part.size


def _fingerprint(graph: FlatGraph) -> bytes:
    """What tells a mapped file from others, and from itself before an edit in place."""
    file = storage_of(graph).file
    if file is None:
        raise InputError("a cluster's workers map the graph's file; `dgl convert` it to .dgl first")
    return file.reference.stamp + bytes(file.data[12:16])  # the header's checksum


def write_parts(
    graph: FlatGraph,
    parts: list[Part],
    identity: list[Any],
    folder: str,
    executor: Any,
    report: Report,
) -> int:
    """Write the parts that the folder lacks. Return how many it had already.

    `identity` has, in JSON's types, all but the graph that decides what the parts hold.
    """
    fingerprint, folder, file = _fingerprint(graph), os.path.abspath(folder), storage_of(graph).file
    assert file is not None
    job = json.dumps([fingerprint.hex(), *identity])
    _claim_folder(folder, sha256(job.encode()).hexdigest(), len(parts))
    paths = (os.path.join(folder, f"part-{number:08}.parquet") for number in range(len(parts)))
    missing = {
        path: part for path, part in zip(paths, parts, strict=True) if not os.path.exists(path)
    }
    total = sum(part.size for part in parts)
    done = total - sum(part.size for part in missing.values())
    write = partial(_write_part, file.reference.path, fingerprint)
    work = (partial(write, part, path) for path, part in missing.items())
    with closing(tasks.on_executor(work, executor, _MAX_PENDING_TASKS)) as results:
        for _, count in results:
            done += count
            report(done, total)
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
