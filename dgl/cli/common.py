"""What the commands share: finding the graph and its nodes, and printing."""

from __future__ import annotations

import json
import math
import sys
from typing import Any

import click
import numpy as np

import dgl
from dgl.cli.reading import advice_of_command
from dgl.formats.io import advice, files
from dgl.formats.store import is_mappable
from dgl.formats.tables.spelling import INTEGER
from dgl.results import tables
from dgl.storage import storage_of
from dgl.values import NodeId

json_option = click.option("--json", "as_json", is_flag=True, help="Print the result as JSON.")
costs_option = click.option("--costs", metavar="COLUMN", help="Take the costs from this column.")
node_costs_option = click.option(
    "--node-costs", metavar="COLUMN", help="Charge this column for passing a node."
)
workers_option = click.option(
    "--workers", type=click.IntRange(1), help="Threads: all cores, or 1 for a Dask task."
)
limit_option = click.option(
    "--limit", type=click.FloatRange(0), help="Leave out all beyond this cost."
)
scheduler_option = click.option("--scheduler", metavar="ADDRESS", help="Run on this Dask cluster.")


def read_graph(path: str, format: str | None = None, **options: Any) -> dgl.FlatGraph:
    """Map the file if it can be mapped, else load it. `-` is standard input."""
    if path != "-" and format is None and not options and is_mappable(path):
        return dgl.open(path)
    has_costs = click.get_current_context().params.get("costs") is not None
    try:
        with advice.calling(spell=advice_of_command(is_writing=False), overrides_costs=has_costs):
            file = sys.stdin.buffer if path == "-" else path
            return dgl.load(file, format, progress=True, **options)
    except EOFError:  # which click would take for an interruption
        raise dgl.FormatError(f"{'standard input' if path == '-' else path} is empty") from None


def write_graph(graph: dgl.Graph, path: str, format: str | None = None, **options: Any) -> None:
    """Save the graph, showing progress. `-` is standard output."""
    with advice.calling(spell=advice_of_command(is_writing=True)):
        file = sys.stdout.buffer if path == "-" else path
        dgl.save(graph, file, format, progress=True, **options)


def check_folder_of_parts(output: str | None) -> None:
    """A cluster writes no single file, and nothing to standard output."""
    if output in (None, "-") or files.suffix_of(output)[1:] in {*tables.FORMATS} - {"parquet"}:
        raise click.UsageError("With --scheduler, --output names a folder of Parquet parts.")


def kept_from_before(part_count: int) -> str:
    return f"; {counted(part_count, 'part')} kept from before" if part_count else ""


def node_id(graph: dgl.FlatGraph, text: str) -> NodeId:
    """An argument as an id of the type that the graph has."""
    return (
        int(text)
        if not storage_of(graph).topology.nodes.is_text and INTEGER.fullmatch(text)
        else text
    )


def printable(value: object) -> str:
    """Users' text on one line, and without control codes that a terminal would obey."""
    return "".join(char if char.isprintable() else repr(char)[1:-1] for char in str(value))


def say(*lines: object) -> None:
    """Print lines, escaping whatever the terminal should not obey or cannot encode."""
    encoding = getattr(sys.stdout, "encoding", None) or "utf-8"
    text = "\n".join(map(printable, lines))
    if lines:
        click.echo(text.encode(encoding, "backslashreplace").decode(encoding))


def say_json(result: dict[str, Any]) -> None:
    click.echo(json.dumps(_json_value(result), allow_nan=False))


def format_cost(value: float) -> str:
    """A cost for people to read: 2280.05, not the 2280.0499999999997 that a sum gives."""
    return str(value) if isinstance(value, int) else f"{value:.12g}"


def counted(count: int, noun: str) -> str:
    """As in "1 node" and "2 nodes"."""
    return f"{count} {noun}" + ("" if count == 1 else "s")


def _json_value(value: Any) -> Any:
    """The value in JSON's types. What is not a finite number is null, and bytes are hex."""
    if isinstance(value, np.ndarray | np.generic):
        return str(value) if value.dtype.kind in "mM" else _json_value(value.tolist())
    if isinstance(value, dict):
        return {key: _json_value(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_json_value(item) for item in value]
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    if isinstance(value, bytes):
        return value.hex()
    return value if value is None or isinstance(value, int | str) else str(value)
