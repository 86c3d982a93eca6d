"""`dgl info` and `dgl check`."""

from __future__ import annotations

import click

from dgl.cli.common import json_option, read_graph, say, say_json
from dgl.flat import summary
from dgl.formats.io import files
from dgl.storage import storage_of


@click.command()
@click.argument("file")
@json_option
def info(file: str, as_json: bool) -> None:
    """Describe the graph in FILE: its counts, components, columns and sizes.

    \b
    Examples:
      dgl info roads.dgl
      dgl info roads.dglib --json
    """
    graph = read_graph(file)
    with files.naming_errors(file):
        if as_json:
            say_json(summary.facts(storage_of(graph).contents()))
        else:
            say(
                *(
                    f"{name:18}{text}"
                    for name, text in summary.rows(storage_of(graph).contents()).items()
                )
            )


@click.command()
@click.argument("file")
@json_option
def check(file: str, as_json: bool) -> None:
    """Read all of FILE, and verify its checksums and its structure.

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
    columns = [] if mapped is None else mapped.unsealed_columns()
    if as_json:
        say_json({"file": file, "ok": True, "unsealed": bool(columns), "columns": columns})
    elif columns:
        listed = " or ".join(columns)
        say(f"{file}: ok, but there is no checksum for {listed}: an edit in place was not closed")
    else:
        say(f"{file}: ok")
