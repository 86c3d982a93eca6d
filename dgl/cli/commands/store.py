"""`dgl info`, `dgl check` and `dgl checkpoint`."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import closing, contextmanager
from typing import Any

import click

import dgl
from dgl.cli.common import counted, json_option, read_graph, say, say_json
from dgl.flat import summary
from dgl.flat.file.locking import DEFAULT_TIMEOUT, WriteLock, replacing_lock
from dgl.formats.io import files, temporary
from dgl.formats.store import is_mappable
from dgl.formats.transactions import checkpoint as checkpoints
from dgl.storage import storage_of

timeout_option = click.option(
    "--timeout",
    metavar="SECONDS",
    type=click.FloatRange(min=0),
    default=DEFAULT_TIMEOUT,
    help=f"Wait so long for another writer ({DEFAULT_TIMEOUT:g}).",
)


@contextmanager
def locked(file: str, timeout: float) -> Iterator[WriteLock]:
    """Keep all other writers from the store."""
    with closing(replacing_lock(file)) as lock, files.naming_errors(file):
        lock.acquire(timeout)
        temporary.clear_abandoned(temporary.temporary_paths(file))
        yield lock


@click.command()
@click.argument("file")
@json_option
def info(file: str, as_json: bool) -> None:
    """Describe the graph in FILE: its counts, components, columns, sizes and log.

    \b
    Examples:
      dgl info roads.dgl
      dgl info roads.dglib --json
    """
    graph = read_graph(file)
    with files.naming_errors(file):
        contents, log = storage_of(graph).contents(), _log_facts(graph)
        if as_json:
            say_json({**summary.facts(contents), "log": log})
            return
        rows = summary.rows(contents)
    if log and log["index_waits"]:
        rows["route index"] = "after the next checkpoint"
    if log:
        rows["log"] = _in_words(log)
    say(*(f"{name:18}{text}" for name, text in rows.items()))


@click.command()
@click.argument("file")
@json_option
def check(file: str, as_json: bool) -> None:
    """Read all of FILE, and verify its checksums, its structure and its log.

    The exit status is 0 if the file is sound.

    \b
    Examples:
      dgl check roads.dgl
    """
    graph = read_graph(file)
    mapped = storage_of(graph).file
    if mapped is not None:  # a file that cannot be mapped was verified as it was loaded
        with files.naming_errors(file):
            graph.verify()
    columns, log = [] if mapped is None else mapped.unsealed_columns(), _log_facts(graph)
    if as_json:
        facts = {"file": file, "ok": True, "unsealed": bool(columns), "columns": columns}
        say_json(facts | ({"log": log} if log else {}))
        return
    verdict = "ok"
    if columns:
        listed = " or ".join(columns)
        verdict += f", but there is no checksum for {listed}: an edit in place was not closed"
    say(f"{file}: {verdict}" + (f"; the log has {_in_words(log)}" if log else ""))


@click.command()
@click.argument("file")
@timeout_option
@json_option
def checkpoint(file: str, timeout: float, as_json: bool) -> None:
    """Fold the log of the store in FILE into its graph, and renew its route index if it has one.

    \b
    Examples:
      dgl checkpoint roads.dgl
    """
    if not is_mappable(file):
        dgl.open(file)  # raises the error for what is there instead
    with locked(file, timeout) as lock:
        commit_count = checkpoints.checkpoint(lock, progress=True)
    if as_json:
        say_json({"file": file, "commit_count": commit_count})
    else:
        say(f"{file}: folded {counted(commit_count, 'commit')}")


def _log_facts(graph: dgl.FlatGraph) -> dict[str, Any] | None:
    """None unless the graph was mapped from a file with a log."""
    file = storage_of(graph).file
    if file is None or not file.log.is_present:
        return None
    had_index = file.contents().costs.stored_index is not None
    return {
        "commit_count": len(file.log.bodies),
        "bytes": file.log.size,
        "torn_bytes": file.log.torn_size,
        "index_waits": had_index and not graph.has_index,
    }


def _in_words(log: dict[str, Any]) -> str:
    words = f"{counted(log['commit_count'], 'commit')} in {log['bytes']:,} bytes"
    if log["torn_bytes"]:
        words += f", then {log['torn_bytes']:,} bytes of an unfinished one, which are ignored"
    return words
