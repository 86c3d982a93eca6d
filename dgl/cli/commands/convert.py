"""`dgl convert`. Its list of formats, and which flag is for which, come from the registry."""

from __future__ import annotations

from typing import Any

import click

import dgl
from dgl.cli import reading, understood
from dgl.cli.common import counted, json_option, read_graph, say, say_json, write_graph
from dgl.cli.helping import HeadedCommand
from dgl.errors import warn
from dgl.formats import registry
from dgl.formats.io import files
from dgl.formats.registry import FORMATS
from dgl.formats.tables.turns import read_turns
from dgl.storage import storage_of


def _format_listing() -> str:
    """The table of formats that ends the help."""
    rows = []
    for format in FORMATS.values():
        extra = f"; {format.extra} extra" if format.extra else ""
        description = f"{format.title} ({format.abilities}{extra})"
        rows.append(f"  {format.name:10} {format.suffixes:22} {description}")
    return "\b\nFormats:\n" + "\n".join(rows)


def _format_options(flags: dict[str, Any]) -> tuple[dict[str, Any], dict[str, Any]]:
    """The options for reading and for writing that the flags set."""
    read_options, write_options = (
        {
            reading.option_name(flag): value
            for flag in each
            if (value := flags[reading.parameter_name(flag)]) is not None
        }
        for each in (reading.READING_FLAGS, reading.WRITING_FLAGS)
    )
    for flag, (option, value, _) in reading.SWITCHES.items():
        if flags[reading.parameter_name(flag)]:
            # --one-way has always overruled a column.
            if option in read_options and flag != "--one-way":
                other = reading.convert_flag(option, read_options[option])
                raise click.UsageError(f"{flag} contradicts {other}.")
            read_options[option] = value
    return read_options, write_options


def _with_turns(graph: dgl.FlatGraph, table: str, adds: bool) -> dgl.FlatGraph:
    """A map's own restrictions and barriers stay. Any other graph's turns give way."""
    own = graph.turns()
    if own and not adds:
        warn(f"the graph's own {counted(len(own), 'turn')} gave way to those of {table}")
    return graph.with_turns([*(own if adds else ()), *read_turns(table)])


@click.command(cls=HeadedCommand, epilog=_format_listing())
@click.argument("input")
@click.argument("output")
@click.option("--from", "from_", metavar="FORMAT", help="The format of INPUT.")
@click.option("--to", metavar="FORMAT", help="The format of OUTPUT.")
@click.option("--index", is_flag=True, help="Also build a route index.")
@click.option("--turns", metavar="TABLE", help="A table of edge_in, edge_out and cost.")
@reading.format_flags
@json_option
def convert(
    input: str,
    output: str,
    from_: str | None,
    to: str | None,
    index: bool,
    turns: str | None,
    as_json: bool,
    **flags: Any,
) -> None:
    """Read the graph in INPUT and save it as OUTPUT.

    INPUT's format is told by its content, and OUTPUT's by its suffix. Either may be compressed
    (.gz, .xz, .bz2), or be - for a standard stream. It ends by saying what it understood.

    \b
    Examples:
      dgl convert roads.gr.gz roads.dgl --index
      dgl convert streets.csv city.dgl --cost length --nodes nodes.csv
      dgl convert pipes.xlsx pipes.dgl --two-way
      dgl convert city.osm.pbf city.dgl --profile bicycle --cost time
      dgl convert rivers.shp rivers.dgl --one-way
    """
    try:
        if from_:
            registry.by_name(from_)  # to refuse an unknown name before any work is done
        output_format = registry.for_saving(output, to)
    except dgl.InputError as error:
        raise click.UsageError(f"{error}.") from None
    if index and output_format is not registry.DGL:
        raise click.UsageError("Only a .dgl file can hold an index.")
    read_options, write_options = _format_options(flags)
    with understood.recording() as recorded:
        graph = read_graph(input, from_, **read_options)
    recorded.has_given_directions = "directed" in read_options
    if turns is not None:
        graph = _with_turns(graph, turns, adds=recorded.facts.get("format") == "osm")
    with files.naming_errors(input):
        graph = dgl.build_index(graph, progress=True) if index else graph
        write_graph(graph, output, to, **write_options)
        if output == "-" or files.own_descriptor(output) == 1:
            return
        facts = understood.facts_of(storage_of(graph).contents(), recorded)
    if as_json:
        say_json({"file": output, **facts})
    else:
        say(f"{output}: {counted(graph.node_count, 'node')}, {counted(graph.edge_count, 'edge')}")
        say(*understood.in_words(facts))
