"""`dgl index` and `dgl matrix`."""

from __future__ import annotations

import sys
from typing import Any

import click

import dgl
from dgl.cli.common import (
    costs_option,
    counted,
    json_option,
    node_costs_option,
    read_graph,
    say,
    say_json,
    write_graph,
)
from dgl.formats.io import files
from dgl.formats.store import is_mappable
from dgl.formats.tables.side_tables import read_nodes
from dgl.progress import reporting
from dgl.results import cluster
from dgl.results import matrix_files as writers
from dgl.routing.matrices import Matrix


@click.command()
@click.argument("file")
@click.option("-o", "--output", metavar="FILE", help="Save here, and leave FILE as it is.")
@json_option
def index(file: str, output: str | None, as_json: bool) -> None:
    """Add a route index to the store in FILE, which makes routes and matrices far faster.

    \b
    Examples:
      dgl index roads.dgl
      dgl index roads.gr.gz -o roads.dgl
    """
    graph = read_graph(file)
    if output is None and not is_mappable(file):
        raise click.UsageError("Only a .dgl file can hold an index: name one with --output.")
    with files.naming_errors(file):
        indexed = dgl.build_index(graph, progress=True)
        if output is not None or not graph.has_index:
            write_graph(indexed, output or file, "dgl")
    if output == "-":
        return
    hierarchy: Any = indexed._parts.base.costs.hierarchy
    core = hierarchy.core_count
    if as_json:
        say_json({"file": output or file, "node_count": graph.node_count, "core_count": core})
    else:
        rest = f"; searches cross a core of {counted(core, 'node')} plainly" if core else ""
        say(f"{output or file}: indexed{rest}")


@click.command()
@click.argument("file")
@click.option("--from", "from_", required=True, metavar="CSV", help="The sources.")
@click.option("--to", required=True, metavar="CSV", help="The targets.")
@click.option("-o", "--output", default="-", metavar="OUT", help="By default, standard output.")
@click.option("--node-id", metavar="COLUMN", help="The ids in both tables, if not `id` or `node`.")
@costs_option
@node_costs_option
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
    **terms: Any,
) -> None:
    """Write the cost from each source to each target, as rows of source, target and cost.

    OUT is Parquet if it ends in .parquet, else CSV, and may be larger than memory. With
    --scheduler it is a folder of Parquet parts, and the same command resumes an interrupted job.

    \b
    Examples:
      dgl matrix roads.dgl --from depots.csv --to shops.csv -o costs.csv
      dgl matrix roads.dgl --from homes.csv --to homes.csv -o parts --scheduler tcp://head:8786
    """
    suffix = files.suffix_of(output)
    if scheduler is not None and (output == "-" or suffix == ".csv"):
        raise click.UsageError("With --scheduler, --output names a folder of Parquet parts.")
    graph = read_graph(file)
    listed = {
        path: read_nodes(sys.stdin.buffer if path == "-" else path, graph, node_id)
        for path in dict.fromkeys((from_, to))
    }
    job = Matrix(graph, listed[from_], listed[to], clip=None, **terms)
    ids = graph._topology.nodes
    sources, targets = (ids.take(ids.find_all(listed[path])) for path in (from_, to))
    kept = 0
    with reporting(output != "-" or not sys.stdout.isatty(), "Searching") as report:
        if scheduler is not None:
            with cluster.cluster(scheduler) as client:
                kept = cluster.write_parts(
                    graph, (sources, targets), terms, output, client, workers or 1, report
                )
        else:
            write = writers.write_parquet if suffix == ".parquet" else writers.write_csv
            out = sys.stdout.buffer if output == "-" else output
            write(out, targets, writers.solved(job, sources, workers, report))
    if output != "-":
        resumed = f"; {counted(kept, 'part')} kept from before" if kept else ""
        say(f"{output}: {len(sources)} x {len(targets)} costs{resumed}")
