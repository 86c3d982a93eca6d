"""Every kind of use of a graph whose data may be wrong, for the damage tests and the fuzzer."""

from __future__ import annotations

import contextlib
import io
import struct
import warnings
import zlib
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

import dgl
from dgl import network


def specimen(version: int, turns: bool = False) -> dgl.FlatGraph:
    """A small graph with an index, attributes, geometry and metadata."""
    a, b, c, d = {1: (1, 2, 3, 4), 2: (-7, 7, 9, 2**53 + 1), 3: ("a", "b", "c", "ä")}[version]
    costs = {1: [5, 7, 1, 2, 9], 2: [5, 7, 1, 0, 2**40], 3: [5, 0.1, 1, 2, np.inf]}[version]
    graph = dgl.FlatGraph.from_arrays(
        [a, b, c, c, d],
        [b, c, a, d, b],
        costs,
        version,
        ids=[1, 2, 3, 4, 9],
        directed=[True, version < 3, True, version < 3, True],
        node_attrs={"x": np.int8([0, 1, 2, 3]), "y": np.int8([0, 1, 0, 1])},
        edge_attrs={"name": ["Quay", None, "ö", "", "x"], "toll": np.int8([1, 2, 3, 4, 5])},
    )
    if turns:  # a line that is long enough for two entries of the spatial index
        graph.edge(2).attrs["geometry"] = "LINESTRING(1 1," + "1 0,2 1," * 8 + "2 0)"
    graph.prioritize_edges("name")
    graph.metadata = {"a": "b"}
    return dgl.build_index(
        graph.with_turns([(1, 2, 3), (2, 3), ((1, 2), 4)], no_through=[9]) if turns else graph,
        costs=["toll"] if version == 2 else [],
    )


