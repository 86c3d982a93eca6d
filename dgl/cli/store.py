"""`dgl convert`, `dgl info` and `dgl check`."""

from __future__ import annotations

from typing import Any

import click

from dgl import build_index, kinds
from dgl.cli.common import counted, json_option, number, read_graph, say, say_json, write_graph
from dgl.formats import files, registry
from dgl.formats.registry import FORMATS

_WRITABLE = [name for name, each in FORMATS.items() if each.encode]


@click.command()
@click.argument("input")
@click.argument("output")
@click.option("--from", "from_", type=click.Choice(list(FORMATS)), help="The format of INPUT.")
@click.option("--to", type=click.Choice(_WRITABLE), help="The format of OUTPUT.")
@click.option("--version", type=click.IntRange(1, 3), help="CSV, DIMACS: the graph's version.")
@click.option("--source", metavar="COLUMN", help="CSV: where each edge starts.")
@click.option("--target", metavar="COLUMN", help="CSV: where each edge ends.")
@click.option("--cost", metavar="COLUMN", help="CSV: the costs.")
@click.option("--id", metavar="COLUMN", help="CSV: the edge ids.")
@click.option("--directed", metavar="COLUMN", help="CSV, version 3: which edges are one-way.")
@click.option("--nodes", metavar="FILE", help="CSV: a table of nodes and their attributes.")
@click.option("--node-id", metavar="COLUMN", help="CSV: the ids in that table.")
@click.option("--text-ids", is_flag=True, default=None, help="CSV: node ids are text, even 123.")
@click.option("--encoding", help="CSV: the text encoding, if it is not Unicode.")
@click.option("--delimiter", help="CSV: the field separator, if it is not , ; | or a tab.")
@click.option("--decimal", type=click.Choice([".", ","]), help="CSV: the decimal mark.")
@click.option("--word-size", type=int, metavar="[4|8]", help="To DGLib: bytes in a word.")
@click.option("--chunked", is_flag=True, default=None, help="To DGLib: use the chunked header.")
@click.option("--drop-attrs", is_flag=True, default=None, help="To DGLib: keep only 'data'.")
@click.option("--index", is_flag=True, help="Also build a route index.")
@json_option
def convert(
    input: str,
    output: str,
    from_: str | None,
    to: str | None,
    index: bool,
    as_json: bool,
    **options: Any,
) -> None:
    """Read the graph in INPUT and save it as OUTPUT.

    INPUT's format is told by its content, and OUTPUT's by its suffix. Either may be compressed
    (.gz, .xz), or be - for a standard stream.

    \b
    Examples:
      dgl convert roads.gr.gz roads.dgl
      dgl convert streets.csv city.dgl --cost length --nodes nodes.csv
      dgl convert roads.dgl roads.dglib --word-size 4
    """
    given = {name: value for name, value in options.items() if value is not None}
    saving = {
        name: given.pop(name) for name in ("word_size", "chunked", "drop_attrs") if name in given
    }
    if index and registry.for_saving(output, to) is not registry.DGL:
        raise click.UsageError("Only a .dgl file can hold an index.")
    graph = read_graph(input, from_, **given)
    with files.naming(input):
        graph = build_index(graph, progress=True) if index else graph
        write_graph(graph, output, to, **saving)
    if output == "-":
        return
    if as_json:
        say_json({"file": output, "node_count": graph.node_count, "edge_count": graph.edge_count})
    else:
        say(f"{output}: {counted(graph.node_count, 'node')}, {counted(graph.edge_count, 'edge')}")
        numeric = any(kind.kind in "if" for kind in graph._column_kinds("edge").values())
        if numeric and "cost" not in given and (graph._parts.base.costs.values == 1).all():
            say("Every edge costs 1. For a CSV file, --cost names the column of costs.")


@click.command()
@click.argument("file")
@json_option
def info(file: str, as_json: bool) -> None:
    """Describe the graph in FILE: its version, counts and columns.

    \b
    Examples:
      dgl info roads.dgl
      dgl info roads.dglib --json
    """
    graph = read_graph(file)
    counts = ("version", "node_count", "edge_count", "head_count", "tail_count", "alone_count")
    facts: dict[str, Any] = {name: getattr(graph, name) for name in counts}
    facts["node_id_type"] = "text" if graph._topology.nodes.is_text else "integer"
    facts["cost_type"] = "float" if isinstance(graph.total_cost, float) else "integer"
    facts["total_cost"] = graph.total_cost
    for what in ("node", "edge"):
        columns = graph._column_kinds(what)
        facts[f"{what}_attrs"] = {name: kinds.describe(kind) for name, kind in columns.items()}
        facts[f"{what}_prioritizers"] = graph._prioritizers(what)
    facts["route_index"] = graph.has_index
    facts["family"] = [flag.name for flag in type(graph.family) if flag in graph.family]
    facts["opaque"] = graph.opaque
    if as_json:
        say_json(facts)
        return
    if not any(graph.opaque):
        del facts["opaque"]
    shown = {name.replace("_", " "): _show(value) for name, value in facts.items()}
    say(*(f"{name:18}{value}" for name, value in shown.items() if value))


def _show(value: Any) -> str:
    if isinstance(value, bool):
        return "yes" if value else ""
    if isinstance(value, dict):
        return ", ".join(f"{name} ({kind})" for name, kind in value.items())
    if isinstance(value, list | tuple):
        return ", ".join(map(str, value))
    return value if isinstance(value, str) else number(value)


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
    mapped = graph._parts.file
    if mapped is not None:  # a file that cannot be mapped was verified as it was loaded
        with files.naming(file):
            graph.verify()
    unsealed = mapped is not None and mapped.is_unsealed()
    if as_json:
        say_json({"file": file, "ok": True, "unsealed": unsealed})
    elif unsealed:
        say(f"{file}: ok, but a column has no checksum: an edit in place has not been closed")
    else:
        say(f"{file}: ok")
