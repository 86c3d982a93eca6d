"""`dgl route`, `dgl tour` and `dgl steiner`."""

from __future__ import annotations

from itertools import groupby
from typing import Any

import click

import dgl
from dgl import network
from dgl.cli.common import counted, format_cost, read_graph, say_json
from dgl.cli.helping import HeadedCommand
from dgl.cli.job import NetworkJob, job_options
from dgl.cli.stops import NEGATIVE_IDS, Stop, stop_as_json, stop_as_text
from dgl.storage import unknown_column
from dgl.values import show

seed_option = click.option("--seed", type=int, default=0, help="The random seed of the search.")
time_option = click.option(
    "--time-limit",
    type=click.FloatRange(0),
    default=10,
    help="Stop improving the answer after so many seconds.",
    show_default=True,
)


@click.command(cls=HeadedCommand, context_settings=NEGATIVE_IDS)
@click.argument("file")
@click.argument("ends", nargs=-1, metavar="[SOURCE TARGET]")
@click.option("--from", "from_", metavar="STOP", help="The source.")
@click.option("--to", metavar="STOP", help="The target.")
@click.option("--via", metavar="STOP", multiple=True, help="Pass this stop. It may be repeated.")
@click.option("--by", metavar="COLUMN", help="List the route by this edge column, such as a name.")
@click.option("--steps", is_flag=True, help="List every edge of the route.")
@job_options()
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

    With --stops, it visits the table's stops in order. The exit status is 1 if there is no route.

    \b
    Examples:
      dgl route roads.dgl 1 3353
      dgl route city.dgl 3401767829 3721859905 --costs minutes --by name
      dgl route city.dgl --from 24.94,60.17 --to 24.95,60.175 -o route.geojson --plot route.png
    """
    endpoints = [text for text in (from_, *ends, to) if text is not None]
    if options["table"] is not None and (endpoints or via):
        raise click.UsageError("--stops gives the whole route, so leave out any other stop.")
    if options["table"] is None and len(endpoints) != 2:
        raise click.UsageError(f"Give a SOURCE and a TARGET, not {show(endpoints)}.")
    graph = read_graph(file)
    if by is not None and by not in graph.edge_attrs:
        raise unknown_column("edge", by, graph.edge_attrs)
    job = NetworkJob(graph, options)
    stops = job.stops([*endpoints[:1], *via, *endpoints[1:]])
    if len(stops) < 2:
        raise click.ClickException(f"{options['table']} has one stop, and a route needs two")
    start, *between, end = stops
    path = dgl.shortest_path(graph, start, end, via=between or None, **job.metric)
    if path is None:
        if options["as_json"]:
            say_json({"cost": None, "nodes": [], "edges": []})
        first, last = map(_named, (start, end))
        raise click.ClickException(f"no route from {first} to {last}")
    result: dict[str, Any] = {"cost": path.cost, "nodes": path.nodes, "edges": path.edges}
    lines = [f"cost {format_cost(path.cost)}"]
    if places := [stop for stop in stops if isinstance(stop, dgl.Place)]:
        result["stops"] = list(map(stop_as_json, stops))
        offsets = (f"{p.offset:.3g}" + ("" if p.name is None else f" ({p.name})") for p in places)
        lines.append("offsets " + ", ".join(offsets))
    if by is not None:
        result["stretches"] = _stretches(path, by)
        for stretch in result["stretches"]:
            value = f"(no {by})" if stretch["value"] is None else stretch["value"]
            lines.append(f"{format_cost(stretch['cost']):>12}  {value}")
    if steps:
        result["steps"] = []
        for step in path.steps():
            ends_text = f"{stop_as_text(step.source)} -> {stop_as_text(step.target)}"
            lines.append(f"{format_cost(step.distance):>12}  {ends_text} by edge {step.edge.id}")
            fields = {**step._asdict(), "edge": step.edge.id}
            result["steps"].append({key: stop_as_json(value) for key, value in fields.items()})
    job.finish(path, stops, lines, lambda: result)


def _named(stop: Stop) -> str:
    if not isinstance(stop, dgl.Place):
        return show(stop)
    return f"the point on edge {stop.edge_id}" if stop.name is None else show(stop.name)


def _stretches(path: dgl.Path, by: str) -> list[dict[str, Any]]:
    """The value and the cost of each run of consecutive steps that agree in one edge attribute."""
    stretches = []
    # Values are compared by repr, because arrays and NaN do not compare as equal to themselves.
    for _, run in groupby(path.steps(), lambda step: repr(step.edge.attrs.get(by))):
        steps = list(run)
        cost = sum(step.cost for step in steps)
        stretches.append({"value": steps[0].edge.attrs.get(by), "cost": cost})
    return stretches


@click.command(cls=HeadedCommand, context_settings=NEGATIVE_IDS)
@click.argument("file")
@click.argument("stops", nargs=-1)
@seed_option
@time_option
@job_options()
def tour(
    file: str,
    stops: tuple[str, ...],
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
    job = NetworkJob(read_graph(file), options)
    given = job.stops(stops)
    trip = network.round_trip(job.graph, given, seed=seed, time_limit=time_limit, **job.metric)
    legs = [{"cost": leg.cost, "nodes": leg.nodes, "edges": leg.edges} for leg in trip.legs]
    result = {"cost": trip.cost, "stops": list(map(stop_as_json, trip.stops)), "legs": legs}
    job.finish(
        trip,
        None,
        [f"cost {format_cost(trip.cost)}", *map(stop_as_text, trip.stops)],
        lambda: result,
    )


@click.command(cls=HeadedCommand, context_settings=NEGATIVE_IDS)
@click.argument("file")
@click.argument("terminals", nargs=-1)
@seed_option
@time_option
@job_options()
def steiner(
    file: str,
    terminals: tuple[str, ...],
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
    job = NetworkJob(read_graph(file), options)
    given = job.stops(terminals)
    tree = network.steiner_tree(job.graph, given, seed=seed, time_limit=time_limit, **job.metric)
    line = f"{counted(tree.edge_count, 'edge')}, cost {format_cost(tree.total_cost)}"
    result = {"cost": tree.total_cost, "nodes": tree.node_ids, "edges": tree.edge_ids}
    if any(isinstance(stop, dgl.Place) for stop in given):
        result["stops"] = list(map(stop_as_json, given))
    job.finish(tree, given, [line], lambda: result)