def resealed(data: bytes | bytearray) -> bytes:
    """Damaged bytes with every checksum made right again, written from the file's specification."""
    fixed = bytearray(data)
    if len(fixed) >= 256:
        count = min(struct.unpack_from("<I", fixed, 16)[0], (len(fixed) - 256) // 64)
        for entry in range(256, 256 + 64 * count, 64):
            start, size = struct.unpack_from("<2Q", fixed, entry + 40)
            struct.pack_into(
                "<I", fixed, entry + 56, zlib.crc32(fixed[start:][: size + -size % 64])
            )
        struct.pack_into("<I", fixed, 20, zlib.crc32(fixed[256 : 256 + 64 * count]))
        struct.pack_into("<I", fixed, 12, zlib.crc32(fixed[16:256]))
    return bytes(fixed)


def exercise(graph: dgl.FlatGraph, section: str = "") -> int:
    """Only our own errors may come of it. Return how many uses gave an answer.

    If the one damaged `section` is of an index, the uses that never read that are left out.
    """
    answered = 0
    with warnings.catch_warnings():
        # NumPy's too: wild numbers may overflow. The pattern keeps this apart from a caller's own
        # "ignore", which Python would take out for a moment while other threads rely on it.
        warnings.filterwarnings("ignore", ".*")
        for use in _uses(graph, section):
            with contextlib.suppress(dgl.GraphError):
                use()
                answered += 1
    return answered


def _uses(graph: dgl.FlatGraph, section: str) -> Iterator[Callable[[], Any]]:
    nodes: list[Any] = [0]
    place = dgl.Place(2, 0.5)

    def choose() -> None:
        nodes[:] = graph.node_ids[:4].tolist() or [0]

    def reads_all(step: dgl.ClipStep) -> None:
        repr((step.source, step.target, step.edge, step.previous_edge, step.distance, step.cost))

    def edit() -> None:
        tree = graph.unflatten()
        tree.add_edge(nodes[0], nodes[-1], 1, {"name": "new"})
        dgl.shortest_path(tree, nodes[0], nodes[-1])
        list(tree.edges(by="name"))
        tree.remove_node(nodes[-1])
        tree.flatten()

    yield choose
    yield lambda: (network.snap(graph, 1, 1), network.snap(graph, [0, 3], [0, 1], main=True))
    yield lambda: (p := dgl.shortest_path(graph, place, nodes[0], via=nodes[-1:])) and p.coordinates
    yield lambda: network.snap(graph.with_costs({1: np.inf}), 1, 1)
    if section.startswith("spatial."):
        return
    yield lambda: [p.steps() for n in nodes if (p := dgl.shortest_path(graph, nodes[0], n))]
    yield lambda: (p := dgl.shortest_path(graph, place, nodes[0], via=nodes[-1:])) and p.steps()
    yield lambda: (dgl.distances(graph, nodes[0]), dgl.distances(graph, nodes, reverse=True))
    yield lambda: dgl.distances(graph, nodes[0], 9, costs="cost", node_costs="x")
    yield lambda: dgl.distances(graph, nodes[0], clip=reads_all)
    yield lambda: dgl.distances(graph, place, reverse=True, clip=reads_all)
    yield lambda: dgl.distance_matrix(graph, [*nodes, place], [*nodes, place], workers=1)
    yield lambda: dgl.pair_distances(graph, nodes, nodes[::-1], workers=1)
    yield lambda: dgl.distance_matrix(graph, [*nodes, place], nodes, total="toll", workers=1)
    yield lambda: (p := dgl.shortest_path(graph, nodes[0], place, costs="toll")) and p.total("cost")
    yield lambda: dgl.distances(graph.with_costs({1: np.inf}), nodes[0])
    yield lambda: network.allocate(graph, [nodes[0], place], limit=6)
    yield lambda: (network.allocate(graph, nodes[:2]), network.cost_bands(graph, place, [3]))
    yield lambda: dgl.shortest_paths(graph, nodes[0], nodes[-1], 3)
    yield lambda: network.alternatives(graph, nodes[0], nodes[-1])
    yield lambda: network.round_trip(graph, nodes[:3])
    yield lambda: list(dgl.Search(graph, nodes[0]))
    yield lambda: dgl.build_index(
        graph.with_turns([]) if graph.version > 1 else graph, costs="toll"
    )
    if section.startswith("index."):
        return
    yield lambda: network.nearest(graph, [*nodes, place], [nodes[0], place], 2, workers=1)
    yield lambda: network.accessibility(graph, None, nodes[:2], 9, decay="linear", workers=1)
    yield lambda: (dgl.betweenness(graph, True, workers=1), dgl.closeness(graph, workers=1))
    yield lambda: dgl.max_flow(graph, nodes[0], nodes[-1], "toll")
    yield lambda: network.outage(graph, nodes[0], [1])
    yield lambda: network.accumulate(graph, "toll")
    yield lambda: network.stream_order(graph, costs=[1, 1, np.inf, 1, np.inf])
    yield lambda: dgl.topological_order(graph)
    yield lambda: (network.upstream(graph, nodes[-1]), network.downstream(graph, place))
    yield lambda: network.simplify(graph)
    if not section or section.startswith(("out_", "node.", "edge.")):  # all that shapes a polygon
        yield lambda: network.isochrones(graph, nodes[0], 6)
    yield lambda: [dict(item.attrs) for item in (*graph.nodes(), *graph.edges())]
    yield lambda: [list(graph.out_edges(n)) + list(graph.in_edges(n)) for n in nodes]
    yield lambda: [list(graph.edges(by=by)) for by in ("cost", "name")]
    yield lambda: (dict(graph.edge_attrs), dict(graph.node_attrs), graph.to_arrays())
    yield lambda: [(graph.neighbors(n), graph.has_edge(nodes[0], n)) for n in nodes]
    yield lambda: (graph.turns(), graph.no_through_edges())
    yield graph._repr_html_
    yield lambda: (dgl.bridges(graph), dgl.articulation_points(graph))
    yield lambda: (list(dgl.component_graphs(graph, True)), dgl.subgraph(graph, nodes[:2]))
    yield lambda: (dgl.depth_spanning(graph, nodes[0]), dgl.breadth_spanning(graph, nodes[0]))
    yield lambda: dgl.depth_spanning(graph, nodes[0], clip=reads_all)
    yield lambda: dgl.minimum_spanning(graph, nodes[0])
    yield lambda: dgl.minimum_spanning(graph, nodes[0], clip=reads_all)
    yield lambda: dgl.minimum_spanning(dgl.to_undirected(graph))
    yield lambda: network.steiner_tree(graph, nodes[:3], time_limit=0)
    yield lambda: dgl.save(graph, io.BytesIO(), "dglib", drop_attrs=True)
    yield lambda: [dgl.save(graph, io.BytesIO(), name) for name in ("csv", "graphml", "gb")]
    yield edit
