"""`dgl matrix`."""

from __future__ import annotations

import sys
from typing import Any

import click

from dgl.cli.common import (
    costs_option,
    counted,
    node_costs_option,
    read_graph,
    say,
)
from dgl.formats.io import files
from dgl.formats.tables.side_tables import read_nodes
from dgl.progress import reporting
from dgl.results import cluster, matrix_files
from dgl.routing.matrices import Matrix
from dgl.storage import storage_of


@click.command()
@click.argument("file")
@click.option("--from", "from_", required=True, metavar="TABLE", help="The sources.")
@click.option("--to", required=True, metavar="TABLE", help="The targets.")
@click.option("-o", "--output", default="-", metavar="OUT", help="By default, standard output.")
@click.option("--node-id", metavar="COLUMN", help="The ids in both tables, if not `id` or `node`.")
@costs_option
@node_costs_option
@click.option("--total", metavar="COLUMN", help="Also write this column, summed along each route.")
@click.option("--workers", type=click.IntRange(1), help="Threads: all cores, or 1 for a Dask task.")
@click.option("--scheduler", metavar="ADDRESS", help="Run on this Dask cluster.")
def matrix(
    file: str,
    from_: str,
    to: str,
    output: str,
    node_id: str | None,
    workers: int | None,
    scheduler: str | None,
    **metric: Any,
) -> None:
    """Write the cost from each source to each target, as rows of source, target and cost.

    OUT is Parquet if it ends in .parquet, else CSV, and may be larger than memory. With
    --scheduler it is a folder of Parquet parts, and the same command resumes an interrupted job.

    \b
    Examples:
      dgl matrix roads.dgl --from depots.csv --to shops.csv -o costs.csv
      dgl matrix roads.dgl --from depots.csv --to shops.csv --total length
      dgl matrix roads.dgl --from homes.csv --to homes.csv -o parts --scheduler tcp://head:8786
    """
    suffix = files.suffix_of(output)
    if scheduler is not None and (output == "-" or suffix == ".csv"):
        raise click.UsageError("With --scheduler, --output names a folder of Parquet parts.")
    graph = read_graph(file)
    # The nodes in each table. One that is given twice is read once: it may be standard input.
    listed = {
        path: read_nodes(sys.stdin.buffer if path == "-" else path, graph, node_id)
        for path in dict.fromkeys((from_, to))
    }
    job = Matrix.of(graph, listed[from_], listed[to], **metric)
    ids = storage_of(graph).topology.nodes
    sources, targets = (ids.take(ids.find_all(listed[path])) for path in (from_, to))
    parts_kept = 0
    rows_go_to_terminal = output == "-" and sys.stdout.isatty()
    with reporting(not rows_go_to_terminal, "Searching") as report:
        if scheduler is not None:
            with cluster.cluster(scheduler) as client:
                parts_kept = cluster.write_parts(
                    graph, (sources, targets), metric, output, client, workers or 1, report
                )
        else:
            write = matrix_files.write_parquet if suffix == ".parquet" else matrix_files.write_csv
            out = sys.stdout.buffer if output == "-" else output
            blocks = matrix_files.solved_blocks(job, sources, workers, report)
            write(out, targets, blocks, metric["total"])
    if output != "-" and files.own_descriptor(output) != 1:
        resumed = f"; {counted(parts_kept, 'part')} kept from before" if parts_kept else ""
        say(f"{output}: {len(sources)} x {len(targets)} costs{resumed}")
