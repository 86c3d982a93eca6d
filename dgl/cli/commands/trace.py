"""`dgl trace`."""

from __future__ import annotations

from typing import Any

import click
import numpy as np

from dgl import network
from dgl.cli.common import counted, format_cost, limit_option, read_graph
from dgl.cli.helping import HeadedCommand
from dgl.cli.job import NetworkJob, job_options
from dgl.cli.stops import NEGATIVE_IDS, Stop, stop_as_json
from dgl.flat.words import distinct
from dgl.formats.tables.spelling import INTEGER
from dgl.network.areas import rows_of
from dgl.places import Place
from dgl.results.maps import canvas, drawings
from dgl.results.output import table_of
from dgl.results.tables import edge_table, node_table
from dgl.storage import storage_of
from dgl.values import Array, show

_MAX_SHOWN = 10


@click.command(cls=HeadedCommand, context_settings=NEGATIVE_IDS)
@click.argument("file")
@click.argument("stops", nargs=-1)
@click.option("--upstream", is_flag=True, help="All that leads to the stops. This is the default.")
@click.option("--downstream", is_flag=True, help="All that the stops lead to.")
@limit_option
@click.option("--accumulate", metavar="COLUMN", help="Sum this over each edge and all above it.")
@click.option("--order", is_flag=True, help="Give each edge its Strahler stream order.")
@click.option(
    "--close",
    metavar="EDGE",
    multiple=True,
    help="Find the nodes that the stops no longer supply if this edge closes. It is an id or a "
    "point x,y, and may be repeated.",
)
@job_options("edge, or with --close each node")
def trace(
    file: str,
    stops: tuple[str, ...],
    upstream: bool,
    downstream: bool,
    limit: float | None,
    accumulate: str | None,
    order: bool,
    close: tuple[str, ...],
    **options: Any,
) -> None:
    """Follow rivers or pipes up or down from the STOPS, which are nodes or points x,y.

    --accumulate and --order add a column to what is traced, or without stops to every edge.

    \b
    Examples:
      dgl trace rivers.dgl 8.54,47.37 -o catchment.gpkg --plot catchment.png
      dgl trace rivers.dgl --stops spills.csv --downstream --limit 50000
      dgl trace rivers.dgl --order --accumulate area -o reaches.gpkg
      dgl trace pipes.dgl reservoir --close 17 --close 18 -o dry.csv
    """
    follows = upstream or downstream or limit is not None
    if upstream and downstream:
        raise click.UsageError("Give --upstream or --downstream, not both.")
    if close and (follows or order or accumulate is not None):
        raise click.UsageError("--close is a question of its own, so leave out the other ones.")
    job = NetworkJob(read_graph(file), options, "trace", for_routes=False)
    if close:
        _outage(job, job.stops(stops), close)
        return
    by_edge = {}
    if order:
        by_edge["stream_order"] = network.stream_order(job.graph, progress=True, **job.metric)
    if accumulate is not None:
        sums = network.accumulate(job.graph, accumulate, progress=True, **job.metric)
        by_edge["accumulated"] = sums
    if by_edge and not (stops or options["table"] or follows):
        _every_edge(job, by_edge)
    else:
        _follow(job, job.stops(stops), "downstream" if downstream else "upstream", limit, by_edge)


def _follow(
    job: NetworkJob, stops: list[Stop], way: str, limit: float | None, by_edge: dict[str, Array]
) -> None:
    function = network.upstream if way == "upstream" else network.downstream
    pieces = function(job.graph, stops, limit=limit, progress=True, **job.metric)
    added = {name: values[rows_of(pieces)] for name, values in by_edge.items()}
    edge_count, cost = len(distinct(rows_of(pieces))), pieces.cost.sum().item()

    def json_result() -> dict[str, Any]:
        columns = {name: getattr(pieces, name) for name in network.Piece._fields} | added
        keys = ["center" if key == "label" else key for key in columns]
        rows = [dict(zip(keys, row, strict=True)) for row in zip(*columns.values(), strict=True)]
        return {"centers": list(map(stop_as_json, stops)), "cost": cost, "pieces": rows}

    def plot(file: str) -> None:
        if not added:
            network.plot(job.graph, pieces, file)
            return
        name, drawn = next(iter(added)), np.full(job.graph.edge_count, np.nan)
        drawn[rows_of(pieces)] = added[name]
        network.plot(job.graph, file=file, edges=drawn, stops=stops, label=name.replace("_", " "))

    job.output.finish(
        lambda: table_of(job.graph, pieces).with_columns(added),
        plot,
        [f"{counted(edge_count, 'edge')} {way}, cost {format_cost(cost)}", *_maxima(added)],
        json_result,
    )


def _every_edge(job: NetworkJob, by_edge: dict[str, Array]) -> None:
    name, drawn = next(iter(by_edge.items()))
    job.output.finish(
        lambda: edge_table(job.graph).with_columns(by_edge),
        lambda file: network.plot(job.graph, file=file, edges=drawn, label=name.replace("_", " ")),
        [counted(job.graph.edge_count, "edge"), *_maxima(by_edge)],
        lambda: {"edges": job.graph.edge_ids, **by_edge},
    )


def _maxima(columns: dict[str, Array]) -> list[str]:
    return [
        f"{name} up to {format_cost(values.max().item())}"
        for name, values in columns.items()
        if len(values)
    ]


def _outage(job: NetworkJob, supplies: list[Stop], texts: tuple[str, ...]) -> None:
    for text in texts:
        parts = [part.strip() for part in text.split(",")]
        is_list = len(parts) > 1 and all(map(INTEGER.fullmatch, parts))
        if is_list and np.isin([float(part) for part in parts], job.graph.edge_ids).all():
            raise click.UsageError(
                f"--close {text} may be edges or a point. Repeat --close for each edge, or write "
                "a point with decimals, as in 2.0,5.0."
            )
    ids = [int(text) for text in texts if INTEGER.fullmatch(text)]
    places = job.reader.from_arguments([text for text in texts if not INTEGER.fullmatch(text)])
    for other in places:
        if not isinstance(other, Place):
            raise click.UsageError(f"--close takes an edge's id or a point x,y, not {show(other)}.")
    notes = [
        f"closed edge {place.edge_id}, at an offset of {place.offset:.3g}"
        for place in places
        if isinstance(place, Place)
    ]
    lost = network.outage(job.graph, supplies, [*ids, *places], progress=True, **job.metric)
    storage = storage_of(job.graph)
    positions = storage.topology.nodes.find_all(lost)
    closed = [*ids, *(place.edge_id for place in places if isinstance(place, Place))]
    rows = np.flatnonzero(np.isin(job.graph.edge_ids, closed))
    more = ["..."] if len(lost) > _MAX_SHOWN else []
    job.output.finish(
        lambda: node_table(job.graph, positions),
        lambda file: canvas.draw(
            storage, drawings.outage_layers(storage, supplies, rows, positions), file
        ),
        [
            *notes,
            f"{counted(len(lost), 'node')} without supply",
            *map(str, lost[:_MAX_SHOWN]),
            *more,
        ],
        lambda: {"count": len(lost), "nodes": lost, "closed": closed},
    )
