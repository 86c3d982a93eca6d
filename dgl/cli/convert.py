"""`dgl convert`. Its list of formats, and which flag is for which, come from the registry."""

from __future__ import annotations

import logging
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import click

import dgl
from dgl.cli.common import counted, json_option, read_graph, say, say_json, write_graph
from dgl.formats import registry
from dgl.formats.io import files
from dgl.formats.registry import FORMATS, options_of
from dgl.formats.tables.side_tables import read_turns
from dgl.storage import storage_of

_COLUMN: dict[str, Any] = {"metavar": "COLUMN"}
_FLAG: dict[str, Any] = {"is_flag": True, "default": None}
# Each flag of a format's option, with its help and its settings for click.
_READING_FLAGS: dict[str, tuple[str, dict[str, Any]]] = {
    "--version": ("The graph's version.", {"type": click.IntRange(1, 3)}),
    "--source": ("Where each edge starts.", _COLUMN),
    "--target": ("Where each edge ends.", _COLUMN),
    "--cost": ("The costs. For osm, length or time.", _COLUMN),
    "--back-cost": ("The costs of the way back. A negative cost closes a direction.", _COLUMN),
    "--id": ("The edge ids.", _COLUMN),
    "--directed": ("Which edges are one-way.", _COLUMN),
    "--nodes": ("A table of nodes, or a .co file.", {"metavar": "FILE"}),
    "--node-id": ("The ids in that table.", _COLUMN),
    "--text-ids": ("Node ids are text, even 123.", _FLAG),
    "--encoding": ("The text encoding, if it is not Unicode.", {}),
    "--delimiter": ("The field separator.", {}),
    "--decimal": ("The decimal mark.", {"type": click.Choice([".", ","])}),
    "--header/--no-header": ("Whether the first row names the columns.", {"default": None}),
    "--tolerance": ("Join ends this near, in the coordinates' unit.", {"type": float}),
    "--split": ("Also join lines here.", {"type": click.Choice(["vertices", "crossings"])}),
    "--layer": ("The layer to read.", {}),
    "--crs": ("The coordinate system, if the file has none or a wrong one.", {}),
    "--profile": ("Who travels.", {"type": click.Choice(["car", "bicycle", "foot"])}),
}
_WRITING_FLAGS: dict[str, tuple[str, dict[str, Any]]] = {
    "--word-size": ("Bytes in a word.", {"type": int, "metavar": "[4|8]"}),
    "--chunked": ("Use the chunked header.", _FLAG),
    "--drop-attrs": ("Keep only the column 'data'.", _FLAG),
    "--save-nodes": ("Write the nodes to this file.", {"metavar": "FILE"}),
}


def _option_name(flag: str) -> str:
    """The format's option that a flag sets: `nodes` for --save-nodes, `header` for --header."""
    return flag.partition("/")[0][2:].removeprefix("save-").replace("-", "_")


def _format_flags(command: Callable[..., None]) -> Callable[..., None]:
    """Add the flags of all formats. The help of each lists the formats that take it."""
    for flag, (text, settings) in reversed((_READING_FLAGS | _WRITING_FLAGS).items()):
        is_for_writing = flag in _WRITING_FLAGS
        names = []
        for format in FORMATS.values():
            function = format.encode if is_for_writing else format.read
            if function and _option_name(flag) in options_of(function):
                names.append(format.name)
        help_text = f"{text} {'To' if is_for_writing else 'From'} {', '.join(names)}."
        command = click.option(flag, help=help_text, **settings)(command)
    return command


def _format_listing() -> str:
    """The table of formats that ends the help."""
    rows = []
    for format in FORMATS.values():
        extra = f"; {format.extra} extra" if format.extra else ""
        description = f"{format.title} ({format.abilities}{extra})"
        rows.append(f"  {format.name:10} {format.suffixes:17} {description}")
    return "\b\nFormats:\n" + "\n".join(rows)


