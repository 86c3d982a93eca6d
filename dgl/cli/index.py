"""`dgl index`."""

from __future__ import annotations

import click

import dgl
from dgl.cli.common import (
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
@click.option(
    "--costs",
    "columns",
    metavar="COLUMN",
    multiple=True,
    help="Index this column too. It may be repeated.",
)
@json_option
def index(file: str, output: str | None, columns: tuple[str, ...], as_json: bool) -> None:
    """Add a route index to the store in FILE, which makes routes and matrices far faster.

    \b
    Examples:
      dgl index roads.dgl
      dgl index roads.dgl --costs length
      dgl index roads.gr.gz -o roads.dgl
    """
    graph = read_graph(file)
    if output is None and not is_mappable(file):
        raise click.UsageError("Only a .dgl file can hold an index: name one with --output.")
    names = [
        name
        for each in columns
        for name in ([each] if each in graph.edge_attrs else each.split(","))
    ]
    with files.naming_errors(file):
        indexed = dgl.build_index(graph, costs=names, progress=True)
        built = storage_of(indexed).costs.index
        if output is not None or built is not storage_of(graph).costs.stored_index:
            write_graph(indexed, output or file, "dgl")
    if output == "-":
        return
    assert built is not None
    is_plain = built.own.customization is None
    if as_json:
        counts = {"node_count": graph.node_count, "core_count": graph.node_count * is_plain}
        say_json({"file": output or file, **counts, "columns": list(built.columns)})
    else:
        also = ", with the columns " + ", ".join(map(repr, built.columns)) if built.columns else ""
        say(f"{output or file}: indexed{also}" + ("; searches stay plain" if is_plain else ""))
