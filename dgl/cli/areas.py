"""`dgl allocate` and `dgl bands`."""

from __future__ import annotations

from typing import Any

import click
import numpy as np

from dgl import network
from dgl.cli.common import format_cost, read_graph
from dgl.cli.job import NetworkJob, job_options
from dgl.cli.stops import NEGATIVE_IDS, stop_as_json, stop_as_text
from dgl.network.areas import band_names

reverse_option = click.option("--reverse", is_flag=True, help="Measure to the centres.")
limit_option = click.option(
    "--limit", type=click.FloatRange(0), help="Leave out all beyond this cost."
)


@click.command(context_settings=NEGATIVE_IDS)
@click.argument("file")
@click.argument("centers", nargs=-1)
@limit_option
@reverse_option
@job_options
def allocate(
    file: str, centers: tuple[str, ...], limit: float | None, reverse: bool, **options: Any
) -> None:
    """Give each part of the network to the nearest of the CENTERS, which are nodes or points x,y.

    It prints the cost of all that each centre gets.

    \b
    Examples:
      dgl allocate roads.dgl 1 512 3353
      dgl allocate city.dgl --stops stations.csv --reverse -o areas.geojson --plot areas.png
    """
    job = NetworkJob(read_graph(file), options)
    pieces = network.allocate(
        job.graph, job.stops(centers), limit=limit, reverse=reverse, **job.metric
    )
    _finish(job, pieces, list(map(stop_as_text, pieces.centers)), "center")


@click.command(context_settings=NEGATIVE_IDS)
@click.argument("file")
@click.argument("centers", nargs=-1)
@click.option("--breaks", required=True, metavar="COSTS", help="Ascending, between commas.")
@limit_option
@reverse_option
@job_options
def bands(
    file: str,
    centers: tuple[str, ...],
    breaks: str,
    limit: float | None,
    reverse: bool,
    **options: Any,
) -> None:
    """Cut the network at given costs from the nearest of the CENTERS, nodes or points x,y.

    It prints the cost of all that lies in each band.

    \b
    Examples:
      dgl bands roads.dgl 1 --breaks 5000,10000
      dgl bands city.dgl 24.94,60.17 --breaks 250,500,1000 -o bands.geojson --plot bands.png
    """
    try:
        limits = [float(text) for text in breaks.split(",")]
    except ValueError:
        raise click.UsageError("--breaks takes numbers between commas.") from None
    job = NetworkJob(read_graph(file), options)
    given = job.stops(centers)
    pieces = network.cost_bands(
        job.graph, given, limits, limit=limit, reverse=reverse, **job.metric
    )
    _finish(job, pieces, band_names(pieces, format_cost), "band")


def _finish(job: NetworkJob, pieces: network.Pieces, names: list[str], label_name: str) -> None:
    """Output the pieces, with the total cost of each centre or band, which `names` describes."""
    costs = np.where(pieces.cost < np.inf, pieces.cost, 0)
    # A piece that no centre reaches has the label -1.
    unreached, *totals = np.bincount(pieces.label + 1, costs, len(names) + 1).tolist()
    lines = [f"{total:12.6g}  {name}" for total, name in zip(totals, names, strict=True)]
    if (pieces.label < 0).any():
        lines.append(f"{unreached:12.6g}  not reached")

    def json_result() -> dict[str, Any]:
        keys = [label_name if key == "label" else key for key in network.Piece._fields]
        rows = [dict(zip(keys, piece, strict=True)) for piece in pieces]
        centers = list(map(stop_as_json, pieces.centers))
        return {"centers": centers, "breaks": pieces.breaks, "costs": totals, "pieces": rows}

    job.finish(pieces, None, lines, json_result)
