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

_COLUMN: dict[str, Any] = {"metavar": "COLUMN"}
_FLAG: dict[str, Any] = {"is_flag": True, "default": None}
_READING: dict[str, tuple[str, dict[str, Any]]] = {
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
_WRITING: dict[str, tuple[str, dict[str, Any]]] = {
    "--word-size": ("Bytes in a word.", {"type": int, "metavar": "[4|8]"}),
    "--chunked": ("Use the chunked header.", _FLAG),
    "--drop-attrs": ("Keep only the column 'data'.", _FLAG),
    "--save-nodes": ("Write the nodes to this file.", {"metavar": "FILE"}),
}


def _option_name(flag: str) -> str:
    return flag.partition("/")[0][2:].removeprefix("save-").replace("-", "_")


def _format_flags(command: Callable[..., None]) -> Callable[..., None]:
    for flag, (text, settings) in reversed((_READING | _WRITING).items()):
        way = "To" if flag in _WRITING else "From"
        functions = {n: f.encode if way == "To" else f.read for n, f in FORMATS.items()}
        names = [n for n, f in functions.items() if f and _option_name(flag) in options_of(f)]
        command = click.option(flag, help=f"{text} {way} {', '.join(names)}.", **settings)(command)
    return command


def _listing() -> str:
    rows = (
        f"  {f.name:10} {f.suffixes:17} {f.title} ({f.abilities}{f.extra and f'; {f.extra} extra'})"
        for f in FORMATS.values()
    )
    return "\b\nFormats:\n" + "\n".join(rows)


@contextmanager
def _columns_used() -> Iterator[dict[str, str | None]]:
    """Gathers what the readers log_columns_used."""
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


@click.command(epilog=_listing())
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
        chosen = from_ and registry.by_name(from_), registry.for_saving(output, to)
    except dgl.InputError as error:
        raise click.UsageError(f"{error}.") from None
    if index and chosen[1] is not registry.DGL:
        raise click.UsageError("Only a .dgl file can hold an index.")
    given = {name: value for name, value in flags.items() if value is not None}
    given |= {"directed": True} if one_way else {}
    keys = {flag[2:].replace("-", "_"): _option_name(flag) for flag in _WRITING}
    saving = {option: given.pop(key) for key, option in keys.items() if key in given}
    with _columns_used() as used:
        graph = read_graph(input, from_, **given)
    graph = graph if turns is None else graph.with_turns(read_turns(turns))
    with files.naming_errors(input):
        graph = dgl.build_index(graph, progress=True) if index else graph
        write_graph(graph, output, to, **saving)
    if output == "-":
        return
    columns = {option: name for option, name in used.items() if name is not None}
    if as_json:
        counts = {"node_count": graph.node_count, "edge_count": graph.edge_count}
        say_json({"file": output, **counts, "columns": columns})
    else:
        say(f"{output}: {counted(graph.node_count, 'node')}, {counted(graph.edge_count, 'edge')}")
        say(*_remarks(graph, used, {o: n for o, n in columns.items() if given.get(o) != n}))


def _remarks(graph: dgl.FlatGraph, used: dict[str, Any], found: dict[str, str]) -> Iterator[str]:
    """The columns that were found under other names than their options', and a likely slip."""
    if any(option != name for option, name in found.items()):
        yield "columns: " + ", ".join(f"{option} {name!r}" for option, name in found.items())
    numeric = [name for name, kind in graph._column_kinds("edge").items() if kind.kind in "if"]
    if numeric and used.get("cost", "") is None:
        yield "Every edge costs 1. --cost names the column of costs."
