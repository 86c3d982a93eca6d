"""`dgl span` and `dgl components`."""

from __future__ import annotations

from typing import Any

import click
import numpy as np

import dgl
from dgl.cli.common import (
    costs_option,
    counted,
    format_cost,
    json_option,
    node_id,
    read_graph,
    say,
    say_json,
    write_graph,
)

_MAX_SIZES_SHOWN = 10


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

    --root is required, except for the minimum forest of an undirected graph.

    \b
    Examples:
      dgl span roads.dgl --undirected
      dgl span roads.dgl tree.dgl --method breadth --root 1
    """
    if root is None and method != "minimum":
        raise click.UsageError(f"--method {method} needs --root.")
    flat = read_graph(file)
    start: Any = None if root is None else node_id(flat, root)
    with_costs = flat if costs is None else flat.with_costs(costs)
    graph = dgl.to_undirected(with_costs) if undirected else with_costs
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
        say(f"{sizes}, cost {format_cost(tree.total_cost)}")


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
    component_of = dgl.components(graph, strong)
    sizes = np.bincount(component_of)
    if largest is not None:
        nodes = graph.node_ids[component_of == sizes.argmax()] if len(sizes) else []
        write_graph(dgl.subgraph(graph, nodes), largest)
    if largest == "-":
        return
    sizes_descending = np.sort(sizes)[::-1].tolist()
    if as_json:
        listing = {"nodes": graph.node_ids, "labels": component_of} if labels else {}
        say_json({"count": len(sizes_descending), "sizes": sizes_descending, **listing})
        return
    say(counted(len(sizes_descending), "strong component" if strong else "weak component"))
    if sizes_descending:
        more = ", ..." if len(sizes_descending) > _MAX_SIZES_SHOWN else ""
        say(f"sizes {', '.join(map(str, sizes_descending[:_MAX_SIZES_SHOWN]))}{more}")
    if labels and sizes_descending:
        say(*(f"{label} {node}" for label, node in zip(component_of, graph.node_ids, strict=True)))
