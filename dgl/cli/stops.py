"""What the network commands share: stops as arguments or in a file, and where a result goes."""

from __future__ import annotations

import io
import sys
from collections.abc import Callable, Sequence
from typing import Any

import click

import dgl
from dgl import network
from dgl.cli.common import costs_option, json_option, node_costs_option, node_id, say, say_json
from dgl.formats.io import files
from dgl.formats.tables.side_tables import read_nodes, read_points
from dgl.formats.tables.spelling import FLOAT
from dgl.results import output as outputs
from dgl.results import plotting
from dgl.spatial.geometry import POINT_COLUMNS

Command = Callable[..., None]
NEGATIVE_IDS = {"ignore_unknown_options": True}  # so that -4 is an argument and not an option
stops_option = click.option(
    "--stops", "table", metavar="CSV", help="A table of node ids, or of x and y (or lon and lat)."
)


def result_options(command: Command) -> Command:
    formats = click.Choice(outputs.FORMATS)
    for option in (
        json_option,
        click.option("--plot", metavar="FILE", help="Draw a map as this .png, .svg or .pdf."),
        click.option("--format", type=formats, help="The format of --output, if not its suffix."),
        click.option("-o", "--output", metavar="FILE", help="Write a row for each edge or piece."),
        click.option("--main", is_flag=True, help="Snap points to the main network only."),
        node_costs_option,
        costs_option,
    ):
        command = option(command)
    return command


class Job:
    """The options of `result_options`."""

    def __init__(self, graph: dgl.FlatGraph, options: dict[str, Any]) -> None:
        self.graph, self._options = graph, options
        self.terms = {name: options[name] for name in ("costs", "node_costs")}
        output, plot = options["output"], options["plot"]
        self._format = options["format"] or (
            "csv" if output == "-" else files.suffix_of(output)[1:]
        )
        self._output = output or (options["format"] and "-")
        if self._output and self._format not in outputs.FORMATS:
            raise click.UsageError(f"--output ends in one of {', '.join(outputs.FORMATS)}.")
        if plot and files.suffix_of(plot)[1:] not in plotting.FORMATS:
            raise click.UsageError(f"--plot ends in one of {', '.join(plotting.FORMATS)}.")

    def stops(self, arguments: Sequence[str], table: str | None = None) -> list[Any]:
        """Each is a node's id, or a point x,y, which is snapped."""
        stops: list[Any] = [self._stop(text) for text in arguments]
        if table is not None:
            data = sys.stdin.buffer.read() if table == "-" else None
            points = read_points(_reopened(table, data), POINT_COLUMNS)
            stops += (
                read_nodes(_reopened(table, data), self.graph, None) if points is None else points
            )
        if not stops:
            raise click.UsageError("Give nodes or points, as arguments or with --stops.")
        points = [stop for stop in stops if isinstance(stop, tuple)]
        if not points:
            return stops
        x, y = zip(*points, strict=True)
        options = {"main": self._options["main"], "costs": self.terms["costs"]}
        places = network.snap(self.graph, x, y, either_way=True, **options)
        for point, place in zip(points, places, strict=True):
            if not place.on_main:
                spot = "{:g},{:g}".format(*point)
                click.echo(f"dgl: warning: {spot} is on a cut-off edge; see --main", err=True)
        snapped = iter(places)
        return [next(snapped) if isinstance(stop, tuple) else stop for stop in stops]

    def _stop(self, text: str) -> Any:
        node, parts = node_id(self.graph, text), [part.strip() for part in text.split(",")]
        if node not in self.graph and len(parts) == 2 and all(map(FLOAT.fullmatch, parts)):
            return float(parts[0]), float(parts[1])
        if text.startswith("--") and node not in self.graph:
            raise click.NoSuchOption(text)
        return node

    def finish(self, result: Any, stops: Any, lines: list[str], facts: Callable[[], Any]) -> None:
        if self._options["plot"]:
            network.plot(self.graph, result, self._options["plot"], stops=stops)
        if self._output:
            file = sys.stdout.buffer if self._output == "-" else self._output
            network.save(self.graph, result, file, self._format)
        if self._output != "-":
            say_json(facts()) if self._options["as_json"] else say(*lines)


def _reopened(path: str, data: bytes | None) -> Any:
    return path if data is None else io.BytesIO(data)


def described(stop: Any) -> Any:
    """For JSON."""
    return {**stop._asdict(), **vars(stop)} if isinstance(stop, dgl.Place) else stop


def in_words(stop: Any) -> str:
    return (
        f"{stop.fraction:.0%} of edge {stop.edge_id}" if isinstance(stop, dgl.Place) else str(stop)
    )