@contextmanager
def _columns_used() -> Iterator[dict[str, str | None]]:
    """Collect which column each option took, as the readers log it with `log_columns_used`."""
    used: dict[str, str | None] = {}
    logger, handler = logging.getLogger("dgl"), logging.Handler()
    handler.emit = lambda record: used.update(getattr(record, "columns", {}))  # type: ignore[method-assign]
    level = logger.level
    logger.setLevel(logging.INFO)
    logger.addHandler(handler)
    try:
        yield used
    finally:
        logger.removeHandler(handler)
        logger.setLevel(level)


@click.command(epilog=_format_listing())
@click.argument("input")
@click.argument("output")
@click.option("--from", "from_", metavar="FORMAT", help="The format of INPUT.")
@click.option("--to", metavar="FORMAT", help="The format of OUTPUT.")
@click.option("--index", is_flag=True, help="Also build a route index.")
@click.option("--one-way", is_flag=True, help="A layer's lines run only as they are drawn.")
@click.option("--turns", metavar="CSV", help="A table of edge_in, edge_out and cost.")
@_format_flags
@json_option
def convert(
    input: str,
    output: str,
    from_: str | None,
    to: str | None,
    index: bool,
    one_way: bool,
    turns: str | None,
    as_json: bool,
    **flags: Any,
) -> None:
    """Read the graph in INPUT and save it as OUTPUT.

    INPUT's format is told by its content, and OUTPUT's by its suffix. Either may be compressed
    (.gz, .xz, .bz2), or be - for a standard stream.

    \b
    Examples:
      dgl convert roads.gr.gz roads.dgl --index
      dgl convert streets.csv city.dgl --cost length --nodes nodes.csv
      dgl convert city.osm.pbf city.dgl --profile bicycle --cost time
      dgl convert rivers.shp rivers.dgl --one-way --tolerance 0.5
    """
    try:
        if from_:
            registry.by_name(from_)  # to refuse an unknown name before any work is done
        output_format = registry.for_saving(output, to)
    except dgl.InputError as error:
        raise click.UsageError(f"{error}.") from None
    if index and output_format is not registry.DGL:
        raise click.UsageError("Only a .dgl file can hold an index.")
    read_options = {name: value for name, value in flags.items() if value is not None}
    if one_way:
        read_options["directed"] = True
    write_parameters = {flag[2:].replace("-", "_"): _option_name(flag) for flag in _WRITING_FLAGS}
    write_options = {
        option: read_options.pop(parameter)
        for parameter, option in write_parameters.items()
        if parameter in read_options
    }
    with _columns_used() as used:
        graph = read_graph(input, from_, **read_options)
    graph = graph if turns is None else graph.with_turns(read_turns(turns))
    with files.naming_errors(input):
        graph = dgl.build_index(graph, progress=True) if index else graph
        write_graph(graph, output, to, **write_options)
    if output == "-":
        return
    columns = {option: name for option, name in used.items() if name is not None}
    if as_json:
        counts = {"node_count": graph.node_count, "edge_count": graph.edge_count}
        say_json({"file": output, **counts, "columns": columns})
    else:
        say(f"{output}: {counted(graph.node_count, 'node')}, {counted(graph.edge_count, 'edge')}")
        detected = {
            option: name for option, name in columns.items() if read_options.get(option) != name
        }
        say(*_remarks(graph, used, detected))


def _remarks(
    graph: dgl.FlatGraph, used: dict[str, str | None], detected: dict[str, str]
) -> Iterator[str]:
    """Say which columns were detected, and warn if a column of costs may have been missed.

    `used` has the column that each option took, and `detected` those that the user did not name.
    """
    if any(option != name for option, name in detected.items()):
        yield "columns: " + ", ".join(f"{option} {name!r}" for option, name in detected.items())
    numeric = [
        name for name, kind in storage_of(graph).column_kinds("edge").items() if kind.kind in "if"
    ]
    # None means that the reader looked for a column of costs, and found none.
    if numeric and used.get("cost", "") is None:
        yield "Every edge costs 1. --cost names the column of costs."
