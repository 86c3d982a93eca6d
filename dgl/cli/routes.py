"""`dgl route`, `dgl tour` and `dgl steiner`."""

from __future__ import annotations

from itertools import groupby
from typing import Any

import click

import dgl
from dgl import network
from dgl.cli.common import counted, number, read_graph, say_json
from dgl.cli.stops import NEGATIVE_IDS, Job, described, in_words, result_options, stops_option
from dgl.graph import unknown_column
from dgl.values import show

seed_option = click.option("--seed", type=int, default=0, help="Of the local search.")
time_option = click.option(
    "--time-limit", type=click.FloatRange(0), default=10, help="Seconds of local search (10)."
)


@click.command(context_settings=NEGATIVE_IDS)
@click.argument("file")
@click.argument("ends", nargs=-1, metavar="[SOURCE TARGET]")
@click.option("--from", "from_", metavar="STOP", help="The source.")
@click.option("--to", metavar="STOP", help="The target.")
@click.option("--via", metavar="STOP", multiple=True, help="Pass this stop. It may be repeated.")
@click.option("--by", metavar="COLUMN", help="List the route by this edge column, such as a name.")
@click.option("--steps", is_flag=True, help="List every edge of the route.")
@result_options
def route(
    file: str,
    ends: tuple[str, ...],
    from_: str | None,
    to: str | None,
    via: tuple[str, ...],
    by: str | None,
    steps: bool,
    **options: Any,
) -> None:
    """Find the cheapest route between two stops. A stop is a node, or a point x,y.

    The exit status is 1 if there is none.

    \b
    Examples:
      dgl route roads.dgl 1 3353
      dgl route city.dgl 3401767829 3721859905 --costs minutes --by name
      dgl route city.dgl --from 24.94,60.17 --to 24.95,60.175 -o route.geojson --plot route.png
    """
    named = [text for text in (from_, *ends, to) if text is not None]
    if len(named) != 2:
        raise click.UsageError(f"Give a SOURCE and a TARGET, not {show(named)}.")
    graph = read_graph(file)
    if by is not None and by not in graph.edge_attrs:
        raise unknown_column("edge", by, graph.edge_attrs)
    job = Job(graph, options)
    start, *between, end = stops = job.stops([named[0], *via, named[1]])
    path = dgl.shortest_path(graph, start, end, via=between or None, **job.terms)
    if path is None:
        if options["as_json"]:
            say_json({"cost": None, "nodes": [], "edges": []})
        raise click.ClickException(f"no route from {show(start)} to {show(end)}")
    result: dict[str, Any] = {"cost": path.cost, "nodes": path.nodes, "edges": path.edges}
    lines = [f"cost {number(path.cost)}"]
    if places := [stop for stop in stops if isinstance(stop, dgl.Place)]:
        result["stops"] = list(map(described, stops))
        lines.append("offsets " + ", ".join(f"{place.offset:.3g}" for place in places))
    if by is not None:
        result["stretches"] = _stretches(path, by)
        for each in result["stretches"]:
            value = f"(no {by})" if each["value"] is None else each["value"]
            lines.append(f"{number(each['cost']):>12}  {value}")
    for step in path.steps() if steps else ():
        way = f"{in_words(step.source)} -> {in_words(step.target)} by edge {step.edge.id}"
        lines.append(f"{number(step.distance):>12}  {way}")
    if steps:
        listed = (step._replace(edge=step.edge.id)._asdict() for step in path.steps())  # type: ignore[arg-type]
        result["steps"] = [{key: described(value) for key, value in s.items()} for s in listed]
    job.finish(path, stops, lines, lambda: result)


def _stretches(path: dgl.Path, by: str) -> list[dict[str, Any]]:
    """The runs of steps that agree in one attribute."""
    runs = (list(run) for _, run in groupby(path.steps(), lambda s: repr(s.edge.attrs.get(by))))
    return [
        {"value": run[0].edge.attrs.get(by), "cost": sum(step.cost for step in run)} for run in runs
    ]


@click.command(context_settings=NEGATIVE_IDS)
@click.argument("file")
@click.argument("stops", nargs=-1)
@stops_option
@seed_option
@time_option
@result_options
def tour(
    file: str,
    stops: tuple[str, ...],
    table: str | None,
    seed: int,
    time_limit: float,
    **options: Any,
) -> None:
    """Find a cheap round trip through the STOPS, which are nodes or points x,y.

    \b
    Examples:
      dgl tour roads.dgl 1 70 512 3353
      dgl tour city.dgl --stops shops.csv -o tour.geojson --plot tour.png
    """
    job = Job(read_graph(file), options)
    given = job.stops(stops, table)
    trip = network.round_trip(job.graph, given, seed=seed, time_limit=time_limit, **job.terms)
    legs = [{"cost": leg.cost, "nodes": leg.nodes, "edges": leg.edges} for leg in trip.legs]
    result = {"cost": trip.cost, "stops": list(map(described, trip.stops)), "legs": legs}
    job.finish(
        trip, None, [f"cost {number(trip.cost)}", *map(in_words, trip.stops)], lambda: result
    )


@click.command(context_settings=NEGATIVE_IDS)
@click.argument("file")
@click.argument("terminals", nargs=-1)
@stops_option
@seed_option
@time_option
@result_options
def steiner(
    file: str,
    terminals: tuple[str, ...],
    table: str | None,
    seed: int,
    time_limit: float,
    **options: Any,
) -> None:
    """Find a cheap tree that joins the TERMINALS, which are nodes or points x,y.

    \b
    Examples:
      dgl steiner roads.dgl 1 70 512 3353
      dgl steiner city.dgl --stops houses.csv -o pipes.gpkg --plot pipes.svg
    """
    job = Job(read_graph(file), options)
    given = job.stops(terminals, table)
    tree = network.steiner_tree(job.graph, given, seed=seed, time_limit=time_limit, **job.terms)
    line = f"{counted(tree.edge_count, 'edge')}, cost {number(tree.total_cost)}"
    result = {"cost": tree.total_cost, "nodes": tree.node_ids, "edges": tree.edge_ids}
    job.finish(tree, given, [line], lambda: result)
