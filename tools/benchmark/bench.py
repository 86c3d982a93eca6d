"""The benchmark's graph, in the form that each contender wants."""

from __future__ import annotations

from argparse import Namespace
from functools import cached_property
from pathlib import Path
from typing import Any

import igraph
import networkit
import networkx
import numpy as np
from scipy import sparse

import dgl

import real_dglib
from real_dglib import RealGraph
from road_files import read_roads


class Bench:
    """The graph, as each contender wants it. Building these is not timed."""

    def __init__(self, arguments: Namespace, folder: Path) -> None:
        self.arguments, self.folder = arguments, folder
        self.graph, self.points = read_roads(arguments.file)
        self.sources, self.targets, self.costs = self.graph.to_arrays()
        self.n = self.graph.node_count
        self.has_dglib = real_dglib.library() is not None and self.costs.dtype.kind == "i"
        self.path = self.saved(self.graph, "graph.dgl")
        self.pairs = np.random.default_rng(1).integers(1, self.n + 1, (arguments.pairs, 2)).tolist()
        self.pairs = [(a, b) for a, b in self.pairs if a != b]
        networkit.setNumberOfThreads(1)

    @cached_property
    def edges(self) -> list[tuple[int, int, float]]:
        return list(zip(*(a.tolist() for a in self.graph.to_arrays()), strict=True))

    @cached_property
    def main_nodes(self) -> np.ndarray:
        """The ids of the largest strong component, between any two of which there is a route."""
        labels = dgl.components(self.graph, strong=True)
        return self.graph.node_ids[labels == np.bincount(labels).argmax()]

    def saved(self, graph: dgl.Graph, name: str) -> Path:
        dgl.save(graph, self.folder / name)
        return self.folder / name

    def cheapest(self, costs: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """One edge for each pair of nodes, from 0, for peers that would add up or mix up two."""
        order = np.lexsort((costs, self.targets, self.sources))
        keys = self.sources[order] * (self.n + 1) + self.targets[order]
        keep = order[np.r_[True, keys[1:] != keys[:-1]]]
        return self.sources[keep] - 1, self.targets[keep] - 1, costs[keep].astype(float)

    def matrix(self, costs: np.ndarray) -> sparse.csr_array:
        sources, targets, weights = self.cheapest(costs)
        ends = sources.astype(np.int32), targets.astype(np.int32)
        return sparse.csr_array((weights, ends), (self.n, self.n))

    def networkit_from(self, sources: Any, targets: Any, weights: Any) -> networkit.Graph:
        edges = weights, (sources, targets)
        return networkit.GraphFromCoo(edges, n=self.n, weighted=True, directed=True)

    @cached_property
    def networkit(self) -> networkit.Graph:
        return self.networkit_from(*self.cheapest(self.costs))

    @cached_property
    def igraph(self) -> igraph.Graph:
        sources, targets, weights = self.cheapest(self.costs)
        graph = igraph.Graph(self.n, np.column_stack([sources, targets]), directed=True)
        graph.es["weight"] = weights.tolist()
        return graph

    @cached_property
    def networkx(self) -> networkx.DiGraph:
        graph = networkx.DiGraph()
        graph.add_nodes_from(range(self.n))
        graph.add_weighted_edges_from(
            zip(*(a.tolist() for a in self.cheapest(self.costs)), strict=True)
        )
        return graph

    def dglib_tree(self, version: int) -> RealGraph:
        graph = RealGraph(version)
        for edge_id, edge in enumerate(self.edges, 1):
            graph.add_edge(*edge, edge_id)
        return graph

    def dglib_file(self, version: int) -> Path:
        path = self.folder / f"version{version}.dglib"
        if not path.exists():
            graph = self.dglib_tree(version)
            graph.call("dglFlatten")
            graph.write(path)
        return path
