"""`dgl index`."""

from __future__ import annotations

import os
from typing import NamedTuple

import click

import dgl
from dgl.cli.commands.store import locked, timeout_option
from dgl.cli.common import (
    json_option,
    read_graph,
    say,
    say_json,
    write_graph,
)
from dgl.flat.file import codec
from dgl.flat.file.locking import WriteLock
from dgl.formats.io import files
from dgl.formats.store import is_mappable
from dgl.formats.transactions import checkpoint
from dgl.storage import storage_of


@click.command()
@click.argument("file")
@click.option("-o", "--output", metavar="FILE", help="Save here, and leave FILE as it is.")
@click.option(
    "--costs",
    "columns",
    metavar="COLUMN",
    multiple=True,
    help="Index this column too. It may be repeated.",
)
@timeout_option
@json_option
def index(
    file: str, output: str | None, columns: tuple[str, ...], timeout: float, as_json: bool
) -> None:
    """Add a route index to the store in FILE, which makes routes and matrices far faster.

    Other writers wait meanwhile. The store's log, if it has one, is folded in.

    \b
    Examples:
      dgl index roads.dgl
      dgl index roads.dgl --costs length
      dgl index roads.gr.gz -o roads.dgl
    """
    if is_mappable(file) and (output is None or _is_same_file(file, output)):
        with locked(file, timeout) as lock:
            outcome = _index_in_place(lock, columns)
    else:
        graph = read_graph(file)
        if output is None:
            raise click.UsageError("Only a .dgl file can hold an index: name one with --output.")
        with files.naming_errors(file):
            indexed = _indexed(graph, columns)
            write_graph(indexed, output, "dgl")
        outcome = _outcome(indexed)
    if output == "-":
        return
    node_count, is_plain, names = outcome
    if as_json:
        counts = {"node_count": node_count, "core_count": node_count * is_plain}
        say_json({"file": output or file, **counts, "columns": names})
    else:
        also = ", with the columns " + ", ".join(map(repr, names)) if names else ""
        say(f"{output or file}: indexed{also}" + ("; searches stay plain" if is_plain else ""))


class _Outcome(NamedTuple):
    """What the command reports."""

    node_count: int
    is_plain: bool  # whether searches go without the index
    columns: list[str]


def _is_same_file(file: str, output: str) -> bool:
    return output != "-" and os.path.realpath(file) == os.path.realpath(output)


def _index_in_place(lock: WriteLock, columns: tuple[str, ...]) -> _Outcome:
    graph = dgl.open(lock.path)
    pending = [_indexed(graph, columns)]
    outcome, is_current = _outcome(pending[0]), _is_stored(pending[0], graph)
    graph.close()
    if not is_current:
        checkpoint.rewrite(lock, pending)
    return outcome


def _indexed(graph: dgl.FlatGraph, columns: tuple[str, ...]) -> dgl.FlatGraph:
    names = [
        name
        for each in columns
        for name in ([each] if each in graph.edge_attrs else each.split(","))
    ]
    return dgl.build_index(checkpoint.with_renewed_index(graph, True), costs=names, progress=True)


def _is_stored(indexed: dgl.FlatGraph, graph: dgl.FlatGraph) -> bool:
    """Whether the file that `graph` was mapped from is just what saving `indexed` would write."""
    file = storage_of(graph).file
    assert file is not None
    if file.log.is_present:
        return False
    directory = codec.encode(storage_of(indexed).contents())[0]  # which has all the checksums
    return file.data[: len(directory)] == directory


def _outcome(indexed: dgl.FlatGraph) -> _Outcome:
    built = storage_of(indexed).costs.index
    assert built is not None
    return _Outcome(indexed.node_count, built.own.customization is None, list(built.columns))
