"""`dgl allocate`, `dgl bands` and `dgl isochrones`."""

from __future__ import annotations

from typing import Any

import click
import numpy as np

from dgl import network
from dgl.cli.common import format_cost, limit_option, read_graph
from dgl.cli.helping import HeadedCommand
from dgl.cli.job import NetworkJob, job_options
from dgl.cli.stops import NEGATIVE_IDS, stop_as_json, stop_as_text
from dgl.network.areas import band_names
from dgl.spatial.locating import locate
from dgl.spatial.units import spelt_number, square_metres
from dgl.storage import storage_of

reverse_option = click.option("--reverse", is_flag=True, help="Measure to the centres.")


def _parse_breaks(_: click.Context, __: click.Parameter, text: str) -> list[float]:
    try:
        return [float(each) for each in text.split(",")]
    except ValueError:
        raise click.UsageError("--breaks takes numbers between commas.") from None


breaks_option = click.option(
    "--breaks",
    required=True,
    metavar="COSTS",
    callback=_parse_breaks,
    help="Cost limits in ascending order, such as 300,600.",
)


@click.command(cls=HeadedCommand, context_settings=NEGATIVE_IDS)
@click.argument("file")
@click.argument("centers", nargs=-1)
@limit_option
@reverse_option
@job_options()
def allocate(
    file: str, centers: tuple[str, ...], limit: float | None, reverse: bool, **options: Any
) -> None:
    """Give each part of the network to the nearest of the CENTERS, which are nodes or points x,y.

    It prints the summed cost of the edges that each centre gets.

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


@click.command(cls=HeadedCommand, context_settings=NEGATIVE_IDS)
@click.argument("file")
@click.argument("centers", nargs=-1)
@breaks_option
@limit_option
@reverse_option
@job_options()
def bands(
    file: str,
    centers: tuple[str, ...],
    breaks: list[float],
    limit: float | None,
    reverse: bool,
    **options: Any,
) -> None:
    """Cut the network at given costs from the nearest of the CENTERS, nodes or points x,y.

    It prints the summed cost of the edges in each band.

    \b
    Examples:
      dgl bands roads.dgl 1 --breaks 5000,10000
      dgl bands city.dgl 24.94,60.17 --breaks 250,500,1000 -o bands.geojson --plot bands.png
    """
    job = NetworkJob(read_graph(file), options)
    given = job.stops(centers)
    pieces = network.cost_bands(
        job.graph, given, breaks, limit=limit, reverse=reverse, **job.metric
    )
    _finish(job, pieces, band_names(pieces, format_cost), "band")


@click.command(cls=HeadedCommand, context_settings=NEGATIVE_IDS)
@click.argument("file")
@click.argument("centers", nargs=-1)
@breaks_option
@reverse_option
@job_options("centre and break", main=True)
def isochrones(
    file: str, centers: tuple[str, ...], breaks: list[float], reverse: bool, **options: Any
) -> None:
    """Draw polygons around all that each of the CENTERS reaches within given costs.

    A centre is a node or a point x,y. It prints each polygon's area where the map's unit is known.

    \b
    Examples:
      dgl isochrones city.dgl 24.94,60.17 --breaks 300,600,900 --costs time --plot reach.png
      dgl isochrones city.dgl --stops schools.csv --breaks 800 --reverse -o catchments.gpkg
    """
    job = NetworkJob(read_graph(file), options, "isochrones")
    given = job.stops(centers)
    frame = network.isochrones(
        job.graph, given, breaks, reverse=reverse, progress=True, **job.metric
    )
    located = locate(storage_of(job.graph))
    areas = [square_metres(located, shape) for shape in frame.geometry]
    names = [*centers, *frame["center"][len(centers) * len(breaks) :: len(breaks)]]
    lines = [
        f"{names[row // len(breaks)]} up to {format_cost(cost)}{_spelt_area(area)}"
        for row, (cost, area) in enumerate(zip(frame["cost"], areas, strict=True))
    ]

    def json_result() -> dict[str, Any]:
        rows = [
            {"center": center, "cost": cost, "area": area, "geometry": shape.__geo_interface__}
            for (center, cost, shape), area in zip(frame.itertuples(False), areas, strict=True)
        ]
        return {"centers": list(map(stop_as_json, given)), "breaks": breaks, "isochrones": rows}

    job.finish(frame, given, lines, json_result)


def _spelt_area(area: float | None) -> str:
    if area is None:
        return ""
    return f": {spelt_number(area / 1e6)} km2" if area >= 1e4 else f": {area:,.0f} m2"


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
