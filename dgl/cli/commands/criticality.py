"""`dgl centrality` and `dgl flow`."""

from __future__ import annotations

from typing import Any

import click
import numpy as np

import dgl
from dgl import network
from dgl.cli.common import counted, format_cost, read_graph
from dgl.cli.helping import HeadedCommand
from dgl.cli.job import NetworkJob, metric_of, metric_options
from dgl.cli.output import Output, output_options
from dgl.cli.stops import NEGATIVE_IDS, reading_options
from dgl.results.tables import edge_table, node_table
from dgl.values import show

_MAX_SHOWN = 10


@click.command(cls=HeadedCommand)
@click.argument("file")
@click.option("--edges", is_flag=True, help="The betweenness of edges, and not of nodes.")
@click.option("--closeness", is_flag=True, help="Closeness, and not betweenness.")
@click.option("--limit", type=click.FloatRange(0), help="Count only routes up to this cost.")
@click.option("--sample", type=click.IntRange(1), help="Estimate it from so many sources.")
@click.option("--seed", type=int, default=0, help="The random seed for the sample.")
@click.option("--normalized", is_flag=True, help="Betweenness as a share of all pairs.")
@metric_options
@click.option("--workers", type=click.IntRange(1), help="Threads, by default one for each core.")
@output_options("node or edge")
def centrality(file: str, edges: bool, closeness: bool, normalized: bool, **options: Any) -> None:
    """Count the cheapest routes through each node or edge (betweenness), and print the top ten.

    With --closeness, find how near each node is to all others. Either takes a search from every
    node, so give a large graph --sample or --limit.

    \b
    Examples:
      dgl centrality city.dgl --edges --sample 500 -o busy.gpkg --plot busy.png
      dgl centrality city.dgl --closeness --limit 800 -o central.csv
    """
    if closeness and (edges or normalized):
        raise click.UsageError("--edges and --normalized are for betweenness, not --closeness.")
    output, graph = Output(options, "centrality"), read_graph(file)
    settings = {name: options[name] for name in ("limit", "sample", "seed", "workers")}
    settings |= {**metric_of(options), "progress": True}
    if closeness:
        name, values = "closeness", dgl.closeness(graph, **settings)
    else:
        name, values = (
            "betweenness",
            dgl.betweenness(graph, edges, normalized=normalized, **settings),
        )
    what, ids = ("edge", graph.edge_ids) if edges else ("node", graph.node_ids)
    top = np.argsort(-values, kind="stable")[:_MAX_SHOWN]
    drawn: dict[str, Any] = {f"{what}s": values}
    output.finish(
        lambda: (edge_table(graph) if edges else node_table(graph)).with_columns({name: values}),
        lambda picture: network.plot(graph, file=picture, label=name, **drawn),
        [f"{name:>12}", *(f"{values[index]:12.8g}  {what} {ids[index]}" for index in top)],
        lambda: {f"{what}s": ids, name: values},
    )


@click.command(cls=HeadedCommand, context_settings=NEGATIVE_IDS)
@click.argument("file")
@click.argument("ends", nargs=-1, metavar="[SOURCE SINK]")
@click.option("--from", "from_", metavar="STOP", multiple=True, help="A source. May be repeated.")
@click.option("--to", metavar="STOP", multiple=True, help="A sink. May be repeated.")
@click.option("--sources", metavar="TABLE", help="A table of sources.")
@click.option("--sinks", metavar="TABLE", help="A table of sinks.")
@click.option("--capacity", metavar="COLUMN", help="The edges' capacities, if not their costs.")
@metric_options
@output_options("edge")
@reading_options(main=False)
def flow(
    file: str,
    ends: tuple[str, ...],
    from_: tuple[str, ...],
    to: tuple[str, ...],
    capacity: str | None,
    **options: Any,
) -> None:
    """Find the most that can flow from sources to sinks, and the bottleneck (the minimum cut).

    A source or a sink is a node, or a point x,y, which counts as the nearer end of its edge.

    \b
    Examples:
      dgl flow pipes.dgl 1 99 --capacity litres
      dgl flow city.dgl --sources arena.csv --sinks exits.csv --capacity lanes --plot flow.png
    """
    if len(ends) not in (0, 2):
        raise click.UsageError(f"Give a SOURCE and a SINK, not {show(list(ends))}.")
    job = NetworkJob(read_graph(file), options, "flow", for_routes=False)
    sources = job.reader.from_both([*ends[:1], *from_], options["sources"])
    sinks = job.reader.from_both([*ends[1:], *to], options["sinks"])
    if not (sources and sinks):
        raise click.UsageError(
            "Give sources with --from or --sources, and sinks with --to or --sinks."
        )
    found = dgl.max_flow(job.graph, sources, sinks, capacity, progress=True, **job.metric)
    shown = [*map(str, found.cut[:_MAX_SHOWN]), *["..."] * (len(found.cut) > _MAX_SHOWN)]
    cut = f"cut of {counted(len(found.cut), 'edge')}" + (f": {', '.join(shown)}" if shown else "")
    result = {
        "value": found.value,
        "cut": found.cut,
        "edges": job.graph.edge_ids,
        "flows": found.flows,
    }
    job.finish(found, None, [f"flow {format_cost(found.value)}", cut], lambda: result)
