"""`dgl nearest` and `dgl access`."""

from __future__ import annotations

from collections import Counter
from functools import partial
from typing import Any

import click
import numpy as np

from dgl.cli.common import (
    check_folder_of_parts,
    counted,
    format_cost,
    kept_from_before,
    read_graph,
    say,
    scheduler_option,
    workers_option,
)
from dgl.cli.helping import HeadedCommand, together
from dgl.cli.job import metric_of, metric_options
from dgl.cli.output import Output, output_options
from dgl.cli.stops import StopReader, reading_options
from dgl.errors import warn
from dgl.flat.columns import Column
from dgl.network.access.opportunities import DECAYS
from dgl.progress import reporting
from dgl.results import cluster
from dgl.results.maps import canvas, classes, drawings
from dgl.results.maps.layers import Marks
from dgl.results.matrix_files import Side
from dgl.results.origins import Origins, Question, access_columns, nearest_columns, origin_parts
from dgl.spatial.geometry import drawn_points
from dgl.spatial.units import edge_cost_unit
from dgl.storage import storage_of
from dgl.values import Array, show

_MAX_RANKS = 1000  # each is two columns, and GeoPackage holds 2,000
_FEW_ORIGINS = 40  # a map of so few is zoomed to the facilities too
_sides = together(
    click.option("--from", "from_", metavar="TABLE", help="The origins; by default every node."),
    click.option("--to", required=True, metavar="TABLE", help="The facilities."),
)
_shared_options = together(
    click.option("--reverse", is_flag=True, help="Measure from the facilities to the origins."),
    metric_options,
    workers_option,
    scheduler_option,
    output_options("origin"),
    reading_options(main=True),
)


@click.command(cls=HeadedCommand)
@click.argument("file")
@_sides
@click.option(
    "-k",
    type=click.IntRange(1, _MAX_RANKS),
    default=1,
    help="How many for each origin.",
    show_default=True,
)
@click.option("--limit", type=click.FloatRange(0), help="Leave out facilities beyond this cost.")
@_shared_options
def nearest(file: str, k: int, limit: float | None, **options: Any) -> None:
    """Find the nearest facilities of each origin. Each table has node ids or points.

    It writes the origins' own columns with `nearest` and `cost`, or with `nearest_1`, `cost_1` and
    so on, by default as CSV to standard output. With --scheduler, --output is a folder of Parquet
    parts, and the same command resumes an interrupted job.

    \b
    Examples:
      dgl nearest city.dgl --from homes.csv --to clinics.csv -o homes.gpkg
      dgl nearest city.dgl --to stations.geojson -k 3 --limit 900 --reverse --plot response.png
    """
    job = _AccessJob("nearest", file, options)
    names = job.facilities.names.tolist()
    if isinstance(job.facilities.stops, list) and len(set(names)) < len(names):
        repeated, count = Counter(names).most_common(1)[0]
        warn(f"{count} facilities are called {show(repeated)}; --name picks another column")
    settings = job.settings | {"limit": limit}
    question = partial(nearest_columns, job.facilities, k, settings | job.running)
    if (columns := job.answer(question, ["nearest", k, settings])) is None:
        return
    costs = np.asarray(columns["cost" if k == 1 else "cost_1"].values)
    reached = costs[costs < np.inf]
    line = f"{counted(len(costs), 'origin')}, {len(reached)} with a facility within reach"
    line += f", at a median cost of {format_cost(np.median(reached))}" if len(reached) else ""
    job.finish(columns, line, costs, "to the nearest", is_cost=True)


