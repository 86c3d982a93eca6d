"""`dgl index`."""

from __future__ import annotations

import click

import dgl
from dgl.cli.common import (
    counted,
    json_option,
    read_graph,
    say,
    say_json,
    write_graph,
)
from dgl.formats.io import files
from dgl.formats.store import is_mappable
from dgl.storage import storage_of


@click.command()
@click.argument("file")
@click.option("-o", "--output", metavar="FILE", help="Save here, and leave FILE as it is.")
@json_option
def index(file: str, output: str | None, as_json: bool) -> None:
    """Add a route index to the store in FILE, which makes routes and matrices far faster.

    \b
    Examples:
      dgl index roads.dgl
      dgl index roads.gr.gz -o roads.dgl
    """
    graph = read_graph(file)
    if output is None and not is_mappable(file):
        raise click.UsageError("Only a .dgl file can hold an index: name one with --output.")
    with files.naming_errors(file):
        indexed = dgl.build_index(graph, progress=True)
        hierarchy = storage_of(indexed).costs.hierarchy
        if output is not None or hierarchy is not storage_of(graph).costs.hierarchy:
            write_graph(indexed, output or file, "dgl")
    if output == "-":
        return
    assert hierarchy is not None
    core = hierarchy.core_count
    if as_json:
        say_json({"file": output or file, "node_count": graph.node_count, "core_count": core})
    else:
        about_core = f"; searches cross a core of {counted(core, 'node')} plainly" if core else ""
        say(f"{output or file}: indexed{about_core}")
