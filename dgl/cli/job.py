"""What the network commands share: their stops, their metric, and where a result goes."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any, TypedDict

import click

import dgl
from dgl import network
from dgl.cli.common import costs_option, node_costs_option
from dgl.cli.helping import Decorator, together
from dgl.cli.output import Output, output_options
from dgl.cli.stops import Stop, StopReader, reading_options, stops_option
from dgl.formats.layers.writer import DEFAULT_LAYER
from dgl.results.features import Result
from dgl.results.output import table_of

metric_options = together(costs_option, node_costs_option)


def job_options(rows: str = "edge, or part of one", main: bool = False) -> Decorator:
    """The options that `NetworkJob` takes. `main` is whether points snap to the main network."""
    return together(stops_option, metric_options, output_options(rows), reading_options(main))


class MetricOptions(TypedDict):
    """The columns of edge costs and of node costs, as keywords for a search."""

    costs: str | None
    node_costs: str | None


def metric_of(options: dict[str, Any]) -> MetricOptions:
    return MetricOptions(costs=options["costs"], node_costs=options["node_costs"])


class NetworkJob:
    """One run of a network command: it reads the stops, and outputs the result."""

    def __init__(
        self,
        graph: dgl.FlatGraph,
        options: dict[str, Any],
        layer: str = DEFAULT_LAYER,
        for_routes: bool = True,
    ) -> None:
        self.graph, self._options = graph, options
        self.metric, self.output = metric_of(options), Output(options, layer)
        self.reader = StopReader(graph, options, for_routes)

    def stops(self, arguments: Sequence[str]) -> list[Stop]:
        """The stops in the arguments and then those in the table. Points are snapped to places."""
        stops = self.reader.from_both(arguments, self._options["table"])
        if not stops:
            raise click.UsageError("Give nodes or points, as arguments or with --stops.")
        return stops

    def finish(
        self,
        result: Result,
        stops: Sequence[Stop] | None,
        lines: list[str],
        json_result: Callable[[], dict[str, Any]],
    ) -> None:
        """As `Output.finish`. A plot marks the `stops`, if given, in place of the result's own."""
        self.output.finish(
            lambda: table_of(self.graph, result),
            lambda file: network.plot(self.graph, result, file, stops=stops),
            lines,
            json_result,
        )
