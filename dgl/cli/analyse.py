"""`dgl route`, `dgl span` and `dgl components`."""

from __future__ import annotations

from itertools import groupby
from typing import Any

import click
import numpy as np

import dgl
from dgl.cli.common import (
    costs_option,
    counted,
    json_option,
    node_costs_option,
    node_id,
    number,
    read_graph,
    say,
    say_json,
    write_graph,
)
from dgl.graph import unknown_column
from dgl.values import show

_LISTED = 10  # component sizes that are printed


# Unknown options pass as arguments, so that a negative id is not taken for an option.
@click.command(context_settings={"ignore_unknown_options": True})
@click.argument("file")
@click.argument("source")
@click.argument("target")
@costs_option
@node_costs_option
@click.option("--by", metavar="COLUMN", help="List the route by this edge column, such as a name.")
@click.option("--steps", is_flag=True, help="List every edge of the route.")
@json_option
def route(
    file: str, source: str, target: str, by: str | None, steps: bool, as_json: bool, **terms: Any
) -> None:
    """Find the cheapest route from the node SOURCE to the node TARGET.

    The exit status is 1 if there is none.

    \b
    Examples:
      dgl route roads.dgl 1 3353
      dgl route city.dgl 3401767829 3721859905 --by name
      dgl route city.dgl 3401767829 3721859905 --costs minutes --json
    """
    graph = read_graph(file)
    if by is not None and by not in graph.edge_attrs:
        raise unknown_column("edge", by, graph.edge_attrs)
    start, end = node_id(graph, source), node_id(graph, target)
    path = dgl.shortest_path(graph, start, end, **terms)
    if path is None:
        if as_json:
            say_json({"cost": None, "nodes": [], "edges": []})
        raise click.ClickException(f"no route from {show(start)} to {show(end)}")
    result: dict[str, Any] = {"cost": path.cost, "nodes": path.nodes, "edges": path.edges}
    lines = [f"cost {number(path.cost)}"]
    if by is not None:
        result["stretches"] = _stretches(path, by)
        for each in result["stretches"]:
            value = f"(no {by})" if each["value"] is None else each["value"]
            lines.append(f"{number(each['cost']):>12}  {value}")
    if steps:
        result["steps"] = [{**step._asdict(), "edge": step.edge.id} for step in path.steps()]
        for each in result["steps"]:
            way = f"{each['source']} -> {each['target']} by edge {each['edge']}"
            lines.append(f"{number(each['distance']):>12}  {way}")
    say_json(result) if as_json else say(*lines)


def _stretches(path: dgl.Path, by: str) -> list[dict[str, Any]]:
    """The runs of steps that agree in one attribute."""
    runs = (list(run) for _, run in groupby(path.steps(), lambda s: repr(s.edge.attrs.get(by))))
    return [
        {"value": run[0].edge.attrs.get(by), "cost": sum(step.cost for step in run)} for run in runs
    ]


@click.command()
@click.argument("file")
@click.argument("output", required=False)
@click.option(
    "--method",
    type=click.Choice(["minimum", "depth", "breadth"]),
    default="minimum",
    show_default=True,
    help="Which tree.",
)
@click.option("--root", metavar="NODE", help="Span what this node reaches.")
@click.option("--undirected", is_flag=True, help="Let every edge run both ways.")
@costs_option
@json_option
def span(
    file: str,
    output: str | None,
    method: str,
    root: str | None,
    undirected: bool,
    costs: str | None,
    as_json: bool,
) -> None:
    """Find a spanning tree, and save it as OUTPUT if that is given.

    Only the minimum forest of an undirected graph needs no --root.

    \b
    Examples:
      dgl span roads.dgl --undirected
      dgl span roads.dgl tree.dgl --method breadth --root 1
    """
    if root is None and method != "minimum":
        raise click.UsageError(f"--method {method} needs --root.")
    flat = read_graph(file)
    start: Any = None if root is None else node_id(flat, root)
    priced = flat if costs is None else flat.with_costs(costs)
    graph = dgl.to_undirected(priced) if undirected else priced
    if root is None and graph.version < 3:
        raise click.UsageError("The graph is directed: give --root or --undirected.")
    tree: dgl.Graph = getattr(dgl, f"{method}_spanning")(graph, start)
    if output is not None:
        write_graph(tree, output)
    if output == "-":
        return
    if as_json:
        counts = {"node_count": tree.node_count, "edge_count": tree.edge_count}
        say_json({**counts, "total_cost": tree.total_cost, "edges": tree.edge_ids})
    else:
        sizes = f"{counted(tree.node_count, 'node')}, {counted(tree.edge_count, 'edge')}"
        say(f"{sizes}, cost {number(tree.total_cost)}")


@click.command()
@click.argument("file")
@click.option("--strong", is_flag=True, help="Follow the edges' directions.")
@click.option("--largest", metavar="OUTPUT", help="Save the largest component as this file.")
@click.option("--labels", is_flag=True, help="Also list each node with its component.")
@json_option
def components(file: str, strong: bool, largest: str | None, labels: bool, as_json: bool) -> None:
    """Count the graph's components and their nodes, largest first.

    \b
    Examples:
      dgl components roads.dgl
      dgl components city.dgl --strong --largest main.dgl
    """
    graph = read_graph(file)
    found = dgl.components(graph, strong)
    sizes = np.bincount(found)
    if largest is not None:
        nodes = graph.node_ids[found == sizes.argmax()] if len(sizes) else []
        write_graph(dgl.subgraph(graph, nodes), largest)
    if largest == "-":
        return
    ranked = np.sort(sizes)[::-1].tolist()
    if as_json:
        listing = {"nodes": graph.node_ids, "labels": found} if labels else {}
        say_json({"count": len(ranked), "sizes": ranked, **listing})
        return
    say(counted(len(ranked), "strong component" if strong else "weak component"))
    if ranked:
        more = ", ..." if len(ranked) > _LISTED else ""
        say(f"sizes {', '.join(map(str, ranked[:_LISTED]))}{more}")
    if labels and ranked:
        say(*(f"{label} {node}" for label, node in zip(found, graph.node_ids, strict=True)))
