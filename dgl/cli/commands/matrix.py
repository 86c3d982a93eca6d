"""`dgl matrix`."""

from __future__ import annotations

import sys
from typing import Any

import click

from dgl.cli.common import (
    check_folder_of_parts,
    costs_option,
    kept_from_before,
    node_costs_option,
    read_graph,
    say,
    scheduler_option,
    workers_option,
)
from dgl.cli.helping import HeadedCommand
from dgl.cli.stops import StopReader, reading_options
from dgl.formats.io import files
from dgl.progress import reporting
from dgl.results import cluster, matrix_files
from dgl.routing.matrices import Matrix


@click.command(
    cls=HeadedCommand,
)
@click.argument("file")
@click.option("--from", "from_", required=True, metavar="TABLE", help="The sources.")
@click.option("--to", required=True, metavar="TABLE", help="The targets.")
@click.option("-o", "--output", default="-", metavar="OUT", help="By default, standard output.")
@costs_option
@node_costs_option
@click.option("--total", metavar="COLUMN", help="Also write this column, summed along each route.")
@workers_option
@scheduler_option
@reading_options(main=True)
def matrix(
    file: str,
    from_: str,
    to: str,
    output: str,
    workers: int | None,
    scheduler: str | None,
    **options: Any,
) -> None:
    """Write the cost from each source to each target, as rows of source, target and cost.

    A table has node ids or points, and a point goes by its id or its name.
    OUT is Parquet if it ends in .parquet, else CSV, and may be larger than memory. With
    --scheduler it is a folder of Parquet parts, and the same command resumes an interrupted job.

    \b
    Examples:
      dgl matrix roads.dgl --from depots.csv --to shops.csv -o costs.csv
      dgl matrix city.dgl --from homes.gpkg --to shops.xlsx --total length
      dgl matrix roads.dgl --from homes.csv --to homes.csv -o parts --scheduler tcp://head:8786
    """
    suffix = files.suffix_of(output)
    if scheduler is not None:
        check_folder_of_parts(output)
    graph = read_graph(file)
    starts, ends = (each.stops for each in StopReader(graph, options).from_tables([from_, to]))
    metric = {name: options[name] for name in ("costs", "node_costs", "total")}
    job = Matrix.of(graph, starts, ends, **metric)
    sources, targets = matrix_files.Side.of(graph, starts), matrix_files.Side.of(graph, ends)
    parts_kept = 0
    rows_go_to_terminal = output == "-" and sys.stdout.isatty()
    with reporting(not rows_go_to_terminal, "Searching") as report:
        if scheduler is not None:
            parts, identity = matrix_files.matrix_parts(sources, targets, metric, workers or 1)
            with cluster.cluster(scheduler) as client:
                parts_kept = cluster.write_parts(graph, parts, identity, output, client, report)
        else:
            write = matrix_files.write_parquet if suffix == ".parquet" else matrix_files.write_csv
            out = sys.stdout.buffer if output == "-" else output
            blocks = matrix_files.solved_blocks(job, sources.names, workers, report)
            write(out, targets.names, blocks, metric["total"])
    if output != "-" and files.own_descriptor(output) != 1:
        resumed = kept_from_before(parts_kept)
        say(f"{output}: {len(sources.names)} x {len(targets.names)} costs{resumed}")