@click.command(cls=HeadedCommand)
@click.argument("file")
@_sides
@click.option("--limit", required=True, type=click.FloatRange(0), help="Count up to this cost.")
@click.option("--weights", metavar="COLUMN", help="What each facility counts for, if not 1.")
@click.option(
    "--decay",
    type=click.Choice(list(DECAYS)),
    default="flat",
    help="How a weight falls with the cost.",
    show_default=True,
)
@_shared_options
def access(file: str, limit: float, weights: str | None, decay: str, **options: Any) -> None:
    """Count the facilities, or sum their weights, within a cost of each origin.

    It writes the origins' own columns with `access`, by default as CSV to standard output. With
    --scheduler, --output is a folder of Parquet parts, and the same command resumes an interrupted
    job.

    \b
    Examples:
      dgl access city.dgl --from homes.csv --to shops.csv --limit 900 -o homes.gpkg
      dgl access city.dgl --to firms.csv --weights jobs --limit 1800 --decay linear --plot jobs.png
    """
    job = _AccessJob("access", file, options)
    amounts = weights and job.facility_table.numbers(weights, "weights", "weight").tolist()
    settings = job.settings | {"limit": limit, "weights": amounts, "decay": decay}
    question = partial(access_columns, job.facilities, settings | job.running)
    if (columns := job.answer(question, ["access", settings])) is None:
        return
    sums = np.asarray(columns["access"].values)
    line = counted(len(sums), "origin")
    line += f", with a median access of {format_cost(np.median(sums))}" if len(sums) else ""
    job.finish(columns, line, sums, f"{weights or 'facilities'} within reach", is_cost=False)


class _AccessJob:
    """One run of either command, here or on a cluster."""

    def __init__(self, name: str, file: str, options: dict[str, Any]) -> None:
        self._options, self._scheduler = options, options["scheduler"]
        if self._scheduler is None:
            self._output = Output(options, name, prints_rows=True)
        else:
            check_folder_of_parts(options["output"])
            if options["plot"] or options["as_json"] or options["format"] not in (None, "parquet"):
                raise click.UsageError("With --scheduler, leave out --plot, --json and --format.")
        self._graph = graph = read_graph(file)
        paths = [path for path in (options["from_"], options["to"]) if path is not None]
        *origins, (facilities, self.facility_table) = StopReader(graph, options).from_tables(paths)
        self._origins = Origins.of(graph, *origins[0]) if origins else Origins.every_node(graph)
        self.facilities = Side.of(graph, facilities)
        # The keywords that decide the answer, and those that do not.
        self.settings: dict[str, Any] = {"reverse": options["reverse"], **metric_of(options)}
        is_local = self._scheduler is None
        self.running = {"workers": options["workers"] or (None if is_local else 1)}
        self.running["progress"] = is_local

    def answer(self, question: Question, identity: list[Any]) -> dict[str, Column] | None:
        """The new columns, or None once a cluster has written them."""
        if self._scheduler is None:
            return question(self._graph, self._origins.side.stops)
        question(self._graph, [])  # so that a wrong option is refused here, and not on a worker
        folder, (parts, of_origins) = self._options["output"], origin_parts(self._origins, question)
        identity = [*identity, self.facilities.as_json(), *of_origins]
        with reporting(True, "Searching") as report, cluster.cluster(self._scheduler) as client:
            kept = cluster.write_parts(self._graph, parts, identity, folder, client, report)
        say(f"{folder}: {counted(len(self._origins.table), 'origin')}{kept_from_before(kept)}")
        return None

    def finish(
        self, columns: dict[str, Column], line: str, drawn: Array, title: str, is_cost: bool
    ) -> None:
        """`drawn` has the number by which a map colours each origin."""

        def plot(file: str) -> None:
            storage = storage_of(self._graph)
            unit = edge_cost_unit(storage, self._options["costs"]) if is_cost else None
            origins = classes.point_value_layers(
                self._points(self._origins.side), drawn, classes.Scale(unit)
            )
            marks = Marks(
                self._points(self.facilities),
                "facilities",
                color="red",
                is_focus=len(drawn) <= _FEW_ORIGINS,
            )
            canvas.draw(storage, [*origins, marks], file, title=drawings.legend_text(title))

        def json_result() -> dict[str, Any]:
            answers = {
                name: list(map(column.get, range(len(column)))) for name, column in columns.items()
            }
            return {"origins": self._origins.side.names, **answers}

        self._output.finish(
            lambda: self._origins.table.with_columns(columns), plot, [line], json_result
        )

    def _points(self, side: Side) -> Array:
        storage = storage_of(self._graph)
        if isinstance(side.stops, list):
            return drawings.stop_points(storage, side.stops)
        points: Array = drawn_points(storage.contents())[
            storage.topology.nodes.find_all(side.stops)
        ]
        return points
