"""What the network commands share: their stops, their metric, and where a result goes."""

from __future__ import annotations

import sys
from collections.abc import Callable, Sequence
from typing import Any, TypeAlias, TypedDict

import click

import dgl
from dgl import network
from dgl.cli.common import costs_option, json_option, node_costs_option, say, say_json
from dgl.cli.stops import Command, Stop, StopReader, reading_options, stops_option
from dgl.formats.io import files
from dgl.results import output as outputs
from dgl.results import plotting

NetworkResult: TypeAlias = dgl.Path | network.RoundTrip | network.Pieces | dgl.Graph


def job_options(command: Command) -> Command:
    """Add the options that every network command has: for its stops, metric and output."""
    formats = click.Choice(outputs.FORMATS)
    for option in (
        reading_options,
        json_option,
        click.option("--plot", metavar="FILE", help="Draw a map as this .png, .svg or .pdf."),
        click.option("--format", type=formats, help="The format of --output, if not its suffix."),
        click.option("-o", "--output", metavar="FILE", help="Write a row for each edge or piece."),
        click.option("--main", is_flag=True, help="Snap points to the main network only."),
        node_costs_option,
        costs_option,
        stops_option,
    ):
        command = option(command)
    return command


class MetricOptions(TypedDict):
    """The columns of edge costs and of node costs, as keywords for a search."""

    costs: str | None
    node_costs: str | None


class NetworkJob:
    """One run of a network command: it reads the stops, and outputs the result.

    `options` are those that `job_options` adds. They are checked before the search begins.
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

    def stops(self, arguments: Sequence[str]) -> list[Stop]:
        """The stops in the arguments and then those in the table. Points are snapped to places."""
        reader, table = StopReader(self.graph, self._options), self._options["table"]
        stops = reader.from_arguments(arguments)
        stops += [] if table is None else reader.from_table(table)
        if not stops:
            raise click.UsageError("Give nodes or points, as arguments or with --stops.")
        return stops

    def finish(
        self,
        result: NetworkResult,
        stops: Sequence[Stop] | None,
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
