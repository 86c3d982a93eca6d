"""What the network commands share: stops as arguments or in a file, and where a result goes."""

from __future__ import annotations

import sys
from collections.abc import Callable, Hashable, Sequence
from typing import Any, TypeAlias, TypedDict

import click

import dgl
from dgl import network
from dgl.cli.common import costs_option, json_option, node_costs_option, node_id, say, say_json
from dgl.formats.io import files
from dgl.formats.tables.side_tables import read_stops
from dgl.formats.tables.spelling import FLOAT
from dgl.results import output as outputs
from dgl.results import plotting
from dgl.spatial.geometry import POINT_COLUMNS
from dgl.values import NodeId

Command = Callable[..., None]
Point: TypeAlias = tuple[float, float]
NetworkResult: TypeAlias = dgl.Path | network.RoundTrip | network.Pieces | dgl.Graph
NEGATIVE_IDS = {"ignore_unknown_options": True}  # so that -4 is an argument and not an option
stops_option = click.option(
    "--stops", "table", metavar="TABLE", help="A table of node ids, or of x and y (or lon and lat)."
)


def result_options(command: Command) -> Command:
    """Add the options that every network command has: for its metric and for its output."""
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


class MetricOptions(TypedDict):
    """The columns of edge costs and of node costs, as keywords for a search."""

    costs: str | None
    node_costs: str | None


class NetworkJob:
    """One run of a network command: it reads the stops, and outputs the result.

    `options` are those that `result_options` adds. They are checked before the search begins.
    """

    def __init__(self, graph: dgl.FlatGraph, options: dict[str, Any]) -> None:
        self.graph, self._options = graph, options
        self.metric = MetricOptions(costs=options["costs"], node_costs=options["node_costs"])
        output, plot = options["output"], options["plot"]
        self._format = options["format"] or (
            "csv" if output == "-" else files.suffix_of(output)[1:]
        )
        # --format without --output writes to standard output.
        self._output = output or (options["format"] and "-")
        if self._output and self._format not in outputs.FORMATS:
            raise click.UsageError(f"--output ends in one of {', '.join(outputs.FORMATS)}.")
        if plot and files.suffix_of(plot)[1:] not in plotting.FORMATS:
            raise click.UsageError(f"--plot ends in one of {', '.join(plotting.FORMATS)}.")

    def stops(self, arguments: Sequence[str], table: str | None = None) -> list[NodeId | dgl.Place]:
        """The stops in the arguments and in the table. Points are snapped to places."""
        stops = [self._parse_stop(text) for text in arguments]
        if table is not None:
            file = sys.stdin.buffer if table == "-" else table
            stops += read_stops(file, self.graph, POINT_COLUMNS)
        if not stops:
            raise click.UsageError("Give nodes or points, as arguments or with --stops.")
        places = iter(self._snap([stop for stop in stops if isinstance(stop, tuple)]))
        return [next(places) if isinstance(stop, tuple) else stop for stop in stops]

    def _snap(self, points: list[Point]) -> list[dgl.Place]:
        """The nearest place to each point, with a warning for each that is off the main network."""
        if not points:
            return []
        x, y = zip(*points, strict=True)
        places: list[dgl.Place] = network.snap(
            self.graph,
            x,
            y,
            either_way=True,
            main=self._options["main"],
            costs=self.metric["costs"],
        )
        for point, place in zip(points, places, strict=True):
            if not place.on_main:
                where = "{:g},{:g}".format(*point)
                click.echo(f"dgl: warning: {where} is on a cut-off edge; see --main", err=True)
        return places

    def _parse_stop(self, text: str) -> NodeId | Point:
        """An argument as a node, or as a point if it reads x,y and no node has that id."""
        node, parts = node_id(self.graph, text), [part.strip() for part in text.split(",")]
        if node not in self.graph and len(parts) == 2 and all(map(FLOAT.fullmatch, parts)):
            return float(parts[0]), float(parts[1])
        # With NEGATIVE_IDS, click hands over a mistyped option as an argument.
        if text.startswith("--") and node not in self.graph:
            raise click.NoSuchOption(text)
        return node

    def finish(
        self,
        result: NetworkResult,
        stops: Sequence[NodeId | dgl.Place] | None,
        lines: list[str],
        json_result: Callable[[], dict[str, Any]],
    ) -> None:
        """Plot and save the result if that was asked for, and print `lines`, or else the JSON.

        A plot marks the `stops`, if they are given, in place of the result's own.
        """
        if self._options["plot"]:
            network.plot(self.graph, result, self._options["plot"], stops=stops)
        if self._output:
            file = sys.stdout.buffer if self._output == "-" else self._output
            network.save(self.graph, result, file, self._format)
        if self._output == "-" or files.own_descriptor(self._output or "") == 1:
            return
        if self._options["as_json"]:
            say_json(json_result())
        else:
            say(*lines)


def stop_as_json(stop: object) -> object:
    """A place as a dictionary of all its fields. Anything else stays as it is."""
    return {**stop._asdict(), **vars(stop)} if isinstance(stop, dgl.Place) else stop


def stop_as_text(stop: Hashable) -> str:
    """A node's id, or a place as in "40% of edge 7"."""
    if isinstance(stop, dgl.Place):
        return f"{stop.fraction:.0%} of edge {stop.edge_id}"
    return str(stop)
